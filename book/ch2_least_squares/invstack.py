"""From moveout and stack to its inverse (section 2.4)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from giee import Axis, Grid, Mesh, MoveoutSpray, iterate, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def synthesize(*, samples: int, dt: float, traces: int, spacing: float, velocity: float) -> dict[str, Any]:
    """A trace of equal rectangular pulses, and the gather d = F m that it makes."""
    time, offset = Axis(0, dt, "time", "s"), Axis(spacing, spacing, "offset", "km")
    model = np.zeros(samples)
    for start in (0.08, 0.3, 0.55, 0.8):
        model[int(start * samples) :][: samples // 24] = 1
    mesh = Mesh((traces, samples), [offset, time])
    F = MoveoutSpray(Mesh(samples, [time]), mesh.coordinates(0), velocity)
    return {"model": Grid(model, [time]), "gather": mesh.holding(F @ model), "velocity": velocity}


def invert(experiment: dict[str, Any], *, niter: int) -> Grid:
    """Fit 0 ≈ F m − d. As in the book, row 0 is the first step, which is the stack F* d but for its scale."""
    model, gather = experiment["model"], experiment["gather"]
    F = MoveoutSpray(model.mesh, gather.coordinates(0), experiment["velocity"])
    return Grid([fit.model for fit in iterate(F, gather, niter + 1)], [Axis(label="niter"), *model.axes])


def draw(figure: Figure, experiment: dict[str, Any], iterates: Grid) -> None:
    """A model trace of equal pulses, the gather that moveout makes of it, and the model recovered by
    conjugate directions. The stack, at niter = 0, has ragged pulses, and the early one is too weak. A few
    iterations restore their shape and height. All traces have one scale.
    """
    model, gather = experiment["model"], experiment["gather"]
    widths = [2, gather.shape[0] + 1, iterates.shape[0] + 1]
    left, middle, right = plot.panels(figure, 3, size=(8.5, 5), share=False, width_ratios=widths)
    plot.wiggle(left, Grid([model.values], [Axis(), *model.axes]), "Model m", peak=1.2, labels=[""])
    plot.wiggle(middle, gather, "Data d = F m", peak=1.2)
    plot.wiggle(right, iterates, "Estimates of m", peak=1.2, labels=[str(n) for n in range(iterates.shape[0])])
    for panel in middle, right:
        panel.set(ylabel="", yticklabels=[])


def converges(experiment: dict[str, Any], iterates: Grid) -> None:
    """The first step is the stack, with its early pulse weak. Each further step comes nearer to the true model."""
    model, gather = experiment["model"], experiment["gather"]
    stack = MoveoutSpray(model.mesh, gather.coordinates(0), experiment["velocity"]).H @ gather
    assert np.corrcoef(iterates.values[0], stack)[0, 1] > 1 - 1e-9, "the first step is not the stack"

    errors = np.linalg.norm(iterates.values - model.values, axis=1) / np.linalg.norm(model.values)
    assert (np.diff(errors) < 0).all(), f"the error should fall at every step: {errors}"
    assert errors[0] > 0.2 and errors[-1] < 0.05, f"the error goes from {errors[0]:.2f} to {errors[-1]:.2f}"

    early, *_, late = np.array_split(iterates.values[:, model.values > 0], 4, axis=1)
    balance = early.mean(axis=1) / late.mean(axis=1)
    assert balance[0] < 0.7 and abs(balance[-1] - 1) < 0.05, f"early over late amplitude: {balance}"
