"""The roughness that ``grid`` penalizes: the energy of a thin plate under tension, whose stiffness may vary."""

from __future__ import annotations

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from giee._checks import Array, Shape
from giee.solvers.multigrid.bands import Bands, Offset

# Lengths, in units of the spacing of the data.
CURVATURE_WINDOW = 1.0
STRIKE_WINDOW = 5.0
TREND_WINDOW = 8.0  # a slope that is wider than this is a regional trend, and sets no strike
STIFFEST = 10.0  # where the pilot is flat, in units of the stiffness at a typical point
STRIKE_GAIN = 0.75
MOST_ANISOTROPY = 4.0  # the ratio of the lengths of correlation along and across the strike

Stencil = dict[Offset, float]
YY: Stencil = {(-1, 0): 1, (0, 0): -2, (1, 0): 1}
XX: Stencil = {(0, -1): 1, (0, 0): -2, (0, 1): 1}
XY: Stencil = {(-1, -1): 0.25, (-1, 1): -0.25, (1, -1): -0.25, (1, 1): 0.25}
Y: Stencil = {(-1, 0): -0.5, (1, 0): 0.5}
X: Stencil = {(0, -1): -0.5, (0, 1): 0.5}
# A centred difference is blind to a zigzag, so the squared terms use these, between nodes.
Y_EDGE: Stencil = {(0, 0): -1, (1, 0): 1}
X_EDGE: Stencil = {(0, 0): -1, (0, 1): 1}
XY_CELL: Stencil = {(0, 0): 1, (0, 1): -1, (1, 0): -1, (1, 1): 1}


class Plate(NamedTuple):
    """The energy Σ bending (tr(K H K H) + ∇m · K ∇m / tension²), where H is the Hessian of the map m.

    K is the identity for an isotropic plate, and otherwise is larger along the strike. Lengths are in cells of unit
    area, whose ``sides`` are (height, width). The differences stay inside the mesh, so a plane has no bending.
    """

    shape: Shape
    sides: Array
    bending: Array | float
    tension: float
    k_yy: Array | float = 1.0
    k_xx: Array | float = 1.0
    k_xy: Array | float = 0.0

    def bands(self) -> Bands:
        """Return the energy's matrix."""
        a, c, b = self.k_yy / self.sides[0] ** 2, self.k_xx / self.sides[1] ** 2, self.k_xy
        bending, stretching = (
            np.broadcast_to(self.bending, self.shape),
            np.broadcast_to(self.bending / self.tension**2, self.shape),
        )
        is_oblique = bool(np.any(b))
        reach = 3 if is_oblique else 2
        matrix = Bands(self.shape, [(y, x) for y in range(3) for x in range(-2, 3) if y + abs(x) <= reach])
        _add_product(matrix, bending * a * a, YY, YY)
        _add_product(matrix, bending * c * c, XX, XX)
        for weight, stencil in (
            (2 * bending * (a * c + b * b), XY_CELL),
            (stretching * a, Y_EDGE),
            (stretching * c, X_EDGE),
        ):
            _add_product(matrix, _mean_over(stencil, weight), stencil, stencil)
        if is_oblique:
            _add_product(matrix, 2 * bending * b * b, XX, YY)
            _add_product(matrix, 4 * bending * a * b, YY, XY)
            _add_product(matrix, 4 * bending * c * b, XX, XY)
            _add_product(matrix, 2 * stretching * b, X, Y)
        return matrix


def relative_stiffness(pilot: Array, sides: Array, spacing: float, nodes: tuple[Array, ...]) -> Array:
    """Return a factor on the bending at each node: less where the ``pilot`` map is more curved than at most points.

    ``nodes`` are the indices of the nodes nearest to the points.
    """
    if min(pilot.shape) < 3:
        return np.ones(pilot.shape)
    yy, xx, xy = (_differences(pilot, stencil) for stencil in (YY, XX, XY))
    energy = (yy / sides[0] ** 2) ** 2 + (xx / sides[1] ** 2) ** 2 + 2 * xy**2
    energy = blur(np.pad(energy, 1, "edge"), CURVATURE_WINDOW * spacing / sides)
    energy /= np.median(energy[nodes]) + 1e-12 / spacing**4
    return STIFFEST / (1 + (STIFFEST - 1) * energy)


def strike_tensor(pilot: Array, sides: Array, spacing: float) -> tuple[Array, Array, Array]:
    """Return K_yy, K_xx and K_xy at each node. K has determinant 1, and follows the contours of the ``pilot`` map."""
    y, x = (g - blur(g, TREND_WINDOW * spacing / sides) for g in np.gradient(pilot, *sides))
    total, cosine, sine = (blur(p, STRIKE_WINDOW * spacing / sides) for p in (y * y + x * x, y * y - x * x, 2 * x * y))
    length = np.hypot(cosine, sine) + 1e-300
    coherence = np.minimum(length / (total + 1e-12 / spacing**2), 0.999)
    stretch = np.minimum(STRIKE_GAIN * np.arctanh(coherence), math.log(MOST_ANISOTROPY))
    mean, swing = np.cosh(stretch), np.sinh(stretch) / length
    return mean - swing * cosine, mean + swing * cosine, -swing * sine


def blur(field: Array, widths: Array) -> Array:
    """Smooth with two boxes along each axis, which have about the standard deviations ``widths``."""
    from scipy.ndimage import uniform_filter

    sizes = [
        min(2 * round(math.sqrt(6 * w * w + 1) / 2 - 0.5) + 1, 2 * n + 1)
        for w, n in zip(widths, field.shape, strict=True)
    ]
    return uniform_filter(uniform_filter(field, sizes), sizes)


def _shifted(field: Array, offset: Offset, stencil: Stencil) -> Array:
    """Return the view of ``field`` at this offset from each node where the whole ``stencil`` fits."""
    spans = zip(offset, zip(*stencil, strict=True), field.shape, strict=True)
    return field[tuple(slice(step - min(steps), max(size + step - max(steps), 0)) for step, steps, size in spans)]


def _differences(field: Array, stencil: Stencil) -> Array:
    """Apply a stencil at the nodes that are not on the edge."""
    return reduce(np.add, (weight * _shifted(field, offset, XY) for offset, weight in stencil.items()))


def _mean_over(stencil: Stencil, field: Array) -> Array:
    mean = np.zeros(field.shape)
    for offset in stencil:
        _shifted(mean, (0, 0), stencil)[...] += _shifted(field, offset, stencil) / len(stencil)
    return mean


def _add_product(matrix: Bands, weights: Array, left: Stencil, right: Stencil) -> None:
    """Add the matrix of Σ weights (left m) (right m), over the nodes where both stencils fit."""
    both = left | right
    inner = _shifted(weights, (0, 0), both)
    if not inner.size:
        return
    shares: dict[tuple[Offset, Offset], float] = {}
    for p, u in left.items():
        for q, v in right.items():
            pair = min(p, q), max(p, q)
            shares[pair] = shares.get(pair, 0) + u * v * (1 if p == q else 0.5)
    for (p, q), share in shares.items():
        _shifted(matrix[q[0] - p[0], q[1] - p[1]], p, both)[...] += share * inner
