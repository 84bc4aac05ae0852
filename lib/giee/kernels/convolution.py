"""Shifted sums within each row of an array. Terms that fall off a row are dropped."""

import numpy as np
from numba import njit, uint64
from numpy.typing import NDArray

BLOCK = 2048  # samples of a row at a time, to stay in the first-level cache from one tap to the next


@njit(cache=True, nogil=True, fastmath={"contract"})
def slide(x: NDArray, shifts: NDArray, taps: NDArray, first: int, stop: int, y: NDArray) -> None:
    """Compute y[row, i] = Σ taps[k] x[row, i + shifts[k]] in blocks ``first`` to ``stop``, numbered row after row."""
    for block in range(first, stop):
        row, column = divmod(block, (y.shape[1] + BLOCK - 1) // BLOCK)
        left, right = column * BLOCK, min((column + 1) * BLOCK, y.shape[1])
        for i in range(left, right):
            y[row, uint64(i)] = 0
        for k in range(taps.size):
            tap, shift = taps[k], shifts[k]
            for i in range(max(left, -shift), min(right, x.shape[1] - shift)):
                y[row, uint64(i)] += tap * x[row, uint64(i + shift)]


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def correlate(x: NDArray, shifts: NDArray, y: NDArray, taps: NDArray) -> None:
    """Compute taps[k] = Σ y[row, i] conj(x[row, i + shifts[k]]), summed in double precision."""
    for k in range(taps.size):
        total, shift = y.dtype.type(0) * np.float64(0), shifts[k]
        for row in range(x.shape[0]):
            for i in range(max(0, -shift), min(y.shape[1], x.shape[1] - shift)):
                total += np.float64(1) * y[row, uint64(i)] * np.conj(x[row, uint64(i + shift)])
        taps[k] = total
