"""The hole in the ridges, filled by filters that change from place to place (sections 8.1.2 and 8.1.3)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from book.ch7_autoregression.measures import inward, rms
from giee import Grid, Patching, estimate_varying_pef, fill, plot
from giee.plot import COLORS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Grids = dict[str, Grid]


def with_one_filter(images: Grids, *, box: tuple[int, int]) -> Grid:
    return fill(images["gapped"], "pef", box=box)


def in_patches(
    images: Grids, *, box: tuple[int, int], window: tuple[int, int], counts: tuple[int, int], least: float
) -> Grid:
    """Fill each patch with its own PEF, and blend them. A patch with less than the ``least`` part known abstains."""
    gapped = images["gapped"]
    P = Patching(gapped.shape, window, counts)
    patches = P @ gapped.values.astype(np.float64)
    for index in np.ndindex(counts):
        if np.mean(~np.isnan(patches[index])) >= least:
            patches[index] = fill(patches[index], "pef", box=box)
    return gapped.with_values(P.merge(patches))


def on_a_mesh(images: Grids, *, box: tuple[int, int], nodes: tuple[int, int], length: float) -> Grid:
    """Learn a PEF at each node of a coarse mesh, and fill with the filters interpolated between them."""
    gapped = images["gapped"].with_values(images["gapped"].values.astype(np.float64))
    return fill(gapped, estimate_varying_pef(gapped, box, nodes, length=length))


def draw(figure: Figure, images: Grids, one: Grid, patched: Grid, meshed: Grid) -> None:
    """The hole of Figure 7.18, outlined, and filled by a filter of seven coefficients. One such filter must allow for
    every direction, and loses the ridges at once. Local ones, in overlapping patches or interpolated from a coarse
    mesh, know which way each ridge runs and carry it farther in. None can tell what the middle held.
    """
    views = {"Ridges": images["whole"], "One PEF": one, "A PEF in each patch": patched, "PEFs on a coarse mesh": meshed}
    for panel, (title, view) in zip(plot.panels(figure, 4, size=(11, 3.2)), views.items(), strict=True):
        plot.image(panel, view, title, scale=plot.limits(images["whole"]), down=True, transpose=True)
        panel.contour(np.isnan(images["gapped"].values).T, [0.5], colors=COLORS[3], linewidths=0.5)
        panel.set(xlim=(20, 108), ylim=(108, 20))


def follow_the_ridges(images: Grids, one: Grid, patched: Grid, meshed: Grid) -> None:
    truth, depth = images["whole"].values, inward(images["gapped"])
    rim = (depth > 0) & (depth <= 4)
    for name, local in ("patches", patched.values), ("the mesh", meshed.values):
        assert np.isfinite(local).all() and np.allclose(local[depth == 0], truth[depth == 0]), f"{name}: data changed"
        ratio = rms((local - truth)[rim]) / rms((one.values - truth)[rim])
        assert ratio < 0.85, f"near the rim, the error of {name} is {ratio:.2f} of one filter's"
