"""The car-bike plot of Torti, Riani and Morelli (2021, §3.1), with the elbow plot beside it."""

import numpy as np
import pandas as pd
from markupsafe import Markup

from fswidgets.base.errors import InputError
from fswidgets.base.words import counted
from fswidgets.report.charts.solutions import car_bike, elbow, outline
from fswidgets.report.palette import HIGHLIGHT
from fswidgets.tclust.fit_grid import Grid
from fswidgets.tclust.options import trimmed_count
from fswidgets.views import lean
from fswidgets.views.base import View, bar, reveal, spacer
from fswidgets.views.glossary import TERMS, term
from fswidgets.views.layers import clear, put
from fswidgets.views.plot import Plot, Pointer
from fswidgets.views.text import Text, joined, tagged
from fswidgets.workspace import gestures
from fswidgets.workspace.results import Results
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

_HEIGHT = 300
_HINT = Markup(
    f"Click a box: the largest has the steadiest {term('k', 'number of groups')}. A box "
    f"spans the {term('c')} where it wins, a line those where its groups stay the same. A circle "
    f"gives its rank by the {term('criterion')} alone, then its rank with repeats counted."
)


class CarBike(View):
    """The car-bike and elbow plots, which rank the solutions over k and c.

    Each solution has a box over the values of c at which its k is best, and a line over those at
    which its groups stay the same (Torti, Riani and Morelli 2021, §3.1). A click picks that k, and
    the c under the pointer. `fit_grid` gives the same ranking as a table.

    Args:
        space: The Workspace to follow.

    Examples:
        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
        >>> view = fs.views.CarBike(space)
        >>> space.choose(k=3, c=4)  # much as a click does
        >>> space.result.k, space.result.c
        (3, 4)
    """

    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._grid: Grid | None = None
        self._ic = pd.DataFrame()
        self._plot = plot = Plot("car-bike", _HEIGHT, share=0.62)
        self._cursor = plot.areas(HIGHLIGHT, 0, 2, label="Chosen")
        self._elbow = Plot("elbow", _HEIGHT, share=0.38)
        self._here = self._elbow.dots(HIGHLIGHT, 150, fill=False, stroke_width=2, label="Chosen")
        self._criterion = lean.Dropdown(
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
        plots = lean.HBox([plot, self._elbow])
        self.show(bar(self._pick, spacer(), self._criterion), self._differs, plots, hint=_HINT)

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        self._grid = None
        self._grid = grid = results.grid
        if self.changed("grid", grid):
            self._ic = grid.ic
            self._criterion.value = grid.criterion
            self._plot.take(car_bike(grid))
            self._elbow.take(elbow(grid))
            best, elbows = grid.best, "Elbow: c from blue to orange, best c in figures."
            pick = f"Largest box at alpha {100 * grid.alpha:.3g}%: k {best.k}, c {best.c:g}."
            self._pick.say(joined(pick, tagged(elbows, "fsw-muted")))
        if self.changed("differs", grid, results.answer):
            self._differs.say(why := disagreement(results))
            reveal(self._differs, why)
        k, c = results.k, results.c
        if not self.changed("cursor", grid, k, c):
            return
        if k in self._ic.index and c in self._ic.columns:
            x, y = outline(self._ic.columns.get_loc(c), self._ic.columns.get_loc(c), k, 0.94)
            put(self._cursor, x=x, y=y)
            put(self._here, x=[k], y=[self._ic.loc[k, c]])
        else:
            clear(self._cursor, self._here)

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
