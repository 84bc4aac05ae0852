import h5py
import numpy as np
import pytest

import giee
from numerics import noise

AXES = (giee.Axis(-1, 2, "offset", "km"), giee.Axis(0.5, 0.25, "two-way time", "µs"))
VALUES = np.arange(12, dtype=np.float32).reshape(3, 4)
HEADER = 'n1=4 o1=0.5 d1=0.25 label1="two-way time" unit1=µs\nn2=3 o2=-1 d2=2 label2=offset unit2=km n3=1\n'


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.int16, bool])
def test_a_grid_survives_hdf5(tmp_path, dtype):
    giee.write(str(tmp_path / "a.H5"), giee.Grid(VALUES.astype(dtype), AXES, "pressure", "Pa"))
    grid = giee.read(tmp_path / "a.H5")
    assert (grid.axes, grid.label, grid.unit, grid.values.dtype) == (AXES, "pressure", "Pa", dtype)
    assert np.array_equal(grid, VALUES.astype(dtype))
    with h5py.File(tmp_path / "a.H5") as file:
        assert file["values"].dims[0][0][:].tolist() == [-1, 1, 3]


def test_any_result_of_a_step_survives_hdf5(tmp_path):
    scalars = {"z": 1, "a/b%2F": 2.5, ".": 1j, "flag": True, "text": "né", "single": np.float32(2), "none": {}}
    twins = giee.Grid(VALUES, [giee.Axis(label="values")] * 2)
    giee.write(tmp_path / "a.h5", {**scalars, "pair": (np.zeros(0), [giee.HelixFilter([(1, -1)], [0.5]), twins])})
    found = giee.read(tmp_path / "a.h5")
    empty, (f, grid) = found.pop("pair")
    assert [(k, v, type(v)) for k, v in found.items()] == [(k, v, type(v)) for k, v in scalars.items()]
    assert (empty.shape, f.offsets.tolist(), f.coefficients.tolist(), grid.axes) == ((0,), [[1, -1]], [0.5], twins.axes)


def test_a_bare_array_reads_as_a_grid_whoever_wrote_it(tmp_path):
    giee.write(tmp_path / "ours.h5", VALUES)
    with h5py.File(tmp_path / "theirs.h5", "w") as file:
        file["anything"] = VALUES
    for name in "ours.h5", "theirs.h5":
        assert np.array_equal(giee.read(tmp_path / name).values, VALUES)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    giee.write(tmp_path / "a.h5", VALUES)
    with pytest.raises(ValueError, match=r"\['bad'\] is a set"):
        giee.write(tmp_path / "a.h5", {"good": 1, "bad": {1}})
    assert np.array_equal(giee.read(tmp_path / "a.h5"), VALUES)
    assert [path.name for path in tmp_path.iterdir()] == ["a.h5"]


def test_spoilt_newer_and_unknown_files_are_refused(tmp_path):
    giee.write(path := tmp_path / "a.h5", noise(1000))
    with h5py.File(path, "a") as file:
        file.attrs["giee_format"] = 3
    with pytest.raises(ValueError, match="newer"):
        giee.read(path)
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(ValueError, match=r"a\.h5.*truncated"):
        giee.read(path)
    (tmp_path / "a.doc").write_bytes(bytes(range(256)))
    with pytest.raises(ValueError, match="extension"):
        giee.read(tmp_path / "a.doc")
    with pytest.raises(FileNotFoundError):
        giee.read(tmp_path / "b.h5")


def one_file(folder, header, content, encoding="utf-8"):
    (folder / "a.H").write_bytes(header.encode(encoding) + b"\x0c\x0c\x04" + content)
    return folder / "a.H"


@pytest.mark.parametrize(
    ("keys", "dtype"),
    [
        ("", ">f4"),
        ('data_format="native_float"', "<f4"),
        ("data_format=xdr_float esize=8", ">c8"),
        ("data_format=xdr_int", ">i4"),
        ("esize=1", "u1"),
    ],
)
def test_seplib_sample_types(tmp_path, keys, dtype):
    grid = giee.read(one_file(tmp_path, HEADER + keys, VALUES.astype(dtype).tobytes()))
    assert grid.axes == AXES
    assert grid.values.dtype == np.dtype(dtype).newbyteorder("=")
    assert np.array_equal(grid, VALUES)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_the_last_value_of_a_key_holds_and_comments_do_not(tmp_path, encoding, newline):
    header = f'n1=9 title="n2=7 # quoted" Bob\'s run\n{HEADER}# n1=5\nmin1=3 #n2=8\n'.replace("\n", newline)
    assert giee.read(one_file(tmp_path, header, VALUES.astype(">f4").tobytes(), encoding)).axes == AXES


def test_a_binary_is_found_beside_a_header_that_moved(tmp_path):
    (tmp_path / "a.H").write_text(HEADER + 'in="/gone/my a.H@"', "utf-8")
    with pytest.raises(ValueError, match=r"my a\.H@, which is missing"):
        giee.read(tmp_path / "a.H")
    (tmp_path / "my a.H@").write_bytes(VALUES.astype(">f4").tobytes())
    assert np.array_equal(giee.read(tmp_path / "a.H"), VALUES)


@pytest.mark.parametrize(
    ("header", "content", "cause"),
    [
        ("n1=4 n2=3", bytes(40), r"a\.H is truncated.* 48 bytes .* 40"),
        ("n1=4", bytes(48), "longer than its header says"),
        ("n1=1000000 n2=1000000", bytes(4), "truncated"),
        ("n2=3", bytes(12), "no n1"),
        ("n1=-4", b"", "n1=-4"),
        ("n1=1 d1=0,5", bytes(4), "d1=0,5"),
        ("n1=1 data_format=vax_float", bytes(4), "vax_float"),
        ("n1=1 d1 = 0.5", bytes(4), "write d1=VALUE"),
        ("n1=1 D1=0.5", bytes(4), "write d1=VALUE"),
        ("n1=1 data_format=ascii_float", b"1e60", "overflow"),
        ("n1=1 esize=2", bytes(2), "contradicts"),
        ("n1=2 data_format=ascii_float", b"1,5 2,5", "1,5"),
        ("n1=3 data_format=ascii_float", b"1 2", "holds 2 numbers"),
    ],
)
def test_bad_seplib_is_refused_with_its_cause(tmp_path, header, content, cause):
    with pytest.raises(ValueError, match=cause):
        giee.read(one_file(tmp_path, header, content))


@pytest.mark.parametrize("name", ["ascii", "complex", "history", "int", "native", "packed", "xdr"])
def test_files_written_by_madagascar(test_files, name):
    found, expected = (
        giee.read(test_files / "formats" / f"{name}.rsf").values,
        np.load(test_files / "formats" / f"{name}.npy"),
    )
    assert found.dtype == expected.dtype
    assert np.array_equal(found, expected)


def test_files_written_by_seplib(test_files):
    shapes = {"galilee.H": (132044, 3), "vesuvio.H": (700, 700), "lab4_cmp0.H": (24, 1000), "seabin.HH": (160, 160)}
    assert {name: giee.read(test_files / "data" / name).shape for name in shapes} == shapes
    assert giee.read(test_files / "formats" / "vel.H").axes[1] == giee.Axis(0, 0.004, "sec")
    with pytest.raises(ValueError, match=r"scaled\.H@, which is missing"):
        giee.read(test_files / "formats" / "scaled.H")


def test_a_window_keeps_its_coordinates():
    grid = giee.Grid(VALUES, AXES)
    assert grid[::-2, 1:].coordinates(0).tolist() == [3, -1]
    assert grid[1, 1::2].coordinates(0).tolist() == [0.75, 1.25]
    assert grid[1, 1::2].values.tolist() == [5, 7]


def test_a_spanning_mesh_has_nodes_on_the_edges():
    mesh = giee.Mesh.spanning((10, 13, -2, 2), (3, 4))
    assert mesh.locate([[10, -2], [13, 2]]).tolist() == [[0, 0], [2, 3]]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: giee.Grid(VALUES, AXES[:1]), "2 Axis objects"),
        (lambda: giee.Axis(step=0), "zero"),
        (lambda: giee.Mesh((2, 2)).holding(VALUES), "shape"),
        (lambda: giee.Mesh.spanning((1, 0, 0, 1), (3, 3)), "region"),
    ],
)
def test_bad_grids_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_seplib_text_reads_in_the_encodings_that_editors_save(tmp_path, encoding):
    (tmp_path / "a.H").write_text('n1=2 unit1="µs"\r\ndata_format=ascii_float in=a.txt', encoding)
    (tmp_path / "a.txt").write_text("1.5\r\n-2", encoding)
    grid = giee.read(tmp_path / "a.H")
    assert (grid.values.tolist(), grid.axes[0].unit) == ([1.5, -2], "µs")
