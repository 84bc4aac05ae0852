"""Two chapters may each have a module of one name."""

import pytest

STORY = """
import params
from tools import shape
def speed(): return params.VELOCITY + shape.OFFSET + {mark}
def late():
    import lazy
    return lazy.K
"""
SCRIPT = """
import params, story
Import("env")
def inline():
    import lazy
    return lazy.K
Alias("steps", [
    env.Flow("given", lambda v: v, v=params.VELOCITY),
    env.Flow("speed", story.speed), env.Flow("late", story.late), env.Flow("inline", inline),
])
"""


@pytest.fixture
def chapters(blank):
    for name, k in ("a", 1), ("02-b.x", 2):
        files = {"params.py": f"VELOCITY = {1500 * k}", "lazy.py": f"K = {k}", "story.py": STORY.format(mark=k)}
        files |= {"tools/__init__.py": "", "tools/shape.py": f"OFFSET = {10 * k}", "SConscript": SCRIPT}
        blank.write({f"{name}/{file}": text for file, text in files.items()})
    return blank.write({"SConscript": 'SConscript(["a/SConscript", "02-b.x/SConscript"], exports="env")'})


@pytest.mark.parametrize("root_has_one", [False, True])
def test_each_chapter_gets_its_own_and_follows_only_its_own(chapters, root_has_one):
    if root_has_one:
        chapters.write({"params.py": "VELOCITY = 0", "lazy.py": "K = 0"})
    chapters.scons("steps", "-j1")
    steps = "given", "speed", "late", "inline"
    assert [chapters.value(f"a/{step}") for step in steps] == [1500, 1511, 1, 1]
    assert [chapters.value(f"02-b.x/{step}") for step in steps] == [3000, 3022, 2, 2]
    chapters.edit("02-b.x/tools/shape.py", "20", "40")
    assert chapters.scons("-n", "steps").splitlines()[:-1] == ["would make step 02-b.x/speed"]
    chapters.edit("02-b.x/lazy.py", "2", "5")
    chapters.scons("steps")
    assert [chapters.value(f"02-b.x/{step}") for step in steps] == [3000, 3042, 5, 5]


def test_a_shared_module_that_could_mean_either_is_refused(chapters):
    chapters.write({"common.py": "import params", "a/SConscript": "import common"})
    assert "common.py imports params, which could be that of a or 02-b.x" in chapters.scons("list", fails=True)
