"""Methods that write the model as x = A* w, for a w of the data's size (De Roeck, sections 5.1 and 5.5)."""

import math

import numpy as np

from giee._checks import Array
from giee.solvers.goals import Goals
from giee.solvers.iterative.krylov import CGLS, OrthogonalBasis
from giee.solvers.iterative.stepper import MethodOptions, NormalizedStepper
from giee.solvers.vectors import add_multiple, combine, vector_norm


class MBTT(CGLS):
    """CGLS, which also keeps the "time reflectivity" w of migration-based traveltime inversion (section 5.5).

    Each gradient is A* (r + ε² w), so w follows x's recurrence without the A*. With no damping, these are also the
    iterates of conjugate residuals on A A* w = −r, which is the report's ORTHODIR-CR + MBTT when A = B √K.
    """

    def __init__(self, goals: Goals, options: MethodOptions) -> None:
        _require_plain_damping(goals, "mbtt")
        super().__init__(goals.operator, goals.residual, options.reorthogonalize)
        self._damping = (goals.eps / self._gain) ** 2
        self._w, self._v = np.zeros((2, goals.data.size), self._r.dtype)

    def _advance(self, alpha: float) -> None:
        combine(self._v, self._beta, self._r[: self._v.size], -1.0)
        add_multiple(self._v, self._w, -self._damping)
        add_multiple(self._w, self._v, alpha)
        super()._advance(alpha)

    @property
    def dual(self) -> Array:
        return _in_double(self._w) * (self._unit / self._gain / self._gain)


class CGME(NormalizedStepper):
    """Craig's method: conjugate gradients on (A A* + ε²) w = −r, with x = A* w.

    Undamped, each iterate is the nearest to the exact solution in the space that CGLS searches. If noise leaves
    no exact solution, the iterates approach the noise level and then diverge.
    """

    def __init__(self, goals: Goals, options: MethodOptions) -> None:
        _require_plain_damping(goals, "cgme")
        super().__init__(goals.fitting, goals.residual[: goals.data.size])
        self._eps = goals.eps / self._gain
        self._gap = self._r.copy()  # r + ε² w, the residual of the equations for w
        self._gap_norm = self._first_gap = self._least_gap = self._r_norm
        self._norm_of = OrthogonalBasis(self._gap).orthogonalize if options.reorthogonalize else vector_norm
        self._w, self._v, self._S = np.zeros((3, self._r.size), self._r.dtype)
        self._s = np.zeros_like(self._g)
        self._beta = self._x_norm = self._operator_norm = 0.0

    @property
    def has_diverged(self) -> bool:
        """Whether the gap has grown so far that the data cannot have an exact solution.

        If they had, the gap could grow this much only if A A* were singular to roundoff.
        """
        return self._gap_norm * math.sqrt(self._roundoff) > self._least_gap

    def step(self) -> bool:
        floor = self._roundoff * (self._first_gap + self._operator_norm * self._x_norm)
        if self.has_diverged or self._least_gap <= floor or not self._g_norm:
            return False
        s_norm = combine(self._s, self._beta, self._g, -1.0)
        length = math.hypot(s_norm, self._eps * combine(self._v, self._beta, self._gap, -1.0))
        # A direction that cancels means that the least-squares solution leaves a residual: the step would be infinite.
        if length <= math.sqrt(self._roundoff) * self._g_norm:
            self._least_gap = 0.0
            return False
        self._S = self._forward(self._s, self._S)
        self._operator_norm = max(self._operator_norm, vector_norm(self._S) / length)

        alpha, last = (self._gap_norm / length) ** 2, self._gap_norm
        self._x_norm = add_multiple(self._x, self._s, alpha)
        self._r_norm = math.hypot(add_multiple(self._r, self._S, alpha), self._eps * self._x_norm)
        add_multiple(self._w, self._v, alpha)
        add_multiple(self._gap, self._S, alpha)
        add_multiple(self._gap, self._v, alpha * self._eps**2)
        self._gap_norm = self._norm_of(self._gap)
        # The gaps are orthogonal, so this is the least norm of any weighted mean of them. It never grows.
        self._least_gap *= self._gap_norm / math.hypot(self._gap_norm, self._least_gap)
        self._beta = (self._gap_norm / last) ** 2
        self._g = self._adjoint(self._gap, self._g)
        self._g_norm = vector_norm(self._g)
        return True

    @property
    def dual(self) -> Array:
        return _in_double(self._w) * (self._unit / self._gain / self._gain)


def _in_double(w: Array) -> Array:
    """Convert to double precision. The dual is about data / gain², which can be beyond single precision's range."""
    return w.astype(np.result_type(w, np.float64))


def _require_plain_damping(goals: Goals, method: str) -> None:
    if goals.eps and (not goals.is_separable or goals.style.any()):
        raise ValueError(
            f"method {method!r} keeps the model a migration of some data, which a regularizer does not, nor eps "
            "with a start: give a preconditioner, or use 'cgls'"
        )
