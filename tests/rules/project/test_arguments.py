"""Folders, lists and SCons nodes, as inputs and as parameters."""

import pytest

pytestmark = pytest.mark.long


def test_folders_globs_and_nodes_arrive_as_paths_and_are_followed(blank):
    blank.write(
        {
            "shots/a.txt": "1",
            "one.txt": "1",
            "SConscript": """
                from pathlib import Path
                def kinds(*inputs, **parameters):
                    def kind(v):
                        v = [*v.values()] if isinstance(v, dict) else v
                        return f"[{' '.join(map(kind, v))}]" if isinstance(v, list) else v.name * isinstance(v, Path)
                    return " ".join(map(kind, [*inputs, *parameters.values()]))
                Alias("steps", [
                    env.Flow("folder", kinds, "shots", Dir("shots")),
                    env.Flow("folder_parameter", kinds, a=Path("shots"), b=Dir("shots")),
                    env.Flow("glob", kinds, Glob("shots/*.txt")),
                    env.Flow("glob_parameter", kinds, files=Glob("shots/*.txt")),
                    env.Flow("node", kinds, File("one.txt")),
                    env.Flow("nested", kinds, where={"a": [File("one.txt")], "b": [Path("one.txt")]}),
                ])
            """,
        }
    )
    blank.scons("steps")
    assert {step: blank.value(step) for step in ("folder", "folder_parameter", "glob", "glob_parameter", "nested")} == {
        "folder": "shots shots",
        "folder_parameter": "shots shots",
        "glob": "[a.txt]",
        "glob_parameter": "[a.txt]",
        "nested": "[[one.txt] [one.txt]]",
    }
    of_shots = {"folder", "folder_parameter", "glob", "glob_parameter"}
    for change, stale in [
        (lambda: blank.edit("one.txt", "1", "2"), {"node", "nested"}),
        (lambda: blank.edit("shots/a.txt", "1", "2"), of_shots),
        (lambda: blank.write({"shots/deep/notes.md": ""}), {"folder", "folder_parameter"}),
        (lambda: blank.append("shots/b.txt", ""), of_shots),
        (lambda: (blank / "shots/a.txt").unlink(), of_shots),
    ]:
        change()
        assert blank.made("steps") == stale
    assert blank.planned("steps") == set()


def test_steps_that_write_into_a_folder_that_they_are_given_settle(blank):
    (blank / "out").mkdir()
    (blank / "out/loop").symlink_to(".")
    blank.append(
        "SConscript",
        "from pathlib import Path\n"
        'Alias("steps", [env.Flow(n, lambda out, n: (out / n).write_text(n), out=Path("out"), n=n) for n in "ab"])',
    )
    blank.scons("steps", "-j1")
    assert blank.planned("steps") == set()


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("env", "cannot be sent"),
        ("types.SimpleNamespace(file=File('SConstruct'))", "Pass a file's node as an input or a parameter of its own"),
        ("lambda: env", "cannot be sent"),
        ("[env.Flow('t', list)]", "must be passed as an input"),
        ("functools.reduce(lambda a, _: [a], range(10**5), [])", "nested too deeply"),
        ("Endless()", "nested too deeply"),
        ("functools.reduce(lambda a, _: [a, a], range(60), [])", None),
        ("clique()", None),
        ("itertools.count()", None),
    ],
)
def test_no_parameter_hangs_the_build(blank, value, message):
    script = f"""
        import functools, itertools, types
        class Endless:
            def __reduce__(self): return Endless, (Endless(),)
        def clique():
            members = [types.SimpleNamespace() for _ in range(30)]
            for each in members: each.others = list(members)
            return members
        env.Result("f", draw, value={value})
    """
    assert (message or "not built") in blank.write({"SConscript": script}).scons("list", fails=bool(message))
