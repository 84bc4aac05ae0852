"""The Galilee fits, seen in model space."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from book.ch6_noise.galilee import Lake, Survey
from data.galilee import true_depth
from giee import BoxSmoothing, Grid, Laplacian, plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

CLIP = 0.25  # metres, in the pictures of p
# Features that the real lake and its stand-in both have: the point, and where its label goes.
FEATURES = {
    "AS": ((205.2, 238.45), (200.5, 237)),
    "R": ((203.5, 249.5), (199.3, 253.5)),
    "T": ((207.0, 251.0), (211.5, 254)),
    "O": ((212.2, 248.7), (211.8, 244.5)),
}
PENALTIES = ("Least squares", "Hyperbolic penalty")
SURFACES = ("Without a water level", "With the water level modelled")


def cut_transects(squares: Lake, robust: Lake, *, spacing: float) -> dict[str, Grid]:
    """Every row that is ``spacing`` km from the last, within the surveyed area."""
    step = round(spacing / robust["depth"].axes[0].step)
    near = BoxSmoothing(robust["fold"].shape, 5) @ robust["fold"] > 1e-6
    return {
        title: lake["depth"].with_values(np.where(near, lake["depth"].values, np.nan))[::step]
        for title, lake in zip(PENALTIES, (squares, robust), strict=True)
    }


def draw_transects(figure: Figure, transects: dict[str, Grid]) -> None:
    """The fitted floor of the lake along east-west lines half a kilometre apart, coloured by how far north they
    lie. Least squares honours every wild sounding with a glitch. The hyperbolic penalty lets the neighbours
    outvote it.
    """
    from matplotlib.collections import LineCollection

    panels = plot.panels(figure, 1, 2, size=(9, 7))
    for panel, (title, grid) in zip(panels, transects.items(), strict=True):
        rows = [np.column_stack([grid.coordinates(1), row]) for row in grid.values]
        lines = panel.add_collection(LineCollection(rows, array=grid.coordinates(0), cmap="viridis", lw=0.7))
        panel.set(title=title, xlim=(198, 213), ylim=(48, 0), xlabel="x (km)", ylabel="depth (m)")
    figure.colorbar(lines, ax=panels, label="y (km)", aspect=40)


def _images(figure: Figure, lakes: list[Lake], titles: tuple[str, ...]) -> list[Axes]:
    panels = plot.panels(figure, len(lakes), size=(1.2 + 4.4 * len(lakes), 6.9))
    for panel, lake, title in zip(panels, lakes, titles, strict=True):
        picture = plot.image(panel, lake["image"], title, scale=(-CLIP, CLIP))
    plot.colorbar(picture)
    return panels


def _blink(figure: Figure, lakes: list[Lake], titles: tuple[str, ...]) -> Iterator[None]:
    (panel,) = plot.panels(figure, size=(6, 8.2))
    yield from plot.movie(panel, [lake["image"] for lake in lakes], titles, scale=(-CLIP, CLIP))


def draw_penalties(figure: Figure, squares: Lake, robust: Lake, survey: Survey) -> None:
    """The roughened floor p. The hyperbolic penalty removes the isolated bursts inside the lake. That leaves a
    clearer view of a drowned shore (AS) and a long, narrow feature (R), but also of the ship's tracks (T).
    A stray sounding on land (O) has no neighbour to outvote it, and spreads out like the preconditioner's response.
    """
    panel = _images(figure, [squares, robust], PENALTIES)[1]
    for label, (point, place) in FEATURES.items():
        arrow = {"arrowstyle": "->", "color": "#ffb000", "lw": 1.3}
        panel.annotate(label, point, place, color="#ffb000", weight="bold", size=11, arrowprops=arrow)


def blink_penalties(figure: Figure, squares: Lake, robust: Lake, survey: Survey) -> Iterator[None]:
    yield from _blink(figure, [squares, robust], PENALTIES)


def draw_slopes(figure: Figure, slopes: Lake, robust: Lake, survey: Survey) -> None:
    """A remedy that was given up. Fitting only the change in depth from one sounding to the next ignores the
    level of the water, and the tracks fade. But the difference makes two spikes of each one, and a new spike
    of each jump to another track, and least squares spreads them all over the image, whose
    scale is four times as wide as the last one's.
    """
    (panel,) = plot.panels(figure, size=(5.6, 6.9))
    title = "Fitted to differences along the track"
    plot.colorbar(plot.image(panel, slopes["image"], title, scale=(-4 * CLIP, 4 * CLIP)))


def draw_tracks(figure: Figure, robust: Lake, surface: Lake, survey: Survey) -> None:
    """The ship's tracks are there because the level of the water changed during the survey. When that level is
    fitted too, as a slow function of the sounding's number, the tracks leave the image and the floor stays.
    The second fit starts from the first.
    """
    _images(figure, [robust, surface], SURFACES)


def blink_tracks(figure: Figure, robust: Lake, surface: Lake, survey: Survey) -> Iterator[None]:
    yield from _blink(figure, [robust, surface], SURFACES)


def _back_projection(panel: Axes, lake: Lake, name: str, title: str) -> None:
    scale = plot.limits(lake[name].values[lake["fold"] > 0], clip=96, signed=True)
    plot.colorbar(plot.image(panel, lake[name], title, scale=scale))


def draw_residual(figure: Figure, robust: Lake, survey: Survey) -> None:
    """What the robust fit leaves unexplained, carried back onto the map. It is greatest along the shore, and
    greater in the north than in the south. Dark specks are soundings deeper than the fitted floor.
    """
    _back_projection(plot.panels(figure, size=(5.6, 6.9))[0], robust, "residual map", "Residual")


def draw_leftovers(figure: Figure, surface: Lake, survey: Survey) -> None:
    """The residual and the water level, carried back onto the map. With the level modelled, the residual is
    speckle, strongest along the shore and in the north. The level shows the tracks that it has taken from the
    image, and the stages of the survey, but not the shape of the basin.
    """
    left, right = plot.panels(figure, 2, size=(10.8, 6.9))
    _back_projection(left, surface, "residual map", "Residual")
    _back_projection(right, surface, "surface map", "Water level")


def transects_lose_glitches(transects: dict[str, Grid]) -> None:
    plain, robust = (np.abs(np.diff(grid.values, 2)) for grid in transects.values())
    offshore = transects[PENALTIES[1]].values[:, 1:-1] > 22
    counts = [int((kinks[offshore] > 1).sum()) for kinks in (plain, robust)]
    assert counts[1] < 0.6 * counts[0], f"kinks of more than 1 m: {counts}"


def loses_spikes(squares: Lake, robust: Lake, survey: Survey) -> None:
    counts = [_bursts(lake, robust) for lake in (squares, robust)]
    assert counts[1] < 0.4 * counts[0], f"bursts: {counts}"
    if "truth" in survey:
        worst = [np.percentile(np.abs(_error(lake, survey)), 99.9) for lake in (squares, robust)]
        assert worst[1] < 0.7 * worst[0], f"the worst errors are {worst} m"


def trades_tracks_for_glitches(slopes: Lake, robust: Lake, survey: Survey) -> None:
    assert _bursts(slopes, robust) > 3 * _bursts(robust, robust) + 100, "there should be many more glitches"
    assert _stripes(slopes["image"], robust) < 0.25 * _stripes(robust["image"], robust), "the tracks should fade"


def loses_tracks(robust: Lake, surface: Lake, survey: Survey) -> None:
    before, after = _stripes(robust["image"], robust), _stripes(surface["image"], robust)
    assert after < 0.25 * before, f"the power of the stripes goes from {before:.2g} to {after:.2g}"
    assert np.median(np.abs(surface["depth"].values - robust["depth"].values)[_offshore(robust)]) < 0.15
    if "truth" in survey:
        errors = [_error(lake, survey).std() for lake in (robust, surface)]
        assert errors[1] < 0.7 * errors[0], f"the error goes from {errors[0]:.3f} m to {errors[1]:.3f} m"


def is_noisier_north_and_inshore(lake: Lake, survey: Survey) -> None:
    residual, y, depth = lake["residual"], survey["xy"][:, 1], survey["depth"]
    assert np.abs(residual[depth < 12]).mean() > 1.3 * np.abs(residual[depth > 20]).mean(), "the shore is not noisier"
    # Differences leave out the mismatch of water levels where tracks cross, which is the same everywhere.
    noise = np.abs(np.diff(residual, prepend=0))
    assert noise[(y > 245) & (depth > 20)].mean() > 1.3 * noise[(y < 245) & (depth > 20)].mean(), "nor is the north"


def surface_takes_the_tracks(lake: Lake, survey: Survey) -> None:
    is_noisier_north_and_inshore(lake, survey)
    assert _stripes(lake["surface map"], lake) > 4 * _stripes(lake["residual map"], lake)
    assert abs(np.corrcoef(lake["surface"], survey["depth"])[0, 1]) < 0.2, "the level mimics the basin"


def _offshore(lake: Lake) -> NDArray:
    return (lake["depth"].values > 20) & (BoxSmoothing(lake["fold"].shape, 9) @ lake["fold"] > 1)


def _bursts(lake: Lake, reference: Lake) -> int:
    return int((np.abs(Laplacian(lake["p"].shape) @ lake["depth"])[_offshore(reference)] > 2).sum())


def _stripes(grid: Grid, reference: Lake) -> float:
    """The power of ridges along rows and columns: curvature across them that is still there 10 cells on.

    Speckle is not, and so adds nothing.
    """
    ridges = [np.gradient(np.gradient(grid.values, axis=k), axis=k) for k in (0, 1)]
    return sum(abs(np.median((r * np.roll(r, 10, 1 - k))[_offshore(reference)])) for k, r in enumerate(ridges))


def _error(lake: Lake, survey: Survey) -> NDArray:
    """In a rectangle of open water."""
    error = lake["depth"].with_values(lake["depth"].values - true_depth(survey, lake["depth"].mesh))
    x, y = error.coordinates(1), error.coordinates(0)
    return error.values[np.ix_((y > 242) & (y < 251), (x > 203) & (x < 208.5))]
