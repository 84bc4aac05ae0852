"""Fitting the floor of the Sea of Galilee, and the level of its water (section 6.6)."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from data.galilee import REGION
from giee import (
    CausalIntegration,
    Difference,
    Grid,
    HelixDivision,
    Hyperbolic,
    Interpolation,
    Mesh,
    Operator,
    Padding,
    helix_derivative,
    hstack,
    solve,
)

Survey = dict[str, Any]
Lake = dict[str, Any]
MARGIN = 20  # columns of p beyond the map, which keep the helix from carrying its east edge onto its west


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
    p = guess["p"] if guess else np.zeros(S.model_shape)
    start = np.append(p, np.zeros(G.data_shape))
    fit = solve(hstack([G @ S, E]), survey["depth"], niter, start=start, penalty=Hyperbolic(threshold))
    p, n = np.split(fit.model, [p.size])
    return _lake(survey, p.reshape(S.model_shape), E @ n)


def converge(survey: Survey, lake: Lake, *, niter: int, threshold: float) -> Lake:
    """Carry a robust fit on without the preconditioner (section 5.9.3), holding any water level as it is.

    Preconditioned iterations leave short wavelengths for last, and these show in the residual as rings along the shore.
    """
    G, surface = Interpolation(lake["depth"].mesh, survey["xy"]), lake.get("surface")
    data = survey["depth"] - (0 if surface is None else surface)
    depth = solve(G, data, niter, start=lake["depth"], penalty=Hyperbolic(threshold)).model
    return _residuals(survey, lake["depth"].with_values(depth), surface)


def _operators(survey: Survey, shape: tuple[int, int]) -> tuple[Interpolation, Operator]:
    trim = Padding(shape, [(0, 0), (0, MARGIN)]).H
    G = Interpolation(Mesh.spanning(REGION, shape), survey["xy"])
    return G, trim @ HelixDivision(helix_derivative(), trim.model_shape)


def _lake(survey: Survey, p: NDArray, surface: NDArray | None = None) -> Lake:
    """The bottom, its image and the residual."""
    mesh, H = Mesh.spanning(REGION, p[:, :-MARGIN].shape, "km"), helix_derivative()
    depth = (HelixDivision(H, p.shape) @ p)[:, :-MARGIN]
    # A truncated helix derivative lets a little of the depth itself through (section 4.4.1).
    image = mesh.holding(p[:, :-MARGIN] - (1 + H.coefficients.sum()) * depth, "roughened depth", "m")
    return {"p": p, "image": image, **_residuals(survey, mesh.holding(depth, "depth", "m"), surface)}


def _residuals(survey: Survey, depth: Grid, surface: NDArray | None) -> Lake:
    """The residual, and any water level, each in data space and in model space."""
    G = Interpolation(depth.mesh, survey["xy"])
    residual = G @ depth + (0 if surface is None else surface) - survey["depth"]
    lake = {
        "depth": depth,
        "fold": G.H @ np.ones_like(residual),
        "residual": residual,
        "residual map": depth.mesh.holding(G.H @ residual, "G* r", "m"),
    }
    if surface is not None:
        lake |= {"surface": surface, "surface map": depth.mesh.holding(G.H @ surface, "G* e", "m")}
    return lake
