import os
from pathlib import Path

import pytest
from hypothesis import settings

from loopback_cluster import LoopbackCluster

collect_ignore = ["format1_project"]
os.environ["GIEE_OFFLINE"] = "1"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def test_files():
    """The folder of public files that we may not ship. Once it is named, a missing file is a failure."""
    if not os.environ.get("GIEE_TEST_FILES"):
        pytest.skip("GIEE_TEST_FILES does not name a folder with data/ and formats/")
    return Path(os.environ["GIEE_TEST_FILES"])


@pytest.fixture
def cluster(tmp_path):
    """A Dask scheduler of the test's own, to which it adds workers."""
    with LoopbackCluster(tmp_path / "cluster") as started:
        yield started
