"""Weighting down a misplaced track by its smoothed residuals: the exercise of section 6.6.5."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from book.ch6_noise.galilee import Survey
from giee import Difference, Gradient, Hyperbolic, Interpolation, Mesh, TriangleSmoothing, plot, solve
from giee.plot import COLORS, INK

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MESH = Mesh.spanning((203.0, 207.5, 240.0, 243.0), (61, 91), "km")
PRECISION = 0.1  # metres, that of a sounding
TITLES = ("Hyperbolic penalty", "Reweighted")


def misplace(survey: Survey, *, near: tuple[float, float], length: int, south: float) -> Survey:
    """The soundings on ``MESH``, with a run of an east-west track reported ``south`` km too far south."""
    inside = Interpolation(MESH, survey["xy"]).inside
    xy, depth = survey["xy"][inside], survey["depth"][inside]
    step = np.abs(np.gradient(xy, axis=0))
    middle = np.where(step[:, 0] > 3 * step[:, 1], np.hypot(*(xy - near).T), np.inf).argmin()
    moved = np.abs(np.arange(depth.size) - middle) <= length // 2
    return {"xy": xy - np.outer(moved, [0, south]), "depth": depth, "moved": moved}


def refit(patch: Survey, *, eps: float, radius: int, niter: int) -> dict[str, Any]:
    """Fit 0 ≈ W (G m − d) robustly and 0 ≈ ε ∇m, first with W = I and then with W from the first residual."""
    G, d = Interpolation(MESH, patch["xy"]), patch["depth"]

    def fit(weight: NDArray) -> dict[str, Any]:
        goals: dict[str, Any] = {
            "regularizer": Gradient(MESH.shape),
            "eps": eps,
            "start": np.full(MESH.shape, d.mean()),
        }
        depth = solve(G, d, niter, weight=weight, penalty=Hyperbolic(PRECISION), **goals).model
        slope = MESH.holding(Difference(MESH.shape, axis=0) @ depth, "northward change per bin", "m")[:-1]
        return {"depth": depth, "slope": slope, "residual": G @ depth - d, "weight": weight}

    plain = fit(np.ones(d.shape))
    weight = 1 / (PRECISION + TriangleSmoothing(d.shape, radius) @ np.abs(plain["residual"]))
    return {TITLES[0]: plain, TITLES[1]: fit(weight / np.median(weight)), "eps": eps, "radius": radius}


def draw(figure: Figure, patch: Survey, fits: dict[str, Any]) -> None:
    """Part of the lake, in which we have moved one run of soundings to the south, as a fault of navigation would.
    The hyperbolic penalty outvotes a lone spike, but a whole run wins in the bins that it crosses, and digs a trench.
    Its residuals betray it, for they stay large from one sounding to the next. With weights of
    1 / (10 cm + the smoothed size of the residual), scaled to a median of 1, a second fit nearly removes the trench.
    """
    figure.set_size_inches(10, 6.4)
    figure.set_layout_engine("constrained")
    panels = figure.subplot_mosaic("ab;cc", height_ratios=[3, 2])
    for key, title in zip("ab", TITLES, strict=True):
        picture = plot.image(panels[key], fits[title]["slope"], title, scale=(-1, 1))
    plot.colorbar(picture)
    run = np.flatnonzero(patch["moved"])
    shown = np.arange(max(run[0] - 300, 0), min(run[-1] + 300, patch["moved"].size))
    track = panels["c"]
    track.axvspan(run[0], run[-1], color="0.92", label="moved")
    track.plot(shown, np.abs(fits[TITLES[0]]["residual"][shown]), color=INK, lw=0.6, label="first |residual| (m)")
    track.plot(shown, fits[TITLES[1]]["weight"][shown], color=COLORS[1], label="weight")
    track.set(title="Along the track", xlabel="sounding", xlim=shown[[0, -1]], ylim=(0, None))
    track.legend(loc="upper left")


def fills_the_trench(patch: Survey, fits: dict[str, Any]) -> None:
    """Both fits are stationary, and the weights obey the rule. The second is far nearer a fit without the run."""
    G, A, moved = Interpolation(MESH, patch["xy"]), Gradient(MESH.shape), patch["moved"]
    plain, weighted = (fits[title] for title in TITLES)
    for fit in plain, weighted:
        assert np.allclose(fit["slope"].values, np.diff(fit["depth"], axis=0))
        assert np.allclose(fit["residual"], G @ fit["depth"] - patch["depth"])
        q = fit["weight"] * fit["residual"]
        pull, stiffness = G.H @ (fit["weight"] * q / np.hypot(1, q / PRECISION)), A.H @ (A @ fit["depth"])
        assert np.std(pull + fits["eps"] ** 2 * stiffness) < 0.01 * np.std(pull), "a fit has not converged"
    radius = fits["radius"]
    triangle = (radius - np.abs(np.arange(1 - radius, radius))) / radius**2
    product = (weighted["weight"] * (PRECISION + np.convolve(np.abs(plain["residual"]), triangle, "same")))[
        radius:-radius
    ]
    assert np.allclose(product, abs(product.mean())), "the weight is not the inverse of the smoothed residual"
    assert np.median(weighted["weight"][moved]) < 0.3, "the run should be weighted down"
    goals: dict[str, Any] = {"regularizer": A, "eps": fits["eps"], "penalty": Hyperbolic(PRECISION)}
    without = solve(G, patch["depth"], 100, weight=~moved, start=plain["depth"], **goals).model
    before, after = (np.abs(G @ (fit["depth"] - without))[moved].mean() for fit in (plain, weighted))
    assert after < 0.25 * before, f"the trench goes from {before:.2f} m deep to {after:.2f} m"
