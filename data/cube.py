"""A migrated seismic cube with a mounded horizon.

``cube`` is a Grid of 76 lines by 181 traces by 268 samples. The stand-in adds ``truth``, a Grid of
the time of its bright horizon.
"""

from pathlib import Path
from typing import Any

import numpy as np

import giee
from data.reflections import band_limited, layered
from data.synthetic import bump, smooth_noise

AXES = [giee.Axis(0, 0.025, "y", "km"), giee.Axis(0, 0.0125, "x", "km"), giee.Axis(0.999, 0.003, "time", "s")]
MESH = giee.Mesh((76, 181, 268), AXES)


def load(files: dict[str, Path]) -> dict[str, Any]:
    return {"cube": MESH.holding(giee.read(files["SEISMIC3D.zip"]), "amplitude")}


def stand_in() -> dict[str, Any]:
    """Two mounds under a bright reflector. The layers above drape over them, and those below are pulled up."""
    random = np.random.default_rng(27)
    y, x = np.meshgrid(MESH.coordinates(0), MESH.coordinates(1), indexing="ij")
    relief = 24 * bump(x - 1.5, y - 0.85, 0.5) + 19 * bump(x - 0.7, y - 0.95, 0.27) + 3 * y
    relief += 0.7 * smooth_noise(random, x.shape, (4, 8))
    t = np.arange(MESH.shape[2])
    horizon = 168 - relief
    age = t + relief[..., None] * (0.25 + 0.75 * np.exp(-(((t - horizon[..., None]) / 55) ** 2)))
    signal = layered(random, age, 12, {40: 0.3, 168: 1.1, 215: -0.35})
    signal *= 1 + 0.3 * smooth_noise(random, (76, 181, 1), (3, 6, 0)) * np.cos(t / 9 + 4 * x[..., None])
    noise = 0.02 * band_limited(smooth_noise(random, MESH.shape, (1, 2, 0)), 9)
    return {
        "cube": MESH.holding((signal + noise).astype(np.float32), "amplitude"),
        "truth": giee.Grid(AXES[2].origin + AXES[2].step * horizon, AXES[:2], "horizon", "s"),
    }
