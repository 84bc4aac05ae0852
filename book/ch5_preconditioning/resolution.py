"""The sizes of image that an adjoint and an inverse can afford (the opening of chapter 5)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from giee import Binning, Grid, Mesh, TriangleSmoothing, plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def coarsen(picture: Grid, *, factor: int) -> Grid:
    """The mean in bins of ``factor`` × ``factor`` pixels, on axes that count those bins."""
    mesh = Mesh([size // factor for size in picture.shape], picture.axes)
    rows, columns = (np.indices(picture.shape).reshape(2, -1) - (factor - 1) / 2) / factor
    means = Binning(Mesh(mesh.shape), np.column_stack([columns, rows])).mean(picture.values.ravel())
    return mesh.holding(means, picture.label)


def _show(panel: Axes, picture: Grid) -> None:
    plot.image(panel, picture, "{} × {}".format(*picture.shape), scale=(0, 255), down=True)


def draw_fine(figure: Figure, fine: Grid, coarse: Grid) -> None:
    """A portrait of 512 × 512 pixels, about as fine as a page can show. To make an image of this size with a dense
    adjoint takes 2³⁶ multiplications.
    """
    _show(plot.panels(figure, size=(4.8, 4.8))[0], fine)


def draw_coarse(figure: Figure, fine: Grid, coarse: Grid) -> None:
    """The same portrait in 64 × 64 pixels, which is all that a dense inverse gives for the same 2³⁶
    multiplications. From across the room the two look alike. From near, the spectacles and the badge are lost.
    """
    _show(plot.panels(figure, size=(4.8, 4.8))[0], coarse)


def blink(figure: Figure, fine: Grid, coarse: Grid) -> Iterator[None]:
    (panel,) = plot.panels(figure, size=(4.8, 4.8))
    for picture in fine, coarse:
        panel.clear()
        _show(panel, picture)
        yield


def _enlarged(fine: Grid, coarse: Grid) -> NDArray:
    return np.kron(coarse.values, np.ones(np.floor_divide(fine.shape, coarse.shape)))


def has_fine_detail(fine: Grid, coarse: Grid) -> None:
    """The two sizes cost the same, and the coarse one loses a fifth to two fifths of the contrast."""
    assert fine.values.size**2 == coarse.values.size**3 == 2**36, "the adjoint and the inverse should cost the same"
    lost = np.std(fine.values - _enlarged(fine, coarse)) / np.std(fine.values)
    assert 0.2 < lost < 0.4, f"the detail beyond the coarse mesh is {lost:.2f} of the picture"


def is_alike_from_afar(fine: Grid, coarse: Grid) -> None:
    """Each coarse pixel is the mean of its block, and blurring hides the difference between the pictures."""
    rows, columns = coarse.shape
    blocks = fine.values.reshape(rows, fine.shape[0] // rows, columns, -1)
    assert np.allclose(coarse.values, blocks.mean(axis=(1, 3))), "a coarse pixel is not the mean of its block"
    blur = TriangleSmoothing(fine.shape, 16)
    lost = fine.values - _enlarged(fine, coarse)
    near, far = np.std(lost) / np.std(fine.values), np.std(blur @ lost) / np.std(blur @ fine)
    assert far < near / 5, f"the two differ by {near:.3f}, and blurred over two coarse pixels still by {far:.3f}"
