"""Kernels still load, from numba's usual cache, if numba has lost a private name that the fast cache uses."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import sys, numba, numba.core.ccallback, numpy as np
from numba.core import caching, cpu, dispatcher
{change}
from giee import kernels
dot = kernels.vectors.dot
print(dot(np.arange(3.0), np.arange(3.0)), len(dot.stats.cache_hits))
"""
# Where numba needs the name itself, it gets another, as it would in a new release.
REMOVALS = {
    "module": "del numba.core.caching; sys.modules['numba.core.caching'] = None",
    "class": "del caching.FunctionCache",
    "method": """
load = caching.Cache._load_overload
del caching.Cache._load_overload
caching.Cache.load_overload = lambda self, signature, context: context.refresh() or load(self, signature, context)
""",
    "attribute": """
def renamed(self):
    if sys._getframe(1).f_globals["__name__"].startswith("giee"):
        raise AttributeError("_cache")
    return self._renamed
dispatcher.Dispatcher._cache = property(renamed, lambda self, cache: setattr(self, "_renamed", cache))
""",
    "option": "del cpu._options_mixin.no_cfunc_wrapper",
}


@pytest.mark.parametrize("removed", REMOVALS)
def test_a_kernel_is_compiled_and_cached_without_a_private_name(tmp_path, removed):
    command = [sys.executable, "-c", SCRIPT.format(change=REMOVALS[removed])]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    answers = [subprocess.check_output(command, env=environment, text=True).strip() for _ in range(2)]
    assert answers == ["5.0 0", "5.0 1"]
