"""Holes filled in two stages, without and with added noise (section 7.7)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from giee import Grid, HelixConvolution, HelixDivision, estimate_pef, fill, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Grids = dict[str, Grid]


def punch(images: Grids, *, name: str, radii: tuple[float, float]) -> Grids:
    """Cut an ellipse from the middle of an image."""
    image = images[name]
    x, y = (index - size / 2 for index, size in zip(np.indices(image.shape), image.shape, strict=True))
    hole = np.hypot(x / radii[0], y / radii[1]) < 1
    return {"whole": image, "gapped": image.with_values(np.where(hole, np.nan, image.values))}


def restore(images: Grids, *, box: tuple[int, int], seed: int) -> Grids:
    """Learn the PEF A around the hole. With the known data held, fit 0 ≈ A d, and 0 ≈ A d − n (equation 7.36).

    The second is 0 ≈ A (d − u) with u = A⁻¹ n, so it is the first fit again, about a field of simulated data.
    """
    gapped = images["gapped"]
    pef = estimate_pef(gapped, box)
    error = HelixConvolution(pef, gapped.shape) @ np.nan_to_num(gapped.values)
    sigma = _rms(error[pef.outputs(~np.isnan(gapped.values))])  # equation 7.35
    u = HelixDivision(pef, gapped.shape) @ (sigma * np.random.default_rng(seed).standard_normal(gapped.shape))
    return {
        "least energy": fill(gapped, pef),
        "with noise": gapped.with_values(u + fill(gapped.values - u, pef)),
    }


def _draw(figure: Figure, images: Grids, restored: Grids, title: str) -> None:
    views = {
        title: images["whole"],
        "With a hole": images["gapped"],
        "Filled with least energy": restored["least energy"],
        "Filled with added noise": restored["with noise"],
    }
    scale = plot.limits(images["whole"])
    for panel, (name, grid) in zip(plot.panels(figure, 4, size=(11, 3.2)), views.items(), strict=True):
        plot.image(panel, grid, name, scale=scale, down=True, transpose=True)


def draw_herringbone(figure: Figure, images: Grids, restored: Grids) -> None:
    """The weave runs a little way into the hole, and only its most regular part reaches the middle. Added noise
    keeps up the contrast. Neither fill knows of the spines, where the slant should turn.
    """
    _draw(figure, images, restored, "Herringbone")


def draw_brick(figure: Figure, images: Grids, restored: Grids) -> None:
    """The joints and the shades of the bricks run on into the hole, but nothing tells them where to stop.
    With added noise the patch has the wall's contrast, and still no whole brick.
    """
    _draw(figure, images, restored, "Brick")


def draw_ridges(figure: Figure, images: Grids, restored: Grids) -> None:
    """The ridges enter the hole and soon blur, since one filter must allow for all of their directions at
    once. Added noise fills the middle with bumps of the right size and the wrong shape.
    """
    _draw(figure, images, restored, "Ridges")


def fades_without_noise(images: Grids, restored: Grids) -> None:
    from scipy.ndimage import distance_transform_edt

    truth, gapped = images["whole"].values, images["gapped"].values
    quiet, noisy = restored["least energy"].values, restored["with noise"].values
    inward = distance_transform_edt(np.isnan(gapped))
    hole, rim, middle = inward > 0, (inward > 0) & (inward <= 3), inward > inward.max() / 2

    assert all(np.allclose(each[~hole], truth[~hole]) for each in (quiet, noisy)), "known data have changed"
    assert np.corrcoef(quiet[rim], truth[rim])[0, 1] > 0.6, "the texture does not continue past the rim"
    assert _rms((quiet - truth)[hole]) < _rms((fill(gapped) - truth)[hole]), "a Laplacian fills it better"
    assert _rms(quiet[middle]) < 0.6 * _rms(truth), "without noise, the fill should fade"
    assert 0.7 < _rms(noisy[middle]) / _rms(truth) < 1.3, "with noise, it should keep the image's contrast"


def _rms(values: NDArray) -> float:
    return float(np.sqrt(np.mean(values**2)))
