"""A pytest plugin that closes the two gaps in numba's bounds checks: negative indices, and intrinsics' raw pointers.

It also keeps the first few calls of each kernel, with which to show that the checks see it.
"""

import copy
import functools
import re
from collections import defaultdict

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types
from numba.core.registry import CPUDispatcher
from numba.np import arrayobj

COUNT_FROM_THE_END = "4cuts13solve_columns|4born6gatherB"  # the kernels that mean to, by their mangled names
CALLS, MOST_CALLS = defaultdict(list), 8


def pytest_configure():
    wrap = arrayobj.fix_integer_index

    def fix_index(context, builder, kind, index, size):
        name = builder.function.name
        is_strict = "4giee7kernels" in name and not re.search(COUNT_FROM_THE_END, name)
        return wrap(context, builder, kind, index, size.type(0) if is_strict else size)

    arrayobj.fix_integer_index = fix_index
    extending.intrinsic = functools.partial(_checked_intrinsic, extending.intrinsic)
    CPUDispatcher.__call__ = functools.partialmethod(_kept_call, CPUDispatcher.__call__)


def _kept_call(kernel, call, *arguments):
    if len(CALLS[kernel]) < MOST_CALLS:
        CALLS[kernel].append(copy.deepcopy(arguments))
    return call(kernel, *arguments)


def _checked_intrinsic(intrinsic, define):
    @functools.wraps(define)
    def checked(*kinds):
        signature, write = define(*kinds)
        return signature, lambda *arguments: _write_checked(write, *arguments)

    return intrinsic(checked if define.__module__.startswith("giee.") else define)


def _write_checked(write, context, builder, signature, arguments):
    """Each load and store that is not on the stack must lie within an array among the arguments."""
    extents, word = [], ir.IntType(64)
    for kind, argument in zip(signature.args, arguments, strict=True):
        if isinstance(kind, types.Array):
            assert kind.layout == "C"
            array = context.make_array(kind)(context, builder, argument)
            extents.append([builder.ptrtoint(p, word) for p in (array.data, builder.gep(array.data, [array.nitems]))])

    def check(pointer, value):
        root = pointer
        while isinstance(root, ir.GEPInstr | ir.CastInstr):
            root = root.operands[0]
        if isinstance(root, ir.AllocaInstr | ir.Argument):  # an argument is where numba leaves an exception
            return value
        first = builder.ptrtoint(pointer, word)
        stop, is_outside = builder.add(first, word(context.get_abi_sizeof(value.type))), cgutils.true_bit
        for low, high in extents:
            misses = builder.or_(builder.icmp_unsigned("<", first, low), builder.icmp_unsigned(">", stop, high))
            is_outside = builder.and_(is_outside, misses)
        with cgutils.if_unlikely(builder, is_outside):
            context.call_conv.return_user_exc(builder, IndexError, ("a pointer is out of bounds",))
        return value

    load, store = builder.load, builder.store
    builder.load = lambda pointer, *more, **options: check(pointer, load(pointer, *more, **options))
    builder.store = lambda value, pointer, *more, **options: store(check(pointer, value), pointer, *more, **options)
    try:
        return write(context, builder, signature, arguments)
    finally:
        del builder.load, builder.store
