"""Deconvolution by a filter that changes at every sample (section 8.1.1)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from book.ch7_autoregression.measures import agree, delayed, is_prediction_error, rms
from giee import CausalIntegration, Diagonal, deconvolve, estimate_pef, estimate_varying_pef, hstack, plot, solve
from giee.plot import INK

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def ring(*, periods: tuple[float, ...], spacing: int, decay: float, noise: float, seed: int) -> dict[str, NDArray]:
    """One damped sinusoid after another, each of its own period."""
    onsets = 20 + spacing * np.arange(len(periods))
    age = np.maximum(np.arange(20 + spacing * len(periods)) - onsets[:, None] + 1, 0)
    events = decay**age * np.sin(2 * np.pi * age / np.array(periods)[:, None])
    signal = events.sum(axis=0) + np.random.default_rng(seed).normal(0, noise, age.shape[1])
    return {"signal": signal, "onsets": onsets, "periods": np.array(periods), "decay": np.array(decay)}


def compress(trace: dict[str, NDArray], *, gap: int, length: float) -> dict[str, Any]:
    """Two free coefficients after a gap: one pair for the whole signal, and by factoring a pair for each sample."""
    signal, box = trace["signal"], (gap + 2,)
    fixed = estimate_pef(signal, box, gap=gap)
    varying = estimate_varying_pef(signal, box, signal.shape, length=length, gap=gap)
    return {
        "pef": fixed,
        "fixed": deconvolve(signal, fixed),
        "varying": deconvolve(signal, varying),
        "lags": varying.offsets[:, 0],
        "coefficients": varying.coefficients,
    }


def iterate(trace: dict[str, NDArray], *, gap: int, rho: float, niters: tuple[int, ...]) -> dict[str, Any]:
    """Fit 0 ≈ y + Y a with a = S p, where S is leaky integration along time, and stop after each of ``niters``."""
    y = trace["signal"]
    S = CausalIntegration(y.shape, rho)
    F = hstack([Diagonal(np.pad(y[:-lag], (lag, 0))) @ S for lag in (gap, gap + 1)])
    fits = {}
    for niter in niters:
        fit = solve(F, -y, niter)
        coefficients = np.array([S @ p for p in fit.model.reshape(2, -1)])
        fits[f"{niter} iteration{'s' * (niter != 1)}"] = {"output": fit.residual, "coefficients": coefficients}
    return fits


def draw(figure: Figure, trace: dict[str, NDArray], outputs: dict[str, Any], fits: dict[str, Any]) -> None:
    """Each event rings at its own frequency, so no one filter can shorten them all. A filter for each sample, held to
    change slowly, cuts every event down to the six samples of its gap. Three iterations do most of that; longer periods
    would take more. The last trace is the exact solution, by factoring, which the book does not show. Its two free
    coefficients hold steady while an event is strong, and glide to new values in between.
    """
    top, bottom = plot.panels(figure, 1, 2, size=(8.5, 6.2), share=False, height_ratios=[4, 1])
    views = {"Signal": trace["signal"], "One PEF": outputs["fixed"]}
    views |= {f"Varying PEF,\n{name}": fit["output"] for name, fit in fits.items()}
    views["Varying PEF,\nexact"] = outputs["varying"]
    levels, times = -2.0 * np.arange(len(views)), (0, len(trace["signal"]))
    top.plot(np.transpose(list(views.values())) + levels, color=INK, lw=0.8)
    top.set_yticks(levels, list(views))
    top.set(title="The signal and its prediction errors, on one scale", xlim=times, xticklabels=[])
    for lag, values in zip(outputs["lags"], outputs["coefficients"], strict=True):
        bottom.plot(values, label=f"lag {lag}")
    bottom.set(title="The exact filter's free coefficients", xlabel="time (samples)", ylabel="coefficient", xlim=times)
    bottom.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def compresses_every_event(trace: dict[str, NDArray], outputs: dict[str, Any], fits: dict[str, Any]) -> None:
    """Each trace is its filter's output. One PEF leaves most of the ringing, and three iterations under a third of any
    event's. The exact filter leaves less, and is the closed form that destroys each damped sinusoid.
    """
    y, gap, rho = trace["signal"], outputs["lags"][0], trace["decay"]
    is_prediction_error(outputs["fixed"], y, outputs["pef"])
    inputs = np.array([delayed(y, lag) for lag in outputs["lags"]])
    for fit in *fits.values(), {"output": outputs["varying"], "coefficients": outputs["coefficients"]}:
        assert agree(fit["output"], y + np.sum(fit["coefficients"] * inputs, axis=0)), "a trace is not y + Y a"

    def left(output: NDArray) -> NDArray:
        tails = [slice(onset + gap + 2, onset + 60) for onset in trace["onsets"]]
        return np.array([rms(output[tail]) / rms(y[tail]) for tail in tails])

    fixed, third, exact = left(outputs["fixed"]), left(fits["3 iterations"]["output"]), left(outputs["varying"])
    assert fixed.mean() > 0.5 and third.max() < 1 / 3 and exact.max() < 0.15, f"left: {fixed}, {third}, {exact}"
    for onset, period in zip(trace["onsets"], trace["periods"], strict=True):
        assert rms(outputs["varying"][onset : onset + gap]) > 0.7 * rms(y[onset : onset + gap]), "an onset is lost"
        w = 2 * np.pi / period
        closed = np.array([-np.sin((gap + 1) * w), rho * np.sin(gap * w)]) * rho**gap / np.sin(w)
        found = outputs["coefficients"][:, onset + 25]
        assert np.abs(found - closed).max() < 0.1 * np.abs(closed).max(), f"{found} for the {closed} that destroy it"
