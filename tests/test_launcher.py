"""The launcher's decisions, with a mock in place of Python and pip. CI runs it for real."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]
MOCK = """#!/bin/sh
case "$*" in
    "-m venv"*) echo venv >>"$LOG"; mkdir -p "$4/bin"; cp "$0" "$4/bin/python" ;;
    "-m pip install"*) for last; do :; done; echo "pip $last" >>"$LOG"; eval "${PIP_DOES:-}" ;;
    "-P -m SCons"*) shift 4; echo "scons $*" >>"$LOG" ;;
esac
"""


@pytest.fixture
def checkout(tmp_path):
    (root := tmp_path / "a checkout").mkdir()
    for name in "scons", "constraints.txt", "pyproject.toml":
        shutil.copy(CHECKOUT / name, root)
    (tmp_path / "python").write_text(MOCK)
    (tmp_path / "python").chmod(0o755)
    return root


def launch(root, words="build", **settings):
    (log := root.parent / "log").write_text("")
    environment = {**os.environ, "PYTHON": str(root.parent / "python"), "LOG": str(log), **settings}
    said = subprocess.run([root / "scons", *words.split()], env=environment, capture_output=True, text=True).stderr
    return log.read_text().splitlines(), said


def test_it_installs_once_follows_pins_and_survives_a_move(checkout):
    done, said = launch(checkout)
    assert done == ["venv", "pip .", "scons build"] and "Making .venv" in said
    moved = checkout.rename(checkout.with_name("moved"))
    assert launch(moved) == (["scons build"], "")
    (moved / "constraints.txt").write_text("numpy==2.0.0\n")
    assert launch(moved)[0] == ["pip .", "scons build"]


@pytest.mark.parametrize(
    ("words", "target"),
    [
        ("", "."),
        ("view latest fit.kind=t.test fit.cluster=3", "."),
        ("build cluster=tcp://127.0.0.1:1", ".[cluster]"),
        ("-n test", ".[dev]"),
        ("test build cluster=tcp://127.0.0.1:1", ".[dev]"),
    ],
)
def test_it_installs_only_what_the_command_needs(checkout, words, target):
    assert launch(checkout, words)[0] == ["venv", f"pip {target}", f"scons {words}"]


def test_an_extra_is_added_once_and_then_follows_the_pins(checkout):
    launch(checkout)
    assert launch(checkout, SCONSFLAGS="-k cluster=a")[0] == ["pip .[cluster]", "scons build"]
    assert launch(checkout, "test")[0] == ["pip .[dev]", "scons test"]
    for words in "test", "build", "cluster=a":
        assert launch(checkout, words) == ([f"scons {words}"], "")
    (checkout / "constraints.txt").write_text("numpy==2.0.0\n")
    assert launch(checkout)[0] == ["pip .[dev]", "scons build"]


def test_dev_includes_cluster_as_the_launcher_assumes():
    extras = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]
    assert set(extras["cluster"]) <= set(extras["dev"])


def test_a_failure_to_add_an_extra_leaves_the_build_working(checkout):
    launch(checkout)
    assert launch(checkout, "test", PIP_DOES="exit 1")[0] == ["pip .[dev]"]
    assert launch(checkout) == (["scons build"], "")
    assert launch(checkout, "test")[0] == ["pip .[dev]", "scons test"]


def test_it_starts_afresh_after_an_interruption(checkout):
    assert launch(checkout, PIP_DOES="kill -9 $$")[0] == ["venv", "pip ."]
    done, said = launch(checkout)
    assert done == ["venv", "pip .", "scons build"] and "interrupted" in said


def test_it_retries_after_pip_fails(checkout):
    done, said = launch(checkout, PIP_DOES="exit 1")
    assert done == ["venv", "pip ."] and "could not install" in said
    assert launch(checkout)[0] == ["pip .", "scons build"]


def test_it_asks_for_a_newer_python(checkout):
    assert launch(checkout, PYTHON="false") == (
        [],
        f"giee: Python 3.11 or later is needed. Install it, or name it: PYTHON=/path/to/python3 {checkout / 'scons'}\n",
    )


def test_plain_scons_says_what_to_run_when_packages_are_missing(tmp_path):
    import SCons

    (tmp_path / "SCons").symlink_to(Path(SCons.__file__).parent)
    command = [sys.executable, "-S", "-m", "SCons", "-C", CHECKOUT, "list"]
    result = subprocess.run(command, env={**os.environ, "PYTHONPATH": str(tmp_path)}, capture_output=True, text=True)
    assert result.returncode and "lacks" in result.stderr and "pip install -e ." in result.stderr
    assert "Traceback" not in result.stderr
