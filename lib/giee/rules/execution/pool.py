"""Long-lived worker processes on this machine, started only when there is work for them."""

from __future__ import annotations

from multiprocessing.connection import wait

import cloudpickle  # unlike pickle, it can send a lambda or a function from an SConscript

from giee.rules.execution.jobs import Job
from giee.rules.execution.messages import Answer, Setup
from giee.rules.execution.processes import WorkerProcess
from giee.rules.execution.worker import PREPARE_TO_DRAW
from giee.rules.project.graph import Figure


class Pool:
    def __init__(self, size: int, setup: Setup) -> None:
        self._size, self._setup = size, setup
        self._roles: dict[WorkerProcess, set[str]] = {}  # the kinds of job that each has run, and so imported for
        self._jobs: dict[WorkerProcess, Job] = {}

    def close(self) -> None:
        for worker in self._roles:
            worker.end()

    @property
    def has_room(self) -> bool:
        return len(self._jobs) < self._size

    def submit(self, job: Job) -> None:
        call = cloudpickle.dumps(job.call)
        worker = self._idle_worker(job.node.role)
        self._jobs[worker] = job
        worker.send(call)

    def prepare_to_draw(self) -> None:
        """Have a spare worker load matplotlib while the others compute."""
        if self.has_room and not any(Figure.role in roles for roles in self._roles.values()):
            self._idle_worker(Figure.role).send(PREPARE_TO_DRAW)

    def next_answer(self, timeout: float) -> tuple[Job, Answer] | None:
        heard = wait([worker.connection for worker in self._jobs], timeout)
        for worker in self._jobs:
            # A dead worker's pipe stays open if a process that it forked lives on.
            if worker.connection in heard or not worker.is_alive:
                return self._jobs.pop(worker), worker.answer()
        return None

    def _idle_worker(self, role: str) -> WorkerProcess:
        idle = [worker for worker in self._roles if worker not in self._jobs and worker.is_alive]
        worker = max(idle, key=lambda each: role in self._roles[each]) if idle else WorkerProcess(self._setup)
        self._roles.setdefault(worker, set()).add(role)
        return worker
