"""The Gaussian kernel's problem, with squares for penalties: J = ‖d − L m‖² + μ ‖W m‖², so eps = √μ."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.linalg import norm

import giee
from book.linear_inverse import curves
from book.linear_inverse.curves import Estimate, Survey, error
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
    """W is the derivative of each order, and for order 0 the identity."""
    return [at_noise_level(survey, derivative(order, survey["truth"].shape[0]) if order else None) for order in orders]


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
    the same: the gain comes from what W was told, and we told it the true bodies' extent, which no survey knows.
    """
    diagonal = f"W is {found['diagonal']['outside']:g} outside the bodies, and 1 within"
    curves.rows(figure, survey, {"W is the first derivative": found["derivative"], diagonal: found["diagonal"]})


def draw_resolution(figure: Figure, survey: Survey, matrices: dict[str, Any]) -> None:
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


def draw_smoothed(
    figure: Figure, gentle: Survey, smooth: list[Estimate], noisy: Survey, blocky: list[Estimate]
) -> None:
    """Three choices of W, each with the μ that makes the misfit equal the noise, so all fit the data equally well. A
    derivative penalizes short wavelengths and spares long ones. That helps if the earth is smooth (left), but on the
    blocky earth of the other figures plain damping does better (right). A penalty is a guess about the earth. The
    lecture shows the two derivatives on one model.
    """
    panels = plot.panels(figure, 2, 3, size=(9, 7))
    for column, (survey, found) in enumerate([(gentle, smooth), (noisy, blocky)]):
        for panel, name, each in zip(panels[column::2], ("Damping", "D₁", "D₂"), found, strict=True):
            title = f"{name}, μ = {each['mu']:.3g}: error {error(survey, each['model']):.3f}"
            curves.model(panel, survey, each["model"], title)
    panels[0].legend(loc="upper right")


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
