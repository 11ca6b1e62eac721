"""The ranking inside the app, where a product opens in the whole Explorer."""

from collections.abc import Sequence

import ipywidgets as widgets

from fswidgets.app.screens.explorer import Explorer
from fswidgets.app.screens.filters import IS, Filter
from fswidgets.app.screens.header import theme_switch
from fswidgets.batch.result import Batch
from fswidgets.batch.store import Stored
from fswidgets.views.ranking import Ranking
from fswidgets.workspace.workspace import Workspace


class Products(Ranking):
    def __init__(
        self,
        results: Batch | Stored,
        name: str,
        origin: str,
        leading: Sequence[widgets.Widget],
        notes: Sequence[str] = (),
    ) -> None:
        """`origin` is the recipe of a Batch's table, or how the exported code names a folder."""
        super().__init__(results)  # type: ignore[arg-type]
        self._name, self._origin, self._notes = name, origin, tuple(notes)
        self._header.children = (*leading, *self._header.children)

    def _lay_out(self, space: Workspace, steps: Sequence[widgets.Widget]) -> list[widgets.Widget]:
        return [Explorer(space, leading=[*steps, theme_switch()])]

    def _folder_name(self) -> str:
        return self._origin

    def _recipe(self, place: int) -> str:
        if not isinstance(self._results, Batch) or self._stored is not None or not self._origin:
            return super()._recipe(place)
        rows, (key,) = self._results._table(place), self._results._products.by
        _, lines = Filter(key, IS, (rows[key].astype("string").iloc[0],)).apply(rows)
        return "\n".join([self._origin, *lines])
