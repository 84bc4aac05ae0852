"""Spectral factorization: from a spectrum to the causal wavelet that has a causal inverse."""

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, as_finite


def kolmogoroff(amplitude: ArrayLike) -> Array:
    """The minimum-phase wavelet with this ``amplitude`` spectrum, given at the frequencies of ``np.fft.fft``.

    The wavelet transforms to exp(C), where C is the causal function whose real part is ln(amplitude).
    It is real if the spectrum is even, and periodic, so sample the spectrum finely enough for it
    to die out. The book's ``kolmogoroff``, section 4.2.

    >>> kolmogoroff(abs(np.fft.fft([1.0, 2.0], 64)))[:2].round(6)
    array([2., 1.])
    """
    values = as_finite(amplitude, "amplitude")
    if values.ndim != 1 or not values.size:
        raise ValueError(f"amplitude must have one axis, not shape {values.shape}: unwind it onto the helix")
    if values.dtype.kind == "c" or values.min() <= 0:
        raise ValueError("amplitude must be real and positive, to have a logarithm: add a little white noise")
    size = len(values)
    cepstrum = np.fft.ifft(np.log(values, dtype=np.float64))
    cepstrum[1 : (size + 1) // 2] *= 2
    cepstrum[size // 2 + 1 :] = 0
    wavelet = np.fft.ifft(np.exp(np.fft.fft(cepstrum)))
    if np.abs(values[1:] - values[:0:-1]).max(initial=0) <= 100 * np.finfo(values.dtype).eps * values.max():
        return wavelet.real.astype(values.dtype)
    return wavelet.astype(np.result_type(values, np.complex64))
