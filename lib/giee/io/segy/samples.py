"""The types of SEG-Y's samples: decoding them, and telling when they are not of the type that the file states."""

import contextlib
import numbers
from pathlib import Path

import numpy as np

from giee._checks import Array
from giee.io.checks import warn
from giee.io.segy.records import IBM, TraceLayout

SAMPLE_TYPES = {1: IBM, 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1"}
UNREAD_TYPES = {4: "fixed point with gain", 7: "integers of 3 bytes", 15: "unsigned integers of 3 bytes"}
BLOCK_SAMPLES = 2**16  # IBM floats are decoded in blocks that stay in the processor's cache
EXCERPT_TRACES, EXCERPT_SAMPLES = 8, 2**16
RUNS, RUN_SAMPLES = 32, 32  # an excerpt is cut down to so many runs of neighbouring samples
FEW_VALUES = 16  # fewer distinct values than this say little about their type


def parse_sample_type(dtype: object) -> str:
    """Return the sample type that the option ``dtype=`` names: "ibm", "ieee", a NumPy type, or SEG-Y's format code."""
    if isinstance(dtype, numbers.Integral) and int(dtype) in SAMPLE_TYPES:
        return SAMPLE_TYPES[int(dtype)]
    if isinstance(dtype, str) and dtype.lower() in (IBM, "ieee"):
        return IBM if dtype.lower() == IBM else "f4"
    with contextlib.suppress(TypeError, ValueError, SyntaxError):
        kind = np.dtype(dtype)  # type: ignore[call-overload]
        if kind.str[1:] in SAMPLE_TYPES.values():
            has_order = kind.itemsize > 1 and (not kind.isnative or (isinstance(dtype, str) and dtype[0] in "<>"))
            return kind.str if has_order else kind.str[1:]
    raise ValueError(f'dtype must be "ibm", "ieee", or a type such as "int16" or ">f4", not {dtype!r}')


def read_samples(path: Path, layout: TraceLayout) -> Array:
    """Return the samples as traces × samples, in this machine's byte order."""
    stored = np.asarray(layout.map(path)["samples"])
    if layout.sample_type != IBM:
        return stored.astype(stored.dtype.newbyteorder("="), order="C")
    values, rows = np.empty(stored.shape, np.float32), max(BLOCK_SAMPLES // layout.samples, 1)
    overflows: list[object] = []
    with np.errstate(under="ignore", over="call", call=lambda *fault: overflows.append(fault)):
        for first in range(0, len(stored), rows):
            _decode_ibm(stored[first : first + rows], values[first : first + rows])
    if overflows:
        warn(f"{path} has IBM floats beyond ±3.4e38, which are read as infinite. If they are not IBM's, give dtype=")
    return values


def _decode_ibm(stored: Array, out: Array) -> None:
    """Write ±fraction × 2⁻²⁴ × 16^(exponent − 64) to ``out``, rounded once. The fraction need not be normalized.

    The top byte alone, taken as an IEEE float, is ±2^(2 exponent − 127). So the value is the fraction × 2⁻²⁶, times
    that float's magnitude, times that float.
    """
    bits, part = stored.astype(np.uint32), out.view(np.uint32)
    np.bitwise_and(bits, 0x00FFFFFF, out=part)
    fraction = part.view(np.int32).astype(np.float32)
    fraction *= np.float32(2.0**-26)
    np.bitwise_and(bits, 0x7F000000, out=part)
    fraction *= out
    np.bitwise_and(bits, 0xFF000000, out=part)
    out *= fraction


def excerpt(path: Path, layout: TraceLayout) -> Array:
    """Return some stored samples from all over the file, in order, without zeros and without runs of one value."""
    stored = np.asarray(layout.map(path)["samples"])
    for count in EXCERPT_TRACES, 32 * EXCERPT_TRACES:  # more, if the first traces tried are dead
        chosen = stored[:: -(-len(stored) // count) or 1, :EXCERPT_SAMPLES]
        bits = np.ascontiguousarray(chosen).view(f"u{stored.itemsize}").ravel()
        if (bits := bits[bits != 0]).size:
            bits = bits[np.append(True, bits[1:] != bits[:-1])]
            break
    if len(bits) > RUNS * RUN_SAMPLES:
        bits = bits[: len(bits) - len(bits) % RUNS].reshape(RUNS, -1)[:, :RUN_SAMPLES].ravel()
    return bits.view(stored.dtype)


def are_implausible(floats: Array) -> bool:
    """Tell whether most of these floats are beyond 10^±30, or differ from their neighbours by a factor of 2³⁰.

    Integers look so when they are read as floats, and so do floats in the wrong byte order.
    """
    with np.errstate(invalid="ignore"):
        exponents = np.frexp(floats[np.isfinite(floats) & (floats != 0)])[1]
    if 2 * np.count_nonzero(np.abs(exponents) > 100) > len(exponents):
        return True
    return len(exponents) >= 8 and bool(2 * np.count_nonzero(np.abs(np.diff(exponents)) > 30) > len(exponents))


def are_byte_swapped(floats: Array) -> bool:
    """Tell whether these floats are plainly in the wrong byte order."""
    if not are_implausible(floats) or are_implausible(floats.byteswap()):
        return False
    with np.errstate(invalid="ignore"):  # round numbers, such as a spike of 1, are the least of floats when swapped
        return len(np.unique(floats)) >= FEW_VALUES or bool((np.abs(floats) < 2.0**-125).all())


def likely_type(stored: Array) -> str:
    """Return what 4-byte samples look like, as a value for ``dtype=``, or "" if their bits do not show it.

    The first hexadecimal digit of a normalized IBM float's fraction is never 0. Those bits are 0 in about a twelfth
    of IEEE floats, and 8 or more in half of them, which is far more than in IBM floats that are not normalized.
    """
    bits = np.unique(stored.view(stored.dtype.str[0] + "u4").astype(np.uint32))
    exponents, digits = bits >> 24 & 0x7F, bits >> 20 & 0xF
    if len(bits) < FEW_VALUES:
        return ""
    if ((exponents == 0) | (exponents == 0x7F)).mean() > 0.9:
        return "int32"
    if ((exponents > 0x28) & (exponents < 0x58)).mean() < 0.95:
        return ""
    if 0.01 < (digits == 0).mean() < 0.3 and (digits >= 8).mean() > 0.35:
        return "ieee"
    is_varied = len(bits) >= 200 and np.count_nonzero(np.bincount(exponents) >= 10) >= 2 and np.ptp(bits >> 31)
    return IBM if is_varied and digits.all() and (digits == 1).mean() > 0.1 else ""


def warn_if_implausible(path: Path, layout: TraceLayout, *, is_type_given: bool) -> None:
    """Warn of samples that do not look like data, or that look like another type than the one that the file states."""
    stored, kind = excerpt(path, layout), layout.sample_type.lstrip("<>")
    floats = stored if stored.dtype.kind == "f" else np.empty(0)
    if kind == IBM:  # in double precision, where none overflows or vanishes
        floats = np.ldexp((stored & 0xFFFFFF).astype(float), 4 * (stored >> 24 & 0x7F).astype(np.int32) - 280)
    likely = likely_type(stored) if stored.itemsize == 4 and not is_type_given else ""
    if are_implausible(floats):
        if stored.dtype.kind == "f" and not are_implausible(stored.byteswap()):
            likely = stored.dtype.newbyteorder().str if likely != "int32" else likely
        advice = f'dtype="{likely}"' if likely else 'dtype=, such as "ieee", "ibm" or "int32"'
        warn(f"{path} has implausible samples. If their type or byte order is not what the file says, give {advice}")
    elif (kind, likely) in ((IBM, "ieee"), ("f4", IBM), ("i4", "ieee"), ("i4", IBM)):
        names = {IBM: "IBM floats", "ieee": "IEEE floats", "f4": "IEEE floats", "i4": "integers"}
        warn(
            f"{path} has samples that are implausible as {names[kind]}, and look like {names[likely]}. "
            f'If they are, give dtype="{likely}"'
        )
