"""Refusing, before it starts, work that cannot fit in memory."""

import contextlib
import functools
import math
import os
from pathlib import Path

from giee._checks import Shape

CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_memory(size: int, what: str) -> None:
    """``size`` is the least that the work takes, in bytes, so that nothing is refused that could be done."""
    if size > 2**26 and size > (capacity := _capacity()):
        raise ValueError(f"{what} needs at least {_in_words(size)} of memory, and there is only {_in_words(capacity)}")


def require_mesh(shape: Shape, bytes_per_node: int) -> None:
    require_memory(math.prod(shape) * bytes_per_node, f"a mesh of shape {shape}")


@functools.cache
def _capacity() -> int:
    """All that the machine, the container and ``ulimit -v`` allow, whether or not it is free just now."""
    limits = [2**47]
    if os.name == "posix":
        import resource

        limits += [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), resource.getrlimit(resource.RLIMIT_AS)[0]]
    for name in CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text()))
    return min(limit for limit in limits if limit > 0)


def _in_words(size: int) -> str:
    tenths = (10 * size + 2**29) // 2**30  # in whole numbers, since a size may be past the range of floats
    return f"{tenths // 10:,}.{tenths % 10} GiB"
