"""Refuse work that cannot fit in memory, before it starts."""

import contextlib
import functools
import math
import os
from pathlib import Path

from giee._checks import Shape

CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_memory(size: int, what: str) -> None:
    """Raise a ValueError if ``size`` bytes cannot fit. Pass a lower bound, so that no feasible work is refused."""
    if size > 2**26 and size > (capacity := _capacity()):
        raise ValueError(f"{what} needs at least {_in_words(size)} of memory, and there is only {_in_words(capacity)}")


def require_mesh(shape: Shape, bytes_per_node: int) -> None:
    """Raise a ValueError if a mesh of this shape cannot fit in memory."""
    require_memory(math.prod(shape) * bytes_per_node, f"a mesh of shape {shape}")


@functools.cache
def _capacity() -> int:
    """Return the bytes that the machine, the container and ``ulimit -v`` allow, whether or not they are free now."""
    limits = [2**47]
    if os.name == "posix":
        import resource

        limits += [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), resource.getrlimit(resource.RLIMIT_AS)[0]]
    for name in CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text()))
    return min(limit for limit in limits if limit > 0)


def _in_words(size: int) -> str:
    tenths = (10 * size + 2**29) // 2**30  # in integers, since a size may overflow a float
    return f"{tenths // 10:,}.{tenths % 10} GiB"
