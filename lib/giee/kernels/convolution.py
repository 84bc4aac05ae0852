"""Shifted sums within each row of an array. Terms that fall off a row are dropped."""

import numpy as np
from numba import njit, uint64
from numpy.typing import NDArray


@njit(cache=True, nogil=True, fastmath={"contract"})
def slide(x: NDArray, shifts: NDArray, taps: NDArray, y: NDArray) -> None:
    """y[row, i] = Σ taps[k] x[row, i + shifts[k]]."""
    for row in range(x.shape[0]):
        y[row] = 0
        for k in range(taps.size):
            tap, shift = taps[k], shifts[k]
            for i in range(max(0, -shift), min(y.shape[1], x.shape[1] - shift)):
                y[row, uint64(i)] += tap * x[row, uint64(i + shift)]


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def correlate(x: NDArray, shifts: NDArray, y: NDArray, taps: NDArray) -> None:
    """taps[k] = Σ y[row, i] conj(x[row, i + shifts[k]]), summed in double precision."""
    for k in range(taps.size):
        total, shift = y.dtype.type(0) * np.float64(0), shifts[k]
        for row in range(x.shape[0]):
            for i in range(max(0, -shift), min(y.shape[1], x.shape[1] - shift)):
                total += np.float64(1) * y[row, uint64(i)] * np.conj(x[row, uint64(i + shift)])
        taps[k] = total
