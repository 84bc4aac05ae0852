import os
import pty
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import giee
from giee.cli import main
from numerics import assert_close, noise

COMMANDS = ["new", "bundle", "info", "convert", "plot", "grid", "fill", "interpolate", "unwrap", "decon"]
X, Y = np.random.default_rng(0).uniform(0, 1, (2, 500))
Z = 10 + 3 * X - 2 * Y
SECTION = giee.Grid(noise((6, 40), np.float32), [giee.Axis(5, 2, "x", "km"), giee.Axis(0, 0.004, "time", "s")])


@pytest.fixture
def giee_(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder, and gives its output, or with ``fails`` its one line of error."""
    monkeypatch.chdir(tmp_path)

    def run(line, fails=0):
        try:
            status = main(line.split())
        except SystemExit as end:
            status = end.code
        out, error = capsys.readouterr()
        assert (status, error.count("\n")) == (fails, bool(fails)), error
        return error if fails else out

    return run


def save(name, header, *columns):
    np.savetxt(name, np.column_stack(columns), "%.10g", ",", header=header, comments="")


def is_the_plane(grid):
    return np.allclose(grid.values, 10 + 3 * grid.coordinates(1) - 2 * grid.coordinates(0)[:, None], atol=0.03)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help_with_an_example(giee_, command):
    assert f"example: giee {command} " in giee_(f"{command} --help")


@pytest.mark.parametrize(
    ("header", "columns", "options"),
    [
        ("", (X, Y, Z), ""),
        ("a,b,c", (X, Y, Z), ""),
        ("id,Latitude,Longitude,Depth_m,temperature", (np.arange(500), Y, X, Z, Y), ""),
        ("fix,a,b,c", (np.arange(500), X, Y, Z), ""),
        ("c,b,a", (Z, Y, X), "--columns a b c"),
        ("c,b,a", (Z, Y, X), "--columns A,2,1"),
        ("x,y,depth,tide", (X, Y, Y, Z), "-z tide"),
        ("c,b,a", (Z, Y, X), "-x a"),
    ],
)
def test_grid_finds_its_columns_or_takes_them_by_name(giee_, header, columns, options):
    save("soundings.csv", header, *columns)
    assert "from 500 points" in giee_(f"grid soundings.csv bottom.h5 {options}")
    assert is_the_plane(giee.read("bottom.h5"))


def test_grid_keeps_names_and_units_ignores_a_spike_and_draws(giee_):
    save("s.csv", "east (km),north (km),depth (m)", X, Y, Z + 99 * (np.arange(500) == 7))
    assert "Ignored 1 of them as spikes" in giee_("grid s.csv b.h5 --shape 11 21 --region 0 1 0 1 --picture b.png")
    bottom = giee.read("b.h5")
    assert bottom.axes == (giee.Axis(0, 0.1, "north", "km"), giee.Axis(0, 0.05, "east", "km"))
    assert (bottom.label, bottom.unit) == ("depth", "m") and is_the_plane(bottom)
    with Image.open("b.png") as picture:
        assert len(np.unique(np.asarray(picture.convert("L")))) > 100
    giee_("grid s.csv b.h5 --no-robust")
    assert not is_the_plane(giee.read("b.h5"))


@pytest.mark.parametrize("region", ["", "--region 179 181 0 2", "--region 179 -179 0 2"])
def test_a_survey_across_the_date_line_maps_whole(giee_, region):
    survey = Path(__file__).parents[1] / "io" / "cases" / "dateline.csv"
    Path("s.csv").write_bytes(survey.read_bytes())
    assert f"(geographic), from {len(giee.read(survey).values)} points" in giee_(f"grid s.csv map.h5 {region}")
    found = giee.read("map.h5")
    row, column = np.unravel_index(found.values.argmax(), found.shape)
    assert (found.coordinates(1)[column], found.coordinates(0)[row]) == pytest.approx((180.5, 1), abs=0.1)
    assert found.values.max() == pytest.approx(10, abs=1)
    giee_("grid s.csv map.h5 --no-geographic")
    assert giee.read("map.h5").axes[1].origin < -179


def test_grid_counts_what_it_leaves_out(giee_):
    save("s.csv", "x,y,z", X, Y, np.where(np.arange(500) < 3, np.nan, Z))
    said, outside = giee_("grid s.csv b.h5 --region 0 0.5 0 1 --max-distance 0.03"), (X[3:] > 0.5).sum()
    assert f"from {497 - outside} points" in said
    assert f"Left out {outside + 3}: 3 with a missing value, {outside} outside the region." in said
    assert f"{np.isnan(giee.read('b.h5').values).sum()} nodes are too far" in said


def test_a_column_named_y_that_is_chosen_as_x_is_written_as_x(giee_):
    save("s.csv", "X,Y,Z", Y, X + 100, Z)
    giee_("grid s.csv b.tif -x Y -y X")
    assert giee.read("b.tif").axes[1].origin == pytest.approx(100, abs=0.1)


@pytest.mark.parametrize("job", ["fill", "unwrap"])
def test_no_command_writes_a_result_that_is_all_nan(giee_, monkeypatch, job):
    np.save("a.npy", np.ones((2, 2)))
    monkeypatch.setattr(giee, job, lambda *_, **__: giee.Grid(np.full((2, 2), np.nan)))
    assert "4 of 4 values NaN" in giee_(f"{job} a.npy out.h5", fails=1) and not Path("out.h5").exists()


def test_fill_takes_nan_or_a_value_for_missing(giee_):
    np.save("holes.npy", [2.0, 0.0, np.nan, 8.0])
    assert "2 samples filled" in giee_("fill holes.npy whole.npy --missing 0 --roughener gradient")
    assert_close(np.load("whole.npy"), [2, 4, 6, 8])


@pytest.mark.parametrize("wrap", [lambda phase: np.exp(1j * phase), lambda phase: phase % (2 * np.pi)])
def test_unwrap_takes_complex_values_or_angles(giee_, wrap):
    phase = np.add.outer(np.arange(9.0), 0.5 * np.arange(12))
    np.save("z.npy", wrap(phase))
    giee_("unwrap z.npy phase.h5 --robust")
    found = giee.read("phase.h5").values
    assert_close(found - found[0, 0], phase, 1e-6)


@pytest.mark.parametrize("pulse", [giee.ricker(15, 0.004), 0.7 ** np.arange(20)], ids=["centred", "causal"])
def test_decon_puts_the_spike_in_its_place_and_fits_to_the_noise_level(giee_, pulse):
    def convolve(spikes):
        return np.convolve(spikes, pulse)[pulse.argmax() :][:300]

    trace = convolve(np.eye(300)[100]) + 0.01 * noise(300)
    save("trace.csv", "time (s),amplitude", 0.004 * np.arange(300), trace)
    np.save("pulse.npy", pulse)
    giee_("decon trace.csv pulse.npy spikes.h5 --sigma 0.3")
    spikes = giee.read("spikes.h5")
    assert spikes.coordinates(0)[spikes.values.argmax()] == pytest.approx(0.4)
    assert np.linalg.norm(convolve(spikes.values) - trace) == pytest.approx(0.3 * np.linalg.norm(trace), rel=0.01)


def test_convert_keeps_the_axes_and_info_tells_them(giee_):
    giee.write("a.h5", SECTION)
    giee_("convert a.h5 b.RSF")
    assert giee.read("b.RSF").axes == SECTION.axes
    assert giee_("info b.RSF").splitlines()[:3] == [
        "b.RSF: 6 × 40, float32",
        "  x (km): 6 samples from 5 to 15 by 2",
        "  time (s): 40 samples from 0 to 0.156 by 0.004",
    ]


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("", 2, "required"),
        ("gird s.csv b.h5", 2, "invalid choice"),
        ("grid s.csv", 2, "OUTPUT"),
        ("info absent.h5", 1, "absent.h5"),
        ("plot absent.h5 --clip 150", 2, "--clip: '150' is not a percentage"),
        ("grid s.csv b.h5 --shape 2000000 3000000", 1, "(2000000, 3000000) needs at least 22,351.7 GiB"),
        ("grid s.csv s.csv", 1, "will not be overwritten"),
        ("grid s.csv link.csv", 1, "will not be overwritten"),
        ("decon a.h5 w.npy w.npy", 1, "will not be overwritten"),
        ("grid s.csv b.doc", 1, "extension"),
        ("grid s.csv nowhere/b.h5", 1, "no folder nowhere"),
        ("grid s.csv b.h5 --picture b.doc", 1, "cannot draw"),
        ("grid s.csv b.h5 -z tide", 1, "the columns are x, y, z"),
        ("grid s.csv b.h5 --columns x x z", 1, "three different"),
        ("grid s.csv b.h5 --read colour=red", 1, "colour"),
        ("grid a.h5 b.h5", 1, "a row for each point"),
        ("unwrap s.csv b.h5", 1, "neither complex nor a wrapped phase"),
        ("decon a.h5 a.h5 b.h5", 1, "one wavelet"),
        ("decon a.h5 w.npy b.h5 --sigma 0.001", 1, "cannot be reached"),
    ],
)
def test_a_fault_gets_one_line_and_its_status_and_changes_nothing(giee_, line, status, cause):
    save("s.csv", "x,y,z", X, Y, Z)
    Path("link.csv").symlink_to("s.csv")
    giee.write("a.h5", SECTION)
    np.save("w.npy", giee.ricker(15, 0.004))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert cause in giee_(line, fails=status)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_terminal_shows_progress(giee_):
    giee.write("a.h5", SECTION)
    terminal, screen = pty.openpty()
    environment = {**os.environ, "PYTHONPATH": str(Path(giee.__file__).parents[1]), "TQDM_NCOLS": "80"}
    command = [sys.executable, "-m", "giee", "convert", "a.h5", "b.h5"]
    subprocess.run(command, stderr=screen, env={**environment, "TQDM_NROWS": "24"}, check=True)
    shown = os.read(terminal, 10_000).decode()
    assert "reading" in shown and "2/3" in shown


@pytest.mark.parametrize("option", ["", "--book"])
def test_new_writes_nothing_if_it_would_overwrite_anything(giee_, option):
    Path("paper").mkdir()
    Path("paper/SConscript").write_text("mine")
    assert "SConscript exists already" in giee_(f"new paper {option}", fails=1)
    assert [path.read_text() for path in Path("paper").iterdir()] == ["mine"]


def test_a_copy_of_the_book_holds_its_sources_and_no_downloads(giee_):
    giee_("new copy --book")
    root = Path(__file__).parents[2]
    for name in "SConstruct", "book/ch2_least_squares/figures.lock", "data/registry.toml":
        assert Path("copy", name).read_bytes() == (root / name).read_bytes()
    assert not Path("copy/data/cache").exists() and Path("copy/.github/workflows/check.yml").exists()


def test_an_ambiguous_file_is_settled_as_its_message_says(giee_):
    np.arange(6, dtype="<f4").tofile("bare.bin")
    assert "--read shape=" in giee_("info bare.bin", fails=1)
    assert "2 × 3, float32" in giee_("info bare.bin --read shape=2,3 --read dtype=<f4")


def test_a_terminal_that_has_only_ascii_is_no_fault(giee_):
    giee.write("a.npy", SECTION)
    environment = {**os.environ, "PYTHONIOENCODING": "ascii", "PYTHONPATH": str(Path(giee.__file__).parents[1])}
    output = subprocess.check_output([sys.executable, "-m", "giee", "info", "a.npy"], env=environment)
    assert output.startswith(rb"a.npy: 6 \xd7 40")


def dipping(dip, traces=24):
    return giee.ricker(0.08, times=np.arange(120) - 60 - dip * (np.arange(traces)[:, None] - 12)).astype(np.float32)


@pytest.mark.parametrize("extension", ["sgy", "su"])
def test_interpolate_fills_zero_and_flagged_traces_gather_by_gather(giee_, extension):
    truth, codes = np.vstack([dipping(1.5), -dipping(-1)]), np.ones(48, int)
    given = truth.copy()
    given[[3, 23, 24]], given[30], given[40] = 0, 99, 7
    codes[[3, 30, 40]] = 2, 2, 4  # trace 40 is a time break
    headers = {"trid": codes, "fldr": np.repeat([7, 8], 24), "offset": np.tile(25 * np.arange(24), 2)}
    giee.write(f"in.{extension}", giee.Traces(given, [giee.Axis(), SECTION.axes[1]], headers=headers))
    assert "4 of 48 traces filled, in 2 gathers" in giee_(f"interpolate in.{extension} out.{extension}")
    before, after, dead = giee.read(f"in.{extension}"), giee.read(f"out.{extension}"), [3, 23, 24, 30]
    assert_close(after.values[dead], truth[dead], 0.1)
    assert np.array_equal(np.delete(after.values, dead, 0), np.delete(given, dead, 0))
    assert after.headers["trid"].tolist() == [1] * 40 + [4] + [1] * 7
    assert [name for name, words in before.headers.items() if (after.headers[name] != words).any()] == ["trid"]


def test_interpolate_says_what_it_could_not_fill(giee_):
    np.save("whole.npy", dipping(1))
    assert "0 of 24 traces filled. None is" in giee_("interpolate whole.npy out.npy")
    np.save("dead.npy", np.zeros((4, 9)))
    assert "0 of 4 are" in giee_("interpolate dead.npy out.npy", fails=1)
    given = dipping(1) * (np.arange(24) <= 16)[:, None]
    headers = {"fldr": np.repeat([1, 2, 3], 8), "offset": np.tile(np.arange(8), 3)}
    giee.write("in.su", giee.Traces(given, [giee.Axis(), SECTION.axes[1]], headers=headers))
    assert "7 stay dead" in giee_("interpolate in.su out.su")
