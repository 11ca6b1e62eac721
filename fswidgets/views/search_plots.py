"""The plots of one chosen search (Riani et al. 2008, figs. 5, 7 and 8)."""

import ipywidgets as widgets
import numpy as np

from fswidgets.base.arrays import Ints
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted
from fswidgets.forward.search import Search, forward_search
from fswidgets.model.dataset import Dataset, only
from fswidgets.report.charts import steps
from fswidgets.report.charts.chart import Box, sample, sample_note
from fswidgets.report.palette import INK
from fswidgets.views import lean
from fswidgets.views.base import View, bar, offer, stretch
from fswidgets.views.curves import RowCurves
from fswidgets.views.layers import put
from fswidgets.views.plot import Pointer
from fswidgets.views.rows import describe_row
from fswidgets.views.step_plot import HEIGHT, StepPlot
from fswidgets.workspace.results import fewest_to_search
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace


class EstimateCurves(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plots = [StepPlot(name, HEIGHT - 32, 0.5) for name in ("coefficient", "fit")]
        for plot in self._plots:
            plot.selects_joining(self)
        self._term = self.bind(lean.Dropdown(description="left"))
        self._measure = self.bind(lean.Dropdown(description="right"))
        self.show(
            bar(self._term, self._measure),
            lean.HBox(self._plots),
            hint="A search inside each group, in its colour, and the chosen search in grey. A "
            "homogeneous group keeps a steady value to its end. Drag a box to select the rows that "
            "join there; a triangle marks where a selected row joins.",
        )

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        data = results.data
        names = [(name, measure) for measure, name in steps.measures(data).items()]
        offer(self._term, [pair for pair in names if isinstance(pair[1], int)])
        offer(self._measure, [pair for pair in names if isinstance(pair[1], str)])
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
            for plot, which in zip(self._plots, (term, measure), strict=True):
                plot.take(steps.estimates(searches, which))
        for plot in self._plots:
            plot.point_at(results, rug=searching)


def _within(data: Dataset, labels: Ints, seed: int) -> dict[int, Search]:
    groups = {label: labels == label for label in range(1, labels.max() + 1)}
    large = {label: rows for label, rows in groups.items() if rows.sum() >= fewest_to_search(data)}
    return {label: forward_search(only(data, rows), seed=seed) for label, rows in large.items()}


class Residuals(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plot = plot = StepPlot("residuals")
        self._curves = RowCurves(plot)
        plot.on_brush(self.guarded(self._brushed))
        self.show(plot, hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        search, _ = results.search, results.joined  # worked out in the background
        if self.changed("curves", search):
            note = self._curves.draw(*steps.residuals(search))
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


_LIT = 200


class Entry(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plot = plot = StepPlot("entry", HEIGHT - 32)
        self._lit = plot.dots(INK, 16, label="A selected row joins")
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
            self._plot.take(steps.entry(search, order, "joining" if by_entry else "the table"))
            self.advise(
                "A row is blue while it is in the subset, and a dot marks where a selected row "
                f"joins for good. Drag a box to select rows. {sample_note(steps.ENTRY_ROWS, n)}"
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
            self._plot.take(steps.trajectory(search, n))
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
    bars = steps.envelopes_of(search.data, search.internal.m[last], n, [0.99])[:, 0]
    return bool(np.any(search.internal.values[last] > bars))
