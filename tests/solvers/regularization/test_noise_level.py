import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.optimize import brentq

import giee
from numerics import assert_close, dense, least_squares, noise

N = 120
TIME = np.arange(N)
BLUR = toeplitz(np.exp(-((TIME / 3) ** 2)))
TRUTH = np.sin(TIME / 9) + (TIME > 70)
DATA = BLUR @ TRUTH + 0.5 * noise(N)
SLOPE, BEND = (np.diff(np.eye(N), order, axis=0) for order in (1, 2))


def dense_solution(F, d, sigma, A=None):
    A = np.eye(F.shape[1]) if A is None else A

    def model(eps):
        return least_squares(np.vstack([F, eps * A]), np.append(d, np.zeros(len(A))))

    eps = np.exp(brentq(lambda e: np.linalg.norm(F @ model(np.exp(e)) - d) - sigma * np.linalg.norm(d), -14, 14))
    return eps, model(eps)


@pytest.mark.parametrize("A", [None, SLOPE, BEND], ids=["size", "slope", "bend"])
@pytest.mark.parametrize("sigma", [0.068, 0.1, 0.4])
def test_eps_and_the_model_are_those_of_the_dense_solution(A, sigma):
    eps, model = dense_solution(BLUR, DATA, sigma, A)
    fit = giee.solve_to_noise_level(BLUR, DATA, sigma=sigma, regularizer=A)
    assert fit.converged and fit.eps == pytest.approx(eps, rel=0.003)
    assert_close(fit.model, model, 0.003)
    assert_close(fit.residual, BLUR @ fit.model - DATA)
    assert fit.lagrange_cosine > 0.9999 and fit.iterations <= 10
    assert (fit.eps_history[-1], fit.history[-1]) == pytest.approx((fit.eps, sigma * np.linalg.norm(DATA)), rel=1e-3)


@pytest.mark.parametrize(("gain", "unit", "stiffness"), [(1e12, 1e-9, 1), (1e-12, 1e12, 1e9), (1, 1e-25, 1e-15)])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_search_finds_its_first_eps_in_any_units(gain, unit, stiffness, dtype):
    eps, model = dense_solution(BLUR, DATA, 0.1, SLOPE)
    fit = giee.solve_to_noise_level(gain * BLUR, (unit * DATA).astype(dtype), 0.1, regularizer=stiffness * SLOPE)
    assert fit.converged and fit.eps == pytest.approx(eps * gain / stiffness, rel=0.003)
    assert fit.model.dtype == fit.residual.dtype == dtype
    assert_close(fit.model, model * unit / gain, 0.003)


@pytest.mark.parametrize("seed", range(8))
def test_random_ill_conditioned_problems_real_and_complex(seed):
    random, dtype = np.random.default_rng(seed), [float, complex][seed % 2]
    rows, columns = random.integers(15, 50, 2)
    F = noise((rows, columns), dtype, seed) * np.geomspace(1, 1e-4, columns)
    d = F @ noise(columns, dtype, seed + 1) + 1e-3 * noise(rows, dtype, seed + 2)
    sigma = 10 ** random.uniform(-2.5, -0.01)
    fit = giee.solve_to_noise_level(F, d, sigma)
    assert fit.converged and fit.eps == pytest.approx(dense_solution(F, d, sigma)[0], rel=0.003)


def test_a_weight_and_a_preconditioner_on_shaped_arrays():
    S, w, d = giee.CausalIntegration((6, 7), 0.9), 1 + noise((6, 7), seed=1) ** 2, noise((6, 7))
    eps, p = dense_solution(w.reshape(-1, 1) * dense(S), (w * d).ravel(), 0.3)
    fit = giee.solve_to_noise_level(giee.Identity((6, 7)), d, 0.3, weight=w, preconditioner=S)
    assert fit.eps == pytest.approx(eps, rel=0.003)
    assert_close(fit.model, S @ p.reshape(6, 7), 0.003)


@pytest.mark.parametrize(
    ("F", "cause"), [(noise((N, 5)), "as good as zero"), (BLUR, "did not converge"), (0 * BLUR, "no model explains")]
)
def test_a_level_out_of_reach_ends_with_a_reason_and_a_model_that_belongs_to_its_eps(F, cause):
    fit = giee.solve_to_noise_level(F, DATA, 0.001, niter=500)
    assert not fit.converged and "cannot be reached" in fit.stop_reason and cause in fit.stop_reason
    damped = np.linalg.solve(F.T @ F + min(fit.eps, 1e9) ** 2 * np.eye(F.shape[1]), F.T @ DATA)
    assert_close(fit.model, damped, 0.01)


def test_a_level_that_needs_no_roughness_gives_the_smoothest_model():
    d = 10 + noise(40)
    fit = giee.solve_to_noise_level(np.eye(40), d, 0.5, regularizer=np.diff(np.eye(40), axis=0))
    assert fit.converged and "takes to zero" in fit.stop_reason
    assert_close(fit.model, np.full(40, d.mean()), 1e-4)


@pytest.mark.parametrize(("d", "sigma"), [(DATA, 1.0), (0 * DATA, 0.5)])
def test_a_level_that_needs_no_model_gives_none(d, sigma):
    fit = giee.solve_to_noise_level(BLUR, d, sigma)
    assert fit.converged and fit.eps == np.inf and not fit.model.any()


def test_a_callback_sees_each_eps_and_can_stop():
    fit = giee.solve_to_noise_level(BLUR, DATA, 0.07, callback=lambda fit: fit.iterations == 2)
    assert (fit.stop_reason, fit.converged, fit.eps) == ("callback", False, fit.eps_history[1])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sigma": 0}, "sigma must be greater than 0"),
        ({"sigma": np.nan}, "sigma must be a finite"),
        ({"sigma": 0.5, "regularizer": np.eye(3)}, "the model's shape"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        giee.solve_to_noise_level(BLUR, DATA, **options)
