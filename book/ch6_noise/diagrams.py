"""Two sketches for the Sea of Galilee (section 6.6)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from giee import Difference, plot, solve

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def pull_apart(*, slip: float, step: float) -> dict[str, NDArray]:
    """Two plates as (east, north) polygons, before and after left-lateral slip on a fault with a jog."""
    fault = np.array([(step / 2, -3), (step / 2, 0), (-step / 2, 0), (-step / 2, 3)])
    west, east = (np.vstack([fault, [(side, 3), (side, -3)]]) for side in (-2.2, 2.2))
    half = np.array([0, slip / 2])
    return {"before": np.stack([west, east]), "after": np.stack([west - half, east + half])}


def draw_rift(figure: Figure, plates: dict[str, NDArray]) -> None:
    """Why there is a lake below sea level. Two plates slide past each other on a fault that has a jog. Seen
    from either side, the other moves to the left. The jog cannot slide, so it is pulled open.
    """
    before, after = plot.panels(figure, 2, size=(6.5, 4.8))
    for panel, name, title in (before, "before", "A fault with a jog"), (after, "after", "After left-lateral slip"):
        for plate, color, sign in zip(plates[name], ("#e8dcc0", "#d9c7a0"), (-1, 1), strict=True):
            panel.fill(*plate.T, fc=color, ec="0.5", lw=0.5)
            panel.plot(*plate[:4].T, color="k")
            panel.annotate(
                "", (1.45 * sign, 0.9 * sign), (1.45 * sign, -0.9 * sign), arrowprops={"arrowstyle": "-|>", "lw": 2}
            )
        panel.set(title=title, aspect="equal")
        panel.set_axis_off()
    west, east = plates["after"]
    after.fill(*np.vstack([west[1:3], east[2:0:-1]]).T, color="#7fb2d9", zorder=0)
    after.text(0, 0, "lake", ha="center", va="center")
    for sign in (-1, 1):
        before.text(0.75 * sign, -2 * sign, "fault", rotation=90, ha="center", va="center")
    before.text(-1.9, 2.4, "↑ N")


def opens_a_hole(plates: dict[str, NDArray]) -> None:
    """The plates meet along the fault, slide rigidly along it to the left, and part at the jog."""
    (west, east), moved = plates["after"], plates["after"] - plates["before"]
    assert np.array_equal(*plates["before"][:, :4]), "at first the plates should share the fault"
    assert np.allclose(moved, moved[:, :1]) and not moved[..., 0].any(), "each should move whole, along the fault"
    assert moved[1, 0, 1] > moved[0, 0, 1], "seen from the west, the east should move north, to the left"
    assert east[1, 0] > east[2, 0] and east[1, 1] > west[1, 1], "this jog would be squeezed shut, not opened"


def share_a_crossing(*, samples: int, leak: float) -> dict[str, Any]:
    """Fit 0 ≈ m + √leak n − d from zero. Nothing tells bottom from surface, so each takes a share."""
    x = np.linspace(-1, 1, samples)
    depth = 40 * np.sqrt(np.cos(np.pi * x / 2).clip(0)) * (1 - x**2) ** 0.3 * (1 + 0.15 * x)
    eye = np.eye(samples)
    m, n = np.split(solve(np.hstack([eye, np.sqrt(leak) * eye]), depth, niter=5).model, 2)
    return {"x": x, "d": depth, "m": m, "e": np.sqrt(leak) * n, "p": Difference(samples) @ m}


def draw_crossing(figure: Figure, crossing: dict[str, Any]) -> None:
    """The trouble with modelling the water's surface. A sounding is the distance from the surface e to the
    bottom m, and cannot tell them apart. Started from zero, the fit gives each a share, so the surface bulges
    over deep water. The image p is the bottom, roughened.
    """
    top, bottom = plot.panels(figure, 1, 2, size=(6.5, 4.6), share=False, height_ratios=[3, 1])
    x = crossing["x"]
    top.fill_between(x, crossing["m"], -crossing["e"], color="#cfe3f2")
    top.axhline(0, color="0.4", lw=0.6, ls="--")
    top.plot(x, -crossing["e"], label="surface at height e, which should be level")
    top.plot(x, crossing["m"], color="k", label="bottom at depth m")
    top.invert_yaxis()
    top.set(ylabel="depth (m)", xticks=[], title="One crossing of the lake")
    top.legend(loc="center", bbox_to_anchor=(0.52, 0.6))
    bottom.plot(x[:-1], crossing["p"][:-1], color="C1")
    bottom.set(ylabel="image p (m)", xticks=[-1, 1], xticklabels=["west", "east"])


def surface_mimics_bottom(crossing: dict[str, Any]) -> None:
    """Bottom and surface add up to the soundings and have the same shape, and p is the bottom's difference."""
    assert np.allclose(crossing["x"], np.linspace(-1, 1, crossing["d"].size))
    assert np.allclose(crossing["p"][:-1], np.diff(crossing["m"]))
    assert np.allclose(crossing["m"] + crossing["e"], crossing["d"]), "the soundings should be fitted exactly"
    assert np.corrcoef(crossing["e"], crossing["m"])[0, 1] > 0.999 and crossing["e"].max() > 1
