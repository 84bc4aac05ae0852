"""Robust unwrapping of a map: each slope gets the whole cycles that bring it nearest to the local fringe rate.

Rounds alternate between estimating that rate from the slopes, and finding the cheapest slopes that have no residue.
So the rate can grow past half a cycle a sample, and follow fringes that are aliased.
"""

import numpy as np

from giee._checks import Array
from giee.imaging.phase.cuts import wrap
from giee.imaging.phase.network import Network
from giee.solvers.penalties import normalized

WIDTHS = 2.0, 4.0, 2.5, 1.5  # in samples: the standard deviation of the Gaussian window in each round
LEAST_COST = 0.05  # of a cycle that leaves a slope as far from the rate as before; one that starts at the rate costs 1
MOST_WEIGHT = 7.0  # in multiples of the mean, so that a few huge weights leave the others their resolution
AMPLITUDE_WINDOW = 25  # samples: wider than a fault's incoherent trace, which then looks dim
LEAST_AMPLITUDE = 0.01  # as a fraction of the local mean
LEAST_VARIANCE = 0.5  # radians²: added to the slopes' variance about the rate
SETTLED = 1e-4  # the rounds end when one changes less than this share of the slopes


def relative_amplitude(z: Array) -> Array:
    """Return |z| over its local mean. In speckle, the variance of a sample's phase is inversely proportional to it."""
    from scipy.ndimage import uniform_filter

    amplitude = np.abs(normalized(z)[0]).astype(np.float32)
    total, support = (uniform_filter(a, AMPLITUDE_WINDOW, np.float32) for a in (amplitude, z != 0))
    return np.maximum(np.divide(amplitude * support, total, out=np.ones_like(total), where=total > 0), LEAST_AMPLITUDE)


def follow_fringes(slopes: Array, pairs: Array) -> tuple[Array, Array]:
    """Return the slopes plus the whole cycles that leave no residue, and the fringe rate, which reaches into gaps.

    ``slopes`` are the wrapped differences of a 2-D phase, and ``pairs`` their weights, as from ``Gradient``.
    """
    network = Network(pairs > 0)
    weights = np.minimum(pairs / pairs[pairs > 0].mean(), MOST_WEIGHT).astype(np.float32)
    wrapped = slopes.astype(np.float32)
    # Noise pulls the mean of wrapped slopes to zero, and a sharp ridge pulls their circular mean to half a cycle.
    mean, sine, cosine = _neighbour_means(weights, WIDTHS[0], wrapped, np.sin(wrapped), np.cos(wrapped))
    rate = (mean + np.arctan2(sine, cosine)) / 2
    del mean, sine, cosine
    if not network.residues(slopes).any():
        return slopes, rate

    cycles, costs = np.zeros_like(wrapped), np.empty((*slopes.shape, 2), np.float32)
    prices = weights
    for turn, width in enumerate(WIDTHS):
        if turn:
            unwrapped = wrapped + 2 * np.pi * cycles
            (rate,) = _neighbour_means(weights, width, unwrapped)
            prices = weights / _scatter(weights, unwrapped - rate)
        offset = wrap(wrapped - rate)
        last, cycles = cycles, np.rint((rate + offset - wrapped) / (2 * np.pi))
        # A cycle up or down adds 4π (π ± offset) to the squared distance from the rate.
        costs[..., 0], costs[..., 1] = (prices * (1 + LEAST_COST + offset / half) for half in (np.pi, -np.pi))
        cycles += network.cheapest_cycles(wrapped + 2 * np.pi * cycles, costs)
        cycles *= pairs > 0
        if np.count_nonzero(cycles != last) < SETTLED * np.count_nonzero(pairs):
            break
    return slopes + 2 * np.pi * cycles.astype(np.float64), rate


def _scatter(weights: Array, misfits: Array) -> Array:
    """Return the local RMS of the misfits. It is large along a fault, which makes further cycles cheap there."""
    from scipy.ndimage import gaussian_filter

    total, support = (gaussian_filter(a, (0, 1, 1), truncate=2) for a in (weights * misfits**2, weights))
    return np.sqrt(LEAST_VARIANCE + total / (support + 1e-30))


def _neighbour_means(weights: Array, width: float, *fields: Array) -> list[Array]:
    """Return the weighted mean of each field round each slope, and zero where no neighbour has weight.

    The slope itself is left out, or a wrong cycle would vote for itself.
    """
    from scipy.ndimage import correlate1d

    reach = round(2.5 * width)
    window = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)

    def total(values: Array) -> Array:
        return correlate1d(correlate1d(values, window, 2, mode="constant"), window, 1, mode="constant") - values

    support = total(weights)
    support += 1e-5 * weights + 1e-30  # more than the roundoff of leaving the slope out
    return [total(weights * field) / support for field in fields]
