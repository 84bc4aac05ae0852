"""What breaks in silence when a file moves: paths built from ``__file__``, modules named in strings, and globs."""

import importlib
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import giee
from giee.cli import new
from giee.rules.execution import processes
from giee.rules.fingerprint import fingerprints, snapshot, sources

ROOT = Path(__file__).parents[1]
LIBRARY = ROOT / "lib" / "giee"


def test_the_wheel_gets_every_file_that_is_not_python():
    globs = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["package-data"]["giee"]
    matches = {glob: set(LIBRARY.glob(glob)) for glob in globs}
    files = {path for path in LIBRARY.rglob("*") if path.is_file() and "__pycache__" not in path.parts}
    modules = {path for path in files if path.suffix == ".py" and (path.parent / "__init__.py").exists()}
    assert all(matches.values())
    assert files - modules - set().union(*matches.values()) == set()


def test_the_paths_that_are_built_from_a_file_name():
    assert snapshot.LIBRARY == new.PACKAGE == Path(giee.__file__).parent
    assert Path(giee.rules.__file__).parent == snapshot.RULES
    assert (new.TEMPLATE / "SConstruct").is_file()


def test_the_modules_that_are_named_in_strings_exist():
    locators = processes.ENVIRONMENT["NUMBA_CACHE_LOCATOR_CLASSES"].split(",")
    names = [
        *(name.rsplit(".", 1) for name in locators),
        *re.findall(r"from (\S+) import (\w+)", processes.PROGRAM),
        fingerprints.AROUND_A_STEP,
        fingerprints.AROUND_A_FIGURE,
        fingerprints.AROUND_AN_OUTPUT,
        *((module, "__name__") for module in sources.IMPORTERS),
    ]
    assert len(names) > len(locators) + 4
    assert [(module, name) for module, name in names if not hasattr(importlib.import_module(module), name)] == []


@pytest.mark.parametrize("edited", ["fingerprint/reach.py", "environment.py", "publish/gallery/templates/entry.html"])
def test_an_edit_anywhere_in_the_rules_empties_their_cache(tmp_path, edited):
    shutil.copytree(LIBRARY, tmp_path / "giee", ignore=shutil.ignore_patterns("__pycache__"))
    program = (
        "import pathlib; from giee.rules.fingerprint.cache import Cache; cache = Cache(pathlib.Path());"
        "print(cache.get('key')); cache.put('key', None, 'kept'); cache.save()"
    )

    def cached():
        environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=environment, text=True)

    assert [cached(), cached()] == ["None\n", "kept\n"]
    with (tmp_path / "giee/rules" / edited).open("a") as file:
        file.write("\n")
    assert cached() == "None\n"


def test_the_hdf5_sandbox_runs_this_copy_of_giee(tmp_path):
    """Even when the caller has taken that copy off its path again."""
    shutil.copytree(LIBRARY, tmp_path / "lib/giee", ignore=shutil.ignore_patterns("__pycache__"))
    with (tmp_path / "lib/giee/io/hdf5/__init__.py").open("a") as file:
        file.write("import os; open(f'imported-by-{os.getpid()}', 'w').close()\n")
    program = (
        "import sys; sys.path.insert(0, 'lib'); import giee; del sys.path[0];"
        "giee.write('a.h5', giee.Grid([1.0, 2.0])); giee.read('a.h5')"
    )
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    assert len(list(tmp_path.glob("imported-by-*"))) == 2
