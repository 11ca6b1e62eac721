"""The coefficients, s² and R² along the search, by group (Riani et al. 2008, figs. 7 and 8)."""

from collections.abc import Callable

import ipywidgets as widgets
import numpy as np
import pandas as pd

from fswidgets.base.arrays import Ints
from fswidgets.forward.forward import Search, forward_search
from fswidgets.model.dataset import Dataset, only
from fswidgets.report.palette import look
from fswidgets.views.base import View, bar, offer
from fswidgets.views.plot import put, span
from fswidgets.views.search.common import HEIGHT, StepPlot, settled, some_steps
from fswidgets.views.style import GREY
from fswidgets.workspace.projection import Scale, relative_spread
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

_POINTS = 200
_SPREAD = "spread of prices"


class Estimates(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plots = [StepPlot(name, HEIGHT - 32, 0.5) for name in ("coefficient", "fit")]
        self._curves = [plot.lines(width=2) for plot in self._plots]
        for plot in self._plots:
            plot.selects_joining(self)
        self._term = self.bind(widgets.Dropdown(description="left"))
        self._measure = self.bind(widgets.Dropdown(description="right"))
        self.show(
            bar(self._term, self._measure),
            widgets.HBox(self._plots),
            hint="A search inside each group, in its colour, and the chosen search in grey. A "
            "homogeneous group keeps a steady value to its end. Drag a box to select the rows that "
            "join there; a triangle marks where a selected row joins.",
        )

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        data = results.data
        kind = "mean" if data.y is None else "slope"
        terms = [(f"{kind} of {name}", i + data.intercept) for i, name in enumerate(data.x)]
        measures = [("R²", "r2")] * (data.y is not None) + [("s²", "s2")]
        if data.model == "prices":
            terms, measures = [("typical price", 0)], [(_SPREAD, _SPREAD)]
        offer(self._term, terms + [("intercept", 0)] * data.intercept)
        offer(self._measure, measures)
        labels, seed = results.settled_labels, results.state.seed
        key = data, hash(labels.tobytes()), seed
        searches = results.computed(
            "Searching each group", key, lambda: _within(data, labels, seed)
        )
        searching = bool(results.left.sum() >= data.p + 4)
        if searching:
            searches, _ = {0: results.search} | searches, results.joined
        term, measure = self._term.value, self._measure.value
        if self.changed("curves", term, measure, *searches.values()):
            self._draw_curves(0, self._term.label, searches, lambda s: s.coef.iloc[:, term])
            self._draw_curves(1, self._measure.label, searches, lambda s: _measured(s, measure))
        for plot in self._plots:
            plot.point_at(results, rug=searching)

    def _draw_curves(
        self,
        side: int,
        title: str,
        searches: dict[int, Search],
        read: Callable[[Search], pd.Series],
    ) -> None:
        x, y = np.full((2, len(searches), _POINTS), np.nan)
        late = []
        for row, search in enumerate(searches.values()):
            values = read(search)
            values = values.loc[some_steps(values.index.to_numpy(), _POINTS)]
            x[row], y[row, : len(values)] = values.index[-1], values
            x[row, : len(values)] = values.index
            late.append(values[values.index >= settled(search.data.p, search.data.n)])
        up = Scale(title, "percent" if title == _SPREAD else "linear")
        self._plots[side].along(int(x.max()), span(*late, pad=0.1), up)
        colours = [look(label).colour if label else GREY for label in searches]
        put(self._curves[side], x=x, y=y, colors=colours)


def _measured(search: Search, measure: str) -> pd.Series:
    if measure == _SPREAD:
        return relative_spread(search.data, search.s2)
    return getattr(search, measure)


def _within(data: Dataset, labels: Ints, seed: int) -> dict[int, Search]:
    groups = {label: labels == label for label in range(1, labels.max() + 1)}
    large = {label: rows for label, rows in groups.items() if rows.sum() >= data.p + 4}
    return {label: forward_search(only(data, rows), seed=seed) for label, rows in large.items()}
