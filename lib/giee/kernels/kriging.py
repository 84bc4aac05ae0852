"""Inverting many small covariance matrices that share one pattern of lags."""

import numpy as np
from numba import njit, uint64
from numba.extending import register_jitable
from numpy.typing import NDArray

BATCH = 32  # matrices that are inverted side by side, in the lanes of vector instructions


@njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
def invert(covariances: NDArray, lags: NDArray, data: NDArray, solutions: NDArray, sums: NDArray) -> None:
    """For each row b, solve C z = data[b] for z = solutions[b], and sum C⁻¹ and z z* over the entries of each lag.

    C is Hermitian and positive definite, with C[i, j] = covariances[b, lags[i, j]] for j ≤ i. The sums over that
    triangle go to sums[0, b] and sums[1, b]. Gauss-Jordan elimination turns C into −C⁻¹ in place.
    """
    size = lags.shape[0]
    matrix, column = np.empty((size * (size + 1) // 2, 2 * BATCH)), np.empty((size, 2 * BATCH))
    scaled, table = np.empty((size, 2 * BATCH)), np.empty((covariances.shape[1], 2 * BATCH))
    for first in range(0, len(data), BATCH):
        count = min(BATCH, len(data) - first)
        for b in range(BATCH):
            for lag in range(len(table)):
                value = covariances[first + min(b, count - 1), lag]
                table[lag, b], table[lag, BATCH + b] = value.real, value.imag
        for i in range(size):
            for j in range(i + 1):
                entry, lag = uint64(i * (i + 1) // 2 + j), uint64(lags[i, j])
                for b in range(2 * BATCH):
                    matrix[entry, b] = table[lag, b]
        for k in range(size):
            _eliminate(matrix, k, column, scaled)

        table[:] = scaled[:] = 0
        for b in range(count):
            for i in range(size):
                column[i, b], column[i, BATCH + b] = data[first + b, i].real, data[first + b, i].imag
        for i in range(size):
            for j in range(i + 1):
                entry, lag = uint64(i * (i + 1) // 2 + j), uint64(lags[i, j])
                for b in range(2 * BATCH):
                    table[lag, b] -= matrix[entry, b]
                _subtract_product(scaled, i, column, j, matrix, entry, 1.0)
                if j < i:
                    _subtract_product(scaled, j, column, i, matrix, entry, -1.0)
        for b in range(count):
            for i in range(size):
                solutions[first + b, i] = complex(scaled[i, b], scaled[i, BATCH + b])
            for lag in range(len(table)):
                sums[0, first + b, lag] = complex(table[lag, b], table[lag, BATCH + b])
        table[:] = 0
        for i in range(size):
            for j in range(i + 1):
                _subtract_product(table, lags[i, j], scaled, i, scaled, j, -1.0)
        for b in range(count):
            for lag in range(len(table)):
                sums[1, first + b, lag] = -complex(table[lag, b], table[lag, BATCH + b])


@register_jitable(fastmath={"contract"}, error_model="numpy")
def _eliminate(matrix: NDArray, k: int, column: NDArray, scaled: NDArray) -> None:
    """Sweep the packed lower triangles on pivot k. Each row holds BATCH real parts, and then the imaginary parts."""
    size, pivot = len(column), uint64(k * (k + 1) // 2 + k)
    for b in range(BATCH):
        matrix[pivot, b], matrix[pivot, BATCH + b] = -1 / matrix[pivot, b], 0
    for i in range(size):
        if i != k:
            entry, sign = uint64(max(i, k) * (max(i, k) + 1) // 2 + min(i, k)), 1.0 if i > k else -1.0
            for b in range(BATCH):
                column[i, b], column[i, BATCH + b] = matrix[entry, b], sign * matrix[entry, BATCH + b]
            for b in range(BATCH):
                scaled[i, b] = -matrix[pivot, b] * column[i, b]
                scaled[i, BATCH + b] = -matrix[pivot, b] * column[i, BATCH + b]
            for b in range(BATCH):
                matrix[entry, b], matrix[entry, BATCH + b] = scaled[i, b], sign * scaled[i, BATCH + b]
    for i in range(size):
        for j in range(i + 1):
            if i != k and j != k:
                _subtract_product(matrix, i * (i + 1) // 2 + j, scaled, i, column, j, -1.0)


@register_jitable(fastmath={"contract"}, inline="always")
def _subtract_product(total: NDArray, row: int, x: NDArray, i: int, y: NDArray, j: int, sign: float) -> None:
    """Subtract x[i] y[j] from total[row], with y conjugated if ``sign`` is −1."""
    to, left, right = uint64(row), uint64(i), uint64(j)
    for b in range(BATCH):
        real, imag = y[right, b], sign * y[right, BATCH + b]
        x_real, x_imag = x[left, b], x[left, BATCH + b]
        total[to, b] = total[to, b] - x_real * real + x_imag * imag
        total[to, BATCH + b] = total[to, BATCH + b] - x_real * imag - x_imag * real
