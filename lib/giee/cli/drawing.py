"""The picture of a file's content: tracks for a well log, a panel for each band, or else ``giee.plot.look``."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import giee
from giee.io.checks import warn
from giee.io.map_order import y_first
from giee.io.tables.vocabulary import words
from giee.io.tables.xyz_columns import has_named_coordinates
from giee.plot.layout import as_text, with_unit

DEPTH_WORDS = frozenset({"dept", "depth", "md", "tvd", "tvdss"})
MOST_TRACKS, TRACKS_ACROSS, MOST_BANDS = 40, 10, 12
BAND_LABELS = ("band", "page")


def draw(figure: Figure, data: giee.Grid, title: str, clip: float) -> None:
    """Draw a well log as tracks, a raster's bands side by side, and all else as ``look`` does, with x across."""
    data = y_first(data)
    has_bands = len(data.shape) == 3 and data.axes[0].label in BAND_LABELS and data.values.dtype.kind != "c"
    if isinstance(data, giee.Table) and _is_log(data, title):
        _draw_tracks(figure, data, title)
    elif has_bands and 1 < data.shape[0] <= MOST_BANDS:
        _draw_bands(figure, data, title, clip)
    else:
        giee.plot.look(figure, data, title, clip=clip)


def _is_log(table: giee.Table, file_name: str) -> bool:
    """Tell whether a table is a LAS file's, or has no x and y and begins with depths that are in order."""
    if len(table.names) < 2:
        return False
    steps = np.diff(table.values[:, 0])
    is_by_depth = not DEPTH_WORDS.isdisjoint(words(table.names[0])) and bool((steps > 0).all() or (steps < 0).all())
    return "las" in file_name.lower().split(".")[1:] or (is_by_depth and not has_named_coordinates(table))


def _draw_tracks(figure: Figure, table: giee.Table, title: str) -> None:
    (index, unit), *curves = zip(table.names, table.units, strict=True)
    if len(curves) > MOST_TRACKS:
        warn(f"{title} has {len(curves)} curves, and only the first {MOST_TRACKS} are drawn")
        curves = curves[:MOST_TRACKS]
    columns, rows = _layout(len(curves), TRACKS_ACROSS)
    size = (max(2 * columns + 0.5, 4), 7 * rows)
    for place, panel in enumerate(tracks := giee.plot.panels(figure, columns, rows, size=size, share=False)):
        if place >= len(curves):
            panel.remove()
            continue
        panel.plot(table.values[:, place + 1], table.values[:, 0], ".-" if table.shape[0] < 100 else "-")
        panel.set(xlabel=with_unit(*curves[place]), ylabel="" if place % columns else with_unit(index, unit))
        panel.locator_params("x", nbins=3)
        panel.tick_params(labelleft=not place % columns)
        if place:
            panel.sharey(tracks[0])
    tracks[0].invert_yaxis()
    figure.suptitle(as_text(title))


def _draw_bands(figure: Figure, grid: giee.Grid, title: str, clip: float) -> None:
    """Each band has its own scale, since bands are often different quantities."""
    columns, rows = _layout(grid.shape[0], 2 if grid.shape[0] == 4 else 3)
    is_picture = grid.axes[-1].unit == "pixels"
    style: dict[str, Any] = {"cmap": "gray" if is_picture else "viridis", "down": is_picture}
    for place, panel in enumerate(giee.plot.panels(figure, columns, rows, size=(6 * columns, 4.5 * rows), share=False)):
        if place >= grid.shape[0]:
            panel.remove()
            continue
        name, scale = f"{title}, {grid.axes[0].label} {place + 1}", giee.plot.limits(grid[place], clip=clip)
        giee.plot.colorbar(giee.plot.image(panel, grid[place], name, scale=scale, **style))


def _layout(count: int, most_across: int) -> tuple[int, int]:
    """Return the columns and rows that hold ``count`` panels."""
    rows = math.ceil(count / most_across)
    return math.ceil(count / rows), rows
