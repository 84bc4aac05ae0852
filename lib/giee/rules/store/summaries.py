"""A few numbers that stand for an array in a lock, and move when any part of the array does."""

import hashlib
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from giee.grids.grid import Grid
from giee.grids.table import Table
from giee.grids.traces import Traces
from giee.helix.filter import HelixFilter, VaryingFilter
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
    if isinstance(value, dict | list | tuple):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _parts(f"{name}/{key}", item)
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
    elif isinstance(value, Path):
        yield name, f"sha256:{file_digest(value)}"
    elif isinstance(value, str | bool | np.bool_):
        yield name, str(value)
    elif isinstance(value, np.ndarray) and value.dtype.kind == "U":
        yield name, _hashed(value.tolist())
    elif np.ndim(value) == 0 and not np.iscomplexobj(value):
        yield name, _round(value) if math.isfinite(value) else str(float(value))
    else:
        yield name, _summary(np.asarray(value))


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
