"""One trace from each of 60 marine shots, over nearly level layers.

``section`` is a Grid of 60 traces by 1000 samples. The stand-in adds ``scattered``, the arrivals that do not
come from its layers, before the source's waveform.
"""

from pathlib import Path

import numpy as np

import giee
from data.seismic import air_gun, arrivals

MESH = giee.Mesh((60, 1000), [giee.Axis(label="shot"), giee.Axis(0, 0.004, "time", "s")])


def load(files: dict[str, Path]) -> dict[str, giee.Grid]:
    return {"section": MESH.holding(giee.read(files["mobil.npy"]).values.astype(np.float64), "amplitude")}


def stand_in() -> dict[str, giee.Grid]:
    """A hard sea floor, layers that thin a little as it slopes, and a few weak diffractors."""
    random = np.random.default_rng(713)
    shot, size = MESH.coordinates(0), MESH.shape[1]
    below = np.r_[0, 13, 31, random.uniform(35, 680, 170)][:, None]
    strengths = np.r_[5, -3, 3.5, random.laplace(size=170)][:, None] / (1 + below / 150)
    layers = arrivals(320 + 0.04 * shot + below * (1 - 0.00006 * shot), strengths, size)
    place, time = np.array([[14, 42, 27, 50, 8], [385, 440, 520, 600, 660]])[..., None]
    scattered = arrivals(np.hypot(time, 7 * (shot - place)), 0.3 * np.exp(-(((shot - place) / 25) ** 2)), size)
    section = air_gun(layers + scattered) + 0.01 * random.standard_normal(MESH.shape)
    return {"section": MESH.holding(section, "amplitude"), "scattered": MESH.holding(scattered, "amplitude")}
