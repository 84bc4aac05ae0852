"""A solve and three seismic operators, against PyLops."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pylops
from numpy.typing import NDArray

import giee
from benchmarks.helix import applying, noise, row
from benchmarks.timing import best_seconds, print_table, require_same


def inverse_gradient() -> list[str]:
    A, B = giee.Gradient((700, 700)), pylops.Gradient((700, 700), kind="forward", dtype="float32")
    d = A @ (giee.TriangleSmoothing(A.model_shape, 20) @ noise(A.model_shape))
    models = {}

    def ours() -> None:
        fit = giee.solve(A, d, niter=400)
        assert fit.iterations == 400
        models["ours"] = fit.model

    def theirs() -> None:
        start = np.zeros(B.shape[1], np.float32)
        models["theirs"], _, iterations, *_ = pylops.optimization.basic.cgls(B, d.ravel(), start, niter=400, tol=0)
        assert (iterations, models["theirs"].dtype) == (400, np.float32)

    mine, peer = best_seconds(ours, theirs, repeat=3)
    require_same(models["ours"].ravel(), models["theirs"].ravel(), 1e-2)
    return row("Inverse gradient, 700 × 700, 400 iterations", "`cgls`", mine, peer, 6)


def both_ways(work: str, peer: str, A: giee.Operator, B: Any, m: NDArray, d: NDArray, goal: float) -> Iterator[list]:
    """Time the forward and the adjoint against the peer's, whose scale may differ.

    The inputs must be zero near the ends of the traces, which the two treat differently.
    """
    scale = None
    for name, ours, theirs in [
        ("forward", applying(A, m), partial(B.matvec, m.ravel())),
        ("adjoint", applying(A.H, d), partial(B.rmatvec, d.ravel())),
    ]:
        found, expected = ours().ravel(), theirs()
        scale = scale or np.linalg.norm(found) / np.linalg.norm(expected)
        require_same(found, scale * expected, 1e-3)
        mine, other = best_seconds(ours, theirs, repeat=12)
        yield row(f"{work}, {name}", peer, mine, other, goal)


def quiet_ends(shape: tuple[int, ...], samples: int) -> NDArray:
    x = noise(shape)
    x[..., :samples] = x[..., -samples:] = 0
    return x


def radon() -> Iterator[list]:
    time, offsets, moveouts = giee.Mesh(1000, [giee.Axis(0, 0.004)]), 25.0 * np.arange(96), np.linspace(-0.1, 0.5, 120)
    A = giee.Radon(time, offsets, moveouts)
    curvatures = moveouts * offsets[1] / offsets[-1] ** 2
    B = pylops.signalprocessing.Radon2D(
        time.coordinates(0), offsets, curvatures, "parabolic", centeredh=False, engine="numba", dtype="float32"
    )
    m, d = quiet_ends(A.model_shape, 130), quiet_ends(A.data_shape, 2)
    return both_ways("Parabolic Radon, 120 × 96 × 1000", "`Radon2D` with numba", A, B, m, d, 5)


def velocity_stack() -> Iterator[list]:
    time, offsets = giee.Mesh(1000, [giee.Axis(0, 0.004)]), 25.0 * np.arange(96)
    slownesses = np.linspace(1 / 4500, 1 / 1500, 120)
    A = giee.Radon(time, offsets, slownesses, "hyperbolic")
    velocities = (0.004 / offsets[1]) ** 2 / slownesses  # PyLops scales them as it scales slopes
    B = pylops.signalprocessing.Radon2D(
        time.coordinates(0), offsets, velocities, "hyperbolic", centeredh=False, engine="numba", dtype="float32"
    )
    m, d = quiet_ends(A.model_shape, 90), quiet_ends(A.data_shape, 2)
    return both_ways("Hyperbolic Radon, 120 × 96 × 1000", "`Radon2D` with numba", A, B, m, d, 5)


def survey() -> tuple[giee.Born, NDArray, NDArray, giee.Mesh]:
    """Return a survey with no geometrical spreading, since PyLops has none. Ours still multiplies by its tables."""
    velocity = giee.Grid(np.full((201, 101), 2000.0), [giee.Axis(0, 10), giee.Axis(0, 10)])
    sources, receivers = (np.column_stack([np.linspace(50, 1950, n), np.zeros(n)]) for n in (20, 48))
    time = giee.Mesh(600, [giee.Axis(0, 0.004)])
    return giee.Born(velocity, sources, receivers, time, spreading=0), sources, receivers, time


def kirchhoff() -> Iterator[list]:
    born, sources, receivers, time = survey()
    pulse = giee.ricker(20, times=0.004 * np.arange(-15, 16, dtype=np.float32))
    A = -giee.Convolution(pulse, born.data_shape, "causal") @ born
    z, x, t = (axis.astype(np.float32) for axis in (10 * np.arange(101), 10 * np.arange(201), time.coordinates(0)))
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        B = pylops.waveeqprocessing.Kirchhoff(
            z, x, t, sources.T, receivers.T, 2000.0, pulse, 0, mode="analytic", engine="numba", dtype="float32"
        )
    m, d = noise(A.model_shape), quiet_ends(A.data_shape, 2)
    return both_ways("Kirchhoff, 20 shots × 48 receivers, 201 × 101", "`Kirchhoff` with numba", A, B, m, d, 4)


def rows() -> Iterator[list]:
    yield inverse_gradient()
    yield from radon()
    yield from velocity_stack()
    yield from kirchhoff()


def main() -> None:
    print_table(["Work", "Against PyLops's", "Ours (ms)", "Faster by", "Goal"], rows())
