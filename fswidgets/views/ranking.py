"""Many products, ranked by what is at stake. A click opens one."""

import os
import re
import sys
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import ipywidgets as widgets
import numpy as np
import pandas as pd
from ipyevents import Event
from markupsafe import Markup, escape

from fswidgets.base.arrays import Ints
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted, short
from fswidgets.batch import store
from fswidgets.batch.answers import OK
from fswidgets.batch.each import analyze_each
from fswidgets.batch.result import Batch, MemoryRun, RankedRun
from fswidgets.report.folder import file_name
from fswidgets.report.formats import as_bytes, write_csv
from fswidgets.report.tables import beside
from fswidgets.views.background import BackgroundJob
from fswidgets.views.base import bar, dispose, reveal, spacer
from fswidgets.views.groups import Groups
from fswidgets.views.rows import Rows
from fswidgets.views.scatter import Scatter
from fswidgets.views.style import stylesheet
from fswidgets.views.summary import Remarks, Summary
from fswidgets.views.text import Download, Text, cell, joined, tagged
from fswidgets.workspace.workspace import Workspace

_PAGE = 20
_LARGEST_DOWNLOAD = 100 * 2**20  # it travels inside the page
_FILES = {"Report": "report.html", "Groups (CSV)": "groups.csv", "Rows (CSV)": "rows.csv"}
_LISTS = {"Cases (CSV)": "cases.csv", "Parties (CSV)": "parties.csv"}
_OLDER = (
    "These results are from an earlier analysis (fswidgets {}, format {}), and products open as "
    "they were stored. Analysing again may give other answers, and leaves the folder as it is."
)
_LOST = (
    "The folder no longer holds this product's labels. It was analysed again, and may differ from "
    "the ranking."
)
_HINT = (
    "Click a product to see its rows, or a heading to sort. At stake is {}: a reason to look, and "
    "no finding of fault."
)


class Ranking(widgets.VBox):
    """Products ranked by what is at stake, to sort and search. A click opens one, with its answer.

    Args:
        results: What `analyze_each` returned, or the folder that it or the command wrote.
        screen: Makes the widget that shows a product, from its Workspace. `fs.explore` gives the
            whole Explorer. By default: the answer, the scatter, the groups and the flagged rows.
            Its widgets are closed when the product is left, so it must make new ones each time.
    """

    def __init__(
        self,
        results: Batch | str | os.PathLike[str],
        *,
        screen: Callable[[Workspace], widgets.Widget] | None = None,
    ) -> None:
        self._results = _ranked(results)
        self._stored = self._results if isinstance(self._results, store.SavedRun) else None
        super().__init__(_dom_classes=("fsw", "fsw-ranking"))
        self._screen = screen or _overview
        self._name = self._stored.name if self._stored is not None else ""
        self._origin = str(self._stored.folder) if self._stored is not None else ""
        self._notes: tuple[str, ...] = ()  # how the table came from its file
        self._page = 0
        self._place: int | None = None  # of the product that was opened last
        self._space: Workspace | None = None
        self._job = BackgroundJob()
        self._table = Text("", "fsw-products", "fsw-card")
        self._clicks = Event(source=self._table, watched_events=["click"])
        self._clicks.on_dom_event(partial(self._job.attempt, self._click))
        self._link, self._files = Download("", "fsw-muted"), bar()
        self._header = bar(spacer(), self._link, self._files)
        self._headline, self._hint = Text("", "fsw-headline"), Text("", "fsw-hint")
        self._offer = self._offer_again()
        self._list = widgets.VBox(
            [self._header, self._headline, self._offer, self._finder(), self._table, self._hint]
        )
        self._product = widgets.VBox()
        self.children = [self._list, self._product, stylesheet(), stylesheet("ranking")]
        self._present(self._results)

    @property
    def product(self) -> Hashable | None:
        """The key of the open product, or None while the table shows. Set it to open another."""
        if self._space is None:
            return None
        return self._results.summary.index[[self._place]].tolist()[0]

    @product.setter
    def product(self, key: Hashable | None) -> None:
        if key is None:
            self._leave()
        elif (place := self._results.find(key)) is None:
            raise InputError(f"There is no product {key!r}. The keys are the summary's index.")
        else:
            self._open(place)

    @property
    def workspace(self) -> Workspace | None:
        """The state behind the open product, with its `labels` and `selected` rows."""
        return self._space

    def close(self) -> None:
        """Stop the background work, and free the widgets."""
        is_open = getattr(self, "comm", None) is not None and hasattr(self, "_product")
        if is_open and not sys.is_finalizing():  # Leaving draws, and by then pandas is gone.
            self._leave()
            dispose([self._clicks, self.children])
        super().close()

    def _present(self, results: RankedRun) -> None:
        self._leave()
        self._results, self._place = results, None
        self._rows = RankingTable(results.summary, results.model["y"])
        self._headline.say(results.headline())
        self._hint.say(_HINT.format(results.stake_in_words()))
        old, self._files.children = self._files.children, self._downloads()
        dispose(old)
        reveal(self._offer, results is self._stored and self._stored.outdated)
        self._find(self._search.value)

    def _offer_again(self) -> widgets.HBox:
        if (stored := self._stored) is None:
            return bar()
        label = f"Analysing {counted(len(stored), 'product')}"
        again = partial(
            self._job.run, label, lambda: analyze_each(**stored.arguments()).internal, self._present
        )
        note = Text(_OLDER.format(stored.version, stored.format), "fsw-doubt")
        return bar(note, self._job.button("Analyse all again", again, "Rank the products anew"))

    def _finder(self) -> widgets.HBox:
        self._search = widgets.Text(
            placeholder="Search for a product or a word", _dom_classes=("fsw-search",)
        )
        self._search.observe(lambda change: self._job.attempt(self._find, change.new), "value")
        self._count = Text("", "fsw-muted")
        self._back = self._job.button("‹", partial(self._turn, -1), "Earlier products")
        self._on = self._job.button("›", partial(self._turn, 1), "Later products")
        return bar(self._search, self._job, spacer(), self._count, self._back, self._on)

    def _downloads(self) -> list[widgets.Widget]:
        results = self._results
        writers: dict[str, Callable[[], bytes]] = {}
        if isinstance(results, MemoryRun):
            writers["report.html"] = partial(self._report, results)
            writers["groups.csv"] = partial(as_bytes, write_csv, results.groups)
            writers["rows.csv"] = lambda: as_bytes(
                write_csv, beside(results.products.table, results.rows)
            )
        elif isinstance(results, store.SavedRun):
            for path in (results.folder / name for name in _FILES.values()):
                if path.is_file() and path.stat().st_size <= _LARGEST_DOWNLOAD:
                    writers[path.name] = path.read_bytes
        writers["summary.csv"] = partial(as_bytes, write_csv, results.summary)
        if results.of_prices:
            for name in list(_LISTS.values())[: 1 + results.has_parties]:
                writers[name] = partial(_list_csv, results, name)
        offered = {**_LISTS, "Ranking (CSV)": "summary.csv", **_FILES}
        return [
            self._job.button(text, partial(self._download, name, writers[name]), f"Download {name}")
            for text, name in offered.items()
            if name in writers
        ]

    def _report(self, batch: MemoryRun) -> bytes:
        from fswidgets.batch.ranking_page import report  # matplotlib is slow to import

        return report(batch, self._name, self._notes).encode()

    def _download(self, name: str, write: Callable[[], bytes]) -> None:
        self._job.run(
            "Writing the file", write, partial(self._link.offer, file_name(self._name, f"-{name}"))
        )

    def _find(self, text: str) -> None:
        self._job.dismiss()
        self._rows.search(text)
        self._turn(-self._page)

    def _turn(self, pages: int) -> None:
        self._page += pages
        self._draw()

    def _click(self, event: dict[str, Any]) -> None:
        match clicked(event):
            case "sort", number:
                self._rows.sort(number)
                self._turn(-self._page)
            case "place", place:
                self._open(place)

    def _draw(self) -> None:
        places = self._rows.places
        last = max(len(places) - 1, 0) // _PAGE
        self._page = min(max(self._page, 0), last)
        first = self._page * _PAGE
        page = places[first : first + _PAGE]
        count = counted(len(places), "product")
        self._count.say(f"{first + 1:,} to {first + len(page):,} of {count}" if last else count)
        self._back.disabled, self._on.disabled = first == 0, self._page == last
        nothing = tagged("No product matches this search.", "fsw-headline fsw-muted", "div")
        self._table.say(self._rows.html(page, self._place) if len(page) else nothing)

    def _open(self, place: int) -> None:
        results = self._results
        data, labels = results.opening(place)
        space = Workspace(data, **results.options)
        space.internal.state = replace(space.internal.state, saved=labels)
        notes = (f"One of the products in {self._name}.",) * bool(self._name) + self._notes
        space.internal.cite(results.title(place), self._recipe(place), notes)
        self._leave()
        self._job.dismiss()
        self._place, self._space = place, space
        lost = [Text(_LOST, "fsw-doubt")] if results is self._stored and labels is None else []
        self._product.children = [*lost, *self._lay_out(space, self._steps(place))]
        reveal(self._list, False)

    def _steps(self, place: int) -> list[widgets.Widget]:
        """The way back, the product's name, and its neighbours in the table's order."""
        order = self._rows.analysed()
        at = order.index(place) if place in order else None
        controls = [self._job.button("← Ranking", self._leave, "Back to all products")]
        controls.append(Text(self._results.title(place), "fsw-title", "fsw-name"))
        for text, step, tooltip in (("‹", -1, "Previous product"), ("›", 1, "Next product")):
            if at is not None and 0 <= at + step < len(order):
                controls.append(
                    self._job.button(text, partial(self._step, order[at + step]), tooltip)
                )
            else:
                controls.append(widgets.Button(description=text, disabled=True))
        return controls

    def _step(self, place: int) -> None:
        self._leave()  # first, so that a failure shows on the table's screen
        self._open(place)

    def _lay_out(self, space: Workspace, steps: Sequence[widgets.Widget]) -> list[widgets.Widget]:
        return [bar(*steps), self._screen(space)]

    def _recipe(self, place: int) -> str:
        """Python that makes `table` from this product's rows, if they are in a file."""
        key = self._results.summary.index[place]
        if self._stored is None or (stored := self._stored.find(key)) is None:
            return ""
        span, path = self._stored.span(stored), f"{self._origin}/{store.TABLE}"
        rows = f"{span.start}:{span.stop}"
        return f"import pandas as pd\ntable = pd.read_parquet({path!r}).iloc[{rows}]"

    def _leave(self) -> None:
        if self._space is not None:
            self._space.close()
            old, self._space, self._product.children = self._product.children, None, ()
            dispose(old)
            self._draw()
        reveal(self._list, True)


def _ranked(results: object) -> RankedRun:
    if isinstance(results, str | os.PathLike):
        return store.open_results(results)
    if isinstance(results, Batch):
        return results.internal
    if not isinstance(results, RankedRun):
        raise InputError(
            f"Ranking takes the result of fs.analyze_each, or its folder, "
            f"not {type(results).__name__}."
        )
    return results


def _list_csv(run: RankedRun, name: str) -> bytes:
    return as_bytes(write_csv, run.lists()[name])


def _overview(space: Workspace) -> widgets.Widget:
    card = partial(widgets.VBox, _dom_classes=("fsw-card",))
    columns = [card([Scatter(space)]), card([Groups(space), Rows(space)])]
    return widgets.VBox(
        [Summary(space), widgets.HBox(columns, _dom_classes=("fsw-columns",)), Remarks(space)]
    )


class RankingColumn(NamedTuple):
    title: str
    meaning: str
    values: pd.Series  # by place in the ranking
    write: Callable[[Any], str] = "{:,.0f}".format
    largest_first: bool = True


class RankingTable:
    """A "place" is a product's row in the summary. A click is known by its target's CSS class."""

    def __init__(self, summary: pd.DataFrame, y: object) -> None:
        keys = summary.index.to_frame(index=False)
        facts = summary.reset_index(drop=True)
        self._ok = (facts["status"] == OK).to_numpy(dtype=bool)
        self._doubts = facts["doubts"].fillna("").astype(str)
        self._findings = facts["answer"].where(self._ok, "Not analysed: " + facts["status"])
        self._keys = range(1, 1 + keys.shape[1])
        self._columns = list(self._lay_out(keys, facts, y))
        self._names = _folded(*(values for _, values in keys.items()))
        unsure = ("Unsure " + self._doubts).where(self._doubts != "")
        self._words = _folded(self._findings, unsure)
        self._sorted, self._descending, self._wanted = 0, False, ""
        self.places: Ints = np.arange(len(facts))

    def _lay_out(
        self, keys: pd.DataFrame, facts: pd.DataFrame, y: object
    ) -> Iterator[RankingColumn]:
        stakes = facts["at_stake"]
        most = stakes.max()

        def stake(value: float) -> Markup:
            width = 100 * value / most if most > 0 else 0
            return Markup(
                f'<span class="fsw-stake" style="--fsw-share:{width:.0f}%">{short(value)}</span>'
            )

        yield RankingColumn("Rank", "By what is at stake", facts["rank"], largest_first=False)
        for name, values in keys.items():
            yield RankingColumn(str(name), "The product", values, cell, False)
        yield RankingColumn(
            "At stake",
            f"The {y} that is expected of the low rows, less their own",
            stakes,
            stake,
        )
        share = stakes / facts["declared"].where(facts["declared"] > 0)
        yield RankingColumn(
            "Share", f"What is at stake, as a share of the declared {y}", share, "{:.1%}".format
        )
        yield RankingColumn("Low rows", "Rows in low groups, and low outliers", facts["low_rows"])
        yield RankingColumn("Rows", "All rows of the product", facts["rows"])
        yield RankingColumn("Groups", "How many prices or lines were found", facts["k"])
        yield RankingColumn("Outliers", "Rows that follow no group", facts["outliers"])
        if "unit_errors" in facts and facts["unit_errors"].any():
            meaning = "Likely errors of units, which are no part of what is at stake"
            yield RankingColumn("Unit errors", meaning, facts["unit_errors"])
        yield RankingColumn("Finding", "The answer in words", self._findings, str, False)

    def search(self, text: str) -> None:
        self._wanted = text.strip().casefold()
        self._arrange()

    def sort(self, number: int) -> None:
        """Sort by this column; by the same one again, the other way round."""
        again = number == self._sorted
        self._descending = not self._descending if again else self._columns[number].largest_first
        self._sorted = number
        self._arrange()

    def analysed(self) -> list[int]:
        """The places of the listed products that have an answer."""
        return self.places[self._ok[self.places]].tolist()

    def _arrange(self) -> None:
        found = self._names.str.contains(self._wanted, regex=False)
        if not found.any():  # Figures in the sentences must not get in the way of a code.
            found = self._words.str.contains(self._wanted, regex=False)
        values = self._columns[self._sorted].values[found.to_numpy(dtype=bool)]
        if values.dtype.kind == "O":
            values = values.astype("string").str.casefold()
        self.places = values.sort_values(
            ascending=not self._descending, kind="stable"
        ).index.to_numpy()

    def html(self, places: Ints, last_opened: int | None) -> Markup:
        heads = "".join(self._head(number) for number in range(len(self._columns)))
        body = ""
        for place in places.tolist():
            start = '<tr class="fsw-opened">' if place == last_opened else "<tr>"
            body += f"{start}{''.join(self._cells(place))}</tr>"
        return Markup(
            f'<table class="fsw-table"><thead><tr>{heads}</tr></thead><tbody>{body}</tbody></table>'
        )

    def _kind(self, number: int) -> str:
        if number == len(self._columns) - 1:
            return "fsw-finding"
        return "fsw-product" if number in self._keys else "fsw-number"

    def _head(self, number: int) -> str:
        column = self._columns[number]
        order = (
            ("descending" if self._descending else "ascending")
            if number == self._sorted
            else "none"
        )
        return (
            f'<th class="{self._kind(number)} fsw-sort-{number}" aria-sort="{order}" '
            f'title="{escape(column.meaning)}"><button class="fsw-sort-{number}">'
            f"{escape(column.title)}</button></th>"
        )

    def _cells(self, place: int) -> Iterator[str]:
        target, doubts = f"fsw-place-{place}", self._doubts.iloc[place]
        for number, column in enumerate(self._columns):
            value, title = column.values.iloc[place], ""
            text = "" if pd.isna(value) else escape(column.write(value))
            if number in self._keys:
                text = f'<button class="{target}">{text or "(empty)"}</button>'
            elif self._kind(number) == "fsw-finding":
                title = f' title="{joined(value, doubts)}"'
                text = joined(tagged("Unsure", "fsw-badge fsw-unsure") if doubts else "", value)
            muted = "" if self._ok[place] else " fsw-muted"
            yield f'<td class="{self._kind(number)} {target}{muted}"{title}>{text}</td>'


def clicked(event: dict[str, Any]) -> tuple[str, int] | None:
    """("sort", a column's number) or ("place", a product's place)."""
    found = re.search(r"fsw-(sort|place)-(\d+)", str(event.get("target", {}).get("className")))
    return (found[1], int(found[2])) if found else None


def _folded(*columns: pd.Series) -> pd.Series:
    first, *others = (values.astype("string").fillna("") for values in columns)
    return (first.str.cat(others, sep=" ") if others else first).str.casefold()
