"""A look at the table before the analysis: its rows, and those that stay out."""

import ipywidgets as widgets
import numpy as np
import pandas as pd

from fswidgets.app.screens.plan import Plan
from fswidgets.base.words import counted
from fswidgets.report.tables import beside, flat
from fswidgets.views.base import offer
from fswidgets.views.text import Markup, Text, cell, safe, table, tagged

_ROWS, _COLUMNS = 100, 40
PREVIEW, ASIDE, TOTALS, SKIPPED = "Preview", "Set aside", "Likely totals", "Lines left out"


class Preview(widgets.VBox):
    def __init__(self, skipped: list[tuple[int, str]]) -> None:
        self._skipped = pd.DataFrame(skipped, columns=["line", "text"])
        self._pages: dict[str, tuple[int, pd.DataFrame]] = {}
        self._tabs = widgets.ToggleButtons(options=[PREVIEW], _dom_classes=("fsw-tabs",))
        self._tabs.observe(lambda _: self._draw(), "value")
        self._table, self._caption = Text(), Text("", "fsw-hint")
        super().__init__(
            [self._tabs, self._table, self._caption], _dom_classes=("fsw-card", "fsw-preview")
        )

    def show(self, plan: Plan) -> None:
        self._width = plan.rows.shape[1]
        pages = {PREVIEW: (len(plan.rows), _listed(plan, plan.rows))}
        if (data := plan.data) is not None and len(data.internal.reasons):
            rows = plan.rows.iloc[np.flatnonzero(~data.internal.usable)[:_ROWS]]
            pages[ASIDE] = (
                len(data.internal.reasons),
                _listed(plan, rows, list(data.internal.reasons[:_ROWS])),
            )
        if len(plan.totals):
            pages[TOTALS] = len(plan.totals), _listed(plan, plan.totals, plan.why_totals[:_ROWS])
        if len(self._skipped):
            pages[SKIPPED] = len(self._skipped), self._skipped[:_ROWS]
        self._pages = pages
        self._roles = {cell(plan.wishes.y): "y"} | {cell(name): "x" for name in plan.wishes.x}
        titles = [
            (name if name == PREVIEW else f"{name} ({count:,})", name)
            for name, (count, _) in pages.items()
        ]
        offer(self._tabs, titles)
        self._draw()

    def _draw(self) -> None:
        if self._tabs.value not in self._pages:
            return
        count, rows = self._pages[self._tabs.value]
        heads = [
            Markup(f"{tagged(self._roles[cell(name)], 'fsw-badge')}{safe(cell(name))}")
            if cell(name) in self._roles and self._tabs.value != SKIPPED
            else cell(name)
            for name in rows.columns
        ]
        self._table.say(table(rows.set_axis(pd.Index(heads, dtype=object), axis=1)))
        notes = [f"The first {len(rows)} of {counted(count, 'row')}."] * (count > len(rows))
        notes += [f"Not all {self._width:,} columns are shown."] * (self._width > _COLUMNS)
        self._caption.say(" ".join(notes))


def _listed(plan: Plan, rows: pd.DataFrame, reasons: list[str] | None = None) -> pd.DataFrame:
    used = rows.columns.isin([plan.wishes.y, *plan.wishes.x])
    rows = rows.iloc[:_ROWS, used | (np.arange(rows.shape[1]) < _COLUMNS)]
    if reasons is not None:
        both = beside(rows, pd.DataFrame({"reason": reasons}, index=rows.index))
        rows = both.iloc[:, [-1, *range(rows.shape[1])]]
    return flat(rows, always=True)
