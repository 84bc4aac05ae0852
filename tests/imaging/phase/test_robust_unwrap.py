import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import giee
from data.samples import topography
from numerics import assert_close, noise


def jumps(z, phase, pairs=1):
    """The ℓ1 misfit of the differences, in cycles."""
    G = giee.Gradient(z.shape)
    return np.sum(pairs * np.abs(G @ phase - np.angle(np.exp(1j * (G @ np.angle(z)))))) / (2 * np.pi)


def fewest_jumps(z, weight=None):
    """The least ℓ1 misfit, from the dual linear program: the most that a bounded flow round loops collects."""
    down, across = (sparse.eye(n - 1, n, 1) - sparse.eye(n - 1, n) for n in z.shape)
    G = sparse.vstack([sparse.kron(down, sparse.eye(z.shape[1])), sparse.kron(sparse.eye(z.shape[0]), across)])
    slopes = np.angle(np.exp(1j * (G @ np.angle(z).ravel())))
    w = np.ones(z.shape) if weight is None else weight
    most = np.r_[np.minimum(w[1:], w[:-1]).ravel(), np.minimum(w[:, 1:], w[:, :-1]).ravel()]
    return -linprog(-slopes, A_eq=G.T, b_eq=np.zeros(z.size), bounds=np.c_[-most, most]).fun / (2 * np.pi)


def noisy_hills(size, metres_per_cycle):
    phase = 2 * np.pi / metres_per_cycle * topography({}).values[:size, :size] + 0.4 * noise((size, size))
    return phase, np.exp(1j * phase)


@pytest.mark.parametrize("metres_per_cycle", [70, 90])
def test_it_cuts_as_little_as_linear_programming(metres_per_cycle):
    _, z = noisy_hills(60, metres_per_cycle)
    plain = giee.unwrap(z)
    rounded = plain + np.angle(z * np.exp(-1j * plain))
    least = fewest_jumps(z)
    assert least - 1e-6 < jumps(z, giee.unwrap(z, robust=True)) < 1.005 * least < jumps(z, rounded)


def test_weights_price_the_cuts_and_gaps_are_free():
    _, z = noisy_hills(40, 70)
    weight = np.exp(noise(z.shape, seed=2))
    weight[10:18, 5:25] = 0
    pairs = np.stack([np.minimum(weight, np.roll(weight, -1, axis)) for axis in (0, 1)])
    phase = giee.unwrap(np.where(weight > 0, z, np.nan), robust=True, weight=weight)
    assert jumps(z, np.nan_to_num(phase), pairs) == pytest.approx(fewest_jumps(z, weight), rel=0.005)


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
    z = (giee.BoxSmoothing(z.shape, 9) @ z)[200:480:4, 120:400:4].astype(complex)  # the steep flank
    assert jumps(z, giee.unwrap(z, robust=True)) == pytest.approx(fewest_jumps(z), rel=1e-6)
