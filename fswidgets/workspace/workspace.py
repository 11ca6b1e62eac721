"""One exploration: what was chosen, what follows from it, and who is watching."""

import os
from collections.abc import Callable, Mapping
from typing import IO, Any

import numpy as np
import pandas as pd

from fswidgets.answer.analyze import checked_effort
from fswidgets.base import checks
from fswidgets.base.errors import InputError
from fswidgets.base.result import Public
from fswidgets.model.classification import Classification
from fswidgets.model.dataset import Dataset, require_dataset
from fswidgets.model.left_out import left_out, without
from fswidgets.report.folder import replacing
from fswidgets.workspace import gestures, storage
from fswidgets.workspace.marks import located, marks_table
from fswidgets.workspace.results import Results
from fswidgets.workspace.script import script
from fswidgets.workspace.state import State
from fswidgets.workspace.timeline import Timeline


class Workspace(Public):
    """The state that linked views share: data, settings, results, selection and undo.

    Work runs in the background, and stops when a newer gesture overtakes it. Reading `labels`,
    `result`, `k`, `c` or `alpha` waits for it.

    Args:
        data: The Dataset to explore; or a result to show, such as a Fit, with its Dataset.
        seed: The seed of every fit and search.
        effort: How hard the automatic answer and the fits search, as a multiple of the default,
            from 0.1 to 100.
    """

    def __init__(self, data: Dataset | Classification, *, seed: int = 0, effort: float = 1) -> None:
        effort = checked_effort(effort)
        own = data.data if isinstance(data, Classification) else require_dataset(data)
        state = State(own, checks.whole("seed", seed), effort)
        self.internal = Timeline(state.showing(data) if isinstance(data, Classification) else state)

    def __repr__(self) -> str:
        return f"Workspace({self.data!r})"

    @property
    def data(self) -> Dataset:
        """The Dataset. Setting another starts again from its automatic answer."""
        return self.internal.state.data

    @data.setter
    def data(self, data: Dataset) -> None:
        state, data = self.internal.state, require_dataset(data)
        if len(errors := left_out(state.data)) and state.has_table_of(data):
            data = without(data.internal.table, data.internal.arguments, errors)
        self.internal.go(state.afresh(data))

    @property
    def result(self) -> Classification:
        """The classification on screen. Set it to show a result of your own."""
        return self.internal.wait_for(lambda results: results.classification)

    @result.setter
    def result(self, result: Classification) -> None:
        if not isinstance(result, Classification):
            raise InputError(
                f"result takes an answer, a fit or peeled groups, not {type(result).__name__}."
            )
        self.internal.go(self.internal.state.showing(result))

    @property
    def labels(self) -> pd.Series:
        """Each row's group in the classification on screen."""
        return self.result.labels

    @property
    def selected(self) -> pd.DataFrame:
        """The selected rows, with all their columns. Set it with index labels."""
        return self.data.internal.table.iloc[self.internal.state.selection].copy()

    @selected.setter
    def selected(self, rows: Any) -> None:
        self.select(rows)

    @property
    def marks(self) -> pd.DataFrame:
        """The `verdict` and the `note` of each marked row, by index label."""
        return marks_table(self.internal.state.marks, self.data.internal.table.index)

    @property
    def k(self) -> int:
        """The number of groups in the classification on screen."""
        if self.internal.state.origin in ("answer", "search"):
            return self.result.k
        return self.internal.wait_for(lambda results: results.k)

    @k.setter
    def k(self, k: int) -> None:
        self.choose(k=checks.whole("k", k, 1))

    @property
    def c(self) -> float:
        """The largest ratio allowed between two groups' variances."""
        return self.internal.wait_for(lambda results: results.c)

    @c.setter
    def c(self, c: float) -> None:
        self.choose(c=checks.number("c", c, 1))

    @property
    def alpha(self) -> float:
        """The share of rows that a chosen fit trims: at first, the share that the answer flags."""
        return self.internal.wait_for(lambda results: results.alpha)

    @alpha.setter
    def alpha(self, alpha: float) -> None:
        self.choose(alpha=checks.number("alpha", alpha, 0, 0.5))

    @property
    def options(self) -> dict[str, Any]:
        """Further arguments for `fs.fit`, as plain values. Assign a whole dict to change them."""
        return dict(self.internal.state.options)

    @options.setter
    def options(self, options: Mapping[str, Any]) -> None:
        self.internal.act(gestures.set_options, options)

    def choose(
        self, k: int | None = None, c: float | None = None, alpha: float | None = None
    ) -> None:
        """Show the TCLUST-REG fit with these settings. One that is left out stays as it is."""
        self.internal.act(gestures.choose, k, c, alpha)

    def select(self, rows: Any) -> None:
        """Select rows by index label, or a DataFrame's rows. None clears the selection."""
        chosen = self.data.internal.named([] if rows is None else rows)
        self.internal.select_rows(np.flatnonzero(chosen))

    def mark(self, rows: Any, verdict: str | None, note: str = "") -> None:
        """Mark rows as "to check", "explained" or "error", with a note. None clears their marks.

        `rows` are index labels, or a DataFrame's rows, such as `selected`. No answer changes.
        """
        self.internal.mark_rows(located(self.data.internal.table, rows), verdict, note)

    def leave_out_errors(self) -> None:
        """Set aside just the rows that are now marked "error", and analyse the others again."""
        self.internal.leave_out_errors()

    def remove_group(self, rows: Any = None) -> None:
        """Keep the brushed subset, or these rows, as a group, and search the rest again."""
        self.internal.act(
            gestures.remove_group, None if rows is None else self.data.internal.positions(rows)
        )

    def peel(self) -> None:
        """Remove homogeneous groups until none is left. Each round can be undone."""
        self.internal.intend(gestures.peel)

    def reset(self) -> None:
        """Go back to the automatic answer. This too can be undone."""
        self.internal.go(self.internal.state.afresh())

    def undo(self) -> None:
        """Go back one gesture."""
        self.internal.undo()

    def close(self) -> None:
        """Stop the background work and the updates of all views."""
        self.internal.close()

    def on_change(self, callback: Callable[["Workspace"], Any]) -> None:
        """Call `callback(space)` now, and whenever classification, selection or marks change."""
        seen: list[Any] = [None, None, None]

        def watcher(results: Results) -> None:
            now: list[Any] = [results.classification, results.state.selection.tobytes()]
            now.append(results.state.marks)
            if now[0] is not seen[0] or now[1:] != seen[1:]:
                seen[:] = now
                callback(self)

        self.internal.watch(watcher)

    def code(self) -> str:
        """Python that reproduces the classification on screen."""
        return self.internal.wait_for(script)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the data, settings, brushed groups, selection and marks to one `.fsw` file."""
        content = self.internal.wait_for(storage.pack)
        with replacing(path) as scratch:
            scratch.write_bytes(content)

    @classmethod
    def load(cls, path: str | os.PathLike[str] | IO[bytes]) -> "Workspace":
        """Open a file that `save` or the app wrote."""
        stored = storage.unpack(path)
        if not isinstance(stored, storage.Stored):
            raise InputError("This file holds work on many products. Open it with fs.Review.load.")
        return restored(stored)


def restored(stored: storage.Stored) -> Workspace:
    space = Workspace(stored.state.data)
    space.internal.state = stored.state
    space.internal.cite(stored.name, stored.recipe, stored.notes, stored.first_row)
    return space
