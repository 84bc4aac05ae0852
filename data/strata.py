"""From a model of layers to a migrated seismic cube, for the stand-ins. Arrays are (y, x, layer) or (y, x, time).

A model is the impedance of level layers, each one sample thick, and the ``age``, or number of the layer, that lies
at each place and time. Folds, faults and sags are changes of the age. The cube is what a wavelet sees of that.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

import giee


def patches(random: np.random.Generator, shape: tuple[int, ...], scale: float | tuple[float, float]) -> NDArray:
    """For each layer, a smooth map of unit deviation. ``scale`` is in bins; coarse noise is cheap to draw."""
    blurs = []
    for size, width in zip(shape[:2], np.broadcast_to(scale, 2), strict=True):
        blur = np.exp(-0.5 * ((np.arange(size)[:, None] - np.arange(-width, size + width, 1.5 * width)) / width) ** 2)
        blurs.append(np.where(blur > 1e-6, blur / np.linalg.norm(blur, axis=1, keepdims=True), 0).astype(np.float32))
    north, east = blurs
    coarse = random.standard_normal((north.shape[1], east.shape[1] * shape[2]), np.float32)
    return east @ (north @ coarse).reshape(shape[0], -1, shape[2])


def sediments(random: np.random.Generator, shape: tuple[int, ...]) -> NDArray:
    """Beds that reach across the survey, each with lobes of sand whose edges are ragged and fairly sharp."""
    impedance = patches(random, shape, (2, 3))
    impedance *= 0.055
    impedance += 0.09 * np.tanh(5 * patches(random, shape, (11, 16)) + 20 * impedance)
    impedance += 0.3 * random.laplace(size=shape[2]).astype(np.float32)
    return impedance


def folds(random: np.random.Generator, shape: tuple[int, ...], height: float) -> NDArray:
    """Gentle relief of about this many samples, rough at every scale and cut by small faults."""
    relief = sum((scale / 40) ** 0.75 * patches(random, (*shape[:2], 2), scale) for scale in (40, 14, 5, 2))
    y, x = np.indices(shape[:2])
    for line, trace in random.uniform(0, shape[:2], (30, 2)):
        place = (x - trace + 1j * (y - line)) * np.exp(1j * random.normal(0.6, 0.3)) / random.uniform(10, 30)
        throw = np.tanh(25 * (place.real + 0.15 * place.imag**2)) * np.exp(-(np.abs(place) ** 2))
        relief += 0.3 * throw[..., None] * random.standard_normal(2)
    turn = np.arange(shape[2]) / 70
    return np.asarray(height * relief, np.float32) @ np.array([np.cos(turn), np.sin(turn)], np.float32)


def erode(impedance: NDArray, top: int, depth: NDArray, fill: NDArray | float) -> None:
    """Cut down from layer ``top`` by a map's ``depth``, and put other sediment in the hollow."""
    layers = impedance[..., top : top + int(np.ceil(depth.max()))]
    layers += np.clip(depth[..., None] - np.arange(layers.shape[2]), 0, 1) * (fill - layers)


def sag(age: NDArray, layer: float, drop: NDArray, above: float, below: float) -> None:
    """Lower a layer by a map's ``drop``. Its neighbours follow it for about this many samples above and below."""
    window = age[..., max(int(layer - 3 * above) - 12, 0) : int(layer + 3 * below) + 12]
    lower = window - np.float32(layer)
    lower /= np.where(lower < 0, np.float32(above), np.float32(below))
    window -= drop.astype(np.float32)[..., None] * np.exp(-np.minimum(lower**2, 30))


def bent(impedance: NDArray, age: NDArray) -> NDArray:
    """The impedance at each place and time."""
    rock, starts = np.empty_like(age), impedance.shape[2] * np.arange(age.shape[1])[:, None]
    for line, layers, ages in zip(rock, impedance, age, strict=True):
        ages = ages.clip(0, layers.shape[1] - 1.01)
        whole = np.floor(ages)
        index = starts + whole.astype(int)
        upper = layers.take(index)
        line[...] = upper + (ages - whole) * (layers.take(index + 1) - upper)
    return rock


def image(random: np.random.Generator, rock: NDArray, period: float, noise: float) -> NDArray:
    """Reflect a Ricker wavelet from each change of impedance. Add noise of the same band, and the stripes that the
    ship's lines leave. ``period`` is in samples. Migration resolves no less than a bin or two, so blur the map.
    """
    lines, _, size = rock.shape
    reflectivity = noise * random.standard_normal(rock.shape, np.float32)
    reflectivity[..., 1:] += np.diff(rock)
    reach = 5 * period / np.pi  # further out, the tails would sink into slow denormal numbers
    lags = np.clip(np.arange(size) - np.arange(size)[:, None], -reach, reach)
    cube = reflectivity @ giee.ricker(1 / period, times=lags).astype(np.float32)
    cube *= 1 + 0.04 * random.standard_normal((lines, 1, 1), np.float32)
    for along in cube, cube.swapaxes(0, 1):
        along[1:-1] += 0.2 * (along[2:] + along[:-2] - 2 * along[1:-1])
    return cube
