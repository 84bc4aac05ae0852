"""A land shot record with ground roll: a Grid of 48 traces by 1325 samples of 4 ms."""

from pathlib import Path

import numpy as np

import giee
from data.synthetic import smooth_noise

MESH = giee.Mesh((48, 1325), [giee.Axis(1, 1, "trace"), giee.Axis(0, 0.004, "time", "s")])


def load(files: dict[str, Path]) -> giee.Grid:
    return MESH.holding(giee.read(files["ozdata.16"], format="su"), "amplitude")


def stand_in() -> giee.Grid:
    """Faint reflections behind a strong first break and stronger, dispersed ground roll."""
    random = np.random.default_rng(16)
    t, x = MESH.coordinates(1), 0.1 + 0.025 * np.arange(48)[::-1, None]

    def pulse(delay: np.ndarray, frequency: float) -> np.ndarray:
        return giee.ricker(frequency, times=t - delay)

    record = 0.004 * smooth_noise(random, MESH.shape, (0.1, 1.5)) + 1.5 * pulse(x / 1.9, 25) / np.sqrt(x)
    for tau in random.uniform(0.35, 4.5, 70):
        record += 0.12 * random.standard_normal() * pulse(np.hypot(tau, x / (1.8 + 0.5 * tau)), 28) / tau
    for velocity in np.linspace(0.32, 0.6, 7):
        record += 0.8 * random.choice([-1, 1]) * pulse(x / velocity, 4.5 / velocity) / np.sqrt(x)
    return MESH.holding(record.astype(np.float32), "amplitude")
