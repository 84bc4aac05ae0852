"""CGLS, the fixed step, and the three methods for the ℓ1 penalty."""

import numpy as np
import pytest
from scipy import optimize
from scipy.sparse.linalg import lsqr

import giee

SPARSE = {"model_penalty": giee.Absolute()}


def problem(rows=30, columns=12, kind="real", seed=0):
    rng = np.random.default_rng(seed)
    a, d = rng.standard_normal((rows, columns)), rng.standard_normal(rows)
    if kind in ("complex", "complex operator"):
        a = a + 1j * rng.standard_normal(a.shape)
    if kind in ("complex", "complex data"):
        d = d + 1j * rng.standard_normal(rows)
    return a, d


def close(found, expected, within):
    np.testing.assert_allclose(found, expected, rtol=0, atol=within * np.abs(expected).max())


def lasso(a, d, eps):
    """Coordinate descent, which shares nothing with the methods under test."""
    m = np.zeros(a.shape[1], np.result_type(a, d))
    for _ in range(1000):
        for j, column in enumerate(a.T):
            pull = np.vdot(column, d - a @ m + column * m[j])
            m[j] = pull * max(1 - eps / abs(pull), 0) / np.vdot(column, column).real
    return m


KINDS = ["real", "complex", "complex operator", "complex data"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", ["cgls", "landweber", "ista", "fista"])
def test_least_squares_reaches_the_dense_solution_and_stops(method, kind):
    a, d = problem(kind=kind)
    D = np.diff(np.eye(12), axis=0)
    fit = giee.solve(a, d, 5000, regularizer=D, eps=2, method=method)
    close(fit.model, np.linalg.solve(a.conj().T @ a + 4 * D.T @ D, a.conj().T @ d), 1e-12)
    close(fit.residual, a @ fit.model - d, 1e-12)
    assert fit.solver_success > 1 - 1e-12
    assert fit.stop_reason == "converged"


def test_cgls_has_the_iterates_of_lsqr():
    a, d = problem()
    for count, fit in enumerate(giee.iterate(a, d, 8, eps=0.5, method="cgls"), 1):
        close(fit.model, lsqr(a, d, damp=0.5, iter_lim=count, atol=0, btol=0)[0], 1e-10)
        assert fit.gradient_history[-1] == pytest.approx(np.linalg.norm(a.T @ fit.residual + 0.25 * fit.model))
    assert count == 8


@pytest.mark.parametrize("shape", [(200, 40), (40, 200)])
def test_cgls_does_not_diverge_when_run_too_long_in_single_precision(shape):
    a, d = problem(*shape)
    fit = giee.solve(a.astype("f4"), d.astype("f4"), 5000, method="cgls")
    close(fit.model, np.linalg.pinv(a) @ d, 1e-5)
    assert fit.iterations < 100


@pytest.mark.parametrize("step", [0.3, 1.9])
def test_the_fixed_step_is_the_stated_multiple_of_one_over_the_norm_squared(step):
    a, d = problem()
    models = [fit.model for fit in giee.iterate(a, d, 10, method="landweber", step=step)]
    alpha = models[0][0] / (a.T @ d)[0]
    assert 0.9 * step < alpha * np.linalg.norm(a, 2) ** 2 < 1.05 * step
    m = np.zeros(12)
    for model in models:
        m = m - alpha * a.T @ (a @ m - d)
        close(model, m, 1e-12)


@pytest.mark.parametrize("method", ["landweber", "fista"])
def test_a_singular_value_that_the_power_method_overlooks_does_no_harm(method):
    gains = np.ones(100_000)
    gains[7] = 1.6
    close(giee.solve(giee.Diagonal(gains), gains, 60, method=method).model, np.ones(gains.size), 1e-6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("method", "within"), [("ista", 1e-9), ("fista", 1e-9), ("irls", 2e-3)])
def test_the_sparse_model_is_that_of_coordinate_descent(method, within, kind):
    a, d = problem(15, 25, kind)
    eps = 0.2 * np.abs(a.conj().T @ d).max()
    expected = lasso(a, d, eps)
    fit = giee.solve(a, d, 300 if method == "irls" else 5000, eps=eps, method=method, **SPARSE)
    close(fit.model, expected, within)
    objective = np.linalg.norm(a @ fit.model - d) ** 2 / 2 + eps * np.abs(fit.model).sum()
    assert fit.history[-1] ** 2 / 2 == pytest.approx(objective)
    assert fit.solver_success > 0.999
    if method != "irls":
        assert np.array_equal(fit.model == 0, expected == 0)


def test_ista_never_goes_uphill_and_fista_converges_sooner():
    a, d = problem(40, 100)
    ista, fista = (giee.solve(a, d, 9000, eps=0.5, method=m, tolerance=1e-6, **SPARSE) for m in ("ista", "fista"))
    assert (np.diff(ista.history) <= 1e-14).all()
    assert fista.stop_reason == "tolerance"
    assert fista.iterations < ista.iterations / 5


def test_irls_through_a_regularizer_solves_the_dual_problem():
    """With F = I the minimum is d − A* z, for the z within ±eps that makes it least."""
    d = np.repeat([0.0, 2.0, -1.0], 12) + 0.2 * np.random.default_rng(1).standard_normal(36)
    D = np.diff(np.eye(36), axis=0)
    z = optimize.lsq_linear(D.T, d, bounds=(-0.8, 0.8), method="bvls").x
    for data, phase in (d, 1), (d * np.exp(1j), np.exp(1j)):
        fit = giee.solve(np.eye(36), data, 300, regularizer=giee.Difference(36), eps=0.8, method="irls", **SPARSE)
        close(fit.model, (d - D.T @ z) * phase, 1e-3)


def test_irls_makes_progress_with_few_inner_iterations():
    a, d = problem()
    fit = giee.solve(a, d, 20, regularizer=giee.Difference(12), eps=2, method="irls", inner=2, **SPARSE)
    assert (np.diff(fit.history) < 0).all()


@pytest.mark.parametrize(("method", "within"), [("fista", 1e-9), ("irls", 2e-3)])
def test_sparsity_goes_with_the_other_goals(method, within):
    a, d = problem()
    rng = np.random.default_rng(2)
    weight, start, known, S = rng.uniform(1, 2, 30), rng.standard_normal(12), np.arange(12) < 3, problem(12, 9)[0]
    options = {"eps": 5.0, "method": method, **SPARSE}
    expected = start.copy()
    expected[3:] = lasso(weight[:, None] * a[:, 3:], weight * (d - a[:, :3] @ start[:3]), 5.0)
    close(giee.solve(a, d, 500, weight=weight, start=start, known=known, **options).model, expected, within)
    close(giee.solve(a, d, 500, preconditioner=S, **options).model, S @ lasso(a @ S, d, 5.0), within)


@pytest.mark.parametrize(("gain", "unit"), [(1e-12, 1e-15), (1e12, 1e15), (1e-15, 1e12), (1e15, 1e-12)])
@pytest.mark.parametrize("method", ["cgls", "landweber", "ista", "fista", "irls"])
def test_any_units_in_single_precision(method, gain, unit):
    a, d = problem()
    is_sparse = method not in ("cgls", "landweber")
    options = {"eps": 3 * gain * unit, **SPARSE} if is_sparse else {"eps": gain}
    fit = giee.solve((a * gain).astype("f4"), (d * unit).astype("f4"), 300, method=method, **options)
    expected = lasso(a, d, 3) if is_sparse else np.linalg.solve(a.T @ a + np.eye(12), a.T @ d)
    assert fit.model.dtype == fit.residual.dtype == np.float32
    close(fit.model, expected * unit / gain, 2e-3 if method == "irls" else 2e-5)


@pytest.mark.parametrize("method", ["ista", "fista", "irls"])
def test_the_model_is_zero_for_zero_data_or_a_large_eps(method):
    a, d = problem()
    assert not giee.solve(a, 0 * d, eps=1, method=method, **SPARSE).model.any()
    assert not giee.solve(0 * a, d, eps=1, method=method, **SPARSE).model.any()
    model = giee.solve(a, d.astype("f4"), 500, eps=1.5 * np.abs(a.T @ d).max(), method=method, **SPARSE).model
    assert np.abs(model).max() < 1e-6


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"eps": 1, **SPARSE}, "Absolute penalty needs method 'ista'"),
        ({"method": "cgls", "penalty": giee.Hyperbolic()}, "Hyperbolic penalty needs method 'cd'"),
        ({"method": "irls", "penalty": giee.Absolute()}, "is a model_penalty"),
        ({"method": "irls", "eps": 1}, "needs model_penalty"),
        ({"method": "fista", **SPARSE}, "needs an eps"),
        ({"method": "fista", "eps": 1, "regularizer": giee.Difference(12), **SPARSE}, "use method='irls'"),
        ({"step": 0.5}, "step is for method 'landweber'"),
        ({"method": "fista", "inner": 5}, "inner is for method 'irls'"),
        ({"method": "irls", "eps": 1, "inner": 0, **SPARSE}, "inner must be"),
        ({"method": "landweber", "step": 2}, "less than 2"),
        ({"method": "fista", "step": 1.5}, "at most 1"),
    ],
)
def test_what_a_method_cannot_do_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        giee.solve(*problem(), **options)


def test_the_floor_is_a_fraction():
    with pytest.raises(ValueError, match="below 1"):
        giee.Absolute(floor=1)
