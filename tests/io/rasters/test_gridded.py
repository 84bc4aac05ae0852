import gzip
import zipfile
from pathlib import Path

import numpy as np
import pytest

import giee
from giee.io.files import parts
from programs import gdal_points, run_program

CASES = Path(__file__).parents[1] / "cases"
HOLED = giee.read(CASES / "nodata.tif")
HEADER = "ncols 3\nnrows 2\nxllcorner 10\nyllcorner 20\ncellsize 2\n"


def places(grid):
    return [grid.coordinates(axis).tolist() for axis in (0, 1)]


def test_the_esri_case_is_the_geotiff_case():
    grid = giee.read(CASES / "esri.asc")
    np.testing.assert_array_equal(grid, HOLED)
    assert (places(grid), grid.crs) == (places(HOLED), None)


def test_the_surfer_case_is_a_corner_of_the_surface():
    grid = giee.read(CASES / "surfer.grd")
    np.testing.assert_array_equal(grid, 100 + 3 * np.arange(5) - 7.25 * np.arange(4)[:, None])
    assert places(grid) == [[0, 30, 60, 90], [0, 30, 60, 90, 120]]


@pytest.mark.parametrize("name", ["a.asc", "a.txt", "a.GRD", "a.dat", "a"])
@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (HEADER + "-9999 2 3\n4 5 1234567.891\n", "utf-8"),
        (HEADER.upper().replace("\n", "\r\n") + "NODATA_VALUE -1\r\n -1 2\r\n3 4 5\r\n1234567.891", "utf-8-sig"),
        (
            "nrows\t2\nncols\t3\n\nxllcenter 11\nyllcenter 21\ndx 2\ndy 2\nnodata_value nan\nNaN 2 3 4 5 1234567.891",
            "utf-16",
        ),
        (HEADER + "NODATA_value -3,4028235e+38\n-3,40282346639e+38 2,0 3\n4 5 1234567,891\n", "cp1252"),
    ],
)
def test_esri_grids_as_programs_write_them(tmp_path, name, text, encoding):
    (tmp_path / name).write_bytes(text.encode(encoding))
    grid = giee.read(tmp_path / name)
    np.testing.assert_array_equal(grid, [[np.nan, 2, 3], [4, 5, 1234567.891]])
    assert places(grid) == [[23, 21], [11, 13, 15]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + "1 2 3\n4 5", "truncated.*6 numbers, and it has 5"),
        (HEADER + "1 2 3\n4 5 6\n7 8 9", "longer than its header"),
        (HEADER + "1 2 3\n4 *** 6", r"line 7 has '\*\*\*'"),
        (HEADER.replace("xllcorner", "xllcenter") + "1 2 3 4 5 6", "needs xllcorner yllcorner, or xllcenter"),
        (HEADER.replace("cellsize 2", "cellsize two") + "1 2 3 4 5 6", "cellsize two"),
        (HEADER.replace("ncols 3", "ncols -3") + "1 2 3 4 5 6", "2 rows of -3 columns"),
        ("DSAA\n2 2\n0 1\n0 1\n1 4\n1 2 3", "truncated"),
        ("DSAA\n2 2\n0 1\n0 1\n1 4\n1 2 x 4", "line 6 has 'x'"),
    ],
)
def test_a_bad_text_grid_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "a.grd").write_text(text)
    with pytest.raises(ValueError, match=cause):
        giee.read(tmp_path / "a.grd")


def test_an_esri_grid_has_the_projection_in_the_file_beside_it(tmp_path):
    run_program("gdal_translate", "-of", "AAIGrid", CASES / "nodata.tif", path := tmp_path / "a.asc")
    (tmp_path / "a.asc.gz").write_bytes(gzip.compress(path.read_bytes()))
    for each in path, tmp_path / "a.asc.gz":
        grid = giee.read(each)
        assert (grid.crs, grid.axes, parts(each)) == ("EPSG:32633", HOLED.axes, [each, tmp_path / "a.prj"])
    with pytest.warns(UserWarning, match=r"no projection.*a\.prj"):
        giee.write(path, HOLED.values)


def test_the_esri_grid_that_we_write_keeps_every_digit_and_gap(tmp_path):
    grid = HOLED.with_values(HOLED.values.astype(float) / 7)
    grid.values[0, 0] = -9999
    giee.write(tmp_path / "a.asc", grid)
    header = dict(line.split() for line in (tmp_path / "a.asc").read_text().splitlines()[:6])
    values = np.loadtxt(tmp_path / "a.asc", skiprows=6)
    np.testing.assert_array_equal(np.where(values == float(header["NODATA_value"]), np.nan, values), grid)
    assert [float(header[key]) for key in ("xllcorner", "yllcorner", "cellsize")] == [500000, 4499400, 30]
    assert giee.read(tmp_path / "a.asc").crs == "EPSG:32633"


@pytest.mark.parametrize("kind", ["sf", "gd:GSAG", "gd:GS7BG"])
def test_surfer_grids_that_gmt_writes(tmp_path, kind):
    run_program("gmt", "grdmath", "-R10/14/20/26", "-I1/2", "X", "Y", "MUL", "264", "NAN", "=", "a.nc", folder=tmp_path)
    run_program("gmt", "grdconvert", "a.nc", f"a.grd={kind}", folder=tmp_path)
    grid = giee.read(tmp_path / "a.grd")
    assert places(grid) == [[20, 22, 24, 26], [10, 11, 12, 13, 14]]
    product = np.outer(*places(grid))
    np.testing.assert_array_equal(grid, np.where(product == 264, np.nan, product))
    (tmp_path / "b.grd").write_bytes((tmp_path / "a.grd").read_bytes().rstrip()[:-16])
    with pytest.raises(ValueError, match="truncated"):
        giee.read(tmp_path / "b.grd")


def test_gmt_reads_our_surfer_grid(tmp_path):
    giee.write(tmp_path / "a.grd", HOLED, format="surfer")
    np.testing.assert_array_equal(giee.read(tmp_path / "a.grd")[::-1], HOLED)
    x, y, z = np.loadtxt(run_program("gmt", "grd2xyz", "a.grd=sd", folder=tmp_path).splitlines()).T
    np.testing.assert_array_equal(z, HOLED.values.ravel())
    assert [y[::24].tolist(), x[:24].tolist()] == places(HOLED)


def test_a_grid_of_unequal_cells_keeps_its_place_as_esri(tmp_path):
    with pytest.warns(UserWarning, match="cells are 1 by 20.*GMT misreads"):
        giee.write(tmp_path / "a.asc", giee.Mesh.spanning((0, 1, 10, 30), (2, 2)).holding([[1, 2], [3, 4]]))
    assert gdal_points(tmp_path / "a.asc") == [(0, 30, 3), (1, 30, 4), (0, 10, 1), (1, 10, 2)]


def test_an_srtm_tile_is_placed_by_its_name_even_in_an_archive(tmp_path):
    heights = np.add.outer(np.arange(1201), -2 * np.arange(1201)).astype(">i2")
    heights[3, 4] = -32768
    (tmp_path / "s34w071.hgt").write_bytes(heights.tobytes())
    with zipfile.ZipFile(tmp_path / "tile.zip", "w") as archive:
        archive.writestr("S34W071.SRTMGL3.hgt", heights.tobytes())
    for name in "s34w071.hgt", "tile.zip":
        grid = giee.read(tmp_path / name)
        np.testing.assert_array_equal(grid, np.where(heights == -32768, np.nan, heights))
        np.testing.assert_allclose(np.array(places(grid))[:, [0, -1]], [[-33, -34], [-71, -70]], rtol=0, atol=1e-9)
        assert (grid.crs, grid.unit, grid.axes[0].label) == ("EPSG:4326", "m", "latitude")
    with pytest.raises(ValueError, match=r"as in N37W122\.hgt"):
        giee.read((tmp_path / "s34w071.hgt").rename(tmp_path / "tile.hgt"))
    (tmp_path / "N00E000.hgt").write_bytes(bytes(100))
    with pytest.raises(ValueError, match=r"truncated.*100 bytes"):
        giee.read(tmp_path / "N00E000.hgt")
