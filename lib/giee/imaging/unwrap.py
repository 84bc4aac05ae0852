"""Phase unwrapping."""

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, Shape, as_gappy
from giee.io.grid import Grid
from giee.operators.base import Operator
from giee.operators.derivatives import Gradient
from giee.solvers.solve import solve

TOLERANCE = 1e-7
MOST_ITERATIONS = 2000
# Radians. Each round of the robust fit treats larger misfits as jumps, and the last are close to ℓ1.
THRESHOLDS = np.geomspace(1.0, 0.003, 30)
ITERATIONS_PER_ROUND = 15


@overload
def unwrap(z: Grid, robust: bool = ...) -> Grid: ...
@overload
def unwrap(z: ArrayLike, robust: bool = ...) -> Array: ...
def unwrap(z: Grid | ArrayLike, robust: bool = False) -> Grid | Array:
    """The phase φ of complex ``z`` without its jumps of 2π, by fitting ∇φ ≈ Δ arg z (section 2.6).

    Least squares spreads the error of each undersampled fringe over the whole grid. ``robust=True``
    fits nearly in ℓ1, which confines it. The free constant is the one that rewraps best and leaves
    the mean nearest zero. A sample that is NaN or zero has no phase, and gives NaN.

    >>> unwrap(np.exp(2j * np.arange(-2.0, 3.0))).round(6) + 0
    array([-4., -2.,  0.,  2.,  4.])
    """
    values, known = as_gappy(z, None, "z")
    if values.dtype.kind != "c":
        raise ValueError("z must be complex; to unwrap an array of angles, pass np.exp(1j * angles)")
    known &= values != 0
    if not known.any():
        raise ValueError("every sample of z is NaN or zero, so there is no phase to unwrap")

    G = Gradient(values.shape)
    wrapped = np.angle(values.astype(np.complex128))
    pairs = np.stack([known & np.roll(known, -1, axis) for axis in range(known.ndim)])
    slopes = pairs * np.angle(np.exp(1j * (G @ wrapped)))
    S = _inverse_root_laplacian(values.shape)
    phase = S @ (S.H @ (G.H @ slopes))  # Poisson's equation, section 2.6.2
    if not known.all():
        phase = solve(
            G, slopes, MOST_ITERATIONS, weight=pairs, preconditioner=S, start=phase, tolerance=TOLERANCE
        ).model
    for threshold in THRESHOLDS if robust else ():
        weight = pairs * (1 + ((G @ phase - slopes) / threshold) ** 2) ** -0.25
        phase = solve(G, slopes, ITERATIONS_PER_ROUND, weight=weight, preconditioner=S, start=phase).model

    phase -= phase[known].mean()
    phase += np.angle(np.exp(1j * (wrapped - phase))[known].sum())
    phase = np.where(known, phase, np.nan).astype(values.real.dtype)
    return z.mesh.holding(phase, "phase", "rad") if isinstance(z, Grid) else phase


def _inverse_root_laplacian(shape: Shape) -> Operator:
    """S with S S* = (∇*∇)⁻¹ on all but the mean. Cosines are the eigenvectors of ∇*∇, edges included."""
    from scipy.fft import dctn, idctn

    waves = np.meshgrid(*(np.pi * np.arange(size) / size for size in shape), indexing="ij", sparse=True)
    eigenvalues = np.asarray(sum(2 - 2 * np.cos(wave) for wave in waves))
    eigenvalues.flat[0] = np.inf
    gain = eigenvalues**-0.5
    return Operator(lambda p: idctn(gain * p, norm="ortho"), lambda m: gain * dctn(m, norm="ortho"), shape, shape)
