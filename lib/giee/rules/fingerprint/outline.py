"""A module's top-level statements: what each binds, what it uses, and a digest blind to its layout."""

from __future__ import annotations

import ast
import importlib.util
import symtable
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from giee.rules.digests import digest

# A dotted name as seen from inside a module. An empty name stands for the whole module.
Reference = tuple[str, str]

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
DEFINITIONS = (*FUNCTIONS, ast.ClassDef)
CONTAINERS = (ast.Call, ast.List, ast.Dict, ast.Set, ast.ListComp, ast.DictComp, ast.SetComp)
STATELESS_FACTORIES = {"njit", "jit", "TypeVar"}
# Attributes through which code sees more than it names.
INTROSPECTION = {"__doc__", "__subclasses__", "__globals__", "f_globals"}


@dataclass(eq=False)
class Statement:
    module: str
    binds: list[str]
    digest: str
    docstrings: str = ""  # their digest, which counts only where code reads docstrings
    uses: list[Reference] = field(default_factory=list)
    runs: list[Reference] = field(default_factory=list)  # named in a call that is made on import
    bases: list[Reference] = field(default_factory=list)
    introspects: list[str] = field(default_factory=list)
    is_effect: bool = False  # it does more on import than bind names
    is_mutable: bool = False  # what it binds could be changed by a later call
    is_computed: bool = False  # its value may come from outside the source
    watches_subclasses: bool = False
    lines: range = range(0)

    @property
    def name(self) -> str:
        return f"{self.module}:{'(top level)' if self.is_effect else ', '.join(self.binds)}"


@dataclass
class Outline:
    statements: list[Statement] = field(default_factory=list)
    aliases: dict[str, list[Reference]] = field(default_factory=dict)  # the names that imports bind
    stars: list[str] = field(default_factory=list)
    imported: list[str] = field(default_factory=list)  # the modules that run when this one is imported
    rebound: set[str] = field(default_factory=set)  # the names that functions declare global
    docstring: str = ""


def outline(source: bytes, module: str, package: str, renamed: dict[str, str] | None = None) -> Outline:
    """``renamed`` gives the unique name of each top-level module whose own name is shared."""
    try:
        return _Reader(module, package, renamed or {}).read(ast.parse(source))
    except (SyntaxError, ValueError):  # not Python, or not yet
        return Outline([Statement(module, [], digest(source, 16), is_effect=True)])


class _Reader:
    def __init__(self, module: str, package: str, renamed: dict[str, str]) -> None:
        self.module, self.package, self.renamed = module, package, renamed
        self.result = Outline()
        self.bindings: Counter[str] = Counter()
        self.effects = 0

    def read(self, tree: ast.Module) -> Outline:
        self.result.docstring = digest(ast.get_docstring(tree), 16)
        self.result.rebound = {name for node in ast.walk(tree) if isinstance(node, ast.Global) for name in node.names}
        self.read_block(tree.body, is_run=True)
        return self.result

    def read_block(self, block: list[ast.stmt], *, is_run: bool) -> None:
        for node in block:
            test = ast.unparse(node.test) if isinstance(node, ast.If) else ""
            if isinstance(node, ast.If) and test in ("TYPE_CHECKING", "typing.TYPE_CHECKING"):
                self.read_block(node.body, is_run=False)  # lazy exports are declared here
                self.read_block(node.orelse, is_run=is_run)
            elif isinstance(node, ast.If) and test == "__name__ == '__main__'":
                self.read_block(node.orelse, is_run=is_run)
            elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
                self.read_imports(_at_import(node), is_run=is_run)
                if not isinstance(node, ast.Import | ast.ImportFrom):
                    self.result.statements.append(self.statement(node))

    def read_imports(self, nodes: Iterable[ast.AST], *, is_run: bool) -> None:
        for name, target, loaded in self.imports(nodes):
            if name == "*":
                self.result.stars.append(target[0])
            else:
                self.result.aliases.setdefault(name, []).append(target)
                self.bindings[name] += 1
            if is_run:
                self.result.imported.append(loaded)

    def imports(self, nodes: Iterable[ast.AST]) -> Iterator[tuple[str, Reference, str]]:
        """Each name that an import binds, what it stands for, and the module that may be loaded for it."""
        for node in nodes:
            if isinstance(node, ast.Import):
                for alias in node.names:
                    module = alias.name if alias.asname else alias.name.partition(".")[0]
                    yield alias.asname or module, (self.unique(module), ""), self.unique(alias.name)
            elif isinstance(node, ast.ImportFrom):
                try:
                    module = importlib.util.resolve_name("." * node.level + (node.module or ""), self.package)
                except ImportError:
                    continue
                module = module if node.level else self.unique(module)
                for alias in node.names:
                    yield alias.asname or alias.name, (module, alias.name), f"{module}.{alias.name}"

    def unique(self, module: str) -> str:
        top, dot, rest = module.partition(".")
        return self.renamed.get(top, top) + dot + rest

    def statement(self, node: ast.stmt) -> Statement:
        docstrings = _remove_docstrings(node)
        text = ast.unparse(node)
        everything, early = list(ast.walk(node)), list(_at_import(node))
        calls = [part for part in early if isinstance(part, ast.Call)]
        definitions = [part for part in early if isinstance(part, DEFINITIONS)]
        classes = [part for part in definitions if isinstance(part, ast.ClassDef)]
        values = [part.value for part in early if isinstance(part, ast.Assign | ast.AnnAssign) and part.value]

        local_imports = list(self.imports(everything))
        global_names = _global_names(text)

        def references(*parts: ast.AST) -> list[Reference]:
            found = set()
            for name, *attributes in (chain for part in parts for chain in _chains(part)):
                if name in global_names:
                    found.add((self.module, ".".join([name, *attributes])))
                for alias, (module, target), _ in local_imports:
                    if alias == name:
                        found.add((module, ".".join(filter(None, [target, *attributes]))))
            return sorted(found)

        binds = _bound_names(node, early)
        uses = references(node) + [(loaded, "__name__") for _, _, loaded in local_imports]
        # Moving a statement past a rebinding or an effect can change its value.
        place = [self.bindings[name] for name in sorted(global_names) if _named_in(name, early)]
        statement = Statement(
            self.module,
            binds,
            digest([text, place, 0 if isinstance(node, FUNCTIONS) and not calls else self.effects], 16),
            docstrings=digest(docstrings, 16),
            lines=range(min(getattr(part, "lineno", node.lineno) for part in early), (node.end_lineno or 0) + 1),
            uses=uses,
            runs=references(*calls, *(d for definition in definitions for d in definition.decorator_list)),
            bases=references(*(base for cls in classes for base in [*cls.bases, *cls.keywords])),
            introspects=sorted(INTROSPECTION & {getattr(n, "attr", getattr(n, "id", "")) for n in everything}),
            is_effect=not _only_binds(node),
            is_mutable=any(map(_is_mutable, values)) or bool(self.result.rebound.intersection(binds)),
            is_computed=not isinstance(node, DEFINITIONS)
            and any(isinstance(n, ast.Call | ast.Subscript) for n in early),
            watches_subclasses=any(cls.keywords for cls in classes)
            or any(definition.name == "__init_subclass__" for definition in definitions),
        )
        self.bindings.update(binds)
        self.effects += statement.is_effect
        return statement


def _at_import(node: ast.AST) -> Iterator[ast.AST]:
    """The node and those of its parts that run with it: all but the bodies of functions."""
    yield node
    if isinstance(node, FUNCTIONS):
        children: Iterable[ast.AST] = [*node.decorator_list, node.args]
    else:
        children = [node.args] if isinstance(node, ast.Lambda) else ast.iter_child_nodes(node)
    for child in children:
        yield from _at_import(child)


def _chains(node: ast.AST) -> Iterator[list[str]]:
    """Each name that is read, with the attributes taken from it: a.b.c as [a, b, c]."""
    attributes: list[str] = []
    while isinstance(node, ast.Attribute):
        attributes.insert(0, node.attr)
        node = node.value
    if isinstance(node, ast.Name):
        yield [node.id, *attributes]
    for child in ast.iter_child_nodes(node):
        yield from _chains(child)


def _named_in(name: str, nodes: list[ast.AST]) -> bool:
    return any(isinstance(node, ast.Name) and node.id == name for node in nodes)


def _global_names(text: str) -> set[str]:
    """The names in a statement that may refer to the module's: not those local to its functions."""
    names, tables = set(), [symtable.symtable(text, "<statement>", "exec")]
    while tables:
        table = tables.pop()
        is_function = isinstance(table, symtable.Function)
        names |= {symbol.get_name() for symbol in table.get_symbols() if symbol.is_global() or not is_function}
        tables += table.get_children()
    return names


def _bound_names(node: ast.stmt, early: list[ast.AST]) -> list[str]:
    if isinstance(node, DEFINITIONS):
        return [node.name]
    stored = {part.id for part in early if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store)}
    return sorted(stored | {part.name for part in early if isinstance(part, DEFINITIONS)})


def _only_binds(node: ast.stmt) -> bool:
    if isinstance(node, ast.Assign | ast.AnnAssign):
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        return not any(isinstance(n, ast.Attribute | ast.Subscript) for target in targets for n in ast.walk(target))
    return isinstance(node, DEFINITIONS)


def _is_mutable(value: ast.expr) -> bool:
    if isinstance(value, ast.Call) and ast.unparse(value.func).rpartition(".")[2] in STATELESS_FACTORIES:
        return False
    return any(isinstance(node, CONTAINERS) for node in _at_import(value))


def _remove_docstrings(node: ast.stmt) -> list[str]:
    removed = []
    for part in ast.walk(node):
        if isinstance(part, DEFINITIONS) and (text := ast.get_docstring(part)) is not None:
            removed.append(text)
            part.body = part.body[1:] or [ast.Pass()]
    return removed
