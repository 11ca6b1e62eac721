"""A curve or a point for each row, lit by the selection and selected by a brush."""

from collections.abc import Callable

import numpy as np

from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.views.base import View
from fswidgets.views.plot import Box, Plot, Pointer, clear, put
from fswidgets.views.points import Points, sample
from fswidgets.views.rows import describe_row
from fswidgets.views.style import GREY, HIGHLIGHT, INK

_PLAIN, _NOTABLE, _LIT = 80, 40, 40


class RowCurves:
    """Draws a sample of the ordinary rows, the notable ones in colour, and the selected on top."""

    def __init__(self, plot: Plot) -> None:
        self._plain = plot.lines(GREY, 1, opacities=[0.35] * _PLAIN)
        self._notable = plot.lines(HIGHLIGHT, 1, opacities=[0.7] * _NOTABLE)
        self._lit = plot.lines(INK, 1.75)
        self._x: Floats = np.empty(0)
        self._values: Callable[[Ints], Floats] = lambda rows: np.empty((len(rows), 0))
        self._n = 0

    def draw(
        self, x: Floats, values: Callable[[Ints], Floats], notable: Mask
    ) -> tuple[Floats, str]:
        """`values(rows)` gives (rows, len(x)). Returns what was drawn, and a note if not all."""
        self._x, self._values, self._n = x, values, len(notable)
        drawn = np.vstack(
            [self._put(self._plain, ~notable, _PLAIN), self._put(self._notable, notable, _NOTABLE)]
        )
        note = f" {len(drawn):,} of the {self._n:,} rows are drawn; a box selects among all."
        return drawn, note * (len(drawn) < self._n)

    def light(self, selected: Mask) -> None:
        self._put(self._lit, selected, _LIT)

    def through(self, box: Box) -> Mask:
        """The rows whose curve passes through the box."""
        x = self._x
        if not len(x):
            return np.zeros(self._n, dtype=bool)
        inside = np.flatnonzero((x >= box.left) & (x <= box.right))
        if not len(inside):
            inside = np.argsort(np.abs(x - box.left))[:1]
        passes = []
        for rows in np.array_split(np.arange(self._n), self._n // 20_000 + 1):
            values = self._values(rows)[:, inside]
            passes.append((values <= box.top).any(axis=1) & (values >= box.bottom).any(axis=1))
        return np.concatenate(passes)

    def _put(self, mark: object, among: Mask, most: int) -> Floats:
        rows = sample(among, most)
        if not len(rows):
            clear(mark)
            return np.empty((0, len(self._x)))
        values = self._values(rows)
        put(mark, x=self._x, y=values)
        return values


class RowPoints:
    """Points that stand for rows. Hovering describes one, and a brush selects them."""

    def __init__(self, view: View, plot: Plot, size: int) -> None:
        self._space, self._points = view.space, Points(plot, size)
        self._x = self._y = np.empty(0)
        self._rows: Ints = np.empty(0, dtype=np.int64)
        plot.on_hover(self._describe)
        plot.on_brush(view.guarded(self._brushed))

    def draw(self, x: Floats, y: Floats, labels: Ints, rows: Ints | None = None) -> str:
        """`rows` holds each point's row, if they are not all rows in order. Returns a note."""
        self._x, self._y, self._rows = x, y, np.arange(len(x)) if rows is None else rows
        return self._points.draw_all(x, y, labels)

    def light(self, selected: Mask) -> None:
        self._points.ring(self._x, self._y, selected[self._rows])

    def _describe(self, pointer: Pointer) -> str | None:
        point = pointer.nearest(self._x, self._y)
        return None if point is None else describe_row(self._space.data, None, self._rows[point])

    def _brushed(self, box: Box) -> None:
        self._space.internal.select_positions(np.unique(self._rows[box.holds(self._x, self._y)]))
