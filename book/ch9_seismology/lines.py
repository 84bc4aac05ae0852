"""Vertical lines through the cube, as a survey of the 1960s would have seen them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from book.ch9_seismology.slices import label, nearest
from giee import Grid, local_dips, plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def cut(gulf: dict[str, Any], *, y: float) -> dict[str, Any]:
    cube, truth = gulf["cube"], gulf["truth"]
    row = nearest(cube, 0, y)
    return {
        "section": cube[row],
        "y": cube.coordinates(0)[row],
        "salt top": truth["salt top"][row],
        "fault": truth["fault"][row],
    }


def sweep(gulf: dict[str, Any], *, every: int) -> Grid:
    return gulf["cube"][::every]


def draw_dome(figure: Figure, line: dict[str, Any], sweep: Grid) -> None:
    """A line across a salt dome, with layers on the left and salt on the right. The salt rose, and dragged the
    layers beside it upward. It has no reflectors inside: what shows there is noise. The movie sails line after
    line from south to north, along a fault and into the dome.
    """
    panel = _section(figure, line)
    label(panel, "salt", (17.8, 1.3))


def draw_fault(figure: Figure, line: dict[str, Any]) -> None:
    """A line far from the dome. Near x = 14 a steep fault drops the layers to its east, the deep ones most. The
    line also crosses the rivers, the slump and the karst of the other figures, but here they are mere
    blemishes on the layers, which would pass for noise.
    """
    panel = _section(figure, line)
    label(panel, "fault", (11.2, 1.42), (13.75, 1.5))


def _section(figure: Figure, line: dict[str, Any]) -> Axes:
    (panel,) = plot.panels(figure, size=(7, 6))
    plot.image(panel, line["section"], _title(line["y"]), signed=True, down=True, transpose=True).set_interpolation(
        "spline16"
    )
    return panel


def play(figure: Figure, line: dict[str, Any], sweep: Grid) -> Iterator[None]:
    (panel,) = plot.panels(figure, size=(5.6, 4.8))
    frames, titles = [sweep[row] for row in range(sweep.shape[0])], [_title(y) for y in sweep.coordinates(0)]
    yield from plot.movie(panel, frames, titles, signed=True, down=True, transpose=True)


def _title(y: float) -> str:
    return f"Line at y = {y:.1f} kft"


def salt_drags_layers(line: dict[str, Any], sweep: Grid) -> None:
    section = line["section"]
    dip = local_dips(section, (4, 12))[0]
    x, t = np.meshgrid(dip.coordinates(0), dip.coordinates(1), indexing="ij")
    level, flank = (np.median(dip.values[(t > 1) & (x > west) & (x < west + 2)]) for west in (2, 10))
    assert abs(level) < 0.05 and flank < -0.5, f"the layers dip by {level:.2f} far from the salt and {flank:.2f} by it"

    in_salt = section.coordinates(1) > line["salt top"].values[:, None] + 0.1
    west = section.coordinates(0) < 7
    assert not in_salt[section.coordinates(0) < 11].any() and in_salt[:, -1].mean() > 0.4, "the salt is out of place"
    products = section.values * np.roll(section.values, 15, axis=0)
    layers, salt = (products[part].sum() / np.sum(section.values[part] ** 2) for part in (west, in_salt))
    assert layers > 0.5 and abs(salt) < 0.1, f"distant traces correlate by {layers:.2f} in layers, {salt:.2f} in salt"


def has_one_fault(line: dict[str, Any]) -> None:
    section = line["section"]
    x, traces = section.coordinates(0), section.values
    for time in 1.3, 1.5, 1.7:
        middle = nearest(section, 1, time)
        window = traces[:, middle - 10 : middle + 10]
        change = np.sum((window[4:] - window[:-4]) ** 2, axis=1)
        place = x[2:-2][change.argmax()]
        assert abs(place - line["fault"].values[middle]) < 0.3, f"at {time} s the layers break most at x = {place:.1f}"

    west, east = (traces[nearest(section, 0, place) :][:4].mean(axis=0) for place in (12.9, 14.4))
    shallow, deep = (np.correlate(east[start : start + 95], west[start : start + 80]).argmax() for start in (20, 180))
    assert shallow == 0 and deep >= 4, f"the east side drops by {shallow} samples above, and by {deep} below"
