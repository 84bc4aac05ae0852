"""Load cached kernels without importing numba's compiler.

Before numba looks in its cache, it imports everything that it could compile, and SciPy's linear algebra too. That takes
longer than importing numba, and cached machine code needs none of it. Compiling imports it anyway.

This uses private parts of numba. If one of them is gone, the kernels load in numba's usual, slower way.
"""

from contextlib import suppress
from types import ModuleType
from typing import Any

from numba.extending import is_jitted


def install_fast_cache(module: ModuleType) -> ModuleType:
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
            except Exception:  # numba has changed, or there is a real fault, which its usual way will report
                return super().load_overload(*arguments, **keywords)

    if type(kernel._cache) is FunctionCache:
        kernel._cache = FastCache(kernel.py_func)
