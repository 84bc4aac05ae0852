"""The Sea of Galilee on a fine mesh, with its empty bins filled (section 3.3)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from data.galilee import true_depth
from giee import Difference, Grid, Laplacian, fill, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def fill_and_roughen(binned: Grid, *, shore_gap: int) -> dict[str, Grid]:
    """Fit 0 ≈ ∇m with the sounded bins held, and difference the map from west to east, before and after.

    The lake is the sounded bins and the gaps between them narrower than ``shore_gap`` bins. The land
    is filled too, but not shown.
    """
    from scipy.ndimage import binary_closing, binary_fill_holes

    sounded = ~np.isnan(binned.values)
    lake = sounded | binary_fill_holes(binary_closing(sounded, np.ones((shore_gap, shore_gap))))
    filled = fill(binned.values, "gradient")
    D = Difference(binned.shape)
    return {
        "filled": binned.with_values(np.where(lake, filled, np.nan)),
        "binned, rough": binned.mesh.holding(np.where(sounded, D @ binned.values, np.nan), "change per bin", "m"),
        "filled, rough": binned.mesh.holding(np.where(lake, D @ filled, np.nan), "change per bin", "m"),
    }


def draw_views(figure: Figure, binned: Grid, views: dict[str, Grid], survey: dict[str, Any]) -> None:
    """The lake bottom on a fine mesh, with depth positive downward. Binning leaves gaps (pink) between the ship's
    tracks, and they break up the roughened map, which is the change in depth from west to east. Filled so that the
    gradient has the least energy, the map can be roughened whole. It then shows steps and ridges in the floor, and
    the faults of the survey too: isolated spikes, and tracks that run deeper or shallower than their neighbours.
    The land is left blank, and the steepest tenth of the slopes is clipped.
    """
    panels = plot.panels(figure, 2, 2, size=(8.6, 11))
    depths = plot.limits(binned)
    slopes = plot.limits(views["filled, rough"], clip=90, signed=True)
    plot.image(panels[0], binned, "Binned", scale=depths, cmap="viridis_r")
    plot.colorbar(plot.image(panels[1], views["filled"], "Empty bins filled", scale=depths, cmap="viridis_r"))
    plot.image(panels[2], views["binned, rough"], "Binned and roughened", scale=slopes)
    plot.colorbar(plot.image(panels[3], views["filled, rough"], "Filled and roughened", scale=slopes))


def closes_the_gaps(binned: Grid, views: dict[str, Grid], survey: dict[str, Any]) -> None:
    """Soundings are kept, each gap obeys Laplace's equation, and the rough maps are differences of those above."""
    filled = views["filled"].values
    sounded = np.isfinite(binned.values)
    gaps = np.isfinite(filled) & ~sounded
    assert gaps.sum() > 0.15 * sounded.sum(), "the mesh is too coarse to leave gaps"
    assert np.array_equal(filled[sounded], binned.values[sounded]), "a sounded bin has changed"
    curvature = np.nanmax(np.abs(Laplacian(filled.shape) @ filled)[gaps])
    assert curvature < 1e-6, "where the gradient's energy is least, each filled bin is its neighbours' mean"
    for name, depth in ("binned, rough", binned.values), ("filled, rough", filled):
        step = np.diff(depth)
        both = np.isfinite(step)
        assert np.allclose(views[name].values[:, :-1][both], step[both]), f"{name} is not the eastward difference"
    if "truth" in survey:
        error = np.median(np.abs(filled - true_depth(survey, binned.mesh))[gaps])
        assert error < 0.1, f"the typical filled bin is {error:.2f} m from the truth"
