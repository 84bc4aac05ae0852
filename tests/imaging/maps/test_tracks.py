import numpy as np
import pytest

import giee
from giee import helix_derivative, merge_tracks
from giee.imaging.maps.tracks import TrackDerivative
from numerics import assert_close, dense, least_squares, noise

MESH = giee.Mesh.spanning((0, 11, 0, 9), (10, 12))
Y, X = np.indices(MESH.shape)
POINTS = np.concatenate([np.column_stack([X.ravel(), Y.ravel()]), np.column_stack([X.T.ravel(), Y.T.ravel()])])
TRACK = np.concatenate([Y.ravel(), 10 + X.T.ravel()])
TRUTH = noise(MESH.shape)
VALUES = TRUTH[POINTS[:, 1], POINTS[:, 0]] + 100 * noise(22, seed=1)[TRACK]


def test_the_derivative_skips_track_ends_and_bad_values():
    D = TrackDerivative(list("aaaabb"), known=[1, 1, 1, 0, 1, 1])
    assert (D @ np.array([0, 1, 3, 99, 10, 14])).tolist() == [1, 2, 0, 0, 4, 0]


@pytest.mark.parametrize("roughener", [None, "helix", helix_derivative(3)])
def test_merging_sees_through_the_level_of_each_track(roughener):
    merged = merge_tracks(MESH, POINTS, VALUES, TRACK, 200, roughener=roughener).values
    assert_close(merged, TRUTH - TRUTH.mean() + VALUES.mean(), 1e-8)


def test_missing_values_and_points_off_the_mesh_are_left_out():
    values, points = VALUES.copy(), POINTS.copy()
    values[30], values[150], points[150] = np.nan, 1e6, (50, 50)
    merged = merge_tracks(MESH, points, values, TRACK, 200).values
    assert_close(merged - merged.mean(), TRUTH - TRUTH.mean(), 1e-8)


@pytest.mark.parametrize("divisions", [1, 2])
def test_damped_merging_matches_a_dense_solution(divisions):
    H, points = helix_derivative(), np.clip(POINTS + 0.3 * noise(POINTS.shape), 0, 9)
    steps = np.diff(np.eye(len(TRACK)), axis=0)[np.diff(TRACK) == 0]
    wide = giee.Mesh.spanning((-8, 19, -8, 9), (18, 28))
    A = np.linalg.matrix_power(dense(giee.HelixConvolution(H, wide.shape)), divisions)
    matrix = np.vstack([steps @ dense(giee.Interpolation(wide, points)), 0.5 * A])
    expected = least_squares(matrix, np.append(steps @ VALUES, np.zeros(len(A)))).reshape(wide.shape)[8:, 8:-8]
    merged = merge_tracks(MESH, points, VALUES, TRACK, 600, divisions=divisions, eps=0.5).values
    assert_close(merged - merged.mean(), expected - expected.mean(), 1e-7)


def test_without_a_roughener_nodes_off_the_tracks_are_missing():
    kept = np.isin(TRACK, [2, 15])
    merged = merge_tracks(MESH, POINTS[kept], VALUES[kept], TRACK[kept], roughener=None).values
    on_track = (Y == 2) | (X == 5)
    assert np.array_equal(np.isfinite(merged), on_track)
    assert np.ptp((merged - TRUTH)[on_track]) < 1e-8


@pytest.mark.parametrize(("scale", "dtype"), [(1, np.float64), (1e-6, np.float32), (1e6, np.float32)])
def test_the_defaults_recover_a_tilted_map_to_its_edges_in_any_units(scale, dtype):
    mesh = giee.Mesh.spanning((0, 60, 0, 40), (41, 61))
    y, x = np.indices(mesh.shape)
    truth = 0.1 * x + np.sin(y / 6)
    rows, columns = ([x[::2].ravel(), y[::2].ravel()], [x.T[::2].ravel(), y.T[::2].ravel()])
    points, track = np.hstack([rows, columns]).T, np.append(rows[1], 41 + columns[0])
    values = (scale * (truth[points[:, 1], points[:, 0]] + 5 * noise(102)[track])).astype(dtype)
    merged = merge_tracks(mesh, points, values, track).values
    assert merged.dtype == dtype
    assert np.std(merged / scale - truth) < 0.02 * truth.std()


@pytest.mark.parametrize(
    "options",
    [{"roughener": "pef"}, {"roughener": np.ones(3)}, {"roughener": helix_derivative(ndim=1)}, {"divisions": 0}],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        merge_tracks(MESH, POINTS, VALUES, TRACK, **options)


@pytest.mark.parametrize(
    ("points", "values", "track", "cause"),
    [
        (POINTS, VALUES * np.nan, TRACK, "no slope"),
        (POINTS + 100, VALUES, TRACK, "inside the mesh"),
        (POINTS, VALUES[1:], TRACK, "values has shape"),
        (POINTS, VALUES, TRACK[1:], "track has shape"),
    ],
)
def test_bad_input_is_refused_with_its_cause(points, values, track, cause):
    with pytest.raises(ValueError, match=cause):
        merge_tracks(MESH, points, values, track)
