"""``look``, which chooses a suitable picture for any data that a file can hold."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from giee.grids.grid import Grid
from giee.grids.table import Table
from giee.io.tables.xyz_columns import map_columns
from giee.plot.colors import clipped_ends
from giee.plot.images import colorbar, cube, image, limits
from giee.plot.layout import as_text, panels, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_POINTS = 100_000
MOST_COLUMNS = 20  # a table with more is drawn as an image
TIME_UNITS = ("s", "ms", "µs", "us", "ns")


def look(figure: Figure, data: Grid | ArrayLike, title: str = "", *, clip: float = 99) -> None:
    """Draw any data as the kind of picture that suits them.

    A table becomes a map of its points, or a curve. A signal becomes a curve, a 2-D Grid an image, and a cube three
    slices. Time and a photograph's rows run down. Complex values are shown as amplitude and phase.

    Args:
        figure: an empty matplotlib Figure, whose size this sets.
        data: a Table, or a Grid or array with up to three axes that are longer than one sample.
        title: the title, as plain text.
        clip: the percentage of the values that the colour scale spans. The most extreme are clipped.
    """
    if isinstance(data, Table) and len(data.names) <= MOST_COLUMNS:
        _draw_table(figure, data, title, clip)
        return
    grid = data if isinstance(data, Grid) else Grid(data)
    grid = grid[tuple(0 if size == 1 else slice(None) for size in grid.shape)] if grid.values.size > 1 else grid
    if len(grid.shape) > 3:
        raise ValueError(f"a picture can show up to three axes, not shape {grid.shape}")
    parts = [(grid, title)]
    if np.iscomplexobj(grid.values):
        phase = grid.mesh.holding(np.angle(grid.values), "phase", "rad")
        parts = [(grid.mesh.holding(np.abs(grid.values), "amplitude", grid.unit), title), (phase, "Its phase")]
    if len(grid.shape) == 3 and grid.shape[2] in (3, 4) and grid.values.dtype == np.uint8:
        (panel,) = panels(figure, size=(7, 6))
        panel.imshow(grid.values)
        panel.set(title=as_text(title), xlabel="x (pixels)", ylabel="y (pixels)")
    elif len(grid.shape) == 3:
        figure.set_size_inches(7.5 * len(parts), 7)
        for part, (values, name) in zip(figure.subfigures(1, len(parts), squeeze=False).flat, parts, strict=True):
            ny, nx, nt = (size // 2 for size in grid.shape)
            slices = cube(
                part,
                values,
                (ny, nx, nt),
                name,
                scale=limits(values, clip=clip, signed=_is_balanced_about_zero(values)),
            )
            colorbar(slices[0].images[0])
    else:
        size = (7 * len(parts), 6 if len(grid.shape) == 2 else 3.5)
        for panel, (values, name) in zip(panels(figure, len(parts), size=size, share=False), parts, strict=True):
            _draw_curve_or_image(panel, values, name, clip)


def _draw_curve_or_image(panel: Axes, grid: Grid, title: str, clip: float) -> None:
    last = grid.axes[-1]
    if len(grid.shape) == 1:
        panel.plot(grid.coordinates(0), grid.values)
        across = with_unit(last.label or "sample", last.unit)
        panel.set(title=as_text(title), xlabel=across, ylabel=with_unit(grid.label or "value", grid.unit))
        return
    is_seismic = last.unit in TIME_UNITS or last.label.lower() == "time" or (last.label, last.unit) == ("sample", "")
    is_picture = last.unit == "pixels"
    picture = image(
        panel,
        grid,
        title,
        scale=limits(grid, clip=clip, signed=is_seismic and _is_balanced_about_zero(grid)),
        cmap="gray" if is_seismic or is_picture else "viridis",
        down=is_seismic or is_picture,
        transpose=is_seismic,
        aspect="auto" if is_seismic or (not last.unit and max(grid.shape) > 4 * min(grid.shape)) else None,
    )
    colorbar(picture)


def _is_balanced_about_zero(grid: Grid) -> bool:
    low, high = limits(grid)
    return low < 0 < high and max(-low, high) < 5 * min(-low, high)


def _draw_table(figure: Figure, table: Table, title: str, clip: float) -> None:
    labels = {name: with_unit(name, unit) for name, unit in zip(table.names, table.units, strict=True)}
    (panel,) = panels(figure, size=(7, 6 if len(labels) > 2 else 3.5))
    panel.set_title(as_text(title))
    if len(labels) < 3:
        *across, name = table.names
        places = table[across[0]] if across else np.arange(table.shape[0])
        panel.plot(places, table[name], "-" if (np.diff(places) > 0).all() else ".")
        panel.set(xlabel=labels[across[0]] if across else "row", ylabel=labels[name])
        return
    x, y, z = map_columns(table)
    rows = table[:: table.shape[0] // MOST_POINTS + 1]
    low, high = limits(table[z], clip=clip)
    size = np.clip(3e4 / rows.shape[0], 0.5, 25)
    points = panel.scatter(rows[x], rows[y], size, rows[z], vmin=low, vmax=high, linewidths=0, rasterized=True)
    width, height = (np.nanmax(table[name]) - np.nanmin(table[name]) for name in (x, y))
    panel.set(xlabel=labels[x], ylabel=labels[y], aspect="equal" if width / 10 < height < 10 * width else "auto")
    figure.colorbar(points, label=labels[z], extend=clipped_ends(points))
