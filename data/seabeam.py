"""SeaBeam soundings of a spreading ridge in the Pacific, in 160 × 160 bins.

``depth`` is a Grid with NaN in the empty bins. Its values are normalized to about ±1, and the crest of the
ridge is positive. The stand-in adds ``truth``, the same Grid with no bin empty and no noise.
"""

from __future__ import annotations

from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import giee
from data.synthetic import bump, smooth_noise

MESH = giee.Mesh(
    (160, 160),
    [giee.Axis(-16.1474, 0.00338847, "latitude", "degrees"), giee.Axis(-113.11, 0.00337373, "longitude", "degrees")],
)
LABEL = "normalized height"
# The stand-in's ship turns at these bins, as (column, row).
COURSE = [(4, 22), (90, 8), (92, 18), (6, 32), (8, 42), (94, 30), (155, 62), (90, 98), (10, 112), (28, 110)]
COURSE += [(31, 136), (58, 130), (64, 154), (78, 150), (68, 36), (44, 40), (57, 128), (49, 106), (37, 42), (17, 44)]
COURSE += [(26, 108), (23, 76), (70, 68)]
HALF_SWATH = 4.6  # bins


def load(files: dict[str, Path]) -> dict[str, giee.Grid]:
    values = giee.read(files["seabin.HH"]).values.astype(np.float64)
    return {"depth": MESH.holding(np.where(values == 0, np.nan, values), LABEL)}


def stand_in() -> dict[str, giee.Grid]:
    """Swaths across a ridge that is flanked by long hills parallel to it."""
    random = np.random.default_rng(418)
    y, x = np.indices(MESH.shape, dtype=np.float64)
    floor = _sea_floor(random, x, y)
    sounded = _distance_to_course(x, y) + 0.4 * smooth_noise(random, MESH.shape, 1) < HALF_SWATH
    depth = np.where(sounded, floor + 0.015 * random.standard_normal(MESH.shape), np.nan)
    return {"depth": MESH.holding(depth, LABEL), "truth": MESH.holding(floor, LABEL)}


def _sea_floor(random: np.random.Generator, x: NDArray, y: NDArray) -> NDArray:
    from scipy.ndimage import map_coordinates

    across = x - 42 - 0.08 * y + 0.5 * smooth_noise(random, MESH.shape, 16)
    hills = map_coordinates(smooth_noise(random, (256, 256), (40, 2.0)), [y + 40, across + 80], order=3)
    ridge = 0.62 * np.exp(-((across / 3.2) ** 2)) + 0.55 * np.exp(-np.abs(across) / 38) - 0.36
    seamount = 0.3 * bump(x - 73, y - 140, 5)
    return ridge + 0.13 * hills * np.tanh(across / 8) + seamount + 0.025 * smooth_noise(random, MESH.shape, 2)


def _distance_to_course(x: NDArray, y: NDArray) -> NDArray:
    from scipy.spatial import KDTree

    course = np.concatenate([np.linspace(start, end, 200) for start, end in pairwise(COURSE)])
    return np.asarray(KDTree(course).query(np.stack([x, y], axis=-1))[0])
