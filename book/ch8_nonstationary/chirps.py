"""Deconvolution by a filter that changes at every sample (section 8.1.1)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from book.ch7_autoregression.measures import rms
from giee import deconvolve, estimate_pef, estimate_varying_pef, plot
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
    """Two free coefficients after a gap: one pair for the whole signal, and then a pair for each sample."""
    signal, box = trace["signal"], (gap + 2,)
    varying = estimate_varying_pef(signal, box, signal.shape, length=length, gap=gap)
    return {
        "fixed": deconvolve(signal, estimate_pef(signal, box, gap=gap)),
        "varying": deconvolve(signal, varying),
        "lags": varying.offsets[:, 0],
        "coefficients": varying.coefficients,
    }


def draw(figure: Figure, trace: dict[str, NDArray], outputs: dict[str, Any]) -> None:
    """Each event rings at its own frequency, so no one filter can shorten them all. A filter for each sample, held
    to change slowly, cuts every event down to the six samples of its gap. Its two free coefficients settle on new
    values soon after each onset.
    """
    *panels, last = plot.panels(figure, 1, 4, size=(8.5, 6.2), share=False)
    views = {
        "Signal": trace["signal"],
        "After one PEF": outputs["fixed"],
        "After a PEF that varies": outputs["varying"],
    }
    for panel, (title, values) in zip(panels, views.items(), strict=True):
        panel.plot(values, color=INK, lw=0.8)
        panel.set(title=title, ylabel="amplitude", ylim=(-1.1, 1.1), xlim=(0, len(values)), xticklabels=[])
    for lag, values in zip(outputs["lags"], outputs["coefficients"], strict=True):
        last.plot(values, label=f"lag {lag}")
    last.set(title="Its free coefficients", xlabel="time (samples)", ylabel="coefficient", xlim=(0, len(values)))
    last.legend(ncols=2, loc="lower right")


def compresses_every_event(trace: dict[str, NDArray], outputs: dict[str, Any]) -> None:
    gap, rho, fixed = outputs["lags"][0], trace["decay"], []
    for onset, period in zip(trace["onsets"], trace["periods"], strict=True):
        tail = slice(onset + gap + 2, onset + 80)
        left = rms(outputs["varying"][tail]) / rms(trace["signal"][tail])
        assert left < 0.15, f"{left:.0%} is left of the tail at {onset}"
        assert rms(outputs["varying"][onset : onset + gap]) > 0.7 * rms(trace["signal"][onset : onset + gap])
        fixed.append(rms(outputs["fixed"][tail]) / rms(trace["signal"][tail]))

        w = 2 * np.pi / period
        exact = np.array([-np.sin((gap + 1) * w), rho * np.sin(gap * w)]) * rho**gap / np.sin(w)
        found = outputs["coefficients"][:, onset + 40]
        assert np.abs(found - exact).max() < 0.1 * np.abs(exact).max(), f"{found} for the {exact} that destroy it"
    assert np.mean(fixed) > 0.5, "one filter should not do for all"
