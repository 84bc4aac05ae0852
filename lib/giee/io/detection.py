"""Choosing the format in which to read a file, by its extension and its content."""

import re
from pathlib import Path

from giee.io import signatures
from giee.io.formats import EXTENSIONS, FORMATS

SIGNATURES = {
    b"\x89HDF": "hdf5",
    b"\x93NUMPY": "npy",
    b"\x89PNG": "png",
    b"\xff\xd8\xff": "jpeg",
    b"II*\0": "tiff",
    b"MM\0*": "tiff",
    b"II+\0": "tiff",
    b"MM\0+": "tiff",
}
SHARED_EXTENSIONS = (".asc", ".grd")  # many formats use these, so only the content tells


def choose_format(file: Path) -> str:
    """Return the name of a file's format, by its extension if that can be trusted, and otherwise by its content."""
    kind = None if file.suffix.lower() in SHARED_EXTENSIONS else FORMATS.get(file.suffix.lower())
    if kind not in (None, "table"):
        return kind
    if grid := signatures.grid_format(file):
        return grid
    if _is_seplib_header(file, with_text_samples=True):
        return "rsf"
    signatures.refuse_unread_format(file)
    return kind or _format_by_content(file)


def _format_by_content(file: Path) -> str:
    """Return the name of a file's format, judged by its content."""
    from giee.io.segy.layout import is_su, segy_layout

    if file.name.endswith("@"):
        raise ValueError(f"{file} is only the samples of a SEPlib file: read its header, {file.name[:-1]}")
    with file.open("rb") as stream:
        head = stream.read(2**16)
    if kind := next((kind for signature, kind in SIGNATURES.items() if head.startswith(signature)), None):
        return kind
    if head.startswith(b"PK\3\4") and re.search(rb"xl/work|opendocument\.spreadsheet", head):
        return "workbook"
    if head.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{file} is an Excel 97 workbook or an archive: save its table as .xlsx or .csv")
    if _is_seplib_header(file):
        return "seplib"
    if b"\0" not in head or head.startswith((b"\xff\xfe", b"\xfe\xff")):
        return "table"
    if is_su(file):
        return "su"
    try:
        segy_layout(file).require_whole(file)
    except ValueError:
        raise ValueError(
            f"cannot tell the format of {file} by its extension or its content: give format= one of "
            f"{', '.join(EXTENSIONS)}; or shape= and dtype= if it is bare samples"
        ) from None
    return "segy"


def _is_seplib_header(file: Path, with_text_samples: bool = False) -> bool:
    """Tell whether a file has SEPlib's or Madagascar's keys near its start, or near its end, after samples as text."""
    with file.open("rb") as stream:
        ends = stream.read(signatures.HEAD_BYTES)
        if b"\0" not in ends:
            stream.seek(max(file.stat().st_size - signatures.HEAD_BYTES, stream.tell()))
            ends += b"\n" + stream.read()
    ends = re.sub(rb"(?m)^[ \t]*#[^\n\x0c]*", b"", ends)
    keys = [rb"n1=[\"']?\d", rb"in=|\x0c\x0c\x04", *[rb"(data_format=[\"']?ascii|esize=0)"] * with_text_samples]
    return all(re.search(rb"(?<!\S)" + key, ends) for key in keys)
