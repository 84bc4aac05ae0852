"""Workers that are started and killed, by real signals, during a solve."""

import os
import pickle
import signal
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pytest

import giee
from giee.cluster import block_store, coordinator
from loopback_cluster import LIBRARY, LoopbackCluster
from numerics import assert_close, noise

pytestmark = pytest.mark.long

MATRICES = [noise((40, 60), seed=seed) * np.logspace(0, -1, 60) for seed in range(5)]
HERE = giee.vstack(MATRICES)
DATA = noise(200, seed=9)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with LoopbackCluster(tmp_path_factory.mktemp("faults")) as cluster:
        yield cluster


@pytest.fixture
def pair(shared):
    while len(shared.workers) < 2:
        shared.add_worker()
    for worker in list(shared.workers)[2:]:
        shared.kill(worker)
    return shared


@pytest.mark.parametrize("count", [1, 2, 3, 7, 16, 29])
def test_a_sum_has_the_same_bits_however_the_blocks_are_shared(count):
    owners = np.random.default_rng(count).integers(3, size=count)
    terms = noise((count, 50), np.float32)
    sums = {}
    for owner in set(owners):
        sums |= block_store.partial_sums(terms.__getitem__, {k for k in range(count) if owners[k] == owner}, 0, count)
    (alone,) = block_store.partial_sums(terms.__getitem__, range(count), 0, count).values()
    assert np.array_equal(block_store.whole_sum(sums, 0, count), alone)
    assert_close(alone, terms.sum(axis=0, dtype=float), 1e-6)


def test_results_are_identical_for_any_number_of_workers(pair):
    def fits():
        F, data = giee.vstack(MATRICES, cluster=pair.client), DATA.astype(np.float32)
        runs = giee.solve(F, data, 10, eps=0.1), giee.solve(F, data, 3, penalty=giee.Hyperbolic())
        assert sum(bool(handle.made) for handle in F.coordinator._handles.values()) == len(pair.workers)
        return [(fit.model.tobytes(), fit.history.tobytes(), fit.fitting_success) for fit in runs]

    two = fits()
    third = pair.add_worker()
    assert fits() == two
    for worker in third, next(iter(pair.workers)):
        pair.kill(worker)
    assert fits() == two


def test_a_worker_killed_in_the_midst_of_a_step_costs_a_few_applications(pair, tmp_path):
    """Block 0 kills its worker in its 30th adjoint, when the residual has just been changed in place."""
    log = tmp_path / "calls"

    def forward(model):
        with log.open("a") as file:
            file.write("f")
        return MATRICES[0] @ model

    def adjoint(data):
        with log.open("a") as file:
            file.write("a")
        if log.read_text().count("a") == 30:
            os.kill(os.getpid(), signal.SIGKILL)
        return MATRICES[0].T @ data

    F = giee.vstack([giee.Operator(forward, adjoint, 60, 40), *MATRICES[1:]], cluster=pair.client)
    options = {"method": "cgls", "reorthogonalize": True}
    fit, expected = giee.solve(F, DATA, 40, **options), giee.solve(HERE, DATA, 40, **options)
    (dead,) = (worker for worker, process in pair.workers.items() if process.poll() == -signal.SIGKILL)
    pair.kill(dead)
    assert_close(fit.model, expected.model)
    assert_close(fit.history, expected.history)
    assert log.read_text().count("a") == 41 + 1 and log.read_text().count("f") <= 41 + 4


def test_every_kind_of_solve_survives_the_loss_of_all_its_workers(pair):
    """Each run is stopped at its third iterate. One worker is killed, and later the other, for a newcomer."""
    kinds = [
        {},
        {"method": "lsqr", "regularizer": giee.Difference(60), "eps": 1.0, "start": np.ones(60)},
        {"method": "cr", "weight": np.linspace(1, 2, 200), "preconditioner": giee.CausalIntegration(60)},
        {"method": "fista", "model_penalty": giee.Absolute(), "eps": 1.0},
        {"penalty": giee.Hyperbolic()},
        {"preconditioner": giee.Diagonal(noise(60, complex))},
    ]
    F = giee.vstack([pair.client.submit(np.copy, MATRICES[0]), *MATRICES[1:]], cluster=pair.client)
    pieces = [partial(np.copy, piece) for piece in np.split(DATA, 5)]
    runs = [zip(giee.iterate(F, pieces, 6, **kind), giee.iterate(HERE, DATA, 6, **kind), strict=True) for kind in kinds]

    def advance(steps):
        for run in runs:
            for _ in range(steps):
                fit, expected = next(run)
            assert_close(fit.model, expected.model, 1e-9)
            assert_close(np.asarray(fit.residual), expected.residual, 1e-9)

    first, second = pair.workers
    advance(3)
    pair.kill(first)
    advance(1)
    newcomer = pair.add_worker()
    advance(1)
    assert len(F.coordinator._handles[newcomer].made) == 2
    pair.kill(second)
    advance(1)


def test_data_that_cannot_be_rebuilt_are_an_error_and_not_a_wrong_answer(pair):
    F, victim = giee.vstack(MATRICES, cluster=pair.client), next(iter(pair.workers))
    unseeded = giee.iterate(F, [lambda: np.random.default_rng().random(40)] * 5)
    scattered = giee.vstack(MATRICES[:2], cluster=pair.client)
    holder = next(handle for worker, handle in scattered.coordinator._handles.items() if worker == victim).blocks[0]
    pieces = [np.ones(40), np.ones(40)]
    pieces[holder] = pair.client.scatter(np.ones(40), workers=[victim])
    only_copy = giee.iterate(scattered, pieces)
    pair.kill(victim)
    with pytest.raises(ValueError, match="came out differently"):
        next(unseeded)
    with pytest.raises(ValueError, match=r"the future .* failed or was lost"):
        next(only_copy)
    assert np.array_equal(F @ np.ones(60), HERE @ np.ones(60))


def test_a_block_that_crashes_each_worker_is_stopped(pair, monkeypatch):
    monkeypatch.setattr(coordinator, "MOST_LOSSES", 2)
    with pytest.raises(ValueError, match=r"2 workers in turn were lost with the blocks \[0\]"):
        giee.vstack([lambda: os.kill(os.getpid(), signal.SIGKILL), np.eye(2)], cluster=pair.client)
    for worker in list(pair.workers):
        pair.kill(worker)


def test_an_interrupted_solve_leaves_the_stack_usable(pair):
    def slow(model, client=os.getpid()):  # noqa: B008
        if model[0] == 7:
            os.kill(client, signal.SIGINT)
            time.sleep(1)
        return model

    F = giee.vstack([giee.Operator(slow, np.copy, 2, 2), np.eye(2)], cluster=pair.client)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            giee.solve(F, np.ones(4), start=[7, 7])
    finally:
        signal.signal(signal.SIGINT, handler)
    assert_close(giee.solve(F, [1, 2, 3, 4]).model, [2, 3])


def test_workers_free_their_stores_when_the_client_is_killed(pair):
    def stores():
        return {name for names in pair.client.run(lambda: list(block_store.STORES)).values() for name in names}

    code = f"""
import sys, numpy as np, giee
giee.solve(giee.vstack([np.eye(2)]), np.ones(2))
assert "dask" not in sys.modules
F = giee.vstack([np.eye(2)], cluster={pair.address!r})
print(flush=True)
input()
"""
    others, pipes = stores(), {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], cwd=LIBRARY, **pipes) as client:
        assert client.stdout.readline() and stores() - others
        client.kill()
    deadline = time.monotonic() + 30
    while stores() - others:
        assert time.monotonic() < deadline
        time.sleep(0.1)


def test_the_loss_of_the_last_worker_and_then_of_the_scheduler_is_named(cluster, monkeypatch):
    monkeypatch.setattr(coordinator, "REPLACEMENT_SECONDS", 0.2)
    worker = cluster.add_worker()
    F = giee.vstack(MATRICES, cluster=cluster.address)
    with pytest.raises(ValueError, match="has no workers"):
        giee.solve(F, DATA, callback=lambda fit: cluster.kill(worker))
    cluster.add_worker()
    with pytest.raises(ValueError, match="the connection to the cluster's scheduler is lost"):
        giee.solve(F, DATA, callback=lambda fit: cluster.scheduler.kill())


def test_a_request_older_than_the_last_one_is_ignored():
    def fill(serial, fresh, step):
        request = block_store.WorkRequest(serial, [0], [5], [0], fresh, [], [step], None)
        return pickle.loads(store.handle_request(pickle.dumps(request)))

    store = block_store.BlockStore()
    fill(2, [0], block_store.BlockCall(str, ("new",), 5))
    assert fill(1, [0], block_store.BlockCall(str, ("old",), 5)) is None
    assert fill(3, [], block_store.BlockCall(str, (block_store.StoredRef(5),))) == {(0, 1): "new"}
