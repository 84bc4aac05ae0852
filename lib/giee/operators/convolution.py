"""Convolution along one axis, with the signal or the filter as the unknown (sections 1.1.2 and 1.1.3)."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from giee import kernels
from giee._checks import Array, ShapeLike, as_axis, as_count, as_finite, as_shape
from giee.operators.axes import along, resized
from giee.operators.base import BuiltIn
from giee.operators.threads import run_in_threads

ENDS = ("transient", "internal", "causal")


class Convolution(BuiltIn):
    """Convolve a signal x, which is the model, with a given filter b along one axis: y[t] = Σ b[k] x[t − k].

    Args:
        filter: the coefficients b, from lag zero on.
        shape: the signal's shape.
        ends: which outputs to keep. With "transient" the signal is zero beyond its ends, and the output is longer by
            len(b) − 1 samples: the book's ``tcai1``. With "internal" only the outputs that need no such zeros are kept,
            and it is shorter by as much: the book's ``icai1``, less its zero padding. With "causal" the transient
            output is cut to the signal's length, as a recording is.
        axis: the axis along which to convolve.

    >>> Convolution([1.0, -1.0], (3,)) @ np.array([1.0, 3.0, 4.0])
    array([ 1.,  2.,  1., -4.])
    """

    def __init__(self, filter: ArrayLike, shape: ShapeLike, ends: str = "transient", axis: int = -1) -> None:
        self._filter = as_finite(filter, "filter").copy()
        if self._filter.ndim != 1 or not self._filter.size:
            raise ValueError(f"filter must have one axis and at least one coefficient, not shape {self._filter.shape}")
        shape = as_shape(shape)
        self._axis, self._is_complex = as_axis(axis, shape), self._filter.dtype.kind == "c"
        self._first, length = _outputs(shape[self._axis], self._filter.size, ends)
        super().__init__(shape, resized(shape, self._axis, length))

    def _forward(self, model: Array, out: Array) -> None:
        taps = self._filter.astype(out.dtype)
        self._slide(model, taps, self._first - np.arange(taps.size), out)

    def _adjoint(self, data: Array, out: Array) -> None:
        taps = self._filter.astype(out.dtype).conj()
        self._slide(data, taps, np.arange(taps.size) - self._first, out)

    def _slide(self, x: Array, taps: Array, shifts: Array, out: Array) -> None:
        rows, _, stride = along(x, self._axis).shape
        _slide(x.reshape(rows, -1), stride * shifts, taps, out.reshape(rows, -1))

    def _sparse(self) -> Any:
        from scipy.sparse import csc_array, eye_array, kron

        samples, length = self.model_shape[self._axis], self.data_shape[self._axis]
        taps, columns = np.indices((self._filter.size, samples))
        rows = columns + taps - self._first
        kept = (rows >= 0) & (rows < length)
        values = self._filter.astype(np.result_type(self._filter, np.float64))[taps[kept]]
        block = csc_array((values, (rows[kept].astype(np.int32), columns[kept].astype(np.int32))), (length, samples))
        before, after = math.prod(self.model_shape[: self._axis]), math.prod(self.model_shape[self._axis + 1 :])
        return kron(eye_array(before), kron(block, eye_array(after), "csc"), "csc")


class FilterConvolution(BuiltIn):
    """Convolve a given signal x with a filter b, which is the model: y[t] = Σ b[k] x[t − k].

    The adjoint is a crosscorrelation. The book's ``tcaf1`` and ``icaf1``.

    Args:
        signal: x. One filter acts on all its traces, along its last axis.
        size: the filter's length, in samples.
        ends: "transient", "internal" or "causal", as for ``Convolution``.

    >>> FilterConvolution([1.0, 3.0, 4.0], 2, "internal") @ np.array([1.0, -1.0])
    array([2., 1.])
    """

    def __init__(self, signal: ArrayLike, size: int, ends: str = "transient") -> None:
        self._signal = as_finite(signal, "signal").copy()
        shape = as_shape(self._signal.shape, "the signal's shape")
        self._is_complex = self._signal.dtype.kind == "c"
        first, length = _outputs(shape[-1], as_count(size, "size", 1), ends)
        self._shifts = first - np.arange(size)
        self._cast = self._signal  # the signal, cached in the dtype of the last input
        super().__init__(size, resized(shape, -1, length))

    def _forward(self, model: Array, out: Array) -> None:
        _slide(self._traces(out), self._shifts, model, out.reshape(-1, out.shape[-1]))

    def _adjoint(self, data: Array, out: Array) -> None:
        x, y = self._traces(out), data.reshape(-1, data.shape[-1])
        seconds = 1e-10 * data.size * out.size
        run_in_threads(lambda k: kernels.convolution.correlate(x, self._shifts[k], y, out[k]), out.size, seconds)

    def _traces(self, like: Array) -> Array:
        if (signal := self._cast).dtype != like.dtype:
            self._cast = signal = self._signal.astype(like.dtype, copy=False)
        return signal.reshape(-1, signal.shape[-1])


def _slide(x: Array, shifts: Array, taps: Array, out: Array) -> None:
    blocks, seconds = len(out) * math.ceil(out.shape[1] / kernels.convolution.BLOCK), 2e-11 * out.nbytes * taps.size
    run_in_threads(lambda some: kernels.convolution.slide(x, shifts, taps, some.start, some.stop, out), blocks, seconds)


def _outputs(samples: int, taps: int, ends: str) -> tuple[int, int]:
    """Return the index of the first transient output that is kept, and how many are kept."""
    if ends not in ENDS:
        raise ValueError(f"ends must be 'transient', 'internal' or 'causal', not {ends!r}")
    if ends == "causal":
        return 0, samples
    if ends == "transient":
        return 0, samples + taps - 1
    if taps > samples:
        raise ValueError(f"a signal of {samples} samples is too short for internal convolution with {taps}")
    return taps - 1, samples - taps + 1
