"""SEPlib files, and Madagascar's RSF files: a text header, with the samples in its own file or in another."""

import math
import os
import re
from pathlib import Path, PureWindowsPath

import numpy as np
from numpy.typing import DTypeLike

from giee._checks import Array
from giee.grids.axis import Axis
from giee.grids.grid import Grid
from giee.io.arrays import sample_type
from giee.io.checks import checked_cast, require_size, to_native_order, warn
from giee.io.text import MOST_TEXT_BYTES, decode

END_OF_HEADER = b"\x0c\x0c\x04"
MOST_AXES = 9
MOST_HEADER_BYTES = 2**24
# A quoted value may hold a "#", and anywhere else one starts a comment.
TOKEN = re.compile(r"""(?<!\S)(?:(\w+)=("[^"\n]*"|'[^'\n]*'|\S*)|#.*)""")
# A key that SEPlib would silently ignore, because it is in capitals or has a space before its "=".
MISWRITTEN_KEY = re.compile(r"(?<!\S)([nod][1-9]|esize|data_format)[ \t\xa0]*=", re.IGNORECASE)
NOT_A_NUMBER = re.compile(r"(?<!\S)(?![-+−]?(?:\.?\d|nan|inf))\S", re.IGNORECASE)  # the start of such a word
BYTE_ORDERS = {"xdr": ">", "native": "<", "ascii": "="}
TYPES = {
    "float": "f4",
    "double": "f8",
    "complex": "c8",
    "int": "i4",
    "integer": "i4",
    "short": "i2",
    "long": "i8",
    "char": "i1",
    "uchar": "u1",
    "byte": "u1",
}


def read(path: Path, *, dtype: DTypeLike | None = None) -> Grid:
    """Read a SEPlib or RSF file. Its axis 1 becomes the last axis, and outer axes of length 1 are dropped."""
    header, start = _read_header(path)
    shape = header.shape()
    encoding, kind = header.sample_type()
    if dtype is not None:
        kind = sample_type(dtype).newbyteorder(BYTE_ORDERS[encoding])  # type: ignore[arg-type]
    source = path if start else _samples_file(path, header)
    if not start and encoding != "ascii" and source.samefile(path):
        raise ValueError(f"{path} names itself in in=, so its samples must be text: it needs data_format=ascii_float")
    if encoding == "ascii":
        if not start and header.holds_samples() and not source.samefile(path):
            warn(f"{path} holds numbers of its own, but its samples are read from {source}, which its in= names")
        samples = _parse_text(source, start, kind, shape)
    else:
        require_size(source, shape, kind, source.stat().st_size - start)
        samples = to_native_order(np.fromfile(source, kind, offset=start))
        if dtype is None and samples.dtype == np.float32 and _look_like_integers(samples):
            warn(f'{path} says that it holds floats, but they look like integers. If they are, give dtype="int32"')
    axes = [header.axis(number) for number in range(len(shape), 0, -1)]
    return Grid(samples.reshape(shape), axes, header.get("label"), header.get("unit"))


def parts(path: Path) -> list[Path]:
    """List the header, and the file of samples that it names if that can be found."""
    try:
        header, start = _read_header(path)
        return [path] if start else list(dict.fromkeys([path, _samples_file(path, header)]))
    except (OSError, ValueError):
        return [path]


def write_seplib(path: Path, grid: Grid) -> None:
    _write(path, grid, "xdr", {"c": "float"})  # SEPlib marks complex numbers by their size alone


def write_rsf(path: Path, grid: Grid) -> None:
    _write(path, grid, "native", {})


def _write(path: Path, grid: Grid, encoding: str, names: dict[str, str]) -> None:
    """Write header and samples as one file, in the single precision that SEPlib's and Madagascar's programs need."""
    if len(grid.shape) > MOST_AXES:
        raise ValueError(f"the format has at most {MOST_AXES} axes, and this has {len(grid.shape)}")
    kind = grid.values.dtype.kind
    name = {"f": "float", "c": "complex"}.get(kind, "int")
    samples = checked_cast(grid.values, BYTE_ORDERS[encoding] + TYPES[name])
    lines = [
        f"n{n}={size} o{n}={axis.origin!r} d{n}={axis.step!r} "
        f"label{n}={_quoted(axis.label)} unit{n}={_quoted(axis.unit)}"
        for n, (size, axis) in enumerate(zip(grid.shape[::-1], grid.axes[::-1], strict=True), 1)
    ]
    lines.append(f"label={_quoted(grid.label)} unit={_quoted(grid.unit)}")
    lines.append(f'data_format="{encoding}_{names.get(kind, name)}" esize={samples.itemsize} in="stdin"')
    with path.open("wb") as file:
        file.write(("giee\n" + "".join(f"\t{line}\n" for line in lines) + "\n").encode() + END_OF_HEADER)
        samples.tofile(file)


def _quoted(words: str) -> str:
    return '"' + " ".join(words.replace('"', "'").replace("\x04", "").split()) + '"'


def _look_like_integers(samples: Array) -> bool:
    """Tell whether many of these floats are subnormal, as small integers are when their bits are read as floats."""
    bits = samples[:100_000].view(np.uint32)
    return bool(4 * np.count_nonzero((bits > 0) & (bits < 2**23)) > np.count_nonzero(bits))


class _Header:
    """The key=value pairs of a header. Each program appends to a header, so the last value of a key wins."""

    def __init__(self, path: Path, content: bytes) -> None:
        self.path = path
        self.text = text = decode(path, content)
        pairs = [(key, value) for key, value in TOKEN.findall(text) if key]
        self.values = {key: _unquoted(value) for key, value in pairs}
        for key in MISWRITTEN_KEY.findall(TOKEN.sub(lambda token: f" {token[1]}= " if token[1] else "", text)):
            if not self.values.get(key.lower()):
                raise ValueError(f"{path}: write {key.lower()}=VALUE in small letters, with no space beside the sign")

    def get(self, key: str) -> str:
        value = self.values.get(key, "").strip()
        return "" if value == "Undefined" else value

    def number(self, key: str, default: float) -> float:
        try:
            value = float(self.values.get(key, default))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise ValueError(f"{self.path}: {key}={self.values[key]} is not a number")
        return value

    def size(self, key: str, default: int) -> int:
        value = self.number(key, default)
        if value < 1 or value != int(value):
            raise ValueError(f"{self.path}: {key}={self.values[key]} is not a positive whole number")
        return int(value)

    def shape(self) -> tuple[int, ...]:
        if "n1" not in self.values:
            raise ValueError(f"{self.path} is not a SEPlib header: it has no n1=")
        if any(self.size(key, 1) > 1 for key in self.values if re.fullmatch(r"n[1-9]\d+", key)):
            raise ValueError(f"{self.path} has more than {MOST_AXES} axes")
        sizes = [self.size(f"n{number}", 1) for number in range(1, MOST_AXES + 1)]
        while len(sizes) > 1 and sizes[-1] == 1:
            sizes.pop()
        return tuple(reversed(sizes))

    def axis(self, number: int) -> Axis:
        step = self.number(f"d{number}", 1.0) or 1.0  # programs write 0 for a step that has no meaning
        return Axis(self.number(f"o{number}", 0.0), step, self.get(f"label{number}"), self.get(f"unit{number}"))

    def data_format(self) -> str:
        return self.get("data_format") or ("ascii_float" if self.number("esize", 4) == 0 else "xdr_float")

    def holds_samples(self) -> bool:
        """Tell whether the samples are text, and all of this file but its keys and comments is numbers."""
        rest = TOKEN.sub("", self.text).strip() if self.data_format().startswith("ascii") else ""
        return bool(rest) and not NOT_A_NUMBER.search(rest)

    def sample_type(self) -> tuple[str, np.dtype]:
        data_format = self.data_format()
        encoding, _, name = data_format.partition("_")
        if encoding not in BYTE_ORDERS or name not in TYPES:
            raise ValueError(f"{self.path}: data_format={data_format} is not known")
        dtype = np.dtype(TYPES[name])
        if encoding == "ascii":
            return encoding, dtype
        esize = self.number("esize", dtype.itemsize)
        if name == "float" and esize in (1, 8):  # SEPlib marks bytes and complex numbers by size alone
            dtype = np.dtype("u1" if esize == 1 else "c8")
        if esize != dtype.itemsize:
            raise ValueError(f"{self.path}: esize={esize:g} contradicts data_format={data_format}")
        return encoding, dtype.newbyteorder(BYTE_ORDERS[encoding])  # type: ignore[arg-type]


def _read_header(path: Path) -> tuple[_Header, int]:
    """Return the header, and the byte at which the samples start in its file, or 0 if they are in another file."""
    with path.open("rb") as file:
        text, end, _ = file.read(MOST_HEADER_BYTES + len(END_OF_HEADER)).partition(END_OF_HEADER)
    if len(text) > MOST_HEADER_BYTES:
        raise ValueError(f"{path} is not a SEPlib header: it does not end within {MOST_HEADER_BYTES} bytes")
    return _Header(path, text), len(text) + len(end) if end else 0


def _unquoted(value: str) -> str:
    return value[1:-1] if len(value) > 1 and value[0] == value[-1] and value[0] in "\"'" else value


def _samples_file(path: Path, header: _Header) -> Path:
    """Find the file that ``in=`` names. SEPlib would run a name with a ``|`` as a command, but giee never does."""
    name = header.get("in")
    beside = path.parent / PureWindowsPath(name).name  # it may have moved with its header
    for candidate in () if name in ("", "stdin") else (path.parent / name, beside):
        if os.path.isfile(candidate):
            return candidate
    if header.holds_samples():  # it is its own header, and has been renamed or compressed
        return path
    if name in ("", "stdin"):
        raise ValueError(f"{path} is truncated, or has no samples: none follow its header, and in= names no file")
    if "|" in name:
        raise ValueError(f"{path} takes its samples from the command {name!r}, which is never run: save them in a file")
    raise ValueError(f"{path} keeps its samples in {name}, which is missing, and is not beside the header either")


def _parse_text(source: Path, start: int, dtype: np.dtype, shape: tuple[int, ...]) -> Array:
    if (size := source.stat().st_size) > MOST_TEXT_BYTES:
        raise ValueError(f"{source} has {size} bytes, and the limit for samples as text is {MOST_TEXT_BYTES}")
    # Split off only as many words as the shape needs, since each Python string takes many times its own length.
    most = math.prod(shape) * (2 if dtype.kind == "c" else 1)
    text = decode(source, source.read_bytes()[start:]).replace("−", "-")
    if not start and "=" in text:  # the file is also a header
        text = TOKEN.sub("", text)
    if "d" in text or "D" in text:
        text = re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", text)  # Fortran's exponent
    words = text.split(maxsplit=min(most, size))
    if len(words) > most:
        raise ValueError(f"{source} is longer than its header says: shape {shape} needs {most} numbers")
    try:
        with np.errstate(over="raise"):
            if dtype.kind == "c":
                samples = np.array([word.removesuffix("i") for word in words], f"f{dtype.itemsize // 2}").view(dtype)
            else:
                samples = np.array(words, dtype)
    except (ValueError, ArithmeticError) as error:
        raise ValueError(f"{source} should hold {dtype.name} numbers as text: {error}") from None
    if samples.size != math.prod(shape):
        raise ValueError(
            f"{source} is truncated: it holds {samples.size} numbers, and shape {shape} needs {math.prod(shape)}"
        )
    return samples
