"""Gridding: fitting a map to scattered soundings."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from giee._capacity import require_mesh
from giee._checks import Array, ShapeLike, as_finite, as_floats, as_number
from giee.grids.grid import Grid, Mesh
from giee.imaging.maps import sphere
from giee.imaging.maps.fitting import fit_map
from giee.operators.sampling import EDGE

LEAST_BYTES_PER_NODE = 128
LEAST_MARKER, MARKER_RATIO = 9e29, 1e15  # a value this large, and this many times every other, marks no data
STRAYS, MOST_STRETCH = 1, 10  # warn if this percentage of the points, at each end, widens the map this many times
MOST_ASPECT = 4.0  # cells that are longer than this on the ground are fitted as if they were not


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
    max_distance: float | None = None,
    geographic: bool = False,
) -> Grid:
    """Fit a smooth map to values at scattered points.

    The map m is a thin plate under tension, fitted to convergence: 0 ≈ G m + e − z, as in section 6.6, where G
    interpolates and e is the drift. A point with a NaN, or outside the region, is left out.

    Args:
        x: each point's coordinate along the map's last axis, such as its easting.
        y: each point's other coordinate. Without ``shape``, it should have the unit of x.
        z: the real value at each point, in any unit.
        shape: (ny, nx), the number of nodes. By default the cells are square, and about as many as the points.
        region: (west, east, south, north), where the first and last nodes lie, in the units of x and y. By default it
            is the points' bounds.
        robust: leave out spikes, which are points whose misfit their neighbours do not share, and suit the plate to the
            data. Without it the plate is uniform, and the map is linear in z.
        drift: also fit e, an error that varies slowly from each point to the next, so that a ship's tracks do not show.
            The points must be in the order of the survey.
        smoothing: a factor, with no unit, on the length over which the data are averaged, down to a fifth of a cell.
        max_distance: nodes further than this from every point that was used are NaN. It has the unit of y, so with
            ``geographic`` it is in degrees of arc, of 111 km each.
        geographic: x and y are longitude and latitude, in degrees. Distances are then those on the ground, and a survey
            or a region may cross 180°.

    Returns:
        A Grid on (y, x), with values in the unit of z.

    >>> x, y = np.random.default_rng(0).uniform(0, 1, (2, 400))
    >>> grid(x, y, 1 + x + 2 * y, shape=(2, 3), region=(0, 1, 0, 1)).values.round(1)
    array([[1. , 1.5, 2. ],
           [3. , 3.5, 4. ]])
    """
    return grid_and_count(x, y, z, shape, region, robust, drift, smoothing, max_distance, geographic)[0]


class Counts(NamedTuple):
    """What became of the points."""

    used: int
    missing: int
    outside: int
    spikes: int  # of those used


def grid_and_count(
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike,
    shape: ShapeLike | None,
    region: Sequence[float] | None,
    robust: bool,
    drift: bool,
    smoothing: float,
    max_distance: float | None,
    geographic: bool,
) -> tuple[Grid, Counts]:
    """Do as ``grid`` does, and count the points."""
    smoothing = as_number(smoothing, "smoothing", above=0)
    reach = None if max_distance is None else as_number(max_distance, "max_distance", above=0)
    points, values = _complete_points(x, y, z)
    edges = None if region is None else as_finite(region, "region").astype(np.float64)
    if edges is not None and edges.shape != (4,):
        raise ValueError(f"region must be (west, east, south, north), not {region!r}")
    if geographic:
        points, edges = sphere.in_one_piece(points, edges)
    mesh = _choose_mesh(points, shape, edges, geographic)
    require_mesh(mesh.shape, LEAST_BYTES_PER_NODE)
    places, last = mesh.locate(points), np.subtract(mesh.shape, 1)
    inside = ((places >= -EDGE) & (places <= last + EDGE)).all(axis=1)
    if not inside.any():
        raise ValueError(f"none of the {len(points)} points lies in the region {region}")
    is_far = False if reach is None else _is_far(mesh, points[inside], reach, geographic)
    places, values = np.clip(places[inside], 0, last), values[inside]
    del points
    sides = _ground_sides(mesh) if geographic else np.ones(2)
    surface, spikes = fit_map(mesh.shape, sides, places, values.astype(np.float64), robust, drift, smoothing)
    if not np.abs(surface).max() <= np.finfo(values.dtype).max:
        raise ValueError(f"the map goes beyond the range of {values.dtype}: give z in a larger unit")
    counts = Counts(len(values), np.size(z) - inside.size, inside.size - len(values), spikes)
    return mesh.holding(np.where(is_far, np.nan, surface).astype(values.dtype)), counts


def _complete_points(x: ArrayLike, y: ArrayLike, z: ArrayLike) -> tuple[Array, Array]:
    """Return the rows (x, y) and the values of the points that have no NaN, and no marker for it."""
    columns = [as_floats(column, name) for name, column in zip("xyz", (x, y, z), strict=True)]
    if len({column.shape for column in columns}) > 1:
        raise ValueError(f"x, y and z must have one shape, not {', '.join(str(c.shape) for c in columns)}")
    for name, column in zip("xyz", columns, strict=True):
        if column.dtype.kind == "c" or np.isinf(column).any():
            raise ValueError(f"{name} must be real and not infinite")
    is_whole = ~np.isnan(columns).any(axis=0)
    is_whole &= ~_is_marker(np.where(is_whole, columns[2], 0))
    if not is_whole.any():
        raise ValueError("there is nothing to grid: every point is missing (NaN), or there are none")
    return np.column_stack([column[is_whole] for column in columns[:2]]).astype(np.float64), columns[2][is_whole]


def _is_marker(values: Array) -> Array:
    """Find values such as Surfer's 1.70141e38, of which a patch would ruin the whole map, and warn of them."""
    sizes = np.abs(values)
    is_huge = sizes >= LEAST_MARKER
    if not is_huge.any() or not 0 < sizes[~is_huge].max(initial=0) < sizes[is_huge].min() / MARKER_RATIO:
        return np.zeros_like(is_huge)
    warnings.warn(f"{is_huge.sum()} values such as {values[is_huge][0]:g} are taken to be missing", stacklevel=5)
    return is_huge


def _warn_of_strays(points: Array) -> None:
    """Warn if a few distant points, such as a lost fix at (0, 0), leave the survey a small corner of the map."""
    low, high = np.percentile(points, [STRAYS, 100 - STRAYS], axis=0, method="nearest")
    if (high > low).all() and (np.ptp(points, axis=0) > MOST_STRETCH * (high - low)).any():
        region = ", ".join(f"{edge:.8g}" for pair in zip(low, high, strict=True) for edge in pair)
        warnings.warn(f"a few distant points stretch the map; nearly all lie in the region ({region})", stacklevel=5)


def _choose_mesh(points: Array, shape: ShapeLike | None, edges: Array | None, geographic: bool) -> Mesh:
    if edges is None:
        if not np.ptp(points, axis=0).all():
            raise ValueError("the points all have one x or one y, so they bound no region; give region=")
        _warn_of_strays(points)
        edges = np.column_stack([points.min(axis=0), points.max(axis=0)]).ravel()
    region = edges.tolist()
    if shape is None:
        height, width = (axis.step for axis in Mesh.spanning(region, (2, 2)).axes)
        width *= math.cos(math.radians(edges[2:].mean())) if geographic else 1
        rows = min(max(math.sqrt(len(points) * height / width), 1), len(points))
        shape = round(rows) + 1, round(len(points) / rows) + 1
    return Mesh.spanning(region, shape)


def _ground_sides(mesh: Mesh) -> Array:
    """Return the height and the width of a cell at the map's middle latitude, scaled to make its area 1."""
    aspect = mesh.axes[0].step / (mesh.axes[1].step * math.cos(math.radians(mesh.coordinates(0).mean())))
    return np.clip(aspect, 1 / MOST_ASPECT, MOST_ASPECT) ** np.array([0.5, -0.5])


def _is_far(mesh: Mesh, points: Array, reach: float, geographic: bool) -> Array:
    """Mark the nodes that are further than ``reach`` from every point."""
    from scipy.spatial import cKDTree

    nodes = np.stack(np.meshgrid(mesh.coordinates(1), mesh.coordinates(0)), axis=-1)
    if geographic:
        nodes, points, radius = sphere.unit_vectors(nodes), sphere.unit_vectors(points), sphere.chord(reach)
    else:
        nodes, points, radius = (nodes - points[0]) / reach, (points - points[0]) / reach, 1.0
    is_far = np.isinf(cKDTree(points).query(nodes, distance_upper_bound=radius * (1 + 1e-9))[0])
    if is_far.all():
        raise ValueError(
            f"no node is within max_distance={reach:g} of a point; the rows are {mesh.axes[0].step:g} apart"
        )
    return is_far
