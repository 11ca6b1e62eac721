"""How an exploration moves from State to State, and keeps its watchers up to date."""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from fswidgets.base.arrays import Ints, Mask
from fswidgets.base.errors import InputError
from fswidgets.model.dataset import as_prices
from fswidgets.model.left_out import left_out, without
from fswidgets.workspace import marks
from fswidgets.workspace.results import Results
from fswidgets.workspace.state import Provenance, State
from fswidgets.workspace.tasks import Pending, Runner, Task

T = TypeVar("T")
Watcher = Callable[[Results], Any]

_UNDO_STEPS = 100
_HEAD_START_SECONDS = 0.12
_ROWS_KEPT = 20_000_000  # results are remembered until their rows add up to about this
_DRAG_SECONDS = 1.0  # moves of one slider this close together are undone as one


class Timeline:
    """What the package sees of a Workspace: undo, watchers, and the work that they wait for."""

    def __init__(self, state: State) -> None:
        self.state = state
        self.history: list[State] = []
        self._drag: tuple[str | None, float] = None, 0.0
        self.intent: tuple[Callable[[Results], list[State]], str | None] | None = None
        self.failure: Exception | None = None  # of the last intent
        self._watchers: list[Watcher] = []
        self.tickers: list[Callable[[], None]] = []  # told of progress
        self.moved: Callable[[State, State], None] | None = None  # told of each step, at once
        self._urgent: list[Watcher] = []
        self._round = 0
        self.gesturing = self._rest_due = False
        # JupyterLab handles widget messages on a thread of their own.
        self.lock = threading.RLock()
        capacity = max(24, min(200, _ROWS_KEPT // state.data.n))
        self.runner = Runner(capacity, self._finished, self._tick)
        self._awaits_page = self._has_page = False

    def await_page(self) -> None:
        """Draw no result of background work until `page_is_there`.

        A page that is loading cannot build a new widget, such as a plot's mark, that refers to one
        that it has yet to fetch. That plot would stay broken.
        """
        self._awaits_page = not self._has_page

    def page_is_there(self) -> None:
        waited, self._awaits_page, self._has_page = self._awaits_page, False, True
        if waited:
            self.refresh()

    def _finished(self) -> None:
        if not self._awaits_page:
            self.refresh()

    def undo(self) -> None:
        """Go back one gesture."""
        with self.lock:
            if self.intent is None and self.history:
                self._move(self.history.pop())
            self.intent, self.failure, self._drag = None, None, (None, 0.0)
            self.refresh()

    def close(self) -> None:
        """Stop the background work and the updates of all views."""
        with self.lock:
            self._watchers.clear()
            self._urgent.clear()
            self.tickers.clear()
            self.moved = None
            self.runner.want([])

    @property
    def results(self) -> Results:
        return Results(self.state, self.runner)

    def act(self, gesture: Callable[..., State], *arguments: Any, drag: str | None = None) -> None:
        """Apply one of `gestures`. Saved labels go, unless the gesture itself brings them back."""
        with self.lock:
            state = gesture(self.results, *arguments)
            if state is not self.state and state.saved is self.state.saved:
                state = replace(state, saved=None)
            self.go(state, drag=drag)

    def intend(self, gesture: Callable[[Results], list[State]], drag: str | None = None) -> None:
        """Apply a gesture once the results that it needs are there, unless a newer one comes."""
        with self.lock:
            self.intent, self.failure = (gesture, drag), None
            self.refresh()

    def go(self, state: State, drag: str | None = None) -> None:
        with self.lock:
            self._push(state, drag)
            self.intent = self.failure = None
            if not self._head_start():
                self.refresh()

    def _push(self, state: State, drag: str | None) -> None:
        now = time.monotonic()
        if drag is None or drag != self._drag[0] or now > self._drag[1] + _DRAG_SECONDS:
            self.history = [*self.history[1 - _UNDO_STEPS :], self.state]
        self._drag = drag, now
        self._move(state)

    def _move(self, state: State) -> None:
        before, self.state = self.state, state
        if self.moved is not None:
            self.moved(before, state)

    def watch(self, watcher: Watcher, first: bool = False) -> None:
        with self.lock:
            self._watchers.insert(0 if first else len(self._watchers), watcher)
            self._urgent += [watcher] * first
            self.refresh()

    def unwatch(self, watcher: Watcher) -> None:
        with self.lock:
            self._watchers = [other for other in self._watchers if other != watcher]
            self._urgent = [other for other in self._urgent if other != watcher]
            if not self._watchers:
                self.runner.want([])

    def refresh(self) -> None:
        """Let each watcher draw what it can, and start the work that the others wait for."""
        with self.lock:
            wanted = self._fulfil()
            self._round = this_round = self._round + 1
            for watcher in list(self._watchers):
                try:
                    watcher(self.results)
                except Pending as pending:
                    wanted.append(pending.task)
                except InputError:
                    pass  # Views show it, and `labels` raises it.
                except Exception:
                    logging.getLogger("fswidgets").exception("A callback failed")
                if self._round != this_round:  # A watcher began a newer round, which did it all.
                    return
            self.runner.want(wanted)
            self._tick()

    def _head_start(self) -> bool:
        """After a gesture in the browser, let that paint the scatter before it gets the rest."""
        if not (self.gesturing and self._urgent and self.runner.has_loop):
            return False
        try:
            for watcher in list(self._urgent):
                watcher(self.results)
        except Pending:
            return False
        if not self._rest_due:
            self._rest_due = True
            self.runner.later(_HEAD_START_SECONDS, self._draw_rest)
        return True

    def _draw_rest(self) -> None:
        self._rest_due = False
        self.refresh()

    def _fulfil(self) -> list[Task]:
        if self.intent is not None:
            gesture, drag = self.intent
            try:
                for state in gesture(self.results):
                    self._push(replace(state, saved=None), drag)
            except Pending as pending:
                return [pending.task]
            except Exception as error:
                self.failure = error
            self.intent = None
        return []

    def _tick(self) -> None:
        for ticker in list(self.tickers):
            ticker()

    def wait_for(self, read: Callable[[Results], T]) -> T:
        while True:
            try:
                with self.lock:
                    for task in self._fulfil():
                        raise Pending(task)
                    if self.failure is not None:
                        failure, self.failure = self.failure, None
                        raise failure
                    return read(self.results)
            except Pending as pending:
                task = pending.task
            self.runner.wait(task)
            self.refresh()

    def peek(self, read: Callable[[Results], T]) -> T:
        """Wait for a result, and leave the gestures and the views alone."""
        while True:
            try:
                return read(self.results)
            except Pending as pending:
                self.runner.wait(pending.task)

    def cite(
        self, name: str, recipe: str = "", notes: Iterable[str] = (), first_row: int | None = None
    ) -> None:
        """Say where the table came from, before the first gesture."""
        self.state = replace(
            self.state, provenance=Provenance(name, recipe, tuple(notes), first_row)
        )

    def mark_rows(self, rows: Ints, verdict: str | None, note: str = "") -> None:
        """Mark the rows at these positions among all rows, such as `state.selection`."""
        changes = dict.fromkeys(map(int, rows), marks.checked(verdict, note))
        with self.lock:
            if (new := marks.changed(self.state.marks, changes)) is not self.state.marks:
                self.go(replace(self.state, marks=new))

    def leave_out_errors(self) -> None:
        with self.lock:
            data, errors = self.state.data, marks.marked_rows(self.state.marks, "error")
            if not np.array_equal(errors, left_out(data)):
                frame = data.internal
                self.go(self.state.afresh(without(frame.table, frame.arguments, errors)))
            elif not len(errors):
                raise InputError(marks.NO_ERRORS)

    def analyse_again(self) -> None:
        """Reset, under the model that the options mean today."""
        self.go(self.state.afresh(as_prices(self.state.data)))

    def select_rows(self, rows: Ints) -> None:
        with self.lock:
            if not np.array_equal(rows, self.state.selection):
                self.go(replace(self.state, selection=rows))

    def select_positions(self, positions: Ints | Mask) -> None:
        self.select_rows(np.sort(np.flatnonzero(self.state.data.internal.usable)[positions]))
