"""Three fits of rows that the student moves with the mouse."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd

from fswidgets.base import checks
from fswidgets.base.arrays import Floats, Ints
from fswidgets.base.errors import InputError
from fswidgets.base.work import supervised
from fswidgets.model.classification import from_labels
from fswidgets.model.dataset import Dataset
from fswidgets.report.charts.chart import Chart
from fswidgets.tclust.fit import fit
from fswidgets.views import lean
from fswidgets.views.base import bar, offer
from fswidgets.views.glossary import TERMS
from fswidgets.views.plot import Pointer
from fswidgets.views.teaching.lessons import MOST_ROWS, Demonstration, FitPlot, caption
from fswidgets.views.text import Text
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.state import State

Lines = tuple[Ints, Floats, Floats]  # the labels, and each group's coefficients and spread

_DRAG_MS = 80
_MOST_K = 5
# Where the rows of one click fall, in pixels from the pointer.
_CLUMP = np.array([(0, 0), (-6, 3), (5, 5), (7, -4), (-3, -6)])
_HINT = (
    "In any plot: drag a row, click an empty spot to add rows, or Shift-click a row to remove it. "
    "A band is two standard deviations either side of its line."
)


def _least_squares(state: State) -> Lines:
    found = from_labels(state.data, np.ones(state.data.n, dtype=np.int64))
    return found.internal.labels, found.internal.coef, found.internal.estimates.spread


def _trimmed(state: State) -> Lines:
    assert state.k is not None and state.c is not None and state.alpha is not None
    with supervised(threading.Event(), lambda *progress: None):  # no progress line in the cell
        found = fit(state.data, state.k, state.c, state.alpha, seed=state.seed)
    return found.internal.labels, found.internal.coef, np.sqrt(found.sigma2.to_numpy())


_METHODS: dict[str, Callable[[State], Lines]] = {
    "Least squares": _least_squares,
    "Mixture, nothing trimmed": lambda state: _trimmed(replace(state, alpha=0.0)),
    "TCLUST-REG": _trimmed,
}


class Sandbox(Demonstration):
    """Least squares, an untrimmed mixture and TCLUST-REG, refitted as you drag and add rows.

    Args:
        data: A Dataset of y on one x, with at most 1,000 rows.
        k: The number of groups to begin with.
        c: The largest ratio between two groups' variances, in both mixtures.
        alpha: The share of rows that TCLUST-REG trims to begin with.
        seed: The seed of the fits.

    Examples:
        >>> table = fs.datasets.simulate_lines(100, k=1, outliers=0.05)
        >>> data = fs.Dataset(table, y="y", x="x")
        >>> sandbox = fs.views.Sandbox(data, k=1)
        >>> len(fs.fit(sandbox.data, k=1).outliers)  # a fit of the rows as they lie
        5
    """

    def __init__(
        self, data: Dataset, k: int = 2, c: float = 16, alpha: float = 0.1, *, seed: int = 0
    ) -> None:
        k, c = checks.whole("k", k, 1), checks.number("c", c, 1)
        alpha = checks.number("alpha", alpha, 0, 0.5)
        super().__init__(data, seed)
        space = self.space
        space.internal.state = first = replace(space.internal.state, k=k, c=c, alpha=alpha)
        self._held: Ints | None = None  # the rows that follow the pointer
        self._offsets: Floats = np.empty((0, 2))
        self._presses = 0
        self._panels = [_Panel(title, data) for title in _METHODS]
        for panel in self._panels:
            panel.plot.on_drag(
                self.guarded(self._pressed),
                self.guarded(self._moved),
                self.guarded(self._released),
            )

        self._k = lean.Dropdown(description="groups k", tooltip=TERMS["k"])
        offer(self._k, [(str(value), value) for value in sorted({*range(1, _MOST_K + 1), k})], k)
        self._alpha = widgets.FloatSlider(
            alpha,
            description="trimming alpha",
            tooltip=TERMS["alpha"],
            max=0.5,
            step=0.01,
            readout_format=".0%",
        )
        self._added = lean.Dropdown(
            description="a click adds", options=[("1 row", 1), (f"{len(_CLUMP)} rows", len(_CLUMP))]
        )
        self.bind(self._k, lambda k: space.internal.go(replace(space.internal.state, k=k)))
        self.bind(
            self._alpha,
            lambda a: space.internal.go(replace(space.internal.state, alpha=a), drag="alpha"),
        )
        self._undo = self.button("Undo", space.undo, "Go back one step")
        reset = self.button("Reset", lambda: space.internal.go(first), "Go back to the first rows")
        controls = bar(self._k, self._alpha, self._added, self._undo, reset)
        self.show(controls, lean.HBox(self._panels), hint=_HINT)

    @property
    def data(self) -> Dataset:
        """The rows as they lie now. Once one has moved, only x and y are kept, numbered from 0."""
        return self.space.data

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        state = results.state
        self._k.value, self._alpha.value = state.k, state.alpha
        self._undo.disabled = not self.space.internal.history
        # A fit of so few rows takes milliseconds. In the background, the lines would blink.
        if self.changed("fits", state):
            for panel, method in zip(self._panels, _METHODS.values(), strict=True):
                panel.draw(state, method)

    @property
    def _rows(self) -> Floats:
        return np.column_stack([self.data.internal.design.x, self.data.internal.design.y])

    def _pressed(self, pointer: Pointer, shift: bool) -> None:
        rows, here = self._rows, np.array(pointer[:2])
        row = pointer.nearest(*rows.T)
        self._presses += 1
        self._held = None
        if shift:
            if row is not None:
                self._lay(np.delete(rows, row, axis=0))
        elif row is not None:
            self._held, self._offsets = np.array([row]), rows[[row]] - here
        else:
            self._offsets = _CLUMP[: self._added.value] * pointer[2:]
            self._lay(np.vstack([rows, here + self._offsets]))
            self._held = np.arange(len(rows), self.data.n)

    def _moved(self, pointer: Pointer) -> None:
        if self._held is not None:
            rows = self._rows
            rows[self._held] = pointer[:2] + self._offsets
            if not np.allclose(rows, self._rows, rtol=0, atol=np.array(pointer[2:]) / 2):
                self._lay(rows)

    def _released(self, pointer: Pointer | None) -> None:
        try:
            if pointer is not None:
                self._moved(pointer)
        finally:
            self._held = None

    def _lay(self, rows: Floats) -> None:
        if len(rows) > MOST_ROWS:
            raise InputError(f"There is room for {MOST_ROWS:,} rows. Shift-click to remove some.")
        old = self.data
        data = Dataset(pd.DataFrame(rows, columns=[old.x[0], old.y]), **old.internal.arguments)
        if data.n < len(rows):
            raise InputError(f"A row cannot lie there: {data.set_aside.iloc[0]}.")
        self.space.internal.go(
            replace(self.space.internal.state, data=data), drag=f"press {self._presses}"
        )


class _DragPlot(FitPlot):
    heading = ""

    def chart(self) -> Chart:
        return replace(super().chart(), heading=self.heading)

    def on_drag(
        self,
        pressed: Callable[[Pointer, bool], Any],
        moved: Callable[[Pointer], Any],
        released: Callable[[Pointer | None], Any],
    ) -> None:
        """`pressed` is told whether Shift is down, and `released` gets None outside the axes."""

        def handle(event: dict[str, Any]) -> None:
            pointer = self._pointer(event)
            if event["type"] == "mouseup":
                released(pointer)
            elif event["buttons"] != 1:  # also after a release outside the plot
                released(None)
            elif pointer is not None and event["type"] == "mousedown":
                pressed(pointer, event["shiftKey"])
            elif pointer is not None:
                moved(pointer)

        self.add_class("fsw-clickable")
        self._listen(handle, watched_events=["mousedown", "mouseup"], prevent_default_action=True)
        self._listen(handle, watched_events=["mousemove"], wait=_DRAG_MS)


class _Panel(lean.VBox):
    """One method: its name, its plot and its lines in words."""

    def __init__(self, title: str, data: Dataset) -> None:
        self.plot = _DragPlot(title, data, share=0.6, room=0.6)
        self.plot.layout.flex, self.plot.heading = "none", title
        self._caption = Text()
        self._caption.layout.min_height, self._caption.layout.padding = "58px", "0 0 0 48px"
        heading = Text(title, "fsw-title")
        heading.layout.align_self = "center"
        super().__init__([heading, self.plot, self._caption], layout={"flex": "1 1 0"})

    def draw(self, state: State, method: Callable[[State], Lines]) -> None:
        data = state.data
        try:
            labels, coef, spread = method(state)
        except InputError as error:
            self.plot.draw(data, np.zeros(data.n, dtype=np.int64), np.empty((0, data.p)))
            self._caption.complain(error)
        else:
            self.plot.draw(data, labels, coef, 2 * spread)
            self._caption.say(caption(data, labels, coef))
