import numpy as np
import pytest
from scipy import sparse, special

import giee
from giee import Axis, Grid, Mesh
from numerics import assert_close, dense, noise

MESH = Mesh((14, 12), [Axis(-10, 10), Axis(0, 6)])
VELOCITY = MESH.holding(1500 + 6 * MESH.coordinates(1) + MESH.coordinates(0)[:, None])
SOURCES = np.array([(20.0, 0), (45, 2), (70, 2)])
RECEIVERS = SOURCES[:, None] - [(0, 0), (12.5, 0), (25, 0)]
TIME = Mesh(14, [Axis(0.021, 0.004)])


def born(velocity=VELOCITY, sources=SOURCES, receivers=RECEIVERS, time=TIME, **options):
    return giee.Born(velocity, sources, receivers, time, **options)


@pytest.mark.parametrize("spreading", [0.5, 1])
def test_the_matrix_is_equation_3(spreading):
    slowness, (x, z) = 1 / VELOCITY.values[:, 2:], np.meshgrid(*map(MESH.coordinates, (0, 1)), indexing="ij")

    def green(point, at):
        distance = np.hypot(x - point[0], z - point[1])[:, 2:]
        return giee.traveltimes(VELOCITY, point).values[:, 2:], 1 / (np.sqrt(8 * np.pi * at) * distance**spreading)

    rows = []
    for source, spread in zip(SOURCES, RECEIVERS, strict=True):
        for receiver in spread:
            down, outward = green(source, slowness)
            up, inward = green(receiver, 1 / (1500 + 6 * receiver[1] + receiver[0]))
            for t in TIME.coordinates(0):
                rows.append(-2 * slowness**2 * outward * inward * 60 * np.maximum(1 - abs(t - down - up) / 0.004, 0))
    assert_close(dense(born(window=np.s_[:, 2:], spreading=spreading)), np.reshape(rows, (len(rows), -1)), 1e-4)


def test_a_far_scatterer_agrees_with_the_wave_equation():
    mesh, step = Mesh((61, 41), [Axis(0, 10), Axis(0, 10)]), 2e-4
    B = giee.Born(mesh.holding(np.full(mesh.shape, 2000.0)), [(0, 0)], [(600, 0)], Mesh(4000, [Axis(0, step)]))
    point = np.zeros(mesh.shape)
    point[20, 40] = 1
    omega = 2 * np.pi * np.fft.rfftfreq(4000, step)[30:60]
    down, up = (-0.25j * special.hankel2(0, omega / 2000 * np.hypot(x, 400)) for x in (200, 400))
    # The report's f is the source's derivative.
    exact = 2 * omega**2 / 2000**2 * 100 * down * up / (1j * omega)
    assert_close(np.fft.rfft((B @ point)[0, 0])[30:60], exact, 0.01)


def test_stored_and_matrix_free_agree_with_and_without_the_pulse():
    B = born()
    C = giee.Convolution([1.0, -2, 0.5], B.data_shape, "causal")
    stored = giee.Stored(B)
    assert stored.matrix.format == "csc" and stored.matrix.nnz == B.nonzeros() == np.count_nonzero(dense(B))
    assert_close(stored.matrix.toarray(), dense(B), 1e-14)
    assert_close(giee.Stored(C @ B).matrix.toarray(), dense(C @ stored), 1e-14)
    assert_close((C @ B @ noise(MESH.shape))[1, 2], np.convolve((B @ noise(MESH.shape))[1, 2], [1, -2, 0.5])[:14])


def test_empty_columns_are_set_aside():
    stored, matrix = giee.Stored(born()), dense(born())
    assert 0 < stored.live.sum() < stored.live.size
    assert np.array_equal(stored.live.ravel(), matrix.any(axis=0))
    assert_close(stored.compact().toarray(), matrix[:, matrix.any(axis=0)])
    assert_close(stored.column_norms.ravel(), np.linalg.norm(matrix, axis=0))


def test_the_nonzeros_with_a_pulse_are_estimated():
    B = born(time=Mesh(100, [Axis(0, 0.001)]))
    filled = giee.Stored(giee.Convolution(noise(9), B.data_shape, "causal") @ B).matrix.nnz
    assert 0.9 * B.nonzeros(taps=9) < filled <= B.nonzeros(taps=9)


def test_a_short_record_is_part_of_a_long_one():
    long = born(time=Mesh(60, [Axis(0.021 - 0.04, 0.004)])) @ noise(MESH.shape)
    assert_close(born() @ noise(MESH.shape), long[..., 10:24], 1e-6)


def test_receivers_may_stay_in_place():
    fixed = born(receivers=RECEIVERS[0]) @ noise(MESH.shape)
    assert np.array_equal(fixed, born(receivers=[RECEIVERS[0]] * 3) @ noise(MESH.shape))


def test_any_operator_can_be_stored():
    D, C = giee.Difference((4, 3)), giee.Convolution([1, 2j], (4, 3), "internal", axis=0)
    for A in D, C, C.H, 2 * C @ (D + D.H), giee.vstack([C, D]), noise((3, 2), np.float32), sparse.eye_array(3):
        assert_close(giee.Stored(A).matrix.toarray(), dense(giee.as_operator(A)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sources": [(500, 0)] * 3}, "sources must lie within"),
        ({"sources": (0, 0)}, "sources must have shape"),
        ({"receivers": RECEIVERS[:2]}, "receivers .* not"),
        ({"receivers": [1.0, 2, 3]}, "receivers must be real points"),
        ({"time": 100}, "time must be a Mesh"),
        ({"time": Mesh(10, [Axis(1e9, 0.004)])}, "time must count from the shot"),
        ({"window": np.s_[3, :]}, "two slices"),
        ({"window": np.s_[:, 50:]}, "holds none"),
        ({"spreading": -1}, "spreading must be at least 0"),
        ({"velocity": Grid(-VELOCITY.values)}, "positive"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        born(**options)


@pytest.mark.parametrize("window", [np.s_[:, :], np.s_[1:-1:2, 3:]])
@pytest.mark.parametrize("seed", range(3))
def test_the_velocity_gradient_agrees_with_finite_differences(window, seed):
    pulse, rough = [1.0, -2, 0.5], VELOCITY.values + 20 * noise(MESH.shape, seed=9)
    B = born(MESH.holding(rough), window=window)
    C, L = giee.Convolution(pulse, B.data_shape, "causal"), giee.Gradient(B.model_shape)
    data = C @ (born(window=window) @ noise(B.model_shape))
    eps = 0.3 * giee.Stored(B).column_norms.mean()

    def misfit(velocity):
        F = dense(C @ born(MESH.holding(velocity), window=window))
        model = np.linalg.solve(F.T @ F + eps**2 * dense(L.H @ L), F.T @ data.ravel())
        return np.sum((F @ model - data.ravel()) ** 2)

    found = giee.velocity_gradient(B, data, eps=eps, regularizer=L, pulse=pulse)
    change = 0.02 * (noise(MESH.shape, seed=seed) + seed)
    assert found.misfit == pytest.approx(misfit(rough), rel=1e-9, abs=0)
    difference = (misfit(rough + change) - misfit(rough - change)) / 2
    assert np.vdot(found.gradient.values, change) == pytest.approx(difference, rel=2e-3, abs=0)


def test_the_velocity_gradient_needs_full_rank_and_a_born_operator():
    B = born()
    with pytest.raises(ValueError, match="pivots are null: raise eps"):
        giee.velocity_gradient(B, noise(B.data_shape), eps=0)
    with pytest.raises(ValueError, match="must be a Born operator"):
        giee.velocity_gradient(2 * B, noise(B.data_shape), eps=1)


@pytest.mark.parametrize("shape", [(3, 5), (16, 32), (27, 19), (2, 600), (41, 37)])
@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64])
def test_tiles_agree_with_the_matrix_where_few_arrivals_are_in_the_record(shape, dtype):
    receivers = np.linspace((0, 0), np.subtract(shape, 1), 35)  # more than one group of traces
    B = giee.Born(Grid(2 + 0.1 * noise(shape)), [(1, 0), (0, 2)], receivers, Mesh(11, [Axis(shape[1] / 4, 0.5)]))
    matrix, m, d = giee.Stored(B).matrix, noise(shape, dtype), noise(B.data_shape, dtype)
    assert matrix.nnz
    assert_close((B @ m).ravel(), matrix @ m.ravel(), 10 * np.finfo(dtype).eps)
    assert_close((B.H @ d).ravel(), matrix.T @ d.ravel(), 10 * np.finfo(dtype).eps)


def test_migration_of_many_traces_loses_no_digits_in_single_precision():
    B = giee.Born(Grid(np.ones((5, 4))), np.zeros((400, 2)), np.ones((250, 2)), Mesh(12))
    d = np.full(B.data_shape, 0.1, np.float32)
    assert_close(B.H @ d, B.H @ d.astype(np.float64), 1e-6)
