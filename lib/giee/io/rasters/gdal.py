"""Reading and writing rasters through rasterio's GDAL, which is given one driver and one file in memory.

GDAL never sees a path, so it finds no files beside the raster. No driver that follows a name in a file is used.
"""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.io import DatasetReader, MemoryFile

from giee._capacity import require_memory
from giee._checks import Array
from giee.grids.axis import Axis
from giee.grids.grid import Grid
from giee.grids.missing import is_marked
from giee.grids.projection import to_rasterio
from giee.io.checks import require_unpackable, warn

SETTINGS = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
PIXELS = Axis(label="y", unit="pixels"), Axis(label="x", unit="pixels")
COLOURS = ColorInterp.red, ColorInterp.green, ColorInterp.blue
UNITS = {"metre": "m", "meter": "m", "kilometre": "km", "foot": "ft", "us survey foot": "US survey ft", "unknown": ""}


def content_of(path: Path) -> bytes:
    """Return a file's bytes, unless they and their samples cannot fit in memory."""
    require_memory(2 * path.stat().st_size, str(path))
    return path.read_bytes()


@contextmanager
def in_memory(path: Path, content: bytes, name: str) -> Iterator[str]:
    """Yield GDAL's name for ``content``, which stands for the file ``path``, and turn its errors into ValueErrors."""
    with rasterio.Env(**SETTINGS), MemoryFile(content, filename=name) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        try:
            yield file.name
        except Exception as error:
            if not type(error).__module__.startswith("rasterio") and not isinstance(error, UnicodeError):
                raise
            cause: BaseException = error
            while cause.__cause__:
                cause = cause.__cause__
            words = str(cause).replace(file.name, name)
            raise ValueError(f"{path}, of {path.stat().st_size} bytes, is damaged or truncated: {words}") from None


def read(path: Path, name: str, driver: str, copies: int = 1, **options: str) -> Grid:
    """Read the raster that GDAL calls ``name``, as (y, x), (band, y, x) or, in colour, (y, x, channel).

    The size limit is applied to ``copies`` such rasters. ``options`` are the driver's.
    """
    with DatasetReader(name, driver=driver, sharing=False, **options) as dataset:
        if dataset.tags(ns="OVERVIEWS"):  # GDAL would open that file in its search for a mask
            raise ValueError(f"{path} names another file for its overviews, and other files are never opened")
        _require_readable_size(path, dataset, copies)
        is_colour = dataset.colorinterp[:3] == COLOURS
        values = _values(dataset, is_colour)
        (y, x), crs = _place(path, dataset)
        label, unit = (_shared(words[: len(values)]) for words in (dataset.descriptions, dataset.units))
    if is_colour:
        return Grid(np.moveaxis(values, 0, -1).copy(), [y, x, Axis(label="channel")], label, unit, crs=crs)
    bands = Grid(values, [Axis(1, 1, "band"), y, x], label, unit, crs=crs)
    return bands if len(values) > 1 else bands[0]


def axes_in(crs: str | None, y: Axis, x: Axis) -> tuple[Axis, Axis]:
    """Return a map's axes with the labels and units of its reference system."""
    system = to_rasterio(crs) if crs else None
    unit = system.units_factor[0].lower() if system else ""
    if system and system.is_geographic:
        north, east = ("degrees_north", "degrees_east") if unit == "degree" else (unit, unit)
        return Axis(y.origin, y.step, "latitude", north), Axis(x.origin, x.step, "longitude", east)
    return Axis(y.origin, y.step, "y", UNITS.get(unit, unit)), Axis(x.origin, x.step, "x", UNITS.get(unit, unit))


def write(path: Path, bands: Grid, driver: str, tags: dict[str, str] | None = None, **options: Any) -> None:
    """Write a Grid of (band, y, x) that is north up. ``options`` are the driver's, and rasterio's ``nodata``."""
    (_, y, x), (count, height, width) = bands.axes, bands.shape
    transform = rasterio.Affine(x.step, 0, x.origin - x.step / 2, 0, y.step, y.origin - y.step / 2)
    profile = {"count": count, "height": height, "width": width, "dtype": bands.values.dtype, "transform": transform}
    crs = to_rasterio(bands.crs) if bands.crs else None
    with rasterio.Env(**SETTINGS), MemoryFile() as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with file.open(driver=driver, crs=crs, **profile, **options) as dataset:
            dataset.update_tags(**tags or {})
            dataset.descriptions, dataset.units = [bands.label] * count, [bands.unit] * count
            dataset.write(bands.values)
        path.write_bytes(file.getbuffer())


def _require_readable_size(path: Path, dataset: Any, copies: int) -> None:
    size = np.dtype(dataset.dtypes[0].replace("complex_int16", "complex64")).itemsize
    if _is_scaled(dataset):
        size = max(size, 8)
    elif dataset.mask_flag_enums[0] != [MaskFlags.all_valid]:
        size = max(size, 4)
    require_unpackable(path, copies * dataset.count * dataset.height * dataset.width * size)
    rows, columns = dataset.block_shapes[0]
    if rows * columns * dataset.count > max(4 * dataset.count * dataset.height * dataset.width, 2**26):
        raise ValueError(f"{path} is damaged: its tiles are far larger than the raster")


def _is_scaled(dataset: Any) -> bool:
    return any(scale != 1 for scale in dataset.scales) or any(dataset.offsets)


def _values(dataset: Any, is_colour: bool) -> Array:
    """Read the bands with their scales and offsets, and with NaN for no-data and under a mask."""
    values, flags = dataset.read(), dataset.mask_flag_enums[0]
    gaps = np.zeros(values.shape, bool)
    if dataset.nodata is not None and not np.isnan(dataset.nodata):
        gaps |= is_marked(values, dataset.nodata)
    # GDAL's mask also allows for a no-data value that was rounded as text, but it ignores an imaginary part.
    if flags == [MaskFlags.per_dataset] or (flags == [MaskFlags.nodata] and values.dtype.kind != "c"):
        gaps |= dataset.read_masks() == 0
    if not is_colour and len(values) > 1 and dataset.colorinterp[-1] == ColorInterp.alpha:
        values, gaps = values[:-1], gaps[:-1] | (values[-1] == 0)
    if _is_scaled(dataset):
        scales, offsets = (np.reshape(each[: len(values)], (-1, 1, 1)) for each in (dataset.scales, dataset.offsets))
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = values * scales + offsets
            values = scaled.astype(values.dtype) if values.dtype.kind in "fc" else scaled
    if gaps.any():
        values = values.astype(np.result_type(values.dtype, np.float32), copy=False)
        values[gaps] = np.nan
    return values


def _place(path: Path, dataset: Any) -> tuple[tuple[Axis, Axis], str | None]:
    """Return the axes of the cells' centres and the reference system; or pixels and None, if there is no such place."""
    step_x, shear_x, west, shear_y, step_y, north = dataset.transform[:6]
    if dataset.transform.is_identity and dataset.driver == "GTiff" and not dataset.crs:
        if dataset.gcps[0] or dataset.tags(ns="RPC"):
            warn(f"{path} is placed by control points, so its axes count pixels. gdalwarp makes a map of it")
        return PIXELS, None
    if abs(shear_x) * dataset.height > 1e-3 * abs(step_x) or abs(shear_y) * dataset.width > 1e-3 * abs(step_y):
        warn(f"{path} is rotated from north, so its axes count pixels. gdalwarp turns it north up")
        return PIXELS, None
    crs = dataset.crs.to_wkt() if dataset.crs else None
    return axes_in(crs, Axis(north + step_y / 2, step_y), Axis(west + step_x / 2, step_x)), crs


def _shared(words: Sequence[str | None]) -> str:
    return words[0] or "" if len(set(words)) == 1 else ""
