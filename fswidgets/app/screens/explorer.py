"""The whole screen, with its choice of columns and model, and its help."""

import os
from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from typing import Any

import ipywidgets as widgets
import pandas as pd

from fswidgets.answer.checked import pitfalls_of
from fswidgets.answer.pitfalls.check import note, refuse_unpaired, unmended, warn
from fswidgets.app.screens.expert import Expert
from fswidgets.app.screens.export import Export
from fswidgets.app.screens.plan import NO_CONTEXT, without
from fswidgets.base.errors import InputError
from fswidgets.model.dataset import Dataset, as_prices
from fswidgets.model.tables import as_frame
from fswidgets.views import lean
from fswidgets.views.base import View, bar, dispose, offer, reveal
from fswidgets.views.carbike import CarBike
from fswidgets.views.deck import Deck, Maker, Stack
from fswidgets.views.glossary import TERMS
from fswidgets.views.groups import Crossing, Groups
from fswidgets.views.k_test import KTest
from fswidgets.views.matrix import ScatterMatrix
from fswidgets.views.rows import Rows, SetAside
from fswidgets.views.scatter import Scatter
from fswidgets.views.settings import Settings
from fswidgets.views.summary import Remarks, Summary
from fswidgets.views.text import Text, joined, tagged
from fswidgets.views.trajectories import Trajectories
from fswidgets.views.trimming import Trimming
from fswidgets.views.verdicts import Verdicts
from fswidgets.workspace.results import Results
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

_PREFETCH_ROWS = 20_000

_PRICES = "prices"
# The others are (intercept, spread, log).
_MODELS: dict[Any, str] = {
    _PRICES: "Prices",
    (True, "constant", False): "Lines",
    (True, "constant", True): "Logarithms",
    (False, "constant", False): "Lines through zero",
    (True, "proportional", False): "Lines, growing spread",
    (False, "proportional", False): "Proportional lines",
    (False, "constant", True): "Logarithms, no intercept",
}
_EXPLAINED = (
    "Prices: y is a price times x, and that price may change with x. Lines: y is a straight line "
    "in x, with the same scatter everywhere. Logarithms: y grows as a power of x."
)

_STEPS = {
    "The answer": "The sentences at the top describe the groups in the scatter, and the label "
    "before them says where those came from. You can stop there and press Export.",
    "1 Groups": "Try other numbers of groups: click a box.",
    "2 Trimming": "See how many rows must be left out before the lines settle: drag the slider.",
    "3 Confirm": "Find the groups again by another method: drag a box over a peak, and remove it.",
}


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
    """All the views on one screen. `explore` makes one.

    Args:
        space: The Workspace to follow.
        leading: Widgets to put at the start of the top bar, in place of the title.

    Examples:
        >>> explorer = fs.explore(fs.datasets.simulate_lines(100, k=2), y="y", x="x")
        >>> explorer.selected = [3, 7]
        >>> explorer.workspace.selected.index.tolist()
        [3, 7]
    """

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
        self._panels = lean.VBox()
        self._body = lean.VBox()
        self._regression: bool | None = None
        toggles = [
            self._folded(
                "Export", "Download the report, rows and figures, or save", self._exporter
            ),
            self._folded("Expert", "Every option of the methods", Expert),
            self._folded("?", "How to read this screen", Help),
        ]
        header = bar(*self._leading, ModelBar(space), self._undo, self._reset, *toggles)
        self._pitfalls = Text("", "fsw-doubt")
        self.show(header, self._pitfalls, self._panels, self._body)

    @property
    def workspace(self) -> Workspace:
        """The state behind the screen. Other views on it are linked to these."""
        return self.space

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the exploration to one `.fsw` file, which `Workspace.load` and the app open.

        Args:
            path: The file to write. One that is there is replaced.

        Examples:
            >>> explorer = fs.explore(fs.datasets.simulate_lines(100, k=2), y="y", x="x")
            >>> explorer.save("work.fsw")
            >>> fs.Workspace.load("work.fsw").k
            2
        """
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
        self._pitfalls.say(found := " ".join(unmended(results.state.provenance.notes)))
        reveal(self._pitfalls, found)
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
        below = _columns([Groups(space), Verdicts(space), remarks], [tables])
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
        """Free the widgets, and stop the work that they asked for. Results can still be read.

        Examples:
            >>> explorer = fs.explore(fs.datasets.simulate_lines(100, k=2), y="y", x="x")
            >>> explorer.close()
            >>> explorer.k
            2
        """
        if self.comm is not None:
            self.space.internal.unwatch(self._prefetch)
            dispose(self._title)
        super().close()


def _columns(*columns: list[Any]) -> lean.HBox:
    cards = [lean.VBox(column, _dom_classes=("fsw-card",)) for column in columns]
    return lean.HBox(cards, _dom_classes=("fsw-columns",))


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
    """Open the whole screen of linked views, on the automatic answer.

    To see it in Jupyter, end a cell with the widget that this returns.

    Args:
        table: A DataFrame; or a Dataset or Workspace, which bring their own model.
        y: The response column. Without it the data are multivariate.
        x: One explanatory column, or several.
        model: "prices", "lines" or "logarithms", as in `Dataset`. Without it, `intercept=False,
            spread="proportional"` with one x means prices, in every view.
        given: For prices: the columns whose values may each have their own price.
        date: For prices: the column of dates along which the price may drift.
        party: For prices: the column that says who declared a row.
        intercept: Whether lines have an intercept. By default they do.
        spread: "constant", the default, or "proportional" to the first x column.
        log: Whether to fit the natural logarithms of y and x. By default it does not.
        seed: The seed of every fit and search; 0 by default.

    Returns:
        A widget with the live properties `labels`, `result`, `selected`, `k`, `c` and `alpha`,
        of which the last four can be set, its `workspace`, and `save(path)`.

    Raises:
        InputError: If a Dataset or a Workspace comes with an option that it has already.

    Examples:
        >>> table = fs.datasets.simulate_trade(200)
        >>> explorer = fs.explore(table, y="value", x="weight", model="prices")
        >>> explorer.k
        3
        >>> explorer.selected = explorer.result.outliers
        >>> len(explorer.selected)
        3
    """
    options = {"y": y, "x": x, "intercept": intercept, "spread": spread, "log": log, "seed": seed}
    options |= {"model": model, "given": given, "date": date, "party": party}
    named: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    if not isinstance(table, Workspace):
        seed = named.pop("seed", 0)
        if not isinstance(table, Dataset):
            refuse_unpaired(table := as_frame(table), named)
            table, named = Dataset(table, **named), {}
        if not named:
            warn(pitfalls := pitfalls_of(table))
            table = Workspace(as_prices(table), seed=seed)
            table.internal.cite("", notes=map(note, pitfalls))
    if not isinstance(table, Workspace) or named:
        raise InputError(
            f"A {type(table).__name__} has its own {next(iter(named))}. Leave that out, or give "
            "a DataFrame."
        )
    return Explorer(table)


class ModelBar(View):
    _quiet = True

    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._context = NO_CONTEXT  # of the last prices model, kept for a return to it
        self._y = lean.Dropdown(description="y", tooltip="The column to explain, such as value")
        self._x = lean.Dropdown(description="x", tooltip="What explains it, such as weight")
        self._model = lean.Dropdown(
            description="Model",
            tooltip=_EXPLAINED,
            options=[(name, model) for model, name in _MODELS.items()],
        )
        self.bind(self._y, self._set_y)
        self.bind(self._x, self._set_x)
        self.bind(self._model, self._set_model)
        self.layout.flex = "1 1 380px"
        self.show(bar(self._y, self._x, self._model), hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        data, state = results.data, results.state
        if state.origin == "answer" and state.saved is None:
            data = as_prices(data)
        if not self.changed("data", data):
            return
        if priced := data.model == _PRICES:
            self._context = {role: data.internal.arguments[role] for role in NO_CONTEXT}
        table, used = data.internal.table, (data.y, *data.x)
        names = [name for name, kind in table.dtypes.items() if kind.kind in "iufM" or name in used]
        singles: list[tuple[str, tuple[Hashable, ...]]] = [(str(name), (name,)) for name in names]
        offer(self._y, singles, (data.y,))
        # With several x, picking a column adds it, or takes it out.
        choices = singles if len(data.x) == 1 else [(", ".join(map(str, data.x)), data.x)]
        for name in names:
            if name not in used and not priced:
                choices.append((f"add {name}", (*data.x, name)))
            elif name in data.x and len(data.x) > 1:
                choices.append((f"drop {name}", tuple(x for x in data.x if x != name)))
        offer(self._x, choices, data.x)
        if data.y is not None:
            self._model.value = _PRICES if priced else (data.intercept, data.spread, data.log)
        for control in (self._y, self._model):
            reveal(control, data.y is not None)

    def _set_y(self, names: tuple[Hashable]) -> None:
        data = self.space.data
        self._set(y=names[0], x=[data.y if x == names[0] else x for x in data.x])

    def _set_x(self, names: tuple[Hashable, ...]) -> None:
        data = self.space.data
        self._set(x=list(names), y=data.x[0] if data.y in names else data.y)

    def _set_model(self, _: Any) -> None:
        self._set(y=self.space.data.y, x=list(self.space.data.x))

    def _set(self, y: Hashable, x: list[Hashable]) -> None:
        data, model = self.space.data, self._model.value
        if y is None:
            options: dict[str, Any] = {"log": data.log}
        elif model == _PRICES:
            named = [*self._context["given"], self._context["date"], self._context["party"]]
            gone = [name for name in named if name not in data.internal.table.columns]
            options = {"model": _PRICES, **without(self._context, [y, *x, *gone])}
        else:
            options = dict(zip(("intercept", "spread", "log"), model, strict=True))
            options["model"] = "logarithms" if options["log"] else "lines"
        self.space.data = Dataset(data.internal.table, y, x, **options)


class Help(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        entries = [
            joined(tagged(f"{name}.", "", "b"), text) for name, text in (_STEPS | TERMS).items()
        ]
        self.add_class("fsw-card")
        self.show(Text(joined(*(tagged(entry, "", "p") for entry in entries)), "fsw-glossary"))
