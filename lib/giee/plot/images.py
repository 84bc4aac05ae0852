"""Drawing Grids as images: a 2-D panel, three slices of a cube, or the frames of a movie."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from giee.grids.grid import Grid
from giee.grids.maps import is_map
from giee.plot.colors import clipped_ends, color_map
from giee.plot.layout import as_text, with_unit
from giee.plot.style import COLORS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colorbar import Colorbar
    from matplotlib.figure import FigureBase
    from matplotlib.image import AxesImage

MOST_ELONGATION = 4  # of an image with no units that keeps its true aspect


def limits(*grids: ArrayLike, clip: float = 99, signed: bool = False) -> tuple[float, float]:
    """Find one colour range for panels that are to be compared.

    Args:
        *grids: real Grids or arrays. NaN and infinite values are ignored.
        clip: the percentage of all their values that the range spans. The most extreme are left out.
        signed: make the range symmetric about zero.

    Returns:
        (low, high) in the unit of the values, for the ``scale`` of ``image``. With no finite value it is (−1, 1).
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
    note: bool = True,
) -> AxesImage:
    """Draw a 2-D Grid as an image, with labelled axes. A map has north up.

    NaN is pink, or another colour if the colour map comes near pink. If the images of a figure have different scales,
    each whose scale no colour bar shows states it in a corner.

    Args:
        axes: the panel to draw on.
        grid: a real 2-D Grid or array. Its last axis runs across.
        title: the panel's title, as plain text.
        scale: (low, high), the values at the ends of the colour map, in the Grid's unit. By default it is
            ``limits(grid, signed=signed)``.
        signed: make the default scale symmetric about zero.
        cmap: the name of a matplotlib colour map.
        down: make the vertical axis run down, as time and a photograph's rows do.
        transpose: run the first axis across and the last vertically, as for seismic traces.
        aspect: as for ``imshow``. By default it is "equal" if both axes have the same unit, as on a map, and otherwise
            "auto". With no units it is "equal", as for a photograph, unless one side would be over 4 times the other.
        note: False leaves out the note of the scale, as for a mask or a diagram.

    Returns:
        The matplotlib image, which ``colorbar`` takes.
    """
    from giee.plot.notes import ColorScaleNote

    grid = grid if isinstance(grid, Grid) else Grid(grid)
    if grid.values.ndim != 2 or np.iscomplexobj(grid.values):
        raise ValueError(f"an image needs real values on two axes, not {grid.values.dtype} of shape {grid.shape}")
    grid = _oriented(grid, down, transpose)
    (y, x), (ny, nx) = grid.axes, grid.shape
    rows = y.origin - y.step / 2, y.origin + (ny - 0.5) * y.step
    low, high = scale or limits(grid, signed=signed)
    picture = axes.imshow(
        grid.values,
        cmap=color_map(cmap),
        vmin=low,
        vmax=high,
        origin="upper" if down else "lower",
        extent=(x.origin - x.step / 2, x.origin + (nx - 0.5) * x.step, *(rows[::-1] if down else rows)),
        aspect=aspect or _default_aspect(grid),
        label=with_unit(grid.label, grid.unit),
    )
    axes.set(title=as_text(title), xlabel=with_unit(x.label, x.unit), ylabel=with_unit(y.label, y.unit))
    if note:
        ColorScaleNote(picture, grid.unit)
    return picture


def _oriented(grid: Grid, down: bool, transpose: bool) -> Grid:
    if transpose:
        return Grid(grid.values.T, grid.axes[::-1], grid.label, grid.unit)
    if not down and grid.axes[0].step < 0 and is_map(grid.axes, grid.crs):
        return grid[::-1]  # a raster's first row is its northern edge
    return grid


def _default_aspect(grid: Grid) -> Literal["equal", "auto"]:
    y, x = grid.axes
    short, long = sorted(size * abs(axis.step) for size, axis in zip(grid.shape, grid.axes, strict=True))
    return "equal" if x.unit == y.unit and (x.unit or long <= MOST_ELONGATION * short) else "auto"


def colorbar(picture: AxesImage, label: str | None = None, **options: Any) -> Colorbar:
    """Add a colour bar beside an image's panel, as tall as the panel.

    It has an arrow at each end that clips values, of this image or of one on the same scale that has no bar. So add
    a bar that panels share after drawing them all.

    Args:
        picture: the image that ``image`` returned.
        label: the bar's label. By default it is the label and unit of the Grid that was drawn.
        **options: further keywords for ``Figure.colorbar``.

    Returns:
        The matplotlib Colorbar.
    """
    from giee.plot.notes import pictures_beside

    scale = picture.get_clim(), picture.get_cmap().name
    alike = [each for each in pictures_beside(picture) if (each.get_clim(), each.get_cmap().name) == scale]
    options.setdefault("extend", clipped_ends(picture, *(each for each in alike if not each.colorbar)))
    panel = picture.axes
    engine: Any = panel.get_figure(root=True).get_layout_engine()  # type: ignore[union-attr]
    if engine is not None and "wspace" in engine.get():
        engine.set(w_pad=0.12)  # or its label would seem to belong to the next panel
    bar = panel.inset_axes((1.03, 0, 0.04, 1))
    quantity = str(picture.get_label())
    if label is None:
        label = "" if quantity.startswith("_") else quantity  # matplotlib calls what has no name "_child0"
    return panel.figure.colorbar(picture, cax=bar, label=label, **options)


def cube(
    figure: FigureBase,
    grid: Grid,
    at: tuple[int, int, int],
    title: str = "",
    *,
    scale: tuple[float, float] | None = None,
    cmap: str = "gray",
    share: float = 0.5,
) -> list[Axes]:
    """Draw three slices of a cube, unfolded, with lines where they cross.

    The time slice lies above the section along x, and the section along y is beside that.

    Args:
        figure: an empty Figure, or one of ``figure.subfigures``.
        grid: a real Grid on (y, x, time).
        at: the indices (y, x, time), in samples, of the point that the slices pass through.
        title: the title of the time slice, as plain text.
        scale: (low, high), the values at the ends of the colour map, in the Grid's unit. By default it is
            ``limits(grid, signed=True)``.
        cmap: the name of a matplotlib colour map.
        share: the fraction of the height that the time slice takes.

    Returns:
        The Axes of the time slice, of the section along x, and of the section along y.
    """
    if grid.values.ndim != 3:
        raise ValueError(f"a cube needs three axes, not shape {grid.shape}")
    (iy, ix, it), (ny, nx, _) = at, grid.shape
    y, x, t = (grid.coordinates(axis)[index] for axis, index in enumerate(at))
    widths = [nx * abs(grid.axes[1].step), ny * abs(grid.axes[0].step)]
    cells = figure.add_gridspec(2, 2, width_ratios=widths, height_ratios=[share, 1 - share])
    top, front, side = (figure.add_subplot(cell) for cell in (cells[0, 0], cells[1, 0], cells[1, 1]))
    options: dict[str, Any] = {"scale": scale or limits(grid, signed=True), "cmap": cmap, "aspect": "auto"}
    image(top, grid[:, :, it], title, **options)
    image(front, grid[iy], down=True, transpose=True, note=False, **options)
    image(side, grid[:, ix], down=True, transpose=True, note=False, **options)
    for panel, across, along in (top, x, y), (front, x, t), (side, y, t):
        panel.axvline(across, color=COLORS[3], lw=0.7)
        panel.axhline(along, color=COLORS[3], lw=0.7)
    top.set(xlabel="", xticklabels=[])
    side.set(ylabel="", yticklabels=[])
    return [top, front, side]


def movie(axes: Axes, frames: Sequence[Grid | ArrayLike], titles: Sequence[str], **options: Any) -> Iterator[None]:
    """Draw Grids one after another in the same panel, on one colour scale.

    A figure's ``movie=`` function can end with ``yield from`` this.

    Args:
        axes: the panel to draw on.
        frames: 2-D Grids or arrays of one shape. The axes are those of the first.
        titles: a title for each frame, as plain text.
        **options: keywords for ``image``. The default ``scale`` is the ``limits`` of all the frames.

    Yields:
        None, each time that a frame has been drawn.
    """
    options.setdefault("scale", limits(*frames, signed=options.get("signed", False)))
    picture = image(axes, frames[0], titles[0], **options)
    first = frames[0] if isinstance(frames[0], Grid) else Grid(frames[0])
    for frame, title in zip(frames, titles, strict=True):
        grid = Grid(Grid(frame).values, first.axes, crs=first.crs)
        picture.set_data(_oriented(grid, options.get("down", False), options.get("transpose", False)).values)
        axes.set_title(as_text(title))
        yield
