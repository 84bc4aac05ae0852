"""SCons rules for reproducible research. They know nothing of geophysics."""

from typing import TYPE_CHECKING

from giee import _lazy

if TYPE_CHECKING:
    from giee.rules.environment import Environment
    from giee.rules.loading.steps import load
    from giee.rules.publish.standalone import save_figure
else:
    __getattr__, __dir__, __all__ = _lazy.exports(__name__)
