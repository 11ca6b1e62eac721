"""Many products as three linked lists: products, cases and parties. A click opens one."""

import asyncio
import os
import re
import sys
import threading
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import ipywidgets as widgets
import numpy as np
from markupsafe import Markup
from traitlets import Unicode, observe

from fswidgets.base.arrays import Ints
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted
from fswidgets.batch import store
from fswidgets.batch.each import analyze_each
from fswidgets.batch.result import Batch, RankedRun
from fswidgets.report.charts import stakes
from fswidgets.report.charts.chart import Chart
from fswidgets.report.tables import cell
from fswidgets.views import lean, stills
from fswidgets.views.background import BackgroundJob
from fswidgets.views.base import bar, dispose, reveal, spacer
from fswidgets.views.finder import Finder
from fswidgets.views.groups import Groups
from fswidgets.views.lists import MarkedList, RowList
from fswidgets.views.party import PartyPage
from fswidgets.views.ranking_files import Downloads
from fswidgets.views.rows import Rows
from fswidgets.views.scatter import Scatter
from fswidgets.views.style import stylesheet
from fswidgets.views.summary import Remarks, Summary
from fswidgets.views.text import Text
from fswidgets.views.verdicts import Verdicts, errors_button
from fswidgets.workspace.casework import Casework
from fswidgets.workspace.marks import marked_rows
from fswidgets.workspace.review import Review
from fswidgets.workspace.workspace import Workspace

_OLDER = (
    "These results are from an earlier analysis (fswidgets {}, format {}), and products open as "
    "they were stored. Analysing again may give other answers, and leaves the folder as it is."
)
_LOST = (
    "The folder no longer holds this product's labels. It was analysed again, and may differ from "
    "the ranking."
)
_BACK = {"products": "← Ranking", "cases": "← Cases", "party": "← Party"}


class _Trail(NamedTuple):
    """The list that a product was opened from, which ‹ and › step through."""

    back: str  # its place
    stops: Ints  # products by number, or else rows by position
    listed: Ints  # the place of each stop in that list
    at: int


class Ranking(lean.VBox, stills.Pictured):
    """Products, cases and parties, to sort, search and mark. A click opens one.

    Args:
        results: What `analyze_each` returned, the folder that it or the command wrote, or a Review.
        screen: Makes the widget that shows a product, from its Workspace. `fs.explore` gives the
            whole Explorer. By default: the answer, the scatter, the groups and the flagged rows.
            Its widgets are closed when the product is left, so it must make new ones each time.

    Attributes:
        place: What is on screen: "products", "cases", "parties", "product/0" or "party/0". The
            numbers count from 0 in the first ranking that was shown. Set it to go there.

    Examples:
        >>> table = fs.datasets.simulate_products(3, rows=80)
        >>> batch = fs.analyze_each(table, "product", y="value", x="weight", model="prices")
        >>> ranking = fs.views.Ranking(batch)
        >>> ranking.place = "product/0"  # as a click on the first product does
        >>> ranking.product, ranking.workspace.k
        ('96956991', 2)
    """

    place = Unicode("products")

    def __init__(
        self,
        results: Batch | Review | str | os.PathLike[str],
        *,
        screen: Callable[[Workspace], widgets.Widget] | None = None,
    ) -> None:
        review = _reviewed(results)
        super().__init__(_dom_classes=("fsw", "fsw-ranking"))
        run = review.internal.run
        self._stored = run if isinstance(run, store.SavedRun) else None
        self._screen = screen or _overview
        self._origin = str(self._stored.folder) if self._stored is not None else ""
        self._thread, self._loop = threading.current_thread(), None
        with suppress(RuntimeError):
            self._loop = asyncio.get_running_loop()
        self._at = "products"  # the place that is drawn
        self._space: Workspace | None = None
        self._page: PartyPage | None = None
        self._trail: _Trail | None = None
        self._job = job = BackgroundJob()
        self._undo = job.button("Undo", lambda: self._review.undo(), "Take back the last verdict")
        self._again = job.button("", self._leave_out, "Undo brings them back")
        self._files = Downloads(lambda: self._work, job)
        self._header = bar(spacer(), self._files.link, self._undo, *self._files.buttons)
        self._top = lean.VBox([self._header, self._files.more, job])
        self._headline = Text("", "fsw-headline", "fsw-grow")
        self._offer = self._offer_again()
        self._list, self._party, self._product = lean.VBox(), lean.VBox(), lean.VBox()
        self._summary = bar(self._headline, self._again)
        styles = stylesheet(), stylesheet("ranking")
        self.children = [self._top, self._list, self._party, self._product, *styles]
        self._present(review)
        stills.hook()

    def _still_sentences(self) -> list[str]:
        run = self._work.run
        return [run.headline() if self.product is None else run.title(run.find(self.product) or 0)]

    def _still_charts(self) -> list[Chart]:
        return [stakes.products(self._work.run.summary, self._work.run.model["y"], 15)]

    @property
    def review(self) -> Review:
        """The verdicts that are given here, and the files that hand them on."""
        return self._review

    @property
    def product(self) -> Hashable | None:
        """The key of the open product, or None while a list shows. Set it to open another."""
        return None if self._space is None else self._keys[[_number(self._at)]].tolist()[0]

    @product.setter
    def product(self, key: Hashable | None) -> None:
        if key is None:
            self._go(self._finder.tab)
        elif (place := self._work.run.find(key)) is None:
            raise InputError(f"There is no product {key!r}. The keys are the summary's index.")
        else:
            self._trail = None
            self._go(f"product/{self._numbers([place])[0]}")

    @property
    def workspace(self) -> Workspace | None:
        """The Workspace of the open product, with its `labels` and `selected` rows, or None."""
        return self._space

    def close(self) -> None:
        """Stop the background work, and free the widgets. The `review` keeps its verdicts.

        Examples:
            >>> table = fs.datasets.simulate_products(3, rows=80)
            >>> batch = fs.analyze_each(table, "product", y="value", x="weight", model="prices")
            >>> ranking = fs.views.Ranking(batch)
            >>> ranking.review.mark([3, 7], "to check")
            >>> ranking.close()
            >>> len(ranking.review.marks)
            2
        """
        is_open = getattr(self, "comm", None) is not None and hasattr(self, "_finder")
        if is_open and not sys.is_finalizing():
            self._work.watchers.remove(self._changed)
            self._shut_product()
            dispose(self.children)
        super().close()

    @property
    def _work(self) -> Casework:
        return self._review.internal

    def _present(self, review: Review) -> None:
        self._review, self._trail = review, None
        self._keys = review.internal.run.summary.index
        self._parties: list[Hashable] = review.internal.run.parties.index.tolist()
        self._finder = Finder(self._work, self._job, self._go, self._click)
        self._list.children = [self._summary, self._offer, self._finder]
        self._work.watchers.append(self._changed)
        reveal(self._offer, self._work.run is self._stored and self._stored.outdated)
        self._go("products")

    def _offer_again(self) -> lean.HBox:
        if (stored := self._stored) is None:
            return bar()

        def done(batch: Batch) -> None:
            old, finder = self._work, self._finder
            review = Review(batch, description=old.description)
            review.internal.cite(*old.provenance)
            adopt_marks(review.internal, old)
            old.watchers.remove(self._changed)
            self._present(review)
            dispose(finder)

        label = f"Analysing {counted(len(stored), 'product')}"
        again = partial(self._job.run, label, lambda: analyze_each(**stored.arguments()), done)
        note = Text(_OLDER.format(stored.version, stored.format), "fsw-doubt")
        return bar(note, self._job.button("Analyse all again", again, "Rank the products anew"))

    # Following the review

    def _changed(self) -> None:
        if self._loop is None or threading.current_thread() is self._thread:
            self._job.attempt(self._draw)
        else:
            self._loop.call_soon_threadsafe(self._changed)

    def _draw(self) -> None:
        if self._space is not None or self.comm is None:
            return
        work = self._work
        out, errors = work.now.left_out, marked_rows(work.now.marks, "error")
        note = f" Left out as errors: {counted(len(out), 'row')}." * bool(len(out))
        self._headline.say(work.run.headline() + note)
        self._undo.disabled = not work.can_undo
        errors_button(self._again, errors, out)
        self._files.follow()
        stills.touch()
        if self._page is not None:
            self._page.follow()
        else:
            self._finder.draw()

    def _leave_out(self) -> None:
        self._job.run("Analysing again", self._review.leave_out_errors, lambda _: None)

    # Going from place to place

    @observe("place")
    def _asked(self, change: Any) -> None:
        if change.new != self._at:
            try:
                self._go(change.new)
            finally:
                self.place = self._at

    def _go(self, place: str) -> None:
        found = re.fullmatch(r"(product|party)/([0-9]{1,9})", place)
        if place in self._finder.lists.sizes:
            self._finder.tab = place
            self._shut_product()
            self._shut_party()
            self._turn(self._top, self._list)
        elif found and found[1] == "product" and int(found[2]) < len(self._keys):
            self._open_product(int(found[2]))
        elif found and found[1] == "party" and int(found[2]) < len(self._parties):
            self._open_party(int(found[2]))
        else:
            raise InputError(
                f"There is no place {place!r}. Try 'products', or 'product/0' for the first."
            )
        self._job.dismiss()
        self._at = place  # first, or the observer of `place` would go there again
        self.place = place
        self._draw()

    def _turn(self, *shown: widgets.Widget) -> None:
        for part in (self._top, self._list, self._party, self._product):
            reveal(part, part in shown)

    def _click(self, tab: str, link: str, place: int) -> None:
        listing = self._finder.listing(tab)
        self._finder.grids[tab].opened = place
        if tab == "parties":
            self._go(self._party_place(listing.names[place]))
        elif link == "party":
            self._go(self._party_place(listing.party(place)))
        elif tab == "cases":
            self._open_row(listing, place)
        else:
            self._work.run.dataset(place)  # says why, if it has no answer
            self._follow(self._product_trail(place))

    def _open_row(self, rows: RowList, place: int) -> None:
        at = int(np.flatnonzero(rows.places == place)[0])
        self._follow(_Trail(self._at, rows.positions[rows.places], rows.places, at))

    def _product_trail(self, place: int) -> _Trail:
        listing = self._finder.listing("products")
        places = listing.places[listing.ok[listing.places]]
        places = places if place in places else np.array([place])
        return _Trail("products", self._numbers(places), places, places.tolist().index(place))

    def _numbers(self, places: Any) -> Ints:
        """Products keep their numbers when they are ranked anew, so that Back finds them."""
        return self._keys.get_indexer(self._work.run.summary.index[places])

    def _stop(self, trail: _Trail) -> int:
        """The number of the product where the trail stands."""
        stop = int(trail.stops[trail.at])
        return (
            stop if trail.back == "products" else int(self._numbers([self._work.place_at(stop)])[0])
        )

    def _follow(self, trail: _Trail) -> None:
        self._trail = trail
        try:
            self._go(f"product/{self._stop(trail)}")
        except Exception:
            self._go(trail.back)  # where the failure can be shown
            raise

    def _stepper(self, what: str, at: int, count: int, go: Callable[[int], Any]) -> list[Any]:
        return [
            self._job.button(text, partial(go, to), f"{word} {what}", disabled=not 0 <= to < count)
            for text, to, word in (("‹", at - 1, "Previous"), ("›", at + 1, "Next"))
        ]

    # One product

    def _open_product(self, number: int) -> None:
        work, trail = self._work, self._trail
        place = int(work.run.summary.index.get_indexer(self._keys[[number]])[0])
        space = work.open(place)
        state = space.internal.state
        source = state.provenance._replace(recipe=self._recipe(place))
        space.internal.state = replace(state, provenance=source)
        if trail is None or self._stop(trail) != number:
            trail = self._trail = self._product_trail(place)
        kind = trail.back.partition("/")[0]
        if kind != "products":
            row = np.flatnonzero(work.run.positions(place) == trail.stops[trail.at])
            space.internal.state = replace(space.internal.state, selection=row)
        grid = self._finder.grids.get(kind) or (self._page and self._page.grid)
        if grid and isinstance(grid.listing, MarkedList) and grid.listing.run is work.run:
            grid.opened = int(trail.listed[trail.at])
        steps = [
            self._job.button(_BACK[kind], partial(self._go, trail.back), "Back to the list"),
            self._title(place),
            *self._stepper(
                {"products": "product", "cases": "case", "party": "row"}[kind],
                trail.at,
                len(trail.stops),
                lambda to: self._follow(trail._replace(at=to)),
            ),
        ]
        parts = self._lay_out(space, steps)
        self._shut_product()
        self._space = space
        self._turn(self._product)  # first: a plot that is drawn out of sight has no width
        lost = (
            [Text(_LOST, "fsw-doubt")] if work.run is self._stored and state.saved is None else []
        )
        self._product.children = [*lost, *parts]

    def _title(self, place: int) -> Text:
        work = self._work
        said = "" if work.description is None else cell(work.now.descriptions()[place])
        return name_label(work.run.title(place) + f": {said}" * bool(said))

    def _lay_out(self, space: Workspace, steps: Sequence[widgets.Widget]) -> list[widgets.Widget]:
        if self._screen is _overview:
            steps = [*steps, spacer(), self._job.button("Undo", space.undo, "Go back one step")]
        return [bar(*steps), self._screen(space)]

    def _recipe(self, place: int) -> str:
        """Python that makes `table` from this product's rows, if they are in a file."""
        key = self._work.run.summary.index[place]
        if self._stored is None or (stored := self._stored.find(key)) is None:
            return ""
        span, path = self._stored.span(stored), f"{self._origin}/{store.TABLE}"
        rows = f"{span.start}:{span.stop}"
        return f"import pandas as pd\ntable = pd.read_parquet({path!r}).iloc[{rows}]"

    def _shut_product(self) -> None:
        if self._space is not None:
            self._space.close()
            old, self._space, self._product.children = self._product.children, None, ()
            dispose(old)

    # One party

    def _party_place(self, party: Hashable) -> str:
        if party not in self._parties:
            self._parties.append(party)
        return f"party/{self._parties.index(party)}"

    def _open_party(self, number: int) -> None:
        party, job, finder = self._parties[number], self._job, self._finder
        self._shut_product()
        self._turn(self._top, self._party)  # first: a plot that is drawn out of sight has no width
        if self._page is not None and self._page.party == party:
            return
        back, listing = "cases" if finder.tab == "cases" else "parties", finder.listing("parties")
        order = listing.names[listing.places].tolist()
        order = order if party in order else [party]
        if party in listing.names:
            finder.grids["parties"].opened = listing.names.get_loc(party)
        controls = [
            job.button(f"← {back.capitalize()}", partial(self._go, back), "Back to the list"),
            name_label(f"{cell(self._work.run.model['party'])} {cell(party)}"),
            *self._stepper(
                "party",
                order.index(party),
                len(order),
                lambda to: self._go(self._party_place(order[to])),
            ),
            self._files.party_button(party),
        ]
        self._shut_party()
        self._page = PartyPage(self._work, party, job, controls, self._open_row)
        self._party.children = [self._page]

    def _shut_party(self) -> None:
        old, self._page, self._party.children = self._page, None, ()
        dispose(old)


def adopt_marks(new: Casework, old: Casework) -> None:
    """Take over the marks of an earlier analysis of the same rows."""
    if old.now.marks:
        before, after = (work.run.whole.rows.index for work in (old, new))
        same = before.equals(after) or not after.is_unique
        places = np.arange(len(before)) if same else after.get_indexer(before)
        marks = {int(places[row]): mark for row, mark in old.now.marks.items()}
        new.now = replace(new.now, marks=marks)
    new.now = replace(new.now, party_marks=old.now.party_marks)


def name_label(name: str) -> Text:
    """A name, cut short where there is no room."""
    return Text(Markup('<span title="{0}">{0}</span>').format(name), "fsw-title", "fsw-name")


def _number(place: str) -> int:
    return int(place.partition("/")[2])


def _reviewed(results: Any) -> Review:
    if isinstance(results, Review):
        return results
    if not isinstance(results, str | os.PathLike | Batch | RankedRun):
        raise InputError(
            f"Ranking takes the result of fs.analyze_each, its folder or a Review, "
            f"not {type(results).__name__}."
        )
    return Review(results)  # type: ignore[arg-type]


def _overview(space: Workspace) -> widgets.Widget:
    card = partial(lean.VBox, _dom_classes=("fsw-card",))
    columns = [card([Scatter(space)]), card([Groups(space), Rows(space), Verdicts(space)])]
    return lean.VBox(
        [Summary(space), lean.HBox(columns, _dom_classes=("fsw-columns",)), Remarks(space)]
    )
