"""The impulse response of a medium of constant Q (section 4.2.2)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from giee import Axis, Grid, constant_q, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SAMPLES = 4096


def factor(*, traveltime: float, q: float, dt: float, window: float) -> dict[str, Any]:
    """Factor exp(−|ω| τ), then go back from the pulse to its autocorrelation and spectrum. Keep ±``window`` s."""
    pulse = constant_q(SAMPLES, dt, traveltime=traveltime, q=q)
    energy = np.abs(np.fft.fft(pulse, 2 * SAMPLES)) ** 2
    lags, df = round(window / dt), 1 / (2 * SAMPLES * dt)
    band = round(q / traveltime / df)
    time, near = Axis(-lags * dt, dt, "time", "s"), np.arange(-lags, lags + 1)
    return {
        "tau": traveltime / q,
        "spectrum": Grid(energy[np.arange(-band, band + 1)], [Axis(-band * df, df, "frequency", "Hz")], "energy"),
        "autocorrelation": Grid(np.fft.ifft(energy).real[near] / dt, [time], "amplitude", "1/s"),
        "pulse": Grid(np.pad(pulse[: lags + 1], (lags, 0)) / dt, [time], "amplitude", "1/s"),
    }


def draw(figure: Figure, study: dict[str, Any]) -> None:
    """Absorption at constant Q. The spectrum falls exponentially with frequency, and its Fourier transform is a
    symmetric autocorrelation. Spectral factorization finds the causal pulse that has both: it rises
    steeply, where its short wavelengths are, and dies away slowly.
    """
    titles = {
        "spectrum": f"Spectrum, exp(−|ω| τ) with τ = {study['tau']:g} s",
        "autocorrelation": "Autocorrelation",
        "pulse": "Minimum-phase factor",
    }
    for panel, (name, title) in zip(plot.panels(figure, 1, 3, size=(7, 6), share=False), titles.items(), strict=True):
        curve, (axis,) = study[name], study[name].axes
        panel.plot(curve.coordinates(0), curve.values)
        panel.fill_between(curve.coordinates(0), curve.values, alpha=0.15)
        quantity = f"{curve.label} ({curve.unit})" if curve.unit else curve.label
        panel.set(title=title, xlabel=f"{axis.label} ({axis.unit})", ylabel=quantity, xmargin=0, ylim=(0, None))


def is_causal_with_that_spectrum(study: dict[str, Any]) -> None:
    """Spectrum and autocorrelation have their closed forms, and the pulse is causal and has that autocorrelation."""
    tau, spectrum, autocorrelation, pulse = (study[key] for key in ("tau", "spectrum", "autocorrelation", "pulse"))
    law = np.exp(-2 * np.pi * np.abs(spectrum.coordinates(0)) * tau)
    assert np.allclose(spectrum.values, law, atol=0.005), "the pulse does not obey the absorption law"
    time = pulse.coordinates(0)
    cauchy = tau / np.pi / (tau**2 + time**2)
    assert np.allclose(autocorrelation.values, cauchy, atol=0.002 * cauchy.max()), "not the law's Fourier transform"
    assert not pulse.values[time < 0].any(), "the pulse should not come early"
    own = pulse.axes[0].step * np.correlate(pulse.values, pulse.values, "same")
    assert np.allclose(own, cauchy, atol=0.02 * cauchy.max()), "the pulse does not have that autocorrelation"
    peak, broad = time[pulse.values.argmax()], time[pulse.values > 0.1 * pulse.values.max()]
    assert broad[-1] - peak > 3 * (peak - broad[0]), "the pulse should fall much more slowly than it rises"
