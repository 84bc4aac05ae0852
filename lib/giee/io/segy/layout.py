"""Where things lie in SEG-Y and SU files. It is checked against the file's size before segyio is given the file."""

import math
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from segyio.su import words

from giee._capacity import require_memory
from giee._checks import Array

TEXT, FILE_HEADER, TRACE_HEADER = 3200, 3600, 240
ORDERS = {"big": ">", "little": "<"}
# By SEG-Y's code. IBM floats, 1, have the size of IEEE's.
SAMPLE_TYPES = {1: "f4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1"}
UNSIGNED = ("ns", "dt", "hns", "hdt", "nso", "dto")


def _fields(first: int, end: int) -> list[tuple[str, str]]:
    """segyio's names for the words in a range of bytes, counted from 1. Each word reaches to the next."""
    starts = {byte: name for name, byte in vars(words).items() if isinstance(byte, int) and first <= byte < end}
    places = sorted(starts)
    return [
        (starts[byte], f"{'u' if starts[byte] in UNSIGNED else 'i'}{following - byte}")
        for byte, following in zip(places, [*places[1:], end], strict=True)
    ]


TRACE_WORDS = np.dtype(_fields(1, TRACE_HEADER + 1))
FILE_WORDS = np.dtype(_fields(TEXT + 1, TEXT + 61))


@dataclass(frozen=True)
class Layout:
    endian: str
    start: int
    samples: int
    sample_type: str
    revision: int = 0

    @property
    def record(self) -> np.dtype:
        fields = [("header", TRACE_WORDS), ("samples", self.sample_type, (self.samples,))]
        return np.dtype(fields).newbyteorder(ORDERS[self.endian])  # type: ignore[arg-type]

    def map(self, path: Path) -> Array:
        """The whole traces, left on disk."""
        count = (path.stat().st_size - self.start) // self.record.itemsize
        return np.memmap(path, self.record, "r", self.start, count) if count > 0 else np.empty(0, self.record)

    def require_whole(self, path: Path) -> None:
        size = path.stat().st_size
        count = max(math.ceil((size - self.start) / self.record.itemsize), 1)
        if size != (expected := self.start + count * self.record.itemsize):
            raise ValueError(
                f"{path} is truncated, or its traces differ in length: {count} traces of {self.samples} samples "
                f"need {expected} bytes, and it has {size}"
            )
        require_memory(size, f"{path}, of {count} traces,")


def of_segy(path: Path) -> Layout:
    """Only one byte order gives a sample format that exists."""
    with path.open("rb") as file:
        head = file.read(FILE_HEADER)
    if len(head) < FILE_HEADER:
        raise ValueError(f"{path} is truncated: SEG-Y's headers need {FILE_HEADER} bytes, and it has {len(head)}")

    def word(byte: int, kind: str, endian: str) -> int:
        return struct.unpack_from(ORDERS[endian] + kind, head, byte - 1)[0]

    endian = min(ORDERS, key=lambda endian: word(words.format, "H", endian))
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
    return Layout(endian, FILE_HEADER + TEXT * extended, samples, SAMPLE_TYPES[code], revision)


def of_su(path: Path, endian: str | None) -> Layout:
    """Nothing marks the byte order. The right one finds the same length in every header, and likelier numbers."""
    if endian not in (None, *ORDERS):
        raise ValueError(f'endian must be "big" or "little", not {endian!r}')
    with path.open("rb") as file:
        head = file.read(TRACE_HEADER)
    if len(head) < TRACE_HEADER:
        raise ValueError(f"{path} is truncated: a trace header needs {TRACE_HEADER} bytes, and it has {len(head)}")
    lengths = {name: struct.unpack_from(f"{ORDERS[name]}H", head, words.ns - 1)[0] for name in ORDERS}
    if not lengths["big"]:
        raise ValueError(f"{path} is not SU: its first trace has no samples")
    layouts = [Layout(name, 0, lengths[name], "f4") for name in ([endian] if endian else ORDERS)]
    ranks = [_rank(path, layout) for layout in layouts]
    layouts = [layout for layout, rank in zip(layouts, ranks, strict=True) if rank == max(ranks)]
    if len(layouts) == 1 or not max(ranks)[1]:
        return min(layouts, key=lambda layout: layout.samples)
    for measure in _wildness, _header_bits:
        big, little = (measure(layout.map(path)[:100]) for layout in layouts)
        if abs(big - little) > 8:
            return layouts[little < big]
    raise ValueError(f'{path} makes as much sense in either byte order: give endian="big" or endian="little"')


def is_su(path: Path) -> bool:
    try:
        return all(_rank(path, of_su(path, None)))
    except ValueError:
        return False


def _rank(path: Path, layout: Layout) -> tuple[bool, bool]:
    """Whether the headers recur where they should, and whether the file ends with a trace."""
    lengths = layout.map(path)[:100]["header"]["ns"]
    is_whole = path.stat().st_size % layout.record.itemsize == 0
    return bool((lengths == layout.samples).all() and (len(lengths) > 1 or is_whole)), is_whole


def _wildness(traces: Array) -> float:
    """Floats in the wrong byte order have exponents that are scattered, or at the ends of their range."""
    bits = traces["samples"].view(traces["samples"].dtype.str.replace("f", "u"))
    exponents = bits[bits << 1 != 0] >> 23 & 0xFF
    return float(exponents.std() + 100 * np.isin(exponents, (0, 255)).mean()) if exponents.size else 0.0


def _header_bits(traces: Array) -> float:
    return sum(abs(int(number)).bit_length() for number in traces["header"][0].tolist())
