"""Filling the missing traces of a gather, section or cube."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, as_gappy
from giee.grids.grid import Grid
from giee.imaging.seismic.kriging import Kriging

CANDIDATES = 1000  # nearest known traces, among which a patch's neighbours are chosen
LEAST_ERROR = 1e-16  # of the squared peak


class Scale(NamedTuple):
    spacing: int  # traces between the centres of patches, which overlap by half
    neighbours: int  # known traces from which a patch is predicted
    samples: int  # in a window of time


# By the number of axes across. Small patches follow curved events, and large ones steep events and wide gaps.
SCALES = {1: (Scale(4, 6, 64), Scale(8, 14, 160)), 2: (Scale(4, 28, 64),)}


@overload
def interpolate_traces(data: Grid) -> Grid: ...
@overload
def interpolate_traces(data: ArrayLike) -> Array: ...
def interpolate_traces(data: Grid | ArrayLike) -> Grid | Array:
    """Fill the missing traces of a seismic gather, section or cube.

    Each frequency of each small window is kriged from the nearest known traces, with the f-k spectrum that makes those
    traces most likely. That spectrum is first held to the same dips at all frequencies, which tells events from their
    aliases, so every other trace may be missing. What the neighbours cannot predict is left out: the fill has no
    noise, and it fades in wide gaps and far beyond the last known trace. It fails on events that curve by a good part
    of a period from one known trace to the next. Where two events cross between regularly missing traces, the
    frequency at which each is the other's alias is shared between them, and rings.

    Args:
        data: evenly spaced real traces along the last axis, with one or two axes before it. A trace that is all NaN is
            missing. A mute must be zero, and not NaN.

    Returns:
        The same type and shape as ``data``. Known traces are unchanged.

    Raises:
        ValueError: if fewer than two traces are known, or a trace is only partly NaN.

    >>> wave = np.exp(-0.1 * (np.arange(100) - 20 - 2 * np.arange(21)[:, None]) ** 2)
    >>> gapped = wave.copy()
    >>> gapped[1::2] = np.nan
    >>> bool(np.abs(interpolate_traces(gapped) - wave).max() < 0.05)
    True
    """
    values, is_number = as_gappy(data, None, "data")
    if values.ndim not in (2, 3) or values.dtype.kind == "c":
        raise ValueError(
            f"data must be a gather, section or cube of real traces, not {values.dtype} of shape {values.shape}"
        )
    known = np.asarray(is_number.all(axis=-1))
    if (partial := np.argwhere(is_number.any(axis=-1) & ~known)).size:
        raise ValueError(
            f"{len(partial)} of {known.size} traces are only partly NaN, first at {tuple(partial[0].tolist())}: "
            "set a mute to zero, or make the whole trace NaN, or use fill for holes of any shape"
        )
    if known.sum() < 2:
        raise ValueError(f"at least two traces must be known, and {known.sum()} of {known.size} are")
    if not known.all():
        largest = np.finfo(values.dtype).max
        values[~known] = _missing_traces(values[known], known.squeeze()).clip(-largest, largest)
    return data.with_values(values) if isinstance(data, Grid) else values


def _missing_traces(traces: Array, known: Array) -> Array:
    """Return the traces where ``known`` is False, as a mean of overlapping patches, weighted by their fit."""
    peak = np.float64(np.abs(traces).max() or 1)
    level = np.mean(traces / peak)
    places, rows = np.argwhere(known), np.cumsum(~known).reshape(known.shape) - 1
    total = np.zeros((known.size - len(places), traces.shape[1]))
    weight = np.zeros_like(total)
    for scale in SCALES[known.ndim]:
        kriging = Kriging(min(scale.samples, 2 * traces.shape[1]), known.ndim)
        for targets, taper, near in _patches(known, scale):
            own = rows[tuple(targets.T)]
            predicted, error = kriging.predict(traces[near] / peak - level, places[near], targets)
            trust = taper[:, None] / (error + LEAST_ERROR)
            total[own] += trust * predicted
            weight[own] += trust
    with np.errstate(over="ignore"):
        return (total / weight + level) * peak


def _patches(known: Array, scale: Scale) -> Iterator[tuple[Array, Array, Array]]:
    """Yield each patch's missing places, their weights, and the numbers of the known traces that predict them."""
    from scipy.spatial import KDTree

    places, step = np.argwhere(known), scale.spacing
    tree = KDTree(places)
    for centre in itertools.product(*(range(0, size + step // 2 - 1, step) for size in known.shape)):
        corner = np.maximum(np.subtract(centre, step - 1), 0)
        targets = corner + np.argwhere(~known[tuple(map(slice, corner, np.add(centre, step)))])
        if not len(targets):
            continue
        taper = np.prod(np.cos(np.pi / 2 * (targets - centre) / step) ** 2, axis=1)
        middle = np.average(targets, axis=0, weights=taper)
        distances, near = tree.query(middle, min(CANDIDATES, len(places)))
        # Count distances from the nearest trace on each side, or a wide gap would be filled from one side only.
        sides = (places[near] > middle) @ 2 ** np.arange(known.ndim)
        for side in np.unique(sides):
            distances[sides == side] -= 0.9 * distances[sides == side].min()
        yield targets, taper, np.sort(near[np.argsort(distances, kind="stable")[: scale.neighbours]])
