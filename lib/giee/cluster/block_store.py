"""The worker's side of a stack on a cluster: it stores numbered values for each block, and runs calls on them."""

import asyncio
import pickle
import traceback
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from giee.operators.scratch import SCRATCH_POOL, ScratchPool

PartialSums = dict[tuple[int, int], Any]  # keyed by the range of blocks in each sum: (first, one past the last)


class BlockCall(NamedTuple):
    """A call of ``function(*arguments)`` for each block. If there is a ``name``, the result is stored under it."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    name: int | None = None


class StoredRef(NamedTuple):
    """An argument that the worker replaces with the block's stored value of this name."""

    name: int


class PerBlock(dict[int, Any]):
    """An argument with a separate value for each block, keyed by the block's number."""


class FutureRef(NamedTuple):
    """A value in a ``PerBlock`` that the worker replaces with the result of the Dask future with this key."""

    key: Any


class WorkRequest(NamedTuple):
    """One message from the coordinator to a worker.

    Attributes:
        serial: a number that grows with each request.
        held: all the blocks that are assigned to the worker. It may drop the others.
        names: the stored values that are still in use. It may drop the others.
        blocks: the blocks on which to run the calls.
        fresh: those of ``blocks`` that are new to this worker.
        recipes: the calls that rebuild the stored values. They run first, on the fresh blocks.
        calls: the calls to run, in order. The last one's results are returned.
        summed_over: the number of blocks in the whole stack if those results are to be added, and otherwise None.
    """

    serial: int
    held: list[int]
    names: list[int]
    blocks: list[int]
    fresh: list[int]
    recipes: list[BlockCall]
    calls: list[BlockCall]
    summed_over: int | None


class BlockFailure(NamedTuple):
    """An exception on a worker, as text, with the block that raised it if that is known."""

    block: int | None
    message: str
    traceback: str


class BlockStore:
    """The values that one worker holds for one coordinator."""

    def __init__(self) -> None:
        self.inbox: dict[int, dict[Any, Any]] = {}  # futures' results, by the request's serial number and then by key
        # One thread, so that a request which the client has abandoned ends before the next begins.
        self.thread = ThreadPoolExecutor(1, "giee-blocks")
        self._values: dict[int, dict[int, Any]] = {}
        self._scratch: ScratchPool = {}
        self._block: int | None = None
        self._serial = -1

    def handle_request(self, message: bytes) -> bytes:
        """Run a pickled ``WorkRequest``, and return the pickled answer.

        The answer is the results, a ``BlockFailure``, or None if the request is out of date or a block is missing here.
        """
        self._block = None
        SCRATCH_POOL.set(self._scratch)
        try:
            return pickle.dumps(self._results(pickle.loads(message)))
        except (Exception, SystemExit) as error:
            text = str(error) if type(error) is ValueError else f"{type(error).__name__}: {error}"
            return pickle.dumps(BlockFailure(self._block, text, traceback.format_exc()))
        finally:
            for serial in [serial for serial in list(self.inbox) if serial <= self._serial]:
                del self.inbox[serial]

    def _results(self, request: WorkRequest) -> PartialSums | None:
        if request.serial < self._serial:  # the client abandoned it, and a newer one has already run
            return None
        self._serial = request.serial
        staying = set(request.held).difference(request.fresh)
        self._values = {
            block: {name: value for name, value in values.items() if name in request.names}
            for block, values in self._values.items()
            if block in staying
        }
        for block in request.fresh:
            self._values[block] = {}
            self._run_calls(request.recipes, block)
        if not self._values.keys() >= set(request.blocks):
            return None
        if request.summed_over is None:
            return {(block, block + 1): self._run_calls(request.calls, block) for block in request.blocks}
        return partial_sums(
            lambda block: self._run_calls(request.calls, block), set(request.blocks), 0, request.summed_over
        )

    def _run_calls(self, calls: list[BlockCall], block: int) -> Any:
        self._block, values, result = block, self._values[block], None

        def value(argument: Any) -> Any:
            if isinstance(argument, PerBlock):
                argument = argument[block]
            if isinstance(argument, FutureRef):
                return self.inbox[self._serial][argument.key]
            return values[argument.name] if isinstance(argument, StoredRef) else argument

        for function, arguments, name in calls:
            result = function(*map(value, arguments))
            if name is not None:
                values[name], result = result, None
        return result


def partial_sums(term: Callable[[int], Any], blocks: Collection[int], first: int, end: int) -> PartialSums:
    """Add the terms of these blocks as far as a fixed binary tree allows, and return the sums of its full subtrees.

    The tree is the same however the blocks are shared among workers, so the roundoff is too.
    """
    if end - first == 1:
        return {(first, end): term(first)} if first in blocks else {}
    middle = (first + end) // 2
    sums = partial_sums(term, blocks, first, middle) | partial_sums(term, blocks, middle, end)
    if (first, middle) in sums and (middle, end) in sums:
        return {(first, end): sums[first, middle] + sums[middle, end]}
    return sums


def whole_sum(sums: PartialSums, first: int, end: int) -> Any:
    """Finish the binary tree of sums from the ``partial_sums`` of all the workers."""
    if (first, end) in sums:
        return sums[first, end]
    middle = (first + end) // 2
    return whole_sum(sums, first, middle) + whole_sum(sums, middle, end)


STORES: dict[str, tuple[BlockStore, asyncio.Task[None]]] = {}


async def serve_request(lease: str, message: bytes, dask_worker: Any) -> bytes:
    """Handle a request in the store's own thread. The coordinator calls this through ``Client.run``."""
    await open_store(lease, dask_worker)
    store = STORES[lease][0]
    return await asyncio.get_running_loop().run_in_executor(store.thread, store.handle_request, message)


async def open_store(lease: str, dask_worker: Any) -> None:
    """Create the store for a ``lease`` if there is none yet, and delete it when the worker loses that Dask key.

    Dask removes the key when its client ends or dies. The store is not itself the key's value, since Dask may spill a
    value to disk while a call is changing it.
    """

    async def expire() -> None:
        while lease in dask_worker.data:
            await asyncio.sleep(0.5)
        STORES.pop(lease)[0].thread.shutdown(wait=False)

    if lease not in STORES:
        STORES[lease] = BlockStore(), asyncio.create_task(expire())


def deliver_future(lease: str, serial: int, key: Any, value: Any) -> None:
    """Put a future's result where the request with this serial number will find it."""
    STORES[lease][0].inbox.setdefault(serial, {})[key] = value
