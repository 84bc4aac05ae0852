"""The solver: fitting goals in, a fit out."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import as_count, as_number
from giee.solvers.descent import Descent
from giee.solvers.fit import Fit
from giee.solvers.goals import Goals
from giee.solvers.penalties import Hyperbolic, typical_size
from giee.solvers.progress import run_through
from giee.solvers.robust import RobustDescent

METHODS = {"cd": "conjugate directions", "sd": "steepest descent", "random": "random directions"}


def solve(
    operator: Any,
    data: ArrayLike,
    niter: int = 100,
    *,
    weight: Any = None,
    regularizer: Any = None,
    preconditioner: Any = None,
    eps: float | None = None,
    known: ArrayLike | None = None,
    start: ArrayLike | None = None,
    penalty: Hyperbolic | None = None,
    model_penalty: Hyperbolic | None = None,
    method: str = "cd",
    seed: int = 0,
    tolerance: float | None = None,
    callback: Callable[[Fit], object] | None = None,
    progress: bool | None = None,
) -> Fit:
    """Fit 0 ≈ W (F m − d) and 0 ≈ eps A m, in the precision of the data.

    The book's ``solver_smp``, ``solver_reg`` and ``solver_prc``.

    Args:
        operator: F. Here and below, an operator is anything that ``as_operator`` takes.
        niter: the number of iterations. It stops sooner only when the gradient is down to roundoff.
        weight: W, an operator or an array of the data's shape. Data may be NaN where that is zero.
        regularizer: A, which needs ``eps``. With ``eps`` alone, A is the identity.
        preconditioner: S, in place of A: m = start + S p and 0 ≈ eps p.
        known: a mask of the model's samples that keep their starting values.
        start: the first model, zero by default. It may be NaN where it is not ``known``.
        penalty: ``Hyperbolic()`` in place of least squares for the data, to shrug off wild values.
        model_penalty: the same for eps A m, which lets it be sparse.
        method: "cd" for conjugate directions, "sd" for steepest descent, or "random" directions from ``seed``.
        tolerance: stop once the gradient is down to this part of the first gradient.
        callback: gets the Fit after each iteration, and stops the solver by returning True.
        progress: show a bar. By default one appears on a terminal, after a second.

    >>> solve(np.array([[1.0, 0.0], [1.0, 1.0], [1.0, 2.0]]), [1.0, 3.0, 5.0], niter=2).model
    array([1., 2.])
    """
    goals = Goals(
        operator,
        data,
        weight=weight,
        regularizer=regularizer,
        preconditioner=preconditioner,
        eps=eps,
        known=known,
        start=start,
    )
    run = _Run(goals, niter, (penalty, model_penalty), method, seed, tolerance)
    return run_through(run, run.fit, run.niter, callback, progress)


def iterate(
    operator: Any,
    data: ArrayLike,
    niter: int = 100,
    *,
    penalty: Hyperbolic | None = None,
    model_penalty: Hyperbolic | None = None,
    method: str = "cd",
    seed: int = 0,
    tolerance: float | None = None,
    **goals: Any,
) -> Iterator[Fit]:
    """``solve`` a step at a time: yields the Fit after each iteration, and takes the same goals.

    >>> [fit.iterations for fit in iterate(np.diag([1.0, 2.0, 3.0]), np.ones(3), niter=2)]
    [1, 2]
    """
    run = _Run(Goals(operator, data, **goals), niter, (penalty, model_penalty), method, seed, tolerance)
    return (run.fit() for _ in run)


class _Run:
    """Steps until there is a reason to stop, and keeps the history."""

    def __init__(
        self,
        goals: Goals,
        niter: int,
        penalties: tuple[Hyperbolic | None, ...],
        method: str,
        seed: int,
        tolerance: float | None,
    ) -> None:
        if method not in METHODS:
            choices = " or ".join(f"{key!r} ({name})" for key, name in METHODS.items())
            raise ValueError(f"method must be {choices}, not {method!r}")
        self.niter = as_count(niter, "niter")
        self._tolerance = None if tolerance is None else as_number(tolerance, "tolerance", least=0)
        self._goals = goals
        if not all(penalty is None or isinstance(penalty, Hyperbolic) for penalty in penalties):
            raise ValueError("a penalty must be None, for least squares, or an object such as Hyperbolic()")
        if penalties[1] is not None and len(goals.operator.spans) < 2:
            raise ValueError("a model_penalty needs an eps greater than zero")
        self._stepper = (
            RobustDescent(goals.operator, goals.residual, penalties, method, seed)
            if any(penalties)
            else Descent(goals.operator, goals.residual, method, seed)
        )
        self._first_gradient = self._stepper.gradient_norm
        self._history: list[tuple[float, float]] = []
        self._stop_reason = "running" if self.niter else "niter"

    def __iter__(self) -> Iterator[None]:
        stepper = self._stepper
        while self._stop_reason == "running":
            if not stepper.step():
                self._stop_reason = "converged"
                return
            self._history.append((stepper.residual_norm, stepper.gradient_norm))
            if self._tolerance is not None and stepper.gradient_norm <= self._tolerance * self._first_gradient:
                self._stop_reason = "tolerance"
            elif len(self._history) == self.niter:
                self._stop_reason = "niter"
            yield

    def fit(self) -> Fit:
        goals, stepper = self._goals, self._stepper
        residual = stepper.residual[: goals.data.size].reshape(goals.data.shape)
        # Zero data, as in filling holes, leave the first residual as the only yardstick.
        yardstick = goals.data if goals.data.any() else goals.residual[: goals.data.size]
        left, given = (typical_size(r, stepper.threshold) for r in (residual, yardstick))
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
        )
