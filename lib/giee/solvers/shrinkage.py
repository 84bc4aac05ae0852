"""Gradient steps of a fixed length: Landweber's iteration, and with soft thresholding, ISTA and FISTA."""

import math

import numpy as np

from giee._checks import Array, as_number
from giee.solvers.descent import scaled, vector_norm
from giee.solvers.goals import Goals
from giee.solvers.stepper import Options, Rescaled

MOST_POWERS = 50
SETTLED = 1e-3  # the power method ends when its estimate grows by less than this part
MARGIN = 1.02  # on that estimate, which is always too low


class FixedStep(Rescaled):
    """x ← shrink(y − α g), where g is the gradient of the squares at y, and α = step / ‖A‖².

    Without momentum y is x. With it, y runs ahead of x as in Beck and Teboulle's FISTA, and starts afresh
    whenever that leads uphill. Only the ``Absolute`` penalty shrinks, by α eps. The gradient that is reported is
    then the least subgradient, which is zero at the minimum.
    """

    def __init__(self, goals: Goals, options: Options, *, momentum: bool = False) -> None:
        self._step = as_number(1.0 if options.step is None else options.step, "step", above=0)
        if self._step > 1 if momentum else self._step >= 2:
            limit = "at most 1" if momentum else "less than 2"
            raise ValueError(f"step, in multiples of 1 / ‖F‖², must be {limit} to converge, not {options.step!r}")
        self._is_sparse = options.model_penalty is not None
        if self._is_sparse and not goals.is_separable:
            raise ValueError("soft thresholding cannot see through a regularizer: use method='irls'")
        if self._is_sparse:
            super().__init__(goals.fitting, goals.residual[: goals.data.size])
            self._eps = goals.eps / self._unit / self._gain
            self._free, self._start = goals.styling, scaled(goals.style, self._gain / self._unit)
        else:
            super().__init__(goals.operator, goals.residual)
        self._first_r = self._r
        self._last_x, self._last_g = self._x, self._g
        self._momentum, self._t = momentum, 1.0
        self._operator_norm = MARGIN * self._power_method()
        self._measure()

    def step(self) -> bool:
        noise = self._roundoff * (vector_norm(self._r) + self._operator_norm * vector_norm(self._x))
        if self._g_norm <= self._operator_norm * noise:
            return False
        t = (1 + math.sqrt(1 + 4 * self._t**2)) / 2 if self._momentum else 1.0
        y, g = self._x, self._g
        if lead := (self._t - 1) / t:  # the gradient is linear, so that at y costs no operator
            y, g = y + lead * (y - self._last_x), g + lead * (g - self._last_g)
        while True:
            alpha = self._step / self._operator_norm**2
            x = y - alpha * g
            if self._is_sparse:
                x = self._free @ (soft_threshold(self._start + x, alpha * self._eps) - self._start)
            r = self._forward(x) + self._first_r
            # The power method can overlook a lone large singular value. A step that meets one is taken again.
            move, effect = x - self._x, vector_norm(r - self._r)
            if effect <= self._operator_norm * (distance := vector_norm(move)) + 1e3 * noise or not distance:
                break
            self._operator_norm = MARGIN * effect / distance
        self._t = 1.0 if self._momentum and np.vdot(y - x, move).real > 0 else t
        self._last_x, self._last_g = self._x, self._g
        self._x, self._r, self._g = x, r, self._adjoint(r)
        self._measure()
        return True

    def _measure(self) -> None:
        self._r_norm, slope = vector_norm(self._r), self._g
        if self._is_sparse:
            v = self._start + self._x
            sizes = np.abs(v)
            self._r_norm = math.sqrt(self._r_norm**2 + 2 * self._eps * sizes.sum(dtype=np.float64))
            signs = v / np.where(sizes > 0, sizes, 1)
            slope = self._free @ np.where(sizes > 0, slope + self._eps * signs, soft_threshold(slope, self._eps))
        self._g_norm = vector_norm(slope)

    def _power_method(self) -> float:
        """‖A‖, from the growth of noise under A* A."""
        x = np.random.default_rng(0).standard_normal(self._x.shape).astype(self._x.dtype)
        size, estimate = vector_norm(x), 0.0
        for _ in range(MOST_POWERS):
            x = self._adjoint(self._forward(x / size))
            size = vector_norm(x)
            last, estimate = estimate, math.sqrt(size)
            if estimate <= (1 + SETTLED) * last:
                break
        return estimate or 1.0


def soft_threshold(x: Array, by: float) -> Array:
    """Each number brought nearer to zero ``by`` so much, or to zero. A complex one keeps its phase."""
    if x.dtype.kind != "c":
        return x - np.clip(x, -by, by)
    sizes = np.abs(x)
    return x * (np.maximum(sizes - by, 0) / np.where(sizes > 0, sizes, 1))
