"""Kirchhoff migration as the first iteration of least squares (section 2.2)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.linalg import norm
from numpy.typing import NDArray

import giee
from book.migration import problems
from book.migration.patterns import section
from book.migration.problems import Problem, Records, error
from giee import Grid, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GAIN = 3


def migrate(problem: Problem, records: Records, *, floor: float, niter: int) -> dict[str, Any]:
    """F* d and K F* d, for F = C B, each times the number that fits the data best; and CGLS preconditioned by K.

    1 / K is the diagonal of F* F, plus ``floor`` times its peak so that the fringe is not divided by nearly zero.
    """
    F, data, diagonal = problems.modelling(problem), records["noisy convolved"], records["convolved norms"] ** 2
    K, adjoint = 1 / (diagonal + floor * diagonal.max()), F.H @ data

    def scaled(model: NDArray) -> NDArray:
        predicted = F @ model
        return model * np.vdot(predicted, data) / np.vdot(predicted, predicted)

    fits = list(giee.iterate(F, data, niter, method="cgls", preconditioner=giee.Diagonal(K**0.5)))
    models = {
        "adjoint": scaled(adjoint),
        "kirchhoff": scaled(K * adjoint),
        "first": fits[0].model,
        "last": fits[-1].model,
    }
    return {
        "truth": problem["reflectivity"],
        "K": K,
        "niter": niter,
        "images": {name: problems.lit(model, problem, records) for name, model in models.items()},
        "misfits": {name: norm(F @ model - data) / norm(data) for name, model in models.items()},
        "migrated": adjoint / norm(data) ** 2,
    }


def draw(figure: Figure, found: dict[str, Any]) -> None:
    """Problem 1, with the pulse and 5% noise. The adjoint puts the beds in their places, but they fade with depth and
    carry the pulse's side lobes, and wide angles stretch the shallowest. Kirchhoff migration divides it by the diagonal
    of the normal equations, which brings up the deeper beds and leaves the lobes. It is exactly the first iteration of
    preconditioned CGLS, and further iterations sharpen it. Both one-step images are scaled to fit the data best, which
    leaves them faint, so they are drawn with a gain of 3. We add 1% of its peak to the diagonal, as section 5.1 does.
    The report gives the formula and draws no image.
    """
    panels = plot.panels(figure, 2, 2, size=(9.5, 7))
    titles = {
        "adjoint": "The adjoint, (C B)* d",
        "kirchhoff": "Kirchhoff migration, K (C B)* d",
        "last": f"Iterative migration, {found['niter']} iterations",
    }
    pictures = [section(panels[0], found["truth"], "True reflectivity")]
    for panel, (name, title) in zip(panels[1:], titles.items(), strict=True):
        image = found["images"][name]
        scores = f"misfit {found['misfits'][name]:.2f}, error {error(image, found['truth']):.2f}"
        if name != "last":
            image, title = image.with_values(GAIN * image.values), f"{title}, × {GAIN}"
        pictures.append(section(panel, image, f"{title}\n{scores}"))
    for picture in pictures[1::2]:
        plot.colorbar(picture)


def is_one_iteration(found: dict[str, Any]) -> None:
    """Kirchhoff's image is K times the adjoint, and is the solver's first iterate. Each image r leaves a residual that
    is orthogonal to F r, so its squared misfit is 1 − r · F* d / ‖d‖². Each is nearer the truth than the last.
    """
    truth, images = found["truth"], found["images"]
    r = {name: np.nan_to_num(image.values) for name, image in images.items()}
    weighted = found["K"] * r["adjoint"]
    assert np.allclose(r["kirchhoff"], r["first"])
    assert np.allclose(r["kirchhoff"] / norm(r["kirchhoff"]), weighted / norm(weighted))
    for name, model in r.items():
        assert np.isclose(found["misfits"][name] ** 2, 1 - np.vdot(model, found["migrated"]))
    adjoint, kirchhoff, last = (error(images[name], truth) for name in ("adjoint", "kirchhoff", "last"))
    assert last < 0.8 * kirchhoff and kirchhoff < adjoint < 1
    assert _deep_share(images["kirchhoff"]) > 2 * _deep_share(images["adjoint"])
    assert np.corrcoef(r["kirchhoff"].ravel(), truth.values.ravel())[0, 1] > 0.5, "the beds should be in their places"


def _deep_share(image: Grid) -> float:
    energy = np.nan_to_num(image.values) ** 2
    return float(energy[:, image.shape[1] // 2 :].sum() / energy.sum())
