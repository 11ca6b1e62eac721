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

    Give one Workspace to several views, and they follow each other. Its methods do from code what a
    click or a drag does in a view. It opens on the answer of `analyze`.

    Work runs in the background, and stops when a later change overtakes it. Reading `labels`,
    `result`, `k`, `c` or `alpha` waits for it.

    Args:
        data: The Dataset to explore; or a result to show, such as a Fit, with its Dataset.
        seed: The seed of every fit and search.
        effort: How hard the automatic answer and the fits search, as a multiple of the default,
            from 0.1 to 100.

    Examples:
        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
        >>> space.k
        2
        >>> space.select(space.result.outliers)
        >>> len(space.selected)
        10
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
        """The Dataset that is explored. Setting another starts again from its automatic answer."""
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
        """The number of groups in the classification on screen. Setting it calls `choose`."""
        if self.internal.state.origin in ("answer", "search"):
            return self.result.k
        return self.internal.wait_for(lambda results: results.k)

    @k.setter
    def k(self, k: int) -> None:
        self.choose(k=checks.whole("k", k, 1))

    @property
    def c(self) -> float:
        """The largest ratio allowed between two groups' variances. Setting it calls `choose`."""
        return self.internal.wait_for(lambda results: results.c)

    @c.setter
    def c(self, c: float) -> None:
        self.choose(c=checks.number("c", c, 1))

    @property
    def alpha(self) -> float:
        """The share of rows that a chosen fit trims. Setting it calls `choose`.

        Until then it is about the share that the automatic answer flags.
        """
        return self.internal.wait_for(lambda results: results.alpha)

    @alpha.setter
    def alpha(self, alpha: float) -> None:
        self.choose(alpha=checks.number("alpha", alpha, 0, 0.5))

    @property
    def options(self) -> dict[str, Any]:
        """Further arguments for `fs.fit`, as plain values. Assign a whole dict to change them.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
            >>> space.options = {"likelihood": "classification"}
            >>> space.result.likelihood
            'classification'
        """
        return dict(self.internal.state.options)

    @options.setter
    def options(self, options: Mapping[str, Any]) -> None:
        self.internal.act(gestures.set_options, options)

    def choose(
        self, k: int | None = None, c: float | None = None, alpha: float | None = None
    ) -> None:
        """Show the TCLUST-REG fit with these settings. One that is left out stays as it is.

        Args:
            k: The number of groups.
            c: The largest ratio allowed between the variances of two groups, 1 or more.
            alpha: The share of rows to trim, from 0 to 0.5.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
            >>> space.choose(k=2, alpha=0.1)
            >>> len(space.result.outliers)
            20
        """
        self.internal.act(gestures.choose, k, c, alpha)

    def select(self, rows: Any) -> None:
        """Select rows in all views, in place of those that were selected.

        Args:
            rows: Index labels, or a DataFrame that holds some of the table's rows. None clears the
                selection.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
            >>> space.select(table[table["group"] == -1])
            >>> len(space.selected)
            10
        """
        chosen = self.data.internal.named([] if rows is None else rows)
        self.internal.select_rows(np.flatnonzero(chosen))

    def mark(self, rows: Any, verdict: str | None, note: str = "") -> None:
        """Record your verdict on some rows, with a note. It changes no answer.

        Args:
            rows: Index labels, or a DataFrame that holds some of the table's rows, such as
                `selected`.
            verdict: "to check", "explained" or "error". None clears the marks of these rows.
            note: Any text to keep with the verdict.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
            >>> space.mark([3, 7], "to check", "Ask for the invoice")
            >>> space.marks
                verdict                 note
            3  to check  Ask for the invoice
            7  to check  Ask for the invoice
        """
        self.internal.mark_rows(located(self.data.internal.table, rows), verdict, note)

    def leave_out_errors(self) -> None:
        """Set aside the rows that are marked "error", and analyse the others again.

        A row that was left out before comes back if it has lost that mark.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
            >>> space.mark([3, 7], "error")
            >>> space.leave_out_errors()
            >>> space.data.n
            198
        """
        self.internal.leave_out_errors()

    def remove_group(self, rows: Any = None) -> None:
        """Keep some rows as a group, and run the forward search again on the rest.

        Args:
            rows: The index labels of the group's rows. By default they are the subset that is
                brushed in `views.Trajectories`.

        Raises:
            InputError: If there is no such subset, the rows are too few for a line, or one of them
                is in a removed group already.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
            >>> space.remove_group(table.index[table["group"] == 1])
            >>> space.result.groups["rows"].tolist()
            [95]
        """
        self.internal.act(
            gestures.remove_group, None if rows is None else self.data.internal.positions(rows)
        )

    def peel(self) -> None:
        """Remove homogeneous groups until none is left, as `fs.peel` does.

        Each round can be undone.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
            >>> space.peel()
            >>> space.k
            2
            >>> space.undo()
            >>> space.k
            1
        """
        self.internal.intend(gestures.peel)

    def reset(self) -> None:
        """Go back to the automatic answer. This too can be undone.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
            >>> space.choose(k=1)
            >>> space.reset()
            >>> space.k
            2
        """
        self.internal.go(self.internal.state.afresh())

    def undo(self) -> None:
        """Take back the last change. If there is none, nothing happens.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
            >>> space.choose(k=1)
            >>> space.choose(k=3)
            >>> space.undo()
            >>> space.k
            1
        """
        self.internal.undo()

    def close(self) -> None:
        """Stop the background work and the updates of all views. Results can still be read.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
            >>> space.close()
            >>> space.k
            2
        """
        self.internal.close()

    def on_change(self, callback: Callable[["Workspace"], Any]) -> None:
        """Have a function called whenever the classification, the selection or the marks change.

        It is also called once at the start, as soon as there is a classification.

        Args:
            callback: A function that takes this Workspace.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> data = fs.Dataset(table, y="y", x="x")
            >>> space = fs.Workspace(fs.fit(data, k=2))
            >>> space.on_change(lambda space: print(len(space.selected), "selected"))
            0 selected
            >>> space.select([3, 7])
            2 selected
        """
        seen: list[Any] = [None, None, None]

        def watcher(results: Results) -> None:
            now: list[Any] = [results.classification, results.state.selection.tobytes()]
            now.append(results.state.marks)
            if now[0] is not seen[0] or now[1:] != seen[1:]:
                seen[:] = now
                callback(self)

        self.internal.watch(watcher)

    def code(self) -> str:
        """Write the Python that reproduces the classification on screen.

        Returns:
            The text of a script.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
            >>> space.choose(k=2, c=4, alpha=0.05)
            >>> [line for line in space.code().splitlines() if "fs.fit" in line]
            ['result = fs.fit(data, k=2, c=4.0, alpha=0.05, seed=0)']
        """
        return self.internal.wait_for(script)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the data, settings, brushed groups, selection and marks to one `.fsw` file.

        `Workspace.load` and the app open it.

        Args:
            path: The file to write. One that is there is replaced.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
            >>> space.select([3, 7])
            >>> space.save("work.fsw")
            >>> fs.Workspace.load("work.fsw").selected.index.tolist()
            [3, 7]
        """
        content = self.internal.wait_for(storage.pack)
        with replacing(path) as scratch:
            scratch.write_bytes(content)

    @classmethod
    def load(cls, path: str | os.PathLike[str] | IO[bytes]) -> "Workspace":
        """Open a file that `save` or the app wrote.

        Args:
            path: The `.fsw` file, as a path or opened in binary mode.

        Returns:
            A Workspace that shows the groups as they were saved.

        Raises:
            InputError: If the file cannot be read, or holds many products. `Review.load` opens
                those.

        Examples:
            >>> data = fs.Dataset(fs.datasets.simulate_lines(200, k=2), y="y", x="x")
            >>> fs.Workspace(data).save("work.fsw")
            >>> fs.Workspace.load("work.fsw")
            Workspace(Dataset(y on x: 200 rows))
        """
        stored = storage.unpack(path)
        if not isinstance(stored, storage.Stored):
            raise InputError("This file holds work on many products. Open it with fs.Review.load.")
        return restored(stored)


def restored(stored: storage.Stored) -> Workspace:
    space = Workspace(stored.state.data)
    space.internal.state = stored.state
    space.internal.cite(stored.name, stored.recipe, stored.notes, stored.first_row)
    return space
