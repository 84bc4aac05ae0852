"""giee.rules.load, from a script and from a real IPython kernel."""

import base64
import io
import os
import subprocess
import sys
import textwrap

import pytest
from jupyter_client import KernelManager
from PIL import Image

import giee.rules

STORY = """\
import dataclasses
import numpy as np
import giee

@dataclasses.dataclass
class Well:
    depth: float

    def feet(self):
        return 3 * self.depth

def well(depth):
    return Well(depth + 0)

def ramp():
    return giee.Grid(np.arange(12.0).reshape(3, 4))
"""
CHAPTER = """\
Import("env")
import dataclasses, story

@dataclasses.dataclass
class Field:
    well: story.Well

    def twice(self):
        return 2 * self.well.feet()

well = env.Flow("well", story.well, depth=10)
env.Flow("field", lambda well: Field(well), well)
env.Flow("depth", lambda well: well.depth, well)
env.Result("picture", lambda figure, ramp: None, env.Flow("ramp", story.ramp))
"""


@pytest.fixture
def project(blank):
    return blank.write(
        {"SConscript": 'SConscript("ch/SConscript", "env")', "ch/SConscript": CHAPTER, "ch/story.py": STORY}
    )


@pytest.fixture
def run_cell(project, tmp_path):
    """Runs code in a kernel whose folder is the chapter's, and gives what the cell shows."""
    manager = KernelManager(connection_file=str(tmp_path / "kernel.json"))
    variables = os.environ | project.environment | {"IPYTHONDIR": str(tmp_path / "ipython")}
    manager.start_kernel(cwd=project / "ch", env=variables)
    client = manager.client()
    client.start_channels()

    def run(code):
        messages = []
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=300)["content"]
        assert reply["status"] == "ok", "\n".join(reply["traceback"])
        return next((each["content"]["data"] for each in messages if each["msg_type"] == "execute_result"), None)

    try:
        client.wait_for_ready(120)
        yield run
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_a_notebook_follows_each_edit_and_shows_a_grid(project, run_cell):
    def shown(code):
        return run_cell(code)["text/plain"]

    picture = run_cell("from giee.rules import load\nimport story\nload('ramp')")["image/png"]
    assert len(Image.open(io.BytesIO(base64.b64decode(picture))).convert("RGB").getcolors(10**6)) >= 12
    assert shown("field = load('field'); field.twice(), field.well == story.Well(10), field == load('field')") == (
        "(60, True, True)"
    )
    project.edit("ch/story.py", "3 * self", "4 * self")
    project.edit("ch/story.py", "depth + 0", "depth + 1")
    assert shown("load('ch/field').twice(), story.Well(1).feet(), __import__('story') is story") == "(88, 3, True)"
    assert shown("load('well') == load('field').well") == "True"


def test_a_script_never_gets_an_experiment_or_an_old_class(project):
    project.scons("depth", "well.depth=99")
    script = """
    import pathlib, giee.rules
    root = pathlib.Path("new paper")
    first = giee.rules.load("well", root)
    print(first, first == giee.rules.load("well", str(root)))
    (root / "ch/story.py").write_text((root / "ch/story.py").read_text().replace("3 * self", "5 * self"))
    print(giee.rules.load("well", root).feet())
    """
    variables = os.environ | project.environment | {"SCONSFLAGS": "-n well.depth=99"}
    command = [sys.executable, "-c", textwrap.dedent(script)]
    output = subprocess.check_output(command, cwd=project.root.parent, env=variables, text=True)
    assert output == "Well(depth=10) True\n50\n"
    assert project.made("well") == set()


def test_errors_name_their_cause(project, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", project.environment["PYTHONPATH"])
    assert giee.rules.load("depth", project.root) == 10
    project.edit("ch/story.py", "depth + 0", "depth / 0")
    project.append("SConscript", 'import giee.rules\nenv.Flow("nested", lambda: giee.rules.load("ramp"))')
    for name, cause in [
        ("depth", r"(?s)depth could not be brought up to date.*step ch/well.*depth / 0.*ZeroDivisionError"),
        ("dept", "has no step 'dept'. Did you mean 'depth'"),
        ("picture", "figure ch/picture has no value to load. It is made from ch/ramp"),
        ("nested", "pass the step as an input"),
    ]:
        with pytest.raises(ValueError, match=cause):
            giee.rules.load(name, project.root)
    monkeypatch.chdir(project.root.parent)
    with pytest.raises(ValueError, match=r"no SConstruct in .* or above it: give root="):
        giee.rules.load("depth")
