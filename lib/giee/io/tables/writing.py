"""Writing text tables that ``read`` can read back with no options."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from giee.grids.grid import Grid
from giee.grids.maps import is_map
from giee.grids.table import Table
from giee.io.map_order import y_first
from giee.io.tables import formulas, numerals, rows, xyz_layout
from giee.io.tables.comment_names import are_plainly_names
from giee.io.tables.options import COMMENTS


def writer_for(extension: str, is_format_given: bool) -> Callable[..., None]:
    """Return the function that writes a table with this extension."""
    if extension in (".las", ".m77t") and not is_format_given:
        raise ValueError("LAS and MGD77T are only read: write .csv or .h5")
    return write_xyz if extension == ".xyz" else write


def write(path: Path, grid: Grid, *, delimiter: str = ",") -> None:
    """Write a Table with its names, or any other Grid as a row for each sample: coordinates (x, y, …), then value."""
    if delimiter not in rows.DELIMITERS:
        raise ValueError(f"delimiter must be one of {rows.DELIMITERS}, not {delimiter!r}")
    table = grid if isinstance(grid, Table) else _as_table(y_first(grid))
    titles = [*table.text, *table._titles]
    header = delimiter.join(map(_as_cell, titles))
    if delimiter == " ":  # a comment, so that loadtxt and GMT skip it; underlined, if it could pass for a remark
        header = f"# {header}" if are_plainly_names(titles) else f"# {header}\n#" + " ---" * len(titles)
    _write_lines(path, itertools.chain([header], _format_rows(table, delimiter)))


def write_xyz(path: Path, grid: Grid, *, delimiter: str = " ") -> None:
    """Write as ``write`` does, but a Grid of two axes so that GDAL opens it as a raster."""
    if isinstance(grid, Table) or len(grid.axes) != 2 or min(grid.shape) < 2 or delimiter != " ":
        write(path, grid, delimiter=delimiter)
        return
    grid = y_first(grid)
    # GDAL needs x to increase, and GMT takes GDAL's first row for the north.
    is_south_first = is_map(grid.axes, grid.crs) and grid.axes[0].step > 0
    order = np.arange(grid.values.size).reshape(grid.shape)
    table = _as_table(grid)[order[:: -1 if is_south_first else 1, :: -1 if grid.axes[1].step < 0 else 1].ravel()]
    _write_lines(path, xyz_layout.compose(list(_format_rows(table, " ")), " ".join(map(_as_cell, table._titles))))


def _format_rows(table: Table, delimiter: str) -> Iterator[str]:
    if table.values.dtype.kind == "c":
        raise ValueError("a text table cannot hold complex numbers: write their parts, or use .h5")
    numbers = table.values.astype(np.uint8) if table.values.dtype == bool else table.values
    text = (map(_as_cell, cells.tolist()) for cells in table.text.values())
    return map(delimiter.join, zip(*text, *map(_format_numbers, numbers.T), strict=True))


def _write_lines(path: Path, lines: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(line + "\n" for line in lines)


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


def _as_cell(text: str) -> str:
    """Guard text from being run as a formula, and quote it unless it can only be read as one cell of a row."""
    cell = formulas.guard(text)
    is_bare = cell and not re.search(r'[\s,;|"#]', cell) and not cell.startswith((*COMMENTS, "/", ">", "~"))
    return cell if is_bare else '"' + cell.replace('"', '""') + '"'
