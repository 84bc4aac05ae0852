"""From a gather to RMS velocity, and from that to interval velocity (section 5.6)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from giee import Axis, Grid, Mesh, interval_velocity, pick_velocity, plot, rms_velocity, velocity_scan
from giee.plot import COLORS, INK

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Grids = dict[str, Grid]


def scan(cmp: Grids, *, slowest: float, step: float, count: int) -> Grid:
    return velocity_scan(cmp["gather"], Mesh(count, [Axis(slowest, step, "RMS velocity", "km/s")]))


def pick(semblance: Grid, *, guide: Mapping[float, float], width: float) -> Grids:
    """The peak of the semblance near a ``guide`` of velocities at a few times, and its height."""
    trend = np.interp(semblance.coordinates(1), list(guide), list(guide.values()))
    rms, weight = pick_velocity(semblance, trend, width)
    return {"rms": rms, "weight": weight, "guide": rms.with_values(trend)}


def invert(picks: Grids, *, eps: float, **penalties: Any) -> dict[str, Any]:
    """Fit 0 ≈ W (C² p − d) and 0 ≈ ε p (equations 5.34 and 5.35), and predict the picks from the answer."""
    interval = interval_velocity(picks["rms"], picks["weight"], eps=eps, **penalties)
    return {"interval": interval, "rms": rms_velocity(interval), "eps": eps}


def draw_curve(panel: Axes, curve: Grid, **style: Any) -> None:
    times = curve.coordinates(0)
    panel.plot(curve.values, times, **style)
    panel.set(ylim=(times[-1], times[0]), ylabel="time (s)")


def draw_scan(figure: Figure, cmp: Grids, semblance: Grid, picks: Grids) -> None:
    """A marine gather, and its semblance along hyperbolas of each velocity. The line follows the peak, and is the
    measured RMS velocity. The semblance on that line says how far each measurement can be trusted, and becomes
    its weight. Good and poor times alternate without pattern. Pink is muted: there the line is only a
    guess, and has no weight.
    """
    left, middle, right = plot.panels(figure, 3, size=(9, 5.6), share=False, width_ratios=[3, 3, 1.6])
    options: dict[str, Any] = {"down": True, "transpose": True, "aspect": "auto"}
    plot.image(left, cmp["gather"], "CMP gather", signed=True, **options)
    scale = 0, float(picks["weight"].values.max())
    plot.colorbar(plot.image(middle, semblance, "Semblance scan", scale=scale, cmap="gray_r", **options), label="")
    draw_curve(middle, picks["rms"], color=COLORS[1], lw=0.7)
    draw_curve(right, picks["weight"], lw=0.8)
    right.set(title="Weight", xlabel="semblance at the pick", xlim=(0, 1))
    for panel in middle, right:
        panel.set(ylabel="", yticklabels=[])


def draw_model(figure: Figure, cmp: Grids, picks: Grids, model: dict[str, Any], title: str) -> Axes:
    """RMS velocity, its residual, and interval velocity. It returns the last panel, whose legend is left undrawn."""
    left, middle, right = plot.panels(figure, 3, size=(8.6, 5), share=False, width_ratios=[3, 2, 3])
    observed = picks["rms"].with_values(np.where(picks["weight"].values > 0, picks["rms"].values, np.nan))
    draw_curve(left, observed, color=COLORS[1], lw=0.7, label="observed")
    draw_curve(left, model["rms"], color=COLORS[0], label="predicted")
    middle.axvline(0, color=COLORS[0], lw=0.8)
    draw_curve(middle, observed.with_values(observed.values - model["rms"].values), color=COLORS[1], lw=0.7)
    if "truth" in cmp:
        draw_curve(right, cmp["truth"], color=INK, lw=0.7, ls=":", label="true")
    draw_curve(right, model["interval"], color=COLORS[0], label="estimated", zorder=3)
    left.set(title="RMS velocity", xlabel="velocity (km/s)")
    middle.set(title="Observed less predicted", xlabel="velocity (km/s)", ylabel="", yticklabels=[])
    right.set(title=f"Interval velocity: {title}", xlabel="velocity (km/s)", ylabel="", yticklabels=[])
    left.legend(loc="upper right")
    return right


def draw_stiff(figure: Figure, cmp: Grids, picks: Grids, stiff: dict[str, Any]) -> None:
    """The observed RMS velocity, and that predicted by a stiff model. The prediction follows the trend and passes
    over the wiggles. The interval velocity behind it is smooth.
    """
    draw_model(figure, cmp, picks, stiff, f"stiff, ε = {stiff['eps']:g}").legend(loc="upper right")


def draw_flexible(figure: Figure, cmp: Grids, picks: Grids, stiff: dict[str, Any], flexible: dict[str, Any]) -> None:
    """With a smaller ε the prediction follows the observations more closely. A small wiggle in RMS velocity takes a
    large swing in interval velocity.

    [real] The gain in fit is slight and the price is high: the interval velocity swings by about 0.3 km/s either way.
    [standin] These picks are much cleaner than real ones, so the flexible model is the nearer to the truth: it finds
    the steps that the stiff one rounds off. The price is a false ripple within each layer.
    """
    right = draw_model(figure, cmp, picks, flexible, f"flexible, ε = {flexible['eps']:g}")
    draw_curve(right, stiff["interval"], color=COLORS[3], lw=0.8, label="stiff")
    right.set_ylabel("")
    right.legend(loc="upper right")


def misfit(picks: Grids, rms: Grid) -> float:
    """The RMS difference from the picks, in km/s, weighted by their quality."""
    return float(np.sqrt(np.average((rms.values - picks["rms"].values) ** 2, weights=picks["weight"].values ** 2)))


def error(cmp: Grids, interval: Grid) -> float:
    """The mean distance from the stand-in's truth, in km/s."""
    return float(np.abs(interval.values - cmp["truth"].values).mean())


def _stack_power(gather: Grid, velocity: NDArray) -> float:
    times = gather.coordinates(1)
    traces = zip(gather.coordinates(0), gather.values, strict=True)
    stack = np.sum([np.interp(np.hypot(times, x / velocity), times, trace, right=0) for x, trace in traces], axis=0)
    return float(np.sum(stack[times > 1] ** 2))


def picks_flatten_the_gather(cmp: Grids, semblance: Grid, picks: Grids) -> None:
    """The weight is the semblance at the pick, which is near its peak. No nearby velocity stacks as strongly."""
    rms, weight = picks["rms"].values, picks["weight"].values
    velocities, columns = semblance.coordinates(0), semblance.values.T
    at_pick = np.array([np.interp(v, velocities, column) for v, column in zip(rms, columns, strict=True)])
    trusted = weight != 0
    assert np.allclose(weight[trusted], at_pick[trusted]), "the weight is not the semblance on the line"
    assert np.nanmin(columns) >= 0 and np.nanmax(columns) <= 1
    peak = np.where(np.abs(velocities - rms[:, None]) < 0.1, np.nan_to_num(columns), 0).max(axis=1)
    assert np.median(weight[trusted] / peak[trusted]) > 0.95, "the line strays from the peak"
    power = _stack_power(cmp["gather"], rms)
    for name, rival, least in (
        ("the guide", picks["guide"].values, 1.1),
        ("5% less", 0.95 * rms, 2),
        ("5% more", 1.05 * rms, 2),
    ):
        gain = power / _stack_power(cmp["gather"], rival)
        assert gain > least, f"the picks stack only {gain:.2f} times as strongly as {name}"
    poor, good = np.percentile(weight, [15, 85])
    assert good > 2.5 * poor, f"the quality ranges only from {poor:.2f} to {good:.2f}"
    if "truth" in cmp:
        distance = misfit(picks, rms_velocity(cmp["truth"]))
        assert distance < 0.02, f"the picks are {distance:.3f} km/s from the truth"


def predicts_its_rms(picks: Grids, model: dict[str, Any]) -> None:
    """No velocity or weight is negative, and k V[k]² = v[1]² + … + v[k]² (equation 5.31)."""
    interval = model["interval"].values
    assert interval.min() > 0 and picks["rms"].values.min() > 0 and picks["weight"].values.min() >= 0
    assert np.allclose(model["rms"].values, np.sqrt(np.cumsum(interval**2) / np.arange(1, interval.size + 1)))


def pull_on_steps(pull: NDArray) -> NDArray:
    """(C*)² of a pull on the data, along the first axis: the pull on each step of the squared interval velocity."""
    return pull[::-1].cumsum(axis=0).cumsum(axis=0)[::-1][1:]


def _is_least_squares(picks: Grids, model: dict[str, Any]) -> None:
    """At the answer, the data's pull on the wiggliness p balances the damping (equation 5.27)."""
    predicts_its_rms(picks, model)
    k = np.arange(1, picks["rms"].shape[0] + 1)
    pull = picks["weight"].values ** 2 * (picks["rms"].values ** 2 - model["rms"].values ** 2) / k
    damping = model["eps"] ** 2 * np.diff(model["interval"].values ** 2)
    assert np.allclose(pull_on_steps(pull), damping, atol=1e-3 * np.abs(damping).max())


def follows_the_trend(cmp: Grids, picks: Grids, stiff: dict[str, Any]) -> None:
    """The model solves its normal equations, fits the picks, hardly turns back, and is near a stand-in's truth."""
    _is_least_squares(picks, stiff)
    interval = stiff["interval"].values
    assert misfit(picks, stiff["rms"]) < 0.03, f"it misses the picks by {misfit(picks, stiff['rms']):.3f} km/s"
    assert np.abs(np.diff(interval)).sum() < 1.2 * np.ptp(interval), "a stiff model should hardly turn back"
    if "truth" in cmp:
        times = cmp["truth"].coordinates(0)
        line = cmp["truth"].with_values(np.polyval(np.polyfit(times, cmp["truth"].values, 1), times))
        ours, theirs = error(cmp, stiff["interval"]), error(cmp, line)
        assert ours < 0.75 * theirs, f"it is {ours:.2f} km/s from the truth, and the best straight line {theirs:.2f}"


def fits_closer(cmp: Grids, picks: Grids, stiff: dict[str, Any], flexible: dict[str, Any]) -> None:
    """Both models solve their normal equations. The flexible one fits closer, and swings much more."""
    _is_least_squares(picks, stiff)
    _is_least_squares(picks, flexible)
    loose, close = (misfit(picks, model["rms"]) for model in (stiff, flexible))
    assert close < 0.9 * loose, f"the misfit goes from {loose:.3f} to {close:.3f} km/s"
    calm, wild = (np.abs(np.diff(model["interval"].values)).sum() for model in (stiff, flexible))
    assert wild > 2.5 * calm, f"the interval velocity's swings go from {calm:.1f} to {wild:.1f} km/s"
    if "truth" in cmp:
        assert error(cmp, flexible["interval"]) < error(cmp, stiff["interval"]), "clean picks should repay flexibility"
