"""The Gaussian kernel's problem, with squares for penalties: J = ‖d − L m‖² + μ ‖W m‖², so eps = √μ."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.linalg import norm

import giee
from book.linear_inverse import curves
from book.linear_inverse.curves import Estimate, Survey, error, misfit
from giee import Axis, Grid, Mesh, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from numpy.typing import NDArray

DERIVATIVES = {1: [1.0, -1.0], 2: [-1.0, 2.0, -1.0]}


def survey(*, shape: str, samples: int, points: int, width: float, sigma: float, seed: int) -> Survey:
    """A model on 0 < x < 100, and its averages about even ``points``, with noise of RMS size ``sigma``."""
    mesh = Mesh(samples, [Axis(50 / samples, 100 / samples, "x")])
    x, r = mesh.coordinates(0), (np.arange(points) + 0.5) * 100 / points
    truth = {
        "blocky": 1.0 * (abs(x - 27) < 10) + 0.5 * (abs(x - 43) < 6) - 0.7 * (abs(x - 72) < 8),
        "smooth": np.exp(-(((x - 32) / 13) ** 2)) - 0.7 * np.exp(-(((x - 70) / 11) ** 2)),
    }[shape]
    noise = np.random.default_rng(seed).standard_normal(points)
    data = giee.GaussianKernel(mesh, r, width) @ truth + sigma * math.sqrt(points) * noise / norm(noise)
    return {"truth": mesh.holding(truth), "points": r, "width": width, "data": data, "sigma": sigma}


def kernel(survey: Survey) -> giee.Operator:
    return giee.GaussianKernel(survey["truth"].mesh, survey["points"], survey["width"])


def derivative(order: int, samples: int) -> giee.Operator:
    """The lecture's square matrices D₁ and D₂, which take the model to be zero beyond its ends."""
    return giee.Padding(samples, (order - 1, 1)).H @ giee.Convolution(DERIVATIVES[order], samples)


def estimate(survey: Survey, model: NDArray, **more: Any) -> Estimate:
    return {"model": model, "predicted": kernel(survey) @ model, **more}


def minimum_norm(survey: Survey, *, niter: int) -> Estimate:
    """A solver that starts from zero adds nothing that the data do not ask for."""
    return estimate(survey, giee.solve(kernel(survey), survey["data"], niter).model)


def weighted_minimum_norm(survey: Survey, *, outside: float, niter: int) -> dict[str, Estimate]:
    """The least ‖W m‖ is the least ‖u‖ for m = W⁻¹ u. One W is D₁, and the other is large outside the bodies."""
    weights = np.where(survey["truth"].values == 0, outside, 1)
    inverses = {"derivative": giee.CausalIntegration(weights.size), "diagonal": giee.Diagonal(1 / weights)}
    L, d = kernel(survey), survey["data"]
    return {
        name: estimate(survey, giee.solve(L, d, niter, preconditioner=P).model, outside=outside)
        for name, P in inverses.items()
    }


def resolution_matrices(survey: Survey, *, mu: float) -> dict[str, Any]:
    L = kernel(survey)
    return {"exact": giee.resolution(L)._asdict(), "damped": giee.resolution(L, eps=mu**0.5)._asdict(), "mu": mu}


def damped(survey: Survey, *, mus: list[float], niter: int) -> list[Estimate]:
    L, d = kernel(survey), survey["data"]
    return [estimate(survey, giee.solve(L, d, niter, eps=mu**0.5).model, mu=mu) for mu in mus]


def smoothed(survey: Survey, *, orders: list[int]) -> list[Estimate]:
    return [at_noise_level(survey, derivative(order, survey["truth"].shape[0])) for order in orders]


def at_noise_level(survey: Survey, W: giee.Operator | None = None) -> Estimate:
    """The discrepancy principle: the μ for which ‖d − L m‖² = N σ²."""
    d = survey["data"]
    level = survey["sigma"] * math.sqrt(d.size) / float(norm(d))
    fit = giee.solve_to_noise_level(kernel(survey), d, level, regularizer=W, tolerance=1e-6)
    return estimate(survey, fit.model, mu=fit.eps**2)


def trade_off(survey: Survey, *, least: float, greatest: float, count: int, niter: int) -> dict[str, Any]:
    mus = np.geomspace(least, greatest, count)
    curve = giee.trade_off(kernel(survey), survey["data"], np.sqrt(mus), niter)
    errors = np.array([error(survey, model) for model in curve.models])
    return {
        "mus": mus,
        "misfits": curve.misfits,
        "norms": curve.norms,
        "errors": errors,
        "best": at_noise_level(survey),
    }


def draw_minimum_norm(figure: Figure, survey: Survey, found: Estimate) -> None:
    """Thirty exact Gaussian averages of a hundred unknowns. Of all the models that fit them, this is the
    shortest. It is a sum of the smooth kernels, so it rings where the true model has an edge.
    """
    curves.rows(figure, survey, {"Minimum norm": found})


def draw_blown_up(figure: Figure, survey: Survey, found: Estimate) -> None:
    """The same method, with noise of 1% of the data's peak. It fits the noise exactly too, and since the kernel
    all but erases short wavelengths, that takes an enormous oscillation.
    """
    curves.rows(figure, survey, {"Minimum norm, from noisy data": found})


def draw_weighted(figure: Figure, survey: Survey, found: dict[str, Estimate]) -> None:
    """The least ‖W m‖ that fits the exact data. A derivative for W asks for flatness, which changes little in a
    model that was smooth already. Weights that know where the bodies end bring back those edges. The data are
    the same: the gain comes from what W was told.
    """
    diagonal = f"W is {found['diagonal']['outside']:g} outside the bodies, and 1 within"
    curves.rows(figure, survey, {"W is the first derivative": found["derivative"], diagonal: found["diagonal"]})


def draw_resolution(figure: Figure, matrices: dict[str, Any]) -> None:
    """The minimum-norm solution reproduces the data, whose resolution matrix is the identity. That of the model
    is not: each true sample spreads over its neighbours. Damping widens the blur, and blurs the data too. The
    trace counts how many independent things are learnt.
    """
    panels = plot.panels(figure, 2, 2, size=(8.4, 7), share=False)
    methods = {"exact": "minimum norm", "damped": f"μ = {matrices['mu']:g}"}
    sides = {"model": ("estimated sample", "true sample"), "data": ("predicted datum", "observed datum")}
    for row, (method, name) in enumerate(methods.items()):
        for column, (space, labels) in enumerate(sides.items()):
            R, peak = matrices[method][space], float(np.median(np.diag(matrices["exact"][space])))
            title = f"{space.capitalize()} resolution, {name}: trace {np.trace(R):.3g}"
            grid = Grid(R, [Axis(1, 1, label) for label in labels])
            panel = panels[2 * row + column]
            plot.colorbar(plot.image(panel, grid, title, scale=(-peak, peak), cmap="RdBu_r", down=True))


def draw_damped(figure: Figure, survey: Survey, found: list[Estimate]) -> None:
    """Damped least squares on the noisy data. With too small a μ the misfit is far below the noise, N σ², and
    the model oscillates. With too large a one the model is shrunken, and leaves some of the signal unexplained.
    """
    curves.rows(figure, survey, {f"Damped, μ = {each['mu']:g}": each for each in found})


def draw_smoothed(figure: Figure, survey: Survey, found: list[Estimate]) -> None:
    """A smooth model from noisy data, with a derivative for W. Each μ makes the misfit equal the noise. The
    penalty falls on short wavelengths, where the noise does its harm, and spares the long ones that hold the model.
    """
    names = "First derivative", "Second derivative"
    curves.rows(
        figure, survey, {f"{name}, μ = {each['mu']:.3g}": each for name, each in zip(names, found, strict=True)}
    )


def draw_trade_off(figure: Figure, survey: Survey, curve: dict[str, Any]) -> None:
    """Each μ buys a smaller model with a larger misfit. The discrepancy principle stops where the misfit is that
    of the noise, N σ². On the right, which only a synthetic test can show, that model is nearly the best of them.
    """
    left, right = plot.panels(figure, 2, size=(9, 3.9), share=False)
    best, mus, noise = curve["best"], curve["mus"], survey["data"].size * survey["sigma"] ** 2
    sizes, misfits = curve["norms"] ** 2, curve["misfits"] ** 2
    left.loglog(sizes, misfits, ".-")
    left.axhline(noise, color="C5", ls="--", lw=0.8, label="N σ²")
    left.plot(norm(best["model"]) ** 2, noise, "o", color="C1", label=f"μ = {best['mu']:.2g}")
    for mu, size, height in zip(mus, sizes, misfits, strict=True):
        if round(math.log10(mu), 6) % 2 == 0:
            left.annotate(f"μ = {mu:g}", (size, height), (5, 3), textcoords="offset points", fontsize=8)
    left.set(title="Trade-off curve", xlabel="model norm ‖m‖²", ylabel="misfit ‖d − L m‖²")
    left.margins(y=0.08)
    left.legend()
    right.loglog(mus, curve["errors"], ".-")
    right.plot(best["mu"], error(survey, best["model"]), "o", color="C1")
    right.yaxis.set_major_formatter("{x:g}")
    right.yaxis.set_minor_formatter(lambda y, _: f"{y:g}" if f"{y:e}"[0] in "25" else "")
    right.set(title="Error of the model", xlabel="μ, from overfitting to underfitting", ylabel="‖m − true‖ / ‖true‖")


def is_the_least_that_fits(survey: Survey, found: Estimate) -> None:
    _is_minimum_norm(survey, found, np.eye(found["model"].size))
    assert norm(found["model"]) < norm(survey["truth"].values) and 0.1 < error(survey, found["model"]) < 0.3


def blows_up(survey: Survey, found: Estimate) -> None:
    _is_minimum_norm(survey, found, np.eye(found["model"].size))
    assert survey["sigma"] < 0.011 * survey["data"].max() and error(survey, found["model"]) > 5


def follows_the_weights(survey: Survey, found: dict[str, Estimate]) -> None:
    truth = survey["truth"].values
    _is_minimum_norm(survey, found["derivative"], dense_derivative(1, truth.size))
    _is_minimum_norm(survey, found["diagonal"], np.diag(np.where(truth == 0, found["diagonal"]["outside"], 1)))
    assert error(survey, found["diagonal"]["model"]) < 0.5 * error(survey, found["derivative"]["model"])


def resolves_data_but_not_the_model(matrices: dict[str, Any]) -> None:
    exact, damped = matrices["exact"], matrices["damped"]
    count = len(exact["data"])
    assert np.allclose(exact["data"], np.eye(count), atol=1e-6)
    assert np.allclose(exact["model"] @ exact["model"], exact["model"], atol=1e-6), "it should be a projection"
    assert np.isclose(np.trace(exact["model"]), count) and np.median(np.diag(exact["model"])) < 0.4
    assert np.isclose(np.trace(damped["model"]), np.trace(damped["data"])) and np.trace(damped["data"]) < 0.7 * count


def damping_trades_fit_for_size(survey: Survey, found: list[Estimate]) -> None:
    for each in found:
        _is_regularized(survey, each, np.eye(each["model"].size))
    small, middle, large = found
    assert misfit(survey, small) < 0.5 * misfit(survey, middle) and misfit(survey, middle) < 1 < misfit(survey, large)
    assert norm(small["model"]) > norm(middle["model"]) > norm(large["model"])
    assert error(survey, middle["model"]) < min(error(survey, small["model"]) / 3, error(survey, large["model"]))


def smoothing_beats_damping(survey: Survey, found: list[Estimate]) -> None:
    plain = error(survey, at_noise_level(survey)["model"])
    for order, each in enumerate(found, 1):
        _is_regularized(survey, each, dense_derivative(order, each["model"].size))
        assert np.isclose(misfit(survey, each), 1, rtol=1e-3) and error(survey, each["model"]) < plain


def noise_level_marks_a_good_model(survey: Survey, curve: dict[str, Any]) -> None:
    best = curve["best"]
    assert (np.diff(curve["misfits"]) > 0).all() and (np.diff(curve["norms"]) < 0).all()
    crossing = np.interp(survey["sigma"] * survey["data"].size ** 0.5, curve["misfits"], curve["mus"])
    assert np.isclose(misfit(survey, best), 1, rtol=1e-3) and np.isclose(crossing, best["mu"], rtol=0.05)
    assert error(survey, best["model"]) < 1.15 * curve["errors"].min() < 0.5 * curve["errors"][[0, -1]].min()


def dense_kernel(survey: Survey) -> NDArray:
    """From the lecture's formula, so that the claims owe nothing to the library."""
    truth = survey["truth"]
    return truth.axes[0].step * np.exp(-(((survey["points"][:, None] - truth.coordinates(0)) / survey["width"]) ** 2))


def dense_solution(survey: Survey, mu: float, W: NDArray) -> NDArray:
    L = dense_kernel(survey)
    return np.linalg.solve(L.T @ L + mu * W.T @ W, L.T @ survey["data"])


def dense_derivative(order: int, samples: int) -> NDArray:
    first = np.eye(samples) - np.eye(samples, k=-1)
    return first if order == 1 else first + first.T


def _is_regularized(survey: Survey, found: Estimate, W: NDArray) -> None:
    assert np.allclose(found["model"], dense_solution(survey, found["mu"], W), atol=1e-5)


def _is_minimum_norm(survey: Survey, found: Estimate, W: NDArray) -> None:
    L, Q = dense_kernel(survey), np.linalg.inv(W.T @ W)
    assert np.allclose(found["model"], Q @ L.T @ np.linalg.solve(L @ Q @ L.T, survey["data"]), atol=1e-5)
    assert np.allclose(found["predicted"], survey["data"], atol=1e-6)
