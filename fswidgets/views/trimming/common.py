"""What the plots along alpha share: the axis, the cursor, and a click that sets alpha."""

from typing import Any

import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.tclust.fit import Fit
from fswidgets.tclust.monitor import Monitor
from fswidgets.views.base import View
from fswidgets.views.plot import Plot, Pointer, Span, put
from fswidgets.views.style import GREY, HIGHLIGHT
from fswidgets.workspace.projection import Scale
from fswidgets.workspace.results import ALPHAS, Results

HEIGHT = 290


class AlphaPlot(Plot):
    """Alpha grows to the right, unlike in the paper, so that the cursor moves with the slider."""

    def __init__(self, name: str, height: int = HEIGHT, share: float = 1) -> None:
        super().__init__(name, height, share=share)
        self._suggested = self.lines(GREY, 1.5, line_style="dashed")
        self._cursor = self.lines(HIGHLIGHT, 2)

    def along(self, y: Span, up: Scale, y_ticks: Any = None) -> None:
        ticks = {alpha: f"{alpha:.0%}" for alpha in ALPHAS[::2]}
        self.frame((-0.005, ALPHAS[-1] + 0.005), y, Scale("trimming alpha"), up, ticks, y_ticks)

    def point_at(self, results: Results) -> None:
        self.upright(self._suggested, results.trace.suggested_alpha)
        self.upright(self._cursor, results.alpha)

    def sets_alpha(self, view: View) -> None:
        def clicked(pointer: Pointer) -> None:
            view.space.choose(alpha=min(ALPHAS, key=lambda alpha: abs(alpha - pointer.x)))

        self.on_click(view.guarded(clicked))

    def curves(self, mark: Any, frame: Any, **style: Any) -> None:
        """Draw a Series, or each column of a DataFrame, whose index is alpha."""
        put(mark, x=frame.index.to_numpy(dtype=float), y=frame.to_numpy(dtype=float).T, **style)


def levels(trace: Monitor) -> Floats:
    return np.asarray(trace.alphas, dtype=float)


def labels_along(trace: Monitor) -> Ints:
    """The labels (levels, usable rows)."""
    return np.array([fit._labels for fit in fitted_levels(trace).values()])


def fitted_levels(trace: Monitor) -> dict[float, Fit]:
    return {alpha: trace[alpha] for alpha in trace.alphas}
