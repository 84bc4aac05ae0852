"""Loading cached kernels without loading numba's compiler.

Before numba looks in its cache, it imports all that it could compile, and SciPy's linear algebra with it. That takes
longer than importing numba, and machine code that is already made needs none of it. Compiling imports it anyway.
"""

from types import ModuleType
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import is_jitted


class _Cache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # these two are numba's own business, and its usual way reports any real fault
            return super().load_overload(signature, context)


def lighten(module: ModuleType) -> ModuleType:
    """Give the module's kernels that cache, and spare them the entry point for C, which nothing calls."""
    for kernel in filter(is_jitted, vars(module).values()):
        kernel._cache = _Cache(kernel.py_func)
        kernel.targetoptions["no_cfunc_wrapper"] = True
    return module
