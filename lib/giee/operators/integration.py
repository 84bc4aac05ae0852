"""Causal integration, and the low-cut filter that it makes."""

from __future__ import annotations

import numpy as np

from giee import kernels
from giee._checks import Array, ShapeLike, as_axis, as_number
from giee.operators.axes import along
from giee.operators.base import BuiltIn
from giee.operators.scratch import Scratch


class CausalIntegration(BuiltIn):
    """Take the running sum along one axis: y[t] = rho y[t − 1] + x[t].

    The adjoint runs the same recursion backward. The book's ``causint`` and ``leakint``, section 1.1.10.

    Args:
        shape: the shape of the model and the data.
        rho: the fraction of the sum that each sample passes to the next, from −1 to 1. Below 1, the integration is
            leaky.
        axis: the axis along which to sum.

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
        self._sum(model, False, out)

    def _adjoint(self, data: Array, out: Array) -> None:
        self._sum(data, True, out)

    def _sum(self, x: Array, backward: bool, out: Array) -> None:
        with kernels.denormals.flushed():
            kernels.recursions.leaky_sum(along(x, self._axis), self._rho, backward, along(out, self._axis))


class LowCut(BuiltIn):
    """Remove low frequencies along one axis with (1 − Z) / (1 − rho Z): a difference, then leaky integration.

    It keeps the shape of what it does not remove. Section 1.1.12.

    Args:
        shape: the shape of the model and the data.
        rho: from −1 to 1, and usually just below 1. Trends longer than about 1 / (1 − rho) samples are removed.
        axis: the axis along which to filter.

    >>> LowCut((4,), rho=0.5) @ np.array([1.0, 0.0, 0.0, 0.0])
    array([ 1.   , -0.5  , -0.25 , -0.125])
    """

    def __init__(self, shape: ShapeLike, rho: float, axis: int = -1) -> None:
        super().__init__(shape)
        self._integration = CausalIntegration(shape, rho, axis)
        self._axis = self._integration._axis

    def _forward(self, model: Array, out: Array) -> None:
        self._filter(model, False, out)

    def _adjoint(self, data: Array, out: Array) -> None:
        self._filter(data, True, out)

    def _filter(self, x: Array, backward: bool, out: Array) -> None:
        with Scratch(x.shape, x.dtype) as changes:
            source, target = (along(array, self._axis)[:, :: -1 if backward else 1] for array in (x, changes))
            target[:, 0] = source[:, 0]
            np.subtract(source[:, 1:], source[:, :-1], out=target[:, 1:])
            self._integration._sum(changes, backward, out)
