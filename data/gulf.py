"""A stand-in for a migrated cube from the Gulf of Mexico, whose original is private.

``cube`` is a Grid of 271 lines by 221 traces by 292 samples: the original's volume, with bins twice as wide.
``truth`` holds maps of the rivers' courses, of the depth of the valleys, and of the distance south of the slump's scar,
each where the book shows it.

Level layers are eroded and filled, then bent and broken, and then seen through a wavelet, as ``data.strata`` describes.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

import giee
from data import landforms, strata
from data.synthetic import smooth_noise, smooth_step

DT = 0.006
AXES = [giee.Axis(0, 0.1, "y", "kft"), giee.Axis(0, 0.1, "x", "kft"), giee.Axis(0.21, DT, "time", "s")]
MESH = giee.Mesh((271, 221, 292), AXES)
MAP = giee.Mesh(MESH.shape[:2], AXES[:2])
DOME, DOME_RADIUS = 17.8 + 24.6j, 5.0
LAYERS = 380  # one to a sample, and enough for those that the dome lifts into the cube
PERIOD = 6.5  # of the wavelet, in samples


def stand_in() -> dict[str, Any]:
    random = np.random.default_rng(9)
    places = MAP.coordinates(1) + 1j * MAP.coordinates(0)[:, None]
    radius = np.abs(places - DOME) / DOME_RADIUS
    radius *= 1 + 0.05 * smooth_noise(random, MAP.shape, 16) + 0.008 * smooth_noise(random, MAP.shape, 3)
    impedance, age = strata.sediments(random, (*places.shape, LAYERS)), _structure(random, radius)
    truth = {
        "young rivers": _cut_rivers(random, impedance, age, places, 0.888, YOUNG_RIVERS),
        "old rivers": _cut_rivers(random, impedance, age, places, 1.386, OLD_RIVERS),
        "slump": _cut_slump(random, impedance, age, places, 1.014),
        "valleys": _cut_valleys(random, impedance, age, places, 1.830),
    }
    rock = strata.bent(impedance, age)
    _intrude_salt(random, rock, radius)
    return {
        "cube": MESH.holding(strata.image(random, rock, PERIOD, noise=0.13), "amplitude"),
        "truth": {name: MAP.holding(body) for name, body in truth.items()},
    }


# A river's source and mouth, the length of channel in one of its meanders, and its width, all in kilofeet.
River = tuple[complex, complex, float, float]
YOUNG_RIVERS: list[River] = [
    (2 + 29j, 15 - 2j, 8.0, 0.42),
    (-1 + 16j, 7 - 2j, 4.6, 0.24),
    (23.5 + 16j, 16 - 2j, 5.0, 0.28),
]
OLD_RIVERS: list[River] = [(4 + 29j, 12 - 2j, 9.5, 0.5), (-2 + 14j, 3 - 2j, 5.0, 0.3)]


def _layer(time: float) -> int:
    """The layer whose top lies at this time, far from the dome."""
    return round((time - AXES[2].origin) / DT)


def _structure(random: np.random.Generator, radius: NDArray) -> NDArray:
    """The age at each place and time: folds, the drag of the dome, and a steep fault that drops the deep east side."""
    y, x, t = (
        MESH.coordinates(0)[:, None, None],
        MESH.coordinates(1)[:, None],
        np.arange(MESH.shape[2], dtype=np.float32),
    )
    age = t + strata.folds(random, MESH.shape, 0.9) + (0.12 * (x - 11) - 0.1 * (y - 13)).astype(np.float32)
    age += (np.maximum(1 - (radius / 2.15) ** 2, 0) ** 3).astype(np.float32)[..., None] * (16 + 0.23 * t)
    deep = t[170:]
    east = (x - 14.05 - 0.22 * np.sin(y / 3.4) - 0.06 * np.sin(y / 0.9)).astype(np.float32) - 0.002 * (deep - 250)
    age[..., 170:] -= 5 * smooth_step((deep - 215) / 35) * (east > 0) * np.exp(-np.abs(east) / 9)
    return age


def _cut_rivers(
    random: np.random.Generator, impedance: NDArray, age: NDArray, places: NDArray, time: float, rivers: list[River]
) -> NDArray:
    """Soft mud in each river's last course. Its earlier courses left scrolls of sand inside the bends."""
    top, courses = _layer(time) - 1, np.zeros(MAP.shape)
    fill = 0.25 * smooth_noise(random, MAP.shape, 4)[..., None]
    for source, mouth, wavelength, width in rivers:
        latest, *earlier = landforms.meanders(random, source, mouth, wavelength, stages=4)
        for course in earlier:
            strata.erode(impedance, top, 2.5 * landforms.channel(places, course, 0.6 * width), 0.6 + fill)
        courses = np.maximum(courses, landforms.channel(places, latest, width))
    strata.erode(impedance, top, 4 * courses, fill - 1.1)
    strata.sag(age, top, 0.7 * courses, above=2, below=3)
    return courses


def _cut_slump(random: np.random.Generator, impedance: NDArray, age: NDArray, places: NDArray, time: float) -> NDArray:
    """Six layers have slid south from a ragged scar, whose trace is a hyperbola. They lie in ridges along it."""
    south = 18.5 - np.hypot(3.0, 1.05 * (places.real - 9.5)) - places.imag
    ragged = south + 0.09 * smooth_noise(random, MAP.shape, 5) + 0.04 * smooth_noise(random, MAP.shape, 1.5)
    depth, top = 6 * np.clip(ragged / 1.1 + 0.5, 0, 1), _layer(time) - 3
    ridges = np.sin(2 * np.pi * (ragged / 0.8 + 0.35 * smooth_noise(random, MAP.shape, 6)))
    ridges *= np.clip(0.6 + 0.5 * smooth_noise(random, MAP.shape, 5), 0, None) * np.exp(-np.abs(south) / 3)
    rubble = 0.1 * strata.patches(random, (*MAP.shape, 6), 1.4) + 0.35 * ridges[..., None] * np.cos(np.arange(6))
    impedance[..., top : top + 8] += 0.3
    strata.erode(impedance, top, depth, rubble - 0.2)
    strata.sag(age, top + 3, depth / 6 * 0.6 * ridges, above=2.5, below=2.5)
    return south


def _cut_valleys(
    random: np.random.Generator, impedance: NDArray, age: NDArray, places: NDArray, time: float
) -> NDArray:
    """Streams from the south-west cut a hard bed, the deeper the more that they carry. Mud fills the valleys."""
    points, flow = landforms.drainage(random, outlet=13.6 + 16.6j, head=2.2 + 11.8j, springs=70)
    warped = places + 0.07 * (smooth_noise(random, MAP.shape, 2) + 1j * smooth_noise(random, MAP.shape, 2))
    depth, top = landforms.valleys(warped, points[::2], 1.2 + 10 * flow[::2] ** 0.45, slope=8), _layer(time) - 2
    impedance[..., top : top + 12] += 0.7
    strata.erode(impedance, top, depth, 0.12 * smooth_noise(random, MAP.shape, 3)[..., None] - 0.2)
    strata.sag(age, top, 0.25 * depth, above=3, below=3)
    return depth


def _intrude_salt(random: np.random.Generator, rock: NDArray, radius: NDArray) -> None:
    """Salt has no layers. The patches in it imitate what processing leaves there."""
    inside = radius < 1.1
    below = np.arange(MESH.shape[2]) - (45 + 30 * radius[inside] ** 2 + 190 * radius[inside] ** 10)[:, None]
    salt = smooth_step(below / np.hypot(1, 50 * radius[inside, None] ** 9))
    rock[inside] += salt * (1.5 + 0.1 * strata.patches(random, MESH.shape, 2.2)[inside] - rock[inside])
