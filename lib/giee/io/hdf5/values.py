"""giee's own HDF5 layout, which gives back exactly the value that was saved. docs/formats.md describes it."""

from __future__ import annotations

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import tzinfo
from enum import Enum
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import unquote

import numpy as np

from giee._atomic import replacing
from giee.grids.axis import Axis
from giee.grids.coordinates import attributes, dimension_names
from giee.grids.grid import Grid
from giee.grids.maps import is_map, map_axes
from giee.grids.projection import mapping_attributes
from giee.grids.strings import as_strings
from giee.grids.table import Table
from giee.grids.traces import Traces
from giee.helix.filter import HelixFilter, VaryingFilter
from giee.io.hdf5 import instances, pandas_parts, parts, xarray_parts
from giee.io.hdf5.instances import ClassFinder

if TYPE_CHECKING:
    import h5py

FORMAT = 2  # a file with no value that is stored as parts is still written as format 1
MOST_DEPTH, MOST_AXES = 100, 32
GRID_PARTS = ("values", "giee_columns", "giee_traces")
PYTHON_SCALARS = (bool, int, float, complex, str)
DEFINE_AT_THE_TOP = "define the class at the top level of a module or an SConscript"
Filter = HelixFilter | VaryingFilter
FindClass = Callable[[str], type | None]


def save(path: Path, value: Any, classes: ClassFinder | None = None) -> None:
    """Write a value to an HDF5 file, atomically.

    With ``classes``, the file is for ``load``, and keeps the class of each value or warns that it cannot. Without, it
    is for any reader: masked values become NaN, and a subclass of a built-in type becomes that type.
    """
    import h5py

    if not path.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {path.parent}")
    with replacing(path) as temporary, h5py.File(temporary, "w", track_order=True) as file:
        file.attrs["giee_format"] = 1
        _Writer(path, classes).write(file, None, value, "the value")


def load(path: Path, classes: ClassFinder | None = None) -> Any:
    """Return the value that ``save`` was given, with no sandbox and no check of sizes.

    Use it only on a file that is known to be intact, such as an intermediate whose digest matches its record.
    """
    with open_file(path) as file:
        node = file if "giee_type" in file.attrs or len(file) != 1 else next(iter(file.values()))
        return read_value(node, classes.find if classes else None)


@contextmanager
def open_file(path: Path) -> Iterator[h5py.File]:
    """Open a file for reading, refuse a newer format, and turn h5py's errors into ValueErrors that name the file."""
    import h5py

    size = path.stat().st_size  # outside the try, so that a missing file raises FileNotFoundError
    try:
        with h5py.File(path, "r") as file:
            if (version := np.ravel(file.attrs.get("giee_format", 1))[0]) > FORMAT:
                raise ValueError(f"{path} has format {version}, from a newer giee: upgrade")
            yield file
    except (OSError, KeyError, RuntimeError, TypeError, IndexError, AttributeError) as error:
        if expected := re.search(r"stored_eof = (\d+)", str(error)):
            raise ValueError(f"{path} is truncated: it should have {expected[1]} bytes, and it has {size}") from None
        raise ValueError(f"{path} cannot be read as HDF5: {error}") from error


class _Writer:
    """Each method stores a value in ``parent`` under ``name``, or as the whole file if that is None.

    ``what`` describes the value in an error.
    """

    def __init__(self, path: Path, classes: ClassFinder | None) -> None:
        self._path, self._classes = path, classes
        self._on_trial: list[Any] = []

    def write(self, parent: h5py.Group, name: str | None, value: Any, what: str) -> Any:
        """Return the group or dataset that was made."""
        _require_storable(value, what)
        if self._classes is None and np.ma.isMaskedArray(value) and value.dtype.kind in "biufc":
            value = Grid(value).values
        is_numpy = type(value) is np.ndarray or isinstance(value, np.generic)
        if type(value) in PYTHON_SCALARS or (is_numpy and value.dtype.kind in "biufc"):
            dataset = parent.create_dataset(name or "values", data=value)
            if type(value) is not np.ndarray:
                dataset.attrs["giee_type"] = "scalar" if is_numpy else "python"
            return dataset
        if type(value) is np.ndarray and value.dtype.kind == "U":
            import h5py

            return parent.create_dataset(name or "values", data=value.astype(object), dtype=h5py.string_dtype())
        if isinstance(value, Grid | Filter):
            return self._write_grid_or_filter(parent, name, value, what)
        if type(value) in (list, tuple):
            group = _new_group(parent, name, type(value).__name__)
            for index, item in enumerate(value):
                self.write(group, str(index), item, f"{what}[{index}]")
            return group
        if type(value) is dict:
            return self._write_dict(parent, name, value, what)
        if self._classes is None and isinstance(value, str):
            return self.write(parent, name, str.__str__(str(value)), what)
        if self._classes is None and isinstance(value, defaultdict):
            return self.write(parent, name, dict(value), what)
        if found := _take_apart(value, what):
            return self._write_parts(parent, name, *found, what)
        return self._write_instance(parent, name, value, what)

    def _write_parts(self, parent: h5py.Group, name: str | None, kind: str, members: dict[str, Any], what: str) -> Any:
        group = _new_group(parent, name, kind)
        group.file.attrs.modify("giee_format", FORMAT)
        for key, item in members.items():
            self.write(group, key, item, f"{what}.{key}" if kind == "dataclass" else f"{what}'s {key}")
        return group

    def _write_dict(self, parent: h5py.Group, name: str | None, value: dict[Any, Any], what: str) -> Any:
        if not all((type(key) is str or (self._classes is None and isinstance(key, str))) and key for key in value):
            return self._write_parts(parent, name, "mapping", {"keys": [*value], "values": [*value.values()]}, what)
        group = _new_group(parent, name, "dict")
        for key, item in value.items():
            _require_storable(key, f"a key of {what}")
            member = "%2E" if key == "." else key.replace("%", "%25").replace("/", "%2F")
            self.write(group, member, item, f"{what}[{key!r}]")
        return group

    def _write_grid_or_filter(self, parent: h5py.Group, name: str | None, value: Grid | Filter, what: str) -> Any:
        base = next(each for each in (Table, Traces, Grid, HelixFilter, VaryingFilter) if isinstance(value, each))
        if type(value) is not base:
            self._warn_of_lost_class(value, base, what)
        if not isinstance(value, Grid):
            group = _new_group(parent, name, "filter")
            group["offsets"], group["coefficients"] = value.offsets, value.coefficients
            return group
        _require_storable(value.values, what)
        group, plain = _new_group(parent, name, "grid"), _Writer(self._path, None)
        if isinstance(value, Table):
            columns = {"names": np.array(value.names), "units": np.array(value.units), "text": value.text}
            plain.write(group, "giee_columns", columns, what)
        if isinstance(value, Traces):
            headers = {"headers": value.headers, "text": value.text, "file_header": value.file_header}
            plain.write(group, "giee_traces", headers, what)
        _write_grid(group, value)
        return group

    def _write_instance(self, parent: h5py.Group, name: str | None, value: Any, what: str) -> Any:
        kind = type(value)
        label = self._classes.name_of(kind) if self._classes else None
        if isinstance(value, Enum) and label:
            node = self._write_parts(parent, name, "enum", {"value": value.value}, what)
        elif isinstance(value, instances.BASES) and kind is not np.ndarray:
            return self._write_subclass(parent, name, value, what, label)
        elif instances.is_dataclass_instance(value):
            if self._classes and not label and instances.has_methods(kind):
                raise ValueError(f"{what} is a {kind.__name__}, whose methods would be lost: {DEFINE_AT_THE_TOP}")
            fields = instances.field_values(value)
            node = self._write_parts(parent, name, "dataclass", fields | instances.other_attributes(value), what)
            node.attrs["giee_fields"] = " ".join(fields)
        else:
            raise ValueError(_refusal(value, what))
        node.attrs["giee_class"] = label or (f"<locals>.{kind.__name__}" if self._classes else _full_name(kind))
        return node

    def _write_subclass(self, parent: h5py.Group, name: str | None, value: Any, what: str, label: str | None) -> Any:
        """Format 1 holds the base value. The class is in attributes, which an older giee passes over."""
        if np.ma.isMaskedArray(value):
            self._warn_of_lost_class(value, np.ma.MaskedArray, what)
            return self.write(parent, name, np.ma.MaskedArray(np.asarray(value), value.mask), what)
        contents, attributes = instances.base_value(value), instances.other_attributes(value)
        is_kept = label is not None and instances.can_rebuild(value) and self._can_store(value, attributes)
        if is_kept and attributes:
            node = self._write_parts(parent, name, "subclass", {"contents": contents, "attributes": attributes}, what)
        else:
            node = self.write(parent, name, contents, what)
        if instances.is_named_tuple(value):
            node.attrs["giee_fields"] = " ".join(value._fields)
        if is_kept:
            node.attrs["giee_class"] = label
        elif instances.is_named_tuple(value):
            node.attrs["giee_class"] = f"<locals>.{type(value).__name__}"
            if attributes or instances.has_methods(type(value)):
                self._warn_of_lost_class(value, NamedTuple, what)
        else:
            self._warn_of_lost_class(value, type(contents), what)
        return node

    def _can_store(self, owner: Any, attributes: dict[str, Any]) -> bool:
        import h5py

        if not attributes:
            return True
        if any(owner is each for each in self._on_trial):
            raise ValueError("the value holds itself")
        self._on_trial.append(owner)
        try:
            with h5py.File(io.BytesIO(), "w") as trial:
                self.write(trial, None, attributes, "an attribute")
        except ValueError:
            return False
        finally:
            self._on_trial.pop()
        return True

    def _warn_of_lost_class(self, value: Any, base: Any, what: str) -> None:
        if self._classes is not None:
            warnings.warn(
                f"in {self._path.name}, {what} is a {type(value).__name__}, which is stored as a plain "
                f"{base.__name__}. Convert it yourself, or use a dataclass.",
                stacklevel=1,
            )


def _full_name(kind: type) -> str:
    return f"{kind.__module__}:{kind.__qualname__}"


def _new_group(parent: h5py.Group, name: str | None, kind: str) -> h5py.Group:
    group = parent if name is None else parent.create_group(name, track_order=True)
    if group.name.count("/") > MOST_DEPTH:
        raise ValueError(f"the value holds itself, or is nested more than {MOST_DEPTH} deep")
    group.attrs["giee_type"] = kind
    return group


def _take_apart(value: Any, what: str) -> parts.Parts | None:
    package = parts.package_of(value)
    if package not in ("pandas", "xarray"):
        return parts.take_apart(value)
    try:
        found = pandas_parts.take_apart(value) if package == "pandas" else xarray_parts.take_apart(value)
    except ValueError as error:
        raise ValueError(f"{what} cannot be stored, since {error}") from None
    return found and (f"{package} {found[0]}", found[1])


def _refusal(value: Any, what: str) -> str:
    kind = f"an array of {value.dtype}" if isinstance(value, np.ndarray) else f"a {type(value).__name__}"
    advice = "use arrays, Grids, DataFrames, numbers, strings or dates, or a dict, list or dataclass of them"
    if isinstance(value, set | frozenset):
        advice = "use a sorted list"
    elif isinstance(value, PurePath):
        advice = "use what the file holds, or its name as a string"
    elif isinstance(value, tzinfo):
        advice = "use a time zone of zoneinfo.ZoneInfo"
    elif isinstance(value, Enum):
        advice = f"use its name, or for a step {DEFINE_AT_THE_TOP}"
    return f"{what} is {kind}, which cannot be stored: {advice}"


def _require_storable(value: Any, what: str) -> None:
    if type(value) is int and not -(2**63) <= value < 2**64:
        raise ValueError(f"{what} is an integer of more than 64 bits, which cannot be stored")
    if isinstance(value, np.ndarray) and value.ndim > MOST_AXES:
        raise ValueError(f"{what} has {value.ndim} axes, and at most {MOST_AXES} can be stored")
    if isinstance(value, str) and re.search("[\0\ud800-\udfff]", value):
        raise ValueError(f"{what} has a null character or half of a surrogate pair, which cannot be stored")


def _write_grid(group: h5py.Group, grid: Grid) -> None:
    values = group.create_dataset("values", data=grid.values)
    values.attrs.update(long_name=str(grid.label), units=str(grid.unit))
    names = dimension_names(grid.axes, GRID_PARTS)
    for index, name in enumerate(names):
        scale = group.create_dataset(name, data=grid.coordinates(index))
        scale.attrs.update(attributes(grid.axes[index]))
        scale.make_scale(name)
        values.dims[index].attach_scale(scale)
    if grid.values.ndim > 1 and grid.values.dtype.kind in "iuf":
        values.attrs["actual_range"] = [float(end.reduce(grid.values, axis=None)) for end in (np.fmin, np.fmax)]
        for index, name in enumerate(names):  # without which GMT guesses whether the nodes are on the region's edges
            group[name].attrs["actual_range"] = np.sort(grid.coordinates(index)[[0, -1]])
    if is_map(grid.axes, grid.crs):
        for index, letter in zip(map_axes(grid.axes), "YX", strict=True):
            group[names[index]].attrs["axis"] = np.bytes_(letter)
    if grid.crs:
        _write_grid_mapping(group, grid.crs)


def _write_grid_mapping(group: h5py.Group, crs: str) -> None:
    """Store a projection as CF's grid mapping, which other programs read, and as it was spelt."""
    _require_storable(crs, "the crs")
    name = "grid_mapping"  # the only name under which GMT finds it
    while name in group:
        name += "_"
    mapping = group.create_dataset(name, data=np.int32(0))
    mapping.attrs.update({key: np.bytes_(text.encode()) for key, text in mapping_attributes(crs).items()})
    # As a coordinate, it is no second variable to xarray.
    group["values"].attrs.update(grid_mapping=np.bytes_(name), coordinates=np.bytes_(name), giee_crs=crs)


def read_value(node: Any, find_class: FindClass | None = None) -> Any:
    """Rebuild the value that a group or dataset holds, by its attributes.

    If ``find_class`` does not know its class, a dataclass or a named tuple gets a plain class with the same fields, an
    enum's member becomes its value, and any other subclass becomes its base.
    """
    kind = node.attrs.get("giee_type")
    value = _read_contents(node, kind, find_class)
    if "giee_class" not in node.attrs:
        return value
    label, fields = node.attrs["giee_class"], node.attrs.get("giee_fields")
    found = find_class(label) if find_class else None
    if kind == "enum":
        return found(value["value"]) if found and issubclass(found, Enum) else value["value"]
    contents, attributes = (value["contents"], value["attributes"]) if kind == "subclass" else (value, {})
    if kind == "dataclass":
        contents, attributes = None, value
    if found is None and fields is not None:
        found = instances.plain_class(label, tuple(fields.split()), is_tuple=kind != "dataclass")
        attributes = attributes if kind == "dataclass" else {}
    if any(name.startswith("__") and name.endswith("__") for name in attributes):
        raise ValueError(f"{node.name} sets an attribute that is Python's own")
    return instances.rebuilt(found, contents, attributes) if found else contents


def _read_contents(node: Any, kind: str | None, find_class: FindClass | None) -> Any:
    if kind == "grid":
        values = node["values"]
        if "giee_columns" in node:
            return Table(values[...], **read_value(node["giee_columns"]))
        scales = [dimension[0].attrs for dimension in values.dims]
        axes = [Axis(s["origin"], s["step"], s["long_name"], s["units"]) for s in scales]
        arguments = values[...], axes, values.attrs["long_name"], values.attrs["units"]
        crs = values.attrs.get("giee_crs")
        if "giee_traces" in node:
            return Traces(*arguments, **read_value(node["giee_traces"]), crs=crs)
        return Grid(*arguments, crs=crs)
    if kind == "filter":
        make = HelixFilter if node["coefficients"].ndim == 1 else VaryingFilter
        return make(node["offsets"][...], node["coefficients"][...])
    if kind in ("list", "tuple"):
        items = [read_value(node[str(index)], find_class) for index in range(len(node))]
        return items if kind == "list" else tuple(items)
    if kind == "scalar":
        return node[()]
    if kind == "python":
        return node.asstr()[()] if node.dtype.kind == "O" else node[()].item()
    if kind is None and not hasattr(node, "items"):
        return as_strings(node.asstr()[...], node.name) if node.dtype.kind in "OS" else node[...]
    package, _, name = str(kind).partition(" ")
    is_dict = kind in (None, "dict", "dataclass", "enum", "subclass")
    if not is_dict and kind not in parts.BUILDERS and package not in ("pandas", "xarray"):
        raise ValueError(f"{node.name} has the unknown giee_type {kind!r}")
    members = {unquote(key): read_value(child, find_class) for key, child in node.items()}
    if is_dict:
        return members
    try:
        if kind in parts.BUILDERS:
            return parts.BUILDERS[kind](**members)
        return (pandas_parts.put_together if package == "pandas" else xarray_parts.put_together)(name, members)
    except ImportError as error:
        raise ValueError(f"{node.file.filename} holds a {kind}, which needs a package: {error}") from None
    except (ValueError, ArithmeticError) as error:
        raise ValueError(f"{node.file.filename}: {node.name} is no valid {kind}: {error}") from None
