import numpy as np
import pytest
from numpy.linalg import norm

import giee
from giee import Axis, Grid
from numerics import assert_close

AXES = [Axis(0, 50, "offset", "m"), Axis(1, 0.004, "time", "s")]
OFFSETS = np.sort(np.random.default_rng(0).uniform(-500, 2000, 40))


def events(*rows, offsets=OFFSETS):
    t, g = 1 + 0.004 * np.arange(200), (offsets[:, None] / np.abs(offsets).max()) ** 2
    squares = [(size, (np.pi * 20 * (t - tau - delay * g)) ** 2) for tau, delay, size in rows]
    return sum(size * (1 - 2 * square) * np.exp(-square) for size, square in squares)


PRIMARIES = events((1.2, 0, 1), (1.4, 0.005, -0.7), (1.55, 0, 0.5))
MULTIPLES = events((1.15, 0.15, -1), (1.4, 0.09, 1))
GATHER = Grid(PRIMARIES + MULTIPLES, AXES)


def separate(gather=GATHER, moveouts=(-0.1, 0.25), cut=0.045, **options):
    return giee.demultiple(gather, moveouts, cut, **{"offsets": OFFSETS, **options})


def test_crossing_events_are_parted_far_better_than_by_least_squares():
    parts = separate()
    assert (error := norm(parts.primaries.values - PRIMARIES)) < 0.05 * norm(MULTIPLES)
    assert_close(parts.primaries.values + parts.multiples.values, GATHER.values)
    delays = parts.panel.coordinates(0)
    L = giee.Radon(GATHER[0].mesh, OFFSETS, delays)
    smeared = giee.solve(L, GATHER, 100, eps=1).model
    assert norm(L @ (smeared * (delays > 0.045)[:, None]) - MULTIPLES) > 3 * error
    row, column = np.unravel_index(parts.panel.values[:, :70].argmax(), (delays.size, 70))
    assert (delays[row], parts.panel.coordinates(1)[column]) == pytest.approx((0, 1.2))


def test_a_mute_and_dead_traces_are_not_fitted_and_stay_missing():
    values = GATHER.values.copy()
    values[30:, :80] = values[[4, 17]] = np.nan
    before, live = values.copy(), ~np.isnan(values)
    parts = separate(Grid(values, AXES))
    assert norm((parts.primaries.values - PRIMARIES)[live]) < 0.06 * norm(MULTIPLES[live])
    assert np.array_equal(np.isnan(parts.primaries.values), ~live)
    assert np.array_equal(values, before, equal_nan=True)


def test_events_before_the_onset_are_kept():
    late = events((1.4, 0.09, 1))
    assert norm(separate(onset=1.3).multiples.values - late) < 0.06 * norm(late)


def test_offsets_come_from_the_gather_by_default():
    curved = events((1.3, 0.15, 1), offsets=50.0 * np.arange(40))
    assert norm(separate(Grid(curved, AXES), offsets=None).primaries.values) < 0.05 * norm(curved)


@pytest.mark.parametrize("unit", [1e-20, 1e20])
def test_any_units_in_single_precision(unit):
    gather = Grid(np.float32(unit * GATHER.values), [AXES[0], Axis(1000, 4, "time", "ms")])
    parts = separate(gather, (-100, 250), 45)
    assert all(part.values.dtype == np.float32 for part in parts)
    assert_close(parts.multiples.values / unit, separate().multiples.values, 1e-3)


def test_a_silent_gather_has_no_multiples():
    assert not separate(Grid(0 * PRIMARIES, AXES)).multiples.values.any()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"gather": PRIMARIES}, "must be a Grid"),
        ({"gather": Grid(np.nan * PRIMARIES, AXES)}, "all NaN"),
        ({"cut": 0.3}, "between them"),
        ({"moveouts": (-100, 250)}, "unit of time"),
        ({"offsets": OFFSETS[1:]}, "offsets has shape"),
        ({"sparsity": 1}, "below 1"),
        ({"onset": 1300}, "after the traces end"),
        ({"niter": 0}, "niter must be"),
    ],
)
def test_bad_arguments_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        separate(**options)
