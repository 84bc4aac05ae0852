"""Modules that have moved, but that released copies of the book import by their old paths."""

import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

# The source of each old module. The build reads it too, to follow a step's code through the old path.
OLD_PATHS = {
    "giee.imaging.semblance": "from giee.imaging.seismic.semblance import pick_velocity, velocity_scan",
    "giee.imaging.signals": "from giee.imaging.seismic.signals import training_levels",
    "giee.imaging.tracks": "from giee.imaging.maps.tracks import TrackDerivative",
    "giee.imaging.velocity": "from giee.imaging.seismic.velocity import rms_velocity",
    "giee.solvers.estimates": "from giee.solvers.iterative.estimates import Levelling",
}


class _Importer:
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in OLD_PATHS else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        exec(OLD_PATHS[module.__name__], vars(module))


sys.meta_path.append(_Importer())
