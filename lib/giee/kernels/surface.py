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
