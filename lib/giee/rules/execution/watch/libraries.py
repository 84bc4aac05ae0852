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

from giee.rules.execution.watch.hooks import notify, on_open
from giee.rules.execution.watch.observer import Observer

# By module: each function that takes a path first. After a colon comes its mode, or = if its second argument is that.
OPENERS = {
    "segyio": "open:= create:w",
    "segyio.su": "open:=",
    "rasterio": "open:=",
    "tables": "open_file:=",
    "cv2": "imread:r imreadmulti:r imwrite:w",
    "pyarrow.parquet": "read_table:r",
    "pyarrow.csv": "read_csv:r",
    "polars": "read_csv:r read_parquet:r scan_csv:r scan_parquet:r",
    "pyogrio": "read_dataframe:r",
}
PATH_KEYWORDS = ("name", "filename", "fp", "source", "files", "input_file", "path_or_buffer")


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
    path = arguments[0] if arguments else next((options[key] for key in PATH_KEYWORDS if key in options), None)
    if mode == "=":
        mode = arguments[1] if len(arguments) > 1 else options.get("mode", "r")
    flags = (
        os.O_WRONLY | os.O_TRUNC if re.match("[wx]", str(mode)) else os.O_RDWR if re.search(r"[a+]", str(mode)) else 0
    )
    for each in path if isinstance(path, list | tuple) else [path]:
        notify(_on_path, each, flags)


def _on_path(observer: Observer, path: Any, flags: int) -> None:
    path = os.fsdecode(path)
    if "://" in path or path.startswith("/vsi"):
        return
    if os.path.isdir(path):  # a data set in many files
        observer.list(path)
        paths = glob.glob(f"{glob.escape(path)}/*")
    else:
        paths = [path] if os.path.exists(path) or "*" not in path else glob.glob(path)
    for each in paths:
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
    for name, mode in (entry.split(":") for entry in OPENERS.get(module.__name__, "").split()):
        if hasattr(module, name):
            wrapper = _wrapped(getattr(module, name), mode)
            wrapper.__module__, wrapper.__qualname__ = module.__name__, name
            setattr(module, name, wrapper)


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
