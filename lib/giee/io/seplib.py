"""SEPlib files, and the RSF files that descend from them: a text header, and samples after it or apart."""

import math
import re
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from pathlib import Path

import numpy as np

from giee._checks import Array
from giee.io.grid import Axis, Grid

END_OF_HEADER = b"\x0c\x0c\x04"
MOST_AXES = 9
# A quoted value may hold a "#", and anywhere else one starts a comment.
TOKEN = re.compile(r"""(?<!\S)(?:(\w+)=("[^"\n]*"|'[^'\n]*'|\S*)|#.*)""")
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


def read(path: Path) -> Grid:
    """The book's axis 1 becomes the last axis, and outer axes of length 1 are dropped."""
    text, end, attached = path.read_bytes().partition(END_OF_HEADER)
    header = _Header(path, text)
    shape = header.shape()
    encoding, dtype = header.sample_type()
    source, content = (path, attached) if end else _binary(path, header)
    if encoding == "ascii":
        samples = _parse_text(source, content, dtype, shape)
    else:
        expected = math.prod(shape) * dtype.itemsize
        if len(content) != expected:
            fault = "is truncated" if len(content) < expected else "is longer than its header says"
            raise ValueError(
                f"{source} {fault}: shape {shape} needs {expected} bytes of samples, and it has {len(content)}"
            )
        samples = np.frombuffer(content, dtype).astype(dtype.newbyteorder("="))
    axes = [header.axis(number) for number in range(len(shape), 0, -1)]
    return Grid(samples.reshape(shape), axes, header.get("label"), header.get("unit"))


class _Header:
    """The key=value pairs of a header. It is a history, so the last value of a key holds."""

    def __init__(self, path: Path, content: bytes) -> None:
        self.path = path
        pairs = TOKEN.findall(re.sub(r"\r\n?", "\n", _decode(content)))
        self.values = {key: value[1:-1] if value[:1] in "\"'" else value for key, value in pairs if key}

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
        sizes = [self.size(f"n{number}", 1) for number in range(1, MOST_AXES + 1)]
        while len(sizes) > 1 and sizes[-1] == 1:
            sizes.pop()
        return tuple(reversed(sizes))

    def axis(self, number: int) -> Axis:
        step = self.number(f"d{number}", 1.0) or 1.0  # programs write 0 for a step that has no meaning
        return Axis(self.number(f"o{number}", 0.0), step, self.get(f"label{number}"), self.get(f"unit{number}"))

    def sample_type(self) -> tuple[str, np.dtype]:
        data_format = self.get("data_format") or "xdr_float"
        encoding, _, name = data_format.partition("_")
        if encoding not in BYTE_ORDERS or name not in TYPES:
            raise ValueError(f"{self.path}: data_format={data_format} is not known")
        dtype = np.dtype(TYPES[name])
        if encoding == "ascii":
            return encoding, dtype
        esize = self.size("esize", dtype.itemsize)
        if name == "float" and esize in (1, 8):  # SEPlib marks bytes and complex numbers by size alone
            dtype = np.dtype("u1" if esize == 1 else "c8")
        if esize != dtype.itemsize:
            raise ValueError(f"{self.path}: esize={esize} contradicts data_format={data_format}")
        return encoding, dtype.newbyteorder(BYTE_ORDERS[encoding])  # type: ignore[arg-type]


def _decode(content: bytes) -> str:
    try:
        return content.decode("utf-16" if content.startswith((BOM_UTF16_LE, BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("latin-1")


def _binary(path: Path, header: _Header) -> tuple[Path, bytes]:
    name = header.get("in")
    if name in ("", "stdin"):
        raise ValueError(f"{path} is truncated, or has no samples: none follow its header, and in= names no file")
    for candidate in (path.parent / name, path.parent / Path(name).name):  # it may have moved with its header
        if candidate.is_file():
            return candidate, candidate.read_bytes()
    raise ValueError(f"{path} keeps its samples in {name}, which is missing, and is not beside the header either")


def _parse_text(source: Path, content: bytes, dtype: np.dtype, shape: tuple[int, ...]) -> Array:
    try:
        words = _decode(content).split()
        if dtype.kind == "c":
            samples = np.array([word.removesuffix("i") for word in words], np.float32).view(dtype)
        else:
            samples = np.array(words, dtype)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{source} should hold {dtype.name} numbers as text: {error}") from None
    if samples.size != math.prod(shape):
        raise ValueError(f"{source} holds {samples.size} numbers, and shape {shape} needs {math.prod(shape)}")
    return samples
