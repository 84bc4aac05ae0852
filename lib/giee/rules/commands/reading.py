"""What lasts from the first Environment until End, while SCons reads the scripts."""

from __future__ import annotations

import gc
import os
import sys
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import SCons.Node
import SCons.Script
from SCons.Script.SConscript import call_stack

from giee.rules.datasets.registry import read_registry
from giee.rules.errors import BuildError
from giee.rules.execution.watch.callers import PROJECT, author
from giee.rules.fingerprint.cache import Cache
from giee.rules.fingerprint.snapshot import Snapshot, is_tracked
from giee.rules.project.graph import DataSet, Project
from giee.rules.project.imports import Modules
from giee.rules.project.papers import link_paper
from giee.rules.project.scons_graph import SConsGraph
from giee.rules.project.scons_nodes import FileNames
from giee.rules.store.records import read_brief_record


class Reading:
    _by_root: ClassVar[dict[Path, Reading]] = {}

    @classmethod
    def of(cls, environment: Any) -> Reading:
        """All the Environments of a project share one, so that End builds what any of them has declared."""
        root = Path(environment.Dir("#").abspath)
        if root not in cls._by_root:
            cls._by_root[root] = cls(environment, root)
        return cls._by_root[root]

    def __init__(self, environment: Any, root: Path) -> None:
        gc.set_threshold(50_000)  # reading makes many small objects, and few that are garbage
        common = [path for path in map(os.path.abspath, sys.path) if is_tracked(path) and path != str(root)]
        common = [os.path.relpath(path, root) if Path(path).is_relative_to(root) else path for path in common]
        self.project = Project(root, modules := Modules(str(root), common))
        self.graph, self.names, self.cache = (
            SConsGraph(environment, self.project),
            FileNames(environment.fs),
            Cache(root),
        )
        sys.path.insert(0, str(root))
        self._undecided: dict[str, str] = {}  # names imported by a file that has no such module near it
        self._last_folders: list[str] = []
        self.note_folders()
        Snapshot({}, {}, modules, self.cache.get_or_make).install()
        self._hooks = ExitStack()
        self._hooks.enter_context(modules.importing(self._unique_name))
        SCons.Node.interactive = True  # SCons then keeps each target's builder for another pass
        SCons.Script.SetOption("num_jobs", _cores())
        SCons.Script.BUILD_TARGETS.insert(0, _MissingEnd())

    @cached_property
    def registry(self) -> dict[str, DataSet]:
        return read_registry(self.project.root)

    def note_folders(self) -> None:
        """Note where the script being read can import from, since a worker must be able to as well."""
        script: Any = call_stack[-1].sconscript if call_stack else None
        folders = [*sys.path, *([script.srcnode().dir.abspath] if hasattr(script, "srcnode") else [])]
        if folders != self._last_folders:
            self.project.modules.add_folders([path for path in map(os.path.abspath, folders) if is_tracked(path)])
            self._last_folders = folders

    def finish(self) -> None:
        modules = self.project.modules
        self._hooks.close()
        self.note_folders()
        modules.register_all()
        sys.path[:] = dict.fromkeys([*sys.path, *modules.search_path()])
        for name in modules.shared_names() & self._undecided.keys():
            if message := modules.ambiguity(name, self._undecided[name]):
                raise BuildError(message)
        for paper in self.project.papers():
            link_paper(self.project, self.graph, paper)
        for output in self.project.outputs.values():
            record = read_brief_record(self.project.root / output.record, self.cache) or {}
            recorded = record["files"] if record.get("name") == output.name else None
            names = recorded or self.cache.get(f"companions of {output.name}") or []
            output.companions = [Path(name).name for name in names if name != Path(output.name).name]
        self.graph.complete(self.names)

    def _unique_name(self, name: str, importer: str) -> str | None:
        if name in sys.stdlib_module_names or author(importer) != PROJECT:
            return None
        self.note_folders()
        preferred = []
        if not importer.endswith(".py"):  # a script, which may have put folders on the path for itself
            script = call_stack[-1].sconscript
            added = sys.path[: sys.path.index(script.dir.abspath)] if script.dir.abspath in sys.path else []
            preferred = [*map(os.path.abspath, added), script.srcnode().dir.abspath]
        unique = self.project.modules.unique_name(name, importer, [each for each in preferred if is_tracked(each)])
        if unique is None:
            self._undecided.setdefault(name, importer)
        return unique


class _MissingEnd(SCons.Node.Node):
    """SCons's first target. End exits, so SCons comes to this only if End was never called."""

    def __str__(self) -> str:
        return "env.End()"

    def get_executor(self, create: int = 1) -> Any:
        print("giee: nothing was built, since the SConstruct does not end with env.End().", file=sys.stderr, flush=True)
        sys.stdout.flush()
        os._exit(2)  # from one of SCons's threads, before another can call something up to date


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
