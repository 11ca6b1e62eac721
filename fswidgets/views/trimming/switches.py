"""The rows that change group, or are trimmed, at some level."""

import numpy as np

from fswidgets.base.arrays import Ints
from fswidgets.base.words import counted
from fswidgets.views.base import View
from fswidgets.views.plot import Box, Pointer
from fswidgets.views.points import Points, sample
from fswidgets.views.rows import describe_row
from fswidgets.views.text import cell
from fswidgets.views.trimming.common import AlphaPlot, labels_along, levels
from fswidgets.workspace.projection import Scale
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

_MOST = 48


class Switches(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plot = plot = AlphaPlot("rows that change")
        self._points = Points(plot, 20)
        self._rows: Ints = np.empty(0, dtype=np.int64)  # of each mark
        self._x = self._y = np.empty(0)
        plot.on_hover(self._describe)
        plot.on_brush(self.guarded(self._brushed))
        plot.sets_alpha(self)
        self.show(plot, hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        trace = results.trace
        if self.changed("marks", trace):
            labels = labels_along(trace)
            changing = (labels != labels[0]).any(axis=0) | (labels < 0).any(axis=0)
            rows = sample(changing, _MOST)
            rows = rows[np.lexsort(labels[:, rows])]  # rows with one history lie together
            x, y = np.meshgrid(levels(trace), np.arange(len(rows), dtype=float), indexing="ij")
            self._x, self._y, self._rows = x.ravel(), y.ravel(), np.tile(rows, len(labels))
            names = list(enumerate(results.data.internal.names(rows)))[:: len(rows) // 12 + 1]
            ticks = {place: cell(name)[:12] for place, name in names}
            self._plot.along((-1, max(len(rows), 1)), Scale("row"), ticks)
            self._points.draw(self._x, self._y, labels[:, rows].ravel())
            part = f" (a sample of {len(rows)})" * bool(len(rows) < changing.sum())
            self.advise(
                f"{counted(changing.sum(), 'row')} change group or are trimmed somewhere{part}. "
                "Columns that look alike are levels that agree. Drag a box to select rows."
            )
        self._plot.point_at(results)
        if self.changed("selection", trace, results.state.selection):
            self._points.ring(self._x, self._y, results.selected[self._rows])

    def _describe(self, pointer: Pointer) -> str | None:
        mark = pointer.nearest(self._x, self._y)
        return None if mark is None else describe_row(self.space.data, None, self._rows[mark])

    def _brushed(self, box: Box) -> None:
        self.space.internal.select_positions(np.unique(self._rows[box.holds(self._x, self._y)]))
