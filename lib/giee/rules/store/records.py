"""The JSON record beside each figure and intermediate: what it was made from, and its files' hashes."""

import functools
import json
import platform
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from giee._atomic import write_text
from giee.rules.digests import digest
from giee.rules.errors import BuildError

FORMAT = 1
ALWAYS_USED = ("giee", "h5py", "matplotlib", "numba", "numpy", "scipy")

Record = dict[str, Any]


def write_record(path: Path, content: Record) -> None:
    body = json.dumps({"format": FORMAT, **content}, indent=1, ensure_ascii=False).removesuffix("\n}")
    write_text(path, body + _ending(body.encode()))


def read_record(path: Path) -> Record | None:
    """None if the record is missing or spoilt."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    try:
        record: Record = json.loads(content)
        version = record["format"]
    except (ValueError, TypeError, KeyError, RecursionError):
        return None
    if version == FORMAT and _has_valid_checksum(content):
        del record["checksum"]
        return record
    # If the checksum holds once our own number is put back, this is our format with a damaged number.
    if (
        type(version) is int
        and version > FORMAT
        and not _has_valid_checksum(re.sub(rb"\d+", b"%d" % FORMAT, content, count=1))
    ):
        raise BuildError(f"{path} has format {version}, from a newer giee: upgrade, or delete it")
    return None


def _has_valid_checksum(content: bytes) -> bool:
    body = content.rpartition(b',\n "checksum"')[0]
    return content == body + _ending(body).encode()


def _ending(body: bytes) -> str:
    return f',\n "checksum": "{digest(body, 16)}"\n}}\n'


def package_versions(names: Iterable[str]) -> dict[str, str]:
    found = {name: _version(name) for name in sorted({*ALWAYS_USED, *names} - {"python"})}
    return {
        "python": platform.python_version(),
        **{name: version for name, version in found.items() if version},
    }


@functools.cache
def _version(name: str) -> str | None:
    from importlib import metadata

    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None
