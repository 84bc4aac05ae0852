"""The JSON record beside each figure, output and intermediate: what it was made from, and its files' hashes."""

import functools
import json
import platform
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from giee._atomic import write_text
from giee.rules.digests import digest, file_digest
from giee.rules.errors import BuildError
from giee.rules.fingerprint.cache import Cache

FORMAT = 2
READABLE = (1, 2)  # a record of format 1 has no reads, and none has the fingerprint of today's giee
ALWAYS_USED = ("giee", "h5py", "matplotlib", "numba", "numpy", "scipy")

Record = dict[str, Any]


def write_record(path: Path, content: Record) -> None:
    body = json.dumps({"format": FORMAT, **content} | {"format": FORMAT}, indent=1, ensure_ascii=False).removesuffix(
        "\n}"
    )
    write_text(path, body + _ending(body.encode(errors="backslashreplace")))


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
    if type(version) is not int:
        return None
    if version in READABLE and _has_valid_checksum(content):
        del record["checksum"]
        return record
    # If the checksum holds once a number of ours is put back, this is our format with a damaged number.
    repaired = (re.sub(rb"\d+", b"%d" % number, content, count=1) for number in READABLE)
    if version > FORMAT and not any(map(_has_valid_checksum, repaired)):
        raise BuildError(f"{path} has format {version}, from a newer giee: upgrade, or delete it")
    return None


def read_brief_record(path: Path, cache: Cache) -> Record | None:
    """The same from a cache, and without the bulky parts that only ``why`` needs."""

    def in_brief() -> Record | None:
        record = read_record(path)
        if record is None or file_digest(path) != sha256:  # another command is building
            return None
        return {key: value for key, value in record.items() if key not in ("steps", "recipe")}

    try:
        sha256 = cache.file_digest(path)
        return cache.get_or_make(("record", str(path)), sha256, in_brief) if sha256 else None
    except OSError:
        return None


def _has_valid_checksum(content: bytes) -> bool:
    body = content.rpartition(b',\n "checksum"')[0]
    return content == body + _ending(body).encode()


def _ending(body: bytes) -> str:
    return f',\n "checksum": "{digest(body, 16)}"\n}}\n'


def package_versions(names: Iterable[str]) -> dict[str, str]:
    """The version of each package, by the name that it is imported or installed under."""
    wanted = {*ALWAYS_USED, *names} - {"python"}
    found = {each: _version(each) for name in sorted(wanted) for each in _distributions(name)}
    return {
        "python": platform.python_version(),
        **{name: version for name, version in found.items() if version},
    }


def _distributions(name: str) -> list[str]:
    """Such as pillow for PIL. The search is slow, so records hold the names that it finds."""
    return [name] if _version(name) else sorted(set(_distributions_by_module().get(name, [])))


@functools.cache
def _distributions_by_module() -> Mapping[str, list[str]]:
    from importlib import metadata

    return metadata.packages_distributions()


@functools.cache
def _version(name: str) -> str | None:
    from importlib import metadata

    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None
