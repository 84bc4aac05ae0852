"""Threads change no bit of any result, and are safe wherever they are started from."""

import multiprocessing
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import giee
from giee.operators import threads
from numerics import noise, operator_cases

LONG = giee.HelixFilter([1, 2, 40, 700, 1500], [0.2, -0.1, 0.3, 0.1, 0.1])


@pytest.fixture
def use(monkeypatch):
    """Sets the number of threads, which then share even the smallest job."""
    monkeypatch.setattr(threads, "START", 1e-30)
    return lambda count: monkeypatch.setenv("NUMBA_NUM_THREADS", str(count))


def assert_same_for_any_count(use, compute):
    use(1)
    expected = compute()
    for count in 2, 3, 7:
        use(count)
        np.testing.assert_array_equal(compute(), expected)


def slices_and_threads(count, seconds):
    calls = []
    threads.share(lambda some: calls.append((some.start, some.stop, threading.current_thread())), count, seconds)
    return sorted(call[:2] for call in calls), {call[2] for call in calls}


def test_a_large_job_is_shared_up_to_the_limit_and_a_small_one_is_not(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    slices, workers = slices_and_threads(10, 1.0)
    assert (slices, len(workers)) == ([(0, 3), (3, 6), (6, 10)], 3)
    assert slices_and_threads(10, 1e-4) == ([(0, 10)], {threading.current_thread()})
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    assert slices_and_threads(10, 1.0) == ([(0, 10)], {threading.current_thread()})


def test_an_error_in_a_thread_reaches_the_caller(use):
    use(2)
    with pytest.raises(ZeroDivisionError):
        threads.share(lambda some: 1 / (1 - some.start), 2, 1.0)


def test_the_work_is_done_when_no_thread_can_start(use, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    use(2)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert slices_and_threads(4, 1.0) == ([(0, 2), (2, 4)], {threading.current_thread()})


def born():
    velocity = giee.Grid(2 + 0.1 * noise((41, 37)))
    return giee.Born(velocity, [(3, 0), (30, 1)], [(1, 0), (20, 0), (39, 2)], giee.Mesh(45, [giee.Axis(5, 0.5)]))


OPERATORS = operator_cases() | {
    "long helix": lambda: giee.HelixConvolution(LONG, 9001),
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
