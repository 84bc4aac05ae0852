"""A worker's side: it keeps a shelf of named values for each of its blocks, and takes steps on them."""

import asyncio
import pickle
import traceback
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from giee.operators.scratch import SHELVES, Shelves

Sums = dict[tuple[int, int], Any]  # by the first block in each, and the one after the last


class Step(NamedTuple):
    """``function(*arguments)`` for each block, put on its shelf if there is a ``name``."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    name: int | None = None


class Shelved(NamedTuple):
    """As an argument, the value on the block's shelf."""

    name: int


class Each(dict[int, Any]):
    """As an argument, the value for the block's number."""


class Delivered(NamedTuple):
    """Within an ``Each``, the result of a future that Dask has brought to the worker."""

    key: Any


class Order(NamedTuple):
    """The ``steps`` to take for ``blocks``, after the ``recipes`` for those that are ``fresh`` to this worker.

    All but the ``held`` blocks and the ``names`` may be forgotten.
    """

    serial: int
    held: list[int]
    names: list[int]
    blocks: list[int]
    fresh: list[int]
    recipes: list[Step]
    steps: list[Step]
    summed_over: int | None  # the number of blocks in all, if the last step's results are to be added


class Failure(NamedTuple):
    block: int | None
    message: str
    traceback: str


class Depot:
    def __init__(self) -> None:
        self.inbox: dict[int, dict[Any, Any]] = {}  # by the serial number of the order
        # One thread, so that an order which its sender gave up on ends before the next begins.
        self.thread = ThreadPoolExecutor(1, "giee-blocks")
        self._shelves: dict[int, dict[int, Any]] = {}
        self._scratch: Shelves = {}
        self._block: int | None = None
        self._serial = -1

    def fill(self, message: bytes) -> bytes:
        """The pickle of the results, of a ``Failure``, or of None if blocks that should be here are not."""
        self._block = None
        SHELVES.set(self._scratch)
        try:
            return pickle.dumps(self._results(pickle.loads(message)))
        except (Exception, SystemExit) as error:
            text = str(error) if type(error) is ValueError else f"{type(error).__name__}: {error}"
            return pickle.dumps(Failure(self._block, text, traceback.format_exc()))
        finally:
            for serial in [serial for serial in list(self.inbox) if serial <= self._serial]:
                del self.inbox[serial]

    def _results(self, order: Order) -> Sums | None:
        if order.serial < self._serial:  # given up on, and overtaken
            return None
        self._serial = order.serial
        staying = set(order.held).difference(order.fresh)
        self._shelves = {
            block: {name: value for name, value in shelf.items() if name in order.names}
            for block, shelf in self._shelves.items()
            if block in staying
        }
        for block in order.fresh:
            self._shelves[block] = {}
            self._take(order.recipes, block)
        if not self._shelves.keys() >= set(order.blocks):
            return None
        if order.summed_over is None:
            return {(block, block + 1): self._take(order.steps, block) for block in order.blocks}
        return partial_sums(lambda block: self._take(order.steps, block), set(order.blocks), 0, order.summed_over)

    def _take(self, steps: list[Step], block: int) -> Any:
        self._block, shelf, result = block, self._shelves[block], None

        def value(argument: Any) -> Any:
            if isinstance(argument, Each):
                argument = argument[block]
            if isinstance(argument, Delivered):
                return self.inbox[self._serial][argument.key]
            return shelf[argument.name] if isinstance(argument, Shelved) else argument

        for function, arguments, name in steps:
            result = function(*map(value, arguments))
            if name is not None:
                shelf[name], result = result, None
        return result


def partial_sums(term: Callable[[int], Any], blocks: Collection[int], first: int, end: int) -> Sums:
    """As much as these blocks give of a sum by halves, whose roundoff is the same however the blocks are shared."""
    if end - first == 1:
        return {(first, end): term(first)} if first in blocks else {}
    middle = (first + end) // 2
    sums = partial_sums(term, blocks, first, middle) | partial_sums(term, blocks, middle, end)
    if (first, middle) in sums and (middle, end) in sums:
        return {(first, end): sums[first, middle] + sums[middle, end]}
    return sums


def whole_sum(sums: Sums, first: int, end: int) -> Any:
    if (first, end) in sums:
        return sums[first, end]
    middle = (first + end) // 2
    return whole_sum(sums, first, middle) + whole_sum(sums, middle, end)


DEPOTS: dict[str, tuple[Depot, asyncio.Task[None]]] = {}


async def serve(lease: str, message: bytes, dask_worker: Any) -> bytes:
    await open_depot(lease, dask_worker)
    depot = DEPOTS[lease][0]
    return await asyncio.get_running_loop().run_in_executor(depot.thread, depot.fill, message)


async def open_depot(lease: str, dask_worker: Any) -> None:
    """The depot lasts while the worker has the key ``lease``, which Dask takes away if its client ends or dies.

    It is not itself that key's value, since Dask may spill a value to disk while a step is changing it.
    """

    async def expire() -> None:
        while lease in dask_worker.data:
            await asyncio.sleep(0.5)
        DEPOTS.pop(lease)[0].thread.shutdown(wait=False)

    if lease not in DEPOTS:
        DEPOTS[lease] = Depot(), asyncio.create_task(expire())


def deliver(lease: str, serial: int, key: Any, value: Any) -> None:
    DEPOTS[lease][0].inbox.setdefault(serial, {})[key] = value
