"""Add scattered points to the normal equations of a gridded surface."""

import numpy as np
from numba import njit, uint64
from numpy.typing import NDArray


@njit(cache=True, nogil=True, fastmath={"contract"})
def add_points(
    places: NDArray, weights: NDArray, steps: NDArray | None, shape: tuple[int, int], slots: NDArray, bands: NDArray
) -> None:
    """Add the matrix of Σ weights (m at places)², or with ``steps`` of Σ weights (steps · ∇m)², for a bilinear m.

    ``slots[a, b]`` is the band that links corner a of a cell with a later corner b.
    """
    shares = np.empty(4)
    for i in range(weights.size):
        row, column = min(int(places[i, 0]), shape[0] - 2), min(int(places[i, 1]), shape[1] - 2)
        y, x = places[i, 0] - row, places[i, 1] - column
        if steps is None:
            shares[0], shares[1], shares[2], shares[3] = (1 - y) * (1 - x), (1 - y) * x, y * (1 - x), y * x
        else:
            dy, dx = steps[i, 0], steps[i, 1]
            shares[0], shares[1] = -dy * (1 - x) - dx * (1 - y), dx * (1 - y) - dy * x
            shares[2], shares[3] = dy * (1 - x) - dx * y, dy * x + dx * y
        for a in range(4):
            node = uint64((row + a // 2) * shape[1] + column + a % 2)
            for b in range(a, 4):
                bands[uint64(slots[a, b]), node] += weights[i] * shares[a] * shares[b]


@njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
def krige(steps: NDArray, variogram: NDArray, noises: NDArray, values: NDArray, out: NDArray) -> None:
    """Predict one point of each group from the n others by ordinary kriging, once for each of ``noises``.

    The groups lie along the last axis. ``steps[i, j]`` is the fractional index into ``variogram`` for points i and j,
    of which point n is the one to predict. ``noises[k, i]`` is a variance, and ``out[k]`` gets the predictions.
    """
    n, groups = values.shape
    gamma, work = np.empty((n + 1, n + 1, groups)), np.empty((n + 2, n + 2, groups))
    for i in range(n + 1):
        for j in range(i + 1):
            for g in range(groups):
                at = int(steps[i, j, g])
                gamma[i, j, g] = variogram[at] + (steps[i, j, g] - at) * (variogram[at + 1] - variogram[at])
    factor = np.empty(groups)
    for k in range(len(noises)):
        # C is the covariance of the differences from point n. Bordered by ones and the values, and then eliminated,
        # it leaves −1* C⁻¹ 1 and −1* C⁻¹ values.
        for i in range(n):
            for j in range(i + 1):
                for g in range(groups):
                    work[i, j, g] = gamma[n, i, g] + gamma[n, j, g] - gamma[i, j, g]
            for g in range(groups):
                work[i, i, g] += noises[k, i, g]
                work[n, i, g], work[n + 1, i, g] = 1.0, values[i, g]
        work[n:, n:] = 0.0
        for pivot in range(n):
            for i in range(pivot + 1, n + 2):
                for g in range(groups):
                    factor[g] = work[i, pivot, g] / work[pivot, pivot, g]
                for j in range(pivot + 1, i + 1):
                    row, column = work[i, j], work[j, pivot]
                    for g in range(groups):
                        row[g] -= factor[g] * column[g]
        for g in range(groups):
            out[k, g] = work[n + 1, n, g] / work[n, n, g]
