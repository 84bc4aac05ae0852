"""Reading an HDF5 file in another process first, because a damaged file can crash the HDF5 library or hang it.

One helper process serves all files. It forks for each, so that a bad file cannot affect the reading of the next.
"""

import atexit
import contextlib
import functools
import json
import os
import signal
import subprocess
import sys
import threading
import warnings
from pathlib import Path
from typing import Any

from giee.io.hdf5.reading import read_unguarded
from giee.io.netcdf import classic

# The limits on a test read: a base allowance, plus more for each object and byte that is found in the file.
# The time is user-mode CPU time, so that a slow disk or a busy machine does not get a good file refused.
SECONDS, SECONDS_PER_OBJECT, SECONDS_PER_BYTE = 2.0, 0.02, 1e-6
BYTES, BYTES_PER_OBJECT, BYTES_PER_BYTE = 2**29, 2**16, 32

_locks: dict[int, threading.Lock] = {}  # by process id, since a fork may inherit a lock that is held


def read(path: Path, *, member: str | None = None, table: bool = False) -> Any:
    """Read an HDF5 file from any source, once the sandbox has read it safely. A lone array is returned as a Grid.

    Classic netCDF, which has the same extensions, is read by Python code and needs no sandbox.
    """
    if classic.is_classic(path):
        return classic.read(path, member, table)
    require_readable(path, member, table)
    return read_unguarded(path, member, table, lambda objects, size: None)


def require_readable(path: Path, member: str | None, table: bool) -> None:
    """Have the helper read the file, and raise a ValueError if that fails. Without ``fork``, do nothing."""
    if not hasattr(os, "fork"):
        return
    full_path = str(path.absolute())
    with _locks.setdefault(os.getpid(), threading.Lock()):
        if _helper(os.getpid()).poll() is not None:
            _helper.cache_clear()
        helper = _helper(os.getpid())
        assert helper.stdin and helper.stdout
        try:
            print(json.dumps([full_path, member, bool(table)]), file=helper.stdin, flush=True)
            if not (answer := helper.stdout.readline()):
                raise OSError(f"{path} was not read: the process that tries HDF5 files did not answer")
        except BaseException:  # stop the helper, or its late answer would be taken for the next file's
            _stop(helper)
            raise
    if error_message := json.loads(answer):
        raise ValueError(error_message.replace(full_path, str(path)))


@functools.cache
def _helper(owner: int) -> "subprocess.Popen[str]":
    """Return the helper of the process whose id is ``owner``. A forked child starts its own.

    The helper exits when its standard input is closed.
    """
    settings = {"OPENBLAS_NUM_THREADS": "1", "HDF5_USE_FILE_LOCKING": "FALSE"}
    settings["PYTHONPATH"] = os.pathsep.join([str(Path(__file__).parents[3]), *map(str, filter(None, sys.path))])
    helper = subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | settings,
        text=True,
        start_new_session=True,
    )
    atexit.register(lambda: owner == os.getpid() and _stop(helper))
    return helper


def _stop(helper: "subprocess.Popen[str]") -> bool:
    if helper.poll() is None:
        os.killpg(helper.pid, signal.SIGKILL)
    with contextlib.suppress(OSError), helper:
        pass
    return True


def serve() -> None:
    """Run the helper: for each request on standard input, test the file in a fork, and print an error or null."""
    import resource

    with contextlib.suppress(ImportError):  # the file may need the compression filters that the caller has loaded
        import hdf5plugin  # noqa: F401
    warnings.simplefilter("ignore")
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    for line in sys.stdin:
        name, member, table = json.loads(line)
        if not (child := os.fork()):
            try:
                os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
                print(json.dumps(_find_error(Path(name), member, table)), flush=True)
                os._exit(0)
            finally:
                os._exit(1)
        if status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]):
            effect = "never ends reading" if status == -signal.SIGVTALRM else "crashes on"
            print(json.dumps(f"{name} is damaged: the HDF5 library {effect} it"), flush=True)


def _find_error(path: Path, member: str | None, table: bool) -> str | None:
    """Read the file under limits on CPU time and memory. Return the error's message, or None if there is none."""
    import resource

    ceiling, hard = resource.getrlimit(resource.RLIMIT_AS)
    status = Path("/proc/self/statm")
    mapped_bytes = int(status.read_text().split()[0]) * resource.getpagesize() if status.exists() else None

    def set_limits(objects: int, size: int) -> None:
        signal.setitimer(signal.ITIMER_VIRTUAL, SECONDS + SECONDS_PER_OBJECT * objects + SECONDS_PER_BYTE * size)
        if mapped_bytes is not None:
            room = mapped_bytes + BYTES + BYTES_PER_OBJECT * objects + BYTES_PER_BYTE * (size + file_size)
            resource.setrlimit(resource.RLIMIT_AS, (min(room, ceiling) if ceiling > 0 else room, hard))

    try:
        file_size = path.stat().st_size
        set_limits(0, 0)
        read_unguarded(path, member, table, set_limits)
    except MemoryError:
        return f"{path} is damaged or too large: reading it takes more memory than it may have"
    except Exception as error:
        return str(error) if isinstance(error, ValueError) else f"{path} cannot be read as HDF5: {error}"
    return None
