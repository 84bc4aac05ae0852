"""Operators on short signals, where every sample can be seen (sections 1.1.2 to 1.1.13)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from giee import Axis, CausalIntegration, Convolution, FilterConvolution, Grid, Padding, TriangleSmoothing, plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def convolve(*, signal: list[float], filter: list[float]) -> dict[str, NDArray]:
    """Internal convolution is padded in front, to line up with its input as in equation 1.10."""
    internal = FilterConvolution(signal, len(filter), "internal")
    return {
        "Input": np.array(signal, float),
        "Filter": np.array(filter, float),
        "Transient convolution": Convolution(filter, len(signal)) @ signal,
        "Internal convolution": Padding(internal.data_shape, (len(filter) - 1, 0)) @ internal @ filter,
    }


def integrate(*, samples: int, pulse: int, doublet: tuple[int, int]) -> dict[str, NDArray]:
    C, spikes = CausalIntegration(samples), np.eye(samples)
    one, two = spikes[pulse], spikes[doublet[0]] - spikes[doublet[1]]
    return {
        "in1": one,
        "C in1": C @ one,
        "C* in1": C.H @ one,
        "in2": two,
        "C in2": C @ two,
        "C* in2": C.H @ two,
        "C C in2": C @ C @ two,
    }


def smooth_spikes(*, samples: int, radius: int, places: list[int]) -> dict[str, NDArray]:
    spikes = np.eye(samples)[places]
    return {"places": np.array(places), "smoothed": TriangleSmoothing(spikes.shape, (1, radius)) @ spikes}


def draw_convolution(figure: Figure, signals: dict[str, NDArray]) -> None:
    """Two ways to treat the ends of a convolution. The transient kind takes the input to be zero beyond its ends,
    so its output is longer, and shows the jump at each end. The internal kind keeps only the outputs for which the
    whole filter lies on the input; here zeros stand in front of them, to line them up.
    """
    _rows(plot.panels(figure, 1, len(signals), size=(6.4, 4.6)), signals, "The ends of a convolution")


def draw_integrals(figure: Figure, signals: dict[str, NDArray]) -> None:
    """Causal integration C sums forward in time, and its adjoint C* backward. They turn the pulse in1 into steps
    that face opposite ways, and the doublet in2 into boxes of opposite sign. Integrating the doublet twice gives
    a ramp that levels off. Each row has its own scale.
    """
    panels = plot.panels(figure, 1, len(signals), size=(6.4, 6), share=False)
    _rows(panels, signals, "Causal and anticausal integration")
    for panel in panels[:-1]:
        panel.set(xlabel="", xticklabels=[])


def draw_triangles(figure: Figure, result: dict[str, NDArray]) -> None:
    """Spikes ever farther from the edge, each smoothed by a triangle. What would fall off the edge is folded back,
    so every row sums to one. At the very edge that leaves half a triangle, nearly twice as tall.
    """
    signals = {f"Spike at {place}": row for place, row in zip(result["places"], result["smoothed"], strict=True)}
    _rows(plot.panels(figure, 1, len(signals), size=(6.4, 5.6)), signals, "Triangle smoothing near an edge")


def _rows(panels: list[Axes], signals: dict[str, NDArray], title: str) -> None:
    for panel, (name, signal) in zip(panels, signals.items(), strict=True):
        plot.dots(panel, Grid(signal, [Axis(label="sample")]))
        panel.margins(y=0.2)
        panel.locator_params(axis="x", integer=True)
        panel.set_ylabel(name.replace(" convolution", "\nconvolution"), rotation=0, ha="right", va="center")
    panels[0].set_title(title)
    panels[0].figure.align_ylabels(panels)


def differ_only_at_the_ends(signals: dict[str, NDArray]) -> None:
    """Transient convolution multiplies polynomials, and internal convolution is its middle part."""
    x, b, transient, internal = signals.values()
    ends = len(b) - 1
    assert np.allclose(transient, np.polymul(x, b)), "transient convolution should multiply the polynomials"
    assert len(internal) == len(x) and not internal[:ends].any(), "internal convolution should start with zeros"
    assert np.allclose(internal[ends:], transient[ends:-ends]), "away from the ends the two should agree"
    assert transient[0] * transient[-1] != 0, "the ends should make transients"


def are_steps_boxes_and_a_ramp(signals: dict[str, NDArray]) -> None:
    """Each row is the pulse, step, box or ramp that the caption names."""
    t, pulse = np.arange(len(signals["in1"])), signals["in1"].argmax()
    up, down = signals["in2"].argmax(), signals["in2"].argmin()
    expected = {
        "in1": t == pulse,
        "in2": 1.0 * (t == up) - (t == down),
        "C in1": t >= pulse,
        "C* in1": t <= pulse,
        "C in2": (t >= up) & (t < down),
        "C* in2": -1.0 * ((t > up) & (t <= down)),
        "C C in2": np.clip(t - up + 1, 0, down - up),
    }
    for name, shape in expected.items():
        assert np.array_equal(signals[name], shape), f"{name} has the wrong shape"


def fold_back(result: dict[str, NDArray]) -> None:
    """Each row is a triangle plus its reflection in the edge, and sums to one."""
    rows = result["smoothed"]
    assert np.allclose(rows.sum(axis=1), 1), "smoothing should lose nothing at the edge"
    t, radius = np.arange(rows.shape[1]), 1 / rows[-1].max()
    for place, row in zip(result["places"], rows, strict=True):
        direct, mirrored = (np.maximum(radius - np.abs(t - centre), 0) for centre in (place, -1 - place))
        assert np.allclose(row, (direct + mirrored) / radius**2), f"row {place} is not a triangle and its reflection"
    assert rows[0].max() > 1.8 * rows[-1].max(), "the half triangle should be nearly twice as tall"
