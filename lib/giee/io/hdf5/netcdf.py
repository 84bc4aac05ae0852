"""Reading other programs' HDF5 files by netCDF's conventions, with dimension scales as their coordinates."""

from pathlib import Path
from typing import Any

import h5py

from giee._checks import Array
from giee.grids.coordinates import text_attribute
from giee.grids.strings import as_strings
from giee.io.checks import to_native_order
from giee.io.netcdf.groups import Group, read_group
from giee.io.netcdf.variables import DEFAULT_FILLS, Variable, joined_characters, read_variable

NO_COORDINATES = "This is a netCDF dimension but not a netCDF variable"


def read(path: Path, node: Any, table: bool) -> Any:
    """Read a dataset of numbers as a Grid, and a group as a dict. A group with one member gives that member."""
    if isinstance(node, h5py.Dataset):
        return read_variable(path, _variable(path, node))
    return read_group(path, _group(path, node), table)


def _group(path: Path, group: h5py.Group) -> Group:
    members = {
        name: _group(path, item) if isinstance(item, h5py.Group) else _variable(path, item)
        for name, item in group.items()
        if not isinstance(item, h5py.Datatype) and not _is_bare_dimension(item)
    }
    return Group(members, group.attrs)


def _variable(path: Path, dataset: h5py.Dataset) -> Variable:
    # Older netCDF libraries leave no mark on the file, but they too give HDF5 their fill value.
    default_fill = DEFAULT_FILLS.get(dataset.dtype.str[1:])
    is_netcdf = "_NCProperties" in dataset.file.attrs or (
        default_fill is not None and dataset.fillvalue == default_fill
    )
    is_characters = is_netcdf and dataset.dtype == "S1" and dataset.shape is not None

    def load() -> Array:
        if dataset.is_virtual or dataset.external:
            raise ValueError(f"{path}: {dataset.name} keeps its samples in other files, which are not read")
        if is_characters:
            return joined_characters(dataset[...])
        if h5py.check_string_dtype(dataset.dtype):
            return as_strings(dataset.asstr(errors="replace")[()], dataset.name)
        if dataset.dtype.kind not in "biufc" or dataset.shape is None:
            raise ValueError(f"{path}: {dataset.name} holds {dataset.dtype}, and not numbers. member= chooses another")
        return to_native_order(dataset[...])

    def dimensions() -> list[tuple[str, Variable | None]]:
        if dataset.is_scale and dataset.ndim == 1:
            return [(dataset.name.rpartition("/")[2], None)]
        return [_dimension(path, dimension) for dimension in dataset.dims]

    def neighbour(name: str) -> Variable | None:
        for group in dataset.parent, dataset.file:
            if "/" not in name and isinstance(group.get(name, getlink=True), h5py.HardLink):
                return _variable(path, group[name]) if isinstance(group[name], h5py.Dataset) else None
        return None

    shape = (dataset.shape or ())[: -1 if is_characters else None]
    return Variable(
        dataset.name,
        shape,
        dataset.attrs,
        load,
        dimensions,
        neighbour,
        is_numeric=dataset.dtype.kind in "iuf",
        is_coordinate=dataset.is_scale,
        has_default_fill=is_netcdf,
    )


def _dimension(path: Path, dimension: Any) -> tuple[str, Variable | None]:
    if not len(dimension):
        return dimension.label, None
    scale = dimension[0]
    return scale.name.rpartition("/")[2], None if _is_bare_dimension(scale) else _variable(path, scale)


def _is_bare_dimension(node: Any) -> bool:
    return text_attribute(node.attrs, "NAME").startswith(NO_COORDINATES)
