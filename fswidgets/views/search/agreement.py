"""The fit's groups against those that the random starts show."""

from fswidgets.report.tables import flat
from fswidgets.views.base import View
from fswidgets.views.search.common import HEIGHT
from fswidgets.views.text import Text, joined, table, tagged
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace


class Agreement(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._text = Text("", "fsw-result")
        self._text.layout.height = f"{HEIGHT}px"
        self.show(
            self._text,
            hint="Two independent methods, counted against each other. They agree when each line "
            "and column has one large count.",
        )

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        # Brushed groups are the search's own, so then it is the recommendation that is checked.
        brushed = results.state.origin == "search"
        shown = results.answer if brushed else results.classification
        found = results.computed("Comparing the two methods", shown, shown.agreement, 0.2)
        if self.changed("table", found, brushed):
            badge = "They agree" if found.agrees else "They differ"
            verdict = joined(
                tagged(badge, "fsw-badge" + " fsw-unsure" * (not found.agrees)),
                "This is about the recommendation." * brushed,
                found.summary(),
            )
            self._text.say(joined(tagged(verdict, "", "p"), table(flat(found.table, always=True))))
