"""De Roeck's synthetic surveys: their operators, and their data.

A problem is a step's result. ``born(problem)`` is the report's B, ``convolution(problem)`` its C, and
``modelling(problem)`` is C B. Each acts on whole arrays: (x, z) to (shots, receivers, samples).
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

import giee
from giee import Axis, Grid, Mesh

Problem = dict[str, Any]
Records = dict[str, NDArray]

TOW_DEPTH = 1.0  # metres
WATER = 1500.0  # metres a second


def survey(
    *,
    receivers: int,
    shots: int,
    samples: int,
    grid: tuple[int, int],
    steps: tuple[float, float, float],
    top: float,
    delay: float,
    spacing: float,
    first_shot: float,
    frequency: float,
    taps: int,
    shot_spacing: float | None = None,
) -> Problem:
    """A boat tows receivers ``spacing`` metres apart over gently folded sediments, and fires every ``shot_spacing``
    metres, which by default is the same.

    The ``steps`` are in x, z and time. The reflectivity's ``grid`` starts at x = 0 and a depth of ``top``, and the
    record ``delay`` seconds after the shot. The pulse is the middle ``taps`` samples of a Ricker wavelet.
    """
    dx, dz, dt = steps
    guns = first_shot + (shot_spacing or spacing) * np.arange(shots)
    streamer = guns[:, None] - spacing * np.arange(1, receivers + 1)
    left, above = max(-int(streamer.min() // dx), 0), round(top / dz)
    width = left + max(grid[0], int(guns.max() // dx) + 2)
    mesh = Mesh((width, above + grid[1]), [Axis(-left * dx, dx, "x", "m"), Axis(0, dz, "depth", "m")])
    x, z = mesh.coordinates(0)[:, None], mesh.coordinates(1)
    velocity = mesh.holding(WATER + 4 * z * (1 + 0.25 * np.sin(2 * np.pi * x / 600)), "velocity", "m/s")
    wavelet = giee.ricker(frequency, dt)
    return {
        "velocity": velocity,
        "reflectivity": _layers(velocity[left : left + grid[0], above:].mesh),
        "corner": np.array([left, above]),
        "sources": np.stack([guns, np.full_like(guns, TOW_DEPTH)], axis=-1),
        "receivers": np.stack([streamer, np.full_like(streamer, TOW_DEPTH)], axis=-1),
        "time": Grid(delay + dt * np.arange(samples), [Axis(delay, dt, "time", "s")]),
        "pulse": wavelet[(wavelet.size - taps) // 2 :][:taps],
    }


def _layers(mesh: Mesh) -> Grid:
    """Thin beds: level ones, over an unconformity, over a faulted fold."""
    x, z = np.linspace(0, 1, mesh.shape[0])[:, None], np.linspace(0, 1, mesh.shape[1])
    unconformity = 0.27 + 0.1 * x
    fold = -0.13 * np.exp(-(((x - 0.42) / 0.2) ** 2)) + 0.06 * (x > 0.62 + 0.12 * z)

    def bed(depth: NDArray) -> NDArray:
        return np.exp(-0.5 * ((z - depth) * mesh.shape[1] / 0.8) ** 2)

    young = bed(0.07 + 0.01 * np.sin(7 * x)) - 0.7 * bed(0.17 + 0.04 * x) + 0.9 * bed(unconformity)
    old = sum(
        size * bed(depth + fold) for depth, size in [(0.42, -0.8), (0.55, 1), (0.67, -0.7), (0.79, 0.9), (0.9, -0.8)]
    )
    return mesh.holding(0.1 * (young + old * (z > unconformity + 0.02)), "reflectivity")


def born(problem: Problem, velocity: Grid | None = None) -> giee.Born:
    """B, matrix-free, in the problem's own velocity or another."""
    (left, above), (nx, nz) = problem["corner"], problem["reflectivity"].shape
    return giee.Born(
        problem["velocity"] if velocity is None else velocity,
        problem["sources"],
        problem["receivers"],
        problem["time"].mesh,
        window=(slice(left, left + nx), slice(above, above + nz)),
    )


def convolution(problem: Problem) -> giee.Operator:
    """C, which convolves every trace with the source's pulse (equation 9)."""
    return giee.Convolution(problem["pulse"], (*problem["receivers"].shape[:2], *problem["time"].shape), "causal")


def modelling(problem: Problem) -> giee.Operator:
    """C B, with the convolution applied on the fly."""
    return convolution(problem) @ born(problem)


def record(problem: Problem, *, noise: float, seed: int) -> Records:
    """The data, without the pulse ("dirac") and with it ("convolved"), and each with noise.

    "live" marks the nodes whose columns of B are not empty, and "convolved norms" are those of the columns of C B.
    """
    B, C, reflectivity = giee.Stored(born(problem)), convolution(problem), problem["reflectivity"].values
    dirac = B @ reflectivity
    return {
        "dirac": dirac,
        "convolved": C @ dirac,
        "noisy dirac": add_noise(dirac, noise, seed),
        "noisy convolved": add_noise(C @ dirac, noise, seed),
        "live": B.live,
        "convolved norms": _convolved_norms(B, problem["pulse"]),
    }


def _convolved_norms(B: giee.Stored, pulse: NDArray) -> NDArray:
    """An echo falls on two neighbouring samples, so two diagonals of C* C give these without the fill-in of C B."""
    samples, matrix = B.data_shape[-1], B.matrix
    C = giee.Stored(giee.Convolution(pulse, samples, "causal")).matrix
    same, following = (C.T @ C).diagonal(), np.append((C.T @ C).diagonal(1), 0)
    squares = []
    for start, end in pairwise(matrix.indptr):
        rows, values = matrix.indices[start:end], matrix.data[start:end]
        times, products = rows % samples, values[:-1] * values[1:] * (np.diff(rows) == 1)
        squares.append(same[times] @ values**2 + 2 * following[times[:-1]] @ products)
    return np.sqrt(squares).reshape(B.model_shape)


def add_noise(data: NDArray, level: float, seed: int) -> NDArray:
    """Add uniform white noise whose norm is ``level`` times the data's.

    The report gives each sample a range of 0.05 ‖d‖, which would swamp the data. This is our reading of its "5%".
    """
    noise = np.random.default_rng(seed).uniform(-1, 1, data.shape)
    return data + level * np.linalg.norm(data) / np.linalg.norm(noise) * noise


def horizontal_laplacian(live: NDArray) -> giee.Operator:
    """The regularizer of equation 21: (−1, 2, −1) along x, with zeros beyond the ends and on the unlit nodes."""
    width, depth = live.shape
    second = giee.Convolution([-1.0, 2.0, -1.0], (width + 2, depth), "internal", axis=0)
    return second @ giee.Padding(live.shape, ((1, 1), (0, 0))) @ giee.Diagonal(1.0 * live)


def lit(model: NDArray, problem: Problem, records: Records) -> Grid:
    """A model as an image, with NaN on the nodes that the survey cannot see."""
    image: Grid = problem["reflectivity"].with_values(np.where(records["live"], model, np.nan))
    return image


def error(image: Grid, truth: Grid) -> float:
    """The report's "true error": the distance from the truth on the lit nodes, as a part of the truth's norm there."""
    is_lit = ~np.isnan(image.values)
    return float(np.linalg.norm((image.values - truth.values)[is_lit]) / np.linalg.norm(truth.values[is_lit]))


def inner_error(image: Grid, truth: Grid) -> float:
    """The same in the best lit part: the upper half of the grid, without the outer quarters of its width."""
    width, depth = image.shape
    middle = np.s_[width // 4 : -(width // 4), : depth // 2]
    return error(image[middle], truth[middle])
