"""Drawing Grids on matplotlib Axes as images, cubes and traces, in one style. Importing this loads no matplotlib."""

from typing import TYPE_CHECKING

from giee import _lazy

if TYPE_CHECKING:
    from giee.plot.images import colorbar, cube, image, limits, movie
    from giee.plot.layout import panels
    from giee.plot.overview import look
    from giee.plot.style import COLORS, INK, styled
    from giee.plot.traces import dots, wiggle
else:
    __getattr__, __dir__, __all__ = _lazy.exports(__name__)
