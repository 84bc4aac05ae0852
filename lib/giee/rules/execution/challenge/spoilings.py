"""The five ways to spoil an array. Each keeps its shape, its type, and the places of its NaNs and infinities."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

BLUR = 1 / 25  # the width of the running mean, as a part of each axis
SHIFT = 1 / 10
SHORTEST_AXIS = 4  # a shorter one holds components, such as x and y, and is left alone if there is a longer one


def spoilings(array: NDArray, seed: int) -> Iterator[tuple[str, NDArray]]:
    """Yield the name and the result of each spoiling that changes the array."""
    known = np.isfinite(array)
    if not known.any():
        return
    filled = array
    if not known.all():  # so that a value which comes from a gap is that of the gap's nearest edge
        filled = array[tuple(ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True))]
    axes = [axis for axis, size in enumerate(array.shape) if size >= min(SHORTEST_AXIS, max(array.shape))]
    ways = {
        "noise": lambda: _noise(array, known, np.random.default_rng(seed)),
        "negative": lambda: _negative(filled),
        "blur": lambda: _blur(filled, axes),
        "flip": lambda: _flip(filled, axes),
        "shift": lambda: np.roll(filled, [max(1, round(SHIFT * array.shape[axis])) for axis in axes], axes),
    }
    for name, spoil in ways.items():
        spoiled = np.where(known, spoil(), array).astype(array.dtype)
        if not np.array_equal(spoiled, array, equal_nan=True):
            yield name, spoiled


def _in_double(array: NDArray) -> NDArray:
    return array.astype(np.result_type(array, np.float64))


def _noise(array: NDArray, known: NDArray, random: np.random.Generator) -> NDArray:
    """Masks and integers are shuffled, so that counts, labels and indices stay valid."""
    if array.dtype.kind in "biu":
        return random.permutation(array.ravel()).reshape(array.shape)
    values = _in_double(array[known])
    if (values == values[0]).all():
        return array
    noise: NDArray = random.standard_normal(array.shape)
    if array.dtype.kind == "c":
        noise = noise + 1j * random.standard_normal(array.shape)
    return values.mean() + values.std() * (noise - noise[known].mean()) / noise[known].std()


def _negative(array: NDArray) -> NDArray:
    if array.dtype.kind == "b":
        return ~array
    return array.max() - array + array.min() if array.dtype.kind == "u" else -array


def _blur(array: NDArray, axes: list[int]) -> NDArray:
    widths = [max(3, round(BLUR * size) | 1) if axis in axes else 1 for axis, size in enumerate(array.shape)]
    blurred = ndimage.uniform_filter(ndimage.uniform_filter(_in_double(array), widths), widths)
    return np.rint(blurred) if array.dtype.kind in "biu" else blurred


def _flip(array: NDArray, axes: list[int]) -> NDArray:
    """Reverse the axis along which the array is least symmetric."""
    values = _in_double(array)
    return np.flip(array, max(axes, key=lambda axis: np.abs(values - np.flip(values, axis)).sum()))
