"""Extremal regularization: the ε at which the misfit equals the noise (Symes)."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, as_count, as_floats, as_number, in_precision
from giee.operators.diagonal import Identity
from giee.operators.foreign import as_operator
from giee.operators.stacks import VerticalStack
from giee.solvers.fit import Fit
from giee.solvers.goals import Goals, norm
from giee.solvers.iterative.descent import Descent
from giee.solvers.penalties import normalized
from giee.solvers.progress import run_with_progress

MOST_UPDATES = 40
MOST_EPS_FACTOR = 10.0  # the most that one update multiplies or divides ε by
LEAST_EPS = 1e-8  # relative to the ε that balances the operators' gains; below it ε² is lost in roundoff
MOST_BALANCE = 1e250  # so that every ε that can be tried is in range
# How closely the two goals' gradients must cancel. An inner solve aims at INNER_SHARE times the tolerance,
# and one that runs out of iterations is still accepted within USABLE.
INNER_SHARE = 1e-2
USABLE = 1e-2


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NoiseLevelFit(Fit):
    """A Fit, whose ``history`` is the data's misfit ‖W (F m − d)‖ at each ε of ``eps_history``.

    Attributes:
        eps: the weight of the regularization in this model. It is infinite if no model is needed at all.
        converged: whether this is the smallest model that fits to the noise level. ``stop_reason`` says why not.
        lagrange_cosine: the cosine of the angle between −F* r and A* A m. It is 1 if m is the best model for its
            misfit.
        eps_history: each ε that was tried, in order.
    """

    eps: float
    converged: bool
    lagrange_cosine: float
    eps_history: Array

    def __repr__(self) -> str:
        return (
            f"<Fit of shape {self.model.shape} with eps {self.eps:.4g} and misfit {1 - self.fitting_success:.4g}, "
            f"after {self.iterations} values of eps ({self.stop_reason})>"
        )


def solve_to_noise_level(
    operator: Any,
    data: ArrayLike,
    sigma: float,
    *,
    weight: Any = None,
    regularizer: Any = None,
    preconditioner: Any = None,
    niter: int = 3000,
    tolerance: float = 1e-3,
    callback: Callable[[NoiseLevelFit], object] | None = None,
    progress: bool | None = None,
) -> NoiseLevelFit:
    """Find the model of least ‖A m‖ for which ‖W (F m − d)‖ ≤ sigma ‖W d‖, and the eps that gives it in ``solve``.

    This is the Moré-Hebden algorithm: Newton's method on 1 / misfit as a function of λ = 1 / ε², with two
    solutions by conjugate gradients for each update. They run in double precision. If the noise level cannot be
    reached, ``converged`` is False, and the model is that of the last ε for which the equations could be solved.

    Args:
        operator: F, as anything that ``as_operator`` takes.
        data: d.
        sigma: the norm of the noise, as a fraction of ‖W d‖.
        weight: W, an operator or an array of the data's shape.
        regularizer: A, which is the identity by default.
        preconditioner: S, in place of A. Then m = S p, and ‖p‖ is minimized.
        niter: the most iterations in each inner solution.
        tolerance: the relative error allowed in ε.
        callback: a function that gets the fit for each ε, and stops the solver by returning True.
        progress: whether to show a bar. By default one appears on a terminal, after a second.

    Returns:
        A ``Fit`` that also has ``eps``, ``converged``, ``lagrange_cosine`` and ``eps_history``. Its iterations are the
        values of ε that were tried.

    >>> fit = solve_to_noise_level(np.eye(2), [3.0, 4.0], sigma=0.2)
    >>> fit.model, round(fit.eps, 6), fit.converged
    (array([2.4, 3.2]), 0.5, True)
    """
    given = as_floats(data, "data")
    goals = Goals(
        operator,
        given.astype(np.result_type(given, np.float64)),
        weight=weight,
        regularizer=regularizer,
        preconditioner=preconditioner,
        eps=0,
    )
    search = _EpsSearch(
        goals,
        regularizer,
        as_number(sigma, "sigma", above=0),
        as_count(niter, "niter", 1),
        as_number(tolerance, "tolerance", above=0),
    )
    return run_with_progress(search, lambda: search.fit(given.real.dtype), MOST_UPDATES, callback, progress)


@dataclass(frozen=True)
class _EpsTrial:
    """The solution for one ε, with the data scaled to norm 1."""

    eps: float
    x: Array
    residual: Array
    penalty: float  # ε ‖A x‖
    gradient: float
    is_solved: bool
    cosine: float

    @property
    def misfit(self) -> float:
        return norm(self.residual)


class _EpsSearch:
    """The search for ε. Iterating over it tries one ε at a time, until there is a reason to stop."""

    def __init__(self, goals: Goals, regularizer: Any, sigma: float, niter: int, tolerance: float) -> None:
        self._goals, self._sigma, self._niter, self._tolerance = goals, sigma, niter, tolerance
        self._F = goals.operator
        self._A = Identity(self._F.model_shape) if regularizer is None else as_operator(regularizer)
        d, peak = normalized(goals.data.ravel())
        self._d, self._unit = d / (norm(d) or 1), peak * norm(d)
        self._adjoint_data = self._F.H @ self._d
        self._best = _EpsTrial(math.inf, np.zeros_like(self._adjoint_data), -self._d, 0.0, 0.0, True, 1.0)
        self._history: list[tuple[float, float, float]] = []
        self._reason, self._converged = "running", False

    def __iter__(self) -> Iterator[None]:
        if self._sigma >= 1 or not self._unit:
            self._stop(True, "the zero model fits to the noise level")
            return
        if not self._adjoint_data.any():
            self._stop(False, "the noise level cannot be reached: no model explains any of the data")
            return
        balance = self._balancing_eps()
        if not 1 / MOST_BALANCE < balance < MOST_BALANCE:
            raise ValueError(f"the operator is {balance:.3g} times the size of the regularizer: give it in other units")
        eps = balance * max(math.sqrt(self._sigma / (1 - self._sigma)), LEAST_EPS**2)  # exact for scalars
        too_small, too_large = 0.0, math.inf
        while self._reason == "running":
            trial, last = self._solve_for(eps), self._best
            self._history.append((eps, trial.misfit, trial.gradient))
            if trial.is_solved or last.eps == math.inf:
                self._best = trial
            too_small, too_large = (too_small, eps) if trial.misfit > self._sigma else (eps, too_large)
            eps = self._newton(trial) if trial.is_solved else eps
            self._check_stop(trial, last, abs(eps / trial.eps - 1), is_floor=trial.eps < LEAST_EPS * balance)
            if not too_small < eps < too_large:
                eps = math.sqrt(too_small) * math.sqrt(too_large)
            yield

    def _check_stop(self, trial: _EpsTrial, last: _EpsTrial, change: float, *, is_floor: bool) -> None:
        is_over = trial.misfit > self._sigma
        least = f"the noise level cannot be reached: the misfit is still {trial.misfit:.3g} at eps={trial.eps:.3g}"
        unsolved = f"conjugate gradients did not converge in niter={self._niter}"
        if trial.is_solved and max(change, abs(trial.misfit / self._sigma - 1)) <= self._tolerance:
            self._stop(True, "the misfit is at the noise level")
        elif not is_over and trial.penalty <= min(last.penalty, self._tolerance * self._sigma) and last.eps < trial.eps:
            self._stop(True, "a model that the regularizer takes to zero fits to the noise level")
        elif not trial.is_solved:
            self._stop(False, f"{least}, where {unsolved}" if is_over else f"{unsolved} at eps={trial.eps:.3g}")
        elif is_over and is_floor:
            self._stop(False, f"{least}, which is as good as zero")
        elif len(self._history) == MOST_UPDATES:
            self._stop(False, f"eps did not settle in {MOST_UPDATES} updates")

    def _stop(self, converged: bool, reason: str) -> None:
        self._converged, self._reason = converged, reason

    def _balancing_eps(self) -> float:
        """Return the ε at which the two operators have like gains: F's on the first gradient, and A's on noise."""
        g, _ = normalized(self._adjoint_data)
        probe = np.random.default_rng(0).standard_normal(g.shape)
        return norm(self._F @ g) / norm(g) / (norm(self._A @ probe) / norm(probe) or 1)

    def _solve_for(self, eps: float) -> _EpsTrial:
        x, is_solved = self._regularized(self._d, eps, self._best.x)
        residual, rough = self._F @ x - self._d, eps * (self._A @ x)
        data_gradient, model_gradient = self._F.H @ residual, eps * (self._A.H @ rough)
        sizes = norm(data_gradient), norm(model_gradient)
        cosine = -np.vdot(data_gradient / sizes[0], model_gradient / sizes[1]).real if all(sizes) else 1.0
        return _EpsTrial(eps, x, residual, norm(rough), norm(data_gradient + model_gradient), is_solved, float(cosine))

    def _newton(self, trial: _EpsTrial) -> float:
        """Return the next ε. With (F* F + ε² A* A) u = F* r, the misfit φ has λ dφ/dλ = −r* F u / φ."""
        u, _ = self._regularized(trial.residual, trial.eps, np.zeros_like(trial.x))
        slope = np.vdot(trial.residual, self._F @ u).real
        excess = (trial.misfit / self._sigma - 1) * trial.misfit**2
        growth = 1 + excess / slope if slope > 0 else math.inf if trial.misfit > self._sigma else 0
        # A long step down would make λ negative.
        return trial.eps / math.sqrt(min(max(growth, MOST_EPS_FACTOR**-2), MOST_EPS_FACTOR**2))

    def _regularized(self, data: Array, eps: float, start: Array) -> tuple[Array, bool]:
        """Solve 0 ≈ F x − data and 0 ≈ ε A x until the two gradients cancel. Return x, and whether they do."""
        stack = VerticalStack([self._F, eps * self._A])
        residual = stack @ start
        descent = Descent(stack, residual - np.append(data, np.zeros(residual.size - data.size)), "cd", 0)

        def gradients_cancel(within: float) -> bool:
            return descent.gradient_norm <= within * norm(self._F.H @ descent.residual[: data.size])

        for iteration in range(1, self._niter + 1):
            if not descent.step() or (iteration % 10 == 0 and gradients_cancel(INNER_SHARE * self._tolerance)):
                return start + descent.x, True
        return start + descent.x, gradients_cancel(USABLE)

    def fit(self, precision: np.dtype) -> NoiseLevelFit:
        best, history = self._best, np.array(self._history).reshape(-1, 3)
        model, residual = (
            in_precision(
                x,
                np.result_type(precision, np.complex64) if x.dtype.kind == "c" else precision,
                "the model",
                self._unit,
            )
            for x in (self._goals.model(best.x), best.residual)
        )
        return NoiseLevelFit(
            model=model,
            residual=residual.reshape(self._goals.data.shape),
            fitting_success=1 - best.misfit,
            solver_success=1 - best.gradient / (norm(self._adjoint_data) or 1),
            history=self._unit * history[:, 1],
            gradient_history=self._unit * history[:, 2],
            stop_reason=self._reason,
            eps=best.eps,
            converged=self._converged,
            lagrange_cosine=best.cosine,
            eps_history=history[:, 0],
        )
