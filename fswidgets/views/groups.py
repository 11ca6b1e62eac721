"""The table of the groups."""

from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup, escape

from fswidgets.answer.crossing import cross
from fswidgets.base.words import short
from fswidgets.model.classification import Classification
from fswidgets.model.dataset import Dataset
from fswidgets.model.wording import priced
from fswidgets.report.tables import flat
from fswidgets.views import lean
from fswidgets.views.base import View, bar, offer, reveal
from fswidgets.views.glossary import term
from fswidgets.views.mouse import Picker, pickable
from fswidgets.views.rows import amount, rounded, select, whole_entries
from fswidgets.views.text import Text, joined, key, table, tagged
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

_MOST, _FEW, _LOOKED_AT = 100, 24, 20_000


class Crossing(View):
    """How the values of another column divide among the groups and the flagged rows."""

    _quiet = True

    def __init__(self, space: Workspace | Classification) -> None:
        super().__init__(space)
        self._column = self.bind(lean.Dropdown(description="Count the rows by"))
        self._table = Text("", "fsw-result")
        self.show(bar(self._column), self._table)

    def draw(self, snapshot: Snapshot) -> None:
        data = snapshot.data
        names = data.internal.table.columns
        others = [(str(name), i) for i, name in enumerate(names) if name not in (data.y, *data.x)]
        reveal(self._column, others)
        if not others:
            self._table.say(tagged("The table has no other column.", "fsw-muted"))
            return
        if self.changed("columns", data):
            kept = (self._column.label, self._column.value) in others
            offer(self._column, others, None if kept else _telling(data, [i for _, i in others]))
        shown, name = snapshot.result, names[self._column.value]
        if self.changed("table", shown, name):
            counts: pd.DataFrame = cross(shown, name)
            self._table.say(table(flat(counts.head(_MOST), always=True)))


def _telling(data: Dataset, places: list[int]) -> int:
    """The column to open on: the party, a given one, or else one whose values repeat."""
    table = data.internal.table
    roles = [data.party, *data.internal.given]

    def rank(place: int) -> tuple[bool, int, bool]:
        name, values = table.columns[place], table.iloc[:_LOOKED_AT, place]
        count = values.astype(str).nunique()
        role = roles.index(name) if name in roles else len(roles)
        return not 1 < count <= len(values) / 2, role, values.dtype.kind in "iuf" and count > _FEW

    return min(places, key=rank)


class Groups(View):
    """A table of the groups, with each one's size, line, intervals, spread and R².

    For prices it shows each group's price and shortfall. A click selects a group's rows, and a
    click with Shift adds them to the selection.

    Args:
        space: The Workspace to follow; or a result, which gets a Workspace of its own.

    Examples:
        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
        >>> view = fs.views.Groups(space)
        >>> space.select(table.index[space.labels == 1])  # as a click on group 1 does
        >>> len(space.selected)
        95
    """

    _quiet = True

    def __init__(self, space: Workspace | Classification) -> None:
        super().__init__(space)
        self._table = Text("", "fsw-result")
        self._picker = Picker(self._table, self.guarded(self._picked))
        self._picker.on_escape(self.guarded(lambda: self.space.select(None)))
        self.show(self._picker)

    def draw(self, snapshot: Snapshot) -> None:
        shown = snapshot.result
        if self.changed("groups", shown):
            self._table.say(
                pickable(_table(shown), range(1, shown.k + 1))
                if shown.k
                else tagged("No group.", "fsw-muted")
            )
        if self.changed("selection", shown, snapshot.internal.state.selection):
            self._picker.light(whole_entries(shown.internal.labels, snapshot.internal.selected))

    def _picked(self, label: int, add: bool) -> None:
        shown = self.space.internal.results.classification
        rows = np.flatnonzero(shown.data.internal.usable)[shown.internal.labels == label]
        select(self.space, rows, add)


def _table(shown: Classification) -> Markup:
    groups, data = shown.groups, shown.data
    columns = {"group": groups.index, "rows": groups["rows"]}
    if data.y is None:
        for name in data.x:
            columns[f"mean {name}"] = [short(value, 4) for value in groups[f"coef_{name}"]]
        return table(pd.DataFrame(columns), {"group": key})
    if shown.internal.of_prices:
        return _prices(shown, groups)
    columns["line"] = groups["line"]
    titles = {"spread": term("spread"), "r2": term("R²")}
    which = "slopes" if len(data.x) > 1 else "price" if priced(data) else "slope"
    titles["limits"] = term("interval", f"{which}, 95% interval")
    limits = [_limits(group, data.x) for _, group in groups.iterrows()]
    columns["limits"] = pd.Series(limits, groups.index, dtype=object)
    columns |= {"spread": groups["spread"], "r2": groups["r2"]}
    formats: dict[str, Any] = {
        "group": key,
        "limits": escape,
        "spread": rounded,
        "r2": lambda r2: rounded(r2, 4),
    }
    return table(pd.DataFrame(columns), formats, titles)


def _prices(shown: Classification, groups: pd.DataFrame) -> Markup:
    def name(label: int) -> str:
        cheap = tagged("cheap", "fsw-badge fsw-cheap") if groups["cheap"][label] else ""
        return joined(key(label), cheap)

    shortfall = shown.internal.rows["shortfall"].to_numpy(dtype=float)[shown.data.internal.usable]
    columns = {
        "group": pd.Series([name(label) for label in groups.index], groups.index, dtype=object),
        "rows": groups["rows"],
        "typical price": shown.internal.coef[:, 0],
        "interval": [_limits(group, shown.data.x) for _, group in groups.iterrows()],
        "spread": groups["spread"],
        "shortfall": np.bincount(shown.internal.labels.clip(0), shortfall, shown.k + 1)[1:],
    }
    titles = {name: term(name) for name in ("typical price", "spread", "shortfall")}
    titles["interval"] = term("interval", "95% interval")
    formats: dict[str, Any] = {
        "group": escape,
        "typical price": lambda price: rounded(price, 4),
        "spread": rounded,
        "shortfall": amount,
    }
    return table(pd.DataFrame(columns), formats, titles)


def _limits(group: pd.Series, names: tuple[Any, ...]) -> str:
    spans = [f"{short(group[f'low_{x}'], 4)} to {short(group[f'high_{x}'], 4)}" for x in names]
    named = [f"{name}: {limits}" for name, limits in zip(names, spans, strict=True)]
    return joined(*(named if len(names) > 1 else spans), by="<br>")
