"""A few numbers that stand for an array in a lock, and move when any part of the array does."""

import hashlib
import json
import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from giee.grids.grid import Grid
from giee.grids.table import Table
from giee.grids.traces import Traces
from giee.helix.filter import HelixFilter, VaryingFilter
from giee.io.hdf5.instances import field_values, is_dataclass_instance
from giee.io.hdf5.parts import is_sparse, package_of
from giee.rules.digests import file_digest

Summaries = dict[str, Any]

SKETCH = 8


def summarize(inputs: list[tuple[str, Any]]) -> Summaries:
    names = [name for name, _ in inputs]
    result: Summaries = {}
    for place, (name, value) in enumerate(inputs):
        result.update(_parts(name if names.count(name) == 1 else f"{name}#{place + 1}", value))
    return result


def _parts(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list | tuple) and not is_sparse(value):  # one sparse format is a dict
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _parts(member_name(name, key), item)
    elif isinstance(value, Table):  # by columns, lest a northing's size hide a change in a depth
        for column in (*value.names, *value.text):
            yield from _parts(f"{name}/{column}", value[column])
        yield f"{name} columns", ", ".join(f"{n} ({u})" for n, u in zip(value.names, value.units, strict=True))
    elif isinstance(value, Grid):
        yield from _parts(name, value.values)
        ends = [[_round(x) for x in value.coordinates(axis)[[0, -1]]] for axis in range(len(value.axes))]
        yield f"{name} axes", ends
        if isinstance(value, Traces):  # whole numbers, which no roundoff moves
            yield (
                f"{name} headers",
                _hashed({key: words.tolist() for key, words in value.headers.items() if words.any()}),
            )
    elif isinstance(value, HelixFilter | VaryingFilter):
        yield from _parts(f"{name} offsets", value.offsets)
        yield from _parts(name, value.coefficients)
    elif is_dataclass_instance(value) and not isinstance(value, str | int | float | np.ndarray):
        yield from _parts(name, field_values(value))
    elif package_of(value) == "pandas":
        yield from _pandas_parts(name, value)
    elif package_of(value) == "xarray":
        yield from _xarray_parts(name, value)
    elif is_sparse(value):
        entries = value.tocoo(copy=True)
        entries.sum_duplicates()
        entries.eliminate_zeros()
        yield name, _summary(entries.data) | {"shape": [*map(int, value.shape)]}
        yield f"{name} pattern", _hashed([index.tolist() for index in entries.coords])
    elif isinstance(value, Path):
        yield name, f"sha256:{file_digest(value)}"
    elif isinstance(value, str | bool | np.bool_):
        yield name, str(value)
    elif isinstance(value, np.ndarray) and value.dtype.kind not in "biufc":
        yield from _other_array_parts(name, value)
    elif np.ma.isMaskedArray(value):
        yield from _parts(name, with_nan(value))
    elif isinstance(value, np.void):
        yield from _parts(name, np.asarray(value))
    elif not _is_numeric(value):
        yield name, str(value)
    elif np.ndim(value) == 0 and not np.iscomplexobj(value):
        yield name, _round(value) if math.isfinite(value) else str(float(value))
    else:
        yield name, _summary(np.asarray(value))


def _is_numeric(value: Any) -> bool:
    return isinstance(value, int | float | complex | np.number | np.ndarray) and not isinstance(value, np.timedelta64)


def member_name(name: str, key: Any) -> str:
    return f"{name}/{str.__str__(key) if isinstance(key, str) else key}"


def column_names(name: str, frame: Any) -> list[str]:
    """A name for each column of a DataFrame, in which two may have the same label."""
    names = [member_name(name, label) for label in frame.columns]
    counts = Counter(names)
    return [each if counts[each] == 1 else f"{each}#{place + 1}" for place, each in enumerate(names)]


def with_nan(masked: Any) -> np.ndarray:
    return np.where(np.ma.getmaskarray(masked), np.nan, np.ma.getdata(masked))


def _other_array_parts(name: str, array: np.ndarray) -> Iterator[tuple[str, Any]]:
    if array.dtype.names:
        yield from _parts(name, {field: array[field] for field in array.dtype.names})
    elif array.dtype.kind in "UT":
        yield name, _hashed(array.tolist())
    elif array.dtype.kind != "O":
        yield name, _hashed(array.astype(str).tolist() if array.dtype.kind in "mM" else repr(array.tolist()))
    else:  # floats are compared within a tolerance, and whatever has parts by those
        items = array.ravel().tolist()
        nested = {place: item for place, item in enumerate(items) if type(item) is not str and _has_parts(item)}
        floats = {place: item for place, item in enumerate(items) if isinstance(item, float | np.floating)}
        texts = [None if place in nested or place in floats else str(item) for place, item in enumerate(items)]
        yield name, _hashed([array.shape, texts])
        yield from _parts(name, nested)
        if floats:
            yield f"{name} numbers", _summary(np.array([*floats.values()]))


def _has_parts(value: Any) -> bool:
    is_container = hasattr(value, "__len__") and not isinstance(value, str | bytes)
    return is_container or is_dataclass_instance(value) or isinstance(value, complex)


def _pandas_parts(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    kind = type(value).__name__
    if kind == "DataFrame":
        for each, (_, column) in zip(column_names(name, value), value.items(), strict=True):
            yield from _pandas_parts(each, column.array)
        yield f"{name} columns", ", ".join(map(str, value.columns))
    elif kind == "Series":
        yield from _pandas_parts(name, value.array)
    elif kind == "MultiIndex":
        yield from _parts(name, [value.get_level_values(level) for level in range(value.nlevels)])
    elif not hasattr(value, "isna"):
        yield name, str(value)
    elif value.dtype.kind in "biufc":
        yield name, _summary(value.to_numpy(complex if value.dtype.kind == "c" else float, na_value=np.nan))
    elif hasattr(value, "asi8") and value.dtype.kind in "mM":  # whatever unit this version of pandas has chosen
        microseconds = value.as_unit("us")
        ticks = [microseconds.asi8.tolist(), (value - microseconds).as_unit("ns").asi8.tolist()]
        yield name, _hashed([ticks, str(getattr(value, "tz", None))])
    else:
        yield from _parts(name, np.where(value.isna(), np.array(None), np.asarray(value.astype(object))))
    if kind in ("DataFrame", "Series"):
        yield from _pandas_parts(f"{name} index", value.index)


def _xarray_parts(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if hasattr(value, "data_vars"):
        yield from _parts(name, {key: array.variable for key, array in value.data_vars.items()})
    else:
        yield from _parts(name, value.values)
        yield f"{name} dims", f"{', '.join(map(str, value.dims))} ({value.attrs.get('units', '')})"
    for key, coordinate in getattr(value, "coords", {}).items():
        if key not in value.dims or type(value.indexes.get(key)).__name__ != "MultiIndex":  # its levels are here too
            yield from _parts(member_name(f"{name} coords", key), coordinate.values)


def _hashed(value: Any) -> str:
    return f"sha256:{hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()}"


def _summary(array: np.ndarray) -> dict[str, Any]:
    samples = np.stack([array.real, array.imag]) if array.dtype.kind == "c" else array
    samples = samples.astype(np.float64).ravel()
    is_finite = np.isfinite(samples)
    summary: dict[str, Any] = {"shape": list(array.shape)}
    if not is_finite.all():
        summary["missing"] = int((~is_finite).sum())
    if is_finite.any():
        finite = samples[is_finite]
        statistics = {
            "min": finite.min(),
            "max": finite.max(),
            "mean": finite.mean(),
            "deviation": finite.std(),
        }
        summary |= {name: _round(value) for name, value in statistics.items()}
        sketch = _sketch(np.where(is_finite, samples - finite.mean(), 0)) / math.sqrt(finite.size)
        summary["sketch"] = [_round(value) for value in sketch]
    return summary


def _sketch(samples: np.ndarray) -> np.ndarray:
    """Sums with random signs. The distance between two arrays' sketches estimates that between the arrays.

    The signs come from a hash, which unlike a random generator is the same in every version of NumPy.
    """
    padded = np.append(samples, np.zeros(-samples.size % SKETCH))
    bits = np.unpackbits(np.frombuffer(hashlib.shake_128(b"giee").digest(padded.size // 8), np.uint8))
    return np.where(bits, padded, -padded).reshape(-1, SKETCH).sum(axis=0)[: samples.size]


def _round(value: Any) -> float:
    return float(f"{float(value):.7g}") + 0.0
