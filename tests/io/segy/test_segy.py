import struct
import zipfile

import numpy as np
import pytest
import segyio

import giee
from giee.rules.store.summaries import summarize
from numerics import noise

pytestmark = pytest.mark.filterwarnings("error")

CUBE = np.arange(2 * 3 * 5).reshape(2, 3, 5) * 3 - 20
TIME = giee.Axis(0.1, 0.002, "time", "s")
AXES = (giee.Axis(10, 2, "inline"), giee.Axis(7, -1, "crossline"), TIME)
PLACES = [(i, j) for i in range(2) for j in range(3)]


def by_segyio(path, code=1, endian="big", places=PLACES, extended=0, dt=2000, binary_dt=2000):
    spec = segyio.spec()
    spec.format, spec.endian, spec.ext_headers, spec.samples, spec.tracecount = (
        code,
        endian,
        extended,
        range(5),
        len(places),
    )
    with segyio.create(path, spec) as file:
        file.bin.update(hdt=binary_dt, jobid=77, mfeet=1)
        file.text[0] = segyio.create_text_header({1: "CLIENT: NOBODY"})
        for block in range(extended):
            file.text[block + 1] = f"((more {block}))".ljust(3200)
        for n, (i, j) in enumerate(places):
            words = {"iline": 10 + 2 * i, "xline": 7 - j, "sx": -(10**9) + 3 * i + j, "offset": 50 * n, "dt": dt}
            file.header[n] = {getattr(segyio.su, k): v for k, v in (words | {"delrt": 100, "scalco": -10}).items()}
            file.trace[n] = CUBE[i, j].astype(file.dtype)
    return path


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize(("code", "dtype"), [(1, "f4"), (2, "i4"), (3, "i2"), (5, "f4"), (6, "f8"), (8, "i1")])
def test_sample_formats_in_both_byte_orders(tmp_path, code, dtype, endian):
    cube = giee.read(by_segyio(tmp_path / "a.SGY", code, endian))
    assert (cube.values.tolist(), cube.values.dtype, cube.axes) == (CUBE.tolist(), dtype, AXES)
    assert (cube.headers["sx"] + 10**9).tolist() == [[0, 1, 2], [3, 4, 5]]
    assert (cube.headers["scalco"] == -10).all()


def test_a_cube_has_its_inlines_first_whatever_the_order_of_its_traces(tmp_path):
    cube = giee.read(by_segyio(tmp_path / "a.sgy", places=sorted(PLACES, key=lambda place: place[1])))
    assert (cube.values.tolist(), cube.axes) == (CUBE.tolist(), AXES)
    assert cube.headers["offset"].tolist() == [[0, 100, 200], [50, 150, 250]]


@pytest.mark.parametrize(("places", "cube"), [(PLACES[:5], True), ([*PLACES[:5], (1, 1)], True), (PLACES, False)])
def test_traces_that_fill_no_cube_stay_loose(tmp_path, places, cube):
    gather = giee.read(by_segyio(tmp_path / "a.sgy", places=places), cube=cube)
    assert gather.values.tolist() == [CUBE[place].tolist() for place in places]
    assert gather.axes == (giee.Axis(0, 50, "offset", "m"), TIME)


def test_other_headers_can_number_a_cube(tmp_path):
    path = by_segyio(tmp_path / "a.sgy")
    assert np.array_equal(giee.read(path, cube=("xline", "iline")), CUBE.swapaxes(0, 1))
    with pytest.raises(ValueError, match="fldr and cdp do not fill"):
        giee.read(path, cube=("fldr", "cdp"))


def test_headers_survive_a_step_a_window_and_writing(tmp_path):
    giee.write(tmp_path / "step.h5", giee.read(by_segyio(tmp_path / "a.sgy", endian="little", extended=2)))
    cube = giee.read(tmp_path / "step.h5")
    giee.write(tmp_path / "b.sgy", cube.with_values(-cube.values)[:, 1:, 1::2])
    with (
        segyio.open(tmp_path / "b.sgy", ignore_geometry=True) as file,
        segyio.open(tmp_path / "a.sgy", ignore_geometry=True, endian="little") as original,
    ):
        assert file.trace.raw[:].tolist() == (-CUBE[:, 1:, 1::2]).reshape(4, 2).tolist()
        assert (file.samples.tolist(), file.bin[segyio.su.jobid]) == ([102, 106], 77)
        changed = {segyio.su.dt: 4000, segyio.su.ns: 2, segyio.su.delrt: 102}
        assert dict(file.header[3]) == dict(original.header[5]) | changed
        assert (bytes(file.text[0][:18]), bytes(file.text[2][:10])) == (b"C 1 CLIENT: NOBODY", b"((more 1))")
    assert giee.read(tmp_path / "b.sgy").text == cube.text
    assert type(cube[:, :, 0]) is giee.Grid


def test_a_lock_sees_a_header_change(tmp_path):
    cube = giee.read(by_segyio(tmp_path / "a.sgy"))
    before = summarize([("cube", cube)])
    cube.headers["sx"][1, 2] += 1
    assert summarize([("cube", cube)]) != before


def test_a_missing_or_contradictory_interval_is_reported(tmp_path):
    with pytest.warns(UserWarning, match=r"a\.sgy states no sample interval.*interval="):
        assert giee.read(by_segyio(tmp_path / "a.sgy", dt=0, binary_dt=0)).axes[2] == giee.Axis(label="sample")
    assert giee.read(tmp_path / "a.sgy", interval=0.002).axes == AXES
    assert giee.read(by_segyio(tmp_path / "b.sgy", binary_dt=0)).axes == AXES
    with pytest.raises(ValueError, match="intervals of 2000 and 4000 µs: give interval="):
        giee.read(by_segyio(tmp_path / "c.sgy", binary_dt=4000))


def test_an_interval_that_the_headers_cannot_hold_is_not_rounded(tmp_path):
    grid = giee.Grid(CUBE[0], [giee.Axis(), giee.Axis(0, 1 / 3000, "time", "s")])
    with pytest.warns(UserWarning, match="other programs will find no sample interval"):
        giee.write(tmp_path / "a.sgy", grid)
    assert giee.read(tmp_path / "a.sgy").axes == grid.axes
    with segyio.open(tmp_path / "a.sgy", ignore_geometry=True) as file:
        assert file.bin[segyio.su.hdt] == 0


@pytest.mark.parametrize("origin", [0.1, -0.0005])
def test_others_read_a_plain_grid_and_our_note_yields_to_their_changes(tmp_path, origin):
    axes = [giee.Axis(0, 0.025, "y", "km"), giee.Axis(5, 1), giee.Axis(origin, 0.002, "time", "s")]
    giee.write(tmp_path / "a.sgy", giee.Grid(CUBE * 0.5, axes, "pressure"))
    with segyio.open(tmp_path / "a.sgy", "r+") as file:
        assert (file.ilines.tolist(), file.xlines.tolist()) == ([1, 2], [5, 6, 7])
        np.testing.assert_allclose(file.samples, 1000 * origin + 2 * np.arange(5))
        assert np.array_equal(segyio.tools.cube(file), CUBE * 0.5)
        file.header = {segyio.su.dt: 1000}
        file.bin.update(hdt=1000)
    assert giee.read(tmp_path / "a.sgy").axes[2] == giee.Axis(origin, 0.001, "time", "s")


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("samples", [1, 4, 50, 257, 1024, 1028])  # 257 and 1028 read the same both ways
@pytest.mark.parametrize("scale", [1, 1e-20, 0])
def test_su_finds_its_byte_order(tmp_path, endian, samples, scale):
    values = (scale * noise((16, samples))).astype(np.float32)
    giee.write(tmp_path / "a.su", giee.Traces(values, [giee.Axis(), TIME], headers={"fldr": 3}), endian=endian)
    with segyio.su.open(tmp_path / "a.su", ignore_geometry=True, endian=endian) as file:
        assert np.array_equal(file.trace.raw[:].reshape(values.shape), values)
        assert file.header[15][segyio.su.fldr] == 3
    gather = giee.read((tmp_path / "a.su").rename(tmp_path / "shot.16"))
    assert (np.array_equal(gather, values), gather.axes[1]) == (True, TIME)


def test_su_keeps_other_sampling_as_seismic_unix_does(tmp_path):
    giee.write(tmp_path / "a.su", giee.Grid(CUBE[0], [giee.Axis(-1, 0.1), giee.Axis(2, 12.5, "depth", "m")]))
    assert struct.unpack_from(">4f", (tmp_path / "a.su").read_bytes(), 180) == pytest.approx((12.5, 2, 0.1, -1))
    assert giee.read(tmp_path / "a.su").axes == (giee.Axis(-1, 0.1), giee.Axis(2, 12.5))


@pytest.mark.parametrize(
    ("name", "size", "cause"),
    [
        ("a.sgy", 5000, "6 traces of 5 samples need 5160 bytes, and it has 5000"),
        ("a.sgy", 3600, "need 3860 bytes, and it has 3600"),
        ("a.sgy", 100, "need 3600 bytes, and it has 100"),
        ("a.su", 1500, "6 traces of 5 samples need 1560 bytes, and it has 1500"),
        ("a.su", 250, "need 260 bytes, and it has 250"),
    ],
)
def test_a_truncated_file_is_named_with_both_sizes(tmp_path, name, size, cause):
    giee.write(path := tmp_path / name, giee.Grid(CUBE * 1.0, AXES))
    path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(ValueError, match=f"{name} is truncated.*{cause}"):
        giee.read(path)


@pytest.mark.parametrize(
    ("grid", "cause"),
    [
        (giee.Traces(CUBE, AXES, headers={"scalco": 40000}), "2 bytes"),
        (giee.Traces(CUBE, AXES, headers={"ofset": 1}), "no header 'ofset'"),
        (giee.Grid(CUBE * 1j, AXES), "real samples"),
        (giee.Grid(CUBE * 1e300, AXES), "does not fit"),
        (giee.Grid(np.zeros(70000), [TIME]), "at most"),
    ],
)
def test_what_segy_cannot_hold_is_refused(tmp_path, grid, cause):
    with pytest.raises(ValueError, match=cause):
        giee.write(tmp_path / "a.sgy", grid)
    assert not list(tmp_path.iterdir())


def test_the_files_of_segyio(test_files, tmp_path):
    folder = test_files / "formats"
    f3 = giee.read(folder / "f3.sgy")
    assert np.array_equal(f3, segyio.tools.cube(folder / "f3.sgy"))
    assert f3.axes == (
        giee.Axis(111, 1, "inline"),
        giee.Axis(875, 1, "crossline"),
        giee.Axis(0.004, 0.004, "time", "s"),
    )
    for name in "Format1msb.sgy", "Format5lsb.sgy":
        assert np.array_equal(giee.read(folder / name), f3)
    for name in "small.su", "small-lsb.su":
        with pytest.warns(UserWarning, match="no sample interval"):
            np.testing.assert_allclose(giee.read(folder / name), giee.read(folder / "small.sgy", cube=False), rtol=1e-6)
    assert giee.read(folder / "shot-gather.sgy").shape == (61, 25)
    giee.write(tmp_path / "a.sgy", giee.read(folder / "multi-text.sgy"))
    with segyio.open(tmp_path / "a.sgy") as ours, segyio.open(folder / "multi-text.sgy") as theirs:
        assert ours.ext_headers == 4
        for block in range(1, 5):  # each ends in a byte that is no character
            assert ours.text[block][:-1] == theirs.text[block][:-1]


def test_field_records(test_files, tmp_path):
    folder = test_files / "data"
    giee.write(tmp_path / "a.su", giee.read(folder / "ozdata.16"))
    assert (tmp_path / "a.su").read_bytes() == (folder / "ozdata.16").read_bytes()
    assert giee.read(folder / "gom_cdp_nmo.su").axes[0] == giee.Axis(-68, -175, "offset")
    with zipfile.ZipFile(folder / "SEISMIC3D.zip") as archive:
        expected = segyio.tools.cube(archive.extract("SEISMIC3D.sgy", tmp_path))
    assert np.array_equal(giee.read(folder / "SEISMIC3D.zip"), expected)
