"""SeaBeam's empty bins, filled by preconditioning (section 5.8)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from giee import (
    Diagonal,
    Grid,
    HelixConvolution,
    HelixFilter,
    Operator,
    fill,
    helix_derivative,
    plot,
    preconditioned_fill,
    solve,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Filling = dict[str, Any]


def fill_bins(
    survey: dict[str, Grid], *, coefficients: int, margin: int, eps: float, niter: int, early: Sequence[int]
) -> Filling:
    """Fit 0 ≈ K A⁻¹ p − m and 0 ≈ ε p (equation 5.45). A is the helix derivative twice, a causal Laplacian.

    A helix joins the east end of each row to the west end of the next, so every map here has ``margin`` empty bins
    on both sides. For the movie it keeps the ``early`` iterations, and those of the same goals unpreconditioned
    (equation 5.44).
    """
    depth, H = _padded(survey, margin), helix_derivative(coefficients)
    K, A = Diagonal(np.isfinite(depth)), _twice(H, depth.shape)
    return {
        "filled": preconditioned_fill(depth, H, divisions=2, eps=eps, niter=niter),
        "Preconditioning": [preconditioned_fill(depth, H, divisions=2, eps=eps, niter=n) for n in early],
        "Regularization": [solve(K, np.nan_to_num(depth), n, regularizer=A, eps=eps).model for n in early],
        "early": np.array(early),
        "filter": H,
        "margin": margin,
        "eps": eps,
    }


def _padded(survey: dict[str, Grid], margin: int) -> NDArray:
    return np.pad(survey["depth"].values, [(0, 0), (margin, margin)], constant_values=np.nan)


def _trimmed(survey: dict[str, Grid], padded: NDArray) -> Grid:
    margin = (padded.shape[1] - survey["depth"].shape[1]) // 2
    return survey["depth"].with_values(padded[:, margin : padded.shape[1] - margin])


def _twice(H: HelixFilter, shape: tuple[int, ...]) -> Operator:
    return HelixConvolution(H, shape) @ HelixConvolution(H, shape)


def draw(figure: Figure, survey: dict[str, Grid], filling: Filling) -> None:
    """Swaths of soundings across a spreading ridge, before and after the empty bins (pink) are filled with a
    Laplacian, by preconditioning. Narrow gaps close well. The Laplacian knows nothing of the grain of the sea floor,
    so in wide ones the ridges blur. The fit has an empty margin on the east and the west, not shown, without
    which the helix would carry each of those edges onto the other.

    [real] North of the survey it carries on the slopes of the ridge, and builds a hill higher than any sounding.
    """
    left, right = plot.panels(figure, 2, size=(9.5, 4.6))
    scale, filled = plot.limits(survey["depth"], clip=100), _trimmed(survey, filling["filled"])
    plot.image(left, survey["depth"], "Binned", scale=scale, cmap="viridis")
    plot.colorbar(plot.image(right, filled, "Filled with a Laplacian", scale=scale, cmap="viridis"))


def play(figure: Figure, survey: dict[str, Grid], filling: Filling) -> Iterator[None]:
    options = {"scale": plot.limits(survey["depth"], clip=100), "cmap": "viridis"}
    movies = []
    for panel, name in zip(plot.panels(figure, 2, size=(8, 4.2)), ("Regularization", "Preconditioning"), strict=True):
        titles = [*(f"{name}, iteration {n}" for n in filling["early"]), "The answer that both approach"]
        frames = [_trimmed(survey, model) for model in (*filling[name], filling["filled"])]
        movies.append(plot.movie(panel, frames, titles, **options))
    for _ in zip(*movies, strict=True):
        yield


def _descends(A: Operator, depth: NDArray, models: list[NDArray]) -> None:
    """Conjugate directions from zero lower the objective, and leave a gradient that is orthogonal to the model."""
    objectives = []
    for model in models:
        residual, rough = np.nan_to_num(model - depth), A @ model
        objectives.append(np.sum(residual**2) + np.sum(rough**2))
        slope = np.sum(residual * model) + np.sum(rough**2)
        assert abs(slope) < 1e-3 * np.nansum(model * depth), "rescaling an early model would improve it"
    assert (np.diff(objectives) < 0).all(), f"the objective goes {objectives}"


def agrees_with_the_laplacian(survey: dict[str, Grid], filling: Filling) -> None:
    """The map solves equation 5.44, is near the fill of 5.43 and does not wrap. The movie's frames lead to it."""
    from scipy.ndimage import distance_transform_edt

    padded, model = _padded(survey, filling["margin"]), filling["filled"]
    A, misfit = filling["eps"] * _twice(filling["filter"], padded.shape), np.nan_to_num(padded - model)
    imbalance = np.std(A.H @ (A @ model) - misfit) / np.std(misfit)
    assert imbalance < 0.01, f"it should solve equation 5.44 too, but its goals are {imbalance:.1%} out of balance"
    assert filling["early"][0] == 1 and (np.diff(filling["early"]) > 0).all()
    for method in "Regularization", "Preconditioning":
        _descends(A, padded, [*filling[method], model])

    depth, filled = survey["depth"].values, _trimmed(survey, model).values
    seam = np.corrcoef(filled[:, 0], filled[:, -1])[0, 1]
    assert seam < 0.6, f"the east and west edges correlate at {seam:.2f}"
    empty, relief = np.isnan(depth), np.nanstd(depth)
    change = np.nanstd(filled - depth) / relief
    assert change < 0.06, f"the soundings have changed by {change:.3f} of the relief"
    gaps = empty & (distance_transform_edt(empty) <= 4)
    apart = np.std((filled - fill(depth))[gaps]) / relief
    assert apart < 0.2, f"near the swaths it is {apart:.2f} of the relief from the fill of equation 5.43"
    if "truth" in survey:
        error = np.std((filled - survey["truth"].values)[gaps]) / relief
        assert error < 0.4, f"near the swaths it is {error:.2f} of the relief from the truth"
