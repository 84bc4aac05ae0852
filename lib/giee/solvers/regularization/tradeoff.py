"""The trade-off between fitting the data and keeping the model small."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, as_finite, as_number
from giee.operators.foreign import as_operator
from giee.solvers.goals import norm
from giee.solvers.penalties import Absolute
from giee.solvers.solve import solve

LEAST_SOLVER_SUCCESS = 0.99  # the solver success below which a point is surely off the curve
LEAST_SEPARATION = 0.01  # the fraction of the L-curve's span within which points are too close to show its direction


@dataclass(frozen=True, eq=False)
class TradeOff:
    """A family of solutions, in order of increasing eps.

    Attributes:
        epsilons: the values of eps, in increasing order.
        misfits: ‖W (F m − d)‖ for each of the ``epsilons``.
        norms: ‖A m‖, or ‖p‖ with a preconditioner. For the ``Absolute`` penalty it is the ℓ1 norm.
        models: the models, along a new first axis.
    """

    epsilons: Array
    misfits: Array
    norms: Array
    models: Array

    def eps_for(self, misfit: float) -> float:
        """Find the eps at which the curve has a given misfit, by interpolating the logarithms.

        Args:
            misfit: the target ‖W (F m − d)‖, in the unit of W d. The discrepancy principle asks for σ √N, if each of N
                data has noise of deviation σ.

        Returns:
            The eps, which lies within the range of ``epsilons``.

        Raises:
            ValueError: if the curve does not rise through this misfit.
        """
        target = as_number(misfit, "misfit", above=0)
        crossings = np.flatnonzero((self.misfits[:-1] <= target) & (target <= self.misfits[1:]))
        if not crossings.size:
            raise ValueError(
                f"the misfit runs from {self.misfits[0]:.3g} to {self.misfits[-1]:.3g} and does not rise through "
                f"{target:.3g}: widen the range of epsilons"
            )
        pair = slice(crossings[-1], crossings[-1] + 2)
        misfits = np.maximum(self.misfits[pair], np.finfo(float).tiny)
        return math.exp(np.interp(math.log(target), np.log(misfits), np.log(self.epsilons[pair])))

    def corner(self) -> float:
        """Find the corner of the L-curve: where log norm against log misfit bends most sharply.

        Below it the model grows with little gain in fit, and above it the fit is lost. It needs no noise level.
        The bend is the curvature of the circle through a point and its two neighbours (De Roeck, equation 27).

        Returns:
            The one of the ``epsilons`` that is at the corner.

        Raises:
            ValueError: if the curve has no corner.

        >>> trade_off(np.diag([1.0, 1e-4]), [1.0, 0.01], 10.0 ** np.arange(-4, 1)).corner()
        0.01
        """
        usable = np.flatnonzero((self.misfits > 0) & (self.norms > 0))
        points = np.log(self.misfits[usable]) + 1j * np.log(self.norms[usable])
        # Once eps is too small to matter the points pile up, and the angles between them mean nothing.
        kept = list(range(points.size))[:1]
        for index in range(1, points.size):
            if abs(points[index] - points[kept[-1]]) > LEAST_SEPARATION * abs(points[-1] - points[0]):
                kept.append(index)
        sides = np.diff(points[kept])
        bends = 2 * np.sin(np.angle(sides[1:] / sides[:-1])) / np.abs(sides[1:] + sides[:-1])
        if not (bends > 0).any():
            raise ValueError(
                f"the L-curve has no corner between eps={self.epsilons[0]:.3g} and {self.epsilons[-1]:.3g}: "
                "try more epsilons over a wider range. A well-posed problem has none"
            )
        return float(self.epsilons[usable[kept[bends.argmax() + 1]]])


def trade_off(operator: Any, data: ArrayLike, epsilons: ArrayLike, niter: int = 1000, **goals: Any) -> TradeOff:
    """Compute the misfit and the model's norm for each eps: Sacchi's trade-off curve, or on log axes the L-curve.

    It costs a ``solve`` for each eps, and warns if one ends far from its minimum.
    For least squares at a known noise level, ``solve_to_noise_level`` finds the one eps directly.

    Args:
        operator: F, as anything that ``as_operator`` takes.
        data: d.
        epsilons: a list of positive values of eps, in any order.
        niter: the iterations of each ``solve``.
        **goals: passed to ``solve``, such as ``regularizer`` or ``model_penalty``. A ``preconditioner`` cannot go with
            ``regularizer``, ``start`` or ``known``.

    Returns:
        A ``TradeOff`` with the ``epsilons``, ``misfits``, ``norms`` and ``models``. Its methods ``eps_for`` and
        ``corner`` choose an eps.

    >>> curve = trade_off(np.eye(1), [10.0], [0.5, 1.0, 2.0])
    >>> curve.misfits, curve.norms, round(curve.eps_for(5.0), 6)
    (array([2., 5., 8.]), array([8., 5., 2.]), 1.0)
    """
    candidates = as_finite(epsilons, "epsilons")
    if candidates.ndim != 1 or not candidates.size or candidates.dtype.kind == "c" or candidates.min() <= 0:
        raise ValueError(f"epsilons must be a list of one or more positive numbers, not {epsilons!r}")
    if "eps" in goals:
        raise ValueError("the trade-off curve tries each of epsilons, so it takes no eps")
    F, S = as_operator(operator), goals.pop("preconditioner", None)
    if S is not None:
        if clash := [name for name in ("regularizer", "start", "known") if goals.get(name) is not None]:
            raise ValueError(f"the trade-off curve takes a preconditioner or {clash[0]}, not both")
        F = F @ (S := as_operator(S))
    A = None if goals.get("regularizer") is None else as_operator(goals["regularizer"])

    candidates = np.sort(candidates).astype(np.float64)
    fits = [solve(F, data, niter, eps=eps, **goals) for eps in candidates.tolist()]
    for eps, fit in zip(candidates, fits, strict=True):
        if fit.stop_reason == "niter" and fit.solver_success < LEAST_SOLVER_SUCCESS:
            warnings.warn(f"at eps={eps:.3g} the solver stopped short of the curve: {fit!r}", RuntimeWarning, 2)
    styles = (fit.model if A is None else A @ fit.model for fit in fits)
    is_sparse = isinstance(goals.get("model_penalty"), Absolute)
    return TradeOff(
        epsilons=candidates,
        misfits=np.array([norm(fit.residual) for fit in fits]),
        norms=np.array([np.abs(style).sum(dtype=np.float64) if is_sparse else norm(style) for style in styles]),
        models=np.stack([fit.model if S is None else S @ fit.model for fit in fits]),
    )
