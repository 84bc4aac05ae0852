"""Filling the templates. Jinja escapes every value that a template does not mark as safe."""

import functools
from pathlib import Path
from typing import Any

from giee.rules.fingerprint.cache import Cache
from giee.rules.publish.gallery.files import MARK, url


def render(template: str, cache: Cache, **values: Any) -> str:
    """``cache`` keeps the compiled templates, since compiling takes longer than filling."""
    environment = _environment()
    environment.bytecode_cache.client = _Client(cache)
    return environment.get_template(template).render(**values)


class _Client:
    """The interface that Jinja asks of a store of bytecode."""

    def __init__(self, cache: Cache) -> None:
        self._cache = cache

    def get(self, key: str) -> bytes | None:
        return self._cache.get(key)

    def set(self, key: str, value: bytes, timeout: int | None = None) -> None:
        self._cache.put(key, None, value)


@functools.cache
def _environment() -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        bytecode_cache=jinja2.MemcachedBytecodeCache(None),  # type: ignore[arg-type]
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters["url"] = url
    environment.globals["mark"] = MARK
    return environment
