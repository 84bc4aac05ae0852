"""The small notes that state a panel's gain. This module imports matplotlib, so it is imported only when drawing."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.text import Annotation

from giee.plot.layout import as_text
from giee.plot.style import INK, SCALE_NOTE


class Note(Annotation):
    """Words in the lower right corner of a panel, above any earlier notes."""

    def __init__(self, panel: Axes, words: str) -> None:
        row = sum(isinstance(text, Note) for text in panel.texts)
        box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
        style: dict[str, Any] = {"ha": "right", "va": "bottom", "size": 6.5, "color": INK, "bbox": box}
        super().__init__(as_text(words), (1, 0), (-2, 2 + 9 * row), "axes fraction", "offset points", **style)
        self.set(gid=SCALE_NOTE, in_layout=False, zorder=6)
        panel.add_artist(self)
        self.set_clip_on(False)
        self._panel, self._words = panel, words

    def draw(self, renderer: Any) -> None:
        self.set_text(as_text(self._words))
        if self._words and self.get_window_extent(renderer).width > 0.95 * self._panel.bbox.width:
            self.set_text(as_text(self._words.replace(" ", "\n", 1)))
        super().draw(renderer)


class ColorScaleNote(Note):
    """States an image's scale, if another image in the figure has another, and no colour bar shows this one.

    That is known only once the figure is whole, so the words are chosen each time that it is rendered.
    """

    def __init__(self, picture: AxesImage, unit: str) -> None:
        super().__init__(picture.axes, "")
        self._picture, self._unit = picture, unit

    def draw(self, renderer: Any) -> None:
        low, high = self._picture.get_clim()
        pictures = pictures_beside(self._picture)
        alike = [each for each in pictures if each.get_clim() == (low, high)]
        is_needed = 0 < len(alike) < len(pictures) and not any(each.colorbar for each in alike)
        span = f"±{number(high)}" if low == -high else f"{number(low)} to {number(high)}"
        self._words = f"scale {span} {self._unit}".strip() if is_needed else ""
        super().draw(renderer)


def pictures_beside(picture: AxesImage) -> list[AxesImage]:
    """The images of values, and not of colours, in the same figure. This one is among them."""
    figure: Any = picture.get_figure(root=True)
    return [each for panel in figure.axes for each in panel.images if each.get_array().ndim == 2]


def number(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}".replace("-", "\N{MINUS SIGN}")
