"""One open table: the choice of its rows and columns, and the results that follow from that."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import ipywidgets as widgets
from markupsafe import Markup
from traitlets import Unicode, observe

from fswidgets.answer.pitfalls.check import MIXED, examine, note, unmended
from fswidgets.app.screens.choice import Choice
from fswidgets.app.screens.explorer import Explorer
from fswidgets.app.screens.filters import IS, Filter, Menu
from fswidgets.app.screens.plan import NO_CONTEXT, Plan, first_request, is_complete, make_plan
from fswidgets.app.screens.sources import Source, Table
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted, listed
from fswidgets.batch import each
from fswidgets.batch.result import Batch
from fswidgets.batch.store import SavedRun
from fswidgets.io import Reading, Unsettled, propose
from fswidgets.report.tables import cell
from fswidgets.views import lean
from fswidgets.views.background import BackgroundJob
from fswidgets.views.base import bar, dispose, reveal, spacer
from fswidgets.views.ranking import Ranking, name_label
from fswidgets.views.text import Text
from fswidgets.workspace.marks import Mark, Marks
from fswidgets.workspace.review import Review
from fswidgets.workspace.workspace import Workspace, restored

_BUTTONS = 8

_SWITCH = "Switch between light and dark"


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
        work = table.review.internal if table.review else None
        request, mistake = first_request(table.rows, work.run.model if work else given)
        if work is not None:
            described = () if work.description is None else (work.description,)
            request = replace(request, keys=work.run.whole.products.by, description=described)
        plan = make_plan(table, request)
        settled = is_complete(given) and mistake is None and plan.data is not None
        settled = settled and not plan.pitfalls and "by" not in given
        rows = table.rows if request.pair is None else plan.rows
        return cls(table, plan, propose.numeric_columns(rows), mistake, settled)


class Document(lean.VBox):
    """`reread(source)` opens the file under other options; `leave()` shows the first screen.

    `place` is "choose", or "results/" and the Ranking's place. Verdicts outlast a new analysis.
    """

    place = Unicode("choose")

    def __init__(
        self,
        prepared: Prepared,
        job: BackgroundJob,
        *,
        reread: Callable[[Source], Any],
        leave: Callable[[], Any],
    ) -> None:
        self._prepared, self._job, self._reread, self._leave = prepared, job, reread, leave
        self._name = prepared.table.name
        self._choosing, self._showing = lean.VBox(), lean.VBox()
        self._choice: Choice | None = None
        self._space: Workspace | None = None
        self._shown: Plan | None = None  # what the results on the screen came from
        self._ranking: RankingScreen | None = None
        self._at, self._turned = "choose", self._choosing
        self._marks: dict[Hashable, Mark] = {}  # by label, also of rows that a filter now hides
        self._party_marks: dict[Hashable, Marks] = {}  # by the party's column
        super().__init__([self._choosing, self._showing])

    def begin(self) -> None:
        table, plan = self._prepared.table, self._prepared.plan
        if table.saved is not None:
            self._explore(plan, restored(table.saved))
        elif table.review is not None:
            self._list(plan, table.review)
        elif self._prepared.settled:
            self._analyse(plan)
        else:
            self._choose()

    def close(self) -> None:
        if self._space is not None:
            self._space.close()
        super().close()

    @observe("place")
    def _asked(self, change: Any) -> None:
        if change.new == self._at:
            return
        try:
            if change.new == "choose":
                self._choose()
            elif self._shown is not None:
                self._turn(self._showing)
                if self._ranking is not None:
                    self._ranking.place = change.new.partition("/")[2] or "products"
        finally:
            self._locate()

    def _locate(self, change: Any = None) -> None:
        within = "" if self._ranking is None else self._ranking.place
        self._at = f"results/{within}" if self._turned is self._showing else "choose"
        self.place = self._at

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
        controls, notes = [name_label(self._name), Text(size, "fsw-muted")], []
        if mistake is not None:
            notes.append(Text("", "fsw-notes"))
            notes[0].complain(mistake)
        if table.source is not None and table.reading is not None:
            asker = FileNotes(table.source, self._job, self._reread)
            controls += asker.controls(table.reading)
            notes += asker.notes(table.reading)
        top = bar(*controls, spacer(), *ways_out(self._job, self._leave))
        top.add_class("fsw-roomy")
        return [top, lean.VBox(notes, _dom_classes=("fsw-reading",))]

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
        space, notes = Workspace(plan.data), plan.notes
        if plan.products > 1:  # Together, the columns that were to split the rows no longer do.
            together = examine(plan.rows, plan.data.internal.arguments, first_row=plan.first_row)
            told = {pitfall.kind for pitfall in plan.pitfalls}
            notes = [*notes, *(note(one) for one in together if one.kind in {*MIXED} - told)]
        space.internal.cite(self._name, plan.recipe, notes, self._prepared.table.first_row)
        space.internal.state = replace(space.internal.state, marks=self._carried(plan))
        self._explore(plan, space)

    def _explore(self, plan: Plan, space: Workspace) -> None:
        self._show(Explorer(space, leading=self._leading(plan)), plan, space)

    def _rank(self, plan: Plan) -> None:
        assert self._choice is not None and plan.data is not None
        if self._space is None and self._shown is plan:
            self._turn(self._showing)
            return

        def show(batch: Batch) -> None:
            review = Review(batch, description=plan.description)
            work, marks = review.internal, self._carried(plan)
            work.cite(self._name, plan.recipe, plan.notes, self._prepared.table.first_row)
            known = self._party_marks.get(work.run.model.get("party"), {})
            parties = {name: mark for name, mark in known.items() if name in work.run.parties.index}
            work.now = replace(work.now, marks=marks, party_marks=parties)
            self._list(plan, review)

        keys, model = [*plan.request.keys], plan.data.internal.arguments
        options = {"effort": 1, "seed": 0}
        work = partial(each.run, plan.rows, keys, model, options, None, None, plan.pitfalls)
        self._choice.job.run(f"Analysing {counted(plan.products, 'product')}", work, show)

    def _list(self, plan: Plan, review: Review) -> None:
        self._show(RankingScreen(review, self._name, plan.recipe, self._leading(plan)), plan)

    def _carried(self, plan: Plan) -> Marks:
        """The marks that were given so far, by position among the rows of this plan."""
        if self._shown is None or not self._prepared.table.rows.index.is_unique:
            return {}
        if self._ranking is not None:
            now = self._ranking.review.internal.now
            marks, role = now.marks, now.run.model.get("party")
            known = self._party_marks.get(role, {}).items()
            hidden = {name: mark for name, mark in known if name not in now.run.parties.index}
            self._party_marks[role] = {**hidden, **now.party_marks}
        else:
            assert self._space is not None
            marks = self._space.internal.state.marks
        old, new = self._shown.rows.index, plan.rows.index
        self._marks = {label: mark for label, mark in self._marks.items() if label not in old}
        self._marks |= {old[row]: mark for row, mark in marks.items()}
        return {new.get_loc(label): mark for label, mark in self._marks.items() if label in new}

    def _leading(self, plan: Plan) -> list[widgets.Widget]:
        button, back = self._job.button, "Back to the choice of rows and columns"
        controls = [name_label(self._name), button("Rows and columns", self._choose, back)]
        if self._choice is None and (notes := _warnings(self._prepared.table, plan)):
            text = counted(len(notes), "note")
            controls.append(button(text, self._choose, " ".join(notes), button_style="warning"))
        return [*controls, *ways_out(self._job, self._leave)]

    def _show(self, screen: widgets.Widget, plan: Plan, space: Workspace | None = None) -> None:
        if self._space is not None:
            self._space.close()
        self._space, self._shown = space, plan
        self._ranking = screen if isinstance(screen, RankingScreen) else None
        if self._ranking is not None:
            self._ranking.observe(self._locate, "place")
        old, self._showing.children = self._showing.children, ()
        self._turn(self._showing)  # first: a plot that is drawn out of sight has no width
        self._showing.children = [screen]
        dispose(old)

    def _turn(self, screen: widgets.Widget) -> None:
        for child in self.children:
            reveal(child, child is screen)
        self._turned = screen
        self._locate()


def _warnings(table: Table, plan: Plan) -> list[str]:
    """What the choice of rows and columns would have pointed out, had it not been skipped."""
    if table.reading is None:
        return []
    notes = doubtful(table.reading)
    notes += [f"The table holds {plan.products:,} products."] * (plan.products > 1)
    if plan.proposed and plan.proposed != propose.model_name(plan.model):
        notes.append(f"Another model may suit better: {plan.proposed}.")
    date, given = plan.proposed_context["date"], plan.proposed_context["given"]
    if plan.context == NO_CONTEXT and (columns := given + [date] * (date is not None)):
        notes.append(f"The price may depend on {listed(columns)}, which is not allowed for.")
    return notes


class RankingScreen(Ranking):
    def __init__(
        self,
        results: Review | SavedRun,
        name: str,
        origin: str,
        leading: Sequence[widgets.Widget],
    ) -> None:
        """`origin` is the recipe of a Review's table, or how the exported code names a folder."""
        super().__init__(results)  # type: ignore[arg-type]
        self._origin = origin
        self._work.cite(name, *self._work.provenance[1:])
        self._header.children = (*leading, *self._header.children)
        if found := unmended(self._work.provenance.notes):
            self._header.children += (Text(" ".join(found), "fsw-doubt"),)
            self._header.children[-1].layout.flex = "1 0 100%"

    def _lay_out(self, space: Workspace, steps: Sequence[widgets.Widget]) -> list[widgets.Widget]:
        return [Explorer(space, leading=[*steps, theme_switch()])]

    def _recipe(self, place: int) -> str:
        if self._stored is not None or not self._origin:
            return super()._recipe(place)
        rows, lines = self._work.run.table(place), [self._origin]
        for key in self._work.run.whole.products.by:
            lines += Filter(key, IS, (rows[key].astype("string").iloc[0],)).apply(rows)[1]
        return "\n".join(lines)


@dataclass(frozen=True)
class FileNotes:
    source: Source
    job: BackgroundJob
    reread: Callable[[Source], Any]

    def question(self, asked: Unsettled, look: str = "fsw-doubt") -> lean.HBox:
        answers, settle = list(asked.choices.items()), partial(self._settle, asked.option)
        if len(answers) > _BUTTONS:
            controls = [Menu("choose…", settle)]
            controls[0].fill(answers)
        else:
            controls = [
                self.job.button(words, partial(settle, value), words) for words, value in answers
            ]
        row = bar(Text(asked.question), *controls)
        row.add_class(look)
        return row

    def notes(self, reading: Reading) -> list[widgets.Widget]:
        """Those that could change an answer stand out."""
        serious, asked = doubtful(reading), {each.question: each for each in reading.questions}
        looks = {note: "fsw-doubt" if note in serious else "fsw-notes" for note in reading.notes}
        return [
            self.question(asked[note], look) if note in asked else Text(note, look)
            for note, look in looks.items()
        ]

    def controls(self, reading: Reading) -> list[widgets.Widget]:
        """The choice of a file in an archive and of a sheet, and a way to take answers back."""
        controls, parts = [], {"member": reading.member, "sheet": reading.sheet}
        for option, word, names in (
            ("member", "File", reading.members),
            ("sheet", "Sheet", reading.sheets),
        ):
            if len(names) > 1:
                prompt = f"{word}: {cell(parts[option])}"
                controls.append(Menu(prompt, partial(self._settle, option), f"fsw-{option}"))
                controls[-1].fill([(name, name) for name in names if name != parts[option]])
        kept = {name: value for name, value in self.source.options.items() if name in parts}
        if kept != self.source.options:
            again = partial(self.reread, replace(self.source, options=kept))
            controls.append(
                self.job.button(
                    "Ask again", again, "Take back the answers on how to read this file"
                )
            )
        return controls

    def _settle(self, option: str, value: Any) -> None:
        self.reread(self.source.settled(option, value))


def doubtful(reading: Reading) -> list[str]:
    """The notes that could change an answer. The reader's `doubts` speak of Python's options."""
    return [note for note in reading.notes if any(d.startswith(note) for d in reading.doubts)]


def theme_switch() -> Text:
    """page/page.js makes the switch, without a reload."""
    names = f'title="{_SWITCH}" aria-label="{_SWITCH}"'
    return Text(Markup(f'<button class="jupyter-button fsw-theme" {names}></button>'))


def ways_out(job: BackgroundJob, leave: Callable[[], Any]) -> list[widgets.Widget]:
    return [job.button("Open…", leave, "Open another file, or an example"), theme_switch()]
