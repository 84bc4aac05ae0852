"""The helix derivative, and the low-cut filter that it makes."""

from __future__ import annotations

import math
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, ShapeLike, as_count, as_finite, as_number, as_shape
from giee.grids.grid import Grid
from giee.helix.factorization import kolmogoroff
from giee.helix.filter import HelixFilter
from giee.helix.operators import HelixConvolution, HelixDivision
from giee.operators.base import Product

MOST_COEFFICIENTS = 500
NEGLIGIBLE = 1e-9


def helix_derivative(size: int = 16, ndim: int = 2, *, k0: float = 0.0) -> HelixFilter:
    """Design the causal filter H whose autocorrelation is −∇² + k0² (section 4.3).

    The coefficients are all negative and add up to no less than −1, so dividing by the filter is stable. Cutting the
    filter short leaves its sum a little above zero, so it passes a little of zero frequency.

    Args:
        size: how many of the largest coefficients to keep, at most 500. In one dimension there is only one.
        ndim: the number of dimensions, from 1 to 3.
        k0: the wavenumber below which the spectrum flattens, in radians per sample.

    Returns:
        The filter, scaled to a leading 1. In two dimensions it is equation 4.11 divided by 1.791.

    >>> H = helix_derivative(3)
    >>> H.offsets.tolist(), (1.791 * H.coefficients).round(2)
    ([[0, 1], [1, -1], [1, 0]], array([-0.65, -0.2 , -0.56]))
    """
    size, ndim = as_count(size, "size", 1), as_count(ndim, "ndim", 1)
    k0 = as_number(k0, "k0", least=0)
    if k0 > 1e6:
        raise ValueError(f"k0 is in radians a sample, and {k0:g} is far beyond the Nyquist frequency")
    if ndim > 3 or size > MOST_COEFFICIENTS:
        raise ValueError(
            f"the helix derivative has at most 3 dimensions and {MOST_COEFFICIENTS} coefficients, not {ndim} and {size}"
        )
    if ndim == 1:
        return HelixFilter([1], [-np.exp(-2 * np.arcsinh(k0 / 2))])
    shape = (max(192, 3 * size),) * 2 if ndim == 2 else (48,) * 3
    strides = np.cumprod((1, *shape[:0:-1]))
    count = shape[0] * strides[-1]
    frequency = 2 * np.pi * np.fft.fftfreq(count)
    # The spectrum is zero at frequency 0. This value gives its logarithm the right mean over the first interval.
    frequency[0] = 1 / count
    energy = (4 * np.sin(np.outer(strides, frequency) / 2) ** 2).sum(axis=0)
    energy[0] = max(energy[0] - k0**2, 0)
    wavelet = kolmogoroff(np.sqrt(energy + k0**2))
    tail = wavelet[1 : count // 2] / wavelet[0]
    largest = np.argsort(tail)[:size]
    largest = largest[tail[largest] < -NEGLIGIBLE]
    middle = np.array([0, *shape[1:]]) // 2
    offsets = np.column_stack(np.unravel_index(largest + 1 + middle[::-1] @ strides, shape)) - middle
    return HelixFilter(offsets, tail[largest])


@overload
def roughen(image: Grid, size: int = ...) -> Grid: ...
@overload
def roughen(image: ArrayLike, size: int = ...) -> Array: ...
def roughen(image: Grid | ArrayLike, size: int = 16) -> Grid | Array:
    """Apply the helix derivative to an image, for display. It is a slope that favours no direction.

    The filter is adjusted to add up to zero (section 4.4.1), and scaled to the amplitude spectrum |k|. The image is
    continued past its edges, so nothing wraps.

    Args:
        image: finite values on one to three axes.
        size: the number of coefficients in the filter.

    Returns:
        The roughened image, in the image's unit per sample. It has the same shape, and is a Grid if ``image`` is one.

    >>> roughen(np.array([5.0, 5.0, 7.0, 7.0])).round(6)
    array([0., 0., 2., 0.])
    """
    values = as_finite(image, "image")
    H = _zero_sum(helix_derivative(size, len(as_shape(values.shape, "the shape of image"))))
    before, after = H.offsets.max(axis=0, initial=0), -H.offsets.min(axis=0, initial=0)
    padded = np.pad(values, np.column_stack([before, after]), "edge")
    rough = _gain(H, 0) * (HelixConvolution(H, padded.shape) @ padded)
    rough = rough[tuple(map(slice, before, before + values.shape))]
    return image.mesh.holding(rough, "helix derivative", image.unit) if isinstance(image, Grid) else rough


class HelixLowCut(Product):
    """A causal low-cut filter with the energy spectrum k² / (k² + k0²), in every direction (section 4.4.1).

    It convolves with the helix derivative, and divides by the helix derivative for ``k0``. The filters are cut short,
    so the spectrum is approximate: more so where the grid is narrower than 48 / ``k0``, and in three dimensions. Rows
    wrap, as in ``HelixConvolution``.

    Args:
        shape: the shape of the model and the data, of one to three axes.
        k0: the cutoff, in radians per sample. Wavelengths longer than about 2π / ``k0`` samples are removed.

    >>> (HelixLowCut((4,), k0=0.5**0.5) @ np.array([1.0, 0.0, 0.0, 0.0]) / 0.5**0.5).round(6)
    array([ 1.   , -0.5  , -0.25 , -0.125])
    """

    def __init__(self, shape: ShapeLike, k0: float) -> None:
        sizes, k0 = as_shape(shape), as_number(k0, "k0", above=0)
        size = math.ceil(min(max(48 / k0, 48), math.prod(sizes[1:]), MOST_COEFFICIENTS))
        H, leaky = _zero_sum(helix_derivative(size, len(sizes))), helix_derivative(size, len(sizes), k0=k0)
        super().__init__(_gain(H, 0) / _gain(leaky, k0) * HelixConvolution(H, sizes), HelixDivision(leaky, sizes))


def _zero_sum(H: HelixFilter) -> HelixFilter:
    """Scale the coefficients so that the filter adds up to zero.

    The book adjusts the leading coefficient instead, which gives the same filter but for scale.
    """
    return HelixFilter(H.offsets, H.coefficients / -H.coefficients.sum())


def _gain(H: HelixFilter, k0: float) -> float:
    """Return the leading coefficient that gives the autocorrelation its middle value, 2 ndim + k0²."""
    return math.sqrt((2 * H.offsets.shape[1] + k0**2) / (1 + H.coefficients @ H.coefficients))
