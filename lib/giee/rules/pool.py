"""Long-lived worker processes, started without fork and only when there is work for them."""

from __future__ import annotations

import multiprocessing
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any

from giee.rules.worker import Answer, Setup, serve

# One thread each: the workers fill the cores, and a result must not depend on how many there are.
THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
ENVIRONMENT = {
    **dict.fromkeys(THREAD_LIMITS, "1"),
    "MPLBACKEND": "agg",
    "PYTHONHASHSEED": "0",
    "NUMBA_CACHE_LOCATOR_CLASSES": ",".join(
        f"giee.rules.numba_cache.{name}" for name in ("UserProvided", "InTree", "UserWide")
    ),
}


class Pool:
    """Each worker has its own pipe, so one that dies takes only its own job with it."""

    def __init__(self, size: int, setup: Setup) -> None:
        self._size, self._setup = size, setup
        self._processes: dict[Connection, BaseProcess] = {}
        self._jobs: dict[Connection, Any] = {}
        self._trades: dict[Connection, set[str]] = {}

    def __enter__(self) -> Pool:
        return self

    def __exit__(self, *exception: object) -> None:
        for connection in list(self._processes):
            self._end(connection)

    @property
    def has_room(self) -> bool:
        return len(self._jobs) < self._size

    @property
    def is_busy(self) -> bool:
        return bool(self._jobs)

    def submit(self, job: Any, call: bytes, trade: str) -> None:
        """A worker that has done a job of this ``trade`` is preferred, since it has made the imports."""
        idle = [connection for connection in self._processes if connection not in self._jobs]
        connection = max(idle, key=lambda worker: trade in self._trades[worker]) if idle else self._start()
        self._trades.setdefault(connection, set()).add(trade)
        self._jobs[connection] = job
        with suppress(ConnectionError):  # a dead worker shows itself when we wait for it
            if not idle:
                connection.send(self._setup)
            connection.send_bytes(call)

    def next_answer(self) -> tuple[Any, Answer]:
        connection: Any = wait(list(self._jobs))[0]
        job = self._jobs.pop(connection)
        try:
            return job, connection.recv()
        except (EOFError, ConnectionError):
            self._processes[connection].join(1)
            code = self._end(connection) or 0
            cause = f"was killed by {signal.Signals(-code).name}" if code < 0 else f"exited with status {code}"
            return job, Answer(error=f"The worker process {cause}.")

    def _start(self) -> Connection:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=serve, args=(theirs,))
        with _environment(ENVIRONMENT):
            process.start()
        theirs.close()
        self._processes[ours] = process
        return ours

    def _end(self, connection: Connection) -> int | None:
        process = self._processes.pop(connection)
        process.kill()
        process.join()
        connection.close()
        return process.exitcode


@contextmanager
def _environment(settings: dict[str, str]) -> Iterator[None]:
    before = dict(os.environ)
    os.environ.update(settings)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
