import gzip
import struct
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import scipy.io

import giee
from giee.io.detection import choose_format
from programs import run_program

CASES = Path(__file__).parent / "cases"
GEOSOFT = struct.pack("<5i5d", 4, 2, 3, 2, 1, 50, 50, 0, 0, 0).ljust(512, b"\0") + bytes(24)


@pytest.mark.parametrize("name", ["a.dat", "a.grd", "a.txt", "a", "a.sgy", "a.nc", "a.bin", "a.csv.gz"])
@pytest.mark.parametrize(
    ("content", "what"),
    [
        ((CASES / "v5.mat").read_bytes(), "a MATLAB file"),
        (GEOSOFT, "a Geosoft grid"),
        (struct.pack("<4H", 0x3A55, 1, 96, 24) + bytes(200), "SEG-2"),
        (struct.pack(">4H", 0x3A55, 1, 96, 24) + bytes(200), "SEG-2"),
        (b"#TITLE\nx\n#POINTS\r\n3\r\n#ROWS\r\n2\r\n#GRID\r\n1 2 3\r\n4 5 6\r\n", "a Geosoft GXF grid"),
        (b"ENVI\nsamples = 3\nlines = 2\n", "an ENVI header"),
        (b"north: 2\nsouth: 0\neast: 3\nwest: 0\nrows: 2\ncols: 3\n1 2 3\n4 5 6\n", "a GRASS ASCII grid"),
        (b"-996 2 25 25\n0 50 0 25\n3 0 0 0\n0 0 0 0 0 0 0\n1 2 3 4 5 6\n", "an IRAP grid"),
        (b"<!DOCTYPE html>\n<html>\n1 2 3\n4 5 6\n", "a web page"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named_under_any_name(tmp_path, name, content, what):
    (tmp_path / name).write_bytes(gzip.compress(content) if name.endswith("gz") else content)
    with pytest.raises(ValueError, match=f"{name} is {what}, which giee does not read"):
        giee.read(tmp_path / name)


def test_the_files_of_other_libraries_are_named(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"z": np.eye(3)}, format="4")
    netCDF4.Dataset(tmp_path / "a.nc", "w", format="NETCDF3_64BIT_DATA").close()
    (tmp_path / "a.grd").write_bytes(struct.pack("<i", 1028) + GEOSOFT[4:])
    names = {tmp_path / "a.mat": "MATLAB", CASES / "v5.mat": "MATLAB", tmp_path / "a.nc": "CDF-5"}
    for path, what in (names | {tmp_path / "a.grd": "Geosoft"}).items():
        with pytest.raises(ValueError, match=what):
            giee.read(path)


@pytest.mark.parametrize(
    ("driver", "what"),
    [
        ("ZMap", "ZMAP"),
        ("HFA", "ERDAS"),
        ("ERS", "ER Mapper"),
        ("VRT", "VRT"),
        ("GRIB", "GRIB"),
        ("GPKG", "GeoPackage"),
    ],
)
def test_gdals_other_formats_are_named(tmp_path, driver, what):
    path = tmp_path / f"a.{driver.lower()}"
    run_program("gdal_translate", "-of", driver, CASES / "nodata.tif", path)
    with pytest.raises(ValueError, match=what):
        giee.read(path.rename(tmp_path / "b.dat"))


def test_gmts_native_grid_is_named(tmp_path):
    run_program("gmt", "grdconvert", CASES / "classic.nc", "a.grd=bf", folder=tmp_path)
    with pytest.raises(ValueError, match="GMT's native binary"):
        giee.read(tmp_path / "a.grd")


@pytest.mark.parametrize("name", ["a.asc", "a.grd", "a.mat"])
def test_a_table_under_a_shared_extension_is_still_a_table(tmp_path, name):
    (tmp_path / name).write_text("dx dy\n1 2\n")
    assert giee.read(tmp_path / name)["dy"].tolist() == [2]


def test_madagascars_text_goes_to_the_rsf_reader(tmp_path):
    (tmp_path / "long.asc").write_text("1.5 " * 40_000 + "in=long.asc data_format=ascii_float n1=40000")
    assert choose_format(CASES / "self.asc") == choose_format(tmp_path / "long.asc") == "rsf"
    (tmp_path / "a.txt").write_text("# made from n1=2 in=a data_format=ascii_float\n1 2\n")
    assert isinstance(giee.read(tmp_path / "a.txt"), giee.Table)


def test_seismic_unix_is_not_taken_for_a_geosoft_grid(tmp_path):
    traces = giee.Traces(np.ones((3, 200)), headers=dict.fromkeys(["tracl", "tracr", "fldr", "tracf", "ep"], 1))
    giee.write(tmp_path / "line", traces, format="su", endian="little")
    assert giee.read(tmp_path / "line").shape == (3, 200)


@pytest.mark.parametrize("name", ["a.dem", "a.txt"])
def test_a_usgs_dem_is_named(tmp_path, name):
    run_program("gdal_translate", "-q", "-of", "USGSDEM", CASES / "float64.tif", tmp_path / name)
    with pytest.raises(ValueError, match="is a USGS DEM, which giee does not read"):
        giee.read(tmp_path / name)
