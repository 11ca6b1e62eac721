"""Rows as marks, a colour and a shape a group. Many rows become a sample over a density image."""

from collections.abc import Callable, Mapping

import numpy as np
from PIL import ImageColor

from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.report.charts.chart import Box, Rows, sample
from fswidgets.report.charts.colouring import by_label
from fswidgets.report.palette import INK, Look, look
from fswidgets.views.dots import Dots
from fswidgets.views.layers import Picture, clear, put
from fswidgets.views.plot import Plot

ALL_DRAWN = 2000  # more marks would slow a zoom down
_SAMPLE, _FLAGGED, _RINGS = 500, 250, 600
_FEW, _OUTERMOST = 20, 10
_BINS = 260, 140


class Points:
    """The marks of one plot. Made before the plot's lines, they stay below those."""

    def __init__(self, plot: Plot, size: int = 30) -> None:
        self._plot, self._size = plot, size
        self._dots = Dots(plot, size)
        self._picture = Picture(plot.add)
        self._rings = plot.dots(INK, 3 * size + 10, fill=False, stroke_width=1.2, label="selected")

    def draw(self, x: Floats, y: Floats, labels: Ints, flagged: str = "trimmed") -> None:
        """Draw every one of these marks. A row may have several."""
        self._plot.rows = rows = Rows(x, y, by_label(labels, flagged)._replace(counted=False))
        self._dots.show(x, y, labels, rows.colouring.looks)

    def draw_all(self, marks: Rows, extreme: Callable[[Ints], Ints] | None = None) -> str:
        """Draw the rows that are in sight, however many. Returns a note if a sample was drawn.

        A sample always has the outermost rows, and those that `extreme` picks from the rest.
        """
        self._plot.rows = x, y, (labels, looks, *_) = marks
        box = self._plot.box
        inside = box.holds(x, y)
        drawn = rows = np.flatnonzero(inside)
        if len(rows) > ALL_DRAWN:
            parts = [sample(inside, _SAMPLE), sample(inside & (labels < 0), _FLAGGED)]
            for side in (x[rows], -x[rows], y[rows], -y[rows]):
                parts.append(rows[np.argpartition(side, _OUTERMOST)[:_OUTERMOST]])
            drawn = np.unique(np.concatenate(parts + ([extreme(rows)] if extreme else [])))
        self._dots.show(x[drawn], y[drawn], labels[drawn], looks)
        if len(rows) <= ALL_DRAWN:
            self._picture.hide()
            return ""
        self._picture.show(_density(x[rows], y[rows], labels[rows], looks, box), box)
        return f"Shading: all {len(rows):,} rows. Marks: a sample."

    def ring(self, x: Floats, y: Floats, selected: Mask) -> None:
        """Mark the selected rows, the more boldly if they are few."""
        if not selected.any():
            clear(self._rings)
            return
        rows, few = sample(selected & self._plot.box.holds(x, y), _RINGS), selected.sum() <= _FEW
        size, width = (8 * self._size, 2.5) if few else (3 * self._size + 10, 1.2)
        put(self._rings, x=x[rows], y=y[rows], default_size=size, stroke_width=width)


def _density(x: Floats, y: Floats, labels: Ints, looks: Mapping[int, Look], box: Box) -> Floats:
    """Pixels: each cell in the mean colour of its rows, and the fuller the more opaque."""
    width, height = _BINS
    column = np.minimum((x - box.left) * (width / (box.right - box.left)), width - 1).astype(int)
    row = np.minimum((box.top - y) * (height / (box.top - box.bottom)), height - 1).astype(int)
    cell = row * width + column
    kinds = range(int(labels.min()), int(labels.max()) + 1)
    styles = [looks.get(label) or look(label) for label in kinds]
    colours = np.array([ImageColor.getrgb(style.colour) for style in styles], dtype=float)
    places = cell * len(kinds) + labels - kinds[0]
    counts = np.bincount(places, minlength=width * height * len(kinds))
    counts = counts.reshape(-1, len(kinds))
    total = counts.sum(axis=1)
    opacity = np.where(total > 0, 70 + 150 * np.log1p(total) / np.log1p(total.max()), 0)
    pixels = np.column_stack([counts @ colours / np.maximum(total, 1)[:, None], opacity])
    return pixels.reshape(height, width, 4)
