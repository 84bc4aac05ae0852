"""The TOML files that people keep and edit, the registry and the locks: their encoding and their format's version."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from giee.rules.errors import BuildError

MOST_BYTES = 2**24


def read_toml(path: Path, name: str, version: int, advice: str = "") -> dict[str, Any]:
    """The file's table without its key ``format``. A file that has no such key is of version 1."""
    if (size := path.stat().st_size) > MOST_BYTES:
        raise BuildError(f"{name} has {size} bytes, and the limit is {MOST_BYTES}")
    content = path.read_bytes()
    encoding = "utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        table = tomllib.loads(content.decode(encoding))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise BuildError(f"{name} is not text in UTF-8, at line {line}: save it as UTF-8.{advice}") from None
    except (ValueError, RecursionError) as error:
        raise BuildError(f"{name} is spoilt, and is not TOML: {error}.{advice}") from None
    found = table.pop("format", 1)
    if type(found) is not int or found < 1:
        raise BuildError(f"{name}: format must be the number of a version, such as {version}, and not {found!r}")
    if found > version:
        raise BuildError(f"{name} has format {found}, from a newer giee: upgrade. This one reads format {version}.")
    return table
