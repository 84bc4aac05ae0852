"""Picking samples by a table of indices, in which −1 means none, and adding them back."""

import numpy as np
from numba import njit, uint64
from numpy.typing import NDArray


@njit(cache=True, nogil=True)
def pick(model: NDArray, index: NDArray, data: NDArray) -> None:
    """Set data[i] = model[index[i]]."""
    for i in range(index.size):
        data[i] = model[uint64(index[i])] if index[i] >= 0 else model.dtype.type(0)


@njit(cache=True, nogil=True)
def add_back(data: NDArray, index: NDArray, totals: NDArray) -> None:
    """Add data[i] to totals[index[i]]: the adjoint of ``pick``."""
    for i in range(index.size):
        if index[i] >= 0:
            totals[uint64(index[i])] += data[i]


@njit(cache=True, nogil=True, fastmath={"contract"})
def blend(model: NDArray, index: NDArray, corners: NDArray, weights: NDArray, data: NDArray) -> None:
    """Interpolate: data[i] = Σ weights[i, c] model[index[i] + corners[c]]."""
    for i in range(index.size):
        total = model.dtype.type(0) * np.float64(0)
        if index[i] >= 0:
            for c in range(corners.size):
                total += weights[i, c] * model[uint64(index[i] + corners[c])]
        data[i] = total


@njit(cache=True, nogil=True, fastmath={"contract"})
def spread(data: NDArray, index: NDArray, corners: NDArray, weights: NDArray, totals: NDArray) -> None:
    """Add weights[i, c] data[i] to totals[index[i] + corners[c]]: the adjoint of ``blend``."""
    for i in range(index.size):
        if index[i] >= 0:
            for c in range(corners.size):
                totals[uint64(index[i] + corners[c])] += weights[i, c] * data[i]
