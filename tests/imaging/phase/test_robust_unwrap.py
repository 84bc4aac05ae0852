import numpy as np
import pytest
from scipy import sparse
from scipy.ndimage import binary_dilation, label
from scipy.optimize import linprog

import giee
from benchmarks.unwrapping import Case, interferogram, percent_right
from data.samples import topography
from giee.imaging.phase.network import Network
from numerics import assert_close, dense, noise


def jumps(z, phase):
    """The ℓ1 misfit of the differences, in cycles."""
    G = giee.Gradient(z.shape)
    return np.sum(np.abs(G @ phase - np.angle(np.exp(1j * (G @ np.angle(z)))))) / (2 * np.pi)


def fewest_jumps(z):
    """The least ℓ1 misfit, from the dual linear program: the most that a bounded flow round loops collects."""
    down, across = (sparse.eye(n - 1, n, 1) - sparse.eye(n - 1, n) for n in z.shape)
    G = sparse.vstack([sparse.kron(down, sparse.eye(z.shape[1])), sparse.kron(sparse.eye(z.shape[0]), across)])
    slopes = np.angle(np.exp(1j * (G @ np.angle(z).ravel())))
    return -linprog(-slopes, A_eq=G.T, b_eq=np.zeros(z.size), bounds=(-1, 1)).fun / (2 * np.pi)


def noisy_hills(size, metres_per_cycle):
    phase = 2 * np.pi / metres_per_cycle * topography({}).values[:size, :size] + 0.4 * noise((size, size))
    return phase, np.exp(1j * phase)


def cheapest(slopes, costs, is_linked):
    """The least cost of whole cycles that make the linked slopes a gradient, by linear programming."""
    G = sparse.csr_array(dense(giee.Gradient(slopes.shape[1:])))[is_linked.ravel()]
    jumps = sparse.eye(G.shape[0])
    prices = np.r_[np.zeros(G.shape[1]), costs[is_linked].T.ravel()]
    bounds = [(None, None)] * G.shape[1] + [(0, None)] * (2 * G.shape[0])
    equations = sparse.hstack([G, -jumps, jumps])
    return linprog(prices, A_eq=equations, b_eq=slopes[is_linked] / (2 * np.pi), bounds=bounds).fun


@pytest.mark.parametrize("gaps", [0, 0.1, 0.3, 0.5])
@pytest.mark.parametrize("shape", [(2, 2), (3, 20), (22, 25)])
def test_the_flow_is_as_cheap_as_linear_programming(shape, gaps):
    random = np.random.default_rng(1)
    known = (random.random(shape) >= gaps) | (np.indices(shape)[0] == 0)
    is_linked = np.stack([known & np.roll(known, -1, axis) for axis in (0, 1)])
    is_linked[0, -1] = is_linked[1, :, -1] = False
    slopes = is_linked * np.angle(np.exp(1j * (giee.Gradient(shape) @ random.uniform(0, 7, shape))))
    costs, network = random.uniform(0, 1, (*slopes.shape, 2)), Network(is_linked)
    cycles = network.cheapest_cycles(slopes, costs)
    assert not network.residues(slopes + 2 * np.pi * cycles).any()
    cost = np.sum(np.abs(cycles) * np.where(cycles > 0, costs[..., 0], costs[..., 1]))
    assert cost == pytest.approx(cheapest(slopes, costs, is_linked), rel=1e-3)


@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize(
    ("case", "least"),
    [
        (Case(0.04), 97),
        (Case(0.001, 0.4), 96),
        (Case(0.001, 0.7, 1), 95),
        (Case(0.001, fault=3, is_ruptured=True), 99),
        (Case(0.02, has_patches=True), 99),
        (Case(0.02, is_masked=True), 99),
    ],
)
def test_speckled_topography_is_on_the_right_cycle(case, least, is_weighted):
    given = interferogram(topography({}).values[150:, 200:].astype(float), case, seed=2)
    assert label(~np.isnan(given.z))[1] == 1  # the data do not determine the cycle of a region that is cut off
    phase = giee.unwrap(given.z, robust=True, weight=given.coherence if is_weighted else None)
    assert np.array_equal(np.isnan(phase), np.isnan(given.z))
    assert np.nanmax(np.abs(np.angle(given.z * np.exp(-1j * np.nan_to_num(phase))))) < 1e-3
    assert percent_right(phase, given) > least


def test_a_cut_follows_the_low_weights():
    y, x = np.indices((40, 40)) - 19.5
    z = np.exp(1j * np.angle((x + 8 + 1j * y) / (x - 8 + 1j * y)))
    is_weak = (np.abs(np.hypot(x, y) - 8) < 1.5) & (y > -1)
    phase = giee.unwrap(z, robust=True, weight=np.where(is_weak, 0.01, 1))
    is_cut = np.abs(giee.Gradient(z.shape) @ phase) > np.pi
    assert is_cut.any() and not (is_cut.any(axis=0) & ~binary_dilation(is_weak)).any()


@pytest.mark.parametrize("rate", np.linspace(0.1, 2.5, 9))
def test_steep_fringes_are_continued_across_a_river(rate):
    ramp = rate * np.indices((30, 31))[1]
    z = np.exp(1j * ramp)
    z[:, 14:17] = np.nan
    assert np.nanstd(giee.unwrap(z, robust=True) - ramp) < 1e-6


def test_a_rough_map_with_no_residue_is_exact_and_axes_of_one_sample_do_not_count():
    rough = np.random.default_rng(0).uniform(0, 3.1, (20, 1, 30))
    assert np.ptp(giee.unwrap(np.exp(1j * rough), robust=True) - rough) < 1e-9
    z = noisy_hills(40, 70)[1]
    assert_close(giee.unwrap(z[None], robust=True)[0], giee.unwrap(z, robust=True))


def test_a_cube_is_cut_as_little_as_linear_programming():
    _, z = noisy_hills(40, 70)
    cube = np.stack([z, z])
    assert jumps(cube, giee.unwrap(cube, robust=True)) == pytest.approx(2 * fewest_jumps(z), rel=0.005)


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


def test_real_vesuvius_has_short_cuts(test_files):
    z = giee.read(test_files / "data" / "vesuvio.H").values
    z = (giee.BoxSmoothing(z.shape, 9) @ z)[200:480:4, 120:400:4].astype(complex)  # the steep flank
    plain = giee.unwrap(z)
    assert (
        fewest_jumps(z) <= jumps(z, giee.unwrap(z, robust=True)) < jumps(z, plain + np.angle(z * np.exp(-1j * plain)))
    )
