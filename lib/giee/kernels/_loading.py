"""Load cached kernels without importing numba's compiler, and run them where no cache can be written.

Before numba looks in its cache, it imports everything that it could compile, and SciPy's linear algebra too. That takes
longer than importing numba, and cached machine code needs none of it. Compiling imports it anyway.

This uses private parts of numba. If one of them is gone, the kernels load in numba's usual, slower way.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from types import ModuleType
from typing import Any

from numba import config
from numba.extending import is_jitted

READ_ONLY_LOCATOR = "giee.kernels._read_only.ReadOnlyLocator"

_loading = threading.RLock()  # numba's settings are shared by all threads


def load_kernels(import_module: Callable[[], ModuleType]) -> ModuleType:
    """Import a module of kernels by calling ``import_module``, even if numba has no folder to cache them in."""
    with _loading:
        try:
            return _install_fast_cache(import_module())
        except RuntimeError as error:
            if "cannot cache function" not in str(error):
                raise
        usual, config.CACHE_LOCATOR_CLASSES = config.CACHE_LOCATOR_CLASSES, READ_ONLY_LOCATOR
        try:
            return _install_fast_cache(import_module())
        finally:
            config.CACHE_LOCATOR_CLASSES = usual


def _install_fast_cache(module: ModuleType) -> ModuleType:
    """Install the fast cache on each kernel of the module, and skip its unused C wrapper."""
    for kernel in filter(is_jitted, vars(module).values()):
        with suppress(ImportError, AttributeError, TypeError):
            _replace_cache(kernel)
        with suppress(AttributeError):
            if hasattr(kernel.targetdescr.options, "no_cfunc_wrapper"):  # numba refuses an option that it does not know
                kernel.targetoptions["no_cfunc_wrapper"] = True
    return module


def _replace_cache(kernel: Any) -> None:
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    class FastCache(FunctionCache):
        def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
            try:
                signature, context = arguments
                rtsys.initialize(context)
                return self._load_overload(signature, context, **keywords)
            except OSError:  # such as another user's cache, so the kernel is compiled
                return None
            except Exception:  # numba has changed, or there is a real fault, which its usual way will report
                return super().load_overload(*arguments, **keywords)

        def save_overload(self, *arguments: Any, **keywords: Any) -> None:
            with suppress(OSError):  # a read-only or full disk
                super().save_overload(*arguments, **keywords)

    if type(kernel._cache) is FunctionCache:
        kernel._cache = FastCache(kernel.py_func)
