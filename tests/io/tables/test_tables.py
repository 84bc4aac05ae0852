import numpy as np
import pytest

import giee
from giee.rules.store.summaries import summarize

NAN = np.nan
CLEAN = "x,y,depth\n198.5,234.25,12.5\n199,235.75,-3\n1200.5,236,40.125\n"
VALUES = [[198.5, 234.25, 12.5], [199, 235.75, -3], [1200.5, 236, 40.125]]
NAMES = ("x", "y", "depth")
BODY = CLEAN.partition("\n")[2]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(text, saved_as="utf-8", /, **options):
        (tmp_path / "a.CSV").write_bytes(text.encode(saved_as))
        return giee.read(str(tmp_path / "a.CSV"), **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.rstrip(),
        CLEAN + "\x1a",
        *(CLEAN.replace(",", delimiter) for delimiter in (";", "\t", " ", "   ", ", ", " ; ", "|", ",\t", " \t")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",\n", ",,\n,,,\n", " \n")),
        *(GERMAN.replace(";", delimiter) for delimiter in (";", "\t", " ")),
        *(GERMAN.replace("1200", f"1{gap}200") for gap in (".", " ", "\xa0", "\u202f", "'")),
        "\n".join('"' + line.replace(";", '","') + '"' for line in GERMAN.splitlines()),
        CLEAN.replace("1200.5", '"1,200.5"'),
        CLEAN.replace("-3", "−3").replace("12.5", "+1.25D+01"),
        CLEAN.replace("-3", "-3  # doubtful, see log"),
        CLEAN.replace(",", " ").replace("199 ", "199\t\t"),
        CLEAN.replace("\n199", "\nx,y,depth\n# 1,2,3\n199"),
        "x\xa0y depth\n" + BODY.replace(",", " "),
        CLEAN + "End of survey\n",
        "sep=;\n" + GERMAN,
        "Sea of Galilee\nSurvey 3, May 1990\n\n" + CLEAN,
        "Year,1990,\n,,\n" + CLEAN,
        "Lake Kinneret soundings\n" + CLEAN.replace(",", " "),
        "# made by savetxt\n# " + CLEAN.replace(",", " "),
        "x,y,depth\n-,-,-\n" + BODY,
        CLEAN.replace("199", "１９９"),
        "x y depth\n--- --- ---\n" + BODY.replace(",", " "),
        "".join(f",{line}\n" for line in CLEAN.splitlines()),
    ],
)
def test_a_table_as_people_save_it_reads_as_the_clean_one(read, text):
    table = read(text)
    assert (table.values.tolist(), table.names, table.text) == (VALUES, NAMES, {})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    table = read("Länge (°);Tiefe – roh\r\n1,5;2\r\n", encoding)
    assert (table.values.tolist(), table.names, table.units) == ([[1.5, 2]], ("Länge", "Tiefe – roh"), ("°", ""))


@pytest.mark.parametrize(
    "text",
    [
        "x (km),y [km],depth(m)\n" + BODY,
        "x,y,depth\nkm,km,m\n" + BODY,
        "x,y,depth\n(km),(km),[m]\n" + BODY,
        "x (km) y (km) depth (m)\n" + BODY.replace(",", " "),
        "# x y depth\n# km km m\n" + BODY.replace(",", " "),
        "x (km),y (km),depth\n" + BODY.replace("\n", " m\n"),
    ],
)
def test_units_in_or_under_the_names(read, text):
    table = read(text)
    assert (table.values.tolist(), table.names, table.units) == (VALUES, NAMES, ("km", "km", "m"))
    assert table["Depth"].tolist() == table["depth (m)"].tolist() == [12.5, -3, 40.125]


@pytest.mark.parametrize("title", ["", "Soundings\n", "Soundings of the lake in 1990\n", "# a remark\n"])
@pytest.mark.parametrize("delimiter", ",; \t")
def test_without_names_no_row_is_lost(read, title, delimiter):
    table = read(title + BODY.replace(",", delimiter))
    assert (table.values.tolist(), table.names) == (VALUES, ("column1", "column2", "column3"))


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ("x,y,z\n1,,3\nNA,5,#N/A\n#N/A,8,\n", {}, [[1, NAN, 3], [NAN, 5, NAN], [NAN, 8, NAN]]),
        ("1,,3\n4,,6\n", {}, [[1, NAN, 3], [4, NAN, 6]]),
        ('z\n1\n\n# a remark\n2\n""\n3\n', {"missing": ""}, [[1], [NAN], [2], [NAN], [3]]),
        ("1,,\n4,5,6\n", {}, [[1, NAN, NAN], [4, 5, 6]]),
        ("1\t\t3\n4\t5\t6\n", {}, [[1, NAN, 3], [4, 5, 6]]),
        ("x,y,z\n1,,3\n", {}, [[1, NAN, 3]]),
        ("x,z\n1,-999.0\n2,dry\n3,4\n", {"missing": [-999, "dry"]}, [[1, NAN], [2, NAN], [3, 4]]),
        ("amplitude\n0,5\n-1,25\n", {}, [[0.5], [-1.25]]),
        ("x,y\n0,5\n-1,25\n", {}, [[0, 5], [-1, 25]]),
        ("0,5\n1,25\n", {"decimal": ","}, [[0.5], [1.25]]),
        ("0,5\n1,25\n", {"delimiter": ","}, [[0, 5], [1, 25]]),
        ("100,200,300\n101,201,301\n", {"delimiter": ","}, [[100, 200, 300], [101, 201, 301]]),
        ("198.123 234.456\n", {}, [[198.123, 234.456]]),
        ("x;z\n1,234;5\n", {"decimal": ","}, [[1.234, 5]]),
        ("x;z\n1,234;5\n", {"decimal": "."}, [[1234, 5]]),
        ("x;z\n1,234;5,5\n", {}, [[1.234, 5.5]]),
        ("x;z\n1.234.567;5.000\n", {}, [[1234567, 5000]]),
        ("x,1990,2000\n1,2,3\n", {"header": True}, [[1, 2, 3]]),
        ("2\n1 2\n3 4\n", {"skip": 1}, [[1, 2], [3, 4]]),
        ("id,z\n1,5\n2,6\n2A,7\n", {"text": "id"}, [[5], [6], [7]]),
        ("s,z\nA,1\nTotal,1\n", {"comment": "Total"}, [[1]]),
        ("x,z,note\n1,2\n3,4,windy\n5,6\n", {}, [[1, 2], [3, 4], [5, 6]]),
    ],
)
def test_gaps_and_what_keywords_settle(read, text, options, values):
    np.testing.assert_array_equal(read(text, **options).values, values)


def test_text_columns_stand_beside_the_numbers(read):
    table = read('station,when,z\nBuoy #3,2024-01-02 12:00,1.5\n"Pier, ""old""\n# end",02.01.2024,2\n7,1/2/24,3\n')
    assert (table.values.tolist(), table.names) == ([[1.5], [2], [3]], ("z",))
    assert table["station"].tolist() == ["Buoy #3", 'Pier, "old"\n# end', "7"]
    assert table[table["z"] > 2]["when"].tolist() == ["1/2/24"]
    assert ("Z" in table, "depth" in table) == (True, False)
    with pytest.raises(ValueError, match="no column 'depth': the columns are z, station, when"):
        table["depth"]


def test_what_may_be_wrong_but_is_usually_right_gets_a_warning(read):
    with pytest.warns(UserWarning, match='line 3: the empty line .* missing=""') as caught:
        assert read("z,\n1,\n,\n2,\n3,\n")["z"].tolist() == [1, 2, 3]
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="line 2 is passed over as a comment"):
        read("station,x,z\n#1,2,3\nA,5,6\n")
    with pytest.warns(UserWarning, match="encoding="):
        read("x,глубина\n1,2\n", "cp1251")
    assert read("x,глубина\n1,2\n", "cp1251", encoding="cp1251").names == ("x", "глубина")


@pytest.mark.parametrize("delimiter", ",; \t")
def test_a_long_table_is_read_with_the_same_care(read, delimiter):
    values = np.arange(120_000).reshape(-1, 3) / 4
    text = "x,y,z\n" + "".join(f"{x},{y},{z}\n" for x, y, z in values.tolist())
    assert np.array_equal(read(text.replace(",", delimiter)), values)
    with pytest.raises(ValueError, match="line 40002: it has 4 cells"):
        read((text + "1,2,3,4\n").replace(",", delimiter))


def test_columns_keep_names_of_their_own(read):
    assert read("East (m)  Water depth (m)\n1 2\n").names == ("East", "Water depth")
    assert read(",z (m),z (ft),a,a\n1,2,3,4,5\n").names == ("column1", "z (m)", "z (ft)", "a", "a_5")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no rows of numbers"),
        ("x,y\n", "no rows of numbers"),
        ("x;z\n1,234;5\n", r"line 2: '1,234' in column 'x' .* decimal="),
        ("x;z\n1.234;5\n", "decimal="),
        ("x\tz\n1.234\t5\n987\t6\n", "decimal="),
        ("x;z\n1;12,5\n2;12.345\n", "line 3.*decimal="),
        ("x;z\n1,5;2\n2.5;3\n", "line 3.*one way"),
        ("0,5\n1,25\n", "delimiter=.* or decimal="),
        ("x,y,z\n198,5,234,2,12,3\n", "3 names stand over rows of 6"),
        ("x y\n1 234 5 678\n", "2 names stand over rows of 4"),
        (CLEAN.replace("235.75", "235.7S"), r"line 3: '235.7S' in column 'y' is not a number"),
        (BODY.replace("198.5", "l98.5"), "line 1: 'l98.5'"),
        (CLEAN.replace("235.75", "235,75"), "line 3: it has 4 cells where 3"),
        (CLEAN.replace(",235.75", ""), "line 3: it has 2 cells where 3"),
        (CLEAN[:-10], r"a\.CSV may be truncated.* 2 cells where 3"),
        ("2\n1 2\n3 4\n", "skip=1"),
        ("x,z\n1,5 m\n2,6 ft\n", "not in m"),
        ("x,z\n1,5 ft\n2,6\n", "other cells have none"),
        ("x,z\n32.5N,1\n32.6N,2\n", "'32.5N'"),
        ("x,z\n1,dry\n2,dry\n3,dry\n4,5\n", "missing='dry'"),
        ("1.2.3\n4.5\n6.5\n", "line 1: '1.2.3'"),
        ("Ein Gev 1.5 2.5\nKursi 3 4\nMigdal 5 6\n", "line 1: it has 4 cells"),
        ("s,z\nA,dry\nB,5\nC,6\n", "line 1 or line 2 may hold the columns' names"),
        ("198,5, 234,2\n199,1, 235,7\n", "within the numbers"),
        ("1,234.5,7.5\n2,045.5,8.5\n", "line 2: ',' seems to stand within"),
        ("1 234.5 7.5\n2 045.5 8.5\n", "line 2: ' ' seems to stand within"),
        ("1.00-200.00 3.0\n1.00 20.00 3.0\n2 3 4\n", "line 1: it has 2 cells"),
        ("1.00-200.00 3.0\n", "'1.00-200.00'"),
        ("x,z\n1,1_000\n2,3\n", "1_000"),
        ("s,z\nA,1\nB,2\nTotal,3\n", "comment='Total'"),
        ('x,z,s\n1,2,"a\n3,4,b\n5,6,c\n', "line 2: a quotation mark"),
        ("1 2\n\0\0\0\1", "not text"),
        ("1 " * 20_000, "limit of 16384"),
    ],
    ids=lambda value: value[:30],
)
def test_what_is_ambiguous_or_broken_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def test_a_table_survives_a_step_and_a_lock_sees_all_of_it(read, tmp_path):
    text = "station,north (m),depth (m)\nÅ,3600000,12.5\nB,3700000,13\n"
    giee.write(tmp_path / "a.h5", {"table": read(text)})
    table = giee.read(tmp_path / "a.h5")["table"]
    assert (table.names, table.units, table["station"].tolist()) == (("north", "depth"), ("m", "m"), ["Å", "B"])
    summary = summarize([("t", table)])
    assert summary["t/depth"]["max"] == 13
    assert summary == summarize([("t", read(text))])
    for old, new in ("Å", "A"), ("depth (m)", "depth (ft)"), ("north", "east"):
        assert summary != summarize([("t", read(text.replace(old, new)))])


def test_exponents_as_fortran_writes_them(tmp_path):
    (tmp_path / "a.txt").write_text("well x z\n12D3 3.0D0 1.D2\n12D4 -.5d1 2.5D-01\n")
    table = giee.read(tmp_path / "a.txt")
    assert (table.values.tolist(), table["well"].tolist()) == ([[3, 100], [-5, 0.25]], ["12D3", "12D4"])
    (tmp_path / "a.asc").write_text("ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 2.0D1\n3.0D0 2.5D-01\n")
    (tmp_path / "a.rsf").write_text("3.0D0 2.5D-01 n1=2 data_format=ascii_float in=a.rsf\n")
    grid = giee.read(tmp_path / "a.asc")
    assert (grid.values.tolist(), grid.axes[1].step) == ([[3, 0.25]], 20)
    assert giee.read(tmp_path / "a.rsf").values.tolist() == [3, 0.25]
