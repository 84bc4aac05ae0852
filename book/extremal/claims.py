"""The claims of Symes's ten figures. They convolve with NumPy, so they owe nothing to the library."""

from __future__ import annotations

import numpy as np
from numpy.linalg import norm
from numpy.typing import NDArray

from book.extremal.deconvolution import Estimate, eps_for
from giee import Grid


def is_a_15_hz_ricker(pulse: Grid) -> None:
    """The pulse is Ricker's formula, and its spectrum peaks at 15 Hz and has nothing at zero."""
    phase = (np.pi * 15 * pulse.coordinates(0)) ** 2
    assert np.allclose(pulse.values, (1 - 2 * phase) * np.exp(-phase))
    spectrum = np.abs(np.fft.rfft(pulse.values, 1000))
    assert np.fft.rfftfreq(1000, pulse.axes[0].step)[spectrum.argmax()] == 15 and spectrum[0] < 1e-6 * spectrum.max()


def is_the_pulse_at_one_second(clean: Grid, pulse: Grid) -> None:
    """The trace is the pulse, delayed by 1 s."""
    expected = np.interp(clean.coordinates(0) - 1, pulse.coordinates(0), pulse.values, left=0, right=0)
    assert np.allclose(clean.values, expected, atol=1e-6)


def has_noise_in_the_band(noisy: Grid, clean: Grid) -> None:
    """The noise has half the signal's norm, and almost none of it lies above 45 Hz."""
    assert _share_out_of_band(noisy, clean) < 1e-3


def has_noise_out_of_the_band(noisy: Grid, clean: Grid) -> None:
    """The noise has half the signal's norm, and most of it lies above 45 Hz."""
    assert _share_out_of_band(noisy, clean) > 0.5


def fits_the_noise(data: Grid, estimate: Estimate, right: Estimate) -> None:
    """The estimate is optimal, with the paper's ratio of ε, and takes nearly all the noise for signal."""
    _has_the_papers_ratio(data, estimate, right, 0.242)
    is_noise = np.abs(data.coordinates(0) - 1) > 0.1
    assert norm((estimate["modelled"].values - data.values)[is_noise]) < 0.15 * norm(data.values[is_noise])


def is_smaller_than_the_truth(data: Grid, estimate: Estimate) -> None:
    """The estimate is optimal and peaks at the true spike, but has under half of its norm of 1."""
    finds_the_spike(data, estimate)
    assert norm(estimate["signal"].values) < 0.5


def shrinks_in_the_band(data: Grid, estimate: Estimate, right: Estimate) -> None:
    """The estimate is optimal, with the paper's ratio of ε. It is smaller than that for σ = 0.5, and like it."""
    _has_the_papers_ratio(data, estimate, right, 2.18)
    small, large = estimate["signal"].values, right["signal"].values
    assert norm(small) < norm(large) and small @ large > 0.95 * norm(small) * norm(large)


def is_out_of_reach(data: Grid, estimate: Estimate, right: Estimate, curve: dict[str, NDArray]) -> None:
    """The updates follow the exact curve and stall far above σ, with the spike lost. The exact curve does reach σ, at
    an ε that is a thousand times smaller or more, and with a model a million times the true one.
    """
    _is_optimal(data, right)
    _solves_its_equations(data, estimate, within=0.02)
    is_a_trade_off(curve)
    assert not estimate["converged"] and estimate["misfit"] > 3 * estimate["sigma"] and _clutter(estimate) > 0.9
    epsilons, misfits = estimate["updates"]["epsilons"], estimate["updates"]["misfits"]
    assert (np.diff(epsilons) < 0).all() and epsilons[-1] == estimate["eps"] < 0.02 * right["eps"]
    assert np.allclose(misfits, np.interp(np.log(epsilons), np.log(curve["epsilons"]), curve["misfits"]), rtol=0.01)
    needed = eps_for(curve, estimate["sigma"])
    assert curve["misfits"][0] < estimate["sigma"] and needed < 1e-3 * estimate["eps"]
    assert np.interp(needed, curve["epsilons"], curve["norms"]) > 1e6


def finds_the_spike(data: Grid, estimate: Estimate) -> None:
    """The estimate is optimal, peaks at 1 s, and has most of its energy there."""
    _is_optimal(data, estimate)
    signal = estimate["signal"]
    assert np.isclose(signal.coordinates(0)[signal.values.argmax()], 1, atol=0.005) and _clutter(estimate) < 0.5


def shrinks_more(data: Grid, estimate: Estimate, right: Estimate) -> None:
    """The estimate is optimal, with the paper's ratio of ε, and is smaller than that for σ = 0.5."""
    _has_the_papers_ratio(data, estimate, right, 2.81)
    assert norm(estimate["signal"].values) < norm(right["signal"].values)


def is_a_trade_off(curve: dict[str, NDArray]) -> None:
    """Along a curve of minima of misfit² + ε² norm², the first term rises by ε² times the fall of norm²."""
    assert all((curve[name] > 0).all() for name in ("epsilons", "misfits", "norms"))
    prices = -np.diff((curve["data norm"] * curve["misfits"]) ** 2) / np.diff(curve["norms"] ** 2)
    assert ((curve["epsilons"][:-1] ** 2 < prices) & (prices < curve["epsilons"][1:] ** 2)).all()


def _has_the_papers_ratio(data: Grid, estimate: Estimate, right: Estimate, printed: float) -> None:
    """The paper's ε depend on a scale that it does not give. Their ratios move by a tenth from seed to seed."""
    _is_optimal(data, estimate)
    _is_optimal(data, right)
    ratio = estimate["eps"] / right["eps"]
    assert abs(ratio / printed - 1) < 0.1, f"ε is {ratio:.3g} times that for σ = 0.5, and the paper has {printed}"


def _is_optimal(data: Grid, estimate: Estimate) -> None:
    """The paper's two conditions: the normal equations hold, and the misfit is σ."""
    _solves_its_equations(data, estimate, within=1e-4)
    assert estimate["converged"] and np.isclose(estimate["misfit"], estimate["sigma"], rtol=1e-3)


def _solves_its_equations(data: Grid, estimate: Estimate, *, within: float) -> None:
    x, pulse, residual = estimate["signal"].values, estimate["pulse"], data.values - estimate["modelled"].values
    assert np.allclose(estimate["modelled"].values, np.convolve(x, pulse, "same"))
    assert np.isclose(norm(residual) / norm(data.values), estimate["misfit"])
    penalty = estimate["eps"] ** 2 * x
    assert norm(np.correlate(residual, pulse, "same") - penalty) < within * norm(penalty)


def _share_out_of_band(noisy: Grid, clean: Grid) -> float:
    noise = noisy.values - clean.values
    assert np.isclose(norm(noise), 0.5 * norm(clean.values))
    power = np.abs(np.fft.rfft(noise * np.hanning(noise.size))) ** 2
    return float(power[np.fft.rfftfreq(noise.size, noisy.axes[0].step) > 45].sum() / power.sum())


def _clutter(estimate: Estimate) -> float:
    """The share of the energy that lies more than 0.1 s from the spike."""
    energy = estimate["signal"].values ** 2
    return float(energy[np.abs(estimate["signal"].coordinates(0) - 1) > 0.1].sum() / energy.sum())
