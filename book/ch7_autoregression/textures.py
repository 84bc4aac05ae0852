"""Textures imitated and whitened by their prediction-error filters (section 7.5.1)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from giee import BoxSmoothing, Grid, deconvolve, estimate_pef, plot, simulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Study = dict[str, Any]


def study(images: dict[str, Grid], *, name: str, box: tuple[int, int], seed: int) -> Study:
    """Learn the PEF A of an image d. Then A d is the prediction error, and A⁻¹ noise an imitation."""
    image = images[name]
    pef = estimate_pef(image, box)
    return {"image": image, "pef": pef, "imitation": simulate(image, pef, seed), "error": deconvolve(image, pef)}


def _draw(figure: Figure, study: Study, title: str, size: tuple[float, float] = (9.6, 3.55)) -> None:
    left, middle, right = plot.panels(figure, 3, size=size)
    scale = plot.limits(study["image"], study["imitation"])
    error_scale = plot.limits(study["error"], signed=True)
    gain = (scale[1] - scale[0]) / (error_scale[1] - error_scale[0])
    plot.image(left, study["image"], title, scale=scale, down=True, transpose=True)
    plot.image(middle, study["imitation"], "Noise divided by its PEF", scale=scale, down=True, transpose=True)
    plot.image(right, study["error"], f"Prediction error, × {gain:.1f}", scale=error_scale, down=True, transpose=True)


def draw_granite(figure: Figure, study: Study) -> None:
    """Granite has no direction and no pattern but the size of its grains, so its spectrum nearly describes
    it and the imitation is good. The filter is surprised only where one grain meets the next. In the pale
    border it would reach off the image.
    """
    _draw(figure, study, "Granite")


def draw_wood(figure: Figure, study: Study) -> None:
    """The imitation has the slant and spacing of the grain. It is as often dark as light, though, where the
    wood is mostly pale: a spectrum says nothing of a lopsided histogram. The prediction error has no grain left.
    """
    _draw(figure, study, "Wood")


def draw_herringbone(figure: Figure, study: Study) -> None:
    """The cloth keeps its two slants in separate stripes, and the imitation lays both everywhere. The
    prediction error is greatest along the lines where the weave turns.
    """
    _draw(figure, study, "Herringbone")


def draw_basket(figure: Figure, study: Study) -> None:
    """The filter learns both directions of the weave, but not that they take turns in a checkerboard, which
    is larger than the filter. Traces of that pattern remain in the prediction error.
    """
    _draw(figure, study, "Basket weave")


def draw_brick(figure: Figure, study: Study) -> None:
    """The imitation has level and upright edges in plenty, but they do not close into bricks of one shade.
    The prediction error picks out the mortar.
    """
    _draw(figure, study, "Brick")


def draw_ridges(figure: Figure, study: Study) -> None:
    """One filter cannot serve an image whose direction changes from place to place. The imitation has ridges of
    every direction at once, and looks nothing like the original. The prediction error is a sharpened
    drawing of the ridges.
    """
    _draw(figure, study, "Ridges")


def draw_section(figure: Figure, study: Study) -> None:
    """The imitation has the section's frequencies and dips, spread evenly, and no geology. In the prediction
    error the strong level layers near the top, which are easy to predict, no longer outshine the steep events.
    It is white from trace to trace. Down a trace it is not quite, as the filter is shorter than one period.
    """
    _draw(figure, study, "Seismic section", size=(10.5, 4.8))


def is_imitated(study: Study, *, first_column: int = 0) -> None:
    """The imitation has the image's variance and autocorrelation, and the prediction error is far whiter."""
    image, imitation, error = (study[name].values for name in ("image", "imitation", "error"))
    assert 0.8 < imitation.std() / image.std() < 1.2, f"deviation {imitation.std():.3g} for {image.std():.3g}"
    pattern = _correlations(image)
    assert np.corrcoef(_correlations(imitation), pattern)[0, 1] > 0.93, "the autocorrelations differ"
    left = np.abs(_correlations(error, first_column)).max()
    assert left < np.abs(pattern).max() / 3, "the prediction error is not whitened"
    assert np.nanvar(error) < 0.5 * image.var(), "the filter predicts less than half of the variance"


def loses_its_skew(study: Study) -> None:
    is_imitated(study)
    image, imitation = (_moment(study[name].values, 3) for name in ("image", "imitation"))
    assert image < -0.2 and abs(imitation) < abs(image) / 2, f"skewness {image:.2f}, imitated as {imitation:.2f}"


def errs_at_the_spines(study: Study) -> None:
    is_imitated(study)
    energy = _inside(study["error"].values) ** 2
    assert energy.mean(axis=1).std() > 1.5 * energy.mean(axis=0).std(), "the error should lie in upright lines"
    assert _segregation(study["image"].values) > 1.3 * _segregation(study["imitation"].values)


def mixes_its_dips(study: Study) -> None:
    is_imitated(study)
    assert _segregation(study["image"].values) > 1.3 * _segregation(study["imitation"].values)


def errs_at_the_mortar(study: Study) -> None:
    is_imitated(study)
    assert _where_it_errs(study, window=1) > 1.5, "the error should be greatest at the edges of the bricks"


def is_not_stationary(study: Study) -> None:
    is_imitated(study)
    assert _where_it_errs(study, window=9) > 1.5, "the error should follow the ridges"
    assert _segregation(study["image"].values) > 1.3 * _segregation(study["imitation"].values)


def loses_its_layers(study: Study) -> None:
    is_imitated(study, first_column=1)
    image, imitation, error = (
        np.mean(_inside(study[name].values) ** 2, axis=0) for name in ("image", "imitation", "error")
    )
    layers = BoxSmoothing(image.shape, 41) @ image
    assert layers.max() > 3 * np.median(layers), "the section should have a band of strong layers"
    for name, power in ("imitation", imitation), ("prediction error", error):
        power = BoxSmoothing(power.shape, 41) @ power
        assert power.max() / np.median(power) < 0.5 * layers.max() / np.median(layers), f"the {name} still has them"


def _inside(values: NDArray) -> NDArray:
    present = ~np.isnan(values)
    return values[np.ix_(present.any(axis=1), present.any(axis=0))]


def _correlations(values: NDArray, first_column: int = 0) -> NDArray:
    """The autocorrelation at the offsets up to three pixels, from ``first_column`` on."""
    x = _inside(values)
    x = (x - x.mean()) / x.std()
    offsets = [(j, i) for j in range(first_column, 4) for i in range(-3, 4) if (j, i) > (0, 0)]
    return np.array([np.mean((x * np.roll(x, offset, (0, 1)))[3:, 3:-3]) for offset in offsets])


def _moment(values: NDArray, order: int) -> float:
    return float(np.mean(((values - values.mean()) / values.std()) ** order))


def _segregation(values: NDArray) -> float:
    """How much the prevailing slant varies from place to place."""
    dx, dy = np.gradient(values)
    S = BoxSmoothing(values.shape, 11)
    return float(np.std((S @ (2 * dx * dy)) / (S @ (dx**2 + dy**2))))


def _where_it_errs(study: Study, window: int) -> float:
    """The error's energy where the image is steepest, on average over a window, against its energy elsewhere."""
    image, energy = study["image"].values, study["error"].values ** 2
    steepness = BoxSmoothing(image.shape, window) @ np.hypot(*np.gradient(image))
    is_steep = steepness > np.percentile(steepness, 70)
    return float(np.nanmean(energy[is_steep]) / np.nanmean(energy[~is_steep]))
