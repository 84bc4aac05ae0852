"""What a step may return comes back with its type and value, and a file from outside runs no code."""

import dataclasses
import datetime as dt
import enum
import functools
import subprocess
import sys
import time
from collections import Counter, OrderedDict, defaultdict, namedtuple
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import optimize, sparse, stats

import giee
from giee.io.hdf5.values import load, save
from giee.rules.execution.challenge.arrays import arrays_in, with_arrays
from giee.rules.execution.classes import ProjectClasses
from giee.rules.store.locks import differences
from giee.rules.store.summaries import summarize


class Pick(NamedTuple):
    time: object
    quality: object = None


@dataclasses.dataclass(frozen=True, slots=True)
class Frozen:
    depth: object


@dataclasses.dataclass
class Scaled:
    depth: object

    def __post_init__(self):
        self.depth, self.note = 2 * self.depth, "doubled once"

    @functools.cached_property
    def unstorable(self):
        return {1}


class Rock(enum.Enum):
    SAND = "sand"


class Level(enum.IntFlag):
    LOW, HIGH = 1, 2


class Name(str):
    pass


class Settings(dict):
    pass


class Metres(np.ndarray):
    pass


CLASSES = ProjectClasses(
    {f"{kind.__name__} #0": kind for kind in (Pick, Frozen, Scaled, Rock, Level, Name, Settings, Metres)}
)
X = np.array([1.0, 4.0, 2.0, 8.0])
DAYS = pd.date_range("2024-03-30", periods=4, name="day")
FRAME = pd.DataFrame(
    {
        "depth": X.astype("f4"),
        "count": pd.array([1, None, 2**60 + 1, 4], "Int64"),
        "ratio": pd.array([0.5, None, 1, 3], "Float32"),
        "wet": pd.array([True, None, False, True], "boolean"),
        "rock": pd.Categorical(["b", "a", None, "b"], ["b", "a", "unused"], ordered=True),
        "well": ["é", None, "", "a\0"],
        "text": pd.array(["a", None, "c", "d"], "string"),
        "objects": pd.Series(["a", "b", "c", "d"], dtype=object),
        "mixed": [1, "1", dt.date(2020, 1, 2), (1.5, None)],
        "when": DAYS.as_unit("s"),
        "local": DAYS.tz_localize("Europe/Rome"),
        "lag": pd.to_timedelta([1, None, 3, 4], "ms"),
        "month": pd.period_range("2020-01", periods=4, freq="M"),
        "bin": pd.cut(X, 2),
        7: X * 1j,
    }
)
FRAME.attrs["unit"] = "m"
CUBE = xr.DataArray(
    np.outer(X, [1, 2]).astype("f4"),
    {"day": DAYS, "side": ["port", "starboard"], "tide": ("day", X, {"units": "m"}), "run": 3},
    ["day", "side"],
    "depth",
    {"units": "m", "range": np.array([0, 9])},
)
MATRIX = np.array([[0, 2, 0, 1], [3, 0, 0, 0], [0, 5, 7, 0], [0, 0, 0, 0]], "f4")
FIT = giee.solve(np.vander(X, 2), X**2, niter=2)
VALUES = {
    "none": None,
    "fit": FIT,
    "mesh": giee.Grid(MATRIX, crs="EPSG:32633").mesh,
    "frame": FRAME,
    "empty frames": [pd.DataFrame(), FRAME.iloc[:0], FRAME[[]]],
    "indexed frames": [FRAME.set_index(key) for key in ("rock", "local", "month", "mixed", ["well", "count"])],
    "twin columns": FRAME[["depth", "depth"]].set_axis([5, 5, 1, 1]),
    "grouped": FRAME.groupby("rock", observed=False)[["depth"]].agg(["min", "max"]),
    "series": [pd.Series(X, DAYS, name=("a", 1)), FRAME["count"], FRAME["objects"], FRAME["local"]],
    "pandas scalars": [pd.NA, pd.NaT, DAYS[0], FRAME["local"][3], pd.Timedelta(1), FRAME["month"][0], FRAME["bin"][0]],
    "data array": CUBE,
    "data arrays": [CUBE.stack(cell=["day", "side"]), CUBE.drop_indexes("side"), CUBE.sum(), CUBE.set_xindex("tide")],
    "pandas coordinates": [xr.DataArray(X, {"k": pd.Index(FRAME[key].array)}) for key in ("local", "rock", "month")],
    "binned": CUBE.groupby_bins("tide", 2).mean(),
    "dataset": xr.Dataset({"a": CUBE, "b": CUBE.side.astype(object).variable}, attrs={"title": "é"}),
    "sparse": [
        getattr(sparse, f"{layout}_{kind}")(MATRIX)
        for layout in ("csr", "csc", "coo", "bsr", "dia", "lil", "dok")
        for kind in ("array", "matrix")
    ],
    "dates": [
        dt.date(1, 2, 3),
        dt.datetime(2020, 1, 2, 3, 4, 5, 6),
        dt.time(1, 2, tzinfo=dt.UTC),
        dt.timedelta(-1, 2, 3),
    ],
    "zones": [
        dt.datetime(2024, 10, 27, 2, 30, tzinfo=ZoneInfo("Europe/Rome"), fold=1),
        dt.datetime(2024, 1, 1, tzinfo=dt.timezone(dt.timedelta(hours=-8), "PST")),
    ],
    "numpy times": [np.datetime64("2020-01"), np.timedelta64(3, "15m"), np.array(["2020", "NaT"], "M8[ns]")],
    "records": {"a": [Pick(X, Frozen(Pick(1)))], "b": Frozen(None), "c": Pick(1, 2)},
    "masked": [np.ma.masked_greater(X, 5), np.ma.masked_equal([1, 2, 3], 2), np.ma.array(X), np.ma.masked],
    "arrays": [np.array([b"ab", b""]), np.array([(1, 2.5), (3, 4)], "i2,f4"), np.array(["a"], "T"), np.str_("a")],
    "subclasses": [Name("a"), Settings(a=X), X.view(Metres), OrderedDict(b=1, a=2), Counter("aab")],
    "default dict": defaultdict(list, a=[1]),
    "enums": [Rock.SAND, Level.LOW | Level.HIGH],
    "keys": {1: X, "1": 2, (1, "a"): 3, None: 4, "": 5, 2.5: 6, Rock.SAND: 7, dt.date(2020, 1, 1): 8},
    "bytes": [b"\0a\0", b"", Decimal("0.10")],
    "scipy": [stats.linregress(X, X**2), optimize.OptimizeResult(x=X, success=True)],
}


def assert_same(found, expected):
    assert type(found) is type(expected)
    if isinstance(expected, pd.DataFrame | pd.Series):
        compare = pd.testing.assert_frame_equal if expected.ndim == 2 else pd.testing.assert_series_equal
        compare(found, expected, check_exact=True, check_index_type=True)
        assert found.attrs == expected.attrs
    elif isinstance(expected, xr.DataArray | xr.Dataset):
        xr.testing.assert_identical(found, expected)
        assert (found.xindexes.keys(), found.coords.dtypes) == (expected.xindexes.keys(), expected.coords.dtypes)
        assert getattr(found, "dtypes", None) == getattr(expected, "dtypes", None)
    elif sparse.issparse(expected):
        assert_same(found.toarray(), expected.toarray())
    elif isinstance(expected, np.ndarray):
        assert (found.dtype, found.shape, found.tolist()) == (expected.dtype, expected.shape, expected.tolist())
    elif isinstance(expected, dict):
        assert_same([*found.items()], [*expected.items()])
    elif isinstance(expected, list | tuple):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
        assert getattr(found, "__dict__", None) == getattr(expected, "__dict__", None)
    elif dataclasses.is_dataclass(expected):
        for field in dataclasses.fields(expected):
            assert_same(getattr(found, field.name), getattr(expected, field.name))
    else:
        assert repr(found) == repr(expected)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.h5"


def stored(path, value):
    save(path, value, CLASSES)
    return load(path, CLASSES)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", VALUES)
def test_a_value_comes_back_whole_from_a_file_and_from_challenge(path, name):
    value = VALUES[name]
    assert_same(found := stored(path, value), value)
    assert_same(with_arrays("x", value, {}), value)
    assert summarize([("x", found)]) == summarize([("x", value)])


def test_an_instance_is_not_initialized_twice(path):
    assert (value := Scaled(2)).unstorable
    assert vars(stored(path, value)) == {"depth": 4, "note": "doubled once"}
    assert stored(path, VALUES["mesh"]).holding(MATRIX).crs == "EPSG:32633"
    assert stored(path, VALUES["default dict"])["new"] == []


def test_code_that_ignores_a_mask_finds_nan_under_it(path):
    np.testing.assert_array_equal(np.asarray(stored(path, np.ma.masked_greater(X, 5))), [1, 4, 2, np.nan])


def test_a_class_made_within_a_function_keeps_its_name_and_fields(path):
    found = stored(path, [namedtuple("Span", "low high")(1, 2), dataclasses.make_dataclass("Well", ["depth"])(3)])
    assert repr(found) == "[Span(low=1, high=2), Well(depth=3)]"


def test_what_the_release_stored_as_its_base_is_still_stored_with_a_warning(path):
    (tagged := Settings(a=1)).reader = open
    circular = Settings(a=1)
    circular.parent = circular
    for value, base in [(tagged, dict), (circular, dict), (defaultdict(lambda: 1, a=1), dict), (time.gmtime(0), tuple)]:
        with pytest.warns(
            UserWarning, match=f"is a {type(value).__name__}, which is stored as a plain {base.__name__}"
        ):
            assert_same(stored(path, value), base(value))


def test_a_class_that_a_later_step_cannot_import_is_reported(path):
    save(path, Pick(1, 2), ProjectClasses({"no_such_module:Pick": Pick}))
    with pytest.warns(UserWarning, match="no_such_module:Pick arrives without its methods"):
        assert load(path, CLASSES)._asdict() == {"time": 1, "quality": 2}


def test_what_cannot_come_back_is_refused(path):
    @dataclasses.dataclass
    class Local:
        def method(self): ...

    for value, cause in [
        (Frozen({1}), r"the value.depth is a set, .* sorted list"),
        (Path("a"), "is a .*Path, which cannot be stored"),
        (Local(), "methods would be lost"),
        (enum.Enum("Local", "A").A, "top level"),
        (pd.Series([1.0], dtype="Sparse[float]"), "its dtype is Sparse"),
        (type("Mine", (pd.DataFrame,), {"__module__": "story"})(), "is a Mine"),
    ]:
        with pytest.raises(ValueError, match=cause):
            stored(path, value)
        assert not path.exists()


def test_format_2_is_written_only_for_what_format_1_cannot_hold(path):
    for value, version in [({"a": [X, "b", Pick(1, 2), OrderedDict(a=1)]}, 1), ([{"a": None}], 2), (FIT, 2)]:
        save(path, value, CLASSES)
        with h5py.File(path) as file:
            assert file.attrs["giee_format"] == version
    giee.write(path, [np.ma.masked_greater(X, 5), defaultdict(int, a=1), Level.HIGH, {np.str_("a"): np.str_("b")}])
    with h5py.File(path) as file:
        assert file.attrs["giee_format"] == 1
    assert repr(giee.read(path)) == "[array([ 1.,  4.,  2., nan]), {'a': 1}, 2, {'a': 'b'}]"


def test_read_gives_back_the_types_of_giee_and_of_the_libraries(path):
    value = {name: VALUES[name] for name in ("none", "fit", "frame", "dataset", "sparse", "zones", "numpy times")}
    giee.write(path, value)
    assert_same(giee.read(path), value)


@pytest.mark.parametrize("value", [Frozen(1), Pick(1, 2), Rock.SAND, Settings(a=1)])
def test_read_imports_nothing_that_a_file_names(path, monkeypatch, value):
    path.with_name("planted.py").write_text(f"open({str(path.with_name('ran'))!r}, 'w')\nclass Thing: ...")
    monkeypatch.syspath_prepend(path.parent)
    save(path, value, CLASSES)
    with h5py.File(path, "a") as file:
        file.attrs["giee_class"] = "planted:Thing"
    assert repr(giee.read(path)) in ("Thing(depth=1)", "Thing(time=1, quality=2)", "'sand'", "{'a': 1}")
    assert not path.with_name("ran").exists()


def test_read_refuses_parts_that_are_not_valid(path):
    giee.write(path, Frozen(1))
    with h5py.File(path, "a") as file:
        file.attrs["giee_fields"] = "a=print()"
    with pytest.raises(ValueError, match="is no class"):
        giee.read(path)
    giee.write(path, sparse.csr_array(MATRIX))
    with h5py.File(path, "a") as file:
        file["arrays/1"][0] = 99
    with pytest.raises(ValueError, match="no valid sparse"):
        giee.read(path)


def test_pandas_and_xarray_are_not_needed_for_other_values(path):
    program = f"""
import datetime, pathlib, sys
sys.modules["pandas"] = sys.modules["xarray"] = None
from giee.io.hdf5.values import load, save
from giee.rules.execution.challenge.arrays import arrays_in
from giee.rules.store.summaries import summarize
save(path := pathlib.Path({str(path)!r}), [None, datetime.date.today()])
summarize([("x", load(path))]), arrays_in("x", load(path))
load(path.with_name("frame.h5"))
"""
    save(path.with_name("frame.h5"), FRAME)
    error = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr
    assert "frame.h5 holds a pandas" in error.splitlines()[-1]


HOLDERS = {
    "x/model": lambda a: dataclasses.replace(FIT, model=a),
    "x/0/depth": lambda a: Pick(Frozen(a)),
    "x/b": lambda a: pd.DataFrame({"a": [*"wxyz"], "b": a}, DAYS),
    "x/n": lambda a: pd.DataFrame({"n": pd.array([*a, None], "Int64")}),
    "x/b#2": lambda a: pd.DataFrame(np.column_stack([X, a]), columns=["b", "b"]),
    "x/series": lambda a: {"series": pd.Series(a)},
    "x/array": lambda a: {"array": xr.DataArray(a, {"day": DAYS})},
    "x/v": lambda a: xr.Dataset({"v": ("day", a)}),
    "x/sparse": lambda a: {"sparse": sparse.diags_array(a, format="csr")},
    "x/dok": lambda a: {"dok": sparse.diags_array(a, format="dok")},
    "x/masked": lambda a: {"masked": np.ma.array(a, mask=[0, 1, 0, 0])},
    "x/f": lambda a: np.rec.fromarrays([a], names="f"),
    "x/3": lambda a: {3: a},
}


@pytest.mark.parametrize("name", HOLDERS)
def test_locks_and_challenge_see_an_array_by_the_same_name(name):
    holding = HOLDERS[name]
    lock = summarize([("x", holding(X))])
    assert [line.split()[0] for line in differences(lock, summarize([("x", holding(-X))]), 1e-3)] == [name]
    assert_same(with_arrays("x", holding(X), {name: -arrays_in("x", holding(X))[name]}), holding(-X))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (None, 0),
        (dt.date(2020, 1, 1), dt.date(2020, 1, 2)),
        (DAYS.to_numpy(), DAYS.to_numpy() + np.timedelta64(1, "s")),
        (FRAME, FRAME.set_axis([0, 1, 2, 4])),
        *((FRAME, FRAME.assign(**{name: FRAME[name].array[::-1]})) for name in FRAME.columns[:-1]),
        (CUBE, CUBE.assign_coords(tide=("day", -X))),
        (sparse.csr_array([[1, 0]]), sparse.csr_array([[0, 1]])),
    ],
)
def test_a_lock_sees_what_is_not_an_array_of_numbers(old, new):
    assert any(differences(summarize([("x", old)]), summarize([("x", new)]), 1e-3))


def test_a_lock_of_the_release_still_passes():
    """It got a named tuple as a tuple, a masked array with NaN, and an enum's member as its number."""
    now = [Pick(X, 2), np.ma.masked_equal([1, 2, 4], 2), Level.HIGH, X.view(Metres)]
    assert summarize([("x", now)]) == summarize([("x", [(X, 2), np.array([1, np.nan, 4]), 2, X])])
