"""In a builder, the pool whose workers belong to the server."""

import itertools
import sys
from multiprocessing.connection import Connection

from giee.rules.commands.serve.messages import CANCEL, Submission
from giee.rules.execution.jobs import Job
from giee.rules.execution.messages import Answer, Request, Setup
from giee.rules.execution.pickling import pickled
from giee.rules.project.graph import Node


class Cancelled(BaseException):
    """A newer change has made this order needless. The server's workers have all stopped."""


class RemotePool:
    def __init__(self, connection: Connection, cores: int) -> None:
        self._connection, self._cores = connection, cores
        self._jobs: dict[int, Job] = {}
        self._numbers = itertools.count()

    def begin(self, setup: Setup) -> None:
        self._root = setup.root
        self._jobs.clear()
        self._connection.send(setup._replace(search_path=tuple(sys.path)))

    def has_room(self, node: Node) -> bool:
        threads = [min(each.threads, self._cores) for each in (node, *(job.node for job in self._jobs.values()))]
        return sum(threads) <= self._cores

    def submit(self, job: Job) -> None:
        request, node = Request(pickled(job.call, self._root), wants_picture=True), job.node
        self._jobs[number := next(self._numbers)] = job
        self._connection.send(Submission(number, request, node.role, node.threads, node.name))

    def prepare_to_draw(self) -> None:
        """The server's workers are ready already."""

    def next_answer(self, timeout: float) -> tuple[Job, Answer] | None:
        if not self._connection.poll(timeout):
            return None
        if (message := self._connection.recv()) == CANCEL:
            raise Cancelled
        number, answer = message
        return self._jobs.pop(number), answer

    def stop_if_cancelled(self) -> None:
        """Call this only while no job runs."""
        self.next_answer(0)
