"""What the checks found in the chosen rows: a sentence each, with a button for the way out."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import ipywidgets as widgets

from fswidgets.answer.pitfalls.check import LEFT_OUT, MIXED, Pitfall, note, pairing_note
from fswidgets.app.screens.plan import Plan, Request, first_request
from fswidgets.report.tables import cell
from fswidgets.views import lean
from fswidgets.views.background import BackgroundJob
from fswidgets.views.base import bar, dispose
from fswidgets.views.text import Text


class Pitfalls(lean.VBox):
    """`change(**fields)` asks for another Request. What was mended stays listed, to be undone."""

    children: Sequence[widgets.Widget]

    def __init__(self, job: BackgroundJob, change: Callable[..., Any]) -> None:
        super().__init__(_dom_classes=("fsw-pitfalls",))
        self._job, self._change = job, change
        self._request = Request()
        self._split: set[Hashable] = set()  # the keys that a button here has added

    def show(self, plan: Plan) -> None:
        self._request = request = plan.request
        lines = [self._open(pitfall, plan) for pitfall in plan.pitfalls]
        if request.pair is not None:
            lines.append(self._done(pairing_note(request.pair), partial(self._pair, plan, None)))
        for pitfall in plan.left_out:
            lines.append(
                self._done(note(pitfall, left_out=True), partial(self._leave, pitfall.kind))
            )
        for key in (key for key in request.keys if key in self._split):
            lines.append(self._done(f"Each {key} is analysed apart.", partial(self._part, key)))
        old, self.children = self.children, lines
        dispose(old)

    def _open(self, pitfall: Pitfall, plan: Plan) -> lean.HBox:
        if pitfall.kind in LEFT_OUT:
            words = "Leave them out" if len(pitfall.rows) > 1 else "Leave it out"
            action: Callable[[], Any] = partial(self._leave, pitfall.kind)
        elif pitfall.kind in MIXED:
            words, action = f"Split by {cell(pitfall.column)}", partial(self._part, pitfall.column)
        else:
            words, action = "Pair the rows", partial(self._pair, plan, pitfall.column)
        line = bar(Text(pitfall.sentence, "fsw-grow"), self._job.button(words, action, words))
        line.add_class("fsw-doubt")
        return line

    def _done(self, words: str, undo: Callable[[], Any]) -> lean.HBox:
        return bar(Text(words, "fsw-muted"), self._job.button("Undo", undo, "Take this back"))

    def _leave(self, kind: str) -> None:
        self._change(leave_out=_toggled(self._request.leave_out, kind))

    def _part(self, key: Hashable) -> None:
        self._split.add(key)
        self._change(keys=_toggled(self._request.keys, key))

    def _pair(self, plan: Plan, column: Hashable | None) -> None:
        """The table gets other columns, so their roles are proposed anew."""

        def done(request: Request) -> None:
            fields = ("y", "x", "clusters", "model", "context", "keys", "description", "pair")
            self._change(**{name: getattr(request, name) for name in fields})

        self._job.run(
            "Pairing the rows", lambda: first_request(plan.unpaired, {"pair": column})[0], done
        )


def _toggled(items: tuple[Any, ...], item: Any) -> tuple[Any, ...]:
    return tuple(other for other in items if other != item) if item in items else (*items, item)
