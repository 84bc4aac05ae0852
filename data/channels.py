"""A time slice through a seismic cube, with winding bands across it.

``slice`` is a Grid of 194 × 200 amplitudes. Its axes are (x, y), so it is shown transposed.
"""

from pathlib import Path

import numpy as np

import giee
from data.synthetic import smooth_noise

MESH = giee.Mesh((194, 200), [giee.Axis(label="x", unit="traces"), giee.Axis(label="y", unit="traces")])


def load(files: dict[str, Path]) -> dict[str, giee.Grid]:
    return {"slice": MESH.holding(giee.read(files["amp_slice.npy"]).values.astype(np.float64), "amplitude")}


def stand_in() -> dict[str, giee.Grid]:
    """Three meandering channels, bright between dark banks, on a mottled plain."""
    from scipy.spatial import KDTree

    random = np.random.default_rng(720)
    places = np.moveaxis(np.indices(MESH.shape), 0, -1)
    picture = 0.4 * smooth_noise(random, MESH.shape, 5) + 0.25 * smooth_noise(random, MESH.shape, 1.2)
    along = np.arange(0, 520, 0.5)
    for start, heading, wavelength, width in (
        ((-10, 75), 0.25, 120, 3.5),
        ((135, -10), 1.75, 95, 2.5),
        ((-10, 185), -0.3, 70, 2),
    ):
        # A river's direction swings like a sine of the distance along it.
        direction = heading + 1.25 * np.sin(
            2 * np.pi * along / wavelength + 0.5 * smooth_noise(random, along.shape, 80)
        )
        course = start + 0.5 * np.cumsum(np.column_stack([np.cos(direction), np.sin(direction)]), axis=0)
        across = (KDTree(course).query(places)[0] / width) ** 2
        picture += 2.5 * (1 - across) * np.exp(-across / 2)
    return {"slice": MESH.holding(3000 * (picture + 0.08 * random.standard_normal(MESH.shape)), "amplitude")}
