import json
import shutil
from pathlib import Path

import pytest

import giee

pytestmark = pytest.mark.long

LIBRARY = Path(giee.__file__).parents[1]
STORY, RECIPE = "ch1_waves/story.py", "ch1_waves/SConscript"
FROM_SINE, FROM_RAMP = {"sine", "wave"}, {"ramp", "slope", "level", "tide"}


def test_a_moved_project_has_nothing_to_do_and_loads_nothing_slow(paper):
    paper.edit("SConstruct", "env.End()", "import atexit, sys\natexit.register(lambda: print(*sys.modules))\nenv.End()")
    before = paper.files("figs", "work")
    output = paper.scons()
    assert "Nothing to do: 3 figures up to date." in output
    assert not {"numba", "matplotlib", "h5py", "multiprocessing"} & set(output.split())
    assert paper.files("figs", "work") == before


@pytest.mark.parametrize(
    ("file", "old", "new", "remade", "reason"),
    [
        (RECIPE, "frequency=2.0", "frequency=3.0", FROM_SINE, "parameter frequency was 2.0, and is now 3.0"),
        (STORY, "(1, 2)", "(1, 3)", FROM_RAMP, "story.ramp"),
        (STORY, "phase=0.25", "phase=0.75", FROM_SINE, "story.sine"),
        (STORY, "GAIN = 1.0", "GAIN = 1.2", FROM_SINE, "story.GAIN"),
        ("helpers.py", "3 * x", "4 * x", FROM_RAMP, "helpers.stretch"),
        (STORY, '"black"', '"green"', {"wave", "tide"}, "story.draw"),
        (STORY, "A line,", "A curve,", {"wave", "tide"}, "caption"),
        ("ch2_tides/SConscript", "+ by", "- by", {"level", "tide"}, "its function"),
        ("data/gauge.py", "np.cos", "np.sin", {"gauge", "level", "tide"}, "gauge.stand_in"),
    ],
)
def test_an_edit_remakes_what_it_reaches_and_spares_the_rest(paper, file, old, new, remade, reason):
    before = paper.files("figs", "work")
    paper.edit(file, old, new)
    assert reason in paper.scons("why")
    assert paper.made() == remade
    if reason != "caption":
        changed = {name for name, content in paper.files("figs", "work").items() if content != before[name]}
        assert {name.split("/")[-1][:-3] for name in changed if name.endswith(".h5")} == remade - {
            "wave",
            "slope",
            "tide",
        }


def test_comments_layout_claims_and_unused_code_rebuild_nothing(paper):
    paper.edit(STORY, "GAIN = 1.0", "# A remark.\n\nGAIN = (\n    1.0  # another\n)")
    paper.edit(STORY, "def ramp(time):", 'def ramp(time):\n    """Now explained."""')
    paper.edit(STORY, "import helpers", "import os\nimport helpers")
    paper.edit(STORY, "< 1.5", "< 2.5")
    paper.edit("helpers.py", "5 * x", "6 * x")
    paper.edit("ch2_tides/SConscript", "    return level", "    # A remark.\n\n    return level")
    paper.append(RECIPE, "# A remark.")
    assert paper.made() == set()


def test_a_parameter_taken_from_a_module_is_not_read_from_old_bytecode(paper):
    paper.edit(RECIPE, "samples=50", "samples=int(50 * story.GAIN)")
    assert paper.planned(PYTHONDONTWRITEBYTECODE="") == set()
    paper.edit(STORY, "GAIN = 1.0", "GAIN = 2.0")
    assert "samples was 50, and is now 100" in paper.scons("why")


def test_a_cached_kernel_follows_its_callee_in_another_file(blank):
    blank.append("inner.py", "import numba\n@numba.njit(cache=True)\ndef factor():\n    return 2")
    blank.append(
        "outer.py", "import numba, inner\n@numba.njit(cache=True)\ndef scaled(x):\n    return x * inner.factor()"
    )
    blank.append(
        "story.py",
        "def step(*, x):\n    from outer import scaled\n    return [scaled(x), len(scaled.stats.cache_hits)]",
    )
    blank.append("SConscript", 'import story\nenv.Result("f", draw, env.Flow("s", story.step, x=10))')
    blank.scons()
    blank.scons("burn", "build")
    assert giee.read(blank / "work/s.h5") == [20, 1]
    blank.edit("inner.py", "return 2", "return 3")
    assert blank.made() == {"s", "f"}
    assert giee.read(blank / "work/s.h5") == [30, 0]


def test_an_edit_to_a_kernel_of_the_library_reaches_only_its_users(blank):
    shutil.copytree(LIBRARY / "giee", blank / "lib/giee", ignore=shutil.ignore_patterns("__pycache__"))
    blank.environment["PYTHONPATH"] = str(blank / "lib")
    blank.append(
        "SConscript",
        "import giee\n"
        'env.Result("f", draw, env.Flow("sum", lambda: giee.CausalIntegration(2) @ [1.0, 1.0]))\n'
        'env.Result("g", draw, env.Flow("box", lambda: giee.BoxSmoothing(2, 3) @ [1.0, 1.0]))',
    )
    blank.scons()
    blank.edit("lib/giee/kernels/recursions.py", "total = rho * total + x", "total = rho * total - x")
    assert blank.made() == {"sum", "f"}
    assert giee.read(blank / "work/sum.h5").values.tolist() == [-1, -2]
    blank.edit("lib/giee/plot/style.py", '"font.size": 9', '"font.size": 8')
    assert blank.planned() == {"f", "g"}


def test_files_closures_and_computed_globals_count(blank):
    for name in "abc":
        blank.append(f"{name}.txt", "1")
    blank.append(
        "story.py",
        "C = float(open('c.txt').read())\ndef third():\n    return C\ndef adder(n):\n    return lambda: n + 1",
    )
    blank.append(
        "SConscript",
        "import functools, story\nfrom pathlib import Path\n"
        'env.Result("fa", draw, env.Flow("a", lambda path: float(path.read_text()), "a.txt"))\n'
        'env.Result("fb", draw, env.Flow("b", lambda path: float(path.read_text()), path=Path("b.txt")))\n'
        'env.Result("fc", draw, env.Flow("c", story.third))\n'
        'env.Result("fd", draw, env.Flow("d", story.adder(5)))\n'
        'env.Result("fe", draw, env.Flow("e", functools.partial(pow, 7), exp=2))',
    )
    blank.scons()
    expected = set()
    for step, edit in zip(
        "abcde",
        [*((f"{n}.txt", "1", "2") for n in "abc"), ("SConscript", "(5)", "(6)"), ("SConscript", ", 7", ", 8")],
        strict=True,
    ):
        blank.edit(*edit)
        expected |= {step, f"f{step}"}
        assert blank.planned() == expected
    blank.scons()
    assert [giee.read(blank / f"work/{step}.h5") for step in "abcde"] == [2, 2, 2, 7, 64]


@pytest.mark.parametrize(
    ("name", "remade"),
    [
        ("figs/ch1_waves/wave.png", {"wave"}),
        ("figs/ch1_waves/wave.pdf", {"wave"}),
        ("figs/ch1_waves/wave.json", {"wave"}),
        ("work/ch1_waves/sine.h5", {"sine"}),
    ],
)
def test_a_spoilt_file_is_made_again(paper, name, remade):
    before = paper.files("figs", "work")
    (paper / name).write_bytes(before[name].replace(b"1", b"2", 1) if name.endswith("json") else before[name][:-9])
    assert paper.made() == remade
    assert paper.files("figs", "work") == before


def test_clean_leaves_the_figures_current_and_burn_build_gives_the_same_bytes(paper):
    before = paper.files("figs", "work")
    paper.scons("clean")
    assert paper.files("work") == {}
    assert paper.made() == set()
    assert paper.made("-j1", "burn", "build") == {"time", "gauge", *FROM_SINE, *FROM_RAMP}
    assert paper.files("figs", "work") == before


def test_other_package_versions_are_reported_and_rebuild_nothing(paper):
    from giee.rules.store.records import read_record, write_record

    record = read_record(path := paper / "figs/ch1_waves/wave.json")
    record["packages"]["numpy"] = "1.0"
    write_record(path, record)
    output = paper.scons("why", "wave")
    assert "wave is current" in output and "numpy 1.0, now" in output
    (line,) = (line for line in paper.scons().splitlines() if "numpy" in line)
    assert "1 figure" in line and "numpy 1.0, now" in line
    assert json.loads(path.read_text())["steps"]["work/ch1_waves/sine"]["parameters"] == {"frequency": "2.0"}


def test_a_header_that_is_an_input_brings_its_samples_along(blank):
    blank.append("a.rsf", "n1=2 data_format=ascii_float in=a.txt")
    blank.append("a.txt", "1 2")
    blank.append("SConscript", 'import giee\nenv.Result("shown", draw, env.Flow("a", giee.read, "a.rsf"))')
    blank.scons()
    blank.edit("a.txt", "2", "3")
    assert "the file a.txt changed" in blank.scons("why")
    assert blank.made() == {"a", "shown"}
