"""A chart's layers as bqplot marks, and marks as layers."""

import io
from collections.abc import Callable, Sequence
from typing import Any

import bqplot as bq
import ipywidgets as widgets
import numpy as np
from PIL import Image, ImageColor

from fswidgets.base.arrays import Floats
from fswidgets.report.charts.chart import Box, Layer
from fswidgets.views import stills
from fswidgets.views.base import dispose

Adder = Callable[..., Any]  # Plot.add


def put(mark: widgets.Widget, **traits: Any) -> None:
    """Change a mark in one message, so that it redraws once, and only if it differs."""
    with mark.hold_sync():
        for name, value in traits.items():
            old = getattr(mark, name)
            if not (isinstance(old, np.ndarray) and np.array_equal(old, value)):
                setattr(mark, name, value)
    stills.touch()


def clear(*marks: bq.Mark) -> None:
    for mark in marks:
        put(mark, x=[], y=[])


class Picture:
    """Pixels under the other marks of a plot."""

    def __init__(self, add: Adder, pixelated: bool = False) -> None:
        self._add, self._pixelated = add, pixelated
        self._mark: bq.Image | None = None

    def show(self, pixels: Floats, box: Box) -> None:
        """`pixels` is (rows from the top, columns, RGBA), from 0 to 255."""
        png = io.BytesIO()
        Image.fromarray(pixels.astype(np.uint8)).save(png, "PNG", compress_level=1)
        new = {"image": widgets.Image(value=png.getvalue()), "x": box[:2], "y": box[2:]}
        if self._mark is None:
            self._mark = self._add(bq.Image, at=0, pixelated=self._pixelated, **new)
            return
        # bqplot redraws an image when its widget is replaced, but not when the bytes change.
        old = self._mark.image
        put(self._mark, visible=True, **new)
        dispose(old)

    def hide(self) -> None:
        if self._mark is not None:
            self._mark.visible = False


class LayerMarks:
    """Marks are used again, since a new one costs the browser far more than a changed one."""

    def __init__(self, add: Adder) -> None:
        self._add = add
        self._marks: dict[str, list[bq.Mark]] = {"areas": [], "lines": [], "dots": [], "texts": []}
        self._picture = Picture(add, pixelated=True)
        self.shown: Sequence[Layer] = ()

    def show(self, layers: Sequence[Layer]) -> None:
        self.shown, used = layers, dict.fromkeys(self._marks, 0)
        for layer in (part for whole in layers if np.size(whole.y) for part in _parts(whole)):
            if layer.kind == "image":
                pixels = np.empty((*layer.content.shape, 4))
                pixels[..., :3] = ImageColor.getrgb(str(layer.colour))
                pixels[..., 3] = 255 * layer.content
                self._picture.show(pixels, Box(*layer.x, *layer.y))
                continue
            marks, place = self._marks[layer.kind], used[layer.kind]
            used[layer.kind] += 1
            if place < len(marks):
                put(marks[place], **_traits(layer))
            else:
                at = place if layer.kind == "areas" else None  # below the rows
                marks.append(self._add(_MARKS[layer.kind], at=at, **_traits(layer)))
        for kind, marks in self._marks.items():
            clear(*marks[used[kind] :])


_MARKS = {"areas": bq.Lines, "lines": bq.Lines, "dots": bq.Scatter, "texts": bq.Label}


def _parts(layer: Layer) -> list[Layer]:
    if layer.kind == "texts" and layer.hollow:
        return [layer._replace(kind="dots", size=560), layer._replace(colour="#1A1A1A")]
    return [layer]


def _traits(layer: Layer) -> dict[str, Any]:
    x, y = np.asarray(layer.x, dtype=float), np.asarray(layer.y, dtype=float)
    count = len(np.atleast_2d(y))
    colours = [layer.colour] * count if isinstance(layer.colour, str) else list(layer.colour)
    traits: dict[str, Any] = {"x": x, "y": y, "colors": colours}
    if layer.kind == "texts":
        traits |= {"text": np.asarray(layer.content, dtype=str), "default_size": layer.size}
        traits |= {"font_weight": "bold" if layer.bold else "normal", "align": layer.align}
        return traits | {
            "x_offset": layer.offset[0],
            "y_offset": layer.offset[1],
            "apply_clip": False,
        }
    if layer.kind == "dots":
        traits |= {"marker": layer.shape or "circle", "default_size": layer.size}
        ring = {"colors": ["#FFFFFF"], "stroke": colours[0]} if layer.hollow else {}
        return traits | ring | {"display_names": False, "apply_clip": False}
    traits |= {"stroke_width": layer.width, "line_style": layer.dash}
    if layer.kind == "areas":
        traits |= {"fill": "inside", "close_path": True, "fill_colors": colours}
        return traits | {"fill_opacities": [layer.opacity] * count}
    traits |= {"marker": layer.shape, "marker_size": layer.size}
    return traits | {"opacities": [layer.opacity] * count}


def layer_of(mark: bq.Mark, label: str) -> Layer:
    """A mark that a view fills by itself, such as a cursor."""
    layer = Layer("lines", mark.x, mark.y, mark.colors, label)
    if isinstance(mark, bq.Label):
        texts = {"size": mark.default_size, "content": mark.text, "align": mark.align}
        offset, bold = (mark.x_offset, mark.y_offset), mark.font_weight == "bold"
        return layer._replace(kind="texts", offset=offset, bold=bold, **texts)
    layer = layer._replace(width=mark.stroke_width, shape=mark.marker)
    if isinstance(mark, bq.Scatter):
        return layer._replace(kind="dots", size=mark.default_size, hollow=not mark.fill)
    if mark.fill == "inside":
        return layer._replace(kind="areas", colour=mark.fill_colors, opacity=mark.fill_opacities[0])
    return layer._replace(dash=mark.line_style, opacity=[*mark.opacities, 1.0][0])
