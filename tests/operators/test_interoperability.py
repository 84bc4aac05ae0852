import numpy as np
import pylops
import pytest
from pylops.optimization import basic, sparsity
from scipy.sparse import linalg

import giee
from numerics import dense, noise

SHAPE = (4, 5)


def problem(factor=1):
    A = factor * giee.vstack([giee.Identity(SHAPE), giee.Laplacian(SHAPE)])
    d = noise(A.data_shape) * factor
    return A, d, np.linalg.lstsq(dense(A), d.ravel())[0]


@pytest.mark.parametrize("factor", [1, 1 + 2j])
@pytest.mark.parametrize("given", [lambda A: A, lambda A: A.to_scipy()], ids=["directly", "to_scipy"])
@pytest.mark.parametrize(
    "solver",
    [
        lambda A, d: linalg.lsqr(A, d, atol=1e-13, btol=1e-13, iter_lim=100),
        lambda A, d: linalg.lsmr(A, d, atol=1e-13, btol=1e-13, maxiter=100),
        lambda A, d: basic.cgls(A, d, niter=100, tol=1e-24),
        lambda A, d: basic.lsqr(A, d, niter=100, atol=1e-13, btol=1e-13),
    ],
    ids=["scipy-lsqr", "scipy-lsmr", "pylops-cgls", "pylops-lsqr"],
)
def test_scipy_and_pylops_solvers_take_our_operators(solver, given, factor):
    A, d, expected = problem(factor)
    np.testing.assert_allclose(solver(given(A), d.ravel())[0], expected, atol=1e-8)


def test_the_rest_of_pylops_takes_our_operators_wrapped():
    A, d, _ = problem()
    wrapped, matrix = pylops.aslinearoperator(A.to_scipy()), pylops.MatrixMult(dense(A))
    found, expected = (sparsity.fista(B, d.ravel(), niter=200, eps=0.5, tol=0)[0] for B in (wrapped, matrix))
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_our_solver_takes_other_packages_operators():
    F, D = pylops.Restriction(SHAPE, [0, 3], axis=0), pylops.FirstDerivative(SHAPE, axis=0, kind="forward")
    d = noise((2, 5))
    expected = np.linalg.lstsq(np.vstack([F.todense(), 0.5 * D.todense()]), np.append(d, np.zeros(20)))[0]
    fit = giee.solve(F, d, regularizer=D, eps=0.5, niter=50)
    np.testing.assert_allclose(fit.model, expected.reshape(SHAPE), atol=1e-6)
    F, D = (linalg.aslinearoperator(B.todense()) for B in (F, D))
    np.testing.assert_allclose(giee.solve(F, d.ravel(), regularizer=D, eps=0.5, niter=50).model, expected, atol=1e-6)


def test_an_operator_and_a_fit_show_as_one_line():
    A = giee.Laplacian(SHAPE)
    assert repr(2 * A.H) == "<(2 * Laplacian.H): (4, 5) to (4, 5)>"
    assert repr(giee.solve(A, noise(SHAPE), niter=3)).startswith("<Fit of shape (4, 5) after 3 iterations (niter): fit")
