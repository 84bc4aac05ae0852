"""Inverse interpolation with and without preconditioning (section 5.7)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from book.ch3_regularization.interpolation import (
    Samples,
    draw_samples,
    history,
    interpolation_matrix,
    krylov_minima,
    steps_from_data,
)
from giee import HelixFilter, plot
from giee.plot import COLORS, INK

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Race = dict[str, dict[str, Any]]
METHODS = {"regularization": False, "preconditioning": True}


def _race(samples: Samples, eps: float) -> dict[str, NDArray]:
    """Every iteration's model, when regularized by A = (1, −1), and when preconditioned by its inverse."""
    A = HelixFilter([1], [-1.0])
    return {method: history(samples, A, eps=eps, precondition=flag).values for method, flag in METHODS.items()}


def keep_iterates(samples: Samples, *, eps: float, kept: Sequence[int]) -> Race:
    """Each method's models at the iterations ``kept``, and at the end."""
    return {
        method: {
            "kept": np.array(kept),
            "early": models[np.minimum(kept, len(models)) - 1],
            "final": models[-1],
            "eps": eps,
        }
        for method, models in _race(samples, eps).items()
    }


def measure_distances(samples: Samples, *, eps: float, niter: int) -> dict[str, Any]:
    """How far each method is from its final model after 0 to ``niter`` iterations, relative to the start."""
    distances = {}
    for method, models in _race(samples, eps).items():
        distance = np.linalg.norm(models - models[-1], axis=1) / np.linalg.norm(models[-1])
        distances[method] = np.concatenate([[1], distance, np.zeros(niter)])[: niter + 1]
    return {**distances, "eps": eps}


def draw_data(figure: Figure, samples: Samples) -> None:
    """Samples of a sinusoid at random places, which thin out to the right. Most mesh points have no sample near
    them, so the data alone cannot settle a model.
    """
    (panel,) = plot.panels(figure, size=(6.5, 2.6))
    panel.vlines(samples["x"], 0, samples["values"], color=INK, lw=0.6)
    draw_samples(panel, samples, "Irregular samples")


def _stages(run: dict[str, Any]) -> dict[str, Any]:
    early = {f"iteration {k}": model for k, model in zip(run["kept"], run["early"], strict=True)}
    return {**early, "converged": run["final"]}


def draw_iterates(figure: Figure, samples: Samples, runs: Race) -> None:
    """Two roads to one answer. Regularized by a first difference, the model begins as spikes at the data, and the
    gaps fill slowly. Preconditioned by causal integration, it is smooth from the first, and gains detail as it goes.
    Stopped early, the one is too rough and the other too simple.
    """
    rows = len(_stages(runs["regularization"]))
    panels = plot.panels(figure, 2, rows, size=(8.5, 1.0 * rows + 0.6))
    for column, (method, run) in enumerate(runs.items()):
        for panel, (stage, model) in zip(panels[column::2], _stages(run).items(), strict=True):
            draw_samples(panel, samples, "", samples["truth"].with_values(model))
            panel.set(ylabel=stage, ylim=(-1.6, 1.6))
        panels[column].set_title(method.capitalize())


def play(figure: Figure, samples: Samples, runs: Race) -> Iterator[None]:
    panels = plot.panels(figure, 2, size=(8, 2.5), share=False)
    for stage in _stages(runs["regularization"]):
        for panel, (method, run) in zip(panels, runs.items(), strict=True):
            panel.clear()
            model = samples["truth"].with_values(_stages(run)[stage])
            draw_samples(panel, samples, f"{method.capitalize()}, {stage}", model)
            panel.set_ylim(-1.6, 1.6)
        yield


def draw_distances(figure: Figure, samples: Samples, distances: dict[str, Any]) -> None:
    """The distance from each iteration's model to the final one, with preconditioning (p) and with regularization
    (r). An iteration costs about the same either way, and preconditioning needs far fewer.
    """
    (panel,) = plot.panels(figure, size=(7.5, 4))
    for color, method in zip(COLORS, METHODS, strict=False):
        distance, letter = distances[method], f"$\\mathrm{{{method[0]}}}$"
        panel.plot(distance, color=color, lw=0.5, alpha=0.35)
        panel.plot(distance, color=color, ls="", marker=letter, ms=5.5, mew=0.15, label=method)
    panel.set(title="Model residual", xlabel="iteration", ylabel="‖m − final m‖ / ‖final m‖")
    panel.legend(loc="upper right")


def thins_out(samples: Samples) -> None:
    """The samples lie on the sinusoid, their spacing grows from third to third, and most nodes have none."""
    truth = samples["truth"]
    assert np.allclose(np.interp(samples["x"], truth.coordinates(0), truth.values), samples["values"], atol=0.01)
    spacing = [gaps.mean() for gaps in np.array_split(np.diff(samples["x"]), 3)]
    assert 1.5 * spacing[0] < spacing[1] < spacing[2] / 1.5, f"the spacing goes {spacing}"
    assert (steps_from_data(samples) > 0).mean() > 0.5, "most nodes should be free of data"


def _in_theory(samples: Samples, eps: float, count: int) -> tuple[dict[str, NDArray], NDArray]:
    """From dense matrices: the best models that 1 to ``count`` steps of each method can reach, and the answer."""
    L = interpolation_matrix(samples)
    identity = np.eye(L.shape[1])
    A, S = identity - np.eye(len(identity), k=-1), np.tril(np.ones(identity.shape))
    normal, gradient = L.T @ L + eps**2 * A.T @ A, L.T @ samples["values"]
    best = {
        method: krylov_minima(P.T @ normal @ P, P.T @ gradient, count) @ P.T
        for method, P in zip(METHODS, (identity, S), strict=True)
    }
    return best, np.linalg.solve(normal, gradient)


def smooth_comes_first(samples: Samples, runs: Race) -> None:
    """Each model is the best that its method can reach so soon. One starts rough, one smooth, and both end alike."""
    regularized = runs["regularization"]
    best, answer = _in_theory(samples, regularized["eps"], regularized["kept"][-1])
    for method, run in runs.items():
        assert np.allclose(run["final"], answer, atol=1e-6), f"{method} does not solve the normal equations"
        # Roundoff delays the later preconditioned steps a little.
        assert np.allclose(run["early"], best[method][run["kept"] - 1], atol=0.005), f"{method} strays on the way"
    final = np.linalg.norm(np.diff(regularized["final"]))
    rough, smooth = (np.linalg.norm(np.diff(run["early"]), axis=1) / final for run in runs.values())
    assert rough[0] > 3 and rough[0] > rough[-1] > 1, f"regularized models should begin rough and calm down: {rough}"
    assert smooth.max() < 1.001, f"preconditioned ones should be no rougher than the answer: {smooth}"
    assert smooth[0] < 0.5 and (np.diff(smooth[smooth < 0.99]) > 0).all(), f"and should gain detail: {smooth}"


def saves_iterations(samples: Samples, distances: dict[str, Any]) -> None:
    """The distances are those of theory, and preconditioning comes within 5% in under a quarter of the iterations."""
    best, answer = _in_theory(samples, distances["eps"], 30)
    for method in METHODS:
        expected = np.linalg.norm(best[method] - answer, axis=1) / np.linalg.norm(answer)
        assert np.allclose(distances[method][:31], [1, *expected], atol=0.02), f"{method}: {distances[method]}"
    slow, fast = (int((distances[method] > 0.05).sum()) for method in METHODS)
    assert 4 * fast < slow, f"coming within 5% takes {fast} iterations with preconditioning, and {slow} without"
