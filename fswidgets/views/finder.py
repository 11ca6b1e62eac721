"""The three lists on one screen, under one search and one set of filters."""

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as widgets
import numpy as np

from fswidgets.views import lean
from fswidgets.views.background import BackgroundJob
from fswidgets.views.base import bar, reveal, spacer
from fswidgets.views.grid import Grid
from fswidgets.views.lists import ANY, MARKED, UNMARKED, Lists, MarkedList, ticked_rows
from fswidgets.views.text import Text
from fswidgets.views.verdicts import VerdictBar
from fswidgets.workspace.casework import Casework
from fswidgets.workspace.marks import VERDICTS

TABS = ("products", "cases", "parties")
_HINTS = {
    "products": "Click a product to see its rows, or a heading to sort. At stake is {}: a reason "
    "to look, and no finding of fault.",
    "cases": "The cheap rows of all products, at first with the strongest on top. Click a row to "
    "see it in its product, or a party to see its rows. A low price is no finding of fault.",
    "parties": "Click a party to see its rows and to mark it. Some party comes first in any "
    "table, so read its typical price too. A low price is no finding of fault.",
}
_EMPTY = {"cases": "No row is cheap.", "parties": "No row has both a party and a price."}


class Finder(lean.VBox):
    """A click on a tab calls `turned(tab)`, and one on a row `clicked(tab, link, place)`."""

    def __init__(
        self,
        work: Casework,
        job: BackgroundJob,
        turned: Callable[[str], Any],
        clicked: Callable[[str, str, int], Any],
    ) -> None:
        self.work, self.tab, self.lists = work, TABS[0], Lists(work)
        self._job = job
        self._tabs = {tab: job.button("", partial(turned, tab)) for tab in TABS}
        self.grids = {
            tab: Grid(
                tab, partial(clicked, tab), job.attempt, self._ticked if tab == "cases" else None
            )
            for tab in TABS
        }
        self._drawn: dict[str, tuple[Any, ...]] = {}  # the filters that each grid last showed
        self.search = widgets.Text(
            placeholder="Search for a code, a description or a party", _dom_classes=("fsw-search",)
        )
        self.verdict = lean.Dropdown(
            options=[ANY, UNMARKED, MARKED, *VERDICTS], description="Verdict"
        ).add_class("fsw-by-verdict")
        self.least = widgets.FloatText(
            description="Amount from", tooltip="The least shortfall, or amount at stake"
        ).add_class("fsw-least")
        for control in (self.search, self.verdict, self.least):
            control.observe(lambda _: job.attempt(self._filtered), "value")
        self._marker = VerdictBar(self._mark, job.attempt, self.grids["cases"].untick)
        self._hint = Text("", "fsw-hint")
        tabs = lean.HBox(list(self._tabs.values()), _dom_classes=("fsw-list-tabs",))
        top = bar(tabs, spacer(), self.search, self.verdict, self.least)
        super().__init__([top, *self.grids.values(), self._marker, self._hint])

    def listing(self, tab: str) -> Any:
        """That list as the search and the filters leave it."""
        if self.lists.run is not self.work.run:
            self.lists = Lists(self.work)
        listing: MarkedList = getattr(self.lists, tab)
        if self.grids[tab].listing is not listing:
            self.grids[tab].take(listing)
        listing.follow()
        listing.filter(*self._filters())
        return listing

    def draw(self, tab: str | None = None) -> None:
        self.tab = tab = tab or self.tab
        filters, grid, shown = self._filters(), self.grids[tab], self.listing(tab)
        for name, button in self._tabs.items():
            size = self.lists.sizes.get(name)
            reveal(button, size is not None)
            reveal(self.grids[name], name == tab)
            (button.add_class if name == tab else button.remove_class)("fsw-current")
            count = f"{size or 0:,}"
            if size and filters != ("", ANY, 0):
                count = f"{len((shown if name == tab else self.listing(name)).places):,} of {count}"
            button.description = f"{name.capitalize()} ({count})"
        grid.nothing = "Nothing matches the search and the filters." if shown.size else _EMPTY[tab]
        # A verdict must never reach a row that a filter has hidden.
        grid.ticks &= np.isin(np.arange(shown.size), shown.places)
        grid.draw(from_top=self._drawn.get(tab) != filters)
        self._drawn[tab] = filters
        self._hint.say(_HINTS[tab].format(self.work.run.stake_in_words()))
        reveal(self._marker, tab == "cases")
        if tab == "cases":
            self._ticked()

    def _filters(self) -> tuple[str, str, float]:
        return self.search.value.strip(), self.verdict.value, self.least.value

    def _filtered(self) -> None:
        self._job.dismiss()
        self.draw()

    def _ticked(self) -> None:
        places = np.flatnonzero(self.grids["cases"].ticks)
        marks = self.lists.cases.marks(places)
        self._marker.show(ticked_rows(len(places)), marks)

    def _mark(self, verdict: str | None, note: str) -> None:
        ticks = self.grids["cases"].ticks
        self.work.mark_rows(self.lists.cases.positions[ticks], verdict, note)
