"""One netCDF variable, from either kind of file, and what its attributes mean: gaps, packing, axes and projection."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from giee._checks import Array, Shape
from giee.grids.axis import Axis
from giee.grids.coordinates import axis_from_coordinates, crs_of_attributes, text_attribute
from giee.grids.grid import Grid
from giee.grids.maps import map_axes
from giee.grids.missing import is_marked
from giee.io.checks import warn

# What the netCDF library leaves in samples that were never written. Bytes have too few values to give one up.
DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}
ROLE_MARKS = {
    "x": {"x", "longitude", "projection_x_coordinate", "degrees_east", "degree_east", "degrees_e", "degree_e"},
    "y": {"y", "latitude", "projection_y_coordinate", "degrees_north", "degree_north", "degrees_n", "degree_n"},
}
WGS84 = 6378137, 298.257223563  # its equatorial radius in metres, and its inverse flattening


@dataclass(frozen=True)
class Variable:
    """A variable whose samples are read only when they are needed.

    Args:
        name: what ``member=`` calls it.
        shape: its shape in the file.
        attrs: its attributes.
        load: returns its samples as they are stored, in this machine's byte order, or its strings.
        dimensions: returns the name of each dimension, with the variable of its coordinates if it has one.
        neighbour: returns the variable of a given name, or None.
        is_numeric: whether it holds real numbers.
        is_coordinate: whether it stands for a dimension.
        has_default_fill: whether its file is netCDF, and not merely HDF5.
    """

    name: str
    shape: Shape
    attrs: Mapping[str, Any]
    load: Callable[[], Array]
    dimensions: Callable[[], Sequence[tuple[str, Variable | None]]]
    neighbour: Callable[[str], Variable | None]
    is_numeric: bool
    is_coordinate: bool
    has_default_fill: bool

    def named_in(self, key: str) -> list[str]:
        """Return the names of variables that an attribute lists. Since CF 1.7, a grid mapping may be "crs: x y"."""
        return [word.rstrip(":") for word in text_attribute(self.attrs, key).split()]

    def numbers(self, key: str) -> Array:
        """Return an attribute's numbers, even if they are written as text. There are none if it is absent."""
        found = np.ravel(self.attrs.get(key, []))
        if found.dtype.kind in "iuf":
            return found
        words = text_attribute(self.attrs, key).replace(",", " ").split()
        try:
            return np.array([float(word.removesuffix("f")) for word in words])
        except ValueError:
            if key in ("scale_factor", "add_offset"):
                raise ValueError(f"the {key} of {self.name} is {' '.join(words)!r}, and not a number") from None
            return np.array([])


def read_variable(path: Path, variable: Variable) -> Any:
    """Read numbers as a Grid. Text, a lone number and an empty array stay bare."""
    values = decoded_values(variable)
    if values.dtype.kind == "U" or not values.ndim or not values.size:
        return values[()]
    dimensions = variable.dimensions()
    axes = [_axis(path, *pair, size) for pair, size in zip(dimensions, values.shape, strict=True)]
    axes = _with_roles(axes, [coordinate for _, coordinate in dimensions])
    name = variable.name.rpartition("/")[2]
    label = text_attribute(
        variable.attrs, "long_name", "" if name in ("values", "__xarray_dataarray_variable__") else name
    )
    crs = _crs(path, variable) if values.ndim > 1 else None
    return Grid(values, axes, label, text_attribute(variable.attrs, "units"), crs=crs)


def decoded_values(variable: Variable, *, checks_range: bool = True) -> Array:
    """Read a variable's values, apply its scale and offset, and turn fill values and invalid ones into NaN."""
    stored = variable.load()
    if stored.dtype.kind == "U":
        return stored
    if text_attribute(variable.attrs, "dtype") == "bool":
        return stored.astype(bool)
    packed = stored.view(f"u{stored.itemsize}") if _is_unsigned(variable, stored) else stored
    scale, offset = variable.numbers("scale_factor"), variable.numbers("add_offset")
    values = packed
    if scale.size or offset.size:
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.asarray(packed * float([*scale, 1][0]) + float([*offset, 0][0]))

    def like_packed(numbers: Array) -> Array:
        """Take negative integers as unsigned, if the samples are, whatever their own width and byte order."""
        if packed is stored or numbers.dtype.kind != "i":
            return numbers
        return np.where(numbers < 0, numbers.astype(packed.dtype), numbers.astype(np.uint64))

    markers = [each.item() for key in ("_FillValue", "missing_value") for each in like_packed(variable.numbers(key))]
    if variable.has_default_fill and "_FillValue" not in variable.attrs and packed is stored:
        markers += [fill for kind, fill in DEFAULT_FILLS.items() if stored.dtype == kind]
    gaps = np.zeros(stored.shape, bool)
    for marker in markers:
        gaps |= is_marked(packed, marker)
    if checks_range and packed.dtype.kind in "iuf":
        for limits, is_beyond in zip(_valid_range(variable, like_packed), (np.less, np.greater), strict=True):
            for limit in limits:
                gaps |= _is_invalid(variable, packed, values, limit, is_beyond)
    return np.where(gaps, np.nan, values) if gaps.any() else values


def joined_characters(characters: Array) -> Array:
    """Return the strings in an array of netCDF's type char, whose last axis runs along each string."""
    rows = np.ascontiguousarray(characters)
    if not rows.size:
        return np.full(rows.shape[:-1], "")
    return np.asarray(np.strings.decode(rows.view(f"S{rows.shape[-1]}")[..., 0], "utf-8", "replace"))


def _is_unsigned(variable: Variable, stored: Array) -> bool:
    """Classic netCDF has only signed types. An attribute marks the others, or for bytes a range beyond 127."""
    if stored.dtype.kind != "i":
        return False
    limits = variable.numbers("valid_range")
    is_wide = stored.itemsize == 1 and limits.dtype.kind == "i" and limits.tolist() == [0, 255]
    return is_wide or text_attribute(variable.attrs, "_Unsigned").lower() == "true"


def _valid_range(variable: Variable, convert: Callable[[Array], Array]) -> tuple[Array, Array]:
    """Return the lowest and the highest valid value, each as an array of one number or of none."""
    both = convert(variable.numbers("valid_range"))
    if both.size == 2 and both[0] <= both[1]:
        return both[:1], both[1:]
    return convert(variable.numbers("valid_min"))[:1], convert(variable.numbers("valid_max"))[:1]


def _is_invalid(variable: Variable, packed: Array, values: Array, limit: Any, is_beyond: np.ufunc) -> Array:
    """CF states a limit in the packed type, but many files of packed integers state it unpacked, as a float."""
    with np.errstate(over="ignore", invalid="ignore"):
        if values is not packed and packed.dtype.kind != "f" and limit.dtype.kind == "f":
            half_step = abs(float([*variable.numbers("scale_factor"), 1][0])) / 2
            return is_beyond(values, limit) & (np.abs(values - limit) > half_step)
        return is_beyond(packed, limit.item())


def _axis(path: Path, name: str, coordinate: Variable | None, size: int) -> Axis:
    if coordinate is None:
        return Axis(label=name)
    if coordinate.shape == (size,) and coordinate.is_numeric:
        # Longitudes often pass the range that they declare, and a coordinate is never missing.
        places = decoded_values(coordinate, checks_range=False)
        for each in places, _unrounded(places):
            if axis := axis_from_coordinates(name, each, coordinate.attrs):
                return axis
    warn(
        f"{path}: {name} is not evenly spaced numbers, so its axis counts samples. member={coordinate.name!r} reads it"
    )
    return Axis(label=f"index of {name}")


def _unrounded(places: Array) -> Array:
    """Return evenly spaced coordinates that give these once rounded to a few decimals, or else these as they are."""
    if places.dtype.kind != "f" or places.size < 3 or not np.isfinite(places).all() or np.abs(places).max() > 1e9:
        return places
    count, given = np.arange(places.size), places.astype(np.float64)
    step, origin = np.polyfit(count, given, 1)
    roundoff = float(np.spacing(np.abs(places).max()))
    for decimals in range(2, 9):
        if np.abs(given - given.round(decimals)).max() <= roundoff:
            even, last_digit = origin + step * count, 10.0**-decimals
            is_rounding = last_digit <= abs(step) / 5 and np.abs(even - given).max() <= 0.75 * last_digit + roundoff
            return even if is_rounding else places
    return places


def _with_roles(axes: list[Axis], coordinates: list[Variable | None]) -> list[Axis]:
    """Add "as x" and "as y" to labels that hide what CF's attributes say, if a writer would exchange the two."""
    roles = [_role(each.attrs) if each else "" for each in coordinates]
    if roles.count("x") != 1 or roles.count("y") != 1 or map_axes(axes) != (roles.index("x"), roles.index("y")):
        return axes
    return [replace(a, label=f"{a.label} as {role}") if role else a for a, role in zip(axes, roles, strict=True)]


def _role(attrs: Mapping[str, Any]) -> str:
    words = {text_attribute(attrs, key).lower() for key in ("axis", "standard_name", "units")}
    return next((role for role, marks in ROLE_MARKS.items() if words & marks), "")


def _crs(path: Path, variable: Variable) -> str | None:
    names = variable.named_in("grid_mapping")
    if not names or (mapping := variable.neighbour(names[0])) is None:
        return None
    if crs := crs_of_attributes(mapping.attrs):
        return crs
    kind = text_attribute(mapping.attrs, "grid_mapping_name")
    ellipsoid = [*mapping.numbers("semi_major_axis"), *mapping.numbers("inverse_flattening")]
    if kind == "latitude_longitude" and len(ellipsoid) == 2 and np.allclose(ellipsoid, WGS84, rtol=1e-9, atol=0):
        return "EPSG:4326"
    if kind not in ("", "latitude_longitude"):
        warn(f"{path}: the projection of {variable.name}, {kind}, has no WKT or EPSG code, so its crs is not kept")
    return None
