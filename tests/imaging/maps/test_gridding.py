from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import griddata

import giee
from benchmarks import gridding as benchmark
from data import galilee
from giee.imaging.maps.plate import Plate
from numerics import assert_close, noise
from programs import run_program

CASES = Path(__file__).parents[2] / "io" / "cases"
SQUARE = (0, 1, 0, 1)
NODES = np.meshgrid(np.linspace(0, 1, 61), np.linspace(0, 1, 50))
SCATTER = np.random.default_rng(0).random((2, 2500))


def hill(x, y):
    return 30 * np.exp(-((x - 0.5) ** 2 + (y - 0.4) ** 2) / 0.08) + 3 * np.sin(9 * x) * np.cos(7 * y)


def tracks(lines, length):
    along, across = np.meshgrid(np.linspace(0, 1, length), np.linspace(0.01, 0.99, lines))
    along[1::2] = along[1::2, ::-1]
    return np.append(along, across), np.append(across, along)


def rms(x):
    return np.sqrt(np.nanmean(x**2))


def miss_over_scipys(x, y, z, run, **options):
    """The error at every tenth run of points, withheld, when 2% of the rest are spiked."""
    random, held = np.random.default_rng(1), np.arange(z.size) // run % 10 == 4
    spikes = (random.random(z.size) < 0.02) * random.choice([-1, 1], z.size) * random.uniform(5, 20, z.size)
    given, wanted = np.column_stack([x, y])[~held], np.column_stack([x, y])[held]
    ours = giee.grid(*given.T, (z + spikes)[~held], **options)
    theirs = griddata(given, (z + spikes)[~held], wanted) - z[held]
    return rms((giee.Interpolation(ours.mesh, wanted) @ ours - z[held])[np.isfinite(theirs)]) / rms(theirs)


@pytest.mark.parametrize(("x", "y"), [SCATTER, SCATTER[:, :500], tracks(12, 300)], ids=["dense", "sparse", "tracks"])
def test_spiked_surveys_are_gridded_far_better_than_by_scipy(x, y):
    assert miss_over_scipys(x, y, hill(x, y) + 0.1 * noise(x.size), run=20) < 0.4


def test_so_is_the_real_galilee(test_files):
    survey = galilee.load({"galilee.H": test_files / "data" / "galilee.H"})
    assert miss_over_scipys(*survey["xy"].T, survey["depth"], run=200, shape=(440, 300), region=galilee.REGION) < 0.6


@pytest.mark.parametrize(("length", "unit", "datum"), [(1, 1, 0), (1e6, 1e-20, 0), (1e-4, 1e15, 1e18)])
def test_a_wild_value_does_not_show_in_any_units(length, unit, datum):
    z = hill(*SCATTER)
    z[::50] = -9999
    found = giee.grid(*(length * (5 + SCATTER)), datum + unit * z, (50, 61), length * (5 + np.array(SQUARE)))
    assert rms((found.values - datum) / unit - hill(*NODES)) < 0.1
    assert found.coordinates(1)[[0, -1]] == pytest.approx([5 * length, 6 * length])


def test_least_squares_is_linear_and_so_shows_the_spike():
    z, spike = hill(*SCATTER), 100.0 * (np.arange(2500) == 7)
    plain, alone, both = (giee.grid(*SCATTER, v, (50, 61), SQUARE, robust=False).values for v in (z, spike, z + spike))
    assert alone.max() > 20
    assert_close(both, plain + alone, 1e-3)


def test_a_small_hill_on_a_plain_is_not_taken_for_a_spike():
    found = giee.grid(*SCATTER, np.maximum(0, 1 - 50 * np.sum((SCATTER - 0.5) ** 2, axis=0)) ** 2, (51, 51), SQUARE)
    assert found.values.max() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("name", ["hill_nan.csv", "hill_shaved.csv"])
def test_exact_soundings_of_a_hill_give_its_height(name):
    assert giee.grid(*giee.read(CASES / name).values.T).values.max() == pytest.approx(10, abs=1)


def peak(count, seed):
    """Points on a square of side 2, and a peak of 10 at one of them, with seven above half its height."""
    x, y = np.random.default_rng(seed).uniform(0, 2, (2, count))
    top = np.argmin(np.hypot(x - 1, y - 1))
    squares = (x - x[top]) ** 2 + (y - y[top]) ** 2
    return x, y, 10 * 0.5 ** (squares / np.sort(squares)[6:8].mean())


@pytest.mark.parametrize(
    ("count", "seeds"), [(30, 20), (200, 20), (5000, 3), pytest.param(1_000_000, 1, marks=pytest.mark.long)]
)
def test_a_peak_of_seven_points_is_kept_and_lone_spikes_are_not(count, seeds):
    for seed in range(seeds):
        x, y, z = peak(count, seed)
        z += 0.02 * np.random.default_rng(seed).standard_normal(count)
        low = np.flatnonzero(z < max(np.median(z), 0.1))
        spiked = z.copy()
        spiked[low[::50]] = np.resize([-9999, 100, -10], len(low[::50]))
        found, kept = giee.grid(x, y, spiked), spiked == z
        assert 8.5 < found.values.max() < 13
        without = giee.grid(x[kept], y[kept], z[kept], found.shape, benchmark.region_of(found.mesh))
        assert np.abs(found.values - without.values).max() < 1.5


@pytest.mark.parametrize("marker", [-9999, 1e20])
def test_a_tenth_of_the_points_may_be_wild(marker):
    z = np.where(np.arange(2500) % 12, hill(*SCATTER), marker)
    assert np.median(np.abs(giee.grid(*SCATTER, z, (50, 61), SQUARE).values - hill(*NODES))) < 0.03


def test_a_patch_of_huge_markers_is_left_out_with_a_warning():
    is_blank = SCATTER[0] < 0.4
    with pytest.warns(UserWarning, match=f"{is_blank.sum()} values such as 1.70141e.38 are taken to be missing"):
        found = giee.grid(*SCATTER, np.where(is_blank, 1.70141e38, hill(*SCATTER)))
    assert np.array_equal(found, giee.grid(*SCATTER, np.where(is_blank, np.nan, hill(*SCATTER))))


def test_a_lost_fix_gets_a_warning():
    with pytest.warns(UserWarning, match=r"distant points stretch the map.*region \(500"):
        giee.grid(*np.append(500 + SCATTER, [[0], [0]], axis=1), noise(2501))


@pytest.mark.parametrize("robust", [True, False])
def test_the_least_smoothing_invents_no_relief(robust):
    x, y = np.meshgrid(np.linspace(0, 1, 800), np.linspace(0.01, 0.99, 35))
    y = y + 0.002 * np.sin(23 * x + 1e3 * y)
    z = np.abs(np.sin(150 * x + 40 * y)) + np.sin(70 * y)
    assert np.ptp(giee.grid(x, y, z, robust=robust, smoothing=1e-3).values) < 1.25 * np.ptp(z)


def test_a_plane_is_exact_out_to_the_corners():
    found = giee.grid(*SCATTER[:, :40], 20 + 5 * SCATTER[0, :40] - 9 * SCATTER[1, :40], (50, 61), SQUARE)
    assert_close(found.values, 20 + 5 * NODES[0] - 9 * NODES[1], 1e-3)


@pytest.mark.parametrize("seed", range(40))
def test_awkward_surveys_give_finite_maps_near_the_range_of_the_data(seed):
    random = np.random.default_rng(seed)
    count = random.choice([2, 3, 5, 12, 40, 300])
    x, y = random.random((2, count))
    layouts = [(x, y), (x, x), (x.round(1), y.round(1)), (x**8, y**8), (0.5 + 1e-9 * x, 0.5 + 1e-9 * y)]
    x, y = np.repeat(layouts[seed % 5], random.choice([1, 3]), axis=1)
    z = [hill(x, y), 1.0 * (x > 0.5), noise(x.size), random.standard_cauchy(x.size)][seed % 4]
    shape = [None, (2, 2), (2, 40), (90, 70)][random.integers(4)]
    assert np.abs(giee.grid(x, y, z, shape, SQUARE).values - z.mean()).max() <= 10 * np.ptp(z) + 1e-9
    for options in {"robust": False}, {"drift": True}, {"smoothing": 0.2}, {"smoothing": 30}:
        assert np.isfinite(giee.grid(x, y, z, shape, SQUARE, **options).values).all(), options


def test_a_scarp_is_carried_between_the_lines_that_cross_it():
    def scarps(x, y):
        return np.tanh(5 * np.sin(9 * (x + 0.8 * y)))

    x, y = np.meshgrid(np.linspace(0, 1, 200), np.linspace(0, 1, 16))
    suited, uniform = (giee.grid(x, y, scarps(x, y), (50, 61), SQUARE, robust).values for robust in (True, False))
    assert rms(suited - scarps(*NODES)) < 0.7 * rms(uniform - scarps(*NODES))


def test_the_plates_energy_is_its_formula_and_is_never_negative():
    y, x = np.indices((9, 8))
    H, K, sides = np.array([[2.0, -1], [-1, 3]]), np.array([[2.0, 1], [1, 1]]), np.array([2, 0.5])
    ground = np.stack([y - 4, x - 4], axis=-1) * sides
    m, only_middle = np.einsum("...i,ij,...j", ground, H / 2, ground).ravel(), 1.0 * ((y == 4) & (x == 4))
    Plate((9, 8), sides, only_middle, np.inf, K[0, 0], K[1, 1], K[0, 1]).bands().multiply(m, force := np.empty(72))
    assert m @ force == pytest.approx(np.trace(K @ H @ K @ H))

    a, b, bending = np.exp(noise((3, 9, 8)))
    matrix, dense = Plate((9, 8), sides, bending, 1.5, a, (1 + b**2) / a, b).bands(), np.empty((72, 72))
    for impulse, response in zip(np.eye(72), dense, strict=True):
        matrix.multiply(impulse, response)
    assert np.linalg.eigvalsh(dense)[0] > -1e-9 and np.abs(dense.sum(axis=0)).max() < 1e-6


def test_kriging_agrees_with_its_dense_equations():
    places, values, noises = np.random.default_rng(2).uniform(0, 1, (3, 6))
    apart, found = np.abs(places[:, None] - places), np.empty((1, 1))
    giee.kernels.surface.krige(9 * apart[..., None], np.arange(11) / 9, noises[None, :5, None], values[:5, None], found)
    bordered = np.pad(np.diag(noises[:5]) - apart[:5, :5], (0, 1), constant_values=1)
    bordered[5, 5] = 0
    assert found[0, 0] == pytest.approx(np.linalg.solve(bordered, [*-apart[5, :5], 1])[:5] @ values[:5])


@pytest.mark.long
@pytest.mark.parametrize("name", benchmark.SURVEYS)
def test_real_surveys_are_mapped_better_than_by_gmt(name, test_files):
    run_program("gmt", "--version")
    survey = benchmark.SURVEYS[name]()
    ours, theirs = (benchmark.errors(one, survey, True, 3)[0] for one in (benchmark.giee_map, benchmark.gmt_map))
    assert max(benchmark.error_ratios(ours, theirs)) < 1.05


def test_nodes_far_from_every_point_are_nan_and_the_rest_unchanged():
    x, y = SCATTER[:, :60]
    whole, near = (giee.grid(x, y, hill(x, y), (50, 61), SQUARE, max_distance=d).values for d in (None, 0.07))
    is_far = np.hypot(NODES[0][..., None] - x, NODES[1][..., None] - y).min(axis=-1) > 0.07
    assert np.array_equal(near, np.where(is_far, np.nan, whole), equal_nan=True) and 0.2 < is_far.mean() < 0.8


def test_a_geographic_distance_is_an_arc_of_a_great_circle():
    found = giee.grid([179.0], [60.0], [5.0], (41, 81), (170, -170, 55, 65), max_distance=2.9, geographic=True)
    east, north = np.radians(found.coordinates(1) - 179), np.radians(found.coordinates(0))[:, None]
    cosines = np.sin(north) * np.sin(np.pi / 3) + np.cos(north) * np.cos(np.pi / 3) * np.cos(east)
    assert np.array_equal(np.isnan(found.values), cosines < np.cos(np.radians(2.9)))


@pytest.mark.parametrize(("west", "least"), [(179, -180), (179, 0), (-1, 0), (-1, -180), (-120, -180), (240, 0)])
def test_a_survey_maps_the_same_wherever_it_is_and_on_square_cells_of_ground(west, least):
    x, y = SCATTER[:, :900]
    found = giee.grid((west + 2 * x - least) % 360 + least, 59.5 + y, hill(x, y), geographic=True)
    assert found.shape == (31, 31) and found.axes[1].origin == pytest.approx(west, abs=0.01)
    assert_close(found.values, giee.grid(x, y, hill(x, y)).values, 0.01)


def test_drift_removes_the_tracks():
    x, y = tracks(25, 120)
    z = hill(x, y) + np.repeat(noise(50), 120) + 0.03 * noise(x.size)
    without, with_drift = (giee.grid(x, y, z, (50, 61), SQUARE, drift=d).values - hill(*NODES) for d in (False, True))
    assert with_drift.std() < without.std() / 3


def test_missing_and_outside_points_are_left_out_and_precision_is_kept():
    z = hill(*SCATTER).astype(np.float32)
    x, y = np.append(SCATTER, [[np.nan, 0.5, 1.5], [0.5, 0.5, 0.5]], axis=1)
    found = giee.grid(x, y, np.append(z, np.float32([1, np.nan, 99])), (50, 61), SQUARE).values
    assert found.dtype == np.float32
    assert np.array_equal(found, giee.grid(*SCATTER, z, (50, 61), SQUARE).values)


def test_the_default_mesh_spans_the_points_with_square_cells():
    found = giee.grid(4 * SCATTER[0], SCATTER[1], np.full(2500, 7.0))
    assert found.shape == (26, 101) and (found.values == 7).all()
    assert found.coordinates(0)[[0, -1]] == pytest.approx([SCATTER[1].min(), SCATTER[1].max()])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([0, 1], [0, 1], [1, 2, 3]), "one shape"),
        (([0, 1], [0, 1], [np.nan] * 2), "every point is missing"),
        (([], [], []), "nothing to grid"),
        (([0, 1], [0, 1], [1, np.inf]), "infinite"),
        (([0, 1], [2, 2], [1, 2]), "no region"),
        (([0, 1], [0, 1], [1, 2], (1, 5)), "at least two nodes"),
        (([0, 1], [0, 1], [1, 2], (5, 5), (2, 3, 2, 3)), "none of the 2 points"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        giee.grid(*arguments)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"geographic": True}, "y latitude, in degrees, but x is 0 to 1 and y is 95 to 96"),
        ({"max_distance": 0}, "max_distance"),
        ({"max_distance": 0.1, "region": (-1, 2, 94, 97)}, "no node is within"),
    ],
)
def test_bad_options_are_refused_with_their_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        giee.grid([0, 1], [95, 96], [1, 2], (2, 2), **options)
