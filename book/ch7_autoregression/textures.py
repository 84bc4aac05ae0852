"""Textures imitated and whitened by their prediction-error filters (section 7.5.1)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from book.ch7_autoregression.measures import agree, filtered, is_prediction_error, rms
from giee import BoxSmoothing, Grid, HelixDivision, deconvolve, estimate_pef, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Study = dict[str, Any]
MARGIN = 64  # samples


def study(
    images: dict[str, Grid], *, name: str, box: tuple[int, int], seed: int, damping: float = 0.0, start: int = 0
) -> Study:
    """Learn the PEF A of an image d, from sample ``start`` on. A d is the prediction error, and A⁻¹ n an imitation.

    The noise n is as strong as the error (equation 7.35). It is divided on a larger grid, since the recursion starts
    from rest, and since the helix would make the top of the imitation continue its bottom.
    """
    image = images[name][:, start:]
    pef = estimate_pef(image, box, damping=damping)
    error = deconvolve(image, pef)
    noise = np.random.default_rng(seed).normal(0, rms(error), np.add(image.shape, MARGIN))
    imitation = image.with_values((HelixDivision(pef, noise.shape) @ noise)[MARGIN:, MARGIN:])
    noise = noise[MARGIN:, MARGIN:]
    return {"image": image, "pef": pef, "damping": damping, "error": error, "noise": noise, "imitation": imitation}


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
    it and the imitation is good. The filter is surprised only where one grain meets the next. In the pink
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
    """The filter learns the directions of the weave, but not that they take turns in a checkerboard, which is larger
    than the filter. Traces of that pattern remain in the prediction error.

    [real] In this photograph one slant is much the stronger, and in the imitation it all but hides the
    other.
    [standin] The two slants are equally strong, and the imitation lays both everywhere.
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
    """A line across a salt dome. The imitation has its frequencies and dips, spread evenly, and no geology. In the
    prediction error the level layers at the sides, which are easy to predict, have faded, and the steep diffractions
    from the salt stand out. It is white from trace to trace, but not down a trace, where the filter has only four
    coefficients. The book's section is a stack from another line. Here the PEF is damped by a ten-thousandth of the
    power, to keep the division stable.
    """
    _draw(figure, study, "Seismic section", size=(12, 5))


def is_imitated(study: Study, *, first_column: int = 0) -> None:
    """The error is the least that the filter can leave, and far whiter than the image. The filter turns the imitation
    back into its noise, which is white and as strong as the error. Such imitations have, on average over all noise, the
    image's variance and autocorrelation.
    """
    image, imitation, error = (study[name].values for name in ("image", "imitation", "error"))
    assert agree(filtered(imitation, study["pef"]), study["noise"]), "the imitation is not the noise divided by the PEF"
    is_prediction_error(error, image, study["pef"], study["damping"])
    noise = study["noise"]
    assert abs(rms(noise) / rms(error) - 1) < 0.03 and np.abs(_correlations(noise)).max() < 0.05, "the noise is wrong"
    # An impulse divided by the filter has the spectrum that the imitations have on average.
    impulse = np.pad([[1.0]], [(4, 251), (128, 127)])
    response = HelixDivision(study["pef"], impulse.shape) @ impulse
    deviation = rms(noise) * np.linalg.norm(response)
    assert 0.8 < deviation / image.std() < 1.2, f"deviation {deviation:.3g} for {image.std():.3g}"
    pattern = _correlations(image)
    assert np.corrcoef(_correlations(response), pattern)[0, 1] > 0.93, "the autocorrelations differ"
    left = np.abs(_correlations(error, first_column)).max()
    assert left < np.abs(pattern).max() / 3, "the prediction error is not whitened"
    assert np.nanvar(error) < 0.5 * image.var(), "the filter predicts less than half of the variance"


def loses_its_skew(study: Study) -> None:
    """The wood is mostly pale with dark streaks, and its imitation is not."""
    is_imitated(study)
    image, imitation = (_moment(study[name].values, 3) for name in ("image", "imitation"))
    assert image < -0.2 and abs(imitation) < abs(image) / 2, f"skewness {image:.2f}, imitated as {imitation:.2f}"


def errs_at_the_spines(study: Study) -> None:
    """The error lies in upright lines, and the imitation does not keep the two slants apart."""
    is_imitated(study)
    energy = _inside(study["error"].values) ** 2
    assert energy.mean(axis=1).std() > 1.5 * energy.mean(axis=0).std(), "the error should lie in upright lines"
    assert _segregation(study["image"].values) > 1.3 * _segregation(study["imitation"].values)


def mixes_its_dips(study: Study) -> None:
    """The imitation divides its energy between the two slants as the image does, but does not keep them apart."""
    is_imitated(study)
    image, imitation = study["image"].values, study["imitation"].values
    shares = [rms(x[1:, 1:] - x[:-1, :-1]) / rms(x[1:, :-1] - x[:-1, 1:]) for x in (image, imitation)]
    assert abs(shares[1] / shares[0] - 1) < 0.1, f"one slant is to the other as {np.round(shares, 2)}"
    assert _segregation(image) > 1.3 * _segregation(imitation)


def errs_at_the_mortar(study: Study) -> None:
    """The error is greatest where the image is steepest."""
    is_imitated(study)
    assert _where_it_errs(study, window=1) > 1.5, "the error should be greatest at the edges of the bricks"


def is_not_stationary(study: Study) -> None:
    """The error follows the ridges, and the imitation mixes the directions that they keep apart."""
    is_imitated(study)
    assert _where_it_errs(study, window=9) > 1.5, "the error should follow the ridges"
    assert _segregation(study["image"].values) > 1.3 * _segregation(study["imitation"].values)


def loses_its_layers(study: Study) -> None:
    """The PEF turns down the level layers of the first 100 traces more than the diffractions of the dome."""
    is_imitated(study, first_column=1)
    before, after = (rms(study[name].values[200:290]) / rms(study[name].values[:100]) for name in ("image", "error"))
    assert after > 1.3 * before, f"the dome is {before:.1f} times as strong as the layers, and then {after:.1f}"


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
