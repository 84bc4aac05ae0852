"""An ε whose meaning does not depend on the units (section 5.3.1)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from book.ch3_regularization.interpolation import Samples, draw_samples, interpolation_matrix
from giee import CausalIntegration, Interpolation, epsilon_unit, plot, solve
from giee.plot import COLORS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Fits = dict[str, dict[str, Any]]


def fit_in_two_units(samples: Samples, *, metres: float, plain: float, unitless: float, trial: int) -> Fits:
    """Fit 0 ≈ L S p − d with 0 ≈ ε p, and with 0 ≈ ε u p (equation 5.13), where p is the slope per m or per km.

    The nodes are ``metres`` apart. The ratio u comes from ``trial`` iterations with no ε.
    """
    L, d = Interpolation(samples["truth"].mesh, samples["x"]), samples["values"]
    fits: Fits = {"plain": {}, "unitless": {}}
    for unit, step in ("m", metres), ("km", metres / 1000):
        S = step * CausalIntegration(L.model_shape)
        first = solve(L @ S, d, trial)
        u = epsilon_unit(first.residual, first.model)
        for name, eps in ("plain", plain), ("unitless", unitless * u):
            fits[name][unit] = {"model": solve(L, d, 500, preconditioner=S, eps=eps).model, "eps": eps, "step": step}
    return fits


def draw(figure: Figure, samples: Samples, fits: Fits) -> None:
    """Noisy samples, fitted with little energy in the slope p. Above, the same number ε gives a curve that chases
    the noise if the slope is per metre, and one that is nearly flat if it is per kilometre. Below, ε is a multiple
    of u, the ratio of the data's residual to p after a few trial iterations. That carries the units, and the two
    curves coincide.
    """
    panels = plot.panels(figure, 1, 2, size=(8.5, 5))
    for panel, title, pair in zip(panels, ("A plain ε", "A multiple of u"), fits.values(), strict=True):
        draw_samples(panel, samples, title)
        for (unit, fit), color, style in zip(pair.items(), COLORS, ("-", "--"), strict=False):
            panel.plot(fit["model"], color=color, ls=style, label=f"per {unit}, ε = {fit['eps']:.3g}")
        panel.set_ylim(-1.7, 1.7)
        panel.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def only_unitless_agrees(samples: Samples, fits: Fits) -> None:
    """All four solve their normal equations. The unitless two are the same, and nearer the truth than the others."""
    L, truth, errors = interpolation_matrix(samples), samples["truth"].values, {}
    D = np.eye(truth.size) - np.eye(truth.size, k=-1)
    for name, pair in fits.items():
        for fit in pair.values():
            normal = L.T @ L + (fit["eps"] / fit["step"]) ** 2 * D.T @ D
            assert np.allclose(fit["model"], np.linalg.solve(normal, L.T @ samples["values"]), atol=1e-4)
        errors[name] = [np.linalg.norm(fit["model"] - truth) for fit in pair.values()]
    per_m, per_km = (fit["model"] for fit in fits["unitless"].values())
    assert np.allclose(per_m, per_km, atol=1e-3), "the units should not matter"
    assert max(errors["unitless"]) < min(errors["plain"]), f"the errors are {errors}"
