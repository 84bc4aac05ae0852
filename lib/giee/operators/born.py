"""Single scattering in a smooth background (De Roeck, section 2.1)."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from giee import kernels
from giee._checks import Array, as_count, as_number
from giee.grids.grid import Grid, Mesh
from giee.operators.base import BuiltIn, component_views
from giee.operators.eikonal import Medium, Wavefront
from giee.operators.scratch import Scratch
from giee.operators.threads import run_in_threads

if TYPE_CHECKING:
    from scipy.sparse import csc_array


class Born(BuiltIn):
    """Model seismic traces by single scattering (the Born approximation). The adjoint is Kirchhoff migration.

    d(S, R, t) = −2 Σ ν(y)² r(y) A(y; S) A(R; y) δ(t − τ(y; S) − τ(R; y)) Δx Δz, which is De Roeck's B, equation 3. The
    model is the reflectivity r = δν / ν on (x, z), where ν = 1 / velocity, and the data are (shots, receivers,
    samples). τ is as from ``traveltimes``, the amplitude is A(x; y) = 1 / (√(8π ν(x)) |x − y|^spreading), and δ is
    shared linearly between two samples.

    ``Convolution(pulse, B.data_shape, "causal") @ B`` adds the source's pulse on the fly, and ``Stored(B)`` is the
    sparse matrix. B itself keeps 8 bytes for each node and each distinct position of a source or receiver.

    Args:
        velocity: a Grid on (x, z) that covers all the sources and receivers, in its axes' unit per unit of ``time``.
        sources: a row (x, z) for each shot, in the unit of the velocity's axes.
        receivers: their (x, z), in the same unit. The shape is (shots, receivers, 2), or (receivers, 2) if they are the
            same for every shot.
        time: the Mesh of one trace, with time counted from the shot.
        window: two slices that pick the reflectivity's ``mesh`` out of the velocity's. By default it is all.
        spreading: the exponent of geometrical spreading, from 0 to 2. It is 0.5 for the cylindrical waves of two
            dimensions, and 1 for spherical ones.

    Attributes:
        mesh: the Mesh of the reflectivity.

    >>> B = Born(Grid(np.ones((7, 5))), sources=[(0, 0)], receivers=[(6, 0)], time=Mesh(12))
    >>> point = np.zeros(B.model_shape)
    >>> point[3, 4] = 1
    >>> int(np.abs(B @ point).argmax())
    10
    """

    def __init__(
        self,
        velocity: Grid,
        sources: ArrayLike,
        receivers: ArrayLike,
        time: Mesh,
        *,
        window: tuple[slice, slice] = (slice(None), slice(None)),
        spreading: float = 0.5,
    ) -> None:
        self._medium = medium = Medium(velocity)
        if not isinstance(time, Mesh) or len(time.shape) != 1 or time.axes[0].step < 0:
            raise ValueError(f"time must be a Mesh with one increasing axis, not {time!r}")
        if not isinstance(window, tuple) or [type(part) for part in window] != [slice, slice]:
            raise ValueError(f"window must be two slices, such as np.s_[:, 20:], not {window!r}")
        if not medium.slowness[window].size:
            raise ValueError(f"the window {window!r} holds none of the velocity's {velocity.shape} nodes")
        self.mesh, self._window, self._step = velocity[window].mesh, window, time.axes[0].step
        self._stations, pairs = _stations(medium, sources, receivers)
        super().__init__(self.mesh.shape, (*pairs.shape[:2], *time.shape))
        self._tabulate(pairs.reshape(-1, 2), time, as_number(spreading, "spreading", least=0, most=2))

    def _tabulate(self, pairs: Array, time: Mesh, spreading: float) -> None:
        """Compute the tables that ``kernels.born`` describes, and the gains of each node and trace."""
        (samples,), start = time.shape, time.axes[0].origin / self._step - 1
        start = max(start, -samples - 1)  # avoids overflow: a record that ends before the shot is all zero anyway
        too_late = start + samples + 2
        if (longest := max(too_late, samples + 1)) > 2**22:
            raise ValueError(f"the record ends {too_late:.3g} samples after the shot: time must count from the shot")
        bits = 30 - math.ceil(math.log2(longest))
        nodes = math.prod(self.model_shape)
        slabs = math.ceil(nodes / kernels.born.SLAB)
        times = np.full((len(self._stations), slabs * kernels.born.SLAB), round(too_late * 2**bits), np.int32)
        amplitudes = np.zeros(times.shape, np.float32)
        at_stations = np.empty(len(times))
        nearest = self._medium.steps.min() / 2  # keeps the amplitude finite at a station, and the table free of units
        for station, point in enumerate(self._stations):
            front = Wavefront(self._medium, point)
            late = np.minimum(front.times[self._window] / self._step, too_late)
            times[station, :nodes] = np.rint(late * 2**bits).ravel()
            amplitudes[station, :nodes] = np.maximum(front.distance[self._window] / nearest, 1).ravel() ** -spreading
            at_stations[station] = front.slowness
        active = np.empty((len(pairs), slabs), np.uint32)
        self._tables = times, amplitudes, pairs, active, (bits, round(start * 2**bits), samples)
        kernels.born.find_active_tiles(self._tables)
        self._seconds = 7e-10 * kernels.born.TILE * float(np.bitwise_count(active).sum())
        # Sort each four shots' traces by receiver, so that neighbouring traces share both sources and receivers.
        self._order = np.lexsort((pairs[:, 1], np.arange(len(pairs)) // (4 * self.data_shape[1])))
        area = abs(math.prod(axis.step for axis in self.mesh.axes))
        scale = -area / (4 * math.pi * nearest ** (2 * spreading))
        least = at_stations.min()  # keeps the traces' gains near 1, for single precision
        self._node_gains = scale * least**-0.5 * self._medium.slowness[self._window].ravel() ** 1.5
        self._trace_gains = (at_stations[pairs[:, 1]] / least) ** -0.5

    def _forward(self, model: Array, out: Array) -> None:
        for part in component_views(out):
            self._spray(part(model), part(out).reshape(-1, out.shape[-1]))

    def _adjoint(self, data: Array, out: Array) -> None:
        for part in component_views(out):
            self._gather(part(data), part(out).reshape(-1))

    def _spray(self, model: Array, traces: Array) -> Array:
        times, amplitudes, pairs, active, timing = self._tables
        with Scratch(times.shape[1:], np.float64) as image:
            np.multiply(self._node_gains, model.reshape(-1), out=image[: model.size])
            image[model.size :] = 0

            def job(some: slice) -> None:
                tables = times, amplitudes, pairs[some], active[some], timing
                kernels.born.spray(tables, image, self._trace_gains[some], traces[some])

            run_in_threads(job, len(pairs), self._seconds)
        return traces

    def _gather(self, data: Array, out: Array) -> Array:
        times, _, _, active, _ = tables = self._tables
        traces = data.reshape(-1, data.shape[-1])
        with Scratch(times.shape[1:], np.float64) as image:

            def job(slabs: slice) -> None:
                kernels.born.gather(tables, traces, self._trace_gains, self._order, slabs.start, slabs.stop, image)

            image[...] = 0
            run_in_threads(job, active.shape[1], self._seconds, is_even=True)
            return np.multiply(image[: out.size], self._node_gains, out=out)

    def nonzeros(self, taps: int = 1) -> int:
        """Count the non-zeros of the operator's matrix, without building it. Each would take 12 bytes.

        Args:
            taps: the length of the source's pulse, in samples. Above 1, the result is the estimate of section 3.3,
                (taps + 1) / 2 times the count. That is a little high, since the record's end cuts some pulses short.

        Returns:
            The number of non-zeros.
        """
        return int(self._column_sizes().sum()) * (as_count(taps, "taps", 1) + 1) // 2

    def _column_sizes(self) -> Array:
        sizes = np.zeros(self._node_gains.size, np.int64)
        kernels.born.fill_columns(self._tables, self._trace_gains, sizes, np.empty(0, np.int32), np.empty(0))
        return sizes

    def _sparse(self) -> csc_array:
        from scipy.sparse import csc_array

        sizes, height = self._column_sizes(), math.prod(self.data_shape)
        starts = np.append(0, np.cumsum(sizes))
        index = np.int32 if max(starts[-1], height) < 2**31 else np.int64
        rows, values = np.empty(starts[-1], index), np.empty(starts[-1])
        kernels.born.fill_columns(self._tables, self._trace_gains, starts[:-1].copy(), rows, values)
        for column, gain in zip(np.split(values, starts[1:-1]), self._node_gains, strict=True):
            column *= gain
        return csc_array((values, rows, starts.astype(index)), shape=(height, sizes.size))

    def _velocity_gradient(self, terms: list[tuple[Array, Array]]) -> Array:
        """Return the gradient of Σ d* B r, summed over the real pairs (r, d), with respect to the velocity."""
        slowness, pairs = self._medium.slowness, self._tables[2]
        terms = [(r.ravel(), d.reshape(len(pairs), -1)) for r, d in terms]
        gradient, on_times = np.zeros_like(slowness), np.zeros_like(slowness)
        # Amplitudes go as the slowness to the power 1.5 at the scatterer, and −0.5 at the receiver.
        by_node = sum(r * self._gather(d, np.empty(r.shape)) for r, d in terms)
        by_trace = sum(np.sum(d * self._spray(r, np.empty(d.shape)), axis=1) for r, d in terms)
        gradient[self._window] = 1.5 * np.reshape(by_node, self.model_shape) / slowness[self._window]
        by_receiver = np.bincount(pairs[:, 1], by_trace, len(self._stations))
        terms = [(self._node_gains * r / self._step, self._trace_gains[:, None] * d) for r, d in terms]
        for station, point in enumerate(self._stations):
            on_times[...] = 0
            for r, d in terms:
                slopes = np.zeros_like(r)
                kernels.born.gather_slopes(self._tables, d, np.flatnonzero(pairs == station) // 2, slopes)
                on_times[self._window] += (r * slopes).reshape(self.model_shape)
            front = Wavefront(self._medium, point)
            gradient += front.gradient(on_times, -0.5 * by_receiver[station] / front.slowness)
        return -gradient * slowness**2


def _stations(medium: Medium, sources: ArrayLike, receivers: ArrayLike) -> tuple[Array, Array]:
    """Return the distinct positions, and for each shot and receiver the indices of its source and its receiver."""
    shots, receiver_points = medium.inside(sources, "sources"), medium.inside(receivers, "receivers")
    if shots.ndim != 2 or receiver_points.ndim < 2 or receiver_points.shape[:-2] not in ((), (len(shots),)):
        raise ValueError(
            "sources must have shape (shots, 2), and receivers (shots, receivers, 2) or (receivers, 2), "
            f"not {shots.shape} and {receiver_points.shape}"
        )
    ends = np.stack(np.broadcast_arrays(shots[:, None], receiver_points), axis=2)
    points = ends.reshape(-1, 2)
    # Points that differ by roundoff, as a towed streamer's do, share a table.
    rounded = np.rint(points / medium.steps * 2**20)
    _, first, numbers = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    return points[first], numbers.reshape(ends.shape[:-1])
