"""The subcommand ``interpolate``, whose docstring is its help."""

from __future__ import annotations

import itertools
from argparse import Namespace
from collections.abc import Mapping
from typing import Any

import numpy as np

import giee
from giee._checks import Array, as_floats
from giee.cli import stages

# Codes of the SEG-Y header trid: dead and dummy; time break, uphole, sweep, timing and water break
DEAD, AUXILIARY = (2, 3), (4, 5, 6, 7, 8)
LEAST_FOLD = 4  # live traces in a typical gather; shorter runs of a header are a section's


def interpolate(options: Namespace) -> None:
    """Fill the dead traces of seismic gathers, a section or a cube.

    A trace is dead if it is all zeros or all NaN, or if its header trid is 2 or 3. A filled trace gets the trid of
    the live ones, and keeps its other headers. Gathers that follow each other in a file are filled one by one.

    example: giee interpolate shots.sgy filled.sgy --picture filled.png
    """
    summaries = []

    def work(content: Any) -> giee.Grid:
        data = stages.as_grid(content, options.input)
        if isinstance(data, giee.Table) or len(data.shape) not in (2, 3):
            raise ValueError(f"{options.input} should hold gathers, a section or a cube, and holds {data!r}")
        headers = data.headers if isinstance(data, giee.Traces) else {}
        values, codes = as_floats(data.values, "the traces").copy(), headers.get("trid", np.ones(data.shape[:-1], int))
        is_seismic = ~np.isin(codes, AUXILIARY)
        dead = is_seismic & (np.isin(codes, DEAD) | ((values == 0) | np.isnan(values)).all(axis=-1))
        live, filled = is_seismic & ~dead, np.zeros_like(dead)
        if live.sum() < 2:
            raise ValueError(f"at least two traces must be live, and {live.sum()} of {live.size} are")
        gathers = _gathers(headers, live)
        for part in gathers:
            if dead[part].any() and live[part].sum() >= 2:
                whole = giee.interpolate_traces(np.where(live[part][..., None], values[part], np.nan))
                values[part][dead[part]], filled[part] = whole[dead[part]], dead[part]
        result = data.with_values(values)
        if isinstance(result, giee.Traces) and "trid" in headers:
            kinds, counts = np.unique(codes[live], return_counts=True)
            result.headers["trid"][filled & np.isin(codes, (0, *DEAD))] = kinds[counts.argmax()]
        summaries.append(_summary(dead, filled, len(gathers)))
        return result

    stages.run(options, [options.input], "filling", work, may_hold_nan=True)
    print(f"Wrote {options.output}: {summaries[0]}")


def _gathers(headers: Mapping[str, Array], live: Array) -> list[slice]:
    """Return the runs of traces that share a field record or else a midpoint, or one slice if there are none."""
    places = np.flatnonzero(live)
    if live.ndim == 1 and "offset" in headers and np.ptp(headers["offset"][places]):
        for numbers in (headers[name] for name in ("fldr", "ep", "cdp") if name in headers):
            changes = np.flatnonzero(np.diff(numbers[places]))
            if changes.size and len(places) >= LEAST_FOLD * (changes.size + 1):
                # A gather starts at the first trace with its number. Dead traces may have lost their numbers.
                pairs = zip(places[changes], places[changes + 1], strict=True)
                starts = [last + np.argmax(numbers[last : first + 1] == numbers[first]) for last, first in pairs]
                return list(itertools.starmap(slice, itertools.pairwise([0, *starts, len(live)])))
    return [slice(None)]


def _summary(dead: Array, filled: Array, gathers: int) -> str:
    text = f"{filled.sum()} of {dead.size} traces filled{f', in {gathers} gathers' * (gathers > 1)}."
    if not dead.any():
        return f"{text} None is all zeros, all NaN or flagged dead."
    left = dead.sum() - filled.sum()
    return text + f" {left} stay dead, in gathers with fewer than two live traces." * bool(left)
