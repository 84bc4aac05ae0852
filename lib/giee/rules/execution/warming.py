"""What an idle worker can do ahead of time, so that its first job is as quick as its later ones."""

import importlib
import io
from collections.abc import Iterable
from contextlib import suppress


def warm_up(modules: Iterable[str]) -> None:
    """Import these modules, run a kernel, and draw an image."""
    import numpy as np

    from giee.operators.integration import CausalIntegration
    from giee.rules.publish import rendering

    for name in ("h5py", *modules):
        with suppress(Exception):  # the job that needs it will report the fault
            importlib.import_module(name)
    values = CausalIntegration((2, 2)) @ np.eye(2)
    with rendering.in_style([]):
        rendering.save_still(lambda figure: figure.add_subplot().imshow(values), "", io.BytesIO(), io.BytesIO())
