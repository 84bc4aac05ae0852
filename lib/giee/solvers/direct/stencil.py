"""Least squares by sparse factorization, for operators that combine near neighbours.

A roughener in a wide hole is so ill-conditioned that iteration takes thousands of steps, and yet
its matrix on the missing samples is sparse enough to factor.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from giee._checks import Array
from giee.operators.base import Operator

if TYPE_CHECKING:
    from scipy.sparse import csc_array

MOST_NONZEROS = 3e7  # in the operators' matrices
MOST_OPERATIONS = 1e10  # estimated for nested dissection
MOST_BAND = 1.5e8  # numbers in a band, which is factored as dense
MOST_PASSES = 30
TOLERANCE = 1e-7  # stop when a correction is this fraction of the first
CHEAP_BAND = 4e7
BAND_PER_INPUT = 20  # a band wider than this, for each input of the stencils, is too sparse to factor as dense


class Stencil(NamedTuple):
    """An operator whose output at i depends only on the inputs at i and at each i − offset."""

    operator: Operator
    offsets: Array


def can_factor(stencils: list[Stencil], known: Array) -> bool:
    """Tell whether ``solve_stencils`` will take a modest amount of time and memory."""
    unknowns = int((~known).sum())
    if unknowns * sum(len(stencil.offsets) + 1 for stencil in stencils) > MOST_NONZEROS:
        return False
    if _band_axis(stencils, known) is not None:
        return True
    width = int(_spans(stencils, known.ndim).max())
    groups = label_holes(~known, width)
    sizes = np.bincount(groups[~known]).astype(np.float64)
    separators = np.minimum(sizes, width * sizes ** (1 - 1 / known.ndim))
    return bool(np.sum(separators**3) <= MOST_OPERATIONS)


def is_cheap(stencils: list[Stencil], known: Array) -> bool:
    """Tell whether ``solve_stencils`` will also be cheaper than a hundred or so iterations."""
    is_wide = _band_axis(stencils, known) is not None and min(_bands(stencils, known)) * (~known).sum() > CHEAP_BAND
    return not is_wide and can_factor(stencils, known)


def label_holes(missing: Array, width: int) -> Array:
    """Label each missing sample with its hole's number from 1 up, and the rest 0. Holes within ``width`` are merged."""
    from scipy import ndimage

    return missing * ndimage.label(ndimage.maximum_filter(missing, max(width, 1)), np.ones([3] * missing.ndim))[0]


def solve_stencils(stencils: list[Stencil], start: Array, known: Array) -> Array:
    """Change the unknown samples of ``start`` so that the stencils' outputs have the least energy."""
    from scipy.sparse import vstack

    unknown, axis = np.flatnonzero(~known), _band_axis(stencils, known)
    if axis is not None:
        unknown = unknown[np.argsort(np.unravel_index(unknown, known.shape)[axis], kind="stable")]
    matrix = vstack([_matrix(stencil, unknown) for stencil in stencils], format="csc")
    model = start.astype(np.result_type(start, matrix.dtype))
    normal = (matrix.conj().T @ matrix).tocsc().astype(model.dtype, copy=False)
    inverse = (axis is not None and _banded_inverse(normal)) or _sparse_inverse(normal)
    sizes: list[float] = []
    for _ in range(MOST_PASSES):  # the later passes recover the digits that the normal equations lose
        gradient = sum(stencil.operator.H @ (stencil.operator @ model) for stencil in stencils)
        correction = inverse(np.ravel(gradient)[unknown])
        sizes.append(float(np.abs(correction).max(initial=0)))
        if len(sizes) > 2 and sizes[-1] >= sizes[-2]:
            break
        model.ravel()[unknown] -= correction
        if sizes[-1] <= TOLERANCE * sizes[0]:
            break
    return model


def _band_axis(stencils: list[Stencil], known: Array) -> int | None:
    """Return the axis along which to number the unknowns so that the normal equations form a narrow band, or None."""
    bands = _bands(stencils, known)
    widest = min(MOST_BAND / (~known).sum(), BAND_PER_INPUT * sum(len(s.offsets) + 1 for s in stencils))
    return int(np.argmin(bands)) if min(bands) <= widest else None


def _bands(stencils: list[Stencil], known: Array) -> list[int]:
    """Return the bandwidth of the normal equations for each axis along which the unknowns could be numbered."""
    bands = []
    for axis, span in enumerate(_spans(stencils, known.ndim)):
        in_each_slice = np.moveaxis(~known, axis, 0).reshape(known.shape[axis], -1).sum(axis=1)
        bands.append(int(np.convolve(in_each_slice, np.ones(span + 1, np.int64)).max()))
    return bands


def _spans(stencils: list[Stencil], ndim: int) -> Array:
    return np.max([np.ptp(np.vstack([s.offsets, [0] * ndim]), axis=0) for s in stencils], axis=0)


def _banded_inverse(normal: csc_array) -> Callable[[Array], Array] | None:
    """Factor by banded Cholesky, and return a function that solves.

    Return None if the wrap of a helix has made the band too wide, or roundoff has made the matrix indefinite.
    """
    from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded
    from scipy.sparse import tril

    lower = tril(normal, format="coo")
    below = lower.row - lower.col
    shape = int(below.max(initial=0)) + 1, normal.shape[0]
    if math.prod(shape) > MOST_BAND:
        return None
    band = np.zeros(shape, normal.dtype, order="F")
    band[below, lower.col] = lower.data
    try:
        factor = cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)
    except LinAlgError:
        return None
    return lambda gradient: cho_solve_banded((factor, True), gradient, check_finite=False)


def _sparse_inverse(normal: csc_array) -> Callable[[Array], Array]:
    from scipy.sparse.linalg import splu

    return splu(normal, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve


def _matrix(stencil: Stencil, unknown: Array) -> csc_array:
    """Return the operator's columns for the unknown samples, from its responses to periodic trains of impulses."""
    from scipy.sparse import csc_array

    shape = stencil.operator.model_shape
    size = math.prod(shape)
    strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    lags = np.unique(np.append(stencil.offsets @ strides, 0))
    # Impulses a multiple of this period apart have responses that never overlap.
    period = next(p for p in itertools.count(len(lags)) if len(np.unique(lags % p)) == len(lags))
    rows, columns, entries = [], [], []
    phases = unknown % period
    for phase in np.unique(phases):
        members = np.flatnonzero(phases == phase)
        comb = np.zeros(size)
        comb[unknown[members]] = 1
        response = (stencil.operator @ comb.reshape(shape)).ravel()
        reached = unknown[members, None] + lags
        on_grid = (reached >= 0) & (reached < size)
        rows.append(reached[on_grid])
        columns.append(np.broadcast_to(members[:, None], reached.shape)[on_grid])
        entries.append(response[rows[-1]])
    matrix = csc_array(
        (np.concatenate(entries), (np.concatenate(rows), np.concatenate(columns))), shape=(size, len(unknown))
    )
    matrix.eliminate_zeros()
    return matrix
