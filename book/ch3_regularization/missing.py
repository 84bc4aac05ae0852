"""Missing samples of a short signal, restored with five filters (section 3.1)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from giee import Axis, Convolution, Grid, plot, solve

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Restored = dict[str, Grid]
DIFFERENCE, SUM = np.array([1, -1]), np.array([1, 1])


def restore(
    *, given: Sequence[float], filter: Sequence[float], niter: int, ends: Literal["transient", "internal"] = "transient"
) -> Restored:
    """Fit 0 ≈ F J m + F m_known (equation 3.7), where F is convolution with the filter."""
    signal = Grid(given, [Axis(label="sample")])
    F = Convolution(filter, signal.shape, ends)
    fit = solve(F, np.zeros(F.data_shape), niter, known=~np.isnan(signal.values), start=signal)
    return {"given": signal, "restored": signal.with_values(fit.model), "filter": Grid(filter, signal.axes)}


def _draw(figure: Figure, signals: Restored) -> None:
    top, middle, bottom = plot.panels(figure, 1, 3, size=(5, 4.6), share=False)
    given, restored, filter = signals["given"], signals["restored"], signals["filter"]
    plot.dots(top, given, "Given")
    plot.dots(middle, restored, "Restored (hollow)", known=~np.isnan(given.values))
    plot.dots(bottom, filter, "Filter ({})".format(", ".join(f"{tap:g}" for tap in filter.values).replace("-", "−")))
    top.set_ylim(middle.get_ylim())
    for panel in top, middle, bottom:
        panel.set(xlim=(-0.5, given.shape[0] - 0.5), ylabel="value")
    for panel in top, middle:
        panel.set(xlabel="", xticklabels=[])


def draw_lines(figure: Figure, signals: Restored) -> None:
    """Four samples are given, and eleven are chosen so that the first difference has the least energy. They fall
    on straight lines, which run to zero just beyond each end because the convolution is transient.
    """
    _draw(figure, signals)


def draw_cubics(figure: Figure, signals: Restored) -> None:
    """The same samples, restored so that the second difference has the least energy. The curves look like
    parabolas, but are cubics.
    """
    _draw(figure, signals)


def draw_overshoot(figure: Figure, signals: Restored) -> None:
    """With the third difference the restored samples are smoother still. They carry on the slope of the last two
    given, and rise far above the data before they turn back.
    """
    _draw(figure, signals)


def draw_oscillation(figure: Figure, signals: Restored) -> None:
    """The filter (1, 1) passes low frequencies and is blind to the highest, so the restored samples alternate in
    sign. A smooth filter makes a rough signal.
    """
    _draw(figure, signals)


def draw_best(figure: Figure, signals: Restored) -> None:
    """The given samples are all positive and also zigzag. The filter (1, −1) ∗ (1, 1) is blind to both of those
    frequencies, so the restored samples keep both, and are hard to tell from the given ones.
    """
    _draw(figure, signals)


def solve_densely(given: NDArray, filter: ArrayLike) -> NDArray:
    """The matrix approach (equation 3.2): split the convolution's columns into the known and the missing."""
    missing, signal = np.isnan(given), given.copy()
    F = np.column_stack([np.convolve(impulse, np.asarray(filter)) for impulse in np.eye(given.size)])
    signal[missing] = np.linalg.lstsq(F[:, missing], -F[:, ~missing] @ given[~missing])[0]
    return signal


def _restored(signals: Restored, *factors: NDArray) -> NDArray:
    """The restored signal, once it is shown to have the least energy out of the product of these filters."""
    given, restored, filter = (signals[name].values for name in ("given", "restored", "filter"))
    assert np.array_equal(filter, reduce(np.convolve, factors)), f"{filter} is not the filter that the text names"
    assert np.array_equal(restored[~np.isnan(given)], given[~np.isnan(given)]), "a given sample has changed"
    assert np.allclose(restored, solve_densely(given, filter)), "the filter's output does not have the least energy"
    return restored


def _tail(signals: Restored, *factors: NDArray) -> NDArray:
    """The last given sample, and all that follow it."""
    return _restored(signals, *factors)[np.flatnonzero(~np.isnan(signals["given"].values))[-1] :]


def _lines_through(given: NDArray) -> NDArray:
    """Straight lines through the given samples, and through a zero beyond each end."""
    padded = np.pad(given, 1)
    places = np.flatnonzero(~np.isnan(padded))
    return np.asarray(np.interp(np.arange(padded.size), places, padded[places]))[1:-1]


def is_straight(signals: Restored) -> None:
    """The restored samples lie on straight lines."""
    assert np.allclose(_restored(signals, DIFFERENCE), _lines_through(signals["given"].values))


def is_cubic(signals: Restored) -> None:
    """Beyond the data the third difference is constant, and is not zero as a parabola's would be."""
    third = np.diff(_tail(signals, -DIFFERENCE, DIFFERENCE), 3)
    assert np.allclose(third, third[0]) and abs(third[0]) > 0.01, f"a cubic's third difference is constant: {third}"


def overshoots(signals: Restored) -> None:
    """Beyond the data the curve is a quintic that rises half as high again as they do."""
    tail = _tail(signals, DIFFERENCE, DIFFERENCE, DIFFERENCE)
    assert tail.max() > 1.5 * np.nanmax(signals["given"].values), f"it rises only to {tail.max():.2f}"
    assert np.allclose(np.diff(tail, 6), 0, atol=1e-6), "the curve should be a quintic"


def alternates(signals: Restored) -> None:
    """With every other sign changed, the restored samples lie on straight lines."""
    signs = (-1.0) ** np.arange(signals["given"].shape[0])
    assert np.allclose(signs * _restored(signals, SUM), _lines_through(signs * signals["given"].values))


def has_both_frequencies(signals: Restored) -> None:
    """Even and odd samples each lie on straight lines, and the spectrum peaks at zero and at Nyquist frequency."""
    restored, given = _restored(signals, DIFFERENCE, SUM), signals["given"].values
    for first in 0, 1:
        assert np.allclose(restored[first::2], _lines_through(given[first::2])), "every other sample is on a line"
    spectrum = np.abs(np.fft.rfft(restored, 64))
    assert min(spectrum[0], spectrum[-1]) > 2 * spectrum[8:-8].max(), "zero and Nyquist frequency should stand out"
