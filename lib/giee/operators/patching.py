"""Cutting a grid into overlapping patches, and putting it together again (section 8.1.2)."""

from __future__ import annotations

from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, ShapeLike, as_gappy, as_shape, require_shape
from giee.operators.sampling import Picking


class Patching(Picking):
    """Copy a grid into evenly spaced patches, which may overlap.

    The data have shape (*counts, *window), and the adjoint adds the patches back where they came from.
    Along an axis of n samples, patch k starts at ⌊k (n − window) / (count − 1)⌋. The book's ``patch``.

    Args:
        shape: the grid's shape.
        window: a patch's size along each axis, in samples.
        counts: the number of patches along each axis. They must be enough to cover the grid.

    >>> Patching((4,), (3,), (2,)) @ np.array([1.0, 2.0, 3.0, 4.0])
    array([[1., 2., 3.],
           [2., 3., 4.]])
    """

    def __init__(self, shape: ShapeLike, window: ShapeLike, counts: ShapeLike) -> None:
        shape, window, counts = as_shape(shape), as_shape(window, "window"), as_shape(counts, "counts")
        if not len(shape) == len(window) == len(counts):
            raise ValueError(f"window {window} and counts {counts} need one size for each axis of shape {shape}")
        if np.greater(window, shape).any():
            raise ValueError(f"shape {shape} is too small for a window of {window}")
        if (np.multiply(window, counts) < shape).any():
            raise ValueError(f"{counts} patches of shape {window} do not cover shape {shape}")
        starts = [
            np.arange(count) * (size - width) // max(count - 1, 1)
            for size, width, count in zip(shape, window, counts, strict=True)
        ]
        index = np.arange(np.prod(shape)).reshape(shape)
        super().__init__(shape, np.lib.stride_tricks.sliding_window_view(index, window)[np.ix_(*starts)])
        self._window = window

    def merge(self, patches: ArrayLike, taper: bool = True) -> Array:
        """Put patches together again, as their weighted mean at each sample: P* (w d) / P* w.

        Args:
            patches: an array of the operator's ``data_shape``. NaN samples are left out.
            taper: whether w falls as sin² toward the edges of a patch, so that the edges do not show. Otherwise w is 1.

        Returns:
            An array of the grid's shape. A sample is NaN only if it is NaN in every patch.
        """
        values, known = as_gappy(patches, None, "patches")
        require_shape(values, self.data_shape, "patches")
        bells = [np.sin(np.pi * np.arange(1, size + 1) / (size + 1)) ** 2 for size in self._window]
        weight = (known * (reduce(np.multiply.outer, bells) if taper else 1)).astype(values.real.dtype)
        total, fold = self.H @ (weight * values), self.H @ weight
        return np.divide(total, fold, out=np.full_like(total, np.nan), where=fold > 0)
