"""A preconditioner for smooth surfaces, whose iteration count hardly grows with the mesh."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from giee._checks import Array
from giee.operators.base import BuiltIn

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Pyramid(BuiltIn):
    """A map as a sum of cubic B-splines on ever coarser meshes, each scaled by its own stiffness.

    The model is all the levels' coefficients, finest first. A spline that is ``width`` cells wide has
    the stiffness ``roughness(width)``, plus that of the data under it, of which ``density`` has the
    amount at each node. So the equations are as well scaled where data are dense as where there are none.
    """

    def __init__(self, density: Array, roughness: Callable[[int], float]) -> None:
        self._refiners: list[tuple[csr_array, csr_array]] = []
        self._scales = [(density + roughness(1)) ** -0.5]
        while max(density.shape) > 3:
            down, across = (_subdivision(size) for size in density.shape)
            density = (across.T @ (down.T @ density).T).T
            self._refiners.append((down, across))
            # A spline's square has about a quarter of its volume.
            self._scales.append((density / 4 + roughness(2 ** len(self._refiners))) ** -0.5)
        self._edges = np.cumsum([scale.size for scale in self._scales])
        super().__init__(int(self._edges[-1]), self._scales[0].shape)

    def _forward(self, model: Array, out: Array) -> None:
        levels = [scale * part for scale, part in zip(self._scales, self._split(model), strict=True)]
        total = levels.pop()
        for down, across in reversed(self._refiners):
            total = levels.pop() + down @ (across @ total.T).T
        out[...] = total

    def _adjoint(self, data: Array, out: Array) -> None:
        for level, (scale, part) in enumerate(zip(self._scales, self._split(out), strict=True)):
            if level:
                down, across = self._refiners[level - 1]
                data = (across.T @ (down.T @ data).T).T
            np.multiply(scale, data, out=part)

    def _split(self, model: Array) -> list[Array]:
        parts = np.split(model, self._edges[:-1])
        return [part.reshape(scale.shape) for part, scale in zip(parts, self._scales, strict=True)]


def _subdivision(size: int) -> csr_array:
    """From the nodes of a mesh twice as coarse to these ``size``. It keeps straight lines straight, ends included."""
    from scipy.sparse import coo_array, eye_array

    if size <= 3:
        return eye_array(size, format="csr")
    fine = np.arange(size)
    left, last = fine // 2, size // 2
    weights = np.where(fine[:, None] % 2, [0, 0.5, 0.5], [0.125, 0.75, 0.125])
    weights[(fine == 0) | (fine == 2 * last)] = 0, 1, 0
    columns = np.clip(left[:, None] + [-1, 0, 1], 0, last)
    return coo_array((weights.ravel(), (np.repeat(fine, 3), columns.ravel())), shape=(size, last + 1)).tocsr()
