"""The checks that every operator must pass."""

import numpy as np
import pylops
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import giee
from numerics import assert_close, dense, noise

PEF = giee.HelixFilter([(0, 1), (0, 2), (1, -1), (1, 0), (1, 1)], [-0.3, 0.1, 0.1, -0.2, 0.15])
COMPLEX_PEF = giee.HelixFilter([(0, 1), (1, 0)], [0.3j, -0.2 + 0.1j])
MESH = giee.Mesh.spanning((0, 3, 0, 2), (3, 4))
MATRIX = noise((5, 3))

OPERATORS = {
    "identity": lambda: giee.Identity((2, 3)),
    "diagonal": lambda: giee.Diagonal(noise((2, 3))),
    "complex diagonal": lambda: giee.Diagonal(noise((2, 3), complex)),
    "mask": lambda: giee.Diagonal(noise(7) > 0),
    "difference": lambda: giee.Difference((3, 4, 5), axis=1),
    "difference of one sample": lambda: giee.Difference(1),
    "gradient": lambda: giee.Gradient((4, 5)),
    "thin gradient": lambda: giee.Gradient((2, 1, 3)),
    "laplacian": lambda: giee.Laplacian((3, 2, 4)),
    "integration": lambda: giee.CausalIntegration((3, 6)),
    "leaky integration": lambda: giee.CausalIntegration((6, 3), 0.7, axis=0),
    "low cut": lambda: giee.LowCut((3, 6), 0.8),
    "low cut down": lambda: giee.LowCut((6, 3), 0.8, axis=0),
    "box": lambda: giee.BoxSmoothing((6, 7), (3, 5)),
    "box wider than its grid": lambda: giee.BoxSmoothing(3, 11),
    "binning": lambda: giee.Binning(MESH, 1 + 1.5 * noise((30, 2))),
    "moveout": lambda: giee.MoveoutSpray(giee.Mesh(20, [giee.Axis(0.2, 0.1)]), [0, 0.5, 1.5], 1.5),
    "convolution": lambda: giee.HelixConvolution(PEF, (4, 6)),
    "masked convolution": lambda: giee.HelixConvolution(PEF, (4, 6), noise((4, 6)) > 0),
    "complex convolution": lambda: giee.HelixConvolution(COMPLEX_PEF, (4, 6)),
    "division": lambda: giee.HelixDivision(PEF, (3, 31)),
    "complex division": lambda: giee.HelixDivision(COMPLEX_PEF, (3, 31)),
    "matrix": lambda: giee.as_operator(MATRIX),
    "complex matrix": lambda: giee.as_operator(noise((3, 5), complex)),
    "sparse": lambda: giee.as_operator(scipy.sparse.coo_array(noise((3, 5), complex))),
    "scipy": lambda: giee.as_operator(aslinearoperator(MATRIX)),
    "pylops": lambda: giee.as_operator(pylops.FirstDerivative((4, 3), axis=0)),
    "functions": lambda: giee.Operator(np.fft.fft, lambda d: 6 * np.fft.ifft(d), 6, 6),
    "functions that return their input": lambda: giee.Operator(lambda m: m, lambda d: d, 4, 4),
    "functions that work in place": lambda: giee.Operator(*[lambda x: np.multiply(x, 2, out=x)] * 2, 4, 4),
    "product": lambda: giee.Gradient((4, 6)) @ giee.HelixDivision(COMPLEX_PEF, (4, 6)),
    "sum": lambda: giee.Laplacian((2, 3)) - giee.Diagonal(noise((2, 3), complex)),
    "multiple": lambda: np.float64(2.5) * giee.Gradient(5),
    "complex multiple": lambda: (1 + 2j) * giee.Gradient(5),
    "adjoint": lambda: giee.Gradient((4, 5)).H,
    "vstack": lambda: giee.vstack([giee.Gradient((2, 3)), giee.Diagonal(noise((2, 3), complex))]),
    "hstack": lambda: giee.hstack([MATRIX, giee.Identity(5), giee.Gradient(5).H]),
}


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


def test_a_reused_output_holds_nothing_of_its_past(A):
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
