"""CGLS, LSQR, conjugate residuals, CGME and the MBTT form, with their error estimates."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy import ndimage
from scipy.sparse.linalg import cg, lsmr, lsqr, minres

import giee
from numerics import assert_close, noise

LEAST_SQUARES = ["cgls", "lsqr", "cr", "mbtt"]
ALL = [*LEAST_SQUARES, "cgme"]
either_way = pytest.mark.parametrize("reorthogonalize", [False, True])


def problem(rows=30, columns=12, operator="f8", data="f8"):
    return noise((rows, columns), operator), noise(rows, data, seed=1)


def graded(rows, columns, condition):
    left, right = (np.linalg.qr(noise((n, columns), seed=n))[0] for n in (rows, columns))
    return left * np.geomspace(1, 1 / condition, columns) @ right


def damped(a, d, eps):
    return np.linalg.solve(a.conj().T @ a + eps**2 * np.eye(a.shape[1]), a.conj().T @ d)


@either_way
@pytest.mark.parametrize(("operator", "data"), [("f8", "f8"), ("c16", "c16"), ("c16", "f8"), ("f8", "c16")])
@pytest.mark.parametrize(("shape", "eps"), [((30, 12), 2), ((12, 30), 2), ((12, 30), 0)])
@pytest.mark.parametrize("method", ALL)
def test_each_reaches_the_dense_solution_and_stops(method, shape, eps, operator, data, reorthogonalize):
    a, d = problem(*shape, operator, data)
    fit = giee.solve(a, d, 500, eps=eps, method=method, reorthogonalize=reorthogonalize)
    assert_close(fit.model, damped(a, d, eps) if eps else np.linalg.pinv(a) @ d, 1e-12)
    assert_close(fit.residual + d, a @ fit.model, 1e-12)
    assert fit.stop_reason == "converged" and fit.iterations < 40
    if method in ("mbtt", "cgme"):
        assert_close(a.conj().T @ fit.dual, fit.model, 1e-12)


@pytest.mark.parametrize("method", ALL)
def test_the_histories_are_the_norms_of_the_residual_and_the_gradient(method):
    a, d = problem()
    for fit in giee.iterate(a, d, 8, eps=1.5, method=method):
        r = a @ fit.model - d
        assert fit.history[-1] == pytest.approx(np.hypot(np.linalg.norm(r), 1.5 * np.linalg.norm(fit.model)))
        assert fit.gradient_history[-1] == pytest.approx(np.linalg.norm(a.T @ r + 2.25 * fit.model))


@pytest.mark.parametrize("method", ALL)
def test_each_goes_with_a_weight_a_start_a_mask_and_a_preconditioner(method):
    a, d = problem()
    weight, start, S, free = 2 + np.sin(np.arange(30)), noise(12, seed=2), noise((12, 9), seed=3), np.arange(12) > 2
    fit = giee.solve(a, d, weight=weight, start=start, known=~free, preconditioner=S, eps=3, method=method)
    change = free[:, None] * S
    assert_close(fit.model, start + change @ damped(weight[:, None] * a @ change, weight * (d - a @ start), 3))
    if fit.dual is not None:
        assert_close(start + change @ change.T @ a.T @ (weight * fit.dual), fit.model)


@pytest.mark.parametrize("method", ["lsqr", "cr"])
def test_a_regularizer(method):
    (a, d), D = problem(), np.diff(np.eye(12), axis=0)
    fit = giee.solve(a, d, regularizer=D, eps=2, method=method)
    assert_close(fit.model, np.linalg.solve(a.T @ a + 4 * D.T @ D, a.T @ d))


@either_way
@pytest.mark.parametrize("eps", [0, 0.7])
@pytest.mark.parametrize("method", ALL)
def test_the_iterates_are_scipys(method, eps, reorthogonalize):
    a, d = problem(15, 40) if method == "cgme" else problem()
    for count, fit in enumerate(giee.iterate(a, d, 8, eps=eps, method=method, reorthogonalize=reorthogonalize), 1):
        if method == "cgme":
            expected = a.T @ cg(a @ a.T + eps**2 * np.eye(15), d, rtol=0, maxiter=count)[0]
        elif method == "cr":
            expected = lsmr(a, d, damp=eps, atol=0, btol=0, maxiter=count)[0]
        else:
            expected = lsqr(a, d, damp=eps, atol=0, btol=0, iter_lim=count)[0]
        assert_close(fit.model, expected)
    assert count == 8


def test_mbtt_is_the_least_residual_method_on_the_symmetric_system_of_equation_7():
    a, d = problem()
    K = 1 / (np.sum(a**2, axis=0) + 3)
    for count, fit in enumerate(giee.iterate(a, d, 7, preconditioner=giee.Diagonal(K**0.5), method="mbtt"), 1):
        assert_close(fit.dual, minres(a * K @ a.T, d, rtol=0, maxiter=count)[0], 1e-8)
        assert_close(fit.model, K * (a.T @ fit.dual))


def test_cgme_has_the_least_error_on_exact_data_and_says_when_it_diverges_on_noisy_data():
    a, truth = graded(60, 20, 30), noise(20)
    errors = {
        method: np.array([np.linalg.norm(fit.model - truth) for fit in giee.iterate(a, a @ truth, 10, method=method)])
        for method in ("cgme", "cgls", "cr")
    }
    assert (errors["cgme"] < errors["cgls"]).all() and (errors["cgls"] < errors["cr"]).all()
    for matrix in a, a.astype("f4"), a[:, :1], np.ones((60, 2)):
        fit = giee.solve(matrix, noise(60, matrix.dtype), 5000, method="cgme")
        assert fit.stop_reason == "diverged" and np.isfinite(fit.model).all()


@pytest.mark.parametrize("method", LEAST_SQUARES)
def test_the_estimates_are_those_of_the_residual_polynomial(method):
    """A diagonal operator's gradient shows the polynomial's value at each squared gain."""
    gains, d = np.linspace(3, 9, 20), noise(20)
    for count, fit in enumerate(giee.iterate(np.diag(gains), d, 6, method=method), 1):
        polynomial = Polynomial.fit(gains**2, 1 - gains * fit.model / d, count)
        gradient = np.linalg.norm(gains * fit.residual)
        assert polynomial(0) == pytest.approx(1)
        factor = polynomial.deriv(2)(0) if method == "cr" else np.sqrt(-polynomial.deriv()(0))
        assert fit.error_estimates[-1] == pytest.approx(factor * gradient)
        assert len(fit.error_estimates) == count


def orthodir(N, b, count):
    """Algorithm 3, with the recurrence for Π″(0) derived anew.

    With p = P(N) b, step 11 is Π ← Π − α λ P, and step 18 is P ← (λ − γ) P / η − σ P₋. The printed step 21 leaves
    out the term P(0) / η of P′(0), as if P(0) were zero. That holds only if the first direction is N b.
    """
    x, r, curvature = 0 * b, b, 0.0
    p, last_p, P, last_P, last_eta = b, 0 * b, np.array([1.0, 0.0]), np.zeros(2), 1.0
    for _ in range(count):
        q = N @ p
        eta = np.linalg.norm(q)
        alpha, gamma, sigma = r @ q / eta**2, q @ N @ q / eta**2, eta / last_eta
        x, r, curvature = x + alpha * p, r - alpha * q, curvature - 2 * alpha * P[1]
        yield x, curvature * np.linalg.norm(r)
        p, last_p = (q - gamma * p) / eta - sigma * last_p, p
        P, last_P, last_eta = ([0, P[0]] - gamma * P) / eta - sigma * last_P, P, eta


def test_cr_is_algorithm_3():
    a, d = problem()
    for fit, (x, chi) in zip(giee.iterate(a, d, 9, method="cr"), orthodir(a.T @ a, a.T @ d, 9), strict=True):
        assert_close(fit.model, x)
        assert fit.error_estimates[-1] == pytest.approx(chi)


@either_way
@pytest.mark.parametrize("method", ALL)
def test_single_precision_reaches_what_the_condition_allows_and_stays_there(method, reorthogonalize):
    options = {"method": method, "reorthogonalize": reorthogonalize}
    tall, deficient = graded(200, 40, 100), noise((80, 10)) @ noise((10, 50), seed=1)
    for a in tall, tall.T, deficient:
        d = a @ noise(a.shape[1]) + (method != "cgme") * 0.01 * noise(len(a))
        fit = giee.solve(a.astype("f4"), d.astype("f4"), 5000, **options)
        assert fit.stop_reason == "converged"
        assert_close(fit.model, np.linalg.pinv(a, 1e-10) @ d, 2e-4)


@either_way
@pytest.mark.parametrize(("gain", "unit"), [(1e-12, 1e-15), (1e12, 1e15), (1e-15, 1e12), (1e15, 1e-12)])
@pytest.mark.parametrize("method", ALL)
def test_any_units_in_single_precision(method, gain, unit, reorthogonalize):
    a, d = problem()
    options = {"method": method, "reorthogonalize": reorthogonalize}
    fit = giee.solve((a * gain).astype("f4"), (d * unit).astype("f4"), 300, eps=3 * gain, **options)
    assert fit.model.dtype == fit.residual.dtype == np.float32
    assert_close(fit.model, damped(a, d, 3) * unit / gain, 2e-5)
    plain = giee.solve(a, d, 300, eps=3, **options)
    if method != "cgme":
        units = unit / gain**3 if method == "cr" else unit
        assert_close(fit.error_estimates[:5], plain.error_estimates[:5] * units, 1e-4)
    if plain.dual is not None:
        assert_close(gain * a.T @ fit.dual, fit.model, 1e-5)


@either_way
@pytest.mark.parametrize("method", ALL)
def test_nothing_to_fit_and_a_fit_in_one_step(method, reorthogonalize):
    a, d = problem()
    options = {"method": method, "reorthogonalize": reorthogonalize}
    for fit in giee.solve(a, 0 * d, **options), giee.solve(0 * a, d, **options), giee.solve(0 * a, d, eps=1, **options):
        assert not fit.model.any() and (fit.iterations, fit.stop_reason) == (0, "converged")
    fit = giee.solve(2 * np.eye(4), np.ones(4), **options)
    assert fit.model.tolist() == [0.5] * 4 and (fit.iterations, fit.stop_reason) == (1, "converged")


@pytest.mark.parametrize("method", ALL)
def test_reorthogonalizing_ends_on_time_and_does_not_magnify_roundoff(method):
    a, d = graded(150, 100, 1e3).T, noise(100)

    def moved(**options):
        one, other = (giee.solve(a, d * (1 + tiny), 70, method=method, **options).model for tiny in (0, 1e-13))
        return np.linalg.norm(one - other) / np.linalg.norm(one)

    assert moved(reorthogonalize=True) < 1e-10 < 1e-5 < moved()
    assert_close(giee.solve(a, d, 100, method=method, reorthogonalize=True).model, np.linalg.pinv(a) @ d, 1e-8)


def blurred(level):
    def blur(x):
        return ndimage.gaussian_filter(x, 1.5, mode="constant")

    truth = 1.0 * (ndimage.gaussian_filter(noise((48, 48)), 2) > 0)
    d = blur(truth)
    return giee.Operator(blur, blur, d.shape, d.shape), d + level * d.std() * noise(d.shape, seed=1), truth


@pytest.mark.parametrize("method", LEAST_SQUARES)
def test_the_estimate_stops_near_the_least_error_and_sooner_for_more_noise(method):
    stops = []
    for level in 0.05, 0.02, 0.01:
        F, d, truth = blurred(level)
        errors = [np.linalg.norm(fit.model - truth) for fit in giee.iterate(F, d, 600, method=method)]
        fit = giee.solve(F, d, 600, method=method, stop_early=True)
        assert fit.stop_reason == "estimate"
        assert np.linalg.norm(fit.model - truth) < 1.1 * min(errors) < errors[-1] / 1.5
        stops.append(fit.iterations)
    assert stops[0] < stops[1] < stops[2]


def test_the_estimate_lets_a_well_posed_problem_converge():
    a, d = problem(300, 100)
    assert giee.solve(a, d, 500, method="cgls", stop_early=True).stop_reason == "converged"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"stop_early": True}, "stop_early is for method 'cgls'"),
        ({"method": "cgme", "stop_early": True}, "not 'cgme'"),
        ({"method": "sd", "reorthogonalize": True}, "reorthogonalize is for method 'cgls'"),
        ({"method": "cgme", "eps": 1, "regularizer": giee.Difference(12)}, "give a preconditioner"),
        ({"method": "mbtt", "eps": 1, "start": np.ones(12)}, "eps with a start"),
    ],
)
def test_what_a_method_cannot_do_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        giee.solve(*problem(), **options)
