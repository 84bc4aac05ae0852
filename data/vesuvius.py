"""A radar interferogram of Vesuvius.

``image`` is a 700 × 700 complex Grid whose phase rises by 2π for each 170 m of height, as in the book's figures.
It is the conjugate of what the file holds. The stand-in adds ``truth``, a Grid of the true altitude above the sea.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import giee
from data.synthetic import bump, smooth_noise, smooth_step

METRES_PER_CYCLE = 170.0
MESH = giee.Mesh((700, 700), [giee.Axis(label="y", unit="pixels"), giee.Axis(label="x", unit="pixels")])


def load(files: dict[str, Path]) -> dict[str, Any]:
    return {"image": MESH.holding(giee.read(files["vesuvio.H"]).values.conj())}


def stand_in() -> dict[str, Any]:
    """Two passes over a volcano, which disagree at sea, in patches of the plain and on the steepest flank."""
    random = np.random.default_rng(79)
    shape = MESH.shape
    y, x = np.indices(shape, dtype=np.float64)
    land = smooth_step((x + 0.55 * y - 125 + 5 * smooth_noise(random, shape, 14)) / 2)
    altitude = _volcano(random, x, y) * smooth_step((x + 0.55 * y - 190) / 60)

    plain = smooth_step((330 - altitude) / 150)
    fields = smooth_step(smooth_noise(random, shape, 9) + 0.4 * smooth_noise(random, shape, 2.5) - 1.2) * plain
    towns = smooth_step(smooth_noise(random, shape, 1.4) + 0.7 * smooth_noise(random, shape, 22) - 1.5) * plain
    facing = np.gradient(altitude, axis=1)  # slopes that face the radar return more
    brightness = (np.exp(0.3 * np.clip(facing, -4, 6)) + 9 * towns) * (1 - 0.6 * fields) * land + 0.08
    layover = smooth_step(facing - 6 + 0.8 * smooth_noise(random, shape, 5))  # too steep to image
    coherence = (0.76 + 0.2 * towns) * (1 - 0.97 * fields) * (1 - 0.97 * layover) * land

    # Each pixel is the mean of two looks, whose speckle is a little wider than a pixel.
    speckle = [smooth_noise(random, shape, 0.7) + 1j * smooth_noise(random, shape, 0.7) for _ in range(4)]
    first, other = np.reshape(speckle, (2, 2, *shape))
    second = coherence * first + np.sqrt(1 - coherence**2) * other
    image = brightness * (first.conj() * second).mean(axis=0) * np.exp(2j * np.pi * altitude / METRES_PER_CYCLE)
    return {
        "image": MESH.holding(image.astype(np.complex64)),
        "truth": MESH.holding(altitude, "altitude", "m"),
    }


def _volcano(random: np.random.Generator, x: NDArray, y: NDArray) -> NDArray:
    """A gullied cone with a crater, inside the broken rim of an older one, leaning toward the radar."""
    east, south = x - 300, y - 320
    east = east * (1 - 0.24 * np.tanh(east / 40))
    radius, bearing = np.hypot(east, south), np.arctan2(south, east)
    altitude = 760 * np.exp(-((radius / 205) ** 1.7))
    altitude += 290 * bump(east + 12, south + 22, 52) - 120 * bump(east + 12, south + 22, 17)
    altitude += 110 * np.exp(-(((radius - 92) / 24) ** 2)) * smooth_step(np.cos(bearing - 1.1) / 0.6)
    spokes = np.interp(
        bearing + 0.02 * smooth_noise(random, x.shape, 10),
        np.linspace(-np.pi, np.pi, 720, endpoint=False),
        smooth_noise(random, (720,), 2.5),
        period=2 * np.pi,
    )
    gullies = 6 * spokes * np.exp(-(((radius - 165) / 70) ** 2))
    return altitude + gullies + 9 * smooth_noise(random, x.shape, 30) + 1.5 * smooth_noise(random, x.shape, 4) + 25
