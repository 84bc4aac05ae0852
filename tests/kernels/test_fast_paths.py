"""The tuned kernels against plain versions, on awkward sizes."""

import math
import subprocess
import sys

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import giee
from giee import kernels
from giee.helix import gram
from giee.helix.pef import blank_pef
from giee.solvers.penalties import safe_norm
from numerics import assert_close, noise

DTYPES = [np.float32, np.float64, np.complex64, np.complex128]


@pytest.mark.parametrize("dtype", DTYPES)
@settings(max_examples=100)
@given(
    size=st.integers(1, 200) | st.integers(1000, 2200),
    lags=st.sets(st.integers(1, 30) | st.integers(24, 140) | st.integers(1000, 1100), min_size=1, max_size=12),
)
def test_helix_operators_are_the_filters_of_one_long_trace(dtype, size, lags):
    taps, x = noise(len(lags), dtype, 1), noise(size, dtype)
    f = giee.HelixFilter(sorted(lags), 0.9 * taps / np.abs(taps).sum())
    a = np.zeros(max(lags) + 1, complex if taps.dtype.kind == "c" else float)
    a[0], a[sorted(lags)] = 1, f.coefficients
    for A, above, below in (giee.HelixConvolution(f, size), a, [1.0]), (giee.HelixDivision(f, size), [1.0], a):
        assert_close(A @ x, lfilter(above, below, x), 20 * np.finfo(dtype).eps)
        assert_close(A.H @ x, lfilter(above, below, x[::-1].conj())[::-1].conj(), 20 * np.finfo(dtype).eps)
        assert np.array_equal(A._apply(x, False, np.full_like(x, np.nan)), A @ x)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    ("roots", "is_grouped"),
    [
        ([0.9999, 0, 0, 0, 0.1], True),
        ([0.9j, -0.9j, 0.7, -0.5, 0.2], True),
        ([0.99, 0.99], False),
        ([0.9] * 4 + [0.5j, -0.5j], False),
    ],
)
def test_division_uses_groups_only_where_that_costs_no_digits(dtype, roots, is_grouped):
    a, x = np.poly(roots).astype(dtype), noise(5003, dtype)
    A = giee.HelixDivision(giee.HelixFilter(np.arange(1, a.size), a[1:]), x.size)
    assert ((x.itemsize, 1) in A._group_responses) == is_grouped
    exact = lfilter([1], a.astype(np.longdouble), x.astype(np.longdouble))
    a[1] = np.nextafter(a[1], dtype(0))
    last_bit = np.abs(lfilter(a[:1], a, x) - exact).max()  # a plain recursion, with one coefficient's last bit changed
    assert np.abs(A @ x - exact).max() < 3 * last_bit
    assert np.abs((A.H @ x[::-1])[::-1] - exact).max() < 3 * last_bit


@pytest.mark.parametrize(("shape", "axis"), [((4099,), 0), ((2, 2043), 1), ((41, 103), 0)])
def test_convolution_across_the_edges_of_its_blocks(shape, axis):
    x, taps = noise(shape), noise(7, seed=1)
    A = giee.Convolution(taps, shape, axis=axis)
    assert_close(A @ x, np.apply_along_axis(np.convolve, axis, x, taps))
    assert giee.dot_test(A) < 1e-12


def assert_is_the_gram_matrix(x, known, box, *, is_shifted, gap=1):
    blank = blank_pef(box, gap=gap)
    outputs, lags = np.flatnonzero(blank.outputs(known)), np.append(0, blank.lags(x.shape))
    D = x.ravel()[outputs[:, None] - lags] / np.abs(x).max()
    sizes = np.linalg.norm(D, axis=0)
    error = (gram.gram_matrix(x, outputs, lags) - D.conj().T @ D) / np.outer(sizes, sizes)
    assert np.abs(error).max() < 1e-13
    strides = [stride // x.itemsize for stride in x.strides]
    assert (gram._by_shifting(x.ravel(), outputs, lags, strides) is not None) == is_shifted


@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
@pytest.mark.parametrize(
    ("shape", "box", "gap"),
    [((3001,), (30,), 1), ((3001,), (60,), 4), ((97, 83), (10, 10), 1), ((31, 29, 37), (4, 4, 5), 2)],
)
def test_the_gram_matrix_by_shifting_around_a_hole(dtype, shape, box, gap):
    known = np.ones(shape, bool)
    known[(slice(20, 23),) * len(shape)] = False
    assert_is_the_gram_matrix(noise(shape, dtype), known, box, gap=gap, is_shifted=True)


def test_the_gram_matrix_is_summed_in_full_where_shifting_would_cancel_or_be_slower():
    x = noise((97, 83))
    assert_is_the_gram_matrix(x, noise(x.shape, seed=1) < 1.5, (5, 5), is_shifted=False)
    x[-1, 40] = 1e9
    assert_is_the_gram_matrix(x, np.ones(x.shape, bool), (10, 10), is_shifted=False)


@pytest.mark.skipif(not kernels.denormals.CAN_FLUSH, reason="only x86 processors are told to flush denormal numbers")
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_decaying_recursion_reaches_zero_with_no_denormal_number(dtype):
    size, tiny = 100_000, np.finfo(dtype).tiny
    impulse = np.zeros(size, dtype)
    impulse[0] = 1
    f = giee.HelixFilter([1, 7, 30], [-0.6, -0.1, -0.1])
    for A in giee.HelixDivision(f, size), giee.CausalIntegration(size, 0.9):
        for y in A @ impulse, (A.H @ impulse[::-1])[::-1]:
            assert tiny <= y[y != 0].min() < 100 * tiny
            assert y[-1] == 0
    assert tiny / dtype(4) > 0  # the processor's mode was put back


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("size", [0, 1, 7, 8, 9, 31, 32, 33, 1003])
def test_a_solvers_sweeps_cover_each_sample_once_and_no_other(dtype, size):
    whole = np.random.default_rng(0).integers(-9, 10, (3, size + 2)).astype(dtype)  # so that every sum is exact
    expected, vectors = whole.copy(), kernels.vectors
    (x, s, g), (X, S, G) = whole[:, 1:-1], expected[:, 1:-1]
    assert vectors.dot(x, s) == X @ S
    assert vectors.plane_products(g, s, x) == (G @ G, G @ S, S @ S, G @ X, S @ X)
    S[:] = 2 * G - 3 * S
    X += S
    assert vectors.advance(x, s, g, 2.0, -3.0) == X @ X
    G[:] = 0.5 * G - 2 * S
    assert vectors.combine(g, 0.5, s, -2.0) == G @ G
    np.testing.assert_array_equal(whole, expected)


def test_a_solver_sums_in_double_precision():
    data = np.full(1_000_001, 0.1, np.float32)
    data[0] = 1000
    fit = giee.solve(giee.Diagonal(np.arange(data.size) == 1), data, niter=1)
    assert fit.history[0] == pytest.approx(np.linalg.norm(np.delete(data, 1).astype(float)), rel=1e-10)


@pytest.mark.parametrize("shape", [(4099,), (2, 2049), (2049, 2), (1, 2500, 1), (7, 1, 13, 53), (3, 2048)])
def test_differences_across_the_edges_of_their_blocks(shape):
    x, A = noise(shape), giee.Gradient(shape)
    slopes = [np.diff(x, axis=k, append=np.take(x, [-1], k)) for k in range(x.ndim)]
    np.testing.assert_array_equal(A._apply(x, False, np.full(A.data_shape, np.nan)), slopes)
    d = noise(A.data_shape, seed=1)
    pulls = (np.diff(np.delete(d[k], -1, k), axis=k, prepend=0, append=0) for k in range(x.ndim))
    assert_close(A._apply(d, True, np.full(shape, np.nan)), -sum(pulls))


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_a_cached_kernel_runs_without_numbas_compiler():
    script = "import sys, giee; print(*giee.CausalIntegration(3) @ [1.0, 2, 3], 'numba.np.arraymath' in sys.modules)"
    _, cached = (subprocess.check_output([sys.executable, "-c", script], text=True) for _ in range(2))
    assert cached.split() == ["1.0", "3.0", "6.0", "False"]


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("power", [-0.98, -0.53, -0.45, 0, 0.45, 0.53, 0.98])
def test_a_norm_is_exact_across_the_range_of_its_precision(dtype, power):
    x = (noise((7, 2003), dtype) * np.finfo(dtype).max ** dtype(power).real)[::2, ::-1]
    exact = math.hypot(*x.real.ravel().tolist(), *x.imag.ravel().tolist())
    assert safe_norm(x) == pytest.approx(exact, rel=1e-13, abs=0)
    assert safe_norm(0 * x) == 0
