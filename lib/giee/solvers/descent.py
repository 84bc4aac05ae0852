"""Random directions, steepest descent and conjugate directions, a step at a time (sections 2.3.2 to 2.3.7)."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from giee import kernels
from giee._checks import Array
from giee.operators.base import Operator, Reusing
from giee.solvers.goals import Remote, norm

CACHE_LINE = 64  # bytes
COMFORTABLE = 2.0**20  # a gradient within this factor of 1 needs no rescaling
PARALLEL = 1e-12  # sin² of the angle below which two directions span no plane


class Descent:
    """Lessens ‖A x + r‖ from x = 0: along the gradient ("sd"), with the last step ("cd"), or at "random".

    The book's ``cgstep``. The residual and the gradient are rescaled by powers of
    two, which costs no accuracy and keeps single precision from overflowing in any units.
    """

    _g: Array

    def __init__(self, operator: Operator, residual: Array, method: str, seed: int) -> None:
        self._operator, self._conjugate = Reusing(operator), method == "cd"
        self._random = np.random.default_rng(seed) if method == "random" else None
        self._draws: Array | None = None  # in double precision, so that a seed means the same in either
        self._plane_products = for_residual(kernels.vectors.plane_products, residual)
        self._advance = for_residual(kernels.vectors.advance, residual)
        self._roundoff = float(np.finfo(residual.dtype).eps)
        self._unit = power_of_two(norm(residual))
        self._r, self._G, self._S = aligned_zeros(residual, 3)
        self._r[...] = residual
        scaled(self._r, 1 / self._unit)
        self._r_norm = vector_norm(self._r)
        self._take_gradient(None)
        self._first_pull_norm = self._pull_norm
        if self._g.dtype.kind == "c" and self._r.dtype.kind != "c":  # real data for a complex operator
            self._r, self._G, self._S = (x.astype(self._g.dtype) for x in (self._r, self._G, self._S))
            self._take_gradient(self._g)
        self._x, self._s, g = aligned_zeros(self._g, 3)
        g[...], self._g = self._g, g
        self._operator_norm = 0.0  # the largest gain seen so far

    def restart(self, residual: Array) -> None:
        """Start afresh in the same memory, after the operator has changed. The residual must be of moderate size."""
        size = vector_norm(residual)
        self._unit = power_of_two(size)
        self._r[...] = residual
        scaled(self._r, 1 / self._unit)
        self._r_norm, self._operator_norm = size / self._unit, 0.0
        self._take_gradient(self._g)
        self._first_pull_norm = self._pull_norm
        self._x[...] = self._s[...] = self._S[...] = 0

    def write_x(self, out: Array) -> Array:
        out[...] = self._x
        return scaled(out, self._unit)

    @property
    def threshold(self) -> float:
        """The size above which the data's residuals are penalized less than by their square."""
        return math.inf

    @property
    def x(self) -> Array:
        return self.write_x(np.empty_like(self._x))

    @property
    def residual(self) -> Array:
        return scaled(self._r.copy(), self._unit)

    @property
    def residual_norm(self) -> float:
        return self._r_norm * self._unit

    @property
    def gradient_norm(self) -> float:
        return self._g_norm * self._unit

    def step(self) -> bool:
        """Take a step, or return False if the gradient is roundoff: following that would do harm."""
        noise = self._roundoff * self._operator_norm * self._pull_norm
        if self._g_norm <= noise or self._is_exact():
            return False
        g, g_norm = self._direction()
        self._G = self._image(g)
        GG, GS, SS, Gr, Sr = self._plane_products(flat(self._G), flat(self._S), flat(self._pulling))
        require_finite(GG)
        # G·r equals g·g but for roundoff, which shows up a noisy operator's floor.
        is_noise = self._g_norm <= 1e3 * noise and abs(Gr / (g_norm * self._g_norm) - 1) > 0.1
        if GG == 0 or (is_noise and self._random is None):
            return False
        self._operator_norm = max(self._operator_norm, math.sqrt(GG) / g_norm)

        alpha, beta = self._lengths(GG, GS, SS, Gr, Sr)
        kernels.vectors.advance(flat(self._x), flat(self._s), flat(g), alpha, beta)
        self._r_norm = math.sqrt(self._advance(flat(self._r), flat(self._S), flat(self._G), alpha, beta))
        self._take_gradient(self._g)
        return True

    def _pull(self) -> tuple[Array, float]:
        """The slope of the penalty at each residual, and its norm."""
        return self._r, self._r_norm

    def _lengths(self, GG: float, GS: float, SS: float, Gr: float, Sr: float) -> tuple[float, float]:
        return plane_minimum(GG, GS, SS, Gr, Sr, conjugate=self._conjugate)

    def _is_exact(self) -> bool:
        return self._pull_norm <= self._roundoff * self._first_pull_norm / 4

    def _take_gradient(self, room: Array | None) -> None:
        self._pulling, self._pull_norm = self._pull()
        g = self._operator._apply(self._pulling, True, room)
        self._g = g if room is None else typed_like(room, g)
        self._g_norm = vector_norm(self._g)

    def _direction(self) -> tuple[Array, float]:
        if self._random is not None:
            self._draws = np.empty(flat(self._g).size) if self._draws is None else self._draws
            flat(self._g)[:] = self._random.standard_normal(out=self._draws)
            return self._g, vector_norm(self._g)
        unit = 1.0 if 1 / COMFORTABLE < self._g_norm < COMFORTABLE else power_of_two(self._g_norm)
        return scaled(self._g, 1 / unit), self._g_norm / unit

    def _image(self, g: Array) -> Array:
        G = self._operator._apply(g, False, self._G)
        if G.dtype != self._r.dtype:  # real and complex meet only if the operator is linear over the reals alone
            dtype = np.result_type(G, self._r)
            G, self._r, self._S, self._pulling = (x.astype(dtype) for x in (G, self._r, self._S, self._pulling))
        return G


def plane_minimum(GG: float, GS: float, SS: float, Gr: float, Sr: float, *, conjugate: bool) -> tuple[float, float]:
    """The α and β that minimize ‖r + α G + β S‖ (equation 2.78), with β = 0 if there is no plane to search."""
    if conjugate and SS > 0 and (sin2 := 1 - (GS / GG) * (GS / SS)) > PARALLEL:
        return (GS / GG * Sr / SS - Gr / GG) / sin2, (GS / SS * Gr / GG - Sr / SS) / sin2
    return -Gr / GG, 0.0


def for_residual(kernel: Callable[..., Any], residual: Array) -> Callable[..., Any]:
    """The kernel, to be run wherever this residual and its like are."""
    return partial(residual.summed, kernel) if isinstance(residual, Remote) else kernel


def aligned_zeros(like: Array, count: int) -> list[Array]:
    """Arrays that start on cache lines, so that no wide load straddles two.

    They share one block, since NumPy asks for huge pages only from 4 MB up, and those stream faster.
    """
    if isinstance(like, Remote):
        return [np.zeros_like(like) for _ in range(count)]
    size = like.nbytes + -like.nbytes % CACHE_LINE
    room = np.zeros(count * size + CACHE_LINE, np.uint8)
    room = room[-room.ctypes.data % CACHE_LINE :]
    return [room[k * size :][: like.nbytes].view(like.dtype).reshape(like.shape) for k in range(count)]


def typed_like(earlier: Array, output: Array) -> Array:
    """An operator's output in the type of an earlier one, since as ``flat`` arrays they must have one length."""
    if output.dtype.kind == "c" and earlier.dtype.kind != "c":
        raise ValueError("the operator gave real numbers at first, and then complex ones: make its output complex")
    return output.astype(earlier.dtype, copy=False)


def flat(x: Array) -> Array:
    """Complex numbers as pairs of reals. Real step lengths suffice, as A*A is Hermitian."""
    return x.ravel().view(x.real.dtype)


def vector_norm(x: Array) -> float:
    dot = kernels.vectors.dot
    squared = x.summed(dot, x, x) if isinstance(x, Remote) else dot(flat(x), flat(x))
    require_finite(squared)
    return math.sqrt(squared)


def combine(x: Array, beta: float, s: Array, alpha: float) -> float:
    """x ← β x + α s. Returns ‖x‖."""
    kernel = kernels.vectors.combine
    squared = x.summed(kernel, x, beta, s, alpha) if isinstance(x, Remote) else kernel(flat(x), beta, flat(s), alpha)
    require_finite(squared)
    return math.sqrt(squared)


def add_multiple(x: Array, s: Array, alpha: float) -> float:
    """x ← x + α s. Returns ‖x‖."""
    return combine(x, 1.0, s, alpha)


def require_finite(value: float) -> None:
    if not math.isfinite(value):
        raise ValueError("the operator gave NaN or infinity for finite input")


def power_of_two(value: float) -> float:
    return math.ldexp(1.0, min(max(math.frexp(value)[1], -1022), 1023))  # so that it and its inverse are finite


def scaled(x: Array, factor: float) -> Array:
    """x times a power of two, in place. The factor itself may be beyond the range of x's precision."""
    if factor == 1:
        return x
    if 2.0**-126 < factor < 2.0**127:  # a product is as exact, and quicker
        np.multiply(flat(x), factor, out=flat(x))
    else:
        np.ldexp(flat(x), math.frexp(factor)[1] - 1, out=flat(x))
    return x
