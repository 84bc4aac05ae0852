"""A symmetric matrix on a flattened grid, stored as its upper bands: A[i, i + lags[k]] = bands[k, i].

``lags[0]`` is zero. The next ``near`` lags are 1 and 2, or fewer, and stay within a row of ``width`` samples; the
others leave the row. The loops take a row at a time, so that it stays in the cache while each band passes over it.
"""

import numpy as np
from numba import njit, uint64
from numba.extending import register_jitable
from numpy.typing import NDArray


@register_jitable
def _subtract(bands: NDArray, lags: NDArray, lower: int, upper: int, x: NDArray, start: int, row: NDArray) -> None:
    """Subtract terms of A x from the row at ``start``: lower bands from ``lower`` on, and upper from ``upper`` on."""
    for signed in range(1 - lags.size, lags.size):
        if -lower < signed < upper:
            continue
        k = uint64(abs(signed))
        other = start + lags[k] if signed > 0 else start - lags[k]
        entry = min(start, other)
        for i in range(max(-other, 0), min(row.size, x.size - other)):
            row[uint64(i)] -= bands[k, uint64(entry + i)] * x[uint64(other + i)]


@njit(cache=True, nogil=True, fastmath={"contract"})
def multiply(bands: NDArray, lags: NDArray, width: int, x: NDArray, y: NDArray) -> None:
    """Compute y = A x."""
    row = np.empty(width)
    for start in range(0, x.size, width):
        for i in range(width):
            row[i] = 0
        _subtract(bands, lags, 0, 0, x, start, row)
        for i in range(width):
            y[uint64(start + i)] = -row[i]


@njit(cache=True, nogil=True, fastmath={"contract"})
def sweep_forward(bands: NDArray, lags: NDArray, near: int, width: int, b: NDArray, x: NDArray, r: NDArray) -> None:
    """Run a Gauss–Seidel sweep on A x = b from x = 0, and write its residual to r. A zero diagonal gives x = 0."""
    row = np.empty(width)
    for start in range(0, x.size, width):
        for i in range(width):
            row[i] = b[uint64(start + i)]
            x[uint64(start + i)] = 0  # a band that wraps into this row is zero, but a stale NaN would spread
        _subtract(bands, lags, near + 1, lags.size, x, start, row)
        carry = carry_next = 0.0
        for i in range(width):
            at = uint64(start + i)
            value = (row[i] - carry) * (1 / bands[0, at] if bands[0, at] > 0 else 0.0)
            x[at] = value
            carry = carry_next + (bands[1, at] if near > 0 else 0) * value
            carry_next = (bands[2, at] if near > 1 else 0) * value
    for start in range(0, x.size, width):
        row = r[start : start + width]
        for i in range(width):
            row[i] = 0
        _subtract(bands, lags, lags.size, 1, x, start, row)


@njit(cache=True, nogil=True, fastmath={"contract"})
def sweep_backward(bands: NDArray, lags: NDArray, near: int, width: int, b: NDArray, x: NDArray) -> None:
    """Run a Gauss–Seidel sweep on A x = b, from the last sample to the first."""
    row = np.empty(width)
    for start in range(x.size - width, -1, -width):
        for i in range(width):
            row[i] = b[uint64(start + i)]
        _subtract(bands, lags, 1, near + 1, x, start, row)
        value = previous = 0.0
        for i in range(width - 1, -1, -1):
            at = uint64(start + i)
            inverse = 1 / bands[0, at] if bands[0, at] > 0 else 0.0
            rest = (row[uint64(i)] - (bands[2, at] if near > 1 else 0) * previous) * inverse
            previous, value = value, rest - (bands[1, at] if near > 0 else 0) * inverse * value
            x[at] = value


@njit(cache=True, nogil=True, fastmath={"contract"})
def add_along(rows: NDArray, columns: NDArray, weights: NDArray, x: NDArray, y: NDArray) -> None:
    """Apply a sparse matrix along the middle axis: y[:, rows[e], :] += weights[e] x[:, columns[e], :] for each e."""
    for before in range(x.shape[0]):
        if x.shape[2] == 1:
            for e in range(rows.size):
                y[before, uint64(rows[e]), 0] += weights[e] * x[before, uint64(columns[e]), 0]
        else:
            for e in range(rows.size):
                row, column, weight = uint64(rows[e]), uint64(columns[e]), weights[e]
                for after in range(x.shape[2]):
                    y[before, row, after] += weight * x[before, column, after]
