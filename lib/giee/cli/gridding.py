"""The subcommand ``grid``. Its docstring is its help."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import giee
from giee.cli import stages

if TYPE_CHECKING:
    from giee._checks import Array
    from giee.imaging.maps.gridding import Counts

PLAINLY_Z = frozenset({"z", "depth", "sounding", "value"})  # unlike an altitude, which is often only the sensor's


def grid(options: Namespace) -> None:
    """Make a smooth map from scattered soundings, ignoring spikes.

    The columns are found by their names (x, lon, easting, …), or else taken in order.

    example: giee grid soundings.csv bottom.h5 --columns lon lat depth --picture bottom.png
    """
    from giee.imaging.maps.gridding import grid_and_count

    summaries = []

    def work(content: Any) -> giee.Grid:
        table = _as_table(stages.as_grid(content, options.input), options.input)
        indices = _xyz_indices(table, options)
        (x, y, z), units = ([words[index] for index in indices] for words in (table.names, table.units))
        rows = table.values[:, indices]
        geographic = _looks_geographic((x, y), units, rows) if options.geographic is None else options.geographic
        how = {
            name: getattr(options, name) for name in ("shape", "region", "robust", "drift", "smoothing", "max_distance")
        }
        made, counts = grid_and_count(rows[:, 0], rows[:, 1], rows[:, 2], geographic=geographic, **how)
        summaries.append(f"{z} over {x} and {y}{' (geographic)' * geographic}, {_summary(counts, made)}")
        return giee.Grid(made.values, _labelled(made, (x, y), units), z, units[2])

    stages.run(options, [options.input], "gridding", work, may_hold_nan=options.max_distance is not None)
    print(f"Wrote {options.output}: {summaries[0]}")


def _looks_geographic(names: tuple[str, str], units: list[str], rows: Array) -> bool:
    from giee.imaging.maps.sphere import is_on_globe
    from giee.io.checks import warn
    from giee.io.tables.xyz_columns import GEOGRAPHIC_UNITS, is_geographic

    if not is_geographic(*names) and tuple(units[:2]) != GEOGRAPHIC_UNITS:
        return False
    if not is_on_globe(rows[:, :2]):
        warn(f"{names[0]} and {names[1]} go beyond the degrees of a globe, so they are mapped as plain coordinates")
        return False
    return True


def _labelled(made: giee.Grid, names: tuple[str, str], units: list[str]) -> list[giee.Axis]:
    from giee.grids.maps import map_axes

    axes = [replace(axis, label=names[index], unit=units[index]) for axis, index in zip(made.axes, (1, 0), strict=True)]
    if map_axes(axes) == (0, 1):
        return axes
    # A writer would go by these names, and turn the map on its side.
    return [replace(axis, label=f"{axis.label} as {role}") for axis, role in zip(axes, "yx", strict=True)]


def _summary(counts: Counts, made: giee.Grid) -> str:
    text = f"from {counts.used} points, on {made.shape[0]} × {made.shape[1]} nodes."
    if counts.spikes:
        text += f" Ignored {counts.spikes} of them as spikes."
    causes = {"with a missing value": counts.missing, "outside the region": counts.outside}
    if left_out := sum(causes.values()):
        text += f" Left out {left_out}: " + ", ".join(f"{n} {cause}" for cause, n in causes.items() if n) + "."
    if empty := np.isnan(made.values).sum():
        text += f" {empty} nodes are too far from any point, and are NaN."
    return text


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
    if None not in chosen and len(set(chosen)) == 3:
        return [index for index in chosen if index is not None]
    guessed = [table.names.index(name) for name in giee.map_columns(table)]
    spare = (index for index, own in zip(guessed, chosen, strict=True) if own is not None and index not in chosen)
    indices = [
        own if own is not None else next(spare, guess) if guess in chosen else guess
        for own, guess in zip(chosen, guessed, strict=True)
    ]
    if len(set(indices)) < 3:
        raise ValueError("x, y and z must be three different columns")
    if chosen[2] is None:
        _warn_of_other_measurements(table, *(table.names[index] for index in indices))
    return indices


def _warn_of_other_measurements(table: giee.Table, x: str, y: str, z: str) -> None:
    from giee.io.checks import warn
    from giee.io.tables.vocabulary import words
    from giee.io.tables.xyz_columns import other_measurements

    if PLAINLY_Z.isdisjoint(words(z)) and (others := other_measurements(table, x, y, z)):
        warn(f"{z} is mapped, and not {' or '.join(others[:5])}{' or others' * (len(others) > 5)}: -z names the column")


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
