"""Whether a reader could tell two drawings apart. docs/building.md states the rule."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from giee.plot.style import SCALE_NOTE

DPI = 72  # so a pixel is a point, about the width of a line
CONTRAST = 25  # of 255, in red, green or blue
FEWEST_PIXELS = 40  # a square of 2.2 mm
AXIS_MOVEMENT = 0.1  # of the axis's length


class Picture(NamedTuple):
    pixels: NDArray
    ranges: NDArray  # a row for each axis that is shown: its two ends, as logarithms if it is a log axis

    def is_same_as(self, other: "Picture") -> bool:
        return np.array_equal(self.pixels, other.pixels) and np.array_equal(self.ranges, other.ranges)


def picture_of(figure: Any) -> Picture:
    """Render without layout and ticks, which take most of the time, and move whole panels when a label widens."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    figure.set_layout_engine("none")
    figure.set_dpi(DPI)
    ranges = []
    for panel in (each for outer in figure.axes for each in (outer, *outer.child_axes)):
        for axis, ends in (panel.xaxis, panel.get_xlim()), (panel.yaxis, panel.get_ylim()):
            if panel.axison and axis.get_visible():
                ranges.append(axis.get_transform().transform(np.array(ends)))
            axis.set_visible(False)
        for text in panel.texts:
            if text.get_gid() == SCALE_NOTE:
                text.set_visible(False)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Picture(np.array(canvas.buffer_rgba())[..., :3], np.reshape(ranges, (-1, 2)))


def differ_visibly(first: Picture, second: Picture) -> bool:
    if first.pixels.shape != second.pixels.shape or first.ranges.shape != second.ranges.shape:
        return True
    if (np.abs(first.ranges - second.ranges) > AXIS_MOVEMENT * np.abs(np.diff(first.ranges))).any():
        return True
    changed = _unmatched(first.pixels, second.pixels) | _unmatched(second.pixels, first.pixels)
    return bool(changed.sum() >= FEWEST_PIXELS)


def _unmatched(pixels: NDArray, other: NDArray) -> NDArray:
    """Where a colour is well outside the range of the nine pixels around that place in the other picture."""
    padded, (height, width, _) = np.pad(other, [(1, 1), (1, 1), (0, 0)], "edge"), other.shape
    around = [padded[row : row + height, column : column + width] for row in range(3) for column in range(3)]
    colours = pixels.astype(np.int16)
    return ((colours - CONTRAST > np.max(around, axis=0)) | (colours + CONTRAST < np.min(around, axis=0))).any(axis=2)
