"""Independent ways to get an answer."""

import math
import runpy
from pathlib import Path

import numpy as np

import giee
from giee.helix.pef import blank_pef


def reference(name):
    with np.load(Path(__file__).parent / "reference" / f"{name}.npz") as file:
        return {key: value.item() if value.ndim == 0 else value for key, value in file.items()}


def operator_cases():
    paths = sorted((Path(__file__).parent / "operator_cases").glob("*.py"))
    return {f"{path.stem}: {name}": make for path in paths for name, make in runpy.run_path(path)["OPERATORS"].items()}


def assert_close(found, expected, tolerance=1e-10):
    """Equal to within a part of the peak."""
    expected = np.asarray(expected)
    assert np.shape(found) == expected.shape
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * np.abs(expected).max())


def noise(shape, dtype=np.float64, seed=0):
    random = np.random.default_rng(seed)
    values = random.standard_normal(shape)
    return (values + 1j * random.standard_normal(shape) if np.dtype(dtype).kind == "c" else values).astype(dtype)


def dense(operator):
    impulses = np.eye(math.prod(operator.model_shape))
    return np.stack([(operator @ impulse.reshape(operator.model_shape)).ravel() for impulse in impulses], axis=1)


def least_squares(matrix, data):
    return np.linalg.lstsq(matrix, data, rcond=None)[0]


def filter_from_lags(lags, coefficients, width):
    rows, columns = np.divmod(lags + width // 2, width)
    return giee.HelixFilter(np.column_stack([rows, columns - width // 2]), coefficients)


def full_box(box, center=None):
    """A helix filter with a random coefficient at every place of a PEF."""
    offsets = blank_pef(box, center).offsets
    return giee.HelixFilter(offsets, noise(len(offsets), seed=7))
