"""``solve`` and ``iterate``: the table of methods, the checks of their options, and the loop that runs them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, as_count, as_number
from giee.operators.base import Operator
from giee.operators.foreign import as_operator
from giee.solvers.fit import Fit
from giee.solvers.goals import Goals
from giee.solvers.iterative.descent import Descent
from giee.solvers.iterative.dual import CGME, MBTT
from giee.solvers.iterative.estimates import Levelling
from giee.solvers.iterative.krylov import CGLS, LSQR, ConjugateResiduals, Krylov
from giee.solvers.iterative.reweighting import Reweighting
from giee.solvers.iterative.robust import RobustDescent
from giee.solvers.iterative.shrinkage import FixedStep
from giee.solvers.iterative.stepper import MethodOptions, Stepper
from giee.solvers.penalties import Absolute, Hyperbolic
from giee.solvers.progress import run_with_progress


@dataclass(frozen=True)
class Method:
    """An entry in the table of methods: its full name, its stepper's factory, and the penalty and options it takes."""

    name: str
    start: Callable[[Goals, MethodOptions], Stepper]
    penalty: type | None = None
    options: tuple[str, ...] = ()


def _least_squares(stepper: Callable[[Operator, Array, bool], Stepper]) -> Callable[[Goals, MethodOptions], Stepper]:
    """Adapt a stepper that minimizes ‖A x + r‖ from x = 0, and needs only A and r, to the table of methods."""
    return lambda goals, options: stepper(goals.operator, goals.residual, options.reorthogonalize)


def _descent(direction: str, goals: Goals, options: MethodOptions) -> Stepper:
    penalties = [p if isinstance(p, Hyperbolic) else None for p in (options.penalty, options.model_penalty)]
    if any(penalties):
        robust_stepper = goals.robust_stepper or RobustDescent
        return robust_stepper(goals.operator, goals.residual, penalties, direction, options.seed)
    return Descent(goals.operator, goals.residual, direction, options.seed)


KRYLOV = ("reorthogonalize", "stop_early")
METHODS = {
    "cd": Method("conjugate directions", partial(_descent, "cd"), Hyperbolic),
    "sd": Method("steepest descent", partial(_descent, "sd"), Hyperbolic),
    "random": Method("random directions", partial(_descent, "random"), Hyperbolic),
    "cgls": Method("conjugate gradients", _least_squares(CGLS), options=KRYLOV),
    "lsqr": Method("bidiagonalization", _least_squares(LSQR), options=KRYLOV),
    "cr": Method("conjugate residuals", _least_squares(ConjugateResiduals), options=KRYLOV),
    "mbtt": Method("conjugate gradients with a dual", MBTT, options=KRYLOV),
    "cgme": Method("conjugate gradients of least error", CGME, options=("reorthogonalize",)),
    "landweber": Method("steepest descent with a fixed step", FixedStep, options=("step",)),
    "ista": Method("soft thresholding", FixedStep, Absolute, ("step",)),
    "fista": Method("soft thresholding with momentum", partial(FixedStep, momentum=True), Absolute, ("step",)),
    "irls": Method("reweighted least squares", Reweighting, Absolute, ("inner",)),
}


def solve(
    operator: Any,
    data: ArrayLike | Sequence[Any],
    niter: int = 100,
    *,
    weight: Any = None,
    regularizer: Any = None,
    preconditioner: Any = None,
    eps: float | None = None,
    known: ArrayLike | None = None,
    start: ArrayLike | None = None,
    penalty: Hyperbolic | None = None,
    model_penalty: Hyperbolic | Absolute | None = None,
    method: str = "cd",
    seed: int = 0,
    step: float | None = None,
    inner: int | None = None,
    reorthogonalize: bool = False,
    stop_early: bool = False,
    tolerance: float | None = None,
    callback: Callable[[Fit], object] | None = None,
    progress: bool | None = None,
) -> Fit:
    """Fit 0 ≈ W (F m − d) and 0 ≈ eps A m, in the precision of the data.

    The book's ``solver_smp``, ``solver_reg`` and ``solver_prc``.

    Args:
        operator: F. Here and below, an operator is anything that ``as_operator`` takes.
        data: d. For ``vstack(blocks, cluster=…)``, this and ``weight`` may be lists with a piece for each block: an
            array, a function that loads it on the worker, or a Dask future.
        niter: the number of iterations. Unless a stop below is asked for, it ends sooner only when the gradient is down
            to roundoff, or "cgme" diverges.
        weight: W, an operator or an array of the data's shape. Data may be NaN where that is zero.
        regularizer: A, which needs ``eps``. With ``eps`` alone, A is the identity.
        preconditioner: S, in place of A: m = start + S p and 0 ≈ eps p.
        eps: the weight of the model's goal, in the unit of W d per unit of A m, or of (W d)² per unit of A m with
            ``Absolute``. By default there is no such goal.
        known: a mask of the model's samples that keep their starting values.
        start: the first model, zero by default. It may be NaN where it is not ``known``.
        penalty: ``Hyperbolic()`` in place of least squares for the data, so that outliers count for little.
        model_penalty: the same for eps A m, which lets it be sparse. Or ``Absolute()``, to minimize ½ ‖W (F m − d)‖² +
            eps Σ |A m| by "fista", "ista" or "irls". Only "irls" takes a regularizer.
        method: "cd" for conjugate directions, "sd" for steepest descent, or "random" directions from ``seed``; "cgls"
            for conjugate gradients, "lsqr" for the same iterates by bidiagonalization, and "mbtt" for them with
            ``fit.dual``; "cr" for the least gradient, and "cgme" for the least error if the data can be fitted exactly;
            "landweber" for steepest descent with a fixed step; "ista" for that with soft thresholding, and "fista" with
            momentum too; "irls" for reweighted least squares.
        seed: the seed of the directions of the method "random".
        step: the fixed step, in multiples of 1 / ‖operator‖², which the power method finds. It is 1 by default.
        inner: the most iterations of conjugate directions in each iteration of "irls", 100 by default.
        reorthogonalize: for "cgls", "lsqr", "cr", "mbtt" and "cgme". Keep a vector from each iteration, so that
            roundoff neither delays a long run nor makes it differ between processors.
        stop_early: for "cgls", "lsqr", "cr" and "mbtt". Stop when the error estimate ξ levels off, before the noise is
            fitted. It is a rule of thumb for large ill-posed problems, and needs no noise level.
        tolerance: stop once the gradient's norm is down to this fraction of its first value.
        callback: a function that gets the Fit after each iteration, and stops the solver by returning True.
        progress: whether to show a bar. By default one appears on a terminal, after a second.

    Returns:
        A ``Fit``, with the model, the residual, the history of the iterations and the reason for stopping.

    >>> solve(np.array([[1.0, 0.0], [1.0, 1.0], [1.0, 2.0]]), [1.0, 3.0, 5.0], niter=2).model
    array([1., 2.])
    """
    goals = _goals(
        operator,
        data,
        weight=weight,
        regularizer=regularizer,
        preconditioner=preconditioner,
        eps=eps,
        known=known,
        start=start,
    )
    options = MethodOptions(penalty, model_penalty, seed, step, inner, reorthogonalize, stop_early)
    run = _SolverRun(goals, niter, method, options, tolerance)
    return run_with_progress(run, run.fit, run.niter, callback, progress)


def iterate(
    operator: Any,
    data: ArrayLike | Sequence[Any],
    niter: int = 100,
    *,
    penalty: Hyperbolic | None = None,
    model_penalty: Hyperbolic | Absolute | None = None,
    method: str = "cd",
    seed: int = 0,
    step: float | None = None,
    inner: int | None = None,
    reorthogonalize: bool = False,
    stop_early: bool = False,
    tolerance: float | None = None,
    **goals: Any,
) -> Iterator[Fit]:
    """Run ``solve`` one iteration at a time. Each argument is described more fully there.

    Args:
        operator: F, as anything that ``as_operator`` takes.
        data: d.
        niter: the most iterations.
        penalty: ``Hyperbolic()`` in place of least squares for the data.
        model_penalty: ``Hyperbolic()`` or ``Absolute()`` in place of least squares for eps A m.
        method: the name of the method.
        seed: the seed of the method "random".
        step: the fixed step of "landweber", "ista" and "fista", in multiples of 1 / ‖operator‖².
        inner: the most inner iterations in each iteration of "irls".
        reorthogonalize: whether a Krylov method keeps its directions orthogonal against roundoff.
        stop_early: whether to stop when the error estimate levels off.
        tolerance: stop once the gradient's norm is down to this fraction of its first value.
        **goals: ``weight``, ``regularizer``, ``preconditioner``, ``eps``, ``known`` and ``start``.

    Returns:
        An iterator that yields the ``Fit`` after each iteration.

    >>> [fit.iterations for fit in iterate(np.diag([1.0, 2.0, 3.0]), np.ones(3), niter=2)]
    [1, 2]
    """
    options = MethodOptions(penalty, model_penalty, seed, step, inner, reorthogonalize, stop_early)
    run = _SolverRun(_goals(operator, data, **goals), niter, method, options, tolerance)
    return (run.fit() for _ in run)


def _goals(operator: Any, data: Any, **goals: Any) -> Goals:
    """Build the goals in the kind of vector that the operator asks for, which is usually a plain array."""
    F = as_operator(operator)
    return (F._goals_factory() or Goals)(F, data, **goals)


def _check(method: str, options: MethodOptions, goals: Goals) -> None:
    """Refuse an unknown method, and any penalty or option that the method would ignore."""

    def choices(keys: Iterable[str]) -> str:
        return " or ".join(f"{key!r} ({METHODS[key].name})" for key in keys)

    if method not in METHODS:
        raise ValueError(f"method must be {choices(METHODS)}, not {method!r}")
    if method in goals.refused_methods:
        able = [key for key in METHODS if key not in goals.refused_methods]
        raise ValueError(f"{goals.operator_kind} needs method {choices(able)}, not {method!r}")
    if isinstance(options.penalty, Absolute):
        raise ValueError("Absolute() is a model_penalty: for the data, use Hyperbolic() with a small threshold")
    for penalty in options.penalty, options.model_penalty:
        if not isinstance(penalty, Hyperbolic | Absolute | None):
            raise ValueError("a penalty must be None, for least squares, or an object such as Hyperbolic()")
        kind = Absolute if isinstance(penalty, Absolute) else Hyperbolic
        if penalty is not None and METHODS[method].penalty is not kind:
            able = [key for key, entry in METHODS.items() if entry.penalty is kind]
            raise ValueError(f"the {kind.__name__} penalty needs method {choices(able)}, not {method!r}")
    if options.model_penalty is not None and not goals.eps:
        raise ValueError("a model_penalty needs an eps greater than zero")
    for option in "step", "inner", *KRYLOV:
        if getattr(options, option) != getattr(MethodOptions(), option) and option not in METHODS[method].options:
            able = [key for key, entry in METHODS.items() if option in entry.options]
            raise ValueError(f"{option} is for method {choices(able)}, not {method!r}")


class _SolverRun:
    """One run of a method. Iterating over it takes steps until there is a reason to stop, and records the history."""

    def __init__(self, goals: Goals, niter: int, method: str, options: MethodOptions, tolerance: float | None) -> None:
        _check(method, options, goals)
        self.niter = as_count(niter, "niter")
        self._tolerance = None if tolerance is None else as_number(tolerance, "tolerance", least=0)
        self._goals = goals
        self._stepper = METHODS[method].start(goals, options)
        self._first_gradient = self._stepper.gradient_norm
        self._history: list[tuple[float, float]] = []
        self._size_of_data = lru_cache(1)(goals.size_of_data)
        self._estimates: list[float] = []
        self._levelling = Levelling() if options.stop_early else None
        self._stop_reason = "running" if self.niter else "niter"

    def __iter__(self) -> Iterator[None]:
        stepper = self._stepper
        while self._stop_reason == "running":
            if not stepper.step():
                self._stop_reason = "diverged" if isinstance(stepper, CGME) and stepper.has_diverged else "converged"
                return
            self._history.append((stepper.residual_norm, stepper.gradient_norm))
            is_level = False
            if isinstance(stepper, Krylov):
                self._estimates.append(stepper.estimate)
                is_level = self._levelling is not None and self._levelling.has_ended(stepper.stopping_estimate)
            if self._tolerance is not None and stepper.gradient_norm <= self._tolerance * self._first_gradient:
                self._stop_reason = "tolerance"
            elif is_level:
                self._stop_reason = "estimate"
            elif len(self._history) == self.niter:
                self._stop_reason = "niter"
            yield

    def fit(self) -> Fit:
        goals, stepper = self._goals, self._stepper
        residual, left = goals.misfit(stepper.residual, stepper.threshold)
        given = self._size_of_data(stepper.threshold)
        history = np.array(self._history).reshape(-1, 2)
        return Fit(
            model=goals.model(stepper.x),
            residual=residual,
            fitting_success=1 - left / given if given else float(not left),
            solver_success=1 - stepper.gradient_norm / self._first_gradient if self._first_gradient else 1.0,
            history=history[:, 0],
            gradient_history=history[:, 1],
            stop_reason=self._stop_reason,
            threshold=stepper.threshold,
            error_estimates=np.array(self._estimates) if isinstance(stepper, Krylov) else None,
            dual=stepper.dual.reshape(goals.data.shape) if isinstance(stepper, CGME | MBTT) else None,
        )
