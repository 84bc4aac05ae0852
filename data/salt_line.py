"""The nearest trace of each shot on a line across a salt dome in the Gulf of Mexico. It is not migrated.

``section`` is a Grid of 400 traces by 512 samples. The dome's crest is near x = 11 km.
"""

from pathlib import Path

import numpy as np

import giee
from data.seismic import arrivals, band_limited
from data.synthetic import smooth_noise, smooth_step

MESH = giee.Mesh((400, 512), [giee.Axis(4.975, 0.025, "x", "km"), giee.Axis(0, 0.004, "time", "s")])
CREST, SEA_FLOOR = 245, 47  # a trace and a sample


def load(files: dict[str, Path]) -> dict[str, giee.Grid]:
    return {"section": MESH.holding(giee.read(files["gulf_nearoff.HH"]).values.astype(np.float64), "amplitude")}


def stand_in() -> dict[str, giee.Grid]:
    """Layers that turn up toward the salt, and a diffraction from each of many points on its rough flanks."""
    random = np.random.default_rng(901)
    x, t = np.indices(MESH.shape, dtype=np.float64)
    across, below = np.abs(x - CREST), np.maximum(t - SEA_FLOOR, 0)
    lift = (55 * np.tanh(below / 70) + 0.1 * below) * np.exp(-((across / (65 + 0.11 * below)) ** 2))
    age = t + lift + 0.5 * smooth_noise(random, MESH.shape, (14, 40))
    beds = np.interp(2 * age, np.arange(1400), band_limited(random.laplace(size=1400), 0.13))
    beds *= 1 + 0.3 * smooth_noise(random, MESH.shape, (12, 2))
    in_sediment = smooth_step((across - 22 - 0.17 * below) / 12) * (t > SEA_FLOOR)
    sea_floor = 4 * np.exp(-((t - SEA_FLOOR) ** 2))

    depth = 380 * random.random((220, 1)) ** 1.5
    place = CREST + (22 + 0.12 * depth) * random.uniform(-1, 1, depth.shape)
    apex, away = SEA_FLOOR + 4 + depth, x[:, 0] - place
    times = np.hypot(apex, 3.5 * away)
    strengths = 0.35 * random.laplace(size=depth.shape) * (apex / times) ** 2 * np.exp(-((away / 70) ** 2))
    section = 0.6 * beds * in_sediment + sea_floor + arrivals(times, strengths, MESH.shape[1])
    section = band_limited(section + 0.1 * random.standard_normal(MESH.shape) * (t > SEA_FLOOR), 0.15)
    section += 0.004 * random.standard_normal(MESH.shape)
    return {"section": MESH.holding(900 * section / section.std(), "amplitude")}
