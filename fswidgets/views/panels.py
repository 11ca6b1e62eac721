"""Small multiples inside one figure: far quicker to draw than a figure each."""

import numpy as np

from fswidgets.base.arrays import Floats
from fswidgets.report.charts.chart import span
from fswidgets.report.palette import GREY, HIGHLIGHT
from fswidgets.views.layers import clear, put
from fswidgets.views.plot import Plot

_INSET = 0.03


class Panels:
    """A grid of unit cells. A cell is (column, row), with row 0 at the top."""

    def __init__(self, plot: Plot) -> None:
        self._plot = plot
        self._borders = plot.areas(GREY, 0.04, 0.75)
        self._chosen = plot.areas(HIGHLIGHT, 0, 2)
        self._titles = plot.texts(size=10, align="start", x_offset=4, y_offset=9)

    def lay_out(self, titles: dict[tuple[int, int], str]) -> None:
        columns, rows = np.array(list(titles)).T
        self._plot.frame((columns.min(), columns.max() + 1), (-rows.max() - 1, -rows.min()))
        x, y = np.array([_outline(cell) for cell in titles]).transpose(1, 0, 2)
        put(self._borders, x=x, y=y)
        put(self._titles, x=x[:, 0], y=y[:, 2], text=list(titles.values()))

    def choose(self, cell: tuple[int, int] | None) -> None:
        if cell is None:
            clear(self._chosen)
        else:
            x, y = _outline(cell)
            put(self._chosen, x=x, y=y)

    @staticmethod
    def place(cell: tuple[int, int], x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Where values from 0 to 1 fall in a cell."""
        return cell[0] + 0.06 + 0.88 * x, -cell[1] - 0.94 + 0.8 * y

    @staticmethod
    def at(x: float, y: float) -> tuple[int, int]:
        return int(np.floor(x)), int(np.floor(-y))


def unit(values: Floats) -> Floats:
    """The values stretched from 0 to 1."""
    low, high = span(values, pad=0)
    return (values - low) / (high - low)


def _outline(cell: tuple[int, int]) -> tuple[list[float], list[float]]:
    left, right = cell[0] + _INSET / 2, cell[0] + 1 - _INSET / 2
    bottom, top = -cell[1] - 1 + _INSET, -cell[1] - _INSET
    return [left, right, right, left], [bottom, bottom, top, top]
