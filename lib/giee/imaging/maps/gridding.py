"""Gridding: fitting a map to scattered soundings."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from giee._capacity import require_mesh
from giee._checks import Array, ShapeLike, as_floats, as_number
from giee.grids.grid import Grid, Mesh
from giee.imaging.maps.drift import Drift
from giee.imaging.maps.surface import Plate, fit_surface
from giee.operators.sampling import EDGE, Interpolation
from giee.solvers.penalties import Hyperbolic

# Lengths, in units of the spacing of the data or of the nodes, whichever is larger.
SMOOTHING = 0.4  # the length over which the data are averaged
TENSION = 10  # the length beyond which the map levels off, and does not continue its slope
# The penalty's threshold is this percentile of the residuals, but at least this fraction of the data's range.
PERCENTILE = 75
LEAST_THRESHOLD = 0.003
NEIGHBOURS = 15
LEAST_BYTES_PER_NODE = 128


def grid(
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike,
    shape: ShapeLike | None = None,
    region: Sequence[float] | None = None,
    robust: bool = True,
    drift: bool = False,
    *,
    smoothing: float = 1.0,
) -> Grid:
    """Fit a smooth map to values at scattered points.

    The map m is a thin plate under a little tension, fitted to convergence: 0 ≈ G m + e − z, as in section 6.6, where G
    interpolates and e is the drift. A point with a NaN, or outside the region, is left out.

    Args:
        x: each point's coordinate along the map's last axis, such as its easting.
        y: each point's other coordinate. Without ``shape``, it should have the unit of x.
        z: the real value at each point, in any unit.
        shape: (ny, nx), the number of nodes. By default the cells are square, and about as many as the points.
        region: (west, east, south, north), where the first and last nodes lie, in the units of x and y. By default it
            is the points' bounds.
        robust: use the hyperbolic penalty, with a threshold found from the residuals, so that spikes do not show.
        drift: also fit e, an error that varies slowly from each point to the next, so that a ship's tracks do not show.
            The points must be in the order of the survey.
        smoothing: a factor, with no unit, on the length over which the data are averaged.

    Returns:
        A Grid on (y, x), with values in the unit of z.

    >>> x, y = np.random.default_rng(0).uniform(0, 1, (2, 400))
    >>> grid(x, y, 1 + x + 2 * y, shape=(2, 3), region=(0, 1, 0, 1)).values.round(1)
    array([[1. , 1.5, 2. ],
           [3. , 3.5, 4. ]])
    """
    points, values = _complete_points(x, y, z)
    mesh = _choose_mesh(points, shape, region)
    require_mesh(mesh.shape, LEAST_BYTES_PER_NODE)
    places, last = mesh.locate(points), np.subtract(mesh.shape, 1)
    inside = ((places >= -EDGE) & (places <= last + EDGE)).all(axis=1)
    if not inside.any():
        raise ValueError(f"none of the {len(points)} points lies in the region {region}")
    places, precise = np.clip(places[inside], 0, last), values[inside].astype(np.float64)
    level, relief = np.median(precise), _robust_range(points[inside], precise)
    del points
    if not relief:
        return mesh.holding(np.full(mesh.shape, level, values.dtype))
    if not drift:  # sorted by row, the points reuse the part of the map that is in the CPU's cache
        order = np.argsort(places[:, 0].astype(np.int64), kind="stable")
        places, precise = places[order], precise[order]

    density = _points_per_cell(Interpolation(Mesh(mesh.shape), places[:, ::-1]).H @ np.ones(len(precise)))
    spacing = max(1, density**-0.5)
    bending = density * (as_number(smoothing, "smoothing", above=0) * SMOOTHING * spacing) ** 4
    plate = Plate(mesh.shape, bending, stretching=bending / (TENSION * spacing) ** 2)
    penalty = Hyperbolic(LEAST_THRESHOLD, percentile=PERCENTILE) if robust else None
    precise = (precise - level) / relief
    surface = fit_surface(places, precise, plate, penalty, Drift(places, spacing) if drift else None)
    return mesh.holding((level + relief * surface).astype(values.dtype))


def _complete_points(x: ArrayLike, y: ArrayLike, z: ArrayLike) -> tuple[Array, Array]:
    """Return the rows (x, y) and the values of the points that have no NaN."""
    columns = [as_floats(column, name) for name, column in zip("xyz", (x, y, z), strict=True)]
    if len({column.shape for column in columns}) > 1:
        raise ValueError(f"x, y and z must have one shape, not {', '.join(str(c.shape) for c in columns)}")
    for name, column in zip("xyz", columns, strict=True):
        if column.dtype.kind == "c" or np.isinf(column).any():
            raise ValueError(f"{name} must be real and not infinite")
    is_whole = ~np.isnan(columns).any(axis=0)
    if not is_whole.any():
        raise ValueError("there is nothing to grid: every point is missing (NaN), or there are none")
    return np.column_stack([column[is_whole] for column in columns[:2]]).astype(np.float64), columns[2][is_whole]


def _choose_mesh(points: Array, shape: ShapeLike | None, region: Sequence[float] | None) -> Mesh:
    if region is None:
        if not np.ptp(points, axis=0).all():
            raise ValueError("the points all have one x or one y, so they bound no region; give region=")
        region = np.column_stack([points.min(axis=0), points.max(axis=0)]).ravel().tolist()
    if shape is None:
        height, width = (axis.step for axis in Mesh.spanning(region, (2, 2)).axes)
        rows = min(max(math.sqrt(len(points) * height / width), 1), len(points))
        shape = round(rows) + 1, round(len(points) / rows) + 1
    return Mesh.spanning(region, shape)


def _robust_range(points: Array, values: Array) -> float:
    """Estimate the range of the values without lone spikes.

    It spans the medians of groups of neighbouring points, and the 5th and 95th percentiles of all the values.
    """
    from scipy.spatial import cKDTree

    # A k-d tree's order keeps neighbours together.
    ordered = values[cKDTree(points, balanced_tree=False).indices]
    size = min(NEIGHBOURS, len(values))
    medians = np.median(ordered[: len(values) // size * size].reshape(-1, size), axis=1)
    return float(np.ptp([*medians, *np.percentile(values, [5, 95])]) or np.ptp(values))


def _points_per_cell(counts: Array) -> float:
    """Estimate the number of points per cell in the surveyed area, from the count at each node.

    Cells are merged into blocks until most occupied blocks hold several points. Those blocks are the surveyed area.
    """
    total, area = counts.sum(), 1.0
    while counts.size > 1 and np.median(counts[counts > 0]) < 4:
        for axis, size in enumerate(counts.shape):
            counts = np.add.reduceat(counts, np.arange(0, size, 2), axis)
            area *= size / counts.shape[axis]
    return float(total / (area * np.count_nonzero(counts)))
