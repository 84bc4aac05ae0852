"""Normal moveout."""

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import as_finite, as_number
from giee.io.grid import Mesh
from giee.operators.sampling import Picking


class MoveoutSpray(Picking):
    """Spray a zero-offset trace into a gather: d[x, t] = m[τ] at the τ nearest √(t² − x²/v²).

    ``time`` is the trace's mesh. The adjoint corrects the moveout and stacks. The book's
    ``imospray``, section 1.1.14.

    >>> MoveoutSpray(Mesh((6,)), offsets=[0.0, 3.0], velocity=1.0) @ np.array([0, 0, 0, 0, 1.0, 0])
    array([[0., 0., 0., 0., 1., 0.],
           [0., 0., 0., 0., 0., 1.]])
    """

    def __init__(self, time: Mesh, offsets: ArrayLike, velocity: float) -> None:
        distances = as_finite(offsets, "offsets").astype(np.float64)
        if len(time.shape) != 1 or distances.ndim != 1:
            raise ValueError(f"time and offsets must have one axis, not shapes {time.shape} and {distances.shape}")
        squared = time.coordinates(0) ** 2 - (distances[:, None] / as_number(velocity, "velocity", above=0)) ** 2
        nearest = np.floor(time.locate(np.sqrt(np.abs(squared)).ravel()) + 0.5).reshape(squared.shape)
        arrives = (squared >= 0) & (nearest >= 0) & (nearest < time.shape[0])
        super().__init__(time.shape, np.where(arrives, nearest, -1))
