"""The first derivative of a map (section 1.1.1)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from giee import Difference, Grid, plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

STEEP = 0.4  # the slope, in m/m, that is drawn white


def southward_slope(topography: Grid) -> Grid:
    """The fall of the ground toward the south, which is its rise toward the north, in metres per metre."""
    metres = 1000 * topography.axes[0].step
    slope = Difference(topography.shape, axis=0) @ topography / metres
    return topography.mesh.holding(slope, "southward slope", "m/m")


def show_elevation(panel: Axes, topography: Grid) -> None:
    """The greys go as the square root of the elevation, so that the coast shows."""
    from matplotlib.colors import PowerNorm

    summit = topography.values.max()
    picture = plot.image(panel, topography, "Topography", scale=(0, summit))
    picture.set_norm(PowerNorm(0.5, 0, summit))
    plot.colorbar(picture).set_ticks([tick for tick in (0, 50, 200, 500, 1000) if tick < summit])


def draw(figure: Figure, topography: Grid, slope: Grid) -> None:
    """A landscape, and its first difference along each north-south line. The slope is positive, and bright, where the
    ground falls to the south, as if lit by a low sun. Small valleys that the elevation barely shows stand out.

    [real] This is the book's area, around San Francisco Bay, with the sea at zero.
    [standin] These ranges are made up, and laid out like those around San Francisco Bay.
    """
    top, bottom = plot.panels(figure, 1, 2, size=(6.4, 9))
    show_elevation(top, topography)
    plot.colorbar(plot.image(bottom, slope, "Southward slope", scale=(-STEEP, STEEP)))


def is_lit_from_the_south(topography: Grid, slope: Grid) -> None:
    """Summed northward, the slopes retrace the ground, and they are far richer than it in fine detail."""
    height = topography.values
    climbed = 1000 * topography.axes[0].step * np.cumsum(slope.values[:-1], axis=0, dtype=float)
    assert np.abs(height[0] + climbed - height[1:]).max() < 0.01, "the slopes do not add up to the ground"
    elevation_fine, slope_fine = (np.diff(z, axis=0).var() / z.var() for z in (height, slope.values))
    assert slope_fine > 10 * elevation_fine, "the slope should be far richer in fine detail"
