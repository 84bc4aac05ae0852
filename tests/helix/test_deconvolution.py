"""Gapped and damped PEFs, whitening, simulation, and the waveforms of chapter 7."""

import numpy as np
import pytest
from scipy import linalg, optimize, signal

import giee
from numerics import assert_close, least_squares, noise, reference

PEF = giee.HelixFilter([(0, 1), (1, -1), (1, 0)], [-0.4, -0.3, -0.2])


def test_a_gapped_masked_pef_matches_dense_least_squares():
    x, lags = noise(80, complex), np.arange(4, 7)
    x[[20, 41]] = np.nan
    rows = x[np.arange(6, 80)[:, None] - np.r_[0, lags]]
    rows = rows[np.isfinite(rows).all(axis=1)]
    pef = giee.estimate_pef(x, 7, gap=4)
    assert np.array_equal(pef.offsets[:, 0], lags)
    assert_close(pef.coefficients, least_squares(rows[:, 1:], -rows[:, 0]))


def test_a_gap_clears_only_the_trace_of_the_leading_one():
    offsets = giee.estimate_pef(noise((9, 30)), (2, 5), gap=2).offsets.tolist()
    assert offsets == [[0, 2], [1, -2], [1, -1], [1, 0], [1, 1], [1, 2]]


def test_a_gapped_pef_removes_reverberation_and_keeps_the_wavelet():
    wavelet = np.r_[np.zeros(20), 1, -2, 0.5, np.zeros(400)]
    ringing = signal.lfilter([1], np.r_[1, np.zeros(9), 0.6], wavelet)
    assert_close(giee.deconvolve(ringing, giee.estimate_pef(ringing, 14, gap=5))[13:], wavelet[13:], 1e-6)


def test_damping_is_prewhitening_of_the_autocorrelation():
    x = np.pad(signal.lfilter([1], [1, -1.5, 0.7], noise(200)), 5)
    lags = np.correlate(x, x, "full")[len(x) - 1 :][:6]
    expected = linalg.solve_toeplitz(np.r_[1.01 * lags[0], lags[1:5]], -lags[1:])
    assert_close(giee.estimate_pef(x, 6, damping=0.01).coefficients, expected)


def test_deconvolution_matches_scipy_where_madagascar_has_outputs():
    v = reference("pef2d")
    gapped = np.where(v["known"], v["x"], np.nan).astype(np.float32)
    error = giee.deconvolve(gapped, giee.estimate_pef(gapped, v["box"]))
    expected = signal.convolve2d(v["x"], np.r_[0, 0, 1, v["flt_masked"]].reshape(3, 5))[:24, 2:32]
    assert error.dtype == np.float32
    assert np.array_equal(~np.isnan(error), v["used_masked"])
    assert_close(np.nan_to_num(error), expected * v["used_masked"], 1e-3)


def test_deconvolution_gives_back_the_white_excitation_as_a_grid():
    excitation = noise((150, 150))
    data = giee.Grid(giee.HelixDivision(PEF, excitation.shape) @ excitation, label="amplitude")
    error = giee.deconvolve(data, giee.estimate_pef(data, (2, 3)))
    assert error.label == "amplitude"
    assert np.nanstd(error.values - excitation) < 0.03


@pytest.mark.parametrize(("dtype", "unit"), [(np.float32, 1e-25), (np.float32, 1e25), (np.complex128, 1)])
def test_a_simulation_has_the_variance_of_the_closed_form(dtype, unit):
    data = (unit * signal.lfilter([1], [1, -0.8], noise(40_000, dtype))).astype(dtype)
    data[100:200] = np.nan
    imitation = giee.simulate(data, giee.HelixFilter([1], [-0.8]), seed=3)
    assert imitation.dtype == dtype
    x = imitation.astype(complex) / unit
    power = np.mean(np.abs(x) ** 2)
    assert power == pytest.approx((2 if dtype == np.complex128 else 1) / (1 - 0.8**2), rel=0.06)
    assert np.mean(x[1:] * x[:-1].conj()) / power == pytest.approx(0.8, abs=0.02)


def test_a_simulation_follows_its_seed_and_is_at_full_strength_from_the_first_row():
    pef = giee.HelixFilter([(1, 0)], [-0.95])
    data = giee.HelixDivision(pef, (60, 2000)) @ noise((60, 2000))
    first, again, other = (giee.simulate(data, pef, seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.allclose(first, other)
    assert first[0].var() == pytest.approx(1 / (1 - 0.95**2), rel=0.1)


def test_an_unstable_filter_still_simulates_its_spectrum():
    data = signal.lfilter([1], [1, -0.5], noise(40_000))
    imitation = giee.simulate(data, giee.HelixFilter([1], [-2.0]), seed=1)  # the same spectrum, of maximum phase
    assert imitation.std() == pytest.approx(data.std(), rel=0.03)
    assert np.corrcoef(imitation[1:], imitation[:-1])[0, 1] == pytest.approx(0.5, abs=0.02)


def test_a_filter_whose_spectrum_touches_zero_simulates_no_more_than_the_variance_of_the_data():
    data = giee.TriangleSmoothing((100, 100), 2) @ noise((100, 100))
    imitation = giee.simulate(data, giee.HelixFilter([(0, 1), (1, 0)], [-0.7, -0.7]), seed=1)
    assert imitation.std() == pytest.approx(data.std(), rel=0.15)


@pytest.mark.parametrize(("dtype", "unit"), [(np.float32, 1e-20), (np.float64, 1e20), (np.complex128, 1)])
def test_source_and_floor_are_recovered_from_recordings_that_end_early(dtype, unit):
    source, floor = np.array([1, 0.6, -0.4, 0.1]) * (1 + 1j if dtype == np.complex128 else 1), [0.5, 0, -0.2, 0.1, 0.05]
    primary = np.convolve(unit * source, floor)
    multiple = -np.convolve(primary, floor)
    s, f = giee.separate_waveforms(primary[:7].astype(dtype), multiple[:9].astype(dtype), 4, 5, damping=0)
    assert s.dtype == f.dtype == dtype
    assert_close(s, unit * source, 1e-5)
    assert_close(f, floor, 1e-5)


def test_the_damped_floor_matches_dense_least_squares():
    p, m = noise(30), noise(30, seed=1)
    P = linalg.toeplitz(p, np.zeros(6))
    expected = np.linalg.solve(P.T @ P + 0.1 * (p @ p) * np.eye(6), -P.T @ m)
    assert_close(giee.separate_waveforms(p, m, 5, 6, damping=0.1)[1], expected, 1e-8)


@pytest.mark.parametrize("center", [0, 1, 2])
def test_filter_and_data_together_reach_the_minimum_that_scipy_finds(center):
    given = np.r_[[np.nan] * 4, 1, np.nan, 2, 1, 2, [np.nan] * 6]
    missing = np.isnan(given)

    def unpack(free):
        filled = given.copy()
        filled[missing] = free[2:]
        return filled, np.insert(free[:2], center, 1)

    best = optimize.least_squares(lambda free: np.convolve(*unpack(free)), np.zeros(13), ftol=1e-15, xtol=1e-15).x
    for found, expected in zip(giee.fill_with_filter(given, 3, center), unpack(best), strict=True):
        assert_close(found, expected, 1e-4)


@pytest.mark.parametrize("size", [100, 400])
def test_a_short_or_long_signal_is_filled_where_the_gradient_vanishes(size):
    given = signal.lfilter([1], [1, -1.2, 0.6], np.random.default_rng(0).standard_normal(size))
    given[3::7] = np.nan
    filled, filter = giee.fill_with_filter(given, 3)
    output = np.convolve(filled, filter)
    gradient = np.r_[np.correlate(output, filter)[3::7], np.correlate(output, filled)[1:]]
    assert np.abs(gradient).max() < 1e-5 * (output @ output)


def test_an_interpolation_error_filter_is_the_autocorrelation_of_the_pef():
    x = signal.lfilter([1], [1, -0.6], np.r_[1, np.zeros(80)])
    assert_close(giee.fill_with_filter(x, 2)[1], [1, -0.6], 1e-6)
    assert_close(giee.fill_with_filter(x, 5, center=2)[1], np.array([0, -0.6, 1.36, -0.6, 0]) / 1.36, 1e-6)


@pytest.mark.parametrize("unit", [1e-25, 1e25])
def test_filter_and_data_are_found_where_no_run_of_known_values_spans_the_filter(unit):
    t = np.arange(60)
    wave = (unit * np.sin(np.pi * t / 59) ** 2 * np.cos(0.5 * t)).astype(np.float32)
    gapped = np.where(t % 3 == 2, np.nan, wave)
    with pytest.raises(ValueError, match="too much of the data is missing"):
        giee.estimate_pef(gapped, 3)
    filled, filter = giee.fill_with_filter(gapped, 3)
    assert filled.dtype == filter.dtype == np.float32
    assert_close(filled, wave, 0.02)
    assert_close(filter, [1, -2 * np.cos(0.5), 1], 0.02)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: giee.estimate_pef(noise(30), 4, gap=4), "no room .* gap of 4"),
        (lambda: giee.estimate_pef(noise(30), 4, gap=0), "gap"),
        (lambda: giee.estimate_pef(noise(30), 4, damping=-1), "damping"),
        (lambda: giee.deconvolve(noise((5, 2)), PEF), "too small for the filter"),
        (lambda: giee.deconvolve(noise(5), PEF), "2-D filter"),
        (lambda: giee.deconvolve(noise(5), [1, -1]), "HelixFilter"),
        (lambda: giee.simulate(np.full((5, 5), np.nan), PEF, 0), "missing"),
        (lambda: giee.simulate(noise(5), giee.VaryingFilter([1], [[0.5]]), 0), "HelixFilter"),
        (lambda: giee.simulate(noise((5, 5)), PEF, None), "seed"),
        (lambda: giee.separate_waveforms(np.zeros(5), noise(5), 2, 2), "primary is zero"),
        (lambda: giee.separate_waveforms(noise(5), noise(3), 2, 4), "too short"),
        (lambda: giee.separate_waveforms(noise(5), noise((5, 2)), 2, 2), "one axis"),
        (lambda: giee.fill_with_filter([np.nan] * 4, 2), "every value is missing"),
        (lambda: giee.fill_with_filter([1, np.nan], 3), "too short"),
        (lambda: giee.fill_with_filter(noise(5), 3, center=3), "center"),
        (lambda: giee.fill_with_filter(noise((5, 5)), 3), "one axis"),
    ],
)
def test_bad_input_is_refused_with_its_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
