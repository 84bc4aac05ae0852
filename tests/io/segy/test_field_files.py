"""Files as they come from the field: with stray header fields, odd samples, and the other format's habits."""

import gzip
import re
import struct
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import segyio

import giee
from numerics import noise

pytestmark = pytest.mark.filterwarnings("error")

CASES = Path(__file__).parents[1] / "cases"
TIME = giee.Axis(0, 0.004, "time", "s")


def waves(count=3, samples=20):
    return (np.arange(count)[:, None] + np.sin(0.3 * np.arange(samples))).astype("f4")


def packed(size, order, fields, fill=b"\0"):
    """A header with a (type, value) at each byte, counted from 1 as in the standard."""
    header = bytearray(fill * size)
    for byte, (kind, value) in fields.items():
        struct.pack_into(order + kind, header, byte - 1, value)
    return bytes(header)


def traces(values, order=">", fields=(), extra=b"", stored=None):
    return b"".join(
        packed(240, order, {1: ("i", n), 115: ("H", len(row) % 2**16), 117: ("H", 4000), **dict(fields)})
        + extra
        + row.astype(stored or row.dtype.newbyteorder(order)).tobytes()
        for n, row in enumerate(values, 1)
    )


def segy(values, binary=(), order=">", before=b"", after=b"", **options):
    fields = {3217: ("H", 4000), 3221: ("H", len(values[0]) % 2**16), 3225: ("H", 5), **dict(binary)}
    head = "C 1".ljust(3200).encode("cp037") + packed(3600, order, fields)[3200:]
    return head + before + traces(values, order, **options) + after


@pytest.fixture
def read(tmp_path):
    def read(content, name="a.sgy", **options):
        (tmp_path / name).write_bytes(content)
        return giee.read(tmp_path / name, **options)

    return read


@pytest.mark.parametrize(
    "name",
    ["stray_revision_2.sgy", "count_only_in_traces.sgy", "revision_0_blanks.sgy", "segy_named.su", "delay_scalar.sgy"],
)
def test_the_cases_that_need_no_option(name):
    found = giee.read(CASES / name)
    assert (found.values.tolist(), found.axes[1].step) == (waves().tolist(), 0.004)


def test_the_cases_of_su():
    np.testing.assert_array_equal(giee.read(CASES / "mixed_order.su"), waves()[[0, 0, 0]])
    np.testing.assert_array_equal(giee.read(CASES / "long.su.gz").values, np.zeros((2, 40_000), "f4"), strict=True)


def test_the_cases_that_need_an_option_name_it():
    with pytest.raises(ValueError, match=r'format 0.*give dtype="ieee"'):
        giee.read(CASES / "format_0.sgy")
    with pytest.warns(UserWarning, match='implausible as IBM floats.*dtype="ieee"'):
        giee.read(CASES / "ieee_marked_ibm.sgy")
    for name in "format_0.sgy", "ieee_marked_ibm.sgy":
        for dtype in "ieee", "float32", np.float32, ">f4", 5:
            np.testing.assert_array_equal(giee.read(CASES / name, dtype=dtype), waves())
    with pytest.raises(ValueError, match=r"overlong\.sgy\.gz has .*give samples=65540$"):
        giee.read(CASES / "overlong.sgy.gz")
    np.testing.assert_array_equal(giee.read(CASES / "overlong.sgy.gz", samples=65540).values, np.zeros((1, 65540)))


def test_unnormalized_ibm_floats():
    assert giee.read(CASES / "ibm_unnormalized.sgy").values.tolist() == [[1, 1, 1, 0]]


@pytest.mark.parametrize("order", "><")
def test_ibm_floats_of_every_exponent_are_rounded_once(read, order):
    fractions = [0, 1, 0xF, 0x1000, 0x0FFFFF, 0x100000, 0xFFFFFF, *np.random.default_rng(0).integers(0, 2**24, 25)]
    bits = np.array([[top << 24 | fraction for fraction in fractions] for top in range(256)], "u4")
    exact = [
        (-1) ** (word >> 31) * Fraction(word & 0xFFFFFF, 2**24) * Fraction(16) ** ((word >> 24 & 0x7F) - 64)
        for word in bits.ravel().tolist()
    ]
    with np.errstate(over="ignore"):
        expected = np.array([float(number) for number in exact]).astype("f4")  # a double holds each one exactly
    with pytest.warns(UserWarning) as caught:
        found = read(segy(bits, {3225: ("H", 1)}, order))
    np.testing.assert_array_equal(found.values.ravel(), expected, strict=True)
    assert any("read as infinite" in str(warning.message) for warning in caught)


def test_ibm_floats_agree_with_segyio_across_blocks(tmp_path):
    segyio.tools.from_array2D(tmp_path / "a.sgy", (1e3 * noise((150, 1001))).astype("f4"), format=1)
    with segyio.open(tmp_path / "a.sgy", ignore_geometry=True) as file:
        np.testing.assert_array_equal(giee.read(tmp_path / "a.sgy").values, file.trace.raw[:], strict=True)


TWO, TWO_ONE = {3501: ("B", 2)}, {3501: ("B", 2), 3502: ("B", 1)}
NOTE, END = "((a note))".ljust(3200).encode("cp037"), b"((SEG: EndText))".ljust(3200)
# A trace is 320 bytes, so ten fill a block of text, and the size alone cannot tell most of these from other readings.
READINGS = {
    "no count in the binary header": {"binary": {3221: ("H", 0)}},
    "no count in the traces": {"fields": {115: ("H", 0)}},
    "nothing in the traces": {"fields": {115: ("H", 0), 117: ("H", 0)}},
    "a wrong count in the binary header": {"binary": {3221: ("H", 33)}},
    "a wrong count in the binary header that fits": {"binary": {3221: ("H", 100)}},
    "a wrong count in the traces that fits": {"fields": {115: ("H", 100)}},
    "a stray long count that fits": {"binary": TWO | {3269: ("i", 100), 3273: ("d", 32.5)}},
    "a long count alone": {"binary": TWO | {3221: ("H", 0), 3269: ("i", 20)}, "fields": {115: ("H", 0)}},
    "a stray count of texts": {"binary": {3505: ("h", 1)}},
    "a negative count of texts": {"binary": {3505: ("h", -1)}},
    "texts that are not counted": {"before": NOTE * 2},
    "texts up to a stanza": {"binary": {3505: ("h", -1)}, "before": NOTE + END},
    "a text of zeros": {"binary": {3505: ("h", 1)}, "before": bytes(3200)},
    "a survey type": {"binary": TWO_ONE | {3509: ("H", 1)}},
    "a survey type in 2.0": {"binary": TWO | {3509: ("H", 4)}},
    "an offset": {"binary": TWO_ONE | {3521: ("Q", 3600 + 640)}, "before": bytes(640)},
    "an offset that overrules": {"binary": TWO | {3505: ("h", 1), 3521: ("Q", 6807)}, "before": NOTE + b"\1" * 7},
    "a stray offset": {"binary": TWO | {3521: ("Q", 3920)}},
    "an offset past the end": {"binary": TWO | {3521: ("Q", 2**64 - 1)}},
    "a trailer": {"binary": TWO | {3529: ("i", 2)}, "after": NOTE * 2},
    "trailers that are not counted": {"binary": TWO | {3513: ("Q", 30), 3529: ("i", -1)}, "after": NOTE},
    "a stray trailer": {"binary": TWO | {3529: ("i", 1)}},
    "blanks in revision 2": {"binary": dict.fromkeys(range(3261, 3601), ("B", 0x40)) | TWO},
}


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize("scale", [1, 0])
@pytest.mark.parametrize("reading", READINGS)
def test_the_reading_that_fits_the_file_is_taken(read, reading, scale, order):
    found = read(segy(values := scale * waves(30), order=order, **READINGS[reading]))
    assert (found.values.tolist(), found.axes[1]) == (values.tolist(), TIME)
    assert ("a note" in found.text) == (NOTE in READINGS[reading].get("before", b""))


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize("binary", [TWO | {3507: ("i", 2)}, TWO_ONE | {3507: ("H", 2), 3509: ("H", 1)}])
def test_extra_trace_headers_are_skipped_with_a_warning(read, binary, order):
    with pytest.warns(UserWarning, match="extra trace headers"):
        np.testing.assert_array_equal(read(segy(waves(), binary, order, extra=b"\7" * 480)), waves())


def test_revision_2_holds_long_traces_fine_intervals_and_a_count_of_traces(read):
    found = read(segy(values := waves(2, 70_000), TWO | {3269: ("i", 70_000), 3273: ("d", 62.5)}))
    assert (np.array_equal(found, values), found.axes[1].step) == (True, 62.5e-6)
    with pytest.warns(UserWarning, match="has 3 traces, and its binary header says 4"):
        read(segy(waves(), TWO | {3513: ("Q", 4)}))


def test_counts_that_vary_in_traces_of_one_length_are_ignored(read):
    content = bytearray(segy(waves()))
    content[3600 + 320 + 115] = 17
    np.testing.assert_array_equal(read(content), waves())


def test_any_stray_layout_fields_give_the_right_traces(read):
    warnings.filterwarnings("ignore", ".*its binary header says")
    chance, values = np.random.default_rng(0), waves(30)
    kinds = {3221: "H", 3269: "I", 3505: "H", 3507: "H", 3509: "H", 3513: "Q", 3521: "Q", 3529: "I"}
    for _ in range(300):
        binary = {3501: ("B", chance.integers(3)), 3502: ("B", chance.integers(2))}
        for byte in chance.choice(list(kinds), 3):
            numbers = [0, 1, 2, 4, 100, 3920, 6800, 0x4040, 256 ** struct.calcsize(f">{kinds[byte]}") - 1]
            binary[byte] = kinds[byte], numbers[chance.integers(len(numbers))]
        assert np.array_equal(read(segy(values, binary, "><"[chance.integers(2)])), values), binary


RAGGED = [waves(1, samples)[0] for samples in (20, 10, 30)]  # as many bytes as three traces of 20
LONG = np.zeros((2, 65_540), "f4")
WHOLE_FILES = {
    "ragged.sgy": (lambda: segy(RAGGED), r"differ in length.*\[10, 20, 30\]"),
    "ragged.su": (lambda: traces(RAGGED[:2], "<"), r"differ in length.*\[10, 20\]"),
    "padded.sgy": (lambda: segy(waves(), after=bytes(560 - 3)), "557 bytes after trace 3"),
    "ended.sgy": (lambda: segy(waves(), after=b"\x1a"), "1 bytes after trace 3"),
    "signed.sgy": (lambda: segy(waves(), after=b"the end"), "7 bytes after trace 3"),
    "short.sgy": (lambda: segy((99 * waves()).astype("i2")), 'give dtype="int16" or samples=10'),
    "uncounted.sgy": (lambda: segy(waves(), {3221: ("H", 0)}, fields={115: ("H", 0)}), "give samples=20"),
    "miscounted.sgy": (lambda: segy(waves(), {3221: ("H", 7)}, fields={115: ("H", 7)}), "give samples=20"),
    "a_part.sgy": (lambda: segy(waves(3, 100), {3221: ("H", 20)}, fields={115: ("H", 20)}), "give samples=100"),
    "overlong.sgy": (lambda: segy(LONG), "give samples=65540"),
    "overlong.su": (lambda: traces(LONG, "<"), "give samples=65540"),
    "overlong_and_fits.sgy": (lambda: segy(np.zeros((2, 2**16 + 68), "f4")), "give samples=65604"),
    "undefined.sgy": (lambda: segy((99 * waves()).astype("i2"), {3225: ("H", 0)}, "<"), 'give dtype="int16"'),
    "three_bytes.sgy": (lambda: segy(waves(), {3225: ("H", 7)}), "integers of 3 bytes"),
    "pairs.sgy": (lambda: segy(waves(), {3297: ("I", 0x02010403)}), "swapped in pairs"),
    "su.sgy": (lambda: traces(waves(30)), 'give format="su"'),
}


@pytest.mark.parametrize("name", WHOLE_FILES)
def test_a_whole_file_is_not_called_truncated_and_the_option_named_works(read, name):
    make, cause = WHOLE_FILES[name]
    with pytest.raises(ValueError, match=cause) as caught:
        read(make(), name)
    assert " truncated" not in str(caught.value)
    if option := re.search(r'give (\w+)="?(\w+)', cause):
        found = read(make(), name, **{option[1]: int(option[2]) if option[2].isdigit() else option[2]})
        assert make().endswith(
            tuple(found.values[-1].astype(found.values.dtype.newbyteorder(o)).tobytes() for o in "<>")
        )
        assert found.headers["tracl"].tolist() == list(range(1, len(found.values) + 1))


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize("name", ["a.sgy", "a.su"])
def test_a_file_cut_anywhere_within_a_trace_is_called_truncated(read, name, order):
    content = segy(waves(), {3221: ("H", 33)}, order) if name == "a.sgy" else traces(waves(), order)
    for lost in range(1, 320):
        with pytest.raises(ValueError, match="is truncated: 3 traces of 20 samples"):
            read(content[:-lost], name)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"dtype": "c8"}, "dtype must"),
        ({"dtype": 4}, "dtype must"),
        ({"samples": 0}, "samples must"),
        ({"samples": 2**40}, "samples must"),
        ({"samples": 21}, "give samples=20"),
    ],
)
def test_a_bad_option_is_refused(read, options, cause):
    with pytest.raises(ValueError, match=cause):
        read(segy(waves()), **options)


SAMPLES = {
    "noise": noise((20, 300)),
    "small": 1e-18 * noise((20, 300)),
    "counts": np.rint(500 * noise((20, 300))),
    "spikes": np.eye(20, 300),
    "pulses": np.exp(-(((np.arange(300) - 9 * np.arange(20)[:, None]) / 3) ** 2)),
    "layers": np.repeat([[1500, 2200, 3100]], 20, 0).repeat(100, 1),
    "gaps": np.where(np.arange(300) < 200, np.nan, noise((20, 300))),
    "nulls": np.where(np.arange(300) < 200, 1e30, noise((20, 300))),
}


@pytest.mark.parametrize("kind", SAMPLES)
def test_data_are_read_with_no_warning_in_any_byte_orders(read, kind):
    values = SAMPLES[kind].astype("f4")
    np.testing.assert_array_equal(read(segy(values)), values)
    for order, stored in ("<", "<f4"), ("<", ">f4"), (">", "<f4"), (">", ">f4"):
        np.testing.assert_array_equal(read(traces(values, order, stored=stored), "a.su"), values)


def test_mixed_order_is_found_when_the_count_reads_the_same_both_ways(read):
    found = read(traces(values := waves(3, 257), "<", stored=">f4"), "a.su")
    assert (np.array_equal(found, values), found.axes[1]) == (True, TIME)


def test_implausible_samples_get_a_warning_that_names_the_remedy(read, tmp_path):
    values = noise((20, 300)).astype("f4")
    counts = np.rint(500 * values).astype("i4")
    segyio.tools.from_array2D(tmp_path / "ibm.sgy", values.copy(), format=1)
    ibm = (tmp_path / "ibm.sgy").read_bytes()
    for content, name, options, dtype, expected in [
        (segy(values, stored="<f4"), "a.sgy", {}, "<f4", values),
        (traces(values, "<", stored=">f4"), "a.su", {"endian": "little"}, ">f4", values),
        (segy(counts), "a.sgy", {}, "int32", counts),
        (traces(counts), "a.su", {}, "int32", counts),
        (segy(abs(counts), {3225: ("H", 1)}), "a.sgy", {}, "int32", abs(counts)),
        (segy(values, {3225: ("H", 1)}), "a.sgy", {}, "ieee", values),
        (segy(values, {3225: ("H", 2)}), "a.sgy", {}, "ieee", values),
        (ibm[:3225] + b"\5" + ibm[3226:], "a.sgy", {}, "ibm", values),
    ]:
        with pytest.warns(UserWarning, match=f'implausible.*give dtype="{dtype}"'):
            read(content, name, **options)
        np.testing.assert_allclose(read(content, name, dtype=dtype, **options), expected, rtol=1e-6)
    with pytest.warns(UserWarning, match="implausible"):
        read(traces(np.random.default_rng(0).integers(0, 2**32, (3, 99), "u4")), "a.su")


def opened(path):
    return (segyio.su.open if path.suffix == ".su" else segyio.open)(path, ignore_geometry=True)


def test_the_delay_case_starts_at_one_second_in_su(tmp_path):
    giee.write(tmp_path / "a.su", giee.read(CASES / "delay_scalar.sgy"))
    assert giee.read(tmp_path / "a.su").axes[1] == giee.Axis(1, 0.004, "time", "s")
    with opened(tmp_path / "a.su") as file:
        assert (file.header[2][segyio.su.delrt], file.header[2][segyio.su.sctrh]) == (1000, 0)


@pytest.mark.parametrize(("delay", "scalar", "start"), [(1005, -10, 0.1005), (10000, 10, 100), (-25, 10, -0.25)])
def test_converting_keeps_the_start_and_the_other_times(read, tmp_path, delay, scalar, start):
    gather = read(segy(waves(), fields={109: ("h", delay), 113: ("h", 300), 215: ("h", scalar)}))
    mute = 30 if scalar < 0 else 3000
    giee.write(tmp_path / "b.sgy", gather)
    giee.write(tmp_path / "b.su", gather)
    giee.write(tmp_path / "c.sgy", su := giee.read(tmp_path / "b.su"))
    assert (su.axes[1].origin, su.axes[1].step, su.headers["mute"][0]) == (start, 0.004, mute)
    for name in "b.sgy", "c.sgy":
        with opened(tmp_path / name) as file:
            assert file.samples[:2].tolist() == pytest.approx([1000 * start, 1000 * start + 4])
            k = file.header[0][segyio.su.sctrh] or 1
            assert file.header[0][segyio.su.mute] * (k if k > 0 else -1 / k) == pytest.approx(mute)


def test_su_with_a_scalar_left_from_segy_starts_at_the_scaled_time(read):
    assert read(traces(waves(), fields={109: ("h", 10000), 215: ("h", -10)}), "a.su").axes[1].origin == 1


def test_a_time_that_su_cannot_hold_is_rounded_with_a_warning(read, tmp_path):
    with pytest.warns(UserWarning, match="cannot hold sstat exactly"):
        giee.write(tmp_path / "a.su", read(segy(waves(), fields={99: ("h", 127), 215: ("h", -10)})))
    assert giee.read(tmp_path / "a.su").headers["sstat"].tolist() == [13] * 3


@pytest.mark.parametrize("name", ["b.sgy", "b.su"])
def test_converting_keeps_an_interval_of_40_ms(read, tmp_path, name):
    giee.write(path := tmp_path / name, read(segy(waves(), {3217: ("H", 40_000)}, fields={117: ("H", 40_000)})))
    assert giee.read(path).axes[1] == giee.Axis(0, 0.04, "time", "s")
    assert struct.unpack_from(">H", path.read_bytes(), -320 + 116) == (40_000,)


def test_long_traces_are_written_for_segyio(tmp_path):
    giee.write(tmp_path / "a.su", gather := giee.read(CASES / "long.su.gz"), endian="little")
    original = gzip.decompress((CASES / "long.su.gz").read_bytes())
    assert (tmp_path / "a.su").read_bytes() == original
    giee.write(tmp_path / "a.sgy", gather.with_values(waves(2, 40_000)))
    with opened(tmp_path / "a.sgy") as file:
        np.testing.assert_array_equal(file.trace.raw[:], waves(2, 40_000))


@pytest.mark.parametrize("order", "><")
def test_the_floats_of_su_stay_in_su_and_out_of_segy(read, tmp_path, order):
    floats = {181 + 4 * n: ("f", value) for n, value in enumerate([0.004, 0.1, 12.5, -100, 0.5, 0.3])}
    giee.write(tmp_path / "step.h5", read(content := traces(waves(), order, floats), "a.su"))
    giee.write(tmp_path / "a.sgy", gather := giee.read(tmp_path / "step.h5"))
    assert (tmp_path / "a.sgy").read_bytes()[3600 + 180 : 3600 + 240] == bytes(60)
    assert giee.read(tmp_path / "a.sgy").axes == (giee.Axis(-100, 12.5), TIME)
    giee.write(tmp_path / "b.su", gather, endian="big" if order == ">" else "little")
    assert (tmp_path / "b.su").read_bytes() == content
    giee.write(tmp_path / "c.su", gather[1:])
    assert giee.read(tmp_path / "c.su").axes[0] == giee.Axis(-87.5, 12.5)


def test_line_numbers_and_coordinates_survive_a_trip_through_su(read, tmp_path):
    fields = {73: ("i", 900_001_000), 181: ("i", 900_000_000), 185: ("i", 10**9), 189: ("i", 111), 193: ("i", -5)}
    giee.write(tmp_path / "a.su", read(segy(waves(), fields=fields | {197: ("i", 7), 201: ("h", -10)})))
    giee.write(tmp_path / "b.sgy", giee.read(tmp_path / "a.su"))
    assert (tmp_path / "b.sgy").read_bytes()[3600:] == (tmp_path / "a.sgy").read_bytes()[3600:]
