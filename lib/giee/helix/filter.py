"""Helix filters, fixed and varying."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, ShapeLike, as_finite, as_mask, as_shape


@dataclass(frozen=True, init=False, eq=False)
class HelixFilter:
    """A causal filter of any dimension: a leading 1, and coefficients at integer offsets from it.

    The filter fits any grid that is wide enough, so the book's ``regrid`` is not needed. Both arguments are kept as
    read-only attributes, sorted into the order of the flattened grid.

    Args:
        offsets: a row for each coefficient, in samples along each axis. Each row's first non-zero entry must be
            positive. For a 1-D filter, a list of lags will do.
        coefficients: a value for each offset. The leading 1 is not listed.

    >>> HelixFilter([(1, 0), (0, 1)], [-0.25, -0.5]).lags((4, 10))
    array([ 1, 10])
    """

    offsets: Array
    coefficients: Array

    def __init__(self, offsets: ArrayLike, coefficients: ArrayLike) -> None:
        places, values = as_finite(offsets, "offsets"), as_finite(coefficients, "coefficients")
        if places.ndim == 1:
            places = places[:, None]
        if places.ndim != 2 or not places.shape[1] or values.shape != places.shape[:1]:
            raise ValueError(
                f"offsets must have shape (n, ndim) and coefficients (n,), not {places.shape} and {values.shape}"
            )
        if places.dtype.kind == "c" or (places != np.round(places)).any() or (np.abs(places) > 2**31).any():
            raise ValueError("offsets must be integers")
        rows = [tuple(row) for row in places.astype(np.int64).tolist()]
        for row in rows:
            if row <= (0,) * len(row):
                raise ValueError(
                    f"offset {row} is not causal: its first non-zero entry must be positive (the leading 1 is implied)"
                )
        if len(set(rows)) < len(rows):
            raise ValueError(f"offset {max(rows, key=rows.count)} is given twice")
        order = np.lexsort(places.T[::-1])
        for name, array in ("offsets", places[order].astype(np.int64)), ("coefficients", values[order]):
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    def lags(self, shape: ShapeLike) -> Array:
        """Convert the offsets to distances along the flattened grid: (j, i) on n2 × n1 is j n1 + i.

        Args:
            shape: the grid's shape.

        Returns:
            A positive lag, in samples, for each coefficient.
        """
        sizes = as_shape(shape)
        if len(sizes) != self.offsets.shape[1]:
            raise ValueError(f"a {self.offsets.shape[1]}-D filter does not fit a grid of shape {sizes}")
        strides = [math.prod(sizes[axis + 1 :]) for axis in range(len(sizes))]
        if int(np.abs(self.offsets).max(initial=0)) * sum(strides) > 2**62:
            raise ValueError(f"the filter's offsets are too long to count along a grid of shape {sizes}")
        lags = self.offsets @ strides
        if (lags <= 0).any():
            offset = tuple(self.offsets[lags.argmin()].tolist())
            raise ValueError(f"shape {sizes} is too small for the filter: offset {offset} winds back past the 1")
        return lags

    def outputs(self, known: ArrayLike) -> Array:
        """Find the outputs whose inputs are all on the grid and known.

        The book's ``bound`` and ``misinput``, section 7.6.1.

        Args:
            known: a mask of the grid's known samples.

        Returns:
            A mask of the same shape.
        """
        mask = as_mask(known, np.shape(known), "known")
        if mask.ndim != self.offsets.shape[1]:
            raise ValueError(f"a {self.offsets.shape[1]}-D filter does not fit a grid of shape {mask.shape}")
        first = self.offsets.max(axis=0, initial=0)
        stop = mask.shape + self.offsets.min(axis=0, initial=0)
        result = np.zeros_like(mask)
        if (first < stop).all():
            inside = tuple(map(slice, first, stop))
            result[inside] = mask[inside]
            if not mask.all():
                for offset in self.offsets:
                    result[inside] &= mask[tuple(map(slice, first - offset, stop - offset))]
        return result


@dataclass(frozen=True, init=False, eq=False)
class VaryingFilter:
    """A helix filter at each node of a mesh, interpolated linearly between the nodes.

    The first and last nodes lie on the edges of whatever grid is filtered. With a node for each sample, each sample has
    its own filter. Both arguments are kept as read-only attributes, sorted as in ``HelixFilter``.

    Args:
        offsets: in samples, as for ``HelixFilter``.
        coefficients: an array of shape (len(offsets), *nodes), where ``nodes`` counts the nodes along each axis.

    >>> VaryingFilter([1], [[0.0, -1.0]]).coefficients.shape
    (1, 2)
    """

    offsets: Array
    coefficients: Array

    def __init__(self, offsets: ArrayLike, coefficients: ArrayLike) -> None:
        values = as_finite(coefficients, "coefficients")
        ranked = HelixFilter(offsets, np.arange(len(np.atleast_1d(offsets))))
        count, ndim = ranked.offsets.shape
        if values.ndim != ndim + 1 or len(values) != count or not values.size:
            raise ValueError(
                f"coefficients must have shape ({count}, *nodes) with {ndim} axes of nodes, not {values.shape}"
            )
        ordered = values[ranked.coefficients.astype(np.int64)]
        ordered.flags.writeable = False
        object.__setattr__(self, "offsets", ranked.offsets)
        object.__setattr__(self, "coefficients", ordered)

    def outputs(self, known: ArrayLike) -> Array:
        """Find the outputs whose inputs are all on the grid and known.

        Args:
            known: a mask of the grid's known samples.

        Returns:
            A mask of the same shape.
        """
        return HelixFilter(self.offsets, np.zeros(len(self.offsets))).outputs(known)
