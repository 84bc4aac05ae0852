"""Causal integration, and the low-cut filter that it makes."""

import numpy as np

from giee import kernels
from giee._checks import Array, ShapeLike, as_axis, as_number
from giee.operators.axes import along
from giee.operators.base import BuiltIn


class CausalIntegration(BuiltIn):
    """Running sum along one axis, y[t] = rho y[t − 1] + x[t]; leaky when rho < 1.

    The adjoint runs the same recursion backward. The book's ``causint`` and ``leakint``, section 1.1.10.

    >>> CausalIntegration((3,)) @ np.array([1.0, 0.0, 2.0])
    array([1., 1., 3.])
    """

    def __init__(self, shape: ShapeLike, rho: float = 1.0, axis: int = -1) -> None:
        super().__init__(shape)
        self._axis = as_axis(axis, self.model_shape)
        self._rho = as_number(rho, "rho")
        if abs(self._rho) > 1:
            raise ValueError(f"rho = {rho} makes the recursion unstable: it must lie between -1 and 1")

    def _forward(self, model: Array, out: Array) -> None:
        kernels.recursions.leaky_sum(along(model, self._axis), self._rho, False, along(out, self._axis))

    def _adjoint(self, data: Array, out: Array) -> None:
        kernels.recursions.leaky_sum(along(data, self._axis), self._rho, True, along(out, self._axis))


class LowCut(BuiltIn):
    """(1 − Z) / (1 − rho Z) along one axis: a difference that leaky integration nearly undoes.

    It removes trends longer than about 1 / (1 − rho) samples and keeps the shape of the rest.
    Section 1.1.12.

    >>> LowCut((4,), rho=0.5) @ np.array([1.0, 0.0, 0.0, 0.0])
    array([ 1.   , -0.5  , -0.25 , -0.125])
    """

    def __init__(self, shape: ShapeLike, rho: float, axis: int = -1) -> None:
        super().__init__(shape)
        self._integration = CausalIntegration(shape, rho, axis)
        self._axis = self._integration._axis

    def _forward(self, model: Array, out: Array) -> None:
        zero = model.dtype.type(0)
        self._integration._forward(np.diff(model, axis=self._axis, prepend=zero), out)

    def _adjoint(self, data: Array, out: Array) -> None:
        zero = data.dtype.type(0)
        self._integration._adjoint(-np.diff(data, axis=self._axis, append=zero), out)
