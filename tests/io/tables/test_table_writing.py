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


def a_map(x_step=30, y_step=30, labels=("northing", "easting", "speed"), unit="µm/s"):
    values = np.arange(12.0).reshape(3, 4) / 4
    values[0, 0] = values[1, 2] = np.nan
    axes = giee.Axis(4500000, y_step, labels[0], "m"), giee.Axis(500000, x_step, labels[1], "m")
    return giee.Grid(values, axes, labels[2], unit)


@pytest.mark.parametrize(("x_step", "y_step"), [(30, 30), (30, -30), (-30, 30), (0.1, 0.1)])
def test_gdal_finds_each_sample_of_a_map_in_its_place(tmp_path, x_step, y_step):
    grid = a_map(x_step, y_step)
    giee.write(tmp_path / "a.xyz", grid)
    with rasterio.open(tmp_path / "a.xyz") as raster:
        band = raster.read(1)
        found = [[band[raster.index(x, y)] for x in grid.coordinates(1)] for y in grid.coordinates(0)]
    assert band.shape == grid.shape
    np.testing.assert_array_equal(found, grid.values)


@pytest.mark.parametrize("labels", [("lat", "lon", "z"), ("a in", "b in c", '"é",_+'), ("x", "y", "=A1")])
def test_a_map_keeps_its_names_in_a_line_that_gdal_accepts(tmp_path, labels):
    giee.write(tmp_path / "a.xyz", a_map(labels=labels))
    table = giee.read(tmp_path / "a.xyz")
    assert (table.names, table.units) == ((labels[1], labels[0], labels[2]), ("m", "m", "µm/s"))
    with rasterio.open(tmp_path / "a.xyz") as raster:
        assert raster.shape == (3, 4)


def test_names_too_long_for_gdal_are_left_out_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="too long for GDAL"):
        giee.write(tmp_path / "a.xyz", a_map(unit="m" * 50))
    assert giee.read(tmp_path / "a.xyz").names == ("x", "y", "z")
    with rasterio.open(tmp_path / "a.xyz") as raster:
        assert raster.shape == (3, 4)


def test_the_xyz_that_gdal_writes(tmp_path):
    giee.write(tmp_path / "a.xyz", a_map(y_step=-30))
    rasterio.shutil.copy(tmp_path / "a.xyz", tmp_path / "b.xyz", driver="XYZ", ADD_HEADER_LINE="YES")
    np.testing.assert_array_equal(giee.read(tmp_path / "b.xyz").values, giee.read(tmp_path / "a.xyz").values)


@needs_gmt
@pytest.mark.parametrize("extension", ["xyz", "txt"])
def test_gmt_reads_a_map_that_we_write(tmp_path, extension):
    giee.write(path := tmp_path / f"a.{extension}", a_map())
    done = subprocess.run(["gmt", "info", "-C", path], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert (done.stdout.split(), done.stderr) == (["500000", "500090", "4500000", "4500060", "0.25", "2.75"], "")
