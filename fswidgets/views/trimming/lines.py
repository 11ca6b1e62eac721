"""The groups' lines at every trimming level."""

from collections.abc import Callable

import numpy as np

from fswidgets.base.arrays import Floats, Mask
from fswidgets.views.base import View
from fswidgets.views.plot import Plot, clear, put, span
from fswidgets.views.points import Points
from fswidgets.views.style import INK, ramp
from fswidgets.views.trimming.common import HEIGHT, fitted_levels
from fswidgets.workspace.projection import Projection
from fswidgets.workspace.results import Results
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace


class Lines(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plot = plot = Plot("lines at every alpha", HEIGHT)
        self._points = Points(plot, 20)
        self._all = plot.lines(width=1.25)
        self._current = plot.lines(INK, 2, line_style="dashed")
        self._lines: dict[float, np.ndarray] = {}
        self._x = self._y = np.empty(0)
        plot.on_brush(
            self.guarded(lambda box: space.internal.select_positions(box.holds(self._x, self._y)))
        )
        self.show(plot, hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        trace = results.trace
        if self.changed("lines", trace):
            projection = Projection.overview(results.data)
            line = _drawer(projection, results)
            self._x, self._y = x, y = projection.points(None)
            self._plot.frame(span(x), span(y), *projection.scales)
            note = self._points.draw_all(x, y, np.zeros(len(x), dtype=np.int64))
            self._lines = {
                alpha: np.array(
                    [line(coef, fit._labels == g) for g, coef in enumerate(fit._coef, 1)]
                )
                for alpha, fit in fitted_levels(trace).items()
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
            self._points.ring(self._x, self._y, results.selected)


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
        lambda quantity: answer.internal.appraiser.curve(1 - 1, quantity)[0] * coef[0] / level, rows
    )
