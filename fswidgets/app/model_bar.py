"""Choosing y, x and the model on the screen."""

from collections.abc import Hashable
from typing import Any

import ipywidgets as widgets

from fswidgets.data.dataset import Dataset
from fswidgets.views.base import View, bar, offer, reveal
from fswidgets.workspace.results import Results
from fswidgets.workspace.workspace import Workspace

# (intercept, spread, log)
_MODELS = {
    (False, "proportional", False): "Prices",
    (True, "constant", False): "Lines",
    (True, "constant", True): "Logarithms",
    (False, "constant", False): "Lines through zero",
    (True, "proportional", False): "Lines, growing spread",
    (False, "constant", True): "Logarithms, no intercept",
}
_EXPLAINED = (
    "Prices: y is a price times x, and large rows scatter more. Lines: y is a straight line in x, "
    "with the same scatter everywhere. Logarithms: y grows as a power of x."
)


class ModelBar(View):
    _quiet = True

    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._y = widgets.Dropdown(description="y", tooltip="The column to explain, such as value")
        self._x = widgets.Dropdown(description="x", tooltip="What explains it, such as weight")
        self._model = widgets.Dropdown(
            description="Model",
            tooltip=_EXPLAINED,
            options=[(name, model) for model, name in _MODELS.items()],
        )
        self._bind(self._y, self._set_y)
        self._bind(self._x, self._set_x)
        self._bind(self._model, self._set_model)
        self.layout.flex = "1 1 0"
        self._show(bar(self._y, self._x, self._model), hint="")

    def _draw(self, results: Results) -> None:
        data = results.data
        if not self._changed("data", data):
            return
        table, used = data._table, (data.y, *data.x)
        names = [name for name, kind in table.dtypes.items() if kind.kind in "iufM" or name in used]
        singles: list[tuple[str, tuple[Hashable, ...]]] = [(str(name), (name,)) for name in names]
        offer(self._y, singles, (data.y,))
        # With several x, picking a column adds it, or takes it out.
        choices = singles if len(data.x) == 1 else [(", ".join(map(str, data.x)), data.x)]
        for name in names:
            if name not in used:
                choices.append((f"add {name}", (*data.x, name)))
            elif name in data.x and len(data.x) > 1:
                choices.append((f"drop {name}", tuple(x for x in data.x if x != name)))
        offer(self._x, choices, data.x)
        if data.y is not None:
            self._model.value = data.intercept, data.spread, data.log
        for control in (self._y, self._model):
            reveal(control, data.y is not None)

    def _set_y(self, names: tuple[Hashable]) -> None:
        data = self._space.data
        self._set(y=names[0], x=[data.y if x == names[0] else x for x in data.x])

    def _set_x(self, names: tuple[Hashable, ...]) -> None:
        data = self._space.data
        self._set(x=list(names), y=data.x[0] if data.y in names else data.y)

    def _set_model(self, model: tuple[bool, str, bool]) -> None:
        self._set(**dict(zip(("intercept", "spread", "log"), model, strict=True)))

    def _set(self, **changes: Any) -> None:
        data = self._space.data
        self._space.data = Dataset(data._table, **data._model | changes)
