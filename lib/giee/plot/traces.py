"""Drawing signals as lines: wiggle traces, and stem plots."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from giee.grids.grid import Grid
from giee.plot.layout import as_text, with_unit
from giee.plot.style import COLORS, INK

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def wiggle(
    axes: Axes,
    traces: Grid | ArrayLike,
    title: str = "",
    *,
    peak: float | None = None,
    labels: Sequence[str] | None = None,
    color: str = INK,
    note: bool = True,
) -> None:
    """Draw traces side by side as wiggles, with time running down and positive lobes filled.

    A note in the corner states the gain, as the amplitude that would reach the next trace.

    Args:
        axes: the panel to draw on.
        traces: a Grid or array of shape (traces, samples).
        title: the panel's title, as plain text.
        peak: the amplitude, in the traces' unit, that reaches 0.9 of the way to the next trace. By default it is the
            largest.
        labels: a name for each trace, shown in place of its coordinate.
        color: a matplotlib colour for the lines and lobes.
        note: False leaves out the note of the gain, as for a diagram.
    """
    from matplotlib.collections import PolyCollection

    from giee.plot.notes import Note, number

    grid = traces if isinstance(traces, Grid) else Grid(traces)
    if grid.values.ndim != 2:
        raise ValueError(f"wiggle needs (traces, samples), not shape {grid.shape}")
    (across, along), places, times = grid.axes, grid.coordinates(0), grid.coordinates(1)
    gain = 0.9 * abs(across.step) / (peak or float(np.nanmax(np.abs(grid.values))) or 1)
    deflections = gain * grid.values
    lobes = [
        _positive_lobes(times, deflection) + np.array([place, 0])
        for place, deflection in zip(places, deflections, strict=True)
    ]
    axes.add_collection(PolyCollection(lobes, facecolors=color, alpha=0.75, linewidths=0))
    axes.plot(places + deflections.T, times, color=color, lw=0.6)
    axes.set(
        title=as_text(title),
        xlim=(places[0] - across.step, places[-1] + across.step),
        ylim=(times[-1], times[0]),
        xlabel=with_unit(across.label, across.unit),
        ylabel=with_unit(along.label, along.unit),
    )
    if note:
        Note(axes, f"spacing = {number(abs(across.step) / gain)} {grid.unit}".strip())
    if labels is not None:
        axes.set_xticks(places, [as_text(label) for label in labels])


def _positive_lobes(times: NDArray, trace: NDArray) -> NDArray:
    """Return the corners (value, time) of one polygon for all positive lobes, which draws far faster than one each."""
    trace = np.nan_to_num(trace)
    before = np.flatnonzero(trace[:-1] * np.sign(trace[1:]) < 0)
    crossings = times[before] + np.diff(times)[before] * trace[before] / (trace[before] - trace[before + 1])
    corners = np.insert(np.column_stack([trace, times]), before + 1, np.column_stack([0 * crossings, crossings]), 0)
    return np.vstack([[0, times[0]], corners[corners[:, 0] >= 0], [0, times[-1]]])


def dots(axes: Axes, signal: Grid | ArrayLike, title: str = "", *, known: ArrayLike | None = None) -> None:
    """Draw a short signal as a stem plot, with a dot for each sample.

    Args:
        axes: the panel to draw on.
        signal: a 1-D Grid or array.
        title: the panel's title, as plain text.
        known: a mask of the signal's shape. Samples where it is False get a hollow red dot. By default all are known.
    """
    grid = signal if isinstance(signal, Grid) else Grid(signal)
    if grid.values.ndim != 1:
        raise ValueError(f"dots needs one axis, not shape {grid.shape}")
    places, values = grid.coordinates(0), grid.values
    solid = np.ones(grid.shape, bool) if known is None else np.asarray(known, bool)
    axes.axhline(0, color=INK, lw=0.5)
    axes.vlines(places, 0, values, color=np.where(solid, INK, COLORS[1]).tolist(), lw=0.8)
    size = 4 if len(values) <= 60 else 2.5
    axes.plot(places[solid], values[solid], "o", color=INK, ms=size)
    axes.plot(places[~solid], values[~solid], "o", color=COLORS[1], mfc="white", ms=size)
    axes.margins(x=0.02, y=0.12)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set(
        title=as_text(title),
        xlabel=with_unit(grid.axes[0].label, grid.axes[0].unit),
        ylabel=with_unit(grid.label, grid.unit),
    )
