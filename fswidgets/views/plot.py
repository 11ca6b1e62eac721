"""A bqplot figure that takes hovers, clicks, a box or a lasso, and can be zoomed and panned.

bqplot's marks get no clicks or tooltips under a brush, and a click beside a thin line misses. So
the browser reports the pointer's place, and the views hit-test in Python. Both scales are
linear: a log axis holds logarithms under labels of the values.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import bqplot as bq
import ipywidgets as widgets
import numpy as np
from ipyevents import Event
from markupsafe import escape

from fswidgets.base.arrays import Floats, Mask
from fswidgets.report.charts.chart import Box, Chart, Layer, Rows, Scale, Span
from fswidgets.report.charts.ticks import scale_ticks
from fswidgets.report.palette import ACCENT, GREY, INK
from fswidgets.views import stills
from fswidgets.views.axis import Axis
from fswidgets.views.base import PLOT_HEIGHT, dispose
from fswidgets.views.layers import LayerMarks, layer_of, put
from fswidgets.views.mouse import Gesture, Host
from fswidgets.views.text import Text

_HOVER_MS = 50
_REACH = 10  # pixels
_DIGIT = 6.3  # pixels
_DOUBLING = 300  # pixels of the wheel that zoom by a factor of two
_DEEPEST = 1e-4  # the smallest share of an axis that fills the plot
_LABELLED: dict[str, Any] = {"label": ""}
_TOOLS = {
    "Box": "Drag a box to select. Shift adds, and Esc clears.",
    "Lasso": "Draw around rows to select them. Shift adds, and Esc clears.",
    "Pan": "Drag to move the enlarged plot",
    "Zoom": "Drag a box to enlarge. The wheel zooms too: in a notebook, click the plot first.",
}


class Lasso(NamedTuple):
    """The corners of a closed outline."""

    x: Floats
    y: Floats

    def holds(self, x: Floats, y: Floats) -> Mask:
        """Inside are the points that the outline winds around."""
        held = Box(self.x.min(), self.x.max(), self.y.min(), self.y.max()).holds(x, y)
        x, y, turns = x[held], y[held], np.zeros(held.sum(), dtype=int)
        for x0, y0, x1, y1 in zip(*self, np.roll(self.x, 1), np.roll(self.y, 1), strict=True):
            side = (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)
            turns += (y0 <= y) & (y < y1) & (side > 0)
            turns -= (y1 <= y) & (y < y0) & (side < 0)
        held[held] = turns != 0
        return held


class Pointer(NamedTuple):
    x: float
    y: float
    x_pixel: float  # the size of a pixel in the units of x
    y_pixel: float

    @property
    def add(self) -> bool:
        """Whether Shift was held, to add to a selection."""
        return isinstance(self, _Adding)

    def nearest(self, x: Any, y: Any, reach: float = _REACH) -> int | None:
        """The flat index of the nearest point within `reach` pixels, if there is one."""
        squares = ((x - self.x) / self.x_pixel) ** 2 + ((y - self.y) / self.y_pixel) ** 2
        squares = np.where(np.isnan(squares), np.inf, squares).ravel()
        return int(squares.argmin()) if squares.size and squares.min() <= reach**2 else None


class _Adding(Pointer):
    """The pointer of a click with Shift."""


class Plot(Host):
    def __init__(
        self, name: str, height: int = PLOT_HEIGHT, *, share: float = 1, bare: bool = False
    ) -> None:
        """`name` is for an exported file. `share` is of a row's width. `bare` has no axes."""
        self.name = name
        self._scales = {axis: bq.LinearScale(min=0, max=1, allow_padding=False) for axis in "xy"}
        self._axes = (
            Axis(scale=self._scales["x"], label_offset="32px"),
            Axis(scale=self._scales["y"], side="left"),
        )
        margin = {"top": 8, "right": 14, "bottom": 38, "left": 52}
        self.figure = bq.Figure(
            axes=[] if bare else list(self._axes),
            fig_margin=dict.fromkeys(margin, 4) if bare else margin,
            padding_y=0,
            display_toolbar=False,
            layout={"height": f"{height}px", "width": "100%"},
        )
        self.box = self.whole = Box(0, 1, 0, 1)  # what is in sight, and what is before any zoom
        self._chart = Chart((0, 1), (0, 1))  # the frame; `chart` adds the marks
        self._layers = LayerMarks(self.add)
        self._own: dict[bq.Mark, str] = {}  # the marks that a view fills, with their labels
        self.rows: Rows | None = None  # all of them, where `Points` draws a sample
        self._looked: Callable[[], Any] = lambda: None
        self._tool: widgets.ToggleButtons | None = None
        self._counts = max(3, round(8 * share)), max(3, height // 48)
        self._tip = Text()
        self._events: list[Event] = []
        super().__init__(
            self.figure, self._tip, layout={"flex": f"{share} 1 auto"}, _dom_classes=("fsw-plot",)
        )
        if share < 1:
            self.layout.flex = f"{share} 1 0"

    def frame(
        self,
        x: Span,
        y: Span,
        across: Scale | None = None,
        up: Scale | None = None,
        x_ticks: Mapping[float, str] | None = None,
        y_ticks: Mapping[float, str] | None = None,
    ) -> None:
        """Set the ranges, titles and ticks. Any zoom ends."""
        self._frame(Chart(x, y, across, up, x_ticks=x_ticks, y_ticks=y_ticks))

    def take(self, chart: Chart) -> None:
        """Draw a chart. Its rows are left to `Points`."""
        self._frame(chart)
        self.lay(chart.layers)

    def lay(self, layers: Sequence[Layer]) -> None:
        """Draw these in place of the last ones, in the same frame."""
        self._layers.show(layers)
        stills.touch()

    def _frame(self, chart: Chart) -> None:
        self._chart, self.whole = chart, Box(*map(float, (*chart.x, *chart.y)))
        self._show(self.whole)

    def chart(self) -> Chart:
        """What is in sight, for matplotlib."""
        own = [layer_of(mark, label) for mark, label in self._own.items()]
        layers, box = [*self._layers.shown, *own], self.box
        return replace(self._chart, x=box[:2], y=box[2:], layers=layers, rows=self.rows)

    @property
    def zoomed(self) -> bool:
        return self.box != self.whole

    def look_at(self, box: Box | None) -> None:
        """Enlarge this part of the plot, or with None show the whole."""
        if box == self.box:
            return
        box = self.whole if box is None else self._within(box)
        if box != self.box:
            self._show(box)
            self._looked()

    def _within(self, box: Box) -> Box:
        return Box(*_slid(box[:2], self.whole[:2]), *_slid(box[2:], self.whole[2:]))

    def _show(self, box: Box) -> None:
        self.box = box
        (self.add_class if self.zoomed else self.remove_class)("fsw-zoomed")
        put(self._scales["x"], min=box.left, max=box.right)
        put(self._scales["y"], min=box.bottom, max=box.top)
        chart = self._chart
        if chart.across is None or chart.up is None:
            return
        titles, ticks = (chart.across, chart.up), (chart.x_ticks, chart.y_ticks)
        x_ticks, y_ticks = (
            scale_ticks(*ends, scale, count)
            if given is None
            else {at: text for at, text in given.items() if ends[0] <= at <= ends[1]}
            for ends, scale, count, given in zip(
                (box[:2], box[2:]), titles, self._counts, ticks, strict=True
            )
        )
        width = round(_DIGIT * max(3, *map(len, y_ticks.values()), 0)) + 14
        if self.zoomed:  # or the plot would shake under the pointer
            width = max(width, self.figure.fig_margin["left"] - 16)
        self.figure.fig_margin = self.figure.fig_margin | {"left": width + 16}
        self._axes[1].label_offset = f"{width}px"
        self._axes[0].write(chart.across.title, x_ticks)
        self._axes[1].write(chart.up.title, y_ticks)

    # Marks are drawn in the order in which they are made, but a view's own texts come on top.

    def add(
        self, kind: type[bq.Mark], *, at: int | None = None, label: str | None = None, **style: Any
    ) -> Any:
        """A mark is part of `chart` if it has a `label`, and in its legend if that is not empty."""
        mark = kind(scales=self._scales, enable_hover=False, **style)
        if label is not None:
            self._own[mark] = label
        marks = list(self.figure.marks)
        marks.insert(len(marks) if at is None else at, mark)
        marks.sort(key=lambda one: isinstance(one, bq.Label) and one in self._own)
        self.figure.marks = marks
        return mark

    def lines(self, colour: str = GREY, width: float = 1.5, **style: Any) -> bq.Lines:
        return self.add(bq.Lines, colors=[colour], stroke_width=width, **_LABELLED | style)

    def areas(
        self, colour: str = ACCENT, opacity: float = 0.2, width: float = 0, label: str = ""
    ) -> bq.Lines:
        fill: dict[str, Any] = {"fill_colors": [colour] * 64, "fill_opacities": [opacity] * 64}
        return self.lines(colour, width, fill="inside", close_path=True, label=label, **fill)

    def dots(self, colour: str = ACCENT, size: int = 30, **style: Any) -> bq.Scatter:
        return self.add(
            bq.Scatter,
            colors=[colour],
            default_size=size,
            display_names=False,
            **_LABELLED | style,
        )

    def texts(self, colour: str = INK, size: int = 11, **style: Any) -> bq.Label:
        usual: dict[str, Any] = {
            "align": "middle",
            "font_weight": "normal",
            "apply_clip": False,
            "text": [],
            "label": "",
        }
        return self.add(bq.Label, colors=[colour], default_size=size, **usual | style)

    def upright(self, mark: bq.Lines, x: float | None) -> None:
        """Draw a line from the bottom to the top of the plot, or none."""
        put(mark, x=[] if x is None else [x, x], y=[] if x is None else list(self.box[2:]))

    # Gestures

    def on_click(self, callback: Callable[[Pointer], Any]) -> None:
        def clicked(gesture: Gesture) -> None:
            pointer = self._locate(gesture["points"][0], gesture["size"], self.box)
            if self.box.holds(*np.array(pointer[:2])):
                callback(_Adding(*pointer) if gesture["add"] else pointer)

        self.add_class("fsw-clickable")
        self.handlers["click"] = clicked

    def on_hover(self, describe: Callable[[Pointer], str | None]) -> None:
        """Show what `describe` returns beside the pointer."""

        def moved(event: dict[str, Any]) -> None:
            pointer = None if event["buttons"] else self._pointer(event)
            text = pointer and describe(pointer)
            self._tip.value = "" if not text else _tip(escape(text), event)

        self._listen(moved, watched_events=["mousemove"], wait=_HOVER_MS)

    def on_brush(
        self, callback: Callable[[Box], Any], preview: Callable[[Box], Any] | None = None
    ) -> None:
        """Call back when the drag of a box ends, and `preview` now and then while it lasts."""
        self.on_select(lambda box, _: callback(box))
        if preview is not None:
            self.add_class("fsw-previews")
            self.handlers["preview"] = lambda gesture: preview(self._dragged(gesture))

    def on_select(self, callback: Callable[[Any, bool], Any]) -> None:
        """Call back with a Box or a Lasso, and whether Shift was held to add to a selection."""
        self.add_class("fsw-tool-box")
        self.handlers["box"] = lambda gesture: callback(self._dragged(gesture), gesture["add"])
        self.handlers["lasso"] = lambda gesture: callback(
            Lasso(*self._places(gesture, self.box)), gesture["add"]
        )

    def tools(self, looked: Callable[[], Any] | None = None) -> widgets.ToggleButtons:
        """Let the wheel zoom, and return the buttons that say what a drag does.

        Call it after any `on_select`. `looked` runs when another part has come into sight.
        """
        names = list(_TOOLS)[0 if "box" in self.handlers else 2 :]
        self._looked = looked or self._looked
        self._tool = tool = widgets.ToggleButtons(
            options=names, tooltips=[_TOOLS[name] for name in names], _dom_classes=("fsw-tools",)
        )

        def chosen(_: Any = None) -> None:
            kind = "box" if tool.value == "Zoom" else tool.value.lower()
            others = [name for name in self._dom_classes if not name.startswith("fsw-tool-")]
            self._dom_classes: tuple[str, ...] = (*others, f"fsw-tool-{kind}")

        tool.observe(chosen, "value")
        chosen()
        self.add_class("fsw-zooms")
        return tool

    def handle(self, gestures: list[Gesture]) -> None:
        """Turns of the wheel and moves that come together are drawn once."""
        box = self.box
        for gesture in gestures:
            if gesture["kind"] in ("wheel", "pan"):
                box = self._within(self._moved(box, gesture))
                continue
            self.look_at(box)
            if gesture["kind"] == "box" and self._tool and self._tool.value == "Zoom":
                self._tool.index = 0
                self.look_at(self._dragged(gesture))
            elif gesture["kind"] != "preview" or gesture is gestures[-1]:
                super().handle([gesture])
            box = self.box
        self.look_at(box)

    def _moved(self, box: Box, gesture: Gesture) -> Box:
        x, y = self._places(gesture, box)
        ends, first = np.array(box), np.repeat([x[0], y[0]], 2)
        if gesture["kind"] == "pan":
            return Box(*(ends + first - np.repeat([x[-1], y[-1]], 2)).tolist())
        deepest = _DEEPEST * (self.whole.right - self.whole.left) / (box.right - box.left)
        factor = max(2 ** (gesture["turned"] / _DOUBLING), deepest)
        return Box(*(first + factor * (ends - first)).tolist())

    def _dragged(self, gesture: Gesture) -> Box:
        x, y = self._places(gesture, self.box)
        x, y = np.sort(x).clip(*self.box[:2]), np.sort(y).clip(*self.box[2:])
        return Box(*x.tolist(), *y.tolist())

    def _places(self, gesture: Gesture, box: Box) -> Floats:
        """The x and the y of a gesture's points."""
        return np.array([self._locate(at, gesture["size"], box)[:2] for at in gesture["points"]]).T

    def _listen(self, handler: Callable[[dict[str, Any]], None], **options: Any) -> None:
        self._events.append(Event(source=self.figure, **options))
        self._events[-1].on_dom_event(handler)

    def _pointer(self, event: dict[str, Any]) -> Pointer | None:
        """Where an event of ipyevents took place, if inside the axes."""
        size = event["boundingRectWidth"], event["boundingRectHeight"]
        pointer = self._locate((event["relativeX"], event["relativeY"]), size, self.box)
        return pointer if self.box.holds(*np.array(pointer[:2])) else None

    def _locate(self, at: Span, size: Span, box: Box) -> Pointer:
        margin = self.figure.fig_margin
        x_pixel = (box.right - box.left) / max(size[0] - margin["left"] - margin["right"], 1)
        y_pixel = (box.top - box.bottom) / max(size[1] - margin["top"] - margin["bottom"], 1)
        across, down = at[0] - margin["left"], at[1] - margin["top"]
        return Pointer(box.left + across * x_pixel, box.top - down * y_pixel, x_pixel, y_pixel)

    def close(self) -> None:
        super().close()
        dispose(getattr(self, "_events", []))


def _slid(part: Span, whole: Span) -> Span:
    """A range moved into the whole, and neither wider than that nor too narrow to label."""
    room = whole[1] - whole[0]
    size = max(part[1] - part[0], _DEEPEST * room)
    if size >= room * (1 - 1e-9):
        return whole
    if size == part[1] - part[0] and whole[0] <= part[0] and part[1] <= whole[1]:
        return part
    low = min(max(part[0], whole[0]), whole[1] - size)
    return low, low + size


def _tip(html: str, event: dict[str, Any]) -> str:
    """A box beside the pointer, on the side that has the room."""
    x, y = event["relativeX"], event["relativeY"]
    width, height = event["boundingRectWidth"], event["boundingRectHeight"]
    across = f"left:{x + 14}px" if x < width / 2 else f"right:{width - x + 14}px"
    down = f"top:{y + 8}px" if y < height / 2 else f"bottom:{height - y + 8}px"
    return f'<div class="fsw-tip" style="{across};{down}">{html}</div>'
