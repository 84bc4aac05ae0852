"""A stand-in for a migrated cube from the Gulf of Mexico, whose original is private.

``cube`` is a Grid of 271 lines by 221 traces by 292 samples: the original's volume, with bins twice as wide.
``truth`` holds maps of the rivers, the streams, their canyon and the slump, where the book shows them; a map
of the time of the top of the salt; and the fault's x as a Grid over y and time.

Bodies are laid into level layers of impedance. The layers are then bent, broken and seen through a wavelet.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import giee
from data import landforms
from data.synthetic import smooth_noise, smooth_step

DT = 0.006
AXES = [giee.Axis(0, 0.1, "y", "kft"), giee.Axis(0, 0.1, "x", "kft"), giee.Axis(0.21, DT, "time", "s")]
MESH = giee.Mesh((271, 221, 292), AXES)
MAP = giee.Mesh(MESH.shape[:2], AXES[:2])
DOME, DOME_RADIUS = 17.8 + 24.6j, 5.0
LAYERS = 380  # one to a sample, and enough for those that the dome lifts into the cube
PERIOD = 6.5  # of the wavelet, in samples
FINENESS = 4  # traces are made this much finer than they are read


def stand_in() -> dict[str, Any]:
    random = np.random.default_rng(9)
    places = MAP.coordinates(1) + 1j * MAP.coordinates(0)[:, None]
    fault = _fault()
    impedance = _sediments(random)
    truth = {
        "young rivers": _lay_rivers(random, impedance, places, 0.888, YOUNG_RIVERS),
        "old rivers": _lay_rivers(random, impedance, places, 1.386, OLD_RIVERS),
        "slump": _lay_slump(random, impedance, places, 1.014),
        **_lay_canyon(random, impedance, places, 1.830),
    }
    for time, rivers in OTHER_RIVERS.items():
        _lay_rivers(random, impedance, places, time, rivers)
    _lay_karst(random, impedance, places, 1.578)
    _lay_worms(random, impedance, places.real - fault[:, -1:], 1.938)

    radius = np.abs(places - DOME) / DOME_RADIUS * (1 + 0.025 * smooth_noise(random, MAP.shape, 14))
    salt_top = 45 + 30 * radius**2 + 190 * np.minimum(radius, 2) ** 10
    return {
        "cube": MESH.holding(_image(random, impedance, radius, salt_top, fault), "amplitude"),
        "truth": {
            **{name: MAP.holding(body) for name, body in truth.items()},
            "salt top": MAP.holding(AXES[2].origin + DT * salt_top, "time", "s"),
            "fault": giee.Grid(fault, AXES[::2], "x", "kft"),
        },
    }


# A river's source and mouth, the length of channel in one of its meanders, and its width, all in kilofeet.
River = tuple[complex, complex, float, float]
YOUNG_RIVERS: list[River] = [
    (2 + 29j, 15 - 2j, 8.0, 0.42),
    (-1 + 16j, 7 - 2j, 4.6, 0.24),
    (23.5 + 16j, 16 - 2j, 5.0, 0.28),
]
OLD_RIVERS: list[River] = [(4 + 29j, 12 - 2j, 9.5, 0.5), (-2 + 14j, 3 - 2j, 5.0, 0.3)]
OTHER_RIVERS: dict[float, list[River]] = {
    0.45: [(7 + 29j, 3 - 2j, 7.0, 0.4)],
    0.63: [(-2 + 18j, 24 + 4j, 8.5, 0.45)],
    0.78: [(9 + 29j, 10 - 2j, 5.5, 0.3)],
    1.26: [(-2 + 9j, 24 + 11j, 6.5, 0.35)],
}


def _layer(time: float) -> int:
    """The layer whose top lies at this time, far from the dome."""
    return round((time - AXES[2].origin) / DT)


def _patches(random: np.random.Generator, layers: int, scale: float) -> NDArray:
    """For each layer, a smooth map of unit deviation. ``scale`` is in bins; coarse noise is cheap to draw."""
    blurs = []
    for size in MAP.shape:
        blur = np.exp(-0.5 * ((np.arange(size)[:, None] - np.arange(-scale, size + scale, 1.5 * scale)) / scale) ** 2)
        blurs.append(np.where(blur > 1e-6, blur / np.linalg.norm(blur, axis=1, keepdims=True), 0).astype(np.float32))
    north, east = blurs
    return north @ random.standard_normal((layers, north.shape[1], east.shape[1]), np.float32) @ east.T


def _sediments(random: np.random.Generator) -> NDArray:
    """Impedance by (layer, y, x): beds that reach across the survey, each of them patchy at several scales."""
    beds = 0.3 * random.laplace(size=(LAYERS, 1, 1))
    for time in 0.888, 1.014, 1.386, 1.578, 1.830, 1.938:  # bodies show best among beds of little contrast
        beds[_layer(time) - 4 : _layer(time) + 7] *= 0.45
    impedance = 0.17 * _patches(random, LAYERS, 22)
    impedance += 0.11 * _patches(random, LAYERS, 5)
    impedance += beds.astype(np.float32)
    return impedance


def _lay_rivers(
    random: np.random.Generator, impedance: NDArray, places: NDArray, time: float, rivers: list[River]
) -> NDArray:
    """Soft mud in each river's last course. Its earlier courses left scrolls of sand inside the bends."""
    top, courses = _layer(time), np.zeros(MAP.shape)
    for source, mouth, wavelength, width in rivers:
        latest, *earlier = landforms.meanders(random, source, mouth, wavelength, stages=4)
        for stage, course in enumerate(earlier, 1):
            impedance[top + stage // 3 :][:3] += 0.6 * landforms.channel(places, course, 0.6 * width)
        mud = landforms.channel(places, latest, width)
        impedance[top:][:3] -= 1.6 * mud
        courses = np.maximum(courses, mud)
    return courses


def _lay_slump(random: np.random.Generator, impedance: NDArray, places: NDArray, time: float) -> NDArray:
    """A scar whose trace is a hyperbola, and which slopes down to the south through six layers."""
    south = 15.5 - np.hypot(3.0, 1.05 * (places.real - 9.5)) + 3.0 - places.imag
    rubble = smooth_noise(random, MAP.shape, (1.2, 2.5))
    for depth in range(-3, 3):
        inside = south - 0.16 * depth
        slid = smooth_step(inside / 0.12) * np.exp(-np.abs(inside) / 0.8)
        impedance[_layer(time) + depth] += slid * (1.5 + 0.2 * rubble)
    return np.exp(-((south / 0.2) ** 2))


def _lay_canyon(random: np.random.Generator, impedance: NDArray, places: NDArray, time: float) -> dict[str, NDArray]:
    """Streams from the south-west. The more that one carries the wider it is, and the greatest cut a canyon."""
    points, flow = landforms.drainage(random, outlet=13 + 16.6j, head=3.2 + 12.4j, springs=90)
    width, top = 0.17 + 0.5 * flow**0.5, _layer(time) - 1
    canyon = landforms.channel(places, points[flow > 0.12], width[flow > 0.12])
    streams = np.maximum(canyon, landforms.channel(places, points, width))
    impedance[top:][:4] -= 1.5 * streams
    impedance[top + 4 :][:4] -= 1.5 * canyon
    return {"streams": streams, "canyon": canyon}


def _lay_karst(random: np.random.Generator, impedance: NDArray, places: NDArray, time: float) -> None:
    """Rugged limestone with sinkholes, which lies farther to the south-east in older layers."""
    for depth in range(-6, 7, 2):
        centre = 4 + 6j + 0.2 * depth * (1 - 1j)
        offset = places - centre
        reach = (offset.real**4 + offset.imag**4) ** 0.25 + 0.25 * smooth_noise(random, MAP.shape, 5)
        rugged = 0.28 * smooth_step((3 - reach) / 0.6) * smooth_noise(random, MAP.shape, 1.1)
        impedance[_layer(time) + depth :][:2] += rugged - 1.2 * landforms.sinkholes(random, places, centre, 5.4, 22)


def _lay_worms(random: np.random.Generator, impedance: NDArray, east_of_fault: NDArray, time: float) -> None:
    """A bed broken into winding ridges: the lines where noise of one wavelength crosses zero."""
    from scipy.ndimage import gaussian_laplace

    for depth in range(-12, 4, 4):
        ridges = gaussian_laplace(gaussian_laplace(random.standard_normal(MAP.shape), 3.2), 3.2)
        impedance[_layer(time) + depth :][:3] += (
            1.1 * np.exp(-((1.8 * ridges / ridges.std()) ** 2)) * (east_of_fault > 0)
        )


def _fault() -> NDArray:
    """Its x for each y and time: nearly north-south, and nearly vertical."""
    y, t = MESH.coordinates(0)[:, None], MESH.coordinates(2)
    return 14.05 + 0.22 * np.sin(y / 3.4) + 0.06 * np.sin(y / 0.9) + 0.55 * (t - 1.7) - 0.15 * (t - 1.7) ** 2


def _image(
    random: np.random.Generator, impedance: NDArray, radius: NDArray, salt_top: NDArray, fault: NDArray
) -> NDArray:
    """Line by line, look up the layer that lies at each place and time, and add the salt and the noise."""
    x, t = MESH.coordinates(1)[:, None].astype(np.float32), np.arange(MESH.shape[2], dtype=np.float32)
    tops = _ricker(np.arange(0, LAYERS, 1 / FINENESS) - np.arange(LAYERS + 1)[:, None])
    response = tops[:-1] - tops[1:]  # of a layer: its top, less its base
    blur = _ricker(1.2 * (t - t[:, None]))
    drag = (np.maximum(1 - (radius / 2.15) ** 2, 0) ** 3).astype(np.float32)
    folds = 0.45 * _patches(random, 2, 30) + 0.16 * _patches(random, 2, 6) + 0.05 * _patches(random, 2, 1.5)
    throw = 10 * smooth_step((t - 190) / 75)
    noise, artefacts = _patches(random, len(t), 1.0), _patches(random, len(t), 2.2)
    rows = FINENESS * LAYERS * np.arange(len(x))[:, None]

    cube = np.empty(MESH.shape, np.float32)
    for y, line in enumerate(cube):
        east = x - fault[y].astype(np.float32)
        dropped = smooth_step(east / 0.12) * np.exp(-np.abs(east) / 3.5)  # the east side sags toward the fault
        layer = t + drag[y, :, None] * (16 + 0.23 * t) - throw * dropped
        layer += folds[0, y, :, None] * np.cos(t / 70) + folds[1, y, :, None] * np.sin(t / 70)
        fraction, index = np.modf(FINENESS * np.maximum(layer, 0))
        traces, index = (impedance[:, y].T @ response).ravel(), rows + index.astype(int)
        layers = (1 - fraction) * traces[index] + fraction * traces[index + 1]

        below = t - salt_top[y, :, None].astype(np.float32)
        steepness = np.hypot(1, 25 * radius[y, :, None] ** 9).astype(np.float32)
        salt = smooth_step(below / (2 * steepness))
        cap = 2.2 * _ricker(below) / steepness**2  # steep flanks send no echo back
        line[...] = (1 - salt) * layers + cap + 0.085 * noise[:, y].T @ blur + 0.13 * salt * (artefacts[:, y].T @ blur)
    return cube


def _ricker(lag: NDArray) -> NDArray:
    reach = 5 * PERIOD / np.pi  # further out, the tails would sink into slow denormal numbers
    return giee.ricker(1 / PERIOD, times=np.clip(lag, -reach, reach)).astype(np.float32, copy=False)
