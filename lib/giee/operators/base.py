"""The operator, and its adjoint, product, sum and multiple."""

from __future__ import annotations

import cmath
import math
import numbers
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from giee._checks import Array, Shape, ShapeLike, as_floats, as_shape, require_shape
from giee.operators.scratch import SCRATCH_POOL, Scratch, ScratchPool

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


class _WriteOnceShape:
    """A shape attribute that cannot be changed once it is set.

    Inputs are checked against the shape, and kernels then index them without bounds checks.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    if TYPE_CHECKING:  # with no __get__, Python reads the operator's own dict, which is quicker

        def __get__(self, operator: Operator | None, owner: type | None = None) -> Shape: ...

    def __set__(self, operator: Operator, shape: Shape) -> None:
        if vars(operator).setdefault(self._name, shape) != shape:
            raise AttributeError(f"the {self._name} of {operator!r} cannot be changed: make a new operator")


class Operator:
    """A linear map from models to data, d = A m, with its adjoint A* d.

    ``A @ m`` applies it and ``A.H @ d`` its adjoint; ``A @ B``, ``A + B`` and ``2 * A`` are operators. The output has
    the precision of the input. Make your own from two functions, and check it with ``dot_test``.

    Args:
        forward: a function that takes a model and returns A m. It gets a copy, which it may change.
        adjoint: a function that takes data and returns A* d, likewise.
        model_shape: the shape of a model. Every operator has it as an attribute.
        data_shape: the shape of the data. Every operator has it as an attribute.
        name: what error messages call the operator. By default it is the name of ``forward``.

    >>> repeat = Operator(lambda m: np.repeat(m, 2), lambda d: d[::2] + d[1::2], (2,), (4,))
    >>> repeat.H @ (repeat @ np.array([1.0, 3.0]))
    array([2., 6.])
    """

    model_shape, data_shape = _WriteOnceShape(), _WriteOnceShape()
    _parts: tuple[Operator, ...] = ()  # the operands, if this is a compound operator
    __array_ufunc__ = None  # so that ``np.float32(2) * A`` calls ``__rmul__``

    def __init__(
        self,
        forward: Callable[[Array], ArrayLike],
        adjoint: Callable[[Array], ArrayLike],
        model_shape: ShapeLike,
        data_shape: ShapeLike,
        *,
        name: str | None = None,
    ) -> None:
        if not callable(forward) or not callable(adjoint):
            raise ValueError("an Operator is made from two functions, forward and adjoint, and two shapes")
        self._functions = forward, adjoint
        self._name = name or getattr(forward, "__name__", type(forward).__name__)
        self.model_shape = as_shape(model_shape, "model_shape")
        self.data_shape = as_shape(data_shape, "data_shape")

    def _apply(self, x: Array, adjoint: bool, out: Array | None = None) -> Array:
        """Apply the operator or its adjoint to a contiguous float array of the right shape, which is not checked.

        The result never shares memory with ``x``. It is written into ``out`` if that has the right
        dtype, so a caller that iterates can pass in the previous result.
        """
        what = f"the output of {self!r}'s {'adjoint' if adjoint else 'forward'} function"
        y = as_floats(self._functions[adjoint](x.copy()), what)  # a copy, in case it works in place
        require_shape(y, self.model_shape if adjoint else self.data_shape, what)
        out = self._output_array(x, adjoint, out, is_complex=y.dtype.kind == "c")
        out[...] = y
        return out

    def _output_array(self, x: Array, adjoint: bool, out: Array | None, *, is_complex: bool) -> Array:
        """Return ``out`` if it has the dtype of the result for ``x``, and otherwise a new array."""
        dtype = np.result_type(x.real.dtype, np.complex64) if is_complex else x.real.dtype
        if out is not None and out.dtype == dtype:
            return out
        return np.empty(self.model_shape if adjoint else self.data_shape, dtype)

    @property
    def H(self) -> Operator:
        """The adjoint operator A*, which takes data to models."""
        return Adjoint(self)

    @overload
    def __matmul__(self, other: Operator) -> Operator: ...
    @overload
    def __matmul__(self, other: ArrayLike) -> Array: ...
    def __matmul__(self, other: Operator | ArrayLike) -> Operator | Array:
        if isinstance(other, Operator):
            return Product(self, other)
        x = as_floats(other, f"the input of {self!r}")
        require_shape(x, self.model_shape, f"the input of {self!r}")
        return self._apply(x, False)

    def __add__(self, other: Operator) -> Operator:
        return Sum(self, other) if isinstance(other, Operator) else NotImplemented

    def __sub__(self, other: Operator) -> Operator:
        return Sum(self, -other) if isinstance(other, Operator) else NotImplemented

    def __mul__(self, factor: complex) -> Operator:
        return Multiple(factor, self) if isinstance(factor, numbers.Complex) else NotImplemented

    __rmul__ = __mul__

    def __truediv__(self, divisor: complex) -> Operator:
        return self * (1 / divisor)

    def __neg__(self) -> Operator:
        return self * -1

    def to_scipy(self, dtype: DTypeLike | None = None) -> LinearOperator:
        """Wrap the operator for SciPy.

        Args:
            dtype: the dtype that the wrapper declares. By default it is float64, or complex128 for a complex operator.

        Returns:
            A SciPy ``LinearOperator`` on flat vectors.
        """
        from scipy.sparse.linalg import LinearOperator

        return LinearOperator(self.shape, self.matvec, self.rmatvec, dtype=self.dtype if dtype is None else dtype)

    # SciPy's and PyLops's solvers take any object that has shape, dtype, matvec and rmatvec.

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the operator's matrix: (number of data, number of model samples)."""
        return math.prod(self.data_shape), math.prod(self.model_shape)

    @cached_property
    def dtype(self) -> np.dtype:
        """The dtype of the output for a float64 model: float64, or complex128."""
        return (self @ np.zeros(self.model_shape)).dtype

    def matvec(self, model: ArrayLike) -> Array:
        """Apply the operator to a flat vector.

        Args:
            model: m, with as many samples as ``model_shape``.

        Returns:
            A m, flattened.
        """
        return (self @ np.reshape(model, self.model_shape)).ravel()

    def rmatvec(self, data: ArrayLike) -> Array:
        """Apply the adjoint to a flat vector.

        Args:
            data: d, with as many samples as ``data_shape``.

        Returns:
            A* d, flattened.
        """
        return (self.H @ np.reshape(data, self.data_shape)).ravel()

    def _goals_factory(self) -> Callable[..., Any] | None:
        """Return None if a solver can keep this operator's residuals in plain arrays.

        An operator with its own kind of vector returns a function that ``solve`` calls in place of ``Goals``.
        A compound operator passes on the function of its first part that has one.
        """
        return next(filter(None, (part._goals_factory() for part in self._parts)), None)

    def _expression(self) -> str:
        return getattr(self, "_name", type(self).__name__)

    def __repr__(self) -> str:
        return f"<{self._expression()}: {self.model_shape} to {self.data_shape}>"


class BuiltIn(Operator):
    """The base of the library's operators. ``_forward`` and ``_adjoint`` overwrite ``out``, of their input's dtype."""

    _is_complex = False

    def __init__(self, model_shape: ShapeLike, data_shape: ShapeLike | None = None) -> None:
        self.model_shape = as_shape(model_shape)
        self.data_shape = self.model_shape if data_shape is None else as_shape(data_shape)

    def _forward(self, model: Array, out: Array) -> None:
        raise NotImplementedError

    def _adjoint(self, data: Array, out: Array) -> None:
        raise NotImplementedError

    def _apply(self, x: Array, adjoint: bool, out: Array | None = None) -> Array:
        out = self._output_array(x, adjoint, out, is_complex=self._is_complex or x.dtype.kind == "c")
        (self._adjoint if adjoint else self._forward)(x.astype(out.dtype, copy=False), out)
        return out


class SelfAdjoint(BuiltIn):
    """A built-in operator that is its own adjoint, so that a subclass writes only ``_forward``."""

    def __init__(self, shape: ShapeLike) -> None:
        super().__init__(shape)

    def _adjoint(self, data: Array, out: Array) -> None:
        self._forward(data, out)


class Adjoint(Operator):
    def __init__(self, operator: Operator) -> None:
        self._parts = (operator,)
        self.model_shape, self.data_shape = operator.data_shape, operator.model_shape

    def _apply(self, x: Array, adjoint: bool, out: Array | None = None) -> Array:
        return self._parts[0]._apply(x, not adjoint, out)

    @property
    def H(self) -> Operator:
        return self._parts[0]

    def _expression(self) -> str:
        return f"{self._parts[0]._expression()}.H"


class Product(Operator):
    """The product (A B) m = A (B m), whose adjoint is B* (A* d). The book's ``chain2``."""

    def __init__(self, left: Operator, right: Operator) -> None:
        if left.model_shape != right.data_shape:
            raise ValueError(
                f"cannot chain {left!r} after {right!r}: "
                f"it takes shape {left.model_shape}, and would get shape {right.data_shape}"
            )
        self._parts = left, right
        self.model_shape, self.data_shape = right.model_shape, left.data_shape

    def _apply(self, x: Array, adjoint: bool, out: Array | None = None) -> Array:
        first, second = self._parts if adjoint else reversed(self._parts)
        with Scratch(self._parts[0].model_shape, x.dtype) as middle:
            return second._apply(first._apply(x, adjoint, middle), adjoint, out)

    def _expression(self) -> str:
        if type(self) is not Product:
            return type(self).__name__
        return f"({' @ '.join(part._expression() for part in self._parts)})"


class Sum(Operator):
    def __init__(self, left: Operator, right: Operator) -> None:
        if (left.model_shape, left.data_shape) != (right.model_shape, right.data_shape):
            raise ValueError(f"cannot add {left!r} and {right!r}: their shapes differ")
        self._parts = left, right
        self.model_shape, self.data_shape = left.model_shape, left.data_shape

    def _apply(self, x: Array, adjoint: bool, out: Array | None = None) -> Array:
        left, right = self._parts
        total = left._apply(x, adjoint, out)
        with Scratch(total.shape, x.dtype) as term:
            return add_into(total, right._apply(x, adjoint, term))

    def _expression(self) -> str:
        return f"({' + '.join(part._expression() for part in self._parts)})"


class Multiple(Operator):
    def __init__(self, factor: complex, operator: Operator) -> None:
        if not cmath.isfinite(factor):
            raise ValueError(f"cannot multiply {operator!r} by {factor}: the factor must be finite")
        # A Python number, unlike a NumPy one, leaves the precision to the array.
        self._factor = complex(factor) if factor.imag else float(factor.real)
        self._parts = (operator,)
        self.model_shape, self.data_shape = operator.model_shape, operator.data_shape

    def _apply(self, x: Array, adjoint: bool, out: Array | None = None) -> Array:
        operator = self._parts[0]
        if isinstance(self._factor, float):
            y = operator._apply(x, adjoint, out)
            return np.multiply(y, self._factor, out=y)
        if adjoint:
            with Scratch(x.shape, np.promote_types(x.dtype, np.complex64)) as turned:
                return operator._apply(np.multiply(x, self._factor.conjugate(), out=turned), True, out)
        y = operator._apply(x, False, out)
        return np.multiply(y, self._factor, out=y if y.dtype.kind == "c" else None)

    def _expression(self) -> str:
        return f"({self._factor:g} * {self._parts[0]._expression()})"


class WithScratchPool(Operator):
    """A wrapper for use by one solver. It keeps the ``Scratch`` arrays of each application for the next."""

    def __init__(self, operator: Operator) -> None:
        self._parts = (operator,)
        self._pool: ScratchPool = {}
        self.model_shape, self.data_shape = operator.model_shape, operator.data_shape

    def _apply(self, x: Array, adjoint: bool, out: Array | None = None) -> Array:
        token = SCRATCH_POOL.set(self._pool)
        try:
            return self._parts[0]._apply(x, adjoint, out)
        finally:
            SCRATCH_POOL.reset(token)


def add_into(total: Array, term: Array) -> Array:
    """Return total + term, in place unless the term makes a real total complex."""
    return np.add(total, term, out=total if np.can_cast(term.dtype, total.dtype) else None)


def component_views(x: Array) -> tuple[Callable[[Array], Array], ...]:
    """Return ``np.real``, and also ``np.imag`` if x is complex, so that a real kernel can run on each part."""
    return (np.real, np.imag) if x.dtype.kind == "c" else (np.real,)
