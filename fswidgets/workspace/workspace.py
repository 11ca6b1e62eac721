"""One exploration: what was chosen, what follows from it, and who is watching."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import IO, Any

import numpy as np
import pandas as pd

from fswidgets.analysis.analyze import checked_effort
from fswidgets.analysis.classification import Classification
from fswidgets.base import checks
from fswidgets.base.arrays import Ints, Mask
from fswidgets.base.files import replacing
from fswidgets.data.dataset import Dataset, require_dataset
from fswidgets.workspace import gestures, storage
from fswidgets.workspace.results import Results
from fswidgets.workspace.script import script
from fswidgets.workspace.state import Provenance, State
from fswidgets.workspace.timeline import Timeline


class Workspace(Timeline):
    """The state that linked views share: data, settings, results, selection and undo.

    Work runs in the background, and stops when a newer gesture overtakes it. Reading `labels`,
    `result`, `k`, `c` or `alpha` waits for it.

    Args:
        data: The Dataset to explore.
        seed: The seed of every fit and search.
        effort: How hard the automatic answer and the fits search, as a multiple of the default,
            from 0.1 to 100.
    """

    def __init__(self, data: Dataset, *, seed: int = 0, effort: float = 1) -> None:
        effort = checked_effort(effort)
        super().__init__(State(require_dataset(data), checks.whole("seed", seed), effort))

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
        """The share of rows that a chosen fit trims: at first, the share that the answer flags."""
        return self._await(lambda results: results.alpha)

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
        return self._await(script)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the data, settings, brushed groups and selection to one `.fsw` file."""
        content = self._await(storage.pack)
        with replacing(path) as scratch:
            scratch.write_bytes(content)

    @classmethod
    def load(cls, path: str | os.PathLike[str] | IO[bytes]) -> "Workspace":
        """Open a file that `save` or the app wrote."""
        return cls._restored(storage.unpack(path))

    # The rest is for the views.

    @classmethod
    def _restored(cls, stored: storage.Stored) -> "Workspace":
        space = cls(stored.state.data)
        space._state = stored.state
        space._cite(stored.name, stored.recipe, stored.notes)
        return space

    def _cite(self, name: str, recipe: str = "", notes: Iterable[str] = ()) -> None:
        """Say where the table came from, before the first gesture."""
        self._state = replace(self._state, provenance=Provenance(name, recipe, tuple(notes)))

    def _analyse_again(self) -> None:
        """Reset, under the model that the options mean today."""
        self._go(self._state.afresh(self.data._as_prices))

    def _select_rows(self, rows: Ints) -> None:
        with self._lock:
            if not np.array_equal(rows, self._state.selection):
                self._go(replace(self._state, selection=rows))

    def _select_positions(self, positions: Ints | Mask) -> None:
        self._select_rows(np.sort(np.flatnonzero(self.data._usable)[positions]))
