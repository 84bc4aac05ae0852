import io
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from PIL import Image

import giee
from numerics import noise

AXES = (giee.Axis(-0.1, 0.3, "offset", "km"), giee.Axis(0.5, 0.004, "two-way time", "s"))
GRID = giee.Grid(noise((3, 40)).astype(np.float32), AXES, "strain", "µm/m")
EXACT = ["h5", "H", "rsf", "sgy", "npz", "tif", "rsf.gz", "SEGY.XZ", "h5.bz2"]
EVERY = [*EXACT, "su", "npy", "png", "jpg", "csv", "xyz.gz"]


def same(a, b):
    return (a.axes, a.label, a.unit) == (b.axes, b.label, b.unit) and np.array_equal(a, b, equal_nan=True)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("extension", EXACT)
@given(
    values=arrays.arrays(
        st.sampled_from(["f4", "i2", "i4", "u1"]), arrays.array_shapes(min_dims=2, max_dims=3, min_side=2)
    ),
    origin=st.floats(-1e9, 1e9),
    step=st.floats(1e-9, 1e9) | st.floats(-10, -1e-3),
    label=st.from_regex(r"[a-zé#=/]+( [a-z]+)?|", fullmatch=True),
)
def test_what_is_written_is_read(tmp_path_factory, extension, values, origin, step, label):
    path = tmp_path_factory.getbasetemp() / f"any.{extension}"
    grid = giee.Grid(values, [giee.Axis(origin, step, label, "s")] * values.ndim, label, "Pa")
    giee.write(str(path), grid)
    assert same(giee.read(str(path)), grid)


@pytest.mark.parametrize("extension", ["su", "npy", "png", "jpg", "bin"])
@given(values=arrays.arrays("u1", arrays.array_shapes(min_dims=2, max_dims=2)))
def test_the_values_come_back_from_formats_that_keep_less(tmp_path_factory, extension, values):
    path, options = tmp_path_factory.getbasetemp() / f"any.{extension}", {}
    if extension == "bin":
        path.write_bytes(values.astype(">i2").tobytes())
        options = {"shape": (len(values), -1), "dtype": ">i2"}
    else:
        giee.write(path, giee.Grid(values, AXES))
    np.testing.assert_allclose(giee.read(path, **options), values.astype(int), rtol=0, atol=16 * (extension == "jpg"))


@pytest.mark.parametrize("extension", ["csv", "tsv", "xyz", "txt.gz", "npz", "h5"])
@given(
    values=arrays.arrays("f8", (3, 2), elements=st.floats() | st.integers(1000, 999999).map(lambda n: n / 1000)),
    words=st.lists(st.from_regex(r'[#%]?[p-z][p-zé,; "]*[p-z]', fullmatch=True), min_size=3, max_size=3),
)
def test_a_table_that_is_written_is_read(tmp_path_factory, extension, values, words):
    path = tmp_path_factory.getbasetemp() / f"table.{extension}"
    values[0, 0] = 1
    giee.write(path, giee.Table(values, ["x", "water depth"], ["", "m"], {"station": words}))
    table = giee.read(path)
    np.testing.assert_array_equal(table.values, values)
    assert (table.names, table.units, table["station"].tolist()) == (("x", "water depth"), ("", "m"), words)


def test_a_grid_as_text_has_a_row_for_each_sample(tmp_path):
    giee.write(tmp_path / "a.xyz", giee.Mesh.spanning((0, 1, 10, 20), (2, 2), "km").holding([[1, 2], [3, 4]], "z", "m"))
    assert np.loadtxt(tmp_path / "a.xyz").tolist() == [[0, 20, 3], [1, 20, 4], [0, 10, 1], [1, 10, 2]]
    assert repr(giee.read(tmp_path / "a.xyz")) == "<Table of 4 rows: x (km), y (km), z (m)>"


@pytest.mark.parametrize(
    ("name", "keys", "dtype"), [("a.H", 'xdr_float" esize=8', ">c8"), ("a.rsf", "native_complex", "<c8")]
)
def test_complex_samples_are_marked_as_each_package_marks_them(tmp_path, name, keys, dtype):
    giee.write(tmp_path / name, GRID.with_values(GRID.values * (1 + 2j)))
    header, samples = (tmp_path / name).read_bytes().split(b"\x0c\x0c\x04", 1)
    assert keys.encode() in header and b"n1=40 o1=0.5 d1=0.004" in header
    assert np.array_equal(np.frombuffer(samples, dtype), GRID.values.ravel() * (1 + 2j))


def test_integers_that_a_header_calls_floats(tmp_path):
    (tmp_path / "a.H").write_bytes(b"n1=3\x0c\x0c\x04" + np.array([1, -2, 300], ">i4").tobytes())
    with pytest.warns(UserWarning, match='dtype="int32"'):
        giee.read(tmp_path / "a.H")
    assert giee.read(tmp_path / "a.H", dtype="int32").values.tolist() == [1, -2, 300]


@pytest.mark.parametrize("extension", EVERY)
def test_a_truncated_file_is_named_with_its_size(tmp_path, extension):
    giee.write(path := tmp_path / f"a.{extension}", GRID)
    content = path.read_bytes()
    path.write_bytes(content[: content.rindex(b",")] if extension == "csv" else content[:-61])
    with pytest.raises(ValueError, match=rf"a\.{extension}\b.*truncated") as caught:
        giee.read(path)
    if extension in ("h5", "sgy", "su"):
        assert f"{len(content)} bytes, and it has {len(content) - 61}" in str(caught.value)
    if extension in ("H", "rsf", "npy"):
        assert "480 bytes of samples, and it has 419" in str(caught.value)


@pytest.mark.parametrize("extension", EVERY)
def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path, extension, monkeypatch):
    giee.write(path := tmp_path / f"a.{extension}", GRID)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=r"cannot write .*a\."):
        giee.write(path, {"a": {1}})

    def full_disk(source, target):
        raise OSError("no space left")

    monkeypatch.setattr("os.replace", full_disk)
    with pytest.raises(OSError, match="no space"):
        giee.write(path, GRID[:2])
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


@pytest.mark.parametrize("extension", ["h5", "H", "sgy", "su", "npy", "png", "jpg", "tif", "csv"])
def test_a_file_with_no_known_extension_is_known_by_its_content(tmp_path, extension):
    giee.write(path := tmp_path / f"a.{extension}", GRID)
    expected = giee.read(path)
    assert same(giee.read(path.rename(tmp_path / "line.7")), expected)


def test_numpy_files(tmp_path):
    np.save(tmp_path / "a.npy", np.asfortranarray(GRID.values.astype(">f8")))
    assert same(giee.read(tmp_path / "a.npy"), giee.Grid(GRID.values))
    assert giee.read(tmp_path / "a.npy").values.dtype.isnative
    np.savez_compressed(tmp_path / "a.npz", image=GRID.values, step=0.5)
    assert giee.read(tmp_path / "a.npz")["step"] == 0.5
    assert np.array_equal(giee.read(tmp_path / "a.npz", member="image"), GRID)
    giee.write(tmp_path / "b.npz", {"file": GRID, "count": 3})
    assert same(giee.read(tmp_path / "b.npz")["file"], GRID)
    with np.load(tmp_path / "b.npz") as theirs:
        assert np.array_equal(theirs["file"], GRID)


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}]))
    np.savez(tmp_path / "a.npz", x=np.array([{}]))
    for name in "a.npy", "a.npz":
        with pytest.raises(ValueError, match="pickled"):
            giee.read(tmp_path / name)


def test_bare_samples_need_their_shape_and_type(tmp_path):
    (path := tmp_path / "a.bin").write_bytes(b"head" + GRID.values.astype(">f4").tobytes())
    assert np.array_equal(giee.read(path, shape=(-1, 40), dtype=">f4", skip=4), GRID)
    for options, cause in [
        ({}, "484 bytes with no header.*shape= and dtype="),
        ({"shape": (4, 40), "dtype": "f4"}, "truncated.*640 bytes.*484"),
        ({"shape": (3, 40), "dtype": "f4"}, "takes only 480"),
        ({"shape": 4, "dtype": object}, "type of number"),
        ({"decimal": ","}, "decimal= is no option"),
    ]:
        with pytest.raises(ValueError, match=cause):
            giee.read(path, **options)


def test_a_zip_gives_its_one_file_or_the_one_that_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("../survey/a.csv", "x,z\n1,2\n")
    assert giee.read(tmp_path / "a.zip")["z"].tolist() == [2]
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("b.csv", "x;z\n1,234;2\n")
    with pytest.raises(ValueError, match=r"b\.csv: give member="):
        giee.read(tmp_path / "a.zip")
    with pytest.raises(ValueError, match=r"a\.zip, line 2"):
        giee.read(tmp_path / "a.zip", member="b.csv")
    assert giee.read(tmp_path / "a.zip", member="b.csv", decimal=",")["x"].tolist() == [1.234]


@pytest.mark.parametrize("extension", ["png", "tif"])
@pytest.mark.parametrize(("shape", "dtype"), [((4, 5), "u1"), ((4, 5), "u2"), ((4, 5), "?"), ((4, 5, 3), "u1")])
def test_pictures_agree_with_pillow(tmp_path, extension, shape, dtype):
    pixels = (np.random.default_rng(0).integers(0, 2, shape) * 1001).astype(dtype)
    Image.fromarray(pixels).save(tmp_path / f"a.{extension}")
    grid = giee.read(tmp_path / f"a.{extension}")
    assert (grid.values.tolist(), grid.values.dtype, grid.axes[0].unit) == (pixels.tolist(), dtype, "pixels")
    giee.write(tmp_path / f"b.{extension}", grid)
    with Image.open(tmp_path / f"b.{extension}") as image:
        assert np.array_equal(image, pixels)


def test_a_palette_gives_its_colours_and_a_photograph_stands_upright(tmp_path):
    image = Image.new("P", (2, 1), 1)
    image.putpalette([0, 0, 0, 10, 20, 30])
    image.save(tmp_path / "a.png")
    assert giee.read(tmp_path / "a.png").values.tolist() == [[[10, 20, 30]] * 2]
    exif = Image.Exif()
    exif[274] = 6  # to be turned clockwise
    Image.fromarray(np.repeat(np.uint8([[0] * 8 + [200] * 8]), 8, 0)).save(tmp_path / "a.jpeg", exif=exif)
    assert giee.read(tmp_path / "a.jpeg").values[:, 0].tolist() == [0] * 8 + [200] * 8


def test_floats_come_back_from_a_picture_to_within_its_levels(tmp_path):
    smooth = GRID.with_values(100 + np.sin(np.arange(120).reshape(3, 40) / 20))
    giee.write(tmp_path / "a.jpg", smooth)
    np.testing.assert_allclose(giee.read(tmp_path / "a.jpg"), smooth, atol=0.05)
    smooth.values[1, 2] = np.nan
    giee.write(tmp_path / "a.png", smooth)
    np.testing.assert_allclose(giee.read(tmp_path / "a.png"), smooth, atol=2 / 65534 / 2, rtol=0)
    assert giee.read(tmp_path / "a.png").axes == giee.read(tmp_path / "a.jpg").axes == AXES
    with pytest.raises(ValueError, match="missing values"):
        giee.write(tmp_path / "a.jpg", smooth)


def test_a_format_is_imported_only_when_it_is_met(tmp_path):
    (tmp_path / "a.csv").write_text("1 2")
    code = f"import sys, giee; giee.write; giee.read({str(tmp_path / 'a.csv')!r}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"h5py", "segyio", "PIL", "xarray", "matplotlib", "giee.io.seplib"} & set(loaded)


@pytest.mark.parametrize(
    "grid",
    [
        GRID,
        GRID[0],
        GRID[:1, :1],
        *map(giee.Grid, [np.full((2, 2), np.nan), noise((2, 3, 4, 5)) * 1j, np.ones((4, 4, 3), "u1")]),
    ],
)
def test_a_notebook_gets_a_picture(grid):
    grid = giee.Grid(grid.values, grid.axes, r"$\nonsense$")
    assert np.asarray(Image.open(io.BytesIO(grid._repr_png_())).convert("L")).std() > 10


def test_a_notebook_gets_a_table_as_text():
    table = giee.Table([[1.5]], ["a<b"], ["m"], {"s": ["&"]})
    assert table._repr_png_() is None
    assert "<th>a&lt;b (m)</th></tr><tr><td>&amp;</td><td>1.5</td>" in table._repr_html_()


def test_the_odd_files_among_the_data(test_files):
    folder = test_files / "data"
    for name in "s2000.5", "w2000.5":
        table = giee.read(folder / name)
        assert np.array_equal(table, np.loadtxt(folder / name, usecols=(1, 2, 3, 4)))
        assert set(table["column1"]) == {"VRTX"}
    with pytest.warns(UserWarning, match="look like integers"):
        giee.read(folder / "a.int.HH")
    with pytest.raises(ValueError, match="shape= and dtype="):
        giee.read(folder / "blast_150_13_13_4ms.bin")
    with pytest.raises(ValueError, match=r"read its header, vel\.H"):
        giee.read(test_files / "formats" / "vel.H@")
