"""One spike, a Ricker pulse and two kinds of noise, deconvolved to three noise levels."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

import giee
from giee import Axis, Grid

Estimate = dict[str, Any]


def pulse(*, frequency: float, step: float) -> Grid:
    values = giee.ricker(frequency, step)
    return Grid(values, [Axis(-step * (values.size // 2), step, "time", "s")], "amplitude")


def record(pulse: Grid, *, samples: int, arrival: float) -> Grid:
    step = pulse.axes[0].step
    spike = 1.0 * (np.arange(samples) == round(arrival / step))
    return Grid(convolution(pulse, samples) @ spike, [Axis(0, step, "time", "s")], "amplitude")


def add_noise(clean: Grid, pulse: Grid, *, level: float, filtered: bool, seed: int) -> Grid:
    """The noise's norm is ``level`` times the signal's."""
    noise = np.random.default_rng(seed).standard_normal(clean.shape)
    if filtered:
        noise = convolution(pulse, noise.size) @ noise
    return clean.with_values(clean.values + level * np.linalg.norm(clean.values) / np.linalg.norm(noise) * noise)


def deconvolve(data: Grid, pulse: Grid, *, sigma: float, niter: int) -> Estimate:
    """The least ‖x‖ for which ‖A x − d‖ ≤ σ ‖d‖."""
    A = convolution(pulse, data.shape[0])
    fit = giee.solve_to_noise_level(A, data, sigma, niter=niter, tolerance=1e-5)
    return {
        "pulse": pulse.values,
        "signal": data.with_values(fit.model),
        "modelled": data.with_values(A @ fit.model),
        "sigma": sigma,
        "eps": fit.eps,
        "misfit": 1 - fit.fitting_success,
        "converged": fit.converged,
    } | ({} if fit.converged else {"updates": _updates(fit, data)})


def _updates(fit: Any, data: Grid) -> dict[str, NDArray]:
    """Each ε for which conjugate gradients converged, and its misfit."""
    is_solved = fit.eps_history >= fit.eps
    return {"epsilons": fit.eps_history[is_solved], "misfits": fit.history[is_solved] / np.linalg.norm(data.values)}


def exact_curve(data: Grid, pulse: Grid, *, decades: tuple[int, int], count: int) -> dict[str, NDArray]:
    """The relative misfit and the model's norm at each ε, from the dense matrix, which no large problem allows.

    The pulse is symmetric, so A is too, and the sizes of its eigenvalues are its singular values.
    """
    impulses, epsilons = np.eye(data.shape[0]), np.logspace(*decades, count)
    gains, vectors = np.linalg.eigh(np.array([np.convolve(each, pulse.values, "same") for each in impulses]))
    parts = vectors.T @ data.values / (gains**2 + epsilons[:, None] ** 2)
    return {
        "epsilons": epsilons,
        "misfits": epsilons**2 * np.linalg.norm(parts, axis=1) / np.linalg.norm(data.values),
        "norms": np.linalg.norm(gains * parts, axis=1),
        "data norm": np.linalg.norm(data.values),
    }


def eps_for(curve: dict[str, NDArray], sigma: float) -> float:
    """Read off an exact curve the ε whose misfit is σ."""
    return float(np.exp(np.interp(sigma, curve["misfits"], np.log(curve["epsilons"]))))


def convolution(pulse: Grid, samples: int) -> giee.Operator:
    half = pulse.shape[0] // 2
    return giee.Padding(samples, (half, half)).H @ giee.Convolution(pulse, samples)
