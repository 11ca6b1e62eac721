"""Each group's variance along alpha, raw and corrected for truncation."""

import ipywidgets as widgets

from fswidgets.report.palette import look
from fswidgets.views.base import View
from fswidgets.views.plot import span
from fswidgets.views.trimming.common import AlphaPlot
from fswidgets.workspace.projection import Scale, relative_spread
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace


class Variances(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plots = [AlphaPlot(name, share=0.5) for name in ("variance", "corrected variance")]
        self._curves = [
            plot.lines(width=2, marker="circle", marker_size=16) for plot in self._plots
        ]
        for plot in self._plots:
            plot.sets_alpha(self)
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
