"""The loop of a worker process: it takes pickled calls from the build, and answers each."""

import contextlib
import ctypes
import gc
import importlib
import linecache
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from multiprocessing import parent_process
from multiprocessing.connection import Connection
from pathlib import Path
from types import FrameType

from giee._atomic import WriteError
from giee.rules.execution import breakpoints
from giee.rules.execution.messages import Answer, Picture, Request, Setup
from giee.rules.execution.watch import hooks
from giee.rules.execution.watch.callers import PROJECT, START_UP, author
from giee.rules.execution.watch.libraries import LibraryWrapper
from giee.rules.fingerprint.snapshot import LIBRARY, RULES, Snapshot
from giee.rules.project.imports import Modules

PR_SET_PDEATHSIG = 1
UNINTERRUPTIBLE = ("importlib", "numba", "llvmlite", "h5py", "multiprocessing.connection", "giee.rules.execution.watch")


def beside_root(name: str) -> Path:
    """Resolve a path that a client gave relative to the project's root, the folder in which calls are unpickled."""
    return Path(os.path.abspath(name))


def serve(connection: Connection) -> None:
    # The build hears Ctrl-C, and ends us. A program that a step starts would inherit SIG_IGN.
    signal.signal(signal.SIGINT, lambda *_: None)
    if sys.platform != "win32":
        signal.signal(signal.SIGUSR1, _stop_job)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT, signal.SIGUSR1})
    gc.set_threshold(20_000)  # imports and figures make many small objects, and few that are garbage
    die_with_parent()
    breakpoints.refuse()
    with contextlib.suppress(EOFError, ConnectionError):
        setup: Setup = connection.recv()
        (snapshot := Snapshot(setup.sources, setup.kernel_stamps, setup.modules)).install()
        LibraryWrapper().install()
        hooks.install()
        while True:
            sys.path[:] = setup.search_path or sys.path
            with importing_nearest(setup.modules):
                while isinstance(message := connection.recv(), Request):
                    os.chdir(setup.root)
                    answer = _answer(message, setup, connection)
                    if message.call is not None:
                        connection.send(answer)
            setup = message  # another build, in which the project's code may differ
            _forget_project()
            snapshot.renew(setup.sources, setup.kernel_stamps, setup.modules)


class Cancelled(BaseException):
    """The job's result is no longer wanted."""


def _stop_job(_: int, frame: FrameType | None) -> None:
    """Stop a task, unless it is in code that an exception could leave broken for the next job."""
    modules = [str(each.f_globals.get("__name__")) for each, _ in traceback.walk_stack(frame)]
    in_task = "giee.rules.execution.tasks" in modules and not isinstance(sys.exception(), Cancelled)
    if in_task and not any(name.startswith(UNINTERRUPTIBLE) for name in modules):
        raise Cancelled


def _forget_project() -> None:
    for name in _project_modules():
        del sys.modules[name]
    importlib.invalidate_caches()
    linecache.clearcache()


def _answer(request: Request, setup: Setup, connection: Connection) -> Answer:
    def show(png: bytes) -> None:
        connection.send(Picture(png))

    start, value, error = time.perf_counter(), None, None
    search_path, imported = list(sys.path), _project_modules()
    from giee.rules.execution import tasks  # after the snapshot, like all code that shapes a result

    with _variables(request.variables or {}), hooks.watching(setup) as observer:
        try:
            task, arguments = pickle.loads(request.call) if request.call else ("prepare_to_draw", [])
            imported = _project_modules()
            if request.imports is not None:
                from giee.rules.execution.warming import warm_up

                warm_up(request.imports)
            value = getattr(tasks, task)(*arguments, *[show] * (request.wants_picture and task == "draw"))
        except (Exception, SystemExit, Cancelled) as caught:
            error = users_traceback(caught)
    with contextlib.suppress(OSError):  # the log may be on the disk that is full
        sys.stdout.flush()
        sys.stderr.flush()
    # A module may keep what it has read, and the next job would then use that unseen. And a module that a function
    # imports may act on import, which must not depend on whether this worker has imported it before.
    if observer.project_has_read or _project_modules() != imported:
        _forget_project()
        sys.path[:] = search_path
    return Answer(value, time.perf_counter() - start, error, observer.finish())


def _project_modules() -> set[str]:
    """Those written in Python, and the packages without an ``__init__.py`` that hold them."""
    files = {name: getattr(module, "__dict__", {}).get("__file__") for name, module in list(sys.modules.items())}
    names = {
        n for n, file in files.items() if isinstance(file, str) and file.endswith(".py") and author(file) == PROJECT
    }
    packages = {name.rsplit(".", depth)[0] for name in names for depth in range(1, name.count(".") + 1)}
    return (names | packages & files.keys()) - {"__main__", "__mp_main__", *START_UP}


@contextlib.contextmanager
def _variables(values: dict[str, str | None]) -> Iterator[None]:
    def assign(values: dict[str, str | None]) -> None:
        for name, value in values.items():
            os.environ.pop(name, None) if value is None else os.environ.__setitem__(name, value)

    before = {name: os.environ.get(name) for name in values}
    assign(values)
    try:
        yield
    finally:
        assign(before)


def importing_nearest(modules: Modules) -> contextlib.AbstractContextManager[None]:
    shared = modules.shared_names()

    def resolve(name: str, importer: str) -> str | None:
        if name not in shared or author(importer) != PROJECT:
            return None
        unique = modules.unique_name(name, importer)
        if unique is None and (message := modules.ambiguity(name, importer)):
            raise ImportError(message)
        return unique

    return modules.importing(resolve) if shared else contextlib.nullcontext()


def users_traceback(error: BaseException) -> str:
    report = traceback.TracebackException.from_exception(error)
    ours = (f"{RULES}{os.sep}", "<frozen importlib")
    if isinstance(error, WriteError):
        return str(error)
    if line := breakpoints.explanation(error):
        return line
    frames = [frame for frame in report.stack if not frame.filename.startswith(ours)]
    if frames and Path(frames[0].filename).is_relative_to(LIBRARY / "io" / "hdf5"):
        frames = []  # the step had returned, and its result could not be stored
    report.stack = traceback.StackSummary.from_list(frames)
    return "".join(report.format()).rstrip()


def die_with_parent() -> None:
    """A thread can do it anywhere, but not while compiled code holds the interpreter. Linux can do it always."""

    def watch() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    threading.Thread(target=watch, daemon=True).start()
