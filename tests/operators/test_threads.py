"""Results are identical with any number of threads, and threads are safe wherever they are started from."""

import multiprocessing
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import giee
from giee.operators import threads
from numerics import full_box, noise, operator_cases

LONG = giee.HelixFilter([1, 2, 40, 700, 1500], [0.2, -0.1, 0.3, 0.1, 0.1])


@pytest.fixture
def use(monkeypatch):
    """Return a function that sets the number of threads. Even the smallest job is then split among them."""
    monkeypatch.setattr(threads, "START_SECONDS", 1e-30)
    return lambda count: monkeypatch.setenv("NUMBA_NUM_THREADS", str(count))


def assert_same_for_any_count(use, compute):
    use(1)
    expected = compute()
    for count in 2, 3, 7:
        use(count)
        np.testing.assert_array_equal(compute(), expected)


def items_and_threads(count, seconds, together=1, **options):
    """The first slice of each thread waits until so many are at work ``together``."""
    items, workers, meeting = [], set(), threading.Barrier(together, timeout=60)

    def job(some):
        if threading.get_ident() not in workers:
            workers.add(threading.get_ident())
            meeting.wait()
        items.append(range(count)[some])

    threads.run_in_threads(job, count, seconds, **options)
    assert sorted(item for some in items for item in some) == list(range(count))
    return sorted(map(len, items)), workers


def test_a_large_job_is_shared_up_to_the_limit_and_a_small_one_is_not(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    assert len(items_and_threads(1001, 1.0, together=3)[1]) == 3
    assert items_and_threads(10, 1.0, together=3, is_even=True)[0] == [3, 3, 4]
    assert items_and_threads(10, 1e-4) == ([10], {threading.get_ident()})
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    assert items_and_threads(10, 1.0) == ([10], {threading.get_ident()})


def test_other_threads_take_over_the_work_of_a_slow_one(use):
    use(2)
    is_done, left = threading.Event(), set(range(100))

    def job(some):
        left.difference_update(range(100)[some])
        if not left:
            is_done.set()
        assert some.start or (some.stop < 50 and is_done.wait(60))

    threads.run_in_threads(job, 100, 1.0)
    assert not left


def test_an_error_in_a_thread_reaches_the_caller(use):
    use(2)
    caller, meeting = threading.get_ident(), threading.Barrier(2, timeout=60)
    with pytest.raises(ZeroDivisionError):
        threads.run_in_threads(lambda some: meeting.wait() / (threading.get_ident() == caller), 2, 1.0)


def test_the_work_is_done_when_no_thread_can_start(use, monkeypatch):
    def refuse(function, arguments):
        raise RuntimeError("can't start new thread")

    use(2)
    monkeypatch.setattr(threads._thread, "start_new_thread", refuse)
    assert items_and_threads(4, 1.0)[1] == {threading.get_ident()}


def born():
    velocity = giee.Grid(2 + 0.1 * noise((41, 37)))
    return giee.Born(velocity, [(3, 0), (30, 1)], [(1, 0), (20, 0), (39, 2)], giee.Mesh(45, [giee.Axis(5, 0.5)]))


OPERATORS = operator_cases() | {
    "long helix": lambda: giee.HelixConvolution(LONG, 9001),
    "helix in pairs of rows": lambda: giee.HelixConvolution(full_box((4, 5)), (45, 203)),
    "helix by transforms": lambda: giee.HelixConvolution(full_box((25, 25)), (701, 603)),
    "wide Born": born,
    "long trace": lambda: giee.Convolution(noise(5), 9001),
}


@pytest.mark.parametrize("name", OPERATORS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_operators(use, name, dtype):
    A = OPERATORS[name]()
    assert_same_for_any_count(use, lambda: A @ noise(A.model_shape, dtype))
    assert_same_for_any_count(use, lambda: A.H @ noise(A.data_shape, dtype))


def test_a_pef_and_a_robust_solve(use):
    x = noise((500, 401))
    assert_same_for_any_count(use, lambda: giee.estimate_pef(x, (7, 7)).coefficients)
    assert_same_for_any_count(use, lambda: giee.solve(giee.Laplacian(x.shape), x, 3, penalty=giee.Hyperbolic()).model)


def fitted(A, seed):
    return giee.solve(A, noise(A.data_shape, seed=seed), 20).model


def test_a_users_threads_can_share_an_operator(use):
    use(2)
    A = giee.HelixConvolution(LONG, 20_001) @ giee.Laplacian(20_001) + giee.HelixDivision(LONG, 20_001)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(fitted, [A] * 4, range(4)))
    np.testing.assert_array_equal(found, [fitted(A, seed) for seed in range(4)])


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_uses_threads_after_its_parent_has(use):
    use(2)
    A = giee.HelixConvolution(LONG, 9001)
    expected = fitted(A, 0)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(fitted, (A, 0)).get(60), expected)
