"""The rows and the groups' lines."""

import ipywidgets as widgets
import numpy as np

from fswidgets.base.arrays import Floats, Mask
from fswidgets.base.words import counted, listed
from fswidgets.model.classification import Classification
from fswidgets.model.dataset import Dataset
from fswidgets.model.wording import about_prices
from fswidgets.report.palette import look
from fswidgets.views.base import View, bar, column_options, offer, reveal, spacer
from fswidgets.views.plot import Box, Plot, Pointer, clear, put, span
from fswidgets.views.points import Points
from fswidgets.views.rows import describe_row, legend
from fswidgets.views.text import Text, joined
from fswidgets.workspace.projection import PLS, Projection, opening_form
from fswidgets.workspace.results import Results
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace


class Scatter(View):
    """The rows in their groups' colours, with each group's line, or the curve of its price.

    Hover over a row to read it. Click a row or drag a box to select, and read the rows from
    `space.selected`. The axes can be y on x, logarithms, the unit price or residuals.
    """

    _urgent = True

    def __init__(self, space: Workspace | Classification) -> None:
        super().__init__(space)
        self.add_class("fsw-points")
        self._plot = plot = Plot("scatter")
        self._band = plot.areas(opacity=0.14)
        self._points = Points(plot)
        self._lines = plot.lines(width=1.75)
        self._numbers = plot.texts(size=12, font_weight="bold", align="start", x_offset=5)
        self._projection = Projection(self.space.data)
        self._x: Floats = np.empty(0)
        self._y: Floats = np.empty(0)
        self._shown: Classification | None = None
        self._zoom: Box | None = None
        self._unit_errors: Mask | None = None  # errors of units, which would squash the other rows
        self._off = Text("", "fsw-hint")
        self._legend = Text("", "fsw-result", "fsw-hint")

        self._form = widgets.ToggleButtons()
        self._across = widgets.Dropdown(description="across")
        self._up = widgets.Dropdown(description="up")
        self._zooming = widgets.ToggleButton(
            description="Zoom", tooltip="Then drag a box to enlarge"
        )
        self._whole = self.button("Show all", self._show_all)
        self._offer_axes(self.space.data)
        for control in (self._form, self._across, self._up):
            self.bind(control)
        plot.on_hover(self._describe)
        plot.on_click(self.guarded(self._clicked))
        plot.on_brush(self.guarded(self._brushed))
        controls = bar(
            self._form, self._across, self._up, spacer(), self._off, self._whole, self._zooming
        )
        self.show(controls, plot, self._legend)

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        data = results.data
        if data is not self._projection.data:
            self._offer_axes(data)
            self._unit_errors = None
        projection = Projection(data, self._form.value, self._across.value, self._up.value)
        if projection != self._projection:
            self._projection, self._zoom = projection, None
        try:
            self._shown = results.classification
        except Exception:
            # The rows come first, and stay in sight, whatever becomes of their groups.
            if self._shown is not None and self._shown.data is not data:
                self._shown = None
            raise
        finally:
            self._draw_rows(results)

    def _offer_axes(self, data: Dataset) -> None:
        forms = [("y on x", "values"), ("Log axes", "log")]
        ratio = "Unit price" if about_prices(data.internal.arguments) else "Ratio"
        forms += [(ratio, "price"), ("Residuals", "residuals")] * (data.y is not None)
        offer(self._form, forms, opening_form(data))
        columns = column_options(data)
        several = len(columns) > 1
        score = [("first PLS score", PLS)] * (several and data.y is not None)
        offer(self._across, columns + score)
        offer(self._up, columns, 1 if self._up.value in (None, self._across.value) else None)
        reveal(self._form, data.y is not None)
        reveal(self._across, several)
        reveal(self._up, data.y is None)

    def _draw_rows(self, results: Results) -> None:
        projection, shown = self._projection, self._shown
        residuals = shown if projection.form == "residuals" else None
        if self._unit_errors is None and shown and shown.internal.of_prices:
            self._unit_errors = (
                shown.internal.rows["unit_error"][shown.data.internal.usable].to_numpy(dtype=float)
                > 0
            )
        strays = (
            np.zeros(results.data.n, dtype=bool) if self._unit_errors is None else self._unit_errors
        )
        moved = self.changed("places", projection, residuals, self._zoom, strays)
        if moved:
            self._x, self._y = projection.points(shown)
            box = self._zoom or Box(*span(self._x[~strays]), *span(self._y[~strays]))
            self._plot.frame(box[:2], box[2:], *projection.scales)
            off = 0 if self._zoom else int(np.sum(strays & ~box.holds(self._x, self._y)))
            self._off.say(f"Not shown: {counted(off, 'error')} of units" * bool(off))
            reveal(self._whole, self._zoom or off)
        if self.changed("groups", shown) or moved:
            labels = (
                np.zeros(len(self._x), dtype=np.int64) if shown is None else shown.internal.labels
            )
            notes = [self._points.draw_all(self._x, self._y, labels)]
            self._draw_lines()
            notes.append(self._draw_band())
            if lost := int(np.isnan(self._x + self._y).sum()):
                notes.append(f"{counted(lost, 'row')} cannot be placed on these axes.")
            if len(results.data.x) > 1 and results.data.y is not None:
                notes.append("Other x follow their trend.")
            self._legend.say(joined(legend(shown), *notes))
        if self.changed("selection", results.state.selection) or moved:
            self._points.ring(self._x, self._y, results.selected)

    def _draw_lines(self) -> None:
        shown = self._shown
        if shown is None or not shown.k or shown.data.y is None:
            clear(self._lines, self._numbers)
            return
        labels = np.arange(1, shown.k + 1)
        lines = [self._projection.group(shown, label) for label in labels.tolist()]
        x, y = np.array(lines).transpose(1, 0, 2)
        colours = np.array([look(label).colour for label in labels.tolist()])
        put(self._lines, x=x, y=y, colors=colours.tolist())
        inside = self._plot.box.holds(x, y) & (self._projection.form != "residuals")
        seen = np.flatnonzero(inside.any(axis=1))
        ends = seen, -1 - inside[seen, ::-1].argmax(axis=1)  # each line's last point in sight
        numbers = {"text": labels[seen].astype(str), "colors": colours[seen].tolist() or ["gray"]}
        put(self._numbers, x=x[ends], y=y[ends], **numbers)

    def _draw_band(self) -> str:
        """Returns what the band and the curves stand for."""
        shown, form = self._shown, self._projection.form
        context = shown.data.internal.context if shown and shown.internal.of_prices else []
        typical = f", typical {listed(context)}" if context else ""
        if not (shown and shown.internal.of_prices) or form != "price":
            clear(self._band)
            return f"Curves: {typical[2:]}." if typical and form != "residuals" else ""
        x, y = self._projection.fair_range(shown)
        put(self._band, x=x, y=y, fill_colors=[look(shown.internal.main).colour])
        return f"Band: fair range{typical}."

    def _describe(self, pointer: Pointer) -> str | None:
        row = pointer.nearest(self._x, self._y)
        return None if row is None else describe_row(self._projection.data, self._shown, row)

    def _clicked(self, pointer: Pointer) -> None:
        row = pointer.nearest(self._x, self._y)
        self.space.internal.select_positions(np.array([] if row is None else [row], dtype=np.int64))

    def _brushed(self, box: Box) -> None:
        if not self._zooming.value:
            self.space.internal.select_positions(box.holds(self._x, self._y))
        elif box.left < box.right and box.bottom < box.top:
            self._zooming.value = False
            self._look_at(Box(*span(box[:2], pad=0), *span(box[2:], pad=0)))

    def _show_all(self) -> None:
        if self._zoom is None:
            self._unit_errors = np.zeros(len(self._x), dtype=bool)
        self._look_at(None)

    def _look_at(self, box: Box | None) -> None:
        self._zoom = box
        self.space.internal.refresh()
