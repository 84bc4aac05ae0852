"""The size limits, checked conversions and warnings that the readers and writers share."""

import inspect
import itertools
import math
import traceback
import warnings
from pathlib import Path

import numpy as np

from giee._capacity import require_memory
from giee._checks import Array, Shape


def unpacked_size_limit(path: Path) -> int:
    """Return the most bytes that a file may unpack to. The limit grows with its size, so a small bomb fails early."""
    size = path.stat().st_size
    return min(2**29 + 100 * size, 2**32 + size)


def require_unpackable(path: Path, size: int) -> None:
    """Refuse a file that declares an unpacked ``size`` beyond its limit or the memory. Call this before allocating."""
    if size > (limit := unpacked_size_limit(path)):
        raise ValueError(f"{path} unpacks to {size} bytes, and the limit for a file of its size is {limit}")
    require_memory(size, str(path))


def require_size(path: Path, shape: Shape, dtype: np.dtype, found: int) -> None:
    """Refuse samples that are not the ``found`` bytes long, or do not fit in memory. Call this before allocating."""
    expected = math.prod(shape) * dtype.itemsize
    if found != expected:
        fault = "is truncated" if found < expected else "is longer than its header says"
        raise ValueError(f"{path} {fault}: shape {shape} needs {expected} bytes of samples, and it has {found}")
    require_memory(expected, f"{path}, of shape {shape},")


def warn(message: str) -> None:
    """Issue a warning that points at the first caller outside ``giee.io``."""
    callers = (Path(frame.f_code.co_filename).parent for frame, _ in traceback.walk_stack(inspect.currentframe()))
    depth = sum(1 for _ in itertools.takewhile(lambda folder: folder.is_relative_to(Path(__file__).parent), callers))
    warnings.warn(message, stacklevel=depth + 1)


def checked_cast(values: Array, dtype: str) -> Array:
    """Cast values to a format's type. Floats may be rounded, but an overflow or a changed integer is an error."""
    with np.errstate(over="ignore", invalid="ignore"):
        result = values.astype(dtype)
    is_lost = np.isinf(result) & np.isfinite(values) if values.dtype.kind in "fc" else result != values
    if is_lost.any():
        raise ValueError(f"{values[is_lost][0]} does not fit the format's {result.dtype.name}: use .h5")
    return result


def to_native_order(values: Array) -> Array:
    """Return the values in this machine's byte order, swapping their bytes in place if need be."""
    return values if values.dtype.isnative else values.byteswap(inplace=True).view(values.dtype.newbyteorder("="))
