"""Argument checks that every layer shares. Each raises a ValueError that names the argument and the cause."""

import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array = NDArray[Any]
Shape = tuple[int, ...]
ShapeLike = int | Iterable[int]
MOST_WEIGHT = 1e100  # so that its square is finite, with room to spare
MOST_SAMPLES = 2**60  # so that an index, and the sum of a few, fits in 64 bits


def as_floats(values: ArrayLike, what: str) -> Array:
    """Convert to a contiguous array of single or double precision, copying only if needed. Masked values become NaN."""
    array = np.asarray(values)
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{what} must be numbers, not {type(values).__name__} of dtype {array.dtype}")
    if array.dtype.kind == "c":
        dtype = "complex64" if array.itemsize == 8 else "complex128"
    else:
        dtype = "float32" if array.dtype.kind == "f" and array.itemsize <= 4 else "float64"
    array = np.asarray(array, dtype, order="C")
    if type(values).__name__ == "MaskedArray":  # by name, because importing numpy.ma is slow
        array = np.where(getattr(values, "mask", False), np.nan, array)
    return array


def as_finite(values: ArrayLike, what: str) -> Array:
    """Convert as ``as_floats`` does, and refuse NaN and infinity."""
    array = as_floats(values, what)
    _refuse_non_finite(array, ~np.isfinite(array), what)
    return array


def in_precision(values: Array, dtype: DTypeLike, what: str, unit: float = 1.0) -> Array:
    """Return a result times ``unit`` in this dtype, and refuse one that is beyond its range."""
    with np.errstate(over="ignore", invalid="ignore"):
        result = (values if unit == 1 else unit * values).astype(dtype, copy=False)
    if not np.isfinite(result).all():
        raise ValueError(f"{what} is too large for {result.dtype}: give the input in other units")
    return result


def as_gappy(values: ArrayLike, known: ArrayLike | None, what: str) -> tuple[Array, Array]:
    """Return the values with missing samples set to zero, and the mask of the known samples.

    That mask is ``known`` if it is given. Otherwise every sample that is not NaN is known.
    """
    array = as_floats(values, what)
    as_shape(array.shape, f"the shape of {what}")
    mask = ~np.isnan(array) if known is None else as_mask(known, array.shape, "known")
    _refuse_non_finite(array, mask & ~np.isfinite(array), what if known is None else f"the known part of {what}")
    return np.where(mask, array, 0), mask


def _refuse_non_finite(array: Array, bad: Array, what: str) -> None:
    if bad.any():
        first = tuple(int(i) for i in np.argwhere(bad)[0])
        raise ValueError(
            f"{what} must be finite: NaN or infinity at {bad.sum()} of {array.size} samples, first at {first}"
        )


def as_mask(mask: ArrayLike, shape: Shape, what: str) -> Array:
    """Convert to a new boolean array, which must have this shape and hold only 0 and 1."""
    array = np.asarray(mask)
    require_shape(array, shape, what)
    if array.dtype != bool and not np.isin(array, (0, 1)).all():
        raise ValueError(f"{what} must be a mask of True and False")
    return array.astype(bool)


def require_shape(array: Array, shape: Shape, what: str) -> None:
    if array.shape != shape:
        raise ValueError(f"{what} has shape {array.shape}, but shape {shape} is needed")


def as_shape(shape: ShapeLike, what: str = "shape") -> Shape:
    """Convert one size or several to a tuple of positive integers."""
    sizes = tuple(shape) if isinstance(shape, Iterable) else (shape,)
    if not sizes or not all(isinstance(size, numbers.Integral) and int(size) > 0 for size in sizes):
        raise ValueError(f"{what} must be one or more positive integers, not {shape!r}")
    if math.prod(map(int, sizes)) > MOST_SAMPLES:
        raise ValueError(f"{what} {shape!r} is too large for any memory")
    return tuple(int(size) for size in sizes)


def as_count(value: object, what: str, least: int = 0) -> int:
    """Check that the value is an integer of at least ``least``, and return it as an int."""
    if not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{what} must be an integer of at least {least}, not {value!r}")
    return int(value)


def as_number(
    value: object, what: str, *, least: float = -math.inf, above: float = -math.inf, most: float = math.inf
) -> float:
    """Check that the value is real and finite, ≥ ``least``, > ``above`` and ≤ ``most``, and return it as a float."""
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ValueError(f"{what} must be a finite real number, not {value!r}")
    if float(value) < least:
        raise ValueError(f"{what} must be at least {least:g}, not {value!r}")
    if float(value) <= above:
        raise ValueError(f"{what} must be greater than {above:g}, not {value!r}")
    if float(value) > most:
        raise ValueError(f"{what} must be at most {most:g}, not {value!r}")
    return float(value)


def as_axis(axis: int, shape: Shape) -> int:
    """Check that the axis exists in the shape, and return it counted from zero."""
    if not isinstance(axis, numbers.Integral) or not -len(shape) <= axis < len(shape):
        raise ValueError(f"axis {axis!r} does not exist in shape {shape}")
    return int(axis) % len(shape)
