"""Finding the layout of a SEG-Y or SU file. Where its header fields disagree, the file's bytes decide between them."""

import contextlib
import itertools
import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from segyio.su import words

from giee._checks import Array, as_count
from giee.io.segy.mismatch import TYPES_BY_SIZE, require_match
from giee.io.segy.records import (
    BYTE_ORDERS,
    COUNT_MODULUS,
    FILE_HEADER,
    MOST_READ_SAMPLES,
    TEXT,
    TRACE_HEADER,
    TraceLayout,
)
from giee.io.segy.samples import (
    SAMPLE_TYPES,
    UNREAD_TYPES,
    are_byte_swapped,
    are_implausible,
    excerpt,
    likely_type,
    parse_sample_type,
)

# The first byte of each field that revision 2 added to the binary header, counted from 1.
PRECISE_INTERVAL, BYTE_ORDER, EXTRA_HEADERS, TRACE_COUNT, FIRST_TRACE, TRAILERS = 3273, 3297, 3507, 3513, 3521, 3529
MOST_BLOCKS = 2**15 - 1  # extended text headers, or extra headers in a trace
SHARED_FIELDS = 71  # the fields in a trace header's first 180 bytes, which mean the same in SEG-Y and SU


def segy_layout(path: Path, dtype: object = None, samples: int | None = None) -> TraceLayout:
    """Find and check a SEG-Y file's layout. ``dtype`` and ``samples`` overrule what its headers say."""
    head = _read(path, 0, FILE_HEADER)
    given_type = None if dtype is None else parse_sample_type(dtype)
    samples = _checked_count(samples)
    try:
        if len(head) < FILE_HEADER:
            raise ValueError(f"{path} is truncated: SEG-Y's headers need {FILE_HEADER} bytes, and it has {len(head)}")
        if head[BYTE_ORDER - 1 : BYTE_ORDER + 3] == b"\2\1\4\3":
            raise ValueError(f"{path} has its bytes swapped in pairs, which cannot be read")
        code, endians = _format_code(head)
        if not (sample_type := given_type or SAMPLE_TYPES.get(code)):
            raise ValueError(f"{path} has sample format {code}, {_format_advice(path, head, samples)}")
        layout = _best(path, [each for e in endians for each in _readings(path, head, e, sample_type, samples)])
        require_match(path, layout, is_count_given=samples is not None)
    except ValueError:
        if is_su(path):
            raise ValueError(f'{path} is SU, and not SEG-Y: give format="su"') from None
        raise
    return layout


def su_layout(path: Path, endian: str | None, dtype: object = None, samples: int | None = None) -> TraceLayout:
    """Find and check an SU file's layout. ``endian``, ``dtype`` and ``samples`` overrule what is found.

    Madagascar may write the samples in the other byte order than the headers.
    """
    if endian not in (None, *BYTE_ORDERS):
        raise ValueError(f'endian must be "big" or "little", not {endian!r}')
    sample_type = "f4" if dtype is None else parse_sample_type(dtype)
    layouts = _su_readings(path, [endian] if endian else list(BYTE_ORDERS), sample_type, _checked_count(samples))
    if len(layouts) == 1 or not layouts[0].fits(path):
        layout = min(layouts, key=lambda layout: layout.samples)
    else:
        layout = _likelier_order(path, *layouts)
    if not layout.samples and not _read(path, 0, TRACE_HEADER)[words.dt - 1 : words.dt + 1].strip(b"\0"):
        raise ValueError(f"{path} is not SU: its first trace has no samples")
    try:
        require_match(path, layout, is_count_given=samples is not None)
    except ValueError as error:
        causes = [error, *(_mismatch(path, other) for other in layouts if other is not layout)]
        raise next((cause for cause in causes if cause and " is truncated" not in str(cause)), error) from None
    if endian is None and dtype is None and are_byte_swapped(excerpt(path, layout)):
        return replace(layout, sample_type=layout.stored_type.newbyteorder().str)
    return layout


def is_su(path: Path) -> bool:
    """Tell whether a file has the structure of SU."""
    if len(head := _read(path, 0, TRACE_HEADER)) < TRACE_HEADER or _is_text(head):
        return False
    layout = _su_readings(path, list(BYTE_ORDERS), "f4", None)[0]
    return bool(layout.samples and layout.fits(path) and (layout.map(path)["header"]["ns"] == layout.samples).all())


def is_segy(path: Path) -> bool:
    """Tell whether a file is SEG-Y, even a damaged one, and not SU."""
    head = _read(path, 0, FILE_HEADER)
    if len(head) < FILE_HEADER or _format_code(head)[0] not in SAMPLE_TYPES or is_su(path):
        return False
    with contextlib.suppress(ValueError):
        return _is_text(head[:TRACE_HEADER]) or bool(segy_layout(path))
    return False


def field(head: bytes, byte: int, kind: str, endian: str) -> int:
    """Return the number at ``byte``, counted from 1. ``kind`` is its type, as a letter of ``struct``."""
    return struct.unpack_from(BYTE_ORDERS[endian] + kind, head, byte - 1)[0]


def _read(path: Path, start: int, size: int) -> bytes:
    with path.open("rb") as file:
        file.seek(start)
        return file.read(size)


def _checked_count(samples: int | None) -> int | None:
    if samples is not None and as_count(samples, "samples", 1) > MOST_READ_SAMPLES:
        raise ValueError(f"samples must be at most {MOST_READ_SAMPLES}, not {samples}")
    return samples if samples is None else int(samples)


def _format_code(head: bytes) -> tuple[int, list[str]]:
    """Return the sample format's code, and the byte order in which it is valid, or else both orders."""
    endian = min(BYTE_ORDERS, key=lambda endian: field(head, words.format, "H", endian))
    code = field(head, words.format, "H", endian)
    return code, [endian] if code in SAMPLE_TYPES or code in UNREAD_TYPES else list(BYTE_ORDERS)


def _format_advice(path: Path, head: bytes, samples: int | None) -> str:
    """Say why the format code cannot be used, and which ``dtype=`` fits the file."""
    code, endians = _format_code(head)
    if code in UNREAD_TYPES:
        return f"{UNREAD_TYPES[code]}, which cannot be read"
    kinds = [parse_sample_type(name) for name in TYPES_BY_SIZE.values()]
    layout = _best(path, [each for kind in kinds for e in endians for each in _readings(path, head, e, kind, samples)])
    if not layout.samples or not layout.fits(path):
        return 'which SEG-Y does not define. If it is SEG-Y, give dtype=, such as "ibm", "ieee" or "int16"'
    if (size := layout.stored_type.itemsize) != 4:
        return f'which SEG-Y does not define: give dtype="{TYPES_BY_SIZE[size]}", which fits its size'
    if likely := likely_type(excerpt(path, layout)):
        return f'which SEG-Y does not define: give dtype="{likely}", which is what its samples look like'
    return 'which SEG-Y does not define: give dtype="ibm", dtype="ieee" or dtype="int32", which all fit its size'


def _readings(path: Path, head: bytes, endian: str, sample_type: str, samples: int | None) -> Iterator[TraceLayout]:
    """Yield each layout that some of the header fields state, starting with the one that the standard prescribes."""
    size, revision = path.stat().st_size, head[words.rev - 1 : words.rev + 1]
    stated_blocks, found_blocks = field(head, words.exth, "h", endian), _count_text_blocks(path)
    starts = [FILE_HEADER + TEXT * blocks for blocks in (stated_blocks, found_blocks) if blocks >= 0]
    counts, extras, trailers = [field(head, words.hns, "H", endian)], [0], [0]
    long_count = field(head, words.exthns, "i", endian)
    # Some programs write the revision as one number of two bytes, which puts the 2 last.
    if is_revision_2 := revision[0] == 2 or revision == b"\0\2" or (revision, endian) == (b"\1\2", "little"):
        counts.insert(0, long_count)
        if FILE_HEADER <= (offset := field(head, FIRST_TRACE, "Q", endian)) < size:
            starts.insert(0, offset)
        # The count of extra headers has four bytes in revision 2.0, and two in 2.1.
        extras[:0] = [field(head, EXTRA_HEADERS, kind, endian) for kind in ("H" if 1 in revision else "iH")]
        trailers.insert(0, TEXT * field(head, TRAILERS, "i", endian))
    for start, extra in itertools.product(dict.fromkeys(starts), dict.fromkeys(extras)):
        if not 0 <= extra <= MOST_BLOCKS:
            continue
        first = _read(path, start, TRACE_HEADER).ljust(TRACE_HEADER, b"\0")
        stated = [samples] if samples else [*counts, field(first, words.ns, "H", endian), long_count]
        blocks = min((start - FILE_HEADER) // TEXT, max(stated_blocks, found_blocks))
        for count in [count for count in dict.fromkeys(stated) if 0 < count <= MOST_READ_SAMPLES] or [0]:
            is_trusted = is_revision_2 and (
                long_count in (0, count) or (bool(samples) and 0 < long_count <= MOST_READ_SAMPLES)
            )
            layout = TraceLayout(endian, start, count, sample_type, extra, 0, blocks, is_trusted)
            if _is_text(first) and start < FILE_HEADER + TEXT * found_blocks:
                continue
            for trailer in dict.fromkeys(trailers):
                if trailer == -TEXT:  # an unknown number of trailers, which start after the stated number of traces
                    trailer = layout.room(path) - field(head, TRACE_COUNT, "Q", endian) * layout.trace_bytes
                if trailer == 0 or (0 < trailer < layout.room(path) and trailer % TEXT == 0):
                    yield replace(layout, trailer=trailer)


def _best(path: Path, layouts: list[TraceLayout]) -> TraceLayout:
    """Return the layout that finds the most trace headers, or else the first that fits the file's size."""

    def evidence(layout: TraceLayout) -> tuple[bool, int, bool, bool, bool]:
        first = _read(path, layout.start, TRACE_HEADER).ljust(TRACE_HEADER, b"\0")
        agrees = field(first, words.ns, "H", layout.endian) == layout.samples % COUNT_MODULUS
        return layout.samples > 0, layout.recurrences(path), layout.fits(path), agrees, layout.room(path) > 0

    return max(layouts, key=evidence) if len(layouts) > 1 else layouts[0]


def _count_text_blocks(path: Path) -> int:
    """Count the blocks of text after the binary header, up to the one with the stanza that ends them."""
    with path.open("rb") as file:
        file.seek(FILE_HEADER)
        for count in range(MOST_BLOCKS):
            if not _is_text(block := file.read(TEXT)):
                return count
            if any("((seg:endtext))" in block.decode(name).lower().replace(" ", "") for name in ("latin-1", "cp037")):
                return count + 1
    return MOST_BLOCKS


def _is_text(block: bytes) -> bool:
    """Tell whether these bytes are ASCII or EBCDIC text, perhaps padded with zeros."""
    text = block[:-1].rstrip(b"\0")  # some programs end a block with a byte that is no character
    return len(text) >= 8 and not re.search(rb"[\0-\4\xff]", text)


def _su_readings(path: Path, endians: list[str], sample_type: str, samples: int | None) -> list[TraceLayout]:
    """Return the layouts, of those in these byte orders, that best find the trace headers and fit the file's size."""
    if len(head := _read(path, 0, TRACE_HEADER)) < TRACE_HEADER:
        raise ValueError(f"{path} is truncated: a trace header needs {TRACE_HEADER} bytes, and it has {len(head)}")
    layouts = [TraceLayout(name, 0, samples or field(head, words.ns, "H", name), sample_type) for name in endians]
    scores = [(layout.recurrences(path), layout.fits(path)) for layout in layouts]
    return [layout for layout, score in zip(layouts, scores, strict=True) if score == max(scores)]


def _mismatch(path: Path, layout: TraceLayout) -> ValueError | None:
    try:
        require_match(path, layout, is_count_given=False)
    except ValueError as error:
        return error
    return None


def _likelier_order(path: Path, big: TraceLayout, little: TraceLayout) -> TraceLayout:
    """Choose between two byte orders that both fit, by the first header's numbers, or else by the samples."""
    if abs(difference := _header_bits(big.map(path)) - _header_bits(little.map(path))) > 8:
        return little if difference > 0 else big
    floats = [each for each in (big, little) if each.stored_type.kind == "f"]
    if len(plausible := [each for each in floats if not are_implausible(excerpt(path, each))]) == 1:
        return plausible[0]
    raise ValueError(f'{path} makes as much sense in either byte order: give endian="big" or endian="little"')


def _header_bits(traces: Array) -> int:
    """Count the significant bits in the first header's fields. Small integers have more in the wrong byte order."""
    return sum(abs(int(number)).bit_length() for number in traces["header"][0].tolist()[:SHARED_FIELDS])
