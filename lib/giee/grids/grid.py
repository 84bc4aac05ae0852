"""Regular meshes, and the values on them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from giee._capacity import require_mesh
from giee._checks import Array, Shape, ShapeLike, as_finite, as_floats, as_shape, require_shape
from giee.grids.axis import Axis, sample_coordinates, slice_axis
from giee.grids.coordinates import from_data_array, to_data_array
from giee.grids.display import as_png


@dataclass(frozen=True, init=False)
class Mesh:
    """A shape with an ``Axis`` for each of its axes, in NumPy's order: a Grid without values.

    A mesh is refused if even single-precision values on it would not fit in memory.
    """

    shape: Shape
    axes: tuple[Axis, ...]

    def __init__(self, shape: ShapeLike, axes: Sequence[Axis] | None = None) -> None:
        object.__setattr__(self, "shape", as_shape(shape))
        object.__setattr__(self, "axes", _as_axes(axes, self.shape))
        require_mesh(self.shape, 4)

    @classmethod
    def spanning(cls, region: Sequence[float], shape: ShapeLike, unit: str = "") -> Mesh:
        """The (ny, nx) mesh whose first and last nodes lie on the edges of (west, east, south, north)."""
        sizes, edges = as_shape(shape), as_finite(region, "region")
        if len(sizes) != 2 or min(sizes) < 2:
            raise ValueError(f"shape must be (ny, nx) with at least two nodes each way, not {shape!r}")
        if edges.shape != (4,) or not (edges[0] < edges[1] and edges[2] < edges[3]):
            raise ValueError(f"region must be (west, east, south, north), increasing in pairs, not {region!r}")
        (west, east, south, north), (ny, nx) = edges.tolist(), sizes
        y = Axis(south, (north - south) / (ny - 1), "y", unit)
        return cls(sizes, (y, Axis(west, (east - west) / (nx - 1), "x", unit)))

    def coordinates(self, axis: int) -> Array:
        """Where the nodes lie along one axis."""
        return sample_coordinates(self.axes[axis], self.shape[axis])

    def locate(self, points: ArrayLike) -> Array:
        """Fractional indices, in NumPy's order, of points given as rows (x, y, …)."""
        rows = as_finite(points, "points").astype(np.float64)
        if rows.ndim == 1 and len(self.shape) == 1:
            rows = rows[:, None]
        if rows.ndim != 2 or rows.shape[1] != len(self.shape) or not len(rows):
            raise ValueError(f"points has shape {rows.shape}, but shape (n, {len(self.shape)}) is needed")
        return (rows[:, ::-1] - [axis.origin for axis in self.axes]) / [axis.step for axis in self.axes]

    def holding(self, values: ArrayLike, label: str = "", unit: str = "") -> Grid:
        """A Grid of these values on this mesh."""
        require_shape(np.asarray(values), self.shape, "values")
        return Grid(values, self.axes, label, unit)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Grid:
    """An array with an ``Axis`` for each of its axes, and the label and unit of its values.

    >>> trace = Grid([0.0, 1.0, 0.0], [Axis(0.0, 0.004, "time", "s")])
    >>> trace.coordinates(0)
    array([0.   , 0.004, 0.008])
    """

    values: Array
    axes: tuple[Axis, ...]
    label: str
    unit: str

    def __init__(self, values: ArrayLike, axes: Sequence[Axis] | None = None, label: str = "", unit: str = "") -> None:
        array = np.asarray(values)
        if array.dtype.kind not in "biufc" or type(values).__name__ == "MaskedArray":
            array = as_floats(values, "a Grid's values")
        object.__setattr__(self, "values", array)
        object.__setattr__(self, "axes", _as_axes(axes, as_shape(array.shape, "a Grid's shape")))
        object.__setattr__(self, "label", label)
        object.__setattr__(self, "unit", unit)

    @property
    def shape(self) -> Shape:
        return self.values.shape

    @property
    def mesh(self) -> Mesh:
        mesh = object.__new__(Mesh)  # with no check of its size: the values exist, if only as bytes or on disk
        vars(mesh).update(shape=self.shape, axes=self.axes)
        return mesh

    def coordinates(self, axis: int) -> Array:
        """Where the samples lie along one axis."""
        return self.mesh.coordinates(axis)

    def with_values(self, values: ArrayLike) -> Grid:
        """Other values of the same quantity on the same mesh."""
        return self.mesh.holding(values, self.label, self.unit)

    def __getitem__(self, index: Any) -> Grid:
        """A window, by slices and integers, that keeps its coordinates: ``grid[::4, 10:20]``."""
        parts = index if isinstance(index, tuple) else (index,)
        if not all(isinstance(part, slice | int | np.integer) for part in parts):
            raise ValueError("a Grid is indexed by slices and integers; for anything else, index its .values")
        values, axes = self.values[parts], []
        if values.ndim == 0:
            raise ValueError("a Grid's window keeps at least one axis; for one sample, index its .values")
        for size, axis, part in zip(self.shape, self.axes, parts + (slice(None),) * len(self.axes), strict=False):
            if isinstance(part, slice):
                axes.append(slice_axis(axis, size, part))
        return Grid(values, axes, self.label, self.unit)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype, copy=copy)

    def to_xarray(self) -> Any:
        """An ``xarray.DataArray`` of the same values, with their coordinates, labels and units."""
        return to_data_array(self.values, self.axes, self.label, self.unit)

    @staticmethod
    def from_xarray(array: Any) -> Grid:
        """The Grid of an ``xarray.DataArray`` whose coordinates are evenly spaced."""
        return Grid(*from_data_array(array))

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
