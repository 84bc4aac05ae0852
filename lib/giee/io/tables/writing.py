"""Writing text tables that ``read`` can read back with no options."""

import re
from pathlib import Path

import numpy as np

from giee.grids.grid import Grid
from giee.grids.table import Table
from giee.io.tables import numerals, rows
from giee.io.tables.reading import COMMENTS


def write(path: Path, grid: Grid, *, delimiter: str = ",") -> None:
    """Write a Table with its names, or any other Grid as a row for each sample: coordinates (x, y, …), then value."""
    if delimiter not in rows.DELIMITERS:
        raise ValueError(f"delimiter must be one of {rows.DELIMITERS}, not {delimiter!r}")
    table = grid if isinstance(grid, Table) else _as_table(grid)
    if table.values.dtype.kind == "c":
        raise ValueError("a text table cannot hold complex numbers: write their parts, or use .h5")
    numbers = table.values.astype(np.uint8) if table.values.dtype == bool else table.values
    cells = [*table.text.values(), *(_format_numbers(column) for column in numbers.T)]
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write("# " if delimiter == " " else "")  # so that loadtxt and GMT skip the names
        for row in [[*table.text, *table._titles]], zip(*cells, strict=True):
            file.writelines(delimiter.join(map(_quoted, line)) + "\n" for line in row)


def _as_table(grid: Grid) -> Table:
    places = np.meshgrid(*(grid.coordinates(axis) for axis in range(len(grid.axes))), indexing="ij")
    axes = grid.axes[::-1]
    labels = [axis.label for axis in axes] + [grid.label or "value"]
    if not all(labels) or len(set(labels)) < len(labels):
        labels = [f"axis{number}" for number in range(1, len(axes) + 1)] + ["value"]
    values = np.column_stack([array.ravel() for array in (*places[::-1], grid.values)])
    return Table(values, labels, [axis.unit for axis in axes] + [grid.unit])


def _format_numbers(column: np.ndarray) -> list[str]:
    """Format numbers as the shortest text that reads back exactly, but 1.234 as 1.2340, which cannot mean 1234."""
    return [word + "0" if numerals.AMBIGUOUS_NUMBER.fullmatch(word) else word for word in column.astype(str).tolist()]


def _quoted(cell: str) -> str:
    is_bare = cell and not re.search(r'[\s,;|"#]', cell) and not cell.startswith(COMMENTS)
    return cell if is_bare else '"' + cell.replace('"', '""') + '"'
