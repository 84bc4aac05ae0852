"""What a step turns out to read counts from then on, and nothing else does."""

import shutil
import sqlite3

import h5py
import netCDF4
import numpy as np
import pytest
import rasterio

import giee
from projects import Paper

pytestmark = pytest.mark.long

# Each function of story.py is a step, and the alias `steps` names them all.
EVERY_FUNCTION = """
import inspect, story
functions = [(n, f) for n, f in vars(story).items() if inspect.isfunction(f) and n[0] != "_"]
Alias("steps", [env.Flow(name, function) for name, function in functions])
"""


def with_steps(paper, story, files=None):
    return paper.write({"story.py": story, "SConscript": EVERY_FUNCTION, **(files or {})})


def test_files_folders_and_absent_files_count_for_the_steps_that_looked(blank, tmp_path):
    (tmp_path / "far.txt").write_text("1")
    story = f"""
        import functools, glob, os, threading
        from pathlib import Path
        import numpy as np
        AT_IMPORT = [Path("at_import.txt").read_text()]
        @functools.cache
        def _config(): return float(Path("cached.txt").read_text())
        def by_name(): return float(np.loadtxt("config.txt"))
        def imported(): return AT_IMPORT[0]
        def cached(): return _config()
        def cached_again(): return _config() + 1
        def beside(): return Path("../beside.txt").read_text()
        def far(): return Path(r"{tmp_path}/far.txt").read_text()
        def listed(): return len(os.listdir("shots"))
        def globbed(): return len(glob.glob("shots/*.txt")) + len([*Path("shots").glob("*.txt")])
        def walked(): return len([*Path("deep").rglob("*.txt")])
        def exists(): return os.path.exists("flag") or Path("config.txt").is_dir()
        def sized(): return os.path.getsize("config.txt")
        def linked(): return Path("latest").resolve().read_text()
        def optional():
            try:
                return Path("local.txt").read_text()
            except FileNotFoundError:
                return "default"
        def threaded():
            found = []
            (thread := threading.Thread(target=lambda: found.append(open("thread.txt").read()))).start()
            thread.join()
            return found
        def whole_root(): return len([name for name in os.listdir() if name.endswith(".nothing")])
    """
    names = "config.txt at_import.txt cached.txt thread.txt ../beside.txt shots/a.txt deep/er/a.txt"
    with_steps(blank, story, dict.fromkeys(names.split(), "1"))
    (blank / "latest").symlink_to("shots/a.txt")
    assert len(blank.made("steps", "-j1")) == 15
    assert blank.made("steps") == set()

    def relink():
        (blank / "latest").unlink()
        (blank / "latest").symlink_to("deep/er/a.txt")

    stale = set()
    for change, steps, reason in [
        (lambda: blank.edit("config.txt", "1", "2"), "by_name", "the file config.txt changed"),
        (lambda: blank.edit("config.txt", "2", "22"), "sized", "step sized: the file config.txt changed"),
        (lambda: blank.edit("at_import.txt", "1", "2"), "imported", "the file at_import.txt changed"),
        (lambda: blank.edit("cached.txt", "1", "2"), "cached cached_again", "the file cached.txt changed"),
        (lambda: blank.edit("thread.txt", "1", "2"), "threaded", "the file thread.txt changed"),
        (lambda: blank.edit("../beside.txt", "1", "2"), "beside", "the file ../beside.txt changed"),
        (lambda: (tmp_path / "far.txt").write_text("2"), "far", f"the file {tmp_path}/far.txt changed"),
        (lambda: blank.append("shots/notes.md", ""), "listed", "the list of files in the folder shots changed"),
        (lambda: blank.append("shots/b.txt", ""), "globbed", "the list of files that match shots/*.txt changed"),
        (lambda: blank.append("deep/er/b.md", ""), "", "would be rebuilt"),
        (lambda: blank.append("deep/er/b.txt", ""), "walked", "that match deep/er/*.txt changed"),
        (relink, "linked", "the link latest changed"),
        (lambda: blank.append("flag", ""), "exists whole_root", "the file flag has appeared"),
        (lambda: blank.append("local.txt", "mine"), "optional", "the file local.txt has appeared"),
    ]:
        change()
        stale |= set(steps.split())
        output = blank.scons("why", "steps")
        assert {line.split()[0] for line in output.splitlines() if "would be rebuilt" in line} == stale
        assert reason in output
    assert blank.made("steps") == stale
    assert [blank.value(step) for step in ("by_name", "cached_again", "listed", "exists")] == [22, 3, 3, True]


def write_in_every_format(root, value):
    values = np.full((2, 3), value, "f4")
    for name in "a.h5", "far.h5", "tile.h5":
        with h5py.File(root / name, "w") as file:
            file["x"] = values
    with netCDF4.Dataset(root / "a.nc", "w") as file:
        file.createDimension("n", 1)
        file.createVariable("x", "f4", ["n"])[:] = value
    profile = {"width": 3, "height": 2, "count": 1, "dtype": "float32", "transform": rasterio.Affine.scale(2, -2)}
    with rasterio.open(root / "a.tif", "w", **profile) as file:
        file.write(values, 1)
    giee.write(root / "a.sgy", giee.Grid(values, [giee.Axis(), giee.Axis(0, 0.004, "time", "s")]))
    (root / "a.csv").write_text(f"x\n{value}\n")
    with sqlite3.connect(root / "a.db") as database:
        database.executescript(f"drop table if exists t; create table t (x); insert into t values ({value})")
    database.close()


def test_the_files_of_compiled_libraries_count(blank):
    write_in_every_format(blank.root, 1)
    with h5py.File(blank / "links.h5", "w") as file:
        file["x"] = h5py.ExternalLink("far.h5", "x")
        layout = h5py.VirtualLayout((2, 3), "f4")
        layout[:] = h5py.VirtualSource("tile.h5", "x", (2, 3))
        file.create_virtual_dataset("v", layout)
    story = """
        def hdf5():
            from h5py import File
            with File("a.h5") as file: return float(file["x"][0, 0])
        def external():
            import h5py
            with h5py.File(name="links.h5", mode="r") as file: return float(file["x"][0, 0])
        def virtual():
            import h5py
            with h5py.File("links.h5") as file: return float(file["v"][0, 0])
        def netcdf():
            import netCDF4
            with netCDF4.Dataset("a.nc") as file: return float(file["x"][0])
        def labelled():
            import xarray
            with xarray.open_dataset("a.nc", engine="netcdf4") as data: return float(data.x[0])
        def raster():
            import rasterio
            with rasterio.open("a.tif") as file: return float(file.read(1)[0, 0])
        def seismic():
            import segyio
            with segyio.open("a.sgy", ignore_geometry=True) as file: return float(file.trace[0][0])
        def table():
            import pandas
            return float(pandas.read_csv("a.csv").x[0])
        def database():
            import sqlite3
            return sqlite3.connect("a.db").execute("select x from t").fetchone()[0]
    """
    with_steps(blank, story)
    output = blank.scons("steps")
    assert "warning" not in output and blank.planned("steps") == set()
    write_in_every_format(blank.root, 2)
    assert [blank.value(step) for step in blank.made("steps")] == [2] * 9


def test_the_variables_that_the_project_asks_for_count_and_their_values_are_not_stored(blank):
    story = """
        import os, subprocess, tempfile
        SCALE = os.environ.get("SCALE", "1")
        def asked(): return len(os.getenv("TOKEN", ""))
        def imported(): return len(SCALE)
        def tested(): return "FAST" in os.environ
        def expanded(): return len(os.path.expandvars("$WHERE"))
        def copied(): return len(dict(os.environ).get("COPIED", ""))
        def in_a_shell(): return len(subprocess.check_output("echo $SPOKEN", shell=True))
        def passes_them_on():
            tempfile.mkstemp(dir=tempfile.gettempdir() and "..")
            return subprocess.call(["true"], env={**os.environ, "a": "b"})
    """
    with_steps(blank, story).append(
        "SConscript", 'import os\nAlias("steps", env.Flow("inline", lambda: os.getenv("INLINE", "")))'
    )
    blank.scons("steps", TOKEN="a-secret-value")
    assert not any(b"a-secret" in path.read_bytes() for path in (blank / "work").iterdir() if path.is_file())
    same = {"TOKEN": "a-secret-value", "UNRELATED": "1", "TMPDIR": str(blank.root.parent), "OLDPWD": "/"}
    assert blank.planned("steps", **same) == set()
    assert "the variable TOKEN is no longer set" in blank.scons("why", "asked")
    readers = {"SCALE": "imported", "FAST": "tested", "WHERE": "expanded", "COPIED": "copied", "SPOKEN": "in_a_shell"}
    for name, step in (readers | {"INLINE": "inline"}).items():
        assert blank.planned("steps", **same, **{name: "22"}) == {step}


def test_programs_and_the_files_on_their_command_lines_count(blank, tmp_path):
    story = """
        import os, subprocess, sys
        def _run(*words, **options): return subprocess.check_output(*words, text=True, **options)
        def local(): return _run(["./tool.sh"])
        def on_the_path(): return _run(["gadget"])
        def named(): return _run(["cat", "a.txt"], cwd="in")
        def keyword(): return _run(["./tool.sh", "par=in/b.txt"])
        def script(): return _run([sys.executable, "-S", "script.py"])
        def piped(): return _run("cd in && sort <c.txt | ../filter.sh", shell=True)
        def expanded(): return _run("cat shots/*.txt", shell=True)
        def folder(): return _run(["grep", "-rh", "", "survey"])
        def header(): return _run("wc -l <in.rsf", shell=True)
        def launched(): return os.system("env A=1 ./launched.sh >/dev/null")
    """
    scripts = dict.fromkeys(["tool.sh", "filter.sh", "launched.sh", "../bin/gadget"], "#!/bin/sh\necho 1")
    files = dict.fromkeys(["in/a.txt", "in/b.txt", "in/c.txt", "script.py", "shots/a.txt", "survey/x/a"], "1")
    with_steps(blank, story, scripts | files | {"in.rsf": "n1=1 data_format=ascii_float in=in.rsf@", "in.rsf@": "1"})
    blank.environment["PATH"] = f"{blank.root.parent}/bin:/usr/bin:/bin"
    assert "warning" not in blank.scons("steps") and blank.planned("steps") == set()
    stale = set()
    for name, steps in {
        "in/b.txt": "keyword",
        "tool.sh": "local",
        "../bin/gadget": "on_the_path",
        "in/a.txt": "named",
        "script.py": "script",
        "filter.sh": "piped",
        "shots/a.txt": "expanded",
        "survey/x/a": "folder",
        "launched.sh": "launched",
        "in.rsf@": "header",
    }.items():
        blank.edit(name, "1", "2")
        assert blank.planned("steps") == (stale := stale | {steps})
    assert "the program gadget changed" in blank.scons("why", "on_the_path")
    blank.scons("steps")
    blank.edit("in/c.txt", "1", "2")
    blank.append("shots/b.txt", "")
    assert blank.planned("steps") == {"piped", "expanded"}


def test_loaders_and_drawings_are_followed_through_clean_and_a_move(blank, tmp_path):
    blank.write(
        {
            "data/registry.toml": '[made]\nstand_in = "data.made:stand_in"',
            "data/made.py": 'def stand_in(): return float(open("level.txt").read())',
            "level.txt": "1",
            "title.txt": "old",
            "SConscript": """
                from pathlib import Path
                def titled(figure, value): figure.suptitle(Path("title.txt").resolve().read_text())
                env.Result("f", titled, env.Flow("s", lambda level: 2 * level, env.Fetch("made")))
            """,
        }
    )
    blank.scons("build", "clean")
    moved = Paper(shutil.move(blank.root, tmp_path / "moved [here]"))
    assert moved.made() == set()
    moved.edit("level.txt", "1", "2")
    assert "data set made: the file level.txt changed" in moved.scons("why")
    moved.edit("level.txt", "2", "1")
    assert moved.planned() == set()
    moved.edit("title.txt", "old", "new")
    assert "figure f: the file title.txt changed" in moved.scons("why")


WAITS = """
import os, subprocess, time
def _wait():
    open("../started", "w").close()
    while not os.path.exists("../go"):
        time.sleep(0.02)
"""


@pytest.mark.parametrize("read", ['open("in.txt").read()', 'subprocess.check_output(["cat", "in.txt"], text=True)'])
def test_an_edit_to_a_hidden_input_while_its_step_runs_is_not_lost(blank, read):
    with_steps(blank, f"{WAITS}def slow():\n    text = {read}\n    _wait()\n    return text", {"in.txt": "old"})
    process = blank.start("slow")
    blank.wait_for(process, (blank / "../started").exists)
    blank.edit("in.txt", "old", "new")
    (blank / "../go").touch()
    assert "in.txt changed" in process.communicate(timeout=60)[0]
    assert blank.made("slow") == {"slow"} and blank.value("slow") == "new\n"
    assert blank.planned("slow") == set()
    blank.edit("in.txt", "new", "end")
    assert blank.planned("slow") == {"slow"}


def test_what_a_step_writes_is_no_input_and_gets_a_warning_if_it_is_in_the_project(blank):
    story = """
        import os, subprocess, tempfile
        from pathlib import Path
        def direct():
            Path("left.txt").write_text("1")
            return Path("left.txt").read_text()
        def by_program():
            subprocess.run(["cp", "in.txt", "out.bin"])
            return Path("out.bin").read_text()
        def unnamed():
            subprocess.run(["./writer.sh"])
            return Path("fort.10").read_text()
        def tidy():
            with tempfile.TemporaryDirectory(dir=".") as folder:
                subprocess.run(["cp", "in.txt", f"{folder}/copy"])
                return Path(folder, "copy").read_text()
        def outside():
            Path("../outside.txt").write_text("1")
            return Path("../outside.txt").read_text()
    """
    with_steps(blank, story, {"in.txt": "1", "writer.sh": "#!/bin/sh\ndate +%N >fort.10"})
    for words in ["steps"], ["burn", "build", "steps"]:
        warnings = [line for line in blank.scons("-j1", *words).splitlines() if "warning" in line]
        assert sorted(line.split(",")[0] for line in warnings) == [
            "giee: warning: step by_program wrote out.bin",
            "giee: warning: step direct wrote left.txt",
            "giee: warning: step unnamed wrote fort.10",
        ]
        assert all("env.Output" in line for line in warnings) and blank.planned("steps") == set()
    (blank / "../outside.txt").unlink()
    assert blank.planned("steps") == set()
    (blank / "left.txt").unlink()
    blank.edit("out.bin", "1", "2")
    assert "the file left.txt, which it wrote, is gone" in blank.scons("why", "direct")
    assert blank.made("steps") == {"direct", "by_program"}


def test_a_cache_on_disk_cannot_hide_a_change_from_the_build_or_the_check(blank):
    story = """
        from pathlib import Path
        def cached():
            if not (cache := Path("cache.txt")).exists():
                cache.write_text(Path("v.txt").read_text())
            return float(cache.read_text())
    """
    with_steps(blank, story, {"v.txt": "1"}).append("SConscript", 'env.Output("a.h5", env.Flow("s", story.cached))')
    blank.scons("lock")
    blank.edit("v.txt", "1", "2")
    for _ in range(2):
        assert "cache.txt from its last run, and did not notice that the file v.txt changed" in blank.scons(fails=True)
    assert "it was 1.0, and is 2.0" in blank.scons("check", fails=True)
    assert "read cache.txt from its last run" in blank.scons("burn", "build")
    assert "something unseen has changed" in blank.scons("check", fails=True)
    (blank / "cache.txt").unlink()
    assert blank.made() == {"s", "a.h5"} and blank.value("s") == 2


def test_a_copy_of_the_project_follows_a_path_that_is_spelt_in_full(blank, tmp_path):
    with_steps(blank, f'def s(): return open(r"{blank.root}/v.txt").read()', {"v.txt": "1"}).scons("s")
    copy = Paper(shutil.copytree(blank.root, tmp_path / "copy"))
    assert copy.planned("s") == set()
    blank.edit("v.txt", "1", "2")
    assert copy.made("s") == {"s"} and copy.value("s") == "2\n" and copy.planned("s") == set()


def test_what_a_step_leaves_running_ends_with_the_build(blank):
    with_steps(blank, 'import subprocess\ndef s(): return subprocess.Popen(["sleep", "600"]).pid')
    assert blank.made("s") == {"s"}  # which waits for the output to be closed


def test_steps_that_share_a_log_and_a_scratch_file_settle(blank):
    story = """
        import logging, subprocess
        logging.basicConfig(filename="run.log", filemode="w")
        def _work(text):
            logging.warning(text)
            print(text, file=open("history.txt", "a"))
            subprocess.run(f"mkdir -p scratch; echo {text} >scratch/tmp.txt", shell=True)
            return open("scratch/tmp.txt").read()
        def a(): return _work("a")
        def b(): return _work("b")
    """
    with_steps(blank, story).scons("steps", "-j1")
    blank.scons("steps", "-j1")
    assert blank.planned("steps") == set()


def test_depends_covers_what_a_child_process_reads_by_itself(blank):
    blank.write(
        {
            "tool.sh": "#!/bin/sh\ncat rocks.txt tables/*",
            "rocks.txt": "1",
            "tables/a": "1",
            "SConscript": """
                import subprocess
                step = env.Flow("s", lambda: subprocess.check_output(["./tool.sh"], text=True))
                env.Depends(step, "rocks.txt")
                Depends(step, ["tables", Value(1)])
            """,
        }
    )
    blank.scons("s")
    blank.edit("rocks.txt", "1", "2")
    assert "the file rocks.txt changed" in blank.scons("why", "s") and blank.made("s") == {"s"}
    blank.append("tables/b", "3")
    assert "the folder tables changed" in blank.scons("why", "s") and blank.made("s") == {"s"}
    assert blank.value("s").split() == ["2", "1", "3"]
    blank.edit("SConscript", "Value(1)", "Value(2)")
    assert blank.planned("s") == {"s"}
