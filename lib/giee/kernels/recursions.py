"""Running sums along the middle axis of arrays viewed as (before, length, after), kept in double precision."""

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.typing import NDArray


@njit(cache=True, nogil=True, fastmath={"contract"})
def leaky_sum(x: NDArray, rho: float, backward: bool, y: NDArray) -> None:
    """Compute y[t] = rho y[t − 1] + x[t], or the same from the far end if ``backward``."""
    before, length, after = x.shape
    zero = x.dtype.type(0) * np.float64(0)
    totals = np.empty(after, type(zero))
    for i in range(before):
        if after == 1:  # one trace at a time, with its sum in a register
            total = zero
            for step in range(length):
                t = length - 1 - step if backward else step
                total = rho * total + x[i, t, 0]
                y[i, t, 0] = total
        else:  # many traces side by side, as one vector
            for j in range(after):
                totals[j] = zero
            for step in range(length):
                t = length - 1 - step if backward else step
                for j in range(after):
                    totals[j] = rho * totals[j] + x[i, t, j]
                    y[i, t, j] = totals[j]


@register_jitable
def _reflect(t: int, length: int) -> int:
    if 0 <= t < length:
        return t
    t %= 2 * length
    return t if t < length else 2 * length - 1 - t


@njit(cache=True, nogil=True, fastmath={"contract"})
def box_mean(x: NDArray, half: int, y: NDArray) -> None:
    """Set y[t] to the mean of x[t − half] to x[t + half], with x mirrored about its ends."""
    before, length, after = x.shape
    zero = x.dtype.type(0) * np.float64(0)
    totals = np.empty(after, type(zero))
    scale = 1 / (2 * half + 1)
    for i in range(before):
        for j in range(after):
            totals[j] = zero
        for t in range(-half, half):
            entering = _reflect(t, length)
            for j in range(after):
                totals[j] += x[i, entering, j]
        for t in range(length):
            entering, leaving = _reflect(t + half, length), _reflect(t - half, length)
            for j in range(after):
                total = totals[j] + x[i, entering, j]
                y[i, t, j] = total * scale
                totals[j] = total - x[i, leaving, j]


@njit(cache=True, nogil=True, fastmath={"contract"})
def triangle_mean(x: NDArray, radius: int, y: NDArray) -> None:
    """Compute y[t] = Σ (radius − |k|) x[t + k] / radius², with x mirrored about its ends.

    From one t to the next, the sum gains the box ahead and loses the box behind.
    """
    before, length, after = x.shape
    zero = x.dtype.type(0) * np.float64(0)
    totals, slopes = np.empty(after, type(zero)), np.empty(after, type(zero))
    scale = 1 / (radius * radius)
    for i in range(before):
        for j in range(after):
            totals[j] = slopes[j] = zero
        for k in range(1 - radius, radius + 1):
            source = _reflect(k, length)
            for j in range(after):
                totals[j] += np.float64(radius - abs(k)) * x[i, source, j]
                slopes[j] += x[i, source, j] if k > 0 else -x[i, source, j]
        for t in range(length):
            ahead, here = _reflect(t + radius + 1, length), _reflect(t + 1, length)
            behind = _reflect(t - radius + 1, length)
            for j in range(after):
                y[i, t, j] = totals[j] * scale
                totals[j] += slopes[j]
                slopes[j] = slopes[j] + x[i, ahead, j] - np.float64(2) * x[i, here, j] + x[i, behind, j]
