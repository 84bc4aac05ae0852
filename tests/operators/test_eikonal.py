import numpy as np
import pytest

import giee
from giee import Axis, Grid, Mesh
from numerics import assert_close


def plane(shape, source):
    mesh = Mesh(shape, [Axis(-200, 2000 / (shape[0] - 1)), Axis(0, 1000 / (shape[1] - 1))])
    x, z = np.meshgrid(mesh.coordinates(0), mesh.coordinates(1), indexing="ij")
    return mesh, x, z, np.hypot(x - source[0], z - source[1])


@pytest.mark.parametrize("source", [(0, 0), (-200, 1000), (333.3, 17.1), (825, 505)])
def test_constant_velocity_is_exact(source):
    mesh, _, _, distance = plane((41, 101), source)
    assert_close(giee.traveltimes(mesh.holding(np.full(mesh.shape, 1500.0)), source).values, distance / 1500, 1e-12)


@pytest.mark.parametrize("source", [(800, 0), (633.3, 217.1)])
@pytest.mark.parametrize("slope", [(0, 0.8), (0.3, 0.6)])
def test_a_constant_gradient_converges_to_the_closed_form(source, slope):
    errors = []
    for shape in (101, 51), (401, 201):
        mesh, x, z, distance = plane(shape, source)
        velocity, g = 1500 + slope[0] * x + slope[1] * z, np.hypot(*slope)
        exact = np.arccosh(1 + (g * distance) ** 2 / (2 * velocity * (1500 + np.dot(slope, source)))) / g
        # The rays to the deepest corners would leave the mesh.
        errors.append(np.abs(giee.traveltimes(mesh.holding(velocity), source).values - exact)[z < 850].max())
    assert errors[0] < 1e-3 and errors[1] < 0.3 * errors[0]


def test_a_head_wave_overtakes_the_direct_one():
    mesh, x, z, _ = plane((401, 401), (-200, 0))
    times = giee.traveltimes(mesh.holding(np.where(z < 201, 1000.0, 3000.0)), (-200, 0))
    offset = x[:, 0] + 200
    assert_close(times.values[:, 0], np.minimum(offset / 1000, offset / 3000 + 402 * np.sqrt(8 / 9) / 1000), 5e-3)


def test_a_ray_goes_round_a_wall():
    mesh, x, z, _ = plane((401, 201), (400, 0))
    times = giee.traveltimes(mesh.holding(np.where((x == 800) & (z < 300), 1e-3, 1000.0)), (400, 0))
    assert times.values[280, 0] == pytest.approx(1.0, rel=0.02)


def test_units_and_precision_are_kept():
    values = (2 + np.random.default_rng(0).random((9, 8))).astype(np.float32)
    times = giee.traveltimes(Grid(values), (2.5, 1))
    scaled = giee.traveltimes(Grid(1e6 * values, [Axis(0, 1e-9)] * 2), (2.5e-9, 1e-9))
    assert times.values.dtype == np.float32
    assert_close(1e15 * scaled.values, times.values, 1e-6)


@pytest.mark.parametrize(
    ("velocity", "source", "message"),
    [
        (np.ones((3, 3)), (0, 0), "must be a Grid"),
        (Grid(np.ones(3)), (0, 0), "two increasing axes"),
        (Grid(np.zeros((3, 3))), (0, 0), "positive"),
        (Grid(np.full((3, 3), np.nan)), (0, 0), "finite"),
        (Grid(np.ones((3, 3))), (0, 2.5), r"within the velocity's mesh.*\(0, 2.5\)"),
        (Grid(np.ones((3, 3))), [(0, 0)], "one point"),
    ],
)
def test_bad_input_is_named(velocity, source, message):
    with pytest.raises(ValueError, match=message):
        giee.traveltimes(velocity, source)
