"""Which edits reach ``story.step``. In each case the edit turns the one 111 into 222."""

import subprocess
import sys

import pytest

import giee
from giee.rules.fingerprint.cache import Cache
from giee.rules.fingerprint.fingerprints import AROUND_A_FIGURE, AROUND_A_STEP, AROUND_AN_OUTPUT
from giee.rules.fingerprint.reach import Reach
from giee.rules.fingerprint.sources import Sources

STEP = "def step():\n    return "
REACHED = {
    "default of a helper": {"story": f"def f(*, k=(111,)): return k\n{STEP}f()"},
    "global of a global": {"story": f"A = 111\nB = A + 1\n{STEP}B"},
    "item set later": {"story": f"A = {{}}\nA['k'] = 111\n{STEP}A"},
    "method called later": {"story": f"A = []\n_ = A.append(111)\n{STEP}A"},
    "augmented": {"story": f"A = [1]\nB = A\nB += [111]\n{STEP}A"},
    "loop": {"story": f"for A in range(111): pass\n{STEP}A"},
    "conditional definition": {
        "story": f"try:\n    from absent import f\nexcept ImportError:\n    f = lambda: 111\n{STEP}f()"
    },
    "global statement": {"story": f"def setup():\n    global A\n    A = 111\n_ = setup()\n{STEP}A"},
    "global rebound": {"story": f"A = 0\ndef setup():\n    global A\n    A = 111\n_ = setup()\n{STEP}A"},
    "decorator": {"story": f"def d(f): return lambda: f() + 111\n@d\n{STEP}1"},
    "registering decorator": {"story": f"R = []\ndef d(f): R.append(f)\n@d\ndef g(): return 111\n{STEP}R[0]()"},
    "registered elsewhere": {
        "story": f"import plugin, table\n{STEP}table.R[0]()",
        "table": "R = []\ndef d(f): R.append(f)",
        "plugin": "from table import d\n@d\ndef g(): return 111",
    },
    "single dispatch": {
        "story": "import functools\n@functools.singledispatch\ndef f(x): pass\n"
        f"@f.register(int)\ndef _(x): return 111\n{STEP}f(1)"
    },
    "subclass hook": {
        "story": f"R = []\nclass A:\n    def __init_subclass__(c): R.append(c)\nclass B(A): k = 111\n{STEP}R[0].k"
    },
    "subclasses": {"story": f"class A: pass\nclass B(A): k = 111\n{STEP}A.__subclasses__()[0].k"},
    "base class": {
        "story": f"from other import A\nclass B(A): pass\n{STEP}B().f()",
        "other": "class A:\n    def f(s): return 111",
    },
    "class body": {"story": f"k = 111\nclass A:\n    k = k\n{STEP}A.k"},
    "beside a comprehension": {"story": f"x = 111\n{STEP}[x for x in [1]], x"},
    "f-string": {"story": f"A = 111\n{STEP}f'{{A}}'"},
    "renamed import": {"story": f"from other import f as g\n{STEP}g()", "other": "def f(): return 111"},
    "star import": {"story": f"from other import *\n{STEP}f()", "other": "def f(): return 111"},
    "local import": {"story": "def step():\n    import a.b as c\n    return c.K", "a/b": "K = 111"},
    "namespace package": {"story": f"import a.b.c\n{STEP}a.b.c.K", "a/b/c": "K = 111"},
    "re-export": {
        "story": f"import a\n{STEP}a.f()",
        "a/__init__": "from .b import f",
        "a/b": "from . import c\ndef f(): return c.K",
        "a/c": "K = 111",
    },
    "circular imports": {
        "story": f"import a\n{STEP}a.f()",
        "a": "import b\nK = 111\ndef f(): return b.g()",
        "b": "import a\ndef g(): return a.K",
    },
    "patched on import": {"story": f"import a, patch\n{STEP}a.K", "a": "K = 1", "patch": "import a\na.K = 111"},
    "module as a value": {"story": f"import a\n{STEP}getattr(a, 'K')", "a": "K = 111"},
    "module's dict": {"story": f"import a\n{STEP}a.__dict__['K']", "a": "K = 111"},
    "module's hook": {
        "story": f"import a\n{STEP}a.K",
        "a": "def __getattr__(n):\n    if n == 'K': return 111\n    raise AttributeError",
    },
    "globals": {"story": f"K = 111\n{STEP}globals()['K']"},
    "eval": {"story": f"import a\n{STEP}eval('a.K')", "a": "K = 111"},
    "import by name": {
        "story": f"from importlib import import_module\n{STEP}import_module('a' + '.b').K",
        "a/b": "K = 111",
    },
    "sys.modules": {"story": f"import sys\nK = 111\n{STEP}sys.modules[__name__].K"},
    "docstring that is read": {"story": f"def f():\n    '111'\n{STEP}f.__doc__"},
}
SPARED = {
    "another function": {"story": f"def other(): return 111\n{STEP}1"},
    "another global": {"story": f"A = 1\nB = A + 111\n{STEP}A"},
    "a computed global": {"story": f"N = 3\ndef f(n): return [n]\nB = f(N * 111)\n{STEP}N"},
    "a name that a local hides": {"story": "def x(): return 111\ndef step(x=1):\n    return x"},
    "another helper": {"story": f"import a\nfrom a import g\n{STEP}a.f()", "a": "def f(): pass\ndef g(): return 111"},
    "another user of a decorator": {"story": f"def d(f): return f\n@d\ndef g(): return 111\n@d\n{STEP}1"},
    "another cached function": {"story": f"from functools import cache\n@cache\ndef g(): return 111\n@cache\n{STEP}1"},
    "another subclass": {"story": f"class A: pass\nclass B(A): k = 111\n{STEP}A.__name__"},
    "beside a dataclass": {
        "story": f"import dataclasses\n@dataclasses.dataclass\nclass A:\n    k: int\nB = 111\n{STEP}A(1)"
    },
    "a script's main": {"story": f"{STEP}1\nif __name__ == '__main__':\n    print(111)"},
    "a docstring": {"story": "'111'\ndef step():\n    return 1"},
}


def observe(folder, files, monkeypatch):
    """What the step returns, and what is thought to reach it."""
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / f"{name}.py").write_text(text)
    result = subprocess.check_output([sys.executable, "-SB", "-c", "import story; print(story.step())"], cwd=folder)
    with monkeypatch.context() as patch:
        patch.syspath_prepend(folder)
        cache = Cache(folder)
        reach = Reach(Sources(folder, cache), cache)
        code = reach.of({("story", "step")}).code
    reach.save()
    cache.save()
    return result, code


@pytest.mark.long
@pytest.mark.parametrize("case", [*REACHED, *SPARED])
def test_reach_changes_exactly_when_the_result_does(case, tmp_path, monkeypatch):
    files = {**REACHED, **SPARED}[case]
    before = observe(tmp_path / "before", files, monkeypatch)
    after = observe(tmp_path / "after", {name: text.replace("111", "222") for name, text in files.items()}, monkeypatch)
    assert [old != new for old, new in zip(before, after, strict=True)] == [case in REACHED] * 2
    assert observe(tmp_path / "after", files, monkeypatch) == before, "what was remembered has outlived an edit"


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("A = 1\nB = A\nA = 2", "A = 1\nA = 2\nB = A"),
        ("A = [1]\nB = A[0]\nA[0] = 2", "A = [1]\nA[0] = 2\nB = A[0]"),
        ("B = []\nx = B.append(1)\ny = B.append(2)", "B = []\ny = B.append(2)\nx = B.append(1)"),
        ("from math import pi as B", "from math import e as B"),
        ("B = 1\nfrom math import pi as B", "from math import pi as B\nB = 1"),
        ("from math import *\nB = str(sqrt(4))", "from cmath import *\nB = str(sqrt(4))"),
    ],
)
def test_order_and_imports_count(before, after, tmp_path, monkeypatch):
    old = observe(tmp_path / "before", {"story": f"{before}\n{STEP}B"}, monkeypatch)
    new = observe(tmp_path / "after", {"story": f"{after}\n{STEP}B"}, monkeypatch)
    assert old[0] != new[0] and old[1] != new[1]


def test_nothing_in_the_library_or_the_book_depends_on_everything(tmp_path):
    """One ``pickle.loads`` or ``__import__`` in a solver would make any edit rebuild every figure."""
    cache = Cache(tmp_path)
    sources = Sources(tmp_path, cache)
    roots = {AROUND_A_STEP, AROUND_A_FIGURE, AROUND_AN_OUTPUT, *(("giee", name) for name in giee.__all__)}
    for module in sources.submodules("book") + sources.submodules("data"):
        roots |= {(module, name) for statement in sources.outline(module).statements for name in statement.binds}
    reached = {name.partition(":")[0] for name in Reach(sources, cache).of(roots).code}
    assert {"giee.solvers.solve", "book.ch4_helix.sun", "data.galilee"} <= reached
    assert ("all_modules",) not in sources.answers
