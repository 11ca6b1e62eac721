"""The car-bike plot of Torti, Riani and Morelli (2021, §3.1), with the elbow plot beside it."""

import ipywidgets as widgets
import numpy as np
import pandas as pd
from markupsafe import Markup

from fswidgets.base.errors import InputError
from fswidgets.base.words import counted
from fswidgets.tclust.fit_grid import Grid
from fswidgets.tclust.options import trimmed_count
from fswidgets.views.base import View, bar, reveal, spacer
from fswidgets.views.glossary import TERMS, term
from fswidgets.views.plot import Plot, Pointer, clear, put, span
from fswidgets.views.style import ACCENT, GREY, HIGHLIGHT, ramp
from fswidgets.views.text import Text, joined, tagged
from fswidgets.workspace import gestures
from fswidgets.workspace.projection import Scale
from fswidgets.workspace.results import Results
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

_HEIGHT = 300
_TALLEST = 0.8  # of the distance between two k
_HINT = Markup(
    f"Click a box: the largest has the steadiest {term('k', 'number of groups')}. A box "
    f"spans the {term('c')} where it wins, a line those where its groups stay the same. A circle "
    f"gives its rank by the {term('criterion')} alone, then its rank with repeats counted."
)


class CarBike(View):
    """The ranked solutions over k and c. A click picks that k, and the c under the pointer."""

    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._grid: Grid | None = None
        self._ic = pd.DataFrame()
        self._plot = plot = Plot("car-bike", _HEIGHT, share=0.62)
        self._cars = plot.areas(ACCENT, 0.22, 1)
        self._best = plot.areas(ACCENT, 0.3, 2)
        self._stable = plot.lines(ACCENT, 2)
        self._bikes = plot.dots("#FFFFFF", 560, stroke=ACCENT)
        self._ranks = plot.texts("#1A1A1A", 10, font_weight="bold")
        self._unfit = plot.texts(GREY, 14)
        self._cursor = plot.areas(HIGHLIGHT, 0, 2)
        self._elbow = Plot("elbow", _HEIGHT, share=0.38)
        self._curves = self._elbow.lines(width=1.5)
        self._best_c = self._elbow.texts(size=10)
        self._here = self._elbow.dots(HIGHLIGHT, 150, fill=False, stroke_width=2)
        self._criterion = widgets.Dropdown(
            options=("MIXMIX", "MIXCLA", "CLACLA"),
            description="criterion",
            tooltip=TERMS["criterion"],
        )
        self.bind(self._criterion, lambda name: space.internal.act(gestures.set_criterion, name))
        self._pick = Text("", "fsw-result")
        for figure, locate in ((plot, self._cell), (self._elbow, self._elbow_cell)):
            figure.on_hover(lambda pointer, locate=locate: self._describe(locate(pointer)))  # type: ignore[misc]
            figure.on_click(
                self.guarded(lambda pointer, locate=locate: self._choose(locate(pointer)))
            )
        self._differs = Text("", "fsw-result")
        plots = widgets.HBox([plot, self._elbow])
        self.show(bar(self._pick, spacer(), self._criterion), self._differs, plots, hint=_HINT)

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        self._grid = None
        self._grid = grid = results.grid
        if self.changed("grid", grid):
            self._ic = grid.ic
            self._criterion.value = grid.criterion
            self._draw_solutions(grid)
            self._draw_elbow(grid)
        if self.changed("differs", grid, results.answer):
            self._differs.say(why := disagreement(results))
            reveal(self._differs, why)
        k, c = results.k, results.c
        if not self.changed("cursor", grid, k, c):
            return
        if k in self._ic.index and c in self._ic.columns:
            x, y = _outline(self._ic.columns.get_loc(c), self._ic.columns.get_loc(c), k, 0.94)
            put(self._cursor, x=x, y=y)
            put(self._here, x=[k], y=[self._ic.loc[k, c]])
        else:
            clear(self._cursor, self._here)

    def _draw_solutions(self, grid: Grid) -> None:
        ic, solutions = self._ic, grid.solutions
        self._plot.frame(
            (-0.55, len(ic.columns) - 0.45),
            (ic.index[0] - 0.55, ic.index[-1] + 0.55),
            Scale("spread ratio c"),
            Scale("groups k"),
            {place: f"{c:g}" for place, c in enumerate(ic.columns)},
            {k: str(k) for k in ic.index},
        )
        ends = ("c", "best_from", "best_to", "stable_from", "stable_to")
        at = {name: ic.columns.get_indexer(solutions[name]) for name in ends}
        k = solutions["k"].to_numpy(dtype=float)
        heights = _TALLEST * solutions["height"] / solutions["height"].max()
        boxes = zip(at["best_from"], at["best_to"], k, heights, strict=True)
        x, y = np.array([_outline(*box) for box in boxes]).transpose(1, 0, 2)
        put(self._cars, x=x, y=y)
        best = grid.best
        largest = np.flatnonzero((k == best.k) & (solutions["c"] == best.c))[0]
        put(self._best, x=x[largest], y=y[largest])
        stable = np.column_stack([at["stable_from"], at["stable_to"]])
        put(self._stable, x=stable.astype(float), y=np.column_stack([k, k]))
        put(self._bikes, x=at["c"], y=k)
        ranks = solutions["rank"].astype(str) + "," + solutions["overall_rank"].astype(str)
        put(self._ranks, x=at["c"], y=k, text=ranks.to_numpy(dtype=str))
        rows, columns = np.nonzero(ic.isna().to_numpy())
        put(self._unfit, x=columns, y=ic.index.to_numpy()[rows], text=["×"] * len(rows))
        pick = f"Largest box at alpha {100 * grid.alpha:.3g}%: k {best.k}, c {best.c:g}."
        self._pick.say(
            joined(pick, tagged("Elbow: c from blue to orange, best c in figures.", "fsw-muted"))
        )

    def _draw_elbow(self, grid: Grid) -> None:
        ic = self._ic
        k, values = ic.index.to_numpy(dtype=float), ic.to_numpy().T
        low, high = span(values)
        top = high + 0.14 * (high - low)
        scales = Scale("groups k", "whole"), Scale(grid.criterion)
        ticks = {number: str(number) for number in ic.index}
        self._elbow.frame((k[0] - 0.5, k[-1] + 0.5), (low, top), *scales, ticks)
        put(self._curves, x=k, y=values, colors=ramp(len(values)))
        best = ic.dropna(how="all").idxmin(axis=1)
        labels = [f"{c:g}" for c in best]
        heights = high + (top - high) * np.where(best.index % 2, 0.75, 0.3)  # narrow plots need two
        put(self._best_c, x=best.index.to_numpy(), y=heights, text=labels)

    def _cell(self, pointer: Pointer) -> tuple[int, float] | None:
        if self._grid is None:
            return None
        ic = self._ic
        row = np.abs(ic.index.to_numpy() - pointer.y).argmin()
        column = np.abs(np.arange(len(ic.columns)) - pointer.x).argmin()
        return int(ic.index[row]), float(ic.columns[column])

    def _elbow_cell(self, pointer: Pointer) -> tuple[int, float] | None:
        ic = self._ic
        if self._grid is None:
            return None
        found = pointer.nearest(ic.index.to_numpy()[:, None], ic.to_numpy(), reach=25)
        if found is None:
            return None
        row, column = divmod(found, len(ic.columns))
        return int(ic.index[row]), float(ic.columns[column])

    def _describe(self, cell: tuple[int, float] | None) -> str | None:
        if cell is None or self._grid is None:
            return None
        value = self._ic.loc[cell]
        if np.isnan(value):
            try:
                self._grid[cell]
            except InputError as error:
                return str(error)
        return joined(
            f"k {cell[0]}, c {cell[1]:g}", f"{self._grid.criterion} {value:,.1f}", by="<br>"
        )

    def _choose(self, cell: tuple[int, float] | None) -> None:
        if cell is not None:
            self.space.internal.act(gestures.choose_cell, *cell)


def _outline(first: int, last: int, k: float, height: float) -> tuple[list[float], list[float]]:
    left, right, bottom, top = first - 0.48, last + 0.48, k - height / 2, k + height / 2
    return [left, right, right, left], [bottom, bottom, top, top]


_ROWS_A_PARAMETER = 5  # fewer can line up by chance, which the criterion does not allow for


def disagreement(results: Results) -> str:
    """Why the largest box has another k than the automatic answer, if it has."""
    k, grid = results.answer.k, results.grid
    if grid.best.k == k:
        return ""
    absent = ", which has no box here" * (k not in grid.solutions["k"].to_numpy())
    return f"The recommendation is k {k}{absent}: {_reason(results)}."


def _reason(results: Results) -> str:
    """The settings that differ come first, and then what differs between the two models."""
    answer, grid, n = results.answer, results.grid, results.data.n
    more = grid.best.k > answer.k
    flagged, trimmed = round(answer.alpha * n), trimmed_count(n, grid.alpha)
    moved = trimmed != trimmed_count(n, results.answer_alpha)
    counts = f"it flags {counted(flagged, 'row')} and this plot trims {trimmed:,}"
    if answer.data.model != grid.data.model:
        return "it uses the model for prices, and this plot uses lines through zero"
    if more and trimmed < flagged:
        return f"{counts}, so the outliers that stay in can form groups of their own"
    if moved and more and trimmed > flagged:
        return f"{counts}, which cuts the tails off the groups, and more lines fit that shape"
    if moved and trimmed > flagged:
        return f"{counts}, so a small group can be trimmed away"
    if grid.criterion != "MIXMIX" and not more:
        return f"it lets groups overlap, and {grid.criterion} favours groups that stand apart"
    if results.state.options.keys() - {"trim_count"}:
        return "it uses none of the Expert options that these fits use"
    if grid.solutions["k"].iloc[0] == answer.k:
        return "that k has rank 1 here too, but wins at fewer values of c, so its box is smaller"
    smallest = int(grid.best.sizes["rows"].loc[1:].min())
    if more and smallest < _ROWS_A_PARAMETER * (grid.data.p + 1):
        return f"the largest box has a group of {counted(smallest, 'row')}, which can be chance"
    if more:
        return (
            "this plot allows only normal scatter, so it can spend several lines on one group "
            "that is skewed, heavy-tailed or curved"
        )
    return (
        "under this plot's simpler model of normal scatter, the further lines gain too little "
        "to pay for their parameters"
    )
