"""Solving Poisson's equation by cosine transforms, to turn measured slopes into a surface (section 2.6.2)."""

from collections.abc import Callable

import numpy as np

from giee import kernels
from giee._checks import Array, Shape
from giee.operators.base import Operator


def inverse_root_laplacian(shape: Shape, ndim: int | None = None) -> Operator:
    """Return the operator S with S S* = (∇*∇)⁻¹ on all but the mean. ∇ acts along the first ``ndim`` axes, or all.

    S is a scaled cosine transform, since cosines are the eigenvectors of ∇*∇, edges included.
    """
    from scipy.fft import dctn, idctn

    axes = range(ndim or len(shape))
    eigenvalues = _eigenvalues(tuple(size if axis in axes else 1 for axis, size in enumerate(shape)))
    eigenvalues.flat[0] = np.inf
    gain = eigenvalues**-0.5
    return Operator(
        lambda p: idctn(np.multiply(gain, p, dtype=p.dtype), axes=axes, norm="ortho"),
        lambda m: gain * dctn(m, axes=axes, norm="ortho"),
        shape,
        shape,
    )


def inverse_laplacian(shape: Shape) -> Callable[[Array], Array]:
    """Return a function that applies (∇*∇)⁻¹, up to a constant, to a real float64 array, which it overwrites.

    Along the first axis, where a transform would stride through memory, it solves tridiagonal equations instead.
    """
    from scipy.fft import dctn, idctn

    axes, eigenvalues = range(1, len(shape)), _eigenvalues((1, *shape[1:])).ravel()
    inverse_pivots = np.empty((shape[0], eigenvalues.size))
    kernels.cuts.invert_pivots(eigenvalues, inverse_pivots)

    def solve(source: Array) -> Array:
        columns = dctn(source, axes=axes, overwrite_x=True).reshape(inverse_pivots.shape)
        kernels.cuts.solve_columns(inverse_pivots, columns)
        return idctn(columns.reshape(shape), axes=axes, overwrite_x=True)

    return solve


def _eigenvalues(shape: Shape) -> Array:
    waves = (np.pi * np.arange(size) / size for size in shape)
    return np.asarray(sum(2 - 2 * np.cos(wave) for wave in np.meshgrid(*waves, indexing="ij", sparse=True)))
