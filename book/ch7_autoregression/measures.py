"""What the claims measure. NaN is left out."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def rms(values: ArrayLike) -> float:
    return float(np.sqrt(np.nanmean(np.square(values))))


def correlation(first: ArrayLike, second: ArrayLike) -> float:
    pairs = np.stack([np.ravel(first), np.ravel(second)])
    return float(np.corrcoef(pairs[:, ~np.isnan(pairs).any(axis=0)])[0, 1])


def inward(gapped: ArrayLike) -> NDArray:
    """The distance from each sample to the nearest known one."""
    from scipy.ndimage import distance_transform_edt

    return np.asarray(distance_transform_edt(np.isnan(gapped)))
