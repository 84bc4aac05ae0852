"""``read`` and ``write``, which choose a format by the file's extension, and import its module on demand."""

import inspect
import re
import shutil
import warnings
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from giee._atomic import replacing
from giee.grids.grid import Grid
from giee.io import dispatch, map_order, sidecars, signatures
from giee.io.checks import unpacked_size_limit, warn
from giee.io.detection import choose_format
from giee.io.formats import COMPRESSED, FORMATS, KEEP_CRS
from giee.io.text import MOST_TEXT_BYTES

DELIMITERS = {".csv": ",", ".tsv": "\t"}


def read(path: str | PathLike[str], *, format: str | None = None, **options: Any) -> Any:
    """Read a data file in any format that giee knows.

    Args:
        path: the file. It may be compressed (.gz, .xz, .bz2) or in a .zip.
        format: "hdf5", "netcdf", "seplib", "rsf", "segy", "su", "npy", "npz", "png", "jpeg", "tiff", "esri", "surfer",
            "srtm", "table", "workbook" or "raw". By default it goes by the extension, in any case, or by the content.
        **options: keywords of the format, which docs/formats.md explains. A text table takes ``delimiter``,
            ``decimal``, ``header``, ``skip`` (lines), ``comment``, ``missing``, ``text`` and ``encoding``. SEG-Y takes
            ``interval`` (seconds) and ``cube``, and SU ``interval`` and ``endian``. SEPlib and RSF take ``dtype``, as
            do SEG-Y and SU, with ``samples`` (in a trace). Raw samples take ``shape``, ``dtype`` and ``skip``
            (bytes). HDF5, netCDF, npz and zip take ``member``, and ``table=True`` gives the points in a netCDF file as
            a Table. A workbook takes a table's options, and a sheet's name as ``member``.

    Returns:
        A Grid: a ``Table`` for text, and ``Traces`` for SEG-Y or SU. A file of several arrays gives a dict of them. An
        HDF5 file that giee wrote gives back the value that was written, except that a lone array becomes a Grid. A map
        has its projection as ``crs``.

    Raises:
        ValueError: if the file is damaged, or could be read in two ways. Then the message names the option to give.
    """
    file = Path(path)
    with file.open("rb"):  # so that a missing file, a folder or a locked file gets the usual error
        pass
    from giee.io import archives

    suffix = file.suffix.lower()
    is_zip = suffix == ".zip" or (not format and suffix not in (*FORMATS, *COMPRESSED) and archives.is_zip(file))
    if not is_zip and suffix not in COMPRESSED:
        return _read(file, format, options)
    name = archives.inner_name(file, options.pop("member", None) if is_zip else None)
    is_text = (format or FORMATS.get(Path(name).suffix.lower())) == "table" and "shape" not in options
    with archives.unpacked(file, name, MOST_TEXT_BYTES if is_text else unpacked_size_limit(file)) as unpacked:
        copy = _with_surroundings(unpacked, name, file)
        # Errors and warnings must name the user's file, and not the temporary copy.
        try:
            with warnings.catch_warnings(record=True, action="always") as caught:
                value = _read(copy, format, options)
        except ValueError as error:
            raise ValueError(str(error).replace(str(copy), str(file))) from None
    for warning in caught or ():
        warnings.warn(str(warning.message).replace(str(copy), str(file)), warning.category, stacklevel=2)
    return value


def write(path: str | PathLike[str], value: Any, *, format: str | None = None, **options: Any) -> None:
    """Write a Grid or an array to a file, atomically: a write that fails leaves any older file as it was.

    Axes, labels and units are kept as far as the format allows, and a ``crs`` that it cannot hold gets a warning. HDF5
    keeps everything.

    Args:
        path: the file, in a folder that exists. A last extension of .gz, .xz or .bz2 compresses it.
        value: a Grid, an array or an ``xarray.DataArray``. HDF5 also takes filters, numbers, strings, dates,
            DataFrames, and dicts, lists and dataclasses of them, and npz takes a dict of arrays.
        format: as for ``read``, except for "raw". By default it goes by the extension.
        **options: ``delimiter`` for a text table, and ``endian`` ("big" or "little") for SU.
    """
    file = Path(path)
    extension, compression = _extensions(file)
    if not file.parent.is_dir():
        raise FileNotFoundError(f"cannot write {file}: there is no folder {file.parent}")
    try:
        if format is None and extension not in FORMATS:
            raise ValueError(f"its extension must be one of {' '.join(FORMATS)}, unless format= is given")
        kind = format or FORMATS[extension]
        writer = dispatch.writer(kind)
        _check_options(writer, kind, options)
        if kind == "table":
            from giee.io.tables.writing import writer_for

            writer = writer_for(extension, is_format_given=format is not None)
            options.setdefault("delimiter", DELIMITERS.get(extension, " "))
        if type(value).__name__ == "DataArray":
            value = Grid.from_xarray(value)
        if kind == "table" and type(value).__name__ == "DataFrame":
            from giee.io.tables.frames import table_from

            value = table_from(value)
        if kind not in ("hdf5", "netcdf", "npz") and not isinstance(value, Grid):
            if not isinstance(value, np.ndarray | list | tuple):
                raise ValueError(f"{kind} holds one Grid or array, and not a {type(value).__name__}: use .h5")
            value = Grid(value)
        if (kind, extension) == ("netcdf", ".grd") and isinstance(value, Grid):
            value = map_order.y_first(value)
        with replacing(file) as temporary:
            writer(temporary, value, **options)
            if compression:
                from giee.io import archives

                with replacing(temporary) as packed:
                    archives.pack(temporary, packed, compression)
            if kind == "esri":
                from giee.io.rasters.gridded import write_projection

                write_projection(file, value.crs)
    except ValueError as error:
        raise ValueError(f"cannot write {file}: {error}") from None
    if isinstance(value, Grid):
        if value.crs and kind not in KEEP_CRS:
            warn(f"{file} cannot hold the map's projection (crs), which is left out: .tif, .nc and .h5 keep it")
        if kind == "netcdf" and map_order.is_x_first(value):
            warn(f"{file} keeps x before y, and GMT takes the last axis for x whatever its name: write .grd for GMT")


def can_read(path: str | PathLike[str]) -> bool:
    """Tell from a file's name whether ``read`` knows its format. The file is not opened.

    Args:
        path: the file's name or path.

    Returns:
        True if the extension, before any .gz, .xz or .bz2, is that of a format which ``read`` needs no options for.

    >>> can_read("Shot.SGY"), can_read("soundings.csv.gz"), can_read("notes.md")
    (True, True, False)
    """
    return format_by_name(Path(path)) not in (None, "raw")


def format_by_name(path: Path) -> str | None:
    """Return the format that a file's extension stands for, before any .gz, .xz or .bz2, or None."""
    return FORMATS.get(_extensions(path)[0])


def parts(path: Path) -> list[Path]:
    """List all the files that ``read`` would open: a SEPlib header's samples and an ESRI grid's .prj may be others."""
    if format_by_name(path) in ("esri", "table") and _has_projection_file(path):
        return [path, sidecars.projection_file(path)]
    if FORMATS.get(path.suffix.lower()) not in ("seplib", "rsf"):
        return [path]
    from giee.io import seplib

    return seplib.parts(path)


def _has_projection_file(path: Path) -> bool:
    if not sidecars.projection_file(path).is_file() or not path.is_file():
        return False
    return path.suffix.lower() in COMPRESSED or signatures.grid_format(path) == "esri"


def _with_surroundings(copy: Path, name: str, packed: Path) -> Path:
    """Give an unpacked file what lies outside its content: an SRTM tile's name, and the files beside a raster."""
    from giee.io import archives

    if copy.suffix.lower() == ".hgt":
        copy = copy.rename(copy.with_name(re.sub(r"[^\w.]", "_", Path(name).name[-100:])))

    def beside_copy(sidecar: str) -> Path:
        return copy.with_name(copy.stem + re.sub(r"[^\w.]", "_", Path(sidecar).name[len(Path(name).stem) :][:40]))

    if packed.suffix.lower() in COMPRESSED:
        for file in sidecars.find(packed):
            shutil.copyfile(file, beside_copy(file.name))
    else:
        for other in archives.sidecar_members(packed, name):
            with archives.unpacked(packed, other, unpacked_size_limit(packed)) as file:
                shutil.move(file, beside_copy(other))
    return copy


def _extensions(file: Path) -> tuple[str, str]:
    """Return the extension of the format, and that of the compression or "", both in lower case."""
    compression = file.suffix.lower() if file.suffix.lower() in COMPRESSED else ""
    return (Path(file.stem) if compression else file).suffix.lower(), compression


def _read(file: Path, format: str | None, options: dict[str, Any]) -> Any:
    kind = format or ("raw" if "shape" in options else choose_format(file))
    reader = dispatch.reader(kind)
    try:
        _check_options(reader, kind, options)
        value = reader(file, **options)
    except ValueError as error:
        if kind != "raw" or "shape" not in options:
            signatures.refuse_unread_format(file)
        if str(file) in str(error):
            raise
        raise ValueError(f"{file}: {error}") from error
    except MemoryError:
        raise ValueError(f"{file}, of {file.stat().st_size} bytes, needs more memory than is free") from None
    if kind in sidecars.RASTER_FORMATS:
        sidecars.warn_of_unread(file, value, kind)
    return value


def _check_options(function: Callable[..., Any], kind: str, options: dict[str, Any]) -> None:
    known = [p.name for p in inspect.signature(function).parameters.values() if p.kind is p.KEYWORD_ONLY]
    if unknown := [name for name in options if name not in known]:
        raise ValueError(f"{unknown[0]}= is no option for the format {kind!r}, which has {', '.join(known) or 'none'}")
