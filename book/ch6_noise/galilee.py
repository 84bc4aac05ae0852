"""Fitting the floor of the Sea of Galilee, and the level of its water (section 6.6)."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from data.galilee import REGION
from giee import (
    CausalIntegration,
    Difference,
    HelixDivision,
    Hyperbolic,
    Interpolation,
    Mesh,
    helix_derivative,
    hstack,
    solve,
)

Survey = dict[str, Any]
Lake = dict[str, Any]


def fit_bottom(survey: Survey, *, shape: tuple[int, int], niter: int, threshold: float | None = None) -> Lake:
    """Fit 0 ≈ G A⁻¹ p − d (equation 6.53), with the hyperbolic penalty if there is a threshold."""
    G, S = _operators(survey, shape)
    fit = solve(G @ S, survey["depth"], niter, penalty=Hyperbolic(threshold) if threshold else None)
    return _lake(survey, fit.model)


def fit_slopes(survey: Survey, *, shape: tuple[int, int], niter: int) -> Lake:
    """Fit 0 ≈ d/ds (G A⁻¹ p − d) (equation 6.54)."""
    G, S = _operators(survey, shape)
    return _lake(survey, solve(G @ S, survey["depth"], niter, weight=Difference(G.data_shape)).model)


def fit_surface(
    survey: Survey,
    guess: Lake | None = None,
    *,
    shape: tuple[int, int],
    niter: int,
    threshold: float,
    rho: float,
    scale: float,
    symmetric: bool = False,
) -> Lake:
    """Fit 0 ≈ G A⁻¹ p + λ L n − d (equation 6.58), from zero or from a guess at p. ``symmetric`` puts L* L for L."""
    G, S = _operators(survey, shape)
    L = CausalIntegration(G.data_shape, rho)
    E = scale * (L.H @ L if symmetric else L)
    start = np.append(guess["p"] if guess else np.zeros(shape), np.zeros(G.data_shape))
    fit = solve(hstack([G @ S, E]), survey["depth"], niter, start=start, penalty=Hyperbolic(threshold))
    p, n = np.split(fit.model, [shape[0] * shape[1]])
    return _lake(survey, p.reshape(shape), E @ n)


def _operators(survey: Survey, shape: tuple[int, int]) -> tuple[Interpolation, HelixDivision]:
    return Interpolation(Mesh.spanning(REGION, shape), survey["xy"]), HelixDivision(helix_derivative(), shape)


def _lake(survey: Survey, p: NDArray, surface: NDArray | None = None) -> Lake:
    """The bottom and the residual, each in model space and in data space."""
    mesh = Mesh.spanning(REGION, p.shape, "km")
    G, S = _operators(survey, p.shape)
    depth = S @ p
    residual = G @ depth + (0 if surface is None else surface) - survey["depth"]
    # A truncated helix derivative lets a little of the depth itself through (section 4.4.1).
    image = p - (1 + helix_derivative().coefficients.sum()) * depth
    lake = {
        "p": p,
        "depth": mesh.holding(depth, "depth", "m"),
        "image": mesh.holding(image, "roughened depth", "m"),
        "fold": G.H @ np.ones_like(residual),
        "residual": residual,
        "residual map": mesh.holding(G.H @ residual, "G* r", "m"),
    }
    if surface is not None:
        lake |= {"surface": surface, "surface map": mesh.holding(G.H @ surface, "G* e", "m")}
    return lake
