"""A medical image, roughened and enlarged (section 4.4.2)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from book.ch4_helix.maps import check_helix_derivative
from giee import Grid, HelixLowCut, plot, roughen

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Study = dict[str, Any]


def filter_scan(scan: Grid, *, size: int, k0: float) -> Study:
    """The low-cut filter has a long tail, so the rows are padded to keep it from wrapping."""
    width = scan.shape[1]
    padded = np.pad(scan.values, [(0, 0), (0, width)])
    return {
        "k0": k0,
        "helix": scan.mesh.holding(roughen(scan.values, size), "change per pixel"),
        "low-cut": scan.with_values((HelixLowCut(padded.shape, k0) @ padded)[:, :width]),
    }


def draw_whole(figure: Figure, scan: Grid, views: Study) -> None:
    """A magnetic resonance image of a head, in place of the book's mammogram. The helix derivative removes the
    broad differences of brightness, so faint folds show as well in dark tissue as in bright. The helix low-cut
    filter, which the book suggests but does not show, removes only the longest wavelengths, and its picture is more
    like the one that a doctor knows.
    """
    left, *others = plot.panels(figure, 3, size=(12.5, 3.9))
    plot.colorbar(plot.image(left, scan, "Scan", down=True))
    for panel, name, title in zip(others, ("helix", "low-cut"), ("Helix derivative", "Helix low-cut"), strict=True):
        plot.colorbar(
            plot.image(panel, views[name], title, scale=plot.limits(views[name], clip=98, signed=True), down=True)
        )


def blink(figure: Figure, scan: Grid, views: Study) -> Iterator[None]:
    (panel,) = plot.panels(figure, size=(5, 5))
    picture = plot.image(panel, scan, "Scan", down=True)
    yield
    picture.set(data=views["helix"].values, clim=plot.limits(views["helix"], clip=98, signed=True))
    panel.set_title("Helix derivative")
    yield


def draw_detail(figure: Figure, scan: Grid, views: Study, *, window: tuple[slice, slice], line: int) -> None:
    """This scan has no calcified ducts, as the book's has, but its helix derivative has a thin, straight, dark line
    that could pass for a scratch (arrows). It is a fold in the tissue. On the grey scale of the whole scan it is
    faint, but spread the greys over the box alone, and the original shows it plainly. The enlargements are
    interpolated between pixels.
    """
    from matplotlib.patches import Rectangle

    whole, *panels = plot.panels(figure, 2, 2, size=(8.6, 7), share=False)
    rough, (rows, columns) = plot.limits(views["helix"], clip=95, signed=True), window
    plot.image(whole, views["helix"][20:200, 10:220], "Helix derivative", scale=rough, down=True)
    corner, height, width = (columns.start - 0.5, rows.start - 0.5), *scan[window].shape
    whole.add_patch(Rectangle(corner, width, height, fill=False, ec="C1", lw=1.5))
    enlargements = {
        "The box, enlarged": (views["helix"], rough),
        "Original, on the whole scan's scale": (scan, plot.limits(scan)),
        "Original, on the box's own scale": (scan, plot.limits(scan[window], clip=96)),
    }
    for panel, (title, (grid, scale)) in zip(panels, enlargements.items(), strict=True):
        picture = plot.image(panel, grid[window], title, scale=scale, down=True)
        picture.set_interpolation("lanczos")
        if grid is scan:
            plot.colorbar(picture)
        middle = columns.start + width // 4
        panel.annotate("", (middle, line + 1), (middle, line + 6), arrowprops={"arrowstyle": "-|>", "color": "C1"})


def compresses_the_range(scan: Grid, views: Study) -> None:
    """H* H is −∇². The low-cut has the spectrum k² / (k² + k0²), and leaves fine detail in place. Both flatten."""
    from scipy.ndimage import gaussian_filter, laplace

    image, helix, lowcut = scan.values, views["helix"].values, views["low-cut"].values
    check_helix_derivative(helix, image)
    ky, kx = (2 * np.sin(np.pi * np.fft.fftfreq(size)) for size in image.shape)
    k = np.hypot(ky[:, None], kx)
    ideal = np.abs(np.fft.fft2(image)) * k / np.hypot(k, views["k0"])
    miss = np.linalg.norm(np.abs(np.fft.fft2(lowcut)) - ideal) / np.linalg.norm(ideal)
    assert miss < 0.15, f"the low-cut misses its spectrum by {miss:.0%}"
    assert np.corrcoef(laplace(lowcut).ravel(), laplace(image).ravel())[0, 1] > 0.95, "fine detail should stay"
    broad = [gaussian_filter(view, 8).std() / view.std() for view in (image, helix, lowcut)]
    assert broad[0] > 0.8 and broad[1] < broad[2] < 0.5, f"broad features have shares {broad}"


def lines_are_in_the_original(scan: Grid, views: Study, *, window: tuple[slice, slice], line: int) -> None:
    """In the box's left half the marked row is the derivative's darkest, and is dark in the original too."""
    check_helix_derivative(views["helix"].values, scan.values)
    rows, columns = window[0], slice(window[1].start, (window[1].start + window[1].stop) // 2)
    darkest = rows.start + np.median(views["helix"].values[rows, columns], axis=1).argmin()
    assert abs(darkest - line) <= 1, f"the darkest line is at row {darkest}"
    troughs = scan.values[line - 2 : line + 3, columns].argmin(axis=0)
    assert np.mean(np.abs(troughs - 2) <= 1) > 0.75, "the line should be in the original"
    gain = np.ptp(plot.limits(scan)) / np.ptp(plot.limits(scan[window], clip=96))
    assert gain > 1.5, f"the window allows a gain of only {gain:.1f}"
