"""A medical image, roughened and enlarged (section 4.4.2)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from giee import Grid, HelixLowCut, plot, roughen

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Grids = dict[str, Grid]


def filter_scan(scan: Grid, *, size: int, k0: float) -> Grids:
    return {
        "scan": scan,
        "helix": scan.mesh.holding(roughen(scan.values, size), "change per pixel"),
        "low-cut": scan.with_values(HelixLowCut(scan.shape, k0) @ scan.values),
    }


def enlarge(views: Grids, *, rows: tuple[int, int], columns: tuple[int, int]) -> Grids:
    return {name: views[name][slice(*rows), slice(*columns)] for name in ("scan", "helix")}


def draw_whole(figure: Figure, views: Grids) -> None:
    """A magnetic resonance image of a head, in place of the book's mammogram. The helix derivative removes the
    broad differences of brightness, so faint folds show as well in dark tissue as in bright. The helix low-cut
    filter removes only the longest wavelengths, and its picture is more like the one that a doctor knows.
    """
    left, *others = plot.panels(figure, 3, size=(12.5, 3.9))
    plot.colorbar(plot.image(left, views["scan"], "Scan", down=True))
    for panel, name, title in zip(others, ("helix", "low-cut"), ("Helix derivative", "Helix low-cut"), strict=True):
        plot.colorbar(
            plot.image(panel, views[name], title, scale=plot.limits(views[name], clip=98, signed=True), down=True)
        )


def blink(figure: Figure, views: Grids) -> Iterator[None]:
    (panel,) = plot.panels(figure, size=(5, 5))
    picture = plot.image(panel, views["scan"], "Scan", down=True)
    yield
    picture.set(data=views["helix"].values, clim=plot.limits(views["helix"], clip=98, signed=True))
    panel.set_title("Helix derivative")
    yield


def draw_detail(figure: Figure, detail: Grids, whole: Grids) -> None:
    """A small part of the scan, which has no calcified ducts to find, but has fine folds. The thin lines in
    the helix derivative are not scratches. Spread the grey scale over this part alone, and the original
    shows them too.
    """
    left, middle, right = plot.panels(figure, 3, size=(12.5, 3.9))
    plot.colorbar(
        plot.image(left, detail["scan"], "On the whole scan's scale", scale=plot.limits(whole["scan"]), down=True)
    )
    plot.colorbar(
        plot.image(middle, detail["scan"], "On its own scale", scale=plot.limits(detail["scan"], clip=96), down=True)
    )
    plot.colorbar(plot.image(right, detail["helix"], "Helix derivative", signed=True, down=True))


def compresses_the_range(views: Grids) -> None:
    from scipy.ndimage import gaussian_filter

    scan, lowcut = views["scan"].values, views["low-cut"].values
    broad = {name: gaussian_filter(view.values, 8).std() / view.values.std() for name, view in views.items()}
    assert broad["scan"] > 0.8 and broad["helix"] < broad["low-cut"] < 0.5, f"broad features have shares {broad}"
    kept = np.std(np.diff(lowcut, 2)) / np.std(np.diff(scan, 2))
    assert 0.9 < kept < 1.02, f"the low-cut filter scales fine detail by {kept:.2f}"


def lines_are_in_the_original(detail: Grids, whole: Grids) -> None:
    from scipy.ndimage import gaussian_filter

    scan, helix = detail["scan"].values, detail["helix"].values
    gain = np.ptp(plot.limits(whole["scan"])) / np.ptp(plot.limits(scan, clip=96))
    assert gain > 1.5, f"the window allows a gain of only {gain:.1f}"
    dark_lines = helix < np.percentile(helix, 5)
    share = np.mean((scan < gaussian_filter(scan, 3))[dark_lines])
    assert share > 0.85, f"only {share:.0%} of the derivative's dark lines are dark in the original"
