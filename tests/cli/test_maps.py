"""The commands on georeferenced files."""

import subprocess
import sys
from pathlib import Path

import lasio
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import giee
from giee.cli import main
from giee.cli.arguments import parser
from programs import gdal_points, gdalinfo, run_program

CASES = Path(__file__).parents[1] / "io" / "cases"
SURFACE = giee.read(CASES / "float64.tif")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*words):
    assert main(list(map(str, words))) == 0


def test_fill_and_convert_keep_the_place_and_the_projection(capsys):
    run("fill", CASES / "nodata.tif", "a.h5")
    run("convert", "a.h5", "b.nc")
    run("convert", "b.nc", "c.tif")
    run("info", "c.tif")
    assert "crs: EPSG:32633" in capsys.readouterr().out
    np.testing.assert_allclose(giee.read("c.tif"), SURFACE, atol=0.01)
    info = gdalinfo("c.tif")
    assert (info["geoTransform"], info["stac"]["proj:epsg"]) == ([500000, 30, 0, 4500000, 0, -30], 32633)


def test_a_map_is_drawn_north_up_whichever_way_its_rows_run(monkeypatch):
    look, limits = giee.plot.look, []

    def watched(figure, *arguments, **options):
        look(figure, *arguments, **options)
        limits.append(figure.axes[0].get_ylim())

    monkeypatch.setattr(giee.plot, "look", watched)
    giee.write("a.h5", SURFACE[::-1])
    run("plot", "a.h5")
    run("plot", CASES / "float64.tif")
    assert limits == [(4499400, 4500000)] * 2


def test_bands_are_filled_one_by_one():
    bands = giee.read(CASES / "two_bands.tif")
    bands.values[1] = 1000 - 9 * bands.values[0]
    holed = bands.with_values(bands.values.copy())
    holed.values[0, 5:9, 5:9] = np.nan
    giee.write("a.tif", holed)
    run("fill", "a.tif", "b.tif")
    np.testing.assert_allclose(giee.read("b.tif"), bands, atol=0.01)


@pytest.mark.parametrize("wrap", [lambda z: z, np.angle])
def test_unwrap_keeps_the_place_and_the_projection(wrap):
    giee.write("a.tif", SURFACE.with_values(wrap(np.exp(0.2j * SURFACE.values))))
    run("unwrap", "a.tif", "b.tif")
    phase = giee.read("b.tif")
    assert (phase.crs, phase.axes) == ("EPSG:32633", SURFACE.axes)
    assert np.ptp(phase.values - 0.2 * SURFACE.values) < 1e-5


@pytest.mark.parametrize("kind", ["case", "classic", "CF"])
def test_points_in_netcdf_make_a_map_that_gdal_opens_north_up(kind):
    with xr.open_dataset(CASES / "points.nc") as points:
        points.to_netcdf("classic.nc", format="NETCDF3_CLASSIC")
        points.set_coords(["lon", "lat"]).to_netcdf("CF.nc")
    source = CASES / "points.nc" if kind == "case" else f"{kind}.nc"
    run("convert", source, "a.csv")
    assert set(giee.read("a.csv").names) == {"lon", "lat", "depth"}
    run("grid", source, "a.tif")
    x, y, z = np.transpose(gdal_points("a.tif"))
    np.testing.assert_allclose(z, 20 + x / 10 + y / 5, atol=0.2)
    assert y[0] == y.max() > 90 and x[0] == x.min() < 10


def test_columns_in_any_file_of_several_arrays_are_points():
    points = giee.read(CASES / "points.nc")
    np.savez("a.npz", **{name: column.values for name, column in points.items()})
    run("grid", "a.npz", "a.h5")
    assert giee.read("a.h5").label == "depth"


@pytest.mark.parametrize(
    ("word", "marker"),
    [
        ("-3.4e38", np.float32(-3.4e38)),
        ("-3.4e38", np.finfo("f4").min),
        ("-3.4028235E+38", np.float64(np.finfo("f4").min)),
        ("-1e30", np.float64(np.float32(-1e30))),
        ("-1e300", np.float64(-1e300)),
        ("-9.999e3", np.int16(-9999)),
        ("-inf", np.float32(-np.inf)),
    ],
)
def test_a_marker_of_holes_may_have_an_exponent(word, marker):
    np.save("a.npy", np.array([2, marker, 6], marker.dtype))
    run("fill", "a.npy", "b.npy", "--missing", word, "--roughener", "gradient")
    np.testing.assert_allclose(np.load("b.npy"), [2, 4, 6], rtol=1e-5)


def test_any_flag_takes_a_negative_number_with_an_exponent():
    options = parser().parse_args(["grid", "a", "b", "--region", "-1e5", "-.5E-3", "-2.", "1e3"])
    assert options.region == [-1e5, -0.0005, -2, 1000]


def write_x_first(x="lon", y="lat", x_attrs=None, y_attrs=None):
    """Write a.nc with z = 100 x + y, and return its points from the north-west."""
    east, north = np.arange(10.0, 14), np.arange(50.0, 53)
    places = {x: (x, east, x_attrs), y: (y, north, y_attrs)}
    xr.Dataset({"z": ((x, y), np.add.outer(100 * east, north))}, places).to_netcdf("a.nc")
    return [(a, b, 100 * a + b) for b in north[::-1] for a in east]


@pytest.mark.parametrize("name", ["b.grd", "b.xyz", "b.tif", "b.asc", "b.txt"])
@pytest.mark.parametrize("naming", [(), ("xc", "yc", {"axis": "X"}, {"units": "degrees_north"})])
def test_a_variable_with_x_first_is_converted_with_x_across(name, naming):
    points = write_x_first(*naming)
    run("convert", "a.nc", name)
    if name == "b.txt":
        found = np.loadtxt(name)
    else:
        found = np.loadtxt(run_program("gmt", "grd2xyz", name).splitlines())
        assert gdal_points(name) == points
    assert sorted(map(tuple, found)) == sorted(points)


def test_netcdf_keeps_x_first_with_a_warning(capsys):
    write_x_first()
    run("convert", "a.nc", "b.nc")
    assert "write .grd for GMT" in capsys.readouterr().err
    assert giee.read("b.nc").shape == (4, 3)


@pytest.fixture
def panels_of(monkeypatch):
    def panels_of(path):
        figures = []
        monkeypatch.setattr(Figure, "savefig", lambda figure, file, **_: figures.append(figure) or Path(file).touch())
        run("plot", path)
        return figures[0].axes

    return panels_of


def test_a_variable_with_x_first_is_drawn_with_x_across(panels_of):
    write_x_first()
    assert panels_of("a.nc")[0].get_xlim() == (9.5, 13.5)


def test_points_in_netcdf_are_drawn_as_a_map(panels_of):
    lon, lat, depth = np.random.default_rng(0).random((3, 20))
    xr.Dataset({"depth": ("n", depth)}, {"lat": ("n", lat), "lon": ("n", lon)}).to_netcdf("a.nc")
    (points,) = panels_of("a.nc")[0].collections
    np.testing.assert_array_equal(np.c_[points.get_offsets(), points.get_array()], np.c_[lon, lat, depth])


def test_a_well_log_is_drawn_as_tracks_with_depth_down(panels_of):
    log, depth = lasio.LASFile(), np.arange(100.0, 110)
    for name, values, unit in ("DEPT", depth, "m"), ("GR", depth % 3, "API"), ("RHOB", depth % 4, "g/cc"):
        log.append_curve(name, values, unit)
    log.write("a.las")
    tracks = panels_of("a.las")
    assert [track.get_xlabel() for track in tracks] == ["GR (API)", "RHOB (g/cc)"]
    assert all(track.yaxis_inverted() for track in tracks)
    np.testing.assert_array_equal(tracks[1].lines[0].get_xydata(), np.c_[depth % 4, depth])


def test_each_band_is_drawn_as_a_map(panels_of):
    images = [image for panel in panels_of(CASES / "two_bands.tif") for image in panel.images]
    for image, band in zip(images, giee.read(CASES / "two_bands.tif").values, strict=True):
        np.testing.assert_array_equal(image.get_array(), band[::-1])  # drawn from the south
        assert image.axes.get_ylim() == (4499400, 4500000)


def test_lasio_prints_nothing():
    """In a process of its own, since pytest gives every logger a handler."""
    Path("a.las").write_text("~V\nVERS. 2.0:\nWRAP. NO:\n~W\nSTOP.m 2:\n~C\nDEPT.ft :\nGR.API :\n~A\n1 5\n2 6\n")
    done = subprocess.run([sys.executable, "-c", "import giee; giee.read('a.las')"], capture_output=True, check=True)
    assert done.stderr == b""


def test_grid_says_when_another_column_could_be_z(capsys):
    giee.write("a.csv", giee.Table(np.random.default_rng(0).random((30, 4)), ["X", "Y", "MAG", "ALT"]))
    run("grid", "a.csv", "a.h5")
    assert "warning: ALT is mapped, and not MAG: -z names the column" in capsys.readouterr().err
    run("grid", "a.csv", "a.h5", "-z", "MAG")
    assert (capsys.readouterr().err, giee.read("a.h5").label) == ("", "MAG")
