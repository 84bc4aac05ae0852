"""Diagrams of why a PEF whitens, and of where it has outputs (sections 7.3, 7.4.1 and 7.6.1)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from book.ch7_autoregression.measures import agree, correlation, filtered, rms
from giee import Axis, Grid, HelixDivision, HelixFilter, deconvolve, estimate_pef, plot
from giee.plot import COLORS, INK

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLORING = HelixFilter([(0, 1), (1, -1), (1, 0)], [-0.3, -0.45, -0.2])


def pass_through(*, samples: int, resonance: tuple[float, float], size: int, seed: int) -> dict[str, NDArray]:
    """Nature divides sparse white noise x by a filter of minimum phase. We see only y, and apply its PEF."""
    random = np.random.default_rng(seed)
    x = random.standard_normal(samples) * (random.random(samples) < 0.12)
    y = HelixDivision(HelixFilter([1, 2], resonance), x.shape) @ x
    return {"x": x, "y": y, "resonance": np.array(resonance), "r": deconvolve(y, estimate_pef(y, (size,)))}


def draw_systems(figure: Figure, signals: dict[str, NDArray]) -> None:
    """Nature colours a white excitation x with a filter B that we never see. From the recording y alone we design a
    PEF A, whose output r is white again. If B has a causal inverse, as here, then r is x itself.
    """
    figure.set_size_inches(9, 2.3)
    sheet = figure.add_subplot(xlim=(0, 100), ylim=(0, 24))
    sheet.set_axis_off()
    for left, right, name, color in (0, 39.5, "Nature", COLORS[2]), (60.5, 100, "Computer", COLORS[0]):
        sheet.axvspan(left, right, color=color, alpha=0.08, lw=0)
        sheet.text((left + right) / 2, 21.5, name, color=color, ha="center", size=11)
    for middle, name in (30.5, "B\nunknown"), (69.5, "A\nthe PEF of y"):
        sheet.annotate("", (middle + 9, 10), (middle - 8, 10), arrowprops={"arrowstyle": "-|>", "color": INK})
        sheet.text(middle, 10, name, ha="center", va="center", bbox={"boxstyle": "round,pad=0.6", "fc": "white"})
    for left, name, title in (1.5, "x", "x, white"), (40, "y", "y, observed"), (79, "r", "r, white: is it x?"):
        shown = signals[name][100:220]
        sheet.plot(np.linspace(left, left + 20, len(shown)), 10 + 6.5 * shown / np.abs(shown).max(), color=INK, lw=0.8)
        sheet.text(left + 10, 1, title, ha="center")


def undoes_nature(signals: dict[str, NDArray]) -> None:
    """Nature's own filter turns y back into x, and so does the PEF, which has not seen that filter."""
    assert agree(filtered(signals["y"], HelixFilter([1, 2], signals["resonance"])), signals["x"]), "y is not B x"
    assert correlation(signals["y"], signals["x"]) < 0.5, "nature should hide the excitation"
    assert rms(signals["r"] - signals["x"]) < 0.1 * rms(signals["x"]), "the PEF does not give it back"


def whiten(*, radius: int, lag: tuple[int, int], shape: tuple[int, int], seed: int) -> dict[str, NDArray]:
    """A half disk of inputs at A, and at an earlier B as much of one as fits inside it.

    With them, the autocorrelations of a coloured field before and after its PEF.
    """
    noise = np.random.default_rng(seed).standard_normal(shape)
    field = HelixDivision(COLORING, shape) @ noise
    pef = estimate_pef(field, (radius + 1, 2 * radius + 1))
    error = deconvolve(field, pef)

    distances = np.hypot(*pef.offsets.T)
    inputs = pef.offsets[distances <= radius + 0.3]
    lagged = lag + pef.offsets[distances <= radius - np.hypot(*lag) + 0.3]
    return {
        "A": inputs,
        "B": np.vstack([lag, lagged]),
        "before": _autocorrelation(field, radius),
        "after": _autocorrelation(error, radius),
    }


def _autocorrelation(field: NDArray, reach: int) -> NDArray:
    lags = np.fft.irfft2(np.abs(np.fft.rfft2(np.nan_to_num(field))) ** 2, field.shape)
    return np.roll(lags / lags[0, 0], (reach, reach), (0, 1))[: 2 * reach + 1, : 2 * reach + 1]


def draw_proof(figure: Figure, proof: dict[str, NDArray]) -> None:
    """Least squares makes the output at A orthogonal to each input under its filter. As the filter grows, these
    include all the inputs of any earlier output B, so the two outputs are orthogonal. That clears half of the
    autocorrelation, and symmetry clears the other half, as the example on the right bears out.
    """
    sheet, before, after = plot.panels(figure, 3, size=(10, 3.7), share=False)
    reach = len(proof["before"]) // 2
    sheet.plot(*np.mgrid[-reach - 1 : reach + 1, -reach - 1 : reach + 2].reshape(2, -1), ".", color="0.75", ms=2)
    sheet.plot(*-proof["A"].T, "s", color=COLORS[0], alpha=0.3, mew=0, ms=9, label="inputs of A")
    sheet.plot(*-proof["B"][1:].T, "o", color=COLORS[1], ms=4, label="inputs of B")
    for name, place, color in ("A", (0, 0), COLORS[0]), ("B", -proof["B"][0], COLORS[1]):
        circle = {"boxstyle": "circle,pad=0.15", "fc": color, "lw": 0}
        sheet.text(place[0], place[1], name, color="white", size=8, ha="center", va="center", bbox=circle)
    sheet.set(title="The filter at two places", xlabel="x (samples)", ylabel="t (samples)", aspect="equal")
    sheet.invert_yaxis()
    sheet.legend(loc="lower right", frameon=True, framealpha=1, edgecolor="none", handletextpad=0.1, borderpad=0.2)
    lags = [Axis(-reach, 1, f"lag in {name}", "samples") for name in "xt"]
    for panel, name, title in (
        (before, "before", "Autocorrelation of the input"),
        (after, "after", "Autocorrelation of the output"),
    ):
        picture = plot.image(
            panel, Grid(proof[name], lags), title, scale=(-1, 1), cmap="RdBu_r", down=True, transpose=True
        )
        panel.locator_params(integer=True)
    plot.colorbar(picture, "correlation")


def output_is_white(proof: dict[str, NDArray]) -> None:
    """B's inputs precede B and are among A's. The input's autocorrelation satisfies the Yule-Walker equations of the
    filter that coloured it, and the output's is an impulse.
    """
    place, *inputs = map(tuple, proof["B"])
    assert {place, *inputs} < set(map(tuple, proof["A"])), "B and its inputs should be among those of A"
    assert place < min(inputs) and len(set(inputs)) == len(inputs), "B's inputs should all come before it"
    before, middle = proof["before"], len(proof["before"]) // 2
    assert np.isclose(before[middle, middle], 1) and before[middle + 1, middle - 1] > 0.7, "the input is not coloured"
    assert np.nanmax(np.abs(filtered(before, COLORING)[middle + 1 :])) < 0.02, "it has some other colour"
    impulse = np.pad([[1.0]], middle)
    assert np.abs(proof["after"] - impulse).max() < 0.02, "the output is not white"


def domains(*, shape: tuple[int, int], box: tuple[int, int]) -> dict[str, NDArray]:
    pef = estimate_pef(np.zeros(shape), box)  # only its offsets matter
    return {"offsets": pef.offsets, "outputs": pef.outputs(np.ones(shape, bool))}


def draw_domains(figure: Figure, domain: dict[str, NDArray]) -> None:
    """A filter five samples tall and three wide, at the first and the last of the places where all of its inputs
    are on the grid. Its 1 visits only the inner box. Outputs elsewhere would assume zeros beyond the edge, and are
    left out.
    """
    (sheet,) = plot.panels(figure, size=(5.6, 4.2))
    plot.image(sheet, domain["outputs"] * 1.0, scale=(-0.25, 3), cmap="Blues", down=True, transpose=True)
    places = np.argwhere(domain["outputs"])
    for one in places[0], places[-1]:
        sheet.plot(*(one - domain["offsets"]).T, "s", color=COLORS[1], mfc="white", ms=13)
        sheet.text(
            one[0], one[1], "1", color="white", ha="center", va="center", bbox={"fc": COLORS[1], "lw": 0, "pad": 3}
        )
    sheet.text(places[:, 0].mean(), places[:, 1].mean(), "Output", ha="center", va="center", size=12)
    sheet.text(places[:, 0].mean(), 0.5, "Input", ha="center", va="center", size=12)
    sheet.locator_params(integer=True)
    sheet.set(xlabel="x (samples)", ylabel="t (samples)")


def fits_inside(domain: dict[str, NDArray]) -> None:
    """A place has an output exactly when all the inputs there are on the grid."""
    shape = domain["outputs"].shape
    for place in np.ndindex(shape):
        inputs = place - domain["offsets"]
        assert domain["outputs"][place] == ((inputs >= 0) & (inputs < shape)).all(), f"wrong at {place}"
    assert domain["outputs"].sum() == (shape[0] - 2) * (shape[1] - 4)
