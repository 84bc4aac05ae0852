"""Interval velocity along a line, where neighbouring midpoints help each other (section 5.6.2)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from book.ch5_preconditioning.velocity import Grids, pull_on_steps
from data.synthetic import bump, smooth_noise
from giee import (
    Axis,
    CausalIntegration,
    HelixConvolution,
    HelixDivision,
    Mesh,
    Padding,
    helix_derivative,
    interval_velocity,
    plot,
    solve,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WATER = 1.5  # km/s, the velocity at the surface


def survey(*, shape: tuple[int, int], noise: float, seed: int) -> Grids:
    """A velocity that grows with time and holds a slow lens, and RMS velocities picked where there are echoes."""
    random = np.random.default_rng(seed)
    mesh = Mesh(shape, [Axis(0, 3 / shape[0], "vertical time", "s"), Axis(0, 6 / shape[1], "midpoint", "km")])
    x, t = np.meshgrid(mesh.coordinates(1), mesh.coordinates(0))
    truth = WATER + (1 + 0.08 * x) * np.tanh(t / 1.6) - 0.5 * bump((x - 3.6) / 1.3, (t - 1.5) / 0.35, 1)
    rms = np.sqrt(np.cumsum(truth**2, axis=0) / _layers(truth)) + noise * random.standard_normal(shape)
    rms[smooth_noise(random, shape, (3, 2)) < 0] = np.nan
    rms[0] = WATER
    return {"truth": mesh.holding(truth, "velocity", "km/s"), "rms": mesh.holding(rms, "velocity", "km/s")}


def _layers(section: NDArray) -> NDArray:
    return np.arange(1, len(section) + 1)[:, None]


def invert_each(line: Grids, *, eps: float) -> dict[str, Any]:
    """Equations 5.34 and 5.35 at each midpoint by itself."""
    columns = [interval_velocity(column, eps=eps) for column in line["rms"].values.T]
    return {"interval": line["rms"].with_values(np.column_stack(columns)), "eps": eps}


def invert_all(line: Grids, *, coefficients: int, margin: int, eps: float, niter: int) -> dict[str, Any]:
    """Fit 0 ≈ W (C u − d) and 0 ≈ ε p, where u = u₀ + H⁻¹ p, and H is the helix derivative.

    Far from data H⁻¹ p decays, so u₀ is the one-dimensional answer for the mean of the picks at each time.
    The model has ``margin`` more midpoints than the data, which keep the two ends of the line apart on the helix.
    """
    rms, H = line["rms"].values, helix_derivative(coefficients)
    k, trim = _layers(rms), Padding(rms.shape, [(0, 0), (0, margin)]).H
    F = CausalIntegration(rms.shape, axis=0) @ trim
    count = np.isfinite(rms).sum(axis=1)
    mean = np.nansum(rms, axis=1) / np.where(count, count, np.nan)
    start = np.broadcast_to(
        np.asarray(interval_velocity(mean, count / count.max(), eps=eps))[:, None] ** 2, F.model_shape
    )
    S, W = HelixDivision(H, F.model_shape), np.isfinite(rms) / k
    u = solve(F, k * rms**2, niter, weight=W, preconditioner=S, start=start, eps=eps).model
    return {"interval": line["rms"].with_values(np.sqrt(trim @ u)), "change": u - start, "filter": H, "eps": eps}


def draw(figure: Figure, line: Grids, apart: dict[str, Any], together: dict[str, Any]) -> None:
    """A synthetic line, since the book proposes this method without an example. The RMS velocities are noisy,
    and half are missing (pink). Inverted one midpoint at a time, they give stripes. With the gradient in both
    directions as the model's goal, and the helix derivative's inverse as the preconditioner, neighbours fill each
    other's gaps and average their noise. The slow lens comes out whole, though weaker than it is.
    """
    views = {
        "Picked RMS velocity": line["rms"],
        "True interval velocity": line["truth"],
        "Each midpoint alone": apart["interval"],
        "All midpoints together": together["interval"],
    }
    scale = plot.limits(line["truth"], clip=100)
    panels = plot.panels(figure, 2, 2, size=(9, 6.4))
    pictures = [
        plot.image(panel, grid, title, scale=scale, cmap="viridis", down=True)
        for panel, (title, grid) in zip(panels, views.items(), strict=True)
    ]
    for picture in pictures[1::2]:
        plot.colorbar(picture)


def _pull(rms: NDArray, interval: NDArray) -> NDArray:
    """W² (d − C u), which is zero where nothing was picked."""
    assert np.nanmin(rms) > 0 and interval.min() > 0
    k = _layers(rms)
    return np.nan_to_num(rms**2 - np.cumsum(interval**2, axis=0) / k) / k


def neighbours_help(line: Grids, apart: dict[str, Any], together: dict[str, Any]) -> None:
    """Both solve their normal equations. The joint fit has under two thirds of the error, and its ends do not meet."""
    rms, truth, alone, joint = (
        grid.values for grid in (line["rms"], line["truth"], apart["interval"], together["interval"])
    )
    damping = apart["eps"] ** 2 * np.diff(alone**2, axis=0)
    assert np.allclose(pull_on_steps(_pull(rms, alone)), damping, atol=1e-3 * np.abs(damping).max())
    H = HelixConvolution(together["filter"], together["change"].shape)
    damping = (together["eps"] ** 2 * (H.H @ (H @ together["change"])))[:, : rms.shape[1]]
    pull = _pull(rms, joint)[::-1].cumsum(axis=0)[::-1]
    assert np.allclose(pull, damping, atol=0.01 * np.abs(damping).max()), "the joint fit has not converged"
    ours, theirs = (np.sqrt(np.mean((model - truth) ** 2)) for model in (joint, alone))
    assert ours < 2 / 3 * theirs, f"the errors are {ours:.3f} km/s together, and {theirs:.3f} alone"
    kept = np.mean(joint[:, -1] - joint[:, 0]) / np.mean(truth[:, -1] - truth[:, 0])
    # Gaps at the ends of the line lose some of the contrast. A wrap loses over half.
    assert 0.55 < kept < 1.2, f"the contrast between the ends of the line is {kept:.2f} of the truth's"
