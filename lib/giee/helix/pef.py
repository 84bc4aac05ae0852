"""Prediction-error filters."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import MOST_WEIGHT, Array, Shape, ShapeLike, as_count, as_gappy, as_number, as_shape
from giee.helix.filter import HelixFilter
from giee.helix.gram import gram_matrix


def estimate_pef(
    data: ArrayLike,
    box: ShapeLike,
    known: ArrayLike | None = None,
    *,
    center: ShapeLike | None = None,
    gap: int = 1,
    damping: float = 0.0,
) -> HelixFilter:
    """Estimate the prediction-error filter (PEF): the filter whose output on the data has the least energy.

    Only the outputs whose inputs are all on the grid and known count. Where several filters fit equally, the result is
    the smallest. The book's ``find_pef``.

    Args:
        data: the training data, of any dimension.
        box: the filter's size along each axis, in samples.
        known: a mask of the samples to use. By default it is all that are not NaN.
        center: the index of the leading 1 in the box. By default it is 0 on the first axis, and the middle of the
            others.
        gap: how many samples ahead it predicts. Along the last axis no coefficient is nearer to the 1, so the output
            keeps the first ``gap`` samples of a wavelet.
        damping: the power of white noise to add to the data, as a fraction of their power. The filter then does not
            raise frequencies that are weaker than that noise.

    Returns:
        The filter, in the data's precision.

    >>> estimate_pef(0.5 ** np.arange(8), (2,)).coefficients
    array([-0.5])
    """
    values, mask = as_gappy(data, known, "data")
    blank, outputs = training_outputs(mask, box, center, gap)
    gram = gram_matrix(values, outputs, np.append(0, blank.lags(values.shape)))
    gram[np.diag_indices_from(gram)] *= 1 + as_number(damping, "damping", least=0, most=MOST_WEIGHT)
    coefficients = np.linalg.lstsq(gram[1:, 1:], -gram[1:, 0], rcond=_noise_floor(values))[0]
    return HelixFilter(blank.offsets, coefficients.astype(values.dtype))


def training_outputs(known: Array, box: ShapeLike, center: ShapeLike | None, gap: int) -> tuple[HelixFilter, Array]:
    """Return a PEF of zeros, and the flat indices of the outputs that can train it. Refuse too few of them."""
    sizes = as_shape(box, "box")
    if len(sizes) != known.ndim:
        raise ValueError(f"box {sizes} needs one size for each axis of the data's shape {known.shape}")
    blank = blank_pef(sizes, center, gap)
    outputs, count = np.flatnonzero(blank.outputs(known)), len(blank.offsets)
    if len(outputs) < count:
        has_room = blank.outputs(np.ones_like(known)).sum() >= count
        cause = "too much of the data is missing" if has_room else f"shape {known.shape} is too small"
        raise ValueError(
            f"too few equations for a PEF in box {sizes}: {len(outputs)} for {count} "
            f"coefficients, because {cause}. Use a smaller box."
        )
    return blank, outputs


def blank_pef(box: Shape, center: ShapeLike | None = None, gap: int = 1) -> HelixFilter:
    """Return a filter with a zero at each place in the box that follows the 1. The book's ``createhelix``."""
    one = np.atleast_1d(np.asarray((0, *(size // 2 for size in box[1:])) if center is None else center))
    if one.shape != (len(box),) or one.dtype.kind not in "iu" or (one < 0).any() or (one >= box).any():
        raise ValueError(f"center {center!r} is not an index into box {box}")
    offsets = np.argwhere(np.ones(box, bool))[np.ravel_multi_index(tuple(one), box) + 1 :] - one
    offsets = offsets[offsets[:, :-1].any(axis=1) | (offsets[:, -1] >= as_count(gap, "gap", 1))]
    if not len(offsets):
        after = "the leading 1" if gap == 1 else f"a gap of {gap}"
        raise ValueError(f"box {box} leaves no room for a coefficient after {after}")
    return HelixFilter(offsets, np.zeros(len(offsets)))


def require_room(offsets: Array, shape: Shape) -> None:
    """Refuse a grid on which the filter has no output with all of its inputs."""
    if offsets.shape[1] != len(shape):
        raise ValueError(f"a {offsets.shape[1]}-D filter does not fit a grid of shape {shape}")
    span = offsets.max(axis=0, initial=0) - offsets.min(axis=0, initial=0) + 1
    if (span > shape).any():
        raise ValueError(f"shape {shape} is too small for the filter, which spans {tuple(span.tolist())}")


def _noise_floor(values: Array) -> float:
    """Return the fraction of the Gram matrix's largest eigenvalue below which the others are only roundoff."""
    return max(float(np.finfo(values.dtype).eps) ** 2, 16 * float(np.finfo(np.float64).eps))
