"""Slices of a cube at constant time: maps of buried landscapes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from giee import Grid, plot
from giee.plot import COLORS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Slab = dict[str, Any]


def cut(survey: dict[str, Any], *, time: float, reach: int, line: int, distant: tuple[int, ...] = ()) -> Slab:
    """The slice nearest ``time``, among as many as ``reach`` others above and below it, and one vertical ``line``.

    For comparison there are the slices that lie ``distant`` samples lower, and the survey's truth if it has one.
    """
    cube = survey["cube"]
    middle = nearest(cube, 2, time)
    first = max(middle - reach, 0)
    return {
        "slices": cube[:, :, first : middle + reach + 1],
        "middle": middle - first,
        "line": line,
        "section": cube[line],
        "distant": [cube.values.take(middle + offset, axis=2, mode="clip") for offset in distant],
        "truth": survey.get("truth", {}),
    }


def nearest(grid: Grid, axis: int, place: float) -> int:
    places = grid.coordinates(axis)
    if not places[0] <= place <= places[-1]:
        raise ValueError(f"{grid.axes[axis].label} = {place} is not between {places[0]:g} and {places[-1]:g}")
    return int(np.abs(places - place).argmin())


def draw_rings(figure: Figure, slab: Slab) -> None:
    """A slice through a dome that salt has raised, at the upper right, and below it a vertical line through the same
    cube. Dashes mark where each cuts the other. The rings are upturned layers, cut across, and they widen as the movie
    sinks. A broader dome lies to the left. The book's slice also has rivers; this one has none, so see Figure 9.3 for
    those.
    """
    label(_map_and_line(figure, slab), "dome", (278, 22))


def draw_young_rivers(figure: Figure, slab: Slab) -> None:
    """Buried rivers, meandering past a salt dome at the upper right. Inside their bends lie traces of their earlier
    courses. Only shapes have meaning: one river is dark in places and light in others, as the slice meets different
    lobes of the wavelet. Slices are 6 ms apart, which in the Gulf of Mexico is some 7,000 years of sediment, and a few
    slices up or down these rivers are gone.
    """
    _map(figure, slab)


def draw_canyon(figure: Figure, slab: Slab) -> None:
    """Valleys that branch like a root toward the lower left. They feed a canyon, which cuts deeper than they do and so
    outlasts them in the movie. A fault runs south from the dome near x = 14.
    """
    panel = _map(figure, slab)
    label(panel, "tributaries", (3.2, 19.5), (5.4, 16.5))
    label(panel, "fault", (10.5, 6), (13.9, 6))


def draw_worms(figure: Figure, slab: Slab) -> None:
    """A layer broken into short curls, like worms. In the vertical line below they are a ragged band of small offsets.
    The book's worms end at a fault. These end at the dome, which has lifted the broken layer above the slice.
    """
    label(_map_and_line(figure, slab), "dome", (278, 30))


def draw_slump(figure: Figure, slab: Slab) -> None:
    """The scar of a slump, where the sea floor once slid away and left rubble to the south. It crosses the whole map as
    a hyperbola, a shape that seismologists expect on a time axis and not on a map. It cuts six layers, and moves south
    as the slices deepen.
    """
    _map(figure, slab)


def draw_pits(figure: Figure, slab: Slab) -> None:
    """Small round spots, scattered over the plain. On the vertical line below they are at most nicks in a layer. The
    book reads such dots as the sinkholes of karst, in a patch that drifts with depth. No such drift is shown here.

    [real] These spots are not known to be karst.
    [standin] These are hollows in one bed, filled with softer sediment.
    """
    label(_map_and_line(figure, slab), "spots", (85, 170), (44, 127))


def _map_and_line(figure: Figure, slab: Slab) -> Axes:
    top, bottom = plot.panels(figure, 1, 2, size=(7.6, 7.2), share=False, height_ratios=[192, 127])
    slices, middle, line = slab["slices"], slab["middle"], slab["line"]
    plot.image(top, slices[:, :, middle], _title(slices, middle), down=True).set_interpolation("spline16")
    plot.image(bottom, slab["section"], f"Line {line}", down=True, transpose=True).set_interpolation("spline16")
    top.axhline(line, color=COLORS[3], lw=0.6, ls="--")
    bottom.axhline(slices.coordinates(2)[middle], color=COLORS[3], lw=0.6, ls="--")
    return top


def _map(figure: Figure, slab: Slab) -> Axes:
    (panel,) = plot.panels(figure, size=(5.8, 6.8))
    slices, middle = slab["slices"], slab["middle"]
    plot.image(panel, slices[:, :, middle], _title(slices, middle)).set_interpolation("spline16")
    return panel


def label(panel: Axes, text: str, place: tuple[float, float], target: tuple[float, float] | None = None) -> None:
    box = {"boxstyle": "round,pad=0.25", "fc": "white", "ec": "none", "alpha": 0.85}
    arrow = {"arrowstyle": "-|>", "color": "C3", "lw": 1.4} if target else None
    panel.annotate(text, target or place, place, ha="center", va="center", bbox=box, arrowprops=arrow)


def play(figure: Figure, slab: Slab) -> Iterator[None]:
    """Each slice has its own scale, as a bed's mean amplitude would otherwise make the movie flash."""
    slices, middle = slab["slices"], slab["middle"]
    is_map = bool(slices.axes[0].unit)  # numbered lines run down the page, as in the figure
    (panel,) = plot.panels(figure, size=(4.2, 5) if is_map else (5.6, 3.5))
    levels = range(max(middle - 3, 0), slices.shape[2])
    frames = [slices[:, :, level] for level in levels]
    for frame, _ in zip(
        frames, plot.movie(panel, frames, [_title(slices, level) for level in levels], down=not is_map), strict=True
    ):
        panel.images[0].set_clim(plot.limits(frame))
        yield


def _title(slices: Grid, level: int) -> str:
    time = slices.coordinates(2)[level]
    return f"Slice at t = {time:.3f} s" if slices.axes[2].unit else f"Slice {time:g}"
