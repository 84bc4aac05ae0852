"""The hyperbolic penalty on flat real or complex arrays. ``bend`` is 1 / R², and 0 for least squares."""

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.typing import NDArray


@register_jitable
def _inner(a: complex, b: complex) -> float:
    return np.float64(a.real) * b.real + np.float64(a.imag) * b.imag


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def soft_clip(r: NDArray, bend: float, slope: NDArray) -> float:
    """Write h′(r) to ``slope``, and return Σ h(r)."""
    total = 0.0
    for i in range(r.size):
        square = _inner(r[i], r[i])
        root = np.sqrt(1 + bend * square)
        slope[i] = r[i] * (1 / root)
        total += square / (1 + root)
    return total


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def plane(r: NDArray, g: NDArray, s: NDArray, alpha: float, beta: float, bend: float) -> NDArray:
    """Return Σ h(q) at q = r + α g + β s, its derivatives in α and β, and two Hessians, each as (αα, αβ, ββ).

    The first Hessian is that of the parabola which touches h and lies above it. The second is the true one.
    """
    total = slope_g = slope_s = gg = gs = ss = less_gg = less_gs = less_ss = 0.0
    for i in range(r.size):
        q = r[i] + alpha * g[i] + beta * s[i]
        square, qg, qs = _inner(q, q), _inner(q, g[i]), _inner(q, s[i])
        root = np.sqrt(1 + bend * square)
        weight = 1 / root
        total += square / (1 + root)
        slope_g += weight * qg
        slope_s += weight * qs
        gg += weight * _inner(g[i], g[i])
        gs += weight * _inner(g[i], s[i])
        ss += weight * _inner(s[i], s[i])
        flattening = bend * weight * weight * weight
        less_gg += flattening * qg * qg
        less_gs += flattening * qg * qs
        less_ss += flattening * qs * qs
    return np.array([total, slope_g, slope_s, gg, gs, ss, gg - less_gg, gs - less_gs, ss - less_ss])
