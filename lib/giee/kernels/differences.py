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
def difference_adjoint(y: NDArray, stride: int, add: bool, x: NDArray) -> None:
    """x[i] = y[i − stride] − y[i], or ``add`` that. Each term counts only if ``difference`` computes it."""
    pairs, zero = x.shape[1] - stride, x.dtype.type(0)
    for row in range(x.shape[0]):
        for i in range(stride):
            x[row, i] = (x[row, i] if add else zero) - (y[row, i] if i < pairs else zero)
        for i in range(pairs - stride):
            j = uint64(i + stride)
            x[row, j] = (x[row, j] if add else zero) + (y[row, i] - y[row, j])
        for i in range(max(stride, pairs), x.shape[1]):
            x[row, uint64(i)] = (x[row, uint64(i)] if add else zero) + y[row, uint64(i - stride)]
