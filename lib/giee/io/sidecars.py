"""The small files that GIS programs keep beside a raster. Only an ESRI grid's .prj is read; others get a warning."""

import contextlib
import html
import re
from pathlib import Path, PurePath

import numpy as np

from giee.grids.grid import Grid
from giee.io.checks import warn
from giee.io.formats import COMPRESSED

RASTER_FORMATS = ("tiff", "png", "jpeg", "esri", "surfer", "srtm")
MOST_BYTES = 2**22
ELEMENT = re.compile(r"<(SRS|GeoTransform|GCPList|NoDataValue|Scale|Offset)\b[^<>]*+>([^<]*+)")


def names(raster: str) -> dict[str, str]:
    """Return what each file that may belong to a raster is, by its name. ``raster`` is a name with no folder."""
    stem, extension = PurePath(raster).stem, PurePath(raster).suffix.lower()
    worlds = (f"{extension[:2]}{extension[-1:]}w", f"{extension}w", ".wld")  # .tfw, .tifw
    found = {f"{stem}.prj": "projection", f"{raster}.aux.xml": "metadata", f"{raster}.msk": "mask"}
    found |= {stem + world: "world file" for world in worlds}
    return {name: role for name, role in found.items() if name.lower() != raster.lower()}


def find(path: Path) -> dict[Path, str]:
    """Return what each file beside a raster is, by its path. The raster may be compressed."""
    raster = _uncompressed(path)
    shared = len(raster.stem)
    return {
        file: role
        for name, role in names(raster.name).items()
        for file in (path.with_name(name[:shared] + ending) for ending in (name[shared:].upper(), name[shared:]))
        if _is_file(file)
    }


def projection_file(path: Path) -> Path:
    """Return the .prj file that belongs to an ESRI grid, which may not exist."""
    raster = _uncompressed(path)
    return upper if (upper := raster.with_suffix(".PRJ")).exists() else raster.with_suffix(".prj")


def warn_of_unread(path: Path, grid: Grid, kind: str) -> None:
    """Warn of each file beside the raster that says something which ``grid``, as read from ``path``, lacks."""
    is_unplaced = any(axis.unit == "pixels" for axis in grid.axes)
    for file, role in find(path).items():
        lacking = {
            "projection": ["projection"] * (kind != "esri" and not grid.crs and not is_unplaced),
            "world file": ["place"] * is_unplaced,  # as in GDAL, the raster's own place comes first
            "mask": ["mask"],
        }.get(role)
        if lacking := _lacking_metadata(file, grid, kind) if lacking is None else lacking:
            ending = file.name[len(_uncompressed(path).stem) :]
            warn(
                f"{path}: the {ending} file beside it is not read, and gives its {' and '.join(lacking)}. "
                "gdal_translate makes one GeoTIFF of both"
            )


def _lacking_metadata(file: Path, grid: Grid, kind: str) -> list[str]:
    """Name what GDAL's .aux.xml would change in the grid. Most such files hold only statistics."""
    with file.open("rb") as stream:
        elements = ELEMENT.findall(stream.read(MOST_BYTES).decode(errors="replace"))
    lacking = []
    for tag, text in elements:
        if tag in ("GeoTransform", "GCPList"):
            lacking.append("place")
        elif tag == "SRS":
            if text.strip() and not (grid.crs and (kind == "esri" or _is_same_system(html.unescape(text), grid.crs))):
                lacking.append("projection")
        else:
            with contextlib.suppress(ValueError), np.errstate(over="ignore", invalid="ignore"):
                if tag == "NoDataValue":
                    lacking += ["no-data value"] * bool(np.isclose(grid.values, float(text), 1e-6, 0).any())
                elif float(text) != (tag == "Scale"):
                    lacking.append(tag.lower())
    return list(dict.fromkeys(lacking))


def _is_same_system(wkt: str, crs: str) -> bool:
    from giee.grids.projection import WKT, to_rasterio

    try:
        return bool(WKT.fullmatch(wkt.strip())) and to_rasterio(wkt.strip()).to_proj4() == to_rasterio(crs).to_proj4()
    except ValueError:
        return False


def _uncompressed(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in COMPRESSED else path


def _is_file(path: Path) -> bool:
    with contextlib.suppress(OSError):  # such as a name that the added ending makes too long
        return path.is_file()
    return False
