"""Checking that a layout accounts for every byte of a SEG-Y or SU file, and naming the cause when it does not."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from segyio.su import words

from giee._checks import Array
from giee.io.checks import warn
from giee.io.segy.records import COUNT_MODULUS, MOST_READ_SAMPLES, TraceLayout

COUNT_AND_INTERVAL = slice(words.ns - 1, words.dt + 1)  # their bytes in a trace header
PADDING = b"\0 @\x1a\r\n\xff"
TYPES_BY_SIZE: dict[float, str] = {1: "int8", 2: "int16", 4: "ieee", 8: "float64"}
MOST_FOLLOWED = 10**6  # traces whose lengths are followed one by one


def require_match(path: Path, layout: TraceLayout, *, is_count_given: bool) -> None:
    """Refuse a file whose traces are not where the layout puts them. The error names the option that would help."""
    headers, recurrences = layout.map(path)["header"], layout.recurrences(path)
    if layout.fits(path) and layout.samples and len(headers) in (1, recurrences):
        layout.require_whole(path)
        return
    lengths = _differing_lengths(path, layout)
    if lengths and not (layout.fits(path) and _is_uniform(headers["dt"])):
        raise ValueError(f"{path} has traces that differ in length, which cannot be read: {lengths[:5]} samples")
    counts = np.unique(headers["ns"])
    is_astray = np.count_nonzero(counts) > 1 and not _is_uniform(headers["dt"])  # some "headers" are not headers
    if not (is_count_given and layout.fits(path)):
        is_possible = bool(layout.samples) and layout.fits(path) and not is_astray
        _refuse_wrong_length(path, layout, recurrences, only_if_wrapped=is_possible)
    if not layout.samples:
        raise ValueError(f"{path} does not say how many samples are in a trace: give samples=")
    if not layout.fits(path):
        _refuse_stray_bytes(path, layout)
    layout.require_whole(path)
    if is_astray:
        fault = f"{path} has trace headers that say {', '.join(map(str, counts[:5]))} samples"
        if not is_count_given:
            raise ValueError(f"{fault}: it is damaged, or its traces differ in length. If they do not, give samples=")
        warn(f"{fault}, so samples={layout.samples} may be wrong")


def _is_uniform(numbers: Array) -> bool:
    return bool(len(numbers) > 1 and numbers[0] and (numbers == numbers[0]).all())


def _differing_lengths(path: Path, layout: TraceLayout) -> list[int]:
    """Step from header to header by each one's own count. Return the counts if they differ and end with the file."""
    place, end, lengths = layout.start, layout.start + layout.room(path), set()
    with path.open("rb") as file:
        for _ in range(MOST_FOLLOWED):
            if place >= end:
                break
            file.seek(place + words.ns - 1)
            if not (length := int.from_bytes(file.read(2), "big" if layout.endian == "big" else "little")):
                break
            lengths.add(length)
            place += layout.header_bytes + length * layout.stored_type.itemsize
    return sorted(lengths) if place == end and len(lengths) > 1 else []


def _refuse_wrong_length(path: Path, layout: TraceLayout, recurrences: int, *, only_if_wrapped: bool) -> None:
    """Refuse a file that is whole traces of another length, at which at least ``recurrences`` headers recur.

    With ``only_if_wrapped``, that length must be one that the stated count of two bytes has wrapped round from.
    """
    room, size = layout.room(path), layout.stored_type.itemsize
    small = np.arange(1, math.isqrt(max(room, 0)) + 1)
    small = small[room % small == 0]
    for trace_bytes in np.union1d(small, room // small).tolist():
        sample_bytes = trace_bytes - layout.header_bytes
        if not 0 < sample_bytes <= MOST_READ_SAMPLES or trace_bytes == layout.trace_bytes:
            continue
        count, is_whole = sample_bytes // size, sample_bytes % size == 0
        has_wrapped = is_whole and count % COUNT_MODULUS == layout.samples
        if room // trace_bytes < recurrences or (only_if_wrapped and not has_wrapped):
            continue
        if trace_bytes == room:
            is_found = has_wrapped
        else:
            is_found = _all_headers_recur(path, replace(layout, samples=sample_bytes, sample_type="u1"))
        options = [f"samples={count}"] * is_whole
        if layout.samples and (other := TYPES_BY_SIZE.get(sample_bytes / layout.samples)):
            options.insert(0, f'dtype="{other}"')
        if is_found and options:
            raise ValueError(
                f"{path} has {sample_bytes} bytes of samples in each trace, and not {layout.samples} samples of {size} "
                f"bytes: give {' or '.join(options)}"
            )


def _all_headers_recur(path: Path, layout: TraceLayout) -> bool:
    headers = layout.map(path)["header"]
    is_second_alike = all(headers[name][0] == headers[name][1] for name in ("ns", "dt"))  # spares reading them all
    return is_second_alike and layout.recurrences(path) == len(headers)


def _refuse_stray_bytes(path: Path, layout: TraceLayout) -> None:
    """Refuse a file whose last whole trace is followed by something other than the start of a trace."""
    headers = layout.map(path)["header"]
    if not len(headers) or not headers["ns"][0]:
        return
    count = int(np.flatnonzero(headers["ns"] == headers["ns"][0])[-1]) + 1
    with path.open("rb") as file:
        file.seek(layout.start + (count - 1) * layout.trace_bytes)
        last = file.read(COUNT_AND_INTERVAL.stop)
        file.seek(end := layout.start + count * layout.trace_bytes)
        rest = file.read(COUNT_AND_INTERVAL.stop)
    if len(rest) == len(last):
        is_trace = rest[COUNT_AND_INTERVAL] == last[COUNT_AND_INTERVAL]
    else:  # the start of a header is small numbers, and so has zeros among other bytes
        is_trace = last.startswith(rest) or (bool(rest.strip(PADDING)) and (b"\0" in rest or len(rest) < 4))
    if not is_trace:
        raise ValueError(
            f"{path} has {path.stat().st_size - end} bytes after trace {count} that are no trace of {layout.samples} "
            f"samples: it is padded or damaged. Its first {end} bytes can be read alone"
        )
