"""Compiled libraries open files where no audit event shows it. Their public entry points are wrapped on import."""

from __future__ import annotations

import functools
import glob
import os
import re
import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from giee.rules.execution.watch.hooks import notify, on_glob, on_open
from giee.rules.execution.watch.observer import Observer

# By module, the names of the functions that take a path first. Most tell by their names whether they write.
OPENERS = {
    "segyio": "open|create",
    "segyio.su": "open",
    "rasterio": "open",
    "tables": "open_file",
    "cv2": "imread.*|imwrite.*",
    "polars": "read_.*|scan_.*",
    "pyarrow": "memory_map|input_stream",
    "pyogrio": "read_.*|write_.*",
    "pyogrio.raw": "read|write",
    **{
        f"pyarrow.{name}": "read_.*|open_.*|write_.*|dataset"
        for name in ["csv", "dataset", "feather", "ipc", "json", "orc", "parquet"]
    },
}
# By module, a class and the names of its methods that do.
METHODS = {"pyarrow.parquet": ("ParquetFile", "__init__"), "polars": ("DataFrame", "write_(?!database|clipboard).*")}
TAKE_A_MODE = ("open", "open_file", "memory_map")
PATH_KEYWORDS = ("name", "filename", "file", "fp", "path", "source", "files", "input_file", "path_or_buffer", "where")


class LibraryWrapper:
    """An import hook that wraps a library's entry points as soon as it has been imported."""

    def install(self) -> None:
        sys.meta_path.insert(0, self)

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in (*OPENERS, "h5py", "netCDF4") else None
        if spec is None or spec.loader is None or name in sys.modules:
            return None
        execute = spec.loader.exec_module

        def execute_and_wrap(module: ModuleType) -> None:
            execute(module)
            {"h5py": _wrap_h5py, "netCDF4": _wrap_netcdf}.get(name, _wrap_functions)(sys.modules[name])

        spec.loader.exec_module = execute_and_wrap  # type: ignore[method-assign]
        return spec


def _note(arguments: Sequence[Any], options: dict[str, Any], mode: str) -> None:
    """``mode`` is "r", "w", or "=" if the second argument is the mode."""
    if mode == "=":
        mode = str(arguments[1] if len(arguments) > 1 else options.get("mode", "r"))
    elif mode == "w" and arguments and not isinstance(arguments[0], str | os.PathLike):
        arguments = arguments[1:]  # as in write_table(table, path)
    path = arguments[0] if arguments else next((options[key] for key in PATH_KEYWORDS if key in options), None)
    flags = (
        os.O_WRONLY | os.O_TRUNC if re.match("[wx]", mode) else os.O_RDWR if re.search("[a+]", mode) else os.O_RDONLY
    )
    for each in path if isinstance(path, list | tuple) else [path]:
        if isinstance(each, str | os.PathLike) or (isinstance(each, bytes) and len(each) < 1000):
            notify(_on_path, each, flags)


def _on_path(observer: Observer, path: Any, flags: int) -> None:
    path = os.fsdecode(path)
    if "://" in path or path.startswith("/vsi"):
        return
    if os.path.isdir(path):  # a data set in many files
        pattern = f"{glob.escape(path)}/*"
    elif path.lower().endswith(".shp") and not flags:
        pattern = f"{glob.escape(path[:-3])}*"
    elif "*" in path and not os.path.exists(path):
        pattern = path
    else:
        on_open(observer, path, None, flags)
        return
    on_glob(observer, None, pattern.replace("**", "*"))
    for each in glob.glob(pattern, recursive=True) if not flags else ():
        _on_path(observer, each, flags) if os.path.isdir(each) else on_open(observer, each, None, flags)


def _wrapped(function: Callable[..., Any], mode: str, skip: int = 0) -> Callable[..., Any]:
    @functools.wraps(function)
    def wrapper(*arguments: Any, **options: Any) -> Any:
        _note(arguments[skip:], options, mode)
        result = function(*arguments, **options)
        if getattr(type(result), "__module__", "").startswith("rasterio") and result.mode == "r":
            for path in result.files:  # with its world file, or the members of a mosaic
                notify(_on_path, path, os.O_RDONLY)
        return result

    return wrapper


def _wrap_functions(module: ModuleType) -> None:
    def mode(name: str) -> str:
        return "=" if name in TAKE_A_MODE else "w" if "write" in name or name == "create" else "r"

    for name, function in list(vars(module).items()):
        if re.fullmatch(OPENERS[module.__name__], name) and callable(function):
            wrapper = _wrapped(function, mode(name))
            wrapper.__module__, wrapper.__qualname__ = module.__name__, name
            setattr(module, name, wrapper)
    class_name, methods = METHODS.get(module.__name__, ("", ""))
    if owner := getattr(module, class_name, None):
        for name in [name for name in vars(owner) if re.fullmatch(methods, name)]:
            setattr(owner, name, _wrapped(getattr(owner, name), mode(name), skip=1))


def _wrap_h5py(h5py: Any) -> None:
    h5py.File.__init__ = _wrapped(h5py.File.__init__, "=", skip=1)
    get_member = h5py.Group.__getitem__

    def on_member(observer: Observer, group: Any, member: Any) -> None:
        """An external link or a virtual data set makes HDF5 open other files."""
        file = os.fsdecode(h5py.h5f.get_name(member.id))
        if member.id.fileno != group.id.fileno:
            observer.read(file)
        if isinstance(member, h5py.Dataset) and member.is_virtual:
            for name in {source.file_name for source in member.virtual_sources()} - {"."}:
                beside = os.path.join(os.path.dirname(file), name)
                observer.read(beside if os.path.exists(beside) else name)

    @functools.wraps(get_member)
    def watched(group: Any, name: Any) -> Any:
        member = get_member(group, name)
        if isinstance(member, h5py.Dataset | h5py.Group):
            notify(on_member, group, member)
        return member

    h5py.Group.__getitem__ = watched


def _wrap_netcdf(netcdf: Any) -> None:
    plain = netcdf.Dataset  # a compiled class, whose methods cannot be replaced

    class AcceptsPlain(type):
        def __instancecheck__(cls, instance: Any) -> bool:
            return isinstance(instance, plain) if cls is Dataset else super().__instancecheck__(instance)

    class Dataset(plain, metaclass=AcceptsPlain):  # type: ignore[misc, valid-type]
        __slots__ = ()
        __module__, __qualname__ = "netCDF4", "Dataset"

        def __init__(self, *arguments: Any, **options: Any) -> None:
            _note(arguments, options, "=")
            super().__init__(*arguments, **options)

    netcdf.Dataset = Dataset
    netcdf.MFDataset.__init__ = _wrapped(netcdf.MFDataset.__init__, "r", skip=1)
