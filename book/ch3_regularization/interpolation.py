"""A curve on a regular mesh through irregular samples (section 3.4)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from giee import Axis, Fit, Grid, inverse_interpolate, plot
from giee.plot import INK

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Samples = dict[str, Any]


def sample_sinusoid(*, nodes: int, count: int, period: float, margin: int, seed: int) -> Samples:
    """A sinusoid on a mesh, and its values at random places that thin out to the right and avoid the margins."""
    spread = (np.arange(count) + np.random.default_rng(seed).random(count)) / count
    x = margin + (nodes - 1 - 2 * margin) * (0.2 * spread + 0.8 * spread**3)
    truth = Grid(np.sin(2 * np.pi * np.arange(nodes) / period), [Axis(label="x", unit="mesh steps")])
    return {"x": x, "values": np.sin(2 * np.pi * x / period), "truth": truth}


def history(samples: Samples, roughener: Any, **options: Any) -> Grid:
    """Fit 0 ≈ L m − d and 0 ≈ ε A m to convergence. Row k is the model after k + 1 iterations."""
    fits: list[Fit] = []
    mesh = samples["truth"].mesh
    inverse_interpolate(mesh, samples["x"], samples["values"], roughener, callback=fits.append, **options)
    return Grid([fit.model for fit in fits], [Axis(1, 1, "iteration"), *mesh.axes])


def fit_curve(samples: Samples, *, filter: Sequence[float], eps: float, early: int = 1) -> dict[str, Any]:
    """The converged model, and the first few on the way to it."""
    models = history(samples, filter, eps=eps)
    return {"model": models[-1], "early": models[:early], "eps": eps}


def draw_samples(panel: Axes, samples: Samples, title: str, model: Grid | None = None) -> None:
    panel.axhline(0, color=INK, lw=0.4)
    if model is not None:
        panel.plot(model.coordinates(0), model.values, label="model m")
    panel.plot(samples["x"], samples["values"], "o", color=INK, ms=3, label="data d")
    panel.set(title=title, xlabel="x (mesh steps)", ylabel="value", ylim=(-1.25, 1.25))
    panel.set_xlim(samples["truth"].coordinates(0)[[0, -1]])


def _draw(figure: Figure, samples: Samples, model: Grid, title: str) -> None:
    draw_samples(plot.panels(figure, size=(7, 2.8))[0], samples, title, model)
    figure.legend(loc="outside right center")


def draw_cubics(figure: Figure, samples: Samples, curve: dict[str, Any]) -> None:
    """Irregular samples, and the function on a regular mesh that fits them with little energy in its second
    difference. It is made of cubics. The convolution is transient, so beyond the samples it is drawn to zero.
    """
    _draw(figure, samples, curve["model"], "Roughened by (1, −2, 1)")


def draw_lines(figure: Figure, samples: Samples, curve: dict[str, Any]) -> None:
    """The same samples, fitted with little energy in the first difference: straight lines join them. The solver
    finds this slowly, since each iteration reaches only one mesh point further into a gap.
    """
    _draw(figure, samples, curve["model"], "Roughened by (1, −1)")


def play(figure: Figure, samples: Samples, curve: dict[str, Any]) -> Iterator[None]:
    (panel,) = plot.panels(figure, size=(6, 2.5))
    frames = {f"Iteration {k + 1}": curve["early"][k] for k in range(0, curve["early"].shape[0], 2)}
    for title, model in {**frames, "Converged": curve["model"]}.items():
        panel.clear()
        draw_samples(panel, samples, title, model)
        panel.set_ylim(-1.6, 1.6)
        yield


def steps_from_data(samples: Samples) -> NDArray:
    """How far each node is from the nearest one that a sample touches."""
    touched = np.concatenate([np.floor(samples["x"]), np.ceil(samples["x"])])
    return np.asarray(np.abs(samples["truth"].coordinates(0)[:, None] - touched).min(axis=1))


def interpolation_matrix(samples: Samples) -> NDArray:
    """L as a dense matrix, made without giee's operator."""
    nodes = samples["truth"].coordinates(0)
    return np.column_stack([np.interp(samples["x"], nodes, impulse) for impulse in np.eye(nodes.size)])


def krylov_minima(normal: NDArray, gradient: NDArray, count: int) -> NDArray:
    """Row k minimizes ½ xᵀ N x − gᵀ x among the sums of g, N g, … Nᵏ g, as step k + 1 of conjugate directions must."""
    basis, minima = gradient[:, None] / np.linalg.norm(gradient), []
    for _ in range(count):
        minima.append(basis @ np.linalg.solve(basis.T @ normal @ basis, basis.T @ gradient))
        basis = np.linalg.qr(np.column_stack([basis, normal @ basis[:, -1]]))[0]
    return np.array(minima)


def _is_piecewise_polynomial(samples: Samples, model: Grid, degree: int) -> None:
    misfit = np.abs(np.interp(samples["x"], model.coordinates(0), model.values) - samples["values"]).max()
    assert misfit < 0.03, f"the curve misses a sample by {misfit:.3f}"
    difference = np.diff(np.pad(model.values, (degree + 1) // 2), degree + 1)
    assert np.abs(difference[steps_from_data(samples) > 0]).max() < 1e-7, f"the pieces are not of degree {degree}"


def is_cubic(samples: Samples, curve: dict[str, Any]) -> None:
    """The curve meets the samples, is cubic between them, and is nearer the sinusoid than straight lines are."""
    model, truth = curve["model"], samples["truth"]
    _is_piecewise_polynomial(samples, model, 3)
    # No curve can guess the sinusoid across a gap of half its period, so only the short gaps are scored.
    within = (
        np.array([np.inf, *np.diff(samples["x"]), np.inf])[np.searchsorted(samples["x"], truth.coordinates(0))] < 20
    )
    lines = np.interp(truth.coordinates(0), samples["x"], samples["values"])
    ours, theirs = (np.linalg.norm((values - truth.values)[within]) for values in (model.values, lines))
    assert ours < 0.75 * theirs, f"cubics miss the sinusoid by {ours:.2f}, and straight lines by {theirs:.2f}"


def is_straight(samples: Samples, curve: dict[str, Any]) -> None:
    """The curve is straight between samples. Each early model is the best so far, and reaches one node further."""
    _is_piecewise_polynomial(samples, curve["model"], 1)
    L, early = interpolation_matrix(samples), curve["early"].values
    A = np.diff(np.pad(np.eye(L.shape[1]), [(1, 1), (0, 0)]), axis=0)
    best = krylov_minima(L.T @ L + curve["eps"] ** 2 * A.T @ A, L.T @ samples["values"], 10)
    assert np.allclose(early[:10], best, atol=1e-6), "the first models are not those of conjugate directions"
    distance = steps_from_data(samples)
    for steps, model in enumerate(early[: int(distance.max())]):
        assert distance[model != 0].max() == steps, "the gaps should fill by one point in each iteration"
