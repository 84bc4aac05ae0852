"""Long-lived worker processes on this machine, started only when there is work for them."""

from __future__ import annotations

from multiprocessing.connection import wait

from giee.rules.execution.jobs import Job
from giee.rules.execution.messages import Answer, Request, Setup
from giee.rules.execution.pickling import pickled
from giee.rules.execution.processes import WorkerProcess
from giee.rules.project.graph import Figure, Node


class Pool:
    """The threads of the running jobs never add up to more than ``cores``."""

    def __init__(self, cores: int, setup: Setup) -> None:
        self._cores, self._setup = cores, setup
        self._roles: dict[WorkerProcess, set[str]] = {}  # the kinds of job that each has run, and so imported for
        self._jobs: dict[WorkerProcess, Job] = {}

    def close(self) -> None:
        for worker in self._roles:
            worker.end()

    def has_room(self, node: Node) -> bool:
        return min(node.threads, self._cores) <= self._free_cores

    def submit(self, job: Job) -> None:
        call = pickled(job.call, self._setup.root)
        worker = self._idle_worker(job.node.role, min(job.node.threads, self._cores))
        self._jobs[worker] = job
        worker.send(Request(call))

    def prepare_to_draw(self) -> None:
        """Have a spare worker load matplotlib while the others compute."""
        if self._free_cores and not any(Figure.role in roles for roles in self._roles.values()):
            self._idle_worker(Figure.role, 1).send(Request(None))

    def next_answer(self, timeout: float) -> tuple[Job, Answer] | None:
        heard = wait([worker.connection for worker in self._jobs], timeout)
        for worker in self._jobs:
            # A dead worker's pipe stays open if a process that it forked lives on.
            if worker.connection in heard or not worker.is_alive:
                return self._jobs.pop(worker), worker.answer()
        return None

    @property
    def _free_cores(self) -> int:
        return self._cores - sum(worker.threads for worker in self._jobs)

    def _idle_worker(self, role: str, threads: int) -> WorkerProcess:
        """Libraries fix their number of threads when they load, so each number has workers of its own."""
        idle = [each for each in self._roles if each not in self._jobs and each.is_alive and each.threads == threads]
        worker = max(idle, key=lambda each: role in self._roles[each]) if idle else WorkerProcess(self._setup, threads)
        self._roles.setdefault(worker, set()).add(role)
        return worker
