import numpy as np
import pytest

import giee
from giee import helix_derivative, merge_tracks
from giee.imaging.tracks import TrackDerivative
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


@pytest.mark.parametrize("roughener", [None, helix_derivative()])
def test_merging_sees_through_the_level_of_each_track(roughener):
    merged = merge_tracks(MESH, POINTS, VALUES, TRACK, 200, roughener=roughener).values
    assert_close(merged, TRUTH - TRUTH.mean() + VALUES.mean(), 1e-8)


def test_missing_values_and_points_off_the_mesh_are_left_out():
    values, points = VALUES.copy(), POINTS.copy()
    values[30], values[150], points[150] = np.nan, 1e6, (50, 50)
    merged = merge_tracks(MESH, points, values, TRACK, 200).values
    assert_close(merged - merged.mean(), TRUTH - TRUTH.mean(), 1e-8)


def test_damped_merging_matches_a_dense_solution():
    H, points = helix_derivative(), np.clip(POINTS + 0.3 * noise(POINTS.shape), 0, 9)
    steps = np.diff(np.eye(len(TRACK)), axis=0)[np.diff(TRACK) == 0]
    matrix = np.vstack(
        [steps @ dense(giee.Interpolation(MESH, points)), 0.5 * dense(giee.HelixConvolution(H, MESH.shape))]
    )
    expected = least_squares(matrix, np.append(steps @ VALUES, np.zeros(TRUTH.size)))
    merged = merge_tracks(MESH, points, VALUES, TRACK, 300, roughener=H, eps=0.5).values.ravel()
    assert_close(merged - merged.mean(), expected - expected.mean(), 1e-7)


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
