import numpy as np
import pytest
from scipy.interpolate import griddata

import giee
from data import galilee
from numerics import assert_close, noise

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
