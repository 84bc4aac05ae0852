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


def misfits(bottom: giee.Grid, soundings: giee.Table) -> tuple[np.ndarray, np.ndarray]:
    """The map's value at each sounding, and how far the sounding is from it."""
    rows = np.column_stack([soundings[name] for name in giee.map_columns(soundings)])
    rows = rows[np.isfinite(rows).all(axis=1)]
    mapped = np.asarray(giee.Interpolation(bottom.mesh, rows[:, :2]) @ bottom)
    return mapped, np.abs(mapped - rows[:, 2])


def fits_the_soundings(bottom: giee.Grid, soundings: giee.Table) -> None:
    _, misfit = misfits(bottom, soundings)
    assert np.median(misfit) < 0.05 * bottom.values.std(), "the map should pass close to most soundings"


def summarize(bottom: giee.Grid, soundings: giee.Table) -> dict[str, Any]:
    mapped, misfit = misfits(bottom, soundings)
    return {"count": len(misfit), "deepest": mapped.max(), "misfit": np.median(misfit), "unit": bottom.unit}


def misfit_by_depth(bottom: giee.Grid, soundings: giee.Table, *, bands: int) -> dict[str, list[Any]]:
    """A table, as a dict of columns: the soundings in bands of equal count, from shallow to deep."""
    mapped, misfit = misfits(bottom, soundings)
    members = np.array_split(np.argsort(mapped), bands)
    return {
        "Soundings": [len(each) for each in members],
        "From": [mapped[each].min() for each in members],
        "To": [mapped[each].max() for each in members],
        "Median misfit": [np.median(misfit[each]) for each in members],
    }


def draw_file(figure: Any, path: Path) -> None:
    giee.plot.look(figure, giee.read(path), path.name)
