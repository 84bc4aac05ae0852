"""A line of the F3 survey in the North Sea, with a large fault near trace 600.

``section`` is a Grid of 951 traces by 242 samples, in no stated unit. Right of the fault the layers stand higher.
"""

from pathlib import Path

import numpy as np

import giee
from data.reflections import layered
from data.synthetic import smooth_noise, smooth_step

MESH = giee.Mesh((951, 242), [giee.Axis(label="trace"), giee.Axis(label="time", unit="samples")])


def load(files: dict[str, Path]) -> dict[str, giee.Grid]:
    values = giee.read(files["f3d178Sub2.dat"], shape=MESH.shape, dtype=">f4").values
    return {"section": MESH.holding(values.astype(np.float64), "amplitude")}


def stand_in() -> dict[str, giee.Grid]:
    """Folded layers with one bright deep reflector, and a fault whose throw grows downward."""
    random = np.random.default_rng(908)
    x, t = np.indices(MESH.shape, dtype=np.float64)
    right = x - 630 + 0.22 * t
    lift = (0.04 + 0.45 * smooth_step((t - 90) / 90)) * t * smooth_step(right / 3) * np.exp(-np.abs(right) / 170)
    age = t + 0.012 * x + lift + 0.09 * t * np.cos((x - 150) / 95) + 0.4 * smooth_noise(random, MESH.shape, (5, 14))
    layers = layered(random, age, 6.0, {48.0: 0.3, 98.0: 0.25, 196.0: -0.8})
    layers *= (1 + 0.25 * smooth_noise(random, MESH.shape, (14, 3))) / layers.std()
    return {"section": MESH.holding(2800 * (layers + 0.2 * smooth_noise(random, MESH.shape, 0.9)), "amplitude")}
