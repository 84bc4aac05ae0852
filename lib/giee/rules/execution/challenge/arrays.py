"""Finding the arrays within a step's value, and making a copy of the value with one of them replaced."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from giee.grids.grid import Grid
from giee.grids.table import Table
from giee.helix.filter import HelixFilter, VaryingFilter

SHORTEST_LIST = 4  # of numbers that counts as an array. A shorter one is a point, a range or a shape.


def arrays_in(name: str, value: Any) -> dict[str, NDArray]:
    """The arrays of two or more numbers in a value, by the names that a lock gives them."""
    found: dict[str, NDArray] = {}

    def note(name: str, array: NDArray) -> NDArray:
        found[name] = array
        return array

    _mapped(name, value, note)
    return found


def with_arrays(name: str, value: Any, replacements: dict[str, NDArray]) -> Any:
    """A copy of the value in which the named arrays are replaced. It shares nothing with the value."""
    return copy.deepcopy(_mapped(name, value, replacements.get))


def _mapped(name: str, value: Any, change: Callable[[str, NDArray], NDArray]) -> Any:
    if isinstance(value, dict):
        return {key: _mapped(f"{name}/{key}", item, change) for key, item in value.items()}
    if isinstance(value, list | tuple):
        if len(value) < SHORTEST_LIST or not all(isinstance(item, int | float | complex | np.number) for item in value):
            return type(value)(_mapped(f"{name}/{index}", item, change) for index, item in enumerate(value))
        numbers = change(name, np.array(value)).tolist()
        return type(value)(type(old)(new) for old, new in zip(value, numbers, strict=True))
    if isinstance(value, Table):
        columns = [_mapped(f"{name}/{each}", value.values[:, index], change) for index, each in enumerate(value.names)]
        return value.with_values(np.column_stack(columns)) if columns else value
    if isinstance(value, Grid):
        return value.with_values(_mapped(name, value.values, change))
    if isinstance(value, HelixFilter | VaryingFilter):
        return type(value)(value.offsets, _mapped(name, value.coefficients, change))
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufc" and value.size > 1:
        return change(name, value)
    return value
