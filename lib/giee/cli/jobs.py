"""The subcommands ``grid``, ``fill``, ``unwrap`` and ``decon``. Each one's docstring is its help."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import giee
from giee.cli import stages
from giee.grids.missing import is_marked


def grid(options: Namespace) -> None:
    """Make a smooth map from scattered soundings, ignoring spikes.

    The columns are found by their names (x, lon, easting, …), or else taken in order.

    example: giee grid soundings.csv bottom.h5 --columns lon lat depth --picture bottom.png
    """
    summaries = []

    def work(content: Any) -> giee.Grid:
        table = _as_table(stages.as_grid(content, options.input), options.input)
        indices = _xyz_indices(table, options)
        (x, y, z), units = ([words[index] for index in indices] for words in (table.names, table.units))
        mesh = {"shape": options.shape, "region": options.region, "smoothing": options.smoothing}
        made = giee.grid(table[x], table[y], table[z], robust=options.robust, drift=options.drift, **mesh)
        rows, columns = made.axes
        axes = replace(rows, label=y, unit=units[1]), replace(columns, label=x, unit=units[0])
        summaries.append(f"{z} over {x} and {y}, from {np.isfinite(table.values[:, indices]).all(axis=1).sum()} points")
        return giee.Grid(made.values, axes, z, units[2])

    ny, nx = stages.run(options, [options.input], "gridding", work).shape
    print(f"Wrote {options.output}: {summaries[0]}, on {ny} × {nx} nodes.")


def fill(options: Namespace) -> None:
    """Fill the holes in a grid: like a plate, like a membrane, or with the texture around them.

    example: giee fill swaths.H floor.h5 --missing 0 --roughener pef
    """
    counts = []

    def work(content: Any) -> giee.Grid:
        holed = stages.as_grid(content, options.input)
        if options.missing is not None:
            holed = holed.with_values(np.where(is_marked(holed.values, options.missing), np.nan, holed.values))
        counts.append(np.isnan(holed.values).sum())
        labels = [axis.label for axis in holed.axes]
        if len(labels) != 3 or (labels[0] != "band" and labels[2] != "channel"):
            return giee.fill(holed, options.roughener)
        across = 0 if labels[0] == "band" else 2  # a raster's bands are different quantities
        bands = [giee.fill(band, options.roughener) for band in np.moveaxis(holed.values, across, 0)]
        return holed.with_values(np.stack(bands, across))

    stages.run(options, [options.input], "filling", work)
    advice = "" if counts[0] or options.missing is not None else " If a value marks the holes, give --missing VALUE."
    print(f"Wrote {options.output}: {counts[0]} samples filled.{advice}")


def unwrap(options: Namespace) -> None:
    """Remove the jumps of 2π from a phase.

    example: giee unwrap interferogram.npy phase.h5 --robust
    """

    def work(content: Any) -> giee.Grid:
        wrapped = stages.as_grid(content, options.input)
        if not np.iscomplexobj(wrapped.values):
            if (np.abs(wrapped.values) > 2.001 * np.pi).any():
                raise ValueError(f"{options.input} is neither complex nor a wrapped phase: it goes beyond ±2π radians")
            wrapped = wrapped.mesh.holding(np.exp(1j * wrapped.values))
        return giee.unwrap(wrapped, options.robust)

    phase = stages.run(options, [options.input], "unwrapping", work).values
    print(f"Wrote {options.output}: it spans {(np.nanmax(phase) - np.nanmin(phase)) / (2 * np.pi):.1f} cycles.")


def decon(options: Namespace) -> None:
    """Deconvolve a known wavelet: the smallest reflectivity that fits the trace to its noise level.

    The wavelet's time zero is that of its axis, if that starts before zero; or else its middle,
    if it is symmetric; or else its first sample. A table is a column of samples, or of times and samples.

    example: giee decon trace.su ricker.su spikes.h5 --sigma 0.3
    """
    summaries = []

    def work(*contents: Any) -> giee.Grid:
        trace, wavelet = map(_as_signal, contents, (options.input, options.wavelet))
        pulse, time, lag = wavelet.values.ravel(), trace.axes[-1], wavelet.axes[-1]
        if pulse.size != wavelet.shape[-1]:
            raise ValueError(f"{options.wavelet} should hold one wavelet, and has shape {wavelet.shape}")
        if time.unit and time.unit == lag.unit and not np.isclose(time.step, lag.step, rtol=1e-4, atol=0):
            raise ValueError(f"the trace has a step of {time.step:g} {time.unit}, and the wavelet of {lag.step:g}")
        zero = _time_zero(pulse, lag) if options.zero is None else options.zero
        if not 0 <= zero < pulse.size:
            raise ValueError(f"time zero is at sample {zero}, outside the wavelet's {pulse.size}")
        margins = [(0, 0)] * (len(trace.shape) - 1) + [(zero, pulse.size - 1 - zero)]
        F = giee.Padding(trace.shape, margins).H @ giee.Convolution(pulse, trace.shape)
        fit = giee.solve_to_noise_level(F, trace, options.sigma)
        if not fit.converged:
            raise ValueError(f"{fit.stop_reason}; try a larger --sigma")
        summaries.append(f"ε = {fit.eps:.4g}, Lagrange cosine {fit.lagrange_cosine:.4f}, time zero at sample {zero}")
        return trace.with_values(fit.model)

    stages.run(options, [options.input, options.wavelet], "solving", work)
    print(f"Wrote {options.output}: {summaries[0]}.")


def _as_table(content: giee.Grid, path: Path) -> giee.Table:
    if isinstance(content, giee.Table):
        return content
    if len(content.shape) != 2 or content.shape[0] < content.shape[1]:
        raise ValueError(f"{path} should have a row for each point, and has shape {content.shape}")
    return giee.Table(content.values, [f"column {number + 1}" for number in range(content.shape[1])])


def _xyz_indices(table: giee.Table, options: Namespace) -> list[int]:
    """Return the indices of the x, y and z columns: those that the flags name, and ``map_columns``'s for the rest."""
    given = options.columns or [options.x, options.y, options.z]
    given = given[0].split(",") if len(given) == 1 else given
    if len(given) != 3:
        raise ValueError(f"--columns takes three names, for x, y and z, not {len(given)}")
    chosen = [None if word is None else _column_index(table, word) for word in given]
    guessed = [table.names.index(name) for name in giee.map_columns(table)]
    spare = (index for index, own in zip(guessed, chosen, strict=True) if own is not None and index not in chosen)
    indices = [
        own if own is not None else next(spare, guess) if guess in chosen else guess
        for own, guess in zip(chosen, guessed, strict=True)
    ]
    if len(set(indices)) < 3:
        raise ValueError("x, y and z must be three different columns")
    return indices


def _column_index(table: giee.Table, word: str) -> int:
    """Return the index of the numeric column that ``word`` gives by name, or by number from 1."""
    if word not in table and word.isdecimal():
        if not 1 <= int(word) <= len(table.names):
            raise ValueError(f"there is no column {word}: those of numbers are 1 to {len(table.names)}")
        return int(word) - 1
    numbered = giee.Table([range(len(table.names))], table.names, table.units, dict.fromkeys(table.text, ("",)))
    if numbered[word].dtype.kind == "U":
        raise ValueError(f"the column {word!r} holds text, such as {str(table[word][0])!r}")
    return int(numbered[word][0])


def _as_signal(content: Any, path: Path) -> giee.Grid:
    """Return a file's content as a signal. A table must be one row or column of samples, or times and samples."""
    signal = stages.as_grid(content, path)
    if not isinstance(signal, giee.Table):
        return signal
    if 1 in signal.shape:
        return giee.Grid(signal.values.ravel())
    steps = np.diff(signal.values[:, 0])
    if signal.shape[1] != 2 or not np.allclose(steps, steps.mean(), rtol=0.01, atol=0) or steps.mean() <= 0:
        raise ValueError(f"{path} should be a column of samples, or evenly spaced times and then samples")
    time = giee.Axis(signal.values[0, 0], steps.mean(), signal.names[0], signal.units[0])
    return giee.Grid(signal.values[:, 1], [time], signal.names[1], signal.units[1])


def _time_zero(pulse: Any, lag: giee.Axis) -> int:
    """Return the index of the wavelet's time zero, by the rule in the help of ``decon``."""
    if lag.origin < 0:
        return round(-lag.origin / lag.step)
    return pulse.size // 2 if np.allclose(pulse, pulse[::-1], rtol=0, atol=1e-3 * np.abs(pulse).max()) else 0
