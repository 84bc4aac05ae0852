"""The iterated dips, and the flattening that rests on them, against layers whose dips are known."""

import numpy as np
import pytest

from benchmarks.layers import ricker_layers, true_dips
from giee import flatten, local_dips
from numerics import noise

SHAPE, RADIUS = (48, 160), (5, 10)
X, T = np.indices(SHAPE)
INSIDE = slice(5, -5), slice(12, -12)


def rms(values):
    return np.sqrt(np.mean(values**2))


def fold(x, t):
    return t - (10 + t / 10) * np.sin(x / 10)


@pytest.mark.parametrize("dip", [0, 0.3, -1.5, 3, -4, 6.5])
@pytest.mark.parametrize("frequency", [0.03, 0.08, 0.15])
def test_plane_layers_give_their_dip_up_to_the_edges_even_if_aliased(dip, frequency):
    found, coherence = local_dips(ricker_layers(T - dip * X, frequency), RADIUS)
    assert rms(found - dip) < 0.03 and coherence[INSIDE].min() > 0.95


@pytest.mark.parametrize(("level", "most"), [(0, 0.03), (0.3, 0.09), (1, 0.25)])
def test_a_fold_in_noise(level, most):
    found, _ = local_dips(ricker_layers(fold(X, T), 0.08) + level * noise(SHAPE), RADIUS)
    assert rms((found - true_dips(fold, SHAPE, 0))[INSIDE]) < most


@pytest.mark.parametrize("axis", [0, 1])
def test_a_cube_along_either_axis(axis):
    def age(y, x, t):
        return t - 2.5 * y + 0.05 * x**2

    shape = (14, 16, 90)
    found, _ = local_dips(ricker_layers(age(*np.indices(shape)), 0.08).astype(np.float32), (3, 3, 10), axis)
    assert found.dtype == np.float32 and rms(found - true_dips(age, shape, axis)) < 0.03


def test_one_steep_wave_is_right_and_one_that_could_dip_either_way_is_incoherent():
    found, coherence = local_dips(np.sin(0.93 * (T - 3 * X)), RADIUS)
    assert np.abs(found - 3).max() < 0.03 and np.median(coherence) > 0.7
    assert np.median(local_dips(np.sin(1.04 * (T - 3 * X)), RADIUS)[1]) < 0.2


def test_coherence_is_low_in_noise_in_crossing_dips_and_beyond_the_scan():
    crossing = ricker_layers(T - 2 * X, 0.08) + ricker_layers(T + X, 0.08, seed=1)
    assert np.median(local_dips(noise(SHAPE), RADIUS)[1]) < 0.05
    assert np.median(local_dips(crossing, RADIUS)[1]) < 0.6
    assert np.median(local_dips(ricker_layers(T - 14 * X, 0.12), RADIUS)[1]) < 0.4


def test_dead_zones_are_zero_and_do_not_harm_the_rest():
    data = ricker_layers(T - 2.5 * X, 0.08)
    data[:, :50], data[20], data[30] = 0, 0, np.nan
    data[noise(SHAPE) > 2] = np.nan
    found, coherence = local_dips(data, RADIUS)
    assert not found[:, :38].any() and not coherence[:, :38].any()
    assert rms(found[:, 75:] - 2.5) < 0.03


def test_neither_gain_nor_offset_matters():
    data = ricker_layers(T - 2.5 * X, 0.08)
    for changed in data + 1e4, data * 1e-3 ** (T / 160), data * (1 + 0.2 * noise((48, 1))):
        assert rms(local_dips(changed, RADIUS)[0][INSIDE] - 2.5) < 0.03


@pytest.mark.parametrize(("radius", "level", "most"), [(None, 0, 0.02), ((1, 12), 0, 0.05), ((1, 12), 0.3, 0.25)])
def test_flattening_follows_steep_layers(radius, level, most):
    x, t = np.indices((60, 200))
    delay = 18 * np.sin(x / 5)
    delay -= delay.mean()
    shifts = flatten(ricker_layers(t - delay, 0.12) + level * noise(x.shape), radius)[1]
    assert rms((shifts - delay)[:, 40:-40]) < most


def awkward(kind, random):
    dtype = random.choice([np.float32, np.float64])
    shape = (*random.integers(2, 7, random.integers(1, 3)), random.choice([2, 3, 5, 9, 40, 70]))
    values, place, limits = random.uniform(-1, 1, shape), np.indices(shape), np.finfo(dtype)
    return {
        "small": values,
        "smooth": np.exp(-((place[-1] - 0.3 * place[0]) ** 2) / 50),
        "exact": place[-1] - 2.0 * place[0],
        "constant": np.full(shape, values.flat[0]),
        "constant traces": place[0] + 1e-30 * values,
        "sparse": values * (random.random(shape) < 0.05),
        "duplicated": np.broadcast_to(values[0], shape),
        "huge": np.sign(values) * limits.max,
        "tiny": values * limits.smallest_subnormal * 9,
        "wide": values * float(limits.max) ** random.uniform(-1, 1, shape),
    }[kind].astype(dtype)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "kind", ["small", "smooth", "exact", "constant", "constant traces", "sparse", "duplicated", "huge", "tiny", "wide"]
)
def test_finite_input_gives_finite_output(kind):
    for seed in range(12):
        random = np.random.default_rng(seed)
        data = awkward(kind, random)
        before, radius = data.copy(), tuple(random.choice([1, 2, 5, 30], data.ndim))
        for niter in 1, 2, 5:
            dip, coherence = local_dips(data, radius, random.integers(data.ndim - 1), niter)
            assert dip.dtype == coherence.dtype == data.dtype
            assert np.isfinite(dip).all() and ((coherence >= 0) & (coherence <= 1)).all(), seed
        for window in None, radius:
            flat, shifts = flatten(data, window)
            source = np.arange(data.shape[-1]) + shifts
            is_beyond = (source < -0.5) | (source > data.shape[-1] - 0.5)
            assert np.isfinite(shifts).all() and np.array_equal(~np.isfinite(flat), is_beyond), seed
            if kind in ("constant", "duplicated") and data.ndim == 2:
                assert np.abs(shifts).max() < 1e-3, seed
        assert np.array_equal(data, before)
