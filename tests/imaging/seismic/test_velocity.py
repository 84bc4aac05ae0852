import numpy as np
import pytest
from scipy.optimize import minimize

import giee
from giee import Hyperbolic, interval_velocity
from giee.imaging.seismic.semblance import pick_velocity, velocity_scan
from giee.imaging.seismic.velocity import rms_velocity
from numerics import assert_close, least_squares, noise, reference

LAYERS = np.repeat([1.5, 2.2, 1.9, 2.8], 15)
K = np.arange(1, 61)
RMS = np.array([np.sqrt(np.mean(LAYERS[:k] ** 2)) for k in K])
NOISY = RMS + 0.004 * noise(60) * (K > 1)
MEAN = np.tri(60) / K[:, None]


def test_interval_velocity_matches_madagascar():
    v = reference("vrms2int")
    interval = interval_velocity(v["vrms"], v["weight"], eps=v["eps"])
    assert interval.dtype == np.float32
    assert_close(interval, v["vint"], 1e-4)


def test_exact_picks_give_back_the_layers_on_their_axis():
    layers = giee.Grid(LAYERS, [giee.Axis(0, 0.05, "time", "s")], "interval velocity", "km/s")
    rms = rms_velocity(layers)
    assert_close(rms.values, RMS)
    interval = interval_velocity(rms, eps=0)
    assert_close(interval.values, LAYERS, 1e-4)
    assert (interval.axes, interval.label, interval.unit) == (layers.axes, layers.label, "km/s")


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("eps", [4.0, 0.25])
def test_stiff_and_flexible_models_are_the_dense_solutions_in_any_units(eps, unit):
    measured = K % 7 != 0
    weight = np.where(measured, 0.2 + np.random.default_rng(0).random(60), 0)
    rows = np.vstack([weight[:, None] * MEAN, eps * np.diff(np.eye(60), axis=0)])
    rest = least_squares(rows[:, 1:], np.append(weight * NOISY**2, np.zeros(59)) - rows[:, 0] * NOISY[0] ** 2)
    gappy = np.where(measured, [unit * NOISY, weight], np.nan)
    assert_close(interval_velocity(*gappy, eps=eps) / unit, np.sqrt([NOISY[0] ** 2, *rest]), 1e-7)


def test_doubling_eps_makes_up_for_halving_the_time_step():
    coarse, fine = (interval_velocity(rms_velocity(np.repeat(LAYERS, n)), eps=n) for n in (4, 8))
    assert_close(fine.reshape(-1, 2).mean(axis=1), coarse, 2e-3)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_the_blocky_model_is_the_minimum_that_scipy_finds(unit):
    rows = np.vstack([MEAN, 0.5 * np.diff(np.eye(60), axis=0)])
    target, R = np.append(NOISY**2, np.zeros(59)) - rows[:, 0] * NOISY[0] ** 2, np.repeat([0.05, 0.005], [60, 59])
    A = rows[:, 1:]

    def root(u):
        return np.hypot(1, (A @ u - target) / R)

    best = minimize(
        lambda u: np.sum(R**2 * root(u)),
        LAYERS[1:] ** 2,
        jac=lambda u: A.T @ ((A @ u - target) / root(u)),
        hess=lambda u: A.T @ (A / root(u)[:, None] ** 3),
        method="trust-exact",
        options={"gtol": 1e-10},
    )
    penalties = {"penalty": Hyperbolic(0.05 * unit**2), "model_penalty": Hyperbolic(0.005 * unit**2)}
    assert_close(interval_velocity(unit * NOISY, eps=0.5, **penalties)[1:] / unit, np.sqrt(best.x), 1e-5)


@pytest.mark.parametrize(("size", "eps", "threshold"), [(600, 5, 0.01), (600, 50, 1e-4), (6000, 5, 0.001)])
def test_a_long_blocky_model_converges_to_where_the_soft_clipped_pulls_balance(size, eps, threshold):
    k = np.arange(1, size + 1)
    rms = rms_velocity(np.repeat(LAYERS, size // 60)) + 0.01 * noise(size) * (k > 1)
    u = interval_velocity(rms, eps=eps, model_penalty=Hyperbolic(threshold)) ** 2
    pull, jumps = (rms**2 - np.cumsum(u) / k) / k, eps * np.diff(u)
    assert_close(pull[::-1].cumsum().cumsum()[::-1][1:], eps * jumps / np.hypot(1, jumps / threshold), 1e-4)


def test_a_percentile_makes_the_same_blocks_in_any_units_and_leaves_a_constant_alone():
    penalties = {"penalty": Hyperbolic(), "model_penalty": Hyperbolic(percentile=10)}
    blocky = interval_velocity(NOISY, **penalties)
    assert_close(interval_velocity(1e3 * NOISY, **penalties) / 1e3, blocky, 1e-6)
    assert np.abs(blocky - LAYERS).mean() < np.abs(interval_velocity(NOISY) - LAYERS).mean()
    assert_close(interval_velocity(np.full(9, 2.0), **penalties), np.full(9, 2.0))


def test_blocks_that_do_not_settle_are_a_warning(monkeypatch):
    monkeypatch.setattr("giee.solvers.direct.newton.MOST_STEPS", 1)
    with pytest.warns(RuntimeWarning, match="short of convergence"):
        interval_velocity(NOISY, model_penalty=Hyperbolic(0.005))


def test_hyperbolic_penalties_find_the_layers_in_spite_of_wild_picks():
    wild = NOISY + 0.3 * np.isin(K, (20, 37, 52))
    blocky = interval_velocity(wild, eps=0.5, penalty=Hyperbolic(0.02), model_penalty=Hyperbolic(0.005))
    smooth = [interval_velocity(wild, eps=eps) for eps in (0.25, 0.5, 1, 2, 4)]
    assert np.abs(blocky - LAYERS).mean() < 0.5 * np.abs(smooth - LAYERS).mean(axis=1).min()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rms": [2.0, 0.0]}, "positive"),
        ({"rms": [2.0, 2j]}, "positive"),
        ({"rms": [[2.0, 2.0]]}, "one axis"),
        ({"rms": [np.nan, 2.0]}, "first RMS velocity is NaN"),
        ({"rms": [2.0, 1.0], "eps": 0}, "imaginary"),
        ({"rms": giee.Grid([2.0, 3.0], [giee.Axis(1.0, 0.004)])}, "start at the surface"),
        ({"weight": [1.0]}, "weight has shape"),
        ({"weight": [1.0, np.nan]}, "weight must be finite"),
        ({"weight": [1.0, -1.0]}, "not negative"),
        ({"rms": [2.0, np.nan]}, "nothing to fit"),
        ({"weight": [0.0, 0.0]}, "nothing to fit"),
        ({"eps": -1}, "eps"),
        ({"eps": 0, "model_penalty": Hyperbolic()}, "eps greater than zero"),
        ({"model_penalty": 0.1}, "such as Hyperbolic"),
    ],
)
def test_bad_picks_are_refused_with_the_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        interval_velocity(**{"rms": [2.0, 3.0]} | options)


def gather(values, length=1.0):
    return giee.Grid(values, [giee.Axis(0, 0.1 * length), giee.Axis(0, 0.004)])


@pytest.mark.parametrize(("length", "amplitude"), [(1, 1), (1000, 1e-200)])
def test_semblance_peaks_at_the_velocity_of_each_hyperbola(length, amplitude):
    t, x, events = 0.004 * np.arange(500), 0.1 * np.arange(12)[:, None], {200: 1.6, 350: 2.3}
    traces = sum(np.exp(-(((t - np.hypot(t[k], x / v)) / 0.012) ** 2)) for k, v in events.items())
    scan = velocity_scan(gather(amplitude * traces, length), giee.Mesh(16, [giee.Axis(1.2 * length, 0.1 * length)]))
    for k, v in events.items():
        assert scan.coordinates(0)[scan.values[:, k].argmax()] == pytest.approx(v * length)
        assert scan.values[:, k].max() > 0.97


def test_the_semblance_of_noise_is_one_over_the_fold_and_dead_traces_do_not_count():
    velocities = giee.Mesh(3, [giee.Axis(2.0, 0.5)])
    scan = velocity_scan(gather(noise((12, 2000))), velocities)
    assert scan.values[:, 200:1900].mean() == pytest.approx(1 / 12, rel=0.1)
    half_dead = velocity_scan(gather(noise((16, 2000)) * (np.arange(16) % 2)[:, None]), velocities)
    assert half_dead.values[:, 200:1900].mean() == pytest.approx(1 / 8, rel=0.1)


def test_the_scan_is_nan_where_fewer_than_two_traces_survive_the_mute():
    scan = velocity_scan(gather(noise((12, 500))), giee.Mesh(1, [giee.Axis(1.0)]), stretch=1.25)
    second_trace = np.hypot(tau := scan.coordinates(1), 0.1)
    assert np.array_equal(np.isnan(scan.values[0]), (second_trace > 1.25 * tau) | (second_trace > tau[-1]))


def peaks(*centres):
    v = 1 + 0.02 * np.arange(100)[:, None]
    values = sum(height * np.exp(-(((v - centre) / 0.05) ** 2)) for height, centre in centres)
    return giee.Grid(values, [giee.Axis(1, 0.02), giee.Axis()])


def test_picks_fall_between_the_scanned_velocities_and_pass_over_a_stronger_multiple():
    primary = np.linspace(2, 2.2, 13)
    rms, quality = pick_velocity(peaks((0.5, primary), (0.9, 1.5)), np.full(13, 2.1), 0.3)
    assert rms.values == pytest.approx(primary, abs=0.002)
    assert quality.values == pytest.approx(0.5, abs=0.02)


def test_a_silent_or_partly_muted_corridor_gives_the_guide_and_no_weight():
    scan = peaks((np.array([0, 0.5, 0.5]), 2.2))
    muted = scan.with_values(np.where(scan.coordinates(0)[:, None] < [0, 2.1, 1.5], np.nan, scan.values))
    rms, quality = pick_velocity(muted, [2.1] * 3, 0.3)
    assert rms.values == pytest.approx([2.1, 2.1, 2.2], abs=0.002)
    assert quality.values == pytest.approx([0, 0, 0.5], abs=0.02)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scan": np.ones((3, 1))}, "must be a Grid"),
        ({"guide": [2.0, 2.0]}, "guide has shape"),
        ({"guide": [2000.0]}, "strays"),
        ({"width": 0}, "width"),
    ],
)
def test_bad_picking_is_refused_with_the_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        pick_velocity(**{"scan": peaks((0.5, 2.0)), "guide": [2.0], "width": 0.3} | options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"gather": np.ones((3, 9))}, "must be a Grid"),
        ({"gather": gather(np.full((3, 9), np.nan))}, "must be finite"),
        ({"gather": gather(np.full((3, 9), 1j))}, "must be real"),
        ({"velocities": giee.Mesh(3)}, "positive"),
        ({"stretch": 1}, "stretch"),
        ({"radius": 0}, "radius"),
    ],
)
def test_bad_scans_are_refused_with_the_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        velocity_scan(**{"gather": gather(np.ones((3, 9))), "velocities": giee.Mesh(2, [giee.Axis(1.0)])} | options)
