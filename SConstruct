"""Geophysical Image Estimation by Example

The illustrations of Jon Claerbout's book (2014) and of three companion texts, each computed afresh
from raw data. The numbers are the book's, and the captions are ours.
"""

import importlib.util
import sys

NEEDED = "cloudpickle filelock h5py jinja2 matplotlib numba numpy requests scipy segyio tqdm"
NEEDED += " latex2mathml markdown_it mdit_py_plugins pygments"  # for the gallery
missing = [name for name in NEEDED.split() if importlib.util.find_spec(name) is None]
if missing or sys.version_info < (3, 11):
    lack = "lacks " + ", ".join(missing) if missing else "is older than 3.11"
    print(f"giee: the Python at {sys.executable} {lack}.", file=sys.stderr)
    if File("scons").exists():
        print("Run ./scons, which installs all it needs in .venv, or: pip install -e .", file=sys.stderr)
    else:  # a copy, from `giee new --book`
        print("Run: pip install -r requirements.txt", file=sys.stderr)
    Exit(2)

sys.path.insert(0, Dir("lib").abspath)  # this checkout's library, even if another is installed
import giee.rules

env = giee.rules.Environment()
SConscript("SConscript", exports="env")
env.End()
