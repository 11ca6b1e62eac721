"""What the plots along the subset size m share: the cursor, the rug and the player."""

from typing import Any

import ipywidgets as widgets
import numpy as np

from fswidgets.report.charts.chart import Box, sample
from fswidgets.report.palette import HIGHLIGHT, INK
from fswidgets.views import lean
from fswidgets.views.base import View, stretch
from fswidgets.views.layers import put
from fswidgets.views.plot import Plot
from fswidgets.workspace.results import Results

HEIGHT = 270
_RUG = 200


class StepPlot(Plot):
    def __init__(self, name: str, height: int = HEIGHT, share: float = 1) -> None:
        super().__init__(name, height, share=share)
        self._cursor: Any = None
        self._rug: Any = None

    def point_at(self, results: Results, rug: bool = True) -> None:
        """Draw the present step, and a rug of the steps at which the selected rows join."""
        if self._cursor is None:  # made last, to lie on top
            self._cursor = self.lines(HIGHLIGHT, 1.5, label="Chosen")
            self._rug = self.dots(INK, 18, marker="triangle-up", label="A selected row joins")
        steps = np.empty(0)
        if rug and len(results.state.selection):
            steps = np.unique(results.joined[sample(results.selected & results.left, _RUG)])
        low = self.box.bottom + 0.02 * (self.box.top - self.box.bottom)
        put(self._rug, x=steps, y=np.full(len(steps), low))
        pick = results.state.pick
        self.upright(self._cursor, None if pick is None else pick.m)

    def selects_joining(self, view: View) -> None:
        """Let a brush select the rows that join in its stretch of the search."""

        def brushed(box: Box) -> None:
            joined = view.space.internal.results.joined
            view.space.internal.select_positions(
                (joined >= max(box.left, 1)) & (joined <= box.right)
            )

        self.on_brush(view.guarded(brushed))


class Player(lean.HBox):
    """A slider, and a play button that moves it."""

    def __init__(self, milliseconds: int, **slider: Any) -> None:
        self.slider = widgets.IntSlider(**slider)
        self.play = widgets.Play(interval=milliseconds, show_repeat=False)
        self._link = widgets.jslink((self.play, "value"), (self.slider, "value"))
        super().__init__([self.play, self.slider], _dom_classes=("fsw-bar", "fsw-grow"))

    def rewind(self, first: int, last: int) -> None:
        self.play.playing = False
        for control in (self.play, self.slider):
            stretch(control, first, last)
            control.value = first

    def close(self) -> None:
        self._link.close()
        super().close()
