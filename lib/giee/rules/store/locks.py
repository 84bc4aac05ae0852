"""A chapter's lock file: the accepted numbers of each figure and output, for each kind of data."""

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from giee._atomic import write_text
from giee.rules.errors import BuildError
from giee.rules.project.graph import Chapter, Output, Result
from giee.rules.toml_files import read_toml

FORMAT = 2  # a lock with no output is still written as format 1
OUTPUT = "./"  # starts the name of an output in a Lock, and cannot start that of a figure
# An array's roundoff follows its mean, however little it varies. This part of the mean counts as variation.
MEAN_SHARE = 0.01
HEADER = "# The numbers behind each figure. `scons lock` writes them, and `scons check` compares.\n"

Lock = dict[str, dict[str, dict[str, Any]]]  # by figure, kind of data and name


def lock_file(chapter: Chapter) -> Path:
    return chapter.folder / "figures.lock"


def lock_name(result: Result) -> str:
    return OUTPUT + result.name if isinstance(result, Output) else result.name


def kind_key(data: dict[str, str]) -> str:
    return " ".join(f"{name}={kind}" for name, kind in data.items()) or "computed"


def read_lock(chapter: Chapter) -> Lock:
    path = lock_file(chapter)
    if not path.exists():
        return {}
    advice = " Restore it, or delete it and run `scons lock`."
    table = read_toml(path, str(path), FORMAT, advice)
    lock, outputs = table.pop("figure", {}), table.pop("output", {})
    if isinstance(lock, dict) and isinstance(outputs, dict):
        lock |= {OUTPUT + name: kinds for name, kinds in outputs.items()}
    if (
        table
        or not isinstance(outputs, dict)
        or not _is_table(lock, depth=3)
        or not all(map(_is_summary, _entries(lock)))
    ):
        raise BuildError(f"{path} is spoilt: it should hold the numbers of each figure and kind of data.{advice}")
    return lock


def _is_table(value: Any, depth: int) -> bool:
    return isinstance(value, dict) and (depth == 1 or all(_is_table(item, depth - 1) for item in value.values()))


def _entries(lock: Lock) -> Iterator[Any]:
    return (value for kinds in lock.values() for numbers in kinds.values() for value in numbers.values())


def _is_summary(value: Any) -> bool:
    def is_numeric(item: Any) -> bool:
        return all(map(is_numeric, item)) if isinstance(item, list) else type(item) in (int, float)

    return isinstance(value, str) or is_numeric(list(value.values()) if isinstance(value, dict) else value)


def write_lock(chapter: Chapter, lock: Lock) -> None:
    lines = [f"{HEADER}format = {FORMAT if any(name.startswith(OUTPUT) for name in lock) else 1}"]
    for result in sorted(lock):
        table = f"output.{_key(result.removeprefix(OUTPUT))}" if result.startswith(OUTPUT) else f"figure.{_key(result)}"
        for kind in sorted(lock[result]):
            lines += ["", f"[{table}.{_key(kind)}]"]
            lines += [f"{_key(name)} = {_value(value)}" for name, value in lock[result][kind].items()]
    write_text(lock_file(chapter), "\n".join(lines) + "\n")


def _key(text: str) -> str:
    return text if re.fullmatch(r"[A-Za-z0-9_-]+", text) else _value(text)


def _value(value: Any) -> str:
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if not isinstance(value, dict):
        return json.dumps(value).replace("Infinity", "inf").replace("NaN", "nan")
    text = ", ".join(f"{_key(name)} = {_value(item)}" for name, item in value.items())
    return f"{{ {text} }}".replace("sketch = [", "sketch = [\n    ")


def differences(locked: dict[str, Any], found: dict[str, Any], tolerance: float) -> Iterator[str]:
    """A sentence for each quantity that is further from its lock than the relative tolerance."""
    for name in {**locked, **found}:
        if name not in found:
            yield f"{name} is in the lock, but is no longer used"
        elif name not in locked:
            yield f"{name} is not in the lock"
        elif not (distance := _distance(locked[name], found[name])) <= tolerance:
            change = _plainest_change(locked[name], found[name], distance)
            size = f"by {100 * distance:.3g}%, where {100 * tolerance:.3g}% is allowed" if distance < math.inf else ""
            yield f"{name} differs {size}".strip() + change


def _distance(old: Any, new: Any) -> float:
    if old == new:
        return 0.0
    try:
        if isinstance(new, dict):
            return _array_distance(old, new)
        if isinstance(new, list):  # the ends of each axis
            return max(_ratio(math.dist(a, b), abs(a[1] - a[0]) or abs(a[0])) for a, b in zip(old, new, strict=True))
        return _ratio(abs(new - old), abs(old))
    except (TypeError, KeyError, ValueError, AttributeError, IndexError, OverflowError):  # they are not of one kind
        return math.inf


def _array_distance(old: dict[str, Any], new: dict[str, Any]) -> float:
    if old["shape"] != new["shape"] or old.get("missing") != new.get("missing"):
        return math.inf
    return max(_array_changes(old, new).values())


def _array_changes(old: dict[str, Any], new: dict[str, Any]) -> dict[str, float]:
    variation = old["deviation"] + MEAN_SHARE * abs(old["mean"])
    peak = max(abs(old["min"]), abs(old["max"]))
    scales = {"deviation": variation, "mean": math.hypot(old["mean"], old["deviation"]), "max": peak, "min": peak}
    changes = {name: _ratio(abs(new[name] - old[name]), scale) for name, scale in scales.items()}
    return {**changes, "sketch": _ratio(math.dist(old["sketch"], new["sketch"]), variation)}


def _ratio(change: float, scale: float) -> float:
    return change / scale if scale and math.isfinite(change) else math.inf if change else 0.0


def _plainest_change(old: Any, new: Any, distance: float) -> str:
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return f": it was {old}, and is {new}"
    names = ["shape", "missing", "deviation", "mean", "max", "min"]
    if distance < math.inf:  # a number is quoted only if it accounts for a fair part of the distance
        changes = _array_changes(old, new)
        names = [name for name in names if changes.get(name, 0) >= distance / 4]
    for name in names:
        if old.get(name, 0) != new.get(name, 0):
            return f": {name} was {old.get(name, 0)}, and is {new.get(name, 0)}"
    return ": its samples have changed, more than their mean, deviation or range"
