"""A marine gather.

``gather`` is a Grid of 128 traces by 800 samples. The stand-in adds ``truth``, its arrivals before the
source's waveform and the noise, and ``backscatter``, the part of the gather that comes sooner to farther receivers.
"""

from pathlib import Path

import numpy as np

import giee
from data.seismic import air_gun, arrivals

MESH = giee.Mesh((128, 800), [giee.Axis(0.05, 0.0125, "half offset", "km"), giee.Axis(0, 0.004, "time", "s")])


def load(files: dict[str, Path]) -> dict[str, giee.Grid]:
    return {"gather": MESH.holding(giee.read(files["elfgath.rsf"]).values.astype(np.float64), "amplitude")}


def stand_in() -> dict[str, giee.Grid]:
    """Reflections from level layers, muted at wide angles, and faint echoes from obstacles behind the cable."""
    random = np.random.default_rng(710)
    offset, step, size = 2 * MESH.coordinates(0), MESH.axes[1].step, MESH.shape[1]
    vertical = random.uniform(0.12, 3.2, (260, 1))
    times = np.hypot(vertical, offset / (1.7 + 0.35 * vertical))
    strengths = random.laplace(size=vertical.shape) / (1 + 0.5 * vertical)
    reflections = arrivals(times / step, strengths * np.clip((times - offset / 1.25) / 0.2, 0, 1), size)

    start = random.uniform(2.2, 3.6, (7, 1))
    times = start - offset / random.uniform(2.5, 4, start.shape)
    echoes = arrivals(times / step, 0.12 * np.clip((times - offset / 1.25) / 0.2, 0, 1), size)
    gather = air_gun(reflections + echoes) + 0.004 * random.standard_normal(MESH.shape)
    views = {"gather": gather, "truth": reflections + echoes, "backscatter": air_gun(echoes)}
    return {name: MESH.holding(values, "amplitude") for name, values in views.items()}
