"""The confirmatory search of the classification on screen."""

import numpy as np

from fswidgets.base.arrays import Floats
from fswidgets.forward.confirm import confirm
from fswidgets.views.base import View
from fswidgets.views.plot import Plot, Pointer, span
from fswidgets.views.points import Points
from fswidgets.views.rows import describe_row
from fswidgets.views.search.common import HEIGHT
from fswidgets.workspace.projection import Scale
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

_FAR = 10  # rows further out are drawn here


class Firmness(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plot = plot = Plot("firmness", HEIGHT)
        self._points = Points(plot, 24)
        self._x: Floats = np.empty(0)
        self._y: Floats = np.empty(0)
        plot.on_hover(self._describe)
        plot.on_brush(
            self.guarded(lambda box: space.internal.select_positions(box.holds(self._x, self._y)))
        )
        self.show(plot, hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        shown = results.classification
        found = results.computed(
            "Confirming", shown, lambda: confirm(shown.data, shown.internal.labels), 0.2
        )
        if self.changed("points", found):
            self._x, self._y = np.minimum(np.abs(found._distance), _FAR), found._firmness
            across = Scale(f"distance from the nearest group, in spreads (at most {_FAR})")
            self._plot.frame(span(self._x, 0), (-0.06, 1.06), across, Scale("firmness"))
            note = self._points.draw_all(self._x, self._y, shown.internal.labels)
            self.advise(
                "All groups grow again at once; a row at the top stays with its group throughout. "
                f"{found._headline()} Drag a box to select rows. {note}"
            )
        if self.changed("selection", found, results.state.selection):
            self._points.ring(self._x, self._y, results.selected)

    def _describe(self, pointer: Pointer) -> str | None:
        row = pointer.nearest(self._x, self._y)
        return None if row is None else describe_row(self.space.data, None, row)
