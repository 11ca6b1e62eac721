"""A list that sorts, filters and scrolls. Only the rows near those in sight reach the browser."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from ipyevents import Event
from markupsafe import Markup, escape

from fswidgets.base.arrays import Ints, Mask
from fswidgets.report.tables import cell
from fswidgets.views import lean
from fswidgets.views.base import dispose
from fswidgets.views.text import Text, on_load, tagged

WINDOW, _BEFORE = 80, 25  # rows that are drawn, and those of them above the first in sight
_ROW, _TALLEST = 28, 8e6  # pixels; browsers limit an element's height


class Column(NamedTuple):
    title: str
    meaning: str
    values: pd.Series  # by place
    write: Callable[[Any], str] = cell
    kind: str = "text"  # its CSS class, less "fsw-": "number" sorts the largest first
    link: str = ""  # what a click reports, if not "open"; such a cell is a button
    largest_first: bool | None = None
    own: bool = False  # whether it is found by its title, which a user's column may share


Tier = Callable[[], Sequence[pd.Series]]


class Listing:
    """Columns, and the order and choice of their rows. A "place" counts the rows from 0.

    A search tries each of `tiers` in turn, and stops at the first that finds something: figures
    in the sentences must not get in the way of a code. A tier is read when it is first needed.
    """

    def lay_out(
        self, columns: Iterable[Column], tiers: Sequence[Tier], muted: Mask | None = None
    ) -> None:
        self.columns = [c._replace(values=c.values.reset_index(drop=True)) for c in columns]
        self.size = len(self.columns[0].values)
        self.muted = np.zeros(self.size, dtype=bool) if muted is None else muted
        self.sorted: int | None = None
        self.descending = False
        self.places: Ints = np.arange(self.size)
        self._tiers = [cache(partial(_folded, tier, self.size)) for tier in tiers]
        self._order, self._kept = self.places, np.ones(self.size, dtype=bool)

    def values(self, title: str) -> pd.Series:
        """Those of one of the list's `own` columns."""
        return next(c.values for c in self.columns if c.own and c.title == title)

    def refill(self, title: str, values: pd.Series) -> None:
        self.columns = [
            c._replace(values=values.reset_index(drop=True)) if c.own and c.title == title else c
            for c in self.columns
        ]

    def found(self, text: str) -> Mask:
        """The rows that hold this text, or else all its words."""
        wanted = text.casefold().split()
        found = np.ones(self.size, dtype=bool)
        for terms in ([" ".join(wanted)], wanted)[: len(wanted)]:
            for tier in self._tiers:
                each = [tier().str.contains(term, regex=False).to_numpy(bool) for term in terms]
                if (found := np.logical_and.reduce(each)).any():
                    return found
        return found

    def keep(self, rows: Mask, first: Mask | None = None) -> None:
        """List just these rows, with any that are `first` above the others."""
        self._kept = rows
        self.places = self._order[rows[self._order]]
        if first is not None:
            self.places = self.places[np.argsort(~first[self.places], kind="stable")]

    def sort(self, number: int, descending: bool | None = None) -> None:
        """Sort by this column, with blanks last; by the same one again, the other way round."""
        column = self.columns[number]
        if descending is None and number == self.sorted:
            descending = not self.descending
        elif descending is None:
            usual = column.kind == "number"
            descending = usual if column.largest_first is None else column.largest_first
        self.sorted, self.descending = number, descending
        values = column.values
        if values.dtype.kind == "O":
            values = values.astype("string").str.casefold().replace("", pd.NA)
        self._order = values.sort_values(ascending=not descending, kind="stable").index.to_numpy()
        self.keep(self._kept)


def _folded(tier: Tier, size: int) -> pd.Series:
    texts = pd.Series([""] * size, dtype="string")
    for values in tier():
        texts = texts + " " + values.reset_index(drop=True).astype("string").fillna("")
    return texts.str.casefold().str.replace(r"\s+", " ", regex=True)


class Grid(lean.Box):
    """Shows a Listing. A click on a row calls `clicked("open" or the column's link, place)`.

    With `ticked`, rows have tick boxes, and it is called when `ticks` changes.
    `attempt(action, *arguments)` runs a gesture and shows its failure.
    """

    def __init__(
        self,
        name: str,
        clicked: Callable[[str, int], Any],
        attempt: Callable[..., Any],
        ticked: Callable[[], Any] | None = None,
    ) -> None:
        self._clicked, self._ticked = clicked, ticked
        self._first = self._orders = 0
        self._table = Text()
        self.listing: Listing | None = None
        self.ticks: Mask = np.zeros(0, dtype=bool)
        self.opened: int | None = None
        self.nothing = "Nothing matches."
        super().__init__([self._table], _dom_classes=("fsw-grid", f"fsw-{name}"))
        self._clicks = Event(source=self._table, watched_events=["click"])
        self._clicks.on_dom_event(partial(attempt, self._click))

    def take(self, listing: Listing) -> None:
        """Hold this listing, sorted as the last was."""
        old, self.listing = self.listing, listing
        if old is not None and old.sorted is not None:
            titles = [column.title for column in listing.columns]
            if (title := old.columns[old.sorted].title) in titles:
                same = titles[old.sorted : old.sorted + 1] == [title]
                listing.sort(old.sorted if same else titles.index(title), old.descending)
        self.ticks, self.opened = np.zeros(listing.size, dtype=bool), None

    def draw(self, from_top: bool = False) -> None:
        listing = self.listing
        assert listing is not None
        if from_top:
            self._first, self._orders = 0, self._orders + 1
        count = len(listing.places)
        first = self._first = max(min(self._first, count - WINDOW), 0)
        places = listing.places[first : first + WINDOW]
        height = min(_ROW, _TALLEST / max(count, 1))
        above, below = (
            f'<tbody aria-hidden="true" class="fsw-blank" style="height:{rows * height:.0f}px">'
            f"{'<tr><td></td></tr>' * bool(rows)}</tbody>"
            for rows in (first, count - first - len(places))
        )
        table = (
            f'<table class="fsw-table" data-first="{first}" data-count="{count}" '
            f'data-height="{height}" data-order="{self._orders}">'
            f"<thead><tr>{self._heads(listing)}</tr></thead>"
            f'{above}<tbody class="fsw-listed">{self._rows(listing, places)}</tbody>{below}</table>'
        )
        nothing = "" if count else tagged(self.nothing, "fsw-nothing fsw-muted", "div")
        self._table.say(Markup(table) + nothing + on_load(_script()))

    def untick(self) -> None:
        """So that the next verdict does not reach these rows too."""
        self.ticks[:] = False
        self.draw()
        if self._ticked is not None:
            self._ticked()

    def close(self) -> None:
        super().close()
        dispose(getattr(self, "_clicks", None))

    def _click(self, event: dict[str, Any]) -> None:
        """A click is known by its target's CSS class."""
        found = re.search(r"fsw-([a-z]+)-(\d+)", str(event.get("target", {}).get("className")))
        if found is None or (listing := self.listing) is None:
            return
        what, number = found[1], int(found[2])
        if what == "from":
            self._first = number - _BEFORE
            self.draw()
        elif what == "sort":
            listing.sort(number)
            self.draw(from_top=True)
        elif what in ("tick", "all") and self._ticked is not None:
            places = listing.places if what == "all" else np.array([number])
            self.ticks[places] = not self.ticks[places].all()
            self.draw()
            self._ticked()
        elif number < listing.size:
            self._clicked(what, number)

    def _box(self, target: str, label: str, ticked: object, tag: str) -> str:
        if self._ticked is None:
            return ""
        box = f'<input type="checkbox" class="{target}" aria-label="{label}"'
        return f'<{tag} class="fsw-box {target}">{box}{" checked" * bool(ticked)}></{tag}>'

    def _heads(self, listing: Listing) -> str:
        every = len(listing.places) and self.ticks[listing.places].all()
        heads = self._box("fsw-all-0", "Tick all listed rows", every, "th")
        for number, column in enumerate(listing.columns):
            order = "descending" if listing.descending else "ascending"
            heads += (
                f'<th class="fsw-{column.kind} fsw-sort-{number}" title="{escape(column.meaning)}" '
                f'aria-sort="{order if number == listing.sorted else "none"}">'
                f'<button class="fsw-sort-{number}">{escape(column.title)}</button></th>'
            )
        return heads

    def _rows(self, listing: Listing, places: Ints) -> str:
        columns = [column.values.iloc[places].tolist() for column in listing.columns]
        rows = []
        for place, *values in zip(places.tolist(), *columns, strict=True):
            looks = "fsw-opened " * (place == self.opened) + "fsw-muted" * int(listing.muted[place])
            cells = self._box(f"fsw-tick-{place}", "Tick this row", self.ticks[place], "td")
            for column, value in zip(listing.columns, values, strict=True):
                blank = pd.api.types.is_scalar(value) and pd.isna(value)
                text = "" if blank else str(escape(column.write(value)))
                target = f"fsw-{column.link if column.link and text else 'open'}-{place}"
                if column.link and text:
                    text = f'<button class="{target}">{text}</button>'
                long = " fsw-long" * (len(text) > 30 and len(str(value)) > 30)
                cells += f'<td class="fsw-{column.kind} {target}{long}">{text}</td>'
            rows.append(f'<tr class="{looks}">{cells}</tr>')
        return "".join(rows)


@cache
def _script() -> str:
    return files(__package__).joinpath("grid.js").read_text(encoding="utf-8")
