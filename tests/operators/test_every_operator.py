"""The checks that every operator must pass. Each file in tests/operator_cases lists some to try."""

import numpy as np
import pytest

import giee
from numerics import assert_close, dense, noise, operator_cases

OPERATORS = operator_cases()


@pytest.fixture(params=OPERATORS)
def A(request):
    return OPERATORS[request.param]()


def test_every_public_operator_is_checked_here():
    classes = {value for name in giee.__all__ if isinstance(value := getattr(giee, name), type)}
    assert {cls for cls in classes if issubclass(cls, giee.Operator)} <= {type(make()) for make in OPERATORS.values()}


def test_adjoint_is_the_conjugate_transpose(A):
    assert_close(dense(A.H), dense(A).conj().T)
    assert giee.dot_test(A) < 1e-12


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
def test_shape_and_precision_are_kept_and_the_input_is_not_touched(A, dtype):
    for B in A, A.H:
        x = noise(B.model_shape, dtype)
        before, matrix = x.copy(), dense(B)
        y = B @ x
        assert y.dtype == (np.result_type(dtype, np.complex64) if np.iscomplexobj(matrix) else dtype)
        assert_close(y, (matrix @ x.ravel()).reshape(B.data_shape), 30 * np.finfo(dtype).eps)
        assert np.array_equal(x, before)
        assert not np.shares_memory(x, y)


def test_any_layout_of_the_input_gives_the_same_output(A):
    x = np.round(5 * noise(A.model_shape))
    strided = np.repeat(x, 2, axis=-1)[..., ::2]
    for same in np.asfortranarray(x), strided, x.astype(">f8"), x.astype(int), x.tolist(), giee.Grid(x):
        assert np.array_equal(A @ same, A @ x)


def test_a_reused_output_array_is_fully_overwritten(A):
    for adjoint, B in enumerate([A, A.H]):
        x = noise(B.model_shape)
        assert np.array_equal(A._apply(x, bool(adjoint), np.full_like(B @ x, np.nan)), B @ x)


def test_a_wrong_shape_is_refused(A):
    for B in A, A.H:
        with pytest.raises(ValueError, match=r"has shape .* but shape .* is needed"):
            B @ np.zeros((*B.model_shape, 2))


def test_scipy_sees_the_same_matrix(A):
    matrix, linear = dense(A), A.to_scipy()
    assert linear.dtype == matrix.dtype
    assert_close(linear @ np.eye(linear.shape[1]), matrix)
    assert_close(linear.H @ np.eye(linear.shape[0]), matrix.conj().T)
