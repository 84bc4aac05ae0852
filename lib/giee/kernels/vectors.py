"""A solver's dot products and updates, on flat real arrays. Sums accumulate in float64.

Reassociation lets a sum run in several vector lanes. NaN and infinity still propagate.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

# Complex arrays arrive as pairs of reals, so unequal lengths mean that one array is real and another complex.
MIXED_TYPES_MESSAGE = "the operator gives real numbers at times, and complex ones at others: make its output complex"


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def dot(x: NDArray, y: NDArray) -> float:
    if x.size != y.size:
        raise ValueError(MIXED_TYPES_MESSAGE)
    total = 0.0
    for i in range(x.size):
        total += np.float64(x[i]) * np.float64(y[i])
    return total


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def plane_products(g: NDArray, s: NDArray, r: NDArray) -> tuple[float, float, float, float, float]:
    """Return g·g, g·s, s·s, g·r and s·r in one pass over memory."""
    if not g.size == s.size == r.size:
        raise ValueError(MIXED_TYPES_MESSAGE)
    gg = gs = ss = gr = sr = 0.0
    for i in range(g.size):
        gi, si, ri = np.float64(g[i]), np.float64(s[i]), np.float64(r[i])
        gg += gi * gi
        gs += gi * si
        ss += si * si
        gr += gi * ri
        sr += si * ri
    return gg, gs, ss, gr, sr


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def advance(x: NDArray, s: NDArray, g: NDArray, alpha: float, beta: float) -> float:
    """Set s ← α g + β s and x ← x + s. Return x·x."""
    if not x.size == s.size == g.size:
        raise ValueError(MIXED_TYPES_MESSAGE)
    a, b = x.dtype.type(alpha), x.dtype.type(beta)
    total = 0.0
    for i in range(x.size):
        step = a * g[i] + b * s[i]
        moved = x[i] + step
        s[i] = step
        x[i] = moved
        total += np.float64(moved) * np.float64(moved)
    return total


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def combine(x: NDArray, beta: float, s: NDArray, alpha: float) -> float:
    """Set x ← β x + α s. Return x·x."""
    if x.size != s.size:
        raise ValueError(MIXED_TYPES_MESSAGE)
    a, b = x.dtype.type(alpha), x.dtype.type(beta)
    total = 0.0
    for i in range(x.size):
        moved = b * x[i] + a * s[i]
        x[i] = moved
        total += np.float64(moved) * np.float64(moved)
    return total
