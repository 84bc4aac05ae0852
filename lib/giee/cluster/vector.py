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
from giee.cluster.block_store import Each, Step
from giee.cluster.coordinator import Crew, Kept
from giee.cluster.stack import apply_adjoint, apply_forward
from giee.operators.base import Operator
from giee.operators.scratch import double
from giee.solvers.goals import Remote, norm
from giee.solvers.vectors import flat

READERS = ("dot", "plane_products")  # kernels that change nothing


class Space:
    """The data space of one solve: each block's operator and data, and the steps that are yet to be sent.

    Steps wait until a number is needed, so that an iteration takes few trips.
    """

    def __init__(
        self, crew: Crew, operator: Kept, data: Kept, spans: list[slice], model_shape: tuple[int, ...]
    ) -> None:
        self.crew, self.operator, self.data = crew, operator, data
        self.spans, self.size, self.model_shape = spans, spans[-1].stop, model_shape
        self._steps: list[Step] = []
        self._recipes: dict[Kept, Step] = {}
        self._image_types: dict[np.dtype, np.dtype] = {}

    def later(self, function: Callable[..., Any], *arguments: Any, into: Spread | None = None) -> None:
        self._steps.append(self._step(function, arguments, into))

    def each(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        return self._send(self.crew.each, self._step(function, arguments))

    def total(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._send(self.crew.total, self._step(function, arguments))

    def _step(self, function: Callable[..., Any], arguments: tuple[Any, ...], into: Spread | None = None) -> Step:
        for vector in (*arguments, into):
            if isinstance(vector, Spread):
                self._recipes[vector.kept] = self.recipe(vector)
        named = tuple(argument.kept if isinstance(argument, Spread) else argument for argument in arguments)
        return Step(function, named, None if into is None else into.kept.name)

    def recipe(self, vector: Spread) -> Step:
        return Step(revive, (self.operator, self.data, vector.shadow, vector.dtype, vector.bend), vector.kept.name)

    def _send(self, run: Callable[[list[Step]], Any], last: Step) -> Any:
        """The recipes change only afterwards, so that a block which is lost on the way takes the steps again."""
        with self.crew.lock:
            result = run([*self._steps, last])
            for kept, recipe in self._recipes.items():
                kept.recipe = recipe
        self._steps, self._recipes = [], {}
        return result

    def shadow(self, model: Array | None = None, share: float = 0.0) -> Array:
        """That of F model + share × d: the flat model, and then the share."""
        shadow = np.zeros(math.prod(self.model_shape) + 1, np.float64 if model is None else double(model))
        shadow[:-1], shadow[-1] = 0 if model is None else model.ravel(), share
        return shadow

    def image(self, model: Array, near: Array) -> Spread:
        """F model, followed by ``near``."""
        image = Spread(self, self.shadow(model), near.astype(np.result_type(self.image_type(model.dtype), near)))
        self.later(_image, self.operator, model.copy(), image.dtype, into=image)
        return image

    def image_type(self, dtype: np.dtype) -> np.dtype:
        """That of F m for a model of this type. It is complex if any block's is."""
        if dtype not in self._image_types:
            self._image_types[dtype] = np.result_type(*self.each(_image_type, self.operator, dtype))
        return self._image_types[dtype]

    def adjoint(self, vector: Spread) -> Array:
        return self.total(apply_adjoint, self.operator, vector)


class Spread(Remote, NDArrayOperatorsMixin):
    """A flat residual: the data's share on the workers, and then the model's, which is ``near``.

    With a ``bend``, the data's share is the soft clip of what the shadow stands for, and is only to be read.
    """

    def __init__(self, space: Space, shadow: Array, near: Array, bend: float = 0.0) -> None:
        self.space, self.kept = space, space.crew.new()
        self.shadow, self.near, self.bend = shadow, near, bend

    @classmethod
    def of(cls, space: Space, shadow: Array, near: Array) -> Spread:
        """The vector that a shadow stands for."""
        vector = cls(space, shadow, near)
        function, arguments, _ = space.recipe(vector)
        space.later(function, *arguments, into=vector)
        return vector

    @property
    def dtype(self) -> np.dtype:
        return self.near.dtype

    @staticmethod
    def summed(kernel: Any, *arguments: Any) -> Any:
        here = Spread._change(kernel, arguments)
        return (arguments[0].space.total(_on_flat, by_name(kernel), *arguments) + here).tolist()

    def norm(self) -> float:
        return norm(np.array([*self.space.each(norm, self), norm(self.near) if self.near.size else 0.0]))

    @staticmethod
    def _change(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Array:
        """Do to the shadows and the near shares what the workers will. The old shadows are still in recipes."""
        vectors = [argument for argument in arguments if isinstance(argument, Spread)]
        if function.__name__ not in READERS:
            dtype = np.result_type(*(vector.shadow for vector in vectors))
            for vector in vectors:
                vector.shadow = vector.shadow.astype(dtype)
            _on_flat(function, *(x.shadow if isinstance(x, Spread) else x for x in arguments))
        return _on_flat(function, *(x.near if isinstance(x, Spread) else x for x in arguments))

    def astype(self, dtype: DTypeLike, copy: bool = True) -> Spread:
        if not copy and dtype == self.dtype:
            return self
        other = Spread(self.space, self.shadow, self.near.astype(dtype), self.bend)
        self.space.later(np.array, self, other.dtype, into=other)
        return other

    def copy(self) -> Spread:
        return self.astype(self.dtype)

    def __setitem__(self, everything: Any, other: Spread) -> None:
        vars(self).update(vars(other.astype(self.dtype)))

    def __getitem__(self, share: slice) -> Spread:
        """A copy of the data's share, which is the only slice that there is."""
        assert share == slice(self.space.size)
        other = self.copy()
        other.near = other.near[:0]
        return other

    def ravel(self, *_: Any) -> Spread:
        """So that ``flat`` leaves it alone: each piece is made flat where it is."""
        return self

    view, real = ravel, property(ravel)

    def __array_function__(self, function: Any, types: Any, arguments: Any, keywords: Any) -> Any:
        if function not in (np.zeros_like, np.empty_like):
            return NotImplemented
        return Spread.of(self.space, self.space.shadow(), np.zeros_like(self.near))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, out: tuple[Any, ...] = ()) -> Any:
        """Only scaling, since nothing else could be done to the shadow."""
        if ufunc not in (np.multiply, np.divide, np.ldexp) or inputs[0] is not self or any(x is not self for x in out):
            return NotImplemented
        result = self if out else self.copy()
        arguments = result, inputs[1], result
        self._change(ufunc, arguments)
        self.space.later(_scale, ufunc, result, inputs[1])
        return result


class Fetched(NDArrayOperatorsMixin):
    """A fit's residual, which holds no memory. ``np.asarray`` or an index has the workers compute and send it."""

    ndim = 1

    def __init__(self, vector: Spread) -> None:
        self._space, self._shadow = vector.space, vector.shadow
        self.dtype, self.size, self.shape = vector.dtype, vector.space.size, (vector.space.size,)

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, index: Any) -> Any:
        """A plain slice troubles only the blocks that it reaches."""
        if not isinstance(index, slice) or index.step not in (None, 1):
            return self[:][index]
        space, (first, end, _) = self._space, index.indices(self.size)
        wanted = Each(enumerate(range(max(first, s.start) - s.start, min(end, s.stop) - s.start) for s in space.spans))
        step = Step(_revive_part, (wanted, space.operator, space.data, self._shadow, self.dtype))
        return np.concatenate(space.crew.each([step]))

    def __iter__(self) -> Any:
        return iter(self[:])

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.asarray(self[:], dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        if any(isinstance(out, Fetched) for out in keywords.get("out", ())):
            raise ValueError("a residual on a cluster cannot be changed: take np.asarray of it first")
        return getattr(ufunc, method)(*(x[:] if isinstance(x, Fetched) else x for x in inputs), **keywords)

    def __reduce__(self) -> tuple[Any, ...]:
        return np.asarray, (self[:],)

    def __repr__(self) -> str:
        return f"<residual of shape {self.shape} on a cluster: np.asarray fetches it>"


def revive(operator: Operator, data: Array, shadow: Array, dtype: np.dtype, bend: float = 0.0) -> Array:
    """A block's piece of the vector that has this shadow."""
    vector = np.zeros(data.size, dtype)
    if shadow[:-1].any():
        precision = np.result_type(vector.real, np.complex64) if shadow.dtype.kind == "c" else vector.real.dtype
        vector += apply_forward(operator, shadow[:-1].astype(precision).reshape(operator.model_shape))
    if shadow[-1]:
        vector += shadow[-1].real * data  # in double precision, as the factor may be beyond single
    if bend:
        kernels.hyperbolic.soft_clip(vector.copy(), bend, vector)
    return vector


def _image(operator: Operator, model: Array, dtype: np.dtype) -> Array:
    return apply_forward(operator, model).astype(dtype, copy=False)


def _image_type(operator: Operator, dtype: np.dtype) -> np.dtype:
    return apply_forward(operator, np.zeros(operator.model_shape, dtype)).dtype


def _revive_part(wanted: range, operator: Operator, data: Array, shadow: Array, dtype: np.dtype) -> Array:
    return revive(operator, data, shadow, dtype)[wanted.start : wanted.stop] if wanted else np.zeros(0, dtype)


def by_name(kernel: Any) -> Callable[..., Any]:
    """A pickled kernel would be compiled afresh, instead of being found in the worker's cache."""
    return partial(_call, kernel.__module__.rpartition(".")[2], kernel.__name__)


def _call(module: str, name: str, *arguments: Any) -> Any:
    return getattr(getattr(kernels, module), name)(*arguments)


def _on_flat(function: Callable[..., Any], *arguments: Any) -> Array:
    return np.asarray(function(*(flat(x) if isinstance(x, np.ndarray) else x for x in arguments)))


def _scale(ufunc: np.ufunc, x: Array, number: float) -> None:
    ufunc(flat(x), number, flat(x))
