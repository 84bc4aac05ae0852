"""Short minimum-phase filters from autocorrelations, with no Fourier transform of the filter."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, as_count, as_finite
from giee.helix.filter import HelixFilter
from giee.helix.operators import HelixConvolution, HelixDivision
from giee.solvers.penalties import normalized

GRID_SAMPLES = 1 << 16  # in the working grid, so that the inverse of a filter can decay within it
TOLERANCE = 1e-12


def wilson_burg(autocorrelation: ArrayLike, offsets: ArrayLike, niter: int = 30) -> tuple[HelixFilter, float]:
    """Factor an autocorrelation S as gain² A A*, where A is a minimum-phase helix filter.

    Each Newton step multiplies A by the causal part of S / (A A*), and keeps the given offsets. With too few offsets
    the factor is approximate. The book has no routine for it; Madagascar's is ``wilson``.

    Args:
        autocorrelation: S, of any dimension, with odd sizes and zero lag in the middle.
        offsets: where A has coefficients, in samples, as for ``HelixFilter``.
        niter: the most Newton steps. It stops sooner once the coefficients no longer change.

    Returns:
        The filter A, and the gain, in the square root of the autocorrelation's unit.

    >>> A, gain = wilson_burg([2.0, 5.0, 2.0], [1])
    >>> A.coefficients.round(6), round(gain, 6)
    (array([0.5]), 2.0)
    """
    values, unit = normalized(_as_autocorrelation(autocorrelation))
    A = HelixFilter(offsets, np.zeros(np.shape(offsets)[:1]))
    if A.offsets.shape[1] != values.ndim:
        raise ValueError(f"{A.offsets.shape[1]}-D offsets do not fit an autocorrelation of shape {values.shape}")
    half = np.array(values.shape) // 2
    reach = np.maximum(np.abs(A.offsets).max(axis=0, initial=0), half)
    sides = (4 * reach[1:] + 32).tolist()
    shape = (max(32 * int(reach[0]), GRID_SAMPLES // math.prod(sides), 1), *sides)
    middle = np.array([half[0], *(side // 2 for side in sides)])
    S = np.full(shape, 1e-100, values.dtype)  # not zero, to avoid denormal numbers, which are slow
    scale = float(values[tuple(half)].real)
    S[tuple(map(slice, middle - half, middle + half + 1))] = values / scale
    zero_lag = np.ravel_multi_index(tuple(middle), shape)

    for _ in range(as_count(niter, "niter", 1)):
        division = HelixDivision(A, shape)
        ratio = (division.H @ (division @ S)).ravel()[zero_lag:]
        causal = np.pad(ratio / ratio[0], (0, zero_lag)).reshape(shape)
        previous, A = A, HelixFilter(A.offsets, (HelixConvolution(A, shape) @ causal).ravel()[A.lags(shape)])
        if np.abs(A.coefficients - previous.coefficients).max(initial=0) < TOLERANCE:
            break
    return A, math.sqrt(unit * scale * ratio[0].real)


def levinson(autocorrelation: ArrayLike) -> tuple[HelixFilter, float]:
    """Find a signal's prediction-error filter A from its autocorrelation, by Levinson's recursion (section 4.6.3).

    A solves Σ a[k] r[j − k] = 0 for each j > 0, and is minimum phase. The signal's spectrum is about deviation² / (A
    A*).

    Args:
        autocorrelation: r, at lags of 0, 1, 2, … samples. At least two are needed.

    Returns:
        The filter A, which with its leading 1 is as long as r, and the standard deviation of the prediction error, in
        the signal's unit.

    >>> A, deviation = levinson([1.0, 0.6])
    >>> A.coefficients, deviation
    (array([-0.6]), 0.8)
    """
    r, unit = normalized(as_finite(autocorrelation, "autocorrelation"))
    if r.ndim != 1 or len(r) < 2:
        raise ValueError(f"autocorrelation must be two or more lags on one axis, not shape {r.shape}")
    a = np.ones(1, np.result_type(r, np.float64))
    variance = float(r[0].real)
    for lag in range(1, len(r)):
        misfit = a @ r[lag:0:-1]
        if abs(misfit) >= variance:
            raise ValueError(f"autocorrelation is not positive definite: the recursion fails at lag {lag}")
        reflection = -misfit / variance
        a = np.append(a, 0)
        a += reflection * a[::-1].conj()
        variance *= 1 - abs(reflection) ** 2
    return HelixFilter(np.arange(1, len(r)), a[1:].astype(r.dtype)), math.sqrt(unit * variance)


def _as_autocorrelation(autocorrelation: ArrayLike) -> Array:
    values = as_finite(autocorrelation, "autocorrelation")
    if not values.ndim or not all(size % 2 for size in values.shape):
        raise ValueError(f"autocorrelation needs odd sizes, with zero lag in the middle, not shape {values.shape}")
    roundoff = 1e-6 * np.abs(values).sum()
    if np.abs(values - np.flip(values).conj()).max() > roundoff:
        raise ValueError("autocorrelation must be symmetric about its middle")
    values = values.astype(np.result_type(values, np.float64))
    padded = np.pad(values, [(3 * size + 1, 3 * size) for size in values.shape])
    if not values.any() or np.fft.fftn(np.fft.ifftshift(padded)).real.min() < -roundoff:
        raise ValueError("autocorrelation has a spectrum that is not positive, so it has no factor")
    return values
