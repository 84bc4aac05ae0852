"""Converting between an Axis and the arrays of coordinates, with attributes, that xarray and netCDF use."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from giee._checks import Array
from giee.grids.axis import Axis, sample_coordinates
from giee.grids.projection import crs_of_mapping, mapping_attributes


def dimension_names(axes: Sequence[Axis], taken: tuple[str, ...] = ()) -> list[str]:
    """Return a distinct identifier for each axis, made from its label if possible, and not among ``taken``."""
    names: list[str] = []
    for index, axis in enumerate(axes):
        name = axis.label if axis.label.isidentifier() else f"axis{index}"
        while name in (*names, *taken):
            name += "_"
        names.append(name)
    return names


def attributes(axis: Axis) -> dict[str, Any]:
    """Return the netCDF attributes from which an Axis can be rebuilt exactly."""
    return {"origin": axis.origin, "step": axis.step, "long_name": str(axis.label), "units": str(axis.unit)}


def text_attribute(attrs: Mapping[str, Any], key: str, default: str = "") -> str:
    """Return an attribute as a string: ``default`` if it is absent, and "" if it is not text."""
    value = attrs.get(key, default)
    if isinstance(value, np.ndarray) and value.size == 1:  # as netCDF-4 stores an attribute of the type string
        value = value.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value) if isinstance(value, str) else ""


def axis_from_coordinates(name: str, coordinates: Array, attrs: Mapping[str, Any]) -> Axis | None:
    """Return the Axis of these coordinates, or None if they are not evenly spaced numbers."""
    if coordinates.dtype.kind not in "iuf" or coordinates.ndim != 1 or not np.isfinite(coordinates).all():
        return None
    places, count = coordinates.astype(np.float64), np.arange(len(coordinates))
    label, unit = text_attribute(attrs, "long_name", name), text_attribute(attrs, "units")
    # xarray keeps attributes through a slice or a shift, so trust origin and step only if they give these coordinates.
    origin, step = attrs.get("origin"), attrs.get("step")
    if isinstance(origin, float) and isinstance(step, float) and step and np.array_equal(origin + step * count, places):
        return Axis(origin, step, label, unit)
    first, last = (float(str(end)) for end in coordinates[[0, -1]])
    step = (last - first) / count[-1] if count[-1] else 1.0
    roundoff = 2 * float(np.spacing(np.abs(coordinates).max())) if coordinates.dtype.kind == "f" else 0
    is_even = np.abs(first + step * count - places).max() <= min(1e-3 * abs(step) + roundoff, abs(step) / 4)
    return Axis(first, step, label, unit) if step and is_even else None


def to_data_array(values: Array, axes: Sequence[Axis], label: str, unit: str, crs: str | None) -> Any:
    """Build an ``xarray.DataArray`` from the parts of a Grid."""
    import xarray

    names = dimension_names(axes)
    coordinates: dict[str, Any] = {
        name: (name, sample_coordinates(axis, size), attributes(axis))
        for name, axis, size in zip(names, axes, values.shape, strict=True)
    }
    if crs:
        coordinates.setdefault("spatial_ref", ((), 0, mapping_attributes(crs)))
    name = label if label.isidentifier() and label not in coordinates else None
    return xarray.DataArray(values, coordinates, names, name, {"long_name": label, "units": unit})


def crs_of_attributes(attrs: Mapping[str, Any]) -> str | None:
    """Return the reference system that the attributes of a grid mapping state, if they do."""
    return crs_of_mapping({key.lower(): text_attribute(attrs, key) for key in attrs})


def crs_of_data_array(array: Any) -> str | None:
    """Return the reference system of an ``xarray.DataArray``, from a scalar coordinate that is a grid mapping."""
    return next(filter(None, (crs_of_attributes(each.attrs) for each in array.coords.values() if not each.ndim)), None)


def from_data_array(array: Any) -> tuple[Array, list[Axis], str, str]:
    """Return the values, axes, label and unit of an ``xarray.DataArray``."""
    if not hasattr(array, "dims") or not hasattr(array, "dtype"):
        raise ValueError(f"a {type(array).__name__} is not a DataArray; of a Dataset, give one variable")
    axes = []
    for name in array.dims:
        axis = Axis(label=str(name))
        if name in array.coords and array.size:
            if (even := axis_from_coordinates(str(name), array[name].values, array[name].attrs)) is None:
                raise ValueError(
                    f"the coordinates of {name!r} are not evenly spaced numbers, as a Grid's are: "
                    f"interpolate, or number them with drop_vars({name!r})"
                )
            axis = even
        axes.append(axis)
    label = text_attribute(array.attrs, "long_name", str(array.name or ""))
    return array.values, axes, label, text_attribute(array.attrs, "units")
