"""From a drawing function to files, with a stamp at the foot that names any data that are not original."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import IO, Any

MARGIN = 0.07  # inches
MOVIE_DPI = 100
TALLEST_JPEG = 65_500
NO_LAYOUT: dict[Any, bool] = {"figure.constrained_layout.use": False, "figure.autolayout": False}


def save_still(draw: Callable[[Any], object], stamp: str, png: Path | IO[bytes], pdf: Path | IO[bytes]) -> None:
    import matplotlib
    from PIL.PngImagePlugin import PngInfo

    figure = _new_figure()
    draw(figure)
    box = _lay_out(figure, stamp)
    picture = _pixels(figure, box, figure.dpi)
    with matplotlib.rc_context(NO_LAYOUT):
        figure.savefig(pdf, format="pdf", bbox_inches=box, metadata={"CreationDate": None, "Subject": stamp})
    notes = PngInfo()
    if stamp:
        notes.add_text("Comment", stamp)
    picture.save(png, "PNG", pnginfo=notes, dpi=(figure.dpi, figure.dpi), compress_level=2)


def save_movie(play: Callable[[Any], Iterable[object]], stamp: str, strip: Path) -> None:
    """The frames go one below another in a JPEG, whose comment is their count. A page can then step through them."""
    from PIL import Image

    figure, box = _new_figure(), None
    frames = []
    for _ in play(figure) or ():
        box = box or _lay_out(figure, stamp)
        frames.append(_pixels(figure, box, MOVIE_DPI))
        if len(frames) * frames[0].height > TALLEST_JPEG:
            raise ValueError(f"a movie of this size can have only {len(frames) - 1} frames")
    if len(frames) < 2:
        raise ValueError("a movie's function must yield after each frame, and make at least two")
    width, height = frames[0].size
    picture = Image.new("RGB", (width, height * len(frames)))
    for index, frame in enumerate(frames):
        picture.paste(frame, (0, index * height))
    picture.save(strip, "JPEG", quality=90, comment=str(len(frames)))


def _pixels(figure: Any, box: Any, dpi: float) -> Any:
    """Render the figure to a PIL image. It has an alpha channel only if needed, since that is slower to compress."""
    import matplotlib
    from PIL import Image

    with matplotlib.rc_context(NO_LAYOUT):
        figure.savefig(buffer := io.BytesIO(), format="tiff", dpi=dpi, bbox_inches=box)
    picture = Image.open(buffer)
    return picture.convert("RGB" if figure.get_facecolor()[3] == 1 and figure.get_frameon() else "RGBA")


def _new_figure() -> Any:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    return FigureCanvasAgg(Figure()).figure


def _lay_out(figure: Any, stamp: str) -> Any:
    """Lay the figure out, once for all its files, and return a box in inches that cuts nothing off."""
    import matplotlib
    from matplotlib.transforms import Bbox

    if len(figure.get_children()) == 1:  # its background
        raise ValueError("the drawing function drew nothing on the Figure that it was given")
    engine = figure.get_layout_engine()
    if engine and any(panel.get_subplotspec() for panel in figure.axes):
        engine.execute(figure)
    with matplotlib.rc_context(NO_LAYOUT):
        figure.set_layout_engine(None)  # "none" leaves a placeholder, for whose sake each file is drawn twice
    renderer = figure.canvas.get_renderer()
    boxes = [figure.get_tightbbox(renderer)]
    if stamp:
        width, height = figure.get_size_inches()
        corner = boxes[0].x1 / width, (boxes[0].y0 - MARGIN) / height
        text = figure.text(*corner, stamp, ha="right", va="top", size=8, color="#a03a00", parse_math=False)
        boxes.append(text.get_window_extent(renderer).transformed(figure.dpi_scale_trans.inverted()))
    return Bbox.union(boxes).padded(MARGIN)
