"""What the package sees of a Review: its steps, its tables, and the products that are open."""

import logging
import threading
from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Ints
from fswidgets.base.errors import InputError
from fswidgets.batch.result import RankedRun
from fswidgets.batch.revision import revised
from fswidgets.batch.store import SavedRun
from fswidgets.model.columns import spelling
from fswidgets.model.left_out import left_out, without
from fswidgets.report.tables import row_numbers
from fswidgets.workspace import handover, marks, review_file
from fswidgets.workspace.findings import Findings
from fswidgets.workspace.marks import Changes
from fswidgets.workspace.state import Provenance, State
from fswidgets.workspace.timeline import Timeline
from fswidgets.workspace.workspace import Workspace

_UNDO_STEPS = 100


class _Link(NamedTuple):
    """What ties an open product to the review."""

    positions: Ints  # of its rows in the whole table
    opening: State


class Casework:
    """A "place" counts the products of the ranking from 0, and a "position" the table's rows.

    Leaving out errors ranks the products anew: `run` is then another, and places change.
    Positions never do.
    """

    def __init__(self, run: RankedRun, description: Hashable | None = None) -> None:
        if description is not None:
            description = spelling(run.table(0), description)
        source = Provenance()
        if isinstance(run, SavedRun):
            source = Provenance(run.name, "", run.notes, run.first_row)
        self.now = Findings(run, {}, {}, description, source)
        self.history: list[Findings] = []
        self.watchers: list[Callable[[], Any]] = []  # called after each change, on its thread
        self._open: WeakKeyDictionary[Timeline, _Link] = WeakKeyDictionary()
        self._lock = threading.RLock()

    @property
    def run(self) -> RankedRun:
        return self.now.run

    @property
    def description(self) -> Hashable | None:
        return self.now.description

    @property
    def provenance(self) -> Provenance:
        return self.now.provenance

    @property
    def can_undo(self) -> bool:
        return bool(self.history)

    @property
    def can_leave_out(self) -> bool:
        """Whether the rows that are marked as errors are others than those that are left out."""
        return not np.array_equal(marks.marked_rows(self.now.marks, "error"), self.now.left_out)

    def cite(
        self, name: str, recipe: str = "", notes: Iterable[str] = (), first_row: int | None = None
    ) -> None:
        """Say where the table came from, before the first mark."""
        self.now = replace(self.now, provenance=Provenance(name, recipe, tuple(notes), first_row))

    # Finding rows

    def row_numbers(self, index: pd.Index) -> pd.Index:
        """These labels as the user's spreadsheet numbers them; without a file, as they are."""
        return row_numbers(index, self.provenance.first_row)

    def place_of(self, label: Hashable) -> int:
        """The place of a row's product. For a label that repeats, that of its first row."""
        return self.place_at(marks.located(self.run.whole.products.table, [label])[0])

    def place_at(self, position: int) -> int:
        return int(self.run.whole.places[position])

    @property
    def case_positions(self) -> Ints:
        """The position of each of the cases."""
        return self.run.whole.case_positions

    def party_positions(self, party: Hashable) -> Ints:
        """The position of each of `party_rows`."""
        return self.now.party_positions(party)

    def party_rows(self, party: Hashable) -> pd.DataFrame:
        """All its rows, the cheapest first: the input's columns, ours, `verdict` and `note`."""
        return self.now.rows(self.party_positions(party))

    # Steps

    def mark_rows(self, positions: Iterable[int], verdict: str | None, note: str = "") -> None:
        changes = dict.fromkeys(map(int, positions), marks.checked(verdict, note))
        with self._lock:
            self._go(replace(self.now, marks=marks.changed(self.now.marks, changes)))

    def mark_party(self, party: Hashable, verdict: str | None, note: str = "") -> None:
        changes = {self.now.party(party): marks.checked(verdict, note)}
        with self._lock:
            self._go(replace(self.now, party_marks=marks.changed(self.now.party_marks, changes)))

    def leave_out_errors(self) -> None:
        errors = marks.marked_rows(self.now.marks, "error")
        if self.can_leave_out:
            run = revised(self.run.whole, errors)
            with self._lock:
                self._go(replace(self.now, run=run))
        elif not len(errors):
            raise InputError(marks.NO_ERRORS)

    def undo(self) -> None:
        with self._lock:
            if self.history:
                self._show(self.history.pop())

    def _go(self, new: Findings, source: Timeline | None = None) -> None:
        if not new.same_as(self.now):
            self.history = [*self.history[1 - _UNDO_STEPS :], self.now]
            self._show(new, source)

    def _show(self, new: Findings, source: Timeline | None = None) -> None:
        old, self.now = self.now, new
        changes = marks.difference(old.marks, new.marks)
        for timeline, link in list(self._open.items()):
            if timeline is not source and timeline.moved is not None:
                self._tell(timeline, link, changes)
        for watcher in list(self.watchers):
            try:
                watcher()
            except Exception:
                logging.getLogger("fswidgets").exception("A callback failed")

    # Open products

    def open(self, place: int) -> Workspace:
        """That product with the ranking's answer. Until it is closed, its marks are these."""
        with self._lock:
            run, (name, _, notes, first_row) = self.run, self.provenance
            (data, labels), positions = run.opening(place), run.positions(place)
            space = Workspace(data, **run.options)
            timeline = space.internal
            notes = (f"One of the products in {name}.",) * bool(name) + notes
            timeline.state = replace(
                timeline.state,
                saved=labels,
                ranked=float(run.summary["at_stake"].iloc[place]) if run.of_prices else None,
                marks=marks.changed({}, _within(self.now.marks, positions)),
                provenance=Provenance(run.title(place), "", notes, first_row),
            )
            self._open[timeline] = link = _Link(positions, timeline.state)
            timeline.lock, timeline.moved = self._lock, partial(self._hear, timeline, link)
            return space

    def _hear(self, timeline: Timeline, link: _Link, before: State, after: State) -> None:
        """Take over what a step in an open product did to its marks and its left-out rows."""
        if before.marks is after.marks and before.data is after.data:
            return
        if not all(link.opening.has_table_of(state.data) for state in (before, after)):
            return
        changes = marks.difference(before.marks, after.marks)
        changes = {int(link.positions[row]): mark for row, mark in changes.items()}
        new = replace(self.now, marks=marks.changed(self.now.marks, changes))
        errors = new.left_out
        if not np.array_equal(left_out(before.data), own := left_out(after.data)):
            errors = np.union1d(np.setdiff1d(errors, link.positions), link.positions[own])
        last = self.history[-1] if self.history else None
        if last and last.has_marks_of(new) and np.array_equal(last.left_out, errors):
            self._show(self.history.pop(), timeline)  # The product's Undo is the review's too.
        elif np.array_equal(errors, new.left_out):
            self._go(new, timeline)
        else:
            self._go(replace(new, run=revised(new.run.whole, errors)), timeline)

    def _tell(self, timeline: Timeline, link: _Link, changes: Changes) -> None:
        """Bring an open product up to date. Its own Undo does not take that back."""
        own = _within(changes, link.positions)

        def updated(state: State) -> State:
            if not link.opening.has_table_of(state.data):
                return state
            return replace(state, marks=marks.changed(state.marks, own))

        if own:
            *timeline.history, timeline.state = map(updated, [*timeline.history, timeline.state])
        state, frame = timeline.state, timeline.state.data.internal
        errors = np.flatnonzero(np.isin(link.positions, self.now.left_out))
        if link.opening.has_table_of(state.data) and set(errors) != set(left_out(state.data)):
            with suppress(InputError):  # Too few rows are left, as the ranking now says.
                timeline.state = state.afresh(without(frame.table, frame.arguments, errors))
                timeline.history = []
        timeline.refresh()

    # Downloads

    def workbook(self) -> bytes:
        return handover.workbook(self.now)

    def report(self, party: Hashable | None = None, marked: bool = False) -> bytes:
        """On one party, on the marked rows, or else on the whole ranking."""
        return handover.report(self.now, party, marked).encode(errors="replace")

    def csv(self, name: str) -> bytes:
        """One of the CSV files of a results folder, such as "cases.csv", with the verdicts."""
        return handover.csv(self.now, name)

    def pack(self) -> bytes:
        now = self.now
        parts = now.marks, now.party_marks, now.description, now.provenance
        return review_file.pack(review_file.StoredReview(now.run.whole, *parts))


def _within(changes: Changes, positions: Ints) -> Changes:
    """Those on the rows at these positions, by their positions among these rows."""
    rows = np.flatnonzero(np.isin(positions, list(changes)))
    return {int(row): changes[int(positions[row])] for row in rows}
