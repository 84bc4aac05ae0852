"""One graph of giee's nodes and SCons's ordinary targets, in which either kind can be made from the other.

To SCons, each of a node's files is a target that depends on an alias for the node. That alias depends on the aliases
of the node's inputs, and on the products that it reads. So a cleaned intermediate is never missed.
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import SCons.Action
import SCons.Builder
import SCons.Errors
import SCons.Node.Alias
import SCons.Node.FS
import SCons.Node.Python

from giee.rules.errors import BuildError
from giee.rules.project.graph import DataSet, Figure, Node, Output, Project, Result, Step, upstream
from giee.rules.project.scons_nodes import FileNames, leaves, replaced

Target = Any  # a SCons node

SHARED_LIBRARY = re.compile(r"\.(so|dylib|dll)(\.\d+)*$")
# It only tells SCons that a file is derived. The scheduler makes these files, and never runs this action.
_BUILDER = SCons.Builder.Builder(action=SCons.Action.Action(lambda target, source, env: 1, None))


class SConsGraph:
    def __init__(self, environment: Any, project: Project) -> None:
        self.environment, self._project = environment, project
        self._entries: dict[Path, Target] = {}
        self._aliases: dict[Node, Target] = {}
        self._ordinary: list[Target] = []
        self.configured: set[Target] = set()  # what ``Configure`` has built already
        self.always_built: set[Node] = set()
        self.never_cleaned: set[Node] = set()

    def files(self, node: Node) -> list[Target]:
        return [self.environment.fs.File(str(self._project.root / name)) for name in node.files]

    def mark_as_derived(self, node: Node) -> list[Target]:
        files = self.files(node)
        if not any(file.has_builder() for file in files):
            _BUILDER(self.environment, files, [])
        return files

    def entry(self, path: Path) -> Target:
        return self.environment.fs.Entry(str(path))

    def has_builder(self, path: Path) -> bool:
        """Whether a script has declared a way to make this file. It adds nothing to SCons's tree of files."""
        entry = self.environment.Dir("#").root
        for name in path.parts[1:]:
            entry = getattr(entry, "entries", {}).get(name)
        return entry is not None and not isinstance(entry, SCons.Node.FS.Dir) and bool(entry.has_explicit_builder())

    def owner(self, target: Target) -> Node | None:
        """The node that makes this file, if it is one of giee's."""
        return self._project.products.get(Path(target.abspath)) if isinstance(target, SCons.Node.FS.Base) else None

    def complete(self, names: FileNames) -> None:
        """Find what each declared file is, now that every builder has been called."""
        project = self._project
        self._entries = {Path(entry.abspath): entry for entry in _entries_below(self.environment.Dir("#").root)}
        project.products = {project.root / name: node for node in project.nodes() for name in node.files}
        self.configured = {entry for entry in self._entries.values() if entry.is_conftest()}
        for path, entry in self._entries.items():
            if entry in self.configured:
                entry.dir.add_ignore([entry])
                continue
            is_ordinary = entry.side_effect or (entry.has_explicit_builder() and entry.builder is not _BUILDER)
            if is_ordinary and (owner := project.products.setdefault(path, None)):
                raise BuildError(f"{project.relative(path)} is made both by {owner} and by an ordinary builder")
        self._ordinary = [self._entries[path] for path, owner in project.products.items() if owner is None]
        for target in self._ordinary:
            _follow_graphics_path(target)
        for output in project.outputs.values():
            for path in map((project.root / output.name).with_name, output.companions):
                project.products.setdefault(path, output)
        for node in project.nodes():
            self._read_scons_settings(node, names)
        self._find_sources(names)
        for node in project.nodes():
            for path in map(project.absolute, node.paths):
                self._add_declared(node, path)
        for node in project.nodes():
            for folder in filter(Path.is_dir, map(project.absolute, node.paths)):
                if not self.holds_a_script(folder):
                    self.add_prerequisites(node, self.products_below(folder), is_declared=True)

    def products_below(self, folder: Path) -> list[Path]:
        """Those that a build of the folder makes by default, and the intermediates in it."""
        return [
            path
            for path, owner in self._project.products.items()
            if path.is_relative_to(folder) and getattr(owner, "class_", "") != "CR"
        ]

    def holds_a_script(self, folder: Path) -> bool:
        return any(chapter.folder.is_relative_to(folder) for chapter in self._project.chapters.values())

    def add_prerequisites(self, node: Node, products: Iterable[Path], *, is_declared: bool = False) -> list[Path]:
        """Have these made before the node. Returns those that were new, leaving out any that is made from it."""
        added = [path for path in products if path not in node.prerequisites and not self.is_made_from(path, node)]
        for path in added:
            node.prerequisites.add(path)
            if node in self._aliases:
                self._aliases[node].add_dependency([self.entry(path)])
            if is_declared:
                node.behind_files += self.nodes_behind([self.entry(path)], scan=False)
        return added

    def is_made_from(self, product: Path, node: Node) -> bool:
        if self._project.products[product] is node:
            return True
        self.connect()
        return self._aliases[node] in self._walk([self.entry(product)], scan=True)

    def nodes_behind(self, targets: list[Target], *, scan: bool = True) -> list[Node]:
        """The nodes whose files these targets are, or are made from. With ``scan``, also by ``#include`` and such."""
        self.connect()
        found = map(self.owner, self._walk(targets, scan=scan, stop_at_ours=True))
        return list(dict.fromkeys(node for node in found if node is not None))

    def ordinary_targets_behind(self, node: Node) -> list[Target]:
        products = [path for each in upstream([node]) for path in each.prerequisites]
        found = self._walk([*map(self.entry, products)], scan=False)
        return [each for each in found if isinstance(each, SCons.Node.FS.Base) and each.has_explicit_builder()]

    def shared_libraries(self, node: Node) -> list[Path]:
        """Those that the build makes for the node's programs. A program is the same file after its library changes."""
        programs = [self.entry(path) for path in node.prerequisites if self._project.products[path] is None]
        found = self._walk(programs, scan=True, stop_at_ours=True)
        return [Path(each.abspath) for each in found if SHARED_LIBRARY.search(str(each)) and each.has_builder()]

    def add_companions(self, output: Output) -> None:
        """What is made from an output depends on the files that were written beside it, such as a header's samples."""
        (file,) = self.files(output)
        companions = [file.dir.File(name) for name in output.companions]
        for target in self._ordinary if companions else ():
            if file in target.sources or file in target.depends:
                target.add_dependency(companions)

    def connect(self) -> None:
        """Tell SCons of the nodes. A project with no ordinary target is spared the time that this takes."""
        if self._aliases:
            return
        project = self._project
        self._aliases = {node: SCons.Node.Alias.Alias(str(node)) for node in project.nodes()}
        for node, alias in self._aliases.items():
            sources = [path for path in map(project.absolute, node.paths) if path not in project.products]
            paths = [*filter(Path.is_file, sources), *sorted(node.prerequisites)]
            alias.add_dependency([*(self._aliases[need] for need in node.needs), *map(self.entry, paths)])
            for file in self.mark_as_derived(node):
                file.add_dependency([alias])
                file.set_noclean()  # ``burn`` deletes them, by its own rules
                if not isinstance(node, Result) or node.class_ == "CR":
                    file.dir.add_ignore([file])
        for output in project.outputs.values():
            for file in map(self.files(output)[0].dir.File, output.companions):
                if self.owner(file) is output:
                    _BUILDER(self.environment, file, [])
                    file.add_dependency([self._aliases[output]])
                    file.set_noclean()
            self.add_companions(output)

    def _walk(self, targets: list[Target], *, scan: bool, stop_at_ours: bool = False) -> dict[Target, None]:
        found: dict[Target, None] = {}
        stack = targets[::-1]
        while stack:
            if (target := stack.pop()) not in found and target not in self.configured:
                found[target] = None
                if not (stop_at_ours and self.owner(target)):
                    with contextlib.suppress(OSError, SCons.Errors.UserError):  # making the target will report it
                        stack += target.children() if scan else [*target.sources, *target.depends]
                    stack += target.prerequisites or []
        return found

    def _read_scons_settings(self, node: Node, names: FileNames) -> None:
        """Take over what ``Depends``, ``Requires``, ``AlwaysBuild`` and ``NoClean`` have said of the node's files."""
        files = filter(None, (self._entries.get(self._project.root / name) for name in node.files))
        names.line = f"Depends of {node}: "
        for file in files:
            for each in leaves([*file.depends, *(file.prerequisites or [])]):
                if isinstance(each, SCons.Node.Python.Value):
                    node.depends_on_values.append(str(each.read()))
                elif (path := names.as_input(each)) not in node.depends:
                    node.depends.append(path)  # type: ignore[arg-type]
            if file.always_build:
                self.always_built.add(node)
            if file.noclean:
                self.never_cleaned.add(node)

    def _find_sources(self, names: FileNames) -> None:
        """Require each named file to exist or be made. Under ``variant_dir``, a source is read where it is written."""
        project, moved = self._project, {}
        for path, (entry, line) in names.named.items():
            if project.product_holding(path):
                continue
            source = Path(entry.srcnode().abspath)
            if source != path and source.exists():
                moved[path] = source
            elif not path.exists() and not self.products_below(path):
                raise BuildError(
                    f"{line}there is no file {source}. To use another step's result, pass what env.Flow returned."
                )
        for node in project.nodes() if moved else []:
            for name in ("inputs", "depends", "parameters") if isinstance(node, Step) else ("depends",):
                value = replaced(getattr(node, name), lambda v: moved.get(v, v) if isinstance(v, Path) else v)
                setattr(node, name, value)

    def _add_declared(self, node: Node, path: Path) -> None:
        """Refuse a project whose build would write over one of its own inputs."""
        project = self._project
        if (product := project.product_holding(path)) is None or product in node.prerequisites:
            return
        owner = project.products[product]
        if owner is node and isinstance(node, Figure) and node.function is None:
            return  # a supplied picture that already lies in figs/
        # A file in work/ that is named by its path may well be raw data.
        may_be_raw = owner and (isinstance(node, DataSet) or not isinstance(owner, Result)) and path not in node.depends
        if may_be_raw or not self.add_prerequisites(node, [product], is_declared=True):
            raise BuildError(
                f"{owner or 'an ordinary builder'} would write over {project.relative(path)}, which {node} reads. "
                "Move the file, or pass what env.Flow returned. Nothing was done."
            )


def _follow_graphics_path(target: Target) -> None:
    """SCons's scanner of LaTeX ignores ``\\graphicspath``, and would miss the figures that are found through it."""
    for source in (each.srcnode() for each in target.sources if str(each).endswith((".tex", ".ltx", ".latex"))):
        text = Path(source.abspath).read_text("latin-1") if Path(source.abspath).is_file() else ""
        for group in re.findall(r"^[^%\n]*\\graphicspath\s*\{((?:\s*\{[^{}]*\})+)", text, re.MULTILINE):
            folders = [source.dir.Dir(name).abspath for name in re.findall(r"\{([^{}]+)\}", group)]
            target.env.AppendUnique(TEXINPUTS=folders)


def _entries_below(folder: Target) -> Iterator[Target]:
    for name, entry in list(folder.entries.items()):
        if name not in (".", ".."):
            yield entry
            if isinstance(entry, SCons.Node.FS.Dir):
                yield from _entries_below(entry)
