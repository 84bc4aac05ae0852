import numpy as np
import pytest
from matplotlib.figure import Figure

import giee
from giee.rules.execution.challenge.arrays import arrays_in, with_arrays
from giee.rules.execution.challenge.spoilings import spoilings
from giee.rules.execution.challenge.trials import Trials
from giee.rules.execution.challenge.visibility import differ_visibly, picture_of

X = np.linspace(0, 1, 200)


@pytest.mark.parametrize("dtype", ["float32", "complex64", "int16", "uint8", "bool"])
def test_each_spoiling_keeps_type_shape_and_gaps_and_is_seeded(dtype):
    array = np.random.default_rng(0).integers(0, 2 if dtype == "bool" else 99, (20, 30)).astype(dtype)
    if array.dtype.kind in "fc":
        array[3:6, 4:9], array[0, 0] = np.nan, np.inf
    known, found = np.isfinite(array), dict(spoilings(array, 1))
    assert [*found] == ["noise", "negative", "blur", "flip", "shift"]
    for name, spoiled in spoilings(array, 1):
        np.testing.assert_array_equal(spoiled, found[name])
        np.testing.assert_array_equal(spoiled[~known], array[~known])
        assert spoiled.dtype == dtype and np.isfinite(spoiled[known]).all()
    for statistic in np.mean, np.std:
        assert statistic(found["noise"][known]) == pytest.approx(statistic(array[known]), rel=1e-5)


def test_the_spoilings_of_a_spike():
    found = dict(spoilings(9 * np.eye(10)[3], 0))
    assert found["blur"] == pytest.approx([0, 1, 2, 3, 2, 1, 0, 0, 0, 0])
    assert (found["flip"].argmax(), found["shift"].argmax(), found["negative"][3]) == (6, 4, -9)
    assert not dict(spoilings(np.zeros(5), 0)) and not dict(spoilings(np.full(5, np.nan), 0))


def test_arrays_are_found_and_replaced_within_every_kind_of_value():
    value = {
        "traces": giee.Traces(np.ones((2, 3)), unit="Pa", headers={"offset": [5, 6]}),
        "pair": (giee.Table(np.ones((3, 2)), ["x", "z"], ["m", "s"]), giee.HelixFilter([1, 2], [0.5, 0.25])),
        "history": [4.0, 3.0, 2.0, 1.0],
        "others": [(2, 3), "words", np.array(["a", "b"]), 1.5],
    }
    arrays = arrays_in("s", value)
    assert [*arrays] == ["s/traces", "s/pair/0/x", "s/pair/0/z", "s/pair/1", "s/history"]
    new = with_arrays("s", value, {name: -array for name, array in arrays.items() if name != "s/pair/0/x"})
    assert (new["traces"].unit, new["traces"].headers["offset"].tolist(), new["traces"].values[0, 0]) == (
        "Pa",
        [5, 6],
        -1,
    )
    assert (new["pair"][0].values[0].tolist(), new["pair"][0].units) == ([1, -1], ("m", "s"))
    assert (new["pair"][1].coefficients.tolist(), new["history"]) == ([-0.5, -0.25], [-4, -3, -2, -1])
    assert not np.shares_memory(with_arrays("s", value, {})["traces"].values, value["traces"].values)


def drawn(method, values, **options):
    getattr((figure := Figure()).subplots(), method)(values, **options)
    return figure


def is_visible(method, first, second, **options):
    return differ_visibly(*(picture_of(drawn(method, each, **options)) for each in (first, second)))


def test_visibility_follows_the_picture_and_not_the_numbers():
    decay = 10 ** (-12 * X)
    stalled = np.maximum(decay, 1e-6)
    assert is_visible("semilogy", decay, stalled) and not is_visible("plot", decay, stalled)
    assert not is_visible("plot", np.sin(9 * X), np.sin(9 * X + 0.005))
    assert is_visible("plot", X, 2 * X)  # only the ticks tell
    ramp = np.outer(X, X)
    spiked = np.where(ramp == 1, 1e9, ramp)
    assert is_visible("imshow", spiked, spiked - ramp, vmin=0, vmax=1)
    assert not is_visible("imshow", spiked, ramp + 0.01, vmin=0, vmax=1)


def test_a_claim_that_changes_its_input_does_not_hide_a_spoiling():
    def claim(values):
        values[0][:] = 0

    verdict = Trials(["a"], [np.sin(40 * X * X)], claim, lambda values: [drawn("plot", values[0])]).run([])
    assert verdict.accepted == {"a": ["noise", "negative", "blur", "flip", "shift"]}
