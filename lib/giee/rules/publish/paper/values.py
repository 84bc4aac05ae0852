"""The numbers, strings and tables that a paper prints, from the values of its steps."""

import datetime
import math
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from giee.grids.table import Table
from giee.io.hdf5.instances import field_values, is_dataclass_instance, is_named_tuple
from giee.io.hdf5.parts import package_of
from giee.rules.errors import BuildError, suggestion
from giee.rules.publish.paper.tex_text import tex_number, tex_text

# The kind ("value" or "table"), the name and format as typed, the place of the step among the inputs, and its members.
Request = tuple[str, str, str, int, tuple[str, ...]]

MOST_ROWS = 200


class Cell(NamedTuple):
    text: str
    is_number: bool
    is_rough: bool = False  # a number with six digits that nobody chose, the last of which may be roundoff

    @property
    def tex(self) -> str:
        return tex_number(self.text) if self.is_number else tex_text(self.text)

    @property
    def locked(self) -> float | str:
        """A lock compares a text exactly, and a number within its tolerance."""
        return float(self.text) if self.is_rough else self.text


def printed(steps: Sequence[Any], requests: Sequence[Request]) -> tuple[list[str], dict[str, Any]]:
    """Return the LaTeX for each request, and what the lock holds."""
    texts: list[str] = []
    locked: dict[str, Any] = {}
    for kind, name, typed_format, place, members in requests:
        key = f"{name} [{typed_format}]" if typed_format else name
        format_ = typed_format.replace("\\%", "%").strip()
        try:
            value = _member(steps[place], members)
            if kind == "value":
                cell = _single(value, format_)
                texts.append(cell.tex)
                locked[key] = cell.locked
            else:
                columns = _cells(_columns(value), format_)
                texts.append(_tabular(columns))
                for heading, cells in columns.items():
                    locked |= {f"{key}/{heading}/{row}": cell.locked for row, cell in enumerate(cells, 1)}
        except BuildError as error:
            raise BuildError(f"\\giee{kind}{f'[{typed_format}]' * bool(typed_format)}{{{name}}}: {error}") from None
    return texts, locked


def _member(value: Any, members: tuple[str, ...]) -> Any:
    if not members:
        return value
    is_list = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)
    if is_list and re.fullmatch(r"-?\d+", members[0]):
        if not -len(value) <= int(members[0]) < len(value):
            raise BuildError(f"it has {len(value)} items, counted from 0, and so no item {members[0]}")
        return _member(value[int(members[0])], members[1:])
    named = _named_members(value)
    is_record = is_dataclass_instance(value) or is_named_tuple(value)
    if is_record and isinstance(getattr(type(value), members[0], None), property | cached_property):
        return _member(getattr(value, members[0]), members[1:])  # such as a Fit's iterations
    for count in range(len(members), 0, -1):  # a key may hold dots
        if (key := ".".join(members[:count])) in named:
            return _member(named[key], members[count:])
    hint = suggestion(members[0], named, cutoff=0) if named else f" It is {_described(value)}."
    raise BuildError(f"there is no member {members[0]!r}.{hint}")


def _named_members(value: Any) -> dict[str, Any]:
    if isinstance(value, Table):
        return {name: value[name] for name in (*value.text, *value.names)}
    if hasattr(value, "columns") and hasattr(value, "index"):
        return {_heading(name): _column_cells(column) for name, column in value.items()}
    if hasattr(value, "items"):
        return {str(key): item for key, item in value.items()}
    if is_named_tuple(value):
        return value._asdict()
    return field_values(value) if is_dataclass_instance(value) else {}


def _column_cells(column: Any) -> np.ndarray:
    """A nullable column of integers with a gap would turn into floats."""
    return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.to_numpy(object)


def _heading(name: Any) -> str:
    return " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)


def _described(value: Any) -> str:
    if value is None:
        return "None"
    return f"an array of shape {value.shape}" if isinstance(value, np.ndarray) else f"a {type(value).__name__}"


def _single(value: Any, format_: str) -> Cell:
    value = _plain(value)
    if members := _named_members(value):
        raise BuildError(f"it is {_described(value)}. Name one of its members: {', '.join(members)}.")
    if _is_missing(value) or (isinstance(value, float) and math.isnan(value)):
        raise BuildError("it is NaN")
    return _cell(value, format_)


def _plain(value: Any) -> Any:
    if package_of(value) == "xarray" and getattr(value, "ndim", None) == 0:
        value = value.values
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, np.datetime64):
        return value.item() if value.dtype == "M8[D]" else value.astype("M8[us]").item()
    if isinstance(value, np.floating):
        return float(str(value))  # float32's 0.1, and not 0.10000000149
    return value.item() if isinstance(value, np.generic) else value


def _cell(value: Any, format_: str, default: str = "") -> Cell:
    if not isinstance(value, int | float | complex | str | datetime.date):
        raise BuildError(f"it is {_described(value)}, and only a number, a string or a date can be printed")
    if isinstance(value, float) and value.is_integer() and format_.endswith("d"):
        value = int(value)
    is_large = isinstance(value, float) and 1e5 <= abs(value) < 1e15
    is_rough = (
        not format_ and isinstance(value, float) and math.isfinite(value) and not (is_large or value.is_integer())
    )
    if not format_ and isinstance(value, float | complex):
        format_ = default or (".0f" if is_large else "g")
    try:
        text = format(value, format_).strip()
    except ValueError:
        raise BuildError(f"{format_!r} is no format of Python's for {value!r}") from None
    is_number = isinstance(value, int | float | complex) and not isinstance(value, bool)
    return Cell(re.sub(r"^-(?=[0.]+%?$)", "", text) if is_number else text, is_number, is_rough)


def _columns(value: Any) -> dict[str, list[Any]]:
    columns: Mapping[str, Any] = _named_members(value)
    if isinstance(value, Table):
        units = dict(zip(value.names, value.units, strict=True))
        columns = {f"{name} ({units[name]})" if units.get(name) else name: cells for name, cells in columns.items()}
    elif hasattr(value, "columns") and hasattr(value, "index"):
        if len(columns) != len(value.columns):
            raise BuildError("two of its columns have the same name")
        index = value.index
        if any(index.names) or index.tolist() != [*range(len(index))]:  # plain row numbers are left out
            # The spaces keep a level apart from a column of its name.
            spaces = [" " * (k + 1) * (not name or name in columns) for k, name in enumerate(index.names)]
            levels = {f"{n or ''}{spaces[k]}": index.get_level_values(k).to_numpy() for k, n in enumerate(index.names)}
            columns = {**levels, **columns}
    if not columns or not all(isinstance(cells, list | tuple) or np.ndim(cells) == 1 for cells in columns.values()):
        raise BuildError(f"it is {_described(value)}, and a table is a Table, a DataFrame or a dict of columns")
    lengths = {name: len(cells) for name, cells in columns.items()}
    if len({*lengths.values()}) > 1:
        raise BuildError(f"its columns differ in length: {lengths}")
    if (rows := max(lengths.values())) > MOST_ROWS:
        raise BuildError(f"it has {rows} rows, and a tabular stays on one page")
    return {name: [None if _is_missing(cell) else _plain(cell) for cell in cells] for name, cells in columns.items()}


def _is_missing(cell: Any) -> bool:
    return type(cell).__name__ in ("NAType", "NaTType", "MaskedConstant")


def _cells(columns: dict[str, list[Any]], format_: str) -> dict[str, list[Cell]]:
    """One format is for all floating-point numbers. Several, between semicolons, are for the columns in turn."""
    formats = [each.strip() for each in format_.split(";")]
    if len(formats) not in (1, len(columns)):
        raise BuildError(f"it has {len(formats)} formats for the {len(columns)} columns {', '.join(columns)}")
    result = {}
    for place, (name, cells) in enumerate(columns.items()):
        own = formats[place] if len(formats) > 1 else ""
        numbers = [cell for cell in cells if isinstance(cell, float)]
        for_floats, default = formats[place % len(formats)], _common_format(numbers)
        if all(cell.time() == datetime.time() for cell in cells if isinstance(cell, datetime.datetime)):
            cells = [cell.date() if isinstance(cell, datetime.datetime) else cell for cell in cells]
        result[name] = [
            Cell("–", is_number=True)
            if cell is None or cell != cell
            else _cell(cell, for_floats if isinstance(cell, float) else own, default)
            for cell in cells
        ]
    return result


def _common_format(numbers: list[float]) -> str:
    """One number of decimals for a column, so that its points line up, unless that takes over seven digits."""
    texts = [_cell(number, "").text for number in numbers if math.isfinite(number)]
    whole, decimals = (max((len(text.lstrip("-0").partition(".")[k]) for text in texts), default=0) for k in (0, 2))
    return "" if whole + decimals > 7 or any("e" in text for text in texts) else f".{decimals}f"


def _tabular(columns: dict[str, list[Cell]]) -> str:
    sides = "".join("r" if all(cell.is_number for cell in cells) else "l" for cells in columns.values())
    rows = [[*map(tex_text, columns)], *([cell.tex for cell in row] for row in zip(*columns.values(), strict=True))]
    head, *body = (" & ".join(f"{{{text}}}" for text in row) + r" \\" for row in rows)
    rule = r"\hline\noalign{\smallskip}"
    lines = [rf"\begin{{tabular}}{{{sides}}}", rule, head, rule, *body, r"\hline", r"\end{tabular}"]
    return "\n".join(lines)
