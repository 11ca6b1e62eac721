"""The rows and the groups' lines."""

from typing import Any

import ipywidgets as widgets
import numpy as np
from markupsafe import Markup

from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.model.classification import Classification
from fswidgets.model.dataset import Dataset
from fswidgets.model.wording import about_prices
from fswidgets.report.charts.chart import Box, Colouring, Rows, strokes
from fswidgets.report.charts.colouring import by_column, by_group
from fswidgets.report.charts.groups import Overlay, figure_of, placed
from fswidgets.report.charts.placement import Placement
from fswidgets.report.charts.projection import PLS, Projection, opening_form
from fswidgets.report.palette import INK
from fswidgets.report.tables import cell, row_numbers
from fswidgets.views import lean
from fswidgets.views.base import View, bar, column_options, offer, reveal, spacer
from fswidgets.views.layers import clear, put
from fswidgets.views.mouse import Picker, item
from fswidgets.views.plot import Lasso, Plot, Pointer
from fswidgets.views.points import Points
from fswidgets.views.rows import describe_row, rounded, select, whole_entries
from fswidgets.views.text import Text, joined
from fswidgets.workspace.results import Results
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

_GROUPS = -1  # in place of a column's number
_EXTREME = 100  # rows that are drawn even in a sample
_LONGEST = 22  # letters of a name in the legend
_FEW = 5  # selected rows that get a name and their own fair range


class Scatter(View):
    """The rows in their groups' colours, with each group's line, or the curve of its price.

    Hover over a row to read it. Click a row or the legend, or drag a box or a lasso, to select;
    Shift adds and Esc clears. Read the rows from `space.selected`. The wheel zooms, in a notebook
    after a click on the plot or with Ctrl. The axes can be y on x, logarithms, the unit price
    against x or over time, or residuals, and any column can give the colours.

    Args:
        space: The Workspace to follow; or a result, which gets a Workspace of its own.

    Examples:
        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> data = fs.Dataset(table, y="y", x="x")
        >>> view = fs.views.Scatter(fs.fit(data, k=2))
        >>> view.space.select(table[table["x"] > 9])  # as a box over the right edge does
        >>> len(view.space.selected)
        26
    """

    _urgent = True

    def __init__(self, space: Workspace | Classification) -> None:
        super().__init__(space)
        self.add_class("fsw-points")
        self._plot = plot = Plot("scatter")
        self._points = Points(plot)
        self._ties = plot.lines(INK, 1, line_style="dotted")
        self._ranges = plot.lines(INK, 1.5, label="Its fair range")
        self._names = plot.texts(size=12, font_weight="bold")
        self._projection = Projection(self.space.data)
        self._x: Floats = np.empty(0)
        self._y: Floats = np.empty(0)
        self._placement: Placement | None = None
        self._colouring = by_group(None, 0)
        self._shown: Classification | None = None
        self._framing: Classification | None = None  # the first prices: the frame then stays put
        self._everything = False  # whether the frame holds the errors of units too
        self._notes = Text("", "fsw-result", "fsw-hint")
        self._legend = Picker(self._notes, self.guarded(self._picked))

        self._form = widgets.ToggleButtons()
        self._across = lean.Dropdown(description="across")
        self._up = lean.Dropdown(description="up")
        self._colour = lean.Dropdown(description="Colour", tooltip="Colour the rows by a column")
        self._whole = self.button("Show all", self._show_all)
        self._offer(self.space.data)
        for control in (self._form, self._across, self._up, self._colour):
            self.bind(control)
        plot.on_hover(self._describe)
        plot.on_click(self.guarded(self._clicked))
        plot.on_select(self.guarded(self._enclosed))
        plot.on_escape(self.guarded(lambda: self.space.select(None)))
        tools = plot.tools(self.guarded(self.space.internal.refresh))
        below = bar(self._legend, self._colour)
        below.add_class("fsw-legend")
        self.show(
            bar(self._form, self._across, self._up, spacer(), tools, self._whole), plot, below
        )

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        data = results.data
        if data is not self._projection.data:
            self._offer(data)
            self._framing, self._everything = None, False
        projection = Projection(data, self._form.value, self._across.value, self._up.value)
        if projection != self._projection:
            self._projection = projection
        try:
            self._shown = results.classification
        except Exception:
            # The rows come first, and stay in sight, whatever becomes of their groups.
            if self._shown is not None and self._shown.data is not data:
                self._shown = None
            raise
        finally:
            self._draw_rows(results)

    def _offer(self, data: Dataset) -> None:
        plain = [("y on x", "values"), ("Log axes", "log")]
        ratio = [("Unit price" if about_prices(data.internal.arguments) else "Ratio", "price")]
        ratio += [("Over time", "time")] * (data.internal.date is not None)
        forms = ratio + plain if data.model == "prices" else plain + ratio
        forms = plain if data.y is None else [*forms, ("Residuals", "residuals")]
        offer(self._form, forms, opening_form(data))
        columns = column_options(data)
        several = len(columns) > 1
        score = [("first PLS score", PLS)] * (several and data.y is not None)
        offer(self._across, columns + score)
        offer(self._up, columns, 1 if self._up.value in (None, self._across.value) else None)
        names = [(str(name), at) for at, name in enumerate(data.internal.table.columns)]
        kept = (self._colour.label, self._colour.value) in names
        offer(self._colour, [("by group", _GROUPS), *names], None if kept else _GROUPS)
        reveal(self._form, data.y is not None)
        reveal(self._across, several)
        reveal(self._up, data.y is None)

    def _draw_rows(self, results: Results) -> None:
        shown, plot, selection = self._shown, self._plot, results.state.selection
        if self._framing is None and shown and shown.internal.of_prices:
            self._framing = shown
        residuals = shown if self._projection.form == "residuals" else None
        moved = self.changed("places", self._projection, residuals, self._framing, self._everything)
        if moved or self._placement is None:
            across, up = self._placement = placed(
                self._projection, shown, self._framing, self._everything
            )
            self._x, self._y = across.places, up.places
            plot.frame(across.ends, up.ends, across.scale, up.scale)
        chosen = self.changed("selection", selection)
        if (
            chosen
            and len(selection)
            and not plot.box.holds(self._x, self._y)[results.selected].any()
        ):
            plot.look_at(None)
        moved |= self.changed("sight", plot.box)
        if moved:
            self._whole.disabled = not (plot.zoomed or self._placement.at_edge.any())
        coloured = self.changed("colours", results.data, shown, self._colour.value)
        if coloured:
            data, at = results.data, self._colour.value
            self._colouring = (
                by_group(shown, data.n)
                if at == _GROUPS
                else by_column(data.internal.table.iloc[:, at][data.internal.usable], shown)
            )
        if coloured or moved:
            self._draw_groups(self._placement)
        if chosen or coloured or moved:
            self._points.ring(self._x, self._y, results.selected)
            self._legend.light(whole_entries(self._colouring.entries, results.selected))
            self._draw_few(results)

    def _draw_groups(self, placement: Placement) -> None:
        colouring, by_column = self._colouring, self._colour.value != _GROUPS
        over = Overlay(self._projection, self._shown, placement, self._plot.box, by_column)
        self._plot.lay(over.layers)  # first, for bqplot draws them a frame later than the rows
        sampled = self._points.draw_all(Rows(self._x, self._y, colouring), self._extreme)
        crosses = "Crosses: flagged." * bool(by_column and np.any(colouring.marks < 0))
        self._notes.say(joined(legend(colouring), sampled, *over.notes, crosses))

    def _extreme(self, among: Ints) -> Ints:
        """Of these rows, the furthest from their line or price."""
        if self._shown is None or self._shown.data.y is None:
            return among[:0]
        if self._shown.internal.of_prices:
            order = np.argsort(figure_of(self._shown, "price_score")[among])
        else:
            order = np.argsort(-np.abs(figure_of(self._shown, "residual")[among]))
        return among[order[:_EXTREME]]

    def _draw_few(self, results: Results) -> None:
        """Name a few selected rows, and tie each to its own fair price and range."""
        box, shown, data = self._plot.box, self._shown, results.data
        rows = np.flatnonzero(results.selected)
        rows = rows[box.holds(self._x[rows], self._y[rows])] if len(rows) <= _FEW else rows[:0]
        x, y = self._x[rows], self._y[rows]
        numbers = row_numbers(data.internal.names(rows), results.state.provenance.first_row)
        texts = [f"row {cell(number)[:20]}" for number in numbers]
        width, ranges, ties = box.right - box.left, [], []
        sides = np.where(x > box.left + 0.8 * width, -width, width)
        at = [list(x + sides * [0.025 + 0.007 * len(text) for text in texts]), list(y)]
        if len(rows) and shown and shown.internal.of_prices and self._projection.of_price:
            prices = [figure_of(shown, f"fair_{end}")[rows] for end in ("low", "price", "high")]
            cap = 0.008 * width * np.array([-1, 1])
            for across, up, side, levels in zip(x, y, sides, np.log10(prices).T, strict=True):
                ties.append(([across] * 2, [up, levels[1]]))
                ranges.append(([across] * 2, levels[::2]))
                ranges += [(across + cap, [level] * 2) for level in levels]
                apart = abs(levels[1] - up) > 0.06 * (box.top - box.bottom)
                if len(rows) == 1 and apart and box.bottom < levels[1] < box.top:
                    texts.append(f"fair {rounded(10 ** levels[1])}")
                    at = [
                        [*at[0], across + (0.015 + 0.007 * len(texts[-1])) * side],
                        [*at[1], levels[1]],
                    ]
        _strokes(self._ranges, ranges)
        _strokes(self._ties, ties)
        put(self._names, x=at[0], y=at[1], text=texts)

    def _describe(self, pointer: Pointer) -> str | None:
        row, first = pointer.nearest(self._x, self._y), self.space.internal.state.provenance
        if row is None:
            return None
        at = self._colour.value
        also = [] if at == _GROUPS else [self._projection.data.internal.table.columns[at]]
        return describe_row(self._projection.data, self._shown, row, first.first_row, also)

    def _clicked(self, pointer: Pointer) -> None:
        rows = np.zeros(len(self._x), dtype=bool)
        if (row := pointer.nearest(self._x, self._y)) is not None:
            rows[row] = True
        self._select(rows, pointer.add)

    def _enclosed(self, region: Box | Lasso, add: bool) -> None:
        self._select(region.holds(self._x, self._y) & self._plot.box.holds(self._x, self._y), add)

    def _picked(self, entry: int, add: bool) -> None:
        self._select(self._colouring.entries == entry, add)

    def _select(self, rows: Mask, add: bool) -> None:
        select(self.space, np.flatnonzero(self._projection.data.internal.usable)[rows], add)

    def _show_all(self) -> None:
        self._everything |= not self._plot.zoomed
        self._plot.look_at(None)
        self.space.internal.refresh()


def legend(colouring: Colouring) -> Markup:
    """Each entry's marker and its number of rows, to be clicked."""
    keys = []
    for entry, name in colouring.names.items():
        if count := np.count_nonzero(colouring.entries == entry):
            style = colouring.looks[entry]
            cut = name if len(name) <= _LONGEST else name[: _LONGEST - 1] + "…"
            key = Markup('<span title="{}"><span style="color:{}">{}</span> {} ({:,})</span>')
            keys.append(item(entry, key.format(name, style.colour, style.glyph, cut, count)))
    return joined(*keys)


def _strokes(mark: widgets.Widget, pairs: list[Any]) -> None:
    if pairs:
        x, y = strokes(pairs)
        put(mark, x=x, y=y, colors=mark.colors[:1] * len(x))
    else:
        clear(mark)
