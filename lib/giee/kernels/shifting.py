"""Shift traces by fractions of a sample."""

import numpy as np
from numba import njit
from numpy.typing import NDArray


@njit(cache=True, nogil=True)
def advance(traces: NDArray, shifts: NDArray, out: NDArray) -> None:
    """Set out[i, t] = traces[i, t + shifts[i, t]] by cubic convolution, or NaN if over half a sample beyond an end."""
    last = traces.shape[1] - 1
    for i in range(traces.shape[0]):
        trace = traces[i]
        for t in range(last + 1):
            place = t + shifts[i, t]
            if not -0.5 <= place <= last + 0.5:
                out[i, t] = np.nan
                continue
            place = min(max(place, 0.0), last)
            k = min(int(place), last - 1)
            f = place - k
            b, c = trace[k], trace[k + 1]
            a = trace[k - 1] if k > 0 else 2 * b - c
            d = trace[k + 2] if k + 1 < last else 2 * c - b
            out[i, t] = b + f / 2 * (c - a + f * (2 * a - 5 * b + 4 * c - d + f * (3 * (b - c) + d - a)))
