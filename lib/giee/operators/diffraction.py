"""Zero-offset modelling in a constant velocity."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from giee import kernels
from giee._checks import Array, as_finite, as_number
from giee.grids.grid import Mesh
from giee.operators.base import BuiltIn
from giee.operators.threads import run_in_threads


class Diffraction(BuiltIn):
    """Copy each point (x₀, τ) of an image onto its hyperbola t² = τ² + (x − x₀)²/v², at the receivers x.

    The data are (receivers, t), on the image's times. The adjoint migrates. With a ``model_penalty``, ``solve`` inverts
    it from few receivers: the H of section 6.4.

    Args:
        mesh: the image's Mesh, (x₀, τ). Its times must increase from zero or later.
        receivers: a list of positions x, in the unit of the mesh's first axis.
        velocity: v, in the unit of the mesh's first axis per unit of its second.

    >>> Diffraction(Mesh((1, 7)), receivers=[3.0], velocity=1.0) @ np.array([[0, 0, 0, 0, 1.0, 0, 0]])
    array([[0., 0., 0., 0., 0., 1., 0.]])
    """

    def __init__(self, mesh: Mesh, receivers: ArrayLike, velocity: float) -> None:
        places = as_finite(receivers, "receivers").astype(np.float64)
        if len(mesh.shape) != 2 or places.ndim != 1:
            raise ValueError(f"the mesh needs two axes and the receivers one, not {mesh.shape} and {places.shape}")
        time = mesh.axes[1]
        if time.origin < 0 or time.step < 0:
            raise ValueError("the mesh's times must increase from zero or later")
        super().__init__(mesh.shape, (places.size, mesh.shape[1]))
        self._delays = (places[:, None] - mesh.coordinates(0)) / (as_number(velocity, "velocity", above=0) * time.step)
        self._delays_by_x = self._delays.T.copy()
        self._first = time.origin / time.step

    def _forward(self, model: Array, out: Array) -> None:
        out[...] = 0
        run_in_threads(
            lambda rows: kernels.diffraction.diffract(model, self._delays[rows], self._first, out[rows], False),
            len(out),
            seconds=2e-9 * model.size * len(out),
        )

    def _adjoint(self, data: Array, out: Array) -> None:
        out[...] = 0
        run_in_threads(
            lambda rows: kernels.diffraction.diffract(out[rows], self._delays_by_x[rows], self._first, data, True),
            len(out),
            seconds=2e-9 * data.size * len(out),
        )
