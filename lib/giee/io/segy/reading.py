"""Reading SEG-Y and SU with NumPy, since segyio misreads unnormalized IBM floats and takes headers on trust."""

import math
import re
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from giee._checks import Array, as_number
from giee.grids.axis import Axis
from giee.grids.traces import Traces
from giee.io import axis_metadata
from giee.io.checks import warn
from giee.io.segy.headers import SU_AXES, milliseconds, su_axis
from giee.io.segy.layout import PRECISE_INTERVAL, TRACE_COUNT, field, is_segy, segy_layout, su_layout
from giee.io.segy.records import BYTE_ORDERS, FILE_FIELDS, FILE_HEADER, TEXT, TRACE_FIELDS, Headers, TraceLayout
from giee.io.segy.samples import read_samples, warn_if_implausible

CARD = 80  # characters in a line ("card") of the text header
METADATA_CARD = re.compile(r"(C[ \d]\d) giee:(.*)")
LINE_HEADERS = ("iline", "xline")


def read_segy(
    path: Path,
    *,
    interval: float | None = None,
    cube: bool | tuple[str, str] = True,
    dtype: object = None,
    samples: int | None = None,
) -> Traces:
    """Read a SEG-Y file. ``interval`` is in seconds, and ``cube`` is as for ``arrange_traces``.

    ``dtype`` and ``samples`` overrule the type of the samples, and their number in a trace.
    """
    layout = segy_layout(path, dtype, samples)
    with path.open("rb") as file:
        head = file.read(FILE_HEADER + TEXT * layout.text_blocks)
    numbers = np.frombuffer(head, FILE_FIELDS.newbyteorder(BYTE_ORDERS[layout.endian]), 1, TEXT)[0]  # type: ignore[arg-type]
    file_header = dict(zip(FILE_FIELDS.names or (), numbers.tolist(), strict=True))
    text, metadata = _decode_text(head[:TEXT] + head[FILE_HEADER:])
    headers, values = _read_traces(path, layout, is_type_given=dtype is not None)
    if layout.extra_headers:
        warn(f"{path} has extra trace headers, which are skipped. Its axes and headers come from the standard ones")
    if layout.is_revision_2 and len(values) < (count := field(head, TRACE_COUNT, "Q", layout.endian)) < 2**40:
        warn(f"{path} has {len(values)} traces, and its binary header says {count}: some may be lost")
    extras: dict[str, Any] = {"text": text, "file_header": file_header}

    if interval is None and cube is True and _metadata_is_current(metadata, values, headers):
        headers = {name: words.reshape(metadata["shape"][:-1]) for name, words in headers.items()}
        labels = metadata["axes"], metadata["label"], metadata["unit"]
        return _with_headers(Traces(values.reshape(metadata["shape"]), *labels, **extras), headers)
    precise = field(head, PRECISE_INTERVAL, "d", layout.endian) if layout.is_revision_2 else 0
    stated = {precise} if 1e-9 < precise < 1e15 else {file_header["hdt"], *np.unique(headers["dt"]).tolist()}
    time = _time_axis(path, stated, milliseconds(headers), interval)
    order, axes = arrange_traces(path, headers, file_header.get("mfeet", 0), cube)
    if not np.array_equal(order.ravel(), np.arange(order.size)):
        values = values[order]
    headers = {name: words[order] for name, words in headers.items()}
    return _with_headers(Traces(values.reshape(*order.shape, -1), [*axes, time], **extras), headers)


def read_su(
    path: Path,
    *,
    interval: float | None = None,
    endian: str | None = None,
    dtype: object = None,
    samples: int | None = None,
) -> Traces:
    """Read an SU file, or SEG-Y that is named as one. ``endian`` is "big" or "little"; the rest are as for SEG-Y."""
    if is_segy(path):
        return read_segy(path, interval=interval, dtype=dtype, samples=samples)
    layout = su_layout(path, endian, dtype, samples)
    headers, values = _read_traces(path, layout, is_type_given=dtype is not None)
    across, along = (su_axis(headers, **words) for words in SU_AXES)
    if not along or interval is not None or headers["dt"].any():
        along = _time_axis(path, set(np.unique(headers["dt"]).tolist()), milliseconds(headers), interval)
    across = across or arrange_traces(path, headers, 0, False)[1][0]
    return _with_headers(Traces(values, [across, along]), headers)


def arrange_traces(path: Path, headers: Headers, system: int, cube: bool | tuple[str, str]) -> tuple[Array, list[Axis]]:
    """Return the index of the trace at each position, and the axes of the positions: two for a cube, or else one.

    ``cube`` is True to try the inline and crossline headers, False for no cube, or the names of two other headers.
    ``system`` is SEG-Y's code for the unit of length.
    """
    keys = LINE_HEADERS if isinstance(cube, bool) else tuple(cube)
    if len(keys) != 2 or not set(keys) <= set(headers):
        raise ValueError(f'cube must be False, or the names of two headers such as ("fldr", "cdp"), not {cube!r}')
    labels = ("inline", "crossline") if keys == LINE_HEADERS else keys
    if cube and (found := _arrange_cube([headers[key] for key in keys], labels)):
        return found
    if not isinstance(cube, bool):
        raise ValueError(f"{path}: the headers {keys[0]} and {keys[1]} do not fill an evenly numbered cube")
    offsets = _even_axis(headers["offset"], "offset", {1: "m", 2: "ft"}.get(system, ""))
    return np.arange(len(headers["offset"])), [offsets or Axis(1, 1, "trace")]


def _read_traces(path: Path, layout: TraceLayout, *, is_type_given: bool) -> tuple[Headers, Array]:
    warn_if_implausible(path, layout, is_type_given=is_type_given)
    words = np.array(layout.map(path)["header"])
    return {name: words[name].astype(np.int32) for name in TRACE_FIELDS.names or ()}, read_samples(path, layout)


def _with_headers(traces: Traces, headers: Headers) -> Traces:
    """Add headers that need no check and no copy, which would take much of the time of reading a small file."""
    traces.headers.update(headers)
    return traces


def _decode_text(content: bytes) -> tuple[str, dict[str, Any]]:
    """Decode the text headers, each as EBCDIC or ASCII. Return the text without giee's metadata, and that metadata."""
    blocks = [content[start : start + TEXT] for start in range(0, len(content), TEXT)]
    whole = "".join(b.decode("cp037" if b.count(0x40) > b.count(0x20) else "latin-1") for b in blocks)
    whole = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", whole)
    cards = [whole[start : start + CARD] for start in range(0, len(whole), CARD)]
    json_text = "".join(match[2] for card in cards if (match := METADATA_CARD.fullmatch(card)))
    lines = [(card[:3] if METADATA_CARD.fullmatch(card) else card).rstrip() for card in cards]
    return "\n".join(lines).rstrip(), axis_metadata.parse(json_text)


def geometry_checksum(headers: Headers) -> int:
    """Return a checksum of the header fields that position the samples.

    It shows when another program has changed those fields but copied giee's metadata, which is then out of date.
    """
    words = [headers[name].ravel() for name in ("dt", "delrt", "offset", *LINE_HEADERS)]
    return zlib.crc32(np.array(words, ">i4").tobytes())


def _metadata_is_current(metadata: dict[str, Any], values: Array, headers: Headers) -> bool:
    if not metadata or metadata.get("geometry") != geometry_checksum(headers):
        return False
    return (math.prod(metadata["shape"][:-1]), metadata["shape"][-1]) == values.shape


def _time_axis(path: Path, microseconds: set[float], starts: Array, interval: float | None) -> Axis:
    """Build the time axis from the sample intervals that the file states, and the traces' start times in ms."""
    if np.ptp(starts):
        warn(f"{path} has traces that start at different times. The axis is the first's; see headers['delrt']")
    origin, stated = float(starts[0]) / 1e3, sorted(microseconds - {0})
    if interval is not None:
        return Axis(origin, as_number(interval, "interval", above=0), "time", "s")
    if len(stated) > 1:
        raise ValueError(
            f"{path} states sample intervals of {stated[0]} and {stated[-1]} µs: give interval= in seconds"
        )
    if not stated:
        warn(f"{path} states no sample interval, so its last axis counts samples: give interval= in seconds")
        return Axis(label="sample")
    return Axis(origin, stated[0] / 1e6, "time", "s")


def _even_axis(numbers: Array, label: str, unit: str = "") -> Axis | None:
    """Return the Axis of evenly spaced integers, or None if they are not evenly spaced."""
    steps = np.unique(np.diff(numbers.astype(np.int64)))
    return Axis(int(numbers[0]), int(steps[0]), label, unit) if len(steps) == 1 and steps[0] else None


def _arrange_cube(lines: list[Array], labels: tuple[str, ...]) -> tuple[Array, list[Axis]] | None:
    """Return the trace indices and axes of a cube, or None if the two headers do not fill an evenly numbered one."""
    axes, places = [], []
    for numbers, label in zip(lines, labels, strict=True):
        distinct = np.unique(numbers)
        axis = _even_axis(distinct[::-1] if numbers[0] > numbers[-1] else distinct, label)
        if axis is None:
            return None
        axes.append(axis)
        places.append((numbers.astype(np.int64) - int(axis.origin)) // int(axis.step))
    shape = tuple(int(place.max()) + 1 for place in places)
    if math.prod(shape) != len(lines[0]):
        return None
    order = np.full(shape, -1)
    order[tuple(places)] = np.arange(order.size)
    return (order, axes) if order.min() >= 0 else None
