"""Imports run one way."""

import ast
from pathlib import Path

import pytest

LIBRARY = Path(__file__).parents[1] / "lib" / "giee"
LAYERS = ["kernels", "operators", "solvers", "helix", "imaging"]


def imports(folder):
    for path in (LIBRARY / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((path.name, prefix + alias.name) for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_none_above_it(layer):
    above = tuple(f"giee.{name}" for name in [*LAYERS[LAYERS.index(layer) + 1 :], "rules", "plot"])
    assert [pair for pair in imports(layer) if pair[1].startswith((*above, "book.", "data."))] == []


def test_a_kernel_imports_nothing_of_ours():
    assert [pair for pair in imports("kernels") if pair[1].startswith("giee") and pair[0] != "__init__.py"] == []
