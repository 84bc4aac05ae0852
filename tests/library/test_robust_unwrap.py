import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import giee
from data.samples import topography
from numerics import assert_close, noise


def jumps(z, phase):
    """The ℓ1 misfit of the differences, in cycles."""
    G = giee.Gradient(z.shape)
    return np.abs(G @ phase - np.angle(np.exp(1j * (G @ np.angle(z))))).sum() / (2 * np.pi)


def fewest_jumps(z):
    """The least ℓ1 misfit, from the dual linear program: the most that a flow of at most 1 round loops can collect."""
    down, across = (sparse.eye(n - 1, n, 1) - sparse.eye(n - 1, n) for n in z.shape)
    G = sparse.vstack([sparse.kron(down, sparse.eye(z.shape[1])), sparse.kron(sparse.eye(z.shape[0]), across)])
    slopes = np.angle(np.exp(1j * (G @ np.angle(z).ravel())))
    return -linprog(-slopes, A_eq=G.T, b_eq=np.zeros(z.size), bounds=(-1, 1)).fun / (2 * np.pi)


def noisy_hills(size, metres_per_cycle):
    phase = 2 * np.pi / metres_per_cycle * topography({}).values[:size, :size] + 0.4 * noise((size, size))
    return phase, np.exp(1j * phase)


@pytest.mark.parametrize("metres_per_cycle", [70, 90])
def test_it_cuts_as_little_as_linear_programming(metres_per_cycle):
    _, z = noisy_hills(60, metres_per_cycle)
    plain = giee.unwrap(z)
    rounded = plain + np.angle(z * np.exp(-1j * plain))
    least = fewest_jumps(z)
    assert least - 1e-6 < jumps(z, giee.unwrap(z, robust=True)) < 1.02 * least < jumps(z, rounded)


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_it_finds_the_right_cycle_on_noisy_steep_hills(unit):
    truth, z = noisy_hills(100, 90)
    z = (unit * z).astype(np.complex64)
    plain, robust = (giee.unwrap(z, robust) for robust in (False, True))
    assert robust.dtype == np.float32
    assert_close(np.exp(1j * robust), np.exp(1j * truth), 1e-4)
    right = [np.mean(np.abs(phase - truth - np.median(phase - truth)) < 0.5) for phase in (plain, robust)]
    assert right[0] < 0.7 and right[1] > 0.98


@pytest.mark.parametrize("shape", [(1,), (9,), (1, 9), (4, 5, 6)])
def test_any_shape_with_nothing_to_cut(shape):
    ramp = 1.3 * np.indices(shape).sum(axis=0)
    assert np.ptp(giee.unwrap(np.exp(1j * ramp), robust=True) - ramp) < 1e-9


def test_islands_are_each_unwrapped():
    ramp = 0.9 * np.indices((12, 21)).sum(axis=0)
    z = np.exp(1j * ramp)
    z[:, 10] = np.nan
    cycles = (giee.unwrap(z, robust=True) - ramp) / (2 * np.pi)
    for island in cycles[:, :10], cycles[:, 11:]:
        assert np.abs(island - np.round(island[0, 0])).max() < 1e-9


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("missing", [np.nan, 0])
def test_all_missing_is_refused(robust, missing):
    with pytest.raises(ValueError, match="no phase to unwrap"):
        giee.unwrap(np.full((3, 4), missing, complex), robust)


def test_real_vesuvius_is_cut_as_little_as_linear_programming(test_files):
    z = giee.read(test_files / "data" / "vesuvio.H").values
    z = (giee.BoxSmoothing(z.shape, 9) @ z)[::4, ::4].astype(complex)
    assert jumps(z, giee.unwrap(z, robust=True)) == pytest.approx(fewest_jumps(z), rel=0.01)
