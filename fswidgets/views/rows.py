"""Rows in words and tables: the selected, the flagged, and those set aside."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd
from markupsafe import Markup, escape

from fswidgets.base.arrays import Ints, Mask
from fswidgets.base.words import counted, short
from fswidgets.model.classification import Classification
from fswidgets.model.dataset import Dataset
from fswidgets.model.wording import about_prices
from fswidgets.report.tables import beside, cell, distinct, flat, largest_first, numbered
from fswidgets.views import lean
from fswidgets.views.base import View, bar, reveal, spacer
from fswidgets.views.glossary import term
from fswidgets.views.mouse import Picker, pickable
from fswidgets.views.style import stylesheet
from fswidgets.views.text import Text, joined, key, table, tagged
from fswidgets.views.verdicts import badge
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.state import State
from fswidgets.workspace.workspace import Workspace

_PAGE = 14  # a longer table delays the repaint of the scatter
_TIP_COLUMNS = 10
_NO_ROWS = "No row is flagged. Drag a box in the scatter to list rows here."


def rounded(value: Any, digits: int = 3) -> str:
    return "" if pd.isna(value) else short(value, digits)


def amount(value: float) -> str:
    """A sum of money, or nothing for none."""
    return "" if not value > 0 else f"{value:,.0f}" if 100 <= value < 1e15 else short(value)


_FORMATS: dict[str, Callable[[Any], str]] = {
    "group": key,
    "probability": rounded,
    "residual": rounded,
    "fitted": partial(rounded, digits=4),
    "gap": partial(rounded, digits=4),
}


_PRICE_FORMATS: dict[str, Callable[[Any], str]] = {
    "group": key,
    "declared price": rounded,
    "fair price": rounded,
    "shortfall": amount,
    "reason": lambda reason: Markup(escape(reason)),  # never cut
}


def select(space: Workspace, rows: Ints, add: bool) -> None:
    """Select these positions in the table. To add rows that are all selected takes them out."""
    old = space.internal.state.selection
    if add:
        rows = np.setdiff1d(old, rows) if np.isin(rows, old).all() else np.union1d(old, rows)
    space.internal.select_rows(rows)


def whole_entries(entries: Ints, selected: Mask) -> list[int]:
    """The groups, or other entries of a legend, whose rows are all selected."""
    if not selected.any():
        return []
    return [e for e in np.unique(entries[selected]).tolist() if selected[entries == e].all()]


def describe_row(
    data: Dataset,
    shown: Classification | None,
    position: int,
    first_row: int | None = None,
    also: Sequence[Hashable] = (),
) -> Markup:
    """One row for a tooltip: its name, group and price, the model's columns, then the others."""
    place = np.flatnonzero(data.internal.usable)[position]
    row, prices = numbered(data.internal.table.iloc[[place]], first_row), []
    if data.y is not None and len(data.x) == 1 and about_prices(data.internal.arguments):
        x, y = (part[position].item() for part in data.internal.values)
        prices = [f"Unit price {rounded(y / x)}"] if x > 0 else []
    head = [tagged(f"Row {cell(row.index[0])}", "", "b")]
    if shown is not None:
        label = int(shown.internal.labels[position])
        head.append(key(label, f"group {label}" if label > 0 else None))
        if shown.internal.of_prices:
            prices = _prices_of(shown.internal.rows.iloc[place])
    used = (data.y, *data.x, *data.internal.context, data.party, *also)
    cells = sorted(row.items(), key=lambda item: item[0] not in used)
    lines = [f"{name}: {cell(values.iloc[0])}" for name, values in cells[:_TIP_COLUMNS]]
    return joined(joined(*head), *prices, *lines, by="<br>")


def _prices_of(found: pd.Series) -> list[str]:
    fair, low, high = (rounded(found[f"fair_{end}"]) for end in ("price", "low", "high"))
    lines = [f"Unit price {rounded(found['declared_price'])}; fair {fair} ({low} to {high})"]
    lines += [f"Shortfall {amount(found['shortfall'])}"] * bool(found["shortfall"] > 0)
    return lines + ["Likely an error of units"] * bool(found["unit_error"])


class _Listing(View):
    """A caption and a table, a page at a time."""

    _quiet = True

    def __init__(self, space: Workspace | Classification) -> None:
        super().__init__(space)
        self._page = 0
        self._caption = Text("", "fsw-result", "fsw-muted")
        self._table = Text("", "fsw-result")
        self._back = self.button("‹", lambda: self._turn(-1), "Earlier rows")
        self._on = self.button("›", lambda: self._turn(1), "Later rows")
        self._clear = self.button("Clear selection", lambda: self.space.select(None))
        for button in (self._clear, self._back, self._on):
            reveal(button, False)
        self.show(bar(self._caption, spacer(), self._clear, self._back, self._on), self._framed())

    def _framed(self) -> widgets.Widget:
        return self._table

    def _turn(self, pages: int) -> None:
        self._page += pages
        self.space.internal.refresh()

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
    """A table of the selected rows, or else of the flagged ones, with all their columns.

    The row furthest from its line comes first. Under prices the cheap rows come first, those of
    cheap groups too, with the strongest case at the top. A click selects a row, and a click with
    Shift adds one. The list then stays as it is.

    Args:
        space: The Workspace to follow; or a result, which gets a Workspace of its own.

    Examples:
        >>> table = fs.datasets.simulate_trade(200)
        >>> data = fs.Dataset(table, y="value", x="weight", model="prices")
        >>> view = fs.views.Rows(fs.analyze(data))
        >>> view.space.select(table[table["declarant"] == "D04"])  # The view lists these.
        >>> len(view.space.selected)
        13
    """

    def _framed(self) -> widgets.Widget:
        self._listed: Ints = np.empty(0, dtype=np.int64)  # the selection that the list shows
        self._clicked: Ints | None = None  # the selection, while clicks in the list made it
        self._picker = Picker(self._table, self.guarded(self._picked))
        self._picker.on_escape(self.guarded(lambda: self.space.select(None)))
        return lean.VBox([self._picker, stylesheet("verdicts")])

    def _picked(self, row: int, add: bool) -> None:
        old = self._clicked if add and self._clicked is not None else self._listed[:0]
        self._clicked = np.setxor1d(old, [row])
        self.space.internal.select_rows(self._clicked)
        self.space.internal.refresh()

    def draw(self, snapshot: Snapshot) -> None:
        state, shown = snapshot.internal.state, snapshot.internal.classification
        other = self.changed("table", state.data)
        if other or self._clicked is None or not np.array_equal(self._clicked, state.selection):
            self._listed, self._clicked = state.selection, None
        if self.changed("rows", shown, self._listed):
            self._page = 0
        reveal(self._clear, len(state.selection))
        if self.changed("page", shown, self._listed, self._page, state.marks, state.provenance):
            self._draw_page(shown, self._listed, state)
        self._picker.light([] if self._clicked is None else self._clicked.tolist())

    def _draw_page(self, shown: Classification, selection: Ints, state: State) -> None:
        data = shown.data
        (self.add_class if shown.internal.of_prices else self.remove_class)("fsw-priced")
        if shown.internal.of_prices:
            self._list_prices(shown, selection, state)
            return
        found = shown.rows
        rows = (
            selection
            if len(selection)
            else np.flatnonzero(data.internal.usable)[shown.internal.labels < 0]
        )
        rows = rows[largest_first(found.iloc[rows])]
        blank = ["fitted", "gap"] * (data.y is None)
        blank += ["group", "probability"] * (not len(selection))

        def write(page: Ints) -> str:
            both = beside(data.internal.table.iloc[page], found.iloc[page])
            both = both.drop(columns=blank, errors="ignore")
            titles = {name: term(name) for name in ("gap", "residual")}
            return _row_table(both, page, state, _FORMATS, titles)

        caption = counted(len(rows), "selected row" if len(selection) else "flagged row")
        caption += ", the largest gap first." if data.y is not None and len(rows) > 1 else "."
        if not len(rows):
            caption = _NO_ROWS
        self._list(caption, rows, write)

    def _list_prices(self, shown: Classification, selection: Ints, state: State) -> None:
        found = shown.internal.rows
        cheap = found["shortfall"].to_numpy(dtype=float) > 0
        flagged = found["group"].fillna(0).to_numpy(dtype=np.int64) < 0
        rows = selection if len(selection) else np.flatnonzero(cheap | flagged)
        rows = rows[np.lexsort([found["price_score"].to_numpy(dtype=float)[rows], ~cheap[rows]])]
        count, others = int(cheap.sum()), int(np.sum(flagged & ~cheap))
        if len(selection):
            caption = counted(len(rows), "selected row") + ", the cheapest first" * (len(rows) > 1)
        elif count:
            caption = counted(count, "cheap row") + ", the strongest first" * (count > 1)
            caption += f", then {counted(others, 'other flagged row')}" * bool(others)
        else:
            caption = f"No row is cheap, and {others:,} {'are' if others > 1 else 'is'} flagged"
        write = partial(_price_table, shown, state, bool(len(selection)))
        self._list(f"{caption}." if len(rows) else _NO_ROWS, rows, write)


def _row_table(
    frame: pd.DataFrame,
    page: Ints,
    state: State,
    formats: dict[str, Callable[[Any], str]],
    titles: dict[str, Any],
) -> Markup:
    """These rows, each after its number and any verdict."""
    columns = flat(numbered(frame, state.provenance.first_row), formats, always=True)
    if state.marks:
        (name,) = distinct(["verdict"], list(map(str, columns.columns)))
        marks = [state.marks.get(row) for row in page.tolist()]
        noted = Markup('<span title="{}">{}</span>')
        cells = [noted.format(mark.note, badge(mark.verdict)) if mark else "" for mark in marks]
        badges = pd.Series(cells, dtype=object)
        columns.insert(frame.index.nlevels, name, badges, allow_duplicates=True)
        formats = formats | {name: escape}
    return pickable(table(columns, formats, titles), page.tolist())


def _price_table(shown: Classification, state: State, with_group: bool, page: Ints) -> str:
    """The party and the prices come first, because the table's own columns may be many."""
    data, names = shown.data, list(_PRICE_FORMATS)[not with_group :]
    ours = shown.internal.rows.iloc[page].rename(columns=lambda name: name.replace("_", " "))[names]
    theirs = data.internal.table.iloc[page]
    party = theirs.columns.isin([data.party])
    theirs = theirs.set_axis(distinct(theirs.columns, _PRICE_FORMATS), axis=1)
    parts = theirs.loc[:, party], ours, theirs.loc[:, ~party]
    both = pd.concat([part.reset_index(drop=True) for part in parts], axis=1)
    titles = {name: term(name) for name in ("fair price", "shortfall")}
    return _row_table(both.set_axis(theirs.index), page, state, _PRICE_FORMATS, titles)


class SetAside(_Listing):
    """The rows that the model cannot use, and why."""

    def draw(self, snapshot: Snapshot) -> None:
        data, first_row = snapshot.data, snapshot.internal.state.provenance.first_row
        if not self.changed("page", data, self._page, first_row):
            return
        rows, reasons = data.internal.table[~data.internal.usable], data.set_aside.to_frame()
        self._list(
            set_aside_note(data) or "No row is set aside.",
            np.arange(len(rows)),
            lambda page: table(
                flat(numbered(beside(rows.iloc[page], reasons.iloc[page]), first_row), always=True)
            ),
        )


def set_aside_note(data: Dataset) -> str:
    counts = data.set_aside.value_counts()
    if len(counts) == 1:
        return f"{counted(counts.sum(), 'row')} set aside: {counts.index[0]}."
    why = "; ".join(f"{reason} ({count:,})" for reason, count in counts.items())
    return f"{counted(counts.sum(), 'row')} set aside: {why}." if why else ""
