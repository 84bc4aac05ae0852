"""The client's side: which worker has which block, and making good what is lost with a worker.

The steps change values in place, so they cannot be Dask's tasks, which it may run twice, and which it would
replay from the first iteration after a loss. They go by ``Client.run``, and each value has a recipe instead.
"""

from __future__ import annotations

import asyncio
import concurrent.futures
import itertools
import pickle
import threading
import time
import weakref
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import cloudpickle

from giee.cluster import block_store as depot
from giee.cluster import connection as _cluster
from giee.cluster.block_store import Delivered, Each, Failure, Order, Shelved, Step, Sums

GLANCE = 0.25  # seconds between looks at the list of workers
REPLACEMENT = 60.0  # seconds to wait for a worker when the last has gone
MOST_LOSSES = 3  # of the same block in one step, after which the block is blamed
MOST_BYTES = 1 << 28  # of arrays in a message, unless one block has more


class Kept:
    """A value on each block's shelf, for as long as this object lives. Its ``recipe`` makes it on another worker."""

    def __init__(self, name: int) -> None:
        self.name = name
        self.recipe: Step | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Shelved, (self.name,)


@dataclass
class Hand:
    """A worker's blocks, in the order that it got them, and those of them that it has made."""

    blocks: list[int] = field(default_factory=list)
    made: set[int] = field(default_factory=set)
    lease: Any = None


class Crew:
    """Takes steps on each of ``count`` blocks, on whichever workers the cluster has at the time."""

    def __init__(self, cluster: Any, count: int) -> None:
        self.count, self._client = count, _cluster.connect(cluster)
        if self._client is not cluster:
            # In a thread, since the collector may run in the client's event loop, and after the leases are given up.
            closing = threading.Timer(GLANCE, self._client.close)
            closing.daemon = True
            weakref.finalize(self, closing.start).atexit = False
        self._hands: dict[str, Hand] = {}
        self._kept: weakref.WeakValueDictionary[int, Kept] = weakref.WeakValueDictionary()
        self._numbers, self._reviewed = itertools.count(), -GLANCE
        self.lock = threading.RLock()

    def new(self) -> Kept:
        with self.lock:
            kept = Kept(next(self._numbers))
            self._kept[kept.name] = kept
        return kept

    def keep(self, describe: Callable[[Any], Any], function: Callable[..., Any], *arguments: Any) -> tuple[Kept, list]:
        """Make a value for each block, and give a description of each."""
        kept = self.new()
        recipe = Step(function, arguments, kept.name)
        with self.lock:
            descriptions = self.each([recipe, Step(describe, (kept,))])
            kept.recipe = recipe
        return kept, descriptions

    def each(self, steps: Sequence[Step]) -> list[Any]:
        """The last step's result for each block."""
        results = self._run(steps, None)
        return [results[block, block + 1] for block in range(self.count)]

    def total(self, steps: Sequence[Step]) -> Any:
        """The sum of the last step's results. The workers do what adding they can."""
        return depot.whole_sum(self._run(steps, self.count), 0, self.count)

    def _run(self, steps: Sequence[Step], summed_over: int | None) -> Sums:
        results: Sums = {}
        waiting, losses = set(range(self.count)), [0] * self.count
        with self.lock:
            while waiting:
                if time.monotonic() > self._reviewed + GLANCE:
                    self._review()
                orders = {
                    worker: self._order(hand, waiting, steps, summed_over) for worker, hand in self._hands.items()
                }
                for worker, answer in self._send({w: order for w, order in orders.items() if order.blocks}):
                    blocks = orders[worker].blocks
                    if isinstance(answer, Failure):
                        raise _error(answer, worker)
                    if answer is not None:
                        self._hands[worker].made.update(blocks)
                        waiting.difference_update(blocks)
                        results |= answer
                        continue
                    del self._hands[worker]
                    self._reviewed = -GLANCE
                    for block in blocks:
                        losses[block] += 1
                if max(losses) >= MOST_LOSSES:
                    suspects = [block for block, count in enumerate(losses) if count >= MOST_LOSSES]
                    raise ValueError(
                        f"{MOST_LOSSES} workers in turn were lost with the blocks {suspects}: "
                        "one of those crashes its worker, or they need more memory than a worker has"
                    )
        return results

    def _review(self) -> None:
        """Share the blocks evenly among the present workers, moving as few as will do."""
        present = _cluster.checked_workers(self._client, self._hands, REPLACEMENT)
        hands = {worker: self._hands.get(worker, Hand()) for worker in present}
        quota, extra = divmod(self.count, len(hands))
        fullest_first = sorted(hands.values(), key=lambda hand: -len(hand.blocks))
        quotas = [(hand, quota + (rank < extra)) for rank, hand in enumerate(fullest_first)]
        for hand, most in quotas:
            hand.made.difference_update(hand.blocks[most:])
            del hand.blocks[most:]
        loose = iter(sorted(set(range(self.count)).difference(*(hand.blocks for hand in fullest_first))))
        for hand, most in quotas:
            hand.blocks += itertools.islice(loose, most - len(hand.blocks))
        self._hands, self._reviewed = hands, time.monotonic()

    def _order(self, hand: Hand, waiting: set[int], steps: Sequence[Step], summed_over: int | None) -> Order:
        kept = dict(self._kept)
        recipes = [value.recipe for value in kept.values() if value.recipe is not None]
        blocks: list[int] = []
        size = 0
        for block in sorted(waiting.intersection(hand.blocks)):
            for pieces in _pieces(steps if block in hand.made else [*recipes, *steps]):
                size += getattr(pieces[block], "nbytes", 0)
            if blocks and size > MOST_BYTES:
                break
            blocks.append(block)
        fresh = [block for block in blocks if block not in hand.made]
        recipes = _only(recipes, fresh) if fresh else []
        return Order(
            next(self._numbers), hand.blocks, list(kept), blocks, fresh, recipes, _only(steps, blocks), summed_over
        )

    def _send(self, orders: dict[str, Order]) -> Iterator[tuple[str, Any]]:
        """Each worker's answer, or None if it is lost. A call to one that has left would wait for long."""
        calls = {}
        try:
            for worker, order in orders.items():
                _cluster.require_running(self._client)
                futures = _take_futures(order)
                asking = _ask(self._client, worker, self._hands[worker], order.serial, _pickled(order), futures)
                calls[worker] = asyncio.run_coroutine_threadsafe(asking, self._client.loop.asyncio_loop)
            while calls:
                is_late = concurrent.futures.wait(calls.values(), GLANCE).not_done
                present = _cluster.workers_now(self._client) if is_late else calls
                for worker in [worker for worker, call in calls.items() if call.done() or worker not in present]:
                    call = calls.pop(worker)
                    yield worker, None if call.cancel() or call.cancelled() else call.result()
        finally:
            for call in calls.values():
                call.cancel()

    def __reduce__(self) -> tuple[Any, ...]:
        raise ValueError("a stack on a cluster cannot be copied, stored, or made a block of another")


async def _ask(client: Any, worker: str, hand: Hand, serial: int, message: bytes, futures: list[Any]) -> Any:
    """Runs in the client's event loop, where its methods give awaitables."""
    try:
        if hand.lease is None:
            hand.lease = await client.scatter("giee", workers=[worker], hash=False, direct=False)
        lease = hand.lease.key
        if futures:
            await client.run(depot.open_depot, lease, workers=[worker])
            pinned = partial(client.submit, workers=[worker], pure=False)
            deliveries = [pinned(partial(depot.deliver, lease, serial, future.key), future) for future in futures]
            for future, delivery in zip(futures, deliveries, strict=True):
                try:
                    await delivery
                except Exception as error:
                    return Failure(None, f"the future {future.key} failed or was lost: {error!r}", "")
        return pickle.loads((await client.run(depot.serve, lease, message, workers=[worker]))[worker])
    except OSError:
        return None


def _pieces(steps: Sequence[Step]) -> Iterator[Each]:
    return (argument for step in steps for argument in step.arguments if isinstance(argument, Each))


def _only(steps: Sequence[Step], blocks: list[int]) -> list[Step]:
    def cut(argument: Any) -> Any:
        return Each({block: argument[block] for block in blocks}) if isinstance(argument, Each) else argument

    return [step._replace(arguments=tuple(map(cut, step.arguments))) for step in steps]


def is_future(piece: Any) -> bool:
    from distributed import Future

    return isinstance(piece, Future)


def _take_futures(order: Order) -> list[Any]:
    futures = {}
    for pieces in _pieces([*order.recipes, *order.steps]):
        for block, piece in pieces.items():
            if is_future(piece):
                futures[piece.key], pieces[block] = piece, Delivered(piece.key)
    return list(futures.values())


def _pickled(order: Order) -> bytes:
    try:
        return cloudpickle.dumps(order)
    except (TypeError, pickle.PicklingError) as error:
        raise ValueError(
            f"a block, or its data or weight, cannot be sent to a worker ({error}): give a function that makes it"
        ) from error


def _error(failure: Failure, worker: str) -> ValueError:
    where = f"on the worker {worker}" if failure.block is None else f"in block {failure.block}, on the worker {worker}"
    error = ValueError(f"{where}: {failure.message}")
    error.add_note(failure.traceback)
    return error
