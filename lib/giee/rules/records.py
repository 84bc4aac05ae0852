"""The JSON record beside each figure and intermediate: what it was made from, and its files' hashes."""

import functools
import json
import platform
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
    record = {"format": FORMAT, **content}
    write_text(path, json.dumps({**record, "checksum": _checksum(record)}, indent=1, ensure_ascii=False) + "\n")


def read_record(path: Path) -> Record | None:
    """None if the record is missing or spoilt."""
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    if not isinstance(record, dict) or record.pop("checksum", None) != _checksum(record):
        return None
    if record["format"] > FORMAT:
        raise BuildError(f"{path} has format {record['format']}, from a newer giee: upgrade, or delete it")
    return record


def _checksum(record: Record) -> str:
    return digest(record, 16)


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
