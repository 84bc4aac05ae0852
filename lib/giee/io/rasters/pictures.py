"""PNG, JPEG and plain TIFF, through Pillow. Rows run down the image, and colour channels are the last axis."""

import struct
import warnings
from pathlib import Path
from typing import IO, Any

import numpy as np
from PIL import Image, ImageOps, PngImagePlugin

from giee._checks import Array
from giee.grids.axis import Axis
from giee.grids.grid import Grid
from giee.io import axis_metadata
from giee.io.checks import checked_cast, to_native_order, warn

MOST_PIXELS = 2**27
MOST_PAGES = 10_000
SUBFILE, BITS, COMPRESSION, DESCRIPTION, TILE_WIDTH, TILE_LENGTH = 254, 258, 259, 270, 322, 323  # TIFF's tags
MOST_PIXELS_PER_BYTE = {"PNG": 8 * 1032, "JPEG": 1024}  # more than their compression can reach
PLAIN_MODES = ("1", "L", "LA", "RGB", "RGBA", "I", "F", "I;16", "I;16B", "I;16L")
PILLOW_ERRORS = (
    OSError,
    SyntaxError,
    EOFError,
    ValueError,
    TypeError,
    KeyError,
    IndexError,
    OverflowError,
    struct.error,
)


def read(path: Path) -> Grid:
    with path.open("rb") as file:
        try:
            _verify_checksums(file)
            # Pillow warns of a large picture, and of metadata that we do not use.
            with warnings.catch_warnings(action="ignore"), Image.open(file, formats=["PNG", "JPEG", "TIFF"]) as image:
                tags = getattr(image, "tag_v2", {})
                metadata = axis_metadata.parse(
                    image.info.get("giee") or image.info.get("comment") or tags.get(DESCRIPTION)
                )
                is_cut_to_bytes = image.mode.startswith(("RGB", "LA")) and ";16" in str(image.tile[:1])
                pages = _read_pages(image, path.stat().st_size)
        except (*PILLOW_ERRORS, Image.DecompressionBombError) as error:
            cause = "it is not PNG, JPEG or TIFF" if isinstance(error, Image.UnidentifiedImageError) else str(error)
            cause = cause.replace("Truncated File Read", "it is truncated")
            raise ValueError(f"{path}, of {path.stat().st_size} bytes, cannot be read: {cause}") from None
    if is_cut_to_bytes:
        warn(f"{path} has 16 bits in each colour, of which only the upper 8 are read")
    values = pages[0] if len(pages) == 1 else np.stack(pages)
    if metadata.get("giee") == axis_metadata.FORMAT and metadata["shape"] in (values.shape, (1, *values.shape)):
        return axis_metadata.restore(_dequantize(values, metadata).reshape(metadata["shape"]), metadata)
    axes = [Axis(label="y", unit="pixels"), Axis(label="x", unit="pixels"), Axis(label="channel")][: pages[0].ndim]
    return Grid(values, [Axis(label="page")] * (len(pages) > 1) + axes)


def write_png(path: Path, grid: Grid) -> None:
    pixels, metadata = _quantize(grid, np.uint16 if len(grid.shape) == 2 else np.uint8, (2, 3, 4))
    info = PngImagePlugin.PngInfo()
    info.add_text("giee", metadata)
    Image.fromarray(pixels).save(path, "PNG", pnginfo=info)


def write_jpeg(path: Path, grid: Grid) -> None:
    if not np.isfinite(grid.values).all():
        raise ValueError("JPEG cannot hold missing values: use .png or .tif")
    pixels, metadata = _quantize(grid, np.uint8, (3,))
    Image.fromarray(pixels).save(path, "JPEG", quality=95, comment=metadata)


def write_tiff(path: Path, grid: Grid) -> None:
    values = grid.values
    if values.ndim not in (2, 3) or values.dtype.kind == "c":
        raise ValueError(f"TIFF holds real values on two or three axes, not {values.dtype} of shape {values.shape}")
    if values.dtype not in (bool, np.uint8, np.uint16):
        values = checked_cast(values, "f4" if values.dtype.kind == "f" else "i4")
    is_one_page = values.ndim == 2 or (values.dtype == np.uint8 and values.shape[2] in (3, 4))
    first, *others = (Image.fromarray(page) for page in ([values] if is_one_page else values))
    first.save(path, "TIFF", save_all=True, append_images=others, description=axis_metadata.to_json(grid))


def _verify_checksums(file: IO[bytes]) -> None:
    """Verify the checksums of a PNG's pixels, which Pillow skips unless it is asked."""
    if file.read(4) == b"\x89PNG":
        with warnings.catch_warnings(action="ignore"), Image.open(file, formats=["PNG"]) as image:
            image.verify()


def _require_plausible_size(image: Any, tags: Any, size: int) -> None:
    """Refuse a page with more pixels than a file of ``size`` bytes can hold. Call this before allocating the page."""
    is_uncompressed = image.format == "TIFF" and tags.get(COMPRESSION, 1) == 1
    per_byte = 8 / tags.get(BITS, (1,))[0] if is_uncompressed else MOST_PIXELS_PER_BYTE.get(image.format, MOST_PIXELS)
    if image.width * image.height > per_byte * size:
        raise ValueError(
            f"it is truncated, or its header is wrong: it cannot hold {image.height} × {image.width} pixels"
        )
    if int(tags.get(TILE_WIDTH, 0)) * int(tags.get(TILE_LENGTH, 0)) > max(4 * image.width * image.height, 2**24):
        raise ValueError("its tiles are far larger than the picture")


def _read_pages(image: Any, size: int) -> list[Array]:
    pages: list[Array] = []
    pixels = 0
    while not pages or image.format == "TIFF":
        try:
            image.seek(len(pages))
        except EOFError:
            break
        if (pixels := pixels + image.width * image.height) > MOST_PIXELS or len(pages) == MOST_PAGES:
            raise ValueError(f"it passes the limit of {MOST_PIXELS} pixels or {MOST_PAGES} pages")
        tags = getattr(image, "tag_v2", {})
        if tags.get(SUBFILE, 0) & 5 and pages:  # a thumbnail or a mask, after the picture itself
            break
        _require_plausible_size(image, tags, size)
        pages.append(_read_page(image))
        if pages[-1].shape != pages[0].shape:
            raise ValueError(f"its pages differ in shape: {pages[0].shape} and {pages[-1].shape}")
    return pages


def _read_page(image: Any) -> Array:
    page = ImageOps.exif_transpose(image)
    if page.mode not in PLAIN_MODES:
        page = page.convert("RGBA" if page.has_transparency_data else "RGB")
    return to_native_order(np.array(page.convert("L")) > 0 if page.mode == "1" else np.array(page))


def _quantize(grid: Grid, finest: type[np.uint8 | np.uint16], channels: tuple[int, ...]) -> tuple[Array, str]:
    """Return integer pixels for the Grid, and the JSON metadata that ``_dequantize`` needs to restore its values.

    Values that the format cannot hold are scaled to the range of ``finest``. If any are missing, level 0 marks them.
    """
    values = grid.values
    if values.dtype.kind == "c" or not (values.ndim == 2 or (values.ndim == 3 and values.shape[2] in channels)):
        raise ValueError(f"a picture is real rows × columns, perhaps × colours, not {values.dtype} {values.shape}")
    if values.dtype in (np.uint8, finest) or (values.dtype == bool and finest is np.uint16):
        return values, axis_metadata.to_json(grid)
    known = np.isfinite(values)
    low, high = (float(values[known].min()), float(values[known].max())) if known.any() else (0.0, 0.0)
    first, last = int(not known.all()), np.iinfo(finest).max
    step = (high - low) / (last - first) or 1.0
    levels = np.where(known, first + np.rint((values.astype(np.float64) - low) / step), 0)
    return levels.astype(finest), axis_metadata.to_json(grid, levels=[low, step, first])


def _dequantize(pixels: Array, metadata: dict[str, Any]) -> Array:
    match metadata.get("levels"):
        case [float(low), float(step), 0 | 1 as first]:
            return np.where(pixels < first, np.nan, low + step * (pixels.astype(np.float64) - first))
    return pixels
