"""Filters that change from place to place (sections 8.1.1 and 8.1.3)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, Shape, ShapeLike, as_gappy, as_number, as_shape
from giee.helix.filter import VaryingFilter
from giee.helix.pef import equations, require_room
from giee.operators.base import BuiltIn

if TYPE_CHECKING:
    from scipy.sparse import csr_array

LEAST_DAMPING = 1e-9  # of the data's power: keeps the equations regular when several filters fit equally


class VaryingConvolution(BuiltIn):
    """y[i] = x[i] + Σ a[k, i] x[i − offset[k]], with the filter of the output's place. Terms off the grid are dropped.

    The book's filter on a coarser mesh. Coefficients are interpolated one at a time, so that memory never
    holds a filter for each sample.

    >>> VaryingConvolution(VaryingFilter([1], [[0.0, -1.0]]), (3,)) @ np.ones(3)
    array([1. , 0.5, 0. ])
    """

    def __init__(self, filter: VaryingFilter, shape: ShapeLike) -> None:
        if not isinstance(filter, VaryingFilter):
            raise ValueError(f"VaryingConvolution needs a VaryingFilter, not a {type(filter).__name__}")
        super().__init__(shape)
        require_room(filter.offsets, self.model_shape)
        self._filter, self._is_complex = filter, filter.coefficients.dtype.kind == "c"
        self._blends = list(map(_blend, self.model_shape, filter.coefficients.shape[1:]))

    def _forward(self, model: Array, out: Array) -> None:
        out[...] = model
        for coefficient, inputs, outputs in self._terms():
            out[outputs] += coefficient * model[inputs]

    def _adjoint(self, data: Array, out: Array) -> None:
        out[...] = data
        for coefficient, inputs, outputs in self._terms():
            out[inputs] += coefficient.conj() * data[outputs]

    def _terms(self) -> Iterator[tuple[Array, tuple[slice, ...], tuple[slice, ...]]]:
        for offset, field in zip(self._filter.offsets, self._filter.coefficients, strict=True):
            for blend in self._blends:  # each pass takes the first axis, and leaves it last
                field = (blend @ field.reshape(len(field), -1)).T.reshape(*field.shape[1:], -1)
            first, stop = np.maximum(offset, 0), self.model_shape + np.minimum(offset, 0)
            outputs = tuple(map(slice, first, stop))
            yield field[outputs], tuple(map(slice, first - offset, stop - offset)), outputs


def estimate_varying_pef(
    data: ArrayLike,
    box: ShapeLike,
    nodes: ShapeLike,
    *,
    length: float,
    center: ShapeLike | None = None,
    gap: int = 1,
) -> VaryingFilter:
    """A PEF on a mesh of ``nodes`` that changes slowly: 0 ≈ W A d and 0 ≈ eps ∇a, by sparse factorization.

    The book's time-variable filter, in any dimension. ``box``, ``center`` and ``gap`` are as for ``estimate_pef``.
    NaN is missing, and in a hole the filter is interpolated from those around it. The cost grows as the cube of
    the number of coefficients, so keep the box small.

    Args:
        nodes: how many along each axis. The data's own shape gives a filter for each sample.
        length: eps, as a distance in samples, so that it serves in any units and on any mesh. White data
            of the mean power would be averaged over this distance; weak frequencies and places are over more.

    >>> signal = np.cumprod(np.linspace(1.0, 0.8, 21))
    >>> estimate_varying_pef(signal, (2,), (3,), length=0.001).coefficients.round(3)
    array([[-1. , -0.9, -0.8]])
    """
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    values, known = as_gappy(data, None, "data")
    blank, outputs = equations(known, box, center, gap)
    mesh, lags = as_shape(nodes, "nodes"), blank.lags(values.shape)
    if len(mesh) != values.ndim or np.greater(mesh, values.shape).any():
        raise ValueError(f"nodes {mesh} needs a count for each axis of the data's shape {values.shape}, and no greater")
    length = as_number(length, "length", above=0)

    x = values.ravel().astype(np.result_type(values, np.float64))
    x /= np.linalg.norm(x) / math.sqrt(known.sum()) or 1
    blend = sparse.csr_array(reduce(sparse.kron, map(_blend, values.shape, mesh)))[outputs]
    D = sparse.hstack([sparse.diags_array(x[outputs - lag]) @ blend for lag in lags], format="csr")
    penalty = length**2 * _roughness(values.shape, mesh) + LEAST_DAMPING * sparse.eye_array(math.prod(mesh))
    samples_per_node = values.size / math.prod(mesh)
    normal = D.conj().T @ D + samples_per_node * sparse.kron(sparse.eye_array(len(lags)), penalty)
    coefficients = spsolve(normal.tocsc(), -(D.conj().T @ x[outputs]), permc_spec="MMD_AT_PLUS_A")
    return VaryingFilter(blank.offsets, coefficients.reshape(-1, *mesh).astype(values.dtype))


def _blend(size: int, nodes: int) -> csr_array:
    """Linear interpolation along one axis, from the nodes to the samples."""
    from scipy.sparse import csr_array

    places = np.linspace(0, nodes - 1, size)
    left = places.astype(np.int64)
    columns = np.r_[left, np.minimum(left + 1, nodes - 1)]
    weights = np.r_[1 - (places - left), places - left]
    return csr_array((weights, (np.tile(np.arange(size), 2), columns)), shape=(size, nodes))


def _roughness(shape: Shape, mesh: Shape) -> csr_array:
    """∇*∇ on the mesh, with distances in samples of the grid."""
    from scipy import sparse

    terms = []
    for size, nodes in zip(shape[::-1], mesh[::-1], strict=True):
        slope = sparse.eye_array(nodes - 1, nodes, k=1) - sparse.eye_array(nodes - 1, nodes)
        terms.append(((nodes - 1) / max(size - 1, 1)) ** 2 * (slope.T @ slope))
    return sparse.csr_array(reduce(sparse.kronsum, terms))
