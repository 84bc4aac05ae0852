"""Steps and SCons's ordinary builders, each made from the other."""

import shutil

import pytest

import giee

pytestmark = pytest.mark.long

RUN = """
import subprocess
def run(program): return int(subprocess.check_output([program]))
"""
C_SOURCES = {
    "model.c": '#include <stdio.h>\n#include "size.h"\nint main(void) { printf("%d", SIZE); return 0; }',
    "size.h": "#define SIZE 1",
}


def test_a_compiled_program_comes_first_and_its_header_reaches_the_figure(blank):
    script = """
        from pathlib import Path
        early = env.Flow("early", run, "model")
        program = env.Program("model", ["model.c"])
        env.Result("f", draw, env.Flow("late", run, program))
        env.Output("early.h5", early)
        env.Output("parameter.h5", env.Flow("parameter", lambda program: run(program.resolve()), program=Path("model")))
        env.Output("hidden.h5", env.Flow("hidden", lambda: run("./model")))
    """
    blank.write({"SConscript": RUN, **C_SOURCES}).write({"SConscript": script})
    assert blank.made("hidden.h5") == {"hidden", "hidden.h5"}
    blank.scons("lock")
    assert blank.made() == set()
    blank.scons("-q")
    blank.edit("size.h", "1", "2")
    before = blank.files("")
    assert "current" not in blank.scons("list") and "step late: model is out of date" in blank.scons("why", "f")
    assert blank.planned("f") == {"late", "f"}
    blank.scons("-q", "f", fails=True)
    assert "0 of 4 figures and outputs passed" in blank.scons("check", fails=True)
    gallery = {"figs/index.html": b""}  # which shows the result
    assert blank.files("") | gallery == before | gallery
    assert blank.made("hidden") == {"hidden"} and blank.value("hidden") == 2
    blank.scons("build")
    assert [blank.value(step) for step in ("early", "late", "parameter")] == [2, 2, 2]
    blank.append("size.h", "// a comment, which leaves the program the same")
    assert blank.made("f") == set()
    blank.append("model.c", "not C")
    assert "Error 1" in blank.scons("f", fails=True)
    assert 'data-state="current"' not in (blank / "figs/index.html").read_text()


@pytest.mark.skipif(not shutil.which("gfortran"), reason="there is no gfortran")
def test_a_fortran_source_reaches_the_step(blank):
    blank.write({"model.f90": "program model\nprint *, 1\nend program", "SConscript": RUN})
    blank.append("SConscript", 'env.Flow("s", run, env.Program("model", "model.f90"))')
    blank.scons("s")
    blank.edit("model.f90", "1", "2")
    assert blank.made("s") == {"s"} and blank.value("s") == 2


def test_the_two_kinds_alternate_along_one_chain(blank):
    script = """
        def header(path, size): path.write_text(f"#define SIZE {size}")
        env.Output("size.h", header, env.Flow("size", lambda n: 2 * n, n=1))
        result = env.Flow("result", run, env.Program("model", "model.c"))
        text = env.Output("result.txt", lambda path, value: path.write_text(str(value)), result)
        twice = env.Command("twice.txt", text, "cat $SOURCE $SOURCE >$TARGET")
        env.Output("end.h5", env.Flow("end", lambda path: int(path.read_text()), twice))
    """
    blank.write({"SConscript": RUN, "model.c": C_SOURCES["model.c"]}).write({"SConscript": script})
    blank.scons("lock", "end.h5")
    assert giee.read(blank / "end.h5") == 22 and blank.made() == set()
    blank.edit("SConscript", "n=1", "n=2")
    assert blank.planned("end.h5") >= {"size", "size.h", "result", "end"}
    assert "it was 22.0, and is 44.0" in blank.scons("check", "end.h5", fails=True)
    blank.scons("build", "burn", "build", "end.h5")
    assert giee.read(blank / "end.h5") == 44


def test_an_ordinary_target_never_uses_a_stale_figure_or_step(blank):
    script = """
        import giee
        def write(target, source, env): open(str(target[0]), "w").write(str(giee.read(str(source[0]))))
        step = env.Flow("misfit", lambda eps: 2 * eps, eps=1)
        env.Command("by_name.txt", "work/misfit.h5", write)
        env.Command("by_step.txt", step, write)
        def show(figure, text): figure.text(0, 0, text)
        png, pdf = env.Result("slow", show, text="old", class_="CR", reason="slow")
        env.Command("paper.txt", [png], Copy("$TARGET", "$SOURCE"))
    """
    blank.write({"SConscript": script}).scons("by_name.txt", "by_step.txt", "paper.txt")
    assert "up to date" in blank.scons("paper.txt")
    for words, old, new in (["paper.txt"], "old", "new"), (["list", "paper.txt"], "new", "end"):
        before = (blank / "paper.txt").read_bytes()
        blank.edit("SConscript", f'"{old}"', f'"{new}"')
        blank.scons("-q", "paper.txt", fails=True)
        assert "Copy(" in blank.scons("-n", "paper.txt")
        blank.scons(*words)
        assert before != (blank / "paper.txt").read_bytes() == (blank / "figs/slow.png").read_bytes()
    blank.edit("SConscript", "eps=1", "eps=2")
    blank.scons("clean", "by_name.txt", "by_step.txt")
    assert (blank / "by_name.txt").read_text() == (blank / "by_step.txt").read_text() == "4"


def test_a_step_that_opens_another_steps_file_by_name_waits_for_it(blank):
    script = """
        import giee, glob
        env.Output("out/first.h5", env.Flow("first", lambda n: n, n=1))
        env.Flow("by_name", lambda: giee.read("work/first.h5"))
        env.Flow("by_glob", lambda: sum(giee.read(name) for name in glob.glob("out/*.h5")))
    """
    blank.write({"SConscript": script})
    for n in 1, 2:
        blank.scons("by_name", "by_glob")
        assert blank.value("by_name") == blank.value("by_glob") == n
        blank.edit("SConscript", f"n={n}", f"n={n + 1}")


THREADS = """
import os, time
def busy(name):
    import numba
    start = time.time()
    time.sleep(0.3)
    return [start, time.time(), numba.get_num_threads(), int(os.popen("printenv OMP_NUM_THREADS").read())]
steps = [env.Flow(name, busy, name=name) for name in "abcd"]
env.Threads(steps[1], 2)
env.Threads(steps[3], 8)
Default(steps)
"""


def test_threads_get_their_cores_and_no_more_are_used_than_there_are(blank):
    blank.write({"SConscript": THREADS}).scons("-j3")
    runs = [blank.value(name) for name in "abcd"]
    assert [run[2:] for run in runs] == [[1, 1], [2, 2], [1, 1], [3, 3]]
    assert all(sum(threads for start, end, threads, _ in runs if start <= run[0] < end) <= 3 for run in runs)


def test_a_shared_library_and_a_program_on_the_path_are_followed_by_build_and_check(blank):
    script = """
        env = Configure(env).Finish()
        library = env.SharedLibrary("size", "size.c")
        env.Program("bin/model", "model.c", LIBS=["size"], LIBPATH=["."], RPATH=[Literal("\\\\$$ORIGIN/..")])
        env.Output("out.h5", env.Flow("s", lambda: run("model")))
    """
    sources = {"size.c": "int size(void) { return 1; }", "model.c": C_SOURCES["model.c"]}
    blank.write({"SConscript": RUN, "size.h": "int size(void);\n#define SIZE size()", **sources})
    blank.write({"SConscript": script}).environment["PATH"] = f"{blank.root}/bin:/usr/bin:/bin"
    blank.scons("lock")
    blank.edit("size.c", "1", "2")
    assert "it was 1.0, and is 2.0" in blank.scons("check", fails=True)
    assert blank.made() == {"s", "out.h5"} and blank.value("s") == 2


@pytest.mark.parametrize("target", ['Dir("shots")', '"shots"'])
def test_configure_and_a_folder_as_a_target(blank, target):
    script = f"""
        env.Program("empty", "empty.c")
        checks = Configure(env)
        assert checks.CheckCHeader("math.h")
        folder = checks.Finish().Command({target}, "seed", "mkdir -p $TARGET && cp $SOURCE $TARGET/a")
        env.Output("out.h5", env.Flow("s", lambda folder: int((folder / "a").read_text()), folder))
    """
    blank.write({"SConscript": script, "seed": "1", "empty.c": "int main(void) {}"}).scons()
    assert "cp seed" not in blank.scons()
    blank.edit("seed", "1", "2")
    assert blank.planned() == {"s", "out.h5"}
    assert blank.made() == {"s", "out.h5"} and blank.value("s") == 2


def test_the_check_puts_back_a_target_outside_the_project(blank, tmp_path):
    script = (
        f'env.Output("out.h5", env.Flow("s", lambda path: int(path.read_text()), Install(r"{tmp_path}/bin", "seed")))'
    )
    blank.write({"SConscript": script, "seed": "1"}).scons("lock")
    blank.edit("seed", "1", "2")
    assert "it was 1.0, and is 2.0" in blank.scons("check", fails=True)
    assert (tmp_path / "bin/seed").read_text() == "1\n"


def test_builders_follow_the_files_that_are_written_beside_an_output(blank):
    script = """
        def pair(path, v): path.write_text("header"), path.with_suffix(".dat").write_text(str(v))
        env.Command("by_header.txt", env.Output("a.hdr", pair, v=1), "cp a.dat $TARGET")
    """
    blank.write({"SConscript": script}).scons()
    blank.append("SConscript", 'env.Command("by_samples.txt", "a.dat", "cp $SOURCE $TARGET")')
    assert "by_header" not in blank.scons()
    for v, name in (2, "by_samples.txt"), (3, "by_header.txt"):
        blank.edit("SConscript", f"v={v - 1}", f"v={v}")
        blank.scons(name)
        assert (blank / name).read_text() == str(v)


def test_the_scanner_of_latex_finds_a_figure_through_the_graphics_path(blank):
    script = """
        env.Result("f", draw, value=1)
        env.Replace(LATEXSUFFIXES=[".tex"])
        env.Command("paper.out", "paper.tex", "cp figs/f.pdf $TARGET", source_scanner=SCons.Tool.PDFLaTeXScanner)
    """
    text = "\\graphicspath{{other/}{figs/}}\n\\includegraphics{f}"
    blank.write({"SConscript": "import SCons.Tool", "paper.tex": text}).write({"SConscript": script})
    assert blank.made("paper.out") == {"f"}


def test_a_step_that_reads_what_another_left_comes_after_it(blank):
    script = """
        from pathlib import Path
        env.Flow("writer", lambda n: Path("left.txt").write_text(str(n)), n=1)
        env.Output("out.h5", env.Flow("reader", lambda: int(Path("left.txt").read_text())))
    """
    blank.write({"SConscript": script}).scons("writer")
    blank.scons("lock", "check")
    blank.edit("SConscript", "n=1", "n=2")
    assert "it was 1.0, and is 2.0" in blank.scons("check", fails=True)
    assert blank.made() == {"writer", "reader", "out.h5"} and blank.value("reader") == 2


def test_a_kill_between_an_edit_and_its_reversal_leaves_no_wrong_program(blank):
    blank.write({"SConscript": RUN + 'env.Flow("s", run, env.Program("model", "model.c"))', **C_SOURCES}).scons("s")
    blank.edit("size.h", "1", "2")
    assert blank.crash(1, "s")[0]
    blank.edit("size.h", "2", "1")
    blank.scons("burn", "build", "s")
    assert blank.value("s") == 1 and "gcc" not in blank.scons("s")
