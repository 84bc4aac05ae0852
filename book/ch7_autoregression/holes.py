"""Holes filled in two stages, without and with added noise (section 7.7)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from book.ch7_autoregression.measures import agree, correlation, filtered, has_least_energy, inward, rms
from giee import Axis, Grid, estimate_pef, fill, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Grids = dict[str, Grid]
FRAMES = 8


def punch(
    images: Grids,
    *,
    name: str,
    radii: tuple[float, float],
    center: tuple[int, int] | None = None,
    stop: int | None = None,
) -> Grids:
    """Cut an ellipse from an image, by default from its middle. The last axis is kept as far as ``stop``."""
    image = images[name][:, :stop]
    middle = np.divide(image.shape, 2) if center is None else center
    x, y = (index - at for index, at in zip(np.indices(image.shape), middle, strict=True))
    hole = np.hypot(x / radii[0], y / radii[1]) < 1
    return {"whole": image, "gapped": image.with_values(np.where(hole, np.nan, image.values))}


def restore(images: Grids, *, box: tuple[int, int], seed: int) -> dict[str, Any]:
    """Learn the PEF A around the hole. With the known data held, fit 0 ≈ A d, and 0 ≈ A d − n (equation 7.36).

    Two draws of the noise make a movie's worth: n₁ cos θ + n₂ sin θ is as good a draw, and the fill is linear in it.
    """
    gapped = images["gapped"]
    pef = estimate_pef(gapped, box)
    quiet, first, second = (fill(gapped, pef, seed=draw) for draw in (None, seed, seed + 1))

    near = _surroundings(np.isnan(gapped.values))
    mean, angles = quiet.values[near], 2 * np.pi / FRAMES * np.arange(FRAMES)[:, None, None]
    frames = mean + np.cos(angles) * (first.values[near] - mean) + np.sin(angles) * (second.values[near] - mean)
    draws = Grid(frames, (Axis(), *quiet[near].axes))
    return {"pef": pef, "least energy": quiet, "with noise": first, "draws": draws}


def _surroundings(hole: NDArray) -> tuple[slice, ...]:
    """A window twice as wide as the hole."""
    return tuple(slice(max(at.min() - np.ptp(at) // 2, 0), at.max() + np.ptp(at) // 2) for at in np.nonzero(hole))


def _draw(
    figure: Figure,
    images: Grids,
    restored: dict[str, Any],
    title: str,
    rows: int = 1,
    size: tuple[float, float] = (11, 3.2),
) -> None:
    views = {
        title: images["whole"],
        "With a hole": images["gapped"],
        "Filled with least energy": restored["least energy"],
        "Filled with added noise": restored["with noise"],
    }
    scale = plot.limits(images["whole"])
    for panel, (name, grid) in zip(plot.panels(figure, 4 // rows, rows, size=size), views.items(), strict=True):
        plot.image(panel, grid, name, scale=scale, down=True, transpose=True)


def play(figure: Figure, images: Grids, restored: dict[str, Any]) -> Iterator[None]:
    (panel,) = plot.panels(figure, size=(4.2, 3.6))
    frames = [restored["draws"][frame] for frame in range(FRAMES)]
    titles = ["Fills from different noise"] * FRAMES
    yield from plot.movie(panel, frames, titles, scale=plot.limits(images["whole"]), down=True, transpose=True)


def draw_herringbone(figure: Figure, images: Grids, restored: dict[str, Any]) -> None:
    """The weave runs a little way into the hole, and only its most regular part reaches the middle. Added noise
    keeps up the contrast. Neither fill knows of the spines, where the slant should turn.
    """
    _draw(figure, images, restored, "Herringbone")


def draw_brick(figure: Figure, images: Grids, restored: dict[str, Any]) -> None:
    """The joints and the shades of the bricks run on into the hole, but nothing tells them where to stop.
    With added noise the patch has the wall's contrast, and still no whole brick.
    """
    _draw(figure, images, restored, "Brick")


def draw_ridges(figure: Figure, images: Grids, restored: dict[str, Any]) -> None:
    """The ridges enter the hole and soon blur, since one filter must allow for all of their directions at
    once. Added noise fills the middle with bumps of the right size and the wrong shape.
    """
    _draw(figure, images, restored, "Ridges")


def draw_section(figure: Figure, images: Grids, restored: dict[str, Any]) -> None:
    """The layers cross the hole, so that migration would find no edges there to diffract. The quiet fill is smoother
    than its surroundings, as it holds only the most predictable frequencies and dips. Added noise supplies the rest.
    The book uses the section of Figure 7.9 again; this is another.
    """
    _draw(figure, images, restored, "The top of the section", rows=2, size=(8.5, 7))


def draw_channels(figure: Figure, images: Grids, restored: dict[str, Any]) -> None:
    """Winding bands are not stationary, so no PEF can follow one far. The quiet fill, which is the mean of all the
    random ones, lets them fade. The noisy fill has about the right contrast and grain, and no band.

    [real] The book's bands are buried rivers. This slice has none: its bands are tilted and faulted layers, cut across
    on the flank of a dome.
    [standin] The bands imitate buried rivers, as in the book.
    """
    _draw(figure, images, restored, "Time slice", rows=2, size=(7.4, 7.6))


def fits_both_goals(images: Grids, restored: dict[str, Any]) -> None:
    """Every fill keeps the known data. The quiet one has the least prediction error, and is the mean of the draws. The
    error of each noisy one is as strong in the hole as around it.
    """
    gapped, pef, hole = images["gapped"].values, restored["pef"], np.isnan(images["gapped"].values)
    assert agree(gapped, images["whole"], 1e-6), "the image has changed around the hole"
    has_least_energy(restored["least energy"], gapped, pef)
    near, draws = _surroundings(hole), restored["draws"].values
    assert agree(restored["with noise"], gapped, 1e-6) and agree(draws, gapped[near], 1e-6), "known data have changed"
    assert agree(draws.mean(axis=0), restored["least energy"].values[near]), "the quiet fill is not the draws' mean"
    around = rms(filtered(gapped, pef))
    for noisy in restored["with noise"].values[near], draws[2]:
        ratio = rms(filtered(noisy, pef)[inward(gapped)[near] > 5]) / around
        assert 0.8 < ratio < 1.25, f"the prediction error in the hole is {ratio:.2f} of that around it"


def is_the_predictable_part(images: Grids, restored: dict[str, Any]) -> None:
    """The quiet fill matches the withheld layers, but lacks their detail. The noise supplies as much."""
    fits_both_goals(images, restored)
    truth, quiet, noisy = images["whole"].values, restored["least energy"].values, restored["with noise"].values
    hole = np.isnan(images["gapped"].values)
    assert rms((quiet - truth)[hole]) < 0.75 * rms(truth[hole]), "the layers do not cross the hole"
    real, faded, rough = (rms(np.diff(each, axis=0, prepend=0)[hole]) for each in (truth, quiet, noisy))
    assert faded < 0.6 * real, "the quiet fill should lack what changes from trace to trace"
    assert 0.6 < rough / real < 1.4, "the noise should restore it"


def loses_the_channels(images: Grids, restored: dict[str, Any]) -> None:
    """Neither fill matches the withheld bands more than ten traces in."""
    fades_without_noise(images, restored)
    truth, middle = images["whole"].values, inward(images["gapped"].values) > 10
    for name in "least energy", "with noise":
        assert correlation(restored[name].values[middle], truth[middle]) < 0.4, f"{name}: they do continue"


def fades_without_noise(images: Grids, restored: dict[str, Any]) -> None:
    """The quiet fill matches the withheld texture at the rim, beats a Laplacian, and fades. The noisy one does not
    fade.
    """
    fits_both_goals(images, restored)
    truth, gapped = images["whole"].values, images["gapped"].values
    quiet, noisy = restored["least energy"].values, restored["with noise"].values
    depth = inward(gapped)
    hole, rim, middle = depth > 0, (depth > 0) & (depth <= 3), depth > depth.max() / 2

    assert correlation(quiet[rim], truth[rim]) > 0.6, "the texture does not continue past the rim"
    assert rms((quiet - truth)[hole]) < rms((fill(gapped) - truth)[hole]), "a Laplacian fills it better"
    assert rms(quiet[middle]) < 0.6 * rms(truth), "without noise, the fill should fade"
    contrast = rms(noisy[depth > 3]) / rms(truth)
    assert 0.7 < contrast < 1.3, f"with noise, the fill has {contrast:.2f} of the image's contrast"
