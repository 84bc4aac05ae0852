"""Long-lived worker processes on this machine, started only when there is work for them."""

from __future__ import annotations

import os
import re
from collections.abc import Hashable
from multiprocessing.connection import Connection, wait
from typing import Any

from giee.rules.execution.jobs import Job
from giee.rules.execution.messages import Answer, Picture, Request, Setup
from giee.rules.execution.pickling import pickled
from giee.rules.execution.processes import WorkerProcess
from giee.rules.fingerprint.cache import file_version
from giee.rules.fingerprint.snapshot import LIBRARY
from giee.rules.project.graph import Figure, Node
from giee.rules.project.scons_graph import SHARED_LIBRARY


class Pool:
    """The threads of the running jobs never add up to more than ``cores``.

    A pool can serve several builds, each of which starts with ``begin``. Its workers then import the project's modules
    again. They are replaced if giee's own code has changed, or if they may have loaded a project's compiled library.
    """

    def __init__(self, cores: int) -> None:
        self._cores = cores
        self._roles: dict[WorkerProcess, set[str]] = {}  # the kinds of job that each has run, and so imported for
        self._jobs: dict[WorkerProcess, Any] = {}
        self._library: object = None
        self._has_loaded_libraries = False

    def begin(self, setup: Setup) -> None:
        library = library_version()
        if library != self._library or self._has_loaded_libraries or self._jobs:
            self.close()
        self._setup, self._library = setup, library
        self._has_loaded_libraries = any(map(SHARED_LIBRARY.search, setup.sources))
        self._roles = {worker: roles for worker, roles in self._roles.items() if worker.is_alive}
        for worker in self._roles:
            worker.set_up(setup)

    def close(self) -> None:
        for worker in self._roles:
            worker.end()
        self._roles.clear()
        self._jobs.clear()

    def has_room(self, node: Node) -> bool:
        return min(node.threads, self._cores) <= self._free_cores

    def submit(self, job: Job) -> None:
        self.start(job, Request(pickled(job.call, self._setup.root)), job.node.role, job.node.threads)

    def start(self, key: Hashable, request: Request, role: str, threads: int) -> None:
        """Give a request to a worker. ``next_answer`` returns the key with its answer."""
        self._has_loaded_libraries |= bool(re.search(rb"\.(so|dylib|dll)\b", request.call or b""))
        worker = self._idle_worker(role, min(threads, self._cores))
        self._jobs[worker] = key
        worker.send(request)

    def prepare_to_draw(self) -> None:
        """Have a spare worker load matplotlib while the others compute."""
        if self._free_cores and not any(Figure.role in roles for roles in self._roles.values()):
            self._idle_worker(Figure.role, 1).send(Request(None))

    def warm_up(self, count: int, modules: tuple[str, ...]) -> None:
        """Have this many workers ready, which have drawn, run a kernel and imported these installed modules."""
        workers = [each for each in self._roles if each.is_alive and each.threads == 1]
        for worker in workers + [WorkerProcess(self._setup) for _ in range(min(count, self._cores) - len(workers))]:
            if "warm" not in (roles := self._roles.setdefault(worker, set())):
                roles |= {"warm", Figure.role}
                worker.send(Request(None, imports=modules))

    def next_answer(self, timeout: float) -> tuple[Any, Answer | Picture] | None:
        heard = wait(self.connections, timeout)
        for worker in self._jobs:
            # A dead worker's pipe stays open if a process that it forked lives on.
            if worker.connection in heard or not worker.is_alive:
                if isinstance(answer := worker.answer(), Picture):
                    return self._jobs[worker], answer
                seen = answer.observed.seen if answer.observed else ()
                self._has_loaded_libraries |= any(map(SHARED_LIBRARY.search, seen))
                return self._jobs.pop(worker), answer
        return None

    @property
    def connections(self) -> list[Connection]:
        """Those of the workers that have a job."""
        return [worker.connection for worker in self._jobs]

    def interrupt(self) -> None:
        """Ask the running jobs to stop. One that is compiling or importing does not, so ask until each answers."""
        for worker in self._jobs:
            worker.interrupt()

    def kill_running(self) -> None:
        for worker in self._jobs:
            worker.end()
        self._jobs.clear()

    @property
    def _free_cores(self) -> int:
        return self._cores - sum(worker.threads for worker in self._jobs)

    def _idle_worker(self, role: str, threads: int) -> WorkerProcess:
        """Libraries fix their number of threads when they load, so each number has workers of its own."""
        idle = [each for each in self._roles if each not in self._jobs and each.is_alive and each.threads == threads]
        worker = max(idle, key=lambda each: role in self._roles[each]) if idle else WorkerProcess(self._setup, threads)
        self._roles.setdefault(worker, set()).add(role)
        return worker


def library_version() -> object:
    """A value that changes with any of giee's own source files."""
    walk = (os.path.join(folder, name) for folder, _, names in os.walk(LIBRARY) for name in names)
    return {path: file_version(path) for path in walk if path.endswith(".py")}
