"""Givens rotations on a triangular factor."""

import numpy as np
from numba import njit, uint64
from numpy.typing import NDArray


@njit(cache=True, nogil=True, fastmath={"contract"})
def clear_null_rows(R: NDArray, ends: NDArray, least: float) -> None:
    """Zero each pivot of at most ``least``, and rotate the rest of its row into the rows beneath (Heath, 1982).

    Row k is zero from column ends[k] on, and the ends never decrease.
    """
    for null in range(len(R)):
        if abs(R[null, null]) > least:
            continue
        spare = R[null].copy()
        R[null] = 0
        for k in range(null + 1, len(R)):
            if spare[k] == 0:
                continue
            row, size = R[k], np.hypot(abs(R[k, k]), abs(spare[k]))
            cosine, sine = row[k] / size, spare[k] / size
            for j in range(uint64(k), uint64(ends[k])):
                upper, lower = row[j], spare[j]
                row[j] = np.conj(cosine) * upper + np.conj(sine) * lower
                spare[j] = cosine * lower - sine * upper
