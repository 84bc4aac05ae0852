"""The loop of a worker process: it takes pickled calls from the build, and answers each."""

import contextlib
import ctypes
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

from giee._atomic import WriteError
from giee.rules.execution.messages import Answer, Setup
from giee.rules.fingerprint.snapshot import LIBRARY, RULES, Snapshot

PREPARE_TO_DRAW = b""  # in place of a call; it gets no answer
PR_SET_PDEATHSIG = 1


def beside_root(name: str) -> Path:
    """Resolve a path that a client gave relative to the project's root, the folder in which calls are unpickled."""
    return Path(os.path.abspath(name))


def serve(connection: Connection) -> None:
    # The build hears Ctrl-C, and ends us. A program that a step starts would inherit SIG_IGN.
    signal.signal(signal.SIGINT, lambda *_: None)
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
    gc.set_threshold(20_000)  # imports and figures make many small objects, and few that are garbage
    _die_with_parent()
    try:
        setup: Setup = connection.recv()
        Snapshot(setup.sources, setup.kernel_stamps).install()
        while True:
            call = connection.recv_bytes()
            os.chdir(setup.root)
            if call == PREPARE_TO_DRAW:
                _answer(pickle.dumps(("prepare_to_draw", [])))
            else:
                connection.send(_answer(call))
    except (EOFError, ConnectionError):
        return


def _answer(call: bytes) -> Answer:
    start = time.perf_counter()
    try:
        task, function_and_more = pickle.loads(call)
        from giee.rules.execution import tasks  # after the snapshot, like all code that shapes a result

        return Answer(getattr(tasks, task)(*function_and_more), time.perf_counter() - start)
    except (Exception, SystemExit) as error:
        return Answer(None, time.perf_counter() - start, _users_traceback(error))
    finally:
        with contextlib.suppress(OSError):  # the log may be on the disk that is full
            sys.stdout.flush()
            sys.stderr.flush()


def _users_traceback(error: BaseException) -> str:
    report = traceback.TracebackException.from_exception(error)
    ours = (f"{RULES}{os.sep}", "<frozen importlib")
    if isinstance(error, WriteError):
        return str(error)
    frames = [frame for frame in report.stack if not frame.filename.startswith(ours)]
    if frames and Path(frames[0].filename).is_relative_to(LIBRARY / "io" / "hdf5"):
        frames = []  # the step had returned, and its result could not be stored
    report.stack = traceback.StackSummary.from_list(frames)
    return "".join(report.format()).rstrip()


def _die_with_parent() -> None:
    """A thread can do it anywhere, but not while compiled code holds the interpreter. Linux can do it always."""

    def watch() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    threading.Thread(target=watch, daemon=True).start()
