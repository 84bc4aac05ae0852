import numpy as np
import pytest

import giee
from numerics import assert_close, dense, least_squares, noise


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_it_is_the_weighted_least_squares_fit(unit):
    z, weight = noise((6, 7), complex), 0.2 + np.abs(noise((6, 7), seed=1))
    G = dense(giee.Gradient(z.shape))
    pairs = np.where(G != 0, weight.ravel(), weight.max()).min(axis=1)
    slopes = np.angle(np.exp(1j * G @ np.angle(z).ravel()))
    phase = giee.unwrap(z, weight=unit * weight).ravel()
    assert_close(phase - phase.mean(), least_squares(pairs[:, None] * G, pairs * slopes), 1e-5)


@pytest.mark.parametrize("robust", [False, True])
def test_a_patch_of_weight_zero_does_no_harm(robust):
    y, x = np.indices((30, 40))
    ramp, good = 0.9 * x + 0.02 * y**2, np.hypot(x - 20, y - 12) > 6
    z = np.where(good, np.exp(1j * ramp), noise(x.shape, complex))
    phase = giee.unwrap(z, robust, weight=good)
    assert np.isfinite(phase).all()
    assert np.ptp((phase - ramp)[good]) < 1e-4 < 1 < np.ptp((giee.unwrap(z) - ramp)[good])
    assert_close(np.exp(1j * phase[good]), z[good], 1e-4)


@pytest.mark.parametrize(
    ("weight", "cause"),
    [([1, 1], "has shape"), ([1, -1, 1], "not negative"), ([0, 0, 0], "nothing to fit"), ([1, np.nan, 1], "finite")],
)
def test_bad_weights_are_named(weight, cause):
    with pytest.raises(ValueError, match=cause):
        giee.unwrap(np.ones(3, complex), weight=weight)
