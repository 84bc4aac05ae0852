"""Soundings of the Sea of Galilee, in the order of the ship's track.

``xy`` has a row for each sounding, in km, and ``depth`` is in metres below the shore. The stand-in
adds ``truth``, a Grid of the true depth, and ``level``, the true height of the water at each sounding.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import giee
from data.synthetic import bump, smooth_noise, smooth_step

REGION = (198.0, 213.0, 234.0, 256.0)
SHORE = -210.0  # metres above the sea


def load(files: dict[str, Path]) -> dict[str, Any]:
    x, y, z = giee.read(files["galilee.H"]).values.astype(np.float64).T
    wet = z <= SHORE
    return {"xy": np.column_stack([x, y])[wet], "depth": SHORE - z[wet]}


def stand_in() -> dict[str, Any]:
    """A basin surveyed along crossing tracks, with the real one's faults: drift, spikes, late echoes, lost places."""
    random = np.random.default_rng(1994)
    truth = _basin(random)
    xy, line = _tracks(random)
    depth = _sample(truth, xy)
    afloat = depth > 1.5
    xy, line, depth = xy[afloat], line[afloat], depth[afloat]

    day = line // 5
    level = 0.13 * random.standard_normal(day.max() + 1)[day] + 0.08 * smooth_noise(random, depth.shape, 150)
    is_north, is_east_west = xy[:, 1] > 245, np.abs(np.gradient(xy[:, 0])) > np.abs(np.gradient(xy[:, 1]))
    noise = (0.025 + 0.035 * is_north + 0.2 * np.exp(-depth / 6)) * random.standard_normal(depth.size)
    late_echoes = np.maximum(smooth_noise(random, depth.shape, 0.8) - 1.5, 0) * (is_north & is_east_west & (depth > 28))
    depth = depth + level + noise + late_echoes
    spikes = random.choice(depth.size, 160, replace=False)
    depth[spikes] += random.choice([-1, 1], spikes.size) * random.uniform(2, 9, spikes.size)
    ashore = [(200.6, 254.4), (211.6, 250.9), (211.9, 250.2), (212.2, 249.3), (201.7, 238.6), (210.6, 237.4)]
    xy[random.choice(np.flatnonzero(depth > 20), len(ashore), replace=False)] = ashore
    return {"xy": xy, "depth": np.round(np.maximum(depth, 0.1), 1), "truth": truth, "level": level}


def true_depth(survey: dict[str, Any], mesh: giee.Mesh) -> NDArray:
    """The stand-in's truth at the nodes of a mesh."""
    x, y = np.meshgrid(mesh.coordinates(1), mesh.coordinates(0))
    return _sample(survey["truth"], np.column_stack([x.ravel(), y.ravel()])).reshape(mesh.shape)


def _sample(grid: giee.Grid, xy: NDArray) -> NDArray:
    from scipy.ndimage import map_coordinates

    return map_coordinates(grid.values, grid.mesh.locate(xy).T, order=1)


def _basin(random: np.random.Generator) -> giee.Grid:
    """A pear-shaped lake with a steep east wall, drowned shorelines, a delta, a channel and some mounds."""
    mesh = giee.Mesh.spanning(REGION, (441, 301), "km")
    x, y = np.meshgrid(mesh.coordinates(1), mesh.coordinates(0))
    north = (y - 245.2) / 10.1
    east = (x - 205.5 + 0.5 * np.sin(2.6 * north)) / (5.2 + 1.5 * np.sin(1.9 * north))
    inward = 1 - np.hypot(east, north) + 0.016 * smooth_noise(random, x.shape, 13)
    inward += 0.003 * smooth_noise(random, x.shape, 3)
    wall = 0.11 - 0.04 * np.tanh(2 * east) + 0.08 * smooth_step((north - 0.5) / 0.4)
    depth = 16 * np.tanh(inward / wall) + 24 * np.sin(np.pi / 2 * np.clip(inward / 0.9, 0, 1)) ** 1.3
    depth *= 1 - 0.45 * bump(x - 207.8, y - 254.2, 2.0)
    for shoreline in (7, 13, 19):
        depth += 0.9 * smooth_step((depth - shoreline) / 0.8)
    depth += 2.0 * smooth_step((y - 238.7 + 0.2 * (x - 205)) / 0.25) * smooth_step((207 - x) / 1.0) * (inward > 0)
    depth += 0.7 * bump(x - 203.4 - 0.25 * np.sin(1.7 * y), (y - 249.5) / 22, 0.11)
    for mound_x, mound_y in (204.9, 247.4), (206.3, 236.9), (207.9, 243.3):
        depth -= 2.2 * bump(x - mound_x, y - mound_y, 0.16)
    depth += 0.1 * smooth_noise(random, x.shape, 5)
    return mesh.holding(np.where(inward > 0, np.maximum(depth, 0), 0), "depth", "m")


def _tracks(random: np.random.Generator) -> tuple[NDArray, NDArray]:
    """Soundings 27 m apart on lines 100 m apart, to and fro, first east-west and then north-south."""
    lines: list[NDArray] = []
    for along, across, order in (REGION[:2], REGION[2:], 1), (REGION[2:], REGION[:2], -1):
        for place in np.arange(across[0] + 0.2, across[1] - 0.2, 0.1):
            run = np.arange(along[0] + random.uniform(0, 0.027), along[1], 0.027)
            course = place + 0.018 * random.standard_normal() + 0.016 * smooth_noise(random, run.shape, 15)
            lines.append(np.column_stack([run, course])[:: (-1) ** len(lines), ::order])
    return np.concatenate(lines), np.repeat(np.arange(len(lines)), [len(line) for line in lines])
