"""The four traces of change between one trimming level and the next."""

import ipywidgets as widgets

from fswidgets.views.base import View
from fswidgets.views.plot import span
from fswidgets.views.style import ACCENT
from fswidgets.views.trimming.common import HEIGHT, AlphaPlot
from fswidgets.workspace.projection import Scale
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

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
        self._plots = {name: AlphaPlot(f"change-{name}", HEIGHT // 2, 0.5) for name in _TITLES}
        self._traces = {}
        for name, plot in self._plots.items():
            self._traces[name] = plot.lines(ACCENT, 2, marker="circle", marker_size=16)
            plot.sets_alpha(self)
        plots = list(self._plots.values())
        self.show(widgets.HBox(plots[:2]), widgets.HBox(plots[2:]), hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        trace = results.trace
        if self.changed("traces", trace):
            changes = trace.changes
            for name, plot in self._plots.items():
                plot.along(span(changes[name], _CALM[name], pad=0.08), Scale(_TITLES[name]))
                plot.curves(self._traces[name], changes[name].dropna())
            self.advise(
                "How much the fit changes as less is trimmed (leftwards). A jump means that "
                "outliers have come in: stop just before it. Suggested (dashed): "
                f"{trace.suggested_alpha:.0%}. Drag the slider, or click a plot."
            )
        for plot in self._plots.values():
            plot.point_at(results)
