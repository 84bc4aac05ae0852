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

MOST_COEFFICIENTS = 500  # coefficients
NEGLIGIBLE = 1e-9


def helix_derivative(size: int = 16, ndim: int = 2, *, k0: float = 0.0) -> HelixFilter:
    """The causal filter H whose autocorrelation is −∇² + k0², cut to its ``size`` largest coefficients.

    It is scaled to a leading 1: in two dimensions, equation 4.11 divided by 1.791. The coefficients are
    all negative and add up to no less than −1, so dividing by the filter is stable. What the cut leaves
    of the sum lets a little of zero frequency through. ``k0`` is in radians a sample. Section 4.3.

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
    # Sampled here instead of at its zero, the logarithm has the right mean over the first interval.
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
    """The helix derivative of an image, for display: a slope per sample that favours no direction.

    The filter of ``size`` coefficients is made to add up to zero (section 4.4.1) and scaled to the
    amplitude spectrum |k|. The image is continued past its edges, so nothing wraps.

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
    """A causal filter with the energy spectrum k² / (k² + k0²): the helix derivative over its leaky twin.

    It removes wavelengths longer than about 2π / ``k0`` samples, in every direction, and keeps the rest.
    The filters are cut short, so the spectrum is approximate: more so where the grid is narrower than
    48 / ``k0``, and in three dimensions. Rows wrap, as in ``HelixConvolution``. Section 4.4.1.

    >>> (HelixLowCut((4,), k0=0.5**0.5) @ np.array([1.0, 0.0, 0.0, 0.0]) / 0.5**0.5).round(6)
    array([ 1.   , -0.5  , -0.25 , -0.125])
    """

    def __init__(self, shape: ShapeLike, k0: float) -> None:
        sizes, k0 = as_shape(shape), as_number(k0, "k0", above=0)
        size = math.ceil(min(max(48 / k0, 48), math.prod(sizes[1:]), MOST_COEFFICIENTS))
        H, leaky = _zero_sum(helix_derivative(size, len(sizes))), helix_derivative(size, len(sizes), k0=k0)
        super().__init__(_gain(H, 0) / _gain(leaky, k0) * HelixConvolution(H, sizes), HelixDivision(leaky, sizes))


def _zero_sum(H: HelixFilter) -> HelixFilter:
    """The book takes the remainder from the leading coefficient, which is the same but for scale."""
    return HelixFilter(H.offsets, H.coefficients / -H.coefficients.sum())


def _gain(H: HelixFilter, k0: float) -> float:
    """The leading coefficient that gives the autocorrelation its middle value, 2 ndim + k0²."""
    return math.sqrt((2 * H.offsets.shape[1] + k0**2) / (1 + H.coefficients @ H.coefficients))
