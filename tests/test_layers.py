"""Imports run one way: between packages, between the folders of the rules, and between modules."""

import ast
import graphlib
from pathlib import Path

import pytest

import giee

ROOT = Path(__file__).parents[1]
LIBRARY = ROOT / "lib" / "giee"
# Each may import only from the lines above its own.
PACKAGES = [
    "_atomic _checks _lazy _old_paths",
    "_capacity",
    "kernels grids",
    "operators",
    "solvers",
    "helix",
    "imaging",
    "io cluster",
    "plot",
    "rules cli",
    "__main__",
]
RULES = [
    "errors digests interrupts",
    "toml_files project",
    "fingerprint",
    "datasets store",
    "session",
    "publish",
    "execution",
    "commands loading",
    "environment",
]


def name_of(path):
    return ".".join(path.relative_to(LIBRARY.parent).with_suffix("").parts).removesuffix(".__init__")


MODULES = {name_of(path): path for path in LIBRARY.rglob("*.py") if "new-paper" not in path.parts}


def imported_by(path):
    """Every dotted name that the file imports: at its top, in a function, or for type checking."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def module_of(name):
    return name if name in MODULES else name.rpartition(".")[0]


IMPORTS = {
    module: {module_of(name) for name in imported_by(path) if name.partition(".")[0] == "giee"}
    for module, path in MODULES.items()
}


@pytest.mark.parametrize(("package", "lines"), [("giee", PACKAGES), ("giee.rules", RULES)])
def test_each_part_imports_only_from_the_layers_below_it(package, lines):
    def part(module):
        return module.removeprefix(f"{package}.").partition(".")[0] if module.startswith(f"{package}.") else None

    layer = {name: number for number, line in enumerate(lines) for name in line.split()}
    assert set(map(part, MODULES)) - {None} == set(layer)
    pairs = [(module, other) for module, others in IMPORTS.items() for other in others if part(module) and part(other)]
    assert [(a, b) for a, b in pairs if part(a) != part(b) and layer[part(b)] >= layer[part(a)]] == []


def test_no_modules_import_each_other_in_a_circle():
    # The commands use the public names, and `giee` lists those but loads none of them.
    graphlib.TopologicalSorter({**IMPORTS, "giee": set()}).prepare()


def test_no_folders_import_each_other_in_a_circle():
    """Among siblings, such as the folders of ``imaging``. A package's own modules may stand above or below them."""
    folders = {module: name_of(path.parent / "__init__.py") for module, path in MODULES.items()}
    graph = {folder: set() for folder in folders.values()}
    for module, others in IMPORTS.items():
        ours = folders[module]
        theirs = {folders[other] for other in others} - {ours}
        graph[ours] |= {other for other in theirs if other.rpartition(".")[0] == ours.rpartition(".")[0]}
    graphlib.TopologicalSorter(graph).prepare()


def test_only_the_commands_import_the_top_package():
    assert {module.split(".")[1] for module, others in IMPORTS.items() if "giee" in others} <= {"cli"}


def test_a_kernel_imports_nothing_of_ours():
    assert [module for module, others in IMPORTS.items() if module.startswith("giee.kernels.") and others] == []


def test_the_library_imports_nothing_of_the_book():
    assert [path for path in MODULES.values() if any(n.startswith(("book.", "data.")) for n in imported_by(path))] == []


def test_the_book_imports_only_public_names():
    packages = giee, giee.plot, giee.rules
    public = {name for p in packages for name in (p.__name__, *(f"{p.__name__}.{each}" for each in p.__all__))}
    files = [path for folder in ("book", "data") for glob in ("*.py", "SCons*") for path in (ROOT / folder).rglob(glob)]
    names = {name for path in files for name in imported_by(path) if name.partition(".")[0] == "giee"}
    assert names - public == set()


def test_each_folder_says_what_it_is_for():
    folders = {path.parent for path in MODULES.values()}
    assert [f for f in folders if not ast.get_docstring(ast.parse((f / "__init__.py").read_bytes()))] == []
