"""Reading a table from a workbook of Excel (.xlsx) or LibreOffice (.ods)."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from giee._capacity import require_memory
from giee.grids.table import Table
from giee.io import archives
from giee.io.checks import warn
from giee.io.tables import sheets
from giee.io.tables.body import LEAST_BYTES_PER_CELL, SAMPLE_LINES, split_columns, to_table
from giee.io.tables.comment_names import are_plainly_names
from giee.io.tables.header import find_header
from giee.io.tables.numerals import MISSING, StoredNumber, is_meant_as_number, is_number
from giee.io.tables.options import COMMENTS, ReadOptions, checked_options
from giee.io.tables.rows import MOST_COLUMNS, Row
from giee.io.tables.sheets import Sheet
from giee.io.text import MOST_TEXT_BYTES

FEW_NUMBERS = 10  # as a sheet of notes may hold
DOMINANT = 4  # times the numbers of any other sheet
UNCOMPUTED = re.compile(rb'<c (?![^<>]{0,99}t="str")[^<>]{0,99}><f[^<>]{0,99}>[^<>]*+</f>(?:<v ?/>|<v></v>)?</c>')


def read(
    path: Path,
    *,
    member: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    skip: int = 0,
    comment: str | Sequence[str] = COMMENTS,
    missing: str | float | Sequence[str | float] = (),
    text: str | Sequence[str] = (),
) -> Table:
    """Read the sheet that ``member`` names, or else the one that holds the table. The rest is as for a text table."""
    options = checked_options(None, decimal, header, skip, comment, missing, text)
    member = None if member is None else str(member)
    sheet = _choose_sheet(path, sheets.load(path, _check_archive(path), member), member)
    try:
        rows = _as_rows(path, sheet, options)
        rows = _without_notes_below(rows if header is not None else _without_notes_above(rows))
        gaps = options.gaps
        table_header = find_header(path, rows[:SAMPLE_LINES], [], header, False, lambda cell: cell.lower() in gaps)
        return options.blank_missing(to_table(path, split_columns(path, rows, table_header, None), options, None)[0])
    except ValueError as error:
        message = str(error).replace(f"{path}, line ", f"{path}, row ")
        raise ValueError(message.replace(str(path), f"{path}, sheet {sheet.name!r}", 1)) from None


def _check_archive(path: Path) -> int:
    """Return the size that the workbook unpacks to, once that is within the limit and its checksums are right."""
    with path.open("rb") as file:
        if file.read(4) == b"\xd0\xcf\x11\xe0":
            raise ValueError(
                f"{path} is an Excel 97 workbook, or has a password: save it as .xlsx with none, or as .csv"
            )
    has_uncomputed = False
    with archives.open_zip(path) as archive:
        if (size := sum(entry.file_size for entry in archive.infolist())) > MOST_TEXT_BYTES:
            raise ValueError(f"{path} unpacks to {size} bytes, and the limit for a workbook is {MOST_TEXT_BYTES}")
        try:
            for entry in archive.infolist():
                with archives.open_member(archive, entry) as stream:
                    while chunk := stream.read(archives.CHUNK):
                        has_uncomputed = has_uncomputed or (b"</f>" in chunk and bool(UNCOMPUTED.search(chunk)))
        except (*archives.UNPACK_ERRORS, ValueError) as error:
            raise ValueError(f"{path} is damaged, and cannot be unpacked: {error}") from None
    if has_uncomputed:
        warn(f"{path} has formulas that were never computed, which read as gaps: open it in a spreadsheet and save it")
    return size


def _choose_sheet(path: Path, found: list[Sheet], member: str | None) -> Sheet:
    """Return the sheet called ``member``; or the visible one that holds far more numbers than any other."""
    if member is not None:
        if named := [sheet for sheet in found if sheet.name == member]:
            return named[0]
        raise ValueError(f"{path} has no sheet {member!r}: it has {', '.join(repr(sheet.name) for sheet in found)}")
    counts = {sheet.name: _numbers_in_rows(sheet) for sheet in found}
    filled = [sheet for sheet in found if counts[sheet.name]]
    if not (filled := [sheet for sheet in filled if sheet.is_visible] or filled):
        raise ValueError(f"{path} holds no rows of numbers in any sheet")
    tables = [sheet for sheet in filled if _is_table(counts[sheet.name])] or filled
    best, *others = sorted(tables, key=lambda sheet: -sum(counts[sheet.name]))
    names = ", ".join(repr(sheet.name) for sheet in tables)
    if others and sum(counts[best.name]) < DOMINANT * sum(counts[others[0].name]):
        raise ValueError(f"{path} holds tables in the sheets {names}: give member= one of them")
    if others:
        warn(f"{path} holds tables in the sheets {names}. The largest, {best.name!r}, is read: member= names another")
    return best


def _numbers_in_rows(sheet: Sheet) -> list[int]:
    """Count the numbers in each row that has any. Rows far down count as the first thousand do, on average."""
    top = sheet.rows[:SAMPLE_LINES]
    counts = [sum(map(_is_numeric, cells)) for _, cells in top]
    counts += [round(sum(counts) / SAMPLE_LINES)] * (len(sheet.rows) - len(top))
    return [count for count in counts if count]


def _is_table(counts: list[int]) -> bool:
    return sum(counts) > FEW_NUMBERS or sum(count > 1 for count in counts) > 1


def _as_rows(path: Path, sheet: Sheet, options: ReadOptions) -> list[Row]:
    """Return the rows as text, without comments, and without the columns that are empty or hold only notes."""
    kept = [cells for cells in sheet.rows if cells[0] > options.skip and not _is_comment(cells[1], options.comment)]
    filled = Counter(place for _, cells in kept for place, cell in enumerate(cells) if cell != "")
    used = sorted(filled.keys() - _columns_of_notes(kept, filled))
    if len(used) > MOST_COLUMNS:
        raise ValueError(f"{path}: its {len(used)} columns pass the limit of {MOST_COLUMNS}")
    require_memory(LEAST_BYTES_PER_CELL * len(used) * len(kept), f"{path}, of {len(kept)} rows,")
    rows = (Row(number, [_as_text(cells[place]) for place in used]) for number, cells in kept)
    return [row for row in rows if any(row.cells)]


def _columns_of_notes(rows: list[tuple[int, list[float | str]]], filled: Counter[int]) -> set[int]:
    """Return the columns that an empty column parts from the table, if they hold notes and not more of the table.

    Notes fill fewer than half as many rows as the table does. More of the table would have a name over each column, in
    the table's own row of names, and only numbers or only words below each.
    """
    runs = itertools.groupby(enumerate(sorted(filled)), lambda pair: pair[1] - pair[0])
    blocks = [[place for _, place in run] for _, run in runs]
    if len(blocks) < 2:
        return set()
    table = max(blocks, key=lambda block: sum(filled[place] for place in block))
    height = max(filled[place] for place in table)
    top = [cells for _, cells in rows[:SAMPLE_LINES]]
    first = next((n for n, cells in enumerate(top) if 2 * sum(_is_numeric(cells[p]) for p in table) > len(table)), 0)

    def is_named_column(place: int) -> bool:
        kinds = {_is_numeric(cells[place]) for cells in top[first:] if str(cells[place]).lower() not in MISSING}
        return len(kinds) == 1 and any(cells[place] != "" for cells in top[max(first - 2, 0) : first])

    sparse = [block for block in blocks if 2 * max(filled[place] for place in block) < height]
    return {place for block in sparse if block is not table and not all(map(is_named_column, block)) for place in block}


def _is_numeric(cell: float | str) -> bool:
    return not isinstance(cell, str) or (cell != "" and is_number(cell))


def _without_notes_above(rows: list[Row]) -> list[Row]:
    """Drop the titles above the first row of plain names, if they have few numbers and end in an empty row."""
    numbers = 0
    for place, (row, below) in enumerate(itertools.pairwise(rows[:SAMPLE_LINES])):
        words = [cell for cell in row.cells if cell]
        count = sum(map(is_number, words))
        if not count and len(words) >= sum(map(bool, below.cells)) and are_plainly_names(words):
            is_apart = place > 0 and row.line > rows[place - 1].line + 1
            return rows[place:] if is_apart and any(map(is_number, below.cells)) else rows
        if (numbers := numbers + count) > FEW_NUMBERS:
            break
    return rows


def _without_notes_below(rows: list[Row]) -> list[Row]:
    """Drop the rows with no number that an empty row parts from the end of the table."""
    end = len(rows)
    for place in reversed(range(1, len(rows))):
        if any(map(is_meant_as_number, rows[place].cells)):
            break
        if rows[place].line > rows[place - 1].line + 1:
            end = place
    return rows[:end]


def _is_comment(cells: list[float | str], marks: tuple[str, ...]) -> bool:
    """Tell whether a row is a comment. With the usual marks it must be one cell, since "#" and "%" name columns too."""
    first = next((cell for cell in cells if cell != ""), "")
    if not isinstance(first, str) or not first.startswith(marks):
        return False
    return marks != COMMENTS or (cells.count("") == len(cells) - 1 and first.lower() not in MISSING)


def _as_text(cell: float | str) -> str:
    return cell if isinstance(cell, str) else StoredNumber(repr(cell).removesuffix(".0"))
