"""Rows in words and tables: the selected, the flagged, and those set aside."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.analysis.classification import Classification
from fswidgets.base.arrays import REMOTE, TRIMMED, UNASSIGNED, Ints
from fswidgets.base.words import counted, short
from fswidgets.data.dataset import Dataset
from fswidgets.report.tables import beside, flat, largest_first
from fswidgets.views.base import View, bar, reveal, spacer
from fswidgets.views.glossary import term
from fswidgets.views.text import Markup, Text, cell, joined, key, table, tagged
from fswidgets.workspace.results import Results
from fswidgets.workspace.workspace import Workspace

_PAGE = 14  # a longer table delays the repaint of the scatter
_TIP_COLUMNS = 10


def rounded(value: Any, digits: int = 3) -> str:
    return "" if pd.isna(value) else short(value, digits)


_FORMATS: dict[str, Callable[[Any], str]] = {
    "group": key,
    "probability": rounded,
    "residual": rounded,
    "fitted": partial(rounded, digits=4),
    "gap": partial(rounded, digits=4),
}


def legend(shown: Classification | None) -> Markup:
    """Each label's marker and its number of rows."""
    if shown is None:
        return Markup("")
    counts = np.bincount(shown._labels - REMOTE, minlength=shown.k + 1 - REMOTE)
    names = {label: f"Group {label}" for label in range(1, shown.k + 1)}
    trimmed = "trimmed" if shown._settings["method"] == "fit" else "outliers"
    names |= {TRIMMED: trimmed, REMOTE: "remote in x", UNASSIGNED: "no group"}
    entries = [(label, f"{name} ({counts[label - REMOTE]:,})") for label, name in names.items()]
    keys = [key(label, text) for label, text in entries if counts[label - REMOTE]]
    return joined(*(tagged(entry, "fsw-key") for entry in keys))


def describe_row(data: Dataset, shown: Classification | None, position: int) -> Markup:
    """One row for a tooltip: its name and group, the model's columns, then the others."""
    row = data._table.iloc[[np.flatnonzero(data._usable)[position]]]
    head = [tagged(f"Row {cell(row.index[0])}", "", "b")]
    if shown is not None:
        label = int(shown._labels[position])
        head.append(key(label, f"group {label}" if label > 0 else None))
    cells = sorted(row.items(), key=lambda item: item[0] not in (data.y, *data.x))
    lines = [f"{name}: {cell(values.iloc[0])}" for name, values in cells[:_TIP_COLUMNS]]
    return joined(joined(*head), *lines, by="<br>")


class _Listing(View):
    """A caption and a table, a page at a time."""

    _quiet = True

    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._page = 0
        self._caption = Text("", "fsw-result", "fsw-muted")
        self._table = Text("", "fsw-result")
        self._back = self._button("‹", lambda: self._turn(-1), "Earlier rows")
        self._on = self._button("›", lambda: self._turn(1), "Later rows")
        self._clear = self._button("Clear selection", lambda: space.select(None))
        for button in (self._clear, self._back, self._on):
            reveal(button, False)
        self._show(bar(self._caption, spacer(), self._clear, self._back, self._on), self._table)

    def _turn(self, pages: int) -> None:
        self._page += pages
        self._space._refresh()

    def _list(self, caption: str, rows: Ints, write: Callable[[Ints], str]) -> None:
        last = max(len(rows) - 1, 0) // _PAGE
        self._page = min(max(self._page, 0), last)
        first = self._page * _PAGE
        page = rows[first : first + _PAGE]
        self._caption.say(
            caption + f" Showing {first + 1:,} to {first + len(page):,}." * (last > 0)
        )
        for button, disabled in ((self._back, first == 0), (self._on, self._page == last)):
            reveal(button, last)
            button.disabled = disabled
        self._table.say(write(page) if len(page) else "")


class Rows(_Listing):
    """The selected rows, or else the flagged, with all their columns, the largest gap first."""

    def _draw(self, results: Results) -> None:
        shown, selection, data = results.classification, results.state.selection, results.data
        if self._changed("rows", shown, selection):
            self._page = 0
        if not self._changed("page", shown, selection, self._page):
            return
        found = shown.rows
        rows = selection if len(selection) else np.flatnonzero(data._usable)[shown._labels < 0]
        rows = rows[largest_first(found.iloc[rows])]
        blank = ["fitted", "gap"] * (data.y is None)
        blank += ["group", "probability"] * (not len(selection))

        def write(page: Ints) -> str:
            both = flat(beside(data._table.iloc[page], found.iloc[page]), always=True)
            titles = {name: term(name) for name in ("gap", "residual")}
            return table(both.drop(columns=blank, errors="ignore"), _FORMATS, titles)

        caption = counted(len(rows), "selected row" if len(selection) else "flagged row")
        caption += ", the largest gap first." if data.y is not None and len(rows) > 1 else "."
        if not len(rows):
            caption = "No row is flagged. Drag a box in the scatter to list rows here."
        reveal(self._clear, len(selection))
        self._list(caption, rows, write)


class SetAside(_Listing):
    """The rows that the model cannot use, and why."""

    def _draw(self, results: Results) -> None:
        data = results.data
        if not self._changed("page", data, self._page):
            return
        rows, reasons = data._table[~data._usable], data.set_aside.to_frame()
        self._list(
            set_aside_note(data) or "No row is set aside.",
            np.arange(len(rows)),
            lambda page: table(flat(beside(rows.iloc[page], reasons.iloc[page]), always=True)),
        )


def set_aside_note(data: Dataset) -> str:
    counts = data.set_aside.value_counts()
    if len(counts) == 1:
        return f"{counted(counts.sum(), 'row')} set aside: {counts.index[0]}."
    why = "; ".join(f"{reason} ({count:,})" for reason, count in counts.items())
    return f"{counted(counts.sum(), 'row')} set aside: {why}." if why else ""
