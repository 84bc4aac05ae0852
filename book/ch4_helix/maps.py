"""Maps roughened by the helix derivative, and by a slope in one direction (section 4.4)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from book.ch1_adjoints.topography import STEEP, show_elevation, southward_slope
from giee import Grid, Laplacian, plot, roughen

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Grids = dict[str, Grid]


def roughen_terrain(terrain: Grid, *, rows: int, size: int) -> Grids:
    """Roughen the northern ``rows``. Both results are divided by the distance between rows, to make them slopes."""
    height = terrain[-rows:]
    helix = roughen(height.values, size) / (1000 * height.axes[0].step)
    return {
        "height": height,
        "helix": height.mesh.holding(helix, "helix derivative", "m/m"),
        "slope": southward_slope(height),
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
    """The northern part of figure 1.1, its helix derivative, and its slope, which as there is positive where the ground
    falls to the south. The helix derivative draws the streams as dark lines, whichever way they run. The slope looks
    like a landscape lit from the south: it brings out the ridges that run across the light, and loses those that run
    along it. The helix takes the cells to be square, although they are a fifth narrower than they are tall.
    """
    top, middle, bottom = plot.panels(figure, 1, 3, size=(6.6, 10))
    show_elevation(top, views["height"])
    plot.colorbar(plot.image(middle, views["helix"], "Helix derivative", scale=(-STEEP, STEEP)))
    plot.colorbar(plot.image(bottom, views["slope"], "Southward slope", scale=(-STEEP, STEEP)))


def draw_lake(figure: Figure, views: Grids) -> None:
    """The depth of the Sea of Galilee, positive downward, roughened two ways. The slope to the east lights the western
    shore, shades the eastern, and misses what runs from west to east. The helix derivative shows steps of every
    direction, and ship's tracks too. Only its amplitude is the same in all directions: it is causal, and wound from
    south to north, so it lights the southern shores and shades the northern. Unlike the book's, its coefficients were
    made to add up to zero, or else the deep water would be white. The land is pink.
    """
    left, right = plot.panels(figure, 2, size=(9, 6))
    scale = plot.limits(views["helix"], views["slope"], clip=90, signed=True)
    plot.image(left, views["slope"], "Slope to the east", scale=scale)
    plot.colorbar(plot.image(right, views["helix"], "Helix derivative", scale=scale))


def sees_every_direction(views: Grids) -> None:
    """H* H is −∇², the slope has figure 1.1's sign and unit, and only H darkens the valleys of both directions."""
    height, metres = views["height"].values, 1000 * views["height"].axes[0].step
    helix, slope = metres * views["helix"].values, metres * views["slope"].values
    assert np.allclose(height[:-1] + slope[:-1], height[1:], atol=0.01), "the slope is not the rise to the north"
    check_helix_derivative(helix, height)
    seam = abs(np.mean(helix[:, :2])) + abs(np.mean(helix[:, -2:]))
    assert seam < 0.03 * np.abs(height[:, 0] - height[:, -1]).mean(), "the helix has wrapped from east to west"
    for name, rough, along_x, along_y in ("helix", helix, 1, 1), ("slope", slope, 0, 1):
        gains = _gains(rough, height)
        assert np.allclose(gains, [along_x, along_y], atol=0.2), f"the {name} has gains {gains} along x and y"
    east_west, north_south = _valley_floors(height), _valley_floors(height.T).T
    dark = [np.mean(helix[floors] < 0) for floors in (east_west, north_south)]
    assert min(dark) > 0.9, f"valleys of each direction should be dark, not just shares of {dark}"
    assert np.mean(slope[north_south] < 0) < 0.65, "the slope should miss valleys that run south"


def sees_every_shore(views: Grids) -> None:
    """H* H is −∇², the slope is the eastward difference, and H lights the south but leaves the deep water grey."""
    depth, middle = views["height"].values, (slice(200, 340), slice(95, 210))
    assert np.nanmax(np.abs(np.diff(depth) - views["slope"].values[:, :-1])) < 1e-6, "not the slope to the east"
    check_helix_derivative(views["helix"].values[middle], depth[middle])
    south, north = (np.nanmedian(half) for half in np.array_split(views["helix"].values, 2))
    assert south > 0 > north, "the helix derivative should be bright where the water deepens northward"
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


def check_helix_derivative(rough: NDArray, image: NDArray) -> None:
    """Assert that H* turns ``rough`` into −∇² of the image, away from the edges. H* is H turned half around."""
    inner = slice(8, -8), slice(8, -8)
    twice, curvature = np.flip(roughen(np.flip(rough), 96))[inner], (Laplacian(image.shape) @ image)[inner]
    miss = np.std(twice + curvature) / np.std(curvature)
    assert miss < 0.05, f"H* H differs from −∇² by {miss:.0%}"
