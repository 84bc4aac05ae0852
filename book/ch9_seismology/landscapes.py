"""Claims about the slices: each landform can be found in the amplitudes, where and when the book says."""

import numpy as np
from numpy.typing import NDArray

from book.ch9_seismology.slices import Slab, nearest
from data.gulf import DOME
from giee import TriangleSmoothing


def rivers_and_rings(slab: Slab) -> None:
    contrast = _contrast(slab, slab["truth"]["old rivers"].values)
    assert contrast > 2.5, f"the rivers stand out from the plain by only {contrast:.1f}"
    outward = _places(slab) - DOME
    north, east = np.gradient(_detail(slab))
    turned = (east + 1j * north) * np.exp(-1j * np.angle(outward))
    rings, salt = (
        turned.real[part].var() / turned.imag[part].var()
        for part in (np.abs(np.abs(outward) - 6.5) < 1, np.abs(outward) < 4)
    )
    assert rings > 3 and salt < 1.3, f"change across rings over change along them: {rings:.1f}, and in salt {salt:.1f}"


def rivers_come_and_go(slab: Slab) -> None:
    truth = slab["truth"]
    above, here, below = (_contrast(slab, truth["young rivers"].values, depth) for depth in (-8, 0, 8))
    assert here > 2.5 and max(above, below) < 1.3, f"the rivers' contrast goes {above:.1f}, {here:.1f}, {below:.1f}"
    assert _contrast(slab, truth["old rivers"].values) < 0.6 * here, "the older rivers ran elsewhere"


def streams_feed_a_canyon(slab: Slab) -> None:
    streams, canyon, places = slab["truth"]["streams"].values, slab["truth"]["canyon"].values, _places(slab)
    centre = np.average(places, weights=streams)
    assert 6 < centre.real < 13 and 14 < centre.imag < 16, f"the streams are centred on {centre:.1f}"
    twigs = streams * (places.real < 7)
    here, below, canyon_below = _contrast(slab, twigs), _contrast(slab, twigs, 8), _contrast(slab, canyon, 8)
    assert here > 3, f"the tributaries stand out by only {here:.1f}"
    assert canyon_below > 2 * below, f"lower down the canyon stands out by {canyon_below:.1f}, they by {below:.1f}"

    south = slab["slices"][: nearest(slab["slices"], 0, 11), :, slab["middle"]]
    breaks = south.coordinates(1)[np.abs(np.diff(south.values)).argmax(axis=1)]
    assert abs(np.median(breaks) - 14) < 0.4, "a fault should run south at x = 14"


def worms_end_at_the_fault(slab: Slab) -> None:
    places, detail = _places(slab), _detail(slab)
    east_of_fault = places.real - slab["truth"]["fault"].values[:, -1:]
    west, east = (detail[(places.imag < 14) & (np.abs(east_of_fault - side) < 1.2)].std() for side in (-2, 2))
    assert east > 3 * west, f"the roughness is {west:.3f} west of the fault and {east:.3f} east of it"


def scar_is_a_hyperbola(slab: Slab) -> None:
    x, y = slab["slices"].coordinates(1), slab["slices"].coordinates(0)
    south = y < 15.9  # of the dome's rings

    def pick(depth: int) -> NDArray:
        return y[_detail(slab, depth)[south].argmin(axis=0)]

    true_scar = y[slab["truth"]["slump"].values.argmax(axis=0)]
    scar = pick(0)
    found = np.abs(scar - true_scar) < 0.6
    assert found.mean() > 0.9, f"the scar is the darkest line across only {found.mean():.0%} of the map"
    # On a hyperbola that opens along y, y² is a sum of x², x, y and 1. A parabola has no y².
    terms = np.column_stack([x**2, x, scar**2, scar])[found]
    xx, _, yy, _ = np.linalg.lstsq(terms, np.ones(found.sum()))[0]
    assert -1.3 < xx / yy < -0.9, f"the best conic has x² and y² in the ratio {xx / yy:.2f}"

    assert np.median(pick(2) - pick(-2)) < -0.25, "the scar should move south with depth"
    lasting = sum(np.mean(np.abs(pick(depth) - true_scar) < 1) > 0.8 for depth in range(-8, 9))
    assert 5 <= lasting <= 9, f"six layers, blurred by the wavelet, should not show in {lasting} slices"


def speckle_drifts(slab: Slab) -> None:
    places = _places(slab)

    def speckled(depth: int) -> NDArray:
        power = TriangleSmoothing(places.shape, 10) @ _detail(slab, depth) ** 2
        corner = (places.real < 12) & (places.imag < 14)
        return places[corner & (power > 3 * np.percentile(power[corner], 25))]

    patch = speckled(0)
    side = np.sqrt(len(patch)) * slab["slices"].axes[0].step
    assert abs(patch.mean() - (4 + 6j)) < 0.7 and 5 < side < 8, f"it is {side:.1f} kft wide, at {patch.mean():.1f}"
    drift = speckled(5).mean() - speckled(-5).mean()
    assert drift.real > 0.7 and drift.imag < -0.7, f"the patch drifts by {drift:.1f}"


def _places(slab: Slab) -> NDArray:
    """x + iy."""
    return slab["slices"].coordinates(1) + 1j * slab["slices"].coordinates(0)[:, None]


def _detail(slab: Slab, depth: int = 0) -> NDArray:
    """The slice this far below the one that is drawn, less its broad patches."""
    values = slab["slices"].values[:, :, slab["middle"] + depth]
    return values - TriangleSmoothing(values.shape, 6) @ values


def _contrast(slab: Slab, body: NDArray, depth: int = 0) -> float:
    """The typical size of the detail on a body over that elsewhere, away from the dome."""
    detail, plain = np.abs(_detail(slab, depth)), np.abs(_places(slab) - DOME) > 9.5
    return float(np.median(detail[plain & (body > 0.6)]) / np.median(detail[plain & (body < 0.01)]))
