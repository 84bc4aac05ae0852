"""Poisson's equation by cosine transforms, which turns measured slopes into a surface (section 2.6.2)."""

import numpy as np

from giee._checks import Shape
from giee.operators.base import Operator


def inverse_root_laplacian(shape: Shape, ndim: int | None = None) -> Operator:
    """S with S S* = (∇*∇)⁻¹ on all but the mean, where ∇ acts along the first ``ndim`` axes, or all.

    Cosines are the eigenvectors of ∇*∇, edges included.
    """
    from scipy.fft import dctn, idctn

    axes = range(ndim or len(shape))
    waves = (np.pi * np.arange(size if axis in axes else 1) / size for axis, size in enumerate(shape))
    eigenvalues = np.asarray(sum(2 - 2 * np.cos(wave) for wave in np.meshgrid(*waves, indexing="ij", sparse=True)))
    eigenvalues.flat[0] = np.inf
    gain = eigenvalues**-0.5
    return Operator(
        lambda p: idctn(np.multiply(gain, p, dtype=p.dtype), axes=axes, norm="ortho"),
        lambda m: gain * dctn(m, axes=axes, norm="ortho"),
        shape,
        shape,
    )
