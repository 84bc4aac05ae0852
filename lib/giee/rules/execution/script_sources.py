"""The source of a function that is defined in an SConscript, for tracebacks and pdb.

Python looks for it by a relative name, which fails on a cluster and after a change of folder. It then shows the lines
of the module that the function claims to be in, which is SCons's.
"""

import linecache
import marshal
from contextlib import suppress
from importlib.util import decode_source
from pathlib import Path
from types import CodeType


def script_source(root: Path, name: str) -> str | None:
    """The text of a script, or None for a module's file and for code that has no file."""
    with suppress(OSError, ValueError, SyntaxError):
        return None if name.endswith(".py") or name.startswith("<") else decode_source((root / name).read_bytes())
    return None


def code_with_source(marshalled: bytes, source: str | None) -> CodeType:
    code: CodeType = marshal.loads(marshalled)
    if source is not None:  # an entry with no time is never checked against a file
        lines = [f"{line}\n" for line in source.removesuffix("\n").split("\n")]
        linecache.cache[code.co_filename] = len(source), None, lines, code.co_filename
    return code
