"""From a drawing function to files, with a stamp at the foot that names any data that are not original."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from giee.plot.style import styled

File = Path | IO[bytes]

MARGIN = 0.07  # inches
MOVIE_DPI = 100
TALLEST_JPEG = 65_500
CONSTRAINED: Any = "figure.constrained_layout.use"
NO_LAYOUT: dict[Any, bool] = {CONSTRAINED: False, "figure.autolayout": False}

_pyplot_figures: list[Any] = []  # those of the drawing in hand, the given one first


@contextmanager
def in_style(styles: list[Any]) -> Iterator[None]:
    """Draw in giee's style with these laid over it, and leave no figure open for the next drawing."""
    import matplotlib.style
    from matplotlib import pyplot

    with styled():
        matplotlib.style.use([str(style) if isinstance(style, Path) else style for style in styles])
        matplotlib.rcParams["svg.hashsalt"] = "giee"  # or the identifiers in an SVG are random
        matplotlib.rcParams["figure.hooks"] = [f"{__name__}:note_figure"]
        pyplot.switch_backend("agg")
        try:
            yield
        finally:
            pyplot.close("all")
            _pyplot_figures.clear()


def still(draw: Callable[[Any], object]) -> Any:
    """Call a drawing function, and return the Figure that it drew on."""
    given = _new_figure()
    with _pyplot_as_usual():
        return _drawn_figure(draw(given))


def frames_of(play: Callable[[Any], Iterable[object]]) -> Iterator[Any]:
    """Call a movie's function, and yield the Figure that holds each frame."""
    given = _new_figure()
    for _ in play(given) or ():
        yield _frame(given)


def _frame(given: Any) -> Any:
    return next((each for each in _pyplot_figures[::-1] if each.get_children()[1:]), given)


def save_still(
    draw: Callable[[Any], object],
    stamp: str,
    png: File,
    pdf: File,
    others: dict[str, Path] | None = None,
    show: Callable[[bytes], None] | None = None,
) -> None:
    """``others`` has a file for each further format. ``show`` gets the PNG as soon as that is written."""
    import matplotlib
    from PIL.PngImagePlugin import PngInfo

    figure = still(draw)
    box = _lay_out(figure, stamp)
    notes = PngInfo()
    if stamp:
        notes.add_text("Comment", stamp)
    _pixels(figure, box, figure.dpi).save(png, "PNG", pnginfo=notes, dpi=(figure.dpi, figure.dpi), compress_level=2)
    if show and isinstance(png, Path):
        show(png.read_bytes())
    with matplotlib.rc_context(NO_LAYOUT):
        figure.savefig(pdf, format="pdf", bbox_inches=box, metadata={"CreationDate": None, "Subject": stamp})
        for name, path in (others or {}).items():
            options = {"metadata": {"Date": None}} if name == "svg" else {}
            figure.savefig(buffer := io.BytesIO(), format=name, bbox_inches=box, dpi=figure.dpi, **options)
            content = buffer.getvalue()
            path.write_bytes(
                re.sub(rb"%%CreationDate: .*\n", b"", content, count=1) if name.endswith("ps") else content
            )


def save_movie(play: Callable[[Any], Iterable[object]], stamp: str, strip: Path) -> None:
    """The frames go one below another in a JPEG, whose comment is their count. A page can then step through them."""
    from PIL import Image

    engine, box, panels = (given := _new_figure()).get_layout_engine(), None, None
    frames = []
    for _ in play(given) or ():
        figure = _frame(given)
        if panels is None or (panels and set(panels).isdisjoint(figure.axes)):
            if panels is not None and figure is given:  # it was cleared for this frame
                figure.set_layout_engine(engine)
            laid_out, panels = _lay_out(figure, stamp), figure.axes
            box = box or laid_out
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
    """Make pyplot's only figure, so that ``plt.plot``, and seaborn without ``ax=``, draw on it."""
    from matplotlib import pyplot
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    pyplot.close("all")
    figure: Any = pyplot.figure()
    _pyplot_figures[:] = [figure]
    tight_layout = figure.tight_layout

    def keep_layout(**options: Any) -> None:
        """The figure is laid out anyway, and matplotlib refuses to change the method once there is a colour bar."""
        has_colorbar = any(panel.get_label() == "<colorbar>" for panel in figure.axes)
        if not (has_colorbar and isinstance(figure.get_layout_engine(), ConstrainedLayoutEngine)):
            with warnings.catch_warnings(action="ignore"):
                tight_layout(**options)

    figure.tight_layout = keep_layout
    return figure


@contextmanager
def _pyplot_as_usual() -> Iterator[None]:
    """A figure that the function makes for itself is laid out as in a plain script, and ``plt.show`` does nothing."""
    import matplotlib

    matplotlib.rcParams[CONSTRAINED], before = False, matplotlib.rcParams[CONSTRAINED]
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
            yield
    finally:
        matplotlib.rcParams[CONSTRAINED] = before


def note_figure(figure: Any) -> None:
    """pyplot calls this for each new figure, so that one which is then closed can still be found."""
    _pyplot_figures.append(figure)


def _drawn_figure(returned: Any) -> Any:
    """The one figure that holds a drawing. A closed one is taken only if nothing else was drawn."""
    from matplotlib import pyplot
    from matplotlib.figure import Figure

    returned = getattr(returned, "figure", returned)
    opened = [_pyplot_figures[0], *map(pyplot.figure, pyplot.get_fignums())]
    opened += [returned] if isinstance(returned, Figure) else []
    made = dict.fromkeys([*_pyplot_figures, *opened])
    drawn = [figure for figure in made if figure.get_children()[1:]]  # the first is its background
    drawn = [figure for figure in drawn if figure in opened] or drawn
    if not drawn:
        raise ValueError("the drawing function drew nothing on the Figure that it was given, or cleared it again")
    if len(drawn) > 1:
        raise ValueError(
            f"the drawing function drew on {len(drawn)} figures, and a Result shows one. "
            "Draw on one, close the others with plt.close, or give each a Result of its own."
        )
    return drawn[0]


def _lay_out(figure: Any, stamp: str) -> Any:
    """Lay the figure out, once for all its files, and return a box in inches that cuts nothing off."""
    import matplotlib
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.transforms import Bbox

    if not isinstance(figure.canvas, FigureCanvasAgg):
        FigureCanvasAgg(figure)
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
