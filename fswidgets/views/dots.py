"""Rows in several colours and shapes, as one mark. dots.js is the browser's half.

bqplot has one shape a mark, and animates all of a mark's dots anew when one of them changes. So it
draws only an unseen line from corner to corner here, which tells dots.js where places lie on the
screen. The rows travel as that line's label, and so reach every view of the figure.
"""

import base64
import json
from collections.abc import Mapping
from functools import cache
from typing import Any

import bqplot as bq
import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.report.palette import Look
from fswidgets.views.layers import put
from fswidgets.views.plot import Plot

_ARM = np.array([(-1, -1), (-1, -3), (1, -3)])
_QUARTER_TURN = np.array([(0, 1), (-1, 0)])
_CORNERS: dict[str, Any] = {
    "square": [(-1, -1), (1, -1), (1, 1), (-1, 1)],
    "triangle-up": [(0, -0.866), (1, 0.866), (-1, 0.866)],
    "triangle-down": [(0, 0.866), (1, -0.866), (-1, -0.866)],
    "diamond": [(0, -1.732), (1, 0), (0, 1.732), (-1, 0)],
    "cross": np.vstack([_ARM @ np.linalg.matrix_power(_QUARTER_TURN, i) for i in range(4)]),
}


class Dots:
    def __init__(self, plot: Plot, size: int) -> None:
        """`size` is the area of a dot, in pixels."""
        self._plot, self._size = plot, size
        self._line: bq.Lines = plot.lines(width=0, label=None)

    def show(self, x: Floats, y: Floats, labels: Ints, looks: Mapping[int, Look]) -> None:
        """Rows with a negative label are larger, and on top."""
        styles, box = {}, self._plot.box
        for label in np.unique(labels).tolist():
            area = self._size * (2 if label == 0 else 3 if label > 0 else 6) // 3
            styles[label] = looks[label].colour, outline(looks[label].shape, area)
        sent = {"fswLooks": styles, "box": box, "kinds": _packed(labels, "<i4")}
        sent |= {"x": _packed(x, "<f8"), "y": _packed(y, "<f8")}
        put(self._line, x=box[:2], y=box[2:], labels=[json.dumps(sent)])


def _packed(values: np.ndarray, kind: str) -> str:
    return base64.b64encode(np.asarray(values, kind).tobytes()).decode()


@cache
def outline(shape: str, area: int) -> str:
    """The SVG path of a marker around the origin."""
    if shape == "circle":
        r = round(np.sqrt(area / np.pi), 2)
        return f"M{-r},0A{r},{r} 0 1 0 {r},0A{r},{r} 0 1 0 {-r},0Z"
    x, y = corners = np.transpose(_CORNERS[shape])
    enclosed = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    return "M" + "L".join(f"{a:.2f},{b:.2f}" for a, b in corners.T * np.sqrt(area / enclosed)) + "Z"
