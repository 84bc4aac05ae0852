"""Finding the classes of the values in the project's own intermediates, which are trusted as its code is.

A job gets this as an argument. Were ``tasks`` to import it, every step would reach ``importlib``, and so all code.
"""

import importlib
import sys
import warnings
from dataclasses import dataclass
from typing import Any

from giee.rules.fingerprint.describe import importable_name


@dataclass(frozen=True)
class ProjectClasses:
    """``by_value`` holds those that cannot be imported, such as an SConscript's, by their names in a file."""

    by_value: dict[str, type]

    def name_of(self, kind: type) -> str | None:
        if name := next((name for name, each in self.by_value.items() if each is kind), None):
            return name
        if reference := importable_name(kind):
            return ":".join(reference)
        # A class that a function has made, as ``namedtuple`` does, may be bound to another name than its own.
        members = getattr(sys.modules.get(kind.__module__), "__dict__", {})
        return next((f"{kind.__module__}:{name}" for name, each in members.items() if each is kind), None)

    def find(self, name: str) -> type | None:
        if name in self.by_value or "<locals>" in name:
            return self.by_value.get(name)
        module, _, path = name.partition(":")
        try:
            found: Any = importlib.import_module(module)
            for attribute in path.split("."):
                found = getattr(found, attribute)
        except (ImportError, AttributeError) as error:
            warnings.warn(
                f"a stored {name} arrives without its methods, since its class is not found: {error}", stacklevel=1
            )
            return None
        return found
