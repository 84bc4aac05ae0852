"""Radon transforms in the time domain."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from giee import kernels
from giee._checks import Array, as_finite, as_number
from giee.grids.grid import Mesh
from giee.operators.base import BuiltIn, component_views
from giee.operators.scratch import Scratch
from giee.operators.threads import run_in_threads

CURVES = ("parabolic", "linear", "hyperbolic")
MOST_SINGLE = 4096  # samples from time zero, within which single precision places an arrival to 0.0005 of a sample


class Radon(BuiltIn):
    """Spread a panel into a gather along curves: d[h, t] = Σ m[p, t − p g(h)] over the moveouts p.

    Traces are interpolated linearly in time. Offsets and moveouts may be irregular and in any order. This is Sacchi's
    time-domain Radon pair. Along hyperbolas, m[p, τ] is shared between the samples around t = √(τ² + p² h²), and the
    adjoint is the velocity stack.

    Args:
        time: the Mesh of one trace.
        offsets: a list with the offset h of each trace, in a unit of distance. The data are (offsets, time).
        moveouts: a list of p. The model is (moveouts, time). For a parabola, p is the delay at the far offset, in the
            unit of ``time``. For a line it is a slope, in that unit per unit of offset, and for a hyperbola a
            slowness, 1 / velocity, in the same unit as a slope.
        curve: "parabolic", for g = (h / largest |h|)²; "linear", for g = h, whose adjoint is a slant stack; or
            "hyperbolic", for which the times must increase from zero or later.

    >>> Radon(Mesh((5,)), offsets=[0.0, 1.0, 2.0], moveouts=[4.0]) @ np.array([[1.0, 0, 0, 0, 0]])
    array([[1., 0., 0., 0., 0.],
           [0., 1., 0., 0., 0.],
           [0., 0., 0., 0., 1.]])
    """

    def __init__(self, time: Mesh, offsets: ArrayLike, moveouts: ArrayLike, curve: str = "parabolic") -> None:
        if not isinstance(time, Mesh) or len(time.shape) != 1:
            raise ValueError(f"time must be the Mesh of one trace, such as gather[0].mesh, not {time!r}")
        if curve not in CURVES:
            raise ValueError(f"curve must be 'parabolic', 'linear' or 'hyperbolic', not {curve!r}")
        h, p = _as_list(offsets, "offsets"), _as_list(moveouts, "moveouts")
        if curve == "parabolic" and not h.any():
            raise ValueError("offsets are all zero, so there is no far offset at which to measure a parabola")
        (samples,) = time.shape
        super().__init__((p.size, samples), (h.size, samples))
        self._curves: _Shifts | _Hyperbolas
        if curve == "hyperbolic":
            self._curves = _Hyperbolas(time, h, p)
        else:
            self._curves = _Shifts(time, (h / np.abs(h).max()) ** 2 if curve == "parabolic" else h, p)

    def _forward(self, model: Array, out: Array) -> None:
        self._curves.apply(model, False, out)

    def _adjoint(self, data: Array, out: Array) -> None:
        self._curves.apply(data, True, out)


class _Shifts:
    """Curves that delay a whole trace alike, by p g."""

    def __init__(self, time: Mesh, g: Array, p: Array) -> None:
        delays = np.clip(np.outer(g, p) / time.axes[0].step, -time.shape[0] - 1, time.shape[0] + 1)
        # Linear interpolation is symmetric, so the adjoint is the same stack with the opposite shifts.
        self._advances = _split(-delays), _split(delays.T)

    def apply(self, x: Array, adjoint: bool, out: Array) -> None:
        shifts, fractions = self._advances[adjoint]
        late, seconds = fractions[x.real.itemsize], 2.5e-11 * x.nbytes * len(out)
        run_in_threads(lambda rows: kernels.radon.stack(x, shifts[rows], late[rows], out[rows]), len(out), seconds)


class _Hyperbolas:
    """The curves t² = τ² + p² h², with their tables for data of each item size."""

    def __init__(self, time: Mesh, h: Array, p: Array) -> None:
        (axis,), (samples,) = time.axes, time.shape
        if axis.origin < 0 or axis.step < 0:
            raise ValueError("for hyperbolas, the times must increase from zero or later")
        self._first = axis.origin / axis.step
        end = as_number(self._first + samples, "the last time, in samples,", most=2**30)
        squares = (self._first + np.arange(samples)) ** 2
        delays = np.minimum(np.abs(np.outer(h, p)) / axis.step, 2 * end) ** 2
        self._tables = {
            size: [table.astype(dtype, "C") for table in (squares, delays, delays.T)]
            for size, dtype in [(4, "f4" if end <= MOST_SINGLE else "f8"), (8, "f8")]
        }

    def apply(self, x: Array, adjoint: bool, out: Array) -> None:
        if x.dtype.kind == "c":
            with Scratch(x.shape, x.real.dtype) as given, Scratch(out.shape, x.real.dtype) as result:
                for part in component_views(x):
                    given[...] = part(x)
                    self.apply(given, adjoint, result)
                    part(out)[...] = result
            return
        squares, *both = self._tables[x.itemsize]
        kernel, delays = kernels.velocity_stack.stack if adjoint else kernels.velocity_stack.spray, both[adjoint]
        seconds = 5e-10 * x.size * len(out)
        run_in_threads(lambda rows: kernel(x, squares, delays[rows], self._first, out[rows]), len(out), seconds)


def _as_list(values: ArrayLike, what: str) -> Array:
    array = as_finite(values, what)
    if array.ndim != 1 or not array.size or array.dtype.kind == "c":
        raise ValueError(f"{what} must be a list of one or more real numbers, not {array.dtype} of shape {array.shape}")
    return array.astype(np.float64)


def _split(shifts: Array) -> tuple[Array, dict[int, Array]]:
    """Split shifts into whole samples and fractions. The fractions come in both precisions, keyed by item size."""
    whole = np.floor(shifts)
    return whole.astype(np.int64, "C"), {size: (shifts - whole).astype(f"f{size}", "C") for size in (4, 8)}
