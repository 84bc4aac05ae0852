"""What each operator computes, and the algebra."""

import subprocess
import sys

import numpy as np
import pylops
import pytest
from scipy import ndimage, signal

import giee
from numerics import assert_close, dense, noise, reference


def assert_matches(A, vectors):
    assert_close(A @ vectors["x"], vectors["fwd"], 1e-5)
    assert_close(A.H @ vectors["y"], vectors["adj"], 1e-5)


def test_import_is_lazy():
    code = "import sys, giee, giee.rules; from giee import *; giee.plot.image; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "giee.solvers.solve" in loaded
    assert not {"numba", "matplotlib", "scipy", "h5py", "SCons"} & set(loaded)


def test_integration_and_difference_match_madagascar():
    assert_matches(giee.CausalIntegration(37), reference("causint"))
    assert_matches(giee.Difference(37), reference("igrad"))


def test_moveout_matches_madagascar():
    v = reference("imospray")
    time = giee.Mesh(100, [giee.Axis(v["t0"], v["dt"])])
    assert_matches(giee.MoveoutSpray(time, v["x0"] + v["dx"] * np.arange(11), v["v"]), v)


def test_binning_matches_madagascar():
    v = reference("bin")
    B = giee.Binning(giee.Mesh((v["n2"], v["n1"])), v["xy"])
    assert_close(B.H @ v["values"], v["sum"], 1e-5)
    mean = B.mean(v["values"]).values
    assert np.array_equal(np.isnan(mean), v["fold"] == 0)
    assert_close(np.nan_to_num(mean), v["mean"], 1e-5)


def test_binning_leaves_out_points_just_beyond_either_end():
    B = giee.Binning(giee.Mesh(3), [-0.6, -0.4, 2.4, 2.6, 1e300])
    assert (B @ [1.0, 2.0, 3.0]).tolist() == [0, 1, 3, 0, 0]


def test_long_sums_of_single_precision_keep_their_accuracy():
    tenths = np.full(2_000_000, 0.1, np.float32)
    assert (giee.CausalIntegration(tenths.size) @ tenths)[-1] == pytest.approx(2e5, rel=1e-6)
    assert (giee.Binning(giee.Mesh(1), np.zeros(tenths.size)).H @ tenths)[0] == pytest.approx(2e5, rel=1e-6)


def test_gradient_takes_every_neighbouring_pair():
    x = noise((3, 4, 5))
    assert_close(giee.Gradient(x.shape) @ x, [np.diff(x, axis=k, append=x.take([-1], k)) for k in range(3)])


def test_matrix_diagonal_and_mask_are_their_matrices():
    matrix, weights = noise((3, 5), complex), noise(5, complex, seed=1)
    assert_close(dense(giee.as_operator(matrix)), matrix)
    assert_close(giee.Diagonal(weights).H @ matrix[0], np.diag(weights.conj()) @ matrix[0])
    assert_close(dense(giee.Diagonal([True, False, True])), np.diag([1, 0, 1]))


@pytest.mark.parametrize("window", [(1, 1, 1), (3, 1, 1), (1, 5, 1), (3, 1, 5)])
def test_smoothing_leaves_alone_an_axis_of_size_one(window):
    x = noise((4, 7, 6))
    assert_close(giee.BoxSmoothing(x.shape, window) @ x, ndimage.uniform_filter(x, window, mode="reflect"))
    twice = ndimage.uniform_filter(ndimage.uniform_filter(x, window, mode="reflect"), window, mode="reflect")
    assert_close(giee.TriangleSmoothing(x.shape, window) @ x, twice)


def test_filters_match_scipy():
    x = noise((7, 9))
    assert_close(giee.Laplacian(x.shape) @ x, ndimage.laplace(x, mode="nearest"))
    assert_close(giee.BoxSmoothing(x.shape, (3, 5)) @ x, ndimage.uniform_filter(x, (3, 5), mode="reflect"))
    assert_close(giee.LowCut(x.shape, 0.8, axis=0) @ x, signal.lfilter([1, -1], [1, -0.8], x, axis=0))
    assert_close(giee.CausalIntegration(x.shape, 0.5) @ x, signal.lfilter([1], [1, -0.5], x))


def test_triangle_matches_madagascar_and_scipy():
    v = reference("smooth")
    assert_close(giee.TriangleSmoothing(41, v["rect"]) @ v["x"], v["fwd"], 1e-5)
    x = noise((7, 9))
    assert_close(giee.TriangleSmoothing(x.shape, (4, 1)) @ x, ndimage.convolve1d(x, np.bartlett(9) / 4, axis=0))


@pytest.mark.parametrize(("ends", "mode"), [("transient", "full"), ("internal", "valid")])
def test_convolution_matches_scipy_whichever_is_the_unknown(ends, mode):
    x, b = noise((3, 11), complex), noise(4, complex, 1)
    expected = signal.convolve2d(x, [b], mode)
    assert_close(giee.Convolution(b, x.shape, ends) @ x, expected)
    assert_close(giee.Convolution(b, x.T.shape, ends, axis=0) @ x.T, expected.T)
    assert_close(giee.FilterConvolution(x, 4, ends) @ b, expected)


def test_interpolation_matches_scipy_and_does_not_extrapolate():
    model, points = noise((4, 5, 6)), 2 + 1.5 * noise((200, 3))
    points[:2] = [(5, 4, 3), (-0.01, 1, 1)]
    A = giee.Interpolation(giee.Mesh(model.shape), points)
    assert_close(A @ model, ndimage.map_coordinates(model, points.T[::-1], order=1))
    assert A.inside[:2].tolist() == [True, False]


def test_diffraction_puts_a_point_on_its_hyperbola():
    mesh, x = giee.Mesh((5, 200), [giee.Axis(1, 0.1), giee.Axis(0.2, 0.004)]), np.linspace(0.5, 2, 7)
    point = np.zeros(mesh.shape)
    point[3, 50] = 1
    assert_close(giee.Diffraction(mesh, x, 2.0) @ point @ mesh.coordinates(1), np.hypot(0.4, (x - 1.3) / 2))


def test_padding_and_spray_match_numpy():
    x = noise((2, 3))
    assert_close(giee.Padding(x.shape, [(1, 0), (2, 1)]) @ x, np.pad(x, [(1, 0), (2, 1)]))
    assert_close(giee.Spray(x.shape, 4, axis=-1) @ x, np.stack([x] * 4, axis=-1))


def test_algebra_matches_that_of_matrices():
    a, b, c = noise((4, 3), complex, 1), noise((4, 3), seed=2), noise((3, 5), seed=3)
    A, B, C = map(giee.as_operator, (a, b, c))
    assert_close(dense((2j * A - B / 4) @ C), (2j * a - b / 4) @ c)
    assert_close(dense((A @ C).H), (a @ c).conj().T)
    assert_close(dense(giee.vstack([A, B, C.H])), np.vstack([a, b, c.T]))
    assert_close(dense(giee.hstack([A, B @ C])), np.hstack([a, b @ c]))


def test_a_pylops_operator_keeps_its_shapes():
    A = giee.as_operator(pylops.Restriction((4, 3), [0, 2], axis=0))
    assert (A.model_shape, A.data_shape) == ((4, 3), (2, 3))


def test_an_operator_does_not_change_with_the_array_it_was_made_from():
    matrix, weights = np.eye(2), np.ones(2)
    A = giee.as_operator(matrix) @ giee.Diagonal(weights)
    matrix[:] = weights[:] = 0
    assert (A @ [1.0, 2.0]).tolist() == [1, 2]


def test_dot_test_names_the_faulty_factor_however_little_it_weighs():
    def shift(x):
        return np.roll(x, 1)

    bad = giee.Operator(shift, shift, 6, 6)
    with pytest.raises(ValueError, match=r"^<shift: .* a factor of .*Gradient"):
        giee.dot_test(giee.vstack([giee.Identity(6), 1e-12 * giee.Gradient(6) @ bad.H]))


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
@pytest.mark.parametrize("fault", ["one sample", "gain", "conjugate", "nan"])
def test_dot_test_notices_small_faults_in_any_units(scale, fault):
    weights = scale * noise(10_000, complex)
    wrong = {
        "one sample": weights.conj() * (np.arange(10_000) > 0),
        "gain": 1.000001 * weights.conj(),
        "conjugate": weights,
        "nan": weights * np.nan,
    }[fault]
    with pytest.raises(ValueError, match="fails the dot test"):
        giee.dot_test(giee.Operator(lambda m: weights * m, lambda d: wrong * d, 10_000, 10_000))


def test_dot_test_allows_single_precision_and_real_models_of_complex_data():
    a = noise((50, 40), np.float32)
    single = giee.Operator(
        lambda m: a @ m.astype("f4") * np.float64(0.1), lambda d: a.T @ d.astype("f4") * np.float64(0.1), 40, 50
    )
    assert 1e-9 < giee.dot_test(single) < 1e-5
    assert giee.dot_test(giee.Operator(np.fft.fft, lambda d: 8 * np.fft.ifft(d).real, 8, 8)) < 1e-12


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: giee.Gradient((3, 0)), "positive integers"),
        (lambda: giee.Gradient(3) @ giee.Gradient(3), "cannot chain"),
        (lambda: giee.Gradient(3) + giee.Identity(3), "shapes differ"),
        (lambda: giee.vstack([giee.Identity(3), giee.Identity(4)]), "one model_shape"),
        (lambda: giee.hstack([]), "at least one"),
        (lambda: giee.as_operator(np.ones(3)), "two axes"),
        (lambda: giee.as_operator("A"), "not an operator"),
        (lambda: giee.as_operator([[np.nan]]), "NaN"),
        (lambda: giee.Identity(2) @ ["a", "b"], "must be numbers"),
        (lambda: np.nan * giee.Identity(2), "finite"),
        (lambda: giee.Operator(np.diff, np.diff, 4, 4) @ np.ones(4), r"forward function has shape \(3,\)"),
        (lambda: giee.Difference(3, axis=1), "axis 1 does not exist"),
        (lambda: giee.CausalIntegration(3, 1.1), "unstable"),
        (lambda: giee.BoxSmoothing(9, 4), "odd"),
        (lambda: giee.Binning(giee.Mesh((2, 2)), [[0, np.nan]]), "points must be finite"),
        (lambda: giee.Binning(giee.Mesh((2, 2)), np.ones((2, 5))), r"\(n, 2\)"),
        (lambda: giee.MoveoutSpray(giee.Mesh(4), [0], 0), "velocity"),
    ],
)
def test_bad_input_is_refused_with_its_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
