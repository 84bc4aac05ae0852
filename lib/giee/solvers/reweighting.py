"""Iteratively reweighted least squares, for the ℓ1 penalty."""

import math

import numpy as np

from giee._checks import Array, as_count
from giee.operators.base import Operator
from giee.operators.diagonal import Diagonal
from giee.operators.stacks import Column
from giee.solvers.descent import Descent, scaled, vector_norm
from giee.solvers.goals import Goals
from giee.solvers.penalties import Absolute
from giee.solvers.stepper import Options, Rescaled

INNER = 100
INNER_TOLERANCE = 1e-3  # of the gradient with which an inner solution starts


class Reweighting(Rescaled):
    """Lessens ½ ‖F x + r‖² + eps Σ |v|, for v = A m, by putting |v|² / 2 s in place of each |v|.

    The sizes s are the last step's |v|, and no less than the penalty's floor. That parabola lies above the
    penalty, so a step gains however few inner iterations it has. The first step has equal sizes.
    """

    def __init__(self, goals: Goals, options: Options) -> None:
        if not isinstance(options.model_penalty, Absolute):
            raise ValueError("method 'irls' needs model_penalty=Absolute(), and an eps")
        self._floor = options.model_penalty.floor
        self._inner = as_count(INNER if options.inner is None else options.inner, "inner", 1)
        super().__init__(goals.fitting, goals.residual[: goals.data.size])
        self._F: Operator = (1 / self._gain) * goals.fitting
        self._A, self._is_separable = goals.styling, goals.is_separable
        self._eps = goals.eps / self._unit / self._gain
        self._first_r, self._first_v = self._r, scaled(goals.style, self._gain / self._unit)
        self._least = 0.0
        self._measure()
        guess = max(self._first_guess(), float(np.abs(self._v).max()))
        self._sizes = np.full_like(self._v.real, guess or 1)
        self._least, self._is_first = self._roundoff * guess, True

    def step(self) -> bool:
        if not self._g_norm:
            return False
        weights = math.sqrt(self._eps) / np.sqrt(self._sizes)
        operator: Operator = Column([self._F, Diagonal(weights) @ self._A])
        # In the standard form, x = √s u, the spread of the weights does not slow the inner solution.
        stretch = Diagonal(np.sqrt(self._sizes / self._sizes.max())) if self._is_separable else None
        residual = np.concatenate([self._r, (weights * self._v).ravel()])
        descent = Descent(operator if stretch is None else operator @ stretch, residual, "cd", 0)
        enough, taken = INNER_TOLERANCE * descent.gradient_norm, 0
        while taken < self._inner and descent.gradient_norm > enough and descent.step():
            taken += 1
        move = descent.x if stretch is None else stretch @ descent.x
        if not self._is_first and vector_norm(move) <= self._roundoff * vector_norm(self._x):
            return False
        self._is_first = False
        self._x = self._x + move
        self._r = self._forward(self._x) + self._first_r
        self._g = self._adjoint(self._r)
        self._measure()
        return True

    def _measure(self) -> None:
        self._v: Array = self._A @ self._x + self._first_v
        sizes = np.abs(self._v)
        self._sizes = np.maximum(sizes, max(self._floor * float(sizes.max()), self._least) or 1)
        self._r_norm = math.sqrt(vector_norm(self._r) ** 2 + 2 * self._eps * sizes.sum(dtype=np.float64))
        self._g_norm = vector_norm(self._g + self._eps * (self._A.H @ (self._v / self._sizes)))

    def _first_guess(self) -> float:
        """How large v may be: the peak of a step of steepest descent, times the gain of A on noise."""
        image = vector_norm(self._forward(self._g))
        if not image:
            return 0.0
        noise = np.random.default_rng(0).standard_normal(self._x.shape)
        peak = float(np.abs(self._g).max()) * (vector_norm(self._g) / image) ** 2
        return peak * vector_norm(self._A @ noise) / vector_norm(noise)
