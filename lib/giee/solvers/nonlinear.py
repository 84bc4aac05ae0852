"""Nonlinear fitting by relinearization (sections 2.7.1 and 2.7.2)."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, as_count, as_finite, as_floats, require_shape
from giee.operators.foreign import as_operator
from giee.solvers.fit import Fit
from giee.solvers.goals import Goals, norm
from giee.solvers.penalties import normalized
from giee.solvers.solve import solve

STEP_LENGTHS = 0.5 ** np.arange(30)


def solve_nonlinear(
    function: Callable[[Array], ArrayLike],
    jacobian: Callable[[Array], Any],
    data: ArrayLike,
    start: ArrayLike,
    niter: int = 20,
    *,
    inner: int = 20,
    weight: Any = None,
    regularizer: Any = None,
    eps: float | None = None,
    known: ArrayLike | None = None,
) -> Fit:
    """Fit 0 ≈ W (f(m) − d) and 0 ≈ eps A m, by repeatedly solving 0 ≈ F Δm + f(m) − d (equation 2.95).

    A step is halved until the true residual falls, and the fit has "converged" once no step makes it
    fall. That is a local minimum near the start, which need not be the global one.

    Args:
        function: f, which takes a model and returns data. It may return NaN for a model that makes no sense, and the
            step is then shortened.
        jacobian: a function that takes a model, and returns the operator F = ∂f/∂m there.
        data: d.
        start: the first model.
        niter: the most linearizations.
        inner: the iterations of ``solve`` for each linearization.
        weight: W, an operator or an array of the data's shape.
        regularizer: A, which needs ``eps``. With ``eps`` alone, A is the identity.
        eps: the weight of the regularizer, in the unit of W d per unit of A m.
        known: a mask of the model's samples that keep their starting values.

    Returns:
        A ``Fit``, whose residual is W (f(m) − d), and whose iterations are the linearizations.

    >>> solve_nonlinear(np.exp, lambda m: np.diag(np.exp(m)), [1.0, np.e], start=[3.0, -2.0]).model.round(9) + 0
    array([0., 1.])
    """
    if not callable(function) or not callable(jacobian):
        raise ValueError("function and jacobian must both be functions of the model")
    niter, inner = as_count(niter, "niter"), as_count(inner, "inner", 1)
    d, model = as_floats(data, "data"), as_finite(start, "start").copy()
    options = {"weight": weight, "regularizer": regularizer, "eps": eps, "known": known}

    def predict(m: Array) -> Array:
        modelled = as_floats(function(m.copy()), "the function's output")
        require_shape(modelled, d.shape, "the function's output")
        return modelled

    def linearize(m: Array, modelled: Array) -> tuple[Any, Array, Goals]:
        """Return F at m, the data for which F m has the true residual, and the goals of that linear problem."""
        F = as_operator(jacobian(m.copy()))
        if (F.model_shape, F.data_shape) != (m.shape, d.shape):
            raise ValueError(f"the jacobian {F!r} must take shape {m.shape} to shape {d.shape}")
        shifted = d - modelled + F @ m
        return F, shifted, Goals(F, shifted, start=m, **options)

    F, shifted, goals = linearize(model, as_finite(predict(model), "the function's output at the start"))
    first, history, stop_reason = goals, [], "niter"
    for _ in range(niter):
        step = solve(F, shifted, inner, start=model, progress=False, **options).model - model
        for length in STEP_LENGTHS.tolist():
            trial = model + length * step
            with np.errstate(all="ignore"):
                modelled = predict(trial)
            if not np.isfinite(modelled).all():
                continue
            # Any F gives the true residual here, so the old one is used, and a rejected step costs no jacobian.
            if norm(Goals(F, d - modelled + F @ trial, start=trial, **options).residual) < norm(goals.residual):
                break
        else:
            stop_reason = "converged"
            break
        model = trial
        F, shifted, goals = linearize(model, modelled)
        history.append((norm(goals.residual), _gradient_norm(goals)))

    residual = goals.residual[: goals.data.size].reshape(goals.data.shape)
    data_norm = norm(Goals(F, d, weight=weight).data) or norm(first.residual[: first.data.size])
    first_gradient = _gradient_norm(first)
    residual_norms, gradient_norms = np.reshape(history, (-1, 2)).T
    return Fit(
        model=model,
        residual=residual,
        fitting_success=1 - norm(residual) / data_norm if data_norm else float(not residual.any()),
        solver_success=1 - _gradient_norm(goals) / first_gradient if first_gradient else 1.0,
        history=residual_norms,
        gradient_history=gradient_norms,
        stop_reason=stop_reason,
    )


def _gradient_norm(goals: Goals) -> float:
    residual, unit = normalized(goals.residual)
    return unit * norm(goals.operator.H @ residual)
