"""Gradient steps of a fixed length: Landweber's iteration, and with soft thresholding, ISTA and FISTA."""

import math

import numpy as np

from giee import kernels
from giee._checks import as_number
from giee.solvers.goals import Goals
from giee.solvers.iterative.stepper import MethodOptions, NormalizedStepper
from giee.solvers.vectors import flat, kernel_for, require_finite, scaled, vector_norm

MOST_POWERS = 50
TOLERANCE = 1e-3  # the power method ends when its estimate grows by less than this fraction
MARGIN = 1.02  # on that estimate, which is always too low


class FixedStep(NormalizedStepper):
    """Steps x ← shrink(y − α g), where g is the least-squares gradient at y, and α = step / ‖A‖².

    Without momentum y is x. With it, y is extrapolated beyond x as in Beck and Teboulle's FISTA, and the momentum
    restarts whenever that leads uphill. Only the ``Absolute`` penalty shrinks, by α eps. The gradient that is reported
    is then the smallest subgradient, which is zero at the minimum.
    """

    def __init__(self, goals: Goals, options: MethodOptions, *, momentum: bool = False) -> None:
        self._step = as_number(1.0 if options.step is None else options.step, "step", above=0)
        if self._step > 1 if momentum else self._step >= 2:
            limit = "at most 1" if momentum else "less than 2"
            raise ValueError(f"step, in multiples of 1 / ‖F‖², must be {limit} to converge, not {options.step!r}")
        self._is_sparse = options.model_penalty is not None
        if self._is_sparse and not goals.is_separable:
            raise ValueError("soft thresholding cannot see through a regularizer: use method='irls'")
        if self._is_sparse:
            super().__init__(goals.fitting, goals.residual[: goals.data.size])
            self._eps = self._scaled_eps(goals)
            start = scaled(goals.style, self._gain / self._unit).astype(self._x.dtype)
            free = goals.styling @ np.ones_like(self._x.real)
        else:
            super().__init__(goals.operator, goals.residual)
            self._eps, start, free = 0.0, np.zeros_like(self._x), np.ones_like(self._x.real)
        self._limits = start.ravel(), free.ravel()
        self._first_r, self._next_r = self._r.copy(), np.empty_like(self._r)
        self._last_x, self._last_g, self._next_x = self._x.copy(), self._g.copy(), np.empty_like(self._x)
        self._add_first_residual = kernel_for(kernels.shrinkage.add_first_residual, self._r)
        self._momentum, self._t = momentum, 1.0
        self._operator_norm = MARGIN * self._power_method()
        self._x_norm, self._misfit = 0.0, self._r_norm
        self._update_norms()

    def step(self) -> bool:
        noise = self._roundoff * (self._misfit + self._operator_norm * self._x_norm)
        if self._g_norm <= self._operator_norm * noise:
            return False
        t = (1 + math.sqrt(1 + 4 * self._t**2)) / 2 if self._momentum else 1.0
        extrapolation = (self._t - 1) / t  # the gradient is linear, so it can be extrapolated to y too
        now, last = (self._x.ravel(), self._g.ravel()), (self._last_x.ravel(), self._last_g.ravel())
        x = self._next_x
        while True:
            alpha = self._step / self._operator_norm**2
            xx, moved, uphill = kernels.shrinkage.step(
                now, last, extrapolation, alpha, alpha * self._eps, self._limits, x.ravel()
            )
            r = self._forward(x, self._next_r)
            rr, changed = self._add_first_residual(flat(r), flat(self._first_r), flat(self._r))
            require_finite(rr)
            # The power method can overlook a lone large singular value. A step that meets one is taken again.
            distance, effect = math.sqrt(moved), math.sqrt(changed)
            if effect <= self._operator_norm * distance + 1e3 * noise or not distance:
                break
            self._operator_norm = MARGIN * effect / distance
        self._t = 1.0 if self._momentum and uphill > 0 else t
        self._x, self._last_x, self._next_x = x, self._x, self._last_x
        self._g, self._last_g = self._adjoint(r, self._last_g), self._g
        self._r, self._next_r = r, self._r
        self._x_norm, self._misfit = math.sqrt(xx), math.sqrt(rr)
        self._update_norms()
        return True

    def _update_norms(self) -> None:
        if not self._is_sparse:
            self._r_norm, self._g_norm = self._misfit, vector_norm(self._g)
            return
        total, squares = kernels.shrinkage.measure(self._x.ravel(), self._g.ravel(), self._eps, self._limits)
        require_finite(squares)
        self._r_norm, self._g_norm = math.sqrt(self._misfit**2 + 2 * self._eps * total), math.sqrt(squares)

    def _power_method(self) -> float:
        """Estimate ‖A‖, from the growth of noise under A* A."""
        x = np.random.default_rng(0).standard_normal(self._x.shape).astype(self._x.dtype)
        size, estimate = vector_norm(x), 0.0
        for _ in range(MOST_POWERS):
            x = self._adjoint(self._forward(x / size))
            size = vector_norm(x)
            last, estimate = estimate, math.sqrt(size)
            if estimate <= (1 + TOLERANCE) * last:
                break
        return estimate or 1.0
