"""Moveout correction, smooth division, plane waves and flattening."""

import numpy as np
import pytest
from scipy.signal import correlate2d

import giee
from giee.imaging.division import smooth_divide
from giee.imaging.seismic.dips import local_dips
from giee.imaging.seismic.flattening import flatten
from giee.operators.moveout import NormalMoveout
from giee.operators.planewave import PlaneWaveDestructor
from numerics import assert_close, least_squares, noise

TIME = np.arange(120.0)


def layers(age):
    return np.sin(0.31 * age) + 0.7 * np.cos(0.47 * age + 1) + 0.5 * np.sin(0.19 * age)


def test_moveout_correction_levels_a_hyperbola_and_sums_to_the_stack():
    time, offsets = giee.Mesh(32, [giee.Axis(0, 0.5)]), np.array([0.0, 10.0, 18.0])
    gather = np.zeros((3, 32))
    gather[[0, 1, 2], [24, 26, 30]] = 1, 2, 3  # 12² + 5² = 13², and 12² + 9² = 15²
    N = NormalMoveout(time, offsets, 2.0)
    assert np.argwhere(N @ gather).tolist() == [[0, 24], [1, 24], [2, 24]]
    gather = noise((3, 32))
    assert_close((N @ gather).sum(axis=0), giee.MoveoutSpray(time, offsets, 2.0).H @ gather)


def test_smooth_division_is_the_damped_least_squares_fit():
    y, f = noise(6, complex), noise(6, complex, seed=1)
    expected = least_squares(np.vstack([np.diag(f), 0.3 * np.eye(6)]), np.append(y, np.zeros(6)))
    assert_close(smooth_divide(y, f, 0.3), expected)
    assert_close(smooth_divide([1.0, 2.0], [1e-20, 1.0]), [1e20, 2.0])


@pytest.mark.parametrize("unit", [1e-30, 1.0, 1e30])
def test_smooth_division_bridges_a_zero_and_is_zero_in_a_gap(unit):
    f = np.float32(unit) * noise(60, np.float32)
    f[10], f[30:] = 0, 0
    x = smooth_divide(3 * f, f, radius=4)
    assert x.dtype == np.float32
    assert_close(x, np.where(np.arange(60) < 33, 3.0, 0.0), 1e-5)


def test_the_destructor_is_the_books_stencil():
    u, p = noise((5, 7)), 0.3
    stencil = np.array([[-1 - p, -1 + p], [1 - p, 1 + p]]) / 2
    assert_close(PlaneWaveDestructor(u.shape, p) @ u, correlate2d(u, stencil, "valid"))


@pytest.mark.parametrize("p", [-1.5, 0.4, 1.0])
def test_the_dip_of_a_sinusoid_has_the_known_bias(p):
    dip, coherence = local_dips(np.sin(0.6 * (TIME - p * np.arange(5)[:, None])), (1, 6), niter=1)
    assert_close(dip, np.full((4, 119), np.tan(0.3 * p) / np.tan(0.3)))
    assert_close(coherence, np.ones((4, 119)))


def test_noise_is_incoherent_and_a_grid_gets_its_cells():
    axes = [giee.Axis(1, 2), giee.Axis(0, 5), giee.Axis(3, 4)]
    dip, coherence = local_dips(giee.Grid(noise((9, 8, 100)), axes), (3, 3, 20), axis=0)
    assert coherence.values.mean() < 0.1
    assert dip.shape == (8, 8, 99) and [axis.origin for axis in dip.axes] == [2, 0, 5]


def test_dips_skip_missing_samples():
    u = layers(TIME - np.arange(6)[:, None])
    u[3, 40:44] = np.nan
    assert_close(local_dips(u, (1, 8), niter=1)[0], np.ones((5, 119)))
    assert_close(local_dips(u, (1, 8))[0], np.ones((5, 119)), 0.01)


@pytest.mark.parametrize("shape", [(15,), (9, 8)])
@pytest.mark.parametrize("unit", [1e-25, 1e25])
def test_flattening_finds_each_traces_delay(shape, unit):
    delay = 0.7 * noise((*shape, 1)) + 0.8 * np.arange(shape[-1])[:, None]
    delay -= delay.mean()
    flat, shifts = flatten((unit * layers(TIME - delay)).astype(np.float32))
    assert flat.dtype == shifts.dtype == np.float32
    assert np.abs(shifts - delay).max() < 0.02
    assert np.array_equal(np.isnan(flat), np.abs(TIME + shifts - 59.5) > 60)
    assert np.abs(flat / unit - layers(TIME))[..., 10:-10].max() < 0.02


def test_flattening_follows_a_fold_that_grows_with_time():
    y, x, t = np.ogrid[:20, :24, :120]
    growth = 0.06 * np.exp(-((x - 12) ** 2 + (y - 9) ** 2) / 40)
    growth -= growth.mean()
    cube = giee.Grid(layers(t / (1 + growth)), [giee.Axis(), giee.Axis(), giee.Axis(0, 0.004, "time", "s")])
    flat, shifts = flatten(cube, (1, 1, 8))
    assert shifts.unit == "s"
    assert np.abs(shifts.values / 0.004 - growth * t)[..., 10:105].max() < 0.1
    assert np.abs(flat.values - layers(t))[..., 10:105].max() < 0.05


def test_silence_is_left_alone():
    for radius in None, 3:
        assert not np.any(flatten(np.zeros((4, 9)), radius))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: smooth_divide([1.0], [1.0, 2.0]), "f has shape"),
        (lambda: smooth_divide([1.0], [1.0], eps=-1), "eps must be at least 0"),
        (lambda: smooth_divide([np.nan], [1.0]), "y must be finite"),
        (lambda: PlaneWaveDestructor((3, 4), np.ones((3, 4))), "for each cell"),
        (lambda: PlaneWaveDestructor((3, 4), 1j), "must be real"),
        (lambda: PlaneWaveDestructor((3, 4), 1.0, axis=1), "space axis"),
        (lambda: local_dips(np.ones((1, 5)), 2), "two traces"),
        (lambda: local_dips(np.ones((3, 5), complex), 2), "must be real"),
        (lambda: local_dips(np.ones((3, 5)), 2, niter=0), "niter must be"),
        (lambda: flatten(np.ones(5)), "space axis"),
        (lambda: flatten(np.full((3, 5), np.nan)), "every sample"),
        (lambda: flatten(np.ones((3, 5)), (1, 2, 3)), "one size for each axis"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize("dead", [[30], range(5, 60, 10), range(1, 60, 2)])
def test_flattening_carries_the_dip_across_dead_traces(dead):
    trace = giee.Convolution(giee.ricker(0.08, 1.0), (900,)) @ np.random.default_rng(0).standard_normal(900)
    section = np.array([trace[300 - 2 * x : 600 - 2 * x] for x in range(60)])
    section[dead] = np.nan
    flat, shifts = giee.flatten(section)
    assert np.ptp(np.delete(shifts[:, 150] - 2 * np.arange(60), dead)) < 0.2 and np.isnan(flat[dead]).all()
