"""Putting a map's axes in the order that other programs assume, whatever their names: y, and then x."""

from dataclasses import replace

import numpy as np

from giee.grids.grid import Grid
from giee.grids.maps import is_map, map_axes


def is_x_first(grid: Grid) -> bool:
    """Tell whether a Grid is a map whose x comes before its y, as in (lon, lat)."""
    if type(grid) is not Grid or not is_map(grid.axes, grid.crs):
        return False
    y, x = map_axes(grid.axes)
    return x < y


def y_first(grid: Grid) -> Grid:
    """Return the Grid with its x and y exchanged if x comes first, and otherwise as it is."""
    if not is_x_first(grid):
        return grid
    (y, x), axes = map_axes(grid.axes), list(grid.axes)
    axes[x], axes[y] = axes[y], axes[x]
    return replace(grid, values=np.swapaxes(grid.values, y, x), axes=tuple(axes))
