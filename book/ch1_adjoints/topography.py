"""The first derivative of a map (section 1.1.1)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from giee import Difference, Grid, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def southward_slope(topography: Grid) -> Grid:
    """The fall of the ground toward the south, which is its rise toward the north."""
    metres = 1000 * topography.axes[0].step
    slope = Difference(topography.shape, axis=0) @ topography / metres
    return topography.mesh.holding(slope, "southward slope", "m/m")


def draw(figure: Figure, topography: Grid, slope: Grid) -> None:
    """A landscape, and its first difference along each north-south line. Ground that faces south is bright and
    ground that faces north is dark, as if lit by a low sun, and small valleys that the elevation barely
    shows stand out. These hills are not the book's, which lie near Stanford.
    """
    top, bottom = plot.panels(figure, 1, 2, size=(5.6, 9.4))
    plot.colorbar(plot.image(top, topography, "Topography"))
    plot.colorbar(plot.image(bottom, slope, "Southward slope", signed=True))


def is_lit_from_the_south(topography: Grid, slope: Grid) -> None:
    height = topography.values
    climbed = 1000 * topography.axes[0].step * np.cumsum(slope.values[:-1], axis=0)
    assert np.allclose(height[0] + climbed, height[1:]), "walking north up the slopes should retrace the ground"
    elevation_fine, slope_fine = (np.diff(z, axis=0).var() / z.var() for z in (height, slope.values))
    assert slope_fine > 10 * elevation_fine, "the slope should be far richer in fine detail"
