"""The ℓ1 penalty, for edges and for spikes: J = ‖d − L m‖² + μ ‖W m‖₁, so eps = μ / 2."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

import giee
from book.linear_inverse import curves, quadratic, quadratic_claims
from book.linear_inverse.curves import Estimate, Survey, error, misfit
from giee import Axis, Mesh

if TYPE_CHECKING:
    from matplotlib.figure import Figure

METHODS = "irls", "ista", "fista"
RESOLVED = 1e-7  # the least excess of J that is drawn


def edge_preserving(survey: Survey, *, mu: float, niter: int, inner: int) -> Estimate:
    L, D = quadratic.kernel(survey), quadratic.derivative(1, survey["truth"].shape[0])
    fit = giee.solve(
        L, survey["data"], niter, regularizer=D, eps=mu / 2, model_penalty=giee.Absolute(), method="irls", inner=inner
    )
    return quadratic.estimate(survey, fit.model, mu=mu)


def smooth_alike(survey: Survey, blocky: Estimate) -> Estimate:
    """The model of least ‖D₂ m‖ that fits the data as well as the blocky one does."""
    sigma = survey["sigma"] * misfit(survey, blocky) ** 0.5
    return quadratic.at_noise_level(survey | {"sigma": sigma}, quadratic.derivative(2, survey["truth"].shape[0]))


def record(*, samples: int, step: float, frequency: float, spikes: int, sigma: float, seed: int) -> dict[str, Any]:
    random, mesh = np.random.default_rng(seed), Mesh(samples, [Axis(0, step, "time", "s")])
    pulse, truth = giee.ricker(frequency, step), np.zeros(samples)
    places = random.choice(np.arange(15, samples - 15, 7), spikes, replace=False)
    truth[places] = random.choice([-1, 1], spikes) * random.uniform(0.3, 1, spikes)
    data = _convolution(pulse, samples) @ truth + sigma * random.standard_normal(samples)
    return {"truth": mesh.holding(truth), "data": mesh.holding(data), "pulse": pulse}


def deconvolve(trace: dict[str, Any], *, mu: float, niter: dict[str, int]) -> dict[str, Any]:
    L, d = _convolution(trace["pulse"], trace["data"].shape[0]), trace["data"]
    found: dict[str, Any] = {"mu": mu}
    for method in METHODS:
        first, fit = (
            giee.solve(L, d, count, eps=mu / 2, model_penalty=giee.Absolute(), method=method)
            for count in (1, niter[method])
        )
        J = np.pad(fit.history**2, (0, niter[method] - fit.iterations), "edge")  # what has converged stays
        found[method] = {"first": first.model, "model": fit.model, "J": J}
    return found


def _convolution(pulse: Any, samples: int) -> giee.Operator:
    return giee.Padding(samples, (pulse.size // 2,) * 2).H @ giee.Convolution(pulse, samples)


def draw_edges(figure: Figure, survey: Survey, blocky: Estimate, smooth: Estimate) -> None:
    """Two models that fit the same noisy data equally well. The ℓ1 norm of the derivative charges no more
    for a step than for a ramp, so reweighted least squares finds the blocks. A squared derivative rounds them.
    """
    titles = f"Edge preserving, ‖D₁ m‖₁, μ = {blocky['mu']:g}", f"Smoothing, ‖D₂ m‖², μ = {smooth['mu']:.3g}"
    curves.rows(figure, survey, dict(zip(titles, (blocky, smooth), strict=True)))


def draw_spikes(figure: Figure, trace: dict[str, Any], found: dict[str, Any]) -> None:
    """Three ways to the same sparse deconvolution, with circles on the true spikes. The penalty shrinks each a
    little. ISTA and FISTA apply the operator and its adjoint once an iteration, and momentum saves FISTA most of
    them. An iteration of IRLS is a whole least-squares solution, and its rounded penalty stops it a little short.
    """
    figure.set_size_inches(10, 5.8)
    panels = figure.subplot_mosaic([[name, "J"] for name in ("data", *METHODS)], width_ratios=[2, 1])
    t, truth = trace["data"].coordinates(0), trace["truth"].values
    least = min(found[method]["J"].min() for method in METHODS)
    panels["data"].plot(t, trace["data"].values, color="k", lw=0.8)
    panels["data"].set_title("Data: spikes through a Ricker pulse, with noise")
    for method, color in zip(METHODS, ("C2", "C3", "C0"), strict=True):
        panel, J = panels[method], found[method]["J"]
        panel.axhline(0, color=color, lw=0.6)
        panel.vlines(t, 0, found[method]["model"], color=color)
        panel.plot(t[truth != 0], truth[truth != 0], "o", color=curves.TRUE, mfc="none", ms=4)
        panel.set_title(f"{method.upper()}, {J.size} iterations")
        panels["J"].loglog(np.arange(1, J.size + 1), J / least - 1 + RESOLVED / 100, color=color, label=method.upper())
    for name in "data", *METHODS:
        panels[name].set(xlim=t[[0, -1]], ylim=(-1.3, 1.3), ylabel="amplitude")
        panels[name].tick_params(labelbottom=name == METHODS[-1])
    panels[METHODS[-1]].set_xlabel("time (s)")
    panels["J"].set(title="Convergence", xlabel="iteration", ylabel="J / least J − 1", ylim=(RESOLVED, 10))
    panels["J"].legend()


def keeps_the_edges(survey: Survey, blocky: Estimate, smooth: Estimate) -> None:
    """Both models minimize their costs, and fit equally. The ℓ1 model is flat but for steps, and nearer the truth.

    At its minimum D₁* s = 2 L* (d − L m) / μ, where s is the sign of each step and no larger than 1 between them.
    """
    L, size = quadratic_claims.dense_kernel(survey), blocky["model"].size
    quadratic_claims.is_regularized(survey, smooth, quadratic_claims.dense_derivative(2, size))
    assert np.allclose(blocky["predicted"], L @ blocky["model"])
    signs = np.cumsum((2 / blocky["mu"] * L.T @ (survey["data"] - blocky["predicted"]))[::-1])[::-1]
    steps = np.diff(blocky["model"], prepend=0)
    assert np.abs(signs).max() < 1.02 and np.allclose(
        signs[abs(steps) > 0.02], np.sign(steps[abs(steps) > 0.02]), atol=0.02
    )
    assert abs(misfit(survey, blocky) / misfit(survey, smooth) - 1) < 1e-3
    assert error(survey, blocky["model"]) < 0.6 * error(survey, smooth["model"])
    sharp, soft = (np.abs(np.diff(each["model"])) for each in (blocky, smooth))
    assert sharp.max() > 3 * soft.max() and np.mean(sharp < 0.002) > 0.8 > 0.2 > np.mean(soft < 0.002)


def all_find_the_spikes(trace: dict[str, Any], found: dict[str, Any]) -> None:
    """FISTA's model meets the conditions for the minimum, and the others are near it. Each curve starts and ends at a
    model's cost. The spikes are the true ones, and FISTA needs under a third of ISTA's iterations.
    """
    truth, pulse, d, m = trace["truth"].values, trace["pulse"], trace["data"].values, found["fista"]["model"]
    pull = 2 * np.correlate(d - np.convolve(m, pulse, "same"), pulse, "same") / found["mu"]
    assert np.abs(pull).max() < 1.001 and np.allclose(pull[m != 0], np.sign(m[m != 0]), atol=1e-3), "not the minimum"
    for method in METHODS:
        model, J = found[method]["model"], found[method]["J"]
        for x, cost in (found[method]["first"], J[0]), (model, J[-1]):
            assert np.isclose(cost, np.sum((d - np.convolve(x, pulse, "same")) ** 2) + found["mu"] * np.abs(x).sum())
        assert np.abs(model - m).max() < 0.02
        assert np.array_equal(np.sign(model) * (np.abs(model) > 0.15), np.sign(truth))
    ista, fista = (np.argmax(found[method]["J"] < 1.00001 * found["fista"]["J"][-1]) for method in ("ista", "fista"))
    assert 0 < fista < ista / 3
