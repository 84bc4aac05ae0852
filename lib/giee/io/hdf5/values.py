"""giee's own HDF5 layout, which gives back exactly the value that was saved. docs/formats.md describes it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

import numpy as np

from giee._atomic import replacing
from giee.grids.axis import Axis
from giee.grids.coordinates import attributes, dimension_names
from giee.grids.grid import Grid
from giee.grids.maps import is_map, map_axes
from giee.grids.projection import mapping_attributes
from giee.grids.strings import as_strings
from giee.grids.table import Table
from giee.grids.traces import Traces
from giee.helix.filter import HelixFilter, VaryingFilter

if TYPE_CHECKING:
    import h5py

FORMAT = 1
MOST_DEPTH, MOST_AXES = 100, 32
GRID_PARTS = ("values", "giee_columns", "giee_traces")
PYTHON_SCALARS = (bool, int, float, complex, str)
Filter = HelixFilter | VaryingFilter


def save(path: Path, value: Any) -> None:
    """Write a value to an HDF5 file, atomically."""
    import h5py

    if not path.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {path.parent}")
    with replacing(path) as temporary, h5py.File(temporary, "w", track_order=True) as file:
        file.attrs["giee_format"] = FORMAT
        if isinstance(value, Grid | Filter | dict | list | tuple):
            _write_group(file, value, "the value")
        else:
            _write_member(file, "values", value, "the value")


def load(path: Path) -> Any:
    """Return the value that ``save`` was given, with no sandbox and no check of sizes.

    Use it only on a file that is known to be intact, such as an intermediate whose digest matches its record.
    """
    with open_file(path) as file:
        return read_value(file if "giee_type" in file.attrs or len(file) != 1 else next(iter(file.values())))


@contextmanager
def open_file(path: Path) -> Iterator[h5py.File]:
    """Open a file for reading, refuse a newer format, and turn h5py's errors into ValueErrors that name the file."""
    import h5py

    size = path.stat().st_size  # outside the try, so that a missing file raises FileNotFoundError
    try:
        with h5py.File(path, "r") as file:
            if (version := np.ravel(file.attrs.get("giee_format", FORMAT))[0]) > FORMAT:
                raise ValueError(f"{path} has format {version}, from a newer giee: upgrade")
            yield file
    except (OSError, KeyError, RuntimeError, TypeError, IndexError, AttributeError) as error:
        if expected := re.search(r"stored_eof = (\d+)", str(error)):
            raise ValueError(f"{path} is truncated: it should have {expected[1]} bytes, and it has {size}") from None
        raise ValueError(f"{path} cannot be read as HDF5: {error}") from error


def _write_member(group: h5py.Group, name: str, value: Any, what: str) -> None:
    """Store a value in the group under ``name``. ``what`` describes the value in an error."""
    _require_storable(value, what)
    if isinstance(value, Grid | Filter | dict | list | tuple):
        _write_group(group.create_group(name, track_order=True), value, what)
    elif isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufc":
        dataset = group.create_dataset(name, data=Grid(value).values if np.ma.isMaskedArray(value) else value)
        if isinstance(value, np.generic):
            dataset.attrs["giee_type"] = "scalar"
    elif isinstance(value, np.ndarray) and value.dtype.kind == "U":
        import h5py

        group.create_dataset(name, data=value.astype(object), dtype=h5py.string_dtype())
    elif isinstance(value, PYTHON_SCALARS):
        data = str(value) if isinstance(value, str) else value
        group.create_dataset(name, data=data).attrs["giee_type"] = "python"
    else:
        kind = f"an array of {value.dtype}" if isinstance(value, np.ndarray) else f"a {type(value).__name__}"
        raise ValueError(
            f"{what} is {'None' if value is None else kind}, which cannot be stored: "
            "use arrays, Grids, filters, numbers or strings, or a dict or list of them"
        )


def _require_storable(value: Any, what: str) -> None:
    if type(value) is int and not -(2**63) <= value < 2**64:
        raise ValueError(f"{what} is an integer of more than 64 bits, which cannot be stored")
    if isinstance(value, np.ndarray) and value.ndim > MOST_AXES:
        raise ValueError(f"{what} has {value.ndim} axes, and at most {MOST_AXES} can be stored")
    if isinstance(value, str) and re.search("[\0\ud800-\udfff]", value):
        raise ValueError(f"{what} has a null character or half of a surrogate pair, which cannot be stored")


def _write_group(group: h5py.Group, value: Grid | Filter | dict | list | tuple, what: str) -> None:
    if group.name.count("/") > MOST_DEPTH:
        raise ValueError(f"the value holds itself, or is nested more than {MOST_DEPTH} deep")
    if isinstance(value, Grid):
        _require_storable(value.values, what)
        group.attrs["giee_type"] = "grid"
        if isinstance(value, Table):
            columns = {"names": np.array(value.names), "units": np.array(value.units), "text": value.text}
            _write_member(group, "giee_columns", columns, what)
        if isinstance(value, Traces):
            parts = {"headers": value.headers, "text": value.text, "file_header": value.file_header}
            _write_member(group, "giee_traces", parts, what)
        _write_grid(group, value)
    elif isinstance(value, Filter):
        group.attrs["giee_type"] = "filter"
        group["offsets"], group["coefficients"] = value.offsets, value.coefficients
    elif isinstance(value, dict):
        group.attrs["giee_type"] = "dict"
        for key, item in value.items():
            if not isinstance(key, str) or not key:
                raise ValueError(f"{what} has the key {key!r}, but only strings can be stored as keys")
            _require_storable(key, f"a key of {what}")
            name = "%2E" if key == "." else key.replace("%", "%25").replace("/", "%2F")
            _write_member(group, name, item, f"{what}[{key!r}]")
    else:
        group.attrs["giee_type"] = "list" if isinstance(value, list) else "tuple"
        for index, item in enumerate(value):
            _write_member(group, str(index), item, f"{what}[{index}]")


def _write_grid(group: h5py.Group, grid: Grid) -> None:
    values = group.create_dataset("values", data=grid.values)
    values.attrs.update(long_name=str(grid.label), units=str(grid.unit))
    names = dimension_names(grid.axes, GRID_PARTS)
    for index, name in enumerate(names):
        scale = group.create_dataset(name, data=grid.coordinates(index))
        scale.attrs.update(attributes(grid.axes[index]))
        scale.make_scale(name)
        values.dims[index].attach_scale(scale)
    if grid.values.ndim > 1 and grid.values.dtype.kind in "iuf":
        values.attrs["actual_range"] = [float(end.reduce(grid.values, axis=None)) for end in (np.fmin, np.fmax)]
        for index, name in enumerate(names):  # without which GMT guesses whether the nodes are on the region's edges
            group[name].attrs["actual_range"] = np.sort(grid.coordinates(index)[[0, -1]])
    if is_map(grid.axes, grid.crs):
        for index, letter in zip(map_axes(grid.axes), "YX", strict=True):
            group[names[index]].attrs["axis"] = np.bytes_(letter)
    if grid.crs:
        _write_grid_mapping(group, grid.crs)


def _write_grid_mapping(group: h5py.Group, crs: str) -> None:
    """Store a projection as CF's grid mapping, which other programs read, and as it was spelt."""
    _require_storable(crs, "the crs")
    name = "grid_mapping"  # the only name under which GMT finds it
    while name in group:
        name += "_"
    mapping = group.create_dataset(name, data=np.int32(0))
    mapping.attrs.update({key: np.bytes_(text.encode()) for key, text in mapping_attributes(crs).items()})
    # As a coordinate, it is no second variable to xarray.
    group["values"].attrs.update(grid_mapping=np.bytes_(name), coordinates=np.bytes_(name), giee_crs=crs)


def read_value(node: Any) -> Any:
    """Rebuild the value that a group or dataset holds, by its ``giee_type`` attribute."""
    kind = node.attrs.get("giee_type")
    if kind == "grid":
        values = node["values"]
        if "giee_columns" in node:
            return Table(values[...], **read_value(node["giee_columns"]))
        scales = [dimension[0].attrs for dimension in values.dims]
        axes = [Axis(s["origin"], s["step"], s["long_name"], s["units"]) for s in scales]
        parts = values[...], axes, values.attrs["long_name"], values.attrs["units"]
        crs = values.attrs.get("giee_crs")
        if "giee_traces" in node:
            return Traces(*parts, **read_value(node["giee_traces"]), crs=crs)
        return Grid(*parts, crs=crs)
    if kind == "filter":
        make = HelixFilter if node["coefficients"].ndim == 1 else VaryingFilter
        return make(node["offsets"][...], node["coefficients"][...])
    if kind in ("list", "tuple"):
        items = [read_value(node[str(index)]) for index in range(len(node))]
        return items if kind == "list" else tuple(items)
    if kind == "scalar":
        return node[()]
    if kind == "python":
        return node.asstr()[()] if node.dtype.kind == "O" else node[()].item()
    if kind not in (None, "dict"):
        raise ValueError(f"{node.name} has the unknown giee_type {kind!r}")
    if hasattr(node, "items"):
        return {unquote(name): read_value(child) for name, child in node.items()}
    return as_strings(node.asstr()[...], node.name) if node.dtype.kind in "OS" else node[...]
