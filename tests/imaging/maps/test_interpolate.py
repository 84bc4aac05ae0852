import numpy as np
import pytest
from scipy.linalg import convolution_matrix

import giee
from giee import inverse_interpolate, preconditioned_fill
from giee.imaging import convergence
from numerics import assert_close, filter_from_lags, least_squares, noise, reference

DIFFERENCE = giee.HelixFilter([1], [-1.0])
PLANAR = giee.HelixFilter([(0, 1), (1, 0)], [-0.5, -0.4])


def hats(x, nodes):
    return np.maximum(0, 1 - np.abs(x[:, None] - np.arange(nodes)))


def planar_matrix(rows, columns):
    size = rows * columns
    return np.eye(size) - 0.5 * np.eye(size, k=-1) - 0.4 * np.eye(size, k=-columns)


def damped(F, d, A):
    return least_squares(np.vstack([F, A]), np.append(d, np.zeros(len(A))))


def test_inverse_interpolation_matches_madagascar():
    v = reference("invbin1")
    given = giee.Mesh(v["n"], [giee.Axis(v["o"], v["d"])]), v["coord"], v["data"]
    models = [inverse_interpolate(*given, v["filt"], eps=v["eps"], niter=niter).values for niter in (4, None)]
    assert_close(models, v["reg"], 1e-4)
    preconditioned = inverse_interpolate(*given, DIFFERENCE, eps=v["eps"], precondition=True)
    assert_close(preconditioned.values, v["prec_causint"], 1e-4)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64])
@pytest.mark.parametrize(("step", "unit"), [(1, 1), (1e-6, 1e12), (1e6, 1e-12)])
def test_wide_gaps_converge_to_the_dense_solution_in_any_units_and_precision(dtype, step, unit):
    x, d = 119 * np.random.default_rng(0).random(9), noise(9, dtype)
    mesh = giee.Mesh(120, [giee.Axis(7 * step, step)])
    model = inverse_interpolate(mesh, (7 + x) * step, d * unit, [1.0, -2.0, 1.0], eps=0.1)
    assert (model.values.dtype, model.axes) == (dtype, mesh.axes)
    assert_close(model.values / unit, damped(hats(x, 120), d, 0.1 * convolution_matrix([1, -2, 1], 120)), 1e-5)


@pytest.mark.parametrize("precondition", [False, True])
def test_both_roads_reach_the_dense_solution_on_a_plane(precondition):
    points, d = np.random.default_rng(0).random((15, 2)) * [7, 5], noise(15)
    L = (hats(points[:, 1], 6)[:, :, None] * hats(points[:, 0], 8)[:, None]).reshape(15, -1)
    model = inverse_interpolate(giee.Mesh((6, 8)), points, d, PLANAR, eps=0.3, precondition=precondition)
    assert_close(model.values.ravel(), damped(L, d, 0.3 * planar_matrix(6, 8)), 1e-8)


def test_nan_values_and_points_off_the_mesh_are_left_out():
    model = inverse_interpolate(giee.Mesh(6), [-0.5, 1.5, 2, 4, 5.1], [9, 1, np.nan, 2, 9], [1, -1], eps=0.2)
    assert_close(model.values, damped(hats(np.array([1.5, 4]), 6), [1, 2], 0.2 * convolution_matrix([1, -1], 6)))


def test_stopping_short_of_convergence_is_a_warning(monkeypatch):
    monkeypatch.setattr(convergence, "MOST_ITERATIONS", 3)
    with pytest.warns(RuntimeWarning, match="short of convergence"):
        inverse_interpolate(giee.Mesh(30), [3.0, 20.0], [1.0, 2.0], [1.0, -1.0], eps=0.1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"values": [1.0]}, "values has shape"),
        ({"values": [1.0, np.inf]}, "values must be finite"),
        ({"values": [np.nan, np.nan]}, "nothing to fit"),
        ({"points": [-3.0, 9.0]}, "nothing to fit|outside|off the mesh"),
        ({"eps": -1}, "eps"),
        ({"niter": 1.5}, "niter"),
        ({"precondition": True}, "must be a HelixFilter"),
        ({"mesh": giee.Mesh((3, 3)), "points": [[0, 0], [1, 1]]}, "must be a HelixFilter"),
    ],
)
def test_bad_samples_are_refused_with_the_cause(options, cause):
    good = {"mesh": giee.Mesh(5), "points": [1.0, 2.5], "values": [1.0, 2.0], "roughener": [1.0, -1.0], "eps": 0.1}
    with pytest.raises(ValueError, match=cause):
        inverse_interpolate(**good | options)


def test_preconditioned_filling_matches_madagascar():
    v = reference("miss")
    gappy, roughener = np.where(v["known"], v["x"], np.nan), filter_from_lags(v["lag"], v["flt"], 18)
    early, final = (preconditioned_fill(gappy, roughener, niter=niter) for niter in (5, None))
    assert_close(early[~v["known"].astype(bool)], v["prec"][0][~v["known"].astype(bool)], 1e-4)
    assert_close(final, v["prec"][1], 1e-4)
    assert final.dtype == np.float32


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12j])
@pytest.mark.parametrize("divisions", [1, 2])
def test_preconditioned_filling_solves_the_regularized_goals_of_equation_5_44(divisions, unit):
    values, known = noise((6, 8)), noise((6, 8), seed=1) > 0
    A = np.linalg.matrix_power(planar_matrix(6, 8), divisions)
    gappy = giee.Grid(np.where(known, unit * values, np.nan), [giee.Axis(3, 2), giee.Axis(1, 5)])
    filled = preconditioned_fill(gappy, PLANAR, divisions=divisions, eps=0.4)
    assert filled.axes == gappy.axes
    assert_close(filled.values.ravel() / unit, damped(np.eye(48)[known.ravel()], values[known], 0.4 * A), 1e-8)


def test_preconditioning_crosses_a_hole_of_any_width_at_once():
    gappy = np.concatenate([[1], np.full(499, np.nan), [6]])
    assert_close(preconditioned_fill(gappy, DIFFERENCE, niter=2), np.linspace(1, 6, 501))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"data": [np.nan] * 3}, "every value is missing"),
        ({"data": [1.0, np.inf, np.nan]}, "data must be finite"),
        ({"divisions": 0}, "divisions"),
        ({"roughener": "laplacian"}, "HelixFilter"),
        ({"eps": -1}, "eps"),
    ],
)
def test_bad_fills_are_refused_with_the_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        preconditioned_fill(**{"data": [1.0, np.nan, 2.0], "roughener": DIFFERENCE} | options)
