"""What the plots along the subset size m share: the axis, the cursor and the envelopes."""

from typing import Any

import ipywidgets as widgets
import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.forward.envelope import envelope_at
from fswidgets.model.dataset import Dataset
from fswidgets.views.base import View, stretch
from fswidgets.views.plot import Box, Plot, Span, clear, put, span
from fswidgets.views.points import sample
from fswidgets.views.style import GREY, HIGHLIGHT, INK
from fswidgets.workspace.projection import Scale
from fswidgets.workspace.results import Results

HEIGHT = 270
_LEVELS = (0.01, 0.5, 0.99, 0.999, 0.9999)
_RUG = 200
_MOST_STEPS = 400  # about the pixels that a plot has for them


class StepPlot(Plot):
    def __init__(self, name: str, height: int = HEIGHT, share: float = 1) -> None:
        super().__init__(name, height, share=share)
        self._cursor: Any = None
        self._rug: Any = None

    def along(self, last: int, y: Span, up: Scale, y_ticks: Any = None) -> None:
        self.frame((0, 1.02 * last), y, Scale("subset size m", "whole"), up, None, y_ticks)

    def point_at(self, results: Results, rug: bool = True) -> None:
        """Draw the present step, and a rug of the steps at which the selected rows join."""
        if self._cursor is None:  # made last, to lie on top
            self._cursor = self.lines(HIGHLIGHT, 1.5)
            self._rug = self.dots(INK, 18, marker="triangle-up")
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


class Envelopes:
    """The band from 1% to 99%, and dashed lines at 50%, 99.9% and 99.99%."""

    def __init__(self, plot: Plot) -> None:
        self._band = plot.areas(GREY, 0.2)
        self._lines = plot.lines(INK, 0.8, line_style="dashed", opacities=[0.55] * 3)

    def draw(self, data: Dataset, n: int, valid: bool = True) -> Floats:
        """Draw those for a sample of n, and return the heights that a plot should show."""
        if not valid:
            clear(self._band, self._lines)
            return np.empty(0)
        # Closer together at both ends, where the envelopes bend.
        m = np.unique(
            np.round(data.p + 1 + (n - data.p - 2) * np.sin(np.linspace(0, np.pi / 2, 90)) ** 2)
        )
        bands = envelopes_of(data, m, n, _LEVELS).T
        put(self._band, x=np.r_[m, m[::-1]], y=np.r_[bands[0], bands[2, ::-1]])
        put(self._lines, x=m, y=np.minimum(bands[[1, 3, 4]], 1e3))
        return bands[:3, m >= settled(data.p, n)].ravel()


def settled(p: int, n: int) -> int:
    """The step before which trajectories are too wild to set an axis by."""
    return min(max(3 * p + 6, n // 12), (n + p) // 2)


def envelopes_of(data: Dataset, m: Any, n: int, levels: Any) -> Floats:
    return envelope_at(m, n, data.p, levels, statistic="distance" if data.y is None else "residual")


def statistic(data: Dataset) -> Scale:
    return Scale("minimum distance" if data.y is None else "minimum deletion residual")


def heights(values: Floats, bands: Floats) -> Span:
    """Room for the envelopes and the peaks, but not for a peak that would flatten all the rest."""
    low, high = span(values, bands, pad=0.06)
    return max(low, 0), min(high, 2 * bands.max()) if len(bands) else high


def put_pooled(mark: Any, steps: Ints, values: Floats) -> None:
    """Draw fewer steps, each with the highest value of its stretch, so that no peak is lost."""
    edges = np.arange(0, len(steps), -(-len(steps) // _MOST_STEPS))
    highest = np.fmax.reduceat(values, edges, axis=-1)
    put(mark, x=steps[edges].astype(float), y=np.minimum(highest, 1e3))


def some_steps(steps: Ints, most: int) -> Ints:
    return steps[np.unique(np.linspace(0, len(steps) - 1, most).round().astype(int))]


class Player(widgets.HBox):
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
