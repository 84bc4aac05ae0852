"""Giving a loaded value the project's classes as they are now, in a process that may have imported older ones.

The project's modules are imported afresh. If the process's own copies prove to be the same, their classes are used,
so that ``isinstance`` and ``==`` work. A module that the user imported first is never replaced.
"""

import functools
import importlib
import pickle
import re
import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any
from weakref import WeakValueDictionary

from giee.io.hdf5 import values
from giee.rules.execution.classes import ProjectClasses
from giee.rules.execution.load_request import Loaded
from giee.rules.execution.worker import importing_nearest
from giee.rules.fingerprint.describe import CLASS_BOOKKEEPING, describe_data
from giee.rules.fingerprint.snapshot import LIBRARY, Snapshot

# Like sys.modules, these last as long as the process, so that two loads of one class give one class.
_script_classes: WeakValueDictionary[tuple[str, str], type] = WeakValueDictionary()
_latest_modules: dict[str, ModuleType] = {}


def read_with_classes(file: Path, loaded: Loaded) -> Any:
    return values.load(file, _LateClasses(loaded))


class _LateClasses:
    """A ``ClassFinder`` that runs none of the project's code until a value proves to need it."""

    def __init__(self, loaded: Loaded) -> None:
        self._loaded = loaded
        self.find = functools.cache(self._find)

    def name_of(self, kind: type) -> None:
        return None

    def _find(self, name: str) -> type | None:
        if name.startswith(("<locals>", "giee.")):
            return ProjectClasses({}).find(name)
        key = self._loaded.modules.root, name
        if kind := _script_classes.get(key):  # its name holds a digest of all the code that it reaches
            return kind
        with _importing_afresh(self._loaded) as (held, fresh):
            kind = self._import(name)
        for older in held, _latest_modules:
            if all(module in older and _is_same(older[module], fresh[module]) for module in fresh):
                with _importing_afresh(self._loaded, {module: older[module] for module in fresh}):
                    kind = self._import(name)
                break
        else:
            for module in fresh:  # so that a later ``import`` finds the same classes
                if sys.modules.get(module) in (None, _latest_modules.get(module)):
                    sys.modules[module] = fresh[module]
            _latest_modules.update(fresh)
        if kind and ":" not in name:
            _script_classes[key] = kind
        return kind

    def _import(self, name: str) -> type | None:
        return ProjectClasses({} if ":" in name else pickle.loads(self._loaded.classes)).find(name)


@contextmanager
def _importing_afresh(
    loaded: Loaded, kept: dict[str, ModuleType] | None = None
) -> Iterator[tuple[dict[str, ModuleType], dict[str, ModuleType]]]:
    """Import as a worker does. Gives the modules that were set aside, and at the end those imported in their place."""
    modules, files = loaded.modules, {file for file in loaded.sources if not Path(file).is_relative_to(LIBRARY)}

    def is_the_projects(name: str) -> bool:
        file = getattr(sys.modules[name], "__dict__", {}).get("__file__")
        top = name.partition(".")[0]
        return top not in ("__main__", "giee") and (file in files or top in modules.locations)

    def take_out() -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in [*sys.modules] if is_the_projects(name)}

    path, held, fresh = [*sys.path], take_out(), dict[str, ModuleType]()
    sys.modules.update(kept or {})
    sys.path[:0] = modules.search_path()
    (snapshot := Snapshot(loaded.sources, {}, modules)).install()
    importlib.invalidate_caches()
    try:
        with importing_nearest(modules), chdir(modules.root):
            yield held, fresh
    finally:
        sys.meta_path.remove(snapshot)
        sys.path[:] = path
        fresh |= take_out()
        sys.modules.update(held)


def _is_same(old: ModuleType, new: ModuleType) -> bool:
    def definitions(module: ModuleType) -> dict[str, Any]:
        names = [name for name, item in vars(new).items() if not name.startswith("__")]
        return {name: _definition(vars(module).get(name), new.__name__) for name in names}

    return vars(old).get("__file__") == vars(new).get("__file__") and definitions(old) == definitions(new)


def _definition(value: Any, module: str, within: tuple[int, ...] = ()) -> Any:
    """Something that is equal for two imports of one source, and differs after an edit."""
    if id(value) in within:
        return None
    inner = functools.partial(_definition, module=module, within=(*within, id(value)))
    if isinstance(value, type) and value.__module__ == module:
        members = {name: item for name, item in vars(value).items() if name not in CLASS_BOOKKEEPING}
        return inner(value.__bases__), inner(members)
    if isinstance(value, type | ModuleType):
        return getattr(value, "__module__", None), value.__name__
    if isinstance(value, FunctionType):
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return value.__code__, inner([value.__defaults__, value.__kwdefaults__, cells])
    if isinstance(value, dict):
        return inner([*value.items()])
    if isinstance(value, list | tuple):
        return [*map(inner, value)]
    wrapped = [getattr(value, name, None) for name in ("fget", "fset", "func", "__wrapped__")]
    if isinstance(value, property | functools.cached_property | staticmethod | classmethod) or callable(wrapped[-1]):
        return inner(wrapped)
    if (text := describe_data(value, Path("/"))) is not None:
        return text
    state = {name: item for name, item in getattr(value, "__dict__", {}).items() if not name.startswith("__")}
    return type(value).__qualname__, inner(state) if type(value).__module__ == module else _plain_repr(value)


def _plain_repr(value: Any) -> str:
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
