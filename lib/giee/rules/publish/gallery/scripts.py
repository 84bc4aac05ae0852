"""A script that makes one figure with no SCons, and the shorter recipe that its entry shows."""

import sys
import textwrap
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from giee.rules.datasets.registry import read_files
from giee.rules.fingerprint.describe import importable_name
from giee.rules.fingerprint.fingerprints import Kinds
from giee.rules.fingerprint.snapshot import LIBRARY
from giee.rules.project.graph import STAND_IN, DataSet, Figure, Node, Step, upstream
from giee.rules.publish.gallery.code import CodeFinder
from giee.rules.publish.gallery.expressions import Namespace, Unwritable
from giee.rules.publish.gallery.files import MARK
from giee.rules.publish.provenance import stamp
from giee.rules.session import Session

WIDTH = 100
LONGEST_SHOWN = 400  # characters of one argument in a recipe


class Script(NamedTuple):
    recipe: str  # the calls alone, or empty if they cannot be written
    text: str  # empty if no script would be faithful
    obstacle: str  # why not


def script_for(session: Session, figure: Figure, kinds: Kinds, finder: CodeFinder) -> Script:
    recipe = ""
    try:
        writer = _Writer(session, figure, kinds, finder)
        recipe = writer.recipe()
        return Script(recipe, writer.script(), "")
    except Unwritable as error:
        return Script(recipe, "", str(error))


class _Writer:
    def __init__(self, session: Session, figure: Figure, kinds: Kinds, finder: CodeFinder) -> None:
        self._session, self._figure, self._kinds, self._finder = session, figure, kinds, finder
        self._project, self._nodes = session.project, upstream([figure])
        self._namespace = namespace = Namespace(self._project.root, finder, reserved=["figure", "sys"])
        self._giee = namespace.module("giee")
        # Modules get their names before the steps do, since a step is often named after its module.
        calls = {node: self._call(node) for node in sorted(self._nodes, key=lambda node: isinstance(node, DataSet))}
        self._calls = {node: calls[node] for node in self._nodes}
        self._names = {
            node: namespace.new_name(node.name, "_data" if isinstance(node, DataSet) else "_step")
            for node in self._nodes[:-1]
        }

    def recipe(self) -> str:
        lines = []
        for node, (function, arguments) in self._calls.items():
            texts = [self._names[each] if isinstance(each, Node) else _shortened(each) for each in arguments]
            lines.append(_statement(f"{self._names[node]} = " if node in self._names else "", function, texts))
        return "\n".join(lines)

    def script(self) -> str:
        figure, namespace = self._figure, self._namespace
        for node in self._nodes:
            if node.prerequisites:
                name = self._project.relative(min(node.prerequisites))
                raise Unwritable(f"{node} reads {name}, which only the build can make")
        uses = Counter(need for node in self._nodes for need in node.needs)

        def argument(each: Node | str) -> str:
            if isinstance(each, str):
                return each
            uses[each] -= 1
            return f"{namespace.member('copy', 'deepcopy')}({self._names[each]})" if uses[each] else self._names[each]

        steps = ["# As in the build, no function sees what another does to its inputs."] * (
            max([0, *uses.values()]) > 1
        )
        for node in self._nodes[:-1]:
            function, arguments = self._calls[node]
            steps.append(_statement(f"{self._names[node]} = ", function, [*map(argument, arguments)]))
        function, arguments = self._calls[figure]
        options = {
            name: value for name, value in [("stamp", stamp(figure, self._kinds)), ("style", figure.style)] if value
        }
        drawing = f"lambda figure: {function}({', '.join(map(argument, arguments))})"
        saved = namespace.arguments([namespace.text(f"{figure.name}-from-script"), drawing], options)
        saving = _statement("", f"{self._giee}.rules.save_figure", saved)
        imports = sorted(namespace.imports, key=lambda line: (line.startswith("from"), line))
        path = f"import sys\n\nsys.path[:0] = {namespace.text(self._folders())}"
        blocks = [self._header(), path, "\n".join(imports), *namespace.definitions, "\n".join(steps), saving]
        return "\n\n".join(filter(None, blocks)) + "\n"

    def _call(self, node: Node) -> tuple[str, list[Node | str]]:
        """The function, and each argument: a node for its value, or else an expression."""
        text = self._namespace.text
        if isinstance(node, Step):
            function = text(node.function)
            inputs = [each if isinstance(each, Node) else text(each) for each in node.inputs]
            return function, [
                *["figure"] * (node is self._figure),
                *inputs,
                *self._namespace.arguments([], node.parameters),
            ]
        assert isinstance(node, DataSet)
        if self._kinds[node.name] == STAND_IN or node.loader is None:
            return text(node.stand_in), []
        files = {file.name: self._data_path(node, file) for file in node.sources}
        if importable_name(node.loader) != importable_name(read_files):
            return text(node.loader), [text(files)]
        if len(files) == 1:
            return f"{self._giee}.read", [text(*files.values())]
        return "dict", ["{" + ", ".join(f"{text(n)}: {self._giee}.read({text(p)})" for n, p in files.items()) + "}"]

    def _data_path(self, data_set: DataSet, file: Any) -> Path:
        return Path(self._project.relative(self._session.resolver.path(data_set, file)))

    def _header(self) -> str:
        name = self._figure.name
        text = (
            f"This makes the figure {name} with no SCons, as {name}-from-script.png and .pdf. Run it with a Python "
            "that has giee, from the project's top folder, where the SConstruct is. Edit a copy, since a build may "
            "write this file again."
        )
        lines = [f"{MARK}.", "", *textwrap.wrap(text, WIDTH - 2, break_on_hyphens=False)]
        downloads = [
            f"  {self._data_path(node, file).as_posix()} from {file.url}"
            for node in self._nodes
            if isinstance(node, DataSet) and self._kinds[node.name] != STAND_IN
            for file in node.sources
            if file.url
        ]
        lines += ["", "It reads these files, which a build or `scons fetch` downloads:", *downloads] * bool(downloads)
        # A comment ends at any line break, and must be valid UTF-8.
        return "\n".join("".join(c if c.isprintable() else "?" for c in f"# {line}".rstrip()) for line in lines)

    def _folders(self) -> list[str]:
        """The search path on which each import finds the module that it finds in the build."""
        root, homes = self._project.root, dict[str, Path]()  # the folder of each top-level name
        modules = [*self._namespace.modules]
        for node in self._nodes:
            code = self._session.state.fingerprints.dependencies(node, self._kinds)["code"]
            modules += {name.partition(":")[0] for name in code} - {*modules}
        for module in modules:
            top = module.rpartition("/")[2].partition(".")[0]
            if top == "SCons":
                raise Unwritable("its code imports SCons")
            if top == "giee" or top in sys.stdlib_module_names or (file := self._finder.file(module)) is None:
                continue
            folder = file.parents[module.count(".") + (file.name == "__init__.py")]
            if homes.setdefault(top, folder) != folder:
                raise Unwritable(f"it uses two modules named {top}, which one plain script cannot import")
            modules += {*getattr(self._finder.outline(module), "imported", ())} - {*modules}

        def has(folder: Path, name: str) -> bool:
            return (folder / f"{name}.py").is_file() or (folder / name / "__init__.py").is_file()

        ordered, left = [], sorted({root, *homes.values()})
        while left:
            # A folder may come next if it hides no module of a folder that is still to come.
            free = [f for f in left if not any(home in left and home != f and has(f, n) for n, home in homes.items())]
            if not free:
                raise Unwritable("its folders have modules of the same names, which one plain script cannot import")
            ordered.append(free[0])
            left.remove(free[0])
        is_in_checkout = LIBRARY.parent == root / "lib"
        return [*map(self._project.relative, dict.fromkeys([*ordered, *[LIBRARY.parent] * is_in_checkout]))]


def _statement(start: str, function: str, arguments: list[str]) -> str:
    line = f"{start}{function}({', '.join(arguments)})"
    if len(line) <= WIDTH:
        return line
    if len(together := f"    {', '.join(arguments)}") <= WIDTH:
        return f"{start}{function}(\n{together}\n)"
    return "\n".join([f"{start}{function}(", *(f"    {argument}," for argument in arguments), ")"])


def _shortened(argument: str) -> str:
    name, equals, _ = argument.partition("=")
    return argument if len(argument) <= LONGEST_SHOWN else f"{name}=..." if equals and name.isidentifier() else "..."
