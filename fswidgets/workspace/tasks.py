"""Running computations in the background, and remembering their results."""

import asyncio
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fswidgets.base.work import Cancelled, exiting, supervised

_TICK_SECONDS, _REMINDER_SECONDS = 0.25, 2.0


class Task(NamedTuple):
    key: Hashable  # names all that the result depends on
    label: str
    compute: Callable[[], Any]
    delay: float = 0.0  # lets a drag pass before heavy work starts
    queued: bool = True  # False for what a person asked for, which starts beside other work


class Pending(Exception):
    """A result is not there yet. Its task has to run first."""

    def __init__(self, task: Task) -> None:
        super().__init__(task.label)
        self.task = task


@dataclass
class _Job:
    task: Task
    stop: threading.Event = field(default_factory=threading.Event)
    done: threading.Event = field(default_factory=threading.Event)
    share: float = 0.0


class Runner:
    """Computes tasks on threads, and calls `finished` and `ticked` on the creator's event loop."""

    def __init__(
        self, capacity: int, finished: Callable[[], None], ticked: Callable[[], None]
    ) -> None:
        self.capacity = capacity
        self._finished, self._ticked = finished, ticked
        self._outcomes: OrderedDict[Hashable, tuple[Any, Exception | None]] = OrderedDict()
        self._jobs: dict[Hashable, _Job] = {}
        self._lock = threading.RLock()
        self._last_tick = 0.0
        self._loop: asyncio.AbstractEventLoop | None = None
        with suppress(RuntimeError):
            self._loop = asyncio.get_running_loop()

    def value(self, task: Task) -> Any:
        """The task's result. Raises its error if it failed, and Pending if it has not run."""
        with self._lock:
            if task.key not in self._outcomes:
                raise Pending(task)
            self._outcomes.move_to_end(task.key)
            value, error = self._outcomes[task.key]
        if error is not None:
            raise error.with_traceback(None)
        return value

    def at_once(self, task: Task) -> Any:
        """The result of a task so light that it runs on the caller's thread."""
        if task.key not in self._outcomes:
            self._compute(task)
        return self.value(task)

    def forget(self, key: Hashable) -> None:
        with self._lock:
            self._outcomes.pop(key, None)

    def want(self, tasks: Sequence[Task]) -> None:
        """Stop all work but this, and start the first task and any that is not queued."""
        with self._lock:
            for key in self._jobs.keys() - {task.key for task in tasks}:
                self._jobs.pop(key).stop.set()
            if exiting.is_set():
                return
            for task in [*tasks[:1], *(task for task in tasks if not task.queued)]:
                if task.key not in self._jobs and task.key not in self._outcomes:
                    self._jobs[task.key] = job = _Job(task)
                    _start(threading.Thread(target=self._run, args=(job,), name="fswidgets"))

    def wait(self, task: Task) -> None:
        """Return once the task has run or been overtaken. Ctrl-C ends the wait and the work."""
        job = self._jobs.get(task.key)
        if job is None:
            with suppress(Exception):  # `value` raises it, for whoever asks
                self.at_once(task)
            return
        try:
            while not job.done.wait(0.1):
                pass
        except KeyboardInterrupt:
            self.want([])
            raise

    def progress(self) -> tuple[str, float] | None:
        """The label and the share done of the newest work, if there is any."""
        with self._lock:
            jobs = list(self._jobs.values())
        return (jobs[-1].task.label, jobs[-1].share) if jobs else None

    @property
    def has_loop(self) -> bool:
        return self._loop is not None and self._loop.is_running()

    def later(self, seconds: float, callback: Callable[[], None]) -> None:
        _start(threading.Timer(seconds, self._deliver, [callback]))

    def _compute(self, task: Task) -> None:
        outcome: tuple[Any, Exception | None]
        try:
            outcome = task.compute(), None
        except Exception as error:
            outcome = None, error
        with self._lock:
            self._outcomes[task.key] = outcome
            while len(self._outcomes) > self.capacity:
                self._outcomes.popitem(last=False)

    def _run(self, job: _Job) -> None:
        def listen(label: str, share: float) -> None:
            job.share = share
            if time.monotonic() > self._last_tick + _TICK_SECONDS:
                self._last_tick = time.monotonic()
                self._deliver(self._ticked)

        self._last_tick = time.monotonic()
        # Compiling reports no progress, yet the screen has to say that it is going on.
        reminder = threading.Timer(_REMINDER_SECONDS, self._deliver, [self._ticked])
        _start(reminder)
        with suppress(Cancelled), supervised(exiting), supervised(job.stop, listen):
            if not job.stop.wait(job.task.delay):
                self._compute(job.task)
        reminder.cancel()
        with self._lock:
            if self._jobs.get(job.task.key) is job:
                del self._jobs[job.task.key]
        job.done.set()
        if not job.stop.is_set():
            self._deliver(self._finished)

    def _deliver(self, callback: Callable[[], None]) -> None:
        if exiting.is_set():
            return
        if self._loop is not None and self._loop.is_running():
            self._loop.call_soon_threadsafe(callback)
        else:
            callback()


def _start(thread: threading.Thread) -> None:
    try:
        thread.start()
    except RuntimeError:  # Python 3.12 starts no thread once it is exiting.
        if not exiting.is_set():
            raise
