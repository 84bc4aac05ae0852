"""The satellite's tracks laid end to end, and folded into rows like a text (section 7.9)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from book.ch7_autoregression.altimetry import Sea, Survey, along_track, residual, track_means
from giee import plot
from giee.plot import COLORS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Rows = dict[str, NDArray]


def fold_data(tracks: Survey, *, rows: int) -> Rows:
    """The data, and a marker wherever the weight W is zero."""
    count = len(tracks["height"])
    length = 100 * int(np.ceil(count / rows / 100))
    height, marked = np.full(rows * length, np.nan), np.zeros(rows * length, bool)
    height[:count], marked[:count] = tracks["height"], ~along_track(tracks).usable
    return {
        "starts": length * np.arange(rows),
        "height": height.reshape(rows, length),
        "marked": marked.reshape(rows, length),
    }


def fold_residuals(tracks: Survey, sea: Sea, *, first: int, shape: tuple[int, int]) -> Rows:
    physical = residual(tracks, sea["height"])
    samples = first + np.arange(shape[0] * shape[1]).reshape(shape)
    fitting = along_track(tracks) @ np.nan_to_num(physical)
    return {"starts": samples[:, 0], "physical": physical[samples], "fitting": fitting[samples]}


def _rows(panel: Axes, starts: NDArray, signals: NDArray, title: str, spacing: float) -> None:
    """Signals one below another, with ``spacing`` metres between their zero lines."""
    step = starts[1] - starts[0]
    panel.plot(((starts[:, None] - step * signals / spacing) / 1000).T, color=COLORS[0], lw=0.5, rasterized=True)
    panel.set(title=f"{title}; rows are {spacing:g} m apart", xlabel="sample in the row", xlim=(0, step))
    panel.set(
        ylabel="first sample of the row (thousands)", ylim=((starts[-1] + step) / 1000, (starts[0] - step) / 1000)
    )


def draw_data(figure: Figure, signal: Rows, survey: Survey) -> None:
    """All the data as one signal of over half a million heights. The long tracks at the top are those that reach the
    north. The markers show where the weight is zero: at the end of each track, where an echo was lost, and around each
    wild value. The wild values themselves, which would cross many rows, have been taken out of the left panel, although
    the book shows all its data.
    """
    left, right = plot.panels(figure, 2, size=(12, 7.5))
    _rows(left, signal["starts"], signal["height"], "Data d", 3.0)
    row, column = np.nonzero(signal["marked"])
    right.plot(column, signal["starts"][row] / 1000, "|", color=COLORS[1], ms=6, mew=0.6, rasterized=True)
    right.set(title="Markers of track ends and missing data", xlabel=left.get_xlabel())


def draw_residuals(figure: Figure, misfit: Rows, survey: Survey) -> None:
    """Fifty thousand residuals of the fit with a PEF. The physical residual is a row of blocks, each as long as
    a track and as high as its error of level. The residual that was minimized is its derivative
    within each track, which is far smaller and nearly white.
    """
    left, right = plot.panels(figure, 2, size=(12, 5))
    for start in misfit["starts"]:
        left.axhline(start / 1000, color="0.75", lw=0.5)
    _rows(left, misfit["starts"], misfit["physical"], "Physical, L A⁻¹ p − d", 1.0)
    _rows(right, misfit["starts"], misfit["fitting"], "Fitting, W d/dt (L A⁻¹ p − d)", 0.06)


def marks_the_bad(signal: Rows, survey: Survey) -> None:
    """The rows hold the survey in order, and the markers are exactly its true ends, gaps and wild values."""
    count, (rows, length) = len(survey["height"]), signal["height"].shape
    assert list(signal["starts"]) == list(range(0, rows * length, length)), "the rows are wrongly labelled"
    height, marked = signal["height"].ravel()[:count], signal["marked"].ravel()[:count]
    bad = survey["wild"] | np.isnan(survey["height"])
    expected = bad | np.append(bad[1:] | (np.diff(survey["track"]) != 0), True)
    assert np.array_equal(marked, expected), "the markers should be the track ends, the gaps and the wild values"
    assert np.array_equal(height[~marked], survey["height"][~marked]), "a good height has changed"
    assert abs(count / 537_974 - 1) < 0.02, f"the book has 537,974 heights, not {count}"


def are_levels(misfit: Rows, survey: Survey) -> None:
    """The physical residual is the tracks' true errors of level. The fitting one is its slope, and nearly white."""
    physical, fitting = misfit["physical"].ravel(), misfit["fitting"].ravel()
    track = survey["track"][misfit["starts"][0] :][: physical.size]
    levels = track_means(physical, track)
    assert np.nanvar(physical - levels) < 0.1 * np.nanvar(physical), "the physical residual should be nearly blocks"
    match = np.corrcoef(levels, -survey["bias"][track])[0, 1]
    assert match > 0.95, f"the blocks correlate with the tracks' true errors by only {match:.2f}"
    steps = np.where(np.diff(track) == 0, np.nan_to_num(np.diff(physical)), 0)
    assert np.allclose(fitting[:-1], steps, atol=1e-6), "the fitting residual is not the physical one's derivative"
    color = max(abs(fitting[lag:] @ fitting[:-lag]) / (fitting @ fitting) for lag in range(1, 20))
    assert color < 0.2, f"the fitting residual has an autocorrelation of {color:.2f}"
