"""The controls that give rows, or a party, a verdict and a note."""

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd
from markupsafe import Markup

from fswidgets.base.arrays import Ints
from fswidgets.base.words import counted
from fswidgets.model.classification import Classification
from fswidgets.model.left_out import left_out
from fswidgets.views import lean
from fswidgets.views.base import View, bar, reveal
from fswidgets.views.style import stylesheet
from fswidgets.views.text import Text, tagged
from fswidgets.workspace.marks import marked_rows, verdicts
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

_MEANINGS = {
    "to check": "Someone should look into it",
    "explained": "There is a good reason for the price",
    "error": "The figures are wrong, such as a weight in the wrong unit",
}


def badge(verdict: Any) -> Markup:
    """A verdict in its colour, or nothing for none."""
    if pd.isna(verdict) or verdict not in _MEANINGS:
        return Markup("")
    return tagged(verdict, f"fsw-verdict fsw-{verdict.replace(' ', '-')}-verdict")


class VerdictBar(lean.HBox):
    """A note and a button for each verdict. It calls `mark(verdict, note)`; None clears.

    `attempt(action, *arguments)` runs a gesture and shows its failure. `done` follows a button.
    """

    def __init__(
        self,
        mark: Callable[[Any, str], Any],
        attempt: Callable[..., Any],
        done: Callable[[], Any] = lambda: None,
    ) -> None:
        self._mark, self._attempt, self._done = mark, attempt, done
        self._verdict: str | None = None
        self._kept = ""  # the note that the subject has
        self._title = Text("", "fsw-subject")
        # Sent when the field is left, and so before the click on a verdict.
        self._note = widgets.Text(
            placeholder="Note", continuous_update=False, _dom_classes=("fsw-note",)
        )
        self._note.observe(self._reword, "value")
        self._buttons: dict[str | None, lean.Button] = {}
        for verdict, meaning in (*_MEANINGS.items(), (None, "Take the verdict and the note off")):
            button = lean.Button(description=(verdict or "unmark").capitalize(), tooltip=meaning)
            button.on_click(partial(self._press, verdict))
            self._buttons[verdict] = button
        super().__init__(
            [self._title, self._note, *self._buttons.values(), stylesheet("verdicts")],
            _dom_classes=("fsw-bar", "fsw-verdict-bar"),
        )

    def show(self, title: str, marks: pd.DataFrame) -> None:
        """`marks` has a row, with `verdict` and `note`, for each thing that a click would mark.

        A note that was typed and not yet given stays, unless these have a note of their own.
        """
        given, notes = (set(marks[name].astype(object).fillna("")) for name in marks)
        self._verdict = (next(iter(given)) or None) if len(given) == 1 else None
        note = next(iter(notes)) if len(notes) == 1 else ""
        typed, changed = self._note.value != self._kept, note != self._kept
        self._kept = note
        if not typed or (note and changed):
            self._note.value = note
        self._note.placeholder = "Note, in place of their notes" if len(notes) > 1 else "Note"
        self._title.say(title)
        self._note.disabled = marks.empty
        for verdict, button in self._buttons.items():
            button.disabled = marks.empty if verdict else not any(given)
            chosen = verdict is not None and verdict == self._verdict
            (button.add_class if chosen else button.remove_class)("mod-active")

    def _press(self, verdict: str | None, _: lean.Button) -> None:
        def give() -> None:
            self._mark(verdict, self._note.value if verdict else "")
            self._done()

        self._attempt(give)

    def _reword(self, change: Any) -> None:
        if self._verdict is not None and change.new != self._kept:
            self._attempt(self._mark, self._verdict, change.new)


def errors_button(button: lean.Button, errors: Ints, left_out: Ints) -> None:
    """Offer to leave out the rows that are marked as errors, unless just these are left out."""
    what = f"Leave out {counted(len(errors), 'error')}" if len(errors) else "Take all rows back"
    button.description = f"{what} and analyse again"
    reveal(button, not np.array_equal(errors, left_out))


class Verdicts(View):
    """Controls that mark the selected rows as "to check", "explained" or "error", with a note.

    Rows that are marked as errors can be left out, and the rest analysed again.

    Args:
        space: The Workspace to follow; or a result, which gets a Workspace of its own.

    Examples:
        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
        >>> view = fs.views.Verdicts(space)
        >>> space.select([3, 7])
        >>> space.mark(space.selected, "to check")  # as the view's button does
        >>> space.marks["verdict"].to_dict()
        {3: 'to check', 7: 'to check'}
    """

    _quiet = True

    def __init__(self, space: Workspace | Classification) -> None:
        super().__init__(space)
        self._bar = VerdictBar(self._mark, self._attempt)
        self._again = self.button("", self.space.leave_out_errors, "Undo brings them back")
        reveal(self._again, False)
        self.show(self._bar, bar(self._again), hint="")

    def draw(self, snapshot: Snapshot) -> None:
        state = snapshot.internal.state
        rows = state.selection
        title = f"Mark {counted(len(rows), 'row')}" if len(rows) else "Select rows to mark"
        self._bar.show(title, verdicts(state.marks, rows))
        errors_button(self._again, marked_rows(state.marks, "error"), left_out(state.data))

    def _mark(self, verdict: str | None, note: str) -> None:
        self.space.internal.mark_rows(self.space.internal.state.selection, verdict, note)
