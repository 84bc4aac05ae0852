"""A stack on a cluster of two workers, against the same stack in this process."""

import pickle
import re
import threading
import time
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy.sparse.linalg import aslinearoperator

import giee
from giee.cluster import block_store, coordinator
from loopback_cluster import LoopbackCluster
from numerics import assert_close, dense, least_squares, noise

SHAPE = (4, 5)
FLAT = giee.Operator(np.ravel, lambda x: x.reshape(SHAPE), SHAPE, 20)
BLOCKS = [
    *(giee.as_operator(noise((rows, 20), seed=rows)) @ FLAT for rows in (7, 30, 11)),
    giee.Gradient(SHAPE),
    giee.Diagonal(noise(SHAPE)),
]
HERE = giee.vstack(BLOCKS)
DATA = noise(HERE.data_shape, seed=1)
ROUGHEN, SMOOTH = giee.Gradient(SHAPE), giee.TriangleSmoothing(SHAPE, 2)
START, KNOWN = noise(SHAPE, seed=2), noise(SHAPE, seed=3) > 0.5
WEIGHT = np.abs(noise(HERE.data_shape, seed=4))


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    with LoopbackCluster(tmp_path_factory.mktemp("pair")) as cluster:
        cluster.add_worker()
        cluster.add_worker()
        yield cluster


@pytest.fixture(scope="module")
def F(pair):
    return giee.vstack(BLOCKS, cluster=pair.client)


def assert_same_fit(found, expected, tolerance=1e-9):
    assert (found.stop_reason, found.iterations) == (expected.stop_reason, expected.iterations)
    assert (found.model.dtype, found.residual.dtype) == (expected.model.dtype, expected.residual.dtype)
    for name in "model", "residual", "history", "gradient_history", "fitting_success", "solver_success":
        assert_close(np.asarray(getattr(found, name)), getattr(expected, name), tolerance)
    assert found.threshold == pytest.approx(expected.threshold, rel=tolerance)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex128])
def test_a_cluster_stack_equals_the_local_stack(F, dtype):
    model, data = noise(SHAPE, dtype), noise(HERE.data_shape, dtype)
    assert (F @ model).dtype == (F.H @ data).dtype == dtype
    assert np.array_equal(F @ model, HERE @ model)
    assert_close(F.H @ data, HERE.H @ data, 10 * np.finfo(dtype).eps)


def test_the_dot_test_names_the_block_at_fault(pair, F):
    assert 0 < giee.dot_test(F @ SMOOTH) < 1e-12
    wrong = giee.vstack([np.eye(3), giee.Operator(np.cumsum, np.cumsum, 3, 3)], cluster=pair.client)
    with pytest.raises(ValueError, match=r"in block 1, on the worker .*cumsum.* fails the dot test"):
        giee.dot_test(wrong)


def test_a_cluster_solve_finds_the_least_squares_model(F):
    fit = giee.solve(F, DATA, 100)
    assert fit.stop_reason == "converged"
    assert_close(fit.model.ravel(), least_squares(dense(HERE), DATA))


CASES = {
    **{method: {"method": method} for method in ("cd", "sd", "random", "cgls", "lsqr", "cr", "landweber")},
    "damped": {"eps": 2.0},
    "regularized": {"regularizer": ROUGHEN, "eps": 2.0, "start": START, "known": KNOWN},
    "regularized lsqr": {"regularizer": ROUGHEN, "eps": 2.0, "start": START, "method": "lsqr"},
    "preconditioned": {"preconditioner": SMOOTH, "eps": 0.5, "start": START, "method": "cgls"},
    "weighted": {"weight": WEIGHT},
    "diagonal weight": {"weight": giee.Diagonal(WEIGHT)},
    "tolerance": {"tolerance": 0.1},
    "callback": {"callback": lambda fit: fit.iterations == 2},
    "reorthogonalized": {"method": "cgls", "reorthogonalize": True},
    "median": {"penalty": giee.Hyperbolic()},
    "threshold": {"penalty": giee.Hyperbolic(threshold=0.3), "weight": WEIGHT, "eps": 1.0},
    "blocky": {"model_penalty": giee.Hyperbolic(percentile=30), "regularizer": ROUGHEN, "eps": 2.0, "start": START},
    "fista": {"method": "fista", "model_penalty": giee.Absolute(), "eps": 5.0},
    "ista": {"method": "ista", "model_penalty": giee.Absolute(), "eps": 5.0, "start": START},
}


@pytest.mark.parametrize("case", CASES)
def test_the_fit_is_the_local_one(F, case):
    assert_same_fit(giee.solve(F, DATA, 5, **CASES[case]), giee.solve(HERE, DATA, 5, **CASES[case]))


def test_each_iterate_is_the_local_one_even_if_two_solves_take_turns(F):
    runs = (giee.iterate(A, DATA, 3, method=method) for method in ("cd", "lsqr") for A in (F, HERE))
    for fits in list(zip(*runs, strict=True)):
        assert_same_fit(*fits[:2])
        assert_same_fit(*fits[2:])


@pytest.mark.parametrize("method", ["cd", "lsqr"])
@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_single_precision_works_in_any_units(F, method, unit):
    data = (unit * DATA).astype(np.float32)
    assert_same_fit(giee.solve(F, data, 4, method=method), giee.solve(HERE, data, 4, method=method), 1e-4)


@pytest.mark.parametrize(
    "options", [{}, {"method": "cgls", "eps": 1.0}, {"penalty": giee.Hyperbolic(), "start": START}]
)
@pytest.mark.parametrize("dtype", [float, complex])
def test_one_complex_block_makes_the_problem_complex(pair, options, dtype):
    blocks = [BLOCKS[1], giee.Diagonal(noise(SHAPE, complex))]
    data = noise(50, dtype)
    there = giee.solve(giee.vstack(blocks, cluster=pair.client), data, 4, **options)
    assert_same_fit(there, giee.solve(giee.vstack(blocks), data, 4, **options))


def test_zero_data_fill_a_hole(F):
    options = {"start": START, "known": KNOWN}
    assert_same_fit(giee.solve(F, 0 * DATA, 3, **options), giee.solve(HERE, 0 * DATA, 3, **options))


def test_blocks_data_and_weights_may_be_arrays_functions_or_futures(pair):
    submit = pair.client.submit
    blocks = [lambda: np.eye(3), submit(giee.CausalIntegration, 3), aslinearoperator(noise((4, 3))), np.ones((1, 3))]
    data = [submit(np.arange, 3.0), partial(np.ones, 3), pair.client.scatter(np.full(4, 2.0)), [np.nan]]
    weights = [giee.CausalIntegration(3), None, lambda: np.arange(4.0), np.zeros(1)]
    fit = giee.solve(giee.vstack(blocks, cluster=pair.address), data, weight=weights)
    running = np.tril(np.ones((3, 3)))
    matrix = np.vstack([running, running, np.arange(4)[:, None] * noise((4, 3))])
    assert_close(fit.model, least_squares(matrix, [0, 1, 3, 1, 1, 1, 0, 2, 4, 6]))


def test_large_arrays_go_in_several_messages(F, monkeypatch):
    whole = giee.solve(F, DATA, 2).model, F.H @ DATA
    monkeypatch.setattr(coordinator, "MOST_BYTES", 1)
    assert np.array_equal((giee.solve(F, DATA, 2).model, F.H @ DATA), whole)


def test_the_residual_is_fetched_when_it_is_asked_for(F):
    data = DATA.copy()
    residual, expected = giee.solve(F, data, 3).residual, giee.solve(HERE, DATA, 3).residual
    data[:] = 0
    assert (residual.shape, len(residual)) == (expected.shape, len(expected))
    for index in np.s_[5:40], np.s_[-3:], np.s_[::7], 8:
        assert_close(residual[index], expected[index])
    assert residual[9:9].size == 0
    assert_close(abs(residual) ** 2 - 1, expected**2 - 1)
    assert_close(pickle.loads(pickle.dumps(residual)), expected)


@pytest.fixture(scope="module")
def big(pair):
    def block(number):
        return giee.Diagonal(np.random.default_rng(number).random((500, 1000))) @ spray

    def data(number):
        return np.random.default_rng(10 + number).standard_normal((500, 1000))

    spray = giee.Operator(lambda m: np.tile(m, (500, 1)), lambda d: d.sum(axis=0), 1000, (500, 1000))
    blocks, pieces = ([partial(make, number) for number in range(4)] for make in (block, data))
    return giee.vstack(blocks, cluster=pair.client), pieces, blocks


def test_only_models_cross_the_network(pair, big):
    """The data are 2,000 models. An iteration sends one to each worker, gets one back, and has a few small messages."""
    F, pieces, _ = big
    model, data = 8 * 1000, 8 * 2_000_000
    before, marks = pair.traffic(), []
    fit = giee.solve(F, pieces, 10, eps=1.0, callback=lambda fit: marks.append(pair.traffic()))
    assert 2 * 2 * model < np.median(np.diff(marks)) < 2 * (2 * model + 30_000)
    assert (after := pair.traffic()) - before < data / 10
    np.asarray(fit.residual)
    assert pair.traffic() - after > data


def test_a_percentile_of_many_data_takes_the_same_samples(big):
    F, pieces, blocks = big
    here = giee.vstack(block() for block in blocks), np.concatenate([piece().ravel() for piece in pieces])
    assert_same_fit(*(giee.solve(*problem, 1, penalty=giee.Hyperbolic()) for problem in [(F, pieces), here]))


def test_worker_memory_does_not_grow_though_every_fit_is_kept(pair, big):
    def resident():
        return sum(psutil.Process(process.pid).memory_info().rss for process in pair.workers.values())

    fits, sizes = zip(*((fit, resident()) for fit in giee.iterate(*big[:2], 20, method="random")), strict=True)
    assert len(fits) == 20 and max(sizes[10:]) - max(sizes[:5]) < 2 * 8 * 2_000_000


def test_workers_free_their_stores_when_the_stack_is_deleted(pair):
    def stores():
        return {name for names in pair.client.run(lambda: list(block_store.STORES)).values() for name in names}

    others = stores()
    stack = giee.vstack(BLOCKS, cluster=pair.address)
    giee.solve(stack, DATA, 2)
    assert len(stores() - others) == 2
    client = stack.coordinator._client
    del stack
    deadline = time.monotonic() + 30
    while stores() - others or client.status != "closed":
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA, {"method": "irls"}, "on a cluster needs method 'cd'.*not 'irls'"),
        (DATA, {"method": "mbtt"}, "not 'mbtt'"),
        (DATA, {"method": "cgme"}, "not 'cgme'"),
        (DATA, {"weight": giee.CausalIntegration(DATA.shape)}, "cannot reach across blocks"),
        (DATA, {"regularizer": ROUGHEN}, "needs eps"),
        (DATA[1:], {}, r"has shape \(107,\), but shape \(108,\) is needed"),
        ([DATA, DATA], {}, "data has 2 pieces"),
        (lambda: DATA, {}, "a list with an array, function or future for each block"),
        ([np.ones(7)] * 5, {}, r"in block \d, .* has shape \(7,\)"),
        (np.where(np.arange(108) == 8, np.nan, DATA), {}, "in block 1, .*data must be finite"),
        ([partial(np.load, "absent.npy")] * 5, {}, "in block .*FileNotFoundError.*absent.npy"),
        ([threading.Lock()] * 5, {}, "cannot be sent to a worker"),
    ],
)
def test_a_bad_solve_is_refused_and_leaves_the_stack_usable(F, data, options, message):
    with pytest.raises(ValueError, match=message):
        giee.solve(F, data, **options)
    assert np.array_equal(F @ START, HERE @ START)


def test_a_solve_that_would_move_the_data_is_refused(F):
    for compound in F @ SMOOTH, 2 * F, giee.vstack([F, ROUGHEN]):
        with pytest.raises(ValueError, match="would move the data at every iteration"):
            giee.solve(compound, np.zeros(compound.data_shape))


def test_bad_blocks_are_refused(pair, F):
    for blocks, message in [
        ([], "at least one operator"),
        ([np.eye(2), np.eye(3)], r"block 0 has \(2,\) and block 1 \(3,\)"),
        ([np.eye(2), lambda: "a word"], "in block 1, .*a str is not an operator"),
        ([pair.client.submit(divmod, 1, 0)], "the future divmod.* failed.*ZeroDivisionError"),
        ([partial(noise, (2, 2))], "No module named 'numerics'"),
        ([F], "cannot be copied, stored, or made a block"),
    ]:
        with pytest.raises(ValueError, match=message):
            giee.vstack(blocks, cluster=pair.client)


def test_the_manuals_example_runs_as_written(pair, tmp_path):
    velocity, time = (
        giee.Grid(np.full((20, 10), 1500.0), [giee.Axis(0, 10.0)] * 2),
        giee.Mesh(400, [giee.Axis(0, 0.002)]),
    )
    sources = np.column_stack([np.linspace(30, 190, 16), np.zeros(16)])
    receivers = sources[:, None] - [[10, 0], [20, 0], [30, 0]]
    whole = giee.Born(velocity, sources, receivers, time)
    data = whole @ noise(velocity.shape)
    giee.write(tmp_path / "velocity.h5", velocity)
    groups = {f"group{number}": piece for number, piece in enumerate(np.split(data, 8))}
    for name, array in {"sources": sources, "receivers": receivers, **groups}.items():
        np.save(tmp_path / name, array)
    page = (Path(__file__).parents[2] / "docs" / "cluster.md").read_text("utf-8")
    script = re.search(r"```python\n(from functools.*?)```", page, re.DOTALL)[1]
    exec(script.replace("/survey", str(tmp_path)).replace("tcp://node0:8786", pair.address), names := {})
    assert_close(names["fit"].model, giee.solve(whole, data, 10).model, 1e-8)
