"""All the plots of monitoring in one view, with the allocation panels and the plots along c_X."""

from collections.abc import Iterator

import numpy as np

from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.model.classification import Classification
from fswidgets.model.dataset import Dataset
from fswidgets.report.charts import traces
from fswidgets.report.charts.chart import sample, sample_note
from fswidgets.report.charts.projection import Projection
from fswidgets.report.palette import HIGHLIGHT, look
from fswidgets.views import lean
from fswidgets.views.alpha_plots import HEIGHT, Changes, Lines, Posteriors, Switches, Variances
from fswidgets.views.base import View
from fswidgets.views.deck import Deck
from fswidgets.views.layers import clear, put
from fswidgets.views.panels import Panels, unit
from fswidgets.views.plot import Plot, Pointer
from fswidgets.views.points import Points
from fswidgets.views.settings import Settings
from fswidgets.workspace import gestures
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace


class Trimming(View):
    """The alpha slider, and plots of how the fit changes with alpha, to choose how much to trim.

    A cursor marks the present alpha. The view can also show the groups' variances, the rows that
    change group, their probabilities, the lines and the allocation at every alpha, and the
    cluster-weighted model along c_x. `monitor_alpha` explains the method.

    Args:
        space: The Workspace to follow.
        controls: Whether to include the controls for k, c and alpha.

    Examples:
        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
        >>> view = fs.views.Trimming(space)
        >>> space.alpha = 0.08  # as dragging the slider to 8% does
        >>> len(space.result.outliers)
        16
    """

    def __init__(self, space: Workspace | Classification, *, controls: bool = True) -> None:
        super().__init__(space)
        space = self.space
        pages = {
            "Changes": Changes,
            "Variances": Variances,
            "Switches": Switches,
            "Probabilities": Posteriors,
            "Lines": Lines,
            "Allocation": Allocation,
            "c_X": AlongCX,
        }
        self._deck = Deck(space, pages)
        self.show(self._deck, *([Settings(space)] if controls else []))

    def _parts(self) -> Iterator[View]:
        yield self._deck


_COLUMNS = 4
_SAMPLE, _TRIMMED = 160, 40
_BINS = 16
Cell = tuple[int, int]


class Allocation(View):
    """Stacked bars for one coefficient, a scatter for two, and y on the PLS score for more."""

    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plot = plot = Plot("allocation", HEIGHT, bare=True)
        self._panels = Panels(plot)
        self._bars = plot.areas()
        self._points = Points(plot, 7)
        self._cells: dict[float, Cell] = {}
        self._x = self._y = np.empty(0)
        plot.on_click(self.guarded(self._clicked))
        self.show(plot, hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        trace, data = results.trace, results.data
        if self.changed("panels", trace):
            fits = trace.internal.fitted
            self._cells = {alpha: (i % _COLUMNS, i // _COLUMNS) for i, alpha in enumerate(fits)}
            self._panels.lay_out({cell: f"{alpha:.0%}" for alpha, cell in self._cells.items()})
            labels = {self._cells[alpha]: fit.labels.astype(int) for alpha, fit in fits.items()}
            what = self._draw_bars(data, labels) if data.p == 1 else self._draw_points(data, labels)
            self.advise(f"{what} Click a panel to take that alpha.")
        self._panels.choose(self._cells.get(results.alpha))
        if self.changed("selection", trace, results.state.selection):
            self._draw_selection(results.selected)

    def _draw_points(self, data: Dataset, labels: dict[Cell, Ints]) -> str:
        clear(self._bars)
        projection = Projection.overview(data)
        self._x, self._y = map(unit, projection.points(None))
        ever = np.any([values < 0 for values in labels.values()], axis=0)
        rows = np.union1d(sample(np.ones(data.n, dtype=bool), _SAMPLE), sample(ever, _TRIMMED))
        colours = np.concatenate([values[rows] for values in labels.values()])
        self._points.draw(*self._everywhere(rows), colours)
        across, up = projection.scales
        return f"{up.title} on {across.title} at each alpha. {sample_note(len(rows), data.n)}"

    def _draw_bars(self, data: Dataset, labels: dict[Cell, Ints]) -> str:
        self._points.draw(np.empty(0), np.empty(0), np.empty(0, dtype=np.int64))
        projection = Projection(data, "price")
        price = projection.points(None)[1]
        known = np.isfinite(price)
        if not known.any():
            price, known = data.internal.values[1], np.ones(data.n, dtype=bool)
        self._x, self._y = unit(np.clip(price, *np.quantile(price[known], [0.01, 0.99]))), 0 * price
        bins = np.minimum(self._x[known] * _BINS, _BINS - 1).astype(int)
        tallest, boxes, colours = np.bincount(bins).max(), [], []
        for cell, values in labels.items():
            base = np.zeros(_BINS)
            for label in np.unique(values[known])[::-1]:
                top = base + np.bincount(bins[values[known] == label], minlength=_BINS) / tallest
                for b in np.flatnonzero(top > base):
                    x = (b + np.array([0, 0.9, 0.9, 0])) / _BINS
                    boxes.append(Panels.place(cell, x, np.repeat([base[b], top[b]], 2)))
                    colours.append(look(int(label)).colour)
                base = top
        x, y = np.array(boxes).transpose(1, 0, 2)
        put(self._bars, x=x, y=y, fill_colors=colours, fill_opacities=[0.9] * len(colours))
        return f"The rows by {projection.scales[1].title}, stacked by group, at each alpha."

    def _draw_selection(self, selected: Mask) -> None:
        x, y = self._everywhere(sample(selected, _TRIMMED))
        self._points.ring(x, y, np.ones(len(x), dtype=bool))

    def _everywhere(self, rows: Ints) -> tuple[Floats, Floats]:
        placed = [Panels.place(cell, self._x[rows], self._y[rows]) for cell in self._cells.values()]
        x, y = np.concatenate(placed, axis=1)
        return x, y

    def _clicked(self, pointer: Pointer) -> None:
        for alpha, cell in self._cells.items():
            if cell == Panels.at(pointer.x, pointer.y):
                self.space.choose(alpha=alpha)


class AlongCX(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plots = [Plot(name, HEIGHT, share=0.5) for name in ("criterion by c_X", "ARI by c_X")]
        self._cursors = [plot.lines(HIGHLIGHT, 2, label="Chosen") for plot in self._plots]
        for plot in self._plots:
            plot.on_click(self.guarded(self._clicked))
        self.show(
            lean.HBox(self._plots),
            hint="The cluster-weighted model also models x, and c_X limits how unequal the groups' "
            "spreads in x may be. Lower criteria are better. Click to take that model and c_X.",
        )

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        trace = results.c_x_trace
        ic = trace.ic.dropna(axis=1, how="all")
        name = str(results.state.criterion if results.state.criterion in ic else ic.columns[0])
        if self.changed("curves", trace, name):
            self._plots[0].take(traces.criterion(trace, name))
            self._plots[1].take(traces.change(trace, "ari"))
        c_x = results.state.options.get("c_x")
        for plot, cursor in zip(self._plots, self._cursors, strict=True):
            plot.upright(cursor, None if c_x is None else float(np.log10(c_x)))

    def _clicked(self, pointer: Pointer) -> None:
        values = self.space.internal.results.c_x_trace.ic.index
        c_x = min(values, key=lambda value: abs(np.log10(value) - pointer.x))
        self.space.internal.act(gestures.choose_c_x, float(c_x))
