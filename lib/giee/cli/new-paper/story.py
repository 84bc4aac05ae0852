"""The paper's steps, drawings and claims. They are plain functions, which also work in a notebook."""

from pathlib import Path
from typing import Any

import numpy as np

import giee


def fit_bottom(soundings: giee.Table, *, shape: tuple[int, int], smoothing: float) -> giee.Grid:
    x, y, z = giee.map_columns(soundings)  # or name them: "easting", "northing", "depth"
    fitted = giee.grid(soundings[x], soundings[y], soundings[z], shape, smoothing=smoothing)
    unit = dict(zip(soundings.names, soundings.units, strict=True))
    axes = [giee.Axis(axis.origin, axis.step, name, unit[name]) for axis, name in zip(fitted.axes, (y, x), strict=True)]
    return giee.Grid(fitted.values, axes, z, unit[z])


def draw_bottom(figure: Any, bottom: giee.Grid, soundings: giee.Table) -> None:
    """The floor of the lake, fitted to soundings at the dots. Wild values do not show. (This is the caption.)"""
    (panel,) = giee.plot.panels(figure, size=(7, 5))
    giee.plot.colorbar(giee.plot.image(panel, bottom, "The fitted floor", cmap="viridis_r"))
    y, x = (soundings[axis.label] for axis in bottom.axes)
    panel.plot(x, y, "k.", markersize=1, alpha=min(1, 2000 / len(x)), rasterized=True)


def fits_the_soundings(bottom: giee.Grid, soundings: giee.Table) -> None:
    rows = np.column_stack([soundings[name] for name in giee.map_columns(soundings)])
    rows = rows[np.isfinite(rows).all(axis=1)]
    misfit = giee.Interpolation(bottom.mesh, rows[:, :2]) @ bottom - rows[:, 2]
    assert np.median(np.abs(misfit)) < 0.05 * bottom.values.std(), "the map should pass close to most soundings"


def draw_file(figure: Any, path: Path) -> None:
    giee.plot.look(figure, giee.read(path), path.name)
