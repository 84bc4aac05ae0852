"""Claims about the slices: each landform can be found in the amplitudes, where the caption says."""

import numpy as np
from numpy.typing import NDArray

from book.ch7_autoregression.measures import correlation, rms
from book.ch9_seismology.slices import Slab, nearest
from data import gulf, north_sea
from giee import TriangleSmoothing


def ties_with_the_line(slab: Slab) -> None:
    """Where the slices cross the vertical line, the two have the same amplitudes at the same times."""
    slices, section = slab["slices"], slab["section"]
    levels = [nearest(section, 1, time) for time in slices.coordinates(2)]
    assert np.array_equal(slices.values[slab["line"]], section.values[:, levels]), "the slices and the line do not tie"


def rings_widen_downward(slab: Slab) -> None:
    """The dome's flank is far more finely banded than the plain, and its bands move outward with depth."""
    ties_with_the_line(slab)
    outward = _places(slab) - complex(*north_sea.DOME[::-1])
    along_y, along_x, downward = (each[..., slab["middle"]] for each in np.gradient(slab["slices"].values))
    radial, flank = ((along_x + 1j * along_y) * np.exp(-1j * np.angle(outward))).real, np.abs(np.abs(outward) - 48) < 10
    ratio = rms(radial[flank]) / rms(radial[130:170, 220:])
    assert ratio > 3, f"the flank changes outward only {ratio:.1f} times as fast as the plain"
    # A layer f(t − τ(r)) has ∂/∂r = −τ′ ∂/∂t, so the two are opposed where it deepens outward.
    match = correlation(radial[flank], downward[flank])
    assert match < -0.3, f"the outward and downward changes correlate by {match:.2f}"


def one_layer_is_broken(slab: Slab) -> None:
    """The slice is far rougher than one 40 below it. Over the dome it is smoother, and the rough layer is higher up."""
    ties_with_the_line(slab)
    plain, dome = np.s_[110:190, :250], np.s_[20:50, 265:295]
    here, (above, below) = _detail(slab), map(_less_patches, slab["distant"])
    assert rms(here[plain]) > 3 * rms(below[plain]), "the layers below are as rough"
    assert min(rms(here[plain]), rms(above[dome])) > 1.5 * rms(here[dome]), "the dome should have lifted the layer"


def has_round_pits(slab: Slab) -> None:
    """A strip of the plain has at least 15 strong round spots, and over three times as many as it has 12 slices up."""
    from scipy.ndimage import gaussian_filter, maximum_filter

    ties_with_the_line(slab)
    pair = np.dstack([slab["slices"].values[..., slab["middle"]], *slab["distant"]])
    yy, xx, xy = (gaussian_filter(pair, 1.5, order, axes=(0, 1)) for order in ((2, 0), (0, 2), (1, 1)))
    weaker = np.abs(xx + yy) - np.hypot(xx - yy, 2 * xy)  # of the two curvatures: a ridge has none, and a spot does
    spots = (weaker == maximum_filter(weaker, (5, 5, 1))) & (weaker > 3 * np.median(np.abs(xx + yy)[..., 0]))
    here, above = spots[105:160, :240].sum(axis=(0, 1))
    assert here >= 15 and here > 3 * above, f"there are {here} spots, and {above} higher up"


def rivers_come_and_go(slab: Slab) -> None:
    """The true courses stand out in this slice and not eight slices away. Older rivers do not show."""
    ties_with_the_line(slab)
    young, old = (slab["truth"][f"{age} rivers"].values for age in ("young", "old"))
    above, here, below = (_contrast(slab, young > 0.6, young < 0.01, depth) for depth in (-8, 0, 8))
    assert here > 2.5 and max(above, below) < 1.3, f"the rivers' contrast goes {above:.1f}, {here:.1f}, {below:.1f}"
    assert _contrast(slab, old > 0.6, old < 0.01) < 0.6 * here, "the older rivers ran elsewhere"


def streams_feed_a_canyon(slab: Slab) -> None:
    """The true valleys stand out, and lower down only the canyon does. The layers break along x = 14."""
    ties_with_the_line(slab)
    cut = slab["truth"]["valleys"].values
    centre = np.average(_places(slab), weights=cut)
    assert 6 < centre.real < 13 and 14 < centre.imag < 16, f"the streams are centred on {centre:.1f}"
    twigs, canyon, plain = (cut > 1) & (cut < 3), cut > 6, cut == 0
    here, below, canyon_below = (
        _contrast(slab, body, plain, depth) for body, depth in ((twigs, 0), (twigs, 7), (canyon, 7))
    )
    assert here > 3, f"the tributaries stand out by only {here:.1f}"
    assert canyon_below > 2 * below, f"lower down the canyon stands out by {canyon_below:.1f}, they by {below:.1f}"

    south = slab["slices"][: nearest(slab["slices"], 0, 11), :, slab["middle"]]
    breaks = south.coordinates(1)[np.abs(np.diff(south.values)).argmax(axis=1)]
    assert abs(np.median(breaks) - 14) < 0.4, "a fault should run south at x = 14"


def scar_is_a_hyperbola(slab: Slab) -> None:
    """Of the curves parallel to the model's hyperbola, that one has the most detail. The detail moves south with depth,
    and is gone eight slices away.
    """
    ties_with_the_line(slab)
    south, plain = slab["truth"]["slump"].values, np.abs(_places(slab) - gulf.DOME) > 10.5
    offsets = np.arange(-3, 3.1, 0.2)

    def profile(*depths: int) -> NDArray:
        power = sum(_detail(slab, depth) ** 2 for depth in depths)
        return np.array([np.mean(np.asarray(power)[plain & (np.abs(south - offset) < 0.1)]) for offset in offsets])

    here = profile(0)
    assert abs(offsets[here.argmax()]) < 0.5, f"the most detail lies {offsets[here.argmax()]:.1f} kft south of the scar"
    assert here.max() > 4 * here[offsets < -1].mean(), "the scar does not stand out"
    assert offsets[profile(2, 3).argmax()] > offsets[profile(-3, -2).argmax()], "the scar should move south with depth"
    assert all(profile(depth).max() < 2 * np.median(profile(depth)) for depth in (-8, 8)), "the scar lasts too long"


def _places(slab: Slab) -> NDArray:
    """x + iy."""
    return slab["slices"].coordinates(1) + 1j * slab["slices"].coordinates(0)[:, None]


def _less_patches(values: NDArray) -> NDArray:
    return values - TriangleSmoothing(values.shape, 6) @ values


def _detail(slab: Slab, depth: int = 0) -> NDArray:
    """The slice this far below the one that is drawn, less its broad patches."""
    return _less_patches(slab["slices"].values[:, :, slab["middle"] + depth])


def _contrast(slab: Slab, body: NDArray, elsewhere: NDArray, depth: int = 0) -> float:
    """The typical size of the detail on a body over that elsewhere, away from the dome."""
    detail, plain = np.abs(_detail(slab, depth)), np.abs(_places(slab) - gulf.DOME) > 9.5
    return float(np.median(detail[plain & body]) / np.median(detail[plain & elsewhere]))
