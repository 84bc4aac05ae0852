"""A marine common-midpoint gather.

``gather`` is a Grid of 24 offsets by 1000 times, gained to an even strength. The stand-in adds ``truth``, a Grid
of the interval velocity against vertical time.
"""

from pathlib import Path

import numpy as np

import giee
from data.synthetic import smooth_noise

MESH = giee.Mesh((24, 1000), [giee.Axis(0.264, 0.134, "offset", "km"), giee.Axis(0, 0.004, "time", "s")])
# The stand-in's layers: the time of each top in s, and the velocity in km/s.
LAYERS = {0.0: 1.5, 0.4: 1.85, 1.0: 2.2, 1.7: 2.6, 2.4: 2.3, 3.0: 2.8}


def load(files: dict[str, Path]) -> dict[str, giee.Grid]:
    return {"gather": MESH.holding(giee.read(files["lab4_cmp0.H"]).values.astype(np.float64), "amplitude")}


def stand_in() -> dict[str, giee.Grid]:
    """Hyperbolas from thin beds in six thick layers, with noise, and two intervals that hardly reflect."""
    random = np.random.default_rng(1985)
    offsets, times = MESH.coordinates(0)[:, None], MESH.coordinates(1)
    interval = np.array(list(LAYERS.values()))[np.searchsorted(list(LAYERS), times, "right") - 1]
    rms = np.sqrt(np.cumsum(interval**2) / np.arange(1, times.size + 1))

    gather = np.zeros(MESH.shape)
    for bed in np.flatnonzero((random.random(times.size) < 0.2) & (times > 0.2)):
        quiet = 1.3 < times[bed] < 1.55 or 3.15 < times[bed] < 3.45
        arrival = np.hypot(times[bed], offsets / rms[bed]) + 0.002 * random.standard_normal(offsets.shape)
        gather += random.normal(0, 0.15 if quiet else 1) * giee.ricker(24, times=times - arrival)
    noise = np.gradient(smooth_noise(random, MESH.shape, (0, 1.8)), axis=1)
    arrived = times > np.hypot(0.18, offsets / 1.55)
    gather += np.where(arrived, 0.5, 0.03) * noise / noise.std()
    truth = giee.Grid(interval, MESH.axes[1:], "interval velocity", "km/s")
    return {"gather": MESH.holding(gather, "amplitude"), "truth": truth}
