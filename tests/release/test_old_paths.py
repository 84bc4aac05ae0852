"""Released copies of the book import some names that are not exported. Those imports keep working."""

import importlib
import shutil

import pytest

from projects import LIBRARY, Paper

IMPORTED_BY_THE_FIRST_BOOK = [
    "giee.plot.style.COLORS",
    "giee.plot.style.INK",
    "giee.helix.pef.blank_pef",
    "giee.imaging.semblance.pick_velocity",
    "giee.imaging.semblance.velocity_scan",
    "giee.imaging.signals.training_levels",
    "giee.imaging.tracks.TrackDerivative",
    "giee.imaging.velocity.rms_velocity",
    "giee.solvers.estimates.Levelling",
]


@pytest.mark.parametrize("path", IMPORTED_BY_THE_FIRST_BOOK)
def test_the_name_can_be_imported(path):
    module, _, name = path.rpartition(".")
    assert hasattr(importlib.import_module(module), name)


def test_the_build_follows_code_through_an_old_path(tmp_path):
    shutil.copytree(LIBRARY / "giee", tmp_path / "lib/giee", ignore=shutil.ignore_patterns("__pycache__"))
    paper = Paper(tmp_path)
    paper.environment["PYTHONPATH"] = str(tmp_path / "lib")
    paper.append(
        "story.py", "from giee.imaging.velocity import rms_velocity\ndef rms(): return rms_velocity([2.0, 2.0])"
    )
    paper.append(
        "SConstruct",
        "import giee.rules, story\nenv = giee.rules.Environment()\n"
        'env.Result("shown", lambda figure, v: figure.text(0, 0, "v"), env.Flow("rms", story.rms))\nenv.End()',
    )
    assert paper.made() == {"rms", "shown"}
    paper.edit("lib/giee/imaging/phase/unwrap.py", "def unwrap(", "def renamed(")
    assert paper.planned() == set()
    paper.append("lib/giee/imaging/seismic/velocity.py", "def rms_velocity(v): return v")
    assert paper.planned() == {"rms", "shown"}
