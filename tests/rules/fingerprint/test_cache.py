"""What the build remembers in work/.memory saves it time, and never changes what it concludes."""

import hashlib
import os
import time

import pytest

from giee.rules.execution.scheduler import chain_lengths
from giee.rules.fingerprint import cache as module
from giee.rules.fingerprint.cache import Cache
from giee.rules.project.graph import Node


@pytest.fixture
def settled(paper):
    """Its files are old enough for their digests to be remembered."""
    time.sleep(0.1)
    assert paper.made() == set()
    return paper


def overwrite_unseen(path):
    before = path.stat()
    with path.open("r+b") as file:
        file.write(bytes(8))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_a_file_is_read_once_until_it_changes_even_with_its_size_and_time_kept(tmp_path, monkeypatch):
    path, read = tmp_path / "file", []
    path.write_bytes(b"12345678")
    monkeypatch.setattr(module, "file_digest", lambda p: read.append(p) or hashlib.sha256(p.read_bytes()).hexdigest())
    monkeypatch.setattr(module, "COARSE_TICK_NS", module.FINE_TICK_NS)
    time.sleep(0.1)
    first = Cache(tmp_path)
    first.file_digest(path)
    first.save()
    assert Cache(tmp_path).file_digest(path) == hashlib.sha256(b"12345678").hexdigest() and len(read) == 1
    overwrite_unseen(path)
    time.sleep(0.1)
    assert Cache(tmp_path).file_digest(path) == hashlib.sha256(bytes(8)).hexdigest()


def test_a_file_that_has_only_just_changed_is_not_remembered(tmp_path, monkeypatch):
    (path := tmp_path / "file").write_bytes(b"1")
    monkeypatch.setattr(module.time, "time_ns", lambda: path.stat().st_ctime_ns + 1000)
    cache = Cache(tmp_path)
    cache.file_digest(path)
    cache.save()
    assert not (tmp_path / "work").exists()


def test_spoilt_files_are_noticed_behind_remembered_digests(settled):
    page = (settled / "figs/index.html").read_bytes()
    overwrite_unseen(settled / "figs/index.html")
    assert settled.made() == set() and (settled / "figs/index.html").read_bytes() == page
    overwrite_unseen(settled / "figs/ch1_waves/wave.png")
    overwrite_unseen(settled / "work/ch1_waves/ramp.h5")
    assert settled.made() == {"wave", "ramp"}


def test_a_spoilt_memory_costs_nothing_but_time(settled):
    stored = (settled / "work/.memory").read_bytes()
    (settled / "work/.memory").write_bytes(stored[: len(stored) // 2])
    assert settled.made() == set()


def test_the_gallery_follows_words_that_rebuild_nothing(settled):
    for name, old in [("ch1_waves/SConscript", "An opening"), ("data/registry.toml", "Made up")]:
        settled.edit(name, old, f"{old} (revised)")
        assert settled.made() == set()
        assert f"{old} (revised)" in settled.gallery()


def test_chains_are_measured_in_the_seconds_that_their_jobs_last_took():
    first, alone = Node(name="first"), Node(name="alone")
    second = Node(name="second", inputs=(first,))
    assert chain_lengths([first, second, alone], {}) == {first: 2, second: 1, alone: 1}
    assert chain_lengths([first, second, alone], {str(alone): 9, str(second): 3}) == {first: 4, second: 3, alone: 9}
