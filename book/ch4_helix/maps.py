"""Maps roughened by the helix derivative, and by a slope in one direction (section 4.4)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from giee import Difference, Grid, plot, roughen

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Grids = dict[str, Grid]


def roughen_terrain(terrain: Grid, *, size: int) -> Grids:
    south = -(Difference(terrain.shape, axis=0) @ terrain.values)
    return {
        "height": terrain,
        "helix": terrain.mesh.holding(roughen(terrain.values, size), "change per sample", "m"),
        "slope": terrain.mesh.holding(south, "change per sample", "m"),
    }


def roughen_lake(views: Grids, *, size: int) -> Grids:
    """The land takes the depth of the nearest water, so that the shore is no cliff to the filter."""
    from scipy.ndimage import distance_transform_edt

    depth, slope = views["filled"], views["filled, rough"]
    land = np.isnan(depth.values)
    nearest = distance_transform_edt(land, return_distances=False, return_indices=True)
    helix = roughen(depth.values[tuple(nearest)], size)
    return {"height": depth, "helix": slope.with_values(np.where(land, np.nan, helix)), "slope": slope}


def draw_terrain(figure: Figure, views: Grids) -> None:
    """Topography, its helix derivative, and its slope to the south. The helix derivative draws the streams as dark
    lines, whichever way they run. The slope looks like a landscape lit from one side: it brings
    out the ridges that run across the light, and loses those that run along it.
    """
    left, middle, right = plot.panels(figure, 3, size=(13, 4.3))
    plot.colorbar(plot.image(left, views["height"], "Topography"))
    scale = plot.limits(views["helix"], views["slope"], signed=True)
    plot.image(middle, views["helix"], "Helix derivative", scale=scale)
    plot.colorbar(plot.image(right, views["slope"], "Slope to the south", scale=scale))


def draw_lake(figure: Figure, views: Grids) -> None:
    """The Sea of Galilee roughened two ways. The slope to the east lights one shore, shades the other, and misses
    what runs from west to east. The helix derivative shows steps of every direction, and ship's tracks too.
    Its coefficients were made to add up to zero, or else the deep water would be white.
    """
    left, right = plot.panels(figure, 2, size=(9, 6))
    scale = plot.limits(views["helix"], views["slope"], clip=90, signed=True)
    plot.image(left, views["slope"], "Slope to the east", scale=scale)
    plot.colorbar(plot.image(right, views["helix"], "Helix derivative", scale=scale))


def sees_every_direction(views: Grids) -> None:
    for name, along_x, along_y in ("helix", 1, 1), ("slope", 0, 1):
        gains = _gains(views[name].values, views["height"].values)
        assert np.allclose(gains, [along_x, along_y], atol=0.2), f"the {name} has gains {gains} along x and y"
    height = views["height"].values
    east_west, north_south = _valley_floors(height), _valley_floors(height.T).T
    dark = [np.mean(views["helix"].values[floors] < 0) for floors in (east_west, north_south)]
    assert min(dark) > 0.9, f"valleys of each direction should be dark, not just shares of {dark}"
    assert np.mean(views["slope"].values[north_south] < 0) < 0.65, "the slope should miss valleys that run south"


def sees_every_shore(views: Grids) -> None:
    middle = slice(200, 340), slice(95, 210)
    for name, along_x, along_y in ("helix", 1, 1), ("slope", 1, 0):
        gains = _gains(views[name].values[middle], views["height"].values[middle])
        assert np.allclose(gains, [along_x, along_y], atol=0.2), f"the {name} has gains {gains} along x and y"
    level = np.median(views["helix"].values[views["height"].values > 35])
    assert abs(level) < 0.05, f"the deep water stands out by {level:.2f} m"


def _valley_floors(height: NDArray) -> NDArray:
    """The samples that are the lowest of five along the first axis, and 10 m below both ends."""
    fives = np.lib.stride_tricks.sliding_window_view(height, 5, axis=0)
    floors = (fives.argmin(axis=-1) == 2) & (fives[..., ::4].min(axis=-1) > fives[..., 2] + 10)
    return np.pad(floors, [(2, 2), (0, 0)])


def _gains(rough: NDArray, height: NDArray) -> list[float]:
    """The amplitude of a filter over |k|, for middling wavenumbers near the x axis and near the y axis."""
    taper = np.outer(*map(np.hanning, height.shape))
    ky, kx = np.abs(np.meshgrid(*(2 * np.pi * np.fft.fftfreq(size) for size in height.shape), indexing="ij"))
    k = np.hypot(kx, ky)
    found, ideal = np.fft.fft2(taper * rough), k * np.fft.fft2(taper * (height - height.mean()))
    sectors = [(k > 0.4) & (k < 1.2) & (across < 0.15 * k) for across in (ky, kx)]
    return [float(np.linalg.norm(found[sector]) / np.linalg.norm(ideal[sector])) for sector in sectors]
