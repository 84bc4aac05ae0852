"""Missing samples of a short signal, restored with five filters (section 3.1)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from giee import Axis, Convolution, Grid, plot, solve

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Restored = dict[str, Grid]


def restore(*, given: Sequence[float], filter: Sequence[float], niter: int) -> Restored:
    """Fit 0 ≈ F J m + F m_known (equation 3.7), where F is transient convolution with the filter."""
    signal = Grid(given, [Axis(label="sample")])
    F = Convolution(filter, signal.shape)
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


def _restored(signals: Restored) -> NDArray:
    """The restored signal, once it is shown to be the solution of the matrix approach (equation 3.2)."""
    given, restored = signals["given"].values, signals["restored"].values
    missing = np.isnan(given)
    F = np.column_stack([np.convolve(impulse, signals["filter"].values) for impulse in np.eye(given.size)])
    expected = np.linalg.lstsq(F[:, missing], -F[:, ~missing] @ given[~missing])[0]
    assert np.array_equal(restored[~missing], given[~missing]), "a given sample has changed"
    assert np.allclose(restored[missing], expected), "the filter's output does not have the least energy"
    return restored


def _tail(signals: Restored) -> NDArray:
    """The last given sample, and all that follow it."""
    return _restored(signals)[np.flatnonzero(~np.isnan(signals["given"].values))[-1] :]


def _lines_through(given: NDArray) -> NDArray:
    """Straight lines through the given samples, and through a zero beyond each end."""
    padded = np.pad(given, 1)
    places = np.flatnonzero(~np.isnan(padded))
    return np.asarray(np.interp(np.arange(padded.size), places, padded[places]))[1:-1]


def is_straight(signals: Restored) -> None:
    assert np.allclose(_restored(signals), _lines_through(signals["given"].values))


def is_cubic(signals: Restored) -> None:
    third = np.diff(_tail(signals), 3)
    assert np.allclose(third, third[0]) and abs(third[0]) > 0.01, f"a cubic's third difference is constant: {third}"


def overshoots(signals: Restored) -> None:
    tail = _tail(signals)
    assert tail.max() > 1.5 * np.nanmax(signals["given"].values), f"it rises only to {tail.max():.2f}"
    assert np.allclose(np.diff(tail, 6), 0, atol=1e-6), "the curve should be a quintic"


def alternates(signals: Restored) -> None:
    signs = (-1.0) ** np.arange(signals["given"].shape[0])
    assert np.allclose(signs * _restored(signals), _lines_through(signs * signals["given"].values))


def has_both_frequencies(signals: Restored) -> None:
    restored, given = _restored(signals), signals["given"].values
    for first in 0, 1:
        assert np.allclose(restored[first::2], _lines_through(given[first::2])), "every other sample is on a line"
    spectrum = np.abs(np.fft.rfft(restored, 64))
    assert min(spectrum[0], spectrum[-1]) > 2 * spectrum[8:-8].max(), "zero and Nyquist frequency should stand out"
