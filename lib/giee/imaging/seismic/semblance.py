"""Measuring RMS velocity on a common-midpoint gather."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, as_count, as_finite, as_gappy, as_number, require_shape
from giee.grids.grid import Grid, Mesh
from giee.operators.smoothing import TriangleSmoothing
from giee.solvers.penalties import normalized

SHARPNESS = 6  # the power of the semblance whose centroid is picked


def velocity_scan(
    gather: Grid, velocities: Mesh, *, radius: int = 8, stretch: float = 1.5, least_fold: int = 6
) -> Grid:
    """Scan a common-midpoint gather for the RMS velocities that fit its reflections, as in the book's figure 5.3.

    The measure is the semblance ⟨(Σ d)²⟩ / ⟨n Σ d²⟩ of the n traces along each hyperbola t² = τ² + x² / v², where ⟨ ⟩
    is triangle smoothing over τ.

    Args:
        gather: a real Grid on (offset, time), with no NaN. A trace that is all zero is left out.
        velocities: a 1-D Mesh of the velocities to try, in the gather's unit of offset per unit of time.
        radius: the radius of the smoothing, in time samples.
        stretch: the mute. Samples whose t is more than this many times τ are left out.
        least_fold: n counts as at least this many traces, since a few agree too easily.

    Returns:
        The semblance, as a Grid on (v, τ). It is 1 where the traces agree, and about 1 / n in noise. It is NaN where
        the mute or the end of the record leaves fewer than two traces.

    >>> from giee import Axis
    >>> flat = Grid(np.ones((6, 50)))
    >>> velocity_scan(flat, Mesh(1, [Axis(origin=1.0)])).values[0, 25].round(6).item()
    1.0
    """
    if not isinstance(gather, Grid) or gather.values.ndim != 2 or gather.axes[1].step < 0:
        raise ValueError("gather must be a Grid of (offset, time), with time increasing")
    if not isinstance(velocities, Mesh) or len(velocities.shape) != 1 or velocities.coordinates(0).min() <= 0:
        raise ValueError("velocities must be a Mesh of one axis, with every velocity positive")
    traces, tau = _as_real(gather, "gather"), gather.coordinates(1)
    latest = np.minimum(as_number(stretch, "stretch", above=1) * tau, tau[-1])
    mesh = Mesh((*velocities.shape, tau.size), [*velocities.axes, gather.axes[1]])
    stack, energy, fold = np.zeros((3, *mesh.shape))
    for offset, trace in zip(gather.coordinates(0), traces / (np.abs(traces).max() or 1), strict=True):
        time = np.hypot(tau, offset / velocities.coordinates(0)[:, None])
        live = (time <= latest) & trace.any()
        corrected = live * np.interp(time, tau, trace)
        stack += corrected
        energy += corrected**2
        fold += live
    smooth = TriangleSmoothing(mesh.shape, (1, as_count(radius, "radius", 1)))
    total = smooth @ (np.maximum(fold, as_count(least_fold, "least_fold", 1)) * energy)
    if fold.max() < 2:
        raise ValueError("there is nothing to compare: fewer than two traces are neither zero nor muted throughout")
    has_energy = total > 1e-12 * total.max()  # running sums leave roundoff where there is no signal
    ratio = np.divide(smooth @ np.where(fold > 1, stack**2, 0), total, out=np.zeros(mesh.shape), where=has_energy)
    return mesh.holding(np.where(fold > 1, np.clip(ratio, 0, 1), np.nan), "semblance")


def pick_velocity(scan: Grid, guide: ArrayLike, width: float) -> tuple[Grid, Grid]:
    """Pick the RMS velocity at each time from a velocity scan.

    The pick is the centre of the semblance's peak in a corridor around a rough guide, which keeps it off multiples.

    Args:
        scan: semblance on (velocity, time), as from ``velocity_scan``.
        guide: a rough velocity for each time, in the unit of the scan's velocities.
        width: how far the corridor reaches on each side of the guide, in the same unit.

    Returns:
        Two Grids on the scan's time axis: the picked velocity, and the semblance at the pick, which measures its
        quality. Where the corridor is all zero, or partly NaN so that a peak could be seen from one side only, the
        pick is the guide and its quality is zero.

    >>> from giee import Axis
    >>> scan = Grid([[0.1], [0.8], [0.1], [0.9]], [Axis(origin=1.0), Axis()])
    >>> [grid.values.round(3).item() for grid in pick_velocity(scan, [2.3], 1.5)]
    [2.0, 0.8]
    """
    if not isinstance(scan, Grid) or scan.values.ndim != 2 or scan.axes[0].step < 0:
        raise ValueError("scan must be a Grid of (velocity, time), with velocity increasing")
    values, scanned = as_gappy(scan, None, "scan")
    semblance, trend, velocities = _as_real(values, "scan"), _as_real(guide, "guide"), scan.coordinates(0)
    require_shape(trend, scan.shape[1:], "guide")
    corridor = np.maximum(1 - ((velocities[:, None] - trend) / as_number(width, "width", above=0)) ** 4, 0)
    if not corridor.any(axis=0).all():
        raise ValueError(f"the guide strays more than width = {width} from every velocity of the scan")
    semblance *= (scanned | (corridor == 0)).all(axis=0)
    votes = (corridor * normalized(semblance)[0]) ** SHARPNESS
    total = votes.sum(axis=0)
    picks = np.divide(velocities @ votes, total, out=trend.copy(), where=total > 0)
    quality = [np.interp(pick, velocities, column) for pick, column in zip(picks, semblance.T, strict=True)]
    return Grid(picks, scan.axes[1:], "RMS velocity", scan.axes[0].unit), Grid(quality, scan.axes[1:], "semblance")


def _as_real(values: ArrayLike, what: str) -> Array:
    array = as_finite(values, what)
    if array.dtype.kind == "c":
        raise ValueError(f"{what} must be real")
    return array.astype(np.float64)
