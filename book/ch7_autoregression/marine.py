"""Marine data deconvolved by PEFs of one and two dimensions (section 7.5.2)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from book.ch7_autoregression.measures import correlation, rms
from giee import Axis, Grid, deconvolve, estimate_pef, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Grids = dict[str, Grid]


def whiten(data: Grids, *, name: str, box: tuple[int, int], damping: float) -> Grid:
    """Apply the one PEF of all the traces (equation 7.31), and scale the output to the input's RMS."""
    center = (0, 0) if box[0] == 1 else None  # on one trace, every coefficient follows the 1
    error = deconvolve(data[name], estimate_pef(data[name], box, center=center, damping=damping))
    return error.with_values(error.values * rms(data[name]) / rms(error))


def spectra(data: Grids, whitened: Grid) -> Grids:
    """The RMS amplitude at each frequency, over the traces, as a part of its peak."""
    step, size = whitened.axes[1].step, whitened.shape[1]
    frequency = [Axis(0, 1 / (size * step), "frequency", "Hz")]
    amplitudes = {
        name: np.linalg.norm(np.fft.rfft(np.nan_to_num(gather.values) * _end_taper(size)), axis=0)
        for name, gather in {"before": data["gather"], "after": whitened}.items()
    }
    return {name: Grid(amplitude / amplitude.max(), frequency) for name, amplitude in amplitudes.items()}


def _end_taper(size: int) -> NDArray:
    """Or the cut ends of the traces would leak into the weak frequencies."""
    return np.sin(np.pi / 2 * np.minimum(np.minimum(np.arange(size), np.arange(size)[::-1]) / 60, 1)) ** 2


def draw_spectra(figure: Figure, spectra: Grids) -> None:
    """The gather's spectrum before and after one PEF of 30 points. The filter levels the band and widens it at both
    ends. It is too short to follow the finest ripples, and it is damped, so that it does not raise the
    frequencies where the recording holds next to nothing.
    """
    (panel,) = plot.panels(figure, size=(7, 3.4))
    for name, spectrum in spectra.items():
        panel.plot(spectrum.coordinates(0), spectrum.values, label=f"{name} deconvolution")
    panel.set(xlabel="frequency (Hz)", ylabel="amplitude, as a part of the peak", xlim=(0, 125), ylim=(0, 1.18))
    panel.legend(ncols=2, loc="upper right")


def draw_mirror(figure: Figure, data: Grids, whitened: Grid) -> None:
    """The gather, and in mirror image the same after its 30-point PEF, at equal RMS. Each arrival is shorter. The
    frequencies that were raised follow the same hyperbolas as the rest, so they are waves and not noise.
    """
    left, right = plot.panels(figure, 2, size=(9, 7), share=False)
    scale = plot.limits(data["gather"], whitened, clip=98, signed=True)
    plot.image(left, data["gather"], "Raw", scale=scale, down=True, transpose=True)
    plot.image(right, whitened, "After a PEF in time, mirrored", scale=scale, down=True, transpose=True)
    left.invert_xaxis()
    right.set(ylabel="", yticks=[])


def blink(figure: Figure, data: Grids, whitened: Grid) -> Iterator[None]:
    (panel,) = plot.panels(figure, size=(4.5, 6))
    frames = [data["gather"], whitened]
    yield from plot.movie(panel, frames, ["Raw", "Deconvolved"], signed=True, down=True, transpose=True)


def draw_dips(figure: Figure, data: Grids, whitened: Grid) -> None:
    """A PEF of 20 samples by 5 traces evens out dips as well as frequencies. The reflections, which all come later
    to farther receivers, are turned down. Whatever dips the other way gains on them. In the stand-in that is
    backscatter; the real gather has no clear backscatter, and is left with weak events that crisscross.
    """
    left, right = plot.panels(figure, 2, size=(9, 7))
    scale = plot.limits(data["gather"], whitened, clip=98, signed=True)
    plot.image(left, data["gather"], "Raw", scale=scale, down=True, transpose=True)
    plot.image(right, whitened, "After a PEF in time and offset", scale=scale, down=True, transpose=True)


def compare_shapes(data: Grids, *, boxes: list[tuple[int, int]], damping: float, window: tuple[int, int]) -> Grids:
    """The section and its prediction errors, by title, between two samples."""
    views = {"Raw": data["section"]}
    for box in boxes:
        title = f"After a PEF of {box[1]} samples by {box[0]} {'trace' if box[0] == 1 else 'traces'}"
        views[title] = whiten(data, name="section", box=box, damping=damping)
    return {title: view[:, slice(*window)] for title, view in views.items()}


def draw_section(figure: Figure, data: Grids, views: Grids) -> None:
    """One trace from each shot. A PEF on two channels predicts the layers from the trace before, so it need not
    take them for part of the source's waveform. They fade, and leave what changes from shot to shot.
    """
    scale = plot.limits(*views.values(), clip=98, signed=True)
    for panel, title in zip(plot.panels(figure, 1, 2, size=(7.5, 7.5)), views, strict=False):
        plot.image(panel, views[title], title, scale=scale, down=True, transpose=True)


def play_shapes(figure: Figure, data: Grids, views: Grids) -> Iterator[None]:
    (panel,) = plot.panels(figure, size=(5.5, 4))
    yield from plot.movie(panel, list(views.values()), list(views), signed=True, down=True, transpose=True)


def widens_the_band(spectra: Grids) -> None:
    before, after = spectra["before"].values, spectra["after"].values
    widths = [np.sum(each**2) ** 2 / np.sum(each**4) for each in (before, after)]  # of a flat band, its width
    assert widths[1] > 1.6 * widths[0], f"the band widens only {widths[1] / widths[0]:.2f} times"
    high = spectra["before"].coordinates(0) >= 60
    assert rms(after[high]) > 3 * rms(before[high]), "frequencies above 60 Hz should be raised"


def raises_waves(data: Grids, whitened: Grid) -> None:
    from scipy.signal import butter, sosfiltfilt

    raw, white = data["gather"].values, whitened.values
    ringing = [max(abs(correlation(x[:, lag:], x[:, :-lag])) for lag in range(2, 30)) for x in (raw, white)]
    assert ringing[1] < 0.7 * ringing[0], f"the side lobes go from {ringing[0]:.2f} to {ringing[1]:.2f}"
    high = sosfiltfilt(butter(6, 55, "high", fs=1 / whitened.axes[1].step, output="sos"), np.nan_to_num(white))
    assert correlation(high[1:24, 300:], high[:23, 300:]) > 0.6, "the high frequencies do not line up near the apex"
    if "truth" in data:
        before, after = (_tail(each, data["truth"].values) for each in (raw, white))
        assert after < 0.5 * before, f"the tail of a true arrival goes from {before:.2f} of its peak to {after:.2f}"


def _tail(gather: NDArray, arrivals: NDArray) -> float:
    waveform = np.abs([correlation(gather, np.roll(arrivals, lag, axis=1)) for lag in range(-2, 30)])
    return float(waveform[5:].max() / waveform.max())


def raises_backscatter(data: Grids, whitened: Grid) -> None:
    before, after = _backward_share(data["gather"].values), _backward_share(whitened.values)
    assert after > 5 * before and after > 0.15, f"backward dips go from {before:.1%} of the energy to {after:.1%}"
    if "backscatter" in data:
        echo = np.abs(data["backscatter"].values) > 0.02
        gain = rms(whitened.values[echo]) / rms(data["gather"].values[echo])
        assert gain > 1.2, f"the known echoes gain only {gain:.2f}"


def _backward_share(gather: NDArray) -> float:
    """The part of the energy that comes sooner to farther receivers, at frequencies too low to be aliased."""
    power = np.abs(np.fft.rfft2(np.nan_to_num(gather) * np.hanning(len(gather))[:, None])) ** 2
    power = power[:, : gather.shape[1] // 8]
    return float(power[2 : len(gather) // 2].sum() / power.sum())


def removes_the_layers(data: Grids, views: Grids) -> None:
    raw, two, one = list(views.values())[:3]
    alike = [correlation(view.values[1:], view.values[:-1]) for view in (raw, one, two)]
    assert min(alike[:2]) > 0.8 and abs(alike[2]) < 0.5, f"neighbours correlate as {np.round(alike, 2)}"
