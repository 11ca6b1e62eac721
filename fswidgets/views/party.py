"""One party: its rows over all products, and their prices against the fair ones."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd
from markupsafe import Markup

from fswidgets.base.words import counted
from fswidgets.report.charts.chart import Box, Scale, sample, sample_note, span
from fswidgets.report.charts.ticks import ticks
from fswidgets.report.palette import ACCENT, GREY, HIGHLIGHT, INK
from fswidgets.report.tables import cell
from fswidgets.views import lean
from fswidgets.views.background import BackgroundJob
from fswidgets.views.base import bar, reveal
from fswidgets.views.grid import Grid
from fswidgets.views.layers import put
from fswidgets.views.lists import RowList, against_fair, ticked_rows
from fswidgets.views.plot import Lasso, Plot, Pointer
from fswidgets.views.points import ALL_DRAWN
from fswidgets.views.rows import amount, rounded
from fswidgets.views.text import Text, joined, tagged
from fswidgets.views.verdicts import VerdictBar
from fswidgets.workspace.casework import Casework
from fswidgets.workspace.marks import verdicts

_ROOM = 0.1  # in powers of ten around the fair prices, so that a small gap looks small
_HINT = "Click a row to open its product. A low price is a reason to look, and no finding of fault."


class PartyPage(lean.VBox):
    """`opened(rows, place)` is called for a click on a row. `follow` brings it up to date."""

    def __init__(
        self,
        work: Casework,
        party: Hashable,
        job: BackgroundJob,
        controls: Sequence[widgets.Widget],
        opened: Callable[[RowList, int], Any],
    ) -> None:
        self.party, self._work, self._job = party, work, job
        self._rows: RowList | None = None
        self._facts, self._legend = Text("", "fsw-headline"), Text("", "fsw-hint")
        self._verdict = VerdictBar(lambda *mark: work.mark_party(party, *mark), job.attempt)
        self._verdict.add_class("fsw-party-verdict")
        self.grid = Grid(
            "party-rows", lambda _, place: opened(self.rows, place), job.attempt, self._ticked
        )
        self._marker = VerdictBar(self._mark, job.attempt, self.grid.untick)
        self._plot = plot = Plot("declared against fair prices", 420)
        self._diagonal = plot.lines(GREY, 1.5, label="Fair price")
        self._dots = [plot.dots(ACCENT, 22, label="other rows")]
        self._dots.append(plot.dots(GREY, 44, marker="cross", label="unit errors"))
        self._dots.append(plot.dots(HIGHLIGHT, 44, marker="diamond", label="cheap"))
        self._rings = plot.dots(INK, 150, fill=False, stroke_width=1.6)
        plot.on_hover(self._describe)
        plot.on_click(partial(job.attempt, self._point))
        plot.on_select(partial(job.attempt, self._enclose))
        plot.on_escape(partial(job.attempt, self._tick, False, False))
        whole = job.button("Show all", partial(plot.look_at, None), "End the zoom")
        reveal(whole, False)
        tools = bar(plot.tools(lambda: reveal(whole, plot.zoomed)), whole)
        left = lean.VBox([tools, plot, self._legend], _dom_classes=("fsw-card",))
        right = lean.VBox([self._marker, self.grid])
        columns = lean.HBox([left, right], _dom_classes=("fsw-columns",))
        super().__init__(
            [bar(*controls, self._verdict), self._facts, columns, Text(_HINT, "fsw-hint")],
            _dom_classes=("fsw-party-page",),
        )
        self.follow()

    @property
    def rows(self) -> RowList:
        assert self._rows is not None
        return self._rows

    def follow(self) -> None:
        work = self._work
        if self._rows is None or self._rows.run is not work.run:
            self._rows = RowList(work, work.party_positions(self.party), with_party=False)
            self.grid.take(self._rows)
            self._facts.say(self._sentences())
            self._frame()
        self._rows.follow()
        self._verdict.show("Mark the party", verdicts(work.now.party_marks, [self.party]))
        self.grid.draw()
        self._ticked()

    def _sentences(self) -> str:
        ranking, rows = self._work.run.parties, self.rows
        products = len(np.unique(self._work.run.whole.places[rows.positions]))
        said = [f"{counted(rows.size, 'row')} in {counted(products, 'product')}."]
        place = ranking.index.get_indexer([self.party])[0]
        if place < 0:
            return f"{said[0]} None has a price that can be compared."
        facts = ranking.iloc[place]
        typical = against_fair(facts["discount"]).replace("level", "level with")
        said.append(f"Its typical price is {typical} the fair one.")
        if cheap := int(facts["cheap_rows"]):
            are = f"{counted(cheap, 'row')} {'is' if cheap == 1 else 'are'}"
            said.append(f"{are} cheap, with a shortfall of {amount(facts['shortfall'])}.")
        else:
            said.append("No row is cheap enough to be a case by itself.")
        if apart := rows.size - int(facts["rows"]):
            said.append(
                f"These figures leave out {counted(apart, 'row')} without a price, or with a "
                "likely error of units."
            )
        parties = counted(len(ranking), "party", "parties")
        return " ".join([*said, f"It ranks {place + 1:,} of {parties}."])

    def _frame(self) -> None:
        found = self.rows.rows[["fair_price", "declared_price", "unit_error"]]
        fair, declared, wrong = found.to_numpy(dtype=float, na_value=np.nan).T
        priced = (fair > 0) & (declared >= 0)
        self._x, self._y = (
            np.log10(np.where(priced & (v > 0), v, np.nan)) for v in (fair, declared)
        )
        around = self._x - _ROOM, self._x + _ROOM
        across, up, y_ticks = span(*around), span(*around, self._y, pad=0.06), None
        if (
            free := priced & (declared == 0)
        ).any():  # A log axis has no 0, so it gets a line below.
            self._y[free] = zero = up[0] - 0.1 * (up[1] - up[0])
            y_ticks = {zero: "0", **ticks(*up, "log", 7)}
            up = zero - 0.05 * (up[1] - up[0]), up[1]
        cheap = self.rows.amounts > 0
        odd = ~cheap & (np.nan_to_num(wrong) != 0)
        kinds = [priced & ~cheap & ~odd, priced & odd, priced & cheap]
        model, shown = self._work.run.model, 0
        unit = f"{cell(model['y'])} per {cell(model['x'][0])}"
        scales = Scale(f"Fair price ({unit})", "log"), Scale("Declared price", "log")
        self._plot.frame(across, up, *scales, y_ticks=y_ticks)
        put(self._diagonal, x=list(across), y=list(across))
        for dots, kind in zip(self._dots, kinds, strict=True):
            drawn = sample(kind, ALL_DRAWN // 2)
            put(dots, x=self._x[drawn], y=self._y[drawn])
            shown += len(drawn)
        looks = (ACCENT, "●", "other rows"), (GREY, "✚", "unit errors"), (HIGHLIGHT, "◆", "cheap")
        entry = Markup('<span class="fsw-key"><span style="color:{}">{}</span> {} ({:,})</span>')
        keys = [
            entry.format(*look, k.sum()) for look, k in zip(looks, kinds, strict=True) if k.any()
        ]
        notes = ["On the line, a row is at its fair price.", sample_note(shown, priced.sum())]
        if hidden := int((~priced).sum()):
            notes.append(f"Not drawn: {counted(hidden, 'row')} without a price.")
        self._legend.say(joined(*keys[::-1], Markup("<br>"), *notes))

    def _describe(self, pointer: Pointer) -> str | None:
        if (place := pointer.nearest(self._x, self._y)) is None:
            return None
        work, found = self._work, self.rows.rows.iloc[place]
        low, high = rounded(found["fair_low"]), rounded(found["fair_high"])
        return joined(
            tagged(f"Row {cell(self.rows.columns[0].values.iloc[place])}", "", "b"),
            work.run.title(work.place_at(self.rows.positions[place])),
            f"Price {rounded(found['declared_price'])}; "
            f"fair {rounded(found['fair_price'])} ({low} to {high})",
            "" if pd.isna(found["reason"]) else found["reason"],
            by="<br>",
        )

    def _point(self, pointer: Pointer) -> None:
        self._tick(np.arange(self.rows.size) == pointer.nearest(self._x, self._y), pointer.add)

    def _enclose(self, shape: Box | Lasso, add: bool) -> None:
        self._tick(shape.holds(self._x, self._y), add)

    def _tick(self, rows: Any, add: bool) -> None:
        """Rows that are picked in the plot come to the top of the list."""
        self.grid.ticks = (self.grid.ticks & add) | rows
        self.rows.keep(np.ones(self.rows.size, dtype=bool), first=self.grid.ticks)
        self.grid.draw(from_top=True)
        self._ticked()

    def _ticked(self) -> None:
        places = np.flatnonzero(self.grid.ticks)
        self._marker.show(ticked_rows(len(places)), self.rows.marks(places))
        ringed = sample(self.grid.ticks & np.isfinite(self._x), ALL_DRAWN // 4)
        put(self._rings, x=self._x[ringed], y=self._y[ringed])

    def _mark(self, verdict: str | None, note: str) -> None:
        self._work.mark_rows(self.rows.positions[self.grid.ticks], verdict, note)
