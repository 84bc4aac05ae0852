"""The interface between ``solve`` and its methods, and the base classes that rescale a problem."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from giee._checks import Array, in_precision
from giee.operators.base import Operator, WithScratchPool
from giee.solvers.goals import Goals, norm
from giee.solvers.penalties import Absolute, Hyperbolic
from giee.solvers.vectors import out_of_range, power_of_two, scaled, typed_like, vector_norm

MOST_GAIN = 1e150  # of an operator, so that its square is in range


class Stepper(Protocol):
    """A method that takes one step at a time. Its results are in the caller's units, and its arrays are copies."""

    def step(self) -> bool:
        """Take a step. Return False and change nothing if the gradient is only roundoff."""

    @property
    def x(self) -> Array:
        """The unknown of the ``Goals``, which starts at zero."""

    @property
    def residual(self) -> Array:
        """The flat residual, with the data's part first."""

    @property
    def residual_norm(self) -> float:
        """√(2 × objective), which for least squares is the norm of the whole residual."""

    @property
    def gradient_norm(self) -> float: ...

    @property
    def threshold(self) -> float:
        """The size above which the data's residuals are penalized less than by their square."""


@dataclass(frozen=True)
class MethodOptions:
    """The arguments of ``solve`` that only some methods take. None means that it was not given."""

    penalty: Hyperbolic | None = None
    model_penalty: Hyperbolic | Absolute | None = None
    seed: int = 0
    step: float | None = None
    inner: int | None = None
    reorthogonalize: bool = False
    stop_early: bool = False


class ScaledStepper:
    """A base for steppers on A x + r that rescales them, so that single precision works in any units.

    A subclass sees r / ``_unit`` and A / ``_gain``, which are powers of two. In those terms it keeps ``_x``, ``_r``,
    ``_r_norm`` and ``_g_norm`` up to date.
    """

    _x: Array
    _r: Array
    _r_norm: float
    _g_norm: float
    _unit: float
    _gain = 1.0

    @property
    def threshold(self) -> float:
        return math.inf

    @property
    def x(self) -> Array:
        with np.errstate(over="ignore"):
            x = scaled(self._x.copy(), self._unit / self._gain)
        if self._unit / self._gain == math.inf:
            x[self._x != 0] = math.inf
        return in_precision(x, x.dtype, "the model")

    @property
    def residual(self) -> Array:
        return scaled(self._r.copy(), self._unit)

    @property
    def residual_norm(self) -> float:
        return self._r_norm * self._unit

    @property
    def gradient_norm(self) -> float:
        return self._g_norm * self._unit * self._gain


class NormalizedStepper(ScaledStepper):
    """A base that scales the first residual and the first gradient to norms near 1. ``_g`` starts as A* r."""

    def __init__(self, operator: Operator, residual: Array) -> None:
        self._operator = WithScratchPool(operator)
        self._roundoff = float(np.finfo(residual.dtype).eps)
        self._unit = power_of_two(norm(residual))
        self._r = scaled(residual.copy(), 1 / self._unit)
        self._g = operator._apply(self._r, True)
        self._gain = power_of_two(vector_norm(self._g))
        if not max(1 / MOST_GAIN, float(np.finfo(residual.dtype).tiny)) < self._gain < MOST_GAIN:
            raise out_of_range(residual.dtype)
        scaled(self._g, 1 / self._gain)
        self._x = np.zeros_like(self._g)
        if self._r.dtype.kind != "c":  # the data may be real for a complex operator
            self._r = self._r.astype(self._operator._apply(self._x, False).dtype)
        self._r_norm, self._g_norm = vector_norm(self._r), vector_norm(self._g)

    def _scaled_eps(self, goals: Goals) -> float:
        """Return the weight of an ℓ1 penalty in these terms."""
        eps = goals.eps / self._unit / self._gain
        if goals.is_separable:
            return min(eps, self._roundoff**-2)  # far less leaves no model at all
        if eps > MOST_GAIN:
            raise ValueError(f"eps={goals.eps:g} is too large beside the data: give them in other units")
        return eps

    def _forward(self, x: Array, out: Array | None = None) -> Array:
        return scaled(typed_like(self._r, self._operator._apply(x, False, out)), 1 / self._gain)

    def _adjoint(self, r: Array, out: Array | None = None) -> Array:
        return scaled(typed_like(self._x, self._operator._apply(r, True, out)), 1 / self._gain)
