"""Reading well logs in the Log ASCII Standard, versions 1.2, 2.0 and 3.0.

lasio parses the header. The cells go through our own checks, since lasio pours them into one array and reshapes it, so
that a row that lacks a cell can shift the later ones into the wrong curves in silence.
"""

import io
import logging
import math
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from giee._capacity import require_memory
from giee.grids.table import Table
from giee.io.checks import warn
from giee.io.tables import rows
from giee.io.tables.body import LEAST_BYTES_PER_CELL, LEAST_BYTES_PER_LINE, to_table
from giee.io.tables.columns import TextColumn
from giee.io.tables.options import ReadOptions
from giee.io.tables.rows import Line, Row

# lasio's time grows much faster than a section's lines, or a line's length. A cut line loses only its description.
CURVES_AT_ONCE, LONGEST_HEADER_LINE = 16, 200
USUAL_NULL = -999.25
OPENING = re.compile(r"(?:\s*+#.*+)*+\s*+~[VWC]", re.IGNORECASE)
SECTIONS = {
    "~V": r"~V",
    "~W": r"~W",
    "~C": r"~Log_Definition|~C(?![a-z]*_)",
    "~A": r"~Log_Data|~A(?![a-z]*_)",
}
RUN_ON = re.compile(r"(?<!\S)-?\d*+\.\d++(?:-\d*+\.\d++)++(?!\S)")  # fixed columns that a minus sign fills


def is_las(content: str) -> bool:
    """Tell whether a text begins as a LAS file does."""
    return bool(OPENING.match(content))


def parse(path: Path, content: str, options: ReadOptions) -> Table:
    """Read the curves as columns with their units. The header's NULL value is NaN."""
    count = content.count("\n")
    require_memory(
        LEAST_BYTES_PER_LINE * count + LEAST_BYTES_PER_CELL * content.count("."), f"{path}, of {count} lines,"
    )
    sections = _sections(path, content)
    settings, curves = _settings(path, sections), _curves(path, sections["~C"])
    if not curves or not sections["~A"]:
        lacking = "rows in a section ~A" if curves else "curves in a section ~Curve"
        raise ValueError(f"{path} is a LAS log with no {lacking}: it may be truncated")
    delimiter = {"COMMA": ",", "TAB": "\t"}.get(settings.get("DLM", ""), " ")
    lines = [(number, RUN_ON.sub(lambda run: run[0].replace("-", " -"), line)) for number, line in sections["~A"]]
    body = _steps(path, list(rows.split(path, lines, delimiter)), len(curves), settings.get("WRAP") == "YES")
    numbers = [row.line for row in body]
    columns = [
        TextColumn(path, name, unit, numbers, [row.cells[place] for row in body])
        for place, (name, unit) in enumerate(curves.items())
    ]
    null = settings.get("NULL", "")
    has_commas = delimiter != "," and not any("." in line for _, line in lines)
    options = options._replace(decimal=options.decimal or ".,"[has_commas], missing=[*options.missing, null])
    table = options.blank_missing(to_table(path, columns, options, delimiter)[0])
    if (table.values == USUAL_NULL).any():
        warn(f"{path} has the value {USUAL_NULL}, which is not its NULL. If it marks a gap, give missing={USUAL_NULL}")
    if columns[0].name in table.names:
        _warn_if_short(path, table.values[:, 0], settings.get("STOP", ""), null)
    return table


def _sections(path: Path, content: str) -> dict[str, list[Line]]:
    """Return the lines of the version, the well, the curves and their data, without comments."""
    sections: dict[str, list[Line]] = {key: [] for key in SECTIONS}
    key = None
    for number, line in enumerate(content.split("\n"), 1):
        start = line.strip()
        if start.startswith("~"):
            key = next((key for key, title in SECTIONS.items() if re.match(title, start, re.IGNORECASE)), None)
            if key in ("~C", "~A") and sections[key]:
                raise ValueError(f"{path}, line {number}: a second log begins here. Save each in a file of its own")
            if key is None and re.match(r"~\w*_Data", start, re.IGNORECASE):
                warn(f"{path}, line {number}: only the log is read, and not {start.split()[0][:40]}")
        elif key and start and not start.startswith("#"):
            sections[key].append((number, line))
    return sections


def _settings(path: Path, sections: dict[str, list[Line]]) -> dict[str, str]:
    """Return those of VERS, WRAP, DLM, NULL and STOP that the header gives."""
    lines: dict[str, str] = {}
    for _, line in sections["~V"] + sections["~W"]:
        if match := re.match(r"\s*(VERS|WRAP|DLM|NULL|STOP)\s*[.:]", line, re.IGNORECASE):
            lines.setdefault(match[1].upper(), line)
    version, well = (
        [lines[key] for key in keys if key in lines] for keys in (("VERS", "WRAP", "DLM"), ("NULL", "STOP"))
    )
    log = _parse_header(path, ["~V", *version, "~W", *well])
    return {item.mnemonic: str(item.value).upper() for item in (*log.version, *log.well)}


def _curves(path: Path, lines: list[Line]) -> dict[str, str]:
    """Return each curve's unit by its name. Curves of one name are numbered as lasio does it: GR:1, GR:2."""
    if len(lines) > rows.MOST_COLUMNS:
        raise ValueError(f"{path}: its {len(lines)} curves pass the limit of {rows.MOST_COLUMNS}")
    items = [line for _, line in lines if "." in line or ":" in line]
    batches = (items[start : start + CURVES_AT_ONCE] for start in range(0, len(items), CURVES_AT_ONCE))
    curves = [curve for batch in batches for curve in _parse_header(path, ["~C", *batch]).curves]
    totals, seen, units = Counter(curve.useful_mnemonic for curve in curves), Counter[str](), {}
    for curve in curves:
        seen[name := curve.useful_mnemonic] += 1
        units[f"{name}:{seen[name]}" if totals[name] > 1 else name] = curve.unit
    return units


def _parse_header(path: Path, lines: list[str]) -> Any:
    import lasio

    # Given a string, lasio would take it for a path or a URL if it looked like one.
    header = io.StringIO("".join(" ".join(line.split())[:LONGEST_HEADER_LINE] + "\n" for line in lines))
    # With no handler, Python prints lasio's remarks. They are about the parts of a log that it is not given here.
    logging.getLogger("lasio").addHandler(silent := logging.NullHandler())
    try:
        return lasio.read(header, ignore_data=True)
    except Exception as error:
        raise ValueError(f"{path}: its LAS header is damaged ({type(error).__name__}: {error})") from None
    finally:
        logging.getLogger("lasio").removeHandler(silent)


def _steps(path: Path, lines: list[Row], width: int, is_wrapped: bool) -> list[Row]:
    """Return a row for each step of the index. In a wrapped log, each begins on a new line and may take several."""
    steps: list[Row] = []
    for row in lines:
        if is_wrapped and steps and len(steps[-1].cells) < width:
            steps[-1].cells.extend(row.cells)
        else:
            steps.append(Row(row.line, list(row.cells)))
    if not steps:
        raise ValueError(f"{path} holds no rows of numbers")
    sizes = {row.line: len(row.cells) for row in lines}
    for step in steps:
        if len(step.cells) != width:
            fault = " It may be truncated" if step is steps[-1] and len(step.cells) < width else ""
            raise ValueError(f"{path}, line {step.line}: it has {len(step.cells)} values for {width} curves.{fault}")
        if sizes[steps[0].line] == 1 < sizes[step.line]:
            raise ValueError(
                f"{path}, line {step.line}: the index should stand alone here, so a value above is lacking"
            )
    return steps


def _warn_if_short(path: Path, index: np.ndarray, stop: str, null: str) -> None:
    try:
        first, last, end = float(index[0]), float(index[-1]), float(stop)
    except ValueError:
        return
    step = (last - first) / max(len(index) - 1, 1)
    if stop != null and step and math.isfinite(step) and (end - last) / step > 1.5:
        warn(f"{path} may be truncated: its rows end at {last:g}, and its header's STOP is {end:g}")
