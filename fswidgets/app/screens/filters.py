"""Choosing rows, such as one product, one origin or a period: the conditions and their controls.

Each condition gives its mask, and the Python that gives the same mask.
"""

import math
import re
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import ipywidgets as widgets
import pandas as pd

from fswidgets.base.errors import InputError
from fswidgets.base.words import counted, listed
from fswidgets.report.tables import cell, distinct
from fswidgets.views import lean
from fswidgets.views.background import BackgroundJob
from fswidgets.views.base import bar, dispose, reveal
from fswidgets.views.text import Text

IS, IS_NOT, STARTS, BETWEEN = "is", "is not", "starts with", "is from"

_LISTED = 300  # values in one menu; typing finds the others
_LONGEST = 150  # characters of a value in it


class Filter(NamedTuple):
    """`values` are as the user chose or typed them; for BETWEEN the two ends, either one empty."""

    column: Hashable
    test: str
    values: tuple[str, ...]

    def __str__(self) -> str:
        if self.test != BETWEEN:
            return f"{self.column} {self.test} {listed(self.values, 'or')}"
        low, high = (text.strip() for text in self.values)
        ends = [f"from {low}"] * bool(low) + [f"up to {high}"] * bool(high)
        return f"{self.column} is {' '.join(ends)}"

    def apply(self, table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        """The rows that pass, and the lines of Python that leave those in `table`."""
        values, code = table[self.column], f"table[{self.column!r}]"
        if self.test == BETWEEN and values.dtype.kind == "M":
            values, code = values.dt.tz_localize(None), f"{code}.dt.tz_localize(None)"
        elif self.test != BETWEEN or values.dtype.kind not in "iuf":
            code += "" if isinstance(values.dtype, pd.StringDtype) else '.astype("string")'
            values = values.astype("string")
        if self.test == BETWEEN:
            tests = self._bounds(values, code)
        elif self.test == STARTS:
            tests = [
                (values.str.startswith(text), f"{code}.str.startswith({text!r})")
                for text in self.values
            ]
        else:
            among, code = values.isin(self.values), f"{code}.isin({list(self.values)!r})"
            tests = [(among, code) if self.test == IS else (~among, f"~{code}")]
        if not tests:
            return table, []
        keep = pd.concat([mask.fillna(False).reset_index(drop=True) for mask, _ in tests], axis=1)
        return table[keep.all(axis=1).to_numpy(dtype=bool)], [
            f"table = table[{test}]" for _, test in tests
        ]

    def _bounds(self, values: pd.Series, code: str) -> list[tuple[pd.Series, str]]:
        low, high = (text.strip() for text in self.values)
        tests = []
        if low:
            first = self._end(values, low, last=False)
            tests.append((values >= first, f"{code} >= {first!r}"))
        if high and values.dtype.kind == "O":  # so that "to 2024" takes in 2024-12
            tests.append((values.str[: len(high)] <= high, f"{code}.str[:{len(high)}] <= {high!r}"))
        elif high:
            last = self._end(values, high, last=True)
            tests.append((values <= last, f"{code} <= {last!r}"))
        return tests

    def _end(self, values: pd.Series, text: str, *, last: bool) -> Any:
        if values.dtype.kind == "O":
            return text
        try:
            if values.dtype.kind != "M":
                number = int(text) if text.isdecimal() else float(text)
                if math.isfinite(number):
                    return number
            elif re.fullmatch(r"\d{4}(-\d\d?){0,2}", text):
                period = pd.Period(text)
                return str(period.end_time if last else period.start_time)
        except ValueError:
            pass
        form = (
            "a date such as 2024-03-31, 2024-03 or 2024"
            if values.dtype.kind == "M"
            else "a number such as 1250.5"
        )
        raise InputError(f"The filter on {self.column} needs {form}, not {text!r}.")


def tests_for(values: pd.Series) -> list[str]:
    """The tests that suit a column, the likeliest first."""
    if values.dtype.kind in "Mf":
        return [BETWEEN] + [IS, IS_NOT] * (values.dtype.kind == "f")
    return [IS, IS_NOT, BETWEEN, STARTS]


def choices(values: pd.Series) -> pd.Series:
    """How many rows have each value, under the value's text, in the values' order."""
    if values.dtype.kind == "M":
        values = values.dt.tz_localize(None).dt.normalize()
    elif values.dtype.kind not in "iuf":
        values = values.astype("string")
    counts = values.value_counts(sort=False).sort_index()
    if values.dtype.kind == "M":
        return counts.set_axis(counts.index.strftime("%Y-%m-%d"))
    return counts.set_axis(counts.index.to_series().astype("string"))


class Menu(lean.Dropdown):
    """A dropdown that acts on a pick and shows its prompt again."""

    def __init__(self, prompt: str, picked: Callable[[Any], Any], *classes: str) -> None:
        super().__init__(options=[prompt], tooltip=prompt, _dom_classes=classes)
        self._prompt = prompt
        self._entries: Sequence[tuple[str, Any]] = ()
        self._picked = picked
        self.observe(self._pick, "index")

    def fill(self, entries: Sequence[tuple[str, Any]], prompt: str | None = None) -> None:
        self._entries = entries
        # ipywidgets takes two entries with one label for the same.
        labels = distinct([prompt or self._prompt, *(label for label, _ in entries)])
        with self.hold_sync():
            self.options = [(label, place) for place, label in enumerate(labels)]
            self.index = 0

    def _pick(self, change: Any) -> None:
        if change.new:
            value = self._entries[change.new - 1][1]
            self.index = 0
            self._picked(value)


class Chips(lean.HBox):
    """What has been picked, each a button that takes it out again."""

    children: Sequence[widgets.Widget]

    def __init__(self, job: BackgroundJob, remove: Callable[[Any], Any]) -> None:
        super().__init__(_dom_classes=("fsw-bar", "fsw-chips"))
        self._job, self._remove = job, remove
        self._shown: Sequence[Any] = ()

    def show(self, values: Sequence[Any]) -> None:
        if values != self._shown:
            self._shown, old = values, self.children
            self.children = [
                self._job.button(cell(value), partial(self._remove, value), f"Remove {cell(value)}")
                for value in values
            ]
            dispose(old)


class _Condition(lean.HBox):
    def __init__(
        self,
        values: pd.Series,
        counts: pd.Series,
        job: BackgroundJob,
        changed: Callable[[], Any],
        removed: Callable[["_Condition"], Any],
    ) -> None:
        self._changed = changed
        self._column, self._counts = values.name, counts
        self._picks: tuple[str, ...] = ()
        self._test = lean.Dropdown(options=tests_for(values), _dom_classes=("fsw-test",))
        self._search = widgets.Text(placeholder="search")
        self._menu = Menu("choose…", partial(job.attempt, self._toggle), "fsw-values")
        self._chips = Chips(job, self._toggle)
        few = list(counts.index) if len(counts) <= _LISTED else []
        self._low, self._high = (
            widgets.Combobox(
                options=few,
                placeholder=str(end[0]) if len(end) else "",
                continuous_update=False,
                description=word,
            )
            for word, end in (("", counts.index[:1]), ("to", counts.index[-1:]))
        )
        remove = job.button(
            "✕", partial(removed, self), "Remove this filter", _dom_classes=("fsw-plain",)
        )
        controls = [self._test, self._search, self._menu, self._chips, self._low, self._high]
        super().__init__(
            [Text(cell(values.name), "fsw-title"), *controls, remove],
            _dom_classes=("fsw-bar", "fsw-condition"),
        )
        self._search.observe(lambda _: self._draw(), "value")
        for control in (self._test, self._low, self._high):
            control.observe(lambda _: job.attempt(self._update), "value")
        self._draw()

    def preset(self, condition: Filter) -> None:
        """Show a choice of values that is already in force."""
        changed, self._changed = self._changed, lambda: None
        self._picks = condition.values
        self._test.options = list(dict.fromkeys([*self._test.options, condition.test]))
        self._test.value = condition.test
        self._draw()
        self._changed = changed

    def filter(self) -> Filter | None:
        """None until something is chosen."""
        test, ends = self._test.value, (self._low.value, self._high.value)
        values = {BETWEEN: ends, STARTS: (ends[0].strip(),)}.get(test, self._picks)
        given = any(values) if test in (BETWEEN, STARTS) else values
        return Filter(self._column, test, values) if given else None

    def _toggle(self, value: str) -> None:
        others = tuple(pick for pick in self._picks if pick != value)
        self._picks = others if value in self._picks else (*others, value)
        self._update()

    def _update(self) -> None:
        self._draw()
        self._changed()

    def _draw(self) -> None:
        listing, counts = self._test.value in (IS, IS_NOT), self._counts
        reveal(self._search, listing and len(counts) > _LISTED)
        reveal(self._menu, listing)
        reveal(self._chips, listing)
        reveal(self._low, not listing)
        reveal(self._high, self._test.value == BETWEEN)
        if not listing:
            return
        if wanted := self._search.value.strip():
            counts = counts[counts.index.str.contains(wanted, case=False, regex=False)]
        counts = counts[~counts.index.isin(self._picks)]
        prompt = "or…" if self._picks else "choose…"
        if len(counts) > _LISTED:
            prompt, counts = f"the {_LISTED} most common…", counts.nlargest(_LISTED)
        entries = [
            (f"{text[:_LONGEST]} ({counted(count, 'row')})", text) for text, count in counts.items()
        ]
        self._menu.fill(entries, prompt if entries else "no match" if wanted else "no more")
        self._chips.show(self._picks)


class FilterBar(lean.VBox):
    """Conditions that a row must all meet. `changed` is called when they differ."""

    def __init__(
        self, table: pd.DataFrame, changed: Callable[[], Any], first: Sequence[Filter] = ()
    ) -> None:
        self._table, self._changed, self._job = table, changed, BackgroundJob()
        self._conditions = lean.VBox()
        self._adder = Menu("Filter by…", self._add, "fsw-filter")
        self._adder.fill([(str(name), name) for name in table.columns.drop_duplicates(keep=False)])
        super().__init__([self._conditions, bar(self._adder, self._job)])
        for condition in first:
            values = table[condition.column]
            self._conditions.children += (
                _Condition(values, choices(values), self._job, changed, self._remove),
            )
            self._conditions.children[-1].preset(condition)

    def filters(self) -> tuple[Filter, ...]:
        return tuple(filter(None, (row.filter() for row in self._conditions.children)))

    def _add(self, name: Hashable) -> None:
        values = self._table[name]

        def show(counts: pd.Series) -> None:
            self._conditions.children += (
                _Condition(values, counts, self._job, self._changed, self._remove),
            )

        self._job.run("Listing", lambda: choices(values), show)

    def _remove(self, condition: _Condition) -> None:
        self._conditions.children = [
            row for row in self._conditions.children if row is not condition
        ]
        dispose(condition)
        self._changed()
