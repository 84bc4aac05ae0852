import numpy as np
import pylops
import pytest
from scipy import linalg, sparse

import giee
from giee.solvers.direct import qr
from numerics import assert_close, dense, least_squares, noise

METHODS = ["qr", "pivoted", "gram-schmidt", "svd"]


def graded(rows, columns, decades):
    left, right = (np.linalg.qr(noise((size, columns), seed=size))[0] for size in (rows, columns))
    return left * np.logspace(0, -decades, columns) @ right.T


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
def test_full_rank_gives_least_squares(method, dtype):
    matrix, data = noise((30, 8), dtype), noise(30, dtype, seed=1)
    before = matrix.copy(), data.copy()
    fit = giee.factorize(matrix, method).solve(data)
    assert fit.model.dtype == fit.residual.dtype == dtype and fit.stop_reason == "converged"
    assert_close(fit.model, least_squares(matrix, data), 100 * np.finfo(dtype).eps)
    assert_close(fit.residual, matrix @ fit.model - data, 100 * np.finfo(dtype).eps)
    assert fit.solver_success > 1 - 1e-12 and fit.history[-1] == pytest.approx(np.linalg.norm(fit.residual))
    assert np.array_equal(matrix, before[0]) and np.array_equal(data, before[1])


@pytest.mark.parametrize("method", METHODS)
def test_any_operator_is_taken_and_keeps_its_shapes(method):
    ours = giee.Convolution([2.0, 1.0], (3, 4)) @ giee.Diagonal(1 + noise((3, 4)) ** 2)
    matrix = dense(ours)
    for F in ours, sparse.coo_array(matrix), ours.to_scipy(), pylops.MatrixMult(matrix), matrix.tolist():
        A = giee.as_operator(F)
        data = noise(A.data_shape, complex)
        expected = least_squares(matrix, data.ravel()).reshape(A.model_shape)
        assert_close(giee.factorize(F, method).solve(data).model, expected)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_units_do_not_matter(method, scale):
    matrix, data = noise((12, 5)), noise(12, seed=1)
    assert_close(
        giee.factorize(scale * matrix, method).solve(data / scale).model * scale**2, least_squares(matrix, data)
    )


@pytest.mark.parametrize("method", METHODS)
def test_tikhonov_solves_the_damped_normal_equations(method):
    matrix, data, D = noise((5, 9)), noise(5), giee.Difference(9)
    for regularizer, L in (D, dense(D)), (None, np.eye(9)):
        fit = giee.factorize(matrix, method, regularizer=regularizer, eps=0.3).solve(data)
        assert_close(fit.model, np.linalg.solve(matrix.T @ matrix + 0.09 * L.T @ L, matrix.T @ data))
        assert_close(fit.residual, matrix @ fit.model - data)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rows", [4, 20])
def test_dependent_and_empty_columns_are_dropped(method, rows):
    matrix, data = noise((rows, 3)) @ noise((3, 7), seed=1), noise(rows, seed=2)
    matrix[:, 1] = 0
    factors = giee.factorize(matrix, method)
    model = factors.solve(data).model
    assert factors.rank == 3 and 1 not in factors.columns and np.count_nonzero(model) == (6 if method == "svd" else 3)
    assert_close(matrix @ model, matrix @ least_squares(matrix, data))


@pytest.mark.parametrize("method", METHODS)
def test_nothing_to_fit_gives_zero(method):
    assert not giee.factorize(np.zeros((3, 2)), method).solve(np.ones(3)).model.any()
    assert not giee.factorize(noise((3, 2)), method).solve(np.zeros(3)).model.any()


def test_truncated_svd_is_the_pseudoinverse():
    matrix, data = graded(40, 12, 6), noise(40)
    factors = giee.factorize(matrix, "svd")
    assert_close(factors.pivots, np.logspace(0, -6, 12))
    assert_close(factors.solve(data, truncation=1e-3).model, np.linalg.pinv(matrix, 1e-3) @ data)


@pytest.mark.parametrize("method", ["pivoted", "gram-schmidt"])
@pytest.mark.parametrize("truncation", [1e-2, 1e-6])
def test_truncated_pivoted_qr_gives_the_basic_solution(method, truncation):
    matrix, data = graded(60, 25, 10), noise(60)
    Q, R, order = linalg.qr(matrix, mode="economic", pivoting=True)
    rank = np.sum(np.abs(R.diagonal()) > truncation * abs(R[0, 0]))
    expected = np.zeros(25)
    expected[order[:rank]] = np.linalg.solve(R[:rank, :rank], Q[:, :rank].T @ data)
    factors = giee.factorize(matrix, method, truncation=truncation)
    assert factors.rank == rank and np.array_equal(factors.columns[:rank], order[:rank])
    assert_close(np.abs(factors.R[:rank, :rank]), np.abs(R[:rank, :rank]))
    assert_close(factors.solve(data).model, expected, 1e-8)
    assert_close(giee.factorize(matrix, method).solve(data, truncation).model, expected, 1e-8)


@pytest.mark.parametrize("method", ["qr", "pivoted", "svd"])
def test_corrections_recover_what_the_seminormal_equations_lose(method):
    matrix, truth = graded(60, 25, 10), noise(25)
    assert_close(giee.factorize(matrix, method).solve(matrix @ truth).model, truth, 1e-5)


@pytest.mark.parametrize("dtype", [float, complex])
def test_null_pivots_of_a_banded_matrix_are_its_dependent_columns(dtype, monkeypatch):
    monkeypatch.setattr(qr, "ROWS_AT_ONCE", 7)
    rows, columns = np.indices((90, 30))
    matrix = np.where(abs(rows / 3 - columns) < 3, noise((90, 30), dtype), 0)
    matrix[:, 5], matrix[:, 17], matrix[40] = matrix[:, 3] / 3 - matrix[:, 4], 0.7 * matrix[:, 16], 0
    matrix = np.random.default_rng(0).permutation(matrix * (rows != 41))
    factors = giee.factorize(matrix, "qr")
    assert np.flatnonzero(factors.pivots == 0).tolist() == [5, 17] and not factors.R[[5, 17]].any()
    assert not np.tril(factors.R, -1).any()
    assert_close(factors.R.conj().T @ factors.R, matrix.conj().T @ matrix)


def test_hidden_dependence_is_reported_without_pivoting():
    matrix = np.linalg.qr(noise((90, 80)))[0] @ (np.eye(80) - np.triu(np.ones((80, 80)), 1))
    assert giee.factorize(matrix, "svd").solve(noise(90, seed=1)).stop_reason == "converged"
    assert "dependent" in giee.factorize(matrix, "qr").solve(noise(90, seed=1)).stop_reason


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda F: giee.factorize(F, "lu"), "method must be one of"),
        (lambda F: giee.factorize(F, truncation=2), "less than 1"),
        (lambda F: giee.factorize(F, "gram-schmidt", truncation=1e-9), "at least 1e-07"),
        (lambda F: giee.factorize(F, regularizer=F), "needs eps"),
        (lambda F: giee.factorize(F, regularizer=np.eye(2), eps=1), "must take the model's shape"),
        (lambda F: giee.factorize(F * np.nan), "finite"),
        (lambda F: giee.factorize(F).solve([1, 2]), "data has shape"),
        (lambda F: giee.factorize(F).solve([1, 2, np.nan]), "finite"),
        (lambda F: giee.factorize(F, truncation=0.1).solve([1, 2, 3], 0.01), "at least 0.1"),
        (lambda F: giee.factorize(F, "qr").solve([1, 2, 3], 0.01), "without pivoting"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(np.eye(3))
