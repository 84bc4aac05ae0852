"""A stacked seismic section.

``section`` is a Grid of 310 traces by 700 samples: strong level layers above, and weak dipping ones below.
The stand-in adds ``truth``, the same without its noise.
"""

from pathlib import Path

import numpy as np

import giee
from data.seismic import band_limited
from data.synthetic import smooth_noise, smooth_step

MESH = giee.Mesh((310, 700), [giee.Axis(label="trace"), giee.Axis(0, 0.001, "time", "s")])


def load(files: dict[str, Path]) -> dict[str, giee.Grid]:
    return {"section": MESH.holding(giee.read(files["xline.rsf"]).values.astype(np.float64), "amplitude")}


def stand_in() -> dict[str, giee.Grid]:
    """Level beds over a faulted arch, with diffractions from the surface between them."""
    random = np.random.default_rng(709)
    x, t = np.indices(MESH.shape, dtype=np.float64)
    beds = random.standard_normal(1200)
    level = t + 14 * np.tanh((x - 180) / 60) + 0.8 * smooth_noise(random, MESH.shape, (14, 60))
    arch = t + 90 * np.exp(-(((x - 160) / 70) ** 2)) + 16 * smooth_step(x - 215 - 0.15 * (t - 300))
    upper = np.interp(level + 50, np.arange(1200), beds) * (0.4 + 1.8 * np.exp(-(((level - 180) / 60) ** 4)))
    lower = 0.55 * np.interp(arch + 300, np.arange(1200), beds) * (1 + 0.5 * smooth_noise(random, MESH.shape, (8, 20)))
    reflectivity = np.where(level < 250, upper, lower)
    for place, time in (50, 290), (120, 270), (195, 255), (265, 330), (165, 540):
        reflectivity += 2 * np.exp(-((t - np.hypot(time, 6 * (x - place))) ** 2) - ((x - place) / 40) ** 2)
    truth = band_limited(reflectivity, 0.045)
    truth /= truth.std()
    noise = 0.25 * smooth_noise(random, MESH.shape, (0.6, 1.6)) + 0.01 * random.standard_normal(MESH.shape)
    return {"section": MESH.holding(truth + noise, "amplitude"), "truth": MESH.holding(truth, "amplitude")}
