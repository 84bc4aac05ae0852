import h5py
import numpy as np
import pytest
import xarray as xr

import giee
from numerics import noise

AXES = (giee.Axis(-0.1, 0.3, "offset", "km"), giee.Axis(0.5, 0.004, "time", "s"))
GRID = giee.Grid(noise((3, 4)), AXES, "pressure", "Pa")


def theirs(x=(10, 10.1, 10.2, 10.3)):
    coordinates = {"x": ("x", np.float32(x), {"units": "m"}), "survey": 7}
    return xr.DataArray(GRID.values.copy(), coordinates, ("line", "x"), "depth", {"units": "ft"})


THEIR_AXES = (giee.Axis(label="line"), giee.Axis(10, (10.3 - 10) / 3, "x", "m"))


@pytest.mark.parametrize("dtype", ["f4", "c8", "i2"])
@pytest.mark.parametrize("kind", [giee.Grid, lambda *parts: giee.Traces(*parts, headers={"cdp": [1, 2, 3]})])
@pytest.mark.parametrize("options", [{"engine": "h5netcdf"}, {"engine": "netcdf4", "auto_complex": True}])
def test_xarray_opens_our_file_with_its_coordinates(tmp_path, kind, dtype, options):
    giee.write(tmp_path / "a.h5", kind(GRID.values.astype(dtype), AXES, "pressure", "Pa"))
    with xr.open_dataarray(tmp_path / "a.h5", **options) as array:
        assert (array.dims, array.units, array.offset.units) == (("offset", "time"), "Pa", "km")
        assert array.sel(offset=0.2, time=0.508, method="nearest") == GRID.values.astype(dtype)[1, 2]


def test_xarray_opens_a_bare_array_a_table_and_a_dict(tmp_path):
    giee.write(tmp_path / "a.h5", {"map": giee.Grid(GRID.values), "table": giee.Table([[1, 2]], ["a", "b"])})
    with xr.open_dataarray(tmp_path / "a.h5", group="map") as array:
        assert array.axis1.values.tolist() == [0, 1, 2, 3]
    with xr.open_dataarray(tmp_path / "a.h5", group="table") as array:
        assert array.dims == ("row", "column")
    assert giee.read(tmp_path / "a.h5", member="table").names == ("a", "b")


def test_our_file_that_xarray_has_changed_is_read_as_it_now_is(tmp_path):
    giee.write(tmp_path / "a.h5", GRID)
    with xr.open_dataset(tmp_path / "a.h5") as dataset:
        dataset.isel(time=slice(1, None, 2)).to_netcdf(tmp_path / "b.h5", engine="h5netcdf")
    grid = giee.read(tmp_path / "b.h5")
    assert (grid.values.tolist(), grid.axes[0], grid.label) == (GRID.values[:, 1::2].tolist(), AXES[0], "pressure")
    np.testing.assert_allclose(grid.coordinates(1), [0.504, 0.512])


def test_their_file_is_read_with_its_coordinates_gaps_and_packing(tmp_path):
    array = theirs()
    array[1, 2] = np.nan
    packing = {"dtype": "int16", "scale_factor": 0.001, "add_offset": 1.0, "_FillValue": -9999}
    array.to_netcdf(tmp_path / "a.nc", engine="h5netcdf", encoding={"depth": packing})
    grid = giee.read(tmp_path / "a.nc")
    assert (grid.axes, grid.label, grid.unit) == (THEIR_AXES, "depth", "ft")
    np.testing.assert_allclose(grid, array, atol=0.0005)


def test_several_variables_give_a_dict(tmp_path):
    xr.Dataset({"depth": theirs(), "is_deep": theirs() > 0}).to_netcdf(tmp_path / "a.h5", engine="h5netcdf")
    found = giee.read(tmp_path / "a.h5")
    assert (list(found), found["is_deep"].values.dtype) == (["depth", "is_deep"], bool)
    assert giee.read(tmp_path / "a.h5", member="depth").axes == THEIR_AXES
    with pytest.raises(ValueError, match=r"no member 'z': it has .*depth"):
        giee.read(tmp_path / "a.h5", member="z")


def test_plain_hdf5_is_read_with_its_scales(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["survey/z"], file["survey/t"] = GRID.values.astype(">f8"), [8, 6, 4, 2]
        file["survey/t"].attrs["units"] = np.bytes_("ms")
        file["survey/t"].make_scale()
        file["survey/z"].dims[1].attach_scale(file["survey/t"])
    grid = giee.read(tmp_path / "a.h5")
    assert (grid.values.tolist(), grid.axes) == (GRID.values.tolist(), (giee.Axis(), giee.Axis(8, -2, "t", "ms")))


def test_uneven_coordinates_are_never_made_even(tmp_path):
    uneven = theirs([1, 2, 4, 8])
    with pytest.raises(ValueError, match="'x' are not evenly spaced"):
        giee.Grid.from_xarray(uneven)
    uneven.to_netcdf(tmp_path / "a.h5", engine="h5netcdf")
    with pytest.warns(UserWarning, match="x is not evenly spaced.*member='/x'"):
        assert giee.read(tmp_path / "a.h5").axes[1] == giee.Axis(label="index of x")
    assert giee.read(tmp_path / "a.h5", member="/x").values.tolist() == [1, 2, 4, 8]


@pytest.mark.parametrize("grid", [GRID, GRID[1:2], giee.Grid(GRID.values, [giee.Axis(1e6, -0.1, "a b")] * 2)])
def test_a_grid_goes_to_xarray_and_back(grid):
    array = grid.to_xarray()
    assert np.array_equal(array[array.dims[0]], grid.coordinates(0))
    back = giee.Grid.from_xarray(array)
    assert (back.axes, back.label, back.unit) == (grid.axes, grid.label, grid.unit)
    assert np.array_equal(back, grid)


def test_a_data_array_becomes_a_grid(tmp_path):
    assert giee.Grid.from_xarray(GRID.to_xarray()[::-2].T).coordinates(1) == pytest.approx([0.5, -0.1])
    giee.write(tmp_path / "a.rsf", theirs())
    assert giee.read(tmp_path / "a.rsf").axes == THEIR_AXES
