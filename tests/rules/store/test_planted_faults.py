"""The check can fail: a fault planted in a copy of the library moves a figure's numbers, or breaks its claim."""

import re
import shutil
from pathlib import Path

import pytest

pytestmark = pytest.mark.long

ROOT = Path(__file__).parents[3]

# What is wrong, in which file, the right text, the wrong text, and a figure that should notice.
FAULTS = [
    ("a helix lag off by one", "helix/operators.py", "= lags[self._order],", "= lags[self._order] + 1,", "wrap"),
    ("a PEF's sign", "helix/pef.py", ", -gram[1:, 0],", ", gram[1:, 0],", "whitepruf"),
    ("a PEF's gap off by one", "helix/pef.py", "[:, -1] >= as_count", "[:, -1] > as_count", "whitepruf"),
    ("half a cepstrum", "helix/factorization.py", "// 2] *= 2", "// 2] *= 1", "futterman"),
    ("a dropped weight", "solvers/goals.py", "    if weight is not None:", "    if False:", "antoine8"),
    ("ε 2% large", "solvers/goals.py", "append(eps * self.styling)", "append(1.02 * eps * self.styling)", "damped"),
    ("known values set free", "solvers/goals.py", "free = ~as_mask", "free = True | as_mask", "mlines"),
    ("a moveout's sign", "operators/moveout.py", "**2 - (delays if", "**2 + (delays if", "cunha"),
    ("floor for nearest", "operators/moveout.py", "(vertical) + 0.5)", "(vertical))", "invstack"),
    ("a derivative's sign", "operators/planewave.py", "falling - rising", "rising - falling", "puckout"),
    ("a bin that keeps its last datum", "kernels/sampling.py", "i])] += data[i]", "i])] = data[i]", "galbin"),
    ("a leak in integration", "kernels/recursions.py", "total = rho * total", "total = 0.99 * rho * total", "causint"),
    ("a triangle's area", "kernels/recursions.py", "(radius * radius)", "(radius * radius + 1)", "triend"),
    ("a threshold not squared", "kernels/hyperbolic.py", "1 + bend * square", "1 + np.sqrt(bend) * square", "yangzos"),
    ("a Radon shift off by one", "kernels/radon.py", "x[k], shifts[i, k],", "x[k], shifts[i, k] + 1,", "radon"),
]


@pytest.fixture(scope="module")
def sound_book(project_at, tmp_path_factory):
    book = project_at(tmp_path_factory.mktemp("book"))
    for folder in "lib", "book", "data":
        shutil.copytree(ROOT / folder, book / folder, ignore=shutil.ignore_patterns("cache"))
    for script in "SConstruct", "SConscript":
        shutil.copy(ROOT / script, book.root)
    book.environment["PYTHONPATH"] = str(book / "lib")
    book.scons("check", *{figure for *_, figure in FAULTS}, "data=standin")
    return book


@pytest.mark.parametrize(("name", "right", "wrong", "figure"), [pytest.param(*rest, id=what) for what, *rest in FAULTS])
def test_a_planted_fault_fails_the_check(sound_book, name, right, wrong, figure):
    path = sound_book / "lib/giee" / name
    sound = path.read_bytes()
    sound_book.edit(path, right, wrong)
    try:
        output = sound_book.scons("check", figure, "-j1", "data=standin", fails=True)
    finally:
        path.write_bytes(sound)
    assert not re.search("FAILED: (step|figure|data set)", output), "a crash shows nothing of claims and locks"
    assert re.search(f"^{figure} fails the check:\n  (claim of {figure} failed|.* differs by)", output, re.MULTILINE)
