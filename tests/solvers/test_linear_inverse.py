"""Sacchi's closed forms against ``solve``, and the resolution matrices and trade-off curve."""

import numpy as np
import pytest
from numpy.linalg import inv, norm

import giee
from numerics import assert_close, noise

L, D = noise((8, 20)), noise(8, seed=1)
D1 = np.eye(20) - np.eye(20, k=-1)
D2 = 2 * np.eye(20) - np.eye(20, k=-1) - np.eye(20, k=1)
Q = inv(D1.T @ D1)

# The goals, and the matrix that takes the data to their answer.
INVERSES = {
    "minimum norm": ({}, L.T @ inv(L @ L.T)),
    "weighted minimum norm": ({"preconditioner": giee.CausalIntegration(20)}, Q @ L.T @ inv(L @ Q @ L.T)),
    "damped": ({"eps": 2}, L.T @ inv(L @ L.T + 4 * np.eye(8))),
    "first derivative": ({"regularizer": D1, "eps": 2}, inv(L.T @ L + 4 * D1.T @ D1) @ L.T),
    "second derivative": ({"regularizer": D2, "eps": 2}, inv(L.T @ L + 4 * D2.T @ D2) @ L.T),
    "standard form": ({"preconditioner": giee.CausalIntegration(20), "eps": 2}, inv(L.T @ L + 4 * D1.T @ D1) @ L.T),
}


@pytest.mark.parametrize("method", ["cd", "cgls"])
@pytest.mark.parametrize("name", INVERSES)
def test_solve_gives_the_closed_form(name, method):
    goals, G = INVERSES[name]
    assert_close(giee.solve(L, D, 200, method=method, **goals).model, G @ D)


@pytest.mark.parametrize("name", INVERSES)
def test_resolution_is_that_of_the_closed_form(name):
    goals, G = INVERSES[name]
    model, data = giee.resolution(L, **goals)
    assert_close(model, G @ L)
    assert_close(data, L @ G)


@pytest.mark.parametrize("gain", [1e-20, 1, 1e20])
def test_resolution_of_a_complex_operator_with_repeated_data_predicts_what_solve_finds(gain):
    F = gain * giee.vstack([giee.Diagonal(noise((3, 4)) > 0) @ giee.Fourier((3, 4))] * 2)
    truth = noise((3, 4), complex)
    assert_close(giee.resolution(F).model @ truth.ravel(), giee.solve(F, F @ truth).model.ravel())


@pytest.mark.parametrize("goals", [{"regularizer": D1}, {"preconditioner": inv(D1)}])
def test_the_curve_is_that_of_the_dense_solutions(goals):
    w = np.linspace(1, 2, 8)
    curve = giee.trade_off(L, D, [10, 0.1, 1], weight=w, **goals)
    models = np.array([np.linalg.solve(L.T * w**2 @ L + eps**2 * D1.T @ D1, L.T @ (w**2 * D)) for eps in (0.1, 1, 10)])
    assert curve.epsilons.tolist() == [0.1, 1, 10]
    assert_close(curve.models, models)
    assert_close(curve.misfits, norm(w * (models @ L.T - D), axis=1))
    assert_close(curve.norms, norm(models @ D1.T, axis=1))


def test_the_curve_and_the_direct_search_agree_on_the_discrepancy_principle():
    curve = giee.trade_off(L, D, np.geomspace(0.1, 100, 40))
    assert curve.eps_for(0.3 * norm(D)) == pytest.approx(giee.solve_to_noise_level(L, D, 0.3).eps, rel=0.005)


def test_the_sparse_curve_measures_the_sum_of_sizes():
    d = np.float32([3, -1, 0.25])
    curve = giee.trade_off(giee.Identity(3), d, [0.5, 2], model_penalty=giee.Absolute(), method="fista")
    assert_close(curve.norms, [3, 1], 1e-6)
    assert_close(curve.misfits, [0.75, 2.25], 1e-6)
    assert curve.models.dtype == np.float32


def test_a_point_off_the_curve_is_warned_of():
    with pytest.warns(RuntimeWarning, match="eps=0.1 the solver stopped short"):
        giee.trade_off(L, D, [0.1], niter=1)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: giee.resolution(giee.Identity((100, 100))), "one spike"),
        (lambda: giee.resolution(L, regularizer=D1), "needs eps"),
        (lambda: giee.resolution(L, regularizer=np.eye(3), eps=1), "model's shape"),
        (lambda: giee.resolution(L, preconditioner=np.eye(3)), "model's shape"),
        (lambda: giee.resolution(L, regularizer=D1, preconditioner=D1, eps=1), "not both"),
        (lambda: giee.trade_off(L, D, [0, 1]), "positive"),
        (lambda: giee.trade_off(L, D, [1], eps=1), "takes no eps"),
        (lambda: giee.trade_off(L, D, [1], regularizer=D1, preconditioner=D1), "not both"),
        (lambda: giee.trade_off(L, D, [1, 2]).eps_for(100), "widen the range"),
    ],
)
def test_bad_arguments_are_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
