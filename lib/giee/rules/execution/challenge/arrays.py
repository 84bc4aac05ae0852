"""Finding the arrays within a step's value, and making a copy of the value with one of them replaced."""

import copy
from collections import defaultdict
from collections.abc import Callable
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from giee.grids.grid import Grid, Mesh
from giee.grids.table import Table
from giee.helix.filter import HelixFilter, VaryingFilter
from giee.io.hdf5.instances import BASES, field_values, is_dataclass_instance, other_attributes, rebuilt
from giee.io.hdf5.parts import is_sparse, package_of
from giee.rules.store.summaries import column_names, member_name, with_nan

Change = Callable[[str, NDArray], NDArray]

SHORTEST_LIST = 4  # of numbers that counts as an array. A shorter one is a point, a range or a shape.


def arrays_in(name: str, value: Any) -> dict[str, NDArray]:
    """The arrays of two or more numbers in a value, by the names that a lock gives them."""
    found: dict[str, NDArray] = {}

    def note(name: str, array: NDArray) -> NDArray:
        if array.dtype.kind != "T":
            found[name] = array
        return array

    _mapped(name, value, note)
    return found


def with_arrays(name: str, value: Any, replacements: dict[str, NDArray]) -> Any:
    """A copy of the value in which the named arrays are replaced. It shares nothing with the value."""
    copies: dict[int, Any] = {}

    def replace(name: str, array: NDArray) -> NDArray:
        if array.dtype.kind == "T":  # of strings, on which deepcopy crashes in NumPy 2.0
            copies[id(array)] = array.copy()
        return replacements.get(name, array)

    return copy.deepcopy(_mapped(name, value, replace), copies)


def _mapped(name: str, value: Any, change: Change) -> Any:
    if isinstance(value, dict) and not is_sparse(value):
        return _like(value, {key: _mapped(member_name(name, key), item, change) for key, item in value.items()})
    if isinstance(value, list | tuple):
        if len(value) < SHORTEST_LIST or not all(map(_is_number, value)):
            return _like(value, [_mapped(f"{name}/{index}", item, change) for index, item in enumerate(value)])
        numbers = change(name, np.array(value)).tolist()
        return _like(value, [type(old)(new) for old, new in zip(value, numbers, strict=True)])
    if isinstance(value, Table):
        columns = [_mapped(f"{name}/{each}", value.values[:, index], change) for index, each in enumerate(value.names)]
        return value.with_values(np.column_stack(columns)) if columns else value
    if isinstance(value, Grid):
        return value.with_values(_mapped(name, value.values, change))
    if isinstance(value, HelixFilter | VaryingFilter):
        return type(value)(value.offsets, _mapped(name, value.coefficients, change))
    if isinstance(value, np.ndarray):
        return _mapped_array(name, value, change)
    if is_dataclass_instance(value) and not isinstance(value, (Mesh, Enum, *BASES)):
        return rebuilt(type(value), None, other_attributes(value) | _mapped(name, field_values(value), change))
    if is_sparse(value):
        entries = value.tocoo(copy=True)
        entries.data = _mapped(name, entries.data, change)
        return entries.tobsr(value.blocksize) if value.format == "bsr" else entries.asformat(value.format)
    if package_of(value) == "pandas":
        return _mapped_pandas(name, value, change)
    if package_of(value) == "xarray" and hasattr(value, "data_vars"):
        return value.copy(data={key: _mapped(member_name(name, key), each.data, change) for key, each in value.items()})
    if package_of(value) == "xarray":
        return value.copy(data=_mapped(name, value.data, change))
    return value


def _is_number(item: Any) -> bool:
    return isinstance(item, int | float | complex | np.number) and not isinstance(item, Enum | np.timedelta64)


def _like(value: Any, contents: Any) -> Any:
    """A dict, list, tuple or array of the value's own class, with other contents."""
    if isinstance(value, defaultdict):
        return defaultdict(value.default_factory, contents)
    return rebuilt(type(value), contents, other_attributes(value))


def _mapped_array(name: str, array: NDArray, change: Change) -> NDArray:
    if array.dtype.names or array.dtype.kind == "O":
        result = array.copy()
        for field in array.dtype.names or ():
            result[field] = _mapped(f"{name}/{field}", array[field], change)
        if array.dtype.kind == "O":
            for place, index in enumerate(np.ndindex(array.shape)):
                result[index] = _mapped(f"{name}/{place}", array[index], change)
        return result
    if array.dtype.kind == "T":
        return change(name, array)
    if array.dtype.kind not in "biufc" or array.size < 2:
        return array
    if isinstance(array, np.ma.MaskedArray):
        masked, numbers = array.copy(), with_nan(array)
        np.copyto(masked.data, np.nan_to_num(change(name, numbers)), "unsafe", where=np.isfinite(numbers))
        return masked
    return _like(array, change(name, np.asarray(array)))


def _mapped_pandas(name: str, value: Any, change: Change) -> Any:
    """Indexes are left alone, as a Grid's axes are."""
    if type(value).__name__ == "DataFrame":
        frame = value.copy()
        for place, each in enumerate(column_names(name, value)):
            frame.isetitem(place, _mapped_pandas(each, value.iloc[:, place], change))
        return frame
    if type(value).__name__ != "Series":
        return value
    if isinstance(value.dtype, np.dtype):
        array = _mapped(name, value.to_numpy(), change)
    elif value.dtype.kind in "biuf":  # nullable
        array, known = value.array.copy(), value.notna().to_numpy()
        array[known] = _mapped(name, array[known].to_numpy(value.dtype.numpy_dtype), change)
    else:
        return value
    series = type(value)(array, value.index, value.dtype, value.name)
    series.attrs = value.attrs
    return series
