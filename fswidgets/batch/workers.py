"""Running chunks of products: on this machine's threads, or on a Dask cluster."""

import pickle
import sys
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from typing import Any

from fswidgets.base.arrays import Ints
from fswidgets.base.errors import InputError
from fswidgets.base.version import __version__
from fswidgets.base.work import checkpoint, spread, thread_count, threads
from fswidgets.batch.analysis import analyze_chunk
from fswidgets.batch.answers import FAILED, Answers, refused
from fswidgets.batch.products import Products

Chunks = list[list[int]]
Keep = Callable[[Answers], None]
Advance = Callable[[float], None]

_AHEAD = 2  # chunks sent a worker thread: the scheduler never holds the whole table
_POLL_SECONDS = 0.2
_CONNECT_SECONDS = 15


def on_threads(products: Products, todo: Ints, keep: Keep, advance: Advance) -> None:
    """Give `keep` the answers of each chunk, from the thread that made them."""

    def done(number: int) -> None:
        advance(products.cost(number))

    def run(chunk: list[int]) -> None:
        keep(analyze_chunk(products.cut(chunk), products.model, products.options, done))

    spread(run, products.chunks(todo, thread_count()))


def on_cluster(products: Products, todo: Ints, keep: Keep, advance: Advance, client: Any) -> None:
    """The same on a cluster. Rows travel in their task, so Dask can repeat what a worker loses."""

    def finish(part: Answers) -> None:
        keep(part)
        advance(products.cost(part.summary.index.to_numpy()).sum())

    if not (slots := _slots(client)):
        print("fswidgets: waiting for a worker to join the cluster.", file=sys.stderr)
    chunks = products.chunks(todo, max(slots, 1))
    suspects = _send(products, chunks, finish, client, lambda slots: _AHEAD * max(slots, 1))
    # Dask blames a worker's death on all of its tasks. Only a product that ran alone is at fault.
    alone = [[number] for chunk in suspects for number in chunk]
    for (number,) in _send(products, alone, finish, client, lambda slots: 1):
        finish(refused({number: f"{FAILED}: every worker that took it died."}))


def _send(
    products: Products, chunks: Chunks, finish: Keep, client: Any, at_once: Callable[[int], int]
) -> Chunks:
    """Run chunks, a few for each of the cluster's threads. Returns those that Dask gave up on."""
    from cloudpickle import dumps
    from distributed import KilledWorker

    executor, waiting, given_up = client.get_executor(pure=False), deque(chunks), []
    running: dict[Future[Answers], list[int]] = {}
    try:
        while waiting or running:
            most = at_once(_slots(client))
            while waiting and len(running) < most:
                chunk = waiting.popleft()
                task = _Task((products.cut(chunk), products.model, products.options, __version__))
                running[executor.submit(pickle.loads, dumps(task))] = chunk
            for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                chunk = running.pop(future)
                try:
                    finish(_result(future))
                except KilledWorker:
                    given_up.append(chunk)
            checkpoint()
    finally:
        for future in running:
            future.cancel()
    return given_up


class _Task(tuple):
    """Arguments that call `analyze_products` when they are unpickled.

    Dask itself then handles only bytes. So the scheduler needs no fswidgets, and a worker that
    lacks it returns an error, where it would otherwise drop the task in silence.
    """

    def __reduce__(self) -> Any:
        return analyze_products, tuple(self)


def analyze_products(chunk: Any, model: Any, options: Any, version: str) -> Answers:
    """A cluster's task. It takes one thread, because Dask fills the cores with tasks."""
    if version != __version__:
        raise InputError(
            f"A worker has fswidgets {__version__}, not {version}. Install the same on all."
        )
    with threads(1):
        return analyze_chunk(chunk, model, options)


def _result(future: Future[Answers]) -> Answers:
    if future.cancelled():
        raise _lost()
    try:
        return future.result()
    except ImportError as error:
        raise InputError(
            f"A worker of the cluster lacks a package ({error}). Install fswidgets "
            f"{__version__} on every worker, and run again."
        ) from None


def _slots(client: Any) -> int:
    if client.status != "running":
        raise _lost()
    try:
        return sum(client.nthreads().values())
    except OSError as error:
        raise _lost() from error


def _lost() -> InputError:
    return InputError("The Dask cluster is gone, or cancelled the work. Start it and run again.")


def check_client(client: Any) -> None:
    """Refuse anything but a Dask client, or None for threads."""
    if client is not None and not hasattr(client, "get_executor"):
        raise InputError(
            f"client must be a dask.distributed.Client, not {type(client).__name__}. "
            "For a scheduler's address, use Client(address)."
        )


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at this address; without one, None."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A cluster needs Dask: pip install "fswidgets[dask]".') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r}. Check that it runs, and its address "
            "(such as tcp://127.0.0.1:8786)."
        ) from error
    with client:
        yield client
