"""The plots of one chosen search (Riani et al. 2008, figs. 5, 7 and 8)."""

from collections.abc import Callable

import ipywidgets as widgets
import numpy as np
import pandas as pd
from PIL import ImageColor

from fswidgets.base.arrays import Ints
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted
from fswidgets.forward.search import Search, forward_search
from fswidgets.model.dataset import Dataset, only
from fswidgets.report.palette import look
from fswidgets.views.base import View, bar, offer, stretch
from fswidgets.views.curves import RowCurves
from fswidgets.views.plot import Box, Pointer, put, span
from fswidgets.views.points import Picture, sample, sample_note
from fswidgets.views.rows import describe_row
from fswidgets.views.step_plot import (
    HEIGHT,
    Envelopes,
    StepPlot,
    envelopes_of,
    heights,
    put_pooled,
    settled,
    some_steps,
    statistic,
)
from fswidgets.views.style import ACCENT, GREY, INK
from fswidgets.workspace.projection import Scale, relative_spread
from fswidgets.workspace.results import fewest_to_search
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

_POINTS = 200
_SPREAD = "spread of prices"


class EstimateCurves(View):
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
        searching = results.searchable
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
    large = {label: rows for label, rows in groups.items() if rows.sum() >= fewest_to_search(data)}
    return {label: forward_search(only(data, rows), seed=seed) for label, rows in large.items()}


_STEPS = 100
_LAST = 0.05  # the share of rows that count as joining last


class Residuals(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plot = plot = StepPlot("residuals")
        self._curves = RowCurves(plot)
        plot.on_brush(self.guarded(self._brushed))
        self.show(plot, hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        search = results.search
        data = search.data
        joined = results.joined[results.left]
        if self.changed("curves", search):
            steps = some_steps(np.r_[search.internal.m, data.n], _STEPS)
            last = joined > np.quantile(joined, 1 - _LAST)
            drawn, note = self._curves.draw(
                steps.astype(float), lambda rows: search.internal.residuals(rows, steps), last
            )
            title = "scaled distance" if data.y is None else "scaled residual"
            self._plot.along(data.n, span(drawn[:, steps >= settled(data.p, data.n)]), Scale(title))
            self.advise(
                "A curve a row; the last to join are orange. A bundle that stands apart and then "
                f"closes in is masked by the fit. Drag a box to select rows.{note}"
            )
        if self.changed("selection", search, results.state.selection):
            self._curves.light(results.selected[results.left])
        self._plot.point_at(results, rug=False)

    def _brushed(self, box: Box) -> None:
        left = np.flatnonzero(self.space.internal.results.left)
        self.space.internal.select_positions(left[self._curves.through(box)])


_ROWS, _COLUMNS, _LIT = 400, 200, 200


class Entry(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plot = plot = StepPlot("entry", HEIGHT - 32)
        self._picture = Picture(plot, pixelated=True)
        self._lit = plot.dots(INK, 16)
        self._rows: Ints = np.empty(0, dtype=np.int64)  # from the bottom up
        self._sorted = self.bind(
            widgets.Checkbox(description="In the order of joining", indent=False)
        )
        plot.on_hover(self._describe)
        plot.on_brush(self.guarded(self._brushed))
        self.show(bar(self._sorted), plot, hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        search, by_entry = results.search, self._sorted.value
        n, left = search.data.n, np.flatnonzero(results.left)
        joined = results.joined[results.left]
        order = np.argsort(joined, kind="stable") if by_entry else np.arange(n)
        if self.changed("picture", search, by_entry):
            self._rows = left[order]
            rows = order[np.unique(np.linspace(0, n - 1, _ROWS).round().astype(int))]
            steps = np.linspace(search.internal.m[0], n, _COLUMNS).round().astype(np.int64)
            pixels = np.empty((len(rows), _COLUMNS, 4))
            pixels[..., :3] = ImageColor.getrgb(ACCENT)
            pixels[..., 3] = 150 * search.internal.membership(rows, steps)[::-1]
            title = "rows, in the order of " + ("joining" if by_entry else "the table")
            self._plot.along(n, (0, n), Scale(title, "whole"))
            self._picture.show(pixels, Box(steps[0], n, 0, n))
            self.advise(
                "A row is blue while it is in the subset, and a dot marks where a selected row "
                f"joins for good. Drag a box to select rows. {sample_note(len(rows), n)}"
            )
        if self.changed("selection", search, by_entry, results.state.selection):
            places = sample(results.selected[self._rows], _LIT)
            put(self._lit, x=joined[order[places]], y=places + 0.5)
        self._plot.point_at(results, rug=False)

    def _describe(self, pointer: Pointer) -> str | None:
        if not 0 <= pointer.y < len(self._rows):
            return None
        return describe_row(self.space.data, None, self._rows[int(pointer.y)])

    def _brushed(self, box: Box) -> None:
        self.space.internal.select_positions(self._rows[max(int(box.bottom), 0) : int(box.top) + 1])


class ResizedEnvelopes(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plot = plot = StepPlot("envelopes", HEIGHT - 32)
        self._envelopes = Envelopes(plot)
        self._path = plot.lines(ACCENT, 2)
        plot.selects_joining(self)
        self._size = self.bind(widgets.IntSlider(description="sample size"))
        self._select = self.button("Select outliers", self._select_outliers)
        self.show(bar(self._size, self._select), plot, hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        search = results.search
        data = search.data
        if not search.internal.testable:
            raise InputError("Envelopes do not hold when rows join in the order of price.")
        outliers = results.computed("Testing for outliers", search, lambda: len(search.outliers))
        _ = results.joined  # for the brush
        if self.changed("search", search):
            stretch(self._size, min(fewest_to_search(data), data.n), data.n)
            self._size.value = data.n
            self._select.disabled = not outliers
        n = self._size.value
        if self.changed("envelopes", search, n):
            before = search.internal.m < n
            steps, values = search.internal.m[before], search.internal.values[before]
            bands = self._envelopes.draw(data, n)
            self._plot.along(
                n, heights(values[steps >= settled(data.p, n)], bands), statistic(data)
            )
            put_pooled(self._path, steps, values)
            self.advise(
                f"Drag the size down until the end of the line is inside the band: at {n:,} it is "
                f"{'outside' if _ends_outside(search, n) else 'inside'}. The test keeps "
                f"{data.n - outliers:,} rows, with {counted(outliers, 'outlier')}. "
                "Band: 1 to 99%; dashed: 50, 99.9 and 99.99%."
            )
        self._plot.point_at(results)

    def _select_outliers(self) -> None:
        results = self.space.internal.results
        search, outside = results.search, results.left
        outside[
            np.flatnonzero(outside)[search.internal.subset(search.internal.verdict.homogeneous)]
        ] = False
        self.space.internal.select_positions(outside)


def _ends_outside(search: Search, n: int) -> bool:
    last = np.flatnonzero(search.internal.m < n)[-3:]
    bars = envelopes_of(search.data, search.internal.m[last], n, [0.99])[:, 0]
    return bool(np.any(search.internal.values[last] > bars))
