"""Flush denormal numbers to zero.

A decaying recursion reaches the denormal range, and rounding can keep it there for ever. An x86 processor may take a
hundred cycles for each operation on such a number. Other processors are left as they are.
"""

import platform
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import config, njit, types
from numba.core import cgutils
from numba.extending import intrinsic

CAN_FLUSH = platform.machine().lower() in ("x86_64", "amd64") and not config.DISABLE_JIT
FLUSH = 0x8040  # the bits of the MXCSR register for denormal outputs and inputs


@contextmanager
def flushed() -> Iterator[None]:
    """Treat denormal numbers as zero in this thread, until the ``with`` block ends."""
    if not CAN_FLUSH:
        yield
        return
    before = _set_flush(FLUSH)
    try:
        yield
    finally:
        _set_flush(before)


@intrinsic
def _swap_flush_bits(typing: Any, bits: Any) -> tuple:
    """Set the flush bits of the MXCSR register, and return their previous values."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(32)
        slot = cgutils.alloca_once(builder, word)
        kind = ir.FunctionType(ir.VoidType(), [slot.type])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.sse.stmxcsr"), [slot])
        before = builder.load(slot)
        builder.store(builder.or_(builder.and_(before, word(~FLUSH)), arguments[0]), slot)
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.sse.ldmxcsr"), [slot])
        return builder.and_(before, word(FLUSH))

    return types.int32(types.int32), write


@njit(cache=True)
def _set_flush(bits: int) -> int:
    return _swap_flush_bits(bits)
