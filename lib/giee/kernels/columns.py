"""Products with a compressed-column matrix. Unlike SciPy's, they write into an array that is given."""

import numpy as np
from numba import njit, uint64
from numpy.typing import NDArray


@njit(cache=True, nogil=True)
def add_columns(starts: NDArray, rows: NDArray, values: NDArray, x: NDArray, totals: NDArray) -> None:
    """Add A x to ``totals``."""
    for j in range(x.size):
        factor = x[j]
        if factor == 0:  # a direct method asks for a few columns at a time
            continue
        for k in range(uint64(starts[j]), uint64(starts[j + 1])):
            totals[uint64(rows[k])] += values[k] * factor


@njit(cache=True, nogil=True, fastmath={"reassoc"})  # so that no addition waits for the last
def dot_columns(starts: NDArray, rows: NDArray, values: NDArray, y: NDArray, x: NDArray) -> None:
    """Compute x = A* y."""
    for j in range(x.size):
        total = x.dtype.type(0) * np.float64(0)
        for k in range(uint64(starts[j]), uint64(starts[j + 1])):
            total += values[k].conjugate() * y[uint64(rows[k])]
        x[j] = total
