import csv
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.shutil
from hypothesis import given, settings
from hypothesis import strategies as st

import giee
from giee.io.tables import formulas
from programs import run_program

TEXTS = ["=1+1", "+A1", "-A1+2", "@SUM(A1)", " =1+1", "\t=1+1", "a;=1+1", "a,=1+1", "'=1", '"=1', "＝1+1"]
needs_gmt = pytest.mark.skipif(not shutil.which("gmt"), reason="GMT is not installed")


@pytest.mark.parametrize("extension", ["csv", "tsv", "txt", "xyz"])
def test_no_text_can_become_a_formula_and_all_reads_back(tmp_path, extension):
    path = tmp_path / f"a.{extension}"
    texts = TEXTS + ["a\n=1+1"] * (extension in ("csv", "tsv"))  # between spaces, a cell has one line
    giee.write(path, giee.Table(-np.ones((len(texts), 2)), ["=A1", "z"], text={"@note": texts}))
    for delimiter in ",;\t":  # whichever the spreadsheet cuts at
        with path.open(encoding="utf-8", newline="") as file:
            cells = [cell for row in csv.reader(file, delimiter=delimiter) for cell in row]
        assert [cell for cell in cells if re.match(r"\s*([=@＝]|[-+](?!1\.0))", cell)] == []
    table = giee.read(path)
    assert (table.names, table["@note"].tolist(), table["z"][0]) == (("=A1", "z"), texts, -1)


def test_a_label_of_a_grid_cannot_become_a_formula(tmp_path):
    giee.write(tmp_path / "a.csv", giee.Grid([1.0], [giee.Axis(label="=A1")], "+B1"))
    assert list(pd.read_csv(tmp_path / "a.csv").columns) == ["'=A1", "'+B1"]


@settings(derandomize=True, max_examples=500)
@given(st.text("=+-@'\" \t\r\n,;1a", max_size=8))
def test_the_guard_is_undone_exactly(text):
    assert formulas.unguard(formulas.guard(text)) == text


def test_pandas_reads_what_we_write_and_we_what_it_writes(tmp_path):
    frame = pd.DataFrame({"station": ["a-b", 'c, "d"', "-5"], "x": [1.234, -2e-9, np.nan], "z": [1.0, 2.5, 3.0]})
    frame.to_csv(tmp_path / "theirs.csv", index=False)
    giee.write(tmp_path / "ours.csv", giee.read(tmp_path / "theirs.csv", text="station"))
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "ours.csv"), frame)


@pytest.mark.parametrize("names", [["Depth", "in", "metres"], ["Foo", "Bars", "Baz"], ["x", "y", "z"]])
def test_any_names_come_back_from_a_comment_that_numpy_skips(tmp_path, names):
    giee.write(tmp_path / "a.xyz", giee.Table([[1, 2, 3]], names))
    assert giee.read(tmp_path / "a.xyz").names == tuple(names)
    assert np.loadtxt(tmp_path / "a.xyz").tolist() == [1, 2, 3]


@pytest.mark.parametrize("first", [">a", "/a", "~Version", "Line"])
def test_text_is_not_read_back_as_another_format(tmp_path, first):
    giee.write(tmp_path / "a.csv", giee.Table([[np.nan], [2]], ["z"], text={first: [first, "b"]}))
    assert giee.read(tmp_path / "a.csv")[first].tolist() == [first, "b"]


def a_map(x_step=30, y_step=30, labels=("northing", "easting", "speed"), unit="µm/s", shape=(3, 4)):
    values = np.arange(np.prod(shape)).reshape(shape) / 4
    values[1, -2] = np.nan if shape[0] > 2 else 9
    axes = giee.Axis(4500000, y_step, labels[0], "m"), giee.Axis(500000, x_step, labels[1], "m")
    return giee.Grid(values, axes, labels[2], unit)


def points_of(grid):
    """Rows of x, y and z, from the north-west corner."""
    x, y = np.meshgrid(grid.coordinates(1), grid.coordinates(0))
    return np.column_stack([x.ravel(), y.ravel(), grid.values.ravel()])[np.lexsort([x.ravel(), -y.ravel()])]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("shape", [(2, 2), (3, 4), (40, 30)])
@pytest.mark.parametrize(("x_step", "y_step"), [(30, 30), (30, -30), (-30, 30), (0.1, 0.1)])
def test_gdal_and_numpy_find_each_sample_of_a_map_in_its_place(tmp_path, x_step, y_step, shape):
    grid = a_map(x_step, y_step, shape=shape)
    giee.write(tmp_path / "a.xyz", grid)
    with rasterio.open(tmp_path / "a.xyz") as raster:
        band = raster.read(1)
        found = [[band[*map(int, raster.index(x, y))] for x in grid.coordinates(1)] for y in grid.coordinates(0)]
        assert band.shape == grid.shape and raster.transform.e < 0
    np.testing.assert_array_equal(found, grid.values)
    np.testing.assert_array_equal(np.loadtxt(tmp_path / "a.xyz"), points_of(grid))
    np.testing.assert_array_equal(giee.read(tmp_path / "a.xyz").values, points_of(grid))


@pytest.mark.parametrize("labels", [("lat", "lon", "z"), ("a in", "b # c", '"é",_+'), ("y", "x", "=A1")])
@pytest.mark.parametrize("shape", [(3, 4), (150, 150)])
def test_a_map_keeps_its_names_in_lines_that_gdal_accepts(tmp_path, labels, shape):
    giee.write(tmp_path / "a.xyz", a_map(1 / 3, 1 / 3, labels, shape=shape) / 7)
    table = giee.read(tmp_path / "a.xyz")
    assert (table.names, table.units) == ((labels[1], labels[0], labels[2]), ("m", "m", "µm/s"))
    with rasterio.open(tmp_path / "a.xyz") as raster:
        assert raster.shape == shape


def test_names_are_written_as_they_are_spelt(tmp_path):
    giee.write(tmp_path / "a.xyz", a_map(unit="degrees_north"))
    assert '"speed (degrees_north)"' in (tmp_path / "a.xyz").read_text()


def test_names_too_long_for_gdal_are_left_out_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="too long for the lines that GDAL reads"):
        giee.write(tmp_path / "a.xyz", a_map(unit="m" * 90))
    assert giee.read(tmp_path / "a.xyz").names == ("column1", "column2", "column3")
    with rasterio.open(tmp_path / "a.xyz") as raster:
        assert raster.shape == (3, 4)


@pytest.mark.parametrize("column", [0, 1])
def test_a_map_that_begins_with_a_gap_has_a_line_for_gdal_and_a_warning(tmp_path, column):
    grid = a_map(y_step=-30)
    grid.values[0, column] = np.nan
    with pytest.warns(UserWarning, match="np.loadtxt then needs skiprows=1"):
        giee.write(tmp_path / "a.xyz", grid)
    with rasterio.open(tmp_path / "a.xyz") as raster:
        np.testing.assert_array_equal(raster.read(1), grid)
    np.testing.assert_array_equal(np.loadtxt(tmp_path / "a.xyz", skiprows=1), points_of(grid))
    assert giee.read(tmp_path / "a.xyz").names == ("easting", "northing", "speed")


def test_the_xyz_of_the_first_release_reads_as_it_did(tmp_path):
    (tmp_path / "a.xyz").write_text(
        '# "x (km)" "y (km)" depth\n0.0 10.0 nan\n1.0 10.0 2.0\n0.0 20.0 3.0\n1.0 20.0 4.0\n'
    )
    table = giee.read(tmp_path / "a.xyz")
    assert (table.names, table.units) == (("x", "y", "depth"), ("km", "km", ""))
    np.testing.assert_array_equal(table.values, [[0, 10, np.nan], [1, 10, 2], [0, 20, 3], [1, 20, 4]])


def test_a_section_keeps_the_order_of_its_traces(tmp_path):
    giee.write(tmp_path / "a.xyz", grid := a_map(labels=("offset", "time", "pressure")))
    np.testing.assert_array_equal(np.loadtxt(tmp_path / "a.xyz")[:, 2], grid.values.ravel())


@pytest.mark.parametrize("y_step", [30, -30])
def test_gmt_takes_our_xyz_for_a_grid_with_north_up(tmp_path, y_step):
    giee.write(tmp_path / "a.xyz", grid := a_map(y_step=y_step))
    run_program("gmt", "grdconvert", "a.xyz", "a.nc", folder=tmp_path)
    found = np.loadtxt(run_program("gmt", "grd2xyz", "a.nc", folder=tmp_path).splitlines())
    np.testing.assert_array_equal(found, points_of(grid))


def test_the_xyz_that_gdal_writes(tmp_path):
    giee.write(tmp_path / "a.xyz", a_map(y_step=-30))
    rasterio.shutil.copy(tmp_path / "a.xyz", tmp_path / "b.xyz", driver="XYZ", ADD_HEADER_LINE="YES")
    np.testing.assert_array_equal(giee.read(tmp_path / "b.xyz").values, giee.read(tmp_path / "a.xyz").values)


@needs_gmt
@pytest.mark.parametrize("extension", ["xyz", "txt"])
def test_gmt_reads_a_map_that_we_write(tmp_path, extension):
    giee.write(path := tmp_path / f"a.{extension}", a_map())
    done = subprocess.run(["gmt", "info", "-C", path], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert (done.stdout.split(), done.stderr) == (["500000", "500090", "4500000", "4500060", "0", "2.75"], "")


def test_maps_that_were_joined_end_to_end_are_read(tmp_path):
    grid = a_map()
    grid.values[0, -1] = np.nan  # in the row that has the comment
    giee.write(tmp_path / "a.xyz", grid)
    (tmp_path / "b.xyz").write_bytes(2 * (tmp_path / "a.xyz").read_bytes())
    table = giee.read(tmp_path / "b.xyz")
    assert table.names == ("easting", "northing", "speed")
    np.testing.assert_array_equal(table.values, np.tile(points_of(grid), (2, 1)))
