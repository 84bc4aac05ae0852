"""Three averages, and the soft clip (sections 6.1 and 6.2.1)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from giee import Axis, Grid, Hyperbolic, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

AVERAGES = ("mean", "median", "mode")


def measure(*, values: tuple[float, ...], powers: tuple[float, ...]) -> dict[str, Any]:
    """Σ |m − d|^p against m, for the first value alone and for all of them."""
    m = np.arange(0, 601) / 100
    terms = np.abs(m - np.array(values)[:, None]) ** np.array(powers)[:, None, None]
    total = terms.sum(axis=1)
    return {"m": m, "values": values, "powers": powers, "one": terms[:, 0], "all": total, "best": m[total.argmin(1)]}


def draw_norms(figure: Figure, measures: dict[str, Any]) -> None:
    """The penalty |r|^p for p = 2, 1 and 0.1: above for one datum, and below summed over five, which are
    marked on the axis. The lowest points of the three sums are the mean, the median and the mode. The last sum
    is not convex, and has a false minimum at every datum.
    """
    panels = plot.panels(figure, 3, 2, size=(9, 5), share=False)
    m, values = measures["m"], measures["values"]
    for k, (top, bottom, name) in enumerate(zip(panels[:3], panels[3:], AVERAGES, strict=True)):
        top.plot(m, measures["one"][k])
        top.set(title=f"|m − {values[0]}|$^{{{measures['powers'][k]}}}$", ylim=(0, None))
        bottom.plot(m, measures["all"][k])
        bottom.axvline(measures["best"][k], color="C1", lw=0.8, ls="--")
        bottom.plot(values, [0] * len(values), "k^", ms=5, clip_on=False)
        bottom.set(title=f"Least at the {name}, {measures['best'][k]:g}", xlabel="m", ylim=(0, None))
    panels[0].set_ylabel("penalty of one datum")
    panels[3].set_ylabel(f"sum over d = {values}")


def find_three_averages(measures: dict[str, Any]) -> None:
    """The curves are the penalties. Their sums are least at the mean, median and mode, and the last is not convex."""
    m, values = measures["m"], measures["values"]
    for one, total, power in zip(measures["one"], measures["all"], measures["powers"], strict=True):
        assert np.allclose(one ** (1 / power), np.abs(m - values[0]))
        assert np.allclose(total, sum(np.abs(m - value) ** power for value in values))
    assert np.allclose(measures["best"], [np.mean(values), np.median(values), max(values, key=values.count)])
    is_convex = (np.diff(measures["all"], 2) > -1e-9).all(axis=1)
    assert is_convex.tolist() == [True, True, False]


def soft_clip(shot: Grid, *, percentile: float, traces: tuple[int, ...], seconds: float) -> dict[str, Grid]:
    """q = g d with the gain g from a percentile of |d|, and h′(q) (equation 6.13)."""
    window = Grid(shot.values[list(traces)], [Axis(), shot.axes[1]])[:, : round(seconds / shot.axes[1].step)]
    gained = window.values / Hyperbolic(percentile=percentile).threshold_for(window)
    return {"gained": window.with_values(gained), "clipped": window.with_values(Hyperbolic(1).soft_clip(gained))}


def draw_clipped(figure: Figure, result: dict[str, Grid]) -> None:
    """Traces of a land shot record before and after the soft clip h′, each panel scaled to its largest value.
    A few strong arrivals at first take up the whole scale. The soft clip squares them off and leaves weak
    signals as they were, so those come into view.
    """
    panels = plot.panels(figure, 1, 2, size=(10, 6))
    for panel, title, traces in zip(panels, ("Data d", "Soft clipped, h′(g d)"), result.values(), strict=True):
        time, places = traces.coordinates(1), np.arange(1, traces.shape[0] + 1)
        panel.plot(time, places - 0.45 * traces.values.T / np.abs(traces.values).max(), color="k", lw=0.7)
        panel.set(title=title, xlim=time[[0, -1]], ylim=(places[-1] + 0.55, 0.45), yticks=places)
        panel.set(xlabel="time (s)", ylabel="trace")


def lifts_the_weak(result: dict[str, Grid]) -> None:
    """The clipped traces are the slope of h(q) = √(1 + q²) − 1, which keeps the weak and squares off the strong."""
    q, step = result["gained"].values.astype(np.float64), 1e-4
    slope = (np.hypot(1, q + step) - np.hypot(1, q - step)) / (2 * step)
    assert np.allclose(result["clipped"].values, slope, atol=1e-5), "this is not the hyperbola's slope"
    before, after = np.abs(q), np.abs(result["clipped"].values)
    assert np.allclose(after[before < 0.1], before[before < 0.1], rtol=0.01), "weak signals should pass unchanged"
    assert (after[before > 10] > 0.99).all() and after.max() <= 1, "strong ones should be squared off"
    assert np.median(after) / after.max() > 10 * np.median(before) / before.max(), "the weak should be lifted"
