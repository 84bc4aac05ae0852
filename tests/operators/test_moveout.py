"""Moveout in a velocity that varies with time, with linear interpolation and a stretch mute."""

import numpy as np
import pytest

from giee import Axis, Mesh, MoveoutSpray, NormalMoveout
from numerics import assert_close, noise

TIME = Mesh(200, [Axis(0.1, 0.004)])
TAU, OFFSETS = TIME.coordinates(0), np.array([0, -200, 450, 900.0])
VELOCITY = 1500 + 800 * TAU
ARRIVALS = np.hypot(TAU, OFFSETS[:, None] / VELOCITY)


@pytest.mark.parametrize("stretch", [None, 1.3])
def test_linear_moveout_reads_each_trace_at_its_arrival_times(stretch):
    d = noise((4, 200))
    expected = np.array([np.interp(t, TAU, trace, right=0) for t, trace in zip(ARRIVALS, d, strict=True)])
    expected[(stretch or np.inf) < ARRIVALS / TAU] = 0
    options = {"interpolation": "linear", "stretch": stretch}
    assert_close(NormalMoveout(TIME, OFFSETS, VELOCITY, **options) @ d, expected)
    assert_close(MoveoutSpray(TIME, OFFSETS, VELOCITY, **options).H @ d, expected.sum(axis=0))


@pytest.mark.parametrize(
    "velocity", [lambda tau: 1500 + 800 * tau, lambda tau: np.interp(tau, [0.3, 0.5], [1500, 3000])]
)
def test_nearest_moveout_takes_the_latest_time_that_arrives(velocity):
    found = MoveoutSpray(TIME, OFFSETS, velocity(TAU)) @ TAU
    fine = np.linspace(TAU[0], TAU[-1], 20_000)
    for trace, offset in zip(found, OFFSETS, strict=True):
        arrivals = np.hypot(fine, offset / velocity(fine))
        reached = arrivals.min() + 1e-4 < TAU
        latest = [fine[arrivals <= t].max() for t in TAU[reached]]
        assert np.abs(trace[reached] - latest).max() < 0.52 * 0.004
        assert not trace[arrivals.min() - 0.004 > TAU].any()


def test_the_nearest_mute_is_where_the_stretch_is_too_great():
    kept = MoveoutSpray(TIME, [301], 1000, stretch=1.25) @ np.ones(200)
    assert np.array_equal(kept[0], TAU > 0.301 / 0.6)  # where τ = 0.8 t


@pytest.mark.parametrize("interpolation", ["nearest", "linear"])
@pytest.mark.parametrize("axis", [Axis(0, 0.004), Axis(0.2, 0.004), Axis(-0.1, 0.004), Axis(0.9, -0.004)])
def test_an_array_of_one_velocity_is_that_velocity(interpolation, axis):
    time, d = Mesh(200, [axis]), noise((4, 200))
    one, many = (NormalMoveout(time, OFFSETS, v, interpolation=interpolation) for v in (1500, np.full(200, 1500)))
    assert np.array_equal(one @ d, many @ d)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"velocity": VELOCITY[1:]}, "one for each of 200 times"),
        ({"velocity": VELOCITY - 1600}, "greater than 0"),
        ({"velocity": VELOCITY * np.nan}, "velocity must be finite"),
        ({"velocity": 1500, "interpolation": "cubic"}, "'nearest' or 'linear'"),
        ({"velocity": 1500, "stretch": 0.5}, "stretch must be greater than 1"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        NormalMoveout(TIME, OFFSETS, **options)
