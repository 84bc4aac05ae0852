"""The corner of the L-curve."""

import numpy as np
import pytest

import giee
from numerics import noise

GAINS = np.geomspace(1, 1e-6, 60)
TRUTH = noise(60)  # white, so that the best eps is the noise's size. A smoother truth wants more than the corner


def sharpest(data):
    """The eps of the greatest curvature, from the closed form on a fine grid."""
    eps = np.geomspace(1e-5, 1, 4000)[:, None]
    x, y = (np.log(np.linalg.norm(top * data / (GAINS**2 + eps**2), axis=1)) for top in (eps**2, GAINS))
    dx, dy = np.gradient(x), np.gradient(y)
    return eps[np.argmax((dx * np.gradient(dy) - dy * np.gradient(dx)) / np.hypot(dx, dy) ** 3), 0]


def curve(data, epsilons, gain=1.0):
    F = giee.Diagonal((gain * GAINS).astype(data.real.dtype))
    return giee.trade_off(F, data, gain * epsilons, method="cgls", reorthogonalize=True)


@pytest.mark.parametrize("dtype", ["f8", "c16"])
@pytest.mark.parametrize("level", [1e-2, 1e-3, 1e-4])
def test_the_corner_has_the_greatest_curvature_and_nearly_the_least_error(level, dtype):
    data = GAINS * TRUTH + level * noise(60, dtype, seed=1)
    found = curve(data, np.geomspace(1e-6, 1, 37))
    assert abs(np.log10(found.corner() / sharpest(data))) < 1.5 / 6  # there are six epsilons to a decade
    errors = np.linalg.norm(found.models - TRUTH, axis=1)
    assert errors[found.epsilons == found.corner()] < 1.2 * errors.min() < errors[0] / 2


@pytest.mark.parametrize(("gain", "unit"), [(1, 1), (1e-12, 1e12), (1e12, 1e-12)])
def test_the_corner_is_unmoved_by_units_precision_and_points_that_pile_up(gain, unit):
    data = GAINS * TRUTH + 1e-3 * noise(60, seed=1)
    expected = curve(data, 10 ** np.arange(-4, 0.1, 0.5)).corner()
    found = curve((unit * data).astype("f4"), 10 ** np.arange(-12, 0.1, 0.5), gain).corner()
    assert found / gain == pytest.approx(expected)


@pytest.mark.parametrize(
    ("size", "epsilons"), [(1, [0.1, 0.3, 1, 3, 10]), (0, [0.1, 1, 10]), (1, [1, 2]), (1, [1] * 3)]
)
def test_a_curve_without_a_corner_says_so(size, epsilons):
    with pytest.raises(ValueError, match="no corner"):
        giee.trade_off(np.eye(3), np.full(3, float(size)), epsilons).corner()
