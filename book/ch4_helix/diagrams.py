"""Diagrams of the helix, and of a causal filter in three dimensions (sections 4.1 and 4.2.4)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from giee import HelixConvolution, HelixFilter, Laplacian, estimate_pef
from giee.plot import COLORS, INK

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SHADES = {0: "#f4f6f8", 1: "#9dbbd8", -4: "#e3a19f"}


def wind_laplacian(*, shape: tuple[int, int], at: tuple[int, int]) -> dict[str, Any]:
    """The Laplacian of equation 4.6 as a helix filter, centred ``at`` a cell, and where each cell lies on the coil."""
    laplacian = HelixFilter([(1, -1), (1, 0), (1, 1), (2, 0)], [1.0, -4.0, 1.0, 1.0])
    impulse = np.zeros(shape)
    impulse[at[0] - 1, at[1]] = 1
    plane = HelixConvolution(laplacian, shape) @ impulse
    # Each cell's outline, in turns along the coil and rows down from it, seen from a little above.
    along = np.linspace(0, 1, 7)
    turns = (np.arange(plane.size)[:, None] + np.append(along, along[::-1])) / shape[1]
    angle, radius = 2 * np.pi * (turns - (at[1] + 0.5) / shape[1]), shape[1] / (2 * np.pi)
    down = turns + np.repeat([0, 1], len(along)) + 0.3 * radius * np.cos(angle)
    return {
        "at": at,
        "plane": plane,
        "strip": plane.ravel(),
        "outlines": np.stack([radius * np.sin(angle), down], axis=-1),
        "nearness": np.cos(angle).mean(axis=1),
    }


def causal_block(*, box: tuple[int, int, int]) -> dict[str, NDArray]:
    """The offsets of a causal filter, and its box with 1 at the leading 1 and 2 at each free coefficient."""
    pef = estimate_pef(np.zeros(2 * np.array(box)), box)  # only its offsets matter
    offsets, one = pef.offsets, np.array([0, *box[1:]]) // 2
    block = np.zeros(box)
    block[tuple(one)], block[tuple((offsets + one).T)] = 1, 2
    return {"offsets": offsets, "block": block}


def _cell(panel: Axes, outline: NDArray, value: float, size: float, *, inside: bool = False) -> None:
    panel.fill(*outline.T, fc="#c9ced4" if inside else SHADES[round(value)], ec=INK, lw=0.5)
    if value and not inside:
        x, y = outline.mean(axis=0)
        panel.text(x, y, f"{value:.0f}".replace("-", "−"), ha="center", va="center", fontsize=size)


def draw_helix(figure: Figure, coil: dict[str, NDArray]) -> None:
    """The Laplacian on a mesh. Join the end of each row to the start of the next, and the mesh is a coil.
    Unwind the coil, and the filter is a strip with long gaps. In all three, the same coefficients lie over
    the same data, so convolving along the strip is convolving over the plane.
    """
    figure.set_size_inches(10, 4.4)
    panels = figure.subplot_mosaic([["plane", "coil"], ["strip", "strip"]], height_ratios=[5, 1], width_ratios=[3, 2])
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) - 0.5
    for (row, column), value in np.ndenumerate(coil["plane"]):
        _cell(panels["plane"], square + np.array([column, row]), value, 11)
    for cell in np.argsort(coil["nearness"]):
        _cell(panels["coil"], coil["outlines"][cell], coil["strip"][cell], 10, inside=coil["nearness"][cell] < -0.01)
    for cell, value in enumerate(coil["strip"]):
        _cell(panels["strip"], square + np.array([cell, 0]), value, 6.5)
    rows, width = coil["plane"].shape
    for row in range(rows):
        panels["plane"].text(-0.7, row, f"row {row + 1}", ha="right", va="center")
        panels["strip"].text((row + 0.5) * width - 0.5, 0.9, f"row {row + 1}", ha="center", va="top")
    panels["strip"].vlines(width * np.arange(rows + 1) - 0.5, -0.5, 1.6, color=INK, lw=1)
    for name, title in ("plane", "On a mesh"), ("coil", "Wound into a helix"), ("strip", "Unwound into a strip"):
        panels[name].set(title=title, aspect="equal", xmargin=0.01)
        panels[name].invert_yaxis()
        panels[name].set_axis_off()


def draw_block(figure: Figure, causal: dict[str, NDArray]) -> None:
    """A causal filter in three dimensions. The helix starts at the 1, finishes that row, then that plane, then
    the planes below. Turned about the 1, the block would fill just the space that it leaves empty. That is why
    the 1 lies in the middle of a face, and never at a corner.
    """
    from matplotlib.colors import LightSource

    figure.set_size_inches(5.5, 4.4)
    panel: Any = figure.add_subplot(projection="3d")
    block = causal["block"][::-1].T
    colors = np.where(block == 1, COLORS[3], SHADES[1])
    panel.voxels(
        block > 0, facecolors=colors, edgecolors=INK, linewidth=0.5, shade=True, lightsource=LightSource(250, 55)
    )
    x, y, z = np.argwhere(block == 1)[0]
    panel.text(x + 0.5, y + 0.5, z + 1, "1", ha="center", va="center", fontsize=14, zorder=1000)
    for axis, size, zero in zip((panel.xaxis, panel.yaxis, panel.zaxis), block.shape, (x, y, z), strict=True):
        lags = np.arange(size) - zero
        axis.set_ticks(
            np.arange(size) + 0.5, [str(lag).replace("-", "−") for lag in (-lags if axis is panel.zaxis else lags)]
        )
        axis.pane.set_visible(False)
    panel.set(xlabel="lag along a row", ylabel="lag in rows", zlabel="lag in planes", title="A causal 3-D filter")
    panel.set_box_aspect(block.shape, zoom=0.95)
    panel.view_init(elev=28, azim=-122)
    panel.grid(False)


def strip_is_the_laplacian(coil: dict[str, NDArray]) -> None:
    """The strip is the mesh unwound, and convolves like the Laplacian. The coil's cells join up, with −4 in front."""
    plane, strip, outlines, nearness = (coil[name] for name in ("plane", "strip", "outlines", "nearness"))
    assert plane[tuple(coil["at"])] == -4 and np.array_equal(strip, plane.ravel()), "the filter is out of place"
    width, taps = plane.shape[1], np.flatnonzero(strip)
    assert (taps - taps[0]).tolist() == [0, width - 1, width, width + 1, 2 * width], "not the lags of equation 4.6"
    data = np.random.default_rng(0).standard_normal(plane.shape)
    along_strip = np.convolve(data.ravel(), np.trim_zeros(strip), "same").reshape(plane.shape)
    over_plane = Laplacian(plane.shape) @ data
    assert np.allclose(along_strip[1:-1, 1:-1], over_plane[1:-1, 1:-1]), "the strip and the plane disagree"

    tops, bottoms = np.split(outlines, 2, axis=1)
    assert np.allclose(tops[1:, 0], tops[:-1, -1]), "each cell should start where the last one ends"
    assert np.allclose(tops[width:], bottoms[:-width, ::-1]), "each turn should touch the one before"
    assert np.allclose(tops[width:] - tops[:-width], [0, 1]), "and lie one row below it"
    facing = (tops[:, -1, 0] - tops[:, 0, 0]) / np.ptp(tops[..., 0], axis=1).max()
    assert np.allclose(nearness, facing, atol=0.03), "a cell should look as wide as it faces the reader"
    assert nearness[strip.argmin()] > 0.95, "the −4 should be in front"


def is_half_of_space(causal: dict[str, NDArray]) -> None:
    """Along the helix the block is empty up to its central 1 and full after it, and with its mirror it fills space."""
    before = causal["block"][0].size // 2
    assert causal["block"].ravel().tolist() == [0] * before + [1] + [2] * len(causal["offsets"]), "not a causal block"
    offsets, (depth, *sides) = causal["offsets"], causal["block"].shape
    count = np.zeros((2 * depth - 1, *sides))
    np.add.at(count, tuple((np.vstack([offsets, -offsets, [0, 0, 0]]) + np.array(count.shape) // 2).T), 1)
    assert (count == 1).all(), "the filter and its mirror image should cover each lag once"
