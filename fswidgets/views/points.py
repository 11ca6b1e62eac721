"""Rows as marks, a colour and a shape a group. Many rows become a sample over a density image."""

import io
from functools import lru_cache

import bqplot as bq
import ipywidgets as widgets
import numpy as np
from PIL import Image, ImageColor

from fswidgets.base.arrays import REMOTE, Floats, Ints, Mask
from fswidgets.report.palette import look
from fswidgets.views.base import dispose
from fswidgets.views.plot import Box, Plot, clear, put
from fswidgets.views.style import INK

ALL_DRAWN = 2000  # a browser redraws about 5 marks a millisecond
_SAMPLE, _FLAGGED, _RINGS = 500, 250, 600
_BINS = 260, 140


@lru_cache(maxsize=4)
def _shuffled(n: int) -> Ints:
    return np.random.default_rng(0).permutation(n)


def sample(among: Mask, most: int) -> Ints:
    """The positions of at most `most` of these rows, the same ones each time."""
    if np.count_nonzero(among) <= most:
        return np.flatnonzero(among)
    order = _shuffled(len(among))
    return np.sort(order[among[order]][:most])


def sample_note(shown: int, total: int) -> str:
    return "" if shown >= total else f"A sample of {shown:,} of the {total:,} rows is drawn."


class Points:
    """The marks of one plot. Made before the plot's lines, they stay below those."""

    def __init__(self, plot: Plot, size: int = 30) -> None:
        self._plot, self._size = plot, size
        self._marks: dict[int, bq.Lines] = {}
        self._picture = Picture(plot)
        self._rings = plot.dots(INK, 3 * size + 10, fill=False, stroke_width=1.2)

    def draw(self, x: Floats, y: Floats, labels: Ints) -> None:
        """Draw every one of these rows."""
        for label in sorted({*self._marks, *np.unique(labels).tolist()}):
            rows = labels == label
            if label in self._marks:
                put(self._marks[label], x=x[rows], y=y[rows])
                continue
            style = look(label)
            # The markers of a line of no width redraw a third faster than a bqplot Scatter.
            self._marks[label] = self._plot.lines(
                style.colour,
                0,
                at=self._plot.figure.marks.index(self._rings),
                x=x[rows],
                y=y[rows],
                marker=style.shape,
                marker_size=self._size * (2 if label == 0 else 3) // 3,
            )

    def draw_all(self, x: Floats, y: Floats, labels: Ints) -> str:
        """Draw the rows that are in sight, however many. Returns a note if a sample was drawn."""
        inside = self._plot.box.holds(x, y)
        total = np.count_nonzero(inside)
        drawn = np.flatnonzero(inside)
        if total > ALL_DRAWN:
            flagged = sample(inside & (labels < 0), _FLAGGED)
            drawn = np.union1d(sample(inside, _SAMPLE), flagged)
        self.draw(x[drawn], y[drawn], labels[drawn])
        if total <= ALL_DRAWN:
            self._picture.hide()
            return ""
        box = self._plot.box
        self._picture.show(_density(x[inside], y[inside], labels[inside], box), box)
        return f"Shading: all {total:,} rows. Marks: a sample."

    def ring(self, x: Floats, y: Floats, selected: Mask) -> None:
        """Mark the selected rows."""
        if not selected.any():
            clear(self._rings)
            return
        rows = sample(selected & self._plot.box.holds(x, y), _RINGS)
        put(self._rings, x=x[rows], y=y[rows])


class Picture:
    """Pixels under the other marks of a plot."""

    def __init__(self, plot: Plot, pixelated: bool = False) -> None:
        self._plot, self._pixelated = plot, pixelated
        self._mark: bq.Image | None = None

    def show(self, pixels: Floats, box: Box) -> None:
        """`pixels` is (rows from the top, columns, RGBA), from 0 to 255."""
        png = io.BytesIO()
        Image.fromarray(pixels.astype(np.uint8)).save(png, "PNG", compress_level=1)
        new = {"image": widgets.Image(value=png.getvalue()), "x": box[:2], "y": box[2:]}
        if self._mark is None:
            self._mark = self._plot.add(bq.Image, at=0, pixelated=self._pixelated, **new)
            return
        # bqplot redraws an image when its widget is replaced, but not when the bytes change.
        old = self._mark.image
        put(self._mark, visible=True, **new)
        dispose(old)

    def hide(self) -> None:
        if self._mark is not None:
            self._mark.visible = False


def _density(x: Floats, y: Floats, labels: Ints, box: Box) -> Floats:
    """Pixels: each cell in the mean colour of its rows, and the fuller the more opaque."""
    width, height = _BINS
    column = np.minimum((x - box.left) * (width / (box.right - box.left)), width - 1).astype(int)
    row = np.minimum((box.top - y) * (height / (box.top - box.bottom)), height - 1).astype(int)
    cell = row * width + column
    kinds = range(REMOTE, int(labels.max()) + 1)
    colours = np.array([ImageColor.getrgb(look(label).colour) for label in kinds], dtype=float)
    counts = np.bincount(cell * len(kinds) + labels - REMOTE, minlength=width * height * len(kinds))
    counts = counts.reshape(-1, len(kinds))
    total = counts.sum(axis=1)
    opacity = np.where(total > 0, 70 + 150 * np.log1p(total) / np.log1p(total.max()), 0)
    pixels = np.column_stack([counts @ colours / np.maximum(total, 1)[:, None], opacity])
    return pixels.reshape(height, width, 4)
