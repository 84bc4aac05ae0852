"""Robust unwrapping in any dimension: the phase that differs from the data by whole cycles, with the shortest cuts.

A cut is a line across which the unwrapped phase jumps by whole cycles more than the data's slope says.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from giee import kernels
from giee._checks import Array
from giee.imaging.poisson import inverse_laplacian
from giee.operators.derivatives import Difference, Gradient

# The fit ends when PATIENCE checks in a row have not shortened the cuts by the fraction LEAST_GAIN.
PATIENCE = 3
LEAST_GAIN = 1e-4
ITERATIONS_PER_CHECK = 20
# These affect only the speed of convergence.
SHRINKAGE = 2.0  # radians
FIRST_SHRINKAGE = 10.0  # radians across the grid: about the misfit that least squares leaves along the longest cut
RAMP = 40  # iterations from the first to the full shrinkage
RELAXATION = 1.7


def minimize_cuts(phase: Array, wrapped: Array, slopes: Array, pairs: Array, trusted: Array) -> Array:
    """Return the φ that minimizes Σ pairs |∇φ − slopes|, from the least-squares ``phase``, which is overwritten.

    ``wrapped`` is the data's angle, ``slopes`` its wrapped differences, ``pairs`` their weights, and ``trusted`` the
    mask of the samples whose weight is not zero.
    """
    from scipy.ndimage import label

    islands, _ = label(trusted)
    best = round_to_cycles(phase, wrapped, islands)
    if not _cut_length(best, slopes, pairs):
        return best
    shortest, idle = math.inf, 0
    for fit in itertools.islice(_least_absolute(phase, slopes, pairs), RAMP, None, ITERATIONS_PER_CHECK):
        rounded = round_to_cycles(fit, wrapped, islands)
        length = _cut_length(rounded, slopes, pairs)
        idle = 0 if length < (1 - LEAST_GAIN) * shortest else idle + 1
        if length <= shortest:
            best, shortest = rounded, length
        if idle == PATIENCE:
            break
    return best


def wrap(angles: Array) -> Array:
    """Wrap angles into [−π, π], in place, and return them."""
    cycles = angles / (2 * np.pi)
    angles -= np.multiply(np.rint(cycles, out=cycles), 2 * np.pi, out=cycles)
    return angles


def _least_absolute(phase: Array, slopes: Array, pairs: Array) -> Iterator[Array]:
    """Yield the iterates of the ℓ1 fit, by the alternating direction method of multipliers. Their arrays are reused.

    It alternates Poisson's equation for the slopes plus their jumps with a shrinkage that finds the jumps. A cut of
    length L takes about L times the shrinkage in iterations to open, so the shrinkage starts small.
    """
    shape, poisson = phase.shape, inverse_laplacian(phase.shape)
    weights = pairs.astype(np.float32)
    weights /= np.median(weights[weights > 0], overwrite_input=True)
    misfits, source = (pairs == 0) * (Gradient(shape) @ phase), np.empty(shape)
    scale = min(FIRST_SHRINKAGE / max(shape), SHRINKAGE)
    for growth in itertools.chain([(SHRINKAGE / scale) ** (1 / RAMP)] * RAMP, itertools.repeat(1.0)):
        source[...] = 0
        for axis in range(len(shape)):
            rows, stride = math.prod(shape[:axis]), math.prod(shape[axis + 1 :])
            views = (a.reshape(rows, -1) for a in (phase, slopes[axis], weights[axis], misfits[axis], source))
            kernels.cuts.shrink(*views, stride, RELAXATION, scale, growth)
        phase, source, scale = poisson(source), phase, scale * growth
        yield phase


def round_to_cycles(phase: Array, wrapped: Array, islands: Array) -> Array:
    """Round a fitted phase so that it differs from the data by whole cycles, plus a constant on each island.

    An island is a connected region of trusted samples. Where two cuts are equally short, an ℓ1 fit may split the jump
    between them, and rounding picks one.
    """
    rest = wrapped - phase
    east, north = (np.bincount(islands.ravel(), part(rest).ravel()) for part in (np.cos, np.sin))
    constants = np.arctan2(north, east)
    main = constants[1 + np.bincount(islands.ravel())[1:].argmax()]
    constants = main + wrap(constants - main)  # or two islands that the fit aligned could round opposite ways
    constants[0] = constants[islands[islands > 0]].mean()  # untrusted samples get the mean constant
    shifts = constants[islands]
    rest -= shifts
    np.add(shifts, wrap(rest), out=shifts, where=islands > 0)
    return np.add(shifts, phase, out=shifts)


def _cut_length(phase: Array, slopes: Array, pairs: Array) -> float:
    """Return the weighted length of the cuts: Σ pairs |∇φ − slopes|, in whole cycles."""
    total = 0.0
    for axis in range(phase.ndim):
        jumps = Difference(phase.shape, axis) @ phase
        jumps -= slopes[axis]
        is_cut = np.abs(jumps, out=jumps) > np.pi
        total += np.sum(pairs[axis][is_cut] * np.rint(jumps[is_cut] / (2 * np.pi)))
    return total
