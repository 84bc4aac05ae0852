"""Integrals of a model against a smooth kernel, d(r) = ∫ G(r, x) m(x) dx, held as dense matrices."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, as_finite, as_number
from giee.grids.grid import Mesh
from giee.operators.base import BuiltIn, component_views
from giee.operators.scratch import Scratch

NEWTON = 6.6743e-11  # m³ / (kg s²)
MILLIGAL = 1e-5  # m / s²
METRES = {"m": 1.0, "km": 1000.0}


class _Integral(BuiltIn):
    def __init__(self, kernel: Array) -> None:
        """Take a ``kernel`` whose first axis is the data's, and whose other axes are the model's."""
        super().__init__(kernel.shape[1:], len(kernel))
        self._matrix = kernel.reshape(len(kernel), -1)

    def _forward(self, model: Array, out: Array) -> None:
        _multiply(self._matrix, model.ravel(), out)

    def _adjoint(self, data: Array, out: Array) -> None:
        _multiply(self._matrix.T, data, out.ravel())


def _multiply(matrix: Array, x: Array, out: Array) -> None:
    """Compute out = matrix @ x on real vectors of the matrix's dtype, so that NumPy never converts the matrix."""
    with Scratch(x.shape, matrix.dtype) as vector, Scratch(out.shape, matrix.dtype) as product:
        for part in component_views(x):
            vector[...] = part(x)
            part(out)[...] = np.matmul(matrix, vector, out=product)


class GaussianKernel(_Integral):
    """Average a model with a Gaussian around each point: d[j] = Σ exp(−|r[j] − x|² / width²) m[x] Δx.

    The sum is over the nodes x of a mesh whose cells have the size Δx. This is Sacchi's test problem, whose α is 1 /
    width².

    Args:
        mesh: the model's Mesh.
        points: r, as rows (x, y, …) in the mesh's units, where x runs along its last axis. For one axis, a list will
            do.
        width: the distance at which the Gaussian falls to 1 / e, in the mesh's unit.

    >>> (GaussianKernel(Mesh((99,)), points=[50.0], width=4.0) @ np.ones(99) / np.sqrt(np.pi)).round(9)
    array([4.])
    """

    def __init__(self, mesh: Mesh, points: ArrayLike, width: float) -> None:
        places, width = mesh.locate(points), as_number(width, "width", above=0)
        kernel = np.full(len(places), math.prod(abs(axis.step) for axis in mesh.axes))
        for axis, size, place in zip(mesh.axes, mesh.shape, places.T, strict=True):
            bell = np.exp(-(((np.arange(size) - place[:, None]) * axis.step / width) ** 2))
            kernel = np.einsum("j...,jx->j...x", kernel, bell)
        super().__init__(kernel)


class Gravity(_Integral):
    """Compute the downward pull in mGal of a section's density in kg/m³: g(r) = 2 G ∬ ρ z / ((x − r)² + z²) dx dz.

    Each node is the centre of a uniform cell that is infinitely long across the section. Its integral is exact.

    Args:
        mesh: the density's Mesh, (depth, x). Both axes have the unit "m", or both "km".
        stations: a list of x at depth zero, or rows (x, depth), in the mesh's unit. They may lie above the section or
            within it.

    A slab 100 m thick, of 1000 kg/m³, pulls by 2π G ρ h:

    >>> from giee import Axis
    >>> slab = Mesh((1, 1), [Axis(50, 100, "depth", "m"), Axis(0, 1e8, "x", "m")])
    >>> (Gravity(slab, stations=[0.0]) @ np.array([[1000.0]])).round(3)
    array([4.194])
    """

    def __init__(self, mesh: Mesh, stations: ArrayLike) -> None:
        units = [axis.unit for axis in mesh.axes]
        if len(units) != 2 or units[0] != units[1] or units[0] not in METRES:
            raise ValueError(f"the mesh must have two axes, depth and x, both in 'm' or both in 'km', not in {units}")
        rows = as_finite(stations, "stations")
        places = mesh.locate(np.column_stack([rows, np.zeros_like(rows)]) if rows.ndim == 1 else rows)
        z, x = (
            (np.arange(size + 1) - 0.5 - place[:, None]) * axis.step * METRES[axis.unit]
            for axis, size, place in zip(mesh.axes, mesh.shape, places.T, strict=True)
        )
        corners = _antiderivative(x[:, None, :], z[:, :, None])
        direction = math.copysign(1, mesh.axes[0].step * mesh.axes[1].step)
        super().__init__(direction * 2 * NEWTON / MILLIGAL * np.diff(np.diff(corners, axis=1), axis=2))


def _antiderivative(x: Array, z: Array) -> Array:
    """Return x ln r + z arctan(x / z), whose mixed derivative is z / r². It is continuous through z = 0."""
    r = np.hypot(x, z)
    return x * np.log(np.where(r > 0, r, 1)) + np.abs(z) * np.arctan2(x, np.abs(z))
