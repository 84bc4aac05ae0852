"""What the stand-ins for stacked seismic data share: layers, and the wavelet that blurs them."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

import giee


def band_limited(values: NDArray, period: float, axis: int = -1) -> NDArray:
    """Convolved with a Ricker wavelet of height 1, whose strongest ``period`` is given in samples."""
    from scipy.ndimage import convolve1d

    wavelet = giee.ricker(1 / period, times=np.arange(-round(period), round(period) + 1))
    return convolve1d(values, wavelet, axis=axis, mode="wrap")


def layered(random: np.random.Generator, age: NDArray, period: float, bright: dict[float, float]) -> NDArray:
    """One random sequence of layers, read at each ``age`` in samples, with ``bright`` reflectors at given ages."""
    fineness = 8
    ages = np.arange(np.floor(age.min()), age.max() + 1, 1 / fineness)
    reflectivity = 0.02 * random.laplace(size=ages.size)
    reflectivity[np.searchsorted(ages, list(bright))] += list(bright.values())
    return np.interp(age, ages, band_limited(reflectivity, fineness * period))
