"""The worked answers in book/ch2_least_squares/notes.md. The figure two-dips answers exercises 1 and 2."""

import numpy as np
import pytest

import giee


def test_3_a_fit_keeps_the_part_of_its_start_that_lies_in_the_null_space():
    F, null = np.array([[2.0, 1.0]]), np.array([1.0, -2.0])
    np.testing.assert_allclose(giee.solve(F, [5.0], niter=1).model, [2, 1])
    np.testing.assert_allclose(giee.solve(F, [5.0], start=3 * null, niter=1).model, [2, 1] + 3 * null)


def amontons(temperatures):
    """The two fitting functions, and P V for a mole of gas, in joules."""
    return np.column_stack([temperatures, np.ones_like(temperatures)]), 8.314 * (temperatures + 273.15)


def test_4_a_range_of_temperatures_gives_absolute_zero():
    x1, x2 = giee.solve(*amontons(np.linspace(0, 100, 11)), niter=5).model
    assert (x1, -x2 / x1) == pytest.approx((8.314, -273.15))


def test_4_at_one_temperature_any_absolute_zero_fits():
    F, d = amontons(np.full(11, 20.0))
    assert np.linalg.matrix_rank(F) == 1
    for zero in -273.15, -1000, 0:
        alpha = d[0] / (20 - zero)
        np.testing.assert_allclose(F @ [alpha, -alpha * zero], d)


@pytest.mark.parametrize("start", [0.0, 40.0])
def test_5_to_8_one_step_with_a_column_of_ones_finds_the_mean(start):
    signal = np.random.default_rng(0).normal(3, 1, (50, 1))
    F = giee.Spray(1, 50)
    np.testing.assert_array_equal(F @ np.ones(1), np.ones((50, 1)))
    assert giee.solve(F, signal, start=[start], niter=1).model == pytest.approx([signal.mean()])
