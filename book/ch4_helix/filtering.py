"""Convolution and division in two dimensions, done in one (section 4.1).

The helix runs down each column and on to the top of the next, so the panels show their arrays transposed.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from giee import Axis, Grid, HelixConvolution, HelixDivision, HelixFilter, plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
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
    return {"dip": dip, "rho": rho, "filter": _stencil(steering), "once": once, "twice": over_A.H @ once}


def two_waves(*, shape: tuple[int, int], dips: tuple[int, int], frequency: float) -> Study:
    """Divide a wavelet by the product of two filters, each of which destroys a plane wave of one dip."""
    product = HelixFilter([(1, dips[0]), (1, dips[1]), (2, sum(dips))], [-1.0, -1.0, 1.0])
    start = 20
    time = np.arange(shape[1]) - start
    source = np.zeros(shape)
    source[1] = np.cos(2 * np.pi * frequency * time) * np.exp(-((time * frequency) ** 2))
    return {
        "dips": np.array(dips),
        "filter": _stencil(product),
        "source": source,
        "waves": HelixDivision(product, shape) @ source,
    }


def _stencil(A: HelixFilter) -> NDArray:
    """A filter with no negative offsets, as a small array with its leading 1 first."""
    stencil = impulses(tuple(A.offsets.max(axis=0) + 1), {(0, 0): 1})
    stencil[tuple(A.offsets.T)] = A.coefficients
    return stencil


def show(panels: list[Axes], planes: dict[str, NDArray], clip: float, aspect: str = "equal") -> None:
    """Planes in colours that saturate at ``clip``, with one bar."""
    style: Study = {"scale": (-clip, clip), "cmap": "RdBu_r", "aspect": aspect, "down": True, "transpose": True}
    for panel, (title, plane) in zip(panels, planes.items(), strict=True):
        picture = plot.image(panel, Grid(plane, AXES, "amplitude"), title, **style)
    plot.colorbar(picture)


def draw_diamond(figure: Figure, study: Study) -> None:
    """A filter's impulse response, some impulses, and the sum of their responses. This is convolution in
    two dimensions, yet the program knew of one only: it ran along the columns, laid end to end.
    """
    planes = {"Filter": study["response"], "Impulses": study["input"], "Convolved": study["output"]}
    show(plot.panels(figure, 3, size=(10, 3.5)), planes, 1.3)


def draw_wrap(figure: Figure, study: Study) -> None:
    """Division by the filter of equation 4.5. The two copies of the filter near the top shrink to impulses,
    and the impulses near the bottom grow tails like comets. The tails leave by the bottom edge and come
    back at the top, which shows the helix.
    """
    show(plot.panels(figure, 2, size=(9, 3.6)), {"Input": study["input"], "Input / A": study["once"]}, 0.3)


def draw_back(figure: Figure, study: Study) -> None:
    """Division by A smears to the right, and division by its adjoint smears back to the left, so the two
    together smooth. Two convolutions then undo both, and leave no trace even where the tails wrapped or were cut off.
    """
    panels = plot.panels(figure, 2, 2, size=(9.5, 6.4))
    show(panels[:2], {"Input": study["input"], "Input / A": study["once"]}, 0.3)
    show(panels[2:3], {"(Input / A) / A*": study["twice"]}, study["twice"].max())
    show(panels[3:], {"Convolved with A* and A": study["restored"]}, 0.3)


def draw_beam(figure: Figure, study: Study) -> None:
    """A filter of three coefficients predicts each column from the one before, a little higher up. Its inverse
    is a beam, and dividing by the adjoint too makes a dipping arrival: a smoother along one direction.
    """
    left, middle, right = plot.panels(figure, 3, size=(11, 3.3), share=False)
    _print_stencil(left, study["filter"])
    show([middle], {"1 / A": study["once"]}, 0.4)
    show([right], {"(1 / A) / A*": study["twice"]}, 0.6 * study["twice"].max())


def draw_waves(figure: Figure, study: Study) -> None:
    """A filter of four coefficients that destroys plane waves of two dips. Dividing a wavelet by it creates
    both. The steeper wave moves more than half a period from one trace to the next: it is aliased,
    and its crests seem to line up the other way. The wavelet is ours, to give the waves a period.
    """
    left, *others = plot.panels(figure, 3, size=(9, 4.6), share=False, width_ratios=[2, 3, 3])
    _print_stencil(left, study["filter"])
    show(others, {"A wavelet": study["source"], "The wavelet / A": study["waves"]}, 1, "auto")
    others[1].set(ylabel="", yticklabels=[])


def is_a_plane_convolution(study: Study) -> None:
    """The filter's response and the output are what a two-dimensional convolution gives, so nothing has wrapped."""
    from scipy.signal import convolve2d

    (nx, nt), radius = study["input"].shape, len(study["diamond"]) // 2
    for name, spikes in ("response", impulses((nx, nt), {(nx // 2 - radius, nt // 2): 1})), ("output", study["input"]):
        plain = convolve2d(spikes, study["diamond"])[:nx, radius : radius + nt]
        assert np.allclose(study[name], plain), f"the {name} differs from a two-dimensional convolution"


def collapses_and_wraps(study: Study) -> None:
    """Convolution undoes the division, copies of the filter become impulses, and the tails come back at the top."""
    once, copies = study["once"], study["copies"]
    assert np.allclose(_along_the_strip(once), study["input"]), "A (input / A) should be the input"
    for x, t in np.argwhere(copies):
        around = slice(x - 1, x + 3), slice(t - 2, t + 3)
        assert np.allclose(once[around], copies[around], atol=0.02), "a copy of the filter should become an impulse"
    comet = once[6:26] - copies[6:26]
    # The filter adds up to zero, so each column hands on all that it gets: 1 / (1 − 1/4).
    assert np.allclose(comet[3:].sum(axis=1), 4 / 3, rtol=0.1), "the tail should spread without loss"
    assert comet[:, :4].max() > 0.1, "the tail should come back in at the top"


def is_undone_exactly(study: Study) -> None:
    """The input returns to roundoff, and the two divisions are adjoints that smear opposite ways."""
    assert np.allclose(_along_the_strip(study["once"]), study["input"]), "A (input / A) should be the input"
    assert np.abs(study["restored"] - study["input"]).max() < 1e-12, "the convolutions do not undo the divisions"
    assert not study["once"][:6].any(), "division should move nothing to the left"
    assert study["twice"][:6].max() > 0.5, "its adjoint should"
    energy = np.vdot(study["input"], study["twice"])
    assert np.isclose(energy, np.sum(study["once"] ** 2)), "the second division is not the adjoint of the first"


def follows_the_dip(study: Study) -> None:
    """1 / A is the binomial series, A* undoes the second division, and the arrival is narrow and has the dip."""
    from scipy.signal import correlate2d
    from scipy.stats import binom

    once, twice, rho, dip = (study[name] for name in ("once", "twice", "rho", "dip"))
    x, t = np.array(twice.shape) // 2
    assert np.allclose(study["filter"], [[1, 0], [-rho * (1 - dip), -rho * dip]]), "these are not the coefficients"
    across, down = np.indices(once.shape)
    series = np.where(across >= x, rho ** (across - x) * binom.pmf(down - t, np.abs(across - x), dip), 0)
    assert np.allclose(once, series), "1 / A is not the series that it is on a plane, with no wrap"
    assert np.allclose(correlate2d(twice, study["filter"], "valid"), once[:-1, :-1]), "A* does not undo 1 / A*"
    assert np.abs(twice[:, [0, -1]]).max() < 0.001 * twice.max(), "the arrival reaches the seam of the helix"
    near = twice[x - 12 : x + 13]
    slope = np.polyfit(np.arange(len(near)), near @ np.arange(twice.shape[1]) / near.sum(axis=1), 1)[0]
    assert abs(slope - dip) < 0.01, f"the arrival dips by {slope:.2f}"
    assert np.allclose(near, np.flip(near), atol=0.01 * near.max()), "it should reach as far each way"
    assert near[0].max() > 20 * near[0, t], "it should be narrow"


def makes_two_waves(study: Study) -> None:
    """On a plane, with no wrap, the filter turns the waves back into the wavelet. They are equal; one is aliased."""
    from scipy.signal import convolve2d

    waves, wavelet = study["waves"], study["source"][1]
    undone = convolve2d(waves, study["filter"])[: len(waves), : len(wavelet)]
    assert np.allclose(undone, study["source"], atol=1e-5), "A (wavelet / A) should be the wavelet"
    arrivals = [np.argmax(wavelet) + dip * (len(waves) - 2) for dip in study["dips"]]
    nearby = [np.abs(np.arange(len(wavelet)) - arrival) < 16 for arrival in arrivals]
    shares = [np.sum(waves[-1, near] ** 2) / np.sum(waves[-1] ** 2) for near in nearby]
    assert min(shares) > 0.48, f"each wave should have half of the last trace's energy, not {shares}"
    frequency = np.fft.rfftfreq(len(wavelet))[np.abs(np.fft.rfft(waves[-1] * nearby[1])).argmax()]
    assert frequency * study["dips"][0] < 0.5 < frequency * study["dips"][1], "just one should be aliased"


def _print_stencil(panel: Axes, stencil: NDArray) -> None:
    panel.imshow(stencil.T, cmap="RdBu_r", vmin=-2.5, vmax=2.5)
    for x, t in np.argwhere(stencil):
        panel.text(x, t, f"{stencil[x, t]:g}".replace("-", "−"), ha="center", va="center")
    panel.set(title="A", xlabel="lag in x", ylabel="lag in t", xticks=range(len(stencil)), yticks=range(len(stencil.T)))


def _along_the_strip(plane: NDArray) -> NDArray:
    """Equation 4.5 applied as one long filter with gaps."""
    strip, nt = np.zeros(plane.shape[1] + 2), plane.shape[1]
    strip[[0, 1, nt - 1, nt, nt + 1]] = 1, -0.25, -0.25, -0.25, -0.25
    return np.convolve(plane.ravel(), strip)[: plane.size].reshape(plane.shape)
