"""SeaBeam's empty bins, filled by preconditioning (section 5.8)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from giee import Diagonal, Grid, HelixConvolution, HelixFilter, fill, helix_derivative, plot, preconditioned_fill, solve

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Filling = dict[str, Any]


def fill_bins(survey: dict[str, Grid], *, coefficients: int, eps: float, niter: int, early: Sequence[int]) -> Filling:
    """Fit 0 ≈ K A⁻¹ p − m and 0 ≈ ε p (equation 5.45). A is the helix derivative twice, a causal Laplacian.

    For the movie it keeps the ``early`` iterations, and those of the same goals unpreconditioned (equation 5.44).
    """
    depth, H = survey["depth"], helix_derivative(coefficients)
    K, A = Diagonal(np.isfinite(depth.values)), _twice(H, depth)
    return {
        "filled": preconditioned_fill(depth, H, divisions=2, eps=eps, niter=niter),
        "Preconditioning": [preconditioned_fill(depth, H, divisions=2, eps=eps, niter=n) for n in early],
        "Regularization": [
            depth.with_values(solve(K, np.nan_to_num(depth.values), n, regularizer=A, eps=eps).model) for n in early
        ],
        "early": np.array(early),
        "filter": H,
        "eps": eps,
    }


def _twice(H: HelixFilter, depth: Grid) -> Any:
    return HelixConvolution(H, depth.shape) @ HelixConvolution(H, depth.shape)


def draw(figure: Figure, survey: dict[str, Grid], filling: Filling) -> None:
    """Swaths of soundings across a spreading ridge, before and after the empty bins are filled with a Laplacian,
    by preconditioning. Narrow gaps close well. The Laplacian knows nothing of the grain of the sea floor, so in
    wide ones the ridges blur, and a slope at the edge of a swath swells into a hill or a hollow.
    """
    left, right = plot.panels(figure, 2, size=(9.5, 4.6))
    scale = plot.limits(survey["depth"])
    plot.image(left, survey["depth"], "Binned", scale=scale, cmap="viridis")
    plot.colorbar(plot.image(right, filling["filled"], "Filled with a Laplacian", scale=scale, cmap="viridis"))


def play(figure: Figure, survey: dict[str, Grid], filling: Filling) -> Iterator[None]:
    options = {"scale": plot.limits(survey["depth"]), "cmap": "viridis"}
    movies = []
    for panel, name in zip(plot.panels(figure, 2, size=(8, 4.2)), ("Regularization", "Preconditioning"), strict=True):
        titles = [*(f"{name}, iteration {n}" for n in filling["early"]), "The answer that both approach"]
        movies.append(plot.movie(panel, [*filling[name], filling["filled"]], titles, **options))
    for _ in zip(*movies, strict=True):
        yield


def agrees_with_the_laplacian(survey: dict[str, Grid], filling: Filling) -> None:
    from scipy.ndimage import distance_transform_edt

    depth, filled = survey["depth"].values, filling["filled"]
    A, misfit = _twice(filling["filter"], filled), np.nan_to_num(depth - filled.values)
    imbalance = np.std(filling["eps"] ** 2 * (A.H @ (A @ filled)) - misfit) / np.std(misfit)
    assert imbalance < 0.01, f"it should solve equation 5.44 too, but its goals are {imbalance:.1%} out of balance"
    empty, relief = np.isnan(depth), np.nanstd(depth)
    change = np.nanstd(filled.values - depth) / relief
    assert change < 0.06, f"the soundings have changed by {change:.3f} of the relief"
    gaps = empty & (distance_transform_edt(empty) <= 4)
    apart = np.std((filled.values - fill(depth))[gaps]) / relief
    assert apart < 0.2, f"near the swaths it is {apart:.2f} of the relief from the fill of equation 5.43"
    if "truth" in survey:
        error = np.std((filled.values - survey["truth"].values)[gaps]) / relief
        assert error < 0.4, f"near the swaths it is {error:.2f} of the relief from the truth"
