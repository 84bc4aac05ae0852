"""What a paper prints for a step's value, and what its lock then holds."""

import datetime

import numpy as np
import pandas as pd
import pytest

import giee
from giee.rules.publish.paper.values import printed


def locked(value, kind="value", format_="", members=()):
    return [*printed([value], [(kind, "x", format_, 0, members)])[1].values()]


@pytest.mark.parametrize(
    ("value", "format_", "expected"),
    [
        (np.float32(0.1), "", "0.1"),
        (4123456.7, "", "4123457"),
        (-1e-9, ".2f", "0.00"),
        (np.array(12.0), "d", "12"),
        (1234567, ",", "1,234,567"),
        (0.256, r".1\%", r"25.6\%"),
        (-2, "", r"\ensuremath{-}2"),
        (datetime.date(2001, 2, 3), r"\%Y", "2001"),
    ],
)
def test_a_value_is_printed_in_its_format(value, format_, expected):
    assert printed([value], [("value", "x", format_, 0, ())])[0] == [expected]


def test_members_are_found_in_dicts_lists_and_tables():
    value = {"a.b": [0, giee.Table([[1.0], [7.5]], ["depth"])]}
    assert locked(value, members=("a", "b", "1", "depth", "-1")) == [7.5]


def test_the_three_kinds_of_table_agree():
    columns = {"well": ["A", "B"], "depth (m)": [1.5, np.nan]}
    table = giee.Table([[1.5], [np.nan]], ["depth"], ["m"], {"well": ["A", "B"]})
    frames = [pd.DataFrame(columns), pd.DataFrame(columns).set_index("well"), pd.DataFrame(columns).convert_dtypes()]
    results = [printed([each], [("table", "x", "", 0, ())]) for each in (columns, table, *frames)]
    assert results == results[:1] * 5 and [*results[0][1].values()] == ["A", "B", 1.5, "–"]


def test_a_frame_keeps_its_labels():
    assert locked(pd.DataFrame({"rain": [10, 20]}, index=[2019, 2020]), "table") == ["2019", "2020", "10", "20"]
    days = pd.DataFrame({"day": [7]}, index=pd.DatetimeIndex(["2024-01-01"], name="day"))
    assert locked(days, "table") == ["2024-01-01", "7"]


def test_the_lock_holds_each_number_as_it_is_printed():
    assert locked({"a": [1000.0, 0.014], "n": [1, 2]}, "table", ".2f") == ["1000.00", "0.01", "1", "2"]
    assert [*locked(10_000), *locked(2460000.5), *locked(1 / 3)] == ["10000", "2460000", 0.333333]


@pytest.mark.parametrize(
    ("value", "kind", "format_", "cause"),
    [
        (np.nan, "value", "", "it is NaN"),
        (np.zeros(3), "value", "", r"an array of shape \(3,\)"),
        ({"rms": 1}, "value", "", "one of its members: rms"),
        ("word", "value", ".2f", "no format"),
        ({"rms": 1}, "table", "", "a dict of columns"),
        ({"a": [1], "b": [1, 2]}, "table", "", "differ in length"),
        ({"a": [1]}, "table", "d;d", "2 formats for the 1 columns"),
        ({"a": np.zeros(999)}, "table", "", "999 rows"),
    ],
)
def test_what_cannot_be_printed_is_named(value, kind, format_, cause):
    with pytest.raises(ValueError, match=cause):
        locked(value, kind, format_)
