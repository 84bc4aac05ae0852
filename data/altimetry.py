"""Heights of the sea south-east of Madagascar, as a satellite's radar might measure them. There is only a stand-in.

The tracks lie end to end, each in the order flown. Each sample has ``xy``, its longitude and latitude in degrees;
``height``, in metres, which is NaN where the echo was lost; the number of its ``track``; and whether that is
``ascending``, or flown northward. The answers are ``truth``, a Grid of the height; ``bias``, the error in the
level of each track; and ``wild``, the mask of the bad heights.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

import giee
from data.synthetic import bump, smooth_noise

REGION = WEST, EAST, SOUTH, NORTH = 40.0, 70.0, -40.0, -20.0
DENSE_BELOW = -30.0
SPARSE, DENSE = 1.475, 0.119  # degrees of longitude between tracks
INCLINATION = np.radians(108)
STRIDE = np.radians(0.01166)  # of the orbit, between samples
EARTH_TURNS = 0.07  # in one orbit
ISLAND = (46.2, -20.0), (2.9, 5.6)  # the middle and the half-axes of an ellipse


def stand_in() -> dict[str, Any]:
    return survey(dense=True, orbit_error=0.15)


def survey(*, dense: bool, orbit_error: float) -> dict[str, Any]:
    """Sparse tracks over the whole region, followed if ``dense`` by many more over its southern half.

    ``orbit_error`` is the deviation of the tracks' levels, in metres.
    """
    from scipy.ndimage import map_coordinates
    from scipy.signal import lfilter

    random = np.random.default_rng(1985)
    truth = _sea_surface(random)
    passes = _passes(random, SPARSE, NORTH) + (_passes(random, DENSE, DENSE_BELOW) if dense else [])
    xy, track = np.concatenate(passes), np.repeat(np.arange(len(passes)), [len(points) for points in passes])
    ascending = np.array([points[-1, 1] > points[0, 1] for points in passes])[track]

    bias = orbit_error * random.standard_normal(len(passes))
    weather = lfilter([0.005], [1, -0.99], random.standard_normal(len(xy))) + 0.002 * random.standard_normal(len(xy))
    height = map_coordinates(truth.values, truth.mesh.locate(xy).T, order=1, mode="nearest") + bias[track] + weather
    wild = random.random(len(xy)) < 1e-4
    height[wild] += random.choice([-1, 1], wild.sum()) * random.uniform(20, 80, wild.sum())
    for first in random.choice(len(xy), len(xy) // 5000):
        height[first : first + random.integers(5, 40)] = np.nan
    answers = {"truth": truth, "bias": bias, "wild": wild & ~np.isnan(height)}
    return {"xy": xy, "height": height, "track": track, "ascending": ascending, **answers}


def _passes(random: np.random.Generator, spacing: float, north: float) -> list[NDArray]:
    """The ground tracks of a circular orbit over the turning Earth, first northward and then southward."""
    first, last = np.arcsin(np.sin(np.radians([SOUTH + 1e-3, north])) / np.sin(INCLINATION))
    angle = np.arange(first, last, STRIDE)
    latitude = np.degrees(np.arcsin(np.sin(angle) * np.sin(INCLINATION)))
    drift = np.degrees(np.arctan(np.cos(INCLINATION) * np.tan(angle)) - EARTH_TURNS * angle)
    passes = []
    for way in 1, -1:
        for start in np.arange(WEST - 12, EAST + 12, spacing):
            longitude = start + random.normal(0, 0.015) + way * (drift - drift[0])
            xy = np.column_stack([longitude, latitude])[::way]
            at_sea = np.hypot(*((xy - ISLAND[0]) / ISLAND[1]).T) > 1
            kept = np.flatnonzero(at_sea & (xy[:, 0] > WEST) & (xy[:, 0] < EAST))
            passes += [xy[run] for run in np.split(kept, np.flatnonzero(np.diff(kept) > 1) + 1) if len(run) > 20]
    return passes


def _sea_surface(random: np.random.Generator) -> giee.Grid:
    """The sea is pulled up by the relief of its floor, smoothed as 1 / |k|, and by broad swells of the mantle."""
    from scipy.fft import dctn, idctn

    mesh = giee.Mesh.spanning(REGION, (401, 601), "degrees")
    x, y = np.meshgrid(mesh.coordinates(1), mesh.coordinates(0))
    k = np.hypot(*np.meshgrid(*(np.pi * np.arange(n) / (n * mesh.axes[0].step) for n in mesh.shape), indexing="ij"))
    height = idctn(dctn(_sea_floor(random, x, y)) * np.exp(-((k / 22) ** 2)) / np.hypot(k, 1.0))
    height += 1.6 * bump(x - 47, y + 37, 7) - 1.4 * bump(x - 66, y + 25, 8) + 0.9 * bump(x - 47, y + 26, 4)
    return mesh.holding(height - height.mean(), "height", "m")


def _sea_floor(random: np.random.Generator, x: NDArray, y: NDArray) -> NDArray:
    """A rifted ridge that steps from south-west to north-east along transform faults, their scars, and seamounts."""
    across = x - 0.06 * (y + 30)
    faults = WEST - 1 + np.cumsum(random.uniform(0.7, 2.0, 25))
    middles = (np.append(WEST - 2, faults) + np.append(faults, faults[-1] + 1)) / 2
    crests = -40.5 + 0.62 * (middles - 43)
    from_crest = y - crests[np.searchsorted(faults, across)]
    floor = 1.1 * np.exp(-np.abs(from_crest) / 1.6) - 3.2 * bump(from_crest, 0 * x, 0.16)
    for fault, south, north in zip(faults, crests, crests[1:], strict=False):
        along = y - (south + north) / 2
        valley = bump(across - fault, 0 * x, 0.13) - 0.5 * bump(across - fault, 0 * x, 0.3)
        floor -= random.uniform(2, 4.5) * valley * (0.8 * bump(along, 0 * x, 9) + bump(along, 0 * x, north - south))
    for east, north in random.uniform((WEST, SOUTH), (EAST, NORTH), (14, 2)):
        floor += random.uniform(1.5, 3) * bump(x - east, y - north, 0.2)
    return floor + 0.22 * smooth_noise(random, x.shape, (40, 2.5)) + 0.13 * smooth_noise(random, x.shape, 2)
