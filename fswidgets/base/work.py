"""Threads, cancellation and progress, for every long computation.

Kernels are serial and release the GIL; `spread` runs them side by side. A kernel cannot be
interrupted, so each call should end within about 0.2 s, with a `checkpoint` between calls.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import cache
from time import monotonic
from typing import Any, TypeVar

from fswidgets.base.errors import InputError

T = TypeVar("T")
R = TypeVar("R")
Listener = Callable[[str, float], None]

_stops: ContextVar[tuple[threading.Event, ...]] = ContextVar("stops", default=())
_threads: ContextVar[int | None] = ContextVar("threads", default=None)
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_reporting: ContextVar[bool] = ContextVar("reporting", default=False)
_logged: ContextVar[bool] = ContextVar("logged", default=False)

# Set when the script has ended. Python then shuts the pools and waits for all threads, and only
# after that would `atexit` tell. This hook is the one that concurrent.futures uses; the last to be
# registered runs first.
exiting = threading.Event()
threading._register_atexit(exiting.set)  # type: ignore[attr-defined]  # noqa: SLF001

_QUIET_SECONDS, _REFRESH_SECONDS, _LONGEST_LOG_SECONDS = 1.0, 0.25, 60.0


class Cancelled(BaseException):
    """The work is no longer wanted. Like KeyboardInterrupt, `except Exception` lets it pass."""


@contextmanager
def _set(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def checkpoint() -> None:
    """Raise Cancelled if the work in this context has been stopped."""
    for stop in _stops.get():
        if stop.is_set():
            raise Cancelled


@contextmanager
def supervised(stop: threading.Event, listener: Listener | None = None) -> Iterator[None]:
    """Run work that ends when `stop` is set, and tells its (label, share done) to `listener`."""
    with _set(_stops, (*_stops.get(), stop)), _set(_listener, listener or _listener.get()):
        yield


def logged() -> AbstractContextManager[None]:
    """Run work that reports its progress even if the output goes to a file."""
    return _set(_logged, True)


def threads(count: int) -> AbstractContextManager[None]:
    """Run work on at most `count` threads."""
    return _set(_threads, count)


def thread_count() -> int:
    """The threads that work may use here: all cores, unless FSWIDGETS_THREADS says otherwise."""
    if (count := _threads.get()) is not None:
        return count
    if setting := os.environ.get("FSWIDGETS_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise InputError(f"FSWIDGETS_THREADS must be 1 or more, not {setting!r}.")
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool a process: a forked child inherits the pool, but not its threads."""
    return ThreadPoolExecutor(max(32, 2 * (os.cpu_count() or 1)), "fswidgets")


def spread(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """`[function(item) for item in items]` on all threads. A `spread` inside it runs serially.

    The first error, or Ctrl-C, stops the other threads at their next checkpoint.
    """
    todo = list(items)
    results: list[Any] = [None] * len(todo)
    positions = iter(range(len(todo)))
    count = min(thread_count(), len(todo))
    failed = threading.Event()
    errors: list[BaseException] = []
    lock = threading.Lock()

    def drain() -> None:
        try:
            while True:
                checkpoint()
                with lock:
                    position = next(positions, None)
                if position is None:
                    return
                results[position] = function(todo[position])
        except BaseException as error:
            errors.append(error)
            failed.set()

    if count <= 1:
        drain()
    else:
        with threads(1), supervised(failed):
            pool = _pool(os.getpid())
            helpers = []
            try:
                with suppress(RuntimeError):  # The pool is shut, so this thread does it all.
                    for _ in range(count - 1):
                        helpers.append(pool.submit(copy_context().run, drain))
                drain()
                for helper in helpers:
                    if not helper.cancel():
                        helper.result()
            finally:
                failed.set()
    if errors:
        raise next((e for e in errors if isinstance(e, KeyboardInterrupt)), errors[0])
    return results


@contextmanager
def progress(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """Report long work. Yields `advance(amount)`, which is a checkpoint too, for any thread.

    Only the outermost work reports: to its supervisor, or else to the terminal or notebook.
    """
    if _reporting.get():
        yield lambda amount: checkpoint()
        return
    meter = Meter(log=_logged.get())
    listener = _listener.get() or meter.show
    lock = threading.Lock()
    done = 0.0

    def advance(amount: float) -> None:
        nonlocal done
        checkpoint()
        with lock:
            done += amount
            listener(label, min(done / total, 1.0) if total else 1.0)

    try:
        with _set(_reporting, True):
            yield advance
    finally:
        meter.close()


def time_left(share: float, seconds: float) -> str:
    """Such as "40%, 1:30 left", for work that has done this share in so many seconds."""
    if share <= 0:
        return "0%"
    minutes, rest = divmod(round(seconds * (1 - share) / share), 60)
    return f"{share:.0%}, {minutes}:{rest:02} left"


def _in_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class Meter:
    """Shows one piece of work once it has lasted a second, and goes when it ends.

    With `log`, output to a file gets whole lines, at intervals that double up to a minute.
    """

    def __init__(self, *, log: bool = False) -> None:
        self._log, self._start = log, monotonic()
        self._due = self._start + _QUIET_SECONDS
        self._cell: Any = None
        self._bar: Any = None

    def show(self, label: str, share: float) -> None:
        if (now := monotonic()) < self._due:
            return
        self._due, spent = now + _REFRESH_SECONDS, now - self._start
        line = f"{label}: {time_left(share, spent)}"
        if self._cell is not None:
            self._cell.update({"text/plain": line}, raw=True)
        elif _in_notebook():
            from IPython.display import DisplayHandle

            self._cell = DisplayHandle()  # first, so that `close` has it after an interrupt
            self._cell.display({"text/plain": line}, raw=True)
        elif _in_terminal():
            self._bar = self._bar or _terminal_bar()
            self._bar.update(0, description=line, completed=share, refresh=True)
        elif self._log and 0 < share < 1:
            self._due = now + min(spent, _LONGEST_LOG_SECONDS)
            print(line, file=sys.stderr, flush=True)

    def close(self) -> None:
        self._due = float("inf")  # An interrupt may leave a thread that still reports.
        if self._cell is not None:
            self._cell.update({"text/plain": "", "text/html": ""}, raw=True)
        if self._bar is not None:
            self._bar.stop()


def _terminal_bar() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    bar = Progress(
        BarColumn(20),
        TextColumn("{task.description}", markup=False),
        console=Console(stderr=True, force_terminal=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
    )
    bar.add_task("", total=1)
    bar.start()
    return bar
