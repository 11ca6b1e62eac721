"""Each row's residual along the chosen search."""

import numpy as np

from fswidgets.views.base import View
from fswidgets.views.curves import RowCurves
from fswidgets.views.plot import Box, span
from fswidgets.views.search.common import StepPlot, settled, some_steps
from fswidgets.workspace.projection import Scale
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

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
            steps = some_steps(np.r_[search._steps, data.n], _STEPS)
            last = joined > np.quantile(joined, 1 - _LAST)
            drawn, note = self._curves.draw(
                steps.astype(float), lambda rows: search._residuals(rows, steps), last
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
