"""One fit at every c, from equal variances to almost no restriction."""

import ipywidgets as widgets
import numpy as np
from markupsafe import Markup

from fswidgets.base import checks
from fswidgets.base.words import short
from fswidgets.model.dataset import Dataset
from fswidgets.tclust.fit import Fit
from fswidgets.tclust.grid import fit_grid
from fswidgets.views.base import bar
from fswidgets.views.glossary import TERMS
from fswidgets.views.plot import Plot, Pointer, put, span
from fswidgets.views.style import ACCENT, HIGHLIGHT
from fswidgets.views.teaching.common import HEIGHT, Demonstration, FitPlot, status
from fswidgets.views.text import joined, key, tagged
from fswidgets.workspace.projection import Scale
from fswidgets.workspace.snapshot import Snapshot

_C = tuple(4**power for power in range(9))
_EFFORT = 10  # few starts fall in a spurious group
_HINT = (
    "Drag the slider, or click the curve. A band is two standard deviations either side of its "
    "line. The likelihood never falls as c grows, so it cannot tell you when to stop."
)


class Restriction(Demonstration):
    """A slider for c, up to values at which a few rows in a line pass for a group.

    Args:
        data: A Dataset of y on one x, with at most 1,000 rows.
        k: The number of groups.
        alpha: The share of rows to trim.
        seed: The seed of the fits.
    """

    def __init__(self, data: Dataset, k: int = 2, *, alpha: float = 0.0, seed: int = 0) -> None:
        self._k, self._alpha = checks.whole("k", k, 2), checks.number("alpha", alpha, 0, 0.5)
        super().__init__(data, seed)
        self._scatter = FitPlot("restriction", data, share=0.6)
        self._curve = Plot("likelihood", HEIGHT, share=0.4)
        self._likelihoods = self._curve.lines(ACCENT, 2, marker="circle", marker_size=16)
        self._here = self._curve.dots(HIGHLIGHT, 150, fill=False, stroke_width=2)
        self._curve.on_click(self.guarded(self._clicked))
        self._c = widgets.SelectionSlider(
            options=[(f"{c:,}", c) for c in _C], description="spread ratio c", tooltip=TERMS["c"]
        )
        self.bind(self._c)
        self._status = status()
        plots = widgets.HBox([self._scatter, self._curve])
        self.show(bar(self._c), plots, self._status, hint=_HINT)

    def _fit_all(self) -> list[Fit]:
        data, seed = self.space.data, self.space.internal.state.seed
        grid = fit_grid(data, k=self._k, c=_C, alpha=self._alpha, effort=_EFFORT, seed=seed)
        return [grid[self._k, c] for c in _C]

    def draw(self, snapshot: Snapshot) -> None:
        fits = snapshot.computed("Fitting every c", None, self._fit_all)
        if self.changed("curve", fits):
            values = [found.loglik for found in fits]
            places = np.arange(len(_C))
            self._curve.frame(
                span(places, pad=0.06),
                span(values, values[0] + 1, pad=0.08),
                Scale("spread ratio c"),
                Scale("log-likelihood"),
                {place: f"{_C[place]:,}" for place in range(0, len(_C), 2)},
            )
            put(self._likelihoods, x=places, y=values)
        found = fits[self._c.index]
        self._scatter.draw(snapshot.data, found._labels, found._coef, 2 * np.sqrt(found._sigma2))
        put(self._here, x=[self._c.index], y=[found.loglik])
        self._status.say(_describe(found))

    def _clicked(self, pointer: Pointer) -> None:
        self._c.index = int(np.clip(round(pointer.x), 0, len(_C) - 1))


def _describe(found: Fit) -> Markup:
    groups = [
        key(label, f"{np.sum(found._labels == label)} rows, spread {short(np.sqrt(variance), 2)}")
        for label, variance in enumerate(found._sigma2, 1)
    ]
    ratio = found._sigma2.max() / found._sigma2.min()
    bound = ", all that c allows" if ratio > 0.999 * found.c else ", less than c allows"
    return joined(
        *(tagged(group, "fsw-key") for group in groups),
        f"The ratio of the variances is {short(ratio)}{bound}.",
    )
