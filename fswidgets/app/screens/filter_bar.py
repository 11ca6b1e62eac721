"""Choosing rows on the screen: one product, one origin, a period."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import ipywidgets as widgets
import pandas as pd

from fswidgets.app.screens.filters import BETWEEN, IS, IS_NOT, STARTS, Filter, choices, tests_for
from fswidgets.base.words import counted
from fswidgets.report.names import distinct
from fswidgets.views.base import bar, dispose, reveal
from fswidgets.views.errand import Errand
from fswidgets.views.text import Text, cell

_LISTED = 300  # values in one menu; typing finds the others
_LONGEST = 150  # characters of a value in it


class Menu(widgets.Dropdown):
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


class Chips(widgets.HBox):
    """What has been picked, each a button that takes it out again."""

    children: Sequence[widgets.Widget]

    def __init__(self, errand: Errand, remove: Callable[[Any], Any]) -> None:
        super().__init__(_dom_classes=("fsw-bar", "fsw-chips"))
        self._errand, self._remove = errand, remove
        self._shown: Sequence[Any] = ()

    def show(self, values: Sequence[Any]) -> None:
        if values != self._shown:
            self._shown, old = values, self.children
            self.children = [
                self._errand.button(
                    cell(value), partial(self._remove, value), f"Remove {cell(value)}"
                )
                for value in values
            ]
            dispose(old)


class _Condition(widgets.HBox):
    def __init__(self, owner: "FilterBar", values: pd.Series, counts: pd.Series) -> None:
        errand, self._changed = owner._errand, owner._changed
        self._column, self._counts = values.name, counts
        self._picks: tuple[str, ...] = ()
        self._test = widgets.Dropdown(options=tests_for(values), _dom_classes=("fsw-test",))
        self._search = widgets.Text(placeholder="search")
        self._menu = Menu("choose…", partial(errand.attempt, self._toggle), "fsw-values")
        self._chips = Chips(errand, self._toggle)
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
        remove = errand.button(
            "✕", partial(owner._remove, self), "Remove this filter", _dom_classes=("fsw-plain",)
        )
        controls = [self._test, self._search, self._menu, self._chips, self._low, self._high]
        super().__init__(
            [Text(cell(values.name), "fsw-title"), *controls, remove],
            _dom_classes=("fsw-bar", "fsw-condition"),
        )
        self._search.observe(lambda _: self._draw(), "value")
        for control in (self._test, self._low, self._high):
            control.observe(lambda _: errand.attempt(self._update), "value")
        self._draw()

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


class FilterBar(widgets.VBox):
    """Conditions that a row must all meet. `changed` is called when they differ."""

    def __init__(self, table: pd.DataFrame, changed: Callable[[], Any]) -> None:
        self._table, self._changed, self._errand = table, changed, Errand()
        self._conditions = widgets.VBox()
        self._adder = Menu("Filter by…", self._add, "fsw-filter")
        self._adder.fill([(str(name), name) for name in table.columns.drop_duplicates(keep=False)])
        super().__init__([self._conditions, bar(self._adder, self._errand)])

    def filters(self) -> tuple[Filter, ...]:
        return tuple(filter(None, (row.filter() for row in self._conditions.children)))

    def _add(self, name: Hashable) -> None:
        values = self._table[name]

        def show(counts: pd.Series) -> None:
            self._conditions.children += (_Condition(self, values, counts),)

        self._errand.run("Listing", lambda: choices(values), show)

    def _remove(self, condition: _Condition) -> None:
        self._conditions.children = [
            row for row in self._conditions.children if row is not condition
        ]
        dispose(condition)
        self._changed()
