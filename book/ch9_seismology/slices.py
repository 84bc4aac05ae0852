"""Slices of the cube at constant time: maps of buried landscapes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from giee import Grid, plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Slab = dict[str, Any]


def cut(gulf: dict[str, Any], *, time: float, reach: int) -> Slab:
    """The slice nearest ``time``, among as many as ``reach`` others above and below it."""
    cube = gulf["cube"]
    middle = nearest(cube, 2, time)
    first = max(middle - reach, 0)
    return {"slices": cube[:, :, first : middle + reach + 1], "middle": middle - first, "truth": gulf["truth"]}


def nearest(grid: Grid, axis: int, place: float) -> int:
    places = grid.coordinates(axis)
    if not places[0] <= place <= places[-1]:
        raise ValueError(f"{grid.axes[axis].label} = {place} is not between {places[0]:g} and {places[-1]:g}")
    return int(np.abs(places - place).argmin())


def draw_rivers(figure: Figure, slab: Slab) -> None:
    """Buried rivers, meandering past the salt dome at the upper right. The rings around the dome are its upturned
    layers, cut across. Only shapes have meaning here: whether a river is dark or light depends on where the slice
    meets the wavelet, as the movie shows by sinking through the slices nearby.
    """
    label(_map(figure, slab), "salt", (17.8, 24.3))


def draw_young_rivers(figure: Figure, slab: Slab) -> None:
    """Other rivers, half a second higher and so much younger. Inside their bends lie traces of their earlier
    courses. Slices are 6 ms apart, which in the Gulf of Mexico is some 7,000 years of sediment, and a few
    slices up or down these rivers are gone.
    """
    _map(figure, slab)


def draw_canyon(figure: Figure, slab: Slab) -> None:
    """Streams that branch like a root toward the lower left. They feed a canyon, which cuts deeper than they do and
    so outlasts them in the movie. A fault runs south from the dome near x = 14.
    """
    panel = _map(figure, slab)
    label(panel, "tributaries", (3.2, 19.5), (5.4, 16.5))
    label(panel, "fault", (10.5, 6), (13.9, 6))


def draw_worms(figure: Figure, slab: Slab) -> None:
    """A layer broken into winding ridges, like worms. It lies only to the east of the fault. The book leaves
    its cause open, and this imitation has none.
    """
    label(_map(figure, slab), "fault", (10.5, 6), (13.9, 6))


def draw_slump(figure: Figure, slab: Slab) -> None:
    """The scar of a slump, where the sea floor once slid away. It crosses the whole map as a hyperbola, a shape that
    seismologists expect on a time axis and not on a map. It lasts for about six slices, and moves south as they deepen.
    """
    _map(figure, slab)


def draw_karst(figure: Figure, slab: Slab) -> None:
    """A speckled patch about 6 kft across: karst, or limestone made rugged by water, whose round dots are
    sinkholes. In deeper slices the patch lies farther to the south-east, as if it had followed a changing sea level.
    """
    label(_map(figure, slab), "karst", (4, 12.5), (4, 9.3))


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
    (panel,) = plot.panels(figure, size=(4.2, 5))
    slices, middle = slab["slices"], slab["middle"]
    levels = range(max(middle - 3, 0), slices.shape[2])
    frames = [slices[:, :, level] for level in levels]
    for frame, _ in zip(frames, plot.movie(panel, frames, [_title(slices, level) for level in levels]), strict=True):
        panel.images[0].set_clim(plot.limits(frame))
        yield


def _title(slices: Grid, level: int) -> str:
    return f"Slice at t = {slices.coordinates(2)[level]:.3f} s"
