"""What the readers and writers have to say in common."""

import inspect
import itertools
import math
import traceback
import warnings
from pathlib import Path

import numpy as np

from giee._capacity import require_memory
from giee._checks import Array, Shape


def most_unpacked(path: Path) -> int:
    """In bytes. It follows the file's size, so that a small file is soon refused."""
    size = path.stat().st_size
    return min(2**29 + 100 * size, 2**32 + size)


def require_unpackable(path: Path, size: int) -> None:
    """Call this with the size that a file declares, before memory is taken for it."""
    if size > (limit := most_unpacked(path)):
        raise ValueError(f"{path} unpacks to {size} bytes, and the limit for a file of its size is {limit}")
    require_memory(size, str(path))


def require_size(path: Path, shape: Shape, dtype: np.dtype, found: int) -> None:
    """Call this before memory is taken for the samples."""
    expected = math.prod(shape) * dtype.itemsize
    if found != expected:
        fault = "is truncated" if found < expected else "is longer than its header says"
        raise ValueError(f"{path} {fault}: shape {shape} needs {expected} bytes of samples, and it has {found}")
    require_memory(expected, f"{path}, of shape {shape},")


def warn(message: str) -> None:
    """Point at the line that called the library."""
    callers = (Path(frame.f_code.co_filename).parent for frame, _ in traceback.walk_stack(inspect.currentframe()))
    depth = sum(1 for _ in itertools.takewhile(lambda folder: folder.is_relative_to(Path(__file__).parent), callers))
    warnings.warn(message, stacklevel=depth + 1)


def narrowed(values: Array, dtype: str) -> Array:
    """Floats may be rounded to fit a format. No number may overflow, and no whole number may change."""
    with np.errstate(over="ignore", invalid="ignore"):
        result = values.astype(dtype)
    is_lost = np.isinf(result) & np.isfinite(values) if values.dtype.kind in "fc" else result != values
    if is_lost.any():
        raise ValueError(f"{values[is_lost][0]} does not fit the format's {result.dtype.name}: use .h5")
    return result


def native(values: Array) -> Array:
    """In this machine's byte order, without a copy."""
    return values if values.dtype.isnative else values.byteswap(inplace=True).view(values.dtype.newbyteorder("="))
