"""One horizon of an oil field, measured densely by seismic picks and exactly in a few wells.

``seismic`` and ``wells`` have a row (x, y, height) for each measurement, with height above the base level. The
files state no units. Some wells lie outside ``REGION``. The stand-in adds ``truth``, a Grid of the true height.
"""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import giee
from data.synthetic import bump, smooth_noise, smooth_step

REGION = (2000.0, 28000.0, -25000.0, 12000.0)
BASE_LEVEL = -2782.0


def load(files: dict[str, Path]) -> dict[str, Any]:
    """Each line is ``VRTX n x y z``."""
    names = {"seismic": "s2000.5", "wells": "w2000.5"}
    return {key: giee.read(files[name]).values[:, 1:] - [0, 0, BASE_LEVEL] for key, name in names.items()}


def stand_in() -> dict[str, Any]:
    """A faulted dome, picked along slanting lines with a velocity that is wrong by a slowly varying amount."""
    random = np.random.default_rng(1991)
    mesh = giee.Mesh.spanning(REGION, (149, 105))
    x, y = np.meshgrid(mesh.coordinates(1), mesh.coordinates(0))
    height = 850 + 650 * bump(x - 22000, (y + 7000) / 1.5, 8000) + 350 * bump(x - 14000, y - 4000, 4000)
    height += 70 * smooth_noise(random, mesh.shape, 4) - 330 * smooth_step((8500 - x - 0.1 * y) / 1200)
    bias = 190 + 0.011 * (14000 - x) + 110 * np.sin(y / 6000)

    along, across = np.meshgrid(np.arange(-7000, 7001, 520), np.arange(-12500, 12501, 950))
    picks = np.column_stack([(14500 + 0.8 * along - 0.6 * across).ravel(), (0.6 * along + 0.8 * across - 6500).ravel()])
    picks = picks[(picks[:, 0] > 5500) & (picks[:, 0] < 26300) & (random.random(len(picks)) < 0.88)]
    inner = picks[np.linspace(15, len(picks) - 15, 11).astype(int)] + random.normal(0, 250, (11, 2))
    wells = np.vstack([inner, [(21500, 2500), (10500, 9000), (24000, -19000), (33000, -4000), (8000, 16000)]])

    def measure(points: NDArray, surface: NDArray, error: float) -> NDArray:
        nearest = np.clip(points, REGION[::2], REGION[1::2])
        values = giee.Interpolation(mesh, nearest) @ surface + error * random.standard_normal(len(points))
        return np.column_stack([points, values])

    return {
        "seismic": measure(picks, height + bias, 20),
        "wells": measure(wells, height, 0),
        "truth": mesh.holding(height, "height"),
    }
