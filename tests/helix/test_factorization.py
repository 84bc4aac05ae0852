import numpy as np
import pytest
from scipy.linalg import solve_toeplitz
from scipy.signal import correlate, lfilter

import giee
from giee import (
    HelixLowCut,
    blind_deconvolve,
    constant_q,
    helix_derivative,
    kolmogoroff,
    levinson,
    minimum_phase,
    roughen,
    wilson_burg,
)
from numerics import assert_close, noise, reference

FILTERS = [
    giee.HelixFilter([1, 3], [-0.5, 0.2]),
    giee.HelixFilter([1, 2], [0.4j, 0.2 - 0.1j]),
    giee.HelixFilter([(0, 1), (1, -1), (1, 0)], [-0.3, 0.2, -0.25]),
    giee.HelixFilter([(0, 0, 1), (0, 1, -1), (1, -1, 1), (1, 0, 0)], [-0.2, 0.1, 0.15, -0.25]),
]


def boxed(f, shape):
    box, one = np.zeros(shape, f.coefficients.dtype), np.array([0, *shape[1:]]) // 2
    box[tuple(one)], box[tuple((f.offsets + one).T)] = 1, f.coefficients
    return box


def wavenumber(shape):
    return np.sqrt(sum(4 * np.sin(np.pi * k) ** 2 for k in np.meshgrid(*map(np.fft.fftfreq, shape), indexing="ij")))


def test_kolmogoroff_matches_madagascar():
    v = reference("kolmog")
    assert_close(minimum_phase(v["x"]), v["out"], 1e-5)
    assert_close(kolmogoroff(np.abs(np.fft.fft(v["x"]))), v["out"], 1e-5)
    assert minimum_phase(v["x"]).dtype == np.float32


@pytest.mark.parametrize("size", [255, 256])
def test_kolmogoroff_reflects_the_roots_that_lie_inside_the_unit_circle(size):
    mixed, least = np.convolve([1, -2], [3, 1]), np.convolve([2, -1], [3, 1])
    assert_close(kolmogoroff(np.abs(np.fft.fft(mixed, size))), np.pad(least, (0, size - 3)))


@pytest.mark.parametrize("f", FILTERS)
def test_minimum_phase_recovers_a_filter_from_its_reverse(f):
    box = boxed(f, (64, 9, 8)[: f.offsets.shape[1]])
    assert_close(minimum_phase(3 * np.flip(box).conj()), 3 * box, 1e-4)


def test_minimum_phase_copes_with_a_zero_in_the_spectrum():
    difference = np.pad([1.0, -1.0], (0, 1022))
    assert_close(minimum_phase(difference), difference, 2e-3)


@pytest.mark.parametrize("cycles", [0, 3])
def test_minimum_phase_keeps_a_spectrum_of_lines(cycles):
    wave = np.cos(2 * np.pi * cycles * np.arange(32) / 32)
    assert_close(np.abs(np.fft.fft(minimum_phase(wave))), np.abs(np.fft.fft(wave)))


@pytest.mark.parametrize("f", FILTERS)
def test_blind_deconvolution_finds_the_response_and_the_sources(f):
    shape = {1: (60_000,), 2: (600, 100), 3: (150, 20, 20)}[f.offsets.shape[1]]
    sources = noise(shape, f.coefficients.dtype)
    sources /= sources.std()
    response, found = blind_deconvolve(5 * (giee.HelixConvolution(f, shape) @ sources), smoothing=15)
    assert_close(response, 5 * boxed(f, shape), 0.04)
    assert np.std(found - sources) < 0.25


def test_constant_q_has_its_spectrum_and_stretches_with_distance():
    near, far = (constant_q(4096, 0.002, traveltime=time, q=50) for time in (1.0, 2.0))
    frequency = 2 * np.pi * np.fft.rfftfreq(4096, 0.002)
    assert_close(np.abs(np.fft.rfft(near)) ** 2, np.exp(-frequency / 50), 2e-3)
    assert_close(np.convolve(near, near)[:4096], far, 1e-5)
    assert far.max() == pytest.approx(near.max() / 2, rel=0.02)
    assert_close(constant_q(3, 1, traveltime=0, q=1), [1, 0, 0])


def test_wilson_burg_matches_madagascar():
    v = reference("wilson")
    autocorrelation = np.zeros(41)
    autocorrelation[20], autocorrelation[20 + v["slag"]], autocorrelation[20 - v["slag"]] = (
        v["s0"],
        v["sflt"],
        v["sflt"],
    )
    A, gain = wilson_burg(autocorrelation, v["lag"], v["niter"])
    assert_close(gain * A.coefficients, v["coef"], 1e-4)
    assert gain == pytest.approx(v["a0"], rel=1e-4)


@pytest.mark.parametrize("f", FILTERS)
def test_wilson_burg_recovers_a_filter_from_its_autocorrelation(f):
    box = 1e-3 * boxed(f, (4, 3, 3)[: f.offsets.shape[1]])
    A, gain = wilson_burg(correlate(box, box), f.offsets)
    assert_close(A.coefficients, f.coefficients, 1e-8)
    assert gain == pytest.approx(1e-3)


def test_wilson_burg_and_kolmogoroff_agree_on_the_laplacian():
    H = helix_derivative(k0=0.5)
    A, _ = wilson_burg([[0, -1, 0], [-1, 4.25, -1], [0, -1, 0]], H.offsets)
    assert_close(A.coefficients, H.coefficients, 1e-3)


@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
def test_levinson_solves_the_toeplitz_equations(dtype):
    signal = lfilter([1], [1, -1.2, 0.6], noise(300, dtype))
    r = correlate(signal, signal)[299:307]
    A, deviation = levinson(r)
    assert_close(A.coefficients, -solve_toeplitz(r[:-1], r[1:]))
    assert deviation == pytest.approx(np.linalg.norm(np.convolve(signal, [1, *A.coefficients])))
    assert np.abs(np.roots([1, *A.coefficients])).max() < 1


def laplacian_by_wilson_burg():
    offsets = [(0, lag) for lag in range(1, 17)] + [(1, -lag) for lag in range(17)]
    return wilson_burg([[0, -1, 0], [-1, 4, -1], [0, -1, 0]], offsets)


@pytest.mark.parametrize("factor", [lambda: (helix_derivative(), 1.791), laplacian_by_wilson_burg])
def test_the_factor_of_the_laplacian_is_equation_4_11(factor):
    H, lead = factor()
    found = dict(zip(map(tuple, H.offsets.tolist()), lead * H.coefficients, strict=True))
    # The book prints −.200 for −.203.
    printed = {(0, 1): -651, (0, 2): -44, (0, 3): -24, (1, -3): -44, (1, -2): -87, (1, -1): -203, (1, 0): -558}
    assert {offset: 1000 * found[offset] for offset in printed} == pytest.approx(printed, abs=1)
    assert lead == pytest.approx(1.791, abs=1e-3)


@pytest.mark.parametrize(("size", "ndim", "k0"), [(1, 1, 0), (1, 1, 0.3), (100, 2, 0), (40, 2, 0.3), (300, 3, 0)])
def test_helix_derivative_has_the_laplacian_for_its_autocorrelation_and_divides_stably(size, ndim, k0):
    H = helix_derivative(size, ndim, k0=k0)
    shape = (4, 128, 64)[:ndim]
    energy, expected = np.abs(np.fft.fftn(boxed(H, shape))) ** 2, wavenumber(shape) ** 2 + k0**2
    assert_close(energy / energy.mean(), expected / expected.mean(), 0.01)
    assert np.abs(H.coefficients).sum() <= 1


def test_roughening_ignores_the_level_and_favours_no_direction():
    assert np.abs(roughen(np.full((5, 4), 1e3))).max() < 1e-10
    y, x = np.indices((200, 200))
    for bearing in np.arange(0, np.pi, 0.4):
        wave = np.cos(0.6 * (x * np.cos(bearing) + y * np.sin(bearing)))
        assert roughen(wave, 64).std() / wave.std() == pytest.approx(0.6, rel=0.05)
    grid = giee.Grid(wave.astype(np.float32), [giee.Axis(3, 2)] * 2, "depth", "m")
    assert (roughen(grid).axes, roughen(grid).values.dtype) == (grid.axes, np.float32)


@pytest.mark.parametrize("k0", [0.2, 1.0])
def test_helix_low_cut_has_its_spectrum(k0):
    impulse = np.zeros((256, 256))
    impulse[0, 128] = 1
    amplitude, k = np.abs(np.fft.fft2(HelixLowCut(impulse.shape, k0) @ impulse)), wavenumber(impulse.shape)
    assert_close(amplitude, k / np.hypot(k, k0), 0.05)
    assert amplitude[0, 0] < 1e-6


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: kolmogoroff([1.0, 0.0]), "positive"),
        (lambda: kolmogoroff(np.ones((2, 2))), "one axis"),
        (lambda: minimum_phase(np.zeros(4)), "zero everywhere"),
        (lambda: minimum_phase([1.0, np.nan]), "finite"),
        (lambda: blind_deconvolve(noise(9), 2), "odd"),
        (lambda: constant_q(9, 1e-6, traveltime=1, q=10), "raise dt"),
        (lambda: constant_q(9, 1, traveltime=1, q=0), "q must be greater"),
        (lambda: wilson_burg([1.0, 1.0, 1.0], [1]), "not positive"),
        (lambda: wilson_burg([1.0, 4.0, 0.0], [1]), "symmetric"),
        (lambda: wilson_burg([1.0, 1.0], [1]), "odd sizes"),
        (lambda: wilson_burg([1.0, 4.0, 1.0], [(0, 1)]), "2-D offsets"),
        (lambda: levinson([1.0, 0.9, 0.0]), "positive definite.*lag 2"),
        (lambda: levinson([0.0, 0.0]), "positive definite"),
        (lambda: helix_derivative(16, 4), "3 dimensions"),
        (lambda: HelixLowCut((9, 9), 0), "k0"),
        (lambda: roughen([[1.0, np.nan]]), "finite"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
