"""Arrays of strings, such as a Table's text columns, with a limit on the memory that they take."""

from typing import Any

import numpy as np

from giee._capacity import require_memory
from giee._checks import Array

MOST_PADDING = 2**26  # characters


def as_strings(cells: Any, what: str) -> Array:
    """Convert cells to an array of strings, unless padding them would take too much memory.

    NumPy pads every string to the length of the longest, so one long cell can make a small file huge in memory.
    ``what`` names the cells in an error.
    """
    if not isinstance(cells, np.ndarray) or cells.dtype.kind == "O":
        cells = np.asarray(cells, object)
        lengths = [len(str(cell)) for cell in cells.flat]
        if len(lengths) * max(lengths, default=0) > MOST_PADDING + 100 * sum(lengths):
            raise ValueError(
                f"{what} has a cell of {max(lengths)} characters, too long to pad {len(lengths)} others to"
            )
        require_memory(4 * len(lengths) * max(lengths, default=0), what)
    return np.asarray(cells, str)
