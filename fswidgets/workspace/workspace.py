"""One exploration: what was chosen, what follows from it, and who is watching."""

import logging
import os
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import IO, Any, TypeVar

import numpy as np
import pandas as pd

from fswidgets.analysis.classification import Classification
from fswidgets.base import checks
from fswidgets.base.arrays import Ints, Mask
from fswidgets.base.errors import InputError
from fswidgets.base.files import replacing
from fswidgets.data.dataset import Dataset, require_dataset
from fswidgets.workspace import gestures, storage
from fswidgets.workspace.results import Results
from fswidgets.workspace.script import script
from fswidgets.workspace.state import State
from fswidgets.workspace.tasks import Pending, Runner, Task

T = TypeVar("T")
Watcher = Callable[[Results], Any]

_UNDO_STEPS = 100
_DRAG_SECONDS = 1.0  # moves of one slider this close together are undone as one


class Workspace:
    """The state that linked views share: data, settings, results, selection and undo.

    Work runs in the background, and stops when a newer gesture overtakes it. Reading `labels`,
    `result`, `k` or `c` waits for it.

    Args:
        data: The Dataset to explore.
        seed: The seed of every fit and search.
        effort: How hard the automatic answer and the fits search, as a multiple of the default.
    """

    def __init__(self, data: Dataset, *, seed: int = 0, effort: float = 1) -> None:
        effort = checks.number("effort", effort, 0.01, 10_000)
        self._state = State(require_dataset(data), checks.whole("seed", seed), effort)
        self._history: list[State] = []
        self._drag: tuple[str | None, float] = None, 0.0
        self._intent: tuple[Callable[[Results], list[State]], str | None] | None = None
        self._failure: Exception | None = None  # of the last intent
        self._name = ""  # of the file that the table came from
        self._recipe = ""  # Python that makes `table` from that file
        self._notes: tuple[str, ...] = ()  # on what was left out of that file
        self._watchers: list[Watcher] = []
        self._round = 0
        self._tickers: list[Callable[[], None]] = []
        # JupyterLab handles widget messages on a thread of their own.
        self._lock = threading.RLock()
        self._runner = Runner(max(24, min(200, 20_000_000 // data.n)), self._refresh, self._tick)

    def __repr__(self) -> str:
        return f"Workspace({self.data!r})"

    @property
    def data(self) -> Dataset:
        """The Dataset. Setting another starts again from its automatic answer."""
        return self._state.data

    @data.setter
    def data(self, data: Dataset) -> None:
        self._go(self._state.afresh(require_dataset(data)))

    @property
    def result(self) -> Classification:
        """The classification on screen, with its `groups`, `rows`, `outliers` and `summary()`."""
        return self._await(lambda results: results.classification)

    @property
    def labels(self) -> pd.Series:
        """Each row's group in the classification on screen."""
        return self.result.labels

    @property
    def selected(self) -> pd.DataFrame:
        """The selected rows, with all their columns. Set it with index labels."""
        return self.data._table.iloc[self._state.selection].copy()

    @selected.setter
    def selected(self, rows: Any) -> None:
        self.select(rows)

    @property
    def k(self) -> int:
        """The number of groups in the classification on screen."""
        if self._state.origin in ("answer", "search"):
            return self.result.k
        return self._await(lambda results: results.k)

    @k.setter
    def k(self, k: int) -> None:
        self.choose(k=checks.whole("k", k, 1))

    @property
    def c(self) -> float:
        """The largest ratio allowed between two groups' variances."""
        return self._await(lambda results: results.c)

    @c.setter
    def c(self, c: float) -> None:
        self.choose(c=checks.number("c", c, 1))

    @property
    def alpha(self) -> float:
        """The share of rows that a chosen fit trims. The automatic answer does not use it."""
        return self._state.alpha

    @alpha.setter
    def alpha(self, alpha: float) -> None:
        self.choose(alpha=checks.number("alpha", alpha, 0, 0.5))

    @property
    def options(self) -> dict[str, Any]:
        """Further arguments for `fs.fit`, as plain values. Assign a whole dict to change them."""
        return dict(self._state.options)

    @options.setter
    def options(self, options: Mapping[str, Any]) -> None:
        self._act(gestures.set_options, options)

    def choose(
        self, k: int | None = None, c: float | None = None, alpha: float | None = None
    ) -> None:
        """Show the TCLUST-REG fit with these settings. One that is left out stays as it is."""
        self._act(gestures.choose, k, c, alpha)

    def select(self, rows: Any) -> None:
        """Select rows by index label, or a DataFrame's rows. None clears the selection."""
        chosen = self.data._named([] if rows is None else rows)
        self._select_rows(np.flatnonzero(chosen))

    def remove_group(self, rows: Any = None) -> None:
        """Keep the brushed subset, or these rows, as a group, and search the rest again."""
        self._act(gestures.remove_group, None if rows is None else self.data._positions(rows))

    def peel(self) -> None:
        """Remove homogeneous groups until none is left. Each round can be undone."""
        self._intend(gestures.peel)

    def undo(self) -> None:
        """Go back one gesture."""
        with self._lock:
            if self._intent is None and self._history:
                self._state = self._history.pop()
            self._intent, self._failure, self._drag = None, None, (None, 0.0)
            self._refresh()

    def reset(self) -> None:
        """Go back to the automatic answer. This too can be undone."""
        self._go(self._state.afresh())

    def on_change(self, callback: Callable[["Workspace"], Any]) -> None:
        """Call `callback(space)` now, and whenever the classification or the selection changes."""
        seen: list[Any] = [None, None]

        def watcher(results: Results) -> None:
            now: list[Any] = [results.classification, results.state.selection]
            if now[0] is not seen[0] or not np.array_equal(now[1], seen[1]):
                seen[:] = now
                callback(self)

        self._watch(watcher)

    def code(self) -> str:
        """Python that reproduces the classification on screen."""
        return self._await(lambda results: script(results, self._recipe))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the data, settings, brushed groups and selection to one `.fsw` file."""
        content = self._await(self._packed)
        with replacing(path) as scratch:
            scratch.write_bytes(content)

    @classmethod
    def load(cls, path: str | os.PathLike[str] | IO[bytes]) -> "Workspace":
        """Open a file that `save` or the app wrote."""
        return cls._restored(storage.unpack(path))

    def close(self) -> None:
        """Stop the background work and the updates of all views."""
        with self._lock:
            self._watchers.clear()
            self._tickers.clear()
            self._runner.want([])

    # The rest is for the views.

    @classmethod
    def _restored(cls, stored: storage.Stored) -> "Workspace":
        space = cls(stored.state.data)
        space._state, space._name, space._recipe, space._notes = stored
        return space

    def _packed(self, results: Results) -> bytes:
        return storage.pack(results, self._name, self._recipe, self._notes)

    @property
    def _results(self) -> Results:
        return Results(self._state, self._runner)

    def _act(self, gesture: Callable[..., State], *arguments: Any, drag: str | None = None) -> None:
        """Apply one of `gestures`."""
        with self._lock:
            self._go(replace(gesture(self._results, *arguments), saved=None), drag=drag)

    def _intend(self, gesture: Callable[[Results], list[State]], drag: str | None = None) -> None:
        """Apply a gesture once the results that it needs are there, unless a newer one comes."""
        with self._lock:
            self._intent, self._failure = (gesture, drag), None
            self._refresh()

    def _select_rows(self, rows: Ints) -> None:
        with self._lock:
            if not np.array_equal(rows, self._state.selection):
                self._go(replace(self._state, selection=rows))

    def _select_positions(self, positions: Ints | Mask) -> None:
        self._select_rows(np.sort(np.flatnonzero(self.data._usable)[positions]))

    def _go(self, state: State, drag: str | None = None) -> None:
        with self._lock:
            self._push(state, drag)
            self._intent = self._failure = None
            self._refresh()

    def _push(self, state: State, drag: str | None) -> None:
        now = time.monotonic()
        if drag is None or drag != self._drag[0] or now > self._drag[1] + _DRAG_SECONDS:
            self._history = [*self._history[1 - _UNDO_STEPS :], self._state]
        self._state, self._drag = state, (drag, now)

    def _watch(self, watcher: Watcher, first: bool = False) -> None:
        with self._lock:
            self._watchers.insert(0 if first else len(self._watchers), watcher)
            self._refresh()

    def _unwatch(self, watcher: Watcher) -> None:
        with self._lock:
            self._watchers = [other for other in self._watchers if other != watcher]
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
