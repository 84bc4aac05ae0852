"""Writing SEG-Y and SU. The headers go as one array: segyio writes them a word at a time, and cannot make SU."""

import math
import struct
from pathlib import Path

import numpy as np

from giee._checks import Array
from giee.grids.axis import Axis
from giee.grids.grid import Grid
from giee.grids.traces import Traces
from giee.io import axis_metadata
from giee.io.faults import narrowed, warn
from giee.io.segy.layout import FILE_WORDS, ORDERS, TEXT, TRACE_WORDS, Layout
from giee.io.segy.reading import CARD, LINES, SU_AXES, Headers, delays, geometry

CARDS = TEXT // CARD
MOST_SAMPLES = 2**15 - 1  # many programs, segyio among them, take the count as signed
CODES = {"f4": 5, "i4": 2, "i2": 3}
# By custom, a depth's millimetres stand where a time's microseconds do.
MICROSECONDS = {"s": 1e6, "sec": 1e6, "ms": 1e3, "us": 1.0, "µs": 1.0, "km": 1e6, "m": 1e3, "ft": 1e3}
TIME_UNITS = ("s", "sec", "ms", "us", "µs")


def write_segy(path: Path, grid: Grid) -> None:
    kind = grid.values.dtype
    sample_type = "f4" if kind.kind in "fc" else "i2" if np.can_cast(kind, "i2") else "i4"
    sampling = _sampling(grid.axes[-1], is_depth_allowed=True)
    if sampling is None and grid.axes[-1].label != "sample":
        warn(f"SEG-Y's headers cannot hold {grid.axes[-1]}, so other programs will find no sample interval")
    headers = _headers(grid, sampling)
    own = grid.headers if isinstance(grid, Traces) else {}
    if len(grid.shape) == 3 and not any(np.any(own.get(name, 0)) for name in LINES):
        for axis, name in enumerate(LINES):
            numbers = _whole(grid.coordinates(axis))
            numbers = np.arange(1, grid.shape[axis] + 1) if numbers is None else numbers
            headers[name] = np.broadcast_to(np.expand_dims(numbers, 1 - axis), grid.shape[:2]).ravel()
    records = _records(grid, headers, "big", sample_type)

    cards = _cards(grid, axis_metadata.describe(grid, geometry=geometry(headers)))
    words = dict(grid.file_header) if isinstance(grid, Traces) else {}
    words |= {"hdt": int(headers["dt"][0]), "hns": grid.shape[-1], "format": CODES[sample_type]}
    binary = np.zeros(1, FILE_WORDS.newbyteorder(">"))
    _fill(binary, words)
    ending = struct.pack(">BBhh", 1, 0, 1, len(cards) // CARDS - 1)  # revision 1.0, traces of one length, extra texts
    text = "".join(cards).encode("cp037", "replace")
    with path.open("wb") as file:
        file.write(text[:TEXT] + (binary.tobytes().ljust(300, b"\0") + ending).ljust(400, b"\0") + text[TEXT:])
        records.tofile(file)


def write_su(path: Path, grid: Grid, *, endian: str = "big") -> None:
    if endian not in ORDERS:
        raise ValueError(f'endian must be "big" or "little", not {endian!r}')
    sampling = _sampling(grid.axes[-1], is_depth_allowed=False)
    headers = _headers(grid, sampling)
    across = grid.axes[0] if len(grid.shape) == 2 and not isinstance(grid, Traces) else None
    along = grid.axes[-1] if sampling is None and grid.axes[-1].label != "sample" else None
    for axis, words in zip((across, along), SU_AXES, strict=True):
        if axis:
            bits = narrowed(np.array([axis.origin, axis.step]), "f4").view(np.int32)
            headers[words["origin"]], headers[words["step"]] = np.broadcast_to(bits, (len(headers["dt"]), 2)).T
    _records(grid, headers, endian, "f4").tofile(path)


def _sampling(axis: Axis, *, is_depth_allowed: bool) -> tuple[int, float] | None:
    """The interval in microseconds and the start in milliseconds, if the headers can hold them."""
    unit = axis.unit.lower() or ("s" if axis.step < 0.1 else "")
    if unit not in (MICROSECONDS if is_depth_allowed else TIME_UNITS):
        return None
    interval, start = axis.step * MICROSECONDS[unit], axis.origin * MICROSECONDS[unit] / 1e3
    if not (0.5 < interval < 2**15 - 0.5 and math.isclose(interval, round(interval), rel_tol=1e-6)):
        return None
    scales = (1, 10, 100, 1000) if is_depth_allowed else (1,)  # SU has no scalar for times
    fits = any(abs(start * k) < 2**15 - 0.5 and abs(start * k - round(start * k)) < 1e-3 for k in scales)
    return (round(interval), start) if fits else None


def _headers(grid: Grid, sampling: tuple[int, float] | None) -> Headers:
    """The Grid's own, or new ones; but the words that describe the samples always follow the Grid."""
    count = math.prod(grid.shape[:-1])
    if grid.shape[-1] > MOST_SAMPLES or grid.values.dtype.kind == "c":
        raise ValueError(f"a trace is at most {MOST_SAMPLES} real samples, not {grid.shape[-1]} of {grid.values.dtype}")
    headers: Headers = {name: np.zeros(count, np.int32) for name in TRACE_WORDS.names or ()}
    own = grid.headers if isinstance(grid, Traces) else {}
    headers |= {"tracl": np.arange(1, count + 1), "tracr": np.arange(1, count + 1), "trid": np.ones(count, int)}
    if len(grid.shape) == 2 and grid.axes[0].label.lower() == "offset":
        offsets = _whole(grid.coordinates(0) * (1000 if grid.axes[0].unit == "km" else 1))
        headers["offset"] = headers["offset"] if offsets is None else offsets
    headers |= {name: np.ravel(numbers) for name, numbers in own.items()}
    headers |= {"ns": np.full(count, grid.shape[-1]), "dt": np.full(count, sampling[0] if sampling else 0)}
    if sampling and abs(shift := sampling[1] - delays(headers)[0]) > 1e-6:
        starts = delays(headers) + shift
        scale = next((k for k in (1, 10, 100) if _whole(starts * k) is not None), 1000)
        if scale > 1 or not np.array_equal(delays(headers), headers["delrt"]) or not headers["delrt"].any():
            headers["sctrh"] = np.full(count, -scale if scale > 1 else 0)
        headers["delrt"] = np.rint(starts * scale).astype(np.int64)
    return headers


def _records(grid: Grid, headers: Headers, endian: str, sample_type: str) -> Array:
    records = np.zeros(len(headers["ns"]), Layout(endian, 0, grid.shape[-1], sample_type).record)
    _fill(records["header"], headers)
    records["samples"] = narrowed(grid.values, sample_type).reshape(len(records), -1)
    return records


def _fill(records: Array, numbers: dict) -> None:
    for name, values in numbers.items():
        if name not in (records.dtype.names or ()):
            raise ValueError(f"there is no header {name!r}: the names are Seismic Unix's, such as offset, cdp and sx")
        records[name] = np.asarray(values).astype(records.dtype[name])
        if (records[name] != values).any():
            raise ValueError(f"the header {name!r} holds whole numbers of {records.dtype[name].itemsize} bytes only")


def _whole(numbers: Array) -> Array | None:
    is_whole = np.abs(numbers).max() < 2**31 and np.allclose(numbers, np.rint(numbers), rtol=0, atol=1e-3)
    return np.rint(numbers).astype(np.int64) if is_whole else None


def _cards(grid: Grid, note: str) -> list[str]:
    """The text, in whole blocks. The note goes on blank cards of the first; if too few are blank, it is left out."""
    text = grid.text if isinstance(grid, Traces) else ""
    lines = [line[start : start + CARD] for line in text.split("\n") for start in range(0, len(line) or 1, CARD)]
    if not text:
        lines = [f"C{number:2}" for number in range(1, CARDS - 1)] + ["C39 SEG Y REV1", "C40 END TEXTUAL HEADER"]
    lines += [""] * (-len(lines) % CARDS)
    room = CARD - len("C 1 giee:")
    pieces = [note[start : start + room] for start in range(0, len(note), room)]
    blank = [
        place for place in range(CARDS) if lines[place].strip() in ("", "C", f"C{place + 1:2}", f"C{place + 1:02}")
    ]
    if len(blank) >= len(pieces):
        for place, piece in zip(blank, pieces, strict=False):
            lines[place] = f"C{place + 1:2} giee:{piece}"
    return [line.ljust(CARD) for line in lines]
