"""The helix derivative."""

import numpy as np

from giee._checks import as_count, as_number
from giee.helix.factorization import kolmogoroff
from giee.helix.filter import HelixFilter

MOST = 500  # coefficients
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
    if ndim > 3 or size > MOST:
        raise ValueError(
            f"the helix derivative has at most 3 dimensions and {MOST} coefficients, not {ndim} and {size}"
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
