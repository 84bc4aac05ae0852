"""Pickling a job's call for a worker."""

import functools
import io
import marshal
import os
from collections.abc import Container
from pathlib import Path
from types import CodeType
from typing import Any

import cloudpickle  # unlike pickle, it can send a lambda or a function from an SConscript

from giee.rules.execution.script_sources import code_with_source, script_source
from giee.rules.execution.worker import beside_root


def pickled(call: object, root: Path, relocated: Container[Path] | None = None, *, for_pdb: bool = False) -> bytes:
    """With ``relocated``, those paths and all in the project will point into the worker's copy of the project.

    Code names its file from the root, or ``for_pdb`` in full, which holds after a change of folder.
    """
    _Pickler(file := io.BytesIO(), root, relocated, for_pdb).dump(call)
    return file.getvalue()


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, root: Path, relocated: Container[Path] | None, for_pdb: bool) -> None:
        super().__init__(file)
        self._root, self._relocated, self._for_pdb = root, relocated, for_pdb
        self._source = functools.cache(functools.partial(script_source, root))  # one string, which is pickled once

    def reducer_override(self, value: Any) -> Any:
        # cloudpickle drops the name of the code's file, which tells whose reads and imports it makes.
        if isinstance(value, CodeType):
            return code_with_source, (marshal.dumps(self._with_file_name(value)), self._source(value.co_filename))
        if type(value) is functools.cached_property:  # it holds a lock in Python 3.11
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        is_movable = self._relocated is not None and isinstance(value, Path)
        if is_movable and (value in (self._relocated or ()) or value.is_relative_to(self._root)):
            return beside_root, (os.path.relpath(value, self._root),)
        return super().reducer_override(value)

    def _with_file_name(self, code: CodeType) -> CodeType:
        constants = (self._with_file_name(c) if isinstance(c, CodeType) else c for c in code.co_consts)
        name = code.co_filename.removeprefix(f"{self._root}{os.sep}")
        if self._for_pdb and not name.startswith("<"):
            name = str(self._root / name)
        return code.replace(co_filename=name, co_consts=tuple(constants))
