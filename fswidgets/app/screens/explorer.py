"""The whole screen."""

import os
from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from typing import Any

import ipywidgets as widgets
import pandas as pd

from fswidgets.app.screens.expert import Expert
from fswidgets.app.screens.export import Export
from fswidgets.app.screens.help import Help
from fswidgets.app.screens.model_bar import ModelBar
from fswidgets.base.errors import InputError
from fswidgets.model.dataset import Dataset, as_prices
from fswidgets.views.base import View, bar, dispose, reveal
from fswidgets.views.carbike import CarBike
from fswidgets.views.crossing import Crossing
from fswidgets.views.deck import Deck, Maker, Stack
from fswidgets.views.groups import Groups
from fswidgets.views.k_test import KTest
from fswidgets.views.matrix import ScatterMatrix
from fswidgets.views.rows import Rows, SetAside
from fswidgets.views.scatter import Scatter
from fswidgets.views.search.view import Trajectories
from fswidgets.views.settings import Settings
from fswidgets.views.summary import Remarks, Summary
from fswidgets.views.text import Text
from fswidgets.views.trimming.view import Trimming
from fswidgets.workspace.results import Results
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

_PREFETCH_ROWS = 20_000


def _forwarded(name: str) -> Any:
    """A property of the Workspace, as the Explorer's own."""
    original = getattr(Workspace, name)

    def write(explorer: "Explorer", value: Any) -> None:
        setattr(explorer.workspace, name, value)

    return property(
        lambda explorer: getattr(explorer.workspace, name),
        write if original.fset else None,
        doc=original.__doc__,
    )


class Explorer(View):
    """All the views on one screen. `explore` makes one."""

    _quiet = True

    labels: pd.Series = _forwarded("labels")
    result: Any = _forwarded("result")
    selected: Any = _forwarded("selected")
    k: int = _forwarded("k")
    c: float = _forwarded("c")
    alpha: float = _forwarded("alpha")

    def __init__(self, space: Workspace, *, leading: Sequence[widgets.Widget] = ()) -> None:
        super().__init__(space)
        self._title = Text("", "fsw-title")
        self._leading = list(leading) or [self._title]
        self._undo = self.button("Undo", space.undo, "Go back one step")
        self._reset = self.button(
            "Reset", space.internal.analyse_again, "Go back to the recommendation"
        )
        self._panels = widgets.VBox()
        self._body = widgets.VBox()
        self._regression: bool | None = None
        toggles = [
            self._folded(
                "Export", "Download the report, rows and figures, or save", self._exporter
            ),
            self._folded("Expert", "Every option of the methods", Expert),
            self._folded("?", "How to read this screen", Help),
        ]
        header = bar(*self._leading, ModelBar(space), self._undo, self._reset, *toggles)
        self.show(header, self._panels, self._body)

    @property
    def workspace(self) -> Workspace:
        """The state behind the screen. Other views on it are linked to these."""
        return self.space

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the exploration to one `.fsw` file, which `Workspace.load` and the app open."""
        self.space.save(path)

    def _exporter(self, space: Workspace) -> View:
        return Export(space, self._body)

    def _folded(self, title: str, tooltip: str, make: Maker) -> widgets.ToggleButton:
        """A button that unfolds a panel, which is made on first use."""
        made: list[View] = []

        def toggled(shown: bool) -> None:
            if not made:
                made.append(make(self.space))
                self._panels.children += (made[0],)
            reveal(made[0], shown)
            self.space.internal.refresh()

        return self.bind(widgets.ToggleButton(description=title, tooltip=tooltip), toggled)

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        space, regression = self.space, results.data.y is not None
        self._title.say(name := results.state.provenance.name)
        reveal(self._title, name)
        self._undo.disabled = not space.internal.history and space.internal.intent is None
        if regression != self._regression:
            self._regression = regression
            self._lay_out(regression)

    def _lay_out(self, regression: bool) -> None:
        space, old = self.space, self._body.children
        if regression:
            left: list[widgets.Widget] = [Scatter(space), Settings(space)]
            pages: dict[str, Maker] = {
                "1 Groups": partial(Stack, makers=(CarBike, KTest)),
                "2 Trimming": partial(Trimming, controls=False),
                "3 Confirm": partial(Trajectories, undo=False),
            }
        else:
            left = [
                Deck(space, {"Two columns": Scatter, "Scatter matrix": ScatterMatrix}, tabs=True)
            ]
            pages = {"Forward search": partial(Trajectories, undo=False)}
        summary, remarks = Summary(space), Remarks(space)
        tables = Deck(
            space, {"Rows": Rows, "By column": Crossing, "Set aside": SetAside}, tabs=True
        )
        plots = _columns(left, [Deck(space, pages, tabs=True)])
        below = _columns([Groups(space), remarks], [tables])
        below.add_class("fsw-tables")
        self._body.children = [summary, plots, below]
        dispose(old)
        space.internal.unwatch(self._prefetch)
        space.internal.watch(self._prefetch)

    def _prefetch(self, results: Results) -> None:
        """With time to spare, compute what the slider and the other tabs will need."""
        if results.data.n <= _PREFETCH_ROWS and results.data.y is not None:
            _ = results.trace, results.starts

    def close(self) -> None:
        """Free the widgets, and stop the work that they asked for."""
        if self.comm is not None:
            self.space.internal.unwatch(self._prefetch)
            dispose(self._title)
        super().close()


def _columns(*columns: list[Any]) -> widgets.HBox:
    cards = [widgets.VBox(column, _dom_classes=("fsw-card",)) for column in columns]
    return widgets.HBox(cards, _dom_classes=("fsw-columns",))


def explore(
    table: pd.DataFrame | Dataset | Workspace,
    y: Hashable | None = None,
    x: Hashable | Iterable[Hashable] | None = None,
    *,
    model: str | None = None,
    given: Hashable | Iterable[Hashable] | None = None,
    date: Hashable | None = None,
    party: Hashable | None = None,
    intercept: bool | None = None,
    spread: str | None = None,
    log: bool | None = None,
    seed: int | None = None,
) -> Explorer:
    """The whole screen, opened on the automatic answer.

    Args:
        table: A DataFrame; or a Dataset or Workspace, which bring their own model.
        y, x, model, given, date, party, intercept, spread, log: As for `Dataset`. Without y the
            data are multivariate. Without `model`, `intercept=False, spread="proportional"` with
            one x means prices, in every view.
        seed: The seed of every fit and search; 0 by default.

    Returns:
        A widget with the live properties `labels`, `result`, `selected`, `k`, `c` and `alpha`,
        of which the last four can be set, its `workspace`, and `save(path)`.
    """
    options = {"y": y, "x": x, "intercept": intercept, "spread": spread, "log": log, "seed": seed}
    options |= {"model": model, "given": given, "date": date, "party": party}
    named: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    if not isinstance(table, Workspace):
        seed = named.pop("seed", 0)
        if not isinstance(table, Dataset):
            table, named = Dataset(table, **named), {}
        if not named:
            table = Workspace(as_prices(table), seed=seed)
    if not isinstance(table, Workspace) or named:
        raise InputError(
            f"A {type(table).__name__} has its own {next(iter(named))}. Leave that out, or give "
            "a DataFrame."
        )
    return Explorer(table)
