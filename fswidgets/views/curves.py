"""A curve or a point for each row, lit by the selection and selected by a brush."""

import numpy as np

from fswidgets.base.arrays import Ints, Mask
from fswidgets.report.charts.chart import Box, Chart, Curves, sample
from fswidgets.report.palette import INK
from fswidgets.views.base import View
from fswidgets.views.plot import Plot, Pointer
from fswidgets.views.points import Points
from fswidgets.views.rows import describe_row

_LIT = 40


class RowCurves:
    """Lights the selected rows' curves, on top of the sample that a chart draws."""

    def __init__(self, plot: Plot) -> None:
        self._plot = plot
        self._chart: Chart | None = None
        self._curves: Curves | None = None

    def draw(self, chart: Chart, curves: Curves) -> str:
        """Returns a note if not all rows are drawn."""
        self._chart, self._curves = chart, curves
        self._plot.take(chart)
        drawn, n = sum(map(len, curves.drawn)), len(curves.notable)
        return f" {drawn:,} of the {n:,} rows are drawn; a box selects among all." * (drawn < n)

    def light(self, selected: Mask) -> None:
        if self._chart is not None and self._curves is not None:
            lit = self._curves.layer(sample(selected, _LIT), INK, "selected", width=1.75)
            self._plot.lay([*self._chart.layers, lit])

    def through(self, box: Box) -> Mask:
        """The rows whose curve passes through the box."""
        if self._curves is None:
            return np.zeros(0, dtype=bool)
        x, n = self._curves.x, len(self._curves.notable)
        inside = np.flatnonzero((x >= box.left) & (x <= box.right))
        if not len(inside):
            inside = np.argsort(np.abs(x - box.left))[:1]
        passes = []
        for rows in np.array_split(np.arange(n), n // 20_000 + 1):
            values = self._curves.values(rows)[:, inside]
            passes.append((values <= box.top).any(axis=1) & (values >= box.bottom).any(axis=1))
        return np.concatenate(passes)


class RowPoints:
    """Points that stand for rows. Hovering describes one, and a brush selects them."""

    def __init__(self, view: View, plot: Plot, size: int) -> None:
        self._space, self._plot, self._points = view.space, plot, Points(plot, size)
        self._x = self._y = np.empty(0)
        self._rows: Ints = np.empty(0, dtype=np.int64)
        plot.on_hover(self._describe)
        plot.on_brush(view.guarded(self._brushed))

    def draw(self, chart: Chart, rows: Ints | None = None) -> str:
        """`rows` holds each point's row, if they are not all rows in order. Returns a note."""
        assert chart.rows is not None
        self._x, self._y, _ = chart.rows
        self._rows = np.arange(len(self._x)) if rows is None else rows
        self._plot.take(chart)
        return self._points.draw_all(chart.rows)

    def light(self, selected: Mask) -> None:
        self._points.ring(self._x, self._y, selected[self._rows])

    def _describe(self, pointer: Pointer) -> str | None:
        point = pointer.nearest(self._x, self._y)
        return None if point is None else describe_row(self._space.data, None, self._rows[point])

    def _brushed(self, box: Box) -> None:
        self._space.internal.select_positions(np.unique(self._rows[box.holds(self._x, self._y)]))
