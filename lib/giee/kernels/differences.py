"""First differences of a flattened grid, along each of some axes.

Each axis is given as axes[k] = (stride, period). Neighbours along it are ``stride`` samples apart, and the last
``stride`` samples of each ``period`` are at the edge, so they have no next neighbour.
"""

from numba import njit, uint64
from numpy.typing import NDArray

BLOCK = 2048  # samples at a time, so that all the axes share one pass over memory


@njit(cache=True, nogil=True, error_model="numpy")
def difference(x: NDArray, axes: NDArray, y: NDArray) -> None:
    """Compute y[k, i] = x[i + stride] − x[i], and zero where there is no such neighbour."""
    for first in range(0, x.size, BLOCK):
        stop = min(first + BLOCK, x.size)
        for k in range(len(axes)):
            stride, period = axes[k, 0], axes[k, 1]
            for start in range(first - first % period, stop, period):
                edge = start + period - stride
                for i in range(max(start, first), min(edge, stop)):
                    y[k, uint64(i)] = x[uint64(i + stride)] - x[uint64(i)]
                for i in range(max(edge, first), min(edge + stride, stop)):
                    y[k, uint64(i)] = 0


@njit(cache=True, nogil=True, error_model="numpy")
def difference_adjoint(y: NDArray, axes: NDArray, add: bool, x: NDArray) -> None:
    """Compute x[i] = Σ y[k, i − stride] − y[k, i], or ``add`` it to x. Terms that ``difference`` zeroes are skipped."""
    for first in range(0, x.size, BLOCK):
        stop = min(first + BLOCK, x.size)
        for i in range(first, first if add else stop):
            x[uint64(i)] = 0
        for k in range(len(axes)):
            stride, period = axes[k, 0], axes[k, 1]
            if stride == period:
                continue
            for start in range(first - first % period, stop, period):
                edge = start + period - stride
                for i in range(max(start, first), min(start + stride, stop)):
                    x[uint64(i)] -= y[k, uint64(i)]
                for i in range(max(start + stride, first), min(edge, stop)):
                    x[uint64(i)] += y[k, uint64(i - stride)] - y[k, uint64(i)]
                for i in range(max(edge, first), min(edge + stride, stop)):
                    x[uint64(i)] += y[k, uint64(i - stride)]
