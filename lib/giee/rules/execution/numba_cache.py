"""Cache locators for numba in a worker.

Numba recompiles a cached kernel only when the kernel's own file changes, so after an edit to a
callee or a constant in another file it would run the old machine code. These locators stamp a
kernel with all that its module reaches.
"""

import sys
from pathlib import Path
from typing import Any

from numba.core import caching

from giee.rules.digests import digest
from giee.rules.fingerprint.snapshot import Snapshot


class _StampedByReach:
    _py_file: str

    def get_source_stamp(self) -> Any:
        own = super().get_source_stamp()  # type: ignore[misc]
        snapshot = next((finder for finder in sys.meta_path if isinstance(finder, Snapshot)), None)
        if snapshot is None or self._py_file not in snapshot.sources:
            return own
        source = snapshot.sources[self._py_file]
        if self._py_file not in snapshot.kernel_stamps:  # its decorator comes from another module
            return digest([digest(snapshot.sources[path]) for path in sorted(snapshot.sources)])
        if snapshot.kernel_stamps[self._py_file] is None and Path(self._py_file).read_bytes() == source:
            return own  # shared with notebooks and tests
        return digest([digest(source), snapshot.kernel_stamps[self._py_file]])


class UserProvided(_StampedByReach, caching.UserProvidedCacheLocator):
    pass


class InTree(_StampedByReach, caching.InTreeCacheLocator):
    pass


class UserWide(_StampedByReach, caching.UserWideCacheLocator):
    pass
