"""The options that the readers of tables share."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from giee._checks import as_count
from giee.grids.table import Table
from giee.io.tables.numerals import MISSING

COMMENTS = ("#", "%", "//", "!")


class ReadOptions(NamedTuple):
    delimiter: str | None
    decimal: str | None
    header: bool | None
    skip: int
    comment: tuple[str, ...]
    missing: list[str]
    text: list[str]

    @property
    def gaps(self) -> frozenset[str]:
        """The cells, in lower case, that mark a missing value."""
        return MISSING | {word.lower() for word in self.missing}

    def blank_missing(self, table: Table) -> Table:
        """Set the numbers that ``missing`` lists to NaN, in place, and return the table."""
        table.values[np.isin(table.values, [float(word) for word in self.missing if _is_float(word)])] = np.nan
        return table


def checked_options(
    delimiter: str | None,
    decimal: str | None,
    header: bool | None,
    skip: int,
    comment: object,
    missing: object,
    text: object,
) -> ReadOptions:
    """Check the keywords of ``read``, and make lists of those that may be one value or several."""
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal must be "." or ",", not {decimal!r}')
    if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n'):
        raise ValueError(f"delimiter must be one character, not {delimiter!r}")
    if header is not None and not isinstance(header, bool):
        raise ValueError(f"header must be True or False, not {header!r}; skip= passes over lines above it")
    marks = tuple(mark for mark in _as_strings(comment) if mark)
    lines = as_count(skip, "skip")
    return ReadOptions(delimiter, decimal, header, lines, marks, _as_strings(missing), _as_strings(text))


def _as_strings(value: object) -> list[str]:
    return [str(item) for item in (value if isinstance(value, Iterable) and not isinstance(value, str) else [value])]


def _is_float(word: str) -> bool:
    return bool(re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", word, re.IGNORECASE))
