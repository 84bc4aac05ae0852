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
from giee import Grid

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

    shown = (np.linspace(1, niter**0.5, frames) ** 2).round().astype(int)  # closer where the image changes fast
    errors: list[float] = []
    film = []
    for fit in giee.iterate(
        F, data, niter, method=method, preconditioner=S, reorthogonalize=True, stop_early=stop_early
    ):
        errors.append(problems.error(fit.model, records))
        if errors[-1] == min(errors):
            best = fit
        if fit.iterations in shown:
            film.append(fit.model)

    run = {
        "noise": noise,
        "errors": np.array(errors),
        "misfits": fit.history / np.linalg.norm(data),
        "gradients": fit.gradient_history / np.linalg.norm((F if S is None else F @ S).H @ data),
        "best": _image(problem, best.model),
        "last": _image(problem, fit.model),
    }
    if film:
        run |= {"film": np.stack(film), "film iterations": np.unique(shown)[: len(film)]}
    if fit.error_estimates is not None:  # in units that give the data, and the largest column, a norm of 1
        gain = records["convolved norms"].max() ** 3 if method == "cr" else 1
        run["estimates"] = fit.error_estimates * gain / np.linalg.norm(data)
    if method == "cgls":
        run["stop"] = _stop(run["estimates"])
    if best.dual is not None and floor is not None:
        unweighted = F.H @ best.dual
        unweighted *= np.vdot(unweighted, records["truth"]) / np.vdot(unweighted, unweighted)
        run |= {"unweighted": _image(problem, unweighted), "unweighted error": problems.error(unweighted, records)}
    return run


def damp(problem: Problem, records: Records, *, alphas: list[float], niter: int) -> Run:
    """Fit 0 ≈ C B r − d and 0 ≈ α L r by CGLS for each α, where L is the horizontal Laplacian (equation 20)."""
    data, unit = records["noisy convolved"], records["convolved norms"].max()
    runs: list[Run] = []

    def follow(fit: giee.Fit) -> None:
        if fit.iterations == 1:
            runs.append({"errors": []})
        runs[-1]["errors"].append(problems.error(fit.model, records))
        runs[-1]["estimates"] = fit.error_estimates

    curve = giee.trade_off(
        problems.modelling(problem),
        data,
        unit * np.array(alphas),
        niter,
        regularizer=problems.horizontal_laplacian(records["truth"].shape),
        method="cgls",
        reorthogonalize=True,
        callback=follow,
    )
    return {
        "alphas": curve.epsilons / unit,
        "misfits": curve.misfits / np.linalg.norm(data),
        "roughnesses": curve.norms,
        "corner": int(np.searchsorted(curve.epsilons, curve.corner())),
        "errors": [np.array(run["errors"]) for run in runs],
        "estimates": [run["estimates"] / np.linalg.norm(data) for run in runs],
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


def _image(problem: Problem, model: NDArray) -> Grid:
    image: Grid = problem["reflectivity"].with_values(model)
    return image
