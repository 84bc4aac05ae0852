"""A Grid whose columns have names."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, require_shape
from giee.grids.arithmetic import combined_unit
from giee.grids.axis import Axis
from giee.grids.grid import Grid
from giee.grids.strings import as_strings


class Table(Grid):
    """A Grid of rows × columns of numbers, with a name and a unit for each column.

    Columns of words or dates are kept in ``text``, and not among the ``values``. ``table[name]`` gives a column of
    either kind.

    Args:
        values: the numbers, of shape (rows, columns).
        names: a distinct name for each column of ``values``.
        units: the unit of each of those columns. By default they have none.
        text: the columns of strings, by name, each with one string for each row.

    >>> table = Table([[0.0, 12.5], [1.0, 14.0]], ["x", "depth"], ["km", "m"], {"station": ["A", "B"]})
    >>> table["depth"], table["station"].tolist()
    (array([12.5, 14. ]), ['A', 'B'])
    """

    names: tuple[str, ...]
    units: tuple[str, ...]
    text: dict[str, Array]

    def __init__(
        self,
        values: ArrayLike,
        names: Sequence[str],
        units: Sequence[str] | None = None,
        text: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        if np.ndim(values) != 2:
            raise ValueError(f"a Table's values are rows × columns, not of shape {np.shape(values)}")
        super().__init__(values, (Axis(label="row"), Axis(label="column")))
        rows, columns = self.shape
        for what, words in ("names", names), ("units", [""] * columns if units is None else units):
            if isinstance(words, str) or len(words) != columns or not all(isinstance(word, str) for word in words):
                raise ValueError(f"{what} must be {columns} strings, one for each column, not {words!r}")
            object.__setattr__(self, what, tuple(map(str, words)))
        strings = {name: as_strings(cells, f"the text column {name!r}") for name, cells in (text or {}).items()}
        object.__setattr__(self, "text", strings)
        for name, cells in self.text.items():
            require_shape(cells, (rows,), f"the text column {name!r}")
        if len({*self.names, *self.text} - {""}) != columns + len(self.text):
            raise ValueError(f"each column needs a name of its own, and these are {[*self.names, *self.text]}")

    def with_values(self, values: ArrayLike) -> Table:
        """Make a Table like this one, with other numbers.

        Args:
            values: an array of this Table's shape, with each column in its unit.

        Returns:
            A Table with the same names, units and text columns.
        """
        return Table(super().with_values(values).values, self.names, self.units, self.text)

    def __getitem__(self, index: Any) -> Any:
        """Return a column by its name in any letter case, rows by a slice or a mask, or a window as a Grid does."""
        if isinstance(index, str):
            name = self._column_name(index)
            return self.text[name] if name in self.text else self.values[:, self.names.index(name)]
        if isinstance(index, slice) or (isinstance(index, np.ndarray) and index.ndim == 1):
            text = {name: cells[index] for name, cells in self.text.items()}
            return Table(self.values[index], self.names, self.units, text)
        return super().__getitem__(index)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and len(self._matching_names(name)) == 1

    def _names_after(self, symbol: str, other: Grid) -> dict[str, Any]:
        if isinstance(other, Table) and other.names != self.names:
            raise ValueError(f"the Tables' columns differ: {', '.join(self.names)}, and {', '.join(other.names)}")
        units = other.units if isinstance(other, Table) else [other.unit] * len(self.units)
        return {"units": tuple(combined_unit(a, symbol, b) for a, b in zip(self.units, units, strict=True))}

    def _names_of_reciprocal(self) -> dict[str, Any]:
        return {"units": tuple(combined_unit("", "/", unit) for unit in self.units)}

    def _column_name(self, wanted: str) -> str:
        if len(matches := self._matching_names(wanted)) != 1:
            raise ValueError(f"there is no column {wanted!r}: the columns are {', '.join([*self.names, *self.text])}")
        return matches[0]

    def _matching_names(self, wanted: str) -> list[str]:
        if wanted in self.text or wanted in self.names:
            return [wanted]
        units = dict(zip(self.names, self.units, strict=True)) | dict.fromkeys(self.text, "")
        key = _lookup_key(wanted)
        return [n for n, u in units.items() if key in map(_lookup_key, (n, f"{n}({u})", f"{n}[{u}]"))]

    @property
    def _titles(self) -> list[str]:
        return [f"{name} ({unit})" if unit else name for name, unit in zip(self.names, self.units, strict=True)]

    def _repr_png_(self) -> None:
        """Give a notebook no picture, since the columns are different quantities."""

    def _repr_html_(self) -> str:
        first = zip(*(self[name][:8] for name in [*self.text, *self.names][:20]), strict=True)
        rows = [("th", [*self.text, *self._titles][:20]), *(("td", cells) for cells in first)]
        lines = ("".join(f"<{tag}>{html.escape(str(cell))}</{tag}>" for cell in cells) for tag, cells in rows)
        return f"<table><caption>{self.shape[0]} rows</caption>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"

    def __repr__(self) -> str:
        titles = self._titles
        shown = ", ".join(titles if len(titles) <= 12 else [*titles[:10], "…", titles[-1]])
        return f"<Table of {self.shape[0]} rows: {shown}{'; text: ' if self.text else ''}{', '.join(self.text)}>"


def _lookup_key(name: str) -> str:
    return "".join(name.split()).casefold()
