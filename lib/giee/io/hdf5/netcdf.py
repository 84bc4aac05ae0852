"""Reading other programs' HDF5 files by netCDF's conventions: dimension scales, fill values and packing."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from giee._checks import Array
from giee.grids.axis import Axis
from giee.grids.coordinates import axis_from_coordinates, text_attribute
from giee.grids.grid import Grid
from giee.grids.strings import as_strings
from giee.io.checks import to_native_order, warn

NO_COORDINATES = "This is a netCDF dimension but not a netCDF variable"
AUXILIARY_ATTRIBUTES = ("coordinates", "grid_mapping", "bounds")  # they name datasets that only describe another


def read(path: Path, node: Any) -> Any:
    """Read a dataset of numbers as a Grid, and a group as a dict. A group with one member gives that member."""
    if isinstance(node, h5py.Dataset):
        return _read_dataset(path, node)
    members = dict(node.items())
    auxiliary = {
        name
        for item in (node, *members.values())
        for key in AUXILIARY_ATTRIBUTES
        for name in text_attribute(item.attrs, key).split()
    }
    wanted = [name for name, item in members.items() if name not in auxiliary and not getattr(item, "is_scale", False)]
    found = {
        name: read(path, members[name]) for name in wanted or members if not isinstance(members[name], h5py.Datatype)
    }
    return next(iter(found.values())) if len(found) == 1 else found


def _read_dataset(path: Path, dataset: h5py.Dataset) -> Any:
    if h5py.check_string_dtype(dataset.dtype):
        return as_strings(dataset.asstr(errors="replace")[()], dataset.name)[()]
    if dataset.dtype.kind not in "biufc" or dataset.shape is None:
        raise ValueError(f"{path}: {dataset.name} holds {dataset.dtype}, and not numbers. member= chooses another")
    values = _decoded_values(dataset)
    if not values.ndim or not values.size:
        return values[()]
    axes = [_read_axis(path, dimension, size) for dimension, size in zip(dataset.dims, values.shape, strict=True)]
    name = dataset.name.rpartition("/")[2]
    label = text_attribute(
        dataset.attrs, "long_name", "" if name in ("values", "__xarray_dataarray_variable__") else name
    )
    return Grid(values, axes, label, text_attribute(dataset.attrs, "units"))


def _decoded_values(dataset: h5py.Dataset) -> Array:
    """Read a dataset's values, apply its scale and offset, and turn its fill values into NaN."""
    values, attrs = to_native_order(dataset[...]), dataset.attrs
    gaps = np.isin(values, [gap for key in ("_FillValue", "missing_value") for gap in np.ravel(attrs.get(key, []))])
    if text_attribute(attrs, "dtype") == "bool":
        return values.astype(bool)
    if text_attribute(attrs, "_Unsigned") == "true" and values.dtype.kind == "i":
        values = values.view(f"u{values.itemsize}")
    if "scale_factor" in attrs or "add_offset" in attrs:
        scale, offset = np.ravel(attrs.get("scale_factor", 1))[0], np.ravel(attrs.get("add_offset", 0))[0]
        values = np.asarray(values * float(scale) + float(offset))
    return np.where(gaps, np.nan, values) if gaps.any() else values


def _read_axis(path: Path, dimension: Any, size: int) -> Axis:
    if not len(dimension):
        return Axis(label=dimension.label)
    scale = dimension[0]
    name = scale.name.rpartition("/")[2]
    if text_attribute(scale.attrs, "NAME").startswith(NO_COORDINATES):
        return Axis(label=name)
    is_numeric = scale.dtype.kind in "iuf" and scale.shape == (size,)
    if is_numeric and (axis := axis_from_coordinates(name, _decoded_values(scale), scale.attrs)):
        return axis
    warn(f"{path}: {name} is not evenly spaced numbers, so its axis counts samples. member={scale.name!r} reads it")
    return Axis(label=f"index of {name}")
