"""Phase unwrapping."""

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, as_gappy, require_shape
from giee.imaging.poisson import inverse_root_laplacian
from giee.io.grid import Grid
from giee.operators.base import Operator
from giee.operators.derivatives import Gradient
from giee.solvers.solve import solve

TOLERANCE = 1e-7
MOST_ITERATIONS = 2000
# The robust fit. The last two set only how fast it converges.
ROBUST_ITERATIONS = 300
SHRINKAGE = 2.0  # radians
RELAXATION = 1.7


@overload
def unwrap(z: Grid, robust: bool = ..., *, weight: ArrayLike | None = ...) -> Grid: ...
@overload
def unwrap(z: ArrayLike, robust: bool = ..., *, weight: ArrayLike | None = ...) -> Array: ...
def unwrap(z: Grid | ArrayLike, robust: bool = False, *, weight: ArrayLike | None = None) -> Grid | Array:
    """The phase φ of complex ``z`` without its jumps of 2π, by fitting ∇φ ≈ Δ arg z (section 2.6).

    Least squares spreads the error of each undersampled fringe over the whole grid. ``robust=True``
    fits in ℓ1, which confines it to cuts, and gives a φ that differs from arg z by whole cycles only.
    The free constant is the one that rewraps best and leaves the mean nearest zero. A sample that is
    NaN or zero has no phase, and gives NaN.

    Plain least squares is solved by cosine transforms (equation 2.92). ``weight`` says how far each
    sample is trusted, in any unit, and each difference gets the smaller weight of its two samples
    (equation 2.93). A sample of weight zero has no say, and its phase is made up from the others.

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
    trust = known.astype(np.float64) if weight is None else _as_trust(weight, known)
    pairs = np.stack([np.minimum(trust, np.roll(trust, -1, axis)) for axis in range(trust.ndim)])
    slopes = (pairs > 0) * np.angle(np.exp(1j * (G @ wrapped)))
    S = inverse_root_laplacian(values.shape)
    phase = S @ (S.H @ (G.H @ slopes))  # Poisson's equation, section 2.6.2
    if (trust != 1).any():
        phase = solve(
            G, slopes, MOST_ITERATIONS, weight=pairs, preconditioner=S, start=phase, tolerance=TOLERANCE
        ).model
    if robust:
        phase = _in_whole_cycles(_least_absolute(G, S, slopes, pairs, phase), wrapped, trust > 0)

    phase -= phase[known].mean()
    phase += np.angle(np.sum(trust * np.exp(1j * (wrapped - phase))))
    phase = np.where(known, phase, np.nan).astype(values.real.dtype)
    return z.mesh.holding(phase, "phase", "rad") if isinstance(z, Grid) else phase


def _least_absolute(G: Operator, S: Operator, slopes: Array, pairs: Array, phase: Array) -> Array:
    """The φ of least Σ pairs |∇φ − slopes|, by the alternating direction method of multipliers.

    It alternates Poisson's equation for the slopes plus their jumps with a shrinkage that finds the jumps.
    """
    limit = SHRINKAGE * pairs / (np.median(pairs[pairs > 0]) if pairs.any() else 1)
    jumps, multipliers = np.where(pairs > 0, 0, G @ phase), np.zeros_like(slopes)
    for _ in range(ROBUST_ITERATIONS):
        phase = S @ (S.H @ (G.H @ (slopes + jumps - multipliers)))
        misfit = RELAXATION * (G @ phase - slopes) + (1 - RELAXATION) * jumps + multipliers
        multipliers = np.clip(misfit, -limit, limit)
        jumps = misfit - multipliers
    return phase


def _in_whole_cycles(phase: Array, wrapped: Array, trusted: Array) -> Array:
    """Where two cuts are equally short, an ℓ1 fit may split the jump between them. Rounding it picks one.

    Each island of trusted samples has a free constant, which is taken out first.
    """
    from scipy.ndimage import label, sum_labels

    islands, count = label(trusted)
    turns = np.exp(1j * (wrapped - phase))
    east, north = (sum_labels(part, islands, np.arange(count + 1)) for part in (turns.real, turns.imag))
    constants = np.arctan2(north, east)
    constants[0] = constants[islands[trusted]].mean()  # the samples that have no say go along
    phase = phase + constants[islands]
    return phase + trusted * np.angle(np.exp(1j * (wrapped - phase)))


def _as_trust(weight: ArrayLike, known: Array) -> Array:
    """The weights as parts of the largest, and zero where there is no phase."""
    require_shape(np.asarray(weight), known.shape, "weight")
    trust, _ = as_gappy(weight, known, "weight")
    if trust.dtype.kind == "c" or (trust < 0).any():
        raise ValueError("weight must be real and not negative")
    if not trust.any():
        raise ValueError("weight is zero wherever z has a phase, so there is nothing to fit")
    return trust.astype(np.float64) / trust.max()
