"""Filling missing traces."""

import os
from pathlib import Path

import numpy as np
import pytest

import giee
from giee import kernels
from numerics import assert_close, noise

X, T = np.ogrid[:41, :200]
STEEP = giee.ricker(0.12, times=T - 30 - 3.2 * X)
CROSSING = STEEP + giee.ricker(0.1, times=T - 150 + 1.5 * X - 0.01 * X**2)


def without(data, missing):
    gapped = np.array(data)
    gapped[missing] = np.nan
    return gapped


def snr(truth, missing):
    error = giee.interpolate_traces(without(truth, missing)) - truth
    return 20 * np.log10(np.linalg.norm(truth[missing]) / np.linalg.norm(error))


def test_the_kernel_inverts_as_numpy_does():
    places, data = np.array([0, 1, 3, 4, 8]), noise((35, 5), complex)
    lags = places[:, None] - places
    covariances = 0.8 ** np.arange(9) * np.exp(1j * noise((35, 1)) * np.arange(9))
    inverses = np.linalg.inv(np.where(lags >= 0, covariances[:, abs(lags)], covariances[:, abs(lags)].conj()))
    solutions, sums = np.empty_like(data), np.empty((2, 35, 9), complex)
    kernels.kriging.invert(covariances, abs(lags), data, solutions, sums)
    z = (inverses @ data[..., None])[..., 0]
    assert_close(solutions, z)
    assert_close(sums, np.tensordot([inverses, z[..., None] * z[:, None].conj()], lags[..., None] == np.arange(9)))


@pytest.mark.parametrize("missing", [np.s_[17:23], noise(41) > 0, [0, 1, 39, 40]], ids=["gap", "random", "edges"])
def test_crossing_events_are_restored(missing):
    assert snr(CROSSING, missing) > 20


@pytest.mark.parametrize("step", [2, 3])
def test_an_event_is_told_from_its_aliases(step):
    missing = np.arange(40) % step > 0
    assert snr(STEEP[:40], missing) > 20
    assert snr(CROSSING[:40], missing) > 8  # at one frequency, near their peak, each event is the other's alias


@pytest.mark.long
@pytest.mark.parametrize("missing", [np.s_[1::2], np.s_[:, 5:8], np.s_[0], noise((13, 13)) > 0, noise((13, 13)) > 2])
def test_a_cube_is_restored_even_in_whole_lines(missing):
    y, x, t = np.ogrid[:13, :13, :90]
    assert (
        snr(giee.ricker(0.1, times=t - 25 - 2.2 * x + 0.7 * y) + giee.ricker(0.1, times=t - 50 + x - 2 * y), missing)
        > 15
    )


def test_level_layers_cross_a_gap_of_any_width():
    assert snr(np.tile(noise(40), (120, 1)), np.s_[10:110]) > 20


def test_traces_keep_their_type_headers_and_known_samples():
    axes = giee.Axis(100, 25, "offset", "m"), giee.Axis(0, 0.004, "time", "s")
    gather = giee.Traces(without(CROSSING.astype(np.float32), 5), axes, "pressure", headers={"cdp": np.arange(41)})
    filled = giee.interpolate_traces(gather)
    assert (type(filled), filled.axes, filled.label, filled.values.dtype) == (giee.Traces, axes, "pressure", np.float32)
    assert filled.headers["cdp"].tolist() == list(range(41))
    assert np.array_equal(without(filled, 5), gather.values, equal_nan=True)
    assert_close(filled.values, CROSSING, 0.05)


KINDS = {
    "noise": lambda shape, random: random.standard_normal(shape),
    "smooth": lambda shape, random: np.cos(np.indices(shape).sum(axis=0) / 9),
    "exact": lambda shape, random: np.indices(shape).sum(axis=0) / 50,
    "constant": lambda shape, random: np.full(shape, 0.7),
    "zero": lambda shape, random: np.zeros(shape),
    "sparse": lambda shape, random: 1.0 * (random.random(shape) < 0.02),
    "duplicated": lambda shape, random: np.broadcast_to(random.standard_normal(shape[-1]), shape),
    "uneven": lambda shape, random: 10.0 ** random.uniform(-200, 0, shape),
}


@pytest.mark.parametrize("kind", KINDS)
def test_any_finite_input_gives_a_finite_and_bounded_answer(kind):
    for seed in range(int(os.environ.get("PROPERTY_TRIALS", "10"))):
        random = np.random.default_rng(seed)
        across = [(3,), (random.integers(3, 20),), (1, 5), (random.integers(2, 5), 3)][seed % 4]
        data = KINDS[kind]((*across, random.choice([1, 2, 7, 70])), random)
        dtype = random.choice([np.float32, np.float64])
        size = [1, np.finfo(dtype).max, 1000 * np.finfo(dtype).smallest_subnormal][seed % 3]
        data = (data / (np.abs(data).max() or 1) * size).astype(dtype)
        missing = random.permutation(np.prod(across)).reshape(across) >= random.integers(2, np.prod(across))
        filled = giee.interpolate_traces(without(data, missing))
        assert (filled.dtype, np.isfinite(filled).all()) == (dtype, True)
        assert np.array_equal(filled[~missing], data[~missing])
        assert np.abs(filled / size).max() < 3
        if kind in ("constant", "zero", "duplicated"):
            assert_close(filled / size, data / size, 0.02)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (without(CROSSING, (3, 7)), r"only partly NaN, first at \(3,\)"),
        (without(CROSSING, np.s_[1:]), "at least two traces"),
        (CROSSING[0], "gather, section or cube"),
        (CROSSING + 0j, "real traces"),
        (CROSSING + np.inf, "must be finite"),
    ],
)
def test_bad_input_is_refused(data, message):
    with pytest.raises(ValueError, match=message):
        giee.interpolate_traces(data)


@pytest.mark.parametrize("box", [None, (3, 5)])
def test_fill_points_here_when_a_pef_cannot_be_learnt(box):
    with pytest.raises(ValueError, match="use interpolate_traces"):
        giee.fill(without(CROSSING, np.s_[1::2]), "pef", box=box)


@pytest.mark.long
@pytest.mark.parametrize(("name", "options"), [("cmp.mult.HH", {}), ("ozdata.16", {"format": "su"})])
def test_real_gathers_gain_5_db_on_linear_interpolation(name, options):
    if not (folder := os.environ.get("GIEE_TEST_FILES")):
        pytest.skip("GIEE_TEST_FILES names no folder of public files")
    gather = giee.read(Path(folder, "data", name), **options).values.squeeze()
    odd = gather[1:-1:2]
    linear = 20 * np.log10(np.linalg.norm(odd) / np.linalg.norm((gather[:-2:2] + gather[2::2]) / 2 - odd))
    assert snr(gather, np.s_[1:-1:2]) > max(linear, 0) + 5
