"""Reading data/registry.toml."""

import re
from collections import Counter
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from giee.rules.datasets.hosts import is_valid_url
from giee.rules.errors import BuildError, suggestion
from giee.rules.project.graph import ORIGINAL, STAND_IN, DataFile, DataSet, NamedFunction
from giee.rules.toml_files import read_toml

FORMAT = 1
REGISTRY = "data/registry.toml"
KEYS: dict[str, type] = {"kind": str, "credit": str, "terms": str, "loader": str, "stand_in": str, "files": list}
FILE_KEYS: dict[str, type] = {"name": str, "url": str, "sha256": str, "path": str}


def read_registry(root: Path) -> dict[str, DataSet]:
    """Read and validate the registry of the project at ``root``, and return its data sets by name."""
    try:
        table = read_toml(root / REGISTRY, REGISTRY, FORMAT)
    except FileNotFoundError:
        raise BuildError(f"there is no {REGISTRY}. A step can take a local file as an input without one.") from None
    _check_distinct(list(table), REGISTRY, "data sets")
    return {name: _parse_data_set(root, name, entry) for name, entry in table.items()}


def read_files(files: dict[str, Path]) -> Any:
    """The default loader. Return ``giee.read`` of the only file, or a dict by file name if there are several."""
    from giee.io.files import read

    try:
        values = {name: read(path) for name, path in files.items()}
    except ValueError as error:  # raised anew from here, so that the build shows no traceback through the readers
        advice = f"In {REGISTRY}, a name with an extension sets a file's format, and a loader can give options"
        raise ValueError(f"{error}. {advice}.") from None
    return values if len(values) > 1 else next(iter(values.values()))


def _parse_data_set(root: Path, name: str, entry: Any) -> DataSet:
    where = f"{REGISTRY}: [{name}]"
    _check_keys(entry, KEYS, where)
    _check_file_name(name, where)
    sources = tuple(_parse_file(root, file, where) for file in entry.get("files", []))
    _check_distinct([file.name for file in sources], where, "files", "; give one a name")
    loader = _parse_function(entry, "loader", where) or (
        NamedFunction(__name__, read_files.__name__) if sources else None
    )
    stand_in = _parse_function(entry, "stand_in", where)
    if loader is None and stand_in is None:
        raise BuildError(f"{where} needs files, a loader or a stand_in")
    kind = entry.get("kind", ORIGINAL if loader else STAND_IN)
    if kind not in ((ORIGINAL, "substitute") if loader else (STAND_IN,)):
        raise BuildError(f"{where}: kind must be 'original' or 'substitute' for real data, not {kind!r}")
    credit, terms = entry.get("credit", ""), entry.get("terms", "")
    return DataSet(name=name, kind=kind, credit=credit, terms=terms, sources=sources, loader=loader, stand_in=stand_in)


def _parse_file(root: Path, entry: Any, where: str) -> DataFile:
    _check_keys(entry, FILE_KEYS, f"{where} files")
    if ("url" in entry) == ("path" in entry):
        raise BuildError(f"{where}: each file needs a url or a path, and not both")
    if "url" in entry and not is_valid_url(entry["url"]):
        raise BuildError(f"{where}: {entry['url']!r} is not an http:// or https:// URL. A local file takes a path.")
    if "\\" in entry.get("path", "") or not entry.get("path", "").isprintable():
        raise BuildError(f"{where}: write the path {entry['path']!r} with forward slashes, which every system reads")
    location = unquote(urlsplit(entry["url"]).path) if "url" in entry else entry["path"]
    name = entry.get("name") or location.rpartition("/")[2]
    if not name and "url" in entry:
        raise BuildError(f'{where}: {entry["url"]} ends in no file name, so add a line such as name = "survey.zip"')
    _check_file_name(name, where)
    sha256 = entry.get("sha256", "").lower()
    if sha256 and not re.fullmatch("[0-9a-f]{64}", sha256):
        advice = " Without that line, `scons fetch` prints the right one." * ("url" in entry)
        raise BuildError(f"{where}: {name} needs its sha256, as 64 hexadecimal digits.{advice}")
    return DataFile(name, sha256 or None, entry.get("url"), root / entry["path"] if "path" in entry else None)


def _parse_function(entry: dict[str, Any], key: str, where: str) -> NamedFunction | None:
    if key not in entry:
        return None
    if not re.fullmatch(r"[\w.]+:\w+", entry[key]):
        raise BuildError(f"{where}: {key} must read 'module:function', not {entry[key]!r}")
    return NamedFunction(*entry[key].split(":"))


def _check_keys(entry: Any, types: dict[str, type], where: str) -> None:
    if not isinstance(entry, dict):
        raise BuildError(f"{where} must be a table")
    for key, value in entry.items():
        if key not in types:
            raise BuildError(f"{where} has the unknown key {key!r}.{suggestion(key, types)}")
        if not isinstance(value, types[key]):
            raise BuildError(f"{where}: {key} must be a {'list' if types[key] is list else 'string'}")


def _check_file_name(name: str, where: str) -> None:
    if not re.fullmatch(r"(?![A-Za-z]:)[^./\\][^/\\]*", name) or not name.isprintable():
        raise BuildError(f"{where}: {name!r} cannot name a file")


def _check_distinct(names: list[str], where: str, what: str, advice: str = "") -> None:
    """Refuse names that are equal or differ only in case, since some file systems ignore case."""
    if duplicates := [name for name, count in Counter(map(str.casefold, names)).items() if count > 1]:
        raise BuildError(f"{where} has two {what} called {duplicates[0]!r}{advice}")
