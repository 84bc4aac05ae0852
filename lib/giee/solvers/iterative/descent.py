"""Random directions, steepest descent and conjugate directions, a step at a time (sections 2.3.2 to 2.3.7)."""

import math

import numpy as np

from giee import kernels
from giee._checks import Array
from giee.operators.base import Operator, WithScratchPool
from giee.solvers.goals import norm
from giee.solvers.iterative.stepper import ScaledStepper
from giee.solvers.penalties import SAFE_SQUARE
from giee.solvers.vectors import (
    aligned_zeros,
    flat,
    kernel_for,
    out_of_range,
    power_of_two,
    require_finite,
    scaled,
    typed_like,
    vector_norm,
)

SAFE_RANGE = 2.0**20  # a gradient within this factor of 1 needs no rescaling
LEAST_GRADIENT = 1e-30  # a smaller first gradient that the operator takes to zero has underflowed
PARALLEL = 1e-12  # sin² of the angle below which two directions span no plane


class Descent(ScaledStepper):
    """Minimizes ‖A x + r‖ from x = 0, by steepest descent ("sd"), conjugate directions ("cd") or "random" directions.

    The book's ``cgstep``. The residual and the gradient are rescaled by powers of
    two, which costs no accuracy and keeps single precision from overflowing in any units.

    ``_g`` is the gradient and ``_s`` the last step. ``_G`` and ``_S`` are A applied to them.
    """

    _g: Array

    def __init__(self, operator: Operator, residual: Array, method: str, seed: int) -> None:
        self._operator, self._conjugate = WithScratchPool(operator), method == "cd"
        self._random = np.random.default_rng(seed) if method == "random" else None
        self._draws: Array | None = None  # in double precision, so that a seed means the same in either
        self._plane_products = kernel_for(kernels.vectors.plane_products, residual)
        self._advance = kernel_for(kernels.vectors.advance, residual)
        self._roundoff, self._largest = float(np.finfo(residual.dtype).eps), float(np.finfo(residual.dtype).max)
        self._unit = power_of_two(norm(residual))
        self._r, self._G, self._S = aligned_zeros(residual, 3)
        self._r[...] = residual
        scaled(self._r, 1 / self._unit)
        self._r_norm = vector_norm(self._r)
        self._update_gradient(None)
        self._first_slope_norm = self._slope_norm
        if self._g.dtype.kind == "c" and self._r.dtype.kind != "c":  # real data for a complex operator
            self._r, self._G, self._S = (x.astype(self._g.dtype) for x in (self._r, self._G, self._S))
            self._update_gradient(self._g)
        self._x, self._s, g = aligned_zeros(self._g, 3)
        g[...], self._g = self._g, g
        self._operator_norm = 0.0  # the largest gain seen so far

    def restart(self, residual: Array) -> None:
        """Start again from x = 0 in the same arrays, after the operator has changed. ‖residual‖² must not overflow."""
        size = vector_norm(residual)
        self._unit = power_of_two(size)
        self._r[...] = residual
        scaled(self._r, 1 / self._unit)
        self._r_norm, self._operator_norm = size / self._unit, 0.0
        self._update_gradient(self._g)
        self._first_slope_norm = self._slope_norm
        self._x[...] = self._s[...] = self._S[...] = 0

    def write_x(self, out: Array) -> Array:
        """Write x into ``out``, without allocating."""
        out[...] = self._x
        return scaled(out, self._unit)

    def step(self) -> bool:
        """Take a step. Return False instead if the gradient is only roundoff, since following it would add error."""
        noise = self._roundoff * self._operator_norm * self._slope_norm
        if self._g_norm <= noise or self._is_exact():
            return False
        g, g_norm = self._direction()
        self._G = self._apply_forward(g)
        GG, GS, SS, Gr, Sr = self._plane_products(flat(self._G), flat(self._S), flat(self._slope))
        if math.inf == GG or (GG < SAFE_SQUARE and not self._operator_norm and self._g_norm < LEAST_GRADIENT):
            raise out_of_range(g.dtype)
        require_finite(GG)
        # G·r equals g·g but for roundoff. When they differ, the gradient is down to the operator's own roundoff.
        is_noise = self._g_norm <= 1e3 * noise and abs(Gr / (g_norm * self._g_norm) - 1) > 0.1
        if GG == 0 or (is_noise and self._random is None):
            return False
        self._operator_norm = max(self._operator_norm, math.sqrt(GG) / g_norm)

        alpha, beta = self._step_lengths(GG, GS, SS, Gr, Sr)
        if not abs(alpha) * max(g_norm, 1) + abs(beta) < self._largest:
            raise out_of_range(g.dtype)
        kernels.vectors.advance(flat(self._x), flat(self._s), flat(g), alpha, beta)
        self._r_norm = math.sqrt(self._advance(flat(self._r), flat(self._S), flat(self._G), alpha, beta))
        self._update_gradient(self._g)
        return True

    def _penalty_slope(self) -> tuple[Array, float]:
        """Return the slope of the penalty at each residual, and its norm."""
        return self._r, self._r_norm

    def _step_lengths(self, GG: float, GS: float, SS: float, Gr: float, Sr: float) -> tuple[float, float]:
        return plane_minimum(GG, GS, SS, Gr, Sr, conjugate=self._conjugate)

    def _is_exact(self) -> bool:
        return self._slope_norm <= self._roundoff * self._first_slope_norm / 4

    def _update_gradient(self, buffer: Array | None) -> None:
        self._slope, self._slope_norm = self._penalty_slope()
        g = self._operator._apply(self._slope, True, buffer)
        self._g = g if buffer is None else typed_like(buffer, g)
        self._g_norm = vector_norm(self._g)

    def _direction(self) -> tuple[Array, float]:
        if self._random is not None:
            self._draws = np.empty(flat(self._g).size) if self._draws is None else self._draws
            flat(self._g)[:] = self._random.standard_normal(out=self._draws)
            return self._g, vector_norm(self._g)
        unit = 1.0 if 1 / SAFE_RANGE < self._g_norm < SAFE_RANGE else power_of_two(self._g_norm)
        return scaled(self._g, 1 / unit), self._g_norm / unit

    def _apply_forward(self, g: Array) -> Array:
        G = self._operator._apply(g, False, self._G)
        if G.dtype != self._r.dtype:  # real and complex meet only if the operator is linear over the reals alone
            dtype = np.result_type(G, self._r)
            G, self._r, self._S, self._slope = (x.astype(dtype) for x in (G, self._r, self._S, self._slope))
        return G


def plane_minimum(GG: float, GS: float, SS: float, Gr: float, Sr: float, *, conjugate: bool) -> tuple[float, float]:
    """Return the α and β that minimize ‖r + α G + β S‖ (equation 2.78). β is 0 if G and S span no plane."""
    if conjugate and SS > 0 and (sin2 := 1 - (GS / GG) * (GS / SS)) > PARALLEL:
        return (GS / GG * Sr / SS - Gr / GG) / sin2, (GS / SS * Gr / GG - Sr / SS) / sin2
    return -Gr / GG, 0.0
