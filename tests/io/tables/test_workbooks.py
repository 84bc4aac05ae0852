import datetime
import shutil
import subprocess
import zipfile

import numpy as np
import openpyxl
import pytest

import giee
from giee.cli import main
from workbook_files import save_ods, save_xlsx

NAMES = ["station", "x (km)", "y (km)", "depth (m)"]
BODY = [["A", 1.234, 234, 12.5], ["B", 987, 1e-7, -3], ["C", 0.1 + 0.2, 236, None]]
VALUES = [[1.234, 234, 12.5], [987, 1e-7, -3], [0.1 + 0.2, 236, np.nan]]
CLEAN = [NAMES, *BODY]
DAY = datetime.date(2024, 2, 1)
NOTES = [["Notes"], ["Year", 1990], ["Boats", 2]]
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(params=["xlsx", "ods"])
def read(request, tmp_path):
    def read(sheets, **options):
        path = tmp_path / f"a.{request.param}"
        (save_xlsx if request.param == "xlsx" else save_ods)(
            path, sheets if isinstance(sheets, dict) else {"a": sheets}
        )
        return giee.read(path, **options)

    return read


@pytest.mark.parametrize(
    "sheets",
    [
        CLEAN,
        [["Sea of Galilee"], ["Surveyed", DAY], ["Year", 1990], [], *CLEAN],
        [["Date:", DAY, "Boat:", "Nun"], [], *CLEAN, [], ["Notes"], [None, "Printed", DAY]],
        [["Origin", 500.5, 300.5, 0], [], *CLEAN],
        [[], [], *([None, None, *row] for row in CLEAN)],
        [NAMES, [], BODY[0], [], [" "], ["# the second day"], *BODY[1:], [], ["Source: the harbour office"]],
        [[*row[:2], None, *row[2:]] for row in CLEAN],
        [["station", "x", "y", "depth"], [None, "km", "km", "m"], *BODY],
        [["station", "x", "y", "depth"], [], [None, "km", "km", "m"], *BODY],
        [["station", "x\n(km)", " y (km) ", "depth [m]"], *BODY],
        [NAMES, ["A", 1.234, " 234", "12,5"], BODY[1], [*BODY[2][:3], "#N/A"]],
        [NAMES, BODY[0], NAMES, *BODY[1:]],
        {"Notes": NOTES, "Empty": [], "Data": CLEAN},
    ],
)
def test_a_workbook_as_people_save_it_reads_as_the_clean_one(read, sheets):
    table = read(sheets)
    assert (table.names, table.units) == (("x", "y", "depth"), ("km", "km", "m"))
    assert {name: cells.tolist() for name, cells in table.text.items()} == {"station": ["A", "B", "C"]}
    np.testing.assert_allclose(table.values, VALUES, rtol=1e-15)


def test_dates_and_truth_values_are_text(read):
    noon = datetime.datetime(2024, 2, 1, 12, 30)
    table = read([["#", "day", "when", "ok", "z"], [1, DAY, noon, True, 5], [2, DAY, noon, False, 6]])
    assert (table.names, table["z"].tolist()) == (("#", "z"), [5, 6])
    assert [cells[0] for cells in table.text.values()] == ["2024-02-01", "2024-02-01 12:30:00", "TRUE"]


def test_angles_that_a_spreadsheet_took_for_durations(read):
    angles = [datetime.timedelta(hours=35, minutes=10, seconds=30), datetime.timedelta(hours=2, minutes=5, seconds=15)]
    np.testing.assert_allclose(read([["lon", "lat", "z"], [*angles, 1]]).values, [[35.175, 2.0875, 1]])


def test_a_stored_number_does_not_settle_the_decimal_mark_of_text(read):
    with pytest.raises(ValueError, match=r"sheet 'a', row 2: '1,234' .* decimal="):
        read([["x", "z"], [1.5, "1,234"]])
    assert read([["x", "z"], [1.5, "1,234"]], decimal=",").values.tolist() == [[1.5, 1.234]]


def test_the_options_of_a_text_table(read):
    rows = [["Title"], ["id", 1990, 2000], [7, 1.5, -999], ["Total", 1.5, 0]]
    table = read(rows, skip=1, header=True, text="id", missing=-999, comment="Total")
    assert (table.names, table["id"].tolist()) == (("1990", "2000"), ["7"])
    np.testing.assert_array_equal(table.values, [[1.5, np.nan]])
    with pytest.raises(ValueError, match="row 5: a row of 'Total'"):
        read([*CLEAN, ["Total", 1, 2, 3]])


def test_of_several_tables_one_must_be_named_or_far_the_largest(read):
    two = {"May": CLEAN, "June": CLEAN[:3]}
    with pytest.raises(ValueError, match="sheets 'May', 'June': give member="):
        read(two)
    assert read(two, member="June").shape == (2, 3)
    with pytest.raises(ValueError, match="no sheet 'July': it has 'May', 'June'"):
        read(two, member="July")
    with pytest.warns(UserWarning, match="The largest, 'All', is read"):
        assert read({"Summary": CLEAN, "All": [NAMES, *BODY * 5]}).shape == (15, 3)
    with pytest.raises(ValueError, match="no rows of numbers in any sheet"):
        read([["Nothing yet"]])


def test_hidden_sheets_merged_titles_and_formulas_with_no_result(tmp_path):
    save_xlsx(path := tmp_path / "a.xlsx", {"Old": CLEAN[:3], "New": [["Title"], *CLEAN]})
    book = openpyxl.load_workbook(path)
    book["Old"].sheet_state = "hidden"
    book["New"].merge_cells("A1:D1")
    book["New"]["D5"] = "=D3+D4"
    book.save(path)
    with pytest.warns(UserWarning, match="formulas that were never computed"):
        np.testing.assert_allclose(giee.read(path).values, VALUES)


@pytest.mark.skipif(not shutil.which("ogr2ogr"), reason="GDAL's programs are not installed")
@pytest.mark.parametrize("extension", ["xlsx", "ods"])
def test_the_command_maps_a_workbook_that_gdal_made_from_our_csv(tmp_path, extension):
    x, y = np.random.default_rng(0).uniform(0, 100, (2, 40)).round(1)
    table = giee.Table(np.column_stack([y, x, (20 + x / 10 + y / 5).round(2)]), ["N", "E", "Z"])
    giee.write(tmp_path / "a.csv", table)
    path = tmp_path / f"a.{extension}"
    subprocess.run(["ogr2ogr", "-oo", "AUTODETECT_TYPE=YES", path, tmp_path / "a.csv"], check=True)
    np.testing.assert_array_equal(giee.read(path).values, table.values)
    np.testing.assert_array_equal(giee.read(shutil.copy(path, tmp_path / "download")).values, table.values)
    assert not main(["grid", str(path), str(tmp_path / "map.h5")])
    made = giee.read(tmp_path / "map.h5")
    np.testing.assert_allclose(made.values, 20 + made.coordinates(1) / 10 + made.coordinates(0)[:, None] / 5, atol=0.05)


def test_what_is_no_workbook_is_refused(tmp_path):
    path = tmp_path / "a.xlsx"
    for content, cause in (b"\xd0\xcf\x11\xe0" + bytes(600), "Excel 97 .* password"), (b"x,y\n1,2\n", "no zip archive"):
        path.write_bytes(content)
        with pytest.raises(ValueError, match=cause):
            giee.read(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("a.txt", "1 2")
    with pytest.raises(ValueError, match="cannot be read as a workbook"):
        giee.read(path)


@pytest.mark.parametrize("extension", ["xlsx", "ods", "las", "m77t"])
def test_a_format_that_is_only_read_is_not_written_as_another(tmp_path, extension):
    with pytest.raises(ValueError, match="only read"):
        giee.write(tmp_path / f"a.{extension}", np.ones((2, 2)))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "notes",
    [
        {0: ["Depths are in metres"]},
        {0: ["Notes"], 1: ["Tide"], 2: [1.5]},
        {1: ["Datum", "WGS84"], 2: ["Zone", 33]},
        {9: ["Mean", 3.2], 10: ["of all rows"]},
    ],
)
def test_a_note_beside_the_table_is_skipped(read, notes):
    rows = [NAMES, *BODY * 3, [None] * 4]
    table = read([[*row, None, *notes.get(number, [])] for number, row in enumerate(rows)])
    assert (table.names, list(table.text)) == (("x", "y", "depth"), ["station"])
    np.testing.assert_array_equal(table.values, read([NAMES, *BODY * 3]).values)


def test_a_named_column_with_few_numbers_is_no_note(read):
    table = read([[*NAMES, None, "tide"], [*BODY[0], None, 1.5], *BODY * 3])
    np.testing.assert_array_equal(table["tide"], [1.5] + [np.nan] * 9)
