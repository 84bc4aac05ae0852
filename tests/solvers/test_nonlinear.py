import numpy as np
import pytest
from scipy.optimize import least_squares

import giee
from giee.solvers.nonlinear import solve_nonlinear
from numerics import assert_close, dense, noise

T = np.linspace(0, 3, 25)


def decay(m):
    return m[0] * np.exp(-m[1] * T) + m[2]


def decay_jacobian(m):
    return np.column_stack([np.exp(-m[1] * T), -m[0] * T * np.exp(-m[1] * T), np.ones_like(T)])


DATA = decay([2.0, 1.3, 0.5]) + 0.05 * noise(25)


def test_a_weighted_and_regularized_fit_is_scipys():
    weight, A = 1 + T, giee.Difference(3)
    fit = solve_nonlinear(decay, decay_jacobian, DATA, [1.0, 5.0, 0.0], 50, weight=weight, regularizer=A, eps=0.2)
    peer = least_squares(
        lambda m: np.append(weight * (decay(m) - DATA), 0.2 * dense(A) @ m), [1.0, 1.0, 0.0], ftol=1e-14, xtol=1e-14
    )
    assert_close(fit.model, peer.x, 1e-6)
    assert_close(fit.residual, weight * (decay(fit.model) - DATA))
    assert fit.history[-1] == pytest.approx(np.linalg.norm(peer.fun))
    assert fit.fitting_success == pytest.approx(1 - np.linalg.norm(fit.residual) / np.linalg.norm(weight * DATA))
    assert fit.stop_reason == "converged" and fit.solver_success > 1 - 1e-6


def test_known_samples_do_not_change():
    fit = solve_nonlinear(decay, decay_jacobian, DATA, [1.0, 1.0, 0.4], known=[False, False, True])
    peer = least_squares(lambda m: decay([*m, 0.4]) - DATA, [1.0, 1.0], ftol=1e-14)
    assert_close(fit.model, [*peer.x, 0.4], 1e-6)


def test_a_step_that_overshoots_is_shortened():
    # Newton's method for arctan diverges from beyond 1.39.
    fit = solve_nonlinear(np.arctan, lambda m: giee.Diagonal(1 / (1 + m**2)), [0.0], [10.0])
    assert abs(fit.model[0]) < 1e-12 and (np.diff(fit.history) < 0).all()


def test_a_step_out_of_the_functions_domain_is_shortened():
    assert_close(solve_nonlinear(np.log, lambda m: giee.Diagonal(1 / m), [0.0], [50.0]).model, [1.0])


def test_a_linear_problem_takes_one_step():
    F, d = noise((6, 3)), noise(6, seed=1)
    fit = solve_nonlinear(lambda m: F @ m, lambda m: F, d, np.ones(3), niter=1)
    assert_close(fit.model, np.linalg.lstsq(F, d)[0])
    assert (fit.iterations, fit.stop_reason) == (1, "niter")


@pytest.mark.parametrize(
    ("function", "jacobian", "cause"),
    [
        (decay, np.ones((25, 3)), "both be functions"),
        (lambda m: m, decay_jacobian, "output has shape"),
        (lambda m: np.nan * T, decay_jacobian, "at the start must be finite"),
        (decay, lambda m: np.ones((3, 25)), "must take shape"),
    ],
)
def test_bad_input_is_named(function, jacobian, cause):
    with pytest.raises(ValueError, match=cause):
        solve_nonlinear(function, jacobian, DATA, np.ones(3))
