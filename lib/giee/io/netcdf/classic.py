"""Classic netCDF files (netCDF-3, with offsets of 32 or 64 bits), through SciPy."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from giee._capacity import require_memory
from giee._checks import Array
from giee.io.checks import to_native_order
from giee.io.netcdf.groups import Group, read_group
from giee.io.netcdf.variables import Variable, joined_characters, read_variable

SIGNATURES = (b"CDF\1", b"CDF\2")
SCIPY_ERRORS = (ValueError, TypeError, KeyError, IndexError, AttributeError, OverflowError, OSError, SyntaxError)


class _BoundedFile(io.FileIO):
    """A file that allocates no more than it holds, whatever sizes its header claims."""

    def __init__(self, path: Path, size: int) -> None:
        super().__init__(path)
        self.size, self.needed, self._given = size, 0, 0

    def read(self, count: int | None = -1, /) -> bytes:
        if count is None or count < 0:
            raise ValueError("its header gives a negative size")
        self.needed = max(self.needed, self.tell() + count)
        left, parts = min(count, max(self.size - self.tell(), 0)), []
        self._given += left
        if self._given > 2 * self.size:
            raise ValueError("its variables overlap")
        while left and (part := super().read(left)):  # one read gives at most 2 GiB
            parts.append(part)
            left -= len(part)
        return b"".join(parts)


def is_classic(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in SIGNATURES


def read(path: Path, member: str | None, table: bool) -> Any:
    """Read the file's data, or the variable ``member``."""
    require_memory(path.stat().st_size, str(path))
    content = _load(path)
    variables: dict[str, Variable] = {}
    for key, source in content.variables.items():
        variables[_utf8(key)] = _variable(_utf8(key), source, variables)
    if not (name := (member or "").strip("/")):
        return read_group(path, Group(variables, vars(content)), table)
    if name not in variables:
        raise ValueError(f"{path} has no member {member!r}: it has {', '.join(variables)}")
    return read_variable(path, variables[name])


def _load(path: Path) -> Any:
    """Return SciPy's reading of the whole file.

    SciPy takes the padding after a lone record variable of bytes or shorts for samples, so each length of it is tried.
    """
    from scipy.io import netcdf_file

    size, faults = path.stat().st_size, []
    for padding in range(4):
        with _BoundedFile(path, size - padding) as file, warnings.catch_warnings(action="ignore"):
            try:
                content = netcdf_file(file, mmap=False)
                if isinstance(content.variables, dict):
                    return content
                raise ValueError("it has an attribute called variables")
            except SCIPY_ERRORS as error:
                cut = f"is truncated: it should have at least {file.needed} bytes, and it has {size}"
                faults.append(cut if file.needed > size else f"cannot be read as classic netCDF: {error}")
    raise ValueError(f"{path} {faults[0]}")


def _variable(name: str, source: Any, variables: dict[str, Variable]) -> Variable:
    # SciPy keeps a variable's attributes among its own, which they can replace.
    if not isinstance(source.dimensions, tuple):
        raise ValueError(f"{name} has an attribute called dimensions")
    samples, dimensions = source.data, [_utf8(each) for each in source.dimensions]
    if not isinstance(samples, np.ndarray) or samples.ndim != len(dimensions):
        raise ValueError(f"{name} has an attribute called data")
    is_text = samples.dtype.kind == "S"
    if is_text:
        dimensions = dimensions[:-1]
    else:
        samples = to_native_order(samples)

    def load() -> Array:
        return joined_characters(samples) if is_text else np.array(samples, order="C", copy=None)

    def coordinates() -> list[tuple[str, Variable | None]]:
        if dimensions == [name]:
            return [(name, None)]
        return [
            (each, variables[each] if each in variables and variables[each].is_coordinate else None)
            for each in dimensions
        ]

    attrs = {key: value for key, value in vars(source).items() if key != "data"}
    shape = samples.shape[: len(dimensions)]
    return Variable(
        name,
        shape,
        attrs,
        load,
        coordinates,
        variables.get,
        is_numeric=not is_text,
        is_coordinate=dimensions == [name],
        has_default_fill=True,
    )


def _utf8(name: str) -> str:
    """SciPy decodes names as Latin-1, but they are UTF-8."""
    return name.encode("latin-1").decode(errors="replace")
