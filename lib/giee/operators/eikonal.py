"""First arrivals from a point, in a velocity that varies."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from giee import kernels
from giee._checks import Array, as_finite
from giee.grids.grid import Grid

MOST_MAGNITUDE = 1e30  # a velocity or step within this factor of 1 leaves every product in a sweep finite


def traveltimes(velocity: Grid, source: ArrayLike) -> Grid:
    """Compute the time τ of the first arrival at each node, from the eikonal equation |∇τ| = 1 / velocity.

    The times are exact in a constant velocity. Otherwise their error is proportional to the grid's step, even beside
    the source.

    Args:
        velocity: a Grid of positive values on two increasing axes (x, z), in their unit per unit of time.
        source: the point (x, z), in the axes' unit, anywhere within the grid.

    Returns:
        A Grid of times on the velocity's mesh: in seconds, if the velocity is per second.

    >>> traveltimes(Grid(np.full((4, 5), 2.0)), (0, 0)).values[3]
    array([1.5       , 1.58113883, 1.80277564, 2.12132034, 2.5       ])
    """
    medium = Medium(velocity)
    if np.shape(source) != (2,):
        raise ValueError(f"source must be one point (x, z), not of shape {np.shape(source)}")
    times = Wavefront(medium, medium.inside(source, "source")).times
    return velocity.mesh.holding(times.astype(medium.precision), "traveltime")


class Medium:
    """A validated velocity on (x, z), held as its ``mesh``, ``steps`` and ``slowness``."""

    def __init__(self, velocity: Grid) -> None:
        if not isinstance(velocity, Grid):
            raise ValueError(f"velocity must be a Grid on the axes (x, z), not {type(velocity).__name__}")
        if len(velocity.shape) != 2 or min(velocity.shape) < 2 or any(axis.step < 0 for axis in velocity.axes):
            raise ValueError(f"velocity needs two increasing axes (x, z) of at least two nodes, not {velocity!r}")
        values = as_finite(velocity.values, "velocity")
        if values.dtype.kind == "c" or values.min() <= 0:
            raise ValueError(f"velocity must be real and positive, but its least value is {values.min():g}")
        self.steps = np.array([axis.step for axis in velocity.axes])
        sizes = [float(values.min()), float(values.max()), *self.steps]
        if min(sizes) < 1 / MOST_MAGNITUDE or max(sizes) > MOST_MAGNITUDE:
            raise ValueError(
                f"the velocity and its axes' steps must lie between {1 / MOST_MAGNITUDE:g} and {MOST_MAGNITUDE:g}"
            )
        for axis in velocity.axes:
            if abs(axis.origin) > 1e12 * axis.step:
                raise ValueError(f"a step of {axis.step:g} is lost in the roundoff of an origin of {axis.origin:g}")
        self.mesh, self.precision = velocity.mesh, values.dtype
        self.slowness = 1 / values.astype(np.float64)

    def inside(self, points: ArrayLike, what: str) -> Array:
        """Check that the points, whose last axis is (x, z), lie within the mesh, and return them as float64."""
        places = as_finite(points, what)
        if places.dtype.kind == "c" or places.shape[-1:] != (2,) or not places.size:
            raise ValueError(f"{what} must be real points (x, z), not {places.dtype} of shape {places.shape}")
        low, high = np.transpose([self.mesh.coordinates(axis)[[0, -1]] for axis in (0, 1)])
        slack = 1e-4 * self.steps
        is_outside = ((places < low - slack) | (places > high + slack)).any(axis=-1)
        if is_outside.any():
            x, z = places[is_outside][0]
            raise ValueError(
                f"{what} must lie within the velocity's mesh, where x runs from {low[0]:g} to {high[0]:g} "
                f"and z from {low[1]:g} to {high[1]:g}: ({x:g}, {z:g}) does not"
            )
        return np.clip(places.astype(np.float64), low, high)


class Wavefront:
    """The ``times`` from one point, its ``distance`` from each node, and the ``slowness`` at the point."""

    def __init__(self, medium: Medium, point: Array) -> None:
        x, z = (medium.mesh.coordinates(axis) - point[axis] for axis in (0, 1))
        self.distance = np.sqrt(x[:, None] ** 2 + z**2)
        across, down = (np.maximum(1 - np.abs(c) / step, 0) for c, step in zip((x, z), medium.steps, strict=True))
        self._shares = np.outer(across, down)
        self.slowness = float(np.vdot(self._shares, medium.slowness))
        # Differences are upwind only beyond a step from the source. Nearer than that, rays are straight.
        self._near = self.distance <= 1.01 * medium.steps.max()
        mean = np.where(self._near, (medium.slowness + self.slowness) / 2, medium.slowness.max())
        self._state = medium.slowness, x, z, self.distance, self._near, mean
        kernels.eikonal.sweep(self._state, np.ones(np.add(self.distance.shape, 2), bool))
        self.times = self.distance * mean

    def gradient(self, on_times: Array, on_slowness: float = 0.0) -> Array:
        """Return the gradient of Σ on_times × times + on_slowness × slowness with respect to the medium's slowness."""
        load = as_finite(on_times * self.distance, "the misfit's gradient")  # a NaN would make the kernel loop for ever
        gradient, latest_first = np.zeros_like(load), np.argsort(-self.times, axis=None, kind="stable")
        negligible = kernels.eikonal.TOLERANCE * np.abs(load).max()
        kernels.eikonal.pull_back(self._state, latest_first, negligible, load, gradient)
        half = np.where(self._near, load / 2, 0)
        return gradient + half + (half.sum() + on_slowness) * self._shares
