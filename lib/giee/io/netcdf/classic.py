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

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.size, self.needed, self._given = path.stat().st_size, 0, 0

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
    from scipy.io import netcdf_file

    with _BoundedFile(path) as file, warnings.catch_warnings(action="ignore"):
        require_memory(file.size, str(path))
        try:
            content = netcdf_file(file, mmap=False)
            variables: dict[str, Variable] = {}
            variables |= {
                _utf8(name): _variable(_utf8(name), each, variables) for name, each in content.variables.items()
            }
        except SCIPY_ERRORS as error:
            if file.needed > file.size:
                raise ValueError(
                    f"{path} is truncated: it should have at least {file.needed} bytes, and it has {file.size}"
                ) from None
            raise ValueError(f"{path} cannot be read as classic netCDF: {error}") from None
    if not (name := (member or "").strip("/")):
        return read_group(path, Group(variables, vars(content)), table)
    if name not in variables:
        raise ValueError(f"{path} has no member {member!r}: it has {', '.join(variables)}")
    return read_variable(path, variables[name])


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
