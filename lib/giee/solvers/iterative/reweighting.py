"""Iteratively reweighted least squares, for the ℓ1 penalty."""

import math

import numpy as np

from giee._checks import as_count
from giee.operators.base import Operator, WithScratchPool
from giee.operators.diagonal import Diagonal
from giee.operators.stacks import VerticalStack
from giee.solvers.goals import Goals
from giee.solvers.iterative.descent import Descent
from giee.solvers.iterative.stepper import MethodOptions, NormalizedStepper
from giee.solvers.penalties import Absolute
from giee.solvers.vectors import combine, scaled, vector_norm

INNER = 100
INNER_TOLERANCE = 1e-3  # of the gradient with which an inner solution starts


class Reweighting(NormalizedStepper):
    """Minimizes ½ ‖F x + r‖² + eps Σ |v|, for v = A m, by replacing each |v| with |v|² / 2 s.

    The sizes s are the last step's |v|, and no less than the penalty's floor. That parabola lies above the
    penalty, so a step lowers it however few inner iterations it has. The first step has equal sizes.
    """

    def __init__(self, goals: Goals, options: MethodOptions) -> None:
        if not isinstance(options.model_penalty, Absolute):
            raise ValueError("method 'irls' needs model_penalty=Absolute(), and an eps")
        self._floor = options.model_penalty.floor
        self._inner = as_count(INNER if options.inner is None else options.inner, "inner", 1)
        super().__init__(goals.fitting, goals.residual[: goals.data.size])
        self._A = WithScratchPool(goals.styling)
        self._eps = self._scaled_eps(goals)
        self._first_v = scaled(goals.style, self._gain / self._unit)
        if self._r.dtype.kind == "c" or self._first_v.dtype.kind == "c":  # the regularizer alone may be complex
            dtype = np.result_type(self._r, self._first_v)
            self._x, self._r, self._g = (x.astype(dtype) for x in (self._x, self._r, self._g))
        self._v = self._A @ self._x + self._first_v
        self._first_r, self._move = self._r.copy(), np.empty_like(self._x)
        self._sizes, self._signs = np.ones_like(self._v.real), np.empty_like(self._v)
        self._least = 0.0
        self._update_norms()
        guess = max(self._first_guess(), float(np.abs(self._v).max()))
        self._sizes[...] = guess or 1
        self._least, self._is_first = self._roundoff * guess, True

        self._weighting = Diagonal(self._sizes)
        operator: Operator = VerticalStack([(1 / self._gain) * goals.fitting, self._weighting @ goals.styling])
        # In the standard form, x = √s u, the spread of the weights does not slow the inner solution.
        self._stretch = Diagonal(self._sizes) if goals.is_separable else None
        self._residual = np.zeros(operator.data_shape, np.result_type(self._r, self._v))
        self._descent = Descent(
            operator if self._stretch is None else operator @ self._stretch, self._residual, "cd", 0
        )

    def step(self) -> bool:
        if not self._g_norm:
            return False
        self._reweight()
        descent, move = self._descent, self._move
        descent.restart(self._residual)
        enough, taken = INNER_TOLERANCE * descent.gradient_norm, 0
        while taken < self._inner and descent.gradient_norm > enough and descent.step():
            taken += 1
        descent.write_x(move)
        if self._stretch is not None:
            move *= self._stretch._weights
        if not self._is_first and vector_norm(move) <= self._roundoff * vector_norm(self._x):
            return False
        self._is_first = False
        self._x += move
        np.add(self._forward(self._x, self._r), self._first_r, out=self._r)
        self._g = self._adjoint(self._r, self._g)
        self._update_norms()
        return True

    def _reweight(self) -> None:
        """Set the inner problem's two diagonals and its residual, in place."""
        weights = self._weighting._weights
        np.divide(math.sqrt(self._eps), np.sqrt(self._sizes, out=weights), out=weights)
        if self._stretch is not None:
            stretch = self._stretch._weights
            np.sqrt(np.divide(self._sizes, self._sizes.max(), out=stretch), out=stretch)
        self._residual[: self._r.size] = self._r
        np.multiply(weights.ravel(), self._v.ravel(), out=self._residual[self._r.size :])

    def _update_norms(self) -> None:
        """Recompute v, the sizes s, and the norms of the residual and the gradient."""
        np.add(self._A._apply(self._x, False, self._v), self._first_v, out=self._v)
        sizes = np.abs(self._v, out=self._sizes)
        self._r_norm = math.sqrt(vector_norm(self._r) ** 2 + 2 * self._eps * sizes.sum(dtype=np.float64))
        np.maximum(sizes, max(self._floor * float(sizes.max()), self._least) or 1, out=sizes)
        slope = self._A._apply(np.divide(self._v, sizes, out=self._signs), True, self._move)
        self._g_norm = combine(slope.astype(self._g.dtype, copy=False), self._eps, self._g, 1.0)

    def _first_guess(self) -> float:
        """Estimate the size of v, as the peak of a step of steepest descent times the gain of A on noise."""
        image = vector_norm(self._forward(self._g))
        if not image:
            return 0.0
        noise = np.random.default_rng(0).standard_normal(self._x.shape)
        peak = float(np.abs(self._g).max()) * (vector_norm(self._g) / image) ** 2
        return peak * vector_norm(self._A @ noise) / vector_norm(noise)
