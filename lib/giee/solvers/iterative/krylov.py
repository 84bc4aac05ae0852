"""Krylov methods for least squares, by their classical recurrences."""

import math

import numpy as np

from giee import kernels
from giee._checks import Array
from giee.operators.base import Operator
from giee.solvers.iterative.estimates import ResidualPolynomial
from giee.solvers.iterative.stepper import NormalizedStepper
from giee.solvers.vectors import add_multiple, combine, flat, kernel_for, vector_norm


class OrthogonalBasis:
    """The stored directions of a Krylov method, against which each new one is reorthogonalized."""

    ROWS = 64  # allocated at a time

    def __init__(self, first: Array) -> None:
        self._blocks: list[Array] = []
        self._count = 0
        self.orthogonalize(first.copy())

    def orthogonalize(self, vector: Array) -> float:
        """Make the vector orthogonal to the earlier ones, in place, store its direction, and return its norm."""
        v, size = flat(vector), vector_norm(vector)
        for _ in range(2):
            for number, block in enumerate(self._blocks):
                rows = block[: self._count - number * self.ROWS]
                v -= (rows @ v) @ rows
            before, size = size, vector_norm(v)
            if size > before / 2:  # so little cancelled that one pass is accurate
                break
        if self._count % self.ROWS == 0:
            self._blocks.append(np.empty((self.ROWS, v.size), v.dtype))
        self._blocks[-1][self._count % self.ROWS] = v / (size or 1)
        self._count += 1
        return size


class Krylov(NormalizedStepper):
    """A base for the methods whose gradient is a ``ResidualPolynomial`` in A* A times the first."""

    def __init__(self, operator: Operator, residual: Array) -> None:
        super().__init__(operator, residual)
        self._polynomial = ResidualPolynomial()
        self._first_r_norm = self._r_norm
        self._operator_norm = 0.0  # the largest gain seen so far

    @property
    def estimate(self) -> float:
        """De Roeck's ξ = √|Π′(0)| ‖g‖, in the units of the data."""
        return math.sqrt(self._polynomial.slope) * self._g_norm * self._unit

    @property
    def stopping_estimate(self) -> float:
        """The estimate that ``stop_early`` watches until it levels off."""
        return self.estimate

    @property
    def _gradient_roundoff(self) -> float:
        """The roundoff in the gradient."""
        return self._roundoff * self._operator_norm * self._r_norm

    def _is_done(self) -> bool:
        return self._g_norm <= self._gradient_roundoff or self._r_norm <= self._roundoff * self._first_r_norm / 4


class CGLS(Krylov):
    """Conjugate gradients on A* A x = −A* r, without forming A* A: De Roeck's algorithm 2.

    Each step is s ← β s − g and x ← x + α s, with α = ‖g‖² / ‖A s‖² and β = ‖g‖² / ‖last g‖². In exact
    arithmetic the iterates are those of conjugate directions.
    """

    def __init__(self, operator: Operator, residual: Array, reorthogonalize: bool = False) -> None:
        super().__init__(operator, residual)
        self._norm_of = OrthogonalBasis(self._g).orthogonalize if reorthogonalize else vector_norm
        self._s, self._S = np.zeros_like(self._g), np.zeros_like(self._r)
        self._dot = kernel_for(kernels.vectors.dot, residual)
        self._beta = 0.0

    def step(self) -> bool:
        if self._is_done():
            return False
        s_norm = combine(self._s, self._beta, self._g, -1.0)
        self._S = self._forward(self._s, self._S)
        S_norm, gg = vector_norm(self._S), self._g_norm**2
        # −A s · r equals g · g but for roundoff. Once they differ, further steps diverge.
        is_near_noise = self._g_norm <= 1e3 * self._gradient_roundoff
        if not S_norm or (is_near_noise and abs(self._dot(flat(self._S), flat(self._r)) / gg + 1) > 0.1):
            return False
        self._operator_norm = max(self._operator_norm, S_norm / s_norm)

        self._advance(gg / S_norm**2)
        self._g = self._adjoint(self._r, self._g)
        self._g_norm = self._norm_of(self._g)
        self._beta = self._g_norm**2 / gg
        return True

    def _advance(self, alpha: float) -> None:
        self._polynomial.advance(alpha, self._beta)
        add_multiple(self._x, self._s, alpha)
        self._r_norm = add_multiple(self._r, self._S, alpha)


class LSQR(Krylov):
    """Paige and Saunders's method, which has the iterates of CGLS: bidiagonalize A, and solve by plane rotations.

    The unit vectors are β u ← A v − α u and α v ← A* u − β v. The gradient's norm comes from the recurrence.
    """

    def __init__(self, operator: Operator, residual: Array, reorthogonalize: bool = False) -> None:
        super().__init__(operator, residual)
        self._norm_of = OrthogonalBasis(self._g).orthogonalize if reorthogonalize else vector_norm
        self._u, self._v = self._r / -(self._r_norm or 1), self._g / -(self._g_norm or 1)
        self._s, self._S, self._V = np.zeros_like(self._v), np.zeros_like(self._u), np.zeros_like(self._u)
        self._alpha = self._diagonal = self._g_norm / (self._r_norm or 1)
        self._left = self._r_norm  # the last entry of the rotated data
        self._carried = 0.0  # the multiple of the last direction in the next

    def step(self) -> bool:
        if self._is_done():
            return False
        self._V = self._forward(self._v, self._V)
        s_norm = combine(self._s, self._carried, self._v, 1.0)
        S_norm = combine(self._S, self._carried, self._V, 1.0)
        # The recurrence cannot tell when its directions have strayed into the null space.
        if S_norm <= 8 * self._roundoff * self._operator_norm * s_norm:
            return False
        beta = combine(self._u, -self._alpha, self._V, 1.0)
        self._operator_norm = max(self._operator_norm, math.hypot(self._alpha, beta))
        self._u /= beta or 1
        self._g = self._adjoint(self._u, self._g)
        combine(self._v, -beta, self._g, 1.0)
        self._alpha = self._norm_of(self._v)
        self._v /= self._alpha or 1

        rho = math.hypot(self._diagonal, beta)
        cosine, sine = self._diagonal / rho, beta / rho
        add_multiple(self._x, self._s, cosine * self._left / rho)
        self._r_norm = add_multiple(self._r, self._S, cosine * self._left / rho)
        self._polynomial.advance(rho**-2, self._carried**2)  # CGLS's α and β
        self._carried, self._diagonal, self._left = -sine * self._alpha / rho, -cosine * self._alpha, sine * self._left
        self._g_norm = abs(self._diagonal) * self._left
        return True


class ConjugateResiduals(Krylov):
    """The iterates of ORTHODIR-CR (De Roeck's algorithm 3): the smallest gradient in the space that CGLS has searched.

    CGLS's gradients are orthogonal, so the new iterate lies on the line from the previous one to CGLS's newest. Moving
    along that line is as accurate as CGLS, whereas the algorithm's three-term recurrence stalls in single precision.
    """

    def __init__(self, operator: Operator, residual: Array, reorthogonalize: bool = False) -> None:
        super().__init__(operator, residual)
        self._cgls = CGLS(operator, residual, reorthogonalize)

    @property
    def estimate(self) -> float:
        """De Roeck's χ = |Π″(0)| ‖g‖."""
        return self._polynomial.curvature * self._g_norm * self._unit / self._gain / self._gain / self._gain

    @property
    def stopping_estimate(self) -> float:
        """CGLS's ξ, since χ seldom has the trough that the report looks for."""
        return self._cgls.estimate

    def step(self) -> bool:
        cgls = self._cgls
        if not cgls.step():
            return False
        across = kernels.vectors.dot(flat(self._g), flat(cgls._g))
        apart = self._g_norm**2 - 2 * across + cgls._g_norm**2
        share = min(max((self._g_norm**2 - across) / apart, 0.0), 1.0) if apart > 0 else 1.0

        def follow(own: Array, leading: Array) -> float:
            return combine(own, 1 - share, leading, share)

        follow(self._x, cgls._x)
        follow(self._polynomial.model, cgls._polynomial.model)
        self._r_norm, self._g_norm = follow(self._r, cgls._r), follow(self._g, cgls._g)
        return True
