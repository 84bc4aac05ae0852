from pathlib import Path

import lasio
import numpy as np
import pytest

import giee

CASE = Path(__file__).parents[1] / "cases/las_null.las"
TOP = """# a remark
~Version
VERS. 2.0 :
WRAP. NO :
~Well
STOP.M 101 :
NULL. -9999 :
~Curve
DEPT.M : depth
GR  .API : gamma
SP  .mV :
~Parameter
BHT.DEGC 35.5 :
~A DEPT GR SP
"""
ROWS = "100.0 50.5 -9999.00\n100.5 51.5 -2.5\n101.0 52.5 -3.5\n"
VALUES = [[100, 50.5, np.nan], [100.5, 51.5, -2.5], [101, 52.5, -3.5]]
WRAPPED = TOP.replace("WRAP. NO", "WRAP. YES")
THIRD = (
    TOP.replace("2.0 :", "3.0 :\nDLM . COMMA :")
    .replace("~Curve", "~Log_Definition")
    .replace("~A DEPT GR SP", "~Log_Data | Log_Definition")
)
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def read(tmp_path):
    def read(text, name="a.LAS", **options):
        (tmp_path / name).write_text(text)
        return giee.read(tmp_path / name, **options)

    return read


def test_the_case():
    table = giee.read(CASE)
    assert (table.names, table.units) == (("DEPT", "GR", "RHOB"), ("M", "API", "G/C3"))
    np.testing.assert_array_equal(table["GR"][:4], [50, 51, np.nan, 53])
    np.testing.assert_array_equal(table.values, lasio.read(CASE).data)


@pytest.mark.parametrize("version", [1.2, 2])
@pytest.mark.parametrize("wrap", [False, True])
def test_a_log_that_lasio_writes(tmp_path, version, wrap):
    values = np.random.default_rng(0).normal(size=(20, 15)).round(3)
    values[:, 0], values[3, 4] = 1000 - 0.125 * np.arange(20), np.nan
    log = lasio.LASFile()
    for place, curve in enumerate(values.T):
        log.append_curve(f"C{place}" if place else "DEPT", curve, unit="ohm.m" if place else "ft")
    log.write(str(tmp_path / "a.las"), version=version, wrap=wrap)
    table = giee.read(tmp_path / "a.las")
    np.testing.assert_array_equal(table.values, values)
    assert (table.names[:2], table.units[:2]) == (("DEPT", "C1"), ("ft", "ohm.m"))


@pytest.mark.parametrize(
    "text",
    [
        TOP + ROWS,
        TOP.lower() + ROWS,
        TOP + ROWS.replace(" -", "-"),
        TOP + ROWS.replace(".", ","),
        TOP + ROWS.replace("\n", "\n\n# a remark\n") + "~Other\n1 2 3\n",
        TOP.replace("~Well\n", "~Well\na line with no form\n") + ROWS,
        WRAPPED + ROWS.replace(" ", "\n"),
        WRAPPED + ROWS.replace(" 5", "\n5"),
        THIRD + ROWS.replace(" ", ", "),
        THIRD + ROWS.replace(" ", ",").replace("-9999.00", ""),
    ],
)
@pytest.mark.parametrize("name", ["a.las", "a.txt"])
def test_the_forms_of_a_log(read, text, name):
    table = read(text, name)
    assert table.names == ("DEPT", "GR", "SP")
    np.testing.assert_array_equal(table.values, VALUES)


def test_repeated_names_and_curves_of_words(read):
    table = read(TOP.replace("SP  .mV", "GR.API :\nROCK.") + '101 1 2 "fine sand"\n')
    assert (table.names, table["ROCK"].tolist()) == (("DEPT", "GR:1", "GR:2"), ["fine sand"])


def test_a_layout_that_is_given_reads_the_log_as_a_plain_table(read):
    np.testing.assert_array_equal(read(TOP + ROWS, skip=14, missing=-9999).values, VALUES)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TOP + ROWS.replace("-2.5", "-999.25"), "missing=-999.25"),
        (TOP.replace("101", "200") + ROWS, "may be truncated"),
        (THIRD + ROWS.replace(" ", ",") + "~Core_Data | Core_Definition\n1,2\n", "not ~Core_Data"),
    ],
)
def test_what_is_doubtful_gets_a_warning(read, text, cause):
    with pytest.warns(UserWarning, match=cause):
        assert read(text).shape == (3, 3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TOP, "no rows in a section ~A"),
        (TOP[:40], "no curves"),
        (TOP + ROWS[:-6], "line 17: it has 2 values for 3 curves. It may be truncated"),
        (TOP + "100 1\n100.5 2 3 4\n101 5 6\n", "line 15: it has 2 values"),
        (TOP + ROWS.replace("\n", " 7\n"), "4 values for 3 curves"),
        (WRAPPED + "100\n1\n100.5\n2 3\n101\n4 5\n", "line 18: the index should stand alone"),
        (TOP + ROWS.replace("51.5", "51.5.5"), "line 16: '51.5.5' in column 'GR'"),
        ((TOP + ROWS) * 2, "a second log"),
        (TOP.replace("GR  .API : gamma\n", "GR.API :\n" * 20_000) + ROWS, "limit of 16384"),
        ("LASF\0\0\1\2", "point cloud"),
    ],
    ids=lambda value: value[-20:].replace("\0", ""),
)
def test_a_bad_log_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)
