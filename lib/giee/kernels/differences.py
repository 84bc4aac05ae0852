"""First differences along the middle axis of arrays viewed as (before, length × after)."""

from numba import njit, uint64
from numpy.typing import NDArray


@njit(cache=True, nogil=True)
def difference(x: NDArray, stride: int, y: NDArray) -> None:
    """y[i] = x[i + stride] − x[i] in each row, and zero where there is no such neighbour."""
    pairs = x.shape[1] - stride
    for row in range(x.shape[0]):
        for i in range(pairs):
            y[row, i] = x[row, uint64(i + stride)] - x[row, i]
        for i in range(pairs, x.shape[1]):
            y[row, uint64(i)] = 0


@njit(cache=True, nogil=True)
def add_difference_adjoint(y: NDArray, stride: int, x: NDArray) -> None:
    """x[i] += y[i − stride] − y[i], of which each term counts only if ``difference`` computes it."""
    pairs = x.shape[1] - stride
    for row in range(x.shape[0]):
        for i in range(min(stride, pairs)):
            x[row, i] -= y[row, i]
        for i in range(pairs - stride):
            x[row, uint64(i + stride)] += y[row, i] - y[row, uint64(i + stride)]
        for i in range(max(stride, pairs), x.shape[1]):
            x[row, uint64(i)] += y[row, uint64(i - stride)]
