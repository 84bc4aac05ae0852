"""Two plane waves restored exactly (section 7.7)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from book.ch7_autoregression.measures import agree, rms
from giee import Axis, Grid, TriangleSmoothing, estimate_pef, fill, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Grids = dict[str, Grid]


def cross(*, shape: tuple[int, int], slopes: tuple[int, int], seed: int) -> Grids:
    """Plane waves with random, smoothed waveforms. Their slopes are in samples a trace."""
    random, (x, t) = np.random.default_rng(seed), np.indices(shape)
    waves = np.zeros(shape)
    for slope in slopes:
        phase = t - slope * x
        waveform = TriangleSmoothing(np.ptp(phase) + 1, 3) @ random.standard_normal(np.ptp(phase) + 1)
        waves += waveform[phase - phase.min()]
    return {"waves": Grid(waves, [Axis(label="x", unit="samples"), Axis(label="t", unit="samples")])}


def restore(images: Grids, *, box: tuple[int, int]) -> Grids:
    """First the PEF, from the outputs that have all their inputs; then the hole, from the PEF."""
    gapped = images["gapped"]
    used = estimate_pef(gapped, box).outputs(~np.isnan(gapped.values))
    return {"filled": fill(gapped, "pef", box=box), "used": gapped.with_values(used * 1.0)}


def draw(figure: Figure, images: Grids, restored: Grids) -> None:
    """A filter three traces wide can destroy two plane waves, and so it restores them exactly. It learns only from
    the outputs shown in white, which have every input on the grid and known. The hole among them is wider than
    the data's, by the size of the filter.
    """
    *panels, last = plot.panels(figure, 4, size=(10, 3.7))
    views = {"Two plane waves": images["whole"], "With a hole": images["gapped"], "Restored": restored["filled"]}
    for panel, (title, view) in zip(panels, views.items(), strict=True):
        plot.image(panel, view, title, scale=plot.limits(images["whole"], signed=True), down=True, transpose=True)
    plot.image(
        last, restored["used"], "Outputs that train the PEF", scale=(-0.5, 1), down=True, transpose=True, note=False
    )


def is_exact(images: Grids, restored: Grids) -> None:
    """The withheld waves come back to 1%. An output trains the filter only if it and the 12 inputs are all known."""
    from scipy.ndimage import binary_erosion

    assert agree(images["gapped"], images["whole"], 1e-9), "the waves have changed around the hole"
    hole = np.isnan(images["gapped"].values)
    miss = rms((restored["filled"].values - images["whole"].values)[hole]) / rms(images["whole"])
    assert miss < 0.01, f"the hole is missed by {miss:.1%}"
    inputs = np.arange(25).reshape(5, 5) <= 12  # the 1 is in the middle
    assert np.array_equal(restored["used"], binary_erosion(~hole, inputs)), "the wrong outputs are marked"
