"""The Galilee fits, seen in model space."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from book.ch6_noise.galilee import Lake, Survey
from giee import BoxSmoothing, Grid, plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage

# The pictures of p are grey in proportion to it up to LINEAR metres, and to its logarithm from there to CLIP.
LINEAR, CLIP = 0.1, 2.0
# Features that the real lake and its stand-in both have: the point, and where its label goes.
FEATURES = {
    "AS": ((205.2, 238.45), (200.5, 237)),
    "R": ((203.5, 249.5), (199.3, 253.5)),
    "T": ((207.0, 251.0), (211.5, 254)),
}
OUTLIER = (212.2, 249.0), (211.8, 244.5)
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


def draw_transects(figure: Figure, transects: dict[str, Grid], survey: Survey) -> None:
    """The fitted floor of the lake along east-west lines half a kilometre apart, coloured by how far north they
    lie. Least squares honours every wild sounding with a glitch. The hyperbolic penalty lets the neighbours
    outvote it. Unlike the book, we leave out the land, where the fit only carries on from the shore.
    """
    from matplotlib.collections import LineCollection

    panels = plot.panels(figure, 1, 2, size=(9, 7))
    for panel, (title, grid) in zip(panels, transects.items(), strict=True):
        rows = [np.column_stack([grid.coordinates(1), row]) for row in grid.values]
        lines = panel.add_collection(LineCollection(rows, array=grid.coordinates(0), cmap="viridis", lw=0.7))
        panel.set(title=title, xlim=(198, 213), ylim=(48, 0), xlabel="x (km)", ylabel="depth (m)")
    figure.colorbar(lines, ax=panels, label="y (km)", aspect=40)


def _compress(picture: AxesImage) -> AxesImage:
    """One grey scale for the faint tracks of the open lake and the steep steps of its shore."""
    from matplotlib.colors import AsinhNorm

    picture.set_norm(AsinhNorm(LINEAR, -CLIP, CLIP))
    return picture


def _images(figure: Figure, lakes: list[Lake], titles: tuple[str, ...]) -> list[Axes]:
    panels = plot.panels(figure, len(lakes), size=(1.2 + 4.4 * len(lakes), 6.9))
    for panel, lake, title in zip(panels, lakes, titles, strict=True):
        picture = _compress(plot.image(panel, lake["image"], title, scale=(-CLIP, CLIP)))
    plot.colorbar(picture, ticks=[-2, -1, -0.3, -0.1, 0, 0.1, 0.3, 1, 2], format="{x:g}").minorticks_off()
    return panels


def _blink(figure: Figure, lakes: list[Lake], titles: tuple[str, ...]) -> Iterator[None]:
    (panel,) = plot.panels(figure, size=(6, 8.2))
    for _ in plot.movie(panel, [lake["image"] for lake in lakes], titles, scale=(-CLIP, CLIP)):
        _compress(panel.images[0])
        yield


def draw_penalties(figure: Figure, squares: Lake, robust: Lake, survey: Survey) -> None:
    """The roughened floor p, on a grey scale that is logarithmic beyond 0.1 m, so that the steep shores show too.
    The hyperbolic penalty removes the isolated bursts inside the lake. That leaves a clearer view of a drowned
    shore (AS) and a long, narrow feature (R), but also of the ship's tracks (T). A stray sounding on land (O) spreads
    out like the preconditioner's response. Least squares has had 30 iterations, and the robust fit the book's 50.

    [real] These strays come in runs, and no neighbour outvotes them, so some survive on the right.
    [standin] These strays come singly, and pull too weakly on the robust fit to leave more than specks.
    """
    left, right = _images(figure, [squares, robust], PENALTIES)
    arrow = {"arrowstyle": "->", "color": "#ffb000", "lw": 1.3}
    for panel, features in (left, {"O": OUTLIER}), (right, FEATURES):
        for label, (point, place) in features.items():
            panel.annotate(label, point, place, color="#ffb000", weight="bold", size=11, arrowprops=arrow)


def blink_penalties(figure: Figure, squares: Lake, robust: Lake, survey: Survey) -> Iterator[None]:
    yield from _blink(figure, [squares, robust], PENALTIES)


def draw_slopes(figure: Figure, slopes: Lake, robust: Lake, survey: Survey) -> None:
    """A remedy that was given up, on the grey scale of figure 6.8. Fitting only the change in depth from one sounding
    to the next ignores the level of the water, and the tracks fade. But the difference makes two spikes of each one,
    and a new spike of each jump to another track, and least squares leaves them all over the image. Differences also
    say little of the basin's broad shape: after these 15 iterations the floor is still out by metres.
    """
    _images(figure, [slopes], ("Fitted to differences along the track",))


def draw_tracks(figure: Figure, robust: Lake, surface: Lake, survey: Survey) -> None:
    """The ship's tracks are there because the level of the water changed during the survey. When that level is
    fitted too, as a slow function of the sounding's number, the tracks leave the image and the floor stays.
    The second fit starts from the first. The grey scale is that of figure 6.8.
    """
    _images(figure, [robust, surface], SURFACES)


def blink_tracks(figure: Figure, robust: Lake, surface: Lake, survey: Survey) -> Iterator[None]:
    yield from _blink(figure, [robust, surface], SURFACES)


def _back_projection(panel: Axes, lake: Lake, name: str, title: str) -> None:
    """White is water that is deeper than the floor accounts for: a negative residual, or a high level."""
    scale = plot.limits(lake[name].values[lake["fold"] > 0], clip=98, signed=True)
    plot.colorbar(
        plot.image(panel, lake[name], title, scale=scale, cmap="gray_r" if name == "residual map" else "gray")
    )


def draw_residual(figure: Figure, robust: Lake, survey: Survey) -> None:
    """What the robust fit leaves unexplained, carried back onto the map. White specks are soundings deeper than the
    fitted floor. We have added 15 iterations without the preconditioner to the book's 50, which by themselves leave
    rings along the shore.

    [real] The residual is large on the shore, and greater in the north than in the south. In the deep water of the
    north it makes short white streaks, from east to west.
    [standin] White specks gather in the deep water of the north, where we made some echoes late. The chequered patches
    are where tracks cross that were sailed at different levels of the water.
    """
    _back_projection(plot.panels(figure, size=(5.6, 6.9))[0], robust, "residual map", "Residual")


def draw_leftovers(figure: Figure, surface: Lake, survey: Survey) -> None:
    """The residual and the water level, carried back onto the map, after 15 more iterations as in figure 6.10. With the
    level modelled, the residual is speckle, strongest along the shore and in the north, where white marks soundings
    deeper than the fit. The level, white where it is high, shows the tracks that it has taken from the image, and the
    stages of the survey, but not the shape of the basin.
    """
    left, right = plot.panels(figure, 2, size=(10.8, 6.9))
    _back_projection(left, surface, "residual map", "Residual")
    _back_projection(right, surface, "surface map", "Water level")
