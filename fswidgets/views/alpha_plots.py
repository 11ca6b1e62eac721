"""The monitoring plots along alpha (Torti, Riani and Morelli 2021, §3.2)."""

import numpy as np

from fswidgets.base.words import counted
from fswidgets.report.charts import traces
from fswidgets.report.palette import HIGHLIGHT, INK
from fswidgets.views import lean
from fswidgets.views.base import View, bar, offer
from fswidgets.views.curves import RowCurves, RowPoints
from fswidgets.views.layers import clear, put
from fswidgets.views.plot import Plot
from fswidgets.workspace.results import ALPHAS, Results
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

HEIGHT = 290


def _nearest_alpha(x: float) -> float:
    return min(ALPHAS, key=lambda alpha: abs(alpha - x))


class AlphaPlot(Plot):
    def __init__(self, view: View, name: str, height: int = HEIGHT, share: float = 1) -> None:
        super().__init__(name, height, share=share)
        self._cursor = self.lines(HIGHLIGHT, 2, label="Chosen")
        self.on_click(view.guarded(lambda at: view.space.choose(alpha=_nearest_alpha(at.x))))

    def point_at(self, results: Results) -> None:
        self.upright(self._cursor, results.alpha)


class Changes(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plots = {n: AlphaPlot(self, f"change-{n}", HEIGHT // 2, 0.5) for n in traces.CHANGES}
        plots = list(self._plots.values())
        self.show(lean.HBox(plots[:2]), lean.HBox(plots[2:]), hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        trace = results.trace
        if self.changed("traces", trace):
            for name, plot in self._plots.items():
                plot.take(traces.change(trace, name))
            self.advise(
                "How much the fit changes as less is trimmed (leftwards). A jump means that "
                "outliers have come in: stop just before it. Suggested (dashed): "
                f"{trace.suggested_alpha:.0%}. Drag the slider, or click a plot."
            )
        for plot in self._plots.values():
            plot.point_at(results)


class Variances(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        names = "variance", "corrected variance"
        self._plots = [AlphaPlot(self, name, share=0.5) for name in names]
        self.show(
            lean.HBox(self._plots),
            hint="A curve a group. The scatter rises gently as less is trimmed, and leaps when "
            "outliers come in. The correction undoes the gentle rise.",
        )

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        trace = results.trace
        if self.changed("curves", trace):
            for plot, corrected in zip(self._plots, (False, True), strict=True):
                plot.take(traces.variances(trace, corrected))
        for plot in self._plots:
            plot.point_at(results)


class Switches(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plot = plot = AlphaPlot(self, "rows that change")
        self._points = RowPoints(self, plot, 20)
        self.show(plot, hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        trace = results.trace
        if self.changed("marks", trace):
            chart, rows = traces.switches(trace)
            self._points.draw(chart, rows)
            drawn, total = len(np.unique(rows)), len(trace.internal.switching)
            part = f" (a sample of {drawn})" * (drawn < total)
            self.advise(
                f"{counted(total, 'row')} change group or are trimmed somewhere{part}. "
                "Columns that look alike are levels that agree. Drag a box to select rows."
            )
        self._plot.point_at(results)
        if self.changed("selection", trace, results.state.selection):
            self._points.light(results.selected)


class Posteriors(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plot = plot = AlphaPlot(self, "probabilities", HEIGHT - 32)
        self._curves = RowCurves(plot)
        self._group = self.bind(lean.Dropdown(description="Probability of group"))
        plot.on_brush(
            self.guarded(lambda box: space.internal.select_positions(self._curves.through(box)))
        )
        self.show(bar(self._group), plot, hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        trace = results.trace
        offer(self._group, [(str(label), label) for label in range(1, results.k + 1)])
        group = self._group.value
        if self.changed("curves", trace, group):
            note = self._curves.draw(*traces.posterior(trace, group))
            self.advise(
                f"A curve a row; orange ones move in or out of this group, and trimmed ones "
                f"are at zero.{note}"
            )
        self._plot.point_at(results)
        if self.changed("selection", trace, group, results.state.selection):
            self._curves.light(results.selected)


class Lines(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plot = plot = Plot("lines at every alpha", HEIGHT)
        self._points = RowPoints(self, plot, 20)
        self._current = plot.lines(INK, 2, line_style="dashed", label="Chosen")
        self.show(plot, hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        trace = results.trace
        if self.changed("lines", trace):
            note = self._points.draw(traces.lines(trace))
            self.advise(
                "The lines from the most trimming (blue) to the least (orange, dotted), dashed at "
                f"the present alpha. Lines that swing are pulled by outliers. {note}"
            )
        if self.changed("current", trace, results.alpha):
            clear(self._current)
            if results.alpha in trace.internal.fitted:
                x, y = traces.lines_at(trace, results.alpha)
                put(self._current, x=x, y=y)
        if self.changed("selection", trace, results.state.selection):
            self._points.light(results.selected)
