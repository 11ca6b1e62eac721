"""One visit: from the first screen, through the choice of rows and columns, to the results."""

import logging
import sys
from collections.abc import Hashable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import comm
import ipywidgets as widgets

from fswidgets.app import file_notes, sources
from fswidgets.app.choice import Choice
from fswidgets.app.explorer import Explorer
from fswidgets.app.plan import Plan, first_wishes, is_complete, make_plan
from fswidgets.app.products import Products
from fswidgets.app.sources import Example, Source, Table
from fswidgets.app.welcome import theme_switch, welcome
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted
from fswidgets.batch.each import analyze_each
from fswidgets.batch.result import Batch
from fswidgets.batch.store import Stored
from fswidgets.data import limits, propose
from fswidgets.data.reading import Unsettled
from fswidgets.views.base import bar, dispose, reveal, spacer
from fswidgets.views.errand import Errand
from fswidgets.views.style import stylesheet
from fswidgets.views.text import Markup, Text, cell, safe
from fswidgets.workspace import storage
from fswidgets.workspace.workspace import Workspace

_TRADE = {"y": "value", "x": ["weight"], **propose.MODELS["prices"]}


class Prepared(NamedTuple):
    table: Table
    plan: Plan
    numeric: list[Hashable]
    mistake: InputError | None  # in the columns that were asked for
    saved: storage.Stored | None = None


def prepare(origin: Source | Example, given: Mapping[str, Any]) -> Prepared | Stored:
    """All the slow work between a file and its first screen."""
    loaded = origin.load() if isinstance(origin, Example) else sources.load(origin)
    if isinstance(loaded, Stored):
        return loaded
    saved = None
    if isinstance(loaded, storage.Stored):
        saved, data = loaded, loaded.state.data
        limits.UPLOAD.check_x(len(data.x))
        loaded, given = Table(saved.name or origin.name, data._table, saved.recipe), data._model  # type: ignore[union-attr]
    wishes, mistake = first_wishes(loaded.rows, given)
    return Prepared(
        loaded, make_plan(loaded, wishes), propose.numeric_columns(loaded.rows), mistake, saved
    )


class Shell(widgets.VBox):
    """Shows one of three screens. A file that cannot be opened leaves all as it was."""

    def __init__(self, **options: Any) -> None:
        super().__init__(_dom_classes=("fsw", "fsw-app"), **options)
        self._errand = Errand()
        self._question = widgets.VBox()
        self._back = self._errand.button("", lambda: self._turn(self._last))
        reveal(self._back, False)
        self._welcome = welcome(self._errand, self._back, self.load)
        self._choosing, self._showing = widgets.VBox(), widgets.VBox()
        self._last = self._welcome
        self._prepared: Prepared | None = None
        self._choice: Choice | None = None
        self._space: Workspace | None = None
        self._shown: Plan | None = None  # what the results on the screen came from
        banner = widgets.VBox([self._errand, self._question], _dom_classes=("fsw-banner",))
        self.children = [stylesheet(), banner, self._welcome, self._choosing, self._showing]
        self.on_msg(
            lambda _, content, buffers: self._errand.attempt(self._receive, content, buffers)
        )

    def load(self, origin: Source | Example, given: Mapping[str, Any] | None = None) -> None:
        """`given` holds arguments of Dataset. If they name y and x, the analysis starts at once."""
        given = given or {}
        _fill(self._question)
        label = f"Reading {cell(origin.name)}" if isinstance(origin, Source) else "Simulating"
        opened, refused = (
            partial(self._opened, origin, given),
            partial(self._refused, origin, given),
        )
        self._errand.run(label, partial(prepare, origin, given), opened, refused)

    def _receive(self, content: dict[str, Any], buffers: list[Any]) -> None:
        self.load(sources.uploaded(str(content["name"]), bytes(buffers[0])))

    def _refused(self, source: Source, given: Mapping[str, Any], error: Exception) -> None:
        if isinstance(error, Unsettled):
            settle = partial(self._settle, source, given)
            title = Text(f"One question about {cell(source.name)}", "fsw-title")
            _fill(self._question, title, file_notes.question(error, self._errand, settle))
        else:
            self._errand.complain(error)
        self._turn(self._last if self._is_hidden(self._welcome) else self._welcome)

    def _settle(self, source: Source, given: Mapping[str, Any], option: str, value: Any) -> None:
        self.load(source.settled(option, value), given)

    def _opened(self, origin: Any, given: Mapping[str, Any], prepared: Prepared | Stored) -> None:
        self._show()
        _fill(self._choosing)
        self._choice = self._prepared = None
        name = origin.name if isinstance(prepared, Stored) else prepared.table.name
        self._back.description = f"← Back to {cell(name)}"
        reveal(self._back, True)
        if isinstance(prepared, Stored):
            self._show(
                Products(prepared, prepared._name or name, origin.cited, self._leading(name))
            )
            return
        self._prepared = prepared
        if prepared.saved is not None:
            self._explore(prepared.plan, Workspace._restored(prepared.saved))
        elif is_complete(given) and prepared.mistake is None and prepared.plan.data is not None:
            self._explore(prepared.plan)
        else:
            self._choose()

    def _choose(self) -> None:
        assert self._prepared is not None
        table, plan, numeric, mistake, _ = self._prepared
        if self._choice is None:
            top = self._top(table, mistake)
            self._choice = Choice(
                table, plan, numeric, top, analyse=self._explore, analyse_each=self._rank
            )
            _fill(self._choosing, self._choice)
        if self._space is not None and self._last is self._showing:
            self._choice.adopt(self._space.data)
        self._turn(self._choosing)

    def _top(self, table: Table, mistake: InputError | None) -> list[widgets.Widget]:
        menus, notes = [], []
        if table.source is not None and table.reading is not None:
            settle = partial(self._settle, table.source, {})
            menus = file_notes.parts(table.reading, settle)
            notes = file_notes.notes(table.reading, self._errand, settle)
        if mistake is not None:
            notes.insert(0, Text("", "fsw-notes"))
            notes[0].complain(mistake)
        size = f"{counted(len(table.rows), 'row')}, {counted(table.rows.shape[1], 'column')}"
        return [
            bar(
                _name(table.name),
                Text(size, "fsw-muted"),
                *menus,
                spacer(),
                *self._ways_out("Open another file"),
            ),
            *notes,
        ]

    def _explore(self, plan: Plan, space: Workspace | None = None) -> None:
        assert self._prepared is not None and plan.data is not None
        if self._is_open(plan):
            self._turn(self._showing)
            return
        if space is None:
            space = Workspace(plan.data)
            space._name, space._recipe = self._prepared.table.name, plan.recipe
        self._show(
            Explorer(space, leading=self._leading(self._prepared.table.name, plan)), plan, space
        )

    def _is_open(self, plan: Plan) -> bool:
        """Whether the Explorer has these rows and this model, with the user's work on them."""
        if self._space is None or self._shown is None or plan.data is None:
            return False
        same_rows = self._shown.rows.index.equals(plan.rows.index)
        return same_rows and self._space.data._model == plan.data._model

    def _rank(self, plan: Plan) -> None:
        assert self._prepared is not None and self._choice is not None and plan.data is not None
        if self._space is None and self._shown is plan:
            self._turn(self._showing)
            return
        name = self._prepared.table.name

        def show(batch: Batch) -> None:
            self._show(Products(batch, name, plan.recipe, self._leading(name, plan)), plan)

        work = partial(analyze_each, plan.rows, [plan.wishes.product], **plan.data._model)
        self._choice.errand.run(f"Analysing {counted(plan.products, 'product')}", work, show)

    def _leading(self, name: str, plan: Plan | None = None) -> list[widgets.Widget]:
        controls = [_name(name)]
        if plan is not None:
            controls.append(
                self._errand.button(
                    "Rows and columns", self._choose, "Back to the choice of rows and columns"
                )
            )
            if self._choice is None and (warnings := self._unseen(plan)):
                text = counted(len(warnings), "note")
                controls.append(
                    self._errand.button(
                        text, self._choose, " ".join(warnings), button_style="warning"
                    )
                )
        return [*controls, *self._ways_out("Open…")]

    def _unseen(self, plan: Plan) -> list[str]:
        """What the choice of rows and columns would have pointed out, had it not been skipped."""
        if self._prepared is None or (reading := self._prepared.table.reading) is None:
            return []
        warnings = [
            *(note for note in reading.notes if any(d.startswith(note) for d in reading.doubts))
        ]
        warnings += [f"Likely totals: {counted(len(plan.totals), 'row')}."] * bool(len(plan.totals))
        warnings += [f"The table holds {plan.products:,} products."] * (plan.products > 1)
        if plan.proposed and propose.MODELS[plan.proposed] != plan.model:
            warnings.append(f"Another model may suit better: {plan.proposed}.")
        return warnings

    def _ways_out(self, text: str) -> list[widgets.Widget]:
        return [
            self._errand.button(
                text, lambda: self._turn(self._welcome), "Open another file or an example"
            ),
            theme_switch(),
        ]

    def _show(
        self,
        screen: widgets.Widget | None = None,
        plan: Plan | None = None,
        space: Workspace | None = None,
    ) -> None:
        if self._space is not None:
            self._space.close()
        self._space, self._shown = space, plan
        if screen is not None:
            self._turn(self._showing)  # first: a plot that is drawn out of sight has no width
        _fill(self._showing, *filter(None, [screen]))

    def _turn(self, screen: widgets.Widget) -> None:
        for other in (self._welcome, self._choosing, self._showing):
            reveal(other, other is screen)
        self._last = self._last if screen is self._welcome else screen

    @staticmethod
    def _is_hidden(screen: widgets.Widget) -> bool:
        return "fsw-gone" in screen._dom_classes


def _name(name: str) -> Text:
    return Text(Markup(f'<span title="{safe(name)}">{safe(name)}</span>'), "fsw-title", "fsw-name")


def _fill(box: widgets.Box, *children: widgets.Widget) -> None:
    old, box.children = box.children, children
    dispose(old)


def install(model_id: str, start: Mapping[str, Any]) -> None:
    """Set up this kernel for one visit. `start` is what `serve` was asked to open."""
    # The browser has no reason to create widgets, and gets no chance to.
    comm.get_comm_manager().unregister_target("jupyter.widget", None)
    logging.getLogger("fswidgets").addHandler(logging.StreamHandler(sys.__stderr__))
    shell = Shell(model_id=model_id, _view_count=0)
    origin: Source | Example | None = sources.TRADE if start["example"] else None
    given = _TRADE | start["model"] if start["example"] else start["model"]
    if start["source"] is not None:
        path = Path(start["source"])
        origin = Source(
            path.name, path, str(path) if start["local"] else path.name, start["reading"]
        )
    if origin is None:
        return

    # Only once the page shows: it would miss updates that come while it is still loading.
    def begin(change: Any) -> None:
        shell.unobserve(begin, "_view_count")
        shell.load(origin, given)

    reveal(shell._welcome, False)
    shell.observe(begin, "_view_count")
