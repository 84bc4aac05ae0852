"""Least squares by sparse factorization, for operators that combine near neighbours.

A roughener in a wide hole is so ill-conditioned that iteration takes thousands of steps, and yet
its matrix on the missing samples is sparse enough to factor.
"""

from __future__ import annotations

import itertools
import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from giee._checks import Array
from giee.operators.base import Operator

if TYPE_CHECKING:
    from scipy.sparse import csc_array

MOST_NONZEROS = 3e7  # in the operators' matrices
MOST_OPERATIONS = 1e10  # estimated for nested dissection


class Stencil(NamedTuple):
    """An operator whose output at i depends only on the inputs at i and at each i − offset."""

    operator: Operator
    offsets: Array


def can_factor(stencils: list[Stencil], known: Array) -> bool:
    """Whether ``solve_stencils`` will be modest in time and memory."""
    from scipy import ndimage

    unknowns = int((~known).sum())
    if unknowns * sum(len(stencil.offsets) + 1 for stencil in stencils) > MOST_NONZEROS:
        return False
    width = max(int(np.ptp(np.vstack([s.offsets, [0] * known.ndim]), axis=0).max()) for s in stencils)
    # Missing samples within a stencil's width of each other are one problem.
    groups = ndimage.label(ndimage.maximum_filter(~known, max(width, 1)))[0]
    sizes = np.bincount(groups[~known]).astype(np.float64)
    separators = np.minimum(sizes, width * sizes ** (1 - 1 / known.ndim))
    return bool(np.sum(separators**3) <= MOST_OPERATIONS)


def solve_stencils(stencils: list[Stencil], start: Array, known: Array) -> Array:
    """Change the unknown samples of ``start`` so that the stencils' outputs have the least energy."""
    from scipy.sparse import vstack
    from scipy.sparse.linalg import splu

    unknown = np.flatnonzero(~known)
    matrices = [_matrix(stencil, unknown) for stencil in stencils]
    matrix = vstack(matrices, format="csc")
    normal = (matrix.conj().T @ matrix).tocsc()
    model = start.astype(np.result_type(start, normal.dtype))
    factors = splu(
        normal.astype(model.dtype),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    for _ in range(2):  # the second pass recovers the digits that the normal equations lose
        gradient = sum(stencil.operator.H @ (stencil.operator @ model) for stencil in stencils)
        model.ravel()[unknown] -= factors.solve(np.ravel(gradient)[unknown])
    return model


def _matrix(stencil: Stencil, unknown: Array) -> csc_array:
    """The operator's columns for the unknown samples, read off its responses to combs of impulses."""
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
