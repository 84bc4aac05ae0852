"""Normal moveout."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from giee import kernels
from giee._checks import Array, as_finite, as_number
from giee.grids.grid import Mesh
from giee.operators.base import BuiltIn, Operator
from giee.operators.reshaping import Spray
from giee.operators.sampling import EDGE, Picking
from giee.operators.scratch import summing_into


class MoveoutSpray(BuiltIn):
    """Spray a zero-offset trace into a gather: d[x, t] = m[τ], where t² = τ² + x²/v(τ)².

    The adjoint corrects the moveout and stacks. The book's ``imospray``, section 1.1.14.

    Args:
        time: the Mesh of one trace.
        offsets: a list with the offset x of each trace, in a unit of distance. The data are (offsets, time).
        velocity: v, in the offsets' unit per unit of ``time``: one number, or the RMS velocity at each time τ.
        interpolation: "nearest" gives each t the nearest τ, and where hyperbolas cross, the latest. "linear" shares
            each m[τ] between the two samples around its t, which keeps a pulse's area and not its height.
        stretch: mute where t / τ is above this, such as 1.5. By default nothing is muted.

    >>> MoveoutSpray(Mesh((6,)), offsets=[0.0, 3.0], velocity=1.0) @ np.array([0, 0, 0, 0, 1.0, 0])
    array([[0., 0., 0., 0., 1., 0.],
           [0., 0., 0., 0., 0., 1.]])
    """

    def __init__(
        self,
        time: Mesh,
        offsets: ArrayLike,
        velocity: ArrayLike,
        *,
        interpolation: str = "nearest",
        stretch: float | None = None,
    ) -> None:
        curves = _Hyperbolas(time, offsets, velocity, interpolation, stretch)
        super().__init__(time.shape, curves.shape)
        self._spray: Operator
        if interpolation == "nearest":
            self._spray = Picking(time.shape, curves.zero_offset_samples())
        else:
            self._spray = _Resampling(curves.arrivals()).H @ Spray(time.shape, curves.shape[0], 0)

    def _forward(self, model: Array, out: Array) -> None:
        self._spray._apply(model, False, out)

    def _adjoint(self, data: Array, out: Array) -> None:
        self._spray._apply(data, True, out)


class NormalMoveout(BuiltIn):
    """Correct a gather's moveout: move d[x, t] to the time τ for which t² = τ² + x²/v(τ)².

    The sum of the corrected traces is the stack, which is the adjoint of ``MoveoutSpray``. The adjoint of the book's
    ``hypotenusei``, section 1.1.14.

    Args:
        time: the Mesh of one trace.
        offsets: a list with the offset x of each trace, in a unit of distance. The model and the data are (offsets,
            time).
        velocity: v, in the offsets' unit per unit of ``time``: one number, or the RMS velocity at each time τ.
        interpolation: "nearest" adds each sample in at the nearest τ, so a stretched pulse has gaps. "linear" reads the
            trace at the t of each τ, as processing systems do, which leaves no gaps and keeps a pulse's height.
        stretch: mute, to zero, where t / τ is above this, such as 1.5. By default nothing is muted.

    >>> NormalMoveout(Mesh((6,)), offsets=[0.0, 3.0], velocity=1.0) @ np.eye(6)[4:]
    array([[0., 0., 0., 0., 1., 0.],
           [0., 0., 0., 0., 1., 0.]])
    """

    def __init__(
        self,
        time: Mesh,
        offsets: ArrayLike,
        velocity: ArrayLike,
        *,
        interpolation: str = "nearest",
        stretch: float | None = None,
    ) -> None:
        curves = _Hyperbolas(time, offsets, velocity, interpolation, stretch)
        super().__init__(curves.shape)
        self._correction: Operator
        if interpolation == "nearest":
            samples, trace_starts = curves.zero_offset_samples(), time.shape[0] * np.arange(curves.shape[0])[:, None]
            self._correction = Picking(curves.shape, np.where(samples < 0, -1, trace_starts + samples)).H
        else:
            self._correction = _Resampling(curves.arrivals())

    def _forward(self, model: Array, out: Array) -> None:
        self._correction._apply(model, False, out)

    def _adjoint(self, data: Array, out: Array) -> None:
        self._correction._apply(data, True, out)


class _Hyperbolas:
    """The checked arguments of a moveout operator, and its curves t² = τ² + x²/v(τ)², from τ to t and back."""

    def __init__(
        self, time: Mesh, offsets: ArrayLike, velocity: ArrayLike, interpolation: str, stretch: float | None
    ) -> None:
        distances, speeds = as_finite(offsets, "offsets").astype(np.float64), as_finite(velocity, "velocity")
        if len(time.shape) != 1 or distances.ndim != 1:
            raise ValueError(f"time and offsets must have one axis, not shapes {time.shape} and {distances.shape}")
        if speeds.shape not in ((), time.shape):
            raise ValueError(f"velocity must be a number or one for each of {time.shape[0]} times, not {speeds.shape}")
        if speeds.dtype.kind == "c" or speeds.min() <= 0:
            raise ValueError(f"velocity must be real and greater than 0, not {speeds.min()}")
        if not isinstance(interpolation, str) or interpolation not in ("nearest", "linear"):
            raise ValueError(f"interpolation must be 'nearest' or 'linear', not {interpolation!r}")
        self.shape = distances.size, time.shape[0]
        self._time, self._times = time, time.coordinates(0)
        self._stretch = None if stretch is None else as_number(stretch, "stretch", above=1)
        self._squared_delays = (distances[:, None] / speeds) ** 2

    def arrivals(self) -> Array:
        """Return the fractional index of t for each offset and τ, or −1 where τ is negative or muted."""
        arrivals = np.sqrt(self._times**2 + self._squared_delays)
        places = self._locate(arrivals)
        is_positive = self._times >= -EDGE * abs(self._time.axes[0].step)
        return np.where(is_positive & self._is_unmuted(arrivals, self._times), places, -1)

    def zero_offset_samples(self) -> Array:
        """Return the index of τ for each offset and t, or −1 where τ is not on the trace or is muted."""
        delays = self._squared_delays
        squared = self._times**2 - (delays if delays.shape[1] == 1 else np.array([*map(self._on_arrival, delays)]))
        vertical = np.sqrt(np.abs(squared))
        nearest = np.floor(self._locate(vertical) + 0.5)
        arrives = (squared >= 0) & (nearest >= 0) & (nearest < self.shape[1])
        return np.where(arrives & self._is_unmuted(self._times, vertical), nearest, -1)

    def _on_arrival(self, squared_delays: Array) -> Array:
        """Resample one trace's x²/v² from τ to t. Where several τ arrive at one t, the latest counts."""
        order = np.argsort(self._times)
        delays = squared_delays[order]
        arrivals, wanted = self._times[order].clip(0) ** 2 + delays, self._times**2
        earliest_from_here = np.minimum.accumulate(arrivals[::-1])[::-1]
        before = (np.searchsorted(earliest_from_here, wanted, "right") - 1).clip(0, len(order) - 2)
        rise, gone = np.diff(arrivals)[before], wanted - arrivals[before]
        share = np.divide(gone, rise, out=(gone >= 0).astype(float), where=rise > 0).clip(0, 1)
        return np.where(wanted < arrivals.min(), delays[0], delays[before] + share * np.diff(delays)[before])

    def _locate(self, times: Array) -> Array:
        return self._time.locate(times.ravel()).reshape(self.shape)

    def _is_unmuted(self, arrivals: Array, vertical: Array) -> Array | bool:
        return self._stretch is None or np.abs(arrivals) <= self._stretch * np.abs(vertical)


class _Resampling(BuiltIn):
    """Read each trace at its own fractional indices, by linear interpolation. Beyond its ends it reads zero."""

    def __init__(self, places: Array) -> None:
        super().__init__(places.shape)
        traces, samples = places.shape
        inside, places = (places >= -EDGE) & (places <= samples - 1 + EDGE), places.clip(0, samples - 1)
        early = np.minimum(places.astype(np.int64), max(samples - 2, 0))
        late_share = (places - early).ravel()
        self._index = np.where(inside, early + samples * np.arange(traces)[:, None], -1).ravel()
        self._corners, self._weights = np.arange(min(samples, 2)), np.column_stack([1 - late_share, late_share])

    def _forward(self, model: Array, out: Array) -> None:
        kernels.sampling.blend(model.ravel(), self._index, self._corners, self._weights, out.ravel())

    def _adjoint(self, data: Array, out: Array) -> None:
        with summing_into(out.ravel()) as totals:
            kernels.sampling.spread(data.ravel(), self._index, self._corners, self._weights, totals)
