"""Robust unwrapping: the phase that differs from the data by whole cycles, and has the shortest cuts."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from giee import kernels
from giee._checks import Array
from giee.imaging.poisson import inverse_laplacian
from giee.operators.derivatives import Difference, Gradient

# The fit ends when this many looks in a row have not shortened the cuts by this part.
PATIENCE = 3
LEAST_GAIN = 1e-4
ITERATIONS_PER_LOOK = 20
# These set only how fast it converges.
SHRINKAGE = 2.0  # radians
FIRST_SHRINKAGE = 10.0  # radians across the grid: about the misfit that least squares leaves along the longest cut
RAMP = 40  # iterations from the first to the full shrinkage
RELAXATION = 1.7


def least_cut(phase: Array, wrapped: Array, slopes: Array, pairs: Array, trusted: Array) -> Array:
    """The φ of least Σ pairs |∇φ − slopes|, from the least-squares ``phase``, which it overwrites."""
    from scipy.ndimage import label

    islands, _ = label(trusted)
    best = _in_whole_cycles(phase, wrapped, islands)
    if not _length(best, slopes, pairs):
        return best
    shortest, idle = math.inf, 0
    for fit in itertools.islice(_least_absolute(phase, slopes, pairs), RAMP, None, ITERATIONS_PER_LOOK):
        rounded = _in_whole_cycles(fit, wrapped, islands)
        length = _length(rounded, slopes, pairs)
        idle = 0 if length < (1 - LEAST_GAIN) * shortest else idle + 1
        if length <= shortest:
            best, shortest = rounded, length
        if idle == PATIENCE:
            break
    return best


def wrap(angles: Array) -> Array:
    """Take whole cycles off, in place."""
    cycles = angles / (2 * np.pi)
    angles -= np.multiply(np.rint(cycles, out=cycles), 2 * np.pi, out=cycles)
    return angles


def _least_absolute(phase: Array, slopes: Array, pairs: Array) -> Iterator[Array]:
    """The iterates of the alternating direction method of multipliers. Each overwrites an earlier one.

    It alternates Poisson's equation for the slopes plus their jumps with a shrinkage that finds the jumps.
    A cut of length L takes about L times the shrinkage in iterations to open, so the shrinkage starts small.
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


def _in_whole_cycles(phase: Array, wrapped: Array, islands: Array) -> Array:
    """Where two cuts are equally short, an ℓ1 fit may split the jump between them. Rounding it picks one.

    Each island of trusted samples has a free constant, which is taken out first.
    """
    rest = wrapped - phase
    east, north = (np.bincount(islands.ravel(), part(rest).ravel()) for part in (np.cos, np.sin))
    constants = np.arctan2(north, east)
    constants[0] = constants[islands[islands > 0]].mean()  # the samples that have no say go along
    shifts = constants[islands]
    rest -= shifts
    np.add(shifts, wrap(rest), out=shifts, where=islands > 0)
    return np.add(shifts, phase, out=shifts)


def _length(phase: Array, slopes: Array, pairs: Array) -> float:
    """Σ pairs |∇φ − slopes|, in whole cycles."""
    total = 0.0
    for axis in range(phase.ndim):
        jumps = Difference(phase.shape, axis) @ phase
        jumps -= slopes[axis]
        is_cut = np.abs(jumps, out=jumps) > np.pi
        total += np.sum(pairs[axis][is_cut] * np.rint(jumps[is_cut] / (2 * np.pi)))
    return total
