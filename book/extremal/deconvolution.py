"""One spike, a Ricker pulse and two kinds of noise, deconvolved to three noise levels."""

from __future__ import annotations

from typing import Any

import numpy as np

import giee
from giee import Axis, Grid

Estimate = dict[str, Any]


def pulse(*, frequency: float, step: float) -> Grid:
    values = giee.ricker(frequency, step)
    return Grid(values, [Axis(-step * (values.size // 2), step, "time", "s")], "amplitude")


def record(pulse: Grid, *, samples: int, arrival: float) -> Grid:
    step = pulse.axes[0].step
    spike = 1.0 * (np.arange(samples) == round(arrival / step))
    return Grid(_convolution(pulse, samples) @ spike, [Axis(0, step, "time", "s")], "amplitude")


def add_noise(clean: Grid, pulse: Grid, *, level: float, filtered: bool, seed: int) -> Grid:
    """The noise's norm is ``level`` times the signal's."""
    noise = np.random.default_rng(seed).standard_normal(clean.shape)
    if filtered:
        noise = _convolution(pulse, noise.size) @ noise
    return clean.with_values(clean.values + level * np.linalg.norm(clean.values) / np.linalg.norm(noise) * noise)


def deconvolve(data: Grid, pulse: Grid, *, sigma: float, niter: int) -> Estimate:
    """The least ‖x‖ for which ‖A x − d‖ ≤ σ ‖d‖."""
    A = _convolution(pulse, data.shape[0])
    fit = giee.solve_to_noise_level(A, data, sigma, niter=niter, tolerance=1e-5)
    return {
        "signal": data.with_values(fit.model),
        "modelled": data.with_values(A @ fit.model),
        "sigma": sigma,
        "eps": fit.eps,
        "misfit": 1 - fit.fitting_success,
        "converged": fit.converged,
        "cosine": fit.lagrange_cosine,
    }


def _convolution(pulse: Grid, samples: int) -> giee.Operator:
    half = pulse.shape[0] // 2
    return giee.Padding(samples, (half, half)).H @ giee.Convolution(pulse, samples)


def peaks_at_15_hz(pulse: Grid) -> None:
    spectrum = np.abs(np.fft.rfft(pulse.values, 1000))
    assert np.fft.rfftfreq(1000, pulse.axes[0].step)[spectrum.argmax()] == 15
    assert spectrum[0] < 1e-6 * spectrum.max() and np.allclose(pulse.values, pulse.values[::-1])


def is_the_pulse_at_one_second(clean: Grid, pulse: Grid) -> None:
    expected = np.interp(clean.coordinates(0) - 1, pulse.coordinates(0), pulse.values, left=0, right=0)
    assert np.allclose(clean.values, expected, atol=1e-6)


def has_noise_in_the_band(noisy: Grid, clean: Grid) -> None:
    assert _share_out_of_band(noisy, clean) < 1e-3


def has_noise_out_of_the_band(noisy: Grid, clean: Grid) -> None:
    assert _share_out_of_band(noisy, clean) > 0.5


def fits_the_noise(data: Grid, estimate: Estimate, right: Estimate) -> None:
    _has_the_papers_ratio(data, estimate, right, 0.242)
    is_noise = np.abs(data.coordinates(0) - 1) > 0.1
    left = np.linalg.norm((estimate["modelled"].values - data.values)[is_noise]) / np.linalg.norm(data.values[is_noise])
    assert left < 0.15, "nearly all the noise should be taken for signal"


def is_smaller_than_the_truth(data: Grid, estimate: Estimate) -> None:
    finds_the_spike(data, estimate)
    assert np.linalg.norm(estimate["signal"].values) < 0.5, "the true spike has a norm of 1"


def shrinks_in_the_band(data: Grid, estimate: Estimate, right: Estimate) -> None:
    _has_the_papers_ratio(data, estimate, right, 2.18)


def has_no_solution(data: Grid, estimate: Estimate, right: Estimate) -> None:
    assert not estimate["converged"] and estimate["misfit"] > 3 * estimate["sigma"]
    assert estimate["eps"] < 0.02 * right["eps"], "ε should have fallen, and gone on falling"
    assert np.linalg.norm(estimate["signal"].values) > 5 * np.linalg.norm(right["signal"].values)
    assert _clutter(estimate) > 0.9, "the spike should be lost"


def finds_the_spike(data: Grid, estimate: Estimate) -> None:
    _is_optimal(data, estimate)
    signal = estimate["signal"]
    assert np.isclose(signal.coordinates(0)[signal.values.argmax()], 1, atol=0.005) and _clutter(estimate) < 0.5


def shrinks_more(data: Grid, estimate: Estimate, right: Estimate) -> None:
    _has_the_papers_ratio(data, estimate, right, 2.81)


def _has_the_papers_ratio(data: Grid, estimate: Estimate, right: Estimate, printed: float) -> None:
    """The paper's ε depend on a scale that it does not give. Their ratios move by a tenth from seed to seed."""
    _is_optimal(data, estimate)
    ratio = estimate["eps"] / right["eps"]
    assert abs(ratio / printed - 1) < 0.1, f"ε is {ratio:.3g} times that for σ = 0.5, and the paper has {printed}"


def _is_optimal(data: Grid, estimate: Estimate) -> None:
    misfit = np.linalg.norm(estimate["modelled"].values - data.values) / np.linalg.norm(data.values)
    assert estimate["converged"] and np.isclose(misfit, estimate["sigma"], rtol=1e-3) and estimate["cosine"] > 0.9999


def _share_out_of_band(noisy: Grid, clean: Grid) -> float:
    noise = noisy.values - clean.values
    assert np.isclose(np.linalg.norm(noise), 0.5 * np.linalg.norm(clean.values))
    power = np.abs(np.fft.rfft(noise * np.hanning(noise.size))) ** 2
    return float(power[np.fft.rfftfreq(noise.size, noisy.axes[0].step) > 45].sum() / power.sum())


def _clutter(estimate: Estimate) -> float:
    """The share of the energy that lies more than 0.1 s from the spike."""
    energy = estimate["signal"].values ** 2
    return float(energy[np.abs(estimate["signal"].coordinates(0) - 1) > 0.1].sum() / energy.sum())
