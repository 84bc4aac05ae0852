"""The traces of Symes's ten figures."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from book.extremal.deconvolution import Estimate, eps_for
from giee import Grid, plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PALE = "0.7"


def draw_pulse(figure: Figure, pulse: Grid) -> None:
    """The source pulse: a Ricker wavelet of 15 Hz, sampled every 4 ms. It holds almost nothing above 45 Hz."""
    plot.dots(plot.panels(figure, size=(6, 3))[0], pulse, "Ricker wavelet")


def draw_clean(figure: Figure, clean: Grid, pulse: Grid) -> None:
    """Data without noise: the pulse convolved with a signal that is one spike, of height 1, at 1 s."""
    _trace(plot.panels(figure, size=(9, 2.8))[0], clean, "Noise-free data")


def draw_filtered(figure: Figure, noisy: Grid, clean: Grid) -> None:
    """The data with noise of half their RMS size. The noise has been through the pulse too, so it looks like
    signal, and a model of modest size can fit it exactly.
    """
    _trace(plot.panels(figure, size=(9, 2.8))[0], noisy, "Data with 50% filtered noise")


def draw_white(figure: Figure, noisy: Grid, clean: Grid) -> None:
    """The data with white noise of half their RMS size. Most of the noise lies at frequencies that the pulse
    lacks, where no model of reasonable size can fit it.
    """
    _trace(plot.panels(figure, size=(9, 2.8))[0], noisy, "Data with 50% white noise")


def draw_filtered_10(figure: Figure, data: Grid, estimate: Estimate, right: Estimate) -> None:
    """Filtered noise, underestimated at 10%. The level is reached, with a quarter of the ε for 50%, by taking
    nearly all the noise for signal. Nothing in the result says that this is wrong.
    """
    _estimate(figure, data, estimate, right)


def draw_filtered_50(figure: Figure, data: Grid, estimate: Estimate) -> None:
    """Filtered noise, estimated about rightly at 50%. Even so the spike does not come back: a much smaller
    model fits as well, by explaining less of the signal and some of the noise. Our pulse peaks at 1, so only
    the ratios of our ε compare with the paper's.
    """
    _estimate(figure, data, estimate)


def draw_filtered_80(figure: Figure, data: Grid, estimate: Estimate, right: Estimate) -> None:
    """Filtered noise, overestimated at 80%. With ε a little more than doubled, the estimate is smaller, but it
    has much the same shape.
    """
    _estimate(figure, data, estimate, right)


def draw_white_10(figure: Figure, data: Grid, estimate: Estimate, right: Estimate, curve: dict[str, Any]) -> None:
    """White noise, underestimated at 10%: conjugate gradients cannot reach that level. Each update lowers ε and
    enlarges the model, while the misfit hardly moves. We draw the last model for which they converged, and the spike is
    lost in it; the paper runs on with unfinished solutions. A solution exists, as the dense matrix shows (lines), but
    it is over a million times the size of the true spike.
    """
    figure.set_size_inches(9, 7.6)
    panels = figure.subplot_mosaic("aa;bb;cd", height_ratios=[1, 1, 1.25])
    _signal_and_fit(panels["a"], panels["b"], data, estimate, right)
    misfit, size, needed = panels["c"], panels["d"], eps_for(curve, estimate["sigma"])
    misfit.semilogx(curve["epsilons"], curve["misfits"], color="C0", label="exact")
    updates = estimate.get("updates", {"epsilons": estimate["eps"], "misfits": estimate["misfit"]})  # if σ was reached
    misfit.plot(updates["epsilons"], updates["misfits"], "ko", ms=4, label="the updates")
    misfit.axhline(estimate["sigma"], color="0.5", lw=0.8, ls="--", label="σ")
    size.loglog(curve["epsilons"], curve["norms"], color="C0")
    size.plot(estimate["eps"], np.linalg.norm(estimate["signal"].values), "ko", ms=4, label="the last update")
    for panel in misfit, size:
        panel.axvline(needed, color="C1", lw=0.8, ls=":", label=f"σ is reached: ε = {needed:.0e}" * (panel is size))
    misfit.set(title="Misfit", xlabel="ε", ylabel="‖A x − d‖ / ‖d‖", ylim=(0, 1))
    size.set(title="Size of the model", xlabel="ε", ylabel="‖x‖")
    misfit.legend(loc="upper center")
    size.legend(loc="upper right")


def draw_white_50(figure: Figure, data: Grid, estimate: Estimate) -> None:
    """White noise, estimated about rightly at 50%. That lets the fit ignore what lies outside the pulse's band,
    and a band-limited spike stands well above the rest.
    """
    _estimate(figure, data, estimate)


def draw_white_80(figure: Figure, data: Grid, estimate: Estimate, right: Estimate) -> None:
    """White noise, overestimated at 80%. The estimate is clean but too small, and ε is nearly three times that
    for 50%.
    """
    _estimate(figure, data, estimate, right)


def _estimate(figure: Figure, data: Grid, estimate: Estimate, right: Estimate | None = None) -> None:
    top, bottom = plot.panels(figure, 1, 2, size=(9, 4.8), share=False)
    _signal_and_fit(top, bottom, data, estimate, right)


def _signal_and_fit(top: Axes, bottom: Axes, data: Grid, estimate: Estimate, right: Estimate | None) -> None:
    verdict = "" if estimate["converged"] else ", not reached"
    title = f"Signal estimate for σ = {estimate['sigma']:g}{verdict}: ε = {estimate['eps']:.3g}"
    _trace(top, estimate["signal"], title, f"σ = {estimate['sigma']:g}")
    if right is not None:
        under = 1 if estimate["converged"] else 3
        top.plot(data.coordinates(0), right["signal"].values, color="C1", lw=0.7, zorder=under, label="σ = 0.5")
    top.axvline(1, color="C2", lw=1, ls=":", zorder=0, label="the true spike, of height 1")
    low, high = top.get_ylim()
    top.set_ylim(low, high + 0.25 * (high - low))  # the legend's room
    top.legend(loc="upper right", ncols=3)
    bottom.plot(data.coordinates(0), data.values, color=PALE, lw=1.2, label="data")
    _trace(bottom, estimate["modelled"], f"Its fit to the data: a misfit of {estimate['misfit']:.0%}", "modelled")
    bottom.legend(loc="upper right", ncols=2)
    top.set_xlabel("")


def _trace(panel: Axes, trace: Grid, title: str, label: str = "") -> None:
    time = trace.coordinates(0)
    panel.plot(time, trace.values, color="k", lw=0.8, label=label)
    panel.set(title=title, xlim=time[[0, -1]], xlabel="time (s)", ylabel="amplitude")
