"""Sampling a mesh at scattered points."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from giee import kernels
from giee._checks import Array, Shape, as_floats, require_shape
from giee.grids.grid import Grid, Mesh
from giee.operators.base import BuiltIn
from giee.operators.scratch import summing_into

EDGE = 1e-6  # of a step: a point this near the edge of a mesh is on it


class Picking(BuiltIn):
    """Pick samples by index: d[i] = m[index[i]] with m flattened, or zero where the index is −1."""

    def __init__(self, model_shape: Shape, index: Array) -> None:
        super().__init__(model_shape, index.shape)
        self._index = index.astype(np.int64).ravel()

    def _forward(self, model: Array, out: Array) -> None:
        kernels.sampling.pick(model.ravel(), self._index, out.ravel())

    def _adjoint(self, data: Array, out: Array) -> None:
        with summing_into(out.ravel()) as totals:
            kernels.sampling.add_back(data.ravel(), self._index, totals)


class Binning(Picking):
    """Read the node nearest each point: d[i] = m at that node. The adjoint sums the points in each bin.

    A point outside every bin reads zero and adds nothing. The book's ``bin2``, section 1.1.7.

    Args:
        mesh: the model's Mesh. Its nodes are the centres of the bins.
        points: a row (x, y, …) for each point, in the mesh's units, where x runs along its last axis. For one axis, a
            list will do.

    >>> Binning(Mesh((3,)), [0.1, -0.2, 1.9]).mean([1.0, 3.0, 5.0]).values
    array([ 2., nan,  5.])
    """

    def __init__(self, mesh: Mesh, points: ArrayLike) -> None:
        nodes = np.floor(mesh.locate(points) + 0.5)
        inside = ((nodes >= 0) & (nodes < mesh.shape)).all(axis=1)
        index = np.full(len(nodes), -1)
        index[inside] = np.ravel_multi_index(tuple(nodes[inside].astype(np.int64).T), mesh.shape)
        super().__init__(mesh.shape, index)
        self._mesh = mesh

    def mean(self, data: ArrayLike) -> Grid:
        """Average the data in each bin: B* d / B* 1 (equation 1.15).

        Args:
            data: a value for each point. NaN values are left out.

        Returns:
            A Grid of the means on the mesh, in the data's unit. Empty bins are NaN.
        """
        values = as_floats(data, "data")
        require_shape(values, self.data_shape, "data")
        present = ~np.isnan(values)
        total = self.H @ np.where(present, values, 0)
        count = self.H @ present.astype(values.real.dtype)
        return self._mesh.holding(np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0))


class Interpolation(BuiltIn):
    """Interpolate a mesh linearly at scattered points: d = (1 − f) m[j] + f m[j + 1] for a point at j + f.

    It does so along every axis, so it is bilinear on a map. A point beyond the first or last node reads zero and adds
    nothing. The book's ``lint1`` and ``lint2``, section 1.1.8.

    Args:
        mesh: the model's Mesh.
        points: a row (x, y, …) for each point, in the mesh's units, as for ``Binning``.

    Attributes:
        inside: a mask of the points that lie within the mesh.

    >>> Interpolation(Mesh((3,)), [0.25, 2.0, -0.5]) @ np.array([4.0, 8.0, 6.0])
    array([5., 6., 0.])
    """

    def __init__(self, mesh: Mesh, points: ArrayLike) -> None:
        places, last = mesh.locate(points), np.subtract(mesh.shape, 1)
        super().__init__(mesh.shape, len(places))
        self.inside = ((places >= -EDGE) & (places <= last + EDGE)).all(axis=1)
        places = np.clip(places, 0, last)
        cells = np.minimum(places.astype(np.int64), np.maximum(last - 1, 0))
        corners = np.argwhere(np.ones(np.minimum(mesh.shape, 2), bool))
        fractions = places - cells
        self._weights = np.column_stack([np.where(c, fractions, 1 - fractions).prod(axis=1) for c in corners])
        self._corners = np.ravel_multi_index(tuple(corners.T), mesh.shape)
        self._index = np.where(self.inside, np.ravel_multi_index(tuple(cells.T), mesh.shape), -1)

    def _forward(self, model: Array, out: Array) -> None:
        kernels.sampling.blend(model.ravel(), self._index, self._corners, self._weights, out)

    def _adjoint(self, data: Array, out: Array) -> None:
        with summing_into(out.ravel()) as totals:
            kernels.sampling.spread(data, self._index, self._corners, self._weights, totals)
