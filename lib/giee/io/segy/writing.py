"""Writing SEG-Y and SU with NumPy, since segyio writes headers one field at a time and cannot create SU files."""

import math
import struct
from pathlib import Path

import numpy as np

from giee._checks import Array
from giee.grids.axis import Axis
from giee.grids.grid import Grid
from giee.grids.traces import Traces
from giee.io import axis_metadata
from giee.io.checks import checked_cast, warn
from giee.io.segy.headers import SU_AXES, TIME_SCALARS, holds, su_axis, with_start, without_su_floats
from giee.io.segy.reading import CARD, LINE_HEADERS, geometry_checksum
from giee.io.segy.records import BYTE_ORDERS, FILE_FIELDS, TEXT, TRACE_FIELDS, Headers, TraceLayout

CARDS = TEXT // CARD
MOST_SAMPLES = MOST_MICROSECONDS = 2**16 - 1
SU_SCALARS = (0,)  # SU has no scalar for times
CODES = {"f4": 5, "i4": 2, "i2": 3}
# The header's units in one unit of an axis. By convention, a depth is stored in millimetres where a time is in µs.
MICROSECONDS = {"s": 1e6, "sec": 1e6, "ms": 1e3, "us": 1.0, "µs": 1.0, "km": 1e6, "m": 1e3, "ft": 1e3}
TIME_UNITS = ("s", "sec", "ms", "us", "µs")


def write_segy(path: Path, grid: Grid) -> None:
    kind = grid.values.dtype
    sample_type = "f4" if kind.kind in "fc" else "i2" if np.can_cast(kind, "i2") else "i4"
    sampling = _sampling(grid.axes[-1], tuple(MICROSECONDS), TIME_SCALARS)
    if sampling is None and grid.axes[-1].label != "sample":
        warn(f"SEG-Y's headers cannot hold {grid.axes[-1]}, so other programs will find no sample interval")
    headers = _trace_headers(grid, sampling, TIME_SCALARS)
    if isinstance(grid, Traces) and not grid.file_header:  # they may be from SU
        headers = without_su_floats(headers)
    if len(grid.shape) == 3 and not any(headers[name].any() for name in LINE_HEADERS):
        for axis, name in enumerate(LINE_HEADERS):
            numbers = _as_integers(grid.coordinates(axis))
            numbers = np.arange(1, grid.shape[axis] + 1) if numbers is None else numbers
            headers[name] = np.broadcast_to(np.expand_dims(numbers, 1 - axis), grid.shape[:2]).ravel()
    records = _records(grid, headers, "big", sample_type)

    cards = _text_header_lines(grid, axis_metadata.to_json(grid, geometry=geometry_checksum(headers)))
    words = dict(grid.file_header) if isinstance(grid, Traces) else {}
    words |= {"hdt": int(headers["dt"][0]), "hns": grid.shape[-1], "format": CODES[sample_type]}
    binary = np.zeros(1, FILE_FIELDS.newbyteorder(">"))
    _set_fields(binary, words)
    ending = struct.pack(">BBhh", 1, 0, 1, len(cards) // CARDS - 1)  # revision 1.0, traces of one length, extra texts
    text = "".join(cards).encode("cp037", "replace")
    with path.open("wb") as file:
        file.write(text[:TEXT] + (binary.tobytes().ljust(300, b"\0") + ending).ljust(400, b"\0") + text[TEXT:])
        records.tofile(file)


def write_su(path: Path, grid: Grid, *, endian: str = "big") -> None:
    if endian not in BYTE_ORDERS:
        raise ValueError(f'endian must be "big" or "little", not {endian!r}')
    sampling = _sampling(grid.axes[-1], TIME_UNITS, SU_SCALARS)
    headers = _trace_headers(grid, sampling, SU_SCALARS)
    is_across_stored = not isinstance(grid, Traces) or su_axis(headers, **SU_AXES[0])
    across = grid.axes[0] if len(grid.shape) == 2 and is_across_stored else None
    along = grid.axes[-1] if sampling is None and grid.axes[-1].label != "sample" else None
    for axis, words in zip((across, along), SU_AXES, strict=True):
        if axis:
            bits = checked_cast(np.array([axis.origin, axis.step]), "f4").view(np.int32)
            headers[words["origin"]], headers[words["step"]] = np.broadcast_to(bits, (len(headers["dt"]), 2)).T
    _records(grid, headers, endian, "f4").tofile(path)


def _sampling(axis: Axis, units: tuple[str, ...], scalars: tuple[int, ...]) -> tuple[int, float] | None:
    """Return the axis's step in microseconds and origin in milliseconds, or None if the headers cannot hold them."""
    unit = axis.unit.lower() or ("s" if axis.step < 0.1 else "")
    if unit not in units:
        return None
    interval, start = axis.step * MICROSECONDS[unit], axis.origin * MICROSECONDS[unit] / 1e3
    if not (0.5 < interval < MOST_MICROSECONDS + 0.5 and math.isclose(interval, round(interval), rel_tol=1e-6)):
        return None
    return (round(interval), start) if any(holds(scalar, start) for scalar in scalars) else None


def _trace_headers(grid: Grid, sampling: tuple[int, float] | None, scalars: tuple[int, ...]) -> Headers:
    """Return the Grid's own trace headers, or new ones. The samples' count, interval and start follow its last axis."""
    count = math.prod(grid.shape[:-1])
    if grid.shape[-1] > MOST_SAMPLES or grid.values.dtype.kind == "c":
        raise ValueError(f"a trace is at most {MOST_SAMPLES} real samples, not {grid.shape[-1]} of {grid.values.dtype}")
    headers: Headers = {name: np.zeros(count, np.int32) for name in TRACE_FIELDS.names or ()}
    own = grid.headers if isinstance(grid, Traces) else {}
    headers |= {"tracl": np.arange(1, count + 1), "tracr": np.arange(1, count + 1), "trid": np.ones(count, int)}
    if len(grid.shape) == 2 and grid.axes[0].label.lower() == "offset":
        offsets = _as_integers(grid.coordinates(0) * (1000 if grid.axes[0].unit == "km" else 1))
        headers["offset"] = headers["offset"] if offsets is None else offsets
    headers |= {name: np.ravel(numbers) for name, numbers in own.items()}
    headers |= {"ns": np.full(count, grid.shape[-1]), "dt": np.full(count, sampling[0] if sampling else 0)}
    return with_start(headers, sampling[1] if sampling else None, scalars)


def _records(grid: Grid, headers: Headers, endian: str, sample_type: str) -> Array:
    records = np.zeros(len(headers["ns"]), TraceLayout(endian, 0, grid.shape[-1], sample_type).record)
    _set_fields(records["header"], headers)
    records["samples"] = checked_cast(grid.values, sample_type).reshape(len(records), -1)
    return records


def _set_fields(records: Array, numbers: dict) -> None:
    """Copy header values into structured records, and refuse an unknown name or a value that does not fit."""
    for name, values in numbers.items():
        if name not in (records.dtype.names or ()):
            raise ValueError(f"there is no header {name!r}: the names are Seismic Unix's, such as offset, cdp and sx")
        records[name] = np.asarray(values).astype(records.dtype[name])
        if (records[name] != values).any():
            raise ValueError(f"the header {name!r} holds whole numbers of {records.dtype[name].itemsize} bytes only")


def _as_integers(numbers: Array) -> Array | None:
    """Return the numbers as integers, or None if they are not whole numbers that fit in 32 bits."""
    is_whole = np.abs(numbers).max() < 2**31 and np.allclose(numbers, np.rint(numbers), rtol=0, atol=1e-3)
    return np.rint(numbers).astype(np.int64) if is_whole else None


def _text_header_lines(grid: Grid, metadata: str) -> list[str]:
    """Return the text header as 80-character lines, in whole blocks of 40.

    The metadata goes on blank lines of the first block, and is left out if too few are blank.
    """
    text = grid.text if isinstance(grid, Traces) else ""
    lines = [line[start : start + CARD] for line in text.split("\n") for start in range(0, len(line) or 1, CARD)]
    if not text:
        lines = [f"C{number:2}" for number in range(1, CARDS - 1)] + ["C39 SEG Y REV1", "C40 END TEXTUAL HEADER"]
    lines += [""] * (-len(lines) % CARDS)
    room = CARD - len("C 1 giee:")
    pieces = [metadata[start : start + room] for start in range(0, len(metadata), room)]
    blank = [
        place for place in range(CARDS) if lines[place].strip() in ("", "C", f"C{place + 1:2}", f"C{place + 1:02}")
    ]
    if len(blank) >= len(pieces):
        for place, piece in zip(blank, pieces, strict=False):
            lines[place] = f"C{place + 1:2} giee:{piece}"
    return [line.ljust(CARD) for line in lines]
