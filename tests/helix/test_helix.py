import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import giee
from numerics import assert_close, filter_from_lags, least_squares, noise, reference


@pytest.mark.parametrize(("name", "operator"), [("helicon", giee.HelixConvolution), ("polydiv", giee.HelixDivision)])
def test_operators_match_madagascar(name, operator):
    v = reference(name)
    A = operator(filter_from_lags(v["lag"], v["flt"], 23), (17, 23))
    assert_close(A @ v["x"], v["fwd"], 1e-5)
    assert_close(A.H @ v["y"], v["adj"], 1e-5)


@given(
    size=st.one_of(st.integers(1, 60), st.integers(1000, 5000)),
    lags=st.sets(st.one_of(st.integers(1, 30), st.integers(20, 1500)), max_size=20),
    dtype=st.sampled_from([np.float32, np.float64, np.complex128]),
)
def test_blocked_kernels_match_a_plain_filter_at_awkward_sizes(size, lags, dtype):
    taps = noise(len(lags), dtype)
    f = giee.HelixFilter(list(lags), 0.9 * taps / (np.abs(taps).sum() or 1))
    polynomial = np.zeros(max(lags, default=0) + 2, np.result_type(dtype, float))
    polynomial[0], polynomial[f.lags(size)] = 1, f.coefficients
    x, tolerance = noise(size, dtype, 1), 50 * np.finfo(dtype).eps
    for A, b, a in (giee.HelixConvolution(f, size), polynomial, [1]), (giee.HelixDivision(f, size), [1], polynomial):
        assert_close(A @ x, lfilter(b, a, x), tolerance)
        assert_close(A.H @ x, lfilter(np.conj(b), np.conj(a), x[::-1])[::-1], tolerance)


@pytest.mark.parametrize("shape", [(40, 50), (9, 3), (5, 6, 7), (3, 4, 3, 5)])
def test_one_filter_fits_any_grid_and_division_undoes_convolution(shape):
    f = giee.estimate_pef(noise((9,) * len(shape)), (2,) * (len(shape) - 1) + (5,))
    x = noise(shape)
    assert_close(giee.HelixDivision(f, shape) @ (giee.HelixConvolution(f, shape) @ x), x)


def test_a_masked_output_is_zero():
    f = giee.HelixFilter([(0, 1), (1, -1)], [-0.5, -0.25])
    y = giee.HelixConvolution(f, (3, 4), f.outputs(np.ones((3, 4), bool))) @ np.ones((3, 4))
    assert y.tolist() == [[0, 0, 0, 0], [0, 0.25, 0.25, 0], [0, 0.25, 0.25, 0]]


@pytest.mark.parametrize("name", ["pef2d", "pef3d"])
def test_pef_matches_madagascar(name):
    v = reference(name)
    f = giee.estimate_pef(v["x"], v["box"])
    assert np.array_equal(f.lags(v["x"].shape), v["lag"])
    assert np.array_equal(f.outputs(np.ones_like(v["known"])), v["used"])
    assert np.array_equal(f.outputs(v["known"]), v["used_masked"])
    assert_close(f.coefficients, v["flt"], 1e-3)
    assert f.coefficients.dtype == np.float32
    gapped = np.where(v["known"], v["x"], np.nan)
    for data, known in (
        (v["x"], v["known"]),
        (gapped, v["known"]),
        (gapped, None),
        (np.ma.array(v["x"], mask=~v["known"]), None),
    ):
        assert_close(giee.estimate_pef(data, v["box"], known).coefficients, v["flt_masked"], 1e-3)


def test_complex_pef_with_another_center_matches_dense_least_squares():
    x = noise((200, 150), complex)
    f = giee.estimate_pef(x, (2, 3), center=(0, 0))
    assert f.offsets.tolist() == [[0, 1], [0, 2], [1, 0], [1, 1], [1, 2]]
    columns = [x[1 - j : 200 - j, 2 - i : 150 - i].ravel() for j, i in f.offsets]
    assert_close(f.coefficients, least_squares(np.transpose(columns), -x[1:, 2:].ravel()))


@pytest.mark.parametrize("unit", [1e-30, 1, 1e30])
def test_pef_recovers_the_filter_that_made_the_data_in_any_units(unit):
    true = giee.HelixFilter([(0, 1), (1, -1), (1, 0), (1, 1)], [-0.4, 0.1, -0.3, 0.15])
    x = unit * (giee.HelixDivision(true, (300, 300)) @ noise((300, 300), np.float32))
    assert_close(giee.estimate_pef(x, (2, 3)).coefficients, true.coefficients, 0.03)


def test_pef_of_perfectly_predictable_data_is_the_smallest():
    assert_close(giee.estimate_pef(np.ones((9, 9)), (2, 3)).coefficients, [-0.25] * 4)
    assert not giee.estimate_pef(np.zeros(9), 3).coefficients.any()


@pytest.mark.parametrize(
    ("offsets", "coefficients", "shape"),
    [([1], [-2.0], 30), ([1], [-1.01], 2000), ([1], [1.5], 10**5), ([(0, 1), (1, 0)], [-0.6, -0.6], (40, 40))],
)
def test_an_unstable_recursion_is_refused_even_before_it_overflows(offsets, coefficients, shape):
    A = giee.HelixDivision(giee.HelixFilter(offsets, coefficients), shape)
    for B in A, A.H:
        with pytest.raises(ValueError, match=r"unstable.*not minimum phase"):
            B @ np.ones(A.model_shape)


def test_integration_is_not_taken_for_instability():
    x = noise(5000)
    assert_close(giee.HelixDivision(giee.HelixFilter([1, 2], [-2, 1]), 5000) @ x, x.cumsum().cumsum(), 1e-9)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: giee.HelixFilter([(0, -1)], [1]), "not causal"),
        (lambda: giee.HelixFilter([(0, 0)], [1]), "leading 1 is implied"),
        (lambda: giee.HelixFilter([1, 1], [1, 2]), "twice"),
        (lambda: giee.HelixFilter([1.5], [1]), "integers"),
        (lambda: giee.HelixFilter([1, 2], [1]), "shape"),
        (lambda: giee.HelixFilter([1], [np.nan]), "NaN"),
        (lambda: giee.HelixConvolution(giee.HelixFilter([1], [1]), (3, 3)), "1-D filter"),
        (lambda: giee.HelixDivision(giee.HelixFilter([(1, -3)], [0.1]), (3, 3)), "too small"),
        (lambda: giee.HelixDivision(giee.HelixFilter([40], [0.1]), 99) @ np.r_[0, np.nan, np.ones(97)], "NaN"),
        (lambda: giee.estimate_pef(noise((11, 11)), (10, 10)), "too few equations.* 4 for 94 .*too small"),
        (lambda: giee.estimate_pef(noise((30, 30)), (5, 5), noise((30, 30)) > 0), "too few equations.*missing"),
        (lambda: giee.estimate_pef(np.full(9, np.nan), 2, np.ones(9, bool)), "known part of data must be finite"),
        (lambda: giee.estimate_pef(noise((9, 9)), (3,)), "one size for each axis"),
        (lambda: giee.estimate_pef(noise((9, 9)), (3, 3), center=(0, 3)), "center"),
        (lambda: giee.estimate_pef(noise((9, 9)), (1, 1)), "no room"),
    ],
)
def test_bad_input_is_refused_with_its_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_real_textures_are_as_predictable_as_plain_numpy_finds(test_files):
    measured = {"granite": 0.289, "wood": 0.070, "herr": 0.313, "fabric": 0.436, "brick": 0.264, "ridges": 0.0034}
    for name, ratio in measured.items():
        image = giee.read(test_files / "data" / f"{name}.H").values
        f = giee.estimate_pef(image, (10, 10))
        error = (giee.HelixConvolution(f, image.shape) @ image)[f.outputs(np.ones(image.shape, bool))]
        assert error.var() / image.var() == pytest.approx(ratio, rel=0.05)
