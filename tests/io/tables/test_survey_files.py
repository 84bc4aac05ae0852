"""The tables of GMT, Geosoft and marine surveys."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import giee
from giee.cli import main

CASES = Path(__file__).parents[1] / "cases"
NAN = np.nan
needs_gmt = pytest.mark.skipif(not shutil.which("gmt"), reason="GMT is not installed")


@pytest.fixture
def read(tmp_path):
    def read(text, name="a.xyz", **options):
        (tmp_path / name).write_text(text, "utf-8")
        return giee.read(tmp_path / name, **options)

    return read


@pytest.fixture
def gmt(tmp_path):
    return lambda command: subprocess.check_output(["gmt", *command.split()], cwd=tmp_path, text=True)


PLANES = {
    "columns_pnez.csv": ("E", "N", "Z"),
    "columns_velocity.csv": ("lon", "lat", "height"),
    "comment_as_names.xyz": ("column1", "column2", "column3"),
    "gmt_segments.xyz": ("column1", "column2", "column3"),
    "geosoft.xyz": ("X", "Y", "MAG"),
    "short_rows.m77t": ("LON", "LAT", "CORR_DEPTH"),
}


@pytest.mark.parametrize("name", PLANES)
def test_the_cases_hold_the_plane(name):
    table = giee.read(CASES / name)
    assert giee.map_columns(table) == PLANES[name]
    x, y, z = (table[column] for column in PLANES[name])
    assert np.flatnonzero(np.isnan(z)).tolist() == ([20] if name == "geosoft.xyz" else [])
    assert np.isfinite(z).sum() == 40
    np.testing.assert_allclose(z[np.isfinite(z)], (20 + x / 10 + y / 5)[np.isfinite(z)], atol=1e-9)


@pytest.mark.parametrize("name", PLANES)
def test_the_command_maps_the_plane_from_each_case(name, tmp_path):
    assert not main(["grid", str(CASES / name), str(tmp_path / "map.h5")])
    made = giee.read(tmp_path / "map.h5")
    y, x = made.coordinates(0)[:, None], made.coordinates(1)
    np.testing.assert_allclose(made.values, 20 + x / 10 + y / 5, atol=0.05)


def test_the_cases_keep_their_segments():
    assert giee.read(CASES / "gmt_segments.xyz")["segment"].tolist() == ["track 1"] * 20 + ["track 2"] * 20
    assert giee.read(CASES / "geosoft.xyz")["segment"].tolist() == ["Line 10"] * 21 + ["Tie 20"] * 20


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        (">\n1 2 3\n4 5 6\n>\n7 8 9\n", ["1", "1", "2"]),
        ("> -Z5\n1 2 3\n4 5 6\n> -Z5\n7 8 9\n", ["1 -Z5", "1 -Z5", "2 -Z5"]),
        ("1 2 3\n4 5 6\n>\n7 8 9\n>\n", ["0", "0", "1"]),
        ('# made by gmt\n>a -L"b, c"\n1\t2\t3\n> empty\n\n>b\n4\t5\t6\n7\t8\t9\n', ['a -L"b, c"', "b", "b"]),
        ("> 1 2 3\n1 2 3\n> 4 5 6\n4 5 6\n7 8 9\n", ["1 2 3", "4 5 6", "4 5 6"]),
        ("x,y,z\n> a,,\n1,2,3\n> b,,\n4,5,6\n7,8,9\n", ["a", "b", "b"]),
        ("LINE 10.1\n1 2 3\ntie  T20\n4 5 6\nBase 3 // a remark\n7 8 9\n", ["Line 10.1", "Tie T20", "Base 3"]),
        ("Trend 1\n1 2 3\nTest 2\n4 5 6\nRandom 3:1\n7 8 9\n", ["Trend 1", "Test 2", "Random 3:1"]),
        ("/X,Y,Z\nLine,5\n1,2,3\n/ a remark\n4,5,6\nLine6,,\n7,8,9\n", ["Line 5", "Line 5", "Line 6"]),
    ],
)
def test_segments(read, text, labels):
    table = read(text)
    assert (table.values.tolist(), table["segment"].tolist()) == ([[1, 2, 3], [4, 5, 6], [7, 8, 9]], labels)


@pytest.mark.parametrize("line", ["Line 10\n", ""])
def test_geosoft_names_are_found_above_its_flights_and_dates(read, line):
    table = read(
        "/ ---------\n/ XYZ EXPORT [06/18/2009]\n/ DATABASE [.\\mag.gdb]\n/\n"
        "/   Fid   Raw   Lev\n/====== ===== =====\n/\n"
        f"//Flight 12\n//Date 2009/06/18\n{line} * 2 3\n 4 * *\n"
    )
    assert table.names == ("Fid", "Raw", "Lev")
    np.testing.assert_array_equal(table.values, [[NAN, 2, 3], [4, NAN, NAN]])


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("s,z\n>A,1\nB,2\n", [">A", "B"]),
        ("/data/a,1\nb,2\n", ["/data/a", "b"]),
        ("Base 5\nCamp 7\n", ["Base", "Camp"]),
        ("s,y,z\nLine 1,,\nS2,1,2\n", ["Line 1", "S2"]),
        ('s,z\n"a\n> b",1\nc,2\n', ["a\n> b", "c"]),
        ("Test 3\ns y z\nA 1 2\nB 2 3\n", ["A", "B"]),
    ],
)
def test_a_row_or_a_title_is_not_taken_for_a_segment(read, text, first):
    assert [cells.tolist() for cells in read(text).text.values()] == [first]


@pytest.mark.parametrize("row", [">100,2,3", ">100,,3", "> 100,2,3", ">100,2"])
def test_a_censored_value_is_not_dropped_as_a_segment(read, row):
    with pytest.raises(ValueError, match="line 3"):
        read(f"x,y,z\n1,2,3\n{row}\n4,5,6\n")


def test_a_column_called_segment_keeps_its_name(read):
    table = read("segment z\n> a\n7 1\n")
    assert (table["segment"].tolist(), table["segment_3"].tolist()) == ([7], ["a"])


@needs_gmt
def test_segments_and_angles_as_gmt_writes_and_counts_them(gmt, tmp_path):
    (tmp_path / "a.txt").write_text("> a\n-0.5 -32.25 1\n35.175 0.125 2\n> b\n-122.75 45 3\n")
    expected = np.loadtxt(gmt("convert a.txt -Th").splitlines())
    for form in "D", "ddd:mm:ss", "ddd:mm:ssF", "ddd:mm.xxF", "ddd:mm:ss.xxG", "ddd.xxxF":
        (tmp_path / "b.txt").write_text(gmt(f"convert a.txt -fg --FORMAT_GEO_OUT={form}"))
        table = giee.read(tmp_path / "b.txt")
        np.testing.assert_allclose(table.values, expected, atol=1e-9, err_msg=form)
        assert table["segment"].tolist() == ["a", "a", "b"]


def test_the_case_of_degrees_and_minutes():
    table = giee.read(CASES / "dms.txt")
    assert (table.names, table.units) == (("lon", "lat", "depth"), ("degrees_east", "degrees_north", ""))
    np.testing.assert_allclose(table.values[:2], [[35.175, 32 + 5 / 60, 37.81], [35.175 + 1 / 60, 32.1, 29.14]])


@pytest.mark.parametrize("delimiter", [" ", "\t", ";", ","])
@pytest.mark.parametrize(
    ("lon", "lat"),
    [
        ("0:10:30W", "32:05:15N"),
        ("-0:10:30", "32:05:15"),
        ("−0:10.5", "+32:05.25"),
        ("0°10'30\"W", "32°05'15\"N"),
        ("0° 10′ 30″ W", "32° 5′ 15″ N"),
        ("-0º 10' 30''", "32º 05' 15''"),
        ("W0°10.5'", "N32°05.25'"),
        ("W 0°10.5'", "N 32°05.25'"),
        ("W 0 10.5", "N 32 05.25"),
        ("000 10 30 W", "32 05 15 N"),
        ("0-10-30W", "32-05-15N"),
        ("0d10'30\"W", "32d5'15\"N"),
        ("0d10m30sW", "32d05m15sN"),
        ("0.175W", "32.0875N"),
        ("0.175° W", "32.0875° N"),
        ("-0.10.30.00", "32.05.15.00"),
    ],
)
def test_angles_as_people_write_them(read, lon, lat, delimiter):
    rows = [["lon", "lat", "depth"], [lon, lat, "7"], [lon, lat, "8"]]
    table = read("".join(delimiter.join(row) + "\n" for row in rows))
    assert table.names == ("lon", "lat", "depth")
    np.testing.assert_allclose(table.values, [[-0.175, 32.0875, 7], [-0.175, 32.0875, 8]])


def test_angles_beside_gaps_and_decimal_commas(read):
    table = read("lat;lon;z\n32°05,25'S;35 10 30;1,5\n;35 10 30;2,5\n")
    np.testing.assert_allclose(table.values, [[-32.0875, 35.175, 1.5], [NAN, 35.175, 2.5]])
    assert read("x,z\n32.5°S,1\n32.6°S,2\n")["x"].tolist() == [-32.5, -32.6]


def test_hemispheres_say_which_unnamed_column_is_x(read):
    table = read("7 32 30 S 35 15 E 5\n9 33 30 S 36 15 E 6\n")
    assert [table[name].tolist() for name in giee.map_columns(table)[:2]] == [[35.25, 36.25], [-32.5, -33.5]]


def test_times_and_codes_stay_text(read):
    table = read("time,lap,zone,site,z\n12:30:00,25:10,33N,N1,1\n13:30:00,26:10,34N,E2,2\n")
    assert (table.names, list(table.text)) == (("z",), ["time", "lap", "zone", "site"])
    with pytest.warns(UserWarning, match="may be times or angles"):
        assert read("10:30 11:15 1\n10:45 11:30 2\n").names == ("column3",)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("32:75N", "more than 60"),
        ("-32:05S", "both a sign and a hemisphere"),
        ("92:05N", "more than 90"),
        ("32.5:05N", "fraction"),
        ("32:05N,1\n35:10E", "mixes latitudes"),
        ("32:05N,1\n32:O6N", "line 3.*not an angle"),
        ("32.5,1\n32.7S", "line 3.*not a number"),
    ],
)
def test_a_bad_angle_is_refused(read, cells, cause):
    with pytest.raises(ValueError, match=cause):
        read(f"lat,z\n{cells},1\n")


def test_watts_are_not_degrees_west(read):
    with pytest.raises(ValueError, match="not a number"):
        read("power,z\n1.5W,1\n2.5W,2\n")


def test_the_mgd77t_case_as_pandas_reads_it():
    table, frame = giee.read(CASES / "short_rows.m77t"), pd.read_csv(CASES / "short_rows.m77t", sep="\t")
    assert [*table.text, *table.names] == list(frame.columns)
    np.testing.assert_array_equal(table.values, frame.iloc[:, 1:])
    assert (table.shape[0], np.isnan(table["MAG_TOT"]).sum()) == (40, 26)


RECORDS = "".join(
    f"01010083\t0\t20010203\t100{row}\t57.{row}25\t-63.7\t1\t\t\t{row + 100}" + "\t59\t1\t\t45000.5" * (row % 2) + "\n"
    for row in range(4)
)
SURVEY = "SURVEY_ID\tFORMAT_77\tCENTER_ID\n01010083\tMGD77T\t01010083\t55511\t20010203\n"


@pytest.mark.parametrize(("top", "name"), [("", "a.M77T"), (SURVEY, "a.m77t"), (SURVEY, "a.txt")])
def test_mgd77t_with_no_headings_has_the_standard_fields(read, top, name):
    table = read(top + RECORDS, name)
    assert (table.shape, list(table.text)) == ((4, 23), ["SURVEY_ID", "LINEID", "POINTID"])
    assert (table["SURVEY_ID"][0], table["LAT"][1]) == ("01010083", 57.125)
    np.testing.assert_array_equal(table["MAG_TOT (nT)"], [NAN, 45000.5] * 2)


def test_a_cruise_with_no_depths_maps_what_it_measured(read):
    records = "".join(f"A\t-9\t20010203\t{row}0\t{row}.5\t3.{row}\t1" + "\t" * 7 + f"4500{row}.5\n" for row in (1, 3))
    with pytest.warns(UserWarning, match="CORR_DEPTH is empty"):
        assert giee.map_columns(read(records, "a.m77t")) == ("LON", "LAT", "MAG_TOT")


@needs_gmt
def test_mgd77t_as_gmt_writes_and_lists_it(gmt, tmp_path):
    (tmp_path / "01010083.m77t").write_text(SURVEY + RECORDS)
    gmt("mgd77convert 01010083.m77t -Fm -Ta")
    (tmp_path / "01010083.m77t").unlink()
    gmt("mgd77convert 01010083.mgd77 -Fa -Tm")
    table = giee.read(tmp_path / "01010083.m77t")
    listed = np.loadtxt(gmt("mgd77list 01010083.m77t -Flon,lat,depth,mtf1").splitlines())
    assert len(listed) == 4
    np.testing.assert_allclose(np.column_stack([table[n] for n in ("LON", "LAT", "CORR_DEPTH", "MAG_TOT")]), listed)
    with pytest.raises(ValueError, match="MGD77 in fixed columns"):
        giee.read(tmp_path / "01010083.mgd77")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SURVEY, "no MGD77T data records"),
        (RECORDS + "A" + "\t1" * 26, "line 5: it is no MGD77T record"),
        (RECORDS.replace("57.225", "57.2x5"), "line 3: '57.2x5' in column 'LAT'"),
    ],
)
def test_bad_mgd77t_is_refused(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text, "a.m77t")


@pytest.mark.parametrize(
    "remark",
    [
        "Depth in metres",
        "depth in metres",
        "DEPTH IN METRES",
        "Lake Kinneret soundings",
        "North Sea Bathymetry",
        "corrected depth values",
        "measured water depth",
        "Total field anomaly",
        "made by savetxt",
        "x and y",
        "Height above ellipsoid",
        "Lake Kinneret soundings\n# Depth in metres",
    ],
)
def test_a_remark_names_no_columns(read, remark):
    assert read(f"# {remark}\n1 2 3\n4 5 6\n").names == ("column1", "column2", "column3")
    named = read(f"# lon lat bottom\n# {remark}\n1 2 3\n4 5 6\n")
    assert (named.names, named.units) == (("lon", "lat", "bottom"), ("", "", ""))


def test_a_sentence_names_no_columns_even_if_it_is_no_comment(read):
    assert read("Depth in metres\n1 2 3\n").names == ("column1", "column2", "column3")
    assert read("Depth, in metres, corrected\n1,2,3\n".join(["# ", ""])).names == ("column1", "column2", "column3")


@pytest.mark.parametrize(
    "names", ["x y z", "a b c", "LonDD LatDD Bouguer", "offset time strain", "alpha beta gamma", "Vp Vs rho_b"]
)
def test_a_comment_that_plainly_names_the_columns(read, names):
    assert read(f"# {names}\n1 2 3\n").names == tuple(names.split())


@pytest.mark.parametrize("top", ["# Columns: Foo Bars Baz", "# Foo Bars Baz\n# km km m", "# Foo Bars Baz\n# -- -- --"])
def test_a_comment_that_is_marked_as_names(read, top):
    assert read(f"{top}\n1 2 3\n").names == ("Foo", "Bars", "Baz")
