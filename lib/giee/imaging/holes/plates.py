"""Filling a large grid as a membrane or a stiff plate through its known samples, by multigrid."""

import itertools

import numpy as np

from giee._checks import Array, Shape
from giee.operators.derivatives import Laplacian
from giee.solvers.multigrid.bands import Bands, Diagonals, difference_squared
from giee.solvers.multigrid.cycle import solve_level

TOLERANCE = 1e-9


def smoothest(start: Array, known: Array, is_stiff: bool) -> Array:
    """Fill the unknown samples, zero in ``start``, so that ∇² m has the least energy, or ∇ m if not ``is_stiff``."""
    if start.dtype.kind == "c":
        return smoothest(start.real, known, is_stiff) + 1j * smoothest(start.imag, known, is_stiff)
    if known.size in known.shape:
        return _spline(start.ravel(), known.ravel(), is_stiff).reshape(known.shape)
    free, L = ~known, Laplacian(known.shape)
    matrix = _normal_matrix(known.shape, is_stiff)
    matrix.keep(free)
    right_side = free * (-(L @ (L @ start)) if is_stiff else L @ start)
    return start + free * solve_level(matrix, right_side, TOLERANCE)


def _normal_matrix(shape: Shape, is_stiff: bool) -> Bands:
    """Return the matrix of −∇², or of its square if ``is_stiff``. Its entries are small integers."""
    axes = range(len(shape))
    second = [difference_squared(size, 1) for size in shape]
    if not is_stiff:
        return Bands.separable(shape, [(1, {a: second[a]}) for a in axes], np.int16)
    mixed = [(2, {a: second[a], b: second[b]}) for a, b in itertools.combinations(axes, 2)]
    return Bands.separable(shape, [*((1, {a: _squared(second[a])}) for a in axes), *mixed], np.int16)


def _squared(matrix: Diagonals) -> Diagonals:
    square = {step: np.zeros_like(matrix[0]) for step in range(-2, 3)}
    for first, second in itertools.product(matrix, repeat=2):
        square[first + second] += matrix[first] * np.roll(matrix[second], -first)
    return square


def _spline(values: Array, known: Array, is_stiff: bool) -> Array:
    """Fill a 1-D signal in closed form, since a wide gap makes the plate's equations too ill-conditioned to solve.

    Between known samples the second difference c is linear, and beyond the outer ones it is constant.
    """
    from scipy.linalg import solve_banded

    everywhere, knots = np.arange(len(values)), np.flatnonzero(known)
    filled = np.interp(everywhere, knots, values[knots])
    if not is_stiff or len(knots) == 1:
        return filled
    first, last, gaps = knots[0], knots[-1], np.diff(knots).astype(np.float64)
    own, shared = (gaps - 1) * (2 * gaps - 1) / (6 * gaps), (gaps**2 - 1) / (6 * gaps)
    diagonal = 1 + np.r_[first, own] + np.r_[own, len(values) - 1 - last]
    kinks = np.diff(np.diff(values[knots]) / gaps, prepend=0, append=0)
    c = solve_banded((1, 1), [np.r_[0, shared], diagonal, np.r_[shared, 0]], kinks)

    gap = np.cumsum(known[first:last]) - 1
    t, h = everywhere[first:last] - knots[gap], gaps[gap]
    filled[first:last] -= t * (h - t) * (c[gap] * (2 * h - t) + c[gap + 1] * (h + t)) / (6 * h)
    for tail, bend in (filled[: first + 1], c[0]), (filled[last:][::-1], c[-1]):
        rise = np.cumsum(np.arange(len(tail)))
        tail += bend * (rise - rise[-1])
    return filled
