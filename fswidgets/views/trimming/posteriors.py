"""Each row's probability of belonging to one group, along alpha."""

import ipywidgets as widgets

from fswidgets.views.base import View, bar, offer
from fswidgets.views.curves import RowCurves
from fswidgets.views.trimming.common import HEIGHT, AlphaPlot, labels_along, levels
from fswidgets.workspace.projection import Scale
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace


class Posteriors(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plot = plot = AlphaPlot("probabilities", HEIGHT - 32)
        self._curves = RowCurves(plot)
        self._group = self.bind(widgets.Dropdown(description="Probability of group"))
        plot.on_brush(
            self.guarded(lambda box: space.internal.select_positions(self._curves.through(box)))
        )
        plot.sets_alpha(self)
        self.show(bar(self._group), plot, hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        trace = results.trace
        offer(self._group, [(str(label), label) for label in range(1, results.k + 1)])
        group = self._group.value
        if self.changed("curves", trace, group):
            values = trace.posterior(group).to_numpy(dtype=float)[results.data.internal.usable]
            labels = labels_along(trace)
            moves = (labels == group).any(axis=0) & ((labels > 0) & (labels != group)).any(axis=0)
            self._plot.along((-0.04, 1.04), Scale("probability"))
            _, note = self._curves.draw(levels(trace), lambda rows: values[rows], moves)
            self.advise(
                f"A curve a row; orange ones move in or out of this group, and trimmed ones "
                f"are at zero.{note}"
            )
        self._plot.point_at(results)
        if self.changed("selection", trace, group, results.state.selection):
            self._curves.light(results.selected)
