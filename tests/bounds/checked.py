"""Tests that test_bounds.py runs with the checks on. BOUNDS_TRIALS=2000 runs many more trials."""

import copy
import itertools
import os
import resource
import signal
import traceback
from collections import Counter

import numpy as np
import pytest
from numba.extending import is_jitted

import giee
from bounds.bad_arguments import spoil
from bounds.calls import WITHOUT_KERNELS, sometimes_complex, valid_calls
from bounds.plugin import CALLS
from giee import kernels
from giee.solvers.solve import METHODS
from numerics import noise

TRIALS = int(os.environ.get("BOUNDS_TRIALS", "60"))
NAMES = list(valid_calls(np.random.default_rng(0)))
MOST_SAMPLES = 10**6
MOST_SECONDS = 30  # of the processor, for one call and all that it compiles


@pytest.fixture
def capped():
    """A shape may be too large for memory, and must not then take all that the machine has."""
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (2**31, before[1]))
    yield
    resource.setrlimit(resource.RLIMIT_AS, before)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def test_the_checks_are_on():
    x, out = np.zeros(200), np.zeros(64)
    with pytest.raises(IndexError):
        kernels.sampling.pick(x, np.array([200]), out)
    with pytest.raises(IndexError):  # a negative index, cast to an unsigned one
        kernels.helix.gather(x, np.array([0]), np.array([1]), out[None])
    with pytest.raises(IndexError):  # a negative index, which numba would count from the end
        kernels.convolution.slide(x[None], np.array([0]), x[:1], -1, 0, out[None])
    with pytest.raises(IndexError, match="pointer"):  # the shifts are out of order
        kernels.helix.convolve(x, 0, 64, np.array([0, 169, 1]), x[:3], out, out, 0)


def test_every_public_name_is_tried():
    assert sorted([*{name.split()[0] for name in NAMES}, *WITHOUT_KERNELS.split()]) == sorted(giee.__all__)


def use(A, arrays):
    """An operator that was accepted has an adjoint, and keeps none of the caller's arrays."""
    if max(A.shape) > MOST_SAMPLES:
        return
    m, d = noise(A.model_shape), noise(A.data_shape, seed=1)
    image, migrated = A @ m, A.H @ d
    assert (image.shape, migrated.shape) == (A.data_shape, A.model_shape)
    size = np.abs(image * d).sum() + np.abs(migrated * m).sum()
    assert not abs(np.vdot(d, image) - np.vdot(migrated, m)) > 1e-9 * size + 1e-300, "it fails the dot test"
    for array in arrays:
        if array.flags.writeable:
            array[...] = np.array(-(2**40)).astype(array.dtype)
    assert np.array_equal(A @ m, image, equal_nan=True), "it follows a later change to an argument"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", NAMES)
def test_any_arguments_give_an_answer_or_a_refusal(name, capped):
    outcomes, faults = Counter(), {}
    for seed in range(TRIALS * (10 if name == "solve" else 1)):
        random = np.random.default_rng([seed, *name.encode()])
        call = valid_calls(random)[name]()
        changes = [spoil(call, random) for _ in range([0, 1, 1, 1, 2][seed % 5])]
        signal.setitimer(signal.ITIMER_VIRTUAL, MOST_SECONDS)  # its signal ends the process, even within a kernel
        try:
            if isinstance(result := call.run(arrays := []), giee.Operator):
                use(result, arrays)
            outcomes["answered"] += 1
        except (ValueError, TypeError, MemoryError):
            outcomes["refused"] += 1
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            faults.setdefault(f"{error!r:.100} in {place.name}, line {place.lineno}", f"seed {seed}: {changes}")
    assert not faults, "\n".join(f"{fault}: {cause}" for fault, cause in faults.items())
    assert outcomes["answered"] >= outcomes.total() / 10


@pytest.mark.parametrize("method", sorted(set(METHODS) - {"irls"}))
def test_an_operator_that_turns_complex_at_any_call(method):
    """A solver sees a complex vector as twice as many reals."""
    for first_change, period, start in itertools.product(range(8), (2, 3, 99), (None, noise((4,)))):
        try:
            fit = giee.solve(
                sometimes_complex(first_change, period, noise((5, 4))), noise((5,)), 4, method=method, start=start
            )
        except ValueError as error:
            assert str(error) == kernels.vectors.MIXED_TYPES_MESSAGE
        else:
            assert np.isfinite(fit.model).all()


def cut_short(arguments):
    """The arguments with each array in turn less its last half, along its first axis and then its last."""
    for k, item in enumerate(arguments):
        if isinstance(item, np.ndarray):
            shorter = [item.take(range(item.shape[axis] // 2), axis) for axis in {0, item.ndim - 1}]
        else:
            shorter = cut_short(item) if isinstance(item, tuple) else []
        yield from (copy.deepcopy((*arguments[:k], other, *arguments[k + 1 :])) for other in shorter)


def is_stopped(kernel, arguments):
    try:
        kernel.overloads[tuple(map(kernel.typeof_pyval, arguments))].entry_point(*arguments)
    except KeyError:  # the cut changed its layout, and another version is not worth compiling
        return False
    except IndexError:
        return True
    except ValueError as error:  # a solver's kernels compare the lengths themselves
        return str(error) == kernels.vectors.MIXED_TYPES_MESSAGE
    return False


@pytest.mark.parametrize("module", sorted(set(dir(kernels)) - {"denormals"}))  # denormals uses no array
def test_every_kernel_has_run_and_is_stopped_at_the_end_of_a_short_array(module, capped):
    """This comes last. It repeats calls that the other tests made."""
    signal.setitimer(signal.ITIMER_VIRTUAL, MOST_SECONDS)
    found = list(filter(is_jitted, vars(getattr(kernels, module)).values()))
    assert [kernel.__name__ for kernel in found if not kernel.signatures] == []
    called = [kernel for kernel in found if kernel in CALLS]  # the rest are called by these
    assert called
    for kernel in called:
        assert any(is_stopped(kernel, cut) for call in CALLS[kernel] for cut in cut_short(call)), kernel.__name__
