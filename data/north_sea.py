"""Part of the F3 survey in the North Sea, averaged 2 × 2 × 2.

``cube`` is a Grid of 192 lines by 350 traces by 127 slices, which run downward in no stated unit. Slice 107 cuts a salt
dome, 43 cuts a layer that is broken into short curls, and 24 has small round spots.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import giee
from data import strata
from data.synthetic import bump, smooth_noise, smooth_step

MESH = giee.Mesh((192, 350, 127), [giee.Axis(label="line"), giee.Axis(label="trace"), giee.Axis(label="slice")])
BRICK = (64, 64, 64)
DOME = (35, 278)  # its line and trace


def load(files: dict[str, Path]) -> dict[str, giee.Grid]:
    def brick(i: int, j: int, k: int) -> NDArray:
        return np.fromfile(files[f"brick_{i}_{j}_{k}.bin"], "<f4", offset=12).reshape(BRICK)

    whole = np.block([[[brick(i, j, k) for k in range(2)] for j in range(6)] for i in range(3)])
    return {"cube": MESH.holding(whole[tuple(map(slice, MESH.shape))].copy(), "amplitude")}


def stand_in() -> dict[str, giee.Grid]:
    """Layers over a steep dome and a broad one. One group is cut by many small faults, and one bed is pitted."""
    random = np.random.default_rng(902)
    shape, t = MESH.shape[:2], np.arange(MESH.shape[2], dtype=np.float32)
    y, x = np.indices(shape) + np.array([4 * smooth_noise(random, shape, 18) for _ in "yx"])
    steep, broad = bump(y - DOME[0], x - DOME[1] + 0.3 * (y - DOME[0]), 52), bump(y + 10, x - 85, 110)
    age = t + strata.folds(random, MESH.shape, 1.0)
    age += (smooth_step(3.5 * steep - 1.3)[..., None] * (12 + 0.17 * t) + broad[..., None] * 0.2 * t).astype(np.float32)

    impedance = strata.sediments(random, (*shape, 190))
    impedance[..., 14:32] += 0.1 * strata.patches(random, (*shape, 18), (5, 3))
    impedance[..., 34:54] *= 0.8
    impedance[..., 58:100] *= 0.5
    impedance[..., 112:132] *= 1.8
    _break_into_blocks(random, age, 44)
    pits = _pits(random, shape)
    impedance[..., 24:30] += 0.25
    strata.erode(impedance, 23, 4 * pits, -0.9)
    strata.sag(age, 24, pits, above=3, below=4)
    return {"cube": MESH.holding(0.3 * strata.image(random, strata.bent(impedance, age), 6.0, noise=0.1), "amplitude")}


def _break_into_blocks(random: np.random.Generator, age: NDArray, layer: int) -> None:
    """Short curved faults, each of which tilts the blocks beside it, and dies out above and below."""
    from scipy.ndimage import gaussian_filter

    for level in layer - 5, layer + 3:
        noise = random.standard_normal(age.shape[:2])
        side = gaussian_filter(noise, 1.7) - gaussian_filter(noise, 2.8)
        side /= side.std()
        throw = 2.2 * smooth_step(smooth_noise(random, side.shape, 2.5))
        strata.sag(age, level, throw * np.tanh(4 * side) * np.exp(-np.abs(side)), above=5, below=5)


def _pits(random: np.random.Generator, shape: tuple[int, ...]) -> NDArray:
    """Hollows of depth up to 1, a few bins across."""
    y, x = np.indices(shape) + np.array([0.7 * smooth_noise(random, shape, 2) for _ in "yx"])
    sites = np.vstack([random.normal((132.5, 35), (16, 22), (45, 2)), random.uniform(0, shape, (50, 2))])
    pits = np.zeros(shape)
    for line, trace in sites:
        pits = np.maximum(pits, random.uniform(0.4, 1) * bump(y - line, x - trace, random.uniform(1.3, 3)))
    return pits
