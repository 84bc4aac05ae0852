"""How the iterative methods get there: the path of a descent, and the standard form."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.linalg import norm

import giee
from book.linear_inverse import curves, quadratic
from book.linear_inverse.curves import Survey
from giee import plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MATRIX = np.array([[2.0, 1.0], [1.0, 1.5], [1.0, 0.0]])
FORMS = {"regularized": "Regularized, W = D₁", "standard": "Standard form, m = P u"}
RESOLVED = 1e-6  # the least excess of J that is drawn


def paths(*, start: list[float], truth: list[float], step: float, niter: int) -> dict[str, Any]:
    def path(niter: int, **method: Any) -> Any:
        return np.array([start, *(fit.model for fit in giee.iterate(MATRIX, d, niter, start=start, **method))])

    d = MATRIX @ truth
    return {
        "descent": path(niter, method="landweber", step=step),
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
    """Two unknowns, so the cost can be mapped. A fixed step must be short enough for the steep walls of the
    valley, so descent zigzags and then creeps along the floor. CGLS needs as many steps as there are unknowns.
    The start and the answer are the lecture's, and the matrix is ours.
    """
    panels = plot.panels(figure, 2, size=(8.4, 4.6))
    m1, m2 = np.linspace(-8, 8, 161), np.linspace(-10, 6, 161)
    distance = norm((np.stack(np.meshgrid(m1, m2), axis=-1) - paths["truth"]) @ MATRIX.T, axis=-1)
    for panel, name, title in zip(panels, ("descent", "cgls"), ("Steepest descent, fixed step", "CGLS"), strict=True):
        path = paths[name]
        panel.contour(m1, m2, distance, levels=[1, 2, *range(4, 40, 4)], colors="0.75", linewidths=0.6)
        panel.plot(*path.T, "o-", ms=3, lw=1, label="iterates")
        panel.plot(*paths["truth"], "+", color=curves.TRUE, ms=12, mew=1.5, label="minimum")
        panel.set(title=f"{title}: {len(path) - 1} iterations", xlabel="m₁", ylabel="m₂", aspect="equal")
    panels[1].legend(loc="lower right", frameon=True, framealpha=1)


def draw_forms(figure: Figure, survey: Survey, found: dict[str, Any]) -> None:
    """One cost in two forms, for a few narrow averages of a finely sampled model. With a roughener W, each
    iteration spreads the data only a little way. With its inverse P, a smoother, even the first iterates span the
    gaps. Both end at the same model. The gain is in the gaps: kernels that overlap leave little for P to do.
    """
    *models, cost = plot.panels(figure, 3, size=(11, 3.5), share=False)
    x, least = survey["truth"].coordinates(0), min(found[form]["J"].min() for form in FORMS)
    for panel, (form, title), color in zip(models, FORMS.items(), ("C3", "C0"), strict=True):
        J = found[form]["J"]
        panel.plot(x, survey["truth"].values, color=curves.TRUE, lw=0.8, label="true")
        panel.plot(x, found[form]["last"], color="k", lw=0.8, label="converged")
        panel.plot(x, found[form]["early"], color=color, label=f"{found['early']} iterations")
        panel.set(title=title, xlabel="x", ylabel="m", xlim=(0, 100), ylim=(-0.9, 1.2))
        panel.legend()
        cost.semilogy(np.arange(1, J.size + 1), J / least - 1 + RESOLVED / 100, color=color, label=form)
    cost.set(title="Convergence", xlabel="iteration", ylabel="J / least J − 1", xlim=(0, J.size), ylim=(RESOLVED, None))
    cost.legend()


def cgls_takes_two_steps(paths: dict[str, Any]) -> None:
    descent, cgls = (paths[name] - paths["truth"] for name in ("descent", "cgls"))
    assert norm(cgls[2]) < 1e-10 and 1e-4 < norm(descent[-1]) < 0.02
    gradients, steps = descent[:-1] @ MATRIX.T @ MATRIX, np.diff(descent, axis=0)
    assert np.allclose(steps, steps[0, 0] / gradients[0, 0] * gradients), "each step is one multiple of the gradient"
    first, second = np.diff(cgls, axis=0) @ MATRIX.T
    assert abs(first @ second) < 1e-10, "the two steps should be conjugate"


def same_answer_sooner(survey: Survey, found: dict[str, Any]) -> None:
    exact = quadratic.dense_solution(survey, found["mu"], quadratic.dense_derivative(1, survey["truth"].shape[0]))
    assert all(np.allclose(found[form]["last"], exact, atol=1e-4) for form in FORMS)
    slow, quick = (np.argmax(found[form]["J"] < 1.001 * found["standard"]["J"][-1]) for form in FORMS)
    assert 0 < quick < slow / 2
    assert norm(found["standard"]["early"] - exact) < 0.5 * norm(found["regularized"]["early"] - exact)
