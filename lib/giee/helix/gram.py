"""The normal equations of a prediction-error filter."""

import math

import numpy as np

from giee import kernels
from giee._checks import Array
from giee.operators.threads import run_in_threads
from giee.solvers.penalties import normalized

BLOCK = 1 << 16  # samples of the convolution matrix at a time, to stay in the second-level cache
MOST_ENERGY_RATIO = 16  # between columns: beyond it, deriving one from another would lose digits


def gram_matrix(values: Array, outputs: Array, lags: Array) -> Array:
    """Return D*D in double precision, up to a factor, where D[j, k] = x[outputs[j] − lags[k]].

    ``outputs`` and ``lags`` must be in ascending order.
    """
    x = normalized(values.ravel())[0].astype(np.result_type(values, np.float64), copy=False)
    x /= np.abs(x).max() or 1
    strides = [math.prod(values.shape[axis + 1 :]) for axis in range(values.ndim)]
    gram = _by_shifting(x, outputs, lags, strides)
    return _by_columns(x, outputs, lags) if gram is None else gram


def _by_columns(x: Array, outputs: Array, lags: Array) -> Array:
    """Compute D*D directly, from blocks of rows of D."""
    gram = np.zeros((len(lags), len(lags)), x.dtype)
    rows = max(BLOCK // len(lags), 256)
    buffer = np.empty((len(lags), rows), x.dtype)
    for start in range(0, len(outputs), rows):
        block = outputs[start : start + rows]
        kernels.helix.gather(x, block, lags, buffer)
        columns = buffer[:, : len(block)]
        gram += (columns.conj() if x.dtype.kind == "c" else columns) @ columns.T
    return gram


def _by_shifting(x: Array, outputs: Array, lags: Array, strides: list[int]) -> Array | None:
    """Compute D*D with far fewer sums, or return None where that would be slower or less accurate.

    Moving two lags a step along an axis changes their product only by the terms at the edges of the outputs. So
    only the pairs that cannot be moved back are summed in full: about 250 of the 4,560 in a box of 10 × 10.
    """
    is_output = np.zeros(x.size + strides[0], bool)  # the padding serves both ends
    is_output[outputs] = True
    steps, is_derived = [], np.zeros((len(lags), len(lags)), bool)
    for stride in strides:
        has_parent = np.isin(lags - stride, lags)
        if not has_parent.any():
            continue
        entering, leaving = (np.flatnonzero(is_output & ~np.roll(is_output, shift)) for shift in (stride, -stride))
        if 8 * len(entering) > len(outputs):
            continue
        children = np.flatnonzero(has_parent)
        change = _by_columns(x, entering, lags[children]) - _by_columns(x, leaving, lags[children] - stride)
        rows = {k: row for row, k in enumerate(children.tolist())}
        steps.append((rows, children, np.searchsorted(lags, lags[children] - stride), change))
        is_derived[np.ix_(children, children)] = True
    if 8 * np.triu(~is_derived).sum() > is_derived.size:
        return None

    gram = _sum_entries(x, np.flatnonzero(np.diff(is_output, prepend=False)).reshape(-1, 2), lags, ~is_derived)
    for k in range(len(lags)):  # in order, so that a parent's row is complete
        for rows, children, parents, change in steps:
            if k in rows:
                gram[k, children] = gram[parents[rows[k]], parents] + change[rows[k]]
    energies = gram.diagonal().real
    return gram if energies.max() <= MOST_ENERGY_RATIO * energies.min() else None


def _sum_entries(x: Array, runs: Array, lags: Array, wanted: Array) -> Array:
    """Compute the ``wanted`` entries of D*D, each summed in full over the runs of outputs."""
    left, right = _covering_blocks(wanted)
    sums, carried = np.zeros((2, len(left), 2, 4), x.dtype)
    run_in_threads(
        lambda k: kernels.helix.add_products(x, runs, lags[left[k]], lags[right[k]], sums[k], carried[k]),
        len(left),
        seconds=1e-10 * sums.size * np.diff(runs).sum(),
    )
    gram = np.zeros(wanted.shape, x.dtype)
    rows, columns = left[:, :, None], right[:, None]
    gram[columns, rows], gram[rows, columns] = sums.conj(), sums
    return gram


def _covering_blocks(wanted: Array) -> tuple[Array, Array]:
    """Cover each ``wanted`` entry or its transpose with blocks of two rows and four columns, fullest rows first."""
    wanted, left, right = wanted.copy(), [], []
    while wanted.any():
        rows = np.argsort(-wanted.sum(axis=1), kind="stable")[:2]
        columns = np.flatnonzero(wanted[rows].any(axis=0))
        right.append(np.resize(columns, (math.ceil(columns.size / 4), 4)))
        left.append(np.resize(rows, (len(right[-1]), 2)))
        wanted[rows] = wanted[:, rows] = False
    return np.concatenate(left), np.concatenate(right)
