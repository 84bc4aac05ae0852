"""Six textures of 128 × 128 pixels and zero mean, by name. Their axes are (x, y), so they are shown transposed."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import giee
from data.synthetic import smooth_noise, smooth_step

FILES = {
    "granite": "granite.H",
    "wood": "wood.H",
    "herr": "herr.H",
    "basket": "fabric.H",
    "brick": "brick.H",
    "ridges": "ridges.H",
}
SHAPE = (128, 128)
MESH = giee.Mesh(SHAPE, [giee.Axis(label="x", unit="pixels"), giee.Axis(label="y", unit="pixels")])


def load(files: dict[str, Path]) -> dict[str, giee.Grid]:
    return {name: MESH.holding(giee.read(files[file]).values, "brightness") for name, file in FILES.items()}


def stand_in() -> dict[str, giee.Grid]:
    x, y = np.indices(SHAPE, dtype=np.float64)
    textures = {}
    for seed, (name, weave) in enumerate(
        zip(FILES, (_granite, _wood, _herringbone, _basket, _brick, _ridges), strict=True)
    ):
        picture = weave(np.random.default_rng(seed), x, y)
        textures[name] = MESH.holding(
            (40 * (picture - picture.mean()) / picture.std()).astype(np.float32), "brightness"
        )
    return textures


def _granite(random: np.random.Generator, x: NDArray, y: NDArray) -> NDArray:
    """Interlocking grains of three minerals."""
    from scipy.ndimage import gaussian_filter
    from scipy.spatial import KDTree

    seeds = random.uniform(0, 128, (1700, 2))
    shades = random.choice([-1.7, -0.3, 0.7], len(seeds), p=[0.17, 0.36, 0.47]) + 0.2 * random.standard_normal(
        len(seeds)
    )
    ragged = np.stack([axis + 0.6 * smooth_noise(random, SHAPE, 1) for axis in (x, y)], axis=-1)
    return gaussian_filter(shades[KDTree(seeds).query(ragged)[1]], 0.45) + 0.13 * random.standard_normal(SHAPE)


def _wood(random: np.random.Generator, x: NDArray, y: NDArray) -> NDArray:
    """Dark streaks along a slanting grain, on a pale ground."""
    from scipy.ndimage import map_coordinates

    across = 0.82 * y - 0.57 * x + 0.5 * smooth_noise(random, SHAPE, 14)
    along = 0.82 * x + 0.57 * y
    streaks = map_coordinates(smooth_noise(random, (256, 256), (1.0, 13)), [across + 100, along + 20], order=3)
    return np.tanh(0.9 * streaks + 0.5) + 0.1 * random.standard_normal(SHAPE)


def _herringbone(random: np.random.Generator, x: NDArray, y: NDArray) -> NDArray:
    """A twill whose slant reverses every 16 pixels."""
    zigzag = np.abs((x + 6) % 32 - 16)
    twill = np.sin(2 * np.pi * (y + zigzag + 0.25 * smooth_noise(random, SHAPE, 6)) / 6.4)
    threads = 0.3 * np.cos(np.pi * x / 2) * np.cos(2 * np.pi * y / 3.2)
    spine = 0.6 * (np.minimum(zigzag, 16 - zigzag) < 0.5)
    return (
        twill * (1 + 0.15 * smooth_noise(random, SHAPE, 1.5)) + threads + spine + 0.25 * random.standard_normal(SHAPE)
    )


def _basket(random: np.random.Generator, x: NDArray, y: NDArray) -> NDArray:
    """Diagonal bands of cords that pass over and under each other."""
    u, v = ((x + sign * y) / 46 + 0.012 * smooth_noise(random, SHAPE, 7) for sign in (1, -1))
    is_over = (np.floor(u) + np.floor(v)) % 2 == 0
    across, along = np.where(is_over, u, v) % 1, np.where(is_over, v, u) % 1
    cords = np.cos(2 * np.pi * 7 * across) * (1 + 0.3 * smooth_noise(random, SHAPE, 1.2))
    shadow = np.exp(-((along / 0.11) ** 2)) + 0.4 * np.exp(-(((1 - along) / 0.08) ** 2))
    return 0.55 * cords + 0.5 * np.sin(np.pi * along) - 2.0 * shadow + 0.33 * random.standard_normal(SHAPE)


def _brick(random: np.random.Generator, x: NDArray, y: NDArray) -> NDArray:
    """Courses of bricks, each of one shade, in pale mortar that casts a shadow."""
    course, height = np.divmod(y + 5, 13)
    shift = 14 * (course % 2) + random.integers(-3, 4, 12)[course.astype(int)]
    number, length = np.divmod(x + shift + 28, 28)
    shades = random.choice([-0.7, -0.1, 1.2], (12, 8), p=[0.45, 0.35, 0.2]) + 0.2 * random.standard_normal((12, 8))
    wall = shades[course.astype(int), number.astype(int)] + 0.22 * smooth_noise(random, SHAPE, 1.2)
    wall = np.where((height == 0) | (length == 0), -1.7, wall)
    wall = np.where((height == 1) | ((length == 1) & (height > 0)), 1.2, wall)
    return wall + 0.2 * random.standard_normal(SHAPE)


def _ridges(random: np.random.Generator, x: NDArray, y: NDArray) -> NDArray:
    """Winding ridges of every direction, lit from the upper left."""
    from scipy.ndimage import gaussian_filter

    field = np.roll(smooth_noise(random, (192, 192), 14), (14, 24), (0, 1))
    level = np.abs((field / 1.1) % 1 - 0.5) * 1.1
    distance = level / (np.hypot(*np.gradient(field)) + 0.012)
    relief = gaussian_filter(smooth_step((2.4 - distance) / 2), 0.8)
    slope_x, slope_y = np.gradient(relief)
    return (slope_x + slope_y + 0.13 * relief)[32:160, 32:160]
