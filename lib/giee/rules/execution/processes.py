"""Starting one worker process, and talking to it."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from pathlib import Path
from types import ModuleType
from typing import Any

from giee.rules.execution.messages import Answer, Request, Setup

# One thread each, unless ``env.Threads`` says otherwise: the workers fill the cores.
THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
ENVIRONMENT = {
    "MPLBACKEND": "agg",
    "PYTHONHASHSEED": "0",
    "NUMBA_CACHE_LOCATOR_CLASSES": ",".join(
        f"giee.rules.execution.numba_cache.{name}" for name in ("UserProvided", "InTree", "UserWide")
    ),
}
# Source text and not a function, so that sys.path is set before giee is imported.
PROGRAM = "import sys; sys.path[:0] = path; from giee.rules.execution.worker import serve; serve(connection)"

_starting = threading.Lock()


class WorkerProcess:
    """A spawned process with a pipe of its own, so that its death fails only the job that it was running."""

    def __init__(self, setup: Setup, threads: int = 1, path: Sequence[str] = ()) -> None:
        self.threads = threads
        context = multiprocessing.get_context("spawn")
        self.connection, theirs = context.Pipe()
        self._process = context.Process(target=exec, args=(PROGRAM, {"path": path, "connection": theirs}))
        self._setup: Setup | None = setup
        with _starting, _worker_start_up(threads), _sigint_blocked():
            self._process.start()
        theirs.close()

    @property
    def is_alive(self) -> bool:
        return not self.connection.closed and self._process.is_alive()

    def set_up(self, setup: Setup) -> None:
        """Have the next request run with this setup."""
        self._setup = setup

    def interrupt(self) -> None:
        if self._process.pid and self._process.is_alive() and sys.platform != "win32":
            os.kill(self._process.pid, signal.SIGUSR1)

    def send(self, request: Request) -> None:
        with suppress(ConnectionError):  # a dead worker shows itself when we wait for it
            if self._setup is not None:
                self.connection.send(self._setup)
                self._setup = None
            self.connection.send(request)

    def answer(self) -> Any:
        """Return an Answer or a Picture. Call this when the pipe has something to read, or the process has died."""
        with suppress(EOFError, OSError):
            if self.connection.poll():
                return self.connection.recv()
        self._process.join(1)
        self.end()
        code = self._process.exitcode or 0
        cause = f"was killed by {signal.Signals(-code).name}" if code < 0 else f"exited with status {code}"
        return Answer(error=f"The worker process {cause}.")

    def end(self) -> None:
        # Such as joblib's idle workers, which would hold the build's output open.
        for pid in _descendants(self._process.pid) if self._process.is_alive() else ():
            with suppress(OSError):
                os.kill(pid, signal.SIGTERM)
        self._process.kill()
        self._process.join()
        self.connection.close()


def _descendants(pid: int | None) -> list[int]:
    """Only Linux tells."""
    children: list[int] = []
    with suppress(OSError):
        for file in Path(f"/proc/{pid}/task").glob("*/children"):
            children += map(int, file.read_text().split())
    return children + [each for child in children for each in _descendants(child)]


@contextmanager
def _sigint_blocked() -> Iterator[None]:
    """A worker inherits the block, so Ctrl-C cannot make it print a traceback before it has set its handler."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # starting it later would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGUSR1})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _worker_start_up(threads: int) -> Iterator[None]:
    """Set the worker's variables, and hide our main program, which spawning would import again."""
    variables = ENVIRONMENT | dict.fromkeys(THREAD_LIMITS, str(threads))
    before, main = {name: os.environ.get(name) for name in variables}, sys.modules["__main__"]
    os.environ.update(variables)
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
