"""Any other column against the groups."""

import ipywidgets as widgets
import pandas as pd

from fswidgets.answer.crossing import cross
from fswidgets.report.tables import flat
from fswidgets.views.base import View, bar, offer, reveal
from fswidgets.views.text import Text, table, tagged
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

_MOST = 100


class Crossing(View):
    """How the values of another column divide among the groups and the flagged rows."""

    _quiet = True

    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._column = self.bind(widgets.Dropdown(description="Count the rows by"))
        self._table = Text("", "fsw-result")
        self.show(bar(self._column), self._table)

    def draw(self, snapshot: Snapshot) -> None:
        data = snapshot.data
        names = data.internal.table.columns
        others = [(str(name), i) for i, name in enumerate(names) if name not in (data.y, *data.x)]
        reveal(self._column, others)
        if not others:
            self._table.say(tagged("The table has no other column.", "fsw-muted"))
            return
        offer(self._column, others)
        shown, name = snapshot.result, names[self._column.value]
        if self.changed("table", shown, name):
            counts: pd.DataFrame = cross(shown, name)
            self._table.say(table(flat(counts.head(_MOST), always=True)))
