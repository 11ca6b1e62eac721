"""The chosen search against the envelopes of a smaller sample (Riani et al. 2008, fig. 5)."""

import ipywidgets as widgets
import numpy as np

from fswidgets.base.errors import InputError
from fswidgets.base.words import counted
from fswidgets.forward.envelope import envelope_at
from fswidgets.forward.forward import Search
from fswidgets.views.base import View, bar, stretch
from fswidgets.views.plot import put
from fswidgets.views.search.common import (
    HEIGHT,
    Envelopes,
    StepPlot,
    heights,
    pooled,
    settled,
    statistic,
    statistic_name,
)
from fswidgets.views.style import ACCENT
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace


class Resized(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plot = plot = StepPlot("envelopes", HEIGHT - 32)
        self._envelopes = Envelopes(plot)
        self._path = plot.lines(ACCENT, 2)
        plot.selects_joining(self)
        self._size = self.bind(widgets.IntSlider(description="sample size"))
        self._select = self.button("Select outliers", self._select_outliers)
        self.show(bar(self._size, self._select), plot, hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        search = results.search
        data = search.data
        if not search._testable:
            raise InputError("Envelopes do not hold when rows join in the order of price.")
        outliers = results.computed("Testing for outliers", search, lambda: len(search.outliers))
        _ = results.joined  # for the brush
        if self.changed("search", search):
            stretch(self._size, min(data.p + 4, data.n), data.n)
            self._size.value = data.n
            self._select.disabled = not outliers
        n = self._size.value
        if self.changed("envelopes", search, n):
            before = search._steps < n
            steps, values = search._steps[before], search._values[before]
            bands = self._envelopes.draw(data, n)
            self._plot.along(
                n, heights(values[steps >= settled(data.p, n)], bands), statistic(data)
            )
            x, y = pooled(steps, values)
            put(self._path, x=x, y=y)
            self.advise(
                f"Drag the size down until the end of the line is inside the band: at {n:,} it is "
                f"{'outside' if _ends_outside(search, n) else 'inside'}. The test keeps "
                f"{data.n - outliers:,} rows, with {counted(outliers, 'outlier')}. "
                "Band: 1 to 99%; dashed: 50, 99.9 and 99.99%."
            )
        self._plot.point_at(results)

    def _select_outliers(self) -> None:
        results = self.space.internal.results
        search, outside = results.search, results.left
        outside[np.flatnonzero(outside)[search._subset(search._verdict.homogeneous)]] = False
        self.space.internal.select_positions(outside)


def _ends_outside(search: Search, n: int) -> bool:
    last = np.flatnonzero(search._steps < n)[-3:]
    kind = statistic_name(search.data)
    bars = envelope_at(search._steps[last], n, search.data.p, [0.99], statistic=kind)[:, 0]
    return bool(np.any(search._values[last] > bars))
