"""Regular meshes (Mesh), and arrays of values on them (Grid)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from giee._capacity import require_mesh
from giee._checks import Array, Shape, ShapeLike, as_finite, as_floats, as_shape, require_shape
from giee.grids.arithmetic import combined_unit, require_like_axes
from giee.grids.axis import Axis, sample_coordinates, slice_axis
from giee.grids.coordinates import crs_of_data_array, from_data_array, to_data_array
from giee.grids.display import as_png
from giee.grids.maps import map_axes
from giee.grids.projection import as_crs, combined_crs

ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}


@dataclass(frozen=True, init=False)
class Mesh:
    """A shape with an ``Axis`` for each dimension: a Grid without values.

    Args:
        shape: the number of nodes along each axis, in NumPy's order. One integer makes a 1-D mesh.
        axes: an ``Axis`` for each dimension, in the same order. By default each starts at 0 with a step of 1.

    Raises:
        ValueError: if even single-precision values on the mesh would not fit in memory.
    """

    shape: Shape
    axes: tuple[Axis, ...]
    _crs = None  # that of the Grid whose mesh this is

    def __init__(self, shape: ShapeLike, axes: Sequence[Axis] | None = None) -> None:
        object.__setattr__(self, "shape", as_shape(shape))
        object.__setattr__(self, "axes", _as_axes(axes, self.shape))
        require_mesh(self.shape, 4)

    @classmethod
    def spanning(cls, region: Sequence[float], shape: ShapeLike, unit: str = "") -> Mesh:
        """Make the 2-D mesh whose first and last nodes lie on the edges of a region.

        Args:
            region: (west, east, south, north), in ``unit``.
            shape: (ny, nx), the number of nodes each way, at least two.
            unit: the unit of both axes, such as "km".

        Returns:
            A Mesh with the axes "y" and "x".
        """
        sizes, edges = as_shape(shape), as_finite(region, "region")
        if len(sizes) != 2 or min(sizes) < 2:
            raise ValueError(f"shape must be (ny, nx) with at least two nodes each way, not {shape!r}")
        if edges.shape != (4,) or not (edges[0] < edges[1] and edges[2] < edges[3]):
            raise ValueError(f"region must be (west, east, south, north), increasing in pairs, not {region!r}")
        (west, east, south, north), (ny, nx) = edges.tolist(), sizes
        y = Axis(south, (north - south) / (ny - 1), "y", unit)
        return cls(sizes, (y, Axis(west, (east - west) / (nx - 1), "x", unit)))

    def coordinates(self, axis: int) -> Array:
        """Return the coordinates of the nodes along one axis.

        Args:
            axis: the index of the axis, in NumPy's order.

        Returns:
            A 1-D array, in the unit of that axis.
        """
        return sample_coordinates(self.axes[axis], self.shape[axis])

    def locate(self, points: ArrayLike) -> Array:
        """Convert the coordinates of points to fractional indices into the mesh.

        Args:
            points: a row (x, y, …) for each point, in the units of the axes. x runs along the last axis. For a 1-D
                mesh, a flat list will do.

        Returns:
            A row of indices for each point, in NumPy's order: (…, y, x). Points off the mesh are not clipped.
        """
        rows = as_finite(points, "points").astype(np.float64)
        if rows.ndim == 1 and len(self.shape) == 1:
            rows = rows[:, None]
        if rows.ndim != 2 or rows.shape[1] != len(self.shape) or not len(rows):
            raise ValueError(f"points has shape {rows.shape}, but shape (n, {len(self.shape)}) is needed")
        return (rows[:, ::-1] - [axis.origin for axis in self.axes]) / [axis.step for axis in self.axes]

    def holding(self, values: ArrayLike, label: str = "", unit: str = "") -> Grid:
        """Put values on this mesh.

        Args:
            values: an array of the mesh's shape.
            label: the name of the quantity, such as "depth".
            unit: the unit of the values, such as "m".

        Returns:
            A Grid with this mesh's axes. The mesh of a Grid also passes on that Grid's ``crs``.
        """
        require_shape(np.asarray(values), self.shape, "values")
        return Grid(values, self.axes, label, unit, crs=self._crs)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Grid:
    """An array with an ``Axis`` for each dimension, and the label and unit of its values.

    ``+ - * /`` with a Grid on like axes, or with a Python number or list, give a Grid of floats, and so does ``-grid``.
    Unlike axes are refused, as is a sum of unlike units. With a NumPy array or scalar on either side, NumPy does the
    arithmetic and returns an array, as its functions do; ``with_values`` puts that back on the axes.

    Args:
        values: an array of numbers, which is not copied. Missing is NaN, and a masked array's masked values become NaN.
        axes: an ``Axis`` for each dimension, in NumPy's order. By default each starts at 0 with a step of 1.
        label: the name of the quantity, such as "depth".
        unit: the unit of the values, such as "m".
        crs: a map's coordinate reference system: a code such as "EPSG:32633", WKT, a PROJ string, or a CRS of rasterio
            or pyproj. The attribute is text, or None. Arithmetic keeps it, and so does a window with both y and x.

    >>> trace = Grid([0.0, 1.0, 0.0], [Axis(0.0, 0.004, "time", "s")])
    >>> trace.coordinates(0)
    array([0.   , 0.004, 0.008])
    """

    values: Array
    axes: tuple[Axis, ...]
    label: str
    unit: str
    crs: str | None = None

    def __init__(
        self, values: ArrayLike, axes: Sequence[Axis] | None = None, label: str = "", unit: str = "", *, crs: Any = None
    ) -> None:
        array = np.asarray(values)
        if array.dtype.kind not in "biufc" or type(values).__name__ == "MaskedArray":
            array = as_floats(values, "a Grid's values")
        object.__setattr__(self, "values", array)
        object.__setattr__(self, "axes", _as_axes(axes, as_shape(array.shape, "a Grid's shape")))
        object.__setattr__(self, "label", label)
        object.__setattr__(self, "unit", unit)
        object.__setattr__(self, "crs", as_crs(crs))

    @property
    def shape(self) -> Shape:
        """The number of samples along each axis."""
        return self.values.shape

    @property
    def mesh(self) -> Mesh:
        """The Mesh of this Grid's shape and axes."""
        mesh = object.__new__(Mesh)  # skips the memory check: these values exist, perhaps as bytes or on disk
        vars(mesh).update(shape=self.shape, axes=self.axes)
        if self.crs:
            vars(mesh).update(_crs=self.crs)
        return mesh

    def coordinates(self, axis: int) -> Array:
        """Return the coordinates of the samples along one axis.

        Args:
            axis: the index of the axis, in NumPy's order.

        Returns:
            A 1-D array, in the unit of that axis.
        """
        return self.mesh.coordinates(axis)

    def with_values(self, values: ArrayLike) -> Grid:
        """Make a Grid like this one, with other values.

        Args:
            values: an array of this Grid's shape, in its unit.

        Returns:
            A Grid with the same axes, label, unit and ``crs``.
        """
        return self.mesh.holding(values, self.label, self.unit)

    def __getitem__(self, index: Any) -> Grid:
        """Return a window, chosen by slices and integers, that keeps its coordinates: ``grid[::4, 10:20]``."""
        parts = index if isinstance(index, tuple) else (index,)
        if not all(isinstance(part, slice | int | np.integer) for part in parts):
            raise ValueError("a Grid is indexed by slices and integers; for anything else, index its .values")
        values, axes = self.values[parts], []
        if values.ndim == 0:
            raise ValueError("a Grid's window keeps at least one axis; for one sample, index its .values")
        for size, axis, part in zip(self.shape, self.axes, parts + (slice(None),) * len(self.axes), strict=False):
            if isinstance(part, slice):
                axes.append(slice_axis(axis, size, part))
        dropped = {place for place, part in enumerate(parts) if not isinstance(part, slice)}
        crs = self.crs if self.crs and dropped.isdisjoint(map_axes(self.axes)) else None
        return Grid(values, axes, self.label, self.unit, crs=crs)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __add__(self, other: Any) -> Any:
        return self._arithmetic("+", other)

    def __radd__(self, other: Any) -> Any:
        return self._arithmetic("+", other, is_reflected=True)

    def __sub__(self, other: Any) -> Any:
        return self._arithmetic("-", other)

    def __rsub__(self, other: Any) -> Any:
        return self._arithmetic("-", other, is_reflected=True)

    def __mul__(self, other: Any) -> Any:
        return self._arithmetic("*", other)

    def __rmul__(self, other: Any) -> Any:
        return self._arithmetic("*", other, is_reflected=True)

    def __truediv__(self, other: Any) -> Any:
        return self._arithmetic("/", other)

    def __rtruediv__(self, other: Any) -> Any:
        return self._arithmetic("/", other, is_reflected=True)

    def __neg__(self) -> Grid:
        return self.with_values(-as_floats(self.values, "a Grid's values"))

    def _arithmetic(self, symbol: str, other: Any, is_reflected: bool = False) -> Any:
        if isinstance(other, np.generic) or not isinstance(other, Grid | int | float | complex | list | tuple):
            return NotImplemented
        if isinstance(other, Grid):
            require_like_axes((self.shape, other.shape), self.axes, other.axes)
        values = as_floats(self.values, "a Grid's values")  # integers would wrap around
        operand = other if isinstance(other, int | float | complex) else as_floats(other, "the other operand")
        if isinstance(other, list | tuple) and np.isrealobj(operand):
            operand = np.asarray(operand, values.real.dtype)
        result = self.with_values(ARITHMETIC[symbol](*((operand, values) if is_reflected else (values, operand))))
        if isinstance(other, Grid):
            vars(result).update(self._names_after(symbol, other), crs=combined_crs(self.crs, other.crs))
        elif is_reflected and symbol == "/":
            vars(result).update(self._names_of_reciprocal())
        return result

    def _names_after(self, symbol: str, other: Grid) -> dict[str, Any]:
        """Return the attributes that describe the values of ``self symbol other``."""
        is_same_quantity = symbol in "+-" and self.label == other.label
        label = self.label if is_same_quantity or not (other.label or other.unit) else ""
        return {"label": label, "unit": combined_unit(self.unit, symbol, other.unit)}

    def _names_of_reciprocal(self) -> dict[str, Any]:
        return {"label": "", "unit": combined_unit("", "/", self.unit)}

    def to_xarray(self) -> Any:
        """Convert to xarray, which must be installed.

        Returns:
            An ``xarray.DataArray`` of the same values, with their coordinates, labels and units. A ``crs`` becomes
            the coordinate ``spatial_ref``, as in rioxarray.
        """
        return to_data_array(self.values, self.axes, self.label, self.unit, self.crs)

    @staticmethod
    def from_xarray(array: Any) -> Grid:
        """Convert from xarray.

        Args:
            array: an ``xarray.DataArray`` whose coordinates are evenly spaced numbers. A dimension with no coordinates
                counts samples.

        Returns:
            A Grid of the same values. Labels and units come from the attributes ``long_name`` and ``units``, and
            ``crs`` from a coordinate that is a grid mapping.
        """
        return Grid(*from_data_array(array), crs=crs_of_data_array(array))

    def _repr_png_(self) -> bytes | None:
        return as_png(self.values, self.axes, self.label, self.unit)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.label or 'of'} {self.values.dtype} {self.shape} on {self.axes}>"


def _as_axes(axes: Sequence[Axis] | None, shape: Shape) -> tuple[Axis, ...]:
    if axes is None:
        return (Axis(),) * len(shape)
    if not isinstance(axes, Sequence) or len(axes) != len(shape) or not all(isinstance(a, Axis) for a in axes):
        raise ValueError(f"shape {shape} needs a list of {len(shape)} Axis objects, not {axes!r}")
    return tuple(axes)
