"""How the misfit of a migration changes with its background velocity (De Roeck, section 4.9)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import as_finite, in_precision
from giee.grids.grid import Grid
from giee.operators.born import Born
from giee.operators.convolution import Convolution
from giee.solvers.direct.factorize import factorize
from giee.solvers.penalties import normalized


@dataclass(frozen=True, eq=False)
class VelocityGradient:
    """The result of ``velocity_gradient``.

    Attributes:
        misfit: J, in the square of the data's unit.
        gradient: the derivative of J with respect to each node's velocity, on the velocity's mesh.
        reflectivity: the migrated image r, on the Born operator's ``mesh``.
    """

    misfit: float
    gradient: Grid
    reflectivity: Grid


def velocity_gradient(
    born: Born, data: ArrayLike, *, eps: float, regularizer: Any = None, pulse: ArrayLike = (1.0,)
) -> VelocityGradient:
    """Compute the gradient of a least-squares migration's misfit with respect to its background velocity c.

    The misfit is J(c) = ‖F(c) r(c) − d‖², where r(c) fits 0 ≈ F(c) r − d and 0 ≈ eps A r (De Roeck's equation 8). F is
    ``born`` followed by causal convolution with the ``pulse``.

    With e = F r − d, and s fitted to e as r is to d, dJ = 2 (e − F s)* dF r − 2 e* dF s. This is equation 22,
    transposed so that two solutions with one QR factor give the whole gradient. dF includes the changes in both times
    and amplitudes.

    Args:
        born: the Born operator in the velocity c.
        data: d, real, of shape (shots, receivers, samples).
        eps: the weight of the regularizer, in the data's unit over that of A r. It must give the goals full rank,
            because truncating the rank instead would make J discontinuous.
        regularizer: A, an operator or matrix on the reflectivity. By default it is the identity.
        pulse: the source's real wavelet from time zero, at the data's time step. By default it is a spike.

    Returns:
        A ``VelocityGradient``, with the ``misfit``, its ``gradient`` and the ``reflectivity``.

    Raises:
        ValueError: if eps is too small to give full rank.

    >>> import giee
    >>> def survey(velocity):
    ...     return Born(Grid(np.full((9, 6), velocity)), [(0, 0), (4, 0)], [(2, 0), (6, 0), (8, 0)], giee.Mesh(40))
    >>> point = np.zeros((9, 6))
    >>> point[4, 4] = 1
    >>> slower, faster = (velocity_gradient(survey(c), survey(0.4) @ point, eps=0.01) for c in (0.398, 0.402))
    >>> bool(slower.gradient.values.sum() < 0 < faster.gradient.values.sum())
    True
    """
    if not isinstance(born, Born):
        raise ValueError(f"born must be a Born operator, not {born!r}: give the source's pulse as pulse=")
    given = as_finite(data, "data")
    if np.iscomplexobj(given) or np.iscomplexobj(pulse):
        raise ValueError("the data and the pulse must be real")
    C = Convolution(pulse, born.data_shape, "causal")
    factors = factorize(C @ born, "qr", regularizer=regularizer, eps=eps)
    if factors.rank < factors.columns.size:
        raise ValueError(
            f"the misfit has no gradient, because {factors.columns.size - factors.rank} pivots are null: raise eps"
        )
    scaled, unit = normalized(given.astype(np.float64))
    fit = factors.solve(scaled)
    refit = factors.solve(fit.residual)  # its residual is F s − e
    gradient = -2 * born._velocity_gradient([(fit.model, C.H @ refit.residual), (refit.model, C.H @ fit.residual)])
    gradient = in_precision(gradient, given.dtype, "the gradient", unit * unit)
    return VelocityGradient(
        float(in_precision(np.sum(fit.residual**2), np.float64, "the misfit", unit * unit)),
        born._medium.mesh.holding(gradient, "gradient of the misfit"),
        born.mesh.holding(in_precision(fit.model, given.dtype, "the reflectivity", unit), "reflectivity"),
    )
