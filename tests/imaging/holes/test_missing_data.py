"""The exercises of section 3.1.1, and tying a map to wells."""

import numpy as np
import pytest

import giee
from giee import tie_to_wells
from numerics import assert_close, dense, least_squares, noise, reference

GIVEN = np.array([np.nan] * 6 + [1, np.nan, 2, 1, 2] + [np.nan] * 7)
KNOWN = ~np.isnan(GIVEN)


def restore(signal, filter, *mode, niter=100):
    F = giee.Convolution(filter, signal.shape, *mode)
    return giee.solve(F, np.zeros(F.data_shape), niter, known=~np.isnan(signal), start=signal)


def test_each_iterate_matches_madagascar():
    v = reference("miss1")
    signal = np.where(v["x"] == 0, np.nan, v["x"])
    assert_close([restore(signal, v["filt"], niter=n).model for n in v["niter"]], v["out"], 1e-4)


def test_exercise_1_transient_convolution_draws_the_ends_to_zero_and_internal_leaves_them_free():
    t = np.arange(GIVEN.size)
    to_zero = np.interp(t, [-1, *t[KNOWN], t.size], [0, *GIVEN[KNOWN], 0])
    assert_close(restore(GIVEN, [1.0, -1.0], "transient").model, to_zero)
    assert_close(restore(GIVEN, [1.0, -1.0], "internal").model, np.interp(t, t[KNOWN], GIVEN[KNOWN]))


def test_exercise_2_the_second_difference_restores_cubics_not_parabolas():
    t, tail = np.arange(9, GIVEN.size + 2), np.append(restore(GIVEN, [-1.0, 2.0, -1.0]).model[9:], [0, 0])
    parabola, cubic = (np.polynomial.Polynomial.fit(t, tail, degree)(t) for degree in (2, 3))
    assert_close(cubic, tail, 1e-9)
    assert np.abs(parabola - tail).max() > 0.1


@pytest.mark.parametrize("free", [1, 2, 5, 8])
def test_exercise_3_it_takes_one_iteration_for_each_free_parameter(free):
    signal, filter = noise(20), [1.0, -1.0]
    hole = (np.arange(20) >= 6) & (np.arange(20) < 6 + free)
    exact = np.interp(np.arange(20), np.flatnonzero(~hole), signal[~hole])
    early, last = (restore(np.where(hole, np.nan, signal), filter, niter=n).model for n in (free - 1, free))
    assert_close(last, exact)
    assert np.abs(early - exact).max() > 1e-3


def field(shape=(9, 11)):
    wells = np.full(shape, np.nan)
    wells[[1, 2, 6, 7], [2, 8, 5, 0]] = [3.0, -1.0, 0.0, 2.0]
    return noise(shape), wells


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize(("name", "operator"), [("laplacian", giee.Laplacian), ("gradient", giee.Gradient)])
def test_a_tied_map_is_the_dense_solution_in_any_units(name, operator, unit):
    seismic, wells = field()
    A, drilled, expected = dense(operator(seismic.shape)), np.isfinite(wells), wells.copy()
    target = A @ seismic.ravel() - A[:, drilled.ravel()] @ wells[drilled]
    expected[~drilled] = least_squares(A[:, ~drilled.ravel()], target)
    tied = tie_to_wells(unit * seismic, unit * wells, name)
    assert_close(tied / unit, expected, 1e-8)
    assert np.array_equal(tied[drilled], unit * wells[drilled])


def test_one_well_shifts_the_whole_map_which_keeps_its_axes_and_precision():
    seismic = giee.Grid(noise((6, 7), np.float32), [giee.Axis(5, 2, "y", "km"), giee.Axis(1, 3, "x", "km")])
    wells = np.full((6, 7), np.nan)
    wells[2, 3] = seismic.values[2, 3] + 4
    tied = tie_to_wells(seismic, wells)
    assert_close(tied.values, seismic.values + 4, 1e-6)
    assert (tied.axes, tied.values.dtype) == (seismic.axes, np.float32)


@pytest.mark.parametrize(
    ("seismic", "wells", "cause"),
    [
        ([1.0, np.nan], [1.0, np.nan], "seismic map must be finite"),
        ([1.0, 2.0], [np.inf, np.nan], "wells must be finite"),
        ([1.0, 2.0], [np.nan, np.nan], "nothing to tie to"),
        ([1.0, 2.0], [1.0], "wells has shape"),
        (giee.Grid([1.0, 2.0]), giee.Grid([1.0, np.nan], [giee.Axis(step=2)]), "different meshes"),
    ],
)
def test_bad_maps_are_refused_with_the_cause(seismic, wells, cause):
    with pytest.raises(ValueError, match=cause):
        tie_to_wells(seismic, wells)
