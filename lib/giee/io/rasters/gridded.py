"""The grids of ESRI (ASCII), Surfer (text, and binary of versions 6 and 7) and SRTM, through GDAL."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from giee._atomic import write_text
from giee.grids.grid import Grid
from giee.grids.projection import WKT, to_rasterio
from giee.io.checks import checked_cast, warn
from giee.io.rasters import gdal, orientation
from giee.io.sidecars import projection_file
from giee.io.text import MOST_TEXT_BYTES, decode

NUMBER = r"[-+]?(?:(?:\d++[.,]?+\d*+|[.,]\d++)(?:[ed][-+]?\d++)?+|nan)(?!\S)"
NUMBERS = re.compile(rf"(?:\s*+{NUMBER})*+\s*+", re.IGNORECASE | re.ASCII)
ESRI_LINE = re.compile(r"\s*(?!nan\b)([a-z_]+)[ \t]+(\S+)", re.IGNORECASE)
ESRI_KEYS = "ncols nrows xllcorner xllcenter yllcorner yllcenter cellsize dx dy nodata_value"
ESRI_NO_DATA = -9999  # the format's default
SURFER_DRIVERS = {b"DSBB": "GSBG", b"DSRB": "GS7BG"}
SURFER_BLANK = 1.70141e38  # and any greater number
SRTM_NAME = re.compile(r"[NS]\d\d[EW]\d\d\d", re.IGNORECASE)
SRTM_SIZES = 2 * 1201**2, 2 * 1801 * 3601, 2 * 3601**2


def read_esri(path: Path) -> Grid:
    """Read an ESRI ASCII grid, with the projection in the .prj file beside it if there is one."""
    text, header, start = _text(path), {}, 0
    while (line := ESRI_LINE.match(text, start)) and line[1].lower() not in header:
        header[line[1].lower()], start = _plain(line[2]), line.end()
    rows, columns = _esri_shape(header)
    header.setdefault("nodata_value", str(ESRI_NO_DATA))
    lines = "".join(f"{key} {header[key]}\n" for key in ESRI_KEYS.split() if key in header)
    with gdal.in_memory(path, lines.encode() + _numbers(text, start, rows, columns), "content.asc") as name:
        grid = gdal.read(path, name, "AAIGrid", DATATYPE="Float64")
    crs = _read_projection(projection_file(path))
    return replace(grid, axes=gdal.axes_in(crs, *grid.axes), crs=crs)


def read_surfer(path: Path) -> Grid:
    """Read a Surfer grid, whose rows run from south to north."""
    content = gdal.content_of(path)
    if not (driver := SURFER_DRIVERS.get(content[:4])):
        text = _text(path)
        if not (header := re.match(rf"\s*DSAA\s+(\d{{1,9}})\s+(\d{{1,9}})((?:\s+{NUMBER}){{6}})", text, re.IGNORECASE)):
            raise ValueError("a Surfer grid starts with DSBB or DSRB, or with DSAA and eight numbers")
        lines = "DSAA\n{} {}\n{} {}\n{} {}\n{} {}\n".format(header[1], header[2], *_plain(header[3]).split())
        samples = _numbers(text, header.end(), int(header[2]), int(header[1]))
        driver, content = "GSAG", lines.encode() + re.sub(rb"[-+]?nan", b"%g" % SURFER_BLANK, samples)
    with gdal.in_memory(path, content, "content.grd") as name:
        grid = gdal.read(path, name, driver)[::-1]
    return grid.with_values(np.where(grid.values >= np.float32(SURFER_BLANK * (1 - 1e-6)), np.nan, grid.values))


def read_srtm(path: Path) -> Grid:
    """Read an SRTM tile, which has no header: its name gives its place, and its size its spacing."""
    if not (corner := SRTM_NAME.search(path.name)):
        raise ValueError("only its name gives an SRTM tile's place: call it after its corner, as in N37W122.hgt")
    if (size := path.stat().st_size) not in SRTM_SIZES:
        sizes = ", ".join(map(str, SRTM_SIZES))
        raise ValueError(f"{path} is truncated, or is no SRTM tile: it has {size} bytes, and a tile has one of {sizes}")
    with gdal.in_memory(path, gdal.content_of(path), f"{corner[0].upper()}.hgt") as name:
        return replace(gdal.read(path, name, "SRTMHGT"), label="elevation", unit="m")


def write_esri(path: Path, grid: Grid) -> None:
    bands = _one_band(grid, "an ESRI grid")
    if np.isinf(bands.values).any():
        raise ValueError("an ESRI grid cannot hold infinity: use .tif or .h5")
    marker = ESRI_NO_DATA
    while np.isclose(bands.values, marker, rtol=1e-5).any():
        marker = 10 * marker - 9
    values = np.where(np.isnan(bands.values), marker, bands.values)
    digits = 9 if grid.values.dtype == np.float32 else 17
    gdal.write(path, bands.with_values(values), "AAIGrid", nodata=marker, significant_digits=digits)
    _, y, x = bands.axes
    if not math.isclose(x.step, -y.step, rel_tol=0, abs_tol=1e-7):  # GDAL writes a cellsize within that distance
        warn(
            f"the cells are {x.step:g} by {-y.step:g}, and ESRI's are square. GDAL and giee read the dx and dy that "
            "stand for cellsize, but GMT misreads them: use .grd or .tif"
        )


def write_surfer(path: Path, grid: Grid) -> None:
    bands = _one_band(grid, "a Surfer grid")
    if min(grid.shape) < 2 or (bands.values >= SURFER_BLANK).any():
        raise ValueError(f"a Surfer grid has at least two nodes each way, and values below {SURFER_BLANK}")
    blank = float(np.float32(SURFER_BLANK))
    gdal.write(path, bands.with_values(np.where(np.isnan(bands.values), blank, bands.values)), "GS7BG", nodata=blank)


def write_projection(path: Path, crs: str | None) -> None:
    """Write the .prj file beside an ESRI grid. If the grid has no projection, warn of an older file there."""
    file = projection_file(path)
    if crs:
        write_text(file, to_rasterio(crs).to_wkt(version="WKT1_ESRI"))
    elif file.exists():
        warn(f"{path} has no projection, but will be read with the one in {file}: delete that if it is wrong")


def _one_band(grid: Grid, what: str) -> Grid:
    if len(grid.shape) != 2 or grid.values.dtype.kind == "c":
        raise ValueError(f"{what} holds real values on two axes, not {grid.values.dtype} of shape {grid.shape}")
    bands = orientation.north_up(grid)
    return Grid(checked_cast(bands.values, "f8"), bands.axes)


def _text(path: Path) -> str:
    if path.stat().st_size > MOST_TEXT_BYTES:
        raise ValueError(f"{path} has {path.stat().st_size} bytes, and text has a limit of {MOST_TEXT_BYTES}")
    return decode(path, gdal.content_of(path))


def _numbers(text: str, start: int, rows: int, columns: int) -> bytes:
    """Return the text of a grid's samples, once it is checked. GDAL would read a word as 0, and ignore a surplus."""
    if (end := NUMBERS.match(text, start).end()) < len(text):  # type: ignore[union-attr]
        line = text.count("\n", 0, end) + 1
        raise ValueError(f"line {line} has {text[end : end + 30].split(' ')[0].splitlines()[0]!r}, and not a number")
    content = _plain(text[start:]).encode() + b"\n"
    is_space = np.frombuffer(content, np.uint8) <= ord(" ")
    if (count := np.count_nonzero(is_space[1:] > is_space[:-1])) != rows * columns:
        fault = "is truncated" if count < rows * columns else "is longer than its header says"
        raise ValueError(f"it {fault}: {rows} rows of {columns} need {rows * columns} numbers, and it has {count}")
    return content.lstrip()


def _plain(numbers: str) -> str:
    """Respell decimal commas, and Fortran's exponents, as GDAL reads them."""
    return numbers.lower().replace(",", ".").replace("d", "e")


def _esri_shape(header: dict[str, str]) -> tuple[int, int]:
    """Return the rows and columns, once the header is checked. GDAL would put a grid with half a corner at zero."""
    for key, word in header.items():
        if key not in ESRI_KEYS.split() or not re.fullmatch(NUMBER, word, re.IGNORECASE | re.ASCII):
            raise ValueError(f"its header has {key[:30]} {word[:30]}, which is not a known key and a number")
    for choices in (
        ["ncols nrows"],
        ["xllcorner yllcorner", "xllcenter yllcenter"],
        ["cellsize", "dx dy"],
    ):
        if not any(header.keys() >= set(keys.split()) for keys in choices):
            raise ValueError(
                f"an ESRI grid's header needs {', or '.join(choices)}, and it has {' '.join(header) or 'none'}"
            )
    if not all(re.fullmatch(r"0*[1-9]\d{0,8}(\.0*)?", header[key]) for key in ("nrows", "ncols")):
        raise ValueError(f"its header gives {header['nrows'][:30]} rows of {header['ncols'][:30]} columns")
    return int(float(header["nrows"])), int(float(header["ncols"]))


def _read_projection(file: Path) -> str | None:
    if not file.is_file():
        return None
    with file.open("rb") as stream:
        text = stream.read(2**16).decode("utf-8-sig", "replace").strip()
    try:
        system = to_rasterio(text if WKT.fullmatch(text) else "")
    except ValueError:
        warn(f"{file} is not a projection in WKT, so the grid has no crs")
        return None
    code = system.to_epsg(confidence_threshold=90)  # ESRI's WKT has other names, and no codes
    return f"EPSG:{code}" if code else system.to_wkt()
