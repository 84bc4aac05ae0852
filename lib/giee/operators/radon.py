"""Radon transforms in the time domain."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from giee import kernels
from giee._checks import Array, as_finite
from giee.grids.grid import Mesh
from giee.operators.base import BuiltIn
from giee.operators.threads import run_in_threads

CURVES = ("parabolic", "linear")


class Radon(BuiltIn):
    """Spread a panel into a gather along curves: d[h, t] = Σ m[p, t − p g(h)] over the moveouts p.

    Traces are interpolated linearly in time. Offsets and moveouts may be irregular and in any order. This is Sacchi's
    time-domain Radon pair.

    Args:
        time: the Mesh of one trace.
        offsets: a list with the offset h of each trace, in a unit of distance. The data are (offsets, time).
        moveouts: a list of p. The model is (moveouts, time). For a parabola, p is the delay at the far offset, in the
            unit of ``time``. For a line it is a slope, in that unit per unit of offset.
        curve: "parabolic", for g = (h / largest |h|)², or "linear", for g = h, whose adjoint is a slant stack.

    >>> Radon(Mesh((5,)), offsets=[0.0, 1.0, 2.0], moveouts=[4.0]) @ np.array([[1.0, 0, 0, 0, 0]])
    array([[1., 0., 0., 0., 0.],
           [0., 1., 0., 0., 0.],
           [0., 0., 0., 0., 1.]])
    """

    def __init__(self, time: Mesh, offsets: ArrayLike, moveouts: ArrayLike, curve: str = "parabolic") -> None:
        if not isinstance(time, Mesh) or len(time.shape) != 1:
            raise ValueError(f"time must be the Mesh of one trace, such as gather[0].mesh, not {time!r}")
        if curve not in CURVES:
            raise ValueError(f"curve must be 'parabolic' or 'linear', not {curve!r}")
        h, p = _as_list(offsets, "offsets"), _as_list(moveouts, "moveouts")
        if curve == "parabolic" and not h.any():
            raise ValueError("offsets are all zero, so there is no far offset at which to measure a parabola")
        (samples,) = time.shape
        super().__init__((p.size, samples), (h.size, samples))
        g = (h / np.abs(h).max()) ** 2 if curve == "parabolic" else h
        delays = np.clip(np.outer(g, p) / time.axes[0].step, -samples - 1, samples + 1)
        # Linear interpolation is symmetric, so the adjoint is the same stack with the opposite shifts.
        self._advances = _split(-delays), _split(delays.T)

    def _forward(self, model: Array, out: Array) -> None:
        _stack(model, *self._advances[0], out)

    def _adjoint(self, data: Array, out: Array) -> None:
        _stack(data, *self._advances[1], out)


def _as_list(values: ArrayLike, what: str) -> Array:
    array = as_finite(values, what)
    if array.ndim != 1 or not array.size or array.dtype.kind == "c":
        raise ValueError(f"{what} must be a list of one or more real numbers, not {array.dtype} of shape {array.shape}")
    return array.astype(np.float64)


def _split(shifts: Array) -> tuple[Array, dict[int, Array]]:
    """Split shifts into whole samples and fractions. The fractions come in both precisions, keyed by item size."""
    whole = np.floor(shifts)
    return whole.astype(np.int64, "C"), {size: (shifts - whole).astype(f"f{size}", "C") for size in (4, 8)}


def _stack(x: Array, shifts: Array, fractions: dict[int, Array], out: Array) -> None:
    late, seconds = fractions[x.real.itemsize], 2.5e-11 * x.nbytes * len(out)
    run_in_threads(lambda rows: kernels.radon.stack(x, shifts[rows], late[rows], out[rows]), len(out), seconds)
