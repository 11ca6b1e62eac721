"""Choosing y, x and the model on the screen."""

from collections.abc import Hashable
from typing import Any

import ipywidgets as widgets

from fswidgets.app.screens.plan import NO_CONTEXT, without
from fswidgets.model.dataset import Dataset, as_prices
from fswidgets.views.base import View, bar, offer, reveal
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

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


class ModelBar(View):
    _quiet = True

    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._context = NO_CONTEXT  # of the last prices model, kept for a return to it
        self._y = widgets.Dropdown(description="y", tooltip="The column to explain, such as value")
        self._x = widgets.Dropdown(description="x", tooltip="What explains it, such as weight")
        self._model = widgets.Dropdown(
            description="Model",
            tooltip=_EXPLAINED,
            options=[(name, model) for model, name in _MODELS.items()],
        )
        self.bind(self._y, self._set_y)
        self.bind(self._x, self._set_x)
        self.bind(self._model, self._set_model)
        self.layout.flex = "1 1 0"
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
