"""Making one map from crossing tracks that disagree about their level."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from giee._capacity import require_mesh
from giee._checks import Shape, as_count, as_floats, as_gappy, as_mask, require_shape
from giee.grids.grid import Grid, Mesh
from giee.helix.derivative import helix_derivative
from giee.helix.filter import HelixFilter
from giee.helix.operators import HelixDivision
from giee.operators.base import Operator, Product
from giee.operators.derivatives import Difference
from giee.operators.diagonal import Diagonal
from giee.operators.reshaping import Padding
from giee.operators.sampling import Interpolation
from giee.solvers.solve import solve

LEAST_MARGIN = 8  # nodes: the reach of the default helix derivative


class TrackDerivative(Product):
    """The operator W d/dt: the difference from each sample to the next, along tracks that are laid end to end.

    Adding a constant to a track does not change the output (section 7.9). A difference counts only if both its samples
    are known and on the same track, and the others are zero. The model and the data are 1-D, of the same length.

    Args:
        track: for each sample, the number of its track.
        known: a mask of the samples that were measured. By default all were.

    Attributes:
        usable: the mask of the differences that count.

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
    roughener: HelixFilter | Literal["helix"] | None = "helix",
    divisions: int = 1,
    eps: float | None = None,
) -> Grid:
    """Fit a map to the slopes along survey tracks, so that an error in each track's level does not show.

    It fits 0 ≈ W d/dt (L h − d) for the map h (section 7.9). NaN values, and points off the mesh, are left out.

    Args:
        mesh: the mesh of the map.
        points: a row (x, y) for each value, in the units of the mesh's axes, in order along each track.
        values: d, the value at each point, in any unit.
        track: for each point, the number of its track.
        niter: the number of iterations.
        roughener: A, which is "helix" for the helix derivative, or a filter such as a PEF. Then h = A⁻¹ p, which
            extends the map into the gaps between tracks. With None, the nodes that no track touches are NaN.
        divisions: divide by A this many times. Twice by the helix derivative suits tracks that are far apart.
        eps: adds the goal 0 ≈ eps p, or with no roughener 0 ≈ eps h. It has no unit.

    Returns:
        A Grid on the mesh, in the unit of the values. Slopes do not determine the map's level, so that is set to make
        its mean at the points equal the data's.

    >>> merge_tracks(Mesh((3,)), [0, 1, 1, 2], [0.0, 1.0, 7.0, 8.0], track=[1, 1, 2, 2]).values.round(6)
    array([3., 4., 5.])
    """
    require_mesh(mesh.shape, 16)  # a solver's four vectors
    L = Interpolation(mesh, points)
    require_shape(as_floats(values, "values"), L.data_shape, "values")
    require_shape(np.asarray(track), L.data_shape, "track")
    data, known = as_gappy(values, None, "values")
    known &= L.inside
    D = TrackDerivative(track, known)
    if not D.usable.any():
        raise ValueError("no track has two known values in a row inside the mesh, so there is no slope to fit")
    data = np.where(known, data, 0)
    if roughener is None:
        # Averaging gets the long wavelengths about right, and those are the slowest to converge.
        level, fold = data[known].mean(), L.H @ known.astype(data.real.dtype)
        empty = fold == 0
        start = (L.H @ (known * (data - level))) / np.where(empty, 1, fold)
        height = solve(L, data, niter, weight=D, start=start, eps=eps).model
    else:
        empty = np.zeros(mesh.shape, bool)
        S = _padded_division(roughener, mesh.shape, as_count(divisions, "divisions", 1))
        height = solve(L, data, niter, weight=D, preconditioner=S, eps=eps).model
    return mesh.holding(np.where(empty, np.nan, height + (data - L @ height)[known].mean()))


def _padded_division(roughener: HelixFilter | str, shape: Shape, divisions: int) -> Operator:
    """Return helix division on a padded mesh. Unpadded, it would tie the first row to zero, and side to side."""
    if not isinstance(roughener, HelixFilter):
        if not (isinstance(roughener, str) and roughener == "helix"):
            raise ValueError(f"roughener must be 'helix', a HelixFilter or None, not {roughener!r}")
        roughener = helix_derivative(ndim=len(shape))
    if roughener.offsets.shape[1] != len(shape):
        raise ValueError(f"a {roughener.offsets.shape[1]}-D roughener does not fit a mesh of shape {shape}")
    margins = [max(size // 10, LEAST_MARGIN) for size in shape]
    padding = Padding(shape, [(margin, margin if axis else 0) for axis, margin in enumerate(margins)])
    S: Operator = padding.H
    for _ in range(divisions):
        S = S @ HelixDivision(roughener, padding.data_shape)
    return S
