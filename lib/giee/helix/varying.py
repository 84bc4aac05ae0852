"""Filters that change from place to place (sections 8.1.1 and 8.1.3)."""

from __future__ import annotations

import math
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from giee import kernels
from giee._checks import MOST_WEIGHT, Array, Shape, ShapeLike, as_gappy, as_number, as_shape
from giee.helix.filter import VaryingFilter
from giee.helix.pef import require_room, training_outputs
from giee.operators.base import BuiltIn
from giee.operators.scratch import Scratch, double_dtype
from giee.solvers.penalties import normalized

if TYPE_CHECKING:
    from scipy.sparse import csr_array

LEAST_DAMPING = 1e-9  # of the data's power: keeps the equations regular when several filters fit equally


class VaryingConvolution(BuiltIn):
    """Convolve with a filter that varies with the output's position: y[i] = x[i] + Σ a[k, i] x[i − offset[k]].

    Terms off the grid are dropped. This is the book's filter on a coarser mesh. Coefficients are interpolated as they
    are used, so that memory never holds a filter for each sample.

    Args:
        filter: the filter a, whose first and last nodes are placed on the grid's edges.
        shape: the shape of the model and the data.

    >>> VaryingConvolution(VaryingFilter([1], [[0.0, -1.0]]), (3,)) @ np.ones(3)
    array([1. , 0.5, 0. ])
    """

    def __init__(self, filter: VaryingFilter, shape: ShapeLike) -> None:
        from scipy.sparse import csr_array, kron

        if not isinstance(filter, VaryingFilter):
            raise ValueError(f"VaryingConvolution needs a VaryingFilter, not a {type(filter).__name__}")
        super().__init__(shape)
        require_room(filter.offsets, self.model_shape)
        self._is_complex = filter.coefficients.dtype.kind == "c"
        count, *mesh, nodes = filter.coefficients.shape
        *leading, samples = self.model_shape
        self._fields = filter.coefficients.reshape(count, math.prod(mesh), nodes).astype(
            double_dtype(filter.coefficients)
        )
        across = csr_array(reduce(kron, map(_interpolation_matrix, leading, mesh), csr_array([[1.0]])))
        fractions, left = np.modf(np.linspace(0, nodes - 1, samples))
        starts, indices, left = (index.astype(np.int64) for index in (across.indptr, across.indices, left))
        self._blends = starts, indices, across.data, left, fractions
        numbers = np.arange(math.prod(leading)).reshape(*leading, 1)
        self._places = []
        for offset in filter.offsets:
            first, stop = np.maximum(offset[:-1], 0), self.model_shape[:-1] + np.minimum(offset[:-1], 0)
            up = sum(int(step) * math.prod(leading[axis + 1 :]) for axis, step in enumerate(offset[:-1]))
            self._places.append((numbers[tuple(map(slice, first, stop))].ravel(), up, int(offset[-1])))

    def _forward(self, model: Array, out: Array) -> None:
        self._convolve(model, False, out)

    def _adjoint(self, data: Array, out: Array) -> None:
        self._convolve(data, True, out)

    def _convolve(self, x: Array, adjoint: bool, out: Array) -> None:
        out[...] = x
        x, out = x.reshape(-1, x.shape[-1]), out.reshape(-1, x.shape[-1])
        with Scratch((self._fields.shape[-1] + 1,), self._fields.dtype) as line:
            for field, place in zip(self._fields, self._places, strict=True):
                kernels.varying.add_tap(x, field, self._blends, place, line, adjoint, out)


def estimate_varying_pef(
    data: ArrayLike,
    box: ShapeLike,
    nodes: ShapeLike,
    *,
    length: float,
    center: ShapeLike | None = None,
    gap: int = 1,
) -> VaryingFilter:
    """Estimate a PEF that varies slowly with position: 0 ≈ W A d and 0 ≈ eps ∇a, by sparse factorization.

    This is the book's time-variable filter, in any dimension. The cost grows as the cube of the number of coefficients,
    so keep the box small.

    Args:
        data: the training data. NaN is missing, and in a hole the filter is interpolated from those around it.
        box: the filter's size along each axis, in samples.
        nodes: how many filters there are along each axis. The data's own shape gives a filter for each sample.
        length: eps, as a distance in samples, so that it means the same in any units and on any mesh. White data of the
            mean power would be averaged over this distance. Weaker frequencies and places are averaged over more.
        center: the index of the leading 1 in the box, as for ``estimate_pef``.
        gap: how many samples ahead it predicts, as for ``estimate_pef``.

    Returns:
        The filter, in the data's precision.

    >>> signal = np.cumprod(np.linspace(1.0, 0.8, 21))
    >>> estimate_varying_pef(signal, (2,), (3,), length=0.001).coefficients.round(3)
    array([[-1. , -0.9, -0.8]])
    """
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    values, known = as_gappy(data, None, "data")
    blank, outputs = training_outputs(known, box, center, gap)
    mesh, lags = as_shape(nodes, "nodes"), blank.lags(values.shape)
    if len(mesh) != values.ndim or np.greater(mesh, values.shape).any():
        raise ValueError(f"nodes {mesh} needs a count for each axis of the data's shape {values.shape}, and no greater")
    length = as_number(length, "length", above=0, most=MOST_WEIGHT)

    x, _ = normalized(values.ravel().astype(np.result_type(values, np.float64)))
    x /= np.linalg.norm(x) / math.sqrt(known.sum()) or 1
    blend = sparse.csr_array(reduce(sparse.kron, map(_interpolation_matrix, values.shape, mesh)))[outputs]
    D = sparse.hstack([sparse.diags_array(x[outputs - lag]) @ blend for lag in lags], format="csr")
    penalty = length**2 * _roughness(values.shape, mesh) + LEAST_DAMPING * sparse.eye_array(math.prod(mesh))
    samples_per_node = values.size / math.prod(mesh)
    normal = D.conj().T @ D + samples_per_node * sparse.kron(sparse.eye_array(len(lags)), penalty)
    coefficients = spsolve(normal.tocsc(), -(D.conj().T @ x[outputs]), permc_spec="MMD_AT_PLUS_A")
    return VaryingFilter(blank.offsets, coefficients.reshape(-1, *mesh).astype(values.dtype))


def _interpolation_matrix(size: int, nodes: int) -> csr_array:
    """Return the matrix of linear interpolation along one axis, from the nodes to the samples."""
    from scipy.sparse import csr_array

    places = np.linspace(0, nodes - 1, size)
    left = places.astype(np.int64)
    columns = np.r_[left, np.minimum(left + 1, nodes - 1)]
    weights = np.r_[1 - (places - left), places - left]
    return csr_array((weights, (np.tile(np.arange(size), 2), columns)), shape=(size, nodes))


def _roughness(shape: Shape, mesh: Shape) -> csr_array:
    """Return ∇*∇ on the mesh, with distances in samples of the grid."""
    from scipy import sparse

    terms = []
    for size, nodes in zip(shape[::-1], mesh[::-1], strict=True):
        slope = sparse.eye_array(nodes - 1, nodes, k=1) - sparse.eye_array(nodes - 1, nodes)
        terms.append(((nodes - 1) / max(size - 1, 1)) ** 2 * (slope.T @ slope))
    return sparse.csr_array(reduce(sparse.kronsum, terms))
