"""Writing a file whole or not at all."""

import errno
import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

UNFINISHED = re.compile(r"\..+\.\d+-\d+\.part")  # what a killed writer leaves
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)


class WriteError(OSError):
    def __str__(self) -> str:
        return f"cannot write {self.filename}: {self.strerror}"


def unfinished_name(path: Path) -> Path:
    """A name beside ``path`` that no other writer uses, and that ``UNFINISHED`` matches."""
    return path.with_name(f".{path.name}.{os.getpid()}-{threading.get_native_id()}.part")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path to write, which takes the place of ``path`` if the block succeeds."""
    temporary = unfinished_name(path)
    try:
        yield temporary
        os.replace(temporary, path)
    except Exception as error:
        # HDF5 fails to write, then fails to close, and raises only the second fault.
        cause = error.__context__ if isinstance(error, RuntimeError) else error
        if isinstance(cause, OSError) and cause.errno and _is_about(cause, temporary):
            raise WriteError(cause.errno, os.strerror(cause.errno), str(path)) from None
        raise
    finally:
        with suppress(OSError):
            temporary.unlink()


def _is_about(error: OSError, path: Path) -> bool:
    return path.name in str(error) or (error.errno in NO_ROOM and error.filename is None)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8, making the folder. A file that already holds this text is left alone."""
    content = text.encode(errors="backslashreplace")  # for a file's name that is not valid Unicode
    if path.is_file() and path.read_bytes() == content:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as temporary:
        temporary.write_bytes(content)
