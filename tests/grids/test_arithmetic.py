"""Arithmetic on Grids."""

import operator

import numpy as np
import pytest

from giee import Axis, Grid, Table, Traces
from numerics import noise

AXES = Axis(5, 2, "x", "km"), Axis(0, 0.004, "time", "s")
A, B = (Grid(noise((3, 4), np.float32, seed), AXES, "depth", "m") for seed in (0, 1))
FOUR = pytest.mark.parametrize("apply", [operator.add, operator.sub, operator.mul, operator.truediv])


@FOUR
@pytest.mark.parametrize("pair", [(A, B), (A, 2), (2.5, A), (A, [1, 2, 3, 4]), ([1, 2, 3, 4], A)])
def test_grids_and_numbers_give_a_grid(apply, pair):
    result = apply(*pair)
    assert (type(result), result.axes, result.values.dtype) == (Grid, AXES, np.float32)
    assert np.array_equal(result.values, apply(*(np.asarray(each, np.float32) for each in pair)))


@FOUR
@pytest.mark.parametrize("other", [B.values, np.float64(2), np.float32(2)])
def test_numpy_operands_give_arrays_as_in_the_release(apply, other):
    for result, expected in (apply(A, other), apply(A.values, other)), (apply(other, A), apply(other, A.values)):
        assert type(result) is type(np.abs(A)) is np.ndarray
        assert np.array_equal(result, expected)


@FOUR
@pytest.mark.parametrize(
    "other",
    [
        B[:1],
        B[0],
        B[::-1],
        Grid(B.values),
        *(Grid(B.values, [x, AXES[1]]) for x in (Axis(5, 2, "x", "m"), Axis(5, 2, "y"))),
    ],
)
def test_unlike_axes_are_refused(apply, other):
    with pytest.raises(ValueError, match="axes differ"):
        apply(A, other)


def test_axes_that_a_file_has_rounded_are_alike():
    assert (A - Grid(B.values, [AXES[0], Axis(0, float(np.float32(0.004)))])).axes == AXES


def test_labels_and_units_stay_true():
    time = Grid(B.values, AXES, "time", "s")
    results = [-A, 2 * A, A - B, A * B, A / B, A / time, 1 / time, A / (A / time), A * Grid(B.values, AXES)]
    assert [each.unit for each in results] == ["m", "m", "m", "m·m", "", "m/s", "1/s", "m/(m/s)", "m"]
    assert [each.label for each in results] == ["depth"] * 3 + [""] * 5 + ["depth"]
    with pytest.raises(ValueError, match="units differ"):
        A + time


def test_integers_do_not_wrap_around():
    small, large = Grid(np.uint8([1])), Grid(np.uint8([200]))
    assert [each.values.item() for each in (small - large, large * 2, -small)] == [-199, 400, -1]


def test_traces_and_tables_keep_their_kind():
    gather = Traces(A.values, AXES, headers={"offset": [1, 2, 3]})
    assert [each.headers["offset"].tolist() for each in (-gather, 2 * gather, gather - B)] == [[1, 2, 3]] * 3
    table = Table([[1.0, 2.0]], ["x", "z"], ["km", "m"])
    assert ((table + table)["z"], (table * table).units, (1 / table).units) == (4, ("km·km", "m·m"), ("1/km", "1/m"))
    with pytest.raises(ValueError, match="columns differ"):
        table + Table([[1.0, 2.0]], ["z", "x"])
