"""NumPy's .npy and .npz files, and raw binary files with no header. No pickle is ever loaded."""

import io
import math
import sys
import tokenize
import warnings
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import DTypeLike

from giee._checks import Array
from giee.grids.grid import Grid
from giee.grids.table import Table
from giee.io import axis_metadata
from giee.io.archives import UNPACK_ERRORS, open_member, open_zip
from giee.io.checks import require_size, require_unpackable, to_native_order

METADATA_SUFFIX = ".giee"
MOST_HEADER_BYTES = 10_000  # NumPy's own limit, which it applies only after it has read the header


def read_npy(path: Path) -> Any:
    with path.open("rb") as file:
        return _as_grid(_read_array(path, file, path.stat().st_size), {})


def read_npz(path: Path, *, member: str | None = None) -> Any:
    """Read an .npz file as a dict of Grids, or as one Grid if it has one array or ``member`` names one."""
    with open_zip(path) as archive:
        entries = {entry.filename.removesuffix(".npy"): entry for entry in archive.infolist()}
        names = [name for name in entries if not name.endswith(METADATA_SUFFIX)]
        if member is not None and member not in names:
            raise ValueError(f"{path} has no member {member!r}: it has {', '.join(names)}")
        names = names if member is None else [member]
        wanted = [entries[key] for name in names for key in (name, name + METADATA_SUFFIX) if key in entries]
        require_unpackable(path, sum(entry.file_size for entry in wanted))

        def load(name: str) -> Array:
            try:
                with open_member(archive, entries[name]) as file:
                    return _read_array(path / name, file, entries[name].file_size)
            except UNPACK_ERRORS as error:
                raise ValueError(f"{path / name} is damaged: {error}") from None

        json_texts = {name: str(load(name + METADATA_SUFFIX)) for name in names if name + METADATA_SUFFIX in entries}
        found = {name: _as_grid(load(name), axis_metadata.parse(json_texts.get(name))) for name in names}
    return next(iter(found.values())) if len(found) == 1 else found


def read_raw(path: Path, *, shape: Any = None, dtype: DTypeLike | None = None, skip: int = 0) -> Grid:
    """Read a file of raw samples, after ``skip`` bytes. One size in ``shape`` may be -1, as in ``reshape``."""
    size = path.stat().st_size - skip
    if shape is None or dtype is None:
        raise ValueError(
            f"{path} is {size} bytes with no header to say what they are: "
            'give shape= and dtype=, such as shape=(-1, 100), dtype="<f4"'
        )
    kind, sizes = sample_type(dtype), [int(n) for n in np.atleast_1d(shape)]
    if sizes.count(-1) > 1 or not all(n > 0 or n == -1 for n in sizes) or skip < 0:
        raise ValueError(
            f"shape must be positive sizes, one of which may be -1, and skip at least 0: {shape!r}, {skip}"
        )
    rest = -math.prod(sizes) * kind.itemsize
    whole = tuple(max(-(-size // rest), 1) if n == -1 else n for n in sizes)
    if size > math.prod(whole) * kind.itemsize:
        raise ValueError(f"{path} has {size} bytes, and shape {whole} takes only {math.prod(whole) * kind.itemsize}")
    require_size(path, whole, kind, size)
    return Grid(to_native_order(np.fromfile(path, kind, offset=skip)).reshape(whole))


def sample_type(dtype: DTypeLike) -> np.dtype:
    try:
        if (kind := np.dtype(dtype)).kind in "iufc":
            return kind
    except TypeError:
        pass
    raise ValueError(f'dtype must be a type of number, such as "<f4" or "int32", not {dtype!r}')


def write_npy(path: Path, grid: Grid) -> None:
    with path.open("wb") as file:
        np.save(file, grid.values, allow_pickle=False)


def write_npz(path: Path, value: Any) -> None:
    arrays: dict[str, Any] = {}
    for name, item in value.items() if isinstance(value, dict) else [("values", value)]:
        if not isinstance(name, str) or name.endswith(METADATA_SUFFIX) or "\0" in name:
            raise ValueError(f"{name!r} cannot name an array")
        if not isinstance(item, Grid | np.ndarray | np.generic | int | float | complex | str):
            raise ValueError(f"{name!r} is a {type(item).__name__}, and not an array, a Grid or a number: use .h5")
        arrays[name] = np.asarray(Grid(item) if np.ma.isMaskedArray(item) else item)
        if isinstance(item, Table):
            text = {title: cells.tolist() for title, cells in item.text.items()}
            arrays[name + METADATA_SUFFIX] = axis_metadata.to_json(
                item, columns={"names": item.names, "units": item.units, "text": text}
            )
        elif isinstance(item, Grid):
            arrays[name + METADATA_SUFFIX] = axis_metadata.to_json(item)
    with zipfile.ZipFile(path, "w") as archive:
        for name, array in arrays.items():  # not savez, which takes some names for its own keywords
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as file:
                np.save(file, array, allow_pickle=False)


def _read_array(path: Path, file: IO[bytes], size: int) -> Array:
    """Read one .npy stream of ``size`` bytes, after checking its header against that size."""
    try:
        start = io.BytesIO(file.read(MOST_HEADER_BYTES))
        version = npy.read_magic(start)
        with warnings.catch_warnings(action="ignore"):
            shape, _, dtype = (npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0)(start)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError, RecursionError, IndexError) as error:
        raise ValueError(f"{path}, of {size} bytes, is truncated or is not a NumPy array: {error}") from None
    if dtype.hasobject:
        raise ValueError(f"{path} holds pickled Python objects, which are never loaded: save plain arrays")
    if dtype.kind not in "biufcU" or not dtype.itemsize or not all(0 <= n < 2**63 for n in shape):
        raise ValueError(f"{path} holds {dtype} of shape {shape}, and not an array of numbers")
    require_size(path, shape, dtype, size - start.tell())
    file.seek(0)
    with warnings.catch_warnings(action="ignore"):
        array = to_native_order(npy.read_array(file, allow_pickle=False))
    if dtype.kind == "U" and array.ravel().view(np.uint32).max(initial=0) > sys.maxunicode:
        raise ValueError(f"{path} is damaged: its text is not Unicode")
    return array


def _as_grid(array: Array, metadata: dict[str, Any]) -> Any:
    """Wrap an array in a Grid or Table, with its metadata if that fits. Scalars, text and empty arrays stay bare."""
    if not array.ndim or not array.size or array.dtype.kind == "U":
        return array[()]
    if metadata.get("shape") != array.shape:
        return Grid(array)
    match metadata.get("columns"):
        case {"names": list(names), "units": list(units), "text": dict(text)}:
            return Table(array, names, units, text)
    return axis_metadata.restore(array, metadata)
