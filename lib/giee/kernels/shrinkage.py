"""The vector work of soft thresholding, on flat real or complex arrays, each in one pass.

The penalty is on v = start + x, and ``free`` is 1 where x may change and 0 elsewhere.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def step(
    now: tuple, last: tuple, extrapolation: float, alpha: float, threshold: float, limits: tuple, new: NDArray
) -> tuple:
    """Compute new = shrink(y − α g), where y and g are extrapolated from ``last`` through ``now``.

    ``now`` and ``last`` are pairs (x, gradient), and ``limits`` is (start, free). Returns ‖new‖², ‖new − x‖², and (y −
    new) · (new − x), which is positive if the extrapolation went uphill.
    """
    (x, g), (last_x, last_g), (start, free) = now, last, limits
    size = distance = uphill = 0.0
    for i in range(x.size):
        y = x[i] + extrapolation * (x[i] - last_x[i])
        v = start[i] + y - alpha * (g[i] + extrapolation * (g[i] - last_g[i]))
        height = abs(v)
        new[i] = free[i] * (v * (1 - threshold / height) - start[i] if height > threshold else -start[i])
        value = np.float64(1) * new[i]
        move = value - x[i]
        size += (value.conjugate() * value).real
        distance += (move.conjugate() * move).real
        uphill += ((y - value).conjugate() * move).real
    return size, distance, uphill


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def measure(x: NDArray, g: NDArray, eps: float, limits: tuple) -> tuple[float, float]:
    """Return Σ |v|, and the squared norm of the smallest subgradient."""
    start, free = limits
    total = squares = 0.0
    for i in range(x.size):
        v = np.float64(1) * (start[i] + x[i])
        height = abs(v)
        slope = abs(g[i] + v * (eps / height)) if height > 0 else max(abs(g[i]) - eps, 0.0)
        total += height
        squares += free[i] * slope * slope
    return total, squares


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def add_first_residual(r: NDArray, first: NDArray, last: NDArray) -> tuple[float, float]:
    """Set r ← r + first, on real arrays. Return ‖r‖² and ‖r − last‖²."""
    size = change = 0.0
    for i in range(r.size):
        r[i] += first[i]
        size += np.float64(r[i]) ** 2
        change += (np.float64(r[i]) - last[i]) ** 2
    return size, change
