"""How the iterative methods get there: the path of a descent, and the standard form."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.linalg import norm

import giee
from book.linear_inverse import curves, quadratic, quadratic_claims
from book.linear_inverse.curves import Survey
from giee import plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MATRIX = np.array([[2.0, 1.0], [1.0, 1.5], [1.0, 0.0]])
FORMS = {"regularized": "Regularized, W = D₁", "standard": "Standard form, m = P u"}
RESOLVED = 1e-6  # the least excess of J that is drawn


def paths(*, start: list[float], truth: list[float], steps: tuple[float, float], niter: int) -> dict[str, Any]:
    """The ``steps`` are a short and a long one, in units of 1 / λ for the largest eigenvalue λ of L* L."""

    def path(niter: int, **method: Any) -> Any:
        return np.array([start, *(fit.model for fit in giee.iterate(MATRIX, d, niter, start=start, **method))])

    d = MATRIX @ truth
    return {
        "short": path(niter, method="landweber", step=steps[0]),
        "long": path(niter, method="landweber", step=steps[1]),
        "steps": {"short": steps[0], "long": steps[1]},
        "cgls": path(len(truth), method="cgls"),
        "truth": np.array(truth),
    }


def both_forms(survey: Survey, *, mu: float, early: int, niter: int) -> dict[str, Any]:
    """CGLS on ‖d − L m‖² + μ ‖D₁ m‖², and on ‖d − L P u‖² + μ ‖u‖² with P = D₁⁻¹, which is integration."""
    L, d, samples = quadratic.kernel(survey), survey["data"], survey["truth"].shape[0]
    goals: dict[str, dict[str, Any]] = {
        "regularized": {"regularizer": quadratic.derivative(1, samples)},
        "standard": {"preconditioner": giee.CausalIntegration(samples)},
    }
    found: dict[str, Any] = {"mu": mu, "early": early}
    for form, goal in goals.items():
        fits = list(giee.iterate(L, d, niter, eps=mu**0.5, method="cgls", **goal))
        J = np.pad(fits[-1].history ** 2, (0, niter - len(fits)), "edge")  # what has converged stays
        found[form] = {"early": fits[early - 1].model, "last": fits[-1].model, "J": J}
    return found


def draw_paths(figure: Figure, paths: dict[str, Any]) -> None:
    """Two unknowns, so the cost can be mapped. λ is the largest eigenvalue of L* L. A step below 1 / λ slides down the
    steep wall of the valley and then creeps along its floor. A longer one moves faster along the floor, but overshoots
    it and zigzags; beyond 2 / λ it would diverge. CGLS needs as many steps as there are unknowns. The start and the
    answer are the lecture's, and the matrix and the steps are ours.
    """
    panels = plot.panels(figure, 3, size=(11, 4.2))
    titles = {name: f"Steepest descent, step {step:g} / λ" for name, step in paths["steps"].items()} | {"cgls": "CGLS"}
    m1, m2 = np.linspace(-8, 8, 161), np.linspace(-10, 6, 161)
    distance = norm((np.stack(np.meshgrid(m1, m2), axis=-1) - paths["truth"]) @ MATRIX.T, axis=-1)
    for panel, (name, title) in zip(panels, titles.items(), strict=True):
        path = paths[name]
        panel.contour(m1, m2, distance, levels=[1, 2, *range(4, 40, 4)], colors="0.75", linewidths=0.6)
        panel.plot(*path.T, "o-", ms=3, lw=1, label="iterates")
        panel.plot(*paths["truth"], "+", color=curves.TRUE, ms=12, mew=1.5, label="minimum")
        panel.set(title=f"{title}\n{len(path) - 1} iterations", xlabel="m₁", ylabel="m₂", aspect="equal")
    panels[2].legend(loc="lower right", frameon=True, framealpha=1)


def draw_forms(
    figure: Figure, gentle: Survey, overlapping: dict[str, Any], few: Survey, gapped: dict[str, Any]
) -> None:
    """One cost in two forms, which end at the same model. The lecture prefers the standard form for its convenience,
    since one solver then serves every W, and does not promise speed. Above, with this chapter's overlapping kernels,
    it is the slower. Below, with a few narrow averages of a finely sampled model, it is the faster: a roughener W
    spreads the data only a little way in each iteration, where its inverse P spans the gaps at once.
    """
    panels = plot.panels(figure, 3, 2, size=(11, 6.6), share=False)
    _draw_row(panels[:3], gentle, overlapping, "Overlapping kernels")
    _draw_row(panels[3:], few, gapped, "Kernels with gaps")


def _draw_row(panels: list[Axes], survey: Survey, found: dict[str, Any], name: str) -> None:
    *models, cost = panels
    x, least = survey["truth"].coordinates(0), min(found[form]["J"].min() for form in FORMS)
    for panel, (form, title), color in zip(models, FORMS.items(), ("C3", "C0"), strict=True):
        J = found[form]["J"]
        panel.plot(x, survey["truth"].values, color=curves.TRUE, lw=0.8, label="true")
        panel.plot(x, found[form]["last"], color="k", lw=0.8, label="converged")
        panel.plot(x, found[form]["early"], color=color, label=f"{found['early']} iterations")
        panel.set(title=title, xlabel="x", ylabel="m", xlim=(0, 100), ylim=(-0.9, 1.2))
        panel.legend()
        cost.semilogy(np.arange(1, J.size + 1), J / least - 1 + RESOLVED / 100, color=color, label=form)
    cost.set(title=name, xlabel="iteration", ylabel="J / least J − 1", xlim=(0, J.size), ylim=(RESOLVED, None))
    cost.legend()


def cgls_takes_two_steps(paths: dict[str, Any]) -> None:
    """Each step of descent is the stated multiple of the gradient, less the solver's margin on λ, and only the long one
    crosses the valley's floor. CGLS starts from the same place, and ends at the minimum after two conjugate steps.
    """
    values, vectors = np.linalg.eigh(MATRIX.T @ MATRIX)
    errors = {name: paths[name] - paths["truth"] for name in ("short", "long", "cgls")}
    for name, step in paths["steps"].items():
        gradients, across = errors[name][:-1] @ MATRIX.T @ MATRIX, errors[name][:8] @ vectors[:, -1]
        moves = np.diff(errors[name], axis=0)
        alpha = -moves[0, 0] / gradients[0, 0]
        assert np.allclose(moves, -alpha * gradients) and 0.9 < alpha * values[-1] / step <= 1
        assert ((across[1:] * across[:-1] < 0) == (name == "long")).all()
        assert np.array_equal(paths[name][0], paths["cgls"][0])
    assert norm(errors["cgls"][2]) < 1e-10 and 1e-4 < norm(errors["long"][-1]) < 0.02 < norm(errors["short"][-1])
    first, second = np.diff(errors["cgls"], axis=0) @ MATRIX.T
    assert abs(first @ second) < 1e-10


def same_answer_either_way(gentle: Survey, overlapping: dict[str, Any], few: Survey, gapped: dict[str, Any]) -> None:
    """Both forms end at the dense solution, and the curves are the costs of the models. The standard form takes more
    iterations with overlapping kernels, and under half as many with gaps.
    """
    regularized, standard = _iterations_needed(gentle, overlapping)
    assert standard > regularized
    regularized, standard = _iterations_needed(few, gapped)
    assert 0 < standard < regularized / 2


def _iterations_needed(survey: Survey, found: dict[str, Any]) -> list[int]:
    """How many each form takes to come within 0.1% of the least cost."""
    L, W = quadratic_claims.dense_kernel(survey), quadratic_claims.dense_derivative(1, survey["truth"].shape[0])

    def cost(model: Any) -> float:
        return float(norm(L @ model - survey["data"]) ** 2 + found["mu"] * norm(W @ model) ** 2)

    for form in FORMS:
        J, early, last = (found[form][name] for name in ("J", "early", "last"))
        assert np.allclose(J[[found["early"] - 1, -1]], [cost(early), cost(last)]) and (np.diff(J) < 1e-12).all()
    exact = quadratic_claims.dense_solution(survey, found["mu"], W)
    assert all(np.allclose(found[form]["last"], exact, atol=1e-4) for form in FORMS)
    return [int(np.argmax(found[form]["J"] < 1.001 * cost(exact))) for form in FORMS]
