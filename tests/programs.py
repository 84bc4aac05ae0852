"""Other people's programs, against which files are tested."""

import json
import shutil
import subprocess

import pytest


def run_program(*words, folder=None):
    """What the program prints. The test is skipped if the program is not installed."""
    if not shutil.which(words[0]):
        pytest.skip(f"{words[0]} is not installed")
    return subprocess.run(list(map(str, words)), cwd=folder, capture_output=True, text=True, check=True).stdout


def gdalinfo(path):
    return json.loads(run_program("gdalinfo", "-json", path))


def gdal_points(path):
    """The (x, y, value) of each cell, in GDAL's order."""
    lines = run_program("gdal_translate", "-q", "-of", "XYZ", path, "/vsistdout/").splitlines()
    return [tuple(map(float, line.split())) for line in lines]
