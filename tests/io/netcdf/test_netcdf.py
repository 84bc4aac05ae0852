from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

import giee
from programs import run_program

CASES = Path(__file__).parents[1] / "cases"
COUNT = np.arange(12).reshape(3, 4)


@pytest.fixture(params=["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF4_CLASSIC", "NETCDF4"])
def dataset(request, tmp_path):
    """An open file of each kind, a.nc, with the dimensions y and x."""
    file = netCDF4.Dataset(tmp_path / "a.nc", "w", format=request.param)
    file.createDimension("y", 3)
    file.createDimension("x", 4)
    return file


def add(dataset, name, dimensions, values, dtype="f8", fill=None, **attributes):
    variable = dataset.createVariable(name, dtype, dimensions, fill_value=fill)
    variable.set_auto_maskandscale(False)
    variable[: len(values)] = values
    variable.setncatts(attributes)
    return variable


def read(dataset, **options):
    path = dataset.filepath()
    dataset.close()
    return giee.read(path, **options)


def test_the_cases():
    classic, holed = giee.read(CASES / "classic.nc"), giee.read(CASES / "default_fill.nc")
    assert (classic.values.tolist(), classic.axes) == (COUNT.tolist(), (giee.Axis(10, 10, "y"), giee.Axis(1, 1, "x")))
    np.testing.assert_array_equal(holed, np.where(COUNT == 5, np.nan, COUNT))
    points = giee.read(CASES / "points.nc", table=True)
    assert (points.names, points.shape) == (("lon", "lat", "depth"), (40, 3))
    np.testing.assert_allclose(points["depth"], 20 + points["lon"] / 10 + points["lat"] / 5, atol=0.006)
    assert list(giee.read(CASES / "points.nc")) == ["lon", "lat", "depth"]


@pytest.mark.parametrize(
    ("dtype", "attributes", "gaps"),
    [
        ("f4", {}, 4),
        ("f8", {}, 4),
        ("i2", {"scale_factor": 0.5, "add_offset": 3.0}, 4),
        ("i4", {"missing_value": np.int32([1, 2])}, 6),
        ("i2", {"fill": 3}, 5),
        ("f4", {"valid_range": np.float32([1, 5])}, 7),
        ("f4", {"valid_min": np.float32(2)}, 6),
        ("i2", {"valid_max": np.int16(5), "scale_factor": 10.0}, 6),
    ],
)
def test_gaps_are_where_the_netcdf_library_finds_them(dataset, tmp_path, dtype, attributes, gaps):
    add(dataset, "z", ("y", "x"), COUNT[:2], dtype, **attributes)  # the last row is never written
    grid = read(dataset)
    with netCDF4.Dataset(tmp_path / "a.nc") as theirs:
        np.testing.assert_array_equal(grid, theirs["z"][:].astype(float).filled(np.nan))
    assert np.isnan(grid.values).sum() == gaps


@pytest.mark.parametrize(
    ("dtype", "stored", "attributes", "expected"),
    [
        ("f4", [1, -999.9, 3, 4], {"missing_value": -999.9}, [1, np.nan, 3, 4]),
        ("f4", [1, -99, 3, 4], {"missing_value": "-99.f", "scale_factor": "2"}, [2, np.nan, 6, 8]),
        ("f4", [0.1, 0.25, 0.5, 1], {"valid_range": [0, 0.1]}, [np.float32(0.1), np.nan, np.nan, np.nan]),
        (
            "i2",
            [-8, 0, 8, 12],
            {"scale_factor": 0.5, "add_offset": 99.0, "valid_range": [95.0, 103]},
            [95, 99, 103, np.nan],
        ),
        ("i1", [-127, 0, 1, 127], {}, [-127, 0, 1, 127]),
        ("i1", [-1, -2, -3, 1], {"_Unsigned": "true", "fill": -1, "valid_max": np.int8(-3)}, [np.nan, np.nan, 253, 1]),
        ("i1", [-1, 0, 1, 2], {"valid_range": np.int16([0, 255])}, [255, 0, 1, 2]),
    ],
)
def test_attributes_of_another_type_than_the_values(dataset, dtype, stored, attributes, expected):
    add(dataset, "z", ("x",), stored, dtype, **attributes)
    np.testing.assert_array_equal(read(dataset), expected)


def test_plain_hdf5_has_no_default_fill(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["z"] = np.uint16([0, 65535])
    assert giee.read(tmp_path / "a.h5").values.tolist() == [0, 65535]


def test_attributes_of_the_type_string(tmp_path):
    dataset = netCDF4.Dataset(tmp_path / "a.nc", "w")
    for name in "yx":
        dataset.createDimension(name, 2)
        add(dataset, name, (name,), [5, 7]).setncattr_string("units", "km")
    z = add(dataset, "z", ("y", "x"), np.eye(2))
    for key, text in {"units": "µGal", "long_name": "gravity", "grid_mapping": "crs: x y"}.items():
        z.setncattr_string(key, text)
    dataset.createVariable("crs", "i4").setncattr_string("epsg_code", "EPSG:3031")
    grid = read(dataset)
    assert (grid.label, grid.unit, grid.axes[1], grid.crs) == (
        "gravity",
        "µGal",
        giee.Axis(5, 2, "x", "km"),
        "EPSG:3031",
    )


@pytest.mark.parametrize("others", [0, 1])
def test_records_along_an_unlimited_dimension(dataset, others):
    dataset.createDimension("time", None)
    add(dataset, "é", ("time", "y"), COUNT.T[:3], "i2", units="°C")
    if others:
        add(dataset, "time", ("time",), [10, 20, 30], "i2")
    grid = read(dataset)
    assert (grid.values.tolist(), grid.label, grid.unit) == (COUNT.T[:3].tolist(), "é", "°C")
    assert grid.axes[0] == (giee.Axis(10, 10, "time") if others else giee.Axis(label="time"))


def test_points_with_their_coordinates_and_names_make_a_table(dataset, tmp_path):
    add(dataset, "x", ("x",), [1, 2, 4, 8], units="km")
    add(dataset, "north", ("x",), [5, 6, 7, 8])
    add(dataset, "depth", ("x",), [9, 8, 7], units="m", coordinates="north station")
    add(dataset, "station", ("x", "y"), np.array(["A", "BB", "CCC", ""], "S3").view("S1").reshape(4, 3), "S1")
    table = read(dataset, table=True)
    assert dict(zip(table.names, table.units, strict=True)) == {"north": "", "depth": "m", "x": "km"}
    assert (table["x"].tolist(), table["station"].tolist()) == ([1, 2, 4, 8], ["A", "BB", "CCC", ""])
    np.testing.assert_array_equal(table["depth"], [9, 8, 7, np.nan])
    assert giee.read(tmp_path / "a.nc", member="x").values.tolist() == [1, 2, 4, 8]


def test_a_grid_is_not_passed_over_for_its_coordinates(dataset):
    for name in "x", "lon", "lat":
        add(dataset, name, ("x",), [1, 2, 3, 4])
    add(dataset, "z", ("y", "x"), COUNT, coordinates="lon lat")
    assert read(dataset, table=True).values.tolist() == COUNT.tolist()


def test_a_projection_without_wkt_gets_a_warning(dataset):
    add(dataset, "z", ("y", "x"), COUNT, grid_mapping="crs")
    dataset.createVariable("crs", "i4").grid_mapping_name = "polar_stereographic"
    with pytest.warns(UserWarning, match="polar_stereographic, has no WKT"):
        assert read(dataset).crs is None


def test_a_classic_file_that_is_cut_anywhere_is_refused(tmp_path):
    content = (CASES / "classic.nc").read_bytes()
    for size in range(4, len(content)):
        (tmp_path / "a.nc").write_bytes(content[:size])
        with pytest.raises(ValueError, match=f"truncated.*it has {size}$"):
            giee.read(tmp_path / "a.nc")


@pytest.mark.parametrize("kind", ["nf", "ns+s0.25", "cf", "cs+s0.25", "nf --IO_NC4_CHUNK_SIZE=2"])
@pytest.mark.parametrize("registration", ["-rg", "-rp"])
def test_gmts_grids(tmp_path, kind, registration):
    run_program("gmt", *f"grdmath -R0/4/10/13 -I1 {registration} -fg X Y MUL = a.nc".split(), folder=tmp_path)
    run_program("gmt", "grdclip", "a.nc", "-Sa40/NaN", *f"-Ga.grd={kind}".split(), folder=tmp_path)
    grid = giee.read(tmp_path / "a.grd")
    y, x = grid.coordinates(0), grid.coordinates(1)
    assert (y.min(), x.max()) == ((10, 4) if registration == "-rg" else (10.5, 3.5))
    np.testing.assert_array_equal(grid, np.where(np.outer(y, x) > 40, np.nan, np.outer(y, x)))
    assert (grid.axes[0].label, grid.axes[1].unit) == ("latitude", "degrees_east")


@pytest.mark.parametrize("name", ["a.nc", "a.grd"])
@pytest.mark.parametrize("step", [1, -1])
def test_gmt_shows_the_range_and_the_place_of_what_we_write(tmp_path, name, step):
    values = np.where(COUNT == 0, np.nan, COUNT - 4.5)
    giee.write(tmp_path / name, giee.Mesh.spanning((0.5, 3.5, 10.5, 12.5), (3, 4)).holding(values)[::step])
    info = run_program("gmt", "grdinfo", "-Cn", name, folder=tmp_path).split()
    assert list(map(float, info[:11])) == [0.5, 3.5, 10.5, 12.5, -3.5, 6.5, 1, 1, 4, 3, 0]
    rows = np.loadtxt(run_program("gmt", "grd2xyz", name, folder=tmp_path).splitlines())
    np.testing.assert_array_equal(rows[:, 2], values[::-1].ravel())


def test_a_projection_passes_to_and_from_gmt_gdal_and_xarray(tmp_path):
    grid = giee.read(CASES / "nodata.tif")
    giee.write(tmp_path / "a.nc", grid)
    with xr.open_dataarray(tmp_path / "a.nc") as array:
        assert "UTM zone 33N" in array[array.attrs["grid_mapping"]].crs_wkt
        assert giee.Grid.from_xarray(array).crs == "EPSG:32633"
        array[::2].to_netcdf(tmp_path / "b.nc")
    assert giee.read(tmp_path / "b.nc").crs == "EPSG:32633"
    run_program("gdal_translate", "-of", "netCDF", CASES / "nodata.tif", tmp_path / "c.nc")
    theirs = giee.read(tmp_path / "c.nc")[::-1]
    np.testing.assert_array_equal(theirs, grid)
    assert (theirs.crs, theirs.axes[0].origin) == ("EPSG:32633", 4499985)
    assert "UTM zone 33N" in run_program("gmt", "grdinfo", "a.nc", folder=tmp_path)


@pytest.mark.parametrize("limits", [np.array([10, 60000], "u2").view("i2"), np.array([10, 60000], "i4")])
def test_the_valid_range_of_unsigned_shorts(dataset, limits):
    stored = np.array([5, 10, 40000, 60001], "u2").view("i2")
    add(dataset, "z", ["x"], stored, "i2", _Unsigned="true", valid_range=limits)
    np.testing.assert_array_equal(read(dataset), [np.nan, 10, 40000, np.nan])


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("seconds", "decimals", "dtype"), [(30, 4, "f8"), (30, 4, "f4"), (3, 5, "f8"), (300, 2, "f8")])
def test_coordinates_that_were_rounded_are_still_an_axis(dataset, seconds, decimals, dtype):
    exact = -120 + (np.arange(200) + 0.5) * seconds / 3600
    dataset.createDimension("lon", 200)
    add(dataset, "lon", ["lon"], exact.round(decimals), dtype)
    add(dataset, "z", ["lon"], exact)
    np.testing.assert_allclose(read(dataset).coordinates(0), exact, rtol=0, atol=10.0**-decimals / 2)


def test_coordinates_that_are_uneven_beyond_their_rounding_are_no_axis(dataset):
    add(dataset, "x", ["x"], [0, 0.0083, 0.0171, 0.025])
    add(dataset, "z", ["x"], [1, 2, 3, 4])
    with pytest.warns(UserWarning, match="not evenly spaced"):
        assert read(dataset).axes[0].label == "index of x"
