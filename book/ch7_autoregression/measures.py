"""What the claims measure. NaN is left out."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from giee import HelixFilter


def rms(values: ArrayLike) -> float:
    return float(np.sqrt(np.nanmean(np.square(values))))


def correlation(first: ArrayLike, second: ArrayLike) -> float:
    pairs = np.stack([np.ravel(first), np.ravel(second)])
    return float(np.corrcoef(pairs[:, ~np.isnan(pairs).any(axis=0)])[0, 1])


def inward(gapped: ArrayLike) -> NDArray:
    """The distance from each sample to the nearest known one."""
    from scipy.ndimage import distance_transform_edt

    return np.asarray(distance_transform_edt(np.isnan(gapped)))


def delayed(values: ArrayLike, offset: ArrayLike) -> NDArray:
    """x[i − offset], which is NaN where that is off the grid. Unlike a helix, it cannot wrap."""
    x, steps = np.asarray(values, np.float64), np.ravel(offset)
    padded = np.pad(x, [(max(step, 0), max(-step, 0)) for step in steps], constant_values=np.nan)
    return padded[tuple(slice(max(-step, 0), max(-step, 0) + size) for step, size in zip(steps, x.shape, strict=True))]


def filtered(values: ArrayLike, pef: HelixFilter, direction: int = 1) -> NDArray:
    """A x, as a plain sum of delayed copies. A ``direction`` of −1 gives the adjoint."""
    output = np.array(values, np.float64)
    for offset, coefficient in zip(pef.offsets, pef.coefficients, strict=True):
        output += coefficient * delayed(values, direction * offset)
    return output


def agree(first: ArrayLike, second: ArrayLike, tolerance: float = 1e-3) -> bool:
    """Whether they differ by less than this part of the second, where both are known."""
    return rms(np.subtract(first, second)) < tolerance * rms(second)


def is_prediction_error(error: ArrayLike, data: ArrayLike, pef: HelixFilter, damping: float = 0) -> None:
    """The error is A d, and but for the damping it is orthogonal to each of the filter's inputs (equation 7.23)."""
    assert agree(error, filtered(data, pef)), "the prediction error is not the filter's output"
    used = ~np.isnan(error)
    r = np.asarray(error, np.float64)[used]
    for offset, coefficient in zip(pef.offsets, pef.coefficients, strict=True):
        x = delayed(data, offset)[used]
        slope = (r @ x + damping * coefficient * (x @ x)) / np.sqrt((r @ r) * (x @ x))
        assert abs(slope) < 1e-3, f"another coefficient at {offset} would predict better"


def has_least_energy(filled: ArrayLike, gapped: ArrayLike, pef: HelixFilter) -> None:
    """The known data are kept, and A* A d is zero in the holes, as far as the filter fits on the grid."""
    assert agree(filled, gapped, 1e-6), "known data have changed"
    gradient, hole = filtered(filtered(filled, pef), pef, -1), np.isnan(gapped)
    assert rms(gradient[hole]) < 0.01 * rms(gradient[~hole]), "another fill would have less prediction error"
