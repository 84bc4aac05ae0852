"""Each figure's script must draw the very picture that the build drew, or else the gallery must say why it has none."""

import html
import os
import re
import subprocess
import sys

import pytest

from projects import LIBRARY, Paper

pytestmark = pytest.mark.long

FILES = {
    "SConstruct": """
        import giee.rules
        env = giee.rules.Environment(style={"font.size": 6})
        SConscript(["one/SConscript", "two/SConscript"], exports="env")
        env.End()
    """,
    "data/registry.toml": """
        format = 1
        [table]
        files = [{path = "data/table.csv"}]
        [made-up]
        stand_in = "shapes:invent"
    """,
    "data/table.csv": "x,y\n1,2\n3,4",
    "shapes.py": """
        import dataclasses, enum
        @dataclasses.dataclass
        class Box:
            width: float
        class Side(enum.Enum):
            LEFT = 1
        def invent():
            return [1.0, 2.0]
        def show(figure, *values, **named):
            figure.set_size_inches(2, 1)
            figure.text(0, 0, repr([values, named]).replace("$", ""))
    """,
    "one/params.py": "def value():\n    return 1",
    "two/params.py": "def value():\n    return 2",
    "one/SConscript": """
        import params, shapes
        Import("env")
        first = env.Flow("first", params.value)
        env.Result("own-params", shapes.show, first)
        Export("first")
    """,
    "two/SConscript": r"""
        import functools, operator, xml.sax.saxutils
        from pathlib import Path
        import numpy as np
        import params
        from shapes import Box, Side, show
        Import("env", "first")

        GAIN = 1
        def doubled(function):
            @functools.wraps(function)
            def wrapper(*arguments):
                return 2 * function(*arguments)
            return wrapper
        @doubled
        def factorial(n: "Unknown" = 3) -> "Unknown":
            return GAIN * len(xml.sax.saxutils.escape("<")) if n < 2 else n * factorial(n - 1)
        GAIN = 5
        def adder(by):
            return lambda value: value + by
        def spoil(values):
            values[0] = 9
            return sum(values)
        def with_pyplot(figure, value):
            from matplotlib import pyplot
            pyplot.subplots(figsize=(1, 1))[1].plot(value)
            pyplot.close()
        def counts():
            global GAIN
            GAIN += 1
            return GAIN
        class Local:
            pass

        second = env.Flow("second", params.value)
        env.Result("other-params", show, second)
        env.Result("defined", show, env.Flow("2nd-try", factorial))
        env.Result("closures", show, *[env.Flow(f"by {by}", adder(by), second) for by in (1, 2)])
        env.Result("lambdas", show, env.Flow("lambda", lambda: 1), env.Flow("sum", lambda: (lambda: sum([2]))()))
        env.Result("defaults", show, *[env.Flow(f"k{k}", lambda k=k, *, m=[k]: [k, m]) for k in (1, 2)])
        times = env.Flow("figure", functools.partial(operator.mul, 4), second)
        env.Result("partial", functools.partial(show, extra=3), times)
        made_up = env.Fetch("made-up")
        env.Result("mutation", show, env.Flow("spoiled", spoil, made_up), made_up)
        env.Result("pyplot", with_pyplot, made_up)
        env.Result("real", show, env.Flow("y", lambda table: table["y"], env.Fetch("table")))
        env.Result("files", show, env.Flow("read", lambda a, b: [a.read_text(), b[0].name], "params.py", ["params.py"]))
        env.Result(
            "odd's \"name\"", show, nan=float("nan"), z=1j, text='a"b\'\n\\', cut=slice(1, None), one=(1,),
            box=Box(2.5), side=Side.LEFT, array=np.arange(4, dtype="f4").reshape(2, 2), scalar=np.int8(3),
            long=np.arange(2000), kind=np.float32, path=Path("x"), **{"a-b": {1}, "class": None},
        )

        env.Result("both-params", show, first, second)
        env.Result("global", show, env.Flow("count", counts))
        env.Result("class", show, env.Flow("local", lambda thing: 1, thing=Local()))
        env.Result("product", show, env.Command("copy.txt", "params.py", Copy("$TARGET", "$SOURCE")))
    """,
}
FAITHFUL = ["own-params", "other-params", "defined", "closures", "lambdas", "defaults", "partial", "mutation", "pyplot"]
FAITHFUL += ["real", "files", 'odd\'s "name"']


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Paper(tmp_path_factory.mktemp("scripts")).write(FILES)
    project.scons("-j1")
    return project


@pytest.mark.parametrize("name", FAITHFUL)
def test_a_script_draws_the_same_bytes_as_the_build(project, name):
    script = project / f"figs/index_files/make-{name}.py"
    assert script.is_file(), re.findall("No script.*", project.gallery())
    command = [sys.executable, "-X", "importtime", script]
    run = subprocess.run(command, cwd=project.root, env={**os.environ, "PYTHONPATH": str(LIBRARY)}, capture_output=True)
    assert run.returncode == 0, script.read_text() + run.stderr.decode()[-1000:]
    assert b"SCons" not in run.stderr
    (built,) = (project / "figs").glob(f"*/{name}.png")
    assert (project / f"{name}-from-script.png").read_bytes() == built.read_bytes()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("both-params", "two modules named params"),
        ("global", "the function counts assigns to a name outside itself"),
        ("class", "it uses a Local, which a script cannot import"),
        ("product", "reads two/copy.txt, which only the build can make"),
    ],
)
def test_the_gallery_says_why_a_figure_has_no_script(project, name, cause):
    entry = re.search(f'<figure id="{name}" data-state="current".*?</figure>', project.gallery(), re.DOTALL)[0]
    assert cause in entry and "Download" not in entry
    assert not (project / f"figs/index_files/make-{name}.py").exists()


def test_every_recipe_that_is_shown_is_python(project):
    recipes = re.findall('<pre class="recipe">(.*?)</pre>', project.gallery(), re.DOTALL)
    assert len(recipes) == len(FAITHFUL) + 2
    for recipe in recipes:
        compile(html.unescape(re.sub("<[^>]*>", "", recipe)), "recipe", "exec")
