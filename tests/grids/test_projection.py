import dataclasses

import h5py
import numpy as np
import pytest
from rasterio.crs import CRS

import giee

AXES = [giee.Axis(1, 1, "band"), giee.Axis(60, -30, "y", "m"), giee.Axis(15, 30, "x", "m")]
BANDS = giee.Grid(np.arange(24.0).reshape(2, 3, 4), AXES, crs="EPSG:32633")
MAP = BANDS[0]
CUSTOM = CRS.from_proj4("+proj=laea +lat_0=52 +lon_0=11 +ellps=GRS80").to_wkt()


@pytest.mark.parametrize(
    "crs", [32633, "epsg:32633", CRS.from_epsg(32633), CRS.from_epsg(32633).to_wkt(version="WKT2_2019")]
)
def test_a_projection_with_a_code_is_kept_as_that_code(crs):
    assert giee.Grid(MAP.values, crs=crs).crs == "EPSG:32633"


def test_the_code_of_a_part_is_not_taken_for_that_of_the_whole():
    assert 'AUTHORITY["EPSG"' in CUSTOM
    assert giee.Grid(MAP.values, crs=CUSTOM).crs == CUSTOM
    with pytest.raises(ValueError, match="crs must be"):
        giee.Grid(MAP.values, crs=1.5)


def test_what_stays_on_the_map_keeps_its_projection():
    bare, holed = giee.Grid(MAP.values, MAP.axes), MAP.with_values(np.where(MAP.values == 5, np.nan, MAP.values))
    kept = [MAP, MAP[::-1, 1:], -MAP, 1 / (MAP + 1), bare + MAP, MAP * bare, dataclasses.replace(MAP, label="z")]
    kept += [giee.fill(holed), giee.unwrap(MAP.with_values(np.exp(0.1j * MAP.values)))]
    kept += [giee.Grid.from_xarray(MAP.to_xarray()[1:])]
    assert {grid.crs for grid in kept} == {"EPSG:32633"}
    assert {grid.crs for grid in (bare, MAP[0], BANDS[:, 0], BANDS[:, :, 0], giee.Table([[1]], ["a"]))} == {None}


def test_maps_in_two_projections_are_not_combined():
    with pytest.raises(ValueError, match="projections differ: EPSG:32633 and EPSG:32634"):
        MAP - dataclasses.replace(MAP, crs=32634)


@pytest.mark.parametrize("extension", ["h5", "nc", "grd", "npz", "png", "tif", "tif.gz"])
@pytest.mark.parametrize("crs", ["EPSG:32633", CUSTOM, None], ids=["code", "wkt", "none"])
def test_a_projection_comes_back_from_a_file(tmp_path, extension, crs):
    giee.write(tmp_path / f"a.{extension}", dataclasses.replace(MAP, crs=crs))
    assert giee.read(tmp_path / f"a.{extension}").crs == crs


def test_hdf5_with_a_projection_is_still_of_version_1(tmp_path):
    """A reader of that version takes a Grid from ``values`` and its scales, and ignores what else the group holds."""
    grid = giee.Grid(MAP.values, [giee.Axis(label="grid_mapping"), MAP.axes[1]], crs=32633)
    giee.write(tmp_path / "a.h5", {"map": grid})
    with h5py.File(tmp_path / "a.h5") as file:
        assert (file.attrs["giee_format"], list(file), file["map/values"][...].tolist()) == (
            1,
            ["map"],
            MAP.values.tolist(),
        )
    back = giee.read(tmp_path / "a.h5")["map"]
    assert (back.crs, back.axes) == (grid.crs, grid.axes)
