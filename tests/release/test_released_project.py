"""tests/format1_project is a project as the first release built and locked it, and is never written again."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import giee
from projects import Paper

RELEASED = Path(__file__).parents[1] / "format1_project"


@pytest.fixture
def project(tmp_path):
    return Paper(shutil.copytree(RELEASED, tmp_path / "project"))


def test_it_builds_and_passes_the_check_against_its_old_lock(project):
    assert "not built" not in project.scons("list")
    assert "spoilt" not in project.scons("why")
    assert "2 of 2 figures passed" in project.scons("build", "check", "profile", "long")
    assert project.made() == set()
    project.scons("lock", "profile", "long")
    assert (project / "survey/figures.lock").read_bytes() == (RELEASED / "survey/figures.lock").read_bytes()


def test_its_lock_still_catches_a_change(project):
    project.edit("survey/story.py", "np.cos", "np.sin")
    assert "tide differs" in project.scons("check", fails=True)


def test_its_intermediates_open_and_its_records_let_them_be_burned(project):
    np.testing.assert_allclose(giee.read(project / "work/survey/filled.h5"), [0, 2, 4, 6], atol=1e-9)
    project.scons("burnall")
    assert list(project.files("work", "figs")) == ["figs/index.html"]
