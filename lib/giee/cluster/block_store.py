"""A worker's side: it keeps a shelf of named values for each of its blocks, and takes steps on them."""

import asyncio
import pickle
import traceback
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from giee.operators.scratch import SCRATCH_POOL, ScratchPool

PartialSums = dict[tuple[int, int], Any]  # by the first block in each, and the one after the last


class BlockCall(NamedTuple):
    """``function(*arguments)`` for each block, put on its shelf if there is a ``name``."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    name: int | None = None


class StoredRef(NamedTuple):
    """As an argument, the value on the block's shelf."""

    name: int


class PerBlock(dict[int, Any]):
    """As an argument, the value for the block's number."""


class FutureRef(NamedTuple):
    """Within an ``PerBlock``, the result of a future that Dask has brought to the worker."""

    key: Any


class WorkRequest(NamedTuple):
    """The ``calls`` to take for ``blocks``, after the ``recipes`` for those that are ``fresh`` to this worker.

    All but the ``held`` blocks and the ``names`` may be forgotten.
    """

    serial: int
    held: list[int]
    names: list[int]
    blocks: list[int]
    fresh: list[int]
    recipes: list[BlockCall]
    calls: list[BlockCall]
    summed_over: int | None  # the number of blocks in all, if the last step's results are to be added


class BlockFailure(NamedTuple):
    block: int | None
    message: str
    traceback: str


class BlockStore:
    def __init__(self) -> None:
        self.inbox: dict[int, dict[Any, Any]] = {}  # by the serial number of the order
        # One thread, so that an order which its sender gave up on ends before the next begins.
        self.thread = ThreadPoolExecutor(1, "giee-blocks")
        self._values: dict[int, dict[int, Any]] = {}
        self._scratch: ScratchPool = {}
        self._block: int | None = None
        self._serial = -1

    def handle_request(self, message: bytes) -> bytes:
        """The pickle of the results, of a ``BlockFailure``, or of None if blocks that should be here are not."""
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
        if request.serial < self._serial:  # given up on, and overtaken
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
    """As much as these blocks give of a sum by halves, whose roundoff is the same however the blocks are shared."""
    if end - first == 1:
        return {(first, end): term(first)} if first in blocks else {}
    middle = (first + end) // 2
    sums = partial_sums(term, blocks, first, middle) | partial_sums(term, blocks, middle, end)
    if (first, middle) in sums and (middle, end) in sums:
        return {(first, end): sums[first, middle] + sums[middle, end]}
    return sums


def whole_sum(sums: PartialSums, first: int, end: int) -> Any:
    if (first, end) in sums:
        return sums[first, end]
    middle = (first + end) // 2
    return whole_sum(sums, first, middle) + whole_sum(sums, middle, end)


STORES: dict[str, tuple[BlockStore, asyncio.Task[None]]] = {}


async def serve_request(lease: str, message: bytes, dask_worker: Any) -> bytes:
    await open_store(lease, dask_worker)
    store = STORES[lease][0]
    return await asyncio.get_running_loop().run_in_executor(store.thread, store.handle_request, message)


async def open_store(lease: str, dask_worker: Any) -> None:
    """The depot lasts while the worker has the key ``lease``, which Dask takes away if its client ends or dies.

    It is not itself that key's value, since Dask may spill a value to disk while a step is changing it.
    """

    async def expire() -> None:
        while lease in dask_worker.data:
            await asyncio.sleep(0.5)
        STORES.pop(lease)[0].thread.shutdown(wait=False)

    if lease not in STORES:
        STORES[lease] = BlockStore(), asyncio.create_task(expire())


def deliver_future(lease: str, serial: int, key: Any, value: Any) -> None:
    STORES[lease][0].inbox.setdefault(serial, {})[key] = value
