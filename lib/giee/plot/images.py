"""Grids as pictures."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from giee.io.grid import Grid
from giee.plot.layout import with_unit
from giee.plot.style import MISSING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colorbar import Colorbar
    from matplotlib.image import AxesImage


def limits(*grids: ArrayLike, clip: float = 99, signed: bool = False) -> tuple[float, float]:
    """One colour range for panels that are compared: all but the outer (100 − clip)% of their values.

    A ``signed`` range is symmetric about zero.
    """
    values = np.concatenate([np.ravel(np.asarray(grid, np.float64)) for grid in grids])
    values = values[np.isfinite(values)]
    if not values.size:
        return -1.0, 1.0
    if signed:
        high = float(np.percentile(np.abs(values), clip) or np.abs(values).max() or 1)
        return -high, high
    low, high = np.percentile(values, [50 - clip / 2, 50 + clip / 2]).tolist()
    return (low, high) if low < high else (float(values.min()), float(values.max()))


def image(
    axes: Axes,
    grid: Grid | ArrayLike,
    title: str = "",
    *,
    scale: tuple[float, float] | None = None,
    signed: bool = False,
    cmap: str = "gray",
    down: bool = False,
    transpose: bool = False,
    aspect: Any = None,
) -> AxesImage:
    """Show a 2-D Grid with its last axis across, or if ``transpose`` its first. NaN is pale blue.

    Args:
        scale: the values at the ends of the colour map; by default ``limits(grid, signed=signed)``.
        down: the vertical axis runs down, as time and a photograph's rows do.
        aspect: by default true where both axes have one unit, as on a map.
    """
    import matplotlib

    grid = grid if isinstance(grid, Grid) else Grid(grid)
    if grid.values.ndim != 2 or np.iscomplexobj(grid.values):
        raise ValueError(f"an image needs real values on two axes, not {grid.values.dtype} of shape {grid.shape}")
    if transpose:
        grid = Grid(grid.values.T, grid.axes[::-1], grid.label, grid.unit)
    (y, x), (ny, nx) = grid.axes, grid.shape
    rows = y.origin - y.step / 2, y.origin + (ny - 0.5) * y.step
    low, high = scale or limits(grid, signed=signed)
    picture = axes.imshow(
        grid.values,
        cmap=matplotlib.colormaps[cmap].with_extremes(bad=MISSING),
        vmin=low,
        vmax=high,
        origin="upper" if down else "lower",
        extent=(x.origin - x.step / 2, x.origin + (nx - 0.5) * x.step, *(rows[::-1] if down else rows)),
        aspect=aspect or ("equal" if x.unit == y.unit else "auto"),
        label=with_unit(grid.label, grid.unit),
    )
    axes.set(title=title, xlabel=with_unit(x.label, x.unit), ylabel=with_unit(y.label, y.unit))
    return picture


def colorbar(picture: AxesImage, label: str | None = None, **options: Any) -> Colorbar:
    """A scale beside the picture's panel and as tall as it, labelled by default with the Grid's quantity."""
    panel = picture.axes
    engine: Any = panel.get_figure(root=True).get_layout_engine()  # type: ignore[union-attr]
    if engine is not None and "wspace" in engine.get():
        engine.set(w_pad=0.12)  # or its label would seem to belong to the next panel
    bar = panel.inset_axes((1.03, 0, 0.04, 1))
    return panel.figure.colorbar(
        picture, cax=bar, label=str(picture.get_label()) if label is None else label, **options
    )
