"""The place of a kernel's cache when numba can write nowhere. numba imports this module by its name."""

from numba.core.caching import InTreeCacheLocator


class ReadOnlyLocator(InTreeCacheLocator):
    """Names the ``__pycache__`` beside the kernel, which may have been filled before it was made read-only."""

    def ensure_cache_path(self) -> None:
        """Do nothing, where numba's own locators would try to write."""
