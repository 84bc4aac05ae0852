"""Files of version 1 must always be read, so those in format1/ are never written again."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import giee
from giee.io.hdf5.values import GRID_PARTS, load, save
from giee.rules.datasets.registry import read_registry
from giee.rules.project.graph import Chapter, DataFile
from giee.rules.store.locks import differences, read_lock, write_lock
from giee.rules.store.records import read_record, write_record
from giee.rules.store.summaries import summarize

SAMPLES = Path(__file__).parent / "format1"
AXES = [giee.Axis(-1, 2, "offset", "km"), giee.Axis(0.5, 0.25, "two-way time", "µs")]
GRID = giee.Grid(np.float32([[1, 2, 4], [8, np.nan, -16]]), AXES, "pressure", "Pa")
VALUES = {
    "grid": GRID,
    "table": giee.Table([[1.5, 2], [3, 4]], ["x", "depth"], ["km", "m"], {"station": ["A", "Écluse"]}),
    "traces": giee.Traces(GRID.values, AXES, headers={"offset": [50, 100]}, text="C 1", file_header={"hdt": 4000}),
    "filters": (giee.HelixFilter([(0, 1), (1, -1)], [-0.5, 0.25]), giee.VaryingFilter([1], [[0.0, -1.0]])),
    "arrays": [np.int16([[1], [-2]]), np.complex64([1j]), np.array([True]), np.array(["né", ""]), np.zeros((0, 2))],
    "numbers": [True, -3, 2.5, 1 - 2j, np.float32(0.5), np.uint8(7), np.array(1.5)],
    "a/b%2F": {".": "né", "empty": {}, "a": []},
}
RECORD = {
    "name": "wave",
    "fingerprint": "0123456789abcdef",
    "files": {"wave.png": "39ed80198f7680fe9fc02bafeb534c72e5c2244f87e1f4d62f757dc922c1a425"},
    "chapter": "ch1_waves",
    "number": "1.1",
    "class": "ER",
    "caption": "A wave, in µm.",
    "data": {"gauge": "original"},
    "experiment": [],
    "packages": {"python": "3.11.7", "giee": "0.1.0"},
    "numbers": {"level": 2.5},
    "steps": {"wave": {"function": "story.draw", "parameters": {"gain": "1.0"}, "code": {"story:draw": "fedcba98"}}},
}


def spelt_out(value):
    """Every type, key, order and bit."""
    if isinstance(value, np.ndarray | np.generic):
        return type(value), value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, dict):
        return [(key, spelt_out(item)) for key, item in value.items()]
    if isinstance(value, list | tuple):
        return type(value), [spelt_out(item) for item in value]
    return type(value), spelt_out(vars(value)) if hasattr(value, "__dict__") else repr(value)


def test_hdf5_of_version_1():
    assert spelt_out(giee.read(SAMPLES / "values.h5")) == spelt_out(load(SAMPLES / "values.h5")) == spelt_out(VALUES)
    assert spelt_out(load(SAMPLES / "array.h5")) == spelt_out(GRID.values)


@pytest.mark.parametrize("name", ["grid.h5", "grid.npz", "grid.png"])
def test_a_grid_of_version_1(name):
    grid = giee.read(SAMPLES / name)
    assert (grid.axes, grid.label, grid.unit) == (GRID.axes, "pressure", "Pa")
    np.testing.assert_allclose(grid, GRID, rtol=0, atol=24 / 65534 * name.endswith("png"))


def test_a_record_of_version_1():
    assert read_record(SAMPLES / "record.json") == {"format": 1, **RECORD}


def test_a_lock_of_version_1_still_agrees_with_its_values():
    lock = read_lock(Chapter("", SAMPLES / "SConscript"))["wave"]["gauge=original"]
    assert (lock["x/grid"]["min"], lock["x/grid"]["mean"], lock["x/grid"]["missing"]) == (-16, -0.2, 1)
    assert list(differences(lock, summarize([("x", VALUES)]), 1e-6)) == []


def test_a_registry_of_version_1():
    gauge, synthetic = read_registry(SAMPLES).values()
    assert (gauge.kind, gauge.credit, gauge.terms) == ("substitute", "Made up for these tests.", "None.")
    assert (gauge.loader.module, gauge.loader.name, gauge.stand_in.name) == ("data.gauge", "load", "stand_in")
    assert gauge.sources == (
        DataFile(
            "tide gauge.txt", RECORD["files"]["wave.png"], "https://example.invalid/tide%20gauge.txt?download=1", None
        ),
        DataFile("levels.csv", None, None, SAMPLES / "raw/1990.csv"),
    )
    assert (synthetic.kind, synthetic.loader) == ("stand-in", None)


def test_a_newer_version_is_refused_whatever_else_it_has_changed(tmp_path):
    (tmp_path / "data").mkdir()
    for name in "figures.lock", "data/registry.toml":
        (tmp_path / name).write_text("format = 3\nfigure = 5\n")
    (tmp_path / "a.json").write_text(json.dumps({"seal": "another kind", "format": 3}))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.attrs.update(giee_format=3, giee_type="another kind")
    np.savez(tmp_path / "a.npz", **{"x": [1], "x.giee": '{"giee":3}'})
    for read in [
        lambda: read_lock(Chapter("", tmp_path / "SConscript")),
        lambda: read_registry(tmp_path),
        lambda: read_record(tmp_path / "a.json"),
        lambda: load(tmp_path / "a.h5"),
        lambda: giee.read(tmp_path / "a.npz"),
    ]:
        with pytest.raises(ValueError, match="has format 3, from a newer giee: upgrade"):
            read()


def test_a_record_whose_version_is_spoilt_is_not_taken_for_a_newer_one(tmp_path):
    (tmp_path / "a.json").write_bytes((SAMPLES / "record.json").read_bytes().replace(b'"format": 1', b'"format": 3'))
    assert read_record(tmp_path / "a.json") is None


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_locks_and_the_registry_are_read_as_windows_saves_them(tmp_path, encoding):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    for name in "figures.lock", "data/registry.toml":
        (tmp_path / name).write_text((SAMPLES / name).read_text("utf-8"), encoding, newline="\r\n")
    assert read_lock(Chapter("", tmp_path / "SConscript")) == read_lock(Chapter("", SAMPLES / "SConscript"))
    assert read_registry(tmp_path)["gauge"].terms == "None."


WORDS = st.text(st.characters(codec="utf-8", min_codepoint=1), max_size=5) | st.sampled_from(GRID_PARTS)
ARRAYS = arrays.arrays(st.sampled_from(["?", "i1", "u8", "f2", ">f4", "f8", "c8"]), arrays.array_shapes(max_side=3))
GRIDS = st.builds(lambda a, word: giee.Grid(a, [giee.Axis(1, -2, word, word)] * a.ndim, word), ARRAYS, WORDS)
STORABLE = st.recursive(
    st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.floats() | st.complex_numbers() | WORDS | ARRAYS | GRIDS,
    lambda items: st.lists(items) | st.tuples(items, items) | st.dictionaries(WORDS.filter(bool), items),
    max_leaves=6,
)


@given(value=STORABLE)
def test_whatever_a_step_stores_comes_back(tmp_path_factory, value):
    save(path := tmp_path_factory.getbasetemp() / "any.h5", value)
    assert spelt_out(load(path)) == spelt_out(value)


def test_an_axis_may_have_the_name_of_any_part_of_a_grid(tmp_path):
    grid = giee.Grid(np.ones((1, 1, 1)), [giee.Axis(label=name) for name in GRID_PARTS])
    save(tmp_path / "a.h5", grid)
    assert spelt_out(load(tmp_path / "a.h5")) == spelt_out(grid)


def test_what_would_not_come_back_is_not_stored(tmp_path):
    (endless := []).append(endless)
    for value, cause in [
        (2**64, "64 bits"),
        ({"a\0b": 1}, "null"),
        (endless, "itself"),
        (np.ones([1] * 33), "33 axes"),
    ]:
        with pytest.raises(ValueError, match=cause):
            save(tmp_path / "a.h5", [value])


NUMBERS = st.floats(allow_nan=False)


@given(numbers=st.dictionaries(st.text(), st.text() | NUMBERS | st.fixed_dictionaries({"sketch": st.lists(NUMBERS)})))
def test_any_numbers_come_back_from_a_record_and_a_lock(tmp_path_factory, numbers):
    chapter = Chapter("", tmp_path_factory.getbasetemp() / "SConscript")
    write_record(chapter.folder / "any.json", {"numbers": numbers})
    write_lock(chapter, {"a": {"b": numbers}})
    assert read_record(chapter.folder / "any.json")["numbers"] == read_lock(chapter)["a"]["b"] == numbers
