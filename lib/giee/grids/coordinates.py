"""Grids to and from arrays that list their coordinates, as xarray's and netCDF's do."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from giee._checks import Array
from giee.grids.axis import Axis, sample_coordinates


def dimension_names(axes: Sequence[Axis], taken: tuple[str, ...] = ()) -> list[str]:
    names: list[str] = []
    for index, axis in enumerate(axes):
        name = axis.label if axis.label.isidentifier() else f"axis{index}"
        while name in (*names, *taken):
            name += "_"
        names.append(name)
    return names


def attributes(axis: Axis) -> dict[str, Any]:
    return {"origin": axis.origin, "step": axis.step, "long_name": str(axis.label), "units": str(axis.unit)}


def word(attrs: Mapping[str, Any], key: str, default: str = "") -> str:
    value = attrs.get(key, default)
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value) if isinstance(value, str) else ""


def as_axis(name: str, coordinates: Array, attrs: Mapping[str, Any]) -> Axis | None:
    """None unless the coordinates are evenly spaced numbers."""
    if coordinates.dtype.kind not in "iuf" or coordinates.ndim != 1 or not np.isfinite(coordinates).all():
        return None
    places, count = coordinates.astype(np.float64), np.arange(len(coordinates))
    label, unit = word(attrs, "long_name", name), word(attrs, "units")
    # A window or a shift leaves the attributes as they were, so they count only if they give these very places.
    origin, step = attrs.get("origin"), attrs.get("step")
    if isinstance(origin, float) and isinstance(step, float) and step and np.array_equal(origin + step * count, places):
        return Axis(origin, step, label, unit)
    first, last = (float(str(end)) for end in coordinates[[0, -1]])
    step = (last - first) / count[-1] if count[-1] else 1.0
    roundoff = 2 * float(np.spacing(np.abs(coordinates).max())) if coordinates.dtype.kind == "f" else 0
    is_even = np.abs(first + step * count - places).max() <= min(1e-3 * abs(step) + roundoff, abs(step) / 4)
    return Axis(first, step, label, unit) if step and is_even else None


def to_data_array(values: Array, axes: Sequence[Axis], label: str, unit: str) -> Any:
    import xarray

    names = dimension_names(axes)
    coordinates = {
        name: (name, sample_coordinates(axis, size), attributes(axis))
        for name, axis, size in zip(names, axes, values.shape, strict=True)
    }
    name = label if label.isidentifier() and label not in names else None
    return xarray.DataArray(values, coordinates, names, name, {"long_name": label, "units": unit})


def from_data_array(array: Any) -> tuple[Array, list[Axis], str, str]:
    if not hasattr(array, "dims") or not hasattr(array, "dtype"):
        raise ValueError(f"a {type(array).__name__} is not a DataArray; of a Dataset, give one variable")
    axes = []
    for name in array.dims:
        axis = Axis(label=str(name))
        if name in array.coords and array.size:
            if (even := as_axis(str(name), array[name].values, array[name].attrs)) is None:
                raise ValueError(
                    f"the coordinates of {name!r} are not evenly spaced numbers, as a Grid's are: "
                    f"interpolate, or number them with drop_vars({name!r})"
                )
            axis = even
        axes.append(axis)
    label = word(array.attrs, "long_name", str(array.name or ""))
    return array.values, axes, label, word(array.attrs, "units")
