"""Varying filters, patches, and signals moved to a mesh."""

import numpy as np
import pytest
from scipy import ndimage

import giee
from numerics import assert_close, dense, least_squares, noise, reference


def upsampled(nodes, shape):
    places = np.meshgrid(*(np.linspace(0, n - 1, m) for n, m in zip(nodes.shape, shape, strict=True)), indexing="ij")
    return ndimage.map_coordinates(nodes, places, order=1, mode="nearest")


def test_varying_convolution_matches_a_plain_loop():
    offsets, coefficients, x = [(1, 1), (0, 2), (1, -1)], noise((3, 2, 4)), noise((6, 9), seed=1)
    expected = x.copy()
    for (j, i), nodes in zip(offsets, coefficients, strict=True):
        for (row, column), coefficient in np.ndenumerate(upsampled(nodes, x.shape)):
            if row - j >= 0 and 0 <= column - i < 9:
                expected[row, column] += coefficient * x[row - j, column - i]
    assert_close(giee.VaryingConvolution(giee.VaryingFilter(offsets, coefficients), x.shape) @ x, expected)


def test_a_filter_for_each_sample_matches_dense_least_squares():
    x = noise(25, complex)
    x /= np.sqrt(np.mean(np.abs(x) ** 2))
    D = np.hstack([np.diag(np.roll(x, lag))[3:] for lag in (2, 3)])
    slopes = np.kron(np.eye(2), np.diff(np.eye(25), axis=0))
    expected = least_squares(np.vstack([D, 1.5 * slopes]), np.r_[-x[3:], np.zeros(48)])
    assert_close(giee.estimate_varying_pef(x, 4, 25, length=1.5, gap=2).coefficients.ravel(), expected, 1e-7)


def test_one_node_or_a_great_length_gives_the_filter_of_madagascar():
    v = reference("pef2d")
    gapped = np.where(v["known"], v["x"], np.nan)
    for nodes, length in ((1, 1), 1), ((3, 4), 1e5):
        found = giee.estimate_varying_pef(gapped, v["box"], nodes, length=length).coefficients
        assert_close(found, np.broadcast_to(v["flt_masked"][:, None, None], found.shape), 1e-3)


@pytest.mark.parametrize("unit", [1e-25, 1e25])
def test_a_varying_pef_recovers_the_filters_that_made_the_data(unit):
    nodes = np.array([[-0.9, 0.0, 0.5], [0.3, -0.6, 0.8]])
    x, coefficient = noise((400, 410)), upsampled(nodes, (400, 410))
    for row in range(1, 400):
        x[row] -= coefficient[row] * x[row - 1]
    found = giee.estimate_varying_pef((unit * x).astype(np.float32), (2, 1), (2, 3), length=1).coefficients
    assert found.dtype == np.float32
    assert_close(found[0], nodes, 0.06)


def test_length_means_the_same_on_any_mesh():
    x = np.sin(np.cumsum(np.linspace(0.5, 1.5, 401)))
    coarse, fine = (giee.estimate_varying_pef(x, 3, nodes, length=60).coefficients for nodes in (41, 401))
    assert_close(coarse, fine[:, ::10], 0.01)


def test_a_varying_pef_whitens_and_fills_a_chirp_where_one_filter_cannot():
    chirp = np.sin(np.cumsum(np.linspace(0.3, 2, 400)))
    gapped = np.where(np.abs(np.arange(400) - 100) < 8, np.nan, chirp)
    fixed, varying = giee.estimate_pef(gapped, 3), giee.estimate_varying_pef(gapped, 3, 30, length=0.5)
    assert np.nanstd(giee.deconvolve(gapped, varying)) < 0.01 < 0.3 < np.nanstd(giee.deconvolve(gapped, fixed))
    assert (
        np.abs(giee.fill(gapped, varying) - chirp).max() < 0.03 < 0.5 < np.abs(giee.fill(gapped, fixed) - chirp).max()
    )


def test_a_varying_filter_is_written_and_read_back(tmp_path):
    saved = giee.VaryingFilter([(1, 0), (0, 1)], noise((2, 3, 4)))
    giee.write(tmp_path / "filter.h5", saved)
    loaded = giee.read(tmp_path / "filter.h5")
    assert isinstance(loaded, giee.VaryingFilter)
    assert np.array_equal(loaded.offsets, saved.offsets) and np.array_equal(loaded.coefficients, saved.coefficients)


def test_patching_matches_madagascar():
    v = reference("patch")
    P = giee.Patching(v["x"].shape, v["window"], v["npatch"])
    assert_close(P @ v["x"], v["fwd"], 1e-5)
    assert_close(P.H @ v["y"], v["inv"], 1e-5)
    assert_close(P.merge(v["y"]), v["inv_weighted"], 1e-5)


def test_merging_is_the_least_squares_inverse_and_passes_over_nan():
    P, x = giee.Patching((4, 5, 6), (3, 5, 4), (2, 1, 3)), noise((4, 5, 6), np.float32)
    patches = noise(P.data_shape)
    assert_close(P.merge(patches, taper=False).ravel(), least_squares(dense(P), patches.ravel()))
    patches = P @ x
    patches[0, 0, 1] = patches[0, 0, 0, 0, 0, 0] = np.nan
    merged = P.merge(patches)
    assert merged.dtype == np.float32 and np.argwhere(np.isnan(merged)).tolist() == [[0, 0, 0]]
    assert_close(merged.ravel()[1:], x.ravel()[1:], 1e-6)


def test_signals_on_the_mesh_match_a_dense_inverse_at_every_time():
    mesh, points = giee.Mesh((5, 4)), np.random.default_rng(0).random((15, 2)) * [3, 4]
    signals, L, A = noise((15, 500)), dense(giee.Interpolation(mesh, points)), dense(giee.Laplacian((5, 4)))
    expected = np.linalg.solve(L.T @ L + 0.3**2 * A.T @ A, L.T @ signals).reshape(5, 4, 500)
    assert_close(giee.grid_signals(mesh, points, signals, sources=15, eps=0.3).values, expected, 2e-3)


@pytest.mark.parametrize("unit", [1e-25, 1e25])
def test_signals_are_learnt_from_a_short_burst_and_points_outside_are_left_out(unit):
    def wave(x):
        age = np.arange(3000) - 2000 - 0.5 * x[:, None]
        return unit * np.exp(-((age / 20) ** 2)) * np.sin(0.4 * age)

    mesh, x = giee.Mesh((21,)), np.r_[np.random.default_rng(0).uniform(0, 20, 80), 25]
    values = wave(x).astype(np.float32)
    values[-1] = 100 * unit
    signals = giee.Grid(values, [giee.Axis(), giee.Axis(0, 0.004, "time", "s")], "pressure", "Pa")
    moved = giee.grid_signals(mesh, x, signals)
    assert (moved.axes[-1], moved.unit, moved.values.dtype) == (signals.axes[1], "Pa", np.float32)
    assert_close(moved.values[1:-1], wave(np.arange(1.0, 20)), 0.03)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: giee.VaryingFilter([1, 2], np.ones((3, 4))), "coefficients must have shape"),
        (lambda: giee.VaryingFilter([-1], np.ones((1, 4))), "not causal"),
        (lambda: giee.VaryingConvolution(giee.HelixFilter([1], [1]), 5), "needs a VaryingFilter"),
        (lambda: giee.VaryingConvolution(giee.VaryingFilter([5], [[1]]), 5), "too small"),
        (lambda: giee.estimate_varying_pef(noise(9), 3, 10, length=1), "nodes"),
        (lambda: giee.estimate_varying_pef(noise(9), 3, 2, length=0), "length"),
        (lambda: giee.estimate_varying_pef(np.full(9, np.nan), 3, 2, length=1), "missing"),
        (lambda: giee.Patching((4, 4), (5, 2), (1, 2)), "too small"),
        (lambda: giee.Patching(10, 3, 3), "do not cover"),
        (lambda: giee.Patching((4, 4), 2, 2), "one size for each axis"),
        (lambda: giee.Patching(4, 2, 2).merge(np.ones(4)), "shape"),
        (lambda: giee.grid_signals(giee.Mesh((3,)), [7.0], np.ones((1, 5))), "outside"),
        (lambda: giee.grid_signals(giee.Mesh((3,)), [1.0], np.ones((2, 5))), "shape"),
        (lambda: giee.grid_signals(giee.Mesh((3,)), [1.0], [[1, np.nan]]), "finite"),
    ],
)
def test_bad_input_is_refused_with_its_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
