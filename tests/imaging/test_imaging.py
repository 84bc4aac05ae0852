import numpy as np
import pytest

import giee
from giee.solvers.direct import stencil
from numerics import assert_close, dense, filter_from_lags, least_squares, noise, reference

Y, X = np.mgrid[:60, :70]


def punched(values, centre, radius):
    return np.where(np.hypot(Y - centre[0], X - centre[1]) < radius, np.nan, values)


@pytest.fixture(params=["factored", "iterated"])
def either_way(request, monkeypatch):
    if request.param == "iterated":
        monkeypatch.setattr(stencil, "MOST_NONZEROS", 0)


def test_fill_matches_madagascar(either_way):
    v = reference("lapfill")
    assert_close(giee.fill(np.where(v["known"], v["x"], np.nan)), v["laplacian"][-1], 1e-4)
    v = reference("miss")
    assert_close(
        giee.fill(np.where(v["known"], v["x"], np.nan), filter_from_lags(v["lag"], v["flt"], 18)), v["prec"][-1], 1e-4
    )


@pytest.mark.parametrize("shape", [(30,), (7, 9), (1, 12), (12, 1), (2, 2), (4, 5, 3)])
@pytest.mark.parametrize(("name", "operator"), [("laplacian", giee.Laplacian), ("gradient", giee.Gradient)])
def test_fill_matches_dense_least_squares(either_way, shape, name, operator):
    x, missing = noise(shape, complex), noise(shape, seed=2) > 0
    A = dense(operator(shape))
    expected = x.copy()
    expected[missing] = least_squares(A[:, missing.ravel()], -A[:, ~missing.ravel()] @ x[~missing])
    assert_close(giee.fill(np.where(missing, np.nan, x), name), expected, 1e-8)


@pytest.mark.parametrize("unit", [1e-20, 1e20])
def test_fill_converges_in_a_wide_hole_and_keeps_the_known_values(unit):
    y, x = np.mgrid[-1:1:200j, -1:1:200j]
    cubic = (unit * (5 + x**3 + x * y - 2 * y**2)).astype(np.float32)  # the Laplacian's square annihilates it
    hole = np.hypot(x, y) < 0.8
    filled = giee.fill(np.where(hole, np.nan, cubic))
    assert filled.dtype == np.float32
    assert np.array_equal(filled[~hole], cubic[~hole])
    assert_close(filled, cubic, 1e-5)


@pytest.mark.parametrize("centre", [(30, 35), (0, 0), (59, 69), (0, 35), (30, 69)])
def test_a_pef_continues_plane_waves_even_at_the_edges(centre):
    waves = 100 + np.sin(X / 3 + Y / 7) + np.cos(X / 5 - Y / 2)
    assert_close(giee.fill(punched(waves, centre, 9), "pef") - 100, waves - 100, 1e-3)


def test_a_pef_stays_within_bounds_in_a_corner_of_a_noisy_texture():
    texture = giee.BoxSmoothing(X.shape, (3, 7)) @ noise(X.shape)
    assert np.abs(giee.fill(punched(texture, (0, 0), 12), "pef")).max() <= np.abs(texture).max()


def test_a_pef_shrinks_to_fit_short_or_gappy_data():
    signal = np.sin(0.7 * np.arange(40.0))
    assert_close(giee.fill(np.where(abs(np.arange(40) - 20) < 4, np.nan, signal), "pef"), signal, 1e-4)


def test_fill_with_niter_takes_that_many_steps():
    steps = giee.fill(np.r_[1, [np.nan] * 9, -1], "gradient", niter=2)
    assert_close(steps, np.r_[1, 2 / 3, 1 / 3, [0] * 5, -1 / 3, -2 / 3, -1])


def test_grids_stay_grids_and_inputs_are_kept():
    axes = [giee.Axis(1, 2, "y", "km"), giee.Axis(0, 0.5, "x", "km")]
    grid = giee.Grid(punched(1.0 * X, (30, 30), 5), axes, "depth", "m")
    filled = giee.fill(grid)
    assert (filled.axes, filled.label, filled.unit) == (tuple(axes), "depth", "m")
    assert np.isnan(grid.values[30, 30]) and filled.values[30, 30] == pytest.approx(30)
    assert giee.unwrap(giee.Grid(np.exp(1j * X), axes)).axes == tuple(axes)
    assert not np.shares_memory(giee.fill(filled.values), filled.values)


def test_unwrap_matches_madagascar():
    v = reference("unwrap")
    phase = giee.unwrap(v["z"])
    assert phase.dtype == np.float32
    difference = (phase + v["out"][-1])[:-1, :-1]
    assert np.ptp(difference) < 1e-4 * np.ptp(phase)


def test_unwrap_is_the_least_squares_fit_of_the_wrapped_gradient():
    z = noise((5, 4, 6), complex)
    G = dense(giee.Gradient(z.shape))
    phase = giee.unwrap(z).ravel()
    assert_close(phase - phase.mean(), least_squares(G, np.angle(np.exp(1j * G @ np.angle(z).ravel()))))


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_unwrap_recovers_a_hill_around_missing_samples_and_rewraps(robust, unit):
    hill = 25 * np.exp(-((X - 35) ** 2 + (Y - 30) ** 2) / 400)
    z = punched(unit * np.exp(1j * hill), (20, 25), 6).astype(np.complex64)
    z[50, 50] = 0
    cycles = (giee.unwrap(z, robust) - hill) / (2 * np.pi)
    assert np.array_equal(np.isnan(cycles), np.isnan(z) | (z == 0))
    assert np.nanmax(np.abs(cycles - np.round(cycles[0, 0]))) < 1e-4


def test_robust_unwrapping_confines_the_error_of_a_cliff():
    cliff = 0.3 * X + 9 * (X > 35) * np.exp(-((Y - 30) ** 2) / 60 - (X - 35) ** 2 / 500)
    misses = [
        np.median(np.abs((e := giee.unwrap(np.exp(1j * cliff), r) - cliff) - np.median(e))) for r in (False, True)
    ]
    assert misses[0] > 0.2 and misses[1] < 0.02


def test_real_vesuvius_rewraps_as_plain_numpy_finds(test_files):
    z = giee.read(test_files / "data" / "vesuvio.H").values
    z = (giee.BoxSmoothing(z.shape, 9) @ z)[::4, ::4]
    plain, robust = (np.mean(np.abs(np.angle(z * np.exp(-1j * giee.unwrap(z, r)))) < 0.5) for r in (False, True))
    assert plain == pytest.approx(0.21, abs=0.02)
    assert robust > 0.95


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: giee.fill(np.full(4, np.nan)), "every value is missing"),
        (lambda: giee.fill([1, np.inf, np.nan]), "infinity"),
        (lambda: giee.fill([1, np.nan], "spline"), "roughener"),
        (lambda: giee.fill([1, np.nan, 2, np.nan, 3], "pef"), "too few equations"),
        (lambda: giee.fill(3.0), "shape"),
        (lambda: giee.unwrap(np.ones(4)), "complex"),
        (lambda: giee.unwrap(np.zeros(4, complex)), "no phase"),
    ],
)
def test_bad_input_is_refused_with_its_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
