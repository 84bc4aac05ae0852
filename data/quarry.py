"""A quarry blast, recorded by a square array in which half of the recorders had died.

``records`` is a Grid of 13 lines by 13 stations by 150 samples, with NaN for the dead traces. The stand-in
adds ``truth``, the waves at every station without noise.
"""

from pathlib import Path

import numpy as np

import giee
from data.seismic import band_limited
from data.synthetic import smooth_noise, smooth_step

MESH = giee.Mesh(
    (13, 13, 150), [giee.Axis(1, label="line"), giee.Axis(1, label="station"), giee.Axis(0, 0.004, "time", "s")]
)
DEAD_BELOW = 0.05  # of the median amplitude: five dead recorders hum at under 0.008, and the weakest live one has 0.44


def load(files: dict[str, Path]) -> dict[str, giee.Grid]:
    values = giee.read(files["blast_150_13_13_4ms.bin"], shape=MESH.shape, dtype="<f4").values.astype(np.float64)
    strength = np.linalg.norm(values, axis=2, keepdims=True)
    is_live = strength > DEAD_BELOW * np.median(strength[strength > 0])
    return {"records": MESH.holding(np.where(is_live, values, np.nan), "amplitude")}


def stand_in() -> dict[str, giee.Grid]:
    """Two trains of plane waves. Recorders die in clusters, and all along the fourth line."""
    random = np.random.default_rng(721)
    line, station, t = np.indices(MESH.shape)
    clock, truth = np.arange(-100, 300), np.zeros(MESH.shape)
    for onset, strength, (across, along) in (25, 1, (0.7, -0.9)), (60, 0.6, (-0.5, 1.2)):
        train = band_limited(random.standard_normal(clock.shape), 0.06) * smooth_step((clock - onset) / 8)
        truth += strength * np.interp(t - across * (line - 6) - along * (station - 6), clock, train)
    truth *= 5e-4 / truth.std()
    records = truth + 4e-5 * smooth_noise(random, MESH.shape, (0, 0, 1))
    records[smooth_noise(random, MESH.shape[:2], 0.6) > 0.1] = records[3] = np.nan
    return {"records": MESH.holding(records, "amplitude"), "truth": MESH.holding(truth, "amplitude")}
