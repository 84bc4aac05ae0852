"""The hole in the ridges, filled by filters that change from place to place (sections 8.1.2 and 8.1.3)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from book.ch7_autoregression.measures import agree, inward, rms
from giee import Grid, Patching, estimate_varying_pef, fill, plot
from giee.plot import COLORS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Grids = dict[str, Grid]
TITLES = "One PEF", "A PEF in each patch", "PEFs on a coarse mesh"
RING = 3  # pixels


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


def score(images: Grids, *fills: Grid) -> NDArray:
    """For each fill, its RMS error in each ring of the hole from the rim inward, as a part of the image's RMS."""
    rings, truth = np.ceil(inward(images["gapped"]) / RING), images["whole"].values
    errors = [[rms((each.values - truth)[rings == ring]) for ring in np.unique(rings)[1:]] for each in fills]
    return np.array(errors) / rms(truth)


def draw(figure: Figure, images: Grids, one: Grid, patched: Grid, meshed: Grid, errors: NDArray) -> None:
    """The hole of Figure 7.18, outlined, and filled by filters of seven coefficients. One such filter must allow for
    every direction, and soon loses the ridges. Local ones, in overlapping patches or interpolated from a coarse mesh,
    carry each ridge a few pixels farther. The curves show how far: in the middle of the hole none does much better
    than a blank, so over the whole hole the gain is modest.
    """
    *panels, last = plot.panels(figure, 5, size=(13, 3), share=False)
    views = dict(zip(("Ridges", *TITLES), (images["whole"], one, patched, meshed), strict=True))
    for panel, (title, view) in zip(panels, views.items(), strict=True):
        plot.image(panel, view, title, scale=plot.limits(images["whole"]), down=True, transpose=True)
        panel.contour(np.isnan(images["gapped"].values).T, [0.5], colors=COLORS[3], linewidths=0.5)
        panel.set(xlim=(20, 108), ylim=(108, 20))
    for panel in panels[1:]:
        panel.set(ylabel="", yticks=[])
    last.plot(RING * (np.arange(errors.shape[1]) + 0.5), errors.T, "o-", ms=3, label=["one", "patches", "mesh"])
    last.set(title="Error", xlabel="distance from the rim (pixels)", ylabel="part of the image's RMS", ylim=(0, None))
    last.set_box_aspect(1)
    last.legend(loc="lower right")


def follow_the_ridges(images: Grids, one: Grid, patched: Grid, meshed: Grid, errors: NDArray) -> None:
    """Against the withheld image, local filters beat one filter near the rim and over the whole hole. In its middle
    all three leave most of the signal. The curves add up to each fill's whole error.
    """
    truth, depth = images["whole"].values, inward(images["gapped"])
    misses = np.array([each.values - truth for each in (one, patched, meshed)])
    assert agree(images["gapped"], truth, 1e-6) and np.abs(misses[:, depth == 0]).max() < 1e-3, "known data changed"
    rim, hole, middle = (
        np.sqrt(np.mean(misses[:, part] ** 2, axis=1)) for part in ((depth > 0) & (depth <= 4), depth > 0, depth > 12)
    )
    assert (rim[1:] < 0.85 * rim[0]).all(), f"near the rim the errors are {rim}"
    assert (hole[1:] < 0.95 * hole[0]).all(), f"over the hole the errors are {hole}"
    assert (middle > 0.8 * rms(truth[depth > 12])).all(), f"in the middle the errors are only {middle}"
    assert (errors > 0).all() and (errors[:, 0] < errors[:, -1] / 2).all(), "the error should grow inward"
    areas = np.bincount(np.ceil(depth[depth > 0] / RING).astype(int))[1:]
    assert np.allclose(np.average(errors**2, axis=1, weights=areas), (hole / rms(truth)) ** 2, rtol=1e-4)
