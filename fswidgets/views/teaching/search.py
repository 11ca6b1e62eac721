"""One forward search, a row at a time."""

import ipywidgets as widgets
import numpy as np

from fswidgets.base.words import counted, short
from fswidgets.forward.envelope import envelope_at
from fswidgets.forward.forward import Search
from fswidgets.model.dataset import Dataset
from fswidgets.views.base import bar
from fswidgets.views.plot import put, span
from fswidgets.views.search.common import Envelopes, StepPlot, settled, statistic
from fswidgets.views.style import ACCENT, HIGHLIGHT
from fswidgets.views.teaching.common import HEIGHT, Demonstration, FitPlot, Player, status
from fswidgets.workspace.snapshot import Snapshot

_REACH = 3  # standard deviations
_HINT = (
    f"Press play, or drag the slider. Left: the subset in blue, and its line in a band of {_REACH} "
    "standard deviations s. Right: the nearest row outside the subset, with the envelope from 1 to "
    "99% in grey, and dashed at 50, 99.9 and 99.99%."
)


class SearchSteps(Demonstration):
    """A play button through a forward search. It shows outliers stand out, and then be masked.

    Args:
        data: A Dataset of y on one x, with at most 1,000 rows.
        seed: The seed of the robust start.
    """

    def __init__(self, data: Dataset, *, seed: int = 0) -> None:
        super().__init__(data, seed)
        self._scatter = FitPlot("subset", data, share=0.55, room=0.2)
        self._curve = StepPlot("trajectory", HEIGHT, share=0.45)
        self._envelopes = Envelopes(self._curve)
        self._path = self._curve.lines(ACCENT, 2)
        self._cursor = self._curve.lines(HIGHLIGHT, 1.5)
        self._player = Player(150, description="subset size m")
        self._player.rewind(data.p + 1, data.n)
        self.bind(self._player.slider)
        self._status = status()
        plots = widgets.HBox([self._scatter, self._curve])
        self.show(bar(self._player), plots, self._status, hint=_HINT)

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        data, search, m = results.data, results.search, self._player.slider.value
        steps, values = search._steps, np.minimum(search._values, 1e3)
        if self.changed("search", search):
            bands = self._envelopes.draw(data, data.n)
            top = span(values[steps >= settled(data.p, data.n)], bands, pad=0.08)[1]
            self._curve.along(data.n, (0, top), statistic(data))
        labels = np.zeros(data.n, dtype=np.int64)
        labels[search._subset(m)] = 1
        s = float(np.sqrt(search.s2[m]))
        self._scatter.draw(data, labels, search._coef_at(m)[None], _REACH * s)
        put(self._path, x=steps[steps <= m], y=values[steps <= m])
        self._curve.upright(self._cursor, m)
        self._status.say(_describe(search, m, s))


def _describe(search: Search, m: int, s: float) -> str:
    data, design = search.data, search.data.internal.design
    if m < data.n and np.isnan(search.trajectory[m]):
        return f"These {m} rows give no spread to measure the others by. The search goes on."
    residuals = (
        design.y - design.fitted(search._coef_at(m)[None], design.x)[:, 0]
    ) / design.divisor
    beyond = counted(int(np.sum(np.abs(residuals) > _REACH * s)), "row")
    found = f"s = {short(s, 2)}, with {beyond} outside the band."
    if m == data.n:
        return f"Least squares on all rows: {found}"
    value = search.trajectory[m]
    low, high = envelope_at(np.array([m]), data.n, data.p, [0.01, 0.99])[0]
    side = "above" if value > high else "below" if value < low else "inside"
    return f"{found} The next row has a deletion residual of {short(value)}, {side} the envelope."
