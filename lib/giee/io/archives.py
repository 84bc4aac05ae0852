"""Reading and writing compressed files (.gz, .xz, .bz2), and reading one file out of a zip archive."""

import bz2
import gzip
import lzma
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from giee.io import sidecars
from giee.io.formats import COMPRESSED

UNPACK_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError, RuntimeError)
CHUNK = 2**20
# Python unpacks a zip's other methods with no bound on the memory that one read takes.
ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


def open_zip(path: Path) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(path)
    except (zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError) as error:
        size = path.stat().st_size
        raise ValueError(
            f"{path} is truncated, or is no zip archive: its {size} bytes have no index ({error})"
        ) from None


def is_zip(path: Path) -> bool:
    """Tell by its content whether a file is a zip archive, other than a workbook or a document."""
    with path.open("rb") as file:
        if file.read(4) != b"PK\3\4":
            return False
    with open_zip(path) as archive:
        return not {"[Content_Types].xml", "mimetype"} & set(archive.namelist())


def open_member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> IO[bytes]:
    if entry.compress_type not in ZIP_METHODS:
        raise NotImplementedError(f"it is packed by method {entry.compress_type}, and only Deflate is read: unzip it")
    return archive.open(entry)


def inner_name(path: Path, member: str | None) -> str:
    """Return the name of the file inside: a zip's ``member`` or only data file, or else the name without its suffix."""
    if path.suffix.lower() in COMPRESSED:
        return path.stem
    with open_zip(path) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX/")]
    if member in names:
        return str(member)
    beside = {other for name in names for other in _sidecar_names(name)}
    if member is None and len(data := [name for name in names if name.lower() not in beside]) == 1:
        return data[0]
    raise ValueError(f"{path} holds {', '.join(names[:20]) or 'nothing'}: give member= one of its files")


def sidecar_members(path: Path, name: str) -> list[str]:
    """List the files in a zip that belong to its file ``name``, such as a grid's .prj."""
    wanted = _sidecar_names(name)
    with open_zip(path) as archive:
        return list({other.lower(): other for other in archive.namelist() if other.lower() in wanted}.values())


def _sidecar_names(name: str) -> set[str]:
    folder, slash, file = name.lower().rpartition("/")
    return {folder + slash + other for other in sidecars.names(file)}


@contextmanager
def unpacked(path: Path, name: str, limit: int) -> Iterator[Path]:
    """Unpack the file ``name`` to a temporary path, and yield that path. More than ``limit`` bytes is an error.

    The copy goes to disk, so that a decompression bomb takes no memory.
    """
    with tempfile.TemporaryDirectory(prefix="giee-") as folder:
        copy, size = Path(folder, "content" + re.sub(r"[^\w.@]", "_", PurePosixPath(name).suffix[:20])), 0
        with ExitStack() as stack:
            target, chunks = stack.enter_context(copy.open("wb")), _unpacked_chunks(path, name, stack)
            for chunk in chunks:
                if (size := size + len(chunk)) > limit:
                    raise ValueError(f"{path} unpacks to more than the limit of {limit} bytes")
                target.write(chunk)
        yield copy


def pack(source: Path, target: Path, suffix: str) -> None:
    """Compress ``source`` into ``target``, by the method that ``suffix`` names."""
    with source.open("rb") as content, target.open("wb") as file, _open_compressed(file, suffix, "wb") as packed:
        shutil.copyfileobj(content, packed)


def _unpacked_chunks(path: Path, name: str, stack: ExitStack) -> Iterator[bytes]:
    suffix = path.suffix.lower()
    outer: Any = stack.enter_context(open_zip(path) if suffix not in COMPRESSED else path.open("rb"))
    try:
        stream = stack.enter_context(
            open_member(outer, outer.getinfo(name))
            if suffix not in COMPRESSED
            else _open_compressed(outer, suffix, "rb")
        )
        while chunk := stream.read(CHUNK):
            yield chunk
    except EOFError:
        raise ValueError(f"{path} is truncated: its {path.stat().st_size} bytes end before its stream does") from None
    except (*UNPACK_ERRORS, ValueError, MemoryError) as error:
        raise ValueError(f"{path} cannot be unpacked: {str(error) or 'it asks for too much memory'}") from None


def _open_compressed(file: IO[bytes], suffix: str, mode: Any) -> Any:
    if suffix == ".gz":
        return gzip.GzipFile("", mode, 6, file, mtime=0)  # with no name or date, the same content gives the same bytes
    return lzma.LZMAFile(file, mode) if suffix == ".xz" else bz2.BZ2File(file, mode)
