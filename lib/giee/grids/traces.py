"""A Grid of seismic traces, with their headers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array
from giee.grids.axis import Axis
from giee.grids.grid import Grid


class Traces(Grid):
    """A Grid of seismic traces, which run along the last axis, with their SEG-Y or SU headers.

    ``with_values`` and windows keep the headers, and ``write`` puts them back in the file. Each argument is also an
    attribute.

    Args:
        values: the samples, of shape (…, samples in a trace).
        axes: an ``Axis`` for each dimension, as for a Grid. The last is time or depth.
        label: the name of the quantity, such as "pressure".
        unit: the unit of the values, such as "Pa".
        headers: trace headers by their Seismic Unix names, such as "offset". Each is an integer for each trace, or one
            for all, unscaled as in the file.
        text: the lines of SEG-Y's text header, and of its extended text headers.
        file_header: the integers in SEG-Y's binary header, by their Seismic Unix names.
        crs: the coordinate reference system, as for a Grid.

    >>> gather = Traces(np.zeros((3, 100)), headers={"offset": [50, 100, 150]})
    >>> gather[1:].headers["offset"].tolist()
    [100, 150]
    """

    headers: dict[str, Array]
    text: str
    file_header: dict[str, int]

    def __init__(
        self,
        values: ArrayLike,
        axes: Sequence[Axis] | None = None,
        label: str = "",
        unit: str = "",
        *,
        headers: Mapping[str, ArrayLike] | None = None,
        text: str = "",
        file_header: Mapping[str, int] | None = None,
        crs: Any = None,
    ) -> None:
        super().__init__(values, axes, label, unit, crs=crs)
        checked = {name: _as_header(name, numbers, self.shape[:-1]) for name, numbers in (headers or {}).items()}
        object.__setattr__(self, "headers", checked)
        object.__setattr__(self, "text", text)
        object.__setattr__(self, "file_header", dict(file_header or {}))

    def with_values(self, values: ArrayLike) -> Traces:
        """Make Traces like these, with other samples.

        Args:
            values: an array of the same shape, in the same unit.

        Returns:
            Traces with the same axes, label, unit and headers.
        """
        return self._with_headers(super().with_values(values), self.headers)

    def __getitem__(self, index: Any) -> Grid:
        window, parts = super().__getitem__(index), index if isinstance(index, tuple) else (index,)
        if len(parts) == len(self.axes) and not isinstance(parts[-1], slice):
            return window  # a time slice has no traces
        return self._with_headers(
            window, {name: self.headers[name][parts[: len(self.axes) - 1]] for name in self.headers}
        )

    def _with_headers(self, grid: Grid, headers: Mapping[str, ArrayLike]) -> Traces:
        parts = grid.values, grid.axes, grid.label, grid.unit
        return Traces(*parts, headers=headers, text=self.text, file_header=self.file_header, crs=grid.crs)


def _as_header(name: str, numbers: ArrayLike, shape: tuple[int, ...]) -> Array:
    array = np.asarray(numbers)
    if array.dtype.kind not in "biuf" or not (np.isfinite(array).all() and (array % 1 == 0).all()):
        raise ValueError(f"the header {name!r} must hold whole numbers")
    if array.ndim and array.shape != shape:
        raise ValueError(f"the header {name!r} has shape {array.shape}, but the traces have shape {shape}")
    return np.array(np.broadcast_to(array, shape), array.dtype if array.dtype.kind == "i" else np.int64)
