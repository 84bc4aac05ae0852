"""The book's notes and scripts. GIEE_TEST_ALL_SCRIPTS=1 runs every script, and not just a sample."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

from giee.rules.project.graph import Chapter
from giee.rules.store.locks import differences, kind_key, read_lock
from projects import LIBRARY, Paper

pytestmark = pytest.mark.long

ROOT = Path(__file__).parents[3]
SAMPLE = ["invstack", "veshigh", "galbin", "wood", "hole", "damped"]
# The gallery offers a script only once its figure is built, which for the whole book takes too long here.
WRITE_SCRIPTS = """
import json
from giee.rules.commands import command_line
from giee.rules.publish.gallery import code, parts, scripts, write_gallery

def write_scripts(session, commands):
    finder, found = code.CodeFinder(session, parts.Parts(session)), {}
    for name, figure in session.project.figures.items():
        if figure.function:
            kinds = session.expected_kinds([figure])
            found[name] = scripts.script_for(session, figure, kinds, finder)._asdict() | {
                "chapter": figure.chapter.name, "class": figure.class_, "kinds": kinds, "tolerance": figure.tolerance,
                "inputs": [source.name for source in figure.inputs],
            }
    open("scripts.json", "w").write(json.dumps(found))
    write_gallery(session, [])
    return True

command_line.run_commands = write_scripts
env.End()
"""
# Runs each script, and on the way summarizes what its last statement gives to the drawing function.
RUN_SCRIPTS = """
import ast, json, sys
from giee.rules.store.summaries import summarize

scripts, numbers = json.load(open("scripts.json")), {}
for name in sys.argv[1:]:
    *steps, last = ast.parse(scripts[name]["text"]).body
    exec(compile(ast.Module(steps, []), name, "exec"), names := {})
    values = [eval(ast.unparse(argument), names) for argument in last.value.args[1].body.args[1:]]
    numbers[name] = summarize([*zip(scripts[name]["inputs"], values, strict=True)])
    exec(ast.unparse(last), names)
assert "SCons" not in sys.modules
json.dump(numbers, open("numbers.json", "w"))
"""


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    book = Paper(tmp_path_factory.mktemp("book"))
    for name in "book", "data":
        shutil.copytree(ROOT / name, book / name, ignore=shutil.ignore_patterns("cache"))
    shutil.copy(ROOT / "SConscript", book.root)
    (book / "SConstruct").write_text((ROOT / "SConstruct").read_text().replace("env.End()", WRITE_SCRIPTS))
    book.output = book.scons("data=standin")
    return book


@pytest.fixture(scope="module")
def scripts(book):
    return json.loads((book / "scripts.json").read_text())


def test_the_notes_name_only_what_exists_and_all_their_equations_are_typeset(book):
    assert "warning" not in book.output
    assert book.gallery().count('<math display="block"') >= 60


@pytest.mark.parametrize(
    ("word", "figure"), [("hebden", "filtered-50"), ("hebden", "white-50"), ("tikhonov", "damped")]
)
def test_a_method_finds_its_figures(book, word, figure):
    words = re.search(f'<figure id="{figure}" [^>]*data-words="(.*?)"', (book / "figs/index.html").read_text())[1]
    assert word in words


def test_every_figure_has_a_recipe_and_a_script_that_compile(scripts):
    assert len(scripts) > 160
    for name, script in scripts.items():
        assert script["recipe"] and script["text"], f"{name}: {script['obstacle']}"
        compile(script["recipe"], name, "exec")
        compile(script["text"], name, "exec")


def test_the_scripts_draw_their_figures_from_the_locked_numbers(book, scripts):
    every = [name for name, script in scripts.items() if script["class"] == "ER"]
    names = every if os.environ.get("GIEE_TEST_ALL_SCRIPTS") else SAMPLE
    environment = {**os.environ, "PYTHONPATH": str(LIBRARY)}
    subprocess.run([sys.executable, "-P", "-c", RUN_SCRIPTS, *names], cwd=book.root, env=environment, check=True)
    numbers, faults = json.loads((book / "numbers.json").read_text()), []
    for name in names:
        script = scripts[name]
        lock = read_lock(Chapter("", book / "book" / script["chapter"] / "SConscript"))
        locked = lock[name][kind_key(script["kinds"])]
        faults += [f"{name}: {fault}" for fault in differences(locked, numbers[name], script["tolerance"])]
        with Image.open(book / f"{name}-from-script.png") as picture:
            assert ("stand-in" in picture.info.get("Comment", "")) == ("stand-in" in script["kinds"].values())
    assert faults == []
