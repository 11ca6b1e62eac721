"""The table of the groups."""

from typing import Any

import pandas as pd

from fswidgets.analysis.classification import Classification
from fswidgets.analysis.wording import priced
from fswidgets.base.words import short
from fswidgets.views.base import View
from fswidgets.views.glossary import term
from fswidgets.views.rows import rounded
from fswidgets.views.text import Text, key, table, tagged
from fswidgets.workspace.results import Results
from fswidgets.workspace.workspace import Workspace


class Groups(View):
    """A row a group: its marker, rows, line, intervals, spread and R²."""

    _quiet = True

    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._table = Text("", "fsw-result")
        self._show(self._table)

    def _draw(self, results: Results) -> None:
        shown = results.classification
        if self._changed("groups", shown):
            self._table.say(_table(shown) if shown.k else tagged("No group.", "fsw-muted"))


def _table(shown: Classification) -> str:
    groups, data = shown.groups, shown.data
    columns = {"group": groups.index, "rows": groups["rows"]}
    if data.y is None:
        for name in data.x:
            columns[f"mean {name}"] = [short(value, 4) for value in groups[f"coef_{name}"]]
        return table(pd.DataFrame(columns), {"group": key})
    columns["line"] = groups["line"]
    titles = {"spread": term("spread"), "r2": term("R²")}
    for name in data.x:
        limits = zip(groups[f"low_{name}"], groups[f"high_{name}"], strict=True)
        columns[f"limits_{name}"] = [f"{short(low, 4)} to {short(high, 4)}" for low, high in limits]
        which = name if len(data.x) > 1 else "price" if priced(data) else "slope"
        titles[f"limits_{name}"] = term("interval", f"{which}, 95% interval")
    columns |= {"spread": groups["spread"], "r2": groups["r2"]}
    formats: dict[str, Any] = {"group": key, "spread": rounded, "r2": lambda r2: rounded(r2, 4)}
    return table(pd.DataFrame(columns), formats, titles)
