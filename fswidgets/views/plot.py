"""A bqplot figure with fixed axes that takes hovers, clicks and a brush at the same time.

bqplot's marks get no clicks or tooltips under a brush, and a click beside a thin line misses. So
the pointer's place comes from ipyevents, and the views hit-test in Python. Both scales are
linear: a log axis holds logarithms under labels of the values.
"""

import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import bqplot as bq
import ipywidgets as widgets
import numpy as np
from bqplot.interacts import BrushSelector
from ipyevents import Event
from markupsafe import escape

from fswidgets.base.arrays import Floats, Mask
from fswidgets.views.axis import Axis, ticks
from fswidgets.views.base import PLOT_HEIGHT, dispose
from fswidgets.views.style import ACCENT, GREY, INK
from fswidgets.views.text import Text
from fswidgets.workspace.projection import Scale

Span = tuple[float, float]

_HOVER_MS = 50
_PREVIEW_SECONDS = 0.12
_REACH = 10  # pixels
_DIGIT = 6.3  # pixels


class Box(NamedTuple):
    left: float
    right: float
    bottom: float
    top: float

    def holds(self, x: Floats, y: Floats) -> Mask:
        return (x >= self.left) & (x <= self.right) & (y >= self.bottom) & (y <= self.top)


class Pointer(NamedTuple):
    x: float
    y: float
    x_pixel: float  # the size of a pixel in the units of x
    y_pixel: float

    def nearest(self, x: Any, y: Any, reach: float = _REACH) -> int | None:
        """The flat index of the nearest point within `reach` pixels, if there is one."""
        squares = ((x - self.x) / self.x_pixel) ** 2 + ((y - self.y) / self.y_pixel) ** 2
        squares = np.where(np.isnan(squares), np.inf, squares).ravel()
        return int(squares.argmin()) if squares.size and squares.min() <= reach**2 else None


def span(*values: Any, pad: float = 0.04) -> Span:
    """The range of the finite values, a little wider."""
    flat = np.concatenate([np.asarray(part, dtype=float).ravel() for part in values])
    finite = flat[np.isfinite(flat)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    size = max(abs(low), abs(high))
    if high - low <= 1e-11 * size:
        return low - (0.05 * size or 1), high + (0.05 * size or 1)
    return low - pad * (high - low), high + pad * (high - low)


def put(mark: widgets.Widget, **traits: Any) -> None:
    """Change a mark in one message, so that it redraws once."""
    with mark.hold_sync():
        for name, value in traits.items():
            setattr(mark, name, value)


def clear(*marks: bq.Mark) -> None:
    for mark in marks:
        put(mark, x=[], y=[])


class Plot(widgets.Box):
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
        self.box = Box(0, 1, 0, 1)
        self._counts = max(3, round(8 * share)), max(3, height // 48)
        self._tip = Text()
        self._events: list[Event] = []
        super().__init__(
            [self.figure, self._tip], layout={"flex": f"{share} 1 auto"}, _dom_classes=("fsw-plot",)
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
        """Set the ranges, titles and ticks."""
        self.box = Box(*map(float, (*x, *y)))
        put(self._scales["x"], min=self.box.left, max=self.box.right)
        put(self._scales["y"], min=self.box.bottom, max=self.box.top)
        if across is None or up is None:
            return
        x_ticks = ticks(*x, across.kind, self._counts[0]) if x_ticks is None else x_ticks
        y_ticks = ticks(*y, up.kind, self._counts[1]) if y_ticks is None else y_ticks
        width = round(_DIGIT * max(3, *map(len, y_ticks.values()), 0)) + 14
        self.figure.fig_margin = self.figure.fig_margin | {"left": width + 16}
        self._axes[1].label_offset = f"{width}px"
        self._axes[0].write(across.title, x_ticks)
        self._axes[1].write(up.title, y_ticks)

    # Marks are drawn in the order in which they are made.

    def add(self, kind: type[bq.Mark], *, at: int | None = None, **style: Any) -> Any:
        mark = kind(scales=self._scales, enable_hover=False, **style)
        marks = list(self.figure.marks)
        marks.insert(len(marks) if at is None else at, mark)
        self.figure.marks = marks
        return mark

    def lines(self, colour: str = GREY, width: float = 1.5, **style: Any) -> bq.Lines:
        return self.add(bq.Lines, colors=[colour], stroke_width=width, **style)

    def areas(self, colour: str = ACCENT, opacity: float = 0.2, width: float = 0) -> bq.Lines:
        fill: dict[str, Any] = {"fill_colors": [colour] * 64, "fill_opacities": [opacity] * 64}
        return self.lines(colour, width, fill="inside", close_path=True, **fill)

    def dots(self, colour: str = ACCENT, size: int = 30, **style: Any) -> bq.Scatter:
        return self.add(
            bq.Scatter, colors=[colour], default_size=size, display_names=False, **style
        )

    def texts(self, colour: str = INK, size: int = 11, **style: Any) -> bq.Label:
        usual: dict[str, Any] = {
            "align": "middle",
            "font_weight": "normal",
            "apply_clip": False,
            "text": [],
        }
        return self.add(bq.Label, colors=[colour], default_size=size, **usual | style)

    def upright(self, mark: bq.Lines, x: float | None) -> None:
        """Draw a line from the bottom to the top of the plot, or none."""
        put(mark, x=[] if x is None else [x, x], y=[] if x is None else list(self.box[2:]))

    # Gestures

    def on_click(self, callback: Callable[[Pointer], Any]) -> None:
        def clicked(event: dict[str, Any]) -> None:
            if (pointer := self._pointer(event)) is not None:
                callback(pointer)

        self.add_class("fsw-clickable")
        self._listen(clicked, watched_events=["click"])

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
        """Call back when a drag ends, and `preview` now and then while it lasts."""
        brush = BrushSelector(x_scale=self._scales["x"], y_scale=self._scales["y"], color=ACCENT)
        due = 0.0

        def changed(change: Any) -> None:
            nonlocal due
            if brush.selected_x is None or brush.selected_y is None:
                return
            if len(brush.selected_x) != 2 or len(brush.selected_y) != 2:
                return
            box = Box(*map(float, (*sorted(brush.selected_x), *sorted(brush.selected_y))))
            if not brush.brushing:
                put(brush, selected_x=None, selected_y=None)
                callback(box)
            elif preview is not None and time.monotonic() > due:
                preview(box)
                due = time.monotonic() + _PREVIEW_SECONDS

        brush.observe(changed, ["brushing", "selected_x", "selected_y"])
        self.figure.interaction = brush

    def _listen(self, handler: Callable[[dict[str, Any]], None], **options: Any) -> None:
        self._events.append(Event(source=self.figure, **options))
        self._events[-1].on_dom_event(handler)

    def _pointer(self, event: dict[str, Any]) -> Pointer | None:
        margin, box = self.figure.fig_margin, self.box
        width = event["boundingRectWidth"] - margin["left"] - margin["right"]
        height = event["boundingRectHeight"] - margin["top"] - margin["bottom"]
        across, down = event["relativeX"] - margin["left"], event["relativeY"] - margin["top"]
        if not (0 <= across <= width and 0 <= down <= height and width and height):
            return None
        x_pixel, y_pixel = (box.right - box.left) / width, (box.top - box.bottom) / height
        return Pointer(box.left + across * x_pixel, box.top - down * y_pixel, x_pixel, y_pixel)

    def close(self) -> None:
        super().close()
        dispose(getattr(self, "_events", []))


def _tip(html: str, event: dict[str, Any]) -> str:
    """A box beside the pointer, on the side that has the room."""
    x, y = event["relativeX"], event["relativeY"]
    width, height = event["boundingRectWidth"], event["boundingRectHeight"]
    across = f"left:{x + 14}px" if x < width / 2 else f"right:{width - x + 14}px"
    down = f"top:{y + 8}px" if y < height / 2 else f"bottom:{height - y + 8}px"
    return f'<div class="fsw-tip" style="{across};{down}">{html}</div>'
