"""The source and the sea floor, from a primary reflection and its multiple (section 7.1)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from book.ch7_autoregression.measures import agree, rms
from giee import Axis, Grid, plot, separate_waveforms
from giee.plot import COLORS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Grids = dict[str, Grid]


def record(*, samples: int, source_size: int, floor: dict[int, float], noise: float, seed: int) -> Grids:
    """A ringing source s, a floor f of a few reflectors, and with some noise p = s ∗ f and m = −s ∗ f ∗ f."""
    t = np.arange(source_size)
    s = np.exp(-t / 5) * np.sin(0.8 * (t + 1)) * np.cos(np.pi / 2 * t / source_size)
    f = np.zeros(max(floor) + 4)
    f[list(floor)] = list(floor.values())
    p, random = np.convolve(s, f), np.random.default_rng(seed)
    heard = {"primary": p, "multiple": -np.convolve(p, f)}
    heard = {name: np.pad(x, (0, samples))[:samples] + random.normal(0, noise, samples) for name, x in heard.items()}
    return {name: _trace(x) for name, x in {**heard, "source": s, "floor": f}.items()}


def separate(echoes: Grids, *, damping: float) -> Grids:
    """Fit 0 ≈ P f + m (equation 7.8), and then 0 ≈ F s − p. What is left of the multiple is P f + m."""
    p, m = echoes["primary"].values, echoes["multiple"].values
    s, f = separate_waveforms(p, m, *echoes["source"].shape, *echoes["floor"].shape, damping=damping)
    return {"source": _trace(s), "floor": _trace(f), "left": _trace(np.convolve(p, f)[: len(m)] + m)}


def _trace(values: NDArray) -> Grid:
    return Grid(values, [Axis(0, 4, "time after the arrival", "ms")], "amplitude")


def draw(figure: Figure, echoes: Grids, found: Grids) -> None:
    """The primary has met the sea floor once and the multiple twice, so the filter that turns one into the other is
    the floor's response, and what remains of the primary is the source. Solving in the time domain keeps both
    short. The multiple that they predict can then be subtracted.
    """
    primary, multiple, source, floor = plot.panels(figure, 2, 2, size=(9, 5), share=False)
    plot.dots(primary, echoes["primary"], "Primary, s ∗ f")
    plot.dots(multiple, echoes["multiple"], "Multiple, −s ∗ f ∗ f")
    multiple.plot(found["left"].coordinates(0), found["left"].values, color=COLORS[1], label="after subtraction")
    multiple.sharey(primary)
    primary.autoscale()
    multiple.legend()
    for panel, name, title in (source, "source", "Source waveform found, s"), (floor, "floor", "Sea floor found, f"):
        plot.dots(panel, found[name], title)
        panel.plot(
            echoes[name].coordinates(0), echoes[name].values, "o", color=COLORS[2], mfc="none", ms=8, label="true"
        )
        panel.legend()


def recovers_both(echoes: Grids, found: Grids) -> None:
    """The true source and floor are found to a tenth. They explain both echoes, and what is left is P f + m."""
    for name in "source", "floor":
        miss = rms(found[name].values - echoes[name].values) / rms(echoes[name])
        assert miss < 0.1, f"the {name} is missed by {miss:.0%}"
    p, m, s, f = echoes["primary"].values, echoes["multiple"].values, found["source"].values, found["floor"].values
    assert agree(np.convolve(np.pad(s, (0, len(p))), f)[: len(p)], p, 0.05), "s ∗ f is not the primary"
    assert agree(found["left"].values - m, np.convolve(p, f)[: len(m)]), "something else was subtracted"
    assert rms(found["left"]) < 0.1 * rms(echoes["multiple"]), "the multiple is not removed"
