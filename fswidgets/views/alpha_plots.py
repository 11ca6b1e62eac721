"""The monitoring plots along alpha (Torti, Riani and Morelli 2021, §3.2)."""

from collections.abc import Callable
from typing import Any

import ipywidgets as widgets
import numpy as np

from fswidgets.base.arrays import Floats, Mask
from fswidgets.base.words import counted
from fswidgets.report.palette import look
from fswidgets.views.base import View, bar, offer
from fswidgets.views.curves import RowCurves, RowPoints
from fswidgets.views.plot import Plot, Span, clear, put, span
from fswidgets.views.points import sample
from fswidgets.views.style import ACCENT, GREY, HIGHLIGHT, INK, ramp
from fswidgets.views.text import cell
from fswidgets.workspace.projection import Projection, Scale, relative_spread
from fswidgets.workspace.results import ALPHAS, Results
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

HEIGHT = 290


def _nearest_alpha(x: float) -> float:
    return min(ALPHAS, key=lambda alpha: abs(alpha - x))


class AlphaPlot(Plot):
    """Alpha grows to the right, unlike in the paper, so that the cursor moves with the slider."""

    def __init__(self, view: View, name: str, height: int = HEIGHT, share: float = 1) -> None:
        super().__init__(name, height, share=share)
        self._suggested = self.lines(GREY, 1.5, line_style="dashed")
        self._cursor = self.lines(HIGHLIGHT, 2)
        self.on_click(view.guarded(lambda at: view.space.choose(alpha=_nearest_alpha(at.x))))

    def along(self, y: Span, up: Scale, y_ticks: Any = None) -> None:
        ticks = {alpha: f"{alpha:.0%}" for alpha in ALPHAS[::2]}
        self.frame((-0.005, ALPHAS[-1] + 0.005), y, Scale("trimming alpha"), up, ticks, y_ticks)

    def point_at(self, results: Results) -> None:
        self.upright(self._suggested, results.trace.suggested_alpha)
        self.upright(self._cursor, results.alpha)

    def curves(self, mark: Any, frame: Any, **style: Any) -> None:
        """Draw a Series, or each column of a DataFrame, whose index is alpha."""
        put(mark, x=frame.index.to_numpy(dtype=float), y=frame.to_numpy(dtype=float).T, **style)


_TITLES = {
    "ari": "agreement (ARI)",
    "coef": "lines",
    "sigma2": "variances",
    "sigma2_corrected": "corrected var.",
}

# The axes reach at least this far, so that a calm trace looks calm.
_CALM = dict.fromkeys(_TITLES, (0, 0.02)) | {"ari": (0.9, 1)}


class Changes(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plots = {n: AlphaPlot(self, f"change-{n}", HEIGHT // 2, 0.5) for n in _TITLES}
        plots = list(self._plots.values())
        self._traces = [plot.lines(ACCENT, 2, marker="circle", marker_size=16) for plot in plots]
        self.show(widgets.HBox(plots[:2]), widgets.HBox(plots[2:]), hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        trace = results.trace
        if self.changed("traces", trace):
            changes = trace.changes
            for (name, plot), mark in zip(self._plots.items(), self._traces, strict=True):
                plot.along(span(changes[name], _CALM[name], pad=0.08), Scale(_TITLES[name]))
                plot.curves(mark, changes[name].dropna())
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
        self._curves = [
            plot.lines(width=2, marker="circle", marker_size=16) for plot in self._plots
        ]
        self.show(
            widgets.HBox(self._plots),
            hint="A curve a group. The scatter rises gently as less is trimmed, and leaps when "
            "outliers come in. The correction undoes the gentle rise.",
        )

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        trace = results.trace
        if self.changed("curves", trace):
            frames = [trace.sigma2, trace.sigma2_corrected]
            scales = [Scale(plot.name) for plot in self._plots]
            if results.data.model == "prices":
                frames = [relative_spread(results.data, frame) for frame in frames]
                scales = [Scale("spread of prices", "percent"), Scale("corrected", "percent")]
            for plot, mark, frame, up in zip(
                self._plots, self._curves, frames, scales, strict=True
            ):
                plot.along(span(*frames, 0), up)
                plot.curves(mark, frame, colors=[look(label).colour for label in frame.columns])
        for plot in self._plots:
            plot.point_at(results)


_MOST = 48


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
            switches, rows = trace.switches, trace.internal.switching
            drawn = np.isin(rows, sample(np.bincount(rows, minlength=trace.data.n) > 0, _MOST))
            rows, labels = rows[drawn], switches.to_numpy()[drawn].T
            x, y = np.meshgrid(switches.columns, np.arange(len(rows), dtype=float), indexing="ij")
            names = list(enumerate(switches.index[drawn]))[:: len(rows) // 12 + 1]
            ticks = {place: cell(name)[:12] for place, name in names}
            self._plot.along((-1, max(len(rows), 1)), Scale("row"), ticks)
            self._points.draw(x.ravel(), y.ravel(), labels.ravel(), np.tile(rows, len(labels)))
            part = f" (a sample of {len(rows)})" * (len(rows) < len(switches))
            self.advise(
                f"{counted(len(switches), 'row')} change group or are trimmed somewhere{part}. "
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
        self._group = self.bind(widgets.Dropdown(description="Probability of group"))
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
            values = trace.posterior(group).to_numpy(dtype=float)[results.data.internal.usable]
            labels = trace.internal.labels
            moves = (labels == group).any(axis=0) & ((labels > 0) & (labels != group)).any(axis=0)
            self._plot.along((-0.04, 1.04), Scale("probability"))
            _, note = self._curves.draw(trace.levels.to_numpy(), lambda rows: values[rows], moves)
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
        self._all = plot.lines(width=1.25)
        self._current = plot.lines(INK, 2, line_style="dashed")
        self._lines: dict[float, np.ndarray] = {}
        self.show(plot, hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        trace = results.trace
        if self.changed("lines", trace):
            projection = Projection.overview(results.data)
            line = _drawer(projection, results)
            x, y = projection.points(None)
            self._plot.frame(span(x), span(y), *projection.scales)
            note = self._points.draw(x, y, np.zeros(len(x), dtype=np.int64))
            self._lines = {
                alpha: np.array([line(coef, fit.labels == g) for g, coef in enumerate(fit.coef, 1)])
                for alpha, fit in trace.internal.fitted.items()
            }
            lines = np.concatenate(list(self._lines.values()))
            colours = np.repeat(ramp(len(self._lines)), results.k).tolist()
            put(self._all, x=lines[:, 0], y=lines[:, 1], colors=colours)
            self.advise(
                "The lines from the most trimming (blue) to none (orange), dashed at the present "
                f"alpha. Lines that swing are pulled by outliers. {note}"
            )
        if self.changed("current", trace, results.alpha):
            clear(self._current)
            if (now := self._lines.get(results.alpha)) is not None:
                put(self._current, x=now[:, 0], y=now[:, 1])
        if self.changed("selection", trace, results.state.selection):
            self._points.light(results.selected)


def _drawer(
    projection: Projection, results: Results
) -> Callable[[Floats, Mask], tuple[Floats, Floats]]:
    """Under prices a fit only sets the levels. The shape along the quantity is the answer's."""
    if results.data.model != "prices":
        return projection.line
    answer = results.answer
    assert answer.internal.of_prices
    level = answer.internal.coef[0, 0]
    return lambda coef, rows: projection.curve(
        lambda quantity: answer.internal.appraiser.curve(0, quantity)[0] * coef[0] / level, rows
    )
