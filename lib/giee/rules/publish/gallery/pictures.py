"""Thumbnails, and the sizes of pictures and movies."""

import io
from pathlib import Path

from giee.rules.publish.gallery.files import MARK

PICTURES = (".png", ".jpg", ".jpeg", ".gif", ".svg", ".webp")  # what a browser can show
THUMBNAIL = (400, 260)
THUMBNAIL_QUALITY = 72


def thumbnail(path: Path) -> bytes | None:
    """A small JPEG, or None if Pillow cannot read the picture."""
    from PIL import Image, ImageOps

    try:
        with Image.open(path) as picture:
            picture.thumbnail(THUMBNAIL, Image.Resampling.LANCZOS)
            small = (ImageOps.exif_transpose(picture) or picture).convert("RGBA")
    except (OSError, ValueError, Image.DecompressionBombError):
        return None
    on_white = Image.alpha_composite(Image.new("RGBA", small.size, "white"), small).convert("RGB")
    on_white.save(buffer := io.BytesIO(), "JPEG", quality=THUMBNAIL_QUALITY, optimize=True, comment=MARK)
    return buffer.getvalue()


def png_size(path: Path) -> tuple[int, int] | None:
    """The size to show a PNG at. Known before the pictures load, it lets a link land on its figure."""
    with path.open("rb") as file:
        header = file.read(24)
    if header[1:4] != b"PNG":
        return None
    return int.from_bytes(header[16:20]) * 2 // 3, int.from_bytes(header[20:24]) * 2 // 3


def movie_size(path: Path) -> dict[str, int]:
    from PIL import JpegImagePlugin

    # Not Image.open, which takes a long strip for a decompression bomb.
    with JpegImagePlugin.JpegImageFile(path) as strip:
        frames = int(strip.info["comment"])
        return {"frames": frames, "width": strip.width, "height": strip.height // frames}
