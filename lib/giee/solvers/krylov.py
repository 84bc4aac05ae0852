"""Krylov methods for least squares, by their classical recurrences."""

import math

import numpy as np

from giee import kernels
from giee._checks import Array
from giee.operators.base import Operator
from giee.solvers.descent import flat, vector_norm
from giee.solvers.stepper import Rescaled


class CGLS(Rescaled):
    """Conjugate gradients on A* A x = −A* r, without forming A* A.

    Each step is s ← β s − g and x ← x + α s, with α = ‖g‖² / ‖A s‖² and β = ‖g‖² / ‖last g‖². In exact
    arithmetic the iterates are those of conjugate directions.
    """

    def __init__(self, operator: Operator, residual: Array) -> None:
        super().__init__(operator, residual)
        self._s, self._S = np.zeros_like(self._g), np.zeros_like(self._r)
        self._alpha = self._beta = 0.0
        self._first_r_norm = self._r_norm
        self._operator_norm = 0.0  # the largest gain seen so far

    def step(self) -> bool:
        noise = self._roundoff * self._operator_norm * self._r_norm
        if self._g_norm <= noise or self._r_norm <= self._roundoff * self._first_r_norm / 4:
            return False
        self._s *= self._beta
        self._s -= self._g
        self._S = self._forward(self._s, self._S)
        S_norm, gg = vector_norm(self._S), self._g_norm**2
        # −A s · r equals g · g but for roundoff. Once they part, further steps diverge.
        if not S_norm or (
            self._g_norm <= 1e3 * noise and abs(kernels.vectors.dot(flat(self._S), flat(self._r)) / gg + 1) > 0.1
        ):
            return False
        self._operator_norm = max(self._operator_norm, S_norm / vector_norm(self._s))

        self._alpha = gg / S_norm**2
        kernels.vectors.add_multiple(flat(self._x), flat(self._s), self._alpha)
        self._r_norm = math.sqrt(kernels.vectors.add_multiple(flat(self._r), flat(self._S), self._alpha))
        self._g = self._adjoint(self._r, self._g)
        self._g_norm = vector_norm(self._g)
        self._beta = self._g_norm**2 / gg
        return True
