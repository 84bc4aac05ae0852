"""Convolution and division by a helix filter."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from giee import kernels
from giee._checks import Array, ShapeLike, as_finite, as_mask
from giee.helix import fourier
from giee.helix.direct import DirectSum
from giee.helix.filter import HelixFilter
from giee.operators.base import BuiltIn
from giee.operators.scratch import Scratch
from giee.solvers.vectors import aligned_zeros

# How much a stable impulse response may grow from the first half of a grid to the whole. It allows four integrations.
STABLE_GROWTH = 16
MOST_GROUP_GAIN = 8  # a group that amplifies earlier outputs more than this would amplify their roundoff too
LONG_BLOCK = 256  # samples: with lags up to 4, groups are faster only in blocks this long, and in single precision


class _HelixOperator(BuiltIn):
    def __init__(self, filter: HelixFilter, shape: ShapeLike) -> None:
        if not isinstance(filter, HelixFilter):
            raise ValueError(f"{type(self).__name__} needs a HelixFilter, not a {type(filter).__name__}")
        super().__init__(shape)
        lags = filter.lags(self.model_shape)
        self._order = np.argsort(lags, kind="stable")  # they interleave on a grid narrower than the filter
        self._lags, self._coefficients = lags[self._order], filter.coefficients[self._order]
        self._is_complex = self._coefficients.dtype.kind == "c"

    def _taps(self, like: Array) -> Array:
        return self._coefficients.astype(like.dtype)


class HelixConvolution(_HelixOperator):
    """Convolve with a helix filter: y[i] = x[i] + Σ a[k] x[i − lag[k]] along the flattened grid.

    Rows wrap, and terms before the start are dropped. The book's ``helicon``.

    A real filter of some hundreds of coefficients is applied by Fourier transforms, except where their roundoff would
    show. So zeros stay exact, quiet areas keep their digits, and a NaN spreads only as far as the filter reaches.

    Args:
        filter: the filter a, with as many axes as the grid.
        shape: the shape of the model and the data.
        outputs: a mask of the outputs to keep, such as ``filter.outputs(known)``. The others are zero. By default all
            are kept.

    >>> HelixConvolution(HelixFilter([(1, 0)], [-1.0]), (2, 2)) @ np.array([[1.0, 2.0], [4.0, 8.0]])
    array([[1., 2.],
           [3., 6.]])
    """

    def __init__(self, filter: HelixFilter, shape: ShapeLike, outputs: ArrayLike | None = None) -> None:
        super().__init__(filter, shape)
        self._unused = None if outputs is None else ~as_mask(outputs, self.data_shape, "outputs")
        self._offsets = filter.offsets
        self._sums: dict[tuple[int, np.dtype], DirectSum | fourier.FourierSum] = {}

    def _forward(self, model: Array, out: Array) -> None:
        self._convolve(model, -1, out)
        if self._unused is not None:
            np.copyto(out, 0, where=self._unused)

    def _adjoint(self, data: Array, out: Array) -> None:
        if self._unused is None:
            self._convolve(data, 1, out)
            return
        with Scratch(data.shape, data.dtype) as used:
            used[...] = data
            np.copyto(used, 0, where=self._unused)
            self._convolve(used, 1, out)

    def _convolve(self, x: Array, sign: int, out: Array) -> None:
        """Sum over x[i + sign lag]: the forward has sign −1, and the adjoint +1."""
        if (sign, out.dtype) not in self._sums:
            self._sums[sign, out.dtype] = self._fastest_sum(sign, out)
        self._sums[sign, out.dtype].apply(x.ravel(), out.ravel())

    def _fastest_sum(self, sign: int, like: Array) -> DirectSum | fourier.FourierSum:
        shape, taps = self.model_shape, np.append(like.dtype.type(1), self._taps(like))
        direct = DirectSum(sign * np.append(0, self._lags), taps.conj() if sign > 0 else taps, math.prod(shape[1:]))
        if like.dtype.kind == "c" or not fourier.is_faster(self._offsets, shape):
            return direct
        return fourier.FourierSum(direct, sign * np.append(0, self._offsets[self._order, -1]), shape[-1])


class HelixDivision(_HelixOperator):
    """Divide by a helix filter: y[i] = x[i] − Σ a[k] y[i − lag[k]], the inverse of ``HelixConvolution``.

    The adjoint runs the recursion backward. If the filter's impulse response grows exponentially
    on this grid, applying the operator raises a ValueError.

    The book's ``polydiv``.

    Args:
        filter: the filter a, which should be minimum phase, with as many axes as the grid.
        shape: the shape of the model and the data.

    >>> HelixDivision(HelixFilter([1], [-0.5]), (3,)) @ np.array([1.0, 0.0, 0.0])
    array([1.  , 0.5 , 0.25])
    """

    def _forward(self, model: Array, out: Array) -> None:
        self._divide(model, self._taps(out), 1, out)

    def _adjoint(self, data: Array, out: Array) -> None:
        self._divide(data, self._taps(out).conj(), -1, out)

    def _divide(self, x: Array, taps: Array, direction: int, out: Array) -> None:
        if not self._is_stable:
            raise ValueError(
                f"the recursion is unstable on shape {self.model_shape}: the filter is not minimum phase, "
                "and its inverse grows without bound"
            )
        self._recurse(x.ravel(), taps, direction, out.ravel())
        # The nearest taps run even when they are zero, so one bad sample spoils all that follow it.
        if not np.isfinite(out.ravel()[-1 if direction > 0 else 0]):
            as_finite(x, "the input of HelixDivision")
            raise ValueError(f"the recursion overflows {out.dtype}: it is unstable, or its input is too large")

    def _recurse(self, x: Array, taps: Array, direction: int, out: Array) -> None:
        helix = kernels.helix
        rest, far = np.searchsorted(self._lags, (5, helix.FAR)).tolist()
        with kernels.denormals.flushed():
            if x.dtype.kind != "c" and (responses := self._group_responses.get((x.itemsize, direction))) is not None:
                (buffer,) = aligned_zeros(np.empty(helix.BLOCK + 2 * helix.MARGIN, x.dtype), 1)
                helix.divide_in_groups(x, responses, -direction * self._lags[far:], -taps[far:], direction, buffer, out)
                return
            nearest, block = np.zeros(4, x.dtype), np.empty(helix.BLOCK, x.dtype)
            np.subtract.at(nearest, self._lags[:rest] - 1, taps[:rest])
            helix.divide(x, nearest, -direction * self._lags[rest:], -taps[rest:], far - rest, direction, block, out)

    @cached_property
    def _group_responses(self) -> dict[tuple[int, int], Array]:
        """Tabulate the ``responses`` of ``divide_in_groups``, keyed by (bytes in a real number, direction).

        Each is the near taps' response, within a group, to a 1 at each sample before and in it. There is no entry where
        groups would be slower or less accurate.
        """
        is_near = self._lags < kernels.helix.FAR
        lags, taps = self._lags[is_near], self._coefficients[is_near]
        past = 4 * math.ceil(lags.max(initial=1) / 4)
        table = np.eye(past + kernels.helix.GROUP_BYTES // 4)
        with np.errstate(all="ignore"):
            for i in range(past, len(table)):
                table[:, i] -= table[:, i - lags] @ taps
        responses = {}
        is_long = self._lags[~is_near].min(initial=LONG_BLOCK) >= LONG_BLOCK
        for size in 4, 8:
            end = past + kernels.helix.GROUP_BYTES // size
            before, within = table[:past, past:end], table[past:end, past:end]
            is_faster = past > 4 or (size == 4 and is_long)
            if is_faster and np.abs(before).sum(axis=0).max() <= MOST_GROUP_GAIN:
                for way in 1, -1:
                    responses[size, way] = np.vstack([before, within[::way]])[:, ::way].astype(f"f{size}", "C")
        return responses

    @cached_property
    def _is_stable(self) -> bool:
        """Whether the impulse response stays bounded on this grid, or grows no faster than a few integrations."""
        if np.abs(self._coefficients).sum() <= 1:
            return True
        size = math.prod(self.model_shape)
        impulse = np.zeros(size, np.result_type(self._coefficients, np.float64))
        impulse[0] = 1
        response = np.empty_like(impulse)
        self._recurse(impulse, self._taps(impulse), 1, response)
        if not np.isfinite(response[-1]):
            return False
        height = np.abs(response)
        return bool(height.max() / STABLE_GROWTH <= height[: size // 2 + 1].max())
