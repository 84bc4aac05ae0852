"""A filter and the missing data, found together (sections 7.10.3 and 7.10.4)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from book.ch7_autoregression.measures import agree
from giee import Axis, Grid, HelixFilter, fill, fill_with_filter, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Grids = dict[str, Grid]


def exponential(*, size: int, period: float, decay: float, onset: int, length: int, impulse: int) -> NDArray:
    """A fragment of a damped sinusoid, and to one side of it a lone 1. The rest is missing."""
    signal, age = np.full(size, np.nan), np.arange(length)
    signal[onset : onset + length] = np.sin(2 * np.pi * age / period) * np.exp(-decay * age)
    signal[impulse] = 1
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
    held = "its last" if found["filter"].coordinates(0)[-1] == 0 else "an earlier"
    _draw(figure, found, f"The filter, with {held} coefficient held")


def draw_prediction(figure: Figure, found: Grids) -> None:
    """A prediction-error filter fills with the spectrum of the given data. The sinusoid runs on at its own wavelength,
    with no seam, and the lone value becomes a crest of the same wave. The filter is nearly symmetric, but not quite.
    """
    _draw(figure, found, "Prediction-error filter")


def draw_interpolation(figure: Figure, found: Grids, predicted: Grids) -> None:
    """An interpolation-error filter of five points, with its 1 in the middle, fills with the wrong spectrum: waves that
    are too long, and a lull where the given ones stop. The book's wrong waves are too short instead. On data so nearly
    predictable the filter's length is to blame, more than the place of its 1: a PEF of five points goes as wrong, and
    an interpolation-error filter of three fills as Figure 7.33 does.
    """
    _draw(figure, found, "Interpolation-error filter")


def is_a_minimum(found: Grids) -> None:
    """The given values and the 1 are kept, and no other value or coefficient could lessen the output."""
    filled, filter, given = found["filled"].values, found["filter"].values, found["given"].values
    missing, held = np.isnan(given), found["filter"].coordinates(0) == 0
    assert np.array_equal(filled[~missing], given[~missing]) and filter[held] == 1, "something held has changed"
    output = np.convolve(filled, filter)
    gradients = np.r_[np.correlate(output, filter)[missing], np.correlate(output, filled)[~held]]
    assert np.abs(gradients).max() < 1e-5 * np.linalg.norm(output), "the output could be less"


def beats_the_guess(found: Grids) -> None:
    """The filter is near (1, 0, −1), and leaves less output than the best fill with that one."""
    is_a_minimum(found)
    filled, filter, given = found["filled"].values, found["filter"].values, found["given"].values
    guess = np.array([1.0, 0, -1])
    assert np.abs(filter - guess).max() < 0.3, f"the filter is {filter}"
    guessed = fill(np.pad(given, (0, 2)), HelixFilter([1, 2], guess[1:]))
    assert np.linalg.norm(np.convolve(filled, filter)) < np.linalg.norm(np.convolve(guessed, guess)), "the guess wins"


def is_the_same_reversed(found: Grids, forward: Grids) -> None:
    """Backward prediction gives the same values as forward, and the same filter reversed."""
    is_a_minimum(found)
    assert np.allclose(found["filled"].values, forward["filled"].values, atol=1e-4), "the values differ"
    assert np.allclose(found["filter"].values[::-1], forward["filter"].values, atol=1e-4), "the filters differ"


def keeps_the_wavelength(found: Grids) -> None:
    """The supplied waves are as long as the given ones to a tenth, and the filter is not quite symmetric."""
    is_a_minimum(found)
    stretch = _stretch(found["filled"].values, found["given"].values)
    assert abs(stretch - 1) < 0.1, f"the supplied waves are {stretch:.2f} times as long as the given ones"
    assert 0.95 < found["filter"].values[-1] < 0.999, f"the filter is {found['filter'].values}"


def changes_the_wavelength(found: Grids, predicted: Grids) -> None:
    """The supplied waves are over a quarter too long, as with a PEF of this length. Three points fill as before."""
    is_a_minimum(found)
    given, filter = found["given"].values, found["filter"].values
    assert np.allclose(filter, filter[::-1], atol=1e-5), "an interpolation-error filter should be symmetric"
    for filled in found["filled"].values, fill_with_filter(given, len(filter))[0]:
        assert _stretch(filled, given) > 1.25, f"the waves are {_stretch(filled, given):.2f} times as long"
    assert agree(fill_with_filter(given, 3, 1)[0], predicted["filled"], 0.1), "three points fill differently"


def _stretch(filled: NDArray, given: NDArray) -> float:
    """The wavelength of the supplied values over that of the given ones. For a sinusoid, x″ = −ω² x."""
    x, curvature, missing = filled[1:-1], np.diff(filled, 2), np.isnan(given[1:-1])
    squares = [-(x[part] @ curvature[part]) / (x[part] @ x[part]) for part in (~missing, missing)]
    return float(np.sqrt(squares[0] / squares[1]))
