"""A filter and the missing data, found together (sections 7.10.3 and 7.10.4)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from giee import Axis, Grid, HelixFilter, fill, fill_with_filter, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Grids = dict[str, Grid]


def exponential(*, size: int, decay: float, onset: int, length: int, impulse: tuple[int, float]) -> NDArray:
    """Silence and the start of a damped exponential, and far from them one lone value. The rest is missing."""
    signal = np.full(size, np.nan)
    signal[: onset + length] = np.r_[np.zeros(onset), decay ** np.arange(length)]
    signal[impulse[0]] = impulse[1]
    return signal


def as_signal(*, values: list[float]) -> NDArray:
    return np.array(values)


def estimate(given: NDArray, *, size: int, center: int) -> Grids:
    filled, filter = fill_with_filter(given, size, center)
    time = [Axis(label="sample")]
    return {
        "given": Grid(given, time),
        "filled": Grid(filled, time),
        "filter": Grid(filter, [Axis(-center, label="lag")]),
    }


def _draw(figure: Figure, found: Grids, title: str) -> None:
    top, middle, bottom = plot.panels(figure, 1, 3, size=(6.5, 5), share=False)
    plot.dots(top, found["given"], "Given")
    plot.dots(middle, found["filled"], "With the missing values", known=~np.isnan(found["given"].values))
    top.set(xlim=middle.get_xlim(), ylim=middle.get_ylim())
    lags, filter = found["filter"].coordinates(0), found["filter"].values
    plot.dots(bottom, found["filter"], title, known=lags == 0)
    bottom.set(xticks=lags, xlim=(lags[0] - 2, lags[-1] + 2))
    bottom.margins(y=0.25)
    for lag, value in zip(lags, filter, strict=True):
        label = f"{value:z.2f}".replace("-", "−")
        bottom.annotate(label, (lag, value), (5, 3 if value > -0.1 else -3), textcoords="offset points")


def draw_forward(figure: Figure, found: Grids) -> None:
    """The filter is unknown too, but for its leading 1. It comes out near the (1, 0, −1) that was guessed for
    Figure 3.5, and the values that it supplies, drawn hollow, have the character of the given ones.
    """
    _draw(figure, found, "The filter, with its first coefficient held")


def draw_backward(figure: Figure, found: Grids, forward: Grids) -> None:
    """With its last coefficient held, the filter predicts backward, and supplies the same values. It must:
    the energy of a transient convolution depends on the filter's autocorrelation alone, which reversal does not change.
    """
    _draw(figure, found, "The filter, with its last coefficient held")


def draw_prediction(figure: Figure, found: Grids) -> None:
    """A prediction-error filter fills with the spectrum of the given data. The exponential runs on with no
    seam, and the lone value falls away on both sides at about the same rate.
    """
    _draw(figure, found, "Prediction-error filter")


def draw_interpolation(figure: Figure, found: Grids, predicted: Grids) -> None:
    """With its 1 in the middle, the filter tends to the PEF's autocorrelation, so it fills with the square
    of the right spectrum. The lone value becomes a broad, round hill, like nothing in the given data.
    """
    _draw(figure, found, "Interpolation-error filter")


def beats_the_guess(found: Grids) -> None:
    filled, filter, given = found["filled"].values, found["filter"].values, found["given"].values
    guess = np.array([1.0, 0, -1])
    assert np.abs(filter - guess).max() < 0.3, f"the filter is {filter}"
    output = np.convolve(filled, filter)
    gradients = np.r_[np.correlate(output, filter)[np.isnan(given)], np.correlate(output, filled)[1:]]
    assert np.abs(gradients).max() < 1e-5, "some missing value or coefficient could still lessen the output"
    guessed = fill(np.pad(given, (0, 2)), HelixFilter([1, 2], guess[1:]))
    assert np.linalg.norm(output) < np.linalg.norm(np.convolve(guessed, guess)), "the guess does better"


def is_the_same_reversed(found: Grids, forward: Grids) -> None:
    assert np.allclose(found["filled"].values, forward["filled"].values, atol=1e-4), "the values differ"
    assert np.allclose(found["filter"].values[::-1], forward["filter"].values, atol=1e-4), "the filters differ"


def keeps_the_decay(found: Grids) -> None:
    decay, seam, sides = _decays(found)
    assert abs(seam - decay) < 0.08, f"a decay of {decay:.2f} runs on as {seam:.2f}"
    assert np.abs(sides - decay).max() < 0.08, f"the lone value falls away by {sides}"


def squares_the_spectrum(found: Grids, predicted: Grids) -> None:
    assert _decays(found)[2].min() > 0.97, "the lone value should have a round top"
    pef = predicted["filter"].values
    lags = np.correlate(pef, pef, "same")
    assert np.abs(found["filter"].values - lags / lags.max()).max() < 0.02, "it is not the PEF's autocorrelation"


def _decays(found: Grids) -> tuple[float, float, NDArray]:
    """Ratios of neighbours: at the end of the exponential, just beyond it, and on each side of the lone value."""
    x = found["filled"].values
    *_, end, lone = np.flatnonzero(~np.isnan(found["given"].values))
    return x[end] / x[end - 1], x[end + 1] / x[end], x[[lone - 1, lone + 1]] / x[lone]
