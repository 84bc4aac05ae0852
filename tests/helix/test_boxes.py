"""Helix convolution with full boxes, which are summed two rows at once or by Fourier transforms."""

import numpy as np
import pytest

import giee
from giee.helix.fourier import FourierSum
from numerics import assert_close, full_box, noise

LARGE, SHAPE = full_box((23, 21)), (150, 260)
pytestmark = pytest.mark.parametrize("dtype", [np.float32, np.float64])


def plain(f, x, adjoint=False, size=lambda values: values):
    flat = size(x.astype(float).ravel()[:: -1 if adjoint else 1])
    y = flat.copy()
    with np.errstate(invalid="ignore"):
        for lag, tap in zip(f.lags(x.shape), size(f.coefficients.astype(x.dtype)), strict=True):
            y[lag:] += tap * flat[: max(flat.size - lag, 0)]
    return y[:: -1 if adjoint else 1].reshape(x.shape)


def both_ways(f, x):
    A = giee.HelixConvolution(f, x.shape)
    for adjoint in False, True:
        out = np.full_like(x, np.nan)
        assert A._apply(x, adjoint, out) is out
        yield out, adjoint, isinstance(A._sums[1 if adjoint else -1, x.dtype], FourierSum)


@pytest.mark.parametrize(
    ("box", "center", "shape", "is_transformed"),
    [
        ((2, 2), None, (9, 128), False),
        ((5, 4), None, (14, 131), False),
        ((7, 1), None, (3, 200), False),
        ((3, 5), (0, 0), (11, 145), False),
        ((2, 3, 3), None, (7, 11, 13), False),
        ((23, 21), None, SHAPE, True),
        ((31, 31), (0, 30), (37, 1001), True),
        ((31, 30), (0, 0), (2500, 57), True),
        ((3, 16, 17), None, (9, 25, 171), True),
    ],
)
def test_a_box_matches_the_plain_sum(dtype, box, center, shape, is_transformed):
    f, x = full_box(box, center), noise(shape, dtype)
    for y, adjoint, by_transforms in both_ways(f, x):
        assert by_transforms == is_transformed
        assert_close(y, plain(f, x, adjoint), 20 * np.finfo(dtype).eps)


def spoiled(kind, x):
    limits = np.finfo(x.dtype)
    match kind:
        case "muted":
            x[40:110, 100:170] = 0
        case "impulses":
            x[np.abs(x) < 3.7] = 0
        case "decaying":
            x *= np.logspace(0, -12, x.shape[1])
        case "spike":
            x[70, 30] = 1e12
        case "huge":
            x *= limits.max / 1e4
        case "tiny":
            x *= limits.tiny * 1e6
        case "not finite":
            x[20, 3], x[90, 200] = np.nan, np.inf
    return x


@pytest.mark.parametrize("kind", ["muted", "impulses", "decaying", "spike", "huge", "tiny", "not finite"])
def test_each_output_is_as_exact_as_its_own_terms_allow(dtype, kind):
    x = spoiled(kind, noise((700, 260) if kind in ("spike", "not finite") else SHAPE, dtype))
    for y, adjoint, by_transforms in both_ways(LARGE, x):
        expected, terms = plain(LARGE, x, adjoint), plain(LARGE, x, adjoint, np.abs)
        finite = np.isfinite(expected)
        assert by_transforms and np.array_equal(y[~finite], expected[~finite], equal_nan=True)
        assert (np.abs(y[finite] - expected[finite]) <= 50 * np.finfo(dtype).eps * terms[finite]).all()


def test_masked_outputs_are_zero_and_the_adjoint_ignores_them(dtype):
    used, x = noise(SHAPE, seed=2) > -1, noise(SHAPE, dtype)
    A = giee.HelixConvolution(LARGE, SHAPE, used)
    assert not (A @ x)[~used].any()
    assert_close(A.H @ np.where(used, x, np.nan), plain(LARGE, x * used, True), 20 * np.finfo(dtype).eps)
