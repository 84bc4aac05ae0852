"""The land around San Francisco Bay.

A Grid of elevation in metres above the sea, 1050 × 1600 samples at 3 seconds of arc, with y increasing to the north.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import giee
from data.synthetic import smooth_noise, smooth_step

KM_PER_SAMPLE = 111.2 / 1200  # along a meridian
LATITUDE = 37.48  # of the middle, in degrees
MESH = giee.Mesh(
    (1050, 1600),
    [
        giee.Axis(0, KM_PER_SAMPLE, "north", "km"),
        giee.Axis(0, KM_PER_SAMPLE * float(np.cos(np.radians(LATITUDE))), "east", "km"),
    ],
)


def load(files: dict[str, Path]) -> giee.Grid:
    west, east = (
        giee.read(files[name], shape=(1201, 1201), dtype=">i2").values for name in ("N37W123.hgt", "N37W122.hgt")
    )
    joined = np.hstack([west, east[:, 1:]])  # both tiles hold the meridian of 122° W
    return MESH.holding(joined[101:1151, 500:2100][::-1].astype(np.float32), "elevation", "m")


def stand_in() -> giee.Grid:
    """Two ranges that run to the north-west, cut by branching valleys, with a bay between them and the sea beyond."""
    from scipy.ndimage import distance_transform_edt, gaussian_filter

    random = np.random.default_rng(1906)
    shape = MESH.shape[0] // 2, MESH.shape[1] // 2
    y, x = np.indices(shape)
    across = 0.75 * x + 0.66 * y + 7 * smooth_noise(random, shape, 16)
    uplift = 0.8 * np.exp(-(((across - 270) / 55) ** 2)) + np.exp(-(((across - 600) / 95) ** 2))
    plain = smooth_step((across - 190) / 15) * (1 - np.exp(-(((across - 400) / 60) ** 2)) * smooth_step((y - 220) / 90))
    base = 25 * plain + 650 * uplift * (1 + 0.15 * smooth_noise(random, shape, 14)) - 14
    streams = _drained_area(np.exp(0.9 * smooth_noise(random, shape, 1.5)), outlets=base < 15)
    relief = sum(
        depth * np.tanh(distance_transform_edt(streams < area) / width)
        for area, width, depth in [(14, 4, 110), (300, 12, 290)]
    )
    height = np.maximum(base + relief * uplift, 0).astype(np.float32)
    return MESH.holding(gaussian_filter(height.repeat(2, axis=0).repeat(2, axis=1), 0.9), "elevation", "m")


def _drained_area(cost: NDArray, outlets: NDArray) -> NDArray:
    """How many cells drain through each cell, if water takes the cheapest path to an outlet."""
    from scipy.sparse import diags_array
    from scipy.sparse.csgraph import dijkstra

    width, cells = cost.shape[1], cost.size
    lengths = {1: 1, width - 1: 2**0.5, width: 1, width + 1: 2**0.5}
    steps = diags_array([length * cost.ravel()[lag:] for lag, length in lengths.items()], offsets=list(lengths))
    below = dijkstra(steps, False, np.flatnonzero(outlets), return_predecessors=True, min_only=True)[1]
    area = np.ones(cells)
    while (flowing := below >= 0).any():  # each pass carries the water twice as far as the last
        area += np.bincount(below[flowing], area[flowing], cells)
        below[flowing] = below[below[flowing]]
    return area.reshape(cost.shape)
