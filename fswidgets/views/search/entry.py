"""The entry plot: which rows are in the subset at each step."""

import ipywidgets as widgets
import numpy as np
from PIL import ImageColor

from fswidgets.base.arrays import Ints
from fswidgets.views.base import View, bar
from fswidgets.views.plot import Box, Pointer, put
from fswidgets.views.points import Picture, sample, sample_note
from fswidgets.views.rows import describe_row
from fswidgets.views.search.common import HEIGHT, StepPlot
from fswidgets.views.style import ACCENT, INK
from fswidgets.workspace.projection import Scale
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

_ROWS, _STEPS, _LIT = 400, 200, 200


class Entry(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plot = plot = StepPlot("entry", HEIGHT - 32)
        self._picture = Picture(plot, pixelated=True)
        self._lit = plot.dots(INK, 16)
        self._rows: Ints = np.empty(0, dtype=np.int64)  # from the bottom up
        self._sorted = self.bind(
            widgets.Checkbox(description="In the order of joining", indent=False)
        )
        plot.on_hover(self._describe)
        plot.on_brush(self.guarded(self._brushed))
        self.show(bar(self._sorted), plot, hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        search, by_entry = results.search, self._sorted.value
        n, left = search.data.n, np.flatnonzero(results.left)
        joined = results.joined[results.left]
        order = np.argsort(joined, kind="stable") if by_entry else np.arange(n)
        if self.changed("picture", search, by_entry):
            self._rows = left[order]
            rows = order[np.unique(np.linspace(0, n - 1, _ROWS).round().astype(int))]
            steps = np.linspace(search._steps[0], n, _STEPS).round().astype(np.int64)
            pixels = np.empty((len(rows), _STEPS, 4))
            pixels[..., :3] = ImageColor.getrgb(ACCENT)
            pixels[..., 3] = 150 * search._membership(rows, steps)[::-1]
            title = "rows, in the order of " + ("joining" if by_entry else "the table")
            self._plot.along(n, (0, n), Scale(title, "whole"))
            self._picture.show(pixels, Box(steps[0], n, 0, n))
            self.advise(
                "A row is blue while it is in the subset, and a dot marks where a selected row "
                f"joins for good. Drag a box to select rows. {sample_note(len(rows), n)}"
            )
        if self.changed("selection", search, by_entry, results.state.selection):
            places = sample(results.selected[self._rows], _LIT)
            put(self._lit, x=joined[order[places]], y=places + 0.5)
        self._plot.point_at(results, rug=False)

    def _describe(self, pointer: Pointer) -> str | None:
        if not 0 <= pointer.y < len(self._rows):
            return None
        return describe_row(self.space.data, None, self._rows[int(pointer.y)])

    def _brushed(self, box: Box) -> None:
        self.space.internal.select_positions(self._rows[max(int(box.bottom), 0) : int(box.top) + 1])
