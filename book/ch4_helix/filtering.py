"""Convolution and division in two dimensions, done in one (section 4.1).

The helix runs down each column and on to the top of the next, so the panels show their arrays transposed.
"""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from giee import Axis, Grid, HelixConvolution, HelixDivision, HelixFilter, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Study = dict[str, Any]

AXES = [Axis(label="x", unit="samples"), Axis(label="t", unit="samples")]
AVERAGER = HelixFilter([(0, 1), (1, -1), (1, 0), (1, 1)], [-0.25] * 4)  # equation 4.5


def impulses(shape: tuple[int, int], heights: dict[tuple[int, int], float]) -> NDArray:
    plane = np.zeros(shape)
    for place, height in heights.items():
        plane[place] = height
    return plane


def convolve_diamond(*, shape: tuple[int, int], radius: int) -> Study:
    """Convolve some impulses with a diamond that fades from its left corner, where the filter's 1 is."""
    x, t = np.indices((2 * radius + 1,) * 2)
    diamond = (np.abs(x - radius) + np.abs(t - radius) <= radius) * (1 - x / (3 * radius))
    offsets = np.argwhere(diamond)[1:] - (0, radius)
    A = HelixConvolution(HelixFilter(offsets, diamond[diamond > 0][1:]), shape)
    spikes = impulses(shape, {(5, 13): 1, (34, 11): -1, (10, 40): 1, (18, 45): 0.6, (38, 36): 0.7, (42, 44): -0.7})
    return {
        "diamond": diamond,
        "response": A @ impulses(shape, {(shape[0] // 2 - radius, shape[1] // 2): 1}),
        "input": spikes,
        "output": A @ spikes,
    }


def divide_and_restore(*, shape: tuple[int, int]) -> Study:
    """Divide two copies of the filter and some impulses by A and by A*, then multiply by A* and by A."""
    A, over_A = HelixConvolution(AVERAGER, shape), HelixDivision(AVERAGER, shape)
    copies = impulses(shape, {(6, 9): 1, (11, 9): -1})
    spikes = impulses(shape, {(6, shape[1] - 5): 1, (26, shape[1] - 3): -1})
    plane = A @ copies + spikes
    once = over_A @ plane
    twice = over_A.H @ once
    return {"copies": copies, "input": plane, "once": once, "twice": twice, "restored": A @ (A.H @ twice)}


def steer(*, shape: tuple[int, int], dip: float, rho: float) -> Study:
    """Predict each column from the one before, moved down by ``dip``, a part of a sample, and faded by ``rho``."""
    steering = HelixFilter([(1, 0), (1, 1)], [-rho * (1 - dip), -rho * dip])
    spike = impulses(shape, {(shape[0] // 2, shape[1] // 2): 1})
    over_A = HelixDivision(steering, shape)
    once = over_A @ spike
    return {"dip": dip, "filter": HelixConvolution(steering, shape) @ spike, "once": once, "twice": over_A.H @ once}


def two_waves(*, shape: tuple[int, int], dips: tuple[int, int], frequency: float) -> Study:
    """Divide a wavelet by the product of two filters, each of which destroys a plane wave of one dip."""
    product = HelixFilter([(1, dips[0]), (1, dips[1]), (2, sum(dips))], [-1.0, -1.0, 1.0])
    start = 20
    time = np.arange(shape[1]) - start
    source = np.zeros(shape)
    source[1] = np.cos(2 * np.pi * frequency * time) * np.exp(-((time * frequency) ** 2))
    return {
        "dips": np.array(dips),
        "filter": HelixConvolution(product, shape) @ impulses(shape, {(1, start): 1}),
        "source": source,
        "waves": HelixDivision(product, shape) @ source,
    }


def show(
    figure: Figure,
    planes: dict[str, NDArray],
    size: tuple[float, float],
    clips: list[float],
    *,
    rows: int = 1,
    aspect: str = "equal",
) -> None:
    """Planes in colours that saturate at their ``clips``. A single clip serves them all, with one bar."""
    panels = plot.panels(figure, len(planes) // rows, rows, size=size)
    for panel, (title, plane), clip in zip(panels, planes.items(), cycle(clips)):
        grid = Grid(plane, AXES, "amplitude")
        style: Study = {"scale": (-clip, clip), "cmap": "RdBu_r", "aspect": aspect}
        picture = plot.image(panel, grid, title, down=True, transpose=True, **style)
        if len(clips) > 1 or panel is panels[-1]:
            plot.colorbar(picture)


def draw_diamond(figure: Figure, study: Study) -> None:
    """A filter's impulse response, some impulses, and the sum of their responses. This is convolution in
    two dimensions, yet the program knew of one only: it ran along the columns, laid end to end.
    """
    planes = {"Filter": study["response"], "Impulses": study["input"], "Convolved": study["output"]}
    show(figure, planes, (10, 3.5), [1.3])


def draw_wrap(figure: Figure, study: Study) -> None:
    """Division by the filter of equation 4.5. The two copies of the filter near the top shrink to impulses,
    and the impulses near the bottom grow tails like comets. The tails leave by the bottom edge and come
    back at the top, which shows the helix.
    """
    show(figure, {"Input": study["input"], "Input / A": study["once"]}, (9, 3.6), [0.3])


def draw_back(figure: Figure, study: Study) -> None:
    """Division by A smears to the right, and division by its adjoint smears back to the left, so the two
    together smooth. Two convolutions then undo both, and leave no trace even where the tails wrapped or were cut off.
    """
    views = {"Input": "input", "Input / A": "once", "(Input / A) / A*": "twice", "Convolved with A* and A": "restored"}
    planes = {title: study[name] for title, name in views.items()}
    show(figure, planes, (9.5, 6.4), [0.3, 0.3, study["twice"].max(), 0.3], rows=2)


def draw_beam(figure: Figure, study: Study) -> None:
    """A filter of three coefficients predicts each column from the one before, a little higher up. Its inverse
    is a beam, and dividing by the adjoint too makes a dipping arrival: a smoother along one direction.
    """
    planes = {"A": study["filter"], "1 / A": study["once"], "(1 / A) / A*": study["twice"]}
    show(figure, planes, (11, 3.3), [1, 0.4, 0.6 * study["twice"].max()])


def draw_waves(figure: Figure, study: Study) -> None:
    """A filter of four coefficients that destroys plane waves of two dips. Dividing a wavelet by it creates
    both. The steeper wave moves more than half a period from one trace to the next: it is aliased,
    and its crests seem to line up the other way.
    """
    planes = {"A": study["filter"], "A wavelet": study["source"], "The wavelet / A": study["waves"]}
    show(figure, planes, (9, 4.6), [1], aspect="auto")


def is_a_plane_convolution(study: Study) -> None:
    from scipy.signal import convolve2d

    (nx, nt), radius = study["input"].shape, len(study["diamond"]) // 2
    plain = convolve2d(study["input"], study["diamond"])[:nx, radius : radius + nt]
    assert np.allclose(study["output"], plain), "the helix differs from a two-dimensional convolution"


def collapses_and_wraps(study: Study) -> None:
    once, copies = study["once"], study["copies"]
    for x, t in np.argwhere(copies):
        around = slice(x - 1, x + 3), slice(t - 2, t + 3)
        assert np.allclose(once[around], copies[around], atol=0.02), "a copy of the filter should become an impulse"
    comet = once[6:26] - copies[6:26]
    # The filter adds up to zero, so each column hands on all that it gets: 1 / (1 − 1/4).
    assert np.allclose(comet[3:].sum(axis=1), 4 / 3, rtol=0.1), "the tail should spread without loss"
    assert comet[:, :4].max() > 0.1, "the tail should come back in at the top"


def is_undone_exactly(study: Study) -> None:
    assert np.abs(study["restored"] - study["input"]).max() < 1e-12, "the convolutions do not undo the divisions"
    assert not study["once"][:6].any(), "division should move nothing to the left"
    assert study["twice"][:6].max() > 0.5, "its adjoint should"
    energy = np.vdot(study["input"], study["twice"])
    assert np.isclose(energy, np.sum(study["once"] ** 2)), "the second division is not the adjoint of the first"


def follows_the_dip(study: Study) -> None:
    twice = study["twice"]
    x, t = np.array(twice.shape) // 2
    near = twice[x - 12 : x + 13]
    slope = np.polyfit(np.arange(len(near)), near @ np.arange(twice.shape[1]) / near.sum(axis=1), 1)[0]
    assert abs(slope - study["dip"]) < 0.01, f"the arrival dips by {slope:.2f}"
    assert np.allclose(near, np.flip(near), atol=0.01 * near.max()), "it should reach as far each way"
    assert near[0].max() > 20 * near[0, t], "it should be narrow"


def makes_two_waves(study: Study) -> None:
    waves, wavelet = study["waves"], study["source"][1]
    arrivals = [np.argmax(wavelet) + dip * (len(waves) - 2) for dip in study["dips"]]
    nearby = [np.abs(np.arange(len(wavelet)) - arrival) < 16 for arrival in arrivals]
    shares = [np.sum(waves[-1, near] ** 2) / np.sum(waves[-1] ** 2) for near in nearby]
    assert min(shares) > 0.48, f"each wave should have half of the last trace's energy, not {shares}"
    frequency = np.fft.rfftfreq(len(wavelet))[np.abs(np.fft.rfft(waves[-1] * nearby[1])).argmax()]
    assert frequency * study["dips"][0] < 0.5 < frequency * study["dips"][1], "just one should be aliased"
