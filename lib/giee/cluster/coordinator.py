"""The client's side of a stack on a cluster: it assigns blocks to workers, and rebuilds those of a lost worker.

The calls change values in place, so they cannot be Dask tasks: Dask may run a task twice, and after a loss it would
replay them all from the first iteration. They are sent by ``Client.run`` instead, and each stored value has a recipe,
which is one call that rebuilds it.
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

from giee.cluster import block_store, connection
from giee.cluster.block_store import BlockCall, BlockFailure, FutureRef, PartialSums, PerBlock, StoredRef, WorkRequest

POLL_SECONDS = 0.25  # between checks of the list of workers
REPLACEMENT_SECONDS = 60.0  # to wait for a new worker when the last has gone
MOST_LOSSES = 3  # workers lost with the same block in one call, after which that is an error
MOST_BYTES = 1 << 28  # of arrays in a message, unless one block has more


class StoredValue:
    """A handle to a value that the workers store for each block while this object lives.

    Its ``recipe`` rebuilds the value on another worker. It is pickled as a ``StoredRef``.
    """

    def __init__(self, name: int) -> None:
        self.name = name
        self.recipe: BlockCall | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return StoredRef, (self.name,)


@dataclass
class WorkerHandle:
    """What the coordinator knows of one worker.

    Attributes:
        blocks: the blocks assigned to the worker, oldest first.
        made: those of them whose values the worker has built.
        lease: a Dask future on the worker. The worker's ``BlockStore`` lasts as long as it does.
    """

    blocks: list[int] = field(default_factory=list)
    made: set[int] = field(default_factory=set)
    lease: Any = None


class Coordinator:
    """Runs calls on each of ``count`` blocks, on whichever workers the cluster has at the time."""

    def __init__(self, cluster: Any, count: int) -> None:
        self.count, self._client = count, connection.connect(cluster)
        if self._client is not cluster:
            # Close from a timer's thread: the garbage collector may run in the client's event loop, where closing
            # would block, and the delay lets the leases be released first.
            closing = threading.Timer(POLL_SECONDS, self._client.close)
            closing.daemon = True
            weakref.finalize(self, closing.start).atexit = False
        self._handles: dict[str, WorkerHandle] = {}
        self._stored: weakref.WeakValueDictionary[int, StoredValue] = weakref.WeakValueDictionary()
        self._numbers, self._rebalanced_at = itertools.count(), -POLL_SECONDS
        self.lock = threading.RLock()

    def new_value(self) -> StoredValue:
        """Reserve a name for a stored value."""
        with self.lock:
            stored = StoredValue(next(self._numbers))
            self._stored[stored.name] = stored
        return stored

    def store(
        self, describe: Callable[[Any], Any], function: Callable[..., Any], *arguments: Any
    ) -> tuple[StoredValue, list]:
        """Store ``function(*arguments)`` for each block. Return its handle, and ``describe(value)`` for each block."""
        stored = self.new_value()
        recipe = BlockCall(function, arguments, stored.name)
        with self.lock:
            descriptions = self.each([recipe, BlockCall(describe, (stored,))])
            stored.recipe = recipe
        return stored, descriptions

    def each(self, calls: Sequence[BlockCall]) -> list[Any]:
        """Run the calls, and return the last one's result for each block."""
        results = self._run(calls, None)
        return [results[block, block + 1] for block in range(self.count)]

    def total(self, calls: Sequence[BlockCall]) -> Any:
        """Run the calls, and return the sum of the last one's results. Each worker first adds what it can."""
        return block_store.whole_sum(self._run(calls, self.count), 0, self.count)

    def _run(self, calls: Sequence[BlockCall], summed_over: int | None) -> PartialSums:
        """Send requests until every block has answered. The blocks of a lost worker go to the others."""
        results: PartialSums = {}
        waiting, losses = set(range(self.count)), [0] * self.count
        with self.lock:
            while waiting:
                if time.monotonic() > self._rebalanced_at + POLL_SECONDS:
                    self._rebalance()
                requests = {
                    worker: self._make_request(handle, waiting, calls, summed_over)
                    for worker, handle in self._handles.items()
                }
                for worker, answer in self._send({w: request for w, request in requests.items() if request.blocks}):
                    blocks = requests[worker].blocks
                    if isinstance(answer, BlockFailure):
                        raise _error(answer, worker)
                    if answer is not None:
                        self._handles[worker].made.update(blocks)
                        waiting.difference_update(blocks)
                        results |= answer
                        continue
                    del self._handles[worker]
                    self._rebalanced_at = -POLL_SECONDS
                    for block in blocks:
                        losses[block] += 1
                if max(losses) >= MOST_LOSSES:
                    suspects = [block for block, count in enumerate(losses) if count >= MOST_LOSSES]
                    raise ValueError(
                        f"{MOST_LOSSES} workers in turn were lost with the blocks {suspects}: "
                        "one of those crashes its worker, or they need more memory than a worker has"
                    )
        return results

    def _rebalance(self) -> None:
        """Share the blocks evenly among the current workers, moving as few as possible."""
        present = connection.checked_workers(self._client, self._handles, REPLACEMENT_SECONDS)
        handles = {worker: self._handles.get(worker, WorkerHandle()) for worker in present}
        quota, extra = divmod(self.count, len(handles))
        fullest_first = sorted(handles.values(), key=lambda handle: -len(handle.blocks))
        quotas = [(handle, quota + (rank < extra)) for rank, handle in enumerate(fullest_first)]
        for handle, most in quotas:
            handle.made.difference_update(handle.blocks[most:])
            del handle.blocks[most:]
        unassigned = iter(sorted(set(range(self.count)).difference(*(handle.blocks for handle in fullest_first))))
        for handle, most in quotas:
            handle.blocks += itertools.islice(unassigned, most - len(handle.blocks))
        self._handles, self._rebalanced_at = handles, time.monotonic()

    def _make_request(
        self, handle: WorkerHandle, waiting: set[int], calls: Sequence[BlockCall], summed_over: int | None
    ) -> WorkRequest:
        """Build a request for as many of a worker's waiting blocks as fit in one message."""
        stored = dict(self._stored)
        recipes = [value.recipe for value in stored.values() if value.recipe is not None]
        blocks: list[int] = []
        size = 0
        for block in sorted(waiting.intersection(handle.blocks)):
            for pieces in _per_block_arguments(calls if block in handle.made else [*recipes, *calls]):
                size += getattr(pieces[block], "nbytes", 0)
            if blocks and size > MOST_BYTES:
                break
            blocks.append(block)
        fresh = [block for block in blocks if block not in handle.made]
        recipes = _for_blocks(recipes, fresh) if fresh else []
        return WorkRequest(
            next(self._numbers),
            handle.blocks,
            list(stored),
            blocks,
            fresh,
            recipes,
            _for_blocks(calls, blocks),
            summed_over,
        )

    def _send(self, requests: dict[str, WorkRequest]) -> Iterator[tuple[str, Any]]:
        """Yield each worker with its answer, or with None if it is lost.

        It polls the list of workers meanwhile, since a call to one that has left would block for a long time.
        """
        pending = {}
        try:
            for worker, request in requests.items():
                connection.require_running(self._client)
                futures = _extract_futures(request)
                sending = _send_request(
                    self._client, worker, self._handles[worker], request.serial, _pickled(request), futures
                )
                pending[worker] = asyncio.run_coroutine_threadsafe(sending, self._client.loop.asyncio_loop)
            while pending:
                is_late = concurrent.futures.wait(pending.values(), POLL_SECONDS).not_done
                present = connection.workers_now(self._client) if is_late else pending
                for worker in [worker for worker, reply in pending.items() if reply.done() or worker not in present]:
                    reply = pending.pop(worker)
                    yield worker, None if reply.cancel() or reply.cancelled() else reply.result()
        finally:
            for reply in pending.values():
                reply.cancel()

    def __reduce__(self) -> tuple[Any, ...]:
        raise ValueError("a stack on a cluster cannot be copied, stored, or made a block of another")


async def _send_request(
    client: Any, worker: str, handle: WorkerHandle, serial: int, message: bytes, futures: list[Any]
) -> Any:
    """Deliver a request's futures and then run it. Return the answer, or None if the worker is lost.

    This runs in the client's event loop, where the client's methods return awaitables.
    """
    try:
        if handle.lease is None:
            handle.lease = await client.scatter("giee", workers=[worker], hash=False, direct=False)
        lease = handle.lease.key
        if futures:
            await client.run(block_store.open_store, lease, workers=[worker])
            pinned = partial(client.submit, workers=[worker], pure=False)
            deliveries = [
                pinned(partial(block_store.deliver_future, lease, serial, future.key), future) for future in futures
            ]
            for future, delivery in zip(futures, deliveries, strict=True):
                try:
                    await delivery
                except Exception as error:
                    return BlockFailure(None, f"the future {future.key} failed or was lost: {error!r}", "")
        return pickle.loads((await client.run(block_store.serve_request, lease, message, workers=[worker]))[worker])
    except OSError:
        return None


def _per_block_arguments(calls: Sequence[BlockCall]) -> Iterator[PerBlock]:
    return (argument for call in calls for argument in call.arguments if isinstance(argument, PerBlock))


def _for_blocks(calls: Sequence[BlockCall], blocks: list[int]) -> list[BlockCall]:
    """Copy the calls, keeping only these blocks in each ``PerBlock`` argument."""

    def cut(argument: Any) -> Any:
        return PerBlock({block: argument[block] for block in blocks}) if isinstance(argument, PerBlock) else argument

    return [call._replace(arguments=tuple(map(cut, call.arguments))) for call in calls]


def is_future(piece: Any) -> bool:
    from distributed import Future

    return isinstance(piece, Future)


def _extract_futures(request: WorkRequest) -> list[Any]:
    """Replace each Dask future in the request with a ``FutureRef``, and return the futures."""
    futures = {}
    for pieces in _per_block_arguments([*request.recipes, *request.calls]):
        for block, piece in pieces.items():
            if is_future(piece):
                futures[piece.key], pieces[block] = piece, FutureRef(piece.key)
    return list(futures.values())


def _pickled(request: WorkRequest) -> bytes:
    try:
        return cloudpickle.dumps(request)
    except (TypeError, pickle.PicklingError) as error:
        raise ValueError(
            f"a block, or its data or weight, cannot be sent to a worker ({error}): give a function that makes it"
        ) from error


def _error(failure: BlockFailure, worker: str) -> ValueError:
    where = f"on the worker {worker}" if failure.block is None else f"in block {failure.block}, on the worker {worker}"
    error = ValueError(f"{where}: {failure.message}")
    error.add_note(failure.traceback)
    return error
