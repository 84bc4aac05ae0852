"""The files beside a raster."""

import gzip
import zipfile
from pathlib import Path

import pytest

import giee
from programs import run_program

CASES = Path(__file__).parents[1] / "cases"
HOLED = giee.read(CASES / "nodata.tif")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def zipped(folder, *names):
    with zipfile.ZipFile(folder / "all.zip", "w") as archive:
        for name in names:
            archive.write(folder / name, f"maps/{name}")
    return folder / "all.zip"


def test_a_zipped_esri_grid_keeps_its_projection(tmp_path):
    giee.write(tmp_path / "a.asc", HOLED)
    path = zipped(tmp_path, "a.prj", "a.asc")
    assert giee.read(path).crs == giee.read(path, member="maps/a.asc").crs == "EPSG:32633"
    giee.write(tmp_path / "b.asc", HOLED.values)
    path = zipped(tmp_path, "a.prj", "a.asc", "b.asc")
    assert giee.read(path, member="maps/b.asc").crs is None
    with pytest.raises(ValueError, match="give member="):
        giee.read(path)


@pytest.mark.parametrize(
    ("name", "world"), [("a.tif", "a.tfw"), ("a.TIF", "a.TFW"), ("a.png", "a.pgw"), ("a.jpg", "a.wld")]
)
def test_a_world_file_gets_a_warning_even_in_an_archive(tmp_path, name, world):
    giee.write(tmp_path / name, giee.Grid([[1, 2], [3, 4]], [giee.Axis(unit="pixels")] * 2))
    (tmp_path / world).write_text("30\n0\n0\n-30\n500015\n4499985\n")
    (tmp_path / f"{name}.gz").write_bytes(gzip.compress((tmp_path / name).read_bytes()))
    for path in tmp_path / name, tmp_path / f"{name}.gz", zipped(tmp_path, name, world):
        with pytest.warns(UserWarning, match=rf"{path.name}: the \{world[1:]} file .* gives its place"):
            giee.read(path)


def test_what_gdal_keeps_outside_a_plain_tiff_gets_a_warning(tmp_path):
    options = "-co", "PROFILE=BASELINE", "-a_scale", "2"
    run_program("gdal_translate", *options, CASES / "nodata.tif", tmp_path / "a.tif")
    with pytest.warns(UserWarning, match=r"\.tif\.aux\.xml file .* gives its projection and place.* scale"):
        giee.read(tmp_path / "a.tif")


def test_a_no_data_value_outside_the_file_gets_a_warning_if_it_occurs(tmp_path):
    giee.write(tmp_path / "a.tif", HOLED)
    text = '<PAMDataset><PAMRasterBand band="1"><NoDataValue>{}</NoDataValue></PAMRasterBand></PAMDataset>'
    (tmp_path / "a.tif.aux.xml").write_text(text.format(-12345))
    giee.read(tmp_path / "a.tif")
    (tmp_path / "a.tif.aux.xml").write_text(text.format(HOLED.values[0, 0]))
    with pytest.warns(UserWarning, match="gives its no-data value"):
        giee.read(tmp_path / "a.tif")


@pytest.mark.parametrize(("name", "options"), [("a.tif", ["-co", "TFW=YES"]), ("a.asc", ["-of", "AAIGrid"])])
def test_files_that_add_nothing_get_no_warning(tmp_path, name, options):
    run_program("gdal_translate", *options, CASES / "nodata.tif", tmp_path / name)
    run_program("gdalinfo", "-stats", tmp_path / name)
    assert (tmp_path / f"{name}.aux.xml").exists()
    assert giee.read(tmp_path / name).crs == "EPSG:32633"


@pytest.mark.parametrize("name", ["a.csv", "a.rsf", "a.H", "a.npy"])
def test_a_projection_that_a_format_cannot_hold_gets_a_warning(tmp_path, name):
    with pytest.warns(UserWarning, match="cannot hold the map's projection"):
        giee.write(tmp_path / name, HOLED)


@pytest.mark.parametrize("name", ["a.h5", "a.nc", "a.grd", "a.npz", "a.png", "a.tif", "a.asc"])
def test_other_formats_keep_the_projection(tmp_path, name):
    giee.write(tmp_path / name, HOLED)
    assert giee.read(tmp_path / name).crs == "EPSG:32633"
