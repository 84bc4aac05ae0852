"""One map from crossing tracks that disagree about their level."""

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import as_floats, as_gappy, as_mask, require_shape
from giee.helix.filter import HelixFilter
from giee.helix.operators import HelixDivision
from giee.io.grid import Grid, Mesh
from giee.operators.base import Product
from giee.operators.derivatives import Difference
from giee.operators.diagonal import Diagonal
from giee.operators.sampling import Interpolation
from giee.solvers.solve import solve


class TrackDerivative(Product):
    """W d/dt: the step from each sample to the next, on tracks laid end to end. It is blind to a track's level.

    ``track`` numbers each sample's track. A step counts if both its samples are on one track and ``known``;
    ``usable`` is the mask of those steps, and the others are zero. Section 7.9.

    >>> TrackDerivative([1, 1, 2, 2]) @ np.array([0.0, 1.0, 50.0, 52.0])
    array([1., 0., 2., 0.])
    """

    def __init__(self, track: ArrayLike, known: ArrayLike | None = None) -> None:
        names = np.asarray(track)
        if names.ndim != 1 or not names.size:
            raise ValueError(f"track must have a number for each sample, on one axis, not shape {names.shape}")
        good = np.ones(names.shape, bool) if known is None else as_mask(known, names.shape, "known")
        self.usable = np.append((names[1:] == names[:-1]) & good[1:] & good[:-1], False)
        super().__init__(Diagonal(self.usable), Difference(names.shape))


def merge_tracks(
    mesh: Mesh,
    points: ArrayLike,
    values: ArrayLike,
    track: ArrayLike,
    niter: int = 50,
    *,
    roughener: HelixFilter | None = None,
    eps: float | None = None,
) -> Grid:
    """Fit 0 ≈ W d/dt (L h − d): the map h whose slopes along the tracks are those of the data. Section 7.9.

    ``points`` has a row (x, y) for each of the ``values``, in order along each ``track``. NaN values, and
    points off the mesh, are left out. Slopes cannot tell the map's level, so that is set to the data's mean.

    Args:
        roughener: A, such as ``helix_derivative()`` or a PEF. Then h = A⁻¹ p, which carries the map into the
            gaps between tracks. With none, only the nodes beside a track are fitted.
        eps: adds the goal 0 ≈ eps p.

    >>> merge_tracks(Mesh((3,)), [0, 1, 1, 2], [0.0, 1.0, 7.0, 8.0], track=[1, 1, 2, 2]).values.round(6)
    array([3., 4., 5.])
    """
    L = Interpolation(mesh, points)
    require_shape(as_floats(values, "values"), L.data_shape, "values")
    require_shape(np.asarray(track), L.data_shape, "track")
    data, known = as_gappy(values, None, "values")
    known &= L.inside
    D = TrackDerivative(track, known)
    if not D.usable.any():
        raise ValueError("no track has two known values in a row inside the mesh, so there is no slope to fit")
    S = None if roughener is None else HelixDivision(roughener, mesh.shape)
    height = solve(L, data, niter, weight=D, preconditioner=S, eps=eps).model
    return mesh.holding(height + (data - L @ height)[known].mean())
