"""Interpolating scattered or incomplete samples onto a full mesh, by regularization or by preconditioning."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, overload

from numpy.typing import ArrayLike

from giee._capacity import require_mesh
from giee._checks import Array, as_count, as_gappy, require_shape
from giee.grids.grid import Grid, Mesh
from giee.helix.filter import HelixFilter
from giee.helix.operators import HelixConvolution, HelixDivision
from giee.imaging.convergence import converged_model
from giee.operators.base import Operator
from giee.operators.convolution import Convolution
from giee.operators.diagonal import Diagonal
from giee.operators.sampling import Interpolation
from giee.solvers.fit import Fit


def inverse_interpolate(
    mesh: Mesh,
    points: ArrayLike,
    values: ArrayLike,
    roughener: ArrayLike | HelixFilter,
    *,
    eps: float,
    precondition: bool = False,
    niter: int | None = None,
    callback: Callable[[Fit], object] | None = None,
) -> Grid:
    """Find the model on a mesh whose linear interpolation fits values at scattered points.

    It fits 0 ≈ L m − d and 0 ≈ eps A m, as do the book's ``invint1`` and ``invint2`` (sections 3.4 and 5.7). NaN values
    and points off the mesh are left out.

    Args:
        mesh: the mesh of the model, of any dimension.
        points: a row (x, y, …) for each point, in the units of the mesh's axes, as for ``Interpolation``.
        values: d, the value at each point.
        roughener: A. It is a HelixFilter or, on a 1-D mesh, coefficients for transient convolution, which pulls the
            model to zero beyond both ends.
        eps: the weight of the roughness, with no unit. A larger one gives a smoother model.
        precondition: solve for p = A m, which needs a HelixFilter. The answer is the same, and its broad features
            converge first.
        niter: stop after this many iterations, rather than at convergence.
        callback: a function that gets the Fit after each iteration, and stops the solver by returning True.

    Returns:
        A Grid on the mesh, in the unit of the values.

    >>> inverse_interpolate(Mesh(4), [1.5], [5.0], [1.0, -1.0], eps=1e-4).values.round(4)
    array([2.5, 5. , 5. , 2.5])
    """
    require_mesh(mesh.shape, 16)  # a solver's four vectors
    L = Interpolation(mesh, points)
    data, present = as_gappy(values, None, "values")
    require_shape(data, L.data_shape, "values")
    if not (present & L.inside).any():
        raise ValueError("there is nothing to fit: every point lies off the mesh or has a NaN value")
    goals: dict[str, Any]
    if isinstance(roughener, HelixFilter) and precondition:
        goals = {"preconditioner": HelixDivision(roughener, mesh.shape)}
    elif isinstance(roughener, HelixFilter):
        goals = {"regularizer": HelixConvolution(roughener, mesh.shape)}
    elif precondition or len(mesh.shape) > 1:
        raise ValueError("to precondition, or on a mesh of several axes, the roughener must be a HelixFilter")
    else:
        goals = {"regularizer": Convolution(roughener, mesh.shape)}
    return mesh.holding(converged_model(L, data, niter, weight=present & L.inside, eps=eps, callback=callback, **goals))


@overload
def preconditioned_fill(
    data: Grid, roughener: HelixFilter, *, divisions: int = ..., eps: float = ..., niter: int | None = ...
) -> Grid: ...
@overload
def preconditioned_fill(
    data: ArrayLike, roughener: HelixFilter, *, divisions: int = ..., eps: float = ..., niter: int | None = ...
) -> Array: ...
def preconditioned_fill(
    data: Grid | ArrayLike, roughener: HelixFilter, *, divisions: int = 1, eps: float = 0.0, niter: int | None = None
) -> Grid | Array:
    """Fill the holes in a grid by a preconditioned fit, whose first iterations already reach across every hole.

    It fits 0 ≈ K A⁻¹ p − m_known and 0 ≈ eps p, where K selects the known samples (equation 5.45): the book's ``mis2``
    with preconditioning. Far from the known values the answer tends to zero, and rows wrap as on any helix.

    Args:
        data: a Grid or array, with NaN where a value is missing.
        roughener: a HelixFilter with as many dimensions as the data.
        divisions: A is the roughener applied this many times. The helix derivative, twice, has the Laplacian's
            spectrum.
        eps: the damping of p, with no unit.
        niter: stop after this many iterations, rather than at convergence.

    Returns:
        The model A⁻¹ p: a Grid for a Grid, and otherwise an array. Unlike ``fill``, it may change the known values,
        which are matched only at convergence with eps = 0.

    >>> from math import nan
    >>> preconditioned_fill([1.0, nan, nan, 4.0], HelixFilter([1], [-1.0]))
    array([1., 2., 3., 4.])
    """
    values, known = as_gappy(data, None, "data")
    if not known.any():
        raise ValueError("every value is missing (NaN), so there is nothing to fill from")
    division = HelixDivision(roughener, values.shape)
    smoother: Operator = division
    for _ in range(as_count(divisions, "divisions", 1) - 1):
        smoother = division @ smoother
    model = converged_model(Diagonal(known), values, niter, preconditioner=smoother, eps=eps)
    return data.with_values(model) if isinstance(data, Grid) else model
