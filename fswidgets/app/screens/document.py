"""One open table: the choice of its rows and columns, and the results that follow from that."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any, NamedTuple

import ipywidgets as widgets

from fswidgets.app.screens import file_notes, header
from fswidgets.app.screens.choice import Choice
from fswidgets.app.screens.explorer import Explorer
from fswidgets.app.screens.plan import NO_CONTEXT, Plan, first_wishes, is_complete, make_plan
from fswidgets.app.screens.products import Products
from fswidgets.app.screens.sources import Source, Table
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted, listed
from fswidgets.batch.each import analyze_each
from fswidgets.batch.result import Batch
from fswidgets.io import propose
from fswidgets.views.base import bar, dispose, reveal, spacer
from fswidgets.views.errand import Errand
from fswidgets.views.text import Text
from fswidgets.workspace.workspace import Workspace, restored


class Prepared(NamedTuple):
    """The slow work between a table and its first screen, done in the background."""

    table: Table
    plan: Plan
    numeric: list[Hashable]
    mistake: InputError | None  # in the columns that were asked for
    settled: bool  # whether nothing is left to choose

    @classmethod
    def of(cls, table: Table, given: Mapping[str, Any]) -> "Prepared":
        """`given` holds arguments of Dataset."""
        wishes, mistake = first_wishes(table.rows, given)
        plan = make_plan(table, wishes)
        settled = is_complete(given) and mistake is None and plan.data is not None
        return cls(table, plan, propose.numeric_columns(table.rows), mistake, settled)


class Document(widgets.VBox):
    """`reread(source)` opens the file under other options; `leave()` shows the first screen."""

    def __init__(
        self,
        prepared: Prepared,
        errand: Errand,
        *,
        reread: Callable[[Source], Any],
        leave: Callable[[], Any],
    ) -> None:
        self._prepared, self._errand, self._reread, self._leave = prepared, errand, reread, leave
        self._name = prepared.table.name
        self._choosing, self._showing = widgets.VBox(), widgets.VBox()
        self._choice: Choice | None = None
        self._space: Workspace | None = None
        self._shown: Plan | None = None  # what the results on the screen came from
        super().__init__([self._choosing, self._showing])

    def begin(self) -> None:
        table, plan = self._prepared.table, self._prepared.plan
        if table.saved is not None:
            self._explore(plan, restored(table.saved))
        elif self._prepared.settled:
            self._analyse(plan)
        else:
            self._choose()

    def close(self) -> None:
        if self._space is not None:
            self._space.close()
        super().close()

    def _choose(self) -> None:
        if self._choice is None:
            table, plan, numeric, *_ = self._prepared
            self._choice = Choice(
                table, plan, numeric, analyse=self._analyse, analyse_each=self._rank
            )
            self._choosing.children = [*self._top(), self._choice]
        if self._space is not None:
            self._choice.adopt(self._space.data)
        self._turn(self._choosing)

    def _top(self) -> list[widgets.Widget]:
        table, mistake = self._prepared.table, self._prepared.mistake
        size = f"{counted(len(table.rows), 'row')}, {counted(table.rows.shape[1], 'column')}"
        controls, notes = [header.title(self._name), Text(size, "fsw-muted")], []
        if mistake is not None:
            notes.append(Text("", "fsw-notes"))
            notes[0].complain(mistake)
        if table.source is not None and table.reading is not None:
            asker = file_notes.FileNotes(table.source, self._errand, self._reread)
            controls += asker.controls(table.reading)
            notes += asker.notes(table.reading)
        top = bar(*controls, spacer(), *header.ways_out(self._errand, self._leave))
        top.add_class("fsw-roomy")
        return [top, widgets.VBox(notes, _dom_classes=("fsw-reading",))]

    def _analyse(self, plan: Plan) -> None:
        assert plan.data is not None
        old, space = self._shown, self._space
        same_rows = old is not None and old.rows.index.equals(plan.rows.index)
        if (
            space is not None
            and same_rows
            and space.data.internal.as_prices.arguments == plan.data.internal.arguments
        ):
            self._turn(self._showing)  # with the user's work on it
            return
        space = Workspace(plan.data)
        space.internal.cite(self._name, plan.recipe, plan.notes)
        self._explore(plan, space)

    def _explore(self, plan: Plan, space: Workspace) -> None:
        self._show(Explorer(space, leading=self._leading(plan)), plan, space)

    def _rank(self, plan: Plan) -> None:
        assert self._choice is not None and plan.data is not None
        if self._space is None and self._shown is plan:
            self._turn(self._showing)
            return

        def show(batch: Batch) -> None:
            self._show(
                Products(batch, self._name, plan.recipe, self._leading(plan), plan.notes), plan
            )

        work = partial(
            analyze_each, plan.rows, [plan.wishes.product], **plan.data.internal.arguments
        )
        self._choice.errand.run(f"Analysing {counted(plan.products, 'product')}", work, show)

    def _leading(self, plan: Plan) -> list[widgets.Widget]:
        button, back = self._errand.button, "Back to the choice of rows and columns"
        controls = [header.title(self._name), button("Rows and columns", self._choose, back)]
        if self._choice is None and (notes := _warnings(self._prepared.table, plan)):
            text = counted(len(notes), "note")
            controls.append(button(text, self._choose, " ".join(notes), button_style="warning"))
        return [*controls, *header.ways_out(self._errand, self._leave)]

    def _show(self, screen: widgets.Widget, plan: Plan, space: Workspace | None = None) -> None:
        if self._space is not None:
            self._space.close()
        self._space, self._shown = space, plan
        old, self._showing.children = self._showing.children, ()
        self._turn(self._showing)  # first: a plot that is drawn out of sight has no width
        self._showing.children = [screen]
        dispose(old)

    def _turn(self, screen: widgets.Widget) -> None:
        for child in self.children:
            reveal(child, child is screen)


def _warnings(table: Table, plan: Plan) -> list[str]:
    """What the choice of rows and columns would have pointed out, had it not been skipped."""
    if table.reading is None:
        return []
    notes = file_notes.doubtful(table.reading)
    notes += [f"Likely totals: {counted(len(plan.totals), 'row')}."] * bool(len(plan.totals))
    notes += [f"The table holds {plan.products:,} products."] * (plan.products > 1)
    if plan.proposed and plan.proposed != propose.model_name(plan.model):
        notes.append(f"Another model may suit better: {plan.proposed}.")
    date, given = plan.proposed_context["date"], plan.proposed_context["given"]
    if plan.context == NO_CONTEXT and (columns := given + [date] * (date is not None)):
        notes.append(f"The price may depend on {listed(columns)}, which is not allowed for.")
    return notes
