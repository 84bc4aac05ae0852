import http.server
import threading
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

import giee
from programs import gdal_points, gdalinfo, run_program

CASES, FORMAT1 = Path(__file__).parents[1] / "cases", Path(__file__).parents[2] / "format1"
SURFACE = 100 + 3 * np.arange(24) - 7.25 * np.arange(20)[:, None]
AXES = (giee.Axis(4499985, -30, "y", "m"), giee.Axis(500015, 30, "x", "m"))
SMALL = np.arange(1, 13).reshape(3, 4)
UPWARD = giee.Grid(SMALL * 1.0, [giee.Axis(10, 2, "N", "m"), giee.Axis(100, 5, "E", "m")], "depth", "m")


def geotiff(path, values, *tags, is_point=False, nodata=None, metadata=None, **options):
    """Write a file with tifffile, by the GeoTIFF standard, at the place of AXES in UTM zone 33."""
    keys = (1, 1, 0, 3, 1024, 0, 1, 1, 1025, 0, 1, 1 + is_point, 3072, 0, 1, 32633)
    tags = tags or [(33550, "d", 3, (30, 30, 0)), (33922, "d", 6, (0, 0, 0, 500000, 4500000, 0))]
    tags = [*tags, (34735, "H", 16, keys)]
    tags += [(42113, "s", 0, nodata)] if nodata else []
    tags += [(42112, "s", 0, f"<GDALMetadata>{metadata}</GDALMetadata>")] if metadata else []
    tifffile.imwrite(path, values, extratags=tags, metadata=None, **{"photometric": "minisblack", **options})
    return path


@pytest.mark.parametrize("name", ["big_endian_deflate_f4", "scaled", "float64", "nodata", "two_bands"])
def test_the_cases_give_the_surface_in_its_place(name):
    grid = giee.read(CASES / f"{name}.tif")
    assert (grid.axes[-2:], grid.crs) == (AXES, "EPSG:32633")
    holes = tifffile.imread(CASES / "nodata.tif") == -9999
    expected = {"nodata": np.where(holes, np.nan, SURFACE), "two_bands": [SURFACE, 2 * SURFACE]}.get(name, SURFACE)
    np.testing.assert_array_equal(grid, expected)
    assert holes.sum() == 9


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8", "c8", "c16"])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("options", [{}, {"compression": "zlib", "tile": (16, 16)}, {"bigtiff": True}])
def test_any_type_byte_order_and_layout_with_or_without_a_place(tmp_path, dtype, order, options):
    values = (SMALL * {"u": 1, "i": -1, "f": 0.25, "c": 1 - 2j}[dtype[0]]).astype(dtype)
    tifffile.imwrite(tmp_path / "plain.tif", values, byteorder=order, **options)
    plain, placed = map(
        giee.read, [tmp_path / "plain.tif", geotiff(tmp_path / "a.tif", values, byteorder=order, **options)]
    )
    assert plain.values.tolist() == placed.values.tolist() == values.tolist()
    assert plain.values.dtype == placed.values.dtype == dtype.replace("f2", "f4")
    assert (plain.axes[0].unit, plain.crs, placed.axes) == ("pixels", None, AXES)


@pytest.mark.parametrize("options", ["COMPRESS=LZW PREDICTOR=3", "COMPRESS=ZSTD", "COMPRESS=LERC", "COMPRESS=PACKBITS"])
def test_gdals_compressions(tmp_path, options):
    flags = [word for option in options.split() for word in ("-co", option)]
    run_program("gdal_translate", *flags, CASES / "float64.tif", tmp_path / "a.tif")
    np.testing.assert_array_equal(giee.read(tmp_path / "a.tif"), SURFACE)


def test_overviews_are_no_pages_and_a_mask_makes_gaps(tmp_path):
    flags = ["-of", "COG", "-co", "OVERVIEW_COUNT=2", "-mask", "mask,1", "-a_nodata", "none"]
    run_program("gdal_translate", *flags, CASES / "nodata.tif", tmp_path / "a.tif")
    np.testing.assert_array_equal(giee.read(tmp_path / "a.tif"), giee.read(CASES / "nodata.tif"))
    run_program("gdalwarp", "-dstalpha", CASES / "nodata.tif", tmp_path / "alpha.tif")
    np.testing.assert_array_equal(giee.read(tmp_path / "alpha.tif"), giee.read(CASES / "nodata.tif"))


@pytest.mark.parametrize("layout", ["separate", "contig"])
def test_each_band_has_its_own_scale_after_no_data_is_found(tmp_path, layout):
    bands = np.stack([SMALL + band for band in range(5)]).astype("i2")
    items = '<Item name="SCALE" sample="1" role="scale">0.5</Item><Item name="OFFSET" sample="4" role="offset">7</Item>'
    stored = bands if layout == "separate" else np.moveaxis(bands, 0, -1)
    grid = giee.read(geotiff(tmp_path / "a.tif", stored, nodata="5", metadata=items, planarconfig=layout))
    expected = np.where(bands == 5, np.nan, bands) * np.c_[[1, 0.5, 1, 1, 1]][..., None]
    expected[4] += 7
    np.testing.assert_array_equal(grid, expected)
    assert grid.axes == (giee.Axis(1, 1, "band"), *AXES)


@pytest.mark.parametrize(
    ("dtype", "marker", "text"),
    [
        ("f4", np.finfo("f4").min, "-3.40282346638528860e+38"),
        ("f4", np.finfo("f4").min, "-3.40282e+38"),
        ("f4", -3.4e38, "-3.4e+38"),
        ("f4", -999.9, "-999.9"),
        ("f8", np.finfo("f8").min, "-1.7976931348623157e+308"),
        ("f4", np.nan, "nan"),
        ("u1", 0, "0"),
        ("i4", -(2**31), "-2147483648"),
        ("c8", 0, "0"),
    ],
)
def test_no_data_is_nan(tmp_path, dtype, marker, text):
    values = (SMALL * (1j if dtype == "c8" else 1)).astype(dtype)
    values[1, 2] = marker
    grid = giee.read(geotiff(tmp_path / "a.tif", values, nodata=text))
    np.testing.assert_array_equal(grid, np.where(SMALL == 7, np.nan, values))


def test_a_tie_point_may_be_a_centre_and_rows_may_run_north(tmp_path):
    grid = giee.read(geotiff(tmp_path / "a.tif", SMALL, is_point=True))
    assert [axis.origin for axis in grid.axes] == [4500000, 500000]
    matrix = (30, 0, 0, 1000, 0, 20, 0, 2000, 0, 0, 0, 0, 0, 0, 0, 1)
    grid = giee.read(geotiff(tmp_path / "a.tif", SMALL, (34264, "d", 16, matrix)))
    assert (grid.coordinates(0).tolist(), grid.axes[1].origin) == ([2010, 2030, 2050], 1015)


@pytest.mark.parametrize(
    ("tag", "cause"),
    [
        ((34264, "d", 16, (30, 5, 0, 1000, 5, -30, 0, 2000, 0, 0, 0, 0, 0, 0, 0, 1)), "rotated"),
        ((33922, "d", 18, (0, 0, 0, 5, 5, 0, 4, 0, 0, 9, 6, 0, 0, 3, 0, 4, 1, 0)), "control points"),
    ],
)
def test_a_raster_that_axes_cannot_place_is_in_pixels_with_a_warning(tmp_path, tag, cause):
    with pytest.warns(UserWarning, match=cause):
        grid = giee.read(geotiff(tmp_path / "a.tif", SMALL, tag))
    assert (grid.axes[0].unit, grid.crs, grid.values.tolist()) == ("pixels", None, SMALL.tolist())


def test_a_projection_named_in_latin_1_is_no_obstacle(tmp_path):
    place = [(33550, "d", 3, (30, 30, 0)), (33922, "d", 6, (0, 0, 0, 500000, 4500000, 0))]
    name = [(34735, "H", 12, (1, 1, 0, 2, 1024, 0, 1, 1, 1026, 34737, 7, 0)), (34737, "s", 0, b"R\xe9seau|")]
    tifffile.imwrite(tmp_path / "a.tif", SMALL, extratags=place + name)
    grid = giee.read(tmp_path / "a.tif")
    assert (grid.values.tolist(), grid.axes[1].origin, "R?seau" in grid.crs) == (SMALL.tolist(), 500015, True)


def test_colours_are_the_last_axis_and_go_back_as_colours(tmp_path):
    pixels = np.arange(36, dtype="u1").reshape(3, 4, 3)
    grid = giee.read(geotiff(tmp_path / "a.tif", pixels, photometric="rgb"))
    assert (grid.axes[:2], grid.values.tolist(), grid[:, :, 0].crs) == (AXES, pixels.tolist(), "EPSG:32633")
    giee.write(tmp_path / "b.tif", grid[::-1])
    with Image.open(tmp_path / "b.tif") as image:
        assert (image.mode, np.asarray(image).tolist()) == ("RGB", pixels.tolist())


@pytest.mark.parametrize("code", range(1, 9))
def test_a_deep_picture_is_turned_as_pillow_turns_it(tmp_path, code):
    for name, dtype in ("a.tif", "u2"), ("a.png", "u1"):
        (exif := Image.Exif())[274] = code
        Image.fromarray(SMALL.astype(dtype)).save(tmp_path / name, exif=exif)
    with Image.open(tmp_path / "a.png") as image:
        assert np.array_equal(giee.read(tmp_path / "a.tif"), ImageOps.exif_transpose(image))


@pytest.mark.parametrize(
    ("extension", "turn"),
    [*product(["tif", "asc", "nc"], ["y up", "y down"]), *product(["tif", "asc"], ["x falls", "x first"])],
)
def test_gdal_opens_our_map_north_up_in_its_place(tmp_path, extension, turn):
    turned = giee.Grid(UPWARD.values.T, UPWARD.axes[::-1])
    grid = {"y up": UPWARD, "y down": UPWARD[::-1], "x falls": UPWARD[:, ::-1], "x first": turned}[turn]
    giee.write(path := tmp_path / f"a.{extension}", giee.Grid(grid.values, grid.axes, crs=32633))
    info = gdalinfo(path)
    assert info["geoTransform"] == [97.5, 5, 0, 15, 0, -2]
    assert "UTM zone 33N" in info["coordinateSystem"]["wkt"]
    assert gdal_points(path) == [(100 + 5 * i, 10 + 2 * j, SMALL[j, i]) for j in (2, 1, 0) for i in range(4)]


def test_tifffile_reads_our_map_by_the_standard(tmp_path):
    grid = giee.Grid(np.where(SMALL == 2, np.nan, SMALL / 7), UPWARD.axes, crs="epsg:32633")
    giee.write(tmp_path / "a.tif", grid)
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        np.testing.assert_array_equal(file.asarray(), grid.values[::-1])
        place, nodata = file.geotiff_metadata, file.pages[0].tags[42113].value
    assert (place["ModelPixelScale"], place["ModelTiepoint"]) == ([5, 2, 0], [0, 0, 0, 97.5, 15, 0])
    assert (place["ProjectedCSTypeGeoKey"], nodata) == (32633, "nan")


def test_kilometres_become_the_metres_of_the_projection(tmp_path):
    grid = giee.Grid(SMALL, [giee.Axis(4500, 1, "y", "km"), giee.Axis(500, 1, "x", "km")], crs=32633)
    giee.write(tmp_path / "a.tif", grid)
    assert giee.read(tmp_path / "a.tif").axes == grid.axes
    assert gdalinfo(tmp_path / "a.tif")["geoTransform"] == [499500, 1000, 0, 4502500, 0, -1000]


@pytest.mark.parametrize("crs", [None, "EPSG:4326", "ESRI:54009", "+proj=laea +lat_0=52 +lon_0=11 +ellps=GRS80"])
@pytest.mark.parametrize("dtype", ["?", "u1", "i4", "f4", "c8"])
@pytest.mark.parametrize("labels", ["y x", "x y", "time y x", "y x channel", "lon depth lat"])
def test_a_map_comes_back_as_it_was_written(tmp_path, crs, dtype, labels):
    axes = [giee.Axis(0.1 * place, 0.3, label, "°") for place, label in enumerate(labels.split())]
    values = np.random.default_rng(0).integers(0, 3, (2, 4, 3)[: len(axes)]).astype(dtype)
    giee.write(tmp_path / "a.tif", grid := giee.Grid(values, axes, "né", "µGal", crs=crs))
    back = giee.read(tmp_path / "a.tif")
    assert (back.axes, back.label, back.unit, back.crs, back.values.dtype) == (grid.axes, "né", "µGal", crs, dtype)
    assert np.array_equal(back, values)


def test_our_map_that_gdal_has_changed_is_read_as_it_now_is(tmp_path):
    giee.write(tmp_path / "a.tif", giee.Grid(UPWARD.values, UPWARD.axes, "depth", "m", crs=32633))
    run_program("gdal_translate", "-a_ullr", 0, 3, 4, 0, tmp_path / "a.tif", tmp_path / "moved.tif")
    moved = giee.read(tmp_path / "moved.tif")
    assert (moved.coordinates(0).tolist(), moved.values.tolist()) == ([2.5, 1.5, 0.5], SMALL[::-1].tolist())
    assert (moved.label, moved.unit) == ("depth", "m")
    run_program("gdal_translate", "-a_srs", "EPSG:25833", tmp_path / "a.tif", tmp_path / "other.tif")
    assert giee.read(tmp_path / "other.tif").crs == "EPSG:25833"


def test_tiffs_of_version_1_read_as_they_did():
    axes = (giee.Axis(10, 2, "y", "km"), giee.Axis(-1, 0.5, "x", "km"))
    grid, pages = giee.read(FORMAT1 / "map.tif"), giee.read(FORMAT1 / "pages.tif")
    np.testing.assert_array_equal(grid.values, np.float32([[1, 2, 4], [8, np.nan, -16]]), strict=True)
    np.testing.assert_array_equal(pages.values, np.arange(-6, 6, dtype="i4").reshape(2, 2, 3), strict=True)
    assert (grid.axes, grid.label, grid.unit, grid.crs) == (axes, "depth", "m", None)
    assert pages.axes == (giee.Axis(1990, 5, "year"), *axes)


def test_a_section_or_a_bare_array_is_no_map(tmp_path):
    for grid in giee.Grid(SMALL), giee.Grid(SMALL, [giee.Axis(5, 1, "x", "km"), giee.Axis(0, 0.004, "time", "s")]):
        giee.write(tmp_path / "a.tif", grid)
        with tifffile.TiffFile(tmp_path / "a.tif") as file:
            assert (file.is_geotiff, file.asarray().tolist()) == (False, SMALL.tolist())


def test_a_file_that_is_cut_anywhere_is_refused(tmp_path):
    content = (CASES / "scaled.tif").read_bytes()  # whose scale is among tags at its end
    for size in range(5, len(content) - 1, 37):
        (tmp_path / "a.tif").write_bytes(content[:size])
        with pytest.raises(ValueError, match=f"of {size} bytes.*truncated"):
            giee.read(tmp_path / "a.tif")


@pytest.fixture
def server():
    """The address of a loopback server, and the requests that it has had."""
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def log_message(self, *_):
            requests.append(self.requestline)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}", requests
        running.shutdown()


def test_a_file_cannot_make_gdal_open_another_file_or_the_network(tmp_path, server):
    address, requests = server
    for source in f"/vsicurl/{address}/a.tif", CASES / "float64.tif":
        band = f"<VRTRasterBand band='1'><SimpleSource><SourceFilename>{source}</SourceFilename></SimpleSource>"
        for name, kind in (
            ("a.tif", None),
            ("a.asc", "esri"),
            ("a.grd", "surfer"),
            ("N00E000.hgt", None),
            ("a.vrt", None),
        ):
            (tmp_path / name).write_text(
                f"<VRTDataset rasterXSize='2' rasterYSize='2'>{band}</VRTRasterBand></VRTDataset>"
            )
            with pytest.raises(ValueError, match="virtual raster"):
                giee.read(tmp_path / name, format=kind)
        item = f'<Item name="OVERVIEW_FILE" domain="OVERVIEWS">{source}</Item>'
        with pytest.raises(ValueError, match="names another file"):
            giee.read(geotiff(tmp_path / "a.tif", SMALL, metadata=item))
    (tmp_path / "a.prj").write_text("+proj=longlat")
    for crs in f"{address}/crs", str(tmp_path / "a.prj"), f"+init={tmp_path}/a.prj:1":
        with pytest.raises(ValueError, match="not a known code"):
            giee.write(tmp_path / "b.tif", giee.Grid(SMALL, crs=crs))
    assert requests == []


def test_files_beside_a_tiff_are_not_read(tmp_path):
    band = "<PAMRasterBand band='1'><NoDataValue>1</NoDataValue></PAMRasterBand>"
    (tmp_path / "a.tif.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")
    assert np.array_equal(giee.read(geotiff(tmp_path / "a.tif", SMALL)), SMALL)
