"""A stacked section of dipping layers.

``section`` is a Grid of 128 traces by 512 samples. The stand-in adds ``truth``, a Grid of the time
at which each sample's layer crosses the last trace.
"""

from pathlib import Path
from typing import Any

import numpy as np

import giee
from data.reflections import band_limited, layered
from data.synthetic import smooth_noise

MESH = giee.Mesh((128, 512), [giee.Axis(label="trace"), giee.Axis(0, 0.004, "time", "s")])


def load(files: dict[str, Path]) -> dict[str, Any]:
    return {"section": MESH.holding(giee.read(files["image2d.rsf"]).values.astype(np.float64), "amplitude")}


def stand_in() -> dict[str, Any]:
    """Layers that rise to the left, the deep ones more steeply, in noise."""
    random = np.random.default_rng(24)
    x, t = np.indices(MESH.shape)
    rise = 62 * (1 - x / 127) ** 1.6 + 1.5 * smooth_noise(random, (128, 1), 7)
    age = t + (rise - rise[-1]) * (0.6 + t / 320)
    signal = layered(random, age, 16, {190: 0.8, 204: -0.4, 255: -0.55, 310: 0.35, 356: -0.6})
    signal *= 1 + 0.25 * smooth_noise(random, MESH.shape, (10, 12))
    noise = 0.025 * band_limited(random.standard_normal(MESH.shape), 11)
    return {"section": MESH.holding(signal + noise, "amplitude"), "truth": MESH.holding(0.004 * age, "age", "s")}
