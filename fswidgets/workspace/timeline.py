"""How an exploration moves from State to State, and keeps its watchers up to date."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from fswidgets.base.errors import InputError
from fswidgets.workspace.results import Results
from fswidgets.workspace.state import State
from fswidgets.workspace.tasks import Pending, Runner, Task

T = TypeVar("T")
Watcher = Callable[[Results], Any]

_UNDO_STEPS = 100
_HEAD_START_SECONDS = 0.12
_ROWS_KEPT = 20_000_000  # results are remembered until their rows add up to about this
_DRAG_SECONDS = 1.0  # moves of one slider this close together are undone as one


class Timeline:
    """The machinery under a Workspace: undo, watchers, and the work that they wait for."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._history: list[State] = []
        self._drag: tuple[str | None, float] = None, 0.0
        self._intent: tuple[Callable[[Results], list[State]], str | None] | None = None
        self._failure: Exception | None = None  # of the last intent
        self._watchers: list[Watcher] = []
        self._tickers: list[Callable[[], None]] = []  # told of progress
        self._urgent: list[Watcher] = []
        self._round = 0
        self._gesturing = self._rest_due = False
        # JupyterLab handles widget messages on a thread of their own.
        self._lock = threading.RLock()
        capacity = max(24, min(200, _ROWS_KEPT // state.data.n))
        self._runner = Runner(capacity, self._refresh, self._tick)

    def undo(self) -> None:
        """Go back one gesture."""
        with self._lock:
            if self._intent is None and self._history:
                self._state = self._history.pop()
            self._intent, self._failure, self._drag = None, None, (None, 0.0)
            self._refresh()

    def close(self) -> None:
        """Stop the background work and the updates of all views."""
        with self._lock:
            self._watchers.clear()
            self._urgent.clear()
            self._tickers.clear()
            self._runner.want([])

    @property
    def _results(self) -> Results:
        return Results(self._state, self._runner)

    def _act(self, gesture: Callable[..., State], *arguments: Any, drag: str | None = None) -> None:
        """Apply one of `gestures`. Saved labels go, unless the gesture itself brings them back."""
        with self._lock:
            state = gesture(self._results, *arguments)
            if state is not self._state and state.saved is self._state.saved:
                state = replace(state, saved=None)
            self._go(state, drag=drag)

    def _intend(self, gesture: Callable[[Results], list[State]], drag: str | None = None) -> None:
        """Apply a gesture once the results that it needs are there, unless a newer one comes."""
        with self._lock:
            self._intent, self._failure = (gesture, drag), None
            self._refresh()

    def _go(self, state: State, drag: str | None = None) -> None:
        with self._lock:
            self._push(state, drag)
            self._intent = self._failure = None
            if not self._head_start():
                self._refresh()

    def _push(self, state: State, drag: str | None) -> None:
        now = time.monotonic()
        if drag is None or drag != self._drag[0] or now > self._drag[1] + _DRAG_SECONDS:
            self._history = [*self._history[1 - _UNDO_STEPS :], self._state]
        self._state, self._drag = state, (drag, now)

    def _watch(self, watcher: Watcher, first: bool = False) -> None:
        with self._lock:
            self._watchers.insert(0 if first else len(self._watchers), watcher)
            self._urgent += [watcher] * first
            self._refresh()

    def _unwatch(self, watcher: Watcher) -> None:
        with self._lock:
            self._watchers = [other for other in self._watchers if other != watcher]
            self._urgent = [other for other in self._urgent if other != watcher]
            if not self._watchers:
                self._runner.want([])

    def _refresh(self) -> None:
        """Let each watcher draw what it can, and start the work that the others wait for."""
        with self._lock:
            wanted = self._fulfil()
            self._round = this_round = self._round + 1
            for watcher in list(self._watchers):
                try:
                    watcher(self._results)
                except Pending as pending:
                    wanted.append(pending.task)
                except InputError:
                    pass  # Views show it, and `labels` raises it.
                except Exception:
                    logging.getLogger("fswidgets").exception("A callback failed")
                if self._round != this_round:  # A watcher began a newer round, which did it all.
                    return
            self._runner.want(wanted)
            self._tick()

    def _head_start(self) -> bool:
        """After a gesture in the browser, let that paint the scatter before it gets the rest."""
        if not (self._gesturing and self._urgent and self._runner.has_loop):
            return False
        try:
            for watcher in list(self._urgent):
                watcher(self._results)
        except Pending:
            return False
        if not self._rest_due:
            self._rest_due = True
            self._runner.later(_HEAD_START_SECONDS, self._draw_rest)
        return True

    def _draw_rest(self) -> None:
        self._rest_due = False
        self._refresh()

    def _fulfil(self) -> list[Task]:
        if self._intent is not None:
            gesture, drag = self._intent
            try:
                for state in gesture(self._results):
                    self._push(replace(state, saved=None), drag)
            except Pending as pending:
                return [pending.task]
            except Exception as error:
                self._failure = error
            self._intent = None
        return []

    def _tick(self) -> None:
        for ticker in list(self._tickers):
            ticker()

    def _await(self, read: Callable[[Results], T]) -> T:
        while True:
            try:
                with self._lock:
                    for task in self._fulfil():
                        raise Pending(task)
                    if self._failure is not None:
                        failure, self._failure = self._failure, None
                        raise failure
                    return read(self._results)
            except Pending as pending:
                task = pending.task
            self._runner.wait(task)
            self._refresh()
