"""A worker has no terminal, so a breakpoint fails its job with one line that says what to run."""

import os
import sys
import traceback
from typing import Any

DEBUGGERS = ("bdb", "pdb", __name__)


class BreakpointReached(SystemExit):
    """Not an Exception, which the step might catch."""


def refuse() -> None:
    def hook(*arguments: Any, **options: Any) -> None:
        raise BreakpointReached

    if os.environ.get("PYTHONBREAKPOINT", "") == "":  # 0 turns breakpoints off, and a name may be a remote debugger
        sys.breakpointhook = hook


def explanation(error: BaseException) -> str | None:
    """The line for an error that came from ``breakpoint()`` or ``pdb.set_trace()``, or else None."""
    if not isinstance(error, BreakpointReached) and type(error).__name__ != "BdbQuit":
        return None
    places = traceback.walk_tb(error.__traceback__)
    frame, line = [place for place in places if place[0].f_globals.get("__name__") not in DEBUGGERS][-1]
    file = frame.f_code.co_filename.removeprefix(os.getcwd() + os.sep)
    return f"{file}, line {line}: a build cannot stop at a breakpoint. Run `scons debug` with the name above."
