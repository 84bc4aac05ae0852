"""The sea floor between the swaths, by a Laplacian and by a PEF (section 7.8)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from book.ch7_autoregression.measures import agree, filtered, rms
from giee import Grid, estimate_pef, fill, plot
from giee.plot import INK

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Grids = dict[str, Grid]


def fill_both_ways(survey: Grids, *, box: tuple[int, int]) -> Grids:
    return {"Laplacian": fill(survey["depth"]), "PEF": fill(survey["depth"], "pef", box=box)}


def draw(figure: Figure, survey: Grids, maps: Grids, *, box: tuple[int, int]) -> None:
    """The Laplacian smears each swath alike in all directions. The PEF has learnt the grain of the sea floor, and
    carries the ridge and the hills beside it along their strike. A thin line bounds the soundings, and the colours span
    their whole range.

    [real] In the north-west the Laplacian overshoots that range, with a mountain that was never sounded.
    """
    depth = survey["depth"]
    for panel, (name, floor) in zip(plot.panels(figure, 2, size=(9, 4.4)), maps.items(), strict=True):
        picture = plot.image(panel, floor, f"Filled with a {name}", scale=plot.limits(depth, clip=100), cmap="cividis")
        panel.contour(
            depth.coordinates(1), depth.coordinates(0), np.isnan(depth.values), [0.5], colors=INK, linewidths=0.25
        )
    plot.colorbar(picture)


def follows_the_ridge(survey: Grids, maps: Grids, *, box: tuple[int, int]) -> None:
    """Each map has the least energy after its own filter. The PEF's has the ridge's grain, and its method predicts a
    withheld strip better.
    """
    _have_least_energy(survey["depth"].values, maps, box)
    depth = survey["depth"]
    fewer = depth.values.copy()
    fewer[60:80] = np.nan
    others = fill_both_ways({"depth": depth.with_values(fewer)}, box=box)
    misses = {name: rms((floor.values - depth.values)[60:80]) for name, floor in others.items()}
    assert misses["PEF"] < 0.75 * misses["Laplacian"], f"a withheld strip is missed by {misses}"

    empty = np.isnan(depth.values)
    grain = {}
    for name, floor in maps.items():
        along, across = np.gradient(floor.values)
        grain[name] = rms(along[empty]) / rms(across[empty])
    assert grain["PEF"] < 0.6 * grain["Laplacian"], f"slopes along the ridge, over those across it: {grain}"
    if "truth" in survey:
        misses = {name: rms(floor.values - survey["truth"].values) for name, floor in maps.items()}
        # Hills far from every swath are beyond both.
        assert misses["PEF"] < 0.7 * misses["Laplacian"], f"the true floor is missed by {misses}"


def _have_least_energy(depth: NDArray, maps: Grids, box: tuple[int, int]) -> None:
    """Between the swaths ∇⁴ m is zero on one map. On the other (A* A + A A*) m is, as the PEF is run both ways."""
    from scipy.ndimage import laplace

    mean, empty = np.nanmean(depth), np.isnan(depth)
    pef, m = estimate_pef(depth - mean, box), maps["PEF"].values - mean
    gradients = {"Laplacian": laplace(laplace(maps["Laplacian"].values)), "PEF": filtered(filtered(m, pef), pef, -1)}
    for name, gradient in gradients.items():
        assert agree(maps[name], depth, 1e-9), f"the {name} has changed the soundings"
        assert rms(gradient[empty]) < 0.01 * rms(gradient[~empty]), f"the {name} could leave less energy"
