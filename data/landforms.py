"""Maps of what water leaves in sediments, for the stand-ins. Places are complex: x + iy."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from data.synthetic import smooth_noise


def meanders(
    random: np.random.Generator, source: complex, mouth: complex, wavelength: float, stages: int
) -> list[NDArray]:
    """A river's course at each stage, from the latest and most looped back to the straightest.

    Its heading swings like a skewed sine of the distance along it, as real rivers' do.
    """
    from scipy.ndimage import gaussian_filter1d

    per_bend = 160
    points = round(2.1 * abs(mouth - source) / wavelength * per_bend)
    pace, swing, wander = (smooth_noise(random, (points,), per_bend * scale) for scale in (0.3, 0.4, 1.2))
    phase = np.cumsum(np.exp(0.22 * pace)) * 2 * np.pi / per_bend
    heading = (1.55 + 0.22 * swing) * np.sin(phase) + 0.16 * np.cos(3 * phase) + 0.3 * wander
    latest = np.cumsum(np.exp(1j * heading))
    latest = source + (latest - latest[0]) * (mouth - source) / (latest[-1] - latest[0])
    valley = gaussian_filter1d(latest, per_bend / 3, mode="nearest")
    return [latest + (valley - latest) * 0.8 * stage / stages for stage in range(stages)]


def channel(places: NDArray, course: NDArray, width: float) -> NDArray:
    """From 0 outside to 1 within half a ``width`` of the points of a course."""
    from scipy.spatial import KDTree

    tree = KDTree(np.column_stack([course.real, course.imag]))
    distance, _ = tree.query(np.stack([places.real, places.imag], -1), distance_upper_bound=2 * width)
    return np.exp(-((1.7 * distance / width) ** 2))


def drainage(random: np.random.Generator, outlet: complex, head: complex, springs: int) -> tuple[NDArray, NDArray]:
    """Points along a tree of streams that drain an oval, and the share of all springs that flows past each.

    Each spring in turn, from the outlet up, runs to the stream that best trades nearness against a detour.
    """
    oval = np.sqrt(random.random(springs)) * np.exp(2j * np.pi * random.random(springs))
    sites = outlet + (head - outlet) * (0.55 + 0.47 * oval.real + 0.29j * oval.imag)
    step = abs(head - outlet) / 250
    points, upstream_of, length = np.array([outlet]), [0], np.zeros(1)
    for site in sites[np.argsort(np.abs(sites - outlet))]:
        junction = int(np.argmin(np.abs(points - site) + 0.55 * length))
        run = site - points[junction]
        along = np.linspace(0, 1, int(abs(run) / step) + 2)[1:]
        bends = 0.09 * random.standard_normal(2) @ np.sin(np.pi * np.outer([1, 2], along))
        upstream_of += [junction, *range(len(points), len(points) + len(along) - 1)]
        length = np.append(length, length[junction] + abs(run) * along)
        points = np.append(points, points[junction] + run * (along + 1j * bends))
    flow = np.ones(len(points))
    for point in range(len(points) - 1, 0, -1):
        flow[upstream_of[point]] += flow[point]
    return points, flow / flow[0]


def valleys(places: NDArray, points: NDArray, depths: NDArray, slope: float) -> NDArray:
    """The depth of the ground when streams have cut to ``depths`` at their points, and the sides have this slope."""
    ground = np.zeros(places.shape)
    near = np.abs(places - points.mean()) < np.abs(points - points.mean()).max() + depths.max() / slope
    nearby, deepest = places[near].astype(np.complex64), np.zeros(near.sum(), np.float32)
    for point, depth in zip(points.tolist(), depths.tolist(), strict=True):
        np.maximum(deepest, depth - slope * np.abs(nearby - point), out=deepest)
    ground[near] = deepest
    return ground
