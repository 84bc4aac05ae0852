"""The subcommands ``fill``, ``unwrap`` and ``decon``. Each one's docstring is its help."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

import giee
from giee.cli import stages
from giee.grids.missing import is_marked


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

    phase = stages.run(options, [options.input], "unwrapping", work, may_hold_nan=True).values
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
