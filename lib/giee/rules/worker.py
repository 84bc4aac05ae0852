"""The loop of a worker process: it takes pickled calls from the build, and answers each."""

import gc
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from multiprocessing import parent_process
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from giee.rules.snapshot import Snapshot


class Setup(NamedTuple):
    root: Path
    sources: dict[str, bytes]
    kernel_stamps: dict[str, str | None]


class Answer(NamedTuple):
    value: Any = None
    seconds: float = 0.0
    error: str | None = None


def serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the build hears Ctrl-C, and ends us
    gc.set_threshold(20_000)  # imports and figures make many small objects, and few that are garbage
    threading.Thread(target=_die_with_parent, daemon=True).start()
    try:
        setup: Setup = connection.recv()
        Snapshot(setup.sources, setup.kernel_stamps).install()
        while True:
            call = connection.recv_bytes()
            os.chdir(setup.root)
            connection.send(_answer(call))
    except (EOFError, ConnectionError):
        return


def _answer(call: bytes) -> Answer:
    start = time.perf_counter()
    try:
        task, function_and_more = pickle.loads(call)
        from giee.rules import tasks  # after the snapshot, like all code that shapes a result

        return Answer(getattr(tasks, task)(*function_and_more), time.perf_counter() - start)
    except (Exception, SystemExit) as error:
        return Answer(None, time.perf_counter() - start, _users_traceback(error))
    finally:
        sys.stdout.flush()
        sys.stderr.flush()


def _users_traceback(error: BaseException) -> str:
    report = traceback.TracebackException.from_exception(error)
    ours = (os.path.dirname(__file__), "<frozen importlib")
    frames = [frame for frame in report.stack if not frame.filename.startswith(ours)]
    if frames and frames[0].filename.endswith(os.path.join("giee", "io", "hdf5.py")):
        frames = []  # the step had returned, and its result could not be stored
    report.stack = traceback.StackSummary.from_list(frames)
    return "".join(report.format()).rstrip()


def _die_with_parent() -> None:
    if parent := parent_process():
        parent.join()
        os._exit(1)
