"""Estimates beside their fits to the data, as the lecture draws them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from giee import plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Survey = dict[str, Any]  # truth, points, width, data, sigma
Estimate = dict[str, Any]  # model, predicted, and mu if it has one
TRUE, FOUND = "C1", "C0"


def rows(figure: Figure, survey: Survey, estimates: dict[str, Estimate]) -> None:
    """A row for each estimate, under its title. The models share one scale, and so do the data."""
    size = 9, 0.8 + 2.1 * len(estimates)
    panels = plot.panels(figure, 2, len(estimates), size=size, share=False)
    for left, right, (title, estimate) in zip(panels[::2], panels[1::2], estimates.items(), strict=True):
        model(left, survey, estimate["model"], title)
        right.plot(survey["points"], survey["data"], "o", color=TRUE, ms=3.5, label="observed")
        right.plot(survey["points"], estimate["predicted"], color=FOUND, label="predicted")
        fit = f"misfit {misfit(survey, estimate):.2f} N σ²" if survey["sigma"] else "exact"
        right.set(title=f"Fit to the data: {fit}", xlabel="r", ylabel="d", xlim=left.get_xlim())
    values = np.array([survey["truth"].values, *(estimate["model"] for estimate in estimates.values())])
    for panel in panels[::2]:
        panel.set_ylim(values.min() - 0.05 * np.ptp(values), values.max() + 0.25 * np.ptp(values))  # the legend's room
    for panel in panels[:2]:
        panel.legend(loc="upper right", ncols=2 if panel is panels[0] else 1)
    for panel in panels[:-2]:
        panel.set_xlabel("")


def model(panel: Axes, survey: Survey, values: Any, title: str) -> None:
    x = survey["truth"].coordinates(0)
    panel.plot(x, survey["truth"].values, color=TRUE, lw=1, label="true")
    panel.plot(x, values, color=FOUND, label="estimated")
    panel.set(title=title, xlabel="x", ylabel="m", xlim=(0, 100))


def misfit(survey: Survey, estimate: Estimate) -> float:
    """‖d − L m‖² in multiples of N σ², which is what the true model leaves."""
    return float(np.mean((estimate["predicted"] - survey["data"]) ** 2) / survey["sigma"] ** 2)


def error(survey: Survey, values: Any) -> float:
    truth = survey["truth"].values
    return float(np.linalg.norm(values - truth) / np.linalg.norm(truth))
