"""Residuals that stay on a cluster, with just enough of an array's ways for the steppers.

Each is F a + c d, for some model a and number c, which the client keeps as the vector's shadow. Every change
to a vector is linear, so the same change to the shadows keeps them true. What a lost worker held then costs one
application of its blocks for each vector, however many iterations have gone by.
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

READ_ONLY_KERNELS = ("dot", "plane_products")  # kernels that change nothing


class DataSpace:
    """The data space of one solve: each block's operator and data, and the steps that are yet to be sent.

    Steps wait until a number is needed, so that an iteration takes few trips.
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
        self._calls.append(self._make_call(function, arguments, into))

    def each(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        return self._send(self.coordinator.each, self._make_call(function, arguments))

    def total(self, function: Callable[..., Any], *arguments: Any) -> Any:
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
        return BlockCall(
            rebuild_piece,
            (self.operator, self.data, vector.coefficients, vector.dtype, vector.bend),
            vector.stored.name,
        )

    def _send(self, run: Callable[[list[BlockCall]], Any], last: BlockCall) -> Any:
        """The recipes change only afterwards, so that a block which is lost on the way takes the steps again."""
        with self.coordinator.lock:
            result = run([*self._calls, last])
            for stored, recipe in self._recipes.items():
                stored.recipe = recipe
        self._calls, self._recipes = [], {}
        return result

    def coefficients(self, model: Array | None = None, factor: float = 0.0) -> Array:
        """That of F model + share × d: the flat model, and then the share."""
        coefficients = np.zeros(math.prod(self.model_shape) + 1, np.float64 if model is None else double_dtype(model))
        coefficients[:-1], coefficients[-1] = 0 if model is None else model.ravel(), factor
        return coefficients

    def image(self, model: Array, local: Array) -> ClusterVector:
        """F model, followed by ``local``."""
        image = ClusterVector(
            self, self.coefficients(model), local.astype(np.result_type(self.image_type(model.dtype), local))
        )
        self.queue(_image, self.operator, model.copy(), image.dtype, into=image)
        return image

    def image_type(self, dtype: np.dtype) -> np.dtype:
        """That of F m for a model of this type. It is complex if any block's is."""
        if dtype not in self._image_types:
            self._image_types[dtype] = np.result_type(*self.each(_image_type, self.operator, dtype))
        return self._image_types[dtype]

    def adjoint(self, vector: ClusterVector) -> Array:
        return self.total(apply_adjoint, self.operator, vector)


class ClusterVector(RemoteVector, NDArrayOperatorsMixin):
    """A flat residual: the data's share on the workers, and then the model's, which is ``local``.

    With a ``bend``, the data's share is the soft clip of what the shadow stands for, and is only to be read.
    """

    def __init__(self, space: DataSpace, coefficients: Array, local: Array, bend: float = 0.0) -> None:
        self.space, self.stored = space, space.coordinator.new_value()
        self.coefficients, self.local, self.bend = coefficients, local, bend

    @classmethod
    def from_coefficients(cls, space: DataSpace, coefficients: Array, local: Array) -> ClusterVector:
        """The vector that a shadow stands for."""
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
        """Do to the shadows and the near shares what the workers will. The old shadows are still in recipes."""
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
        """A copy of the data's share, which is the only slice that there is."""
        assert index == slice(self.space.size)
        other = self.copy()
        other.local = other.local[:0]
        return other

    def ravel(self, *_: Any) -> ClusterVector:
        """So that ``flat`` leaves it alone: each piece is made flat where it is."""
        return self

    view, real = ravel, property(ravel)

    def __array_function__(self, function: Any, types: Any, arguments: Any, keywords: Any) -> Any:
        if function not in (np.zeros_like, np.empty_like):
            return NotImplemented
        return ClusterVector.from_coefficients(self.space, self.space.coefficients(), np.zeros_like(self.local))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, out: tuple[Any, ...] = ()) -> Any:
        """Only scaling, since nothing else could be done to the shadow."""
        if ufunc not in (np.multiply, np.divide, np.ldexp) or inputs[0] is not self or any(x is not self for x in out):
            return NotImplemented
        result = self if out else self.copy()
        arguments = result, inputs[1], result
        self._apply_locally(ufunc, arguments)
        self.space.queue(_scale, ufunc, result, inputs[1])
        return result


class LazyResidual(NDArrayOperatorsMixin):
    """A fit's residual, which holds no memory. ``np.asarray`` or an index has the workers compute and send it."""

    ndim = 1

    def __init__(self, vector: ClusterVector) -> None:
        self._space, self._coefficients = vector.space, vector.coefficients
        self.dtype, self.size, self.shape = vector.dtype, vector.space.size, (vector.space.size,)

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, index: Any) -> Any:
        """A plain slice troubles only the blocks that it reaches."""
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
    """A block's piece of the vector that has this shadow."""
    vector = np.zeros(data.size, dtype)
    if coefficients[:-1].any():
        precision = np.result_type(vector.real, np.complex64) if coefficients.dtype.kind == "c" else vector.real.dtype
        vector += apply_forward(operator, coefficients[:-1].astype(precision).reshape(operator.model_shape))
    if coefficients[-1]:
        vector += coefficients[-1].real * data  # in double precision, as the factor may be beyond single
    if bend:
        kernels.hyperbolic.soft_clip(vector.copy(), bend, vector)
    return vector


def _image(operator: Operator, model: Array, dtype: np.dtype) -> Array:
    return apply_forward(operator, model).astype(dtype, copy=False)


def _image_type(operator: Operator, dtype: np.dtype) -> np.dtype:
    return apply_forward(operator, np.zeros(operator.model_shape, dtype)).dtype


def _rebuild_range(wanted: range, operator: Operator, data: Array, coefficients: Array, dtype: np.dtype) -> Array:
    return (
        rebuild_piece(operator, data, coefficients, dtype)[wanted.start : wanted.stop] if wanted else np.zeros(0, dtype)
    )


def kernel_by_name(kernel: Any) -> Callable[..., Any]:
    """A pickled kernel would be compiled afresh, instead of being found in the worker's cache."""
    return partial(_call_kernel, kernel.__module__.rpartition(".")[2], kernel.__name__)


def _call_kernel(module: str, name: str, *arguments: Any) -> Any:
    return getattr(getattr(kernels, module), name)(*arguments)


def _on_flat(function: Callable[..., Any], *arguments: Any) -> Array:
    return np.asarray(function(*(flat(x) if isinstance(x, np.ndarray) else x for x in arguments)))


def _scale(ufunc: np.ufunc, x: Array, number: float) -> None:
    ufunc(flat(x), number, flat(x))
