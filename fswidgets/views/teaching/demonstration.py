"""What the teaching widgets share: a small data set, a plot of its lines, and a play button."""

from typing import Any

import ipywidgets as widgets
import numpy as np
from markupsafe import Markup

from fswidgets.base.arrays import TRIMMED, Floats, Ints
from fswidgets.base.errors import InputError
from fswidgets.io.propose import MODELS
from fswidgets.model import wording
from fswidgets.model.dataset import Dataset, require_dataset
from fswidgets.report.palette import look
from fswidgets.views.base import View, stretch
from fswidgets.views.plot import Plot, clear, put, span
from fswidgets.views.points import Points
from fswidgets.views.text import Text, joined, key
from fswidgets.workspace.projection import Scale
from fswidgets.workspace.workspace import Workspace

HEIGHT = 300
MOST_ROWS = 1000  # every row is drawn again at each move of the mouse


class Demonstration(View):
    """A view with a Workspace of its own, on data that one scatter can show whole."""

    def __init__(self, data: Dataset, seed: int) -> None:
        name = type(self).__name__
        require_dataset(data, needs_y=name)
        if len(data.x) > 1 or data.log:
            raise InputError(
                f"{name} draws straight lines of y on one x. Give a Dataset with one x column and "
                "without log, or use fs.explore."
            )
        if data.n > MOST_ROWS:
            raise InputError(
                f"{name} takes at most {MOST_ROWS:,} rows, and these data have {data.n:,}. Give a "
                f"sample, such as table.sample({MOST_ROWS // 5}), or use fs.explore."
            )
        if data.model == "prices":  # the lessons are about straight lines
            data = Dataset(data.internal.table, data.y, data.x, model="lines", **MODELS["prices"])
        super().__init__(Workspace(data, seed=seed))


class FitPlot(Plot):
    """Rows in their groups' colours, and each group's line in a band."""

    def __init__(self, name: str, data: Dataset, share: float, room: float = 0.05) -> None:
        """`room` is the margin above and below the rows, as a share of their range."""
        super().__init__(name, HEIGHT, share=share)
        self._bands = self.areas(opacity=0.13)
        self.points = Points(self)
        self._lines = self.lines(width=1.75)
        x, y = (
            span(data.internal.values[0], pad=max(room / 4, 0.04)),
            span(data.internal.values[1], pad=room),
        )
        self.frame(x, y, Scale(str(data.x[0])), Scale(str(data.y)))

    def draw(self, data: Dataset, labels: Ints, coef: Floats, reach: Any = 0.0) -> None:
        """`reach` is half the height of each band; under proportional spread, per unit of x."""
        design = data.internal.design
        self.points.draw(design.x[:, 0], design.y, labels)
        if not len(coef):
            clear(self._lines, self._bands)
            return
        proportional = data.spread == "proportional"
        x = np.array(self.box[:2]).clip(0 if proportional else -np.inf)
        y = design.fitted(coef, x[:, None]).T
        half = np.outer(np.nan_to_num(reach), x if proportional else np.ones(2))
        colours = [look(label).colour for label in range(1, len(coef) + 1)]
        put(self._lines, x=x, y=y, colors=colours)
        outline = np.hstack([y - half, (y + half)[:, ::-1]])
        put(self._bands, x=np.r_[x, x[::-1]], y=outline, fill_colors=colours)


def caption(data: Dataset, labels: Ints, coef: Floats) -> Markup:
    """Each group's marker, line and number of rows, one under the other."""
    entries = [
        key(label, f"{wording.line(data, line)} ({np.count_nonzero(labels == label)})")
        for label, line in enumerate(coef, 1)
    ]
    if trimmed := np.count_nonzero(labels == TRIMMED):
        entries.append(key(TRIMMED, f"trimmed ({trimmed})"))
    return joined(*entries, by="<br>")


def status() -> Text:
    """A line that says what the plots show. It keeps its height, so that nothing below it jumps."""
    text = Text("", "fsw-result")
    text.layout.min_height, text.layout.padding = "24px", "2px 4px"
    return text


class Player(widgets.HBox):
    """A slider, and a play button that moves it."""

    def __init__(self, milliseconds: int, **slider: Any) -> None:
        self.slider = widgets.IntSlider(**slider)
        self._play = widgets.Play(interval=milliseconds, show_repeat=False)
        self._link = widgets.jslink((self._play, "value"), (self.slider, "value"))
        super().__init__([self._play, self.slider], _dom_classes=("fsw-bar", "fsw-grow"))

    def rewind(self, first: int, last: int) -> None:
        self._play.playing = False
        for control in (self._play, self.slider):
            stretch(control, first, last)
            control.value = first

    def close(self) -> None:
        self._link.close()
        super().close()
