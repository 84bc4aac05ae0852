"""Marine data deconvolved by PEFs of one and two dimensions (section 7.5.2)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from book.ch7_autoregression.measures import agree, correlation, filtered, is_prediction_error, rms
from giee import Axis, Grid, deconvolve, estimate_pef, plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Grids = dict[str, Grid]
Whitened = dict[str, Any]
Window = tuple[int, int]  # the first sample shown, and one past the last


def whiten(data: Grids, *, name: str, box: tuple[int, int], damping: float) -> Whitened:
    """Learn one PEF from all the traces, and apply it (equation 7.31)."""
    center = (0, 0) if box[0] == 1 else None  # on one trace, every coefficient follows the 1
    pef = estimate_pef(data[name], box, center=center, damping=damping)
    return {"pef": pef, "damping": damping, "error": deconvolve(data[name], pef)}


def compare_shapes(data: Grids, *, boxes: list[tuple[int, int]], damping: float) -> dict[str, Whitened]:
    """The section whitened by a PEF of each shape, by that shape in words."""
    return {
        f"{box[1]} samples by {box[0]} {'trace' if box[0] == 1 else 'traces'}": whiten(
            data, name="section", box=box, damping=damping
        )
        for box in boxes
    }


def spectra(data: Grids, whitened: Whitened) -> Grids:
    """The RMS amplitude at each frequency, over the traces, as a part of its peak."""
    gather = data["gather"]
    step, size = gather.axes[1].step, gather.shape[1]
    frequency = [Axis(0, 1 / (size * step), "frequency", "Hz")]
    amplitudes = {
        name: np.linalg.norm(np.fft.rfft(np.nan_to_num(traces.values) * _end_taper(size)), axis=0)
        for name, traces in {"before": gather, "after": whitened["error"]}.items()
    }
    return {name: Grid(amplitude / amplitude.max(), frequency) for name, amplitude in amplitudes.items()}


def _end_taper(size: int) -> NDArray:
    """Or the cut ends of the traces would leak into the weak frequencies."""
    return np.sin(np.pi / 2 * np.minimum(np.minimum(np.arange(size), np.arange(size)[::-1]) / 60, 1)) ** 2


def draw_spectra(figure: Figure, data: Grids, whitened: Whitened, spectra: Grids) -> None:
    """The gather's spectrum before and after one PEF of 30 points. The filter levels the band, and raises the
    frequencies above 60 Hz. It is too short to undo the sharp cut below 5 Hz, and lifts only the edge of it.

    [real] Nor can it fill the notch that these data have from 80 to 90 Hz, and it leaves a spike on each side.
    """
    (panel,) = plot.panels(figure, size=(7, 3.4))
    for name, spectrum in spectra.items():
        panel.plot(spectrum.coordinates(0), spectrum.values, label=f"{name} deconvolution")
    panel.set(xlabel="frequency (Hz)", ylabel="amplitude, as a part of the peak", xlim=(0, 125), ylim=(0, 1.18))
    panel.legend(ncols=2, loc="upper right")


def _views(raw: Grid, errors: Grids, window: Window) -> Grids:
    """The raw data, and each error raised to the same RMS. Its title says by how much."""
    views = {"Raw": raw[:, slice(*window)]}
    for title, whole in errors.items():
        error = whole[:, slice(*window)]
        gain = round(rms(views["Raw"]) / rms(error), 1)
        views[f"{title}, × {gain:g}"] = error.with_values(gain * error.values)
    return views


def _show(panels: list[Axes], views: Grids) -> None:
    scale = plot.limits(*views.values(), clip=98, signed=True)
    for panel, (title, view) in zip(panels, views.items(), strict=True):
        plot.image(panel, view, title, scale=scale, down=True, transpose=True)


def _play(figure: Figure, views: Grids, size: tuple[float, float]) -> Iterator[None]:
    (panel,) = plot.panels(figure, size=size)
    yield from plot.movie(panel, list(views.values()), list(views), signed=True, down=True, transpose=True)


def draw_mirror(figure: Figure, data: Grids, whitened: Whitened, *, window: Window) -> None:
    """Part of the gather on the right, and in mirror image on the left the same after its 30-point PEF. Each arrival is
    sharper. The raised frequencies from 60 to 80 Hz follow the same hyperbolas as the rest, so they are waves and not
    noise.

    [real] The book says as much of all the high frequencies, but here those above 90 Hz do not follow them.
    """
    left, right = plot.panels(figure, 2, size=(10, 7), share=False)
    _show([right, left], _views(data["gather"], {"After a PEF in time, mirrored": whitened["error"]}, window))
    left.invert_xaxis()
    right.set(ylabel="", yticks=[])


def draw_dips(figure: Figure, data: Grids, whitened: Whitened, *, window: Window) -> None:
    """A PEF of 20 samples by 5 traces evens out dips as well as frequencies. The reflections, which all come later to
    farther receivers, are turned down. That uncovers the backscatter: arches whose left flanks come later to nearer
    receivers. The window is that of Figure 7.11, where the book shows more.
    """
    views = _views(data["gather"], {"After a PEF in time and offset": whitened["error"]}, window)
    _show(plot.panels(figure, 2, size=(10, 7)), views)


def blink(figure: Figure, data: Grids, whitened: Whitened, *, window: Window) -> Iterator[None]:
    yield from _play(figure, _views(data["gather"], {"Deconvolved": whitened["error"]}, window), (4.5, 6))


def _shape_views(data: Grids, shapes: dict[str, Whitened], window: Window) -> Grids:
    errors = {f"After a PEF of {shape}": whitened["error"] for shape, whitened in shapes.items()}
    return _views(data["section"], errors, window)


def draw_section(figure: Figure, data: Grids, shapes: dict[str, Whitened], *, window: Window) -> None:
    """One trace from each shot. A PEF on two channels predicts the layers from the trace before, so it need not
    take them for part of the source's waveform. They fade, and leave what changes from shot to shot, which is far
    weaker: the title gives its gain. The movie has PEFs of other shapes.
    """
    panels = plot.panels(figure, 1, 2, size=(7.5, 7.5))
    _show(panels, dict(list(_shape_views(data, shapes, window).items())[:2]))
    for panel in panels:
        panel.images[0].set_interpolation("nearest")  # or the first shot, which has no output, would bleed


def play_shapes(figure: Figure, data: Grids, shapes: dict[str, Whitened], *, window: Window) -> Iterator[None]:
    yield from _play(figure, _shape_views(data, shapes, window), (5.5, 4))


def _is_whitened(whitened: Whitened, raw: Grid) -> None:
    is_prediction_error(whitened["error"], raw, whitened["pef"], whitened["damping"])


def widens_the_band(data: Grids, whitened: Whitened, spectra: Grids) -> None:
    """The spectrum after is that before times the filter's. It is wider, raised above 60 Hz, and empty below 4 Hz."""
    before, after, hertz = spectra["before"].values, spectra["after"].values, spectra["before"].coordinates(0)
    response = before * np.abs(np.fft.rfft(np.r_[1, whitened["pef"].coefficients], data["gather"].shape[1]))
    assert agree(after, response / response.max(), 0.03), "the two spectra do not differ by the filter's"
    widths = [np.sum(each**2) ** 2 / np.sum(each**4) for each in (before, after)]  # of a flat band, its width
    assert widths[1] > 1.6 * widths[0], f"the band widens only {widths[1] / widths[0]:.2f} times"
    assert rms(after[hertz >= 60]) > 3 * rms(before[hertz >= 60]), "frequencies above 60 Hz should be raised"
    assert after[hertz < 4].max() < 0.1 * np.median(after), "the low cut should survive"


def raises_waves(data: Grids, whitened: Whitened) -> None:
    """The output is the prediction error. It rings less, and its high frequencies follow the hyperbolas."""
    _is_whitened(whitened, data["gather"])
    raw, white = data["gather"].values, whitened["error"].values
    ringing = [max(abs(correlation(x[:, lag:], x[:, :-lag])) for lag in range(2, 30)) for x in (raw, white)]
    assert ringing[1] < 0.7 * ringing[0], f"the side lobes go from {ringing[0]:.2f} to {ringing[1]:.2f}"
    offset, hertz = data["gather"].coordinates(0)[:24, None], np.fft.rfftfreq(raw.shape[1], data["gather"].axes[1].step)
    moveout = np.hypot(2.0, offset / 1.5) - 2.0  # of an echo at 2 s, at the speed of sound in water
    high = np.fft.irfft(
        np.fft.rfft(np.nan_to_num(white[:24])) * (np.abs(hertz - 70) < 10) * np.exp(2j * np.pi * hertz * moveout)
    )
    match = correlation(high[1:, 150:350], high[:-1, 150:350])
    assert match > 0.6, f"at 60 to 80 Hz, neighbours correlate along the hyperbolas by only {match:.2f}"
    if "truth" in data:
        before, after = (_tail(each, data["truth"].values) for each in (raw, white))
        assert after < 0.5 * before, f"the tail of a true arrival goes from {before:.2f} of its peak to {after:.2f}"


def _tail(gather: NDArray, arrivals: NDArray) -> float:
    waveform = np.abs([correlation(gather, np.roll(arrivals, lag, axis=1)) for lag in range(-2, 30)])
    return float(waveform[5:].max() / waveform.max())


def raises_backscatter(data: Grids, whitened: Whitened) -> None:
    """The output is the prediction error. Backward dips gain in it, and they are waves: the raw gather has the same."""
    _is_whitened(whitened, data["gather"])
    raw, white = data["gather"].values, np.nan_to_num(whitened["error"].values)
    before, after = (rms(_backward(each)) ** 2 / rms(each) ** 2 for each in (raw, white))
    assert after > 5 * before and after > 0.05, f"backward dips go from {before:.1%} of the energy to {after:.1%}"
    echoes = np.nan_to_num(filtered(data["backscatter"], whitened["pef"])) if "backscatter" in data else raw
    match = correlation(_backward(white), _backward(echoes))
    assert match > 0.3, f"they correlate with the echoes by only {match:.2f}"


def _backward(gather: NDArray) -> NDArray:
    """What comes sooner to farther receivers, in the nearest 64 traces and at frequencies too low to be aliased."""
    spectrum = np.fft.rfft2(gather[:64] * np.hanning(64)[:, None])
    spectrum[:3] = spectrum[24:] = spectrum[:, gather.shape[1] // 5 :] = 0
    return np.fft.irfft2(spectrum, gather[:64].shape)


def removes_the_layers(data: Grids, shapes: dict[str, Whitened]) -> None:
    """Each output is its filter's prediction error. Neighbouring traces stay alike after one channel, not after two."""
    for whitened in shapes.values():
        _is_whitened(whitened, data["section"])
    two, one = (whitened["error"].values[:, 290:700] for whitened in list(shapes.values())[:2])
    alike = [correlation(view[1:], view[:-1]) for view in (data["section"].values[:, 290:700], one, two)]
    assert min(alike[:2]) > 0.8 and abs(alike[2]) < 0.5, f"neighbours correlate as {np.round(alike, 2)}"
