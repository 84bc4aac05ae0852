"""Iterative migration, followed one iteration at a time against the true reflectivity (section 5).

Every run reorthogonalizes. Otherwise roundoff puts spikes in the gradient that differ between processors.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

import giee
from book.migration import problems
from book.migration.problems import Problem, Records

Run = dict[str, Any]


def migrate(
    problem: Problem,
    records: Records,
    *,
    method: str,
    niter: int,
    noise: float,
    seed: int,
    floor: float | None = None,
    cutoff: float | None = None,
    stop_early: bool = False,
    frames: int = 0,
) -> Run:
    """Fit 0 ≈ C B r − d, and keep the history, the best and last images, and some ``frames`` on the way.

    Args:
        floor: write r = K⁻¹ (C B)* w, where K is the diagonal of the normal equations plus this part of its peak.
        cutoff: deconvolve first, by the singular values of C above this part of the largest, and then fit with B.
    """
    F, data, S = problems.modelling(problem), problems.add_noise(records["convolved"], noise, seed), None
    if floor is not None:
        diagonal = records["convolved norms"] ** 2
        S = giee.Diagonal((diagonal + floor * diagonal.max()) ** -0.5)
    if cutoff is not None:
        F, data = problems.born(problem), _deconvolve(data, problem["pulse"], cutoff)

    truth = problem["reflectivity"]
    shown = (np.linspace(1, niter**0.5, frames) ** 2).round().astype(int)  # closer where the image changes fast
    errors: list[float] = []
    film = []
    for fit in giee.iterate(
        F, data, niter, method=method, preconditioner=S, reorthogonalize=True, stop_early=stop_early
    ):
        errors.append(problems.error(problems.lit(fit.model, problem, records), truth))
        if errors[-1] == min(errors):
            best = fit
        if fit.iterations in shown:
            film.append(problems.lit(fit.model, problem, records).values)

    goal, residual, size = F if S is None else F @ S, F @ fit.model - data, np.linalg.norm(data)
    first_gradient = np.linalg.norm(goal.H @ data)
    run = {
        "method": method,
        "noise": noise,
        "truth": truth,
        "errors": np.array(errors),
        "misfits": fit.history / size,
        "gradients": fit.gradient_history / first_gradient,
        "first gradient": first_gradient / size,
        "best": problems.lit(best.model, problem, records),
        "last": problems.lit(fit.model, problem, records),
        # From the last image itself, where the histories come from the solver's recurrences.
        "last misfit": np.linalg.norm(residual) / size,
        "last gradient": np.linalg.norm(goal.H @ residual) / first_gradient,
    }
    if film:
        run |= {"film": np.stack(film), "film iterations": np.unique(shown)[: len(film)]}
    if (
        fit.error_estimates is not None and S is None
    ):  # in units that give the data, and the largest column, a norm of 1
        gain = records["convolved norms"].max() ** 3 if method == "cr" else 1
        run["estimates"] = fit.error_estimates * gain / size
    if method == "cgls":
        run["stop"] = _stop(run["estimates"])
    if best.dual is not None and floor is not None:
        unweighted = F.H @ best.dual
        unweighted *= np.vdot(unweighted, truth.values) / np.vdot(unweighted, unweighted)
        run |= {"unweighted": problems.lit(unweighted, problem, records), "K": diagonal + floor * diagonal.max()}
    return run


def damp(problem: Problem, records: Records, *, alphas: list[float], niter: int) -> Run:
    """Fit 0 ≈ C B r − d and 0 ≈ α L r by CGLS for each α, where L is the horizontal Laplacian (equation 20)."""
    data, unit = records["noisy convolved"], records["convolved norms"].max()
    F, truth = problems.modelling(problem), problem["reflectivity"]
    runs: list[Run] = []

    def follow(fit: giee.Fit) -> None:
        if fit.iterations == 1:
            runs.append({"errors": []})
        image = problems.lit(fit.model, problem, records)
        runs[-1]["errors"].append(problems.error(image, truth))
        runs[-1] |= {"last": image, "fit": fit}

    curve = giee.trade_off(
        F,
        data,
        unit * np.array(alphas),
        niter,
        regularizer=problems.horizontal_laplacian(records["live"]),
        method="cgls",
        reorthogonalize=True,
        callback=follow,
    )
    size, first_gradient = np.linalg.norm(data), np.linalg.norm(F.H @ data)
    return {
        "alphas": curve.epsilons / unit,
        "misfits": curve.misfits / size,
        "roughnesses": curve.norms,
        "corner": int(np.searchsorted(curve.epsilons, curve.corner())),
        "truth": truth,
        "runs": [
            {
                "errors": np.array(run["errors"]),
                "last": run["last"],
                "estimates": run["fit"].error_estimates / size,
                "misfits": run["fit"].history / size,  # of both goals together
                "gradients": run["fit"].gradient_history / first_gradient,
                "first gradient": first_gradient / size,
            }
            for run in runs
        ],
        "unit": unit / size,
    }


def _stop(estimates: NDArray) -> int:
    """The iteration at which ``stop_early`` would have ended this run, or 0 if it would not have.

    That is when the log-log slope of the least estimate, over the latter half of the iterations, is down to half of
    its steepest. The claim of ``early-stop`` compares this with a run that the solver did stop.
    """
    least, steepest = np.log(np.minimum.accumulate(estimates)), 0.0
    for count in range(10, len(least) + 1):
        latter = np.arange(count // 2, count)
        fall = -np.polyfit(np.log(latter + 1), least[latter] - least[count - 1], 1)[0]
        steepest = max(steepest, fall)
        if fall < steepest / 2:
            return count
    return 0


def _deconvolve(data: NDArray, pulse: NDArray, cutoff: float) -> NDArray:
    impulses = np.eye(data.shape[-1])
    return data @ np.linalg.pinv(giee.Convolution(pulse, impulses.shape, "causal") @ impulses, cutoff)
