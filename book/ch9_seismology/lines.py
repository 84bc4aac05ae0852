"""Vertical lines, such as were all that a survey of the 1960s could see."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from book.ch7_autoregression.measures import correlation
from book.ch9_seismology.slices import label, nearest
from giee import BoxSmoothing, Grid, plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Grids = dict[str, Grid]


def draw_dome(figure: Figure, line: Grids) -> None:
    """A line across a salt dome. The salt rose, and dragged the level layers on each side of it upward. It has no
    layers inside. Unlike the book's line, this one is not migrated: what shows within the dome is diffractions, and
    the dome looks wider than it is.
    """
    panel = _section(figure, line, "A line across a salt dome", (8, 6))
    label(panel, "salt", (11.1, 1.3))
    label(panel, "layers dragged up", (6.6, 0.55), (8.9, 0.85))


def draw_fault(figure: Figure, line: Grids) -> None:
    """Near trace 600 a steep fault lifts the layers on its right, the deep ones most. The bright deep reflector
    jumps by over 50 samples there.

    [real] This line is from the North Sea, and unlike the book's it has smaller faults too. The ragged band near sample
    90 would pass for noise. Seen from above, such a band is the curls of Figure 9.5.
    """
    label(_section(figure, line, "A line across a fault", (9.5, 5)), "fault", (500, 125), (598, 125))


def _section(figure: Figure, line: Grids, title: str, size: tuple[float, float]) -> Axes:
    (panel,) = plot.panels(figure, size=size)
    plot.image(panel, line["section"], title, signed=True, down=True, transpose=True).set_interpolation("spline16")
    return panel


def salt_drags_layers(line: Grids) -> None:
    """The layers are level far from the dome, and rise toward it from both sides. Within it no layer runs on."""
    section = line["section"]

    def dip(x: float) -> tuple[float, float]:
        """The dip that best carries traces near x four traces on, in samples a trace, and how well it does."""
        traces = section.values[nearest(section, 0, x) - 12 :][:24]
        matches = [correlation(traces[:-4, 200:320], traces[4:, 200 + lag : 320 + lag]) for lag in range(-6, 7)]
        return (int(np.argmax(matches)) - 6) / 4, max(matches)

    (level, layered), (west, _), (_, salt), (east, _) = map(dip, (5.8, 8.6, 11.1, 13.2))
    assert level == 0 and west < 0 < east, f"the layers dip by {level}, and beside the salt by {west} and {east}"
    assert layered > 0.6 and salt < 0.5 * layered, f"traces match by {layered:.2f} in layers, {salt:.2f} in salt"


def has_a_large_fault(line: Grids) -> None:
    """The bright deep reflector runs on from trace 200 to 550, and then stands over 50 samples higher at 610."""
    traces = line["section"].values
    depth: NDArray = (BoxSmoothing(traces.shape, (5, 1)) @ traces)[:, 115:].argmin(axis=1)
    assert np.mean(np.abs(np.diff(depth[200:550])) <= 1) > 0.95, "the reflector should be continuous left of the fault"
    throw = np.median(depth[555:575]) - np.median(depth[603:618])
    assert throw > 50, f"the reflector jumps by {throw} samples"
