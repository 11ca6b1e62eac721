"""The table of the groups."""

from typing import Any

import pandas as pd

from fswidgets.analysis.classification import Classification
from fswidgets.analysis.wording import priced
from fswidgets.base.words import short
from fswidgets.views.base import View
from fswidgets.views.glossary import term
from fswidgets.views.rows import rounded
from fswidgets.views.text import Text, joined, key, safe, table, tagged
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
    which = "slopes" if len(data.x) > 1 else "price" if priced(data) else "slope"
    titles["limits"] = term("interval", f"{which}, 95% interval")
    limits = [_limits(group, data.x) for _, group in groups.iterrows()]
    columns["limits"] = pd.Series(limits, groups.index, dtype=object)
    columns |= {"spread": groups["spread"], "r2": groups["r2"]}
    formats: dict[str, Any] = {
        "group": key,
        "limits": safe,
        "spread": rounded,
        "r2": lambda r2: rounded(r2, 4),
    }
    return table(pd.DataFrame(columns), formats, titles)


def _limits(group: pd.Series, names: tuple[Any, ...]) -> str:
    spans = [f"{short(group[f'low_{x}'], 4)} to {short(group[f'high_{x}'], 4)}" for x in names]
    named = [f"{name}: {limits}" for name, limits in zip(names, spans, strict=True)]
    return joined(*(named if len(names) > 1 else spans), by="<br>")
