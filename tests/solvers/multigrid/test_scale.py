"""The whole jobs' solvers agree with direct solutions, in a number of iterations that does not grow with the grid."""

import numpy as np
import pytest
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

import giee
from benchmarks.iterations import counted
from giee.imaging.holes.plates import smoothest
from giee.imaging.holes.texture import pef_stencils
from giee.imaging.maps.drift import Drift
from giee.imaging.maps.plate import Plate
from giee.imaging.maps.surface import SurfaceDescent
from giee.solvers.direct import stencil
from giee.solvers.multigrid import cycle
from giee.solvers.multigrid.bands import Bands
from numerics import assert_close, dense, noise

pytestmark = pytest.mark.long


def axes(shape):
    return np.meshgrid(*(np.linspace(-1, 1, size) for size in shape), indexing="ij")


def uniform(shape):
    return np.random.default_rng(3).random(shape)


def blobs(shape):
    smooth = ndimage.gaussian_filter(noise(shape, seed=4), 3)
    return smooth / smooth.std()


KNOWN = {
    "a huge hole": lambda shape: sum(x**2 for x in axes(shape)) > 0.7,
    "an island": lambda shape: sum((x - 0.3) ** 2 for x in axes(shape)) < 0.3,
    "small holes": lambda shape: blobs(shape) > -0.3,
    "mostly missing": lambda shape: uniform(shape) < 0.03,
    "five samples": lambda shape: uniform(shape) <= np.sort(uniform(shape), None)[4],
}
WEIGHTS = {
    "a huge hole": KNOWN["a huge hole"],
    "a crack": lambda shape: (np.abs(axes(shape)[0]) > 2 / shape[0]) | (axes(shape)[-1] > 0.9),
    "a maze": lambda shape: uniform(shape) < 0.62,
    "patches": lambda shape: np.exp(2 * np.clip(blobs(shape), -2, 2)),
    "speckle": lambda shape: 1e-4 ** uniform(shape),
}


def gradient_matrix(shape):
    def along(axis):
        step = sparse.csr_array(np.diff(np.eye(shape[axis]), axis=0, append=np.eye(shape[axis])[-1:]))
        before, after = (sparse.eye_array(int(np.prod(part))) for part in (shape[:axis], shape[axis + 1 :]))
        return sparse.kron(sparse.kron(before, step), after)

    return sparse.vstack([along(axis) for axis in range(len(shape))], format="csc")


@pytest.mark.parametrize("shape", [(201,), (1, 90, 1), (53, 64), (3, 131), (130, 2), (12, 15, 13), (4, 5, 6, 7)])
@pytest.mark.parametrize("mask", ["a huge hole", "small holes", "mostly missing", "five samples"])
@pytest.mark.parametrize("is_stiff", [False, True])
def test_the_smoothest_fill_is_the_direct_solution(shape, mask, is_stiff):
    known = KNOWN[mask](np.squeeze(np.empty(shape)).shape).reshape(shape)
    start, G = known * noise(shape, complex), gradient_matrix(shape)
    A = (G.T @ G if is_stiff else G).tocsc()
    free, expected = A[:, ~known.ravel()], start.copy()
    for _ in range(2):
        expected[~known] -= spsolve((free.T @ free).astype(complex), free.T @ (A @ expected.ravel()))
    assert_close(smoothest(start, known, is_stiff), expected, 1e-8)


@pytest.mark.parametrize("roughener", ["gradient", "laplacian"])
@pytest.mark.parametrize("shapes", [[(90, 91), (601, 500)], [(17, 18, 19), (60, 61, 58)]], ids=["map", "cube"])
@pytest.mark.parametrize("mask", KNOWN)
def test_filling_takes_as_few_iterations_on_a_large_grid(monkeypatch, roughener, shapes, mask):
    monkeypatch.setattr("giee.imaging.holes.fill.MOST_FACTORED", 0)
    few, many = (counted(giee.fill, np.where(KNOWN[mask](s), noise(s), np.nan), roughener)[1] for s in shapes)
    assert 0 < many <= min(few + 3, 22)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_a_huge_hole_in_a_cubic_is_filled_in_any_units(unit):
    y, x = axes((400, 401))
    cubic = 5 + x**3 + x * y - 2 * y**2
    assert_close(giee.fill(np.where(x**2 + y**2 > 0.9, unit * cubic, np.nan)) / unit, cubic, 1e-8)


def test_a_gap_of_a_million_samples_along_a_line_keeps_its_digits():
    t = np.linspace(-1, 1, 1_000_000)
    assert_close(giee.fill(np.where(np.abs(t) < 0.999, np.nan, t**3 + t)), t**3 + t, 1e-8)


@pytest.mark.parametrize("shape", [(9,), (6, 7), (2, 9), (7, 3), (4, 5, 4)])
@pytest.mark.parametrize("reach", [1, 2])
def test_coarse_bands_are_the_fine_ones_between_interpolations(shape, reach):
    def matrix(level):
        columns = np.empty((level.size, level.size))
        for impulse, column in zip(np.eye(level.size), columns, strict=True):
            level.multiply(impulse, column)
        return columns

    def interpolation(size):
        taps = [0.5, 1, 0.5] if reach == 1 else [0.25, 0.75, 0.75, 0.25]
        P = dense(giee.Convolution(taps, size + reach))[reach : reach + size, ::2]
        return np.ones((size, 1)) if size <= 3 else P

    offsets = np.argwhere(np.ones([2 * reach + 1] * len(shape))) - reach
    fine, P = Bands(shape, map(tuple, offsets)), np.ones((1, 1))
    for seed, offset in enumerate(fine.offsets):
        partners = np.indices(shape).T + offset
        fine[offset][...] = noise(shape, seed=seed) * ((partners >= 0) & (partners < shape)).all(axis=-1).T
    for size in shape:
        P = np.kron(P, interpolation(size))
    assert_close(matrix(fine.coarsen()), P.T @ matrix(fine) @ P)


def test_a_cycle_overwrites_its_output():
    matrix, b = Plate((30, 31), np.ones(2), 1.0, 1.0).bands(), noise(930)
    matrix[0, 0][...] += 1
    precondition, clean, stale = cycle.Cycle(matrix), np.zeros(930), np.full(930, np.nan)
    precondition(b, clean)
    precondition(b, stale)
    assert_close(stale, clean)


def test_multigrid_warns_if_it_stops_short(monkeypatch):
    monkeypatch.setattr(cycle, "MOST_ITERATIONS", 2)
    with pytest.warns(RuntimeWarning, match="short of convergence"):
        smoothest(noise((40, 40)) * np.eye(40), np.eye(40, dtype=bool), is_stiff=True)


@pytest.mark.parametrize("shape", [(400,), (45, 52), (11, 12, 13)])
@pytest.mark.parametrize("name", WEIGHTS)
def test_weighted_unwrapping_is_the_direct_solution(shape, name):
    z, weight, G = noise(shape, complex), 1.0 * WEIGHTS[name](shape), gradient_matrix(shape)
    pairs = np.stack([np.minimum(weight, np.roll(weight, -1, axis)) for axis in range(z.ndim)]).ravel()
    slopes = np.angle(np.exp(1j * (G @ np.angle(z).ravel())))
    # Where the weight is zero, a faint pull towards no slope sets what is left free.
    squares = np.where(pairs > 0, pairs**2, 1e-9)
    normal = (G.T @ sparse.diags_array(squares) @ G).tocsc()[1:, 1:]
    plain = np.r_[0, spsolve((G.T @ G).tocsc()[1:, 1:], (G.T @ ((pairs > 0) * slopes))[1:])]
    pull = G.T @ (pairs**2 * (slopes - G @ plain))
    expected = plain + np.r_[0, spsolve(normal, pull[1:])]
    found = giee.unwrap(z, weight=weight).ravel()
    assert_close(found - found.mean(), expected - expected.mean(), 1e-4)


@pytest.mark.parametrize("name", WEIGHTS)
def test_weighted_unwrapping_takes_as_few_iterations_on_a_large_grid(name):
    def count(shape):
        weight = WEIGHTS[name](shape)
        return counted(giee.unwrap, np.where(weight > 0, noise(shape, complex), np.nan), weight=weight)[1]

    few, many = count((100, 101)), count((601, 600))
    assert 0 < many <= 1.35 * few < 60


@pytest.mark.parametrize("size", [40, 400])
def test_a_cut_across_half_a_cube_is_found_in_a_hundred_iterations(size):
    y, x = np.indices((size, size)) - size / 2 + 0.5
    z = np.exp(0.3j * x) * (x + size // 5 + 1j * y) / (x - size // 5 + 1j * y)
    cube, count = counted(giee.unwrap, np.stack([z, z]), robust=True)
    for phase in *cube, giee.unwrap(z, robust=True):
        assert np.sum(np.abs(giee.Gradient(z.shape) @ phase) > np.pi) == 2 * (size // 5)
    assert 0 < count <= 101


def test_robust_unwrapping_does_not_iterate_if_there_is_nothing_to_cut():
    assert counted(giee.unwrap, np.exp(9j * sum(axes((20, 30, 40)))), robust=True)[1] == 0


def survey(kind, count):
    """Points on the unit square, and values with noise and spikes."""
    x, y = uniform((2, count))
    if kind == "a hole":
        x, y = (part[np.hypot(x - 0.5, y - 0.5) > 0.3] for part in (x, y))
    elif kind == "tracks":
        along, across = np.meshgrid(np.linspace(0, 1, int(2.5 * count**0.5)), np.linspace(0, 1, int(count**0.5 / 5)))
        along[1::2] = along[1::2, ::-1]
        x, y = np.append(along, across), np.append(across, along)
    spikes = np.random.default_rng(5).random(x.size) < 0.02
    return x, y, np.sin(9 * x) * np.cos(7 * y) + 0.01 * noise(x.size) + 2 * spikes


@pytest.mark.parametrize("shape", [(23, 30), (2, 90), (2, 2)])
@pytest.mark.parametrize("kind", ["a hole", "tracks"])
@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("drift", [False, True])
def test_the_surface_is_the_direct_solution(shape, kind, robust, drift):
    x, y, z = survey(kind, 900)
    places = np.column_stack([y, x]) * np.subtract(shape, 1)
    nodes = np.eye(np.prod(shape)).reshape(*shape, -1)
    terms = [(0.3, 2, 0), (0.6, 1, 1), (0.3, 0, 2), (0.01, 1, 0), (0.01, 0, 1)]
    A = np.vstack([w**0.5 * np.diff(np.diff(nodes, i, 0), j, 1).reshape(-1, len(nodes.T)) for w, i, j in terms])
    G = giee.Interpolation(giee.Mesh(shape), places[:, ::-1])
    F, A = sparse.csr_array(dense(G)), sparse.csr_array(A)
    if drift:
        F = sparse.hstack([F, sparse.eye_array(z.size)])
        A = sparse.block_diag([A, (sparse.eye_array(z.size) - 0.99 * sparse.eye_array(z.size, k=-1)) / 0.3])
    weights = given = uniform(z.size) ** 2
    for _ in range(100 if robust else 1):
        expected = spsolve((F.T @ sparse.diags_array(weights) @ F + A.T @ A).tocsc(), F.T @ (weights * z))
        residual = F @ expected - z
        weights = 1 / np.hypot(1, residual / 0.1)
    descent = SurfaceDescent(G, places, z, Drift(places, 1.0) if drift else None)
    assert descent.fit(
        Plate(shape, np.ones(2), 0.3, 30**0.5).bands(), giee.Hyperbolic(0.1) if robust else given, 1e-7, 999
    )
    assert_close(descent.map.ravel(), expected[: descent.map.size], 2e-4)


@pytest.mark.parametrize("kind", ["scattered", "a hole", "tracks"])
@pytest.mark.parametrize("drift", [False, True])
def test_gridding_takes_as_few_iterations_for_many_points(kind, drift):
    few, many = (counted(giee.grid, *survey(kind, count), drift=drift)[1] for count in (10_000, 200_000))
    assert 0 < many <= min(1.3 * few, 70 if drift else 22)


def grain(shape):
    return giee.BoxSmoothing(shape, 3) @ noise(shape) + 0.05 * noise(shape, seed=7)


@pytest.mark.parametrize(("shape", "box"), [((900,), (6,)), ((83, 90), (4, 5)), ((20, 21, 22), (2, 3, 3))])
@pytest.mark.parametrize("most_nonzeros", [0, 1e9], ids=["iterated", "factored"])
def test_holes_filled_apart_by_a_pef_are_those_filled_together(monkeypatch, shape, box, most_nonzeros):
    known = (uniform(shape) > 0.004) & (blobs(shape) > -1.5)
    values = known * (grain(shape) - grain(shape)[known].mean())
    gapped = np.where(known, values, np.nan)
    together = stencil.solve_stencils(pef_stencils(giee.estimate_pef(gapped, box), values, known)(shape), values, known)
    monkeypatch.setattr("giee.imaging.holes.texture.TILE", 50)
    monkeypatch.setattr(stencil, "MOST_NONZEROS", most_nonzeros)
    assert_close(giee.fill(gapped, "pef", box=box), together, 1e-7)


def test_a_pef_takes_as_few_iterations_in_a_wide_hole(monkeypatch):
    monkeypatch.setattr(stencil, "MOST_NONZEROS", 0)
    holes = (np.where(KNOWN["a huge hole"]((n, n)), grain((n, n)), np.nan) for n in (120, 500))
    few, many = (counted(giee.fill, gapped, "pef", box=(5, 5))[1] for gapped in holes)
    assert 0 < many <= 1.2 * few < 60


def test_a_pef_that_is_slow_to_converge_is_factored_after_all(monkeypatch):
    gapped = np.where(KNOWN["a huge hole"]((40, 40)), grain((40, 40)), np.nan)
    expected = giee.fill(gapped, "pef")
    monkeypatch.setattr(stencil, "CHEAP_BAND", 0)
    monkeypatch.setattr("giee.imaging.holes.fill.TRIAL_ITERATIONS", 2)
    found, count = counted(giee.fill, gapped, "pef")
    assert count == 2
    assert_close(found, expected)
