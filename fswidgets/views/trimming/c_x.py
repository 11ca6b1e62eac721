"""The cluster-weighted model of the present k, c and alpha, along c_X."""

import ipywidgets as widgets
import numpy as np

from fswidgets.views.base import View
from fswidgets.views.plot import Plot, Pointer, put, span
from fswidgets.views.style import ACCENT, HIGHLIGHT
from fswidgets.views.trimming.common import HEIGHT
from fswidgets.workspace import gestures
from fswidgets.workspace.projection import Scale
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace


class AlongCX(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plots = [Plot(name, HEIGHT, share=0.5) for name in ("criterion by c_X", "ARI by c_X")]
        self._curves = [p.lines(ACCENT, 2, marker="circle", marker_size=16) for p in self._plots]
        self._cursors = [plot.lines(HIGHLIGHT, 2) for plot in self._plots]
        for plot in self._plots:
            plot.on_click(self.guarded(self._clicked))
        self.show(
            widgets.HBox(self._plots),
            hint="The cluster-weighted model also models x, and c_X limits how unequal the groups' "
            "spreads in x may be. Lower criteria are better. Click to take that model and c_X.",
        )

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        trace = results.c_x_trace
        ic = trace.ic.dropna(axis=1, how="all")
        name = str(results.state.criterion if results.state.criterion in ic else ic.columns[0])
        if self.changed("curves", trace, name):
            ticks = {float(np.log2(c_x)): f"{c_x:g}" for c_x in ic.index}
            curves = {name: ic[name], "change in groups (ARI)": trace.changes["ari"]}
            for plot, mark, title in zip(self._plots, self._curves, curves, strict=True):
                values = curves[title].dropna()
                plot.frame(span(list(ticks)), span(values), Scale("c_X"), Scale(title), ticks)
                put(mark, x=np.log2(values.index.to_numpy(dtype=float)), y=values.to_numpy())
        c_x = results.state.options.get("c_x")
        for plot, cursor in zip(self._plots, self._cursors, strict=True):
            plot.upright(cursor, None if c_x is None else float(np.log2(c_x)))

    def _clicked(self, pointer: Pointer) -> None:
        values = self.space.internal.results.c_x_trace.ic.index
        c_x = min(values, key=lambda value: abs(np.log2(value) - pointer.x))
        self.space.internal.act(gestures.choose_c_x, float(c_x))
