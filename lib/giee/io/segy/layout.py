"""The byte layout of SEG-Y and SU files. It is checked against the file's size before segyio opens the file."""

import math
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from segyio.su import words

from giee._capacity import require_memory
from giee._checks import Array

TEXT, FILE_HEADER, TRACE_HEADER = 3200, 3600, 240
BYTE_ORDERS = {"big": ">", "little": "<"}
# NumPy's type for each of SEG-Y's format codes. Code 1 is IBM floats, which have the size of IEEE's.
SAMPLE_TYPES = {1: "f4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1"}
UNSIGNED = ("ns", "dt", "hns", "hdt", "nso", "dto")


def _fields(first: int, end: int) -> list[tuple[str, str]]:
    """List (segyio's name, type) for each header field from byte ``first`` to before ``end``, counted from 1.

    Each field extends to the start of the next.
    """
    starts = {byte: name for name, byte in vars(words).items() if isinstance(byte, int) and first <= byte < end}
    places = sorted(starts)
    return [
        (starts[byte], f"{'u' if starts[byte] in UNSIGNED else 'i'}{following - byte}")
        for byte, following in zip(places, [*places[1:], end], strict=True)
    ]


TRACE_FIELDS = np.dtype(_fields(1, TRACE_HEADER + 1))
FILE_FIELDS = np.dtype(_fields(TEXT + 1, TEXT + 61))


@dataclass(frozen=True)
class TraceLayout:
    """How a file's traces are stored: each is a header and ``samples`` samples, and the first is at byte ``start``."""

    endian: str
    start: int
    samples: int
    sample_type: str
    revision: int = 0

    @property
    def record(self) -> np.dtype:
        """The structured type of one trace, with the fields "header" and "samples"."""
        fields = [("header", TRACE_FIELDS), ("samples", self.sample_type, (self.samples,))]
        return np.dtype(fields).newbyteorder(BYTE_ORDERS[self.endian])  # type: ignore[arg-type]

    def map(self, path: Path) -> Array:
        """Memory-map the file's complete traces, as an array of records."""
        count = (path.stat().st_size - self.start) // self.record.itemsize
        return np.memmap(path, self.record, "r", self.start, count) if count > 0 else np.empty(0, self.record)

    def require_whole(self, path: Path) -> None:
        """Refuse a file that does not end with a complete trace, or that does not fit in memory."""
        size = path.stat().st_size
        count = max(math.ceil((size - self.start) / self.record.itemsize), 1)
        if size != (expected := self.start + count * self.record.itemsize):
            raise ValueError(
                f"{path} is truncated, or its traces differ in length: {count} traces of {self.samples} samples "
                f"need {expected} bytes, and it has {size}"
            )
        require_memory(size, f"{path}, of {count} traces,")


def segy_layout(path: Path) -> TraceLayout:
    """Find a SEG-Y file's layout from its binary header. Its byte order is the one that gives a valid format code."""
    with path.open("rb") as file:
        head = file.read(FILE_HEADER)
    if len(head) < FILE_HEADER:
        raise ValueError(f"{path} is truncated: SEG-Y's headers need {FILE_HEADER} bytes, and it has {len(head)}")

    def word(byte: int, kind: str, endian: str) -> int:
        return struct.unpack_from(BYTE_ORDERS[endian] + kind, head, byte - 1)[0]

    endian = min(BYTE_ORDERS, key=lambda endian: word(words.format, "H", endian))
    code, extended = word(words.format, "H", endian), word(words.exth, "h", endian)
    if code not in SAMPLE_TYPES:
        raise ValueError(f'{path} has sample format {code}, which cannot be read. If it is SU, give format="su"')
    revision = head[words.rev - 1]
    samples = word(words.hns, "H", endian)
    if revision == 2:
        samples = word(words.exthns, "i", endian) or samples
        if word(3507, "i", endian) or word(3529, "i", endian):
            raise ValueError(f"{path} has extra trace headers or a trailer, of SEG-Y 2, which cannot be read")
    if extended < 0:
        raise ValueError(f"{path} does not say how many extended text headers it has")
    if not 0 < samples < 2**27:
        raise ValueError(f"{path} has {samples} samples in a trace, by its binary header")
    return TraceLayout(endian, FILE_HEADER + TEXT * extended, samples, SAMPLE_TYPES[code], revision)


def su_layout(path: Path, endian: str | None) -> TraceLayout:
    """Find an SU file's layout, and its byte order unless ``endian`` gives that.

    SU does not record the byte order. The right one finds the same trace length in every header, and more plausible
    samples and header values.
    """
    if endian not in (None, *BYTE_ORDERS):
        raise ValueError(f'endian must be "big" or "little", not {endian!r}')
    with path.open("rb") as file:
        head = file.read(TRACE_HEADER)
    if len(head) < TRACE_HEADER:
        raise ValueError(f"{path} is truncated: a trace header needs {TRACE_HEADER} bytes, and it has {len(head)}")
    lengths = {name: struct.unpack_from(f"{BYTE_ORDERS[name]}H", head, words.ns - 1)[0] for name in BYTE_ORDERS}
    if not lengths["big"]:
        raise ValueError(f"{path} is not SU: its first trace has no samples")
    layouts = [TraceLayout(name, 0, lengths[name], "f4") for name in ([endian] if endian else BYTE_ORDERS)]
    scores = [_layout_score(path, layout) for layout in layouts]
    layouts = [layout for layout, score in zip(layouts, scores, strict=True) if score == max(scores)]
    if len(layouts) == 1 or not max(scores)[1]:
        return min(layouts, key=lambda layout: layout.samples)
    for measure in _implausibility, _header_bits:
        big, little = (measure(layout.map(path)[:100]) for layout in layouts)
        if abs(big - little) > 8:
            return layouts[little < big]
    raise ValueError(f'{path} makes as much sense in either byte order: give endian="big" or endian="little"')


def is_su(path: Path) -> bool:
    """Tell whether a file has the structure of SU."""
    try:
        return all(_layout_score(path, su_layout(path, None)))
    except ValueError:
        return False


def _layout_score(path: Path, layout: TraceLayout) -> tuple[bool, bool]:
    """Return two tests of a layout: that the headers recur where they should, and that the last trace is complete."""
    lengths = layout.map(path)[:100]["header"]["ns"]
    is_whole = path.stat().st_size % layout.record.itemsize == 0
    return bool((lengths == layout.samples).all() and (len(lengths) > 1 or is_whole)), is_whole


def _implausibility(traces: Array) -> float:
    """Score how little the samples look like data, by the spread of their exponents.

    Floats in the wrong byte order have exponents that are scattered, or at the ends of their range.
    """
    bits = traces["samples"].view(traces["samples"].dtype.str.replace("f", "u"))
    exponents = bits[bits << 1 != 0] >> 23 & 0xFF
    return float(exponents.std() + 100 * np.isin(exponents, (0, 255)).mean()) if exponents.size else 0.0


def _header_bits(traces: Array) -> float:
    """Count the significant bits in the first header's fields. Small integers have more in the wrong byte order."""
    return sum(abs(int(number)).bit_length() for number in traces["header"][0].tolist())
