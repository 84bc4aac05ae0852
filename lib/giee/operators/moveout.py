"""Normal moveout."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, as_finite, as_number
from giee.grids.grid import Mesh
from giee.operators.base import BuiltIn
from giee.operators.sampling import Picking


class MoveoutSpray(Picking):
    """Spray a zero-offset trace into a gather: d[x, t] = m[τ] at the τ nearest √(t² − x²/v²).

    The adjoint corrects the moveout and stacks. The book's ``imospray``, section 1.1.14.

    Args:
        time: the Mesh of one trace.
        offsets: a list with the offset x of each trace, in a unit of distance. The data are (offsets, time).
        velocity: v, in the offsets' unit per unit of ``time``.

    >>> MoveoutSpray(Mesh((6,)), offsets=[0.0, 3.0], velocity=1.0) @ np.array([0, 0, 0, 0, 1.0, 0])
    array([[0., 0., 0., 0., 1., 0.],
           [0., 0., 0., 0., 0., 1.]])
    """

    def __init__(self, time: Mesh, offsets: ArrayLike, velocity: float) -> None:
        super().__init__(time.shape, _zero_offset_samples(time, offsets, velocity))


class NormalMoveout(BuiltIn):
    """Correct a gather's moveout: each sample d[x, t] is added in at the τ nearest √(t² − x²/v²).

    The sum of the corrected traces is the stack, which is the adjoint of ``MoveoutSpray``. Samples are moved and never
    repeated, so a stretched pulse has gaps. The adjoint of the book's ``hypotenusei``, section 1.1.14.

    Args:
        time: the Mesh of one trace.
        offsets: a list with the offset x of each trace, in a unit of distance. The model and the data are (offsets,
            time).
        velocity: v, in the offsets' unit per unit of ``time``.

    >>> NormalMoveout(Mesh((6,)), offsets=[0.0, 3.0], velocity=1.0) @ np.eye(6)[4:]
    array([[0., 0., 0., 0., 1., 0.],
           [0., 0., 0., 0., 1., 0.]])
    """

    def __init__(self, time: Mesh, offsets: ArrayLike, velocity: float) -> None:
        samples = _zero_offset_samples(time, offsets, velocity)
        super().__init__(samples.shape)
        trace_starts = time.shape[0] * np.arange(len(samples))[:, None]
        self._inverse_moveout = Picking(samples.shape, np.where(samples < 0, -1, trace_starts + samples))

    def _forward(self, model: Array, out: Array) -> None:
        self._inverse_moveout._adjoint(model, out)

    def _adjoint(self, data: Array, out: Array) -> None:
        self._inverse_moveout._forward(data, out)


def _zero_offset_samples(time: Mesh, offsets: ArrayLike, velocity: float) -> Array:
    """Return the index of τ for each offset and time, or −1 where τ is not on the trace."""
    distances = as_finite(offsets, "offsets").astype(np.float64)
    if len(time.shape) != 1 or distances.ndim != 1:
        raise ValueError(f"time and offsets must have one axis, not shapes {time.shape} and {distances.shape}")
    squared = time.coordinates(0) ** 2 - (distances[:, None] / as_number(velocity, "velocity", above=0)) ** 2
    nearest = np.floor(time.locate(np.sqrt(np.abs(squared)).ravel()) + 0.5).reshape(squared.shape)
    arrives = (squared >= 0) & (nearest >= 0) & (nearest < time.shape[0])
    return np.where(arrives, nearest, -1)
