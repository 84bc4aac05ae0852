"""A pandas DataFrame as a Table, so that it can be written as text."""

from typing import Any

import numpy as np

from giee.grids.table import Table


def table_from(frame: Any) -> Table:
    """The index becomes columns too, unless it only numbers the rows."""
    if any(frame.index.names) or frame.index.tolist() != [*range(len(frame))]:
        frame = frame.reset_index()
    if not frame.columns.is_unique or frame.columns.nlevels > 1:
        raise ValueError("each column of a DataFrame needs one name of its own to be written as a table")
    numbers = [name for name, column in frame.items() if column.dtype.kind in "biuf"]
    if any(frame[name].dtype.kind in "iu" and (frame[name].abs() > 2**53).any() for name in numbers):
        raise ValueError("the DataFrame has integers that a table would round: make them strings, or use .h5")
    others = frame.drop(columns=numbers)
    text = {str(name): column.astype(str).where(column.notna(), "").tolist() for name, column in others.items()}
    return Table(frame[numbers].astype(float).to_numpy(na_value=np.nan), [*map(str, numbers)], text=text)
