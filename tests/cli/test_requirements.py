"""The requirements.txt that ``giee new`` writes, for each way of installing giee."""

import json
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from giee.cli import main
from giee.cli.requirements import pinned_requirements

COMMIT = "0123456789abcdef0123456789abcdef01234567"
GIT = {"vcs_info": {"vcs": "git", "commit_id": COMMIT, "requested_revision": "main"}}
WHEEL = {"archive_info": {"hashes": {"sha256": "ab12"}}}


def source_and_warning(package):
    text, warning = pinned_requirements(package)
    return text.splitlines()[1], warning


@pytest.fixture
def site(tmp_path, monkeypatch):
    """Installs made-up distributions, and gives the package's folder."""
    monkeypatch.syspath_prepend(tmp_path / "site")

    def install(name, version="1.2", requires=(), record=None):
        (info := tmp_path / f"site/{name}-{version}.dist-info").mkdir(parents=True)
        lines = [f"Name: {name}", f"Version: {version}", *(f"Requires-Dist: {line}" for line in requires)]
        (info / "METADATA").write_text("\n".join(lines))
        if record:
            (info / "direct_url.json").write_text(json.dumps(record))
        (tmp_path / "site" / name).mkdir()
        return tmp_path / "site" / name

    return install


@pytest.fixture
def checkout(tmp_path):
    """A clone whose commit is on its remote, and a function that runs git in it."""
    if not shutil.which("git"):
        pytest.skip("needs git")
    (root := tmp_path / "a checkout").joinpath("lib/giee").mkdir(parents=True)
    (root / "lib/giee/a.py").write_text("A = 1")
    (root / "pyproject.toml").write_text('[project]\ndependencies = ["numpy>=2"]')

    def git(*words):
        settings = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
        return subprocess.check_output(["git", *settings, *words], cwd=root, text=True).strip()

    git("init", "-q")
    git("add", ".")
    git("commit", "-qm", "First")
    git("remote", "add", "origin", "https://example.invalid/giee.git")
    git("update-ref", "refs/remotes/origin/main", "HEAD")
    return root, git


@pytest.mark.parametrize(
    ("url", "record", "source", "warning"),
    [
        ("https://me:secret@a.invalid/g.git", GIT, f"git+https://a.invalid/g.git@{COMMIT}", None),
        ("https://secret@a.invalid:8443/g", GIT, f"git+https://a.invalid:8443/g@{COMMIT}", None),
        ("https://a.invalid/g", GIT | {"subdirectory": "b"}, f"git+https://a.invalid/g@{COMMIT}#subdirectory=b", None),
        ("ssh://git:secret@a.invalid/g", GIT, f"git+ssh://git@a.invalid/g@{COMMIT}", "needs a key"),
        ("file:///srv/g", GIT, f"git+file://localhost/srv/g@{COMMIT}", "on this machine"),
        ("https://a.invalid/g.whl?token=secret", WHEEL, "https://a.invalid/g.whl#sha256=ab12", None),
        ("file:///my%20wheels/g.whl", WHEEL, "file:///my%20wheels/g.whl#sha256=ab12", "on this machine"),
        ("file:///g.whl", {"archive_info": {}}, "file:///g.whl", "on this machine"),
    ],
)
def test_the_source_is_the_installers_record_without_credentials(site, url, record, source, warning):
    line, said = source_and_warning(site("giee", record={"url": url, **record}))
    assert Requirement(line).url == source
    assert warning in said if warning else said is None


def test_with_no_record_the_version_is_pinned(site):
    line, warning = source_and_warning(site("giee"))
    assert line == "giee==1.2" and "no record" in warning


def test_the_pins_are_all_that_giee_needs_here_and_no_more(site):
    for name in "inner", "optional", "tool", "unused":
        site(name, "3+local", ["outer"])
    site("outer", "2", ["Inner>1", "optional; extra == 'more'", "unused; extra == 'other'"])
    package = site("giee", requires=["outer[more]", "absent", "tool; extra == 'dev'", "unused; python_version < '3'"])
    assert pinned_requirements(package)[0].splitlines()[2:] == ["inner==3", "optional==3", "outer==2"]


@pytest.mark.parametrize(
    ("remote", "url"),
    [
        ("https://me:secret@a.invalid/g.git", "https://a.invalid/g.git"),
        ("git@a.invalid:us/g.git", "ssh://git@a.invalid/us/g.git"),
        ("me@a.invalid:g.git", "ssh://me@a.invalid/~/g.git"),
        ("a.invalid:/srv/g.git", "ssh://a.invalid/srv/g.git"),
        ("/srv/our code", "file://localhost/srv/our%20code"),
    ],
)
def test_a_checkout_gives_its_remote_and_commit(checkout, remote, url):
    root, git = checkout
    git("remote", "set-url", "origin", remote)
    assert source_and_warning(root / "lib/giee")[0] == f"giee @ git+{url}@{git('rev-parse', 'HEAD')}"


def test_a_checkout_whose_code_is_not_on_the_remote_gives_its_path(checkout):
    root, git = checkout
    (root / "lib/giee/a.py").write_text("A = 2")
    edited = source_and_warning(root / "lib/giee")
    git("commit", "-qam", "Not pushed")
    assert source_and_warning(root / "lib/giee") == edited
    assert edited[0] == f"giee @ {root.as_uri()}" and "on this machine" in edited[1]


def test_an_installation_from_a_checkout_gives_its_commit_only_while_the_code_is_the_same(checkout, site):
    root, git = checkout
    package = site("giee", record={"url": root.as_uri(), "dir_info": {}})
    (package / "a.py").write_text("A = 1")
    assert source_and_warning(package) == (
        f"giee @ git+https://example.invalid/giee.git@{git('rev-parse', 'HEAD')}",
        None,
    )
    (package / "a.py").write_text("A = 0")
    assert source_and_warning(package)[0] == f"giee @ {root.as_uri()}"


@pytest.mark.parametrize("options", [[], ["--book"]])
def test_a_new_project_installs_its_pins_and_no_tools(tmp_path, options):
    main(["new", str(tmp_path), *options])
    lines = (tmp_path / "requirements.txt").read_text().splitlines()[1:]
    assert lines[0].startswith("giee @ ") and f"numba=={metadata.version('numba')}" in lines
    assert not {Requirement(line).name for line in lines} & {"distributed", "mypy", "playwright", "pytest"}
    workflow = (tmp_path / ".github/workflows/check.yml").read_text()
    assert f'python-version: "3.{sys.version_info.minor}"' in workflow
    for text in workflow, (tmp_path / "README.md").read_text():
        assert "pip install -r requirements.txt" in text


def test_ones_own_requirements_are_kept(tmp_path, capsys):
    Path(tmp_path, "requirements.txt").write_text("pandas\n")
    assert not main(["new", str(tmp_path)])
    assert Path(tmp_path, "requirements.txt").read_text() == "pandas\n" and (tmp_path / "SConscript").exists()
    assert "The workflow needs this in it: giee @ " in capsys.readouterr().out
