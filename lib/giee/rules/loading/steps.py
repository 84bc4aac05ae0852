"""A step's value in a notebook or a script. The build runs in a process of its own, and so sees the code as it is."""

import os
import pickle
import re
import signal
import subprocess
import sys
import tempfile
import traceback
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any

from giee.rules.errors import BuildError
from giee.rules.execution.load_request import ANSWER, ERROR, LOAD_VARIABLE, NAME, VALUE
from giee.rules.fingerprint.snapshot import LIBRARY, is_tracked
from giee.rules.loading.classes import read_with_classes

SCONSTRUCTS = ("SConstruct", "Sconstruct", "sconstruct", "SConstruct.py", "Sconstruct.py", "sconstruct.py")
BUILD_MODULES = ("SCons.Script.SConscript", "giee.rules.execution.tasks")
LINES_IN_AN_ERROR = 60
SECONDS_TO_STOP = 5


def load(name: str, root: str | os.PathLike[str] | None = None) -> Any:
    """Bring a step up to date, and return what its function returned.

    The value is that of the project's files as they are now, and never an experiment's. The build's progress goes to
    standard error.

    Args:
        name: a step, as ``STEP`` or ``CHAPTER/STEP``, or a data set.
        root: the folder of the project's SConstruct. By default it is the nearest, from the working folder up.

    Returns:
        The value, of the type that the function gave it.

    Raises:
        ValueError: if there is no such project or step, or if the build fails. The message holds the step's traceback.
    """
    if any(frame.f_globals.get("__name__") in BUILD_MODULES for frame, _ in traceback.walk_stack(sys._getframe())):
        raise BuildError("load cannot be called in an SConscript or a step: pass the step as an input")
    if not isinstance(name, str):
        raise BuildError(f"load takes the name of a step, and not {name!r}")
    project = _project_root(root)
    with tempfile.TemporaryDirectory(prefix="giee-load-") as temporary:
        folder = Path(temporary)
        (folder / NAME).write_text(name, "utf-8")
        status, output = _build(project, folder)
        if (folder / ERROR).exists():
            raise BuildError((folder / ERROR).read_text("utf-8"))
        if status or not (folder / ANSWER).exists():
            cause = output or "the build ended with no message. Does the SConstruct end with env.End()?"
            raise BuildError(f"{name} could not be brought up to date:\n{cause}")
        return read_with_classes(folder / VALUE, pickle.loads((folder / ANSWER).read_bytes()))


def _project_root(root: str | os.PathLike[str] | None) -> Path:
    start = Path(root if root is not None else ".").expanduser().resolve()
    for folder in [start, *start.parents] if root is None else [start]:
        if any((folder / name).is_file() for name in SCONSTRUCTS):
            return folder
    raise BuildError(f"there is no SConstruct in {start}{' or above it: give root=' * (root is None)}")


def _build(root: Path, folder: Path) -> tuple[int, str]:
    """Run SCons, and return its exit status and the end of its output."""
    paths = [os.path.abspath(path) for path in os.environ.get("PYTHONPATH", "").split(os.pathsep) if path]
    if is_tracked(LIBRARY.parent):  # a checkout, which the caller may have put on sys.path by hand
        paths.append(str(LIBRARY.parent))
    # Settings such as data=real hold, but no option, target or experiment does.
    settings = [word for word in os.environ.get("SCONSFLAGS", "").split() if re.match(r"\w+=", word)]
    variables = {
        "PYTHONPATH": os.pathsep.join(dict.fromkeys(paths)),
        "SCONSFLAGS": " ".join(settings),
        LOAD_VARIABLE: str(folder),
    }
    lines: deque[str] = deque(maxlen=LINES_IN_AN_ERROR)
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "SCons", "-Q"],
        cwd=root,
        env=os.environ | variables,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as process:
        try:
            for line in process.stdout or ():
                print(line, end="", file=sys.stderr, flush=True)
                lines.append(line)
        except BaseException:  # such as a notebook's interrupt, which may reach this process alone
            with suppress(subprocess.TimeoutExpired, ValueError):
                process.send_signal(signal.SIGINT)
                process.wait(SECONDS_TO_STOP)
            process.kill()
            raise
    return process.returncode, "".join(lines).strip()
