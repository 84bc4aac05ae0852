"""Default, Alias, folders and SCons's options mean what its manual says."""

import pytest

pytestmark = pytest.mark.long

CHAPTER = """
Import("env")
step = env.Flow("step{n}", lambda path: path.read_text(), env.Command("copy{n}.txt", "in.txt", "cp $SOURCE $TARGET"))
out{n} = env.Output("out{n}.h5", step)
env.Command("last{n}.txt", out{n}, "cp $SOURCE $TARGET")
Export("out{n}")
"""
ALL = {f"{name}{n}{suffix}" for n in "12" for name, suffix in [("copy", ".txt"), ("out", ".h5"), ("last", ".txt")]}
SECOND = {name for name in ALL if "2" in name}


@pytest.fixture
def project(blank):
    for n in "12":
        blank.write({f"ch{n}/SConscript": CHAPTER.format(n=n), f"ch{n}/in.txt": n})
    return blank.write({"SConscript": 'SConscript(["ch1/SConscript", "ch2/SConscript"], "env")\nImport("*")'})


def would_make(project, *words, **options):
    lines = project.scons("-n", *words, **options).splitlines()
    return {line.rpartition("/")[2] for line in lines if line.startswith(("cp ", "would make output"))}


def present(project):
    return {path.name for path in project.root.rglob("*")} & ALL


@pytest.mark.parametrize(
    ("script", "words", "cwd", "expected"),
    [
        ("", "", "", ALL),
        ("", "build", "", ALL - {"last1.txt", "last2.txt"}),
        ("", "ch2", "", SECOND),
        ("", "step2", "", {"copy2.txt"}),
        ("", "-u", "ch2", SECOND),
        ("", "-C ../ch2 -u", "ch1", SECOND),
        ("", "-D", "ch2", ALL),
        ("", "-u out2.h5", "ch2", {"copy2.txt", "out2.h5"}),
        ("Default(out2)", "", "", {"copy2.txt", "out2.h5"}),
        ("Default(out2)", ".", "", ALL),
        ("Default('ch2')", "", "", SECOND),
        ("Default(out1, out2)", "-u", "ch1", {"copy1.txt", "out1.h5"}),
        ("Alias('mine', [out1, 'ch2/copy2.txt'])", "mine", "", {"copy1.txt", "out1.h5", "copy2.txt"}),
        ("Default(Alias('mine', out1, 'cp a b/done'))", "", "", {"copy1.txt", "out1.h5", "done"}),
        ("Default(Alias('mine', out2))", "-u", "ch2", {"copy2.txt", "out2.h5"}),
        ("Ignore('ch2', 'ch2/last2.txt')", "ch2", "", SECOND - {"last2.txt"}),
    ],
)
def test_what_a_command_selects(project, script, words, cwd, expected):
    project.append("SConscript", script)
    before = sorted(project.root.rglob("*"))
    assert would_make(project, *words.split(), cwd=cwd) == expected and sorted(project.root.rglob("*")) == before


def test_clean_burn_question_and_tree(project):
    project.write({"SConscript": "Clean(out1, 'extra.log')\nNoClean(out2)", "extra.log": ""})
    project.scons("-q", fails=True)
    tree = project.scons("--tree=all", "ch1/last1.txt")
    places = [tree.index(f"+-{name}\n") for name in ("ch1/out1.h5", "step ch1/step1", "ch1/copy1.txt", "ch1/in.txt")]
    assert places == sorted(places)
    project.scons()
    project.scons("-q")
    project.scons("-n", "-c")
    assert present(project) == ALL
    project.scons("-C", "../ch2", "-u", "burn", cwd="ch1")
    assert present(project) == ALL - {"out2.h5"}
    project.scons()
    project.scons("-c", "ch1/last1.txt")
    assert present(project) == SECOND and not (project / "extra.log").exists()
    project.scons("-c")
    assert present(project) == {"out2.h5"}


@pytest.mark.parametrize("duplicate", [False, True])
def test_a_variant_dir_holds_the_targets_and_the_sources_stay_where_they_are(blank, duplicate):
    script = """
        import story
        Import("env", "k")
        made = env.Command("made.txt", "in.txt", f"cat $SOURCE >$TARGET; echo {k} >>$TARGET")
        env.Output("out.h5", env.Flow("s", story.total, made, "in.txt", Glob("*.dat")))
    """
    story = "def total(a, b, c): return sum(float(word) for p in (a, b, *c) for word in p.read_text().split())"
    blank.write({"src/SConscript": script, "src/story.py": story, "src/in.txt": "1", "src/a.dat": "100"})
    call = f'SConscript("src/SConscript", ["env", "k"], variant_dir=f"build/{{k}}", duplicate={duplicate})'
    blank.append("SConscript", f"for k in 10, 20:\n    {call}")
    blank.scons("lock", "check")
    assert blank.made() == set()
    blank.edit("src/in.txt", "1", "2")
    blank.scons()
    assert [blank.value(f"../build/{k}/out") for k in (10, 20)] == [114, 124]
    assert sorted(blank.files("src")) == [
        f"src/{n}" for n in ("SConscript", "a.dat", "figures.lock", "in.txt", "story.py")
    ]


@pytest.mark.parametrize("words", ["", ".", "ch1", "-q", "-n", "-c", "build", "check"])
def test_a_forgotten_end_is_an_error(project, words):
    project.edit("SConstruct", "env.End()", "")
    assert project.scons(*words.split(), fails=True).strip().endswith("does not end with env.End().")


def test_always_build_is_never_current(project):
    project.write({"SConscript": "AlwaysBuild(out1)"}).scons()
    assert project.made() == {"out1.h5"}


def test_default_none_builds_nothing(project):
    assert "Default() names none" in project.write({"SConscript": "Default(None)"}).scons(fails=True)
