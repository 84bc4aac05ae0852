"""Temporary arrays for intermediate results, which a solver reuses from one iteration to the next.

The pool of arrays belongs to the solver and not to its operators, so threads can share an operator, and the memory is
freed when the solver ends.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from numpy.typing import DTypeLike

from giee._checks import Array, Shape

ScratchPool = dict[tuple[Shape, DTypeLike], list[Array]]
SCRATCH_POOL: ContextVar[ScratchPool] = ContextVar("scratch_pool")


class Scratch:
    """``with Scratch(shape, dtype) as array`` lends an uninitialized array. Outside a solver it is newly allocated."""

    def __init__(self, shape: Shape, dtype: DTypeLike) -> None:
        self._free = SCRATCH_POOL.get({}).setdefault((shape, dtype), [])
        self._array = self._free.pop() if self._free else np.empty(shape, dtype)

    def __enter__(self) -> Array:
        return self._array

    def __exit__(self, *error: object) -> None:
        self._free.append(self._array)


def double_dtype(x: Array) -> np.dtype:
    """Return float64 or complex128: the dtype in which sums of x are kept."""
    return np.promote_types(x.dtype, np.float64)


@contextmanager
def summing_into(out: Array) -> Iterator[Array]:
    """Yield an array of zeros in double precision to add to, and afterwards round it into ``out``."""
    if out.dtype == double_dtype(out):
        out[...] = 0
        yield out
        return
    with Scratch(out.shape, double_dtype(out)) as totals:
        totals[...] = 0
        yield totals
        out[...] = totals
