"""The Sea of Galilee, binned and then roughened (sections 1.1.7 and 1.1.12)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from data.galilee import REGION, true_depth
from giee import Binning, Difference, Grid, LowCut, Mesh, fill, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def bin_depths(survey: dict[str, Any], *, shape: tuple[int, int]) -> Grid:
    """m = B* d / B* 1 (equation 1.15)."""
    mesh = Mesh.spanning(REGION, shape, "km")
    return mesh.holding(Binning(mesh, survey["xy"]).mean(survey["depth"]), "depth", "m")


def roughen(binned: Grid, *, rho: float) -> dict[str, Any]:
    """Filter from west to east, with the land at depth zero. An empty bin in the lake takes its neighbours' mean."""
    from scipy.ndimage import binary_fill_holes

    depth = fill(np.where(binary_fill_holes(~np.isnan(binned.values)), binned.values, 0), "gradient")
    return {
        "rho": rho,
        "low-cut": binned.mesh.holding(LowCut(depth.shape, rho) @ depth, "low-cut depth", "m"),
        "difference": binned.mesh.holding(Difference(depth.shape) @ depth, "change of depth per bin", "m"),
    }


def draw_depth(figure: Figure, binned: Grid, survey: dict[str, Any]) -> None:
    """The Sea of Galilee as the mean of the soundings in each bin, with depth positive downward. Bins that the ship
    never entered are pink, where the book has zeros. The basin is plain, but so smooth that little else can be seen
    in it. The specks on dry land are failures of navigation.
    """
    (panel,) = plot.panels(figure, size=(5, 6.2))
    plot.colorbar(plot.image(panel, binned, f"{len(survey['depth']):,} soundings, binned", cmap="viridis_r"))


def draw_rough(figure: Figure, rough: dict[str, Any], binned: Grid, survey: dict[str, Any]) -> None:
    """The binned depth roughened from west to east, by a low-cut filter and by a finite difference. Both are bright
    where the water deepens eastward, and bring out steps that the depth itself hides. The stray soundings on land are
    impulses that show each filter's response: a fading tail on the left, a doublet on the right. The greys are
    linear near zero and logarithmic beyond, so nothing is clipped. The book leaves empty bins at zero; here those
    in the lake were filled first, or each would be an impulse too.
    """
    from matplotlib.colors import AsinhNorm

    left, right = plot.panels(figure, 2, size=(9, 5.8))
    views = (left, "low-cut", f"Low-cut filter, ρ = {rough['rho']:g}"), (right, "difference", "Finite difference")
    for panel, name, title in views:
        size = np.abs(rough[name].values)
        typical, largest = np.median(size[~np.isnan(binned.values)]), size.max()
        picture = plot.image(panel, rough[name], title)
        picture.set_norm(AsinhNorm(typical / 2, -largest, largest))
        ticks = [tick for tick in (0.3, 1, 3, 10, 30) if typical / 4 < tick < largest]
        ticks = [*(-tick for tick in ticks), 0, *ticks]
        bar = plot.colorbar(picture)
        bar.set_ticks(ticks, labels=[f"{tick:g}".replace("-", "−") for tick in ticks])
        bar.minorticks_off()


def is_a_basin(binned: Grid, survey: dict[str, Any]) -> None:
    """The misfits in each bin sum to zero, B* (B m − d) = 0, and the map has the lake's area, depth and centre."""
    depth, B = binned.values, Binning(binned.mesh, survey["xy"])
    assert np.abs(B.H @ (B @ np.nan_to_num(depth) - survey["depth"])).max() < 1e-6, "a bin is not its soundings' mean"
    area = np.isfinite(depth).sum() * binned.axes[0].step * binned.axes[1].step
    assert 150 < area < 180, f"the soundings cover {area:.0f} km², and the lake about 165"
    assert 40 < np.nanpercentile(depth, 99) < 47, "the floor should lie at a little over 40 m"
    row, column = np.nonzero(depth > 38)
    middle = binned.coordinates(1)[column].mean(), binned.coordinates(0)[row].mean()
    assert np.hypot(middle[0] - 206, middle[1] - 247) < 2.5, f"the deep water is off centre, at {middle}"
    if "truth" in survey:
        error = np.nanmedian(np.abs(depth - true_depth(survey, binned.mesh)))
        assert error < 0.12, f"the typical bin is {error:.2f} m from the truth"


def shows_detail(rough: dict[str, Any], binned: Grid, survey: dict[str, Any]) -> None:
    """The differences add up to the depth, the low-cut obeys (1 − ρ Z) y = (1 − Z) x, and both remove the basin."""
    depth, lowcut, difference = binned.values, rough["low-cut"].values, rough["difference"].values
    assert np.nanmax(np.abs(difference.cumsum(axis=1)[:, :-1] - depth[:, 1:])) < 1e-9, "not the depth's differences"
    assert np.allclose(lowcut[:, 1:] - rough["rho"] * lowcut[:, :-1], difference[:, :-1]), "the recursion fails"
    deep = depth > 35
    for name, values in ("low-cut", lowcut), ("difference", difference):
        assert np.median(np.abs(values[deep])) < 0.1 * np.median(depth[deep]), f"the {name} keeps the basin"

    # The first stray sounding in the north-west has nothing but land to its west.
    row = np.flatnonzero(np.isfinite(depth[:, binned.coordinates(1) < 202]).any(axis=1))[-1]
    column = np.flatnonzero(np.isfinite(depth[row]))[0]
    impulse = depth[row, column]
    assert np.allclose(difference[row, column - 1 : column + 2], [impulse, -impulse, 0]), "no doublet"
    tail = lowcut[row, column + 1 : column + 7]
    assert np.isclose(lowcut[row, column], impulse), "the low-cut filter should keep an impulse's height"
    assert (tail < 0).all() and (np.diff(tail) > 0).all(), "its tail should be negative, and fade"

    if "truth" in survey:
        slope = np.diff(true_depth(survey, binned.mesh), append=0)
        sounded = np.isfinite(depth + np.roll(depth, -1, axis=1)) & (np.abs(difference) < 10)
        assert np.corrcoef(difference[sounded], slope[sounded])[0, 1] > 0.9, "these are not the true slopes"
