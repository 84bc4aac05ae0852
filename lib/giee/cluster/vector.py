"""Residual vectors that stay on a cluster, with as much of an array's interface as the steppers use.

Each vector equals F a + c d, for some model a and number c. The client keeps a and c as the vector's ``coefficients``.
Every change to a vector is linear, so the client makes the same change to the coefficients. Rebuilding a lost worker's
pieces then costs one application of its blocks for each vector, however many iterations have gone by.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike

from giee import kernels
from giee._checks import Array
from giee.cluster.block_store import BlockCall, PerBlock
from giee.cluster.blocks import apply_adjoint, apply_forward
from giee.cluster.coordinator import Coordinator, StoredValue
from giee.operators.base import Operator
from giee.operators.scratch import double_dtype
from giee.solvers.goals import RemoteVector, norm
from giee.solvers.vectors import flat

READ_ONLY_KERNELS = ("dot", "plane_products")


class DataSpace:
    """The data space of one solve: each block's operator and data, and the calls that are yet to be sent.

    Calls are queued until a result is needed, so that an iteration takes few round trips.
    """

    def __init__(
        self,
        coordinator: Coordinator,
        operator: StoredValue,
        data: StoredValue,
        spans: list[slice],
        model_shape: tuple[int, ...],
    ) -> None:
        self.coordinator, self.operator, self.data = coordinator, operator, data
        self.spans, self.size, self.model_shape = spans, spans[-1].stop, model_shape
        self._calls: list[BlockCall] = []
        self._recipes: dict[StoredValue, BlockCall] = {}
        self._image_types: dict[np.dtype, np.dtype] = {}

    def queue(self, function: Callable[..., Any], *arguments: Any, into: ClusterVector | None = None) -> None:
        """Queue a call for each block. Its results become the pieces of the vector ``into``, if one is given."""
        self._calls.append(self._make_call(function, arguments, into))

    def each(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Send the queued calls and this one, and return its result for each block."""
        return self._send(self.coordinator.each, self._make_call(function, arguments))

    def total(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Send the queued calls and this one, and return the sum of its results."""
        return self._send(self.coordinator.total, self._make_call(function, arguments))

    def _make_call(
        self, function: Callable[..., Any], arguments: tuple[Any, ...], into: ClusterVector | None = None
    ) -> BlockCall:
        for vector in (*arguments, into):
            if isinstance(vector, ClusterVector):
                self._recipes[vector.stored] = self.recipe(vector)
        named = tuple(argument.stored if isinstance(argument, ClusterVector) else argument for argument in arguments)
        return BlockCall(function, named, None if into is None else into.stored.name)

    def recipe(self, vector: ClusterVector) -> BlockCall:
        """Return the call that rebuilds a vector's pieces from its current coefficients."""
        return BlockCall(
            rebuild_piece,
            (self.operator, self.data, vector.coefficients, vector.dtype, vector.bend),
            vector.stored.name,
        )

    def _send(self, run: Callable[[list[BlockCall]], Any], last: BlockCall) -> Any:
        """Run the queued calls and ``last``, and only then update the recipes.

        A block that is lost meanwhile is then rebuilt as it was before the calls, and runs them again.
        """
        with self.coordinator.lock:
            result = run([*self._calls, last])
            for stored, recipe in self._recipes.items():
                stored.recipe = recipe
        self._calls, self._recipes = [], {}
        return result

    def coefficients(self, model: Array | None = None, factor: float = 0.0) -> Array:
        """Return the coefficients of F model + factor × d: the flat model, followed by the factor."""
        coefficients = np.zeros(math.prod(self.model_shape) + 1, np.float64 if model is None else double_dtype(model))
        coefficients[:-1], coefficients[-1] = 0 if model is None else model.ravel(), factor
        return coefficients

    def image(self, model: Array, local: Array) -> ClusterVector:
        """Return the vector whose data part is F model, and whose local part is ``local``."""
        image = ClusterVector(
            self, self.coefficients(model), local.astype(np.result_type(self.image_type(model.dtype), local))
        )
        self.queue(_image, self.operator, model.copy(), image.dtype, into=image)
        return image

    def image_type(self, dtype: np.dtype) -> np.dtype:
        """Return the dtype of F m for a model of this dtype. It is complex if any block's output is."""
        if dtype not in self._image_types:
            self._image_types[dtype] = np.result_type(*self.each(_image_type, self.operator, dtype))
        return self._image_types[dtype]

    def adjoint(self, vector: ClusterVector) -> Array:
        return self.total(apply_adjoint, self.operator, vector)


class ClusterVector(RemoteVector, NDArrayOperatorsMixin):
    """A flat residual in two parts: the data's, on the workers, and then the model's, in the array ``local``.

    If ``bend`` (1 / threshold²) is not zero, the data's part is the soft clip of F a + c d. That is not linear, so such
    a vector must only be read.
    """

    def __init__(self, space: DataSpace, coefficients: Array, local: Array, bend: float = 0.0) -> None:
        self.space, self.stored = space, space.coordinator.new_value()
        self.coefficients, self.local, self.bend = coefficients, local, bend

    @classmethod
    def from_coefficients(cls, space: DataSpace, coefficients: Array, local: Array) -> ClusterVector:
        """Create the vector F a + c d that these coefficients describe."""
        vector = cls(space, coefficients, local)
        function, arguments, _ = space.recipe(vector)
        space.queue(function, *arguments, into=vector)
        return vector

    @property
    def dtype(self) -> np.dtype:
        return self.local.dtype

    @staticmethod
    def sum_kernel(kernel: Any, *arguments: Any) -> Any:
        here = ClusterVector._apply_locally(kernel, arguments)
        return (arguments[0].space.total(_on_flat, kernel_by_name(kernel), *arguments) + here).tolist()

    def norm(self) -> float:
        return norm(np.array([*self.space.each(norm, self), norm(self.local) if self.local.size else 0.0]))

    @staticmethod
    def _apply_locally(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Array:
        """Apply to the coefficients and the local parts the function that the workers will apply to their pieces.

        The coefficients are copied first, because the recipes still refer to the old ones.
        """
        vectors = [argument for argument in arguments if isinstance(argument, ClusterVector)]
        if function.__name__ not in READ_ONLY_KERNELS:
            dtype = np.result_type(*(vector.coefficients for vector in vectors))
            for vector in vectors:
                vector.coefficients = vector.coefficients.astype(dtype)
            _on_flat(function, *(x.coefficients if isinstance(x, ClusterVector) else x for x in arguments))
        return _on_flat(function, *(x.local if isinstance(x, ClusterVector) else x for x in arguments))

    def astype(self, dtype: DTypeLike, copy: bool = True) -> ClusterVector:
        if not copy and dtype == self.dtype:
            return self
        other = ClusterVector(self.space, self.coefficients, self.local.astype(dtype), self.bend)
        self.space.queue(np.array, self, other.dtype, into=other)
        return other

    def copy(self) -> ClusterVector:
        return self.astype(self.dtype)

    def __setitem__(self, everything: Any, other: ClusterVector) -> None:
        vars(self).update(vars(other.astype(self.dtype)))

    def __getitem__(self, index: slice) -> ClusterVector:
        """Return a copy of the data's part. No other slice is supported."""
        assert index == slice(self.space.size)
        other = self.copy()
        other.local = other.local[:0]
        return other

    def ravel(self, *_: Any) -> ClusterVector:
        """Return the vector itself, so that ``flat`` does nothing to it. The workers flatten their own pieces."""
        return self

    view, real = ravel, property(ravel)

    def __array_function__(self, function: Any, types: Any, arguments: Any, keywords: Any) -> Any:
        if function not in (np.zeros_like, np.empty_like):
            return NotImplemented
        return ClusterVector.from_coefficients(self.space, self.space.coefficients(), np.zeros_like(self.local))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, out: tuple[Any, ...] = ()) -> Any:
        """Support scaling by a number, and no other ufunc: the coefficients can follow only linear changes."""
        if ufunc not in (np.multiply, np.divide, np.ldexp) or inputs[0] is not self or any(x is not self for x in out):
            return NotImplemented
        result = self if out else self.copy()
        arguments = result, inputs[1], result
        self._apply_locally(ufunc, arguments)
        self.space.queue(_scale, ufunc, result, inputs[1])
        return result


class LazyResidual(NDArrayOperatorsMixin):
    """A fit's residual, kept only as its coefficients. ``np.asarray`` or indexing has the workers compute it."""

    ndim = 1

    def __init__(self, vector: ClusterVector) -> None:
        self._space, self._coefficients = vector.space, vector.coefficients
        self.dtype, self.size, self.shape = vector.dtype, vector.space.size, (vector.space.size,)

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, index: Any) -> Any:
        """Fetch some samples. A slice with a step of 1 is computed only by the blocks that it overlaps."""
        if not isinstance(index, slice) or index.step not in (None, 1):
            return self[:][index]
        space, (first, end, _) = self._space, index.indices(self.size)
        wanted = PerBlock(
            enumerate(range(max(first, s.start) - s.start, min(end, s.stop) - s.start) for s in space.spans)
        )
        call = BlockCall(_rebuild_range, (wanted, space.operator, space.data, self._coefficients, self.dtype))
        return np.concatenate(space.coordinator.each([call]))

    def __iter__(self) -> Any:
        return iter(self[:])

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.asarray(self[:], dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        if any(isinstance(out, LazyResidual) for out in keywords.get("out", ())):
            raise ValueError("a residual on a cluster cannot be changed: take np.asarray of it first")
        return getattr(ufunc, method)(*(x[:] if isinstance(x, LazyResidual) else x for x in inputs), **keywords)

    def __reduce__(self) -> tuple[Any, ...]:
        return np.asarray, (self[:],)

    def __repr__(self) -> str:
        return f"<residual of shape {self.shape} on a cluster: np.asarray fetches it>"


def rebuild_piece(operator: Operator, data: Array, coefficients: Array, dtype: np.dtype, bend: float = 0.0) -> Array:
    """Compute one block's piece of the vector that has these coefficients."""
    vector = np.zeros(data.size, dtype)
    if coefficients[:-1].any():
        precision = np.result_type(vector.real, np.complex64) if coefficients.dtype.kind == "c" else vector.real.dtype
        vector += apply_forward(operator, coefficients[:-1].astype(precision).reshape(operator.model_shape))
    if coefficients[-1]:
        vector += coefficients[-1].real * data  # in double precision: the factor may overflow single
    if bend:
        kernels.hyperbolic.soft_clip(vector.copy(), bend, vector)
    return vector


def _image(operator: Operator, model: Array, dtype: np.dtype) -> Array:
    return apply_forward(operator, model).astype(dtype, copy=False)


def _image_type(operator: Operator, dtype: np.dtype) -> np.dtype:
    return apply_forward(operator, np.zeros(operator.model_shape, dtype)).dtype


def _rebuild_range(wanted: range, operator: Operator, data: Array, coefficients: Array, dtype: np.dtype) -> Array:
    if not wanted:
        return np.zeros(0, dtype)
    return rebuild_piece(operator, data, coefficients, dtype)[wanted.start : wanted.stop]


def kernel_by_name(kernel: Any) -> Callable[..., Any]:
    """Wrap a kernel so that it is sent by name. A pickled kernel would be recompiled, and not loaded from the cache."""
    return partial(_call_kernel, kernel.__module__.rpartition(".")[2], kernel.__name__)


def _call_kernel(module: str, name: str, *arguments: Any) -> Any:
    return getattr(getattr(kernels, module), name)(*arguments)


def _on_flat(function: Callable[..., Any], *arguments: Any) -> Array:
    return np.asarray(function(*(flat(x) if isinstance(x, np.ndarray) else x for x in arguments)))


def _scale(ufunc: np.ufunc, x: Array, number: float) -> None:
    ufunc(flat(x), number, flat(x))
