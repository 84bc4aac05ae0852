import numpy as np
import pytest
from scipy import optimize

import giee
from numerics import assert_close, least_squares, noise

A, TRUE = noise((80, 6)), noise(6, seed=1)
WILD = A @ TRUE + 0.05 * noise(80, seed=2) + 300 * noise(80, seed=3) * (np.arange(80) % 8 == 0)


def penalty(r, threshold):
    return threshold**2 * np.sum(np.hypot(1, np.abs(r) / threshold) - 1)


@pytest.mark.parametrize("method", ["cd", "sd"])
@pytest.mark.parametrize("threshold", [0.02, 1, 1e3])
def test_the_minimum_is_the_one_that_scipy_finds(method, threshold):
    fit = giee.solve(A, WILD, 3000, penalty=giee.Hyperbolic(threshold), method=method)
    tight = dict.fromkeys(["ftol", "xtol", "gtol"], 1e-15)
    theirs = optimize.least_squares(
        lambda m: A @ m - WILD, TRUE, lambda m: A, loss="soft_l1", f_scale=threshold, **tight
    )
    assert_close(fit.model, theirs.x, 1e-6)
    assert fit.history[-1] ** 2 / 2 == pytest.approx(theirs.cost)


def test_the_penalty_falls_at_every_step_even_from_a_crazy_start():
    fit = giee.solve(A, WILD, 60, penalty=giee.Hyperbolic(1e-3), start=np.full(6, 1e6))
    assert (np.diff(fit.history) <= 1e-9 * fit.history[:-1]).all()
    assert_close(fit.model, TRUE, 0.05)


def test_with_complex_numbers_and_both_penalties_the_gradient_vanishes():
    a, d, D = noise((30, 12), complex), noise(30, complex, 1) ** 3, giee.Difference(12)
    data, model = giee.Hyperbolic(0.5), giee.Hyperbolic(0.1)
    m = giee.solve(a, d, 500, regularizer=D, eps=2, penalty=data, model_penalty=model).model
    assert_close(a.conj().T @ data.soft_clip(a @ m - d), -2 * (D.H @ model.soft_clip(2 * (D @ m))), 1e-6)


@pytest.mark.parametrize(("gain", "unit"), [(1, 1), (1e12, 1e12), (1e-12, 1), (1, 1e-25)])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_default_threshold_resists_outliers_in_any_units(dtype, gain, unit):
    fit = giee.solve((gain * A).astype(dtype), (unit * WILD).astype(dtype), 2000, penalty=giee.Hyperbolic())
    assert_close(fit.model.astype(float) * gain / unit, TRUE, 0.03)
    assert fit.model.dtype == dtype
    assert fit.threshold == pytest.approx(np.median(np.abs(fit.residual)), rel=1e-4)
    assert np.abs(least_squares(A, WILD) - TRUE).max() > 5


def test_a_small_threshold_gives_the_median_and_exact_data_are_fitted_exactly():
    assert giee.solve(np.ones((3, 1)), [8, 7, 921], 30, penalty=giee.Hyperbolic(1e-4)).model == pytest.approx(8)
    spiked = A @ TRUE + 100 * (np.arange(80) < 8)
    assert_close(giee.solve(A, spiked, 500, penalty=giee.Hyperbolic()).model, TRUE, 1e-9)
    assert not giee.solve(A, np.zeros(80), 5, penalty=giee.Hyperbolic()).model.any()


def test_a_model_penalty_finds_a_sparse_model_from_few_data():
    a, spikes = noise((30, 100)), np.where(np.arange(100) % 25 == 3, 1.0, 0)
    fit = giee.solve(a, a @ spikes, 600, eps=3, model_penalty=giee.Hyperbolic(0.003))
    assert_close(fit.model, spikes, 0.03)


def test_fitting_success_is_that_of_equation_6_44():
    fit = giee.solve(A, WILD, 5, penalty=giee.Hyperbolic(2))
    left, given = (np.sqrt((penalty(r, 2) / 4 / 80 + 1) ** 2 - 1) for r in (fit.residual, WILD))
    assert fit.fitting_success == pytest.approx(1 - left / given)


def test_a_percentile_ignores_zeros_and_the_period_of_a_long_residual():
    assert giee.Hyperbolic(percentile=50).threshold_for([0, 0, 0, -1, 2, 3]) == 2
    assert giee.Hyperbolic(5, percentile=50).threshold_for([1, 2, 3]) == 5
    assert giee.Hyperbolic(percentile=75).threshold_for(np.tile(np.arange(1.0, 11), 100_000)) == 8


def test_random_directions_converge_and_follow_their_seed():
    fit = giee.solve(A, WILD, 400, method="random", seed=4)
    assert_close(fit.model, least_squares(A, WILD), 1e-5)
    direction = np.random.default_rng(4).standard_normal(6)
    first = direction * (A @ direction @ WILD) / np.sum((A @ direction) ** 2)
    assert_close(giee.solve(A, WILD, 1, method="random", seed=4).model, first)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: giee.Hyperbolic(0), "threshold"),
        (lambda: giee.Hyperbolic(percentile=101), "percentile"),
        (lambda: giee.solve(A, WILD, penalty=giee.Hyperbolic), r"Hyperbolic\(\)"),
        (lambda: giee.solve(A, WILD, model_penalty=giee.Hyperbolic()), "needs an eps"),
    ],
)
def test_bad_input_is_refused_with_its_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
