"""The two uses of a prediction-error filter: whitening data, and imitating them (section 7.5)."""

from __future__ import annotations

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, as_count, as_floats, as_gappy
from giee.grids.grid import Grid
from giee.helix.filter import HelixFilter, VaryingFilter
from giee.helix.operators import HelixConvolution, HelixDivision
from giee.helix.pef import require_room
from giee.helix.varying import VaryingConvolution
from giee.solvers.penalties import safe_rms

LEAST_LOG_FLOOR = -40


@overload
def deconvolve(data: Grid, pef: HelixFilter | VaryingFilter) -> Grid: ...
@overload
def deconvolve(data: ArrayLike, pef: HelixFilter | VaryingFilter) -> Array: ...
def deconvolve(data: Grid | ArrayLike, pef: HelixFilter | VaryingFilter) -> Grid | Array:
    """Whiten data with a prediction-error filter: r = A d (equation 7.31).

    The book's blind deconvolution: ``helicon``, masked by ``bound`` and ``misinput``.

    Args:
        data: d, with as many axes as the filter. NaN is missing.
        pef: the filter A, as from ``estimate_pef`` or ``estimate_varying_pef``.

    Returns:
        The prediction error, in the shape and unit of ``data``, and a Grid if that is one. It is NaN where one of the
        filter's inputs is missing or off the grid.

    >>> deconvolve([8.0, 4.0, 3.0, 1.5], HelixFilter([1], [-0.5]))
    array([nan,  0.,  1.,  0.])
    """
    values, known = as_gappy(data, None, "data")
    if not isinstance(pef, HelixFilter | VaryingFilter):
        raise ValueError(f"pef must be a HelixFilter or a VaryingFilter, not a {type(pef).__name__}")
    require_room(pef.offsets, values.shape)
    A = HelixConvolution(pef, values.shape) if isinstance(pef, HelixFilter) else VaryingConvolution(pef, values.shape)
    error = np.where(pef.outputs(known), A @ values, np.nan)
    return data.with_values(error) if isinstance(data, Grid) else error


@overload
def simulate(data: Grid, pef: HelixFilter, seed: int) -> Grid: ...
@overload
def simulate(data: ArrayLike, pef: HelixFilter, seed: int) -> Array: ...
def simulate(data: Grid | ArrayLike, pef: HelixFilter, seed: int) -> Grid | Array:
    """Make random data with the spectrum of the given data, as A⁻¹ n (equation 7.35).

    The white noise n is as strong as the data's prediction error. This is the book's simulated data, by ``polydiv``.
    Least squares does not promise a filter of minimum phase: where the recursion would be unstable, spectra are divided
    instead.

    Args:
        data: the data to imitate, which set the shape and the strength. NaN is missing.
        pef: their prediction-error filter A.
        seed: the seed of the noise, a non-negative integer.

    Returns:
        Data of the same shape and unit, with no gaps, and a Grid if ``data`` is one.

    >>> data = np.random.default_rng(0).normal(0, 3, 10_000)
    >>> round(float(simulate(data, HelixFilter([1], [0.0]), seed=1).std()), 1)
    3.0
    """
    if not isinstance(pef, HelixFilter):
        raise ValueError(f"pef must be a HelixFilter, not a {type(pef).__name__}")
    values = as_floats(data, "data")
    error = deconvolve(values, pef)
    if np.isnan(error).all():
        raise ValueError("too much of the data is missing: nowhere has the filter all of its inputs")

    # The recursion starts from rest, so it first runs over a grid's worth of noise that is dropped.
    random, shape = np.random.default_rng(as_count(seed, "seed")), (2 * len(values), *values.shape[1:])
    noise: Array = random.standard_normal(shape, np.float32)
    if error.dtype.kind == "c":
        noise = (noise + 1j * random.standard_normal(shape, np.float32)) / np.sqrt(2)
    sigma, division = _rms(error), HelixDivision(pef, shape)
    if division._is_stable:
        noise = division @ noise.astype(error.dtype)
    elif sigma:
        noise = _divide_spectra(noise, pef, _rms(values) / sigma)
    imitation = (sigma * noise[len(values) :]).astype(error.dtype)
    return data.with_values(imitation) if isinstance(data, Grid) else imitation


def _divide_spectra(noise: Array, pef: HelixFilter, most_gain: float) -> Array:
    """Compute N / √(|A|² + floor) along the helix, where N and A are the spectra of the noise and the filter.

    A may be nearly zero, so the floor is the smallest that keeps the RMS gain within ``most_gain``.
    """
    from scipy import fft
    from scipy.optimize import brentq

    taps = np.zeros(noise.size, np.result_type(pef.coefficients, np.float64))
    np.add.at(taps, np.r_[0, pef.lags(noise.shape)], np.r_[1, pef.coefficients])
    power = np.abs(most_gain * fft.fft(taps)) ** 2

    def excess(log_floor: float) -> float:
        return float(np.log(np.mean(1 / (power + np.exp(log_floor)))))

    log_floor = brentq(excess, LEAST_LOG_FLOOR, 1, xtol=1e-6) if excess(LEAST_LOG_FLOOR) > 0 else LEAST_LOG_FLOOR
    spectrum = fft.fft(noise.ravel()) * most_gain / np.sqrt(power + np.exp(log_floor))
    quotient = fft.ifft(spectrum).reshape(noise.shape)
    return np.asarray(quotient if noise.dtype.kind == "c" else quotient.real)


def _rms(values: Array) -> float:
    return safe_rms(values[~np.isnan(values)])
