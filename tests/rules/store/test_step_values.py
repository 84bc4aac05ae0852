"""Steps that return dataclasses, named tuples, frames and fits, through real builds."""

import pytest

STORY = """
import dataclasses
import numpy as np

@dataclasses.dataclass(frozen=True)
class Well:
    depth: np.ndarray
    scale: float = 2.0

    def deepest(self):
        return self.scale * self.depth.max()

def well():
    return Well(np.arange(20.0) ** 2)
"""
SCRIPT = """
import dataclasses, enum, functools, typing
import story

class Rock(enum.Enum):
    SAND = 1

class Pick(typing.NamedTuple):
    time: float | None
    rock: "Rock"

@dataclasses.dataclass
class Survey:
    picks: list = dataclasses.field(default_factory=list)
    gain: float = 3.0

    def first(self):
        return self.gain * self.earliest

    @functools.cached_property
    def earliest(self):
        return self.picks[0].time

def survey(well):
    import pandas
    return {"survey": Survey([Pick(1.5, Rock.SAND)]), "well": well, "frame": pandas.DataFrame({"z": well.depth})}

def by_class(both):
    found = both["survey"]
    return found == Survey([Pick(1.5, Rock.SAND)]) and type(found.picks[0]) is Pick and type(both["well"]) is story.Well

def plot(figure, both):
    left, right = figure.subplots(1, 2)
    left.plot(both["well"].depth)
    right.plot(both["frame"].z)

def is_square(both):
    assert both["well"].depth.tolist() == [k * k for k in range(20)]

made = env.Flow("survey", survey, env.Flow("well", story.well))
passed_on = env.Flow("passed_on", lambda both, nothing: both, made, env.Flow("nothing", lambda: None))
env.Flow("by_class", by_class, passed_on)
env.Flow("by_method", lambda both: [both["survey"].first(), both["well"].deepest()], passed_on)
env.Result("plot", plot, passed_on, claim=is_square)
"""


@pytest.fixture
def project(blank):
    return blank.write({"story.py": STORY, "SConscript": SCRIPT})


def test_a_later_step_gets_the_same_classes_and_follows_their_definitions(project):
    project.scons("by_class", "by_method")
    assert (project.value("by_class"), project.value("by_method")) == (True, [4.5, 722])
    assert project.made("by_class", "by_method") == set()
    project.edit("SConscript", "self.gain * self", "self.gain + self")
    assert project.made("by_method") == {"survey", "passed_on", "by_method"}
    project.edit("SConscript", "gain: float = 3.0", "gain: float = 4.0")
    project.edit("story.py", "scale: float = 2.0", "scale: float = 1.0")
    project.scons("by_method")
    assert project.value("by_method") == [5.5, 361]
    project.edit("SConscript", "    rock: ", "    stone: ")
    assert "survey" in project.planned("by_method")


def test_check_and_challenge_see_inside(project):
    assert "1 of 1 figure passed" in project.scons("lock", "check")
    output = project.scons("challenge", fails=True)
    assert "passed_on/frame/z: the claim accepts noise" in output and "passed_on/well/depth:" not in output
    project.edit("SConscript", "Survey([Pick(1.5, Rock.SAND)]),", "Survey([Pick(1.6, Rock.SAND)]),")
    assert "passed_on/survey/picks/0/0 differs" in project.scons("check", fails=True)


def test_two_chapters_may_each_have_a_class_of_one_name(blank):
    for gain, chapter in enumerate("ab", 1):
        text = "import dataclasses\n@dataclasses.dataclass\nclass Kind:\n    def gain(self): return {}\n"
        script = f"""Import("env")\nimport params\n{text.format(10 * gain)}
step = env.Flow("{chapter}", lambda: [Kind(), params.Kind()])\nReturn("step")"""
        blank.write({f"{chapter}/params.py": text.format(gain), f"{chapter}/SConscript": script})
    both = 'SConscript("a/SConscript", "env"), SConscript("b/SConscript", "env")'
    blank.append("SConscript", f'env.Flow("gains", lambda a, b: [each.gain() for each in a + b], {both})')
    blank.scons("gains")
    assert blank.value("gains") == [10, 1, 20, 2]
