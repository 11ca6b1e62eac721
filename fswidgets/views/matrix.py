"""A small scatter matrix."""

from itertools import combinations

import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.model.classification import Classification
from fswidgets.report.charts.chart import Box, sample, sample_note
from fswidgets.report.charts.projection import plotted
from fswidgets.views import lean
from fswidgets.views.base import PLOT_HEIGHT, View, bar, column_options, offer, reveal
from fswidgets.views.panels import Panels, unit
from fswidgets.views.plot import Plot
from fswidgets.views.points import Points
from fswidgets.views.rows import select
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

_SIDE = 4
_SAMPLE, _FLAGGED = 250, 50


class ScatterMatrix(View):
    """A scatter plot for each pair of up to four columns, in the groups' colours.

    Drag in any panel to select rows in all of them.

    Args:
        space: The Workspace to follow; or a result, which gets a Workspace of its own.

    Examples:
        >>> table = fs.datasets.simulate_clusters(200, k=2, separation=10)
        >>> view = fs.views.ScatterMatrix(fs.peel(fs.Dataset(table, x=["x1", "x2", "x3", "x4"])))
        >>> view.space.k
        2
    """

    def __init__(self, space: Workspace | Classification) -> None:
        super().__init__(space)
        self.add_class("fsw-points")
        self._plot = plot = Plot("scatter matrix", PLOT_HEIGHT, bare=True)
        self._panels = Panels(plot)
        self._points = Points(plot, 12)
        self._places: dict[tuple[int, int], tuple[Floats, Floats]] = {}
        self._first = self.bind(lean.Dropdown(description="four columns from"))
        plot.on_select(self.guarded(self._brushed))
        plot.on_escape(self.guarded(lambda: self.space.select(None)))
        self.show(bar(self._first), plot, hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        data, (across, up) = results.data, plotted(results.data)
        names, columns = list(data.x), list(across.T)
        if data.y is not None:
            names, columns = [*names, data.y], [*columns, up]
        elif len(names) == 1:
            names, columns = names * 2, columns * 2
        offer(self._first, column_options(data)[: max(len(names) - _SIDE, 0) + 1])
        reveal(self._first, len(names) > _SIDE)
        first = self._first.value
        if self.changed("panels", data, first):
            pairs = list(combinations(range(first, min(first + _SIDE, len(names))), 2))
            self._panels.lay_out({(i, j): f"{names[j]} on {names[i]}"[:34] for i, j in pairs})
            self._places = {
                (i, j): Panels.place((i, j), unit(columns[i]), unit(columns[j])) for i, j in pairs
            }
        labels = results.classification.internal.labels
        if self.changed("points", data, first, labels):
            everyone = np.ones(data.n, dtype=bool)
            rows = np.union1d(sample(everyone, _SAMPLE), sample(labels < 0, _FLAGGED))
            self._points.draw(
                *self._everywhere(rows), np.tile(labels[rows], len(self._places)), "flagged"
            )
            self.advise(f"Drag in a panel to select rows. {sample_note(len(rows), data.n)}")
        if self.changed("selection", data, first, results.state.selection):
            x, y = self._everywhere(sample(results.selected, 100))
            self._points.ring(x, y, np.ones(len(x), dtype=bool))

    def _everywhere(self, rows: Ints) -> tuple[Floats, Floats]:
        x, y = np.concatenate([(x[rows], y[rows]) for x, y in self._places.values()], axis=1)
        return x, y

    def _brushed(self, box: Box, add: bool) -> None:
        cell = Panels.at((box.left + box.right) / 2, (box.bottom + box.top) / 2)
        if cell in self._places:
            rows = np.flatnonzero(self.space.data.internal.usable)
            select(self.space, rows[box.holds(*self._places[cell])], add)
