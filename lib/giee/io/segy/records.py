"""The fields of SEG-Y's and SU's headers, under segyio's names, and how a file's traces are stored."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from segyio.su import words

from giee._capacity import require_memory
from giee._checks import Array

Headers = dict[str, Array]

TEXT, FILE_HEADER, TRACE_HEADER = 3200, 3600, 240
BYTE_ORDERS = {"big": ">", "little": "<"}
IBM = "ibm"  # the sample type of IBM floats, which NumPy lacks
UNSIGNED = ("ns", "dt", "hns", "hdt", "nso", "dto")
COUNT_MODULUS = 2**16  # a longer trace's count of samples wraps round in the headers
MOST_READ_SAMPLES = 2**27 - 1  # NumPy's records are at most 2 GiB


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
    """How a file's traces are stored: each is a header and ``samples`` samples, and the first is at byte ``start``.

    Attributes:
        endian: the byte order of the headers.
        sample_type: IBM, or NumPy's type. One that starts with "<" or ">" has a byte order of its own.
        extra_headers: the further blocks of 240 bytes between each trace's header and its samples.
        trailer: the bytes after the last trace.
        text_blocks: the number of extended text headers.
        is_revision_2: whether the fields that revision 2 added to the binary header can be trusted.
    """

    endian: str
    start: int
    samples: int
    sample_type: str
    extra_headers: int = 0
    trailer: int = 0
    text_blocks: int = 0
    is_revision_2: bool = False

    @property
    def stored_type(self) -> np.dtype:
        """The type of a sample in the file. An IBM float is its 32 bits."""
        name = "u4" if self.sample_type == IBM else self.sample_type
        return np.dtype(name if name[0] in "<>" else BYTE_ORDERS[self.endian] + name)

    @property
    def header_bytes(self) -> int:
        return TRACE_HEADER * (1 + self.extra_headers)

    @property
    def trace_bytes(self) -> int:
        return self.header_bytes + self.samples * self.stored_type.itemsize

    @property
    def record(self) -> np.dtype:
        """The structured type of one trace, with the fields "header" and "samples"."""
        header = TRACE_FIELDS.newbyteorder(BYTE_ORDERS[self.endian])  # type: ignore[arg-type]
        formats = [header, np.dtype((self.stored_type, (self.samples,)))]
        return np.dtype({"names": ["header", "samples"], "formats": formats, "offsets": [0, self.header_bytes]})

    def room(self, path: Path) -> int:
        """Return the bytes that the file has for its traces."""
        return path.stat().st_size - self.start - self.trailer

    def fits(self, path: Path) -> bool:
        """Tell whether the file holds a whole number of traces, and at least one."""
        return (room := self.room(path)) > 0 and room % self.trace_bytes == 0

    def map(self, path: Path) -> Array:
        """Memory-map the file's complete traces, as an array of records."""
        count = self.room(path) // self.trace_bytes
        return np.memmap(path, self.record, "r", self.start, count) if count > 0 else np.empty(0, self.record)

    def recurrences(self, path: Path) -> int:
        """Count the headers with the first one's count and interval. That is 0 if no other has them, or both are 0."""
        headers = self.map(path)["header"]
        marks = headers["ns"].astype(np.uint32) << 16 | headers["dt"]
        count = np.count_nonzero(marks == marks[0]) if len(marks) and marks[0] else 0
        return int(count) if count > 1 else 0

    def require_whole(self, path: Path) -> None:
        """Refuse a file that does not end with a complete trace, or that does not fit in memory."""
        size, count = path.stat().st_size, max(-(-self.room(path) // self.trace_bytes), 1)
        if not self.fits(path):
            raise ValueError(
                f"{path} is truncated: {count} traces of {self.samples} samples "
                f"need {self.start + count * self.trace_bytes + self.trailer} bytes, and it has {size}"
            )
        require_memory(size, f"{path}, of {count} traces,")
