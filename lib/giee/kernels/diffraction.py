"""Spraying along hyperbolas, and summing along them, with linear interpolation in time."""

import numpy as np
from numba import njit, uint64
from numpy.typing import NDArray


@njit(cache=True, nogil=True, fastmath={"contract"})
def diffract(image: NDArray, delays: NDArray, first: float, data: NDArray, adjoint: bool) -> None:
    """Add image[x, τ] into data[receiver, √(τ² + delays[receiver, x]²)], or the reverse. Times are in samples.

    The delays have a row for each trace of the output, so the adjoint takes them transposed.
    """
    samples = data.shape[1]
    for receiver in range(data.shape[0]):
        for x in range(image.shape[0]):
            squared = (delays[x, receiver] if adjoint else delays[receiver, x]) ** 2
            for tau in range(samples):
                t = max(np.sqrt((first + tau) ** 2 + squared) - first, 0.0)
                if not t < samples - 1:
                    break
                early = uint64(t)
                late, share = early + uint64(1), t - early
                if adjoint:
                    image[x, tau] += (1 - share) * data[receiver, early] + share * data[receiver, late]
                else:
                    data[receiver, early] += (1 - share) * image[x, tau]
                    data[receiver, late] += share * image[x, tau]
