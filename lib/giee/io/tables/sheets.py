"""Getting the cells of a workbook from calamine, in a process of its own.

calamine allocates a sheet's whole rectangle, so one far cell in a small file can ask for gigabytes, and it aborts the
process if that fails. This module imports little, so that the process starts quickly.
"""

import contextlib
import datetime
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

# The limits on the process: a base allowance, plus more for each byte that the workbook unpacks to.
SECONDS, SECONDS_PER_BYTE = 10, 1e-6
BYTES, BYTES_PER_BYTE = 2**29, 32
MOST_CELLS = 2**25
# In .ods, calamine leaves a duration of a day or more as text.
DURATION = re.compile(r"(-?)PT(\d{1,6})H(\d\d?)M(\d\d?(?:\.\d+)?)S")


class Sheet(NamedTuple):
    name: str
    is_visible: bool
    rows: list[tuple[int, list[float | str]]]  # those that are not empty, with their numbers from 1


def load(path: Path, unpacked_size: int, only: str | None) -> list[Sheet]:
    """Return the workbook's sheets. If ``only`` names one, the others have no rows. Dates are ISO 8601 text."""
    folders = os.pathsep.join([str(Path(__file__).parents[3]), *map(str, filter(None, sys.path))])
    done = subprocess.run(
        [sys.executable, "-P", "-c", f"from {__name__} import {print_sheets.__name__} as main; main()"],
        input=json.dumps([str(path), unpacked_size, only]).encode(),
        capture_output=True,
        env=os.environ | {"PYTHONPATH": folders},
    )
    if done.returncode == 1:  # Python's own failure, such as a library that is not installed
        raise OSError(f"{path} was not read: {done.stderr.decode(errors='replace').strip()[-300:]}")
    answer = json.loads(done.stdout.splitlines()[-1]) if not done.returncode else _too_large()
    if isinstance(answer, str):
        raise ValueError(f"{path} cannot be read as a workbook: {answer}")
    return [Sheet(*sheet) for sheet in answer]


def print_sheets() -> None:
    """Answer the request on standard input with the sheets, or with an error's message, as JSON."""
    import python_calamine as calamine

    name, size, only = json.load(sys.stdin)
    _limit_this_process(size)
    try:
        with open(name, "rb") as file:
            book = calamine.CalamineWorkbook.from_filelike(file)
        sheets = [
            Sheet(
                about.name,
                about.visible == calamine.SheetVisibleEnum.Visible,
                _rows(book.get_sheet_by_name(about.name)) if only in (None, about.name) else [],
            )
            for about in book.sheets_metadata
            if about.typ == calamine.SheetTypeEnum.WorkSheet
        ]
        answer = json.dumps(sheets)
    except MemoryError:
        answer = json.dumps(_too_large())
    except BaseException as error:  # a panic in Rust is no Exception
        answer = json.dumps(_too_large() if "limit" in str(error) else str(error))
    print(answer)


def _too_large() -> str:
    return (
        f"it is damaged, or passes the limit of {MOST_CELLS} cells in a sheet, or that on memory and time. "
        "Delete any stray cell far from the table, or save the table as .csv"
    )


def _limit_this_process(size: int) -> None:
    if os.name != "posix":
        return
    import resource

    for kind, most in (
        (resource.RLIMIT_CORE, 0),
        (resource.RLIMIT_CPU, SECONDS + int(SECONDS_PER_BYTE * size)),
        (resource.RLIMIT_AS, BYTES + BYTES_PER_BYTE * size),
    ):
        soft, hard = resource.getrlimit(kind)
        with contextlib.suppress(ValueError, OSError):  # macOS takes no limit on memory
            resource.setrlimit(kind, (most if soft == resource.RLIM_INFINITY else min(most, soft), hard))


def _rows(sheet: Any) -> list[tuple[int, list[float | str]]]:
    if sheet.start is None:
        return []
    if sheet.height * sheet.width > MOST_CELLS:
        raise MemoryError
    rows = enumerate(sheet.to_python(), sheet.start[0] + 1)
    return [(number, [_plain(cell) for cell in cells]) for number, cells in rows if cells.count("") < len(cells)]


def _plain(cell: Any) -> float | str:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, str) and (match := DURATION.fullmatch(cell)):
        cell = datetime.timedelta(hours=int(match[2]), minutes=int(match[3]), seconds=float(match[4]))
        cell = -cell if match[1] else cell
    if isinstance(cell, datetime.timedelta):  # which is also what a spreadsheet makes of an angle typed as 35:10:30
        minutes, seconds = divmod(round(abs(cell.total_seconds()), 3), 60)
        return f"{'-' * (cell.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{'0' * (seconds < 10)}{seconds:.5g}"
    return cell if isinstance(cell, int | float) else str(cell).strip()
