"""A shot gather from deep water in the Gulf of Mexico.

``gather`` is a Grid of 175 traces by 1250 samples, from which a sharp filter has cut all below about 5 Hz. The
stand-in adds ``truth``, its arrivals before the source's waveform and the noise, and ``backscatter``, the part of
the gather that obstacles beneath the cable have scattered.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import giee
from data.seismic import air_gun, arrivals
from data.synthetic import smooth_step

MESH = giee.Mesh((175, 1250), [giee.Axis(0.234, 0.02667, "offset", "km"), giee.Axis(1.0, 0.004, "time", "s")])
SEA_FLOOR = 1.74  # s


def load(files: dict[str, Path]) -> dict[str, giee.Grid]:
    return {"gather": MESH.holding(giee.read(files["cmp.mult.HH"]).values.astype(np.float64), "amplitude")}


def stand_in() -> dict[str, giee.Grid]:
    """Reflections from level layers, and faint echoes from obstacles. Each echo is earliest above its obstacle."""
    random = np.random.default_rng(710)
    offset, time, size = MESH.coordinates(0), MESH.axes[1], MESH.shape[1]
    below = np.r_[0, random.uniform(0.03, 4.2, 400)][:, None]
    strengths = np.r_[3, random.laplace(size=400)][:, None] / (1 + below)
    times = np.hypot(SEA_FLOOR + below, offset / (1.5 + 0.2 * below))
    reflections = arrivals((times - time.origin) / time.step, strengths, size)

    place, depth = random.uniform(0.9, 2.6, (14, 1)), random.uniform(1.9, 2.7, (14, 1))
    times = (np.hypot(place, depth) + np.hypot(place - offset, depth)) / 1.75
    echoes = arrivals((times - time.origin) / time.step, 0.22 * np.exp(-(((place - offset) / 1.6) ** 2)), size)
    gather = _low_cut(air_gun(reflections + echoes) + 0.004 * random.standard_normal(MESH.shape))
    views = {"gather": gather, "truth": reflections + echoes, "backscatter": _low_cut(air_gun(echoes))}
    return {name: MESH.holding(values, "amplitude") for name, values in views.items()}


def _low_cut(traces: NDArray) -> NDArray:
    hertz = np.fft.rfftfreq(traces.shape[1], MESH.axes[1].step)
    return np.fft.irfft(np.fft.rfft(traces) * smooth_step(hertz - 6), traces.shape[1])
