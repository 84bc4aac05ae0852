"""Turning a map to the order in which rasters are stored, (band, y, x) from the north-west corner, and back."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from giee._checks import Array, Shape
from giee.grids.axis import Axis, slice_axis
from giee.grids.grid import Grid
from giee.grids.maps import map_axes
from giee.grids.projection import to_rasterio

METRES = {"m": 1.0, "km": 1000.0}


def north_up(grid: Grid) -> Grid:
    """Return a map of two or three axes as (band, y, x), with y falling and x rising, in its projection's unit."""
    places = map_axes(grid.axes)
    values = np.moveaxis(np.flip(grid.values, _reversed_axes(grid.axes)), places, (-2, -1))
    axes = north_up_axes(grid.axes, grid.shape, grid.crs)
    return Grid(values.reshape(-1, *values.shape[-2:]), [Axis(), *axes], grid.label, grid.unit, crs=grid.crs)


def north_up_axes(axes: Sequence[Axis], shape: Shape, crs: str | None) -> list[Axis]:
    """Return the y and x axes that ``north_up`` gives a map."""
    system = to_rasterio(crs) if crs else None
    result = []
    for place in map_axes(axes):
        axis = slice_axis(axes[place], shape[place], slice(None, None, -1 if place in _reversed_axes(axes) else 1))
        if system and system.is_projected and axis.unit in METRES:
            factor = METRES[axis.unit] / system.linear_units_factor[1]
            axis = replace(axis, origin=axis.origin * factor, step=axis.step * factor)
        result.append(axis)
    return result


def turned_back(bands: Array, axes: Sequence[Axis]) -> Array:
    """Undo ``north_up`` for the values of a map that had these axes."""
    values = np.moveaxis(bands if len(axes) == 3 else bands[0], (-2, -1), map_axes(axes))
    return np.ascontiguousarray(np.flip(values, _reversed_axes(axes)))


def _reversed_axes(axes: Sequence[Axis]) -> tuple[int, ...]:
    y, x = map_axes(axes)
    return (y,) * (axes[y].step > 0) + (x,) * (axes[x].step < 0)
