"""The trajectories from random starts, with their envelopes and peaks."""

from contextlib import suppress

import numpy as np
import pandas as pd

from fswidgets.base.errors import InputError
from fswidgets.base.words import counted
from fswidgets.forward.starts import Starts
from fswidgets.views.base import View
from fswidgets.views.glossary import term
from fswidgets.views.plot import Box, Pointer, clear, put
from fswidgets.views.search.common import Envelopes, StepPlot, heights, pooled, settled, statistic
from fswidgets.views.style import ACCENT, HIGHLIGHT
from fswidgets.views.text import joined
from fswidgets.workspace import gestures
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

_DRAWN, _LIT = 50, 12
_PREVIEW_ROWS = 2000


class RandomStarts(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plot = plot = StepPlot("trajectories")
        self._envelopes = Envelopes(plot)
        self._paths = plot.lines(ACCENT, 1, opacities=[0.45] * _DRAWN)
        self._lit = plot.lines(HIGHLIGHT, 1.75)
        self._marks = plot.dots(HIGHLIGHT, 70, marker="triangle-down", apply_clip=False)
        self._peaks = pd.DataFrame({"m": [], "value": []})
        plot.on_hover(self._describe)
        plot.on_click(self.guarded(self._clicked))
        plot.on_brush(self.guarded(self._brushed), self.guarded(self._preview))
        self.show(plot, hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        starts, pick = results.starts, results.state.pick
        if self.changed("paths", starts):
            self._draw_paths(starts)
        if self.changed("lit", starts, pick and (pick.start, pick.through)):
            if pick is None:
                clear(self._lit)
            elif not isinstance(pick.start, int):
                x, y = pooled(results.search._steps, results.search._values)
                put(self._lit, x=x, y=y)
            else:
                drawn = np.intersect1d(pick.through, starts._distinct(_DRAWN))[:_LIT]
                x, y = pooled(starts._steps, starts._values[np.r_[pick.start, drawn].astype(int)])
                put(self._lit, x=x, y=y)
        self._plot.point_at(results)

    def _draw_paths(self, starts: Starts) -> None:
        data, steps, peaks = starts.data, starts._steps, starts.peaks
        drawn = starts._values[starts._distinct(_DRAWN)]
        bands = self._envelopes.draw(data, data.n, starts._testable)
        late = drawn[:, steps >= settled(data.p, data.n)]
        low, high = heights(np.r_[late.ravel(), peaks["value"]], bands)
        self._plot.along(data.n, (low, high), statistic(data))
        x, y = pooled(steps, drawn)
        put(self._paths, x=x, y=y)
        self._peaks = peaks.assign(value=np.minimum(peaks["value"], high - 0.07 * (high - low)))
        self._peaks["value"] += 0.04 * (high - low)
        put(self._marks, x=self._peaks["m"].to_numpy(), y=self._peaks["value"].to_numpy())
        opening = joined("Each line is a", term("forward search"), f"of {data.n:,} rows.")
        if not starts._testable:
            advice = joined("In the order of price no envelope holds. Drag a box over a peak.")
        elif len(peaks):
            advice = joined("A peak above the grey", term("envelope"), "ends a group: click its")
            advice = joined(advice, "triangle or drag a box over it, then remove the group.")
        else:
            advice = joined("No clear peak leaves the grey", term("envelope", "envelope."))
            advice = joined(advice, "Drag a box where the lines have merged to take their group.")
        self.advise(joined(opening, advice))

    def _peak(self, pointer: Pointer) -> pd.Series | None:
        peaks = self._peaks
        found = pointer.nearest(peaks["m"].to_numpy(), peaks["value"].to_numpy(), reach=16)
        return None if found is None else peaks.iloc[found]

    def _describe(self, pointer: Pointer) -> str | None:
        if (peak := self._peak(pointer)) is None:
            return None
        searches = counted(int(peak["searches"]), "search", "searches")
        return f"A group of {int(peak['m']):,} rows, found by {searches}. Click to take it."

    def _clicked(self, pointer: Pointer) -> None:
        if (peak := self._peak(pointer)) is not None:
            self.space.internal.act(gestures.pick, int(peak["start"]), int(peak["m"]))
        elif self.space.internal.state.pick is not None:
            self.space.internal.act(gestures.clear_pick)

    def _brushed(self, box: Box) -> None:
        # A box that reaches the top of the plot includes the peaks that are cut off there.
        frame = self._plot.box
        top = np.inf if box.top > frame.top - 0.05 * (frame.top - frame.bottom) else box.top
        self.space.internal.act(gestures.brush, *box[:3], top, drag="brush")

    def _preview(self, box: Box) -> None:
        if self.space.data.n <= _PREVIEW_ROWS:
            with suppress(InputError):
                self._brushed(box)
