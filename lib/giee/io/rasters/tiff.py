"""TIFF and GeoTIFF. A picture of 8 bits or fewer goes through Pillow, and any other is read through GDAL."""

import re
import struct
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL.TiffImagePlugin import ImageFileDirectory_v2

from giee.grids.arithmetic import TOLERANCE
from giee.grids.axis import Axis
from giee.grids.grid import Grid
from giee.grids.maps import is_map, map_axes
from giee.grids.projection import to_rasterio
from giee.io import axis_metadata
from giee.io.checks import checked_cast
from giee.io.rasters import orientation, pictures
from giee.io.rasters.pictures import BITS, COMPRESSION, DESCRIPTION, SUBFILE

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
PHOTOMETRIC, ORIENTATION, SAMPLES, EXTRA_SAMPLES, SAMPLE_FORMAT, GDAL_METADATA = 262, 274, 277, 338, 339, 42112  # tags
BLOCKS = ((273, 279), (324, 325))  # the offsets and sizes of strips, and of tiles
MAP_TAGS = {33550, 33922, 34264, 34735, 42113}  # pixel scale, tie points, transformation, geographic keys, no-data
TEXT_TAGS = (34737, GDAL_METADATA)  # the names in the projection, and the bands' labels and units
PILLOW_COMPRESSIONS = (1, 2, 3, 4, 5, 6, 7, 8, 32773, 32946)
MOST_BANDS = 10_000


def read(path: Path) -> Grid:
    """Read a TIFF, a PNG or a JPEG, by its content."""
    pages = _pages(path)
    if all(map(_is_picture, pages.values())) and not _is_big(path):
        return pictures.read(path)
    from giee.io.rasters import gdal

    tags: dict[int, Any] = next(iter(pages.values()), {})
    with gdal.in_memory(path, _with_decodable_text(gdal.content_of(path), tags), "content.tif") as name:
        # GDAL finds masks only if it is given the whole file.
        names = [name, *(f"GTIFF_DIR:off:{offset}:{name}" for offset in list(pages)[1:])]
        grids = [gdal.read(path, each, "GTiff", len(pages)) for each in names]
    grid = _stacked(grids) if len(grids) > 1 else grids[0]
    note = axis_metadata.parse(tags.get(DESCRIPTION))
    is_placed = grid.axes[map_axes(grid.axes)[0]].unit != "pixels"
    if note.get("giee") == axis_metadata.MAP_FORMAT:
        return _as_written(grid, note) if is_placed else grid
    if is_placed:
        return grid
    if note.get("shape") in (grid.shape, (1, *grid.shape)):
        return axis_metadata.restore(grid.values.reshape(note["shape"]), note)
    return _upright(grid, tags.get(ORIENTATION))


def write(path: Path, grid: Grid) -> None:
    """Write a map as a GeoTIFF that is north up, and any other Grid as a plain TIFF."""
    if len(grid.shape) > 3 or not is_map(grid.axes, grid.crs):
        pictures.write_tiff(path, grid)
        return
    from giee.io.rasters import gdal

    bands = orientation.north_up(grid)
    values = bands.values
    if len(values) > MOST_BANDS:
        raise ValueError(f"it has {len(values)} bands, and the limit is {MOST_BANDS}: use .h5")
    if values.dtype == bool:
        values = values.astype(np.uint8)
    elif not grid.crs and values.dtype not in (np.uint8, np.uint16):  # as in a plain TIFF, which Pillow can open
        values = checked_cast(values, {"f": "f4", "c": "c8"}.get(values.dtype.kind, "i4"))
    else:
        values = values.astype("f4" if values.dtype == np.float16 else values.dtype.newbyteorder("="), copy=False)
    is_colour = values.dtype == np.uint8 and len(values) in (3, 4) and grid.axes[-1].label == "channel"
    options: dict[str, Any] = {"photometric": "RGB" if is_colour else "MINISBLACK"}
    options |= {"alpha": "YES"} if is_colour and len(values) == 4 else {}
    options |= {"nodata": np.nan} if values.dtype.kind == "f" else {}
    note = axis_metadata.to_json(grid, giee=axis_metadata.MAP_FORMAT, is_boolean=grid.values.dtype == bool)
    gdal.write(path, bands.with_values(values), "GTiff", {"TIFFTAG_IMAGEDESCRIPTION": note}, **options)


def _pages(path: Path) -> dict[int, Any]:
    """Return the tags of each page by their offset, but none of thumbnails or masks, and refuse a truncated file.

    GDAL would read on without a tag that is cut off, though it might be the no-data value.
    """
    pages: dict[int, Any] = {}
    seen: set[int] = set()
    size = path.stat().st_size
    with path.open("rb") as file, warnings.catch_warnings(record=True, action="always") as faults:
        head = file.read(16)
        if not head.startswith(SIGNATURES):
            return {}
        # Pillow knows BigTIFF only by its little-endian signature.
        head, order = b"II+\0" + head[4:] if b"+" in head[:4] else head[:8], head[:2]
        try:
            offset = ImageFileDirectory_v2(head, order).next
            while offset and offset not in seen and len(seen) <= 4 * pictures.MOST_PAGES:
                seen.add(offset)
                file.seek(offset)
                (directory := ImageFileDirectory_v2(head, order)).load(file)
                if faults:
                    raise ValueError("it is truncated within its tags")
                ends = (zip(directory.get(a, ()), directory.get(b, ()), strict=False) for a, b in BLOCKS)
                if (end := max((start + length for pairs in ends for start, length in pairs), default=0)) > size:
                    raise ValueError(f"it is truncated, and should have at least {end}")
                if not (pages and directory.get(SUBFILE, 0) & 5):
                    pages[offset] = _used_tags(directory)
                if len(pages) > pictures.MOST_PAGES or directory.get(SAMPLES, 1) > MOST_BANDS:
                    raise ValueError(f"it passes the limit of {pictures.MOST_PAGES} pages or {MOST_BANDS} bands")
                offset = directory.next
                del faults[:]  # of tags with more values than usual
            if not pages:
                raise ValueError("it has no image")
        except (ValueError, TypeError, OSError, OverflowError, LookupError, struct.error) as error:
            cause = "it is truncated" if isinstance(error, struct.error) else error
            raise ValueError(f"{path}, of {size} bytes, cannot be read: {cause}") from None
    return pages


def _is_big(path: Path) -> bool:
    """Tell whether a file is big-endian BigTIFF, which Pillow cannot open."""
    with path.open("rb") as file:
        return file.read(4) == b"MM\0+"


def _used_tags(directory: Any) -> dict[int, Any]:
    wanted = BITS, COMPRESSION, PHOTOMETRIC, DESCRIPTION, ORIENTATION, SAMPLES, EXTRA_SAMPLES, SAMPLE_FORMAT
    used = {tag: directory[tag] for tag in (*wanted, *TEXT_TAGS) if tag in directory}
    return used | {tag: True for tag in MAP_TAGS if tag in directory}


def _with_decodable_text(content: bytes, tags: dict[int, Any]) -> bytes:
    """Put "?" for the accents in tags that are not UTF-8, since rasterio would refuse the whole file for them."""
    for text in (tags[tag].encode("latin-1", "replace") for tag in TEXT_TAGS if isinstance(tags.get(tag), str)):
        if text.decode(errors="ignore").encode() != text and content.count(text) == 1:
            content = content.replace(text, re.sub(rb"[\x80-\xff]", b"?", text))
    return content


def _is_picture(tags: dict[int, Any]) -> bool:
    """Tell whether a page is only greys or colours of at most 8 bits, with no place, no-data value or scale."""
    samples, kind = tags.get(SAMPLES, 1), tags.get(PHOTOMETRIC, 1)
    is_grey = samples == 1 or (samples == 2 and tags.get(EXTRA_SAMPLES) == (2,))
    return (
        (is_grey or (kind not in (0, 1) and samples <= 4))
        and set(tags.get(BITS, ())) <= {1, 2, 4, 8}
        and set(tags.get(SAMPLE_FORMAT, ())) <= {1}
        and tags.get(COMPRESSION, 1) in PILLOW_COMPRESSIONS
        and not any(f'role="{role}"' in str(tags.get(GDAL_METADATA)) for role in ("scale", "offset"))
        and MAP_TAGS.isdisjoint(tags)
    )


def _stacked(pages: list[Grid]) -> Grid:
    first = pages[0]
    for page in pages:
        if page.shape != first.shape:
            raise ValueError(f"its pages differ in shape: {first.shape} and {page.shape}")
        if page.axes != first.axes and not any(axis.unit == "pixels" for axis in page.axes):
            raise ValueError("its pages lie in different places")
    values = np.stack([page.values for page in pages])
    return replace(first, values=values, axes=(Axis(label="page"), *first.axes))


def _upright(grid: Grid, code: object) -> Grid:
    """Turn a picture as its tag Orientation says: 2 to 4 are mirror images, and 5 to 8 those of its transpose."""
    if code not in range(2, 9):
        return grid
    assert isinstance(code, int | float)
    y, x = map_axes(grid.axes)
    values = grid.values.swapaxes(y, x) if code > 4 else grid.values
    return replace(grid, values=np.flip(values, [(), (x,), (y, x), (y,)][int(code - 1) % 4]))


def _as_written(grid: Grid, note: dict[str, Any]) -> Grid:
    """Return the map that ``write`` was given, unless another program has since moved, cut or resampled it."""
    axes, shape = note["axes"], note["shape"]
    if len(shape) not in (2, 3) or len(grid.shape) > 3:
        return grid
    bands = orientation.north_up(grid)
    sizes = [shape[place] for place in map_axes(axes)]
    if bands.shape != (int(np.prod(shape, dtype=object)) // sizes[0] // sizes[1], *sizes):
        return grid
    crs = note.get("crs")
    if bool(crs) != bool(grid.crs) or (
        crs and grid.crs and to_rasterio(crs).to_proj4() != to_rasterio(grid.crs).to_proj4()
    ):
        crs = grid.crs
    for size, ours, found in zip(sizes, orientation.north_up_axes(axes, shape, crs), bands.axes[1:], strict=True):
        if abs(ours.origin - found.origin) + size * abs(ours.step - found.step) > TOLERANCE * abs(ours.step):
            return grid
    values = orientation.turned_back(bands.values, axes)
    is_boolean = note.get("is_boolean") and values.dtype == np.uint8 and values.max() <= 1
    return Grid(values.astype(bool) if is_boolean else values, axes, note["label"], note["unit"], crs=crs)
