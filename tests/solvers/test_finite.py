"""Every solver gives a finite answer that follows the units of its input, or says that they are out of range."""

from functools import partial

import numpy as np
import pytest

import giee
from giee.solvers.solve import METHODS
from hard_inputs import PATTERNS, UNITS, answer_or_refusal, pattern, require_alike

SHAPE = 8, 5
KINDS = [pytest.param(kind, marks=[pytest.mark.long] * (kind != "sparse")) for kind in PATTERNS]


def peak(values):
    return float(np.abs(values).max())


def damping(F):
    return min(0.3 * peak(F), 1e99) or 1.0


def by_method(method, F, d):
    if METHODS[method].penalty is not giee.Absolute:
        return giee.solve(F, d, 30, method=method)
    eps = min(0.1 * peak(F) * peak(d), 1e99) or 1.0
    return giee.solve(F, d, 10, method=method, eps=eps, model_penalty=giee.Absolute())


SOLVERS = {
    **{method: partial(by_method, method) for method in METHODS},
    **{m: lambda F, d, m=m: giee.factorize(F, m).solve(d) for m in ("qr", "pivoted", "svd", "gram-schmidt")},
    "hyperbolic": lambda F, d: giee.solve(F, d, 5, penalty=giee.Hyperbolic()),
    "hyperbolic model": lambda F, d: giee.solve(F, d, 5, eps=damping(F), model_penalty=giee.Hyperbolic()),
    "stop early": lambda F, d: giee.solve(F, d, 30, method="lsqr", stop_early=True, reorthogonalize=True),
    "iterate": lambda F, d: [giee.solve(F, d, 1), *giee.iterate(F, d, 3)],
    "noise level": lambda F, d: giee.solve_to_noise_level(F, d, 0.5, niter=50),
    "nonlinear": lambda F, d: giee.solve_nonlinear(lambda m: F @ m, lambda m: F, d, np.zeros(F.shape[1], d.dtype), 3),
    "cross_validate": lambda F, d: giee.cross_validate(F, d, [damping(F)], 10, folds=2),
    "trade_off": lambda F, d: giee.trade_off(F, d, damping(F) * np.array([0.5, 1, 2]), 10).misfits,
    "epsilon_unit": lambda F, d: giee.epsilon_unit(d, F),
}


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize("kind", KINDS)
def test_data_in_any_unit_are_fitted(name, kind):
    def run(unit):
        F = pattern("noise", SHAPE, seed=3).astype(unit.dtype)
        return answer_or_refusal(lambda: SOLVERS[name](F, pattern(kind, SHAPE[:1], unit)), None)

    expected = run(UNITS["double"])
    for label, unit in UNITS.items():
        found = run(unit)
        has_other_eps = label == "huge double" and name in ("ista", "fista", "irls")
        has_other_draws = label == "denormal complex" and name == "random"
        if name != "cgme" and not has_other_eps and not has_other_draws:  # "cgme" diverges, as these data do not fit
            require_alike(found, expected, unit, 1)


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize("kind", KINDS)
def test_an_operator_in_any_unit_is_solved_or_refused(name, kind):
    for label, unit in UNITS.items():
        F = pattern(kind, SHAPE, unit)
        causes = None if label in ("double", "single", "huge single", "tiny single") else "other units"
        causes = "is zero|other units" if name == "epsilon_unit" else causes
        for d in pattern(kind, SHAPE[:1], unit), pattern("noise", SHAPE[:1]).astype(unit.dtype):
            answer_or_refusal(partial(SOLVERS[name], F, d), causes)


@pytest.mark.parametrize("unit", UNITS.values(), ids=UNITS)
def test_resolution_has_no_unit(unit):
    F = pattern("noise", SHAPE, unit)
    np.testing.assert_allclose(giee.resolution(F).model, np.eye(SHAPE[1]), atol=1e-5)


@pytest.mark.parametrize("method", ["cd", "cgls", "lsqr", "cr", "landweber"])
def test_an_operator_that_underflows_is_not_taken_for_zero(method):
    with pytest.raises(ValueError, match="too small or too large for float64"):
        giee.solve(1e-200 * np.eye(2), [1e-200, 2e-200], method=method)


@pytest.mark.parametrize("precision", [np.float32, np.float64])
@pytest.mark.parametrize("penalty", [giee.Hyperbolic(), giee.Hyperbolic(percentile=1), giee.Hyperbolic(1e-300)])
@pytest.mark.parametrize("kind", PATTERNS)
def test_the_line_search_stays_finite_as_a_fit_becomes_exact(kind, penalty, precision):
    for seed in range(5):
        F = pattern("noise", (12, 4), precision(1), seed).repeat(2, axis=0)
        model = pattern(kind, (4,), precision(1), seed)
        fit = giee.solve(F, F @ model, 200, penalty=penalty)
        assert np.isfinite(fit.history).all() and np.isfinite(fit.fitting_success)
        assert np.abs(fit.residual).sum() <= np.abs(F @ model).sum() * (1 if penalty != giee.Hyperbolic() else 1e-4)


@pytest.mark.parametrize("unit", [5e-324 * 2**20, 1e-310])
def test_the_noise_level_of_denormals(unit):
    fit = giee.solve_to_noise_level(np.eye(2), unit * np.array([3.0, 4.0]), 0.2)
    np.testing.assert_allclose(fit.model / unit, [2.4, 3.2], rtol=1e-5)
    with pytest.raises(ValueError, match="other units"):
        giee.solve_to_noise_level(unit * np.eye(2), [3.0, 4.0], 0.2)


def test_a_denormal_noise_level_is_an_exact_fit():
    fit = giee.solve_to_noise_level(1e-30 * np.eye(2), [3e-30, 4e-30], 5e-324)
    np.testing.assert_allclose(fit.model, [3, 4])
