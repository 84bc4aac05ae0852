"""HDF5 that others wrote, read by netCDF's conventions: dimension scales, fill values and packing."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from giee._checks import Array
from giee.grids.axis import Axis
from giee.grids.coordinates import as_axis, word
from giee.grids.grid import Grid
from giee.grids.strings import as_strings
from giee.io.faults import native, warn

NO_COORDINATES = "This is a netCDF dimension but not a netCDF variable"
LINKS = ("coordinates", "grid_mapping", "bounds")  # attributes that name what only describes another dataset


def read(path: Path, node: Any) -> Any:
    """A Grid for each array of numbers, in a dict for each group. A group of one gives that one."""
    if isinstance(node, h5py.Dataset):
        return _dataset(path, node)
    members = dict(node.items())
    helpers = {name for item in (node, *members.values()) for key in LINKS for name in word(item.attrs, key).split()}
    wanted = [name for name, item in members.items() if name not in helpers and not getattr(item, "is_scale", False)]
    found = {
        name: read(path, members[name]) for name in wanted or members if not isinstance(members[name], h5py.Datatype)
    }
    return next(iter(found.values())) if len(found) == 1 else found


def _dataset(path: Path, dataset: h5py.Dataset) -> Any:
    if h5py.check_string_dtype(dataset.dtype):
        return as_strings(dataset.asstr(errors="replace")[()], dataset.name)[()]
    if dataset.dtype.kind not in "biufc" or dataset.shape is None:
        raise ValueError(f"{path}: {dataset.name} holds {dataset.dtype}, and not numbers. member= chooses another")
    values = _unpacked(dataset)
    if not values.ndim or not values.size:
        return values[()]
    axes = [_axis(path, dimension, size) for dimension, size in zip(dataset.dims, values.shape, strict=True)]
    name = dataset.name.rpartition("/")[2]
    label = word(dataset.attrs, "long_name", "" if name in ("values", "__xarray_dataarray_variable__") else name)
    return Grid(values, axes, label, word(dataset.attrs, "units"))


def _unpacked(dataset: h5py.Dataset) -> Array:
    values, attrs = native(dataset[...]), dataset.attrs
    gaps = np.isin(values, [gap for key in ("_FillValue", "missing_value") for gap in np.ravel(attrs.get(key, []))])
    if word(attrs, "dtype") == "bool":
        return values.astype(bool)
    if word(attrs, "_Unsigned") == "true" and values.dtype.kind == "i":
        values = values.view(f"u{values.itemsize}")
    if "scale_factor" in attrs or "add_offset" in attrs:
        scale, offset = np.ravel(attrs.get("scale_factor", 1))[0], np.ravel(attrs.get("add_offset", 0))[0]
        values = np.asarray(values * float(scale) + float(offset))
    return np.where(gaps, np.nan, values) if gaps.any() else values


def _axis(path: Path, dimension: Any, size: int) -> Axis:
    if not len(dimension):
        return Axis(label=dimension.label)
    scale = dimension[0]
    name = scale.name.rpartition("/")[2]
    if word(scale.attrs, "NAME").startswith(NO_COORDINATES):
        return Axis(label=name)
    is_numeric = scale.dtype.kind in "iuf" and scale.shape == (size,)
    if is_numeric and (axis := as_axis(name, _unpacked(scale), scale.attrs)):
        return axis
    warn(f"{path}: {name} is not evenly spaced numbers, so its axis counts samples. member={scale.name!r} reads it")
    return Axis(label=f"index of {name}")
