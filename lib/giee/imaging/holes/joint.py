"""Estimating a filter and a signal's missing samples together (sections 7.10.3 and 7.10.4)."""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, as_count, as_gappy
from giee.operators.convolution import Convolution, FilterConvolution
from giee.operators.diagonal import Diagonal
from giee.operators.stacks import hstack
from giee.solvers.penalties import normalized
from giee.solvers.solve import solve

MOST_STEPS = 2000
TOLERANCE = 1e-7  # on the largest change in a step, with the data scaled to a peak of 1
SHORTEST_STEP = 2.0**-20
MOST_DENSE = 300  # samples: up to here a step is solved as a dense matrix, far sooner than by iterating


def fill_with_filter(signal: ArrayLike, size: int, center: int = 0) -> tuple[Array, Array]:
    """Find a signal's missing values and a filter together, so that their transient convolution has the least energy.

    This is the method of the book's figure ``misif``. The fit is not linear: it solves 0 ≈ A Δd + D Δa + A d
    repeatedly, starting from zeros in the gaps and a filter of just its 1, and reaches a local minimum. Unlike
    ``estimate_pef``, it needs no run of known values as long as the filter.

    Args:
        signal: a 1-D array, with NaN where a value is missing.
        size: the number of the filter's coefficients, at least 2.
        center: the index of the coefficient that is fixed at 1. It is first for a prediction-error filter, last for
            backward prediction, and in between for an interpolation-error filter, which fills with the wrong spectrum.

    Returns:
        The filled signal, whose known values are unchanged, and the filter's ``size`` coefficients.

    >>> filled, filter = fill_with_filter([1.0, np.nan, 1.0, 1.0], 2)
    >>> filled.round(2), filter.round(2)
    (array([1.  , 0.96, 1.  , 1.  ]), array([ 1.  , -0.74]))
    """
    values, known = as_gappy(signal, None, "signal")
    if values.ndim != 1:
        raise ValueError(f"signal must have one axis, not shape {values.shape}")
    if not known.any():
        raise ValueError("every value is missing (NaN), so there is nothing to fill from")
    if as_count(size, "size", 2) > len(values):
        raise ValueError(f"a signal of {len(values)} samples is too short for a filter of {size}")
    if as_count(center, "center") >= size:
        raise ValueError(f"center {center} is not an index into a filter of size {size}")

    scaled, unit = normalized(values)
    peak = float(np.abs(scaled).max()) or 1.0
    is_one = np.arange(size) == center
    free = np.r_[~known, ~is_one]
    both = np.r_[scaled, is_one].astype(np.result_type(values, np.float64))
    both[:-size] /= peak

    def output(both: Array) -> Array:
        return np.convolve(both[:-size], both[-size:])

    for _ in range(MOST_STEPS):
        residual = output(both)
        step = _linearized_step(both[:-size], both[-size:], free, residual)
        share = 1.0
        while share >= SHORTEST_STEP and np.linalg.norm(output(both + share * step)) >= np.linalg.norm(residual):
            share /= 2
        both += share * step
        if share < SHORTEST_STEP or np.abs(step).max() < TOLERANCE:
            break
    else:
        warnings.warn(f"fill_with_filter has not converged in {MOST_STEPS} steps", RuntimeWarning, stacklevel=2)
    return np.where(known, values, unit * peak * both[:-size]).astype(values.dtype), both[-size:].astype(values.dtype)


def _linearized_step(signal: Array, filter: Array, free: Array, residual: Array) -> Array:
    """Solve 0 ≈ A Δd + D Δa + residual for the ``free`` parts of the signal and the filter, laid end to end."""
    from scipy.linalg import convolution_matrix

    if len(signal) > MOST_DENSE:
        F = hstack([Convolution(filter, signal.shape), FilterConvolution(signal, len(filter))]) @ Diagonal(free)
        return solve(F, -residual, 2 * len(free), tolerance=1e-4, progress=False).model
    matrix = np.hstack([convolution_matrix(filter, len(signal)), convolution_matrix(signal, len(filter))])
    step = np.zeros(len(free), residual.dtype)
    step[free] = np.linalg.lstsq(matrix[:, free], -residual)[0]
    return step
