"""Finding steep dips: a scan over whole lags chooses the cycle, and Gauss-Newton steps refine the dip within it."""

from __future__ import annotations

import math

import numpy as np

from giee import kernels
from giee._checks import Array, Shape
from giee.imaging.seismic.alignment import TracePairs
from giee.operators.smoothing import TriangleSmoothing

LEAST_BLOCKS = 3  # the least radius of the scan in time, since a short window fits any lag
TREND = 36  # samples: the radius of the slow trend that the scan ignores
STEEPNESS_COST = 0.02  # the share of its correlation that a peak forfeits for each sample of lag
AS_GOOD, AS_GENTLE = 0.8, 0.75  # the ratios of two peaks' heights and of their lags from which the choice is in doubt
ROUNDOFF = 1e-13  # of the peak power: what running sums may leave in a zero
NOISE_VARIANCES = 2  # a dip's departure from the wider mean is noise if its square is within this many variances
SHORTEST_CARRIER = 8  # samples in a period


def search_dips(u: Array, radius: Shape, axis: int, steps: int) -> tuple[Array, Array]:
    """Return the dip and its coherence on the cells between the traces of u, in double precision."""
    pairs, cells = TracePairs(u, axis), u.shape[-1] - 1
    has_signal, coarse = _has_signal(pairs, radius), kernels.alignment.BLOCK
    pairs.suppress_noise(_resample(_scan(pairs, radius)[0], coarse, 1, cells))
    start, certainty = _scan(pairs, radius)

    # A smooth dip needs only a few values in each radius, so it is kept for blocks of times.
    block = max(min(radius[-1], cells) // 3, 1)
    window = (*radius[:-1], round(radius[-1] / block))
    dip = _resample(start, coarse, block, math.ceil(cells / block))
    carrier = math.sqrt(2) * np.cos(2 * np.pi * np.arange(cells) / max(radius[-1], SHORTEST_CARRIER))

    def windowed_products(window: Shape) -> Array:
        aligned, sums = pairs.along(_resample(dip, block, 1, cells)), np.empty((*dip.shape, 5))
        kernels.alignment.sum_products(
            aligned.reshape(-1, cells, 4), carrier, block, sums.reshape(-1, *sums.shape[-2:])
        )
        return _smooth(sums, window)

    for step in range(steps):
        # Early steps take half the window, to restore the tight folds that the scan has blurred.
        width = tuple(math.ceil(size / 2) for size in window) if step < steps // 2 else window
        dip = _refine(dip, windowed_products(width), width, 2 if step == steps - 1 else 1)
    left, right, cross = windowed_products(window)[:3]
    cross = np.maximum(cross, 0)
    coherence = _resample(np.clip(_ratio(cross, left) * _ratio(cross, right), 0, 1), block, 1, cells)
    coherence *= _resample(certainty, coarse, 1, cells)
    return np.where(has_signal, _resample(dip, block, 1, cells), 0), np.where(has_signal, coherence, 0)


def _refine(dip: Array, products: Array, window: Shape, levels: int) -> Array:
    """Take a Gauss-Newton step, and then move toward the mean of a wider window as far as noise explains the gap.

    That is done ``levels`` times, each with twice the window.

    The step's sum is also taken with a carrier wave, whose window sums to zero. That cancels the signal and leaves a
    sample of the step's own noise.
    """
    left, right, cross, gradient, modulated = products
    power = np.maximum((left + right) / 4 + cross / 2, 0)
    dip = dip + np.clip(_ratio(gradient, power), -1, 1)
    weight = _ratio(2 * np.maximum(cross, 0), left + right) ** 2 * np.sqrt(power)
    noise = np.minimum(_ratio(modulated, power) ** 2, 1)
    for _ in range(levels):
        window = _wider(window)
        total, weights, noise = _smooth(np.stack([weight * dip, weight, noise], axis=-1), window)
        gap = _ratio(total - weights * dip, weights)
        (spread,) = _smooth(gap[..., None] ** 2, window)
        dip += np.clip(NOISE_VARIANCES * _ratio(noise, spread), 0, 1) * gap
        noise /= 4  # the variance of a mean over twice the radius
    return np.asarray(dip)


def _smooth(fields: Array, radius: Shape) -> Array:
    """Smooth several fields that are stacked on the last axis, where it is fastest. Return them on the first."""
    return np.moveaxis(TriangleSmoothing(fields.shape, (*radius, 1)) @ fields, -1, 0)


def _ratio(top: Array, power: Array) -> Array:
    return np.divide(top, power, out=np.zeros(top.shape), where=power > ROUNDOFF * max(power.max(), 0))


def _wider(radius: Shape) -> Shape:
    """Double the radius, except along axes that are not smoothed."""
    return tuple(2 * size if size > 1 else 1 for size in radius)


def _sides(values: Array, axis: int) -> tuple[Array, Array]:
    return np.delete(values, -1, axis), np.delete(values, 0, axis)


def _has_signal(pairs: TracePairs, radius: Shape) -> Array:
    """Mark the cells whose window holds some change with time."""
    known = np.logical_and(*_sides(pairs.known[..., :-1] & pairs.known[..., 1:], pairs.axis))
    changes = known & np.logical_or(*_sides(np.diff(pairs.traces) != 0, pairs.axis))
    if changes.all():
        return changes
    return TriangleSmoothing(changes.shape, radius) @ changes.astype(float) > 0.5 / math.prod(radius) ** 2


def _scan(pairs: TracePairs, radius: Shape) -> tuple[Array, Array]:
    """Return, for each block of times, the lag at which neighbours correlate best, and the certainty of that choice."""
    reach, block = kernels.alignment.REACH, kernels.alignment.BLOCK
    *traces, samples = pairs.traces.shape
    trend = TriangleSmoothing(pairs.traces.shape, (*[1] * len(traces), TREND)) @ pairs.traces
    u = np.pad((pairs.traces - trend) * pairs.known, [(0, 0)] * len(traces) + [(reach, reach + -samples % block)])
    traces[pairs.axis] -= 1
    shape = (*traces, math.ceil(samples / block))
    products = np.empty((*pairs.by_pairs(np.empty(shape)).shape, 2 * reach + 2))
    kernels.alignment.correlate(pairs.by_pairs(u), products)

    window = (*_wider(radius)[:-1], max(math.ceil(2 * radius[-1] / block), LEAST_BLOCKS))
    correlations = _smooth(products.reshape(*shape, -1), window)
    peaks = np.empty((4, *shape))
    rows = np.moveaxis(correlations, 0, -1).reshape(-1, len(correlations))
    kernels.alignment.best_two_peaks(rows, STEEPNESS_COST, peaks.reshape(4, -1))
    lag, height, rival_lag, rival_height = peaks
    as_good = np.clip((_ratio(rival_height, height) - AS_GOOD) / (1 - AS_GOOD), 0, 1)
    as_gentle = np.clip((_ratio(np.abs(lag), np.abs(rival_lag)) - AS_GENTLE) / (1 - AS_GENTLE), 0, 1)
    certainty = 1 - as_good * as_gentle
    weight = np.minimum(_ratio(height, correlations[-1]), 1) ** 2 * (certainty + 1e-3)
    total, weights = _smooth(np.stack([weight * lag, weight], axis=-1), window)
    return _ratio(total, weights), certainty


def _resample(values: Array, old: int, new: int, count: int) -> Array:
    """Interpolate linearly in time, from the centres of blocks of ``old`` cells to ``count`` blocks of ``new``."""
    place = np.clip((np.arange(count) + 0.5) * new / old - 0.5, 0, values.shape[-1] - 1)
    before = place.astype(int)
    result = np.diff(values, append=values[..., -1:]).take(before, -1)
    result *= place - before
    result += values.take(before, -1)
    return result
