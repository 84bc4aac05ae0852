"""Flattening layers by integrating their dips (section 2.5)."""

from __future__ import annotations

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, Shape, ShapeLike, as_count
from giee.grids.grid import Grid
from giee.imaging.division import smooth_divide
from giee.imaging.poisson import inverse_root_laplacian
from giee.imaging.seismic.dip_search import search_dips
from giee.imaging.seismic.dips import as_traces, derivatives_without_nan, scaled
from giee.imaging.seismic.missing_traces import interpolate_traces
from giee.operators.derivatives import Difference
from giee.operators.planewave import space_axis
from giee.operators.smoothing import TriangleSmoothing, per_axis

DAMPING = 0.1  # of the RMS time derivative: where the signal is weaker, flattening takes shorter steps
START_RADIUS = 3  # traces: the least smoothing of the first dips, since later steps cannot mend a skipped cycle
DOUBTFUL = 0.1  # the coherence at which a first dip counts half
PILOT_RADII = 8, 16, 32, 64  # traces
PILOT_SMOOTHING = 4  # traces: the least radius of a correction
LONGEST_STEP = 2  # samples, in one correction


@overload
def flatten(data: Grid, radius: ShapeLike | None = ..., niter: int = ...) -> tuple[Grid, Grid]: ...
@overload
def flatten(data: ArrayLike, radius: ShapeLike | None = ..., niter: int = ...) -> tuple[Array, Array]: ...
def flatten(
    data: Grid | ArrayLike, radius: ShapeLike | None = None, niter: int = 6
) -> tuple[Grid | Array, Grid | Array]:
    """Flatten the layers of a section or cube by shifting its samples in time: w(x, t) = d(x, t + τ).

    Each iteration measures the dips that remain and fits 0 ≈ ∇τ − dips (equation 2.80), so that each layer ends near
    its mean time. The first takes its dips from ``local_dips``, so they may be steep. Small errors in the dips add up
    over distance, so with a ``radius`` the traces are finally aligned with the mean of ever more of their neighbours.

    Args:
        data: a real section or cube, with time as the last axis. NaN samples are left out. Dips are carried across
            traces that are all NaN by ``interpolate_traces``.
        radius: the smoothing of the dips in samples, as for ``local_dips``. With it, τ varies smoothly with time too.
            By default each trace moves as a whole.
        niter: the number of iterations.

    Returns:
        The flattened data w and the shifts τ, both of the data's shape. For a Grid they are Grids, with τ in the unit
        of the last axis; otherwise they are arrays, with τ in samples. A sample of w that would come from a NaN, or
        from beyond the ends of its trace, is NaN.

    >>> pulses = np.exp(-((np.arange(30.0) - [[14], [15], [16]]) ** 2) / 8)
    >>> flat, shifts = flatten(pulses)
    >>> shifts[:, 0].round(3) + 0
    array([-1.,  0.,  1.])
    """
    given, exponent = scaled(as_traces(data))
    axes = [space_axis(axis, given.shape) for axis in range(max(given.ndim - 1, 1))]
    u = _with_dead_traces_filled(given)
    window = None if radius is None else per_axis(radius, u.shape, "radius")
    flat, shifts = u, np.zeros_like(u)
    for iteration in range(as_count(niter, "niter", 1)):
        measure = _remaining_dip if iteration else _first_dip
        shifts += _integrate([_as_differences(measure(flat, axis, window), axis, u.shape) for axis in axes])
        if window is not None:
            # Without this, successive iterations would stretch the noise until it too lay flat.
            shifts = _smooth_in_time(shifts, window[-1])
        flat = _shift_traces(u, shifts)
    if window is not None:
        for width in PILOT_RADII:
            shifts = _align_with_pilot(flat, shifts, width, window)
            flat = _shift_traces(u, shifts)
    if u is not given:
        flat = _shift_traces(given, shifts)
    limit = np.finfo(u.dtype).max
    with np.errstate(over="ignore"):
        flat = np.clip(np.ldexp(flat, exponent), -limit, limit)  # interpolation overshoots
    if not isinstance(data, Grid):
        return flat, shifts
    time = data.axes[-1]
    return data.with_values(flat), data.mesh.holding(shifts * time.step, "shift", time.unit)


def _with_dead_traces_filled(u: Array) -> Array:
    """Fill the traces that are all NaN, across which the dip would otherwise be taken as zero."""
    is_dead = np.isnan(u).all(axis=-1, keepdims=True)
    if u.ndim > 3 or not is_dead.any() or np.count_nonzero(~is_dead) < 2:
        return u
    return np.where(is_dead, interpolate_traces(np.where(is_dead, np.nan, np.nan_to_num(u))), u)


def _smooth_in_time(values: Array, radius: int) -> Array:
    return TriangleSmoothing(values.shape, (*[1] * (values.ndim - 1), radius)) @ values


def _first_dip(u: Array, axis: int, radius: Shape | None) -> Array:
    """Measure dips that may be steep, on each cell, or once for each pair of traces if there is no radius."""
    if radius is None:
        dip, coherence = search_dips(u, (*[1] * (u.ndim - 1), u.shape[-1]), axis, 2)
        total, weight = (x.mean(axis=-1, keepdims=True) for x in (coherence**2 * dip, coherence**2))
    else:
        dip, coherence = search_dips(u, (*(max(size, START_RADIUS) for size in radius[:-1]), radius[-1]), axis, 1)
        total, weight = (_smooth_in_time(x, radius[-1]) for x in (coherence**2 * dip, coherence**2))
    return np.asarray(total / np.maximum(weight, DOUBTFUL**2), u.dtype)


def _remaining_dip(u: Array, axis: int, radius: Shape | None) -> Array:
    """Measure gentle dips, on each cell, or once for each pair of traces if there is no radius."""
    across, down = derivatives_without_nan(u, axis)
    if radius is None:
        cross, power = (np.sum(x * down.astype(np.float64), axis=-1, keepdims=True) for x in (across, down))
        dip = smooth_divide(-cross, power).astype(u.dtype)
    else:
        dip = smooth_divide(-across, down, DAMPING * float(down.std(dtype=np.float64)), radius)
    return np.clip(dip, -u.shape[-1], u.shape[-1])


def _as_differences(dip: Array, axis: int, shape: Shape) -> Array:
    """Move dips from the cells to ``Difference``'s layout."""
    if dip.shape[-1] > 1:
        dip = np.concatenate([dip[..., :1], (dip[..., :-1] + dip[..., 1:]) / 2, dip[..., -1:]], axis=-1)
    return np.pad(dip, [(0, int(k == axis)) for k in range(len(shape))])


def _align_with_pilot(flat: Array, shifts: Array, width: int, radius: Shape) -> Array:
    """Correct the shifts by each trace's delay behind its pilot, which is the mean of the traces within ``width``.

    The correction is smooth across traces, since the dips between close ones are right already.
    """
    space = tuple(range(flat.ndim - 1))
    known = ~np.isnan(flat)
    average = TriangleSmoothing(flat.shape, (*[width] * len(space), 1))
    pilot = (average @ np.where(known, flat, 0)) / np.maximum(average @ known.astype(flat.dtype), 1e-6)
    slope, pilot_slope = np.gradient(flat, axis=-1), np.gradient(pilot, axis=-1)
    smooth = TriangleSmoothing(flat.shape, (*(max(size, PILOT_SMOOTHING) for size in radius[:-1]), radius[-1]))
    cross = (pilot - flat) * pilot_slope
    is_used = ~np.isnan(cross + slope)
    cross, power, pilot_power = (smooth @ np.where(is_used, x, 0) for x in (cross, slope**2, pilot_slope**2))
    power = np.sqrt(np.abs(power * pilot_power))
    delay = np.divide(cross, power + DAMPING**2 * power.mean(), out=np.zeros_like(cross), where=power > 0)
    delay = _smooth_in_time(np.clip(delay, -LONGEST_STEP, LONGEST_STEP), radius[-1])
    return np.asarray(shifts + delay - delay.mean(axis=space))


def _integrate(dips: list[Array]) -> Array:
    """Return the shifts τ, of zero mean at each time, whose differences best fit the dips along each space axis."""
    shape = dips[0].shape
    S = inverse_root_laplacian(shape, len(dips))
    return S @ (S.H @ sum(Difference(shape, axis).H @ dip for axis, dip in enumerate(dips)))


def _shift_traces(u: Array, shifts: Array) -> Array:
    from giee.kernels import shifting

    out, samples = np.empty_like(u), u.shape[-1]
    shifting.advance(u.reshape(-1, samples), shifts.reshape(-1, samples), out.reshape(-1, samples))
    return out
