"""The screen between a file and its analysis: which columns, which rows, which model."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd
from markupsafe import Markup, escape

from fswidgets.app.screens.filters import Chips, FilterBar, Menu
from fswidgets.app.screens.pitfalls import Pitfalls
from fswidgets.app.screens.plan import NO_CONTEXT, Plan, make_plan, model_options, without
from fswidgets.app.screens.sources import Table
from fswidgets.base.words import counted
from fswidgets.io.propose import MEANINGS, MODELS, model_name, numeric_columns
from fswidgets.model.dataset import Dataset
from fswidgets.report.tables import beside, cell, flat, numbered
from fswidgets.views import lean
from fswidgets.views.background import BackgroundJob
from fswidgets.views.base import bar, offer, reveal
from fswidgets.views.rows import set_aside_note
from fswidgets.views.text import Text, joined, table, tagged

_OWN = "own"
_NOT_PRICES = (
    "Prices take one x and a y that is mostly above zero, so these rows get lines through zero."
)
_ROLES = {"date": "prices may drift", "party": "who declared"}

_ROWS, _COLUMNS = 100, 40
PREVIEW, ASIDE, SKIPPED = "Preview", "Set aside", "Lines left out"
_FOUND = {"totals": "Likely totals", "repeats": "Repeated rows", "reversals": "Reversals"}


class Choice(lean.VBox):
    """Calls `analyse(plan)` or `analyse_each(plan)`."""

    def __init__(
        self,
        table: Table,
        plan: Plan,
        numeric: Sequence[Hashable],
        *,
        analyse: Callable[[Plan], Any],
        analyse_each: Callable[[Plan], Any],
    ) -> None:
        self.table, self.plan, self._request = table, plan, plan.request
        self.job = BackgroundJob()
        self._numeric = list(dict.fromkeys([*numeric, *plan.request.columns]))
        self._columns_seen = plan.rows.columns
        self._drawing = False
        self._pitfalls = Pitfalls(self.job, self._change)
        self._one = self.job.button("Analyse", partial(self._go, analyse))
        self._each = self.job.button(
            "", partial(self._go, analyse_each), "Rank them by what is at stake"
        )
        self._status = Text("", "fsw-grow")
        self._words = widgets.Checkbox(description="Set rows with such text aside", indent=False)
        self._bind(self._words, lambda wanted: self._change(without_text=wanted))
        self._preview = Preview(table.reading.skipped if table.reading else [], table.first_row)
        self._context = self._contexts()
        cards = [
            _card("1", "Columns", self._columns()),
            _card("2", "Rows", self._rows()),
            _card("3", "Model", self._models()),
            self._context,
        ]
        actions = bar(self._each, self._one, self._status, self._words, self.job)
        actions.add_class("fsw-actions")
        children = [
            lean.HBox(cards, _dom_classes=("fsw-columns",)),
            self._pitfalls,
            actions,
            self._preview,
        ]
        super().__init__(children, _dom_classes=("fsw-choice",))
        self._draw(plan)

    def adopt(self, data: Dataset) -> None:
        """Take over the columns and the model that were chosen in the Explorer."""
        chosen = data.internal.as_prices.arguments
        if self.plan.data is None or chosen != self.plan.data.internal.arguments:
            changes: dict[str, Any] = {"model": model_options(chosen)}
            if "given" in chosen:
                changes["context"] = {role: chosen[role] for role in NO_CONTEXT}
            self._change(y=data.y, x=data.x, clusters=data.y is None, **changes)

    def _columns(self) -> list[widgets.Widget]:
        self._y = lean.Dropdown(description="y", tooltip="What to explain")
        self._x = lean.Dropdown(description="x", tooltip="What explains it")
        self._bind(self._y, self._set_y).add_class("fsw-y")
        self._bind(self._x, self._set_x).add_class("fsw-x")
        self._more = Menu("add another x…", self._toggle_x, "fsw-more")
        self._others = Chips(self.job, self._toggle_x)
        self._product = lean.Dropdown(description="Product", _dom_classes=("fsw-by",))
        self._bind(self._product, self._set_product)
        self._keys = Chips(self.job, self._toggle_key)
        self._add_key = Menu("split also by…", self._toggle_key, "fsw-key-menu")
        self._several = Text("if there are several", "fsw-muted")
        self._description = lean.Dropdown(tooltip="Description", _dom_classes=("fsw-described",))
        self._bind(self._description, lambda named: self._change(description=named))
        self._described = bar(
            Text("Description", "fsw-role"), self._description, Text("shown beside it", "fsw-muted")
        )
        extra = bar(self._others, self._more)
        extra.add_class("fsw-extra")
        return [
            bar(self._y, Text("such as the value", "fsw-muted")),
            bar(self._x, Text("such as the weight", "fsw-muted")),
            extra,
            bar(self._product, self._several, self._keys, self._add_key),
            self._described,
        ]

    def _rows(self) -> list[widgets.Widget]:
        self._filters = FilterBar(
            self.table.rows,
            lambda: self._change(filters=self._filters.filters()),
            self._request.filters,
        )
        self._count = Text("", "fsw-muted", "fsw-count")
        return [self._count, self._filters]

    def _models(self) -> list[widgets.Widget]:
        self._model = widgets.RadioButtons(_dom_classes=("fsw-models",))
        self._bind(self._model, lambda name: self._change(model=MODELS.get(name, self.plan.model)))
        self._why = Text("", "fsw-why")
        return [self._model, self._why]

    def _contexts(self) -> lean.VBox:
        self._given = Chips(self.job, self._toggle_given)
        self._add_given = Menu("add a column…", self._toggle_given, "fsw-given")
        self._roles = {role: lean.Dropdown(description=role.capitalize()) for role in _ROLES}
        given = Text("Given", "fsw-role"), self._given, self._add_given
        lines = [bar(*given, Text("may set the price", "fsw-muted"))]
        for role, control in self._roles.items():
            self._bind(control, partial(self._set_role, role)).add_class(f"fsw-{role}")
            lines.append(bar(control, Text(_ROLES[role], "fsw-muted")))
        return _card("4", "For prices", lines)

    def _set_role(self, role: str, named: tuple[Hashable, ...]) -> None:
        context = without(self._request.context or self.plan.context, named)
        self._change(context=context | {role: named[0] if named else None})

    def _toggle_given(self, name: Hashable) -> None:
        old = self._request.context or self.plan.context
        context = without(old, [name])
        context["given"] += [name] * (name not in old["given"])
        self._change(context=context)

    def _bind(self, control: Any, action: Callable[[Any], Any]) -> Any:
        def changed(change: Any) -> None:
            if not self._drawing:
                self.job.attempt(action, change.new)

        control.observe(changed, "value")
        return control

    def _set_y(self, named: tuple[Hashable, ...]) -> None:
        old = self._request
        if not named:
            self._change(y=None, x=old.columns, clusters=True)
        else:
            x = (old.y if name == named[0] else name for name in old.x)
            self._change(
                y=named[0], x=tuple(name for name in x if name is not None), clusters=False
            )

    def _set_x(self, named: tuple[Hashable]) -> None:
        old = self._request
        y = next(iter(old.x), None) if old.y == named[0] else old.y
        self._change(y=y, x=tuple(dict.fromkeys((*named, *old.x[1:]))))

    def _toggle_x(self, name: Hashable) -> None:
        old = self._request.x
        self._change(x=tuple(x for x in old if x != name) if name in old else (*old, name))

    def _set_product(self, named: tuple[Hashable, ...]) -> None:
        self._change(keys=named and (*named, *self._request.keys[1:]), description=None)

    def _toggle_key(self, name: Hashable) -> None:
        old = self._request.keys
        self._change(keys=tuple(key for key in old if key != name) if name in old else (*old, name))

    def _change(self, **changes: Any) -> None:
        request = replace(self._request, **changes)
        keys = tuple(key for key in dict.fromkeys(request.keys) if key not in request.columns)
        self._request = replace(request, keys=keys)
        self._check(lambda plan: None)

    def _check(self, then: Callable[[Plan], Any]) -> None:
        def done(plan: Plan) -> None:
            self._draw(plan)
            then(plan)

        self.job.run("Checking the rows", partial(make_plan, self.table, self._request), done)

    def _go(self, action: Callable[[Plan], Any]) -> None:
        """A click that comes before the last change has been checked waits for that."""
        if self.plan.request is not self._request:
            self._check(lambda plan: self._go(action))
        elif self.plan.data is not None:
            action(self.plan)

    def _draw(self, plan: Plan) -> None:
        self.plan, self._drawing = plan, True
        try:
            self._draw_columns(plan)
            self._draw_rows(plan)
            self._draw_model(plan)
            self._draw_context(plan)
            self._draw_actions(plan)
            self._preview.show(plan)
        finally:
            self._drawing = False

    def _draw_columns(self, plan: Plan) -> None:
        y, x, keys = plan.request.y, plan.request.x, plan.request.keys
        if not plan.rows.columns.equals(self._columns_seen):  # Pairing makes other columns.
            self._columns_seen, self._numeric = plan.rows.columns, numeric_columns(plan.rows)
        self._numeric += [name for name in plan.request.columns if name not in self._numeric]
        names: list[Any] = [(str(name), (name,)) for name in self._numeric]
        offer(self._y, [*names, ("none: look for clusters", ())], () if y is None else (y,))
        offer(self._x, [*names, *[("none", ())] * (not x)], x[:1])
        self._others.show(x[1:])
        spare = [(str(name), name) for name in self._numeric if name not in (y, *x)]
        self._more.fill(spare)
        reveal(self._more, spare)
        others = [
            name for name in plan.rows.columns.drop_duplicates(keep=False) if name not in (y, *x)
        ]
        options = [(str(name), (name,)) for name in others]
        offer(self._product, [("none: one product", ()), *options], keys[:1])
        self._keys.show(keys[1:])
        self._add_key.fill([(str(name), name) for name in others if name not in keys])
        options = [option for option in options if option[1][0] not in keys]
        described = () if plan.description is None else (plan.description,)
        offer(self._description, [("none", ()), *options], described)
        reveal(self._several, not keys)
        reveal(self._add_key, keys and options)
        reveal(self._described, keys and options)

    def _draw_rows(self, plan: Plan) -> None:
        kept, whole = len(plan.rows), counted(len(self.table.rows), "row")
        everything = f"All {whole}. Filter to keep one product, origin or period."
        self._count.say(f"{kept:,} of {whole}." if kept < len(self.table.rows) else everything)
        if plan.request.pair is not None and plan.rows is not plan.unpaired:
            self._count.say(f"{counted(kept, 'paired row')} from {whole}.")
        self._pitfalls.show(plan)

    def _draw_model(self, plan: Plan) -> None:
        chosen = model_name(plan.model) or _OWN
        options = [(f"{name.capitalize()}. {meaning}", name) for name, meaning in MEANINGS.items()]
        offer(self._model, options + [(_described(plan.model), _OWN)] * (chosen == _OWN), chosen)
        reveal(self._model, not plan.request.clusters)
        if plan.request.clusters:
            self._why.say("Without y, the rows are searched for clusters and outliers.")
        else:
            badge = tagged(f"Proposed: {plan.proposed}", "fsw-badge") if plan.proposed else ""
            lines = chosen == "prices" and plan.data is not None and plan.data.model != "prices"
            self._why.say(joined(badge, plan.why, _NOT_PRICES * lines))

    def _draw_context(self, plan: Plan) -> None:
        priced = plan.data.model if plan.data is not None else model_name(plan.model)
        reveal(self._context, priced == "prices")
        taken, given = (*plan.request.columns, *plan.request.keys), plan.context["given"]
        free = [name for name in plan.rows.columns.drop_duplicates(keep=False) if name not in taken]
        self._given.show(given)
        self._add_given.fill([(str(name), name) for name in free if name not in given])
        for role, control in self._roles.items():
            name = plan.context[role]
            options = [("none", ()), *((str(other), (other,)) for other in free)]
            offer(control, options, () if name is None else (name,))

    def _draw_actions(self, plan: Plan) -> None:
        many = plan.products > 1 and not plan.request.clusters
        reveal(self._each, many)
        reveal(self._words, plan.with_text)
        keys = " and ".join(map(cell, plan.request.keys))
        self._each.description = f"Analyse each {keys} ({plan.products:,})"
        self._one.description = "Analyse all together" if many else "Analyse"
        self._each.button_style, self._one.button_style = "primary", "" if many else "primary"
        self._one.disabled = self._each.disabled = plan.data is None
        if plan.data is not None:
            self._status.say(
                f"{counted(plan.data.n, 'row')} to analyse. {set_aside_note(plan.data)}"
            )
        elif plan.fault is not None:
            self._status.complain(plan.fault)


def _card(number: str, title: str, children: list[widgets.Widget]) -> lean.VBox:
    heading = Text(joined(tagged(number, "fsw-step"), title), "fsw-title")
    return lean.VBox([heading, *children], _dom_classes=("fsw-card",))


def _described(model: Mapping[str, Any]) -> str:
    parts = ["Logarithms" if model["log"] else "Lines"]
    parts += ["with an intercept" if model["intercept"] else "through zero"]
    return f"{' '.join(parts)}, and {model['spread']} spread."


class Preview(lean.VBox):
    def __init__(self, skipped: list[tuple[int, str]], first_row: int | None) -> None:
        self._first_row = first_row
        self._skipped = pd.DataFrame(skipped, columns=["line", "text"])
        self._pages: dict[str, tuple[int, pd.DataFrame]] = {}
        self._tabs = widgets.ToggleButtons(options=[PREVIEW], _dom_classes=("fsw-tabs",))
        self._tabs.observe(lambda _: self._draw(), "value")
        self._table, self._caption = Text(), Text("", "fsw-hint")
        super().__init__(
            [self._tabs, self._table, self._caption], _dom_classes=("fsw-card", "fsw-preview")
        )

    def show(self, plan: Plan) -> None:
        self._width = plan.rows.shape[1]
        pages = {PREVIEW: (len(plan.rows), self._listed(plan, plan.rows))}
        if (data := plan.data) is not None and len(data.internal.reasons):
            rows = plan.rows.iloc[np.flatnonzero(~data.internal.usable)[:_ROWS]]
            pages[ASIDE] = (
                len(data.internal.reasons),
                self._listed(plan, rows, list(data.internal.reasons[:_ROWS])),
            )
        for pitfall in (*plan.pitfalls, *plan.left_out):
            if pitfall.kind in _FOUND:
                among = plan.checked if pitfall in plan.left_out else plan.rows
                rows = among.iloc[pitfall.internal.positions[:_ROWS]]
                listing = self._listed(plan, rows, list(pitfall.internal.reasons))
                pages[_FOUND[pitfall.kind]] = len(pitfall.rows), listing
        if len(self._skipped):
            pages[SKIPPED] = len(self._skipped), self._skipped[:_ROWS]
        self._pages = pages
        self._roles = {cell(plan.request.y): "y"} | {cell(name): "x" for name in plan.request.x}
        titles = [
            (name if name == PREVIEW else f"{name} ({count:,})", name)
            for name, (count, _) in pages.items()
        ]
        offer(self._tabs, titles)
        self._draw()

    def _draw(self) -> None:
        if self._tabs.value not in self._pages:
            return
        count, rows = self._pages[self._tabs.value]
        heads = [
            Markup(f"{tagged(self._roles[cell(name)], 'fsw-badge')}{escape(cell(name))}")
            if cell(name) in self._roles and self._tabs.value != SKIPPED
            else cell(name)
            for name in rows.columns
        ]
        self._table.say(table(rows.set_axis(pd.Index(heads, dtype=object), axis=1)))
        notes = [f"The first {len(rows)} of {counted(count, 'row')}."] * (count > len(rows))
        notes += [f"Not all {self._width:,} columns are shown."] * (self._width > _COLUMNS)
        self._caption.say(" ".join(notes))

    def _listed(
        self, plan: Plan, rows: pd.DataFrame, reasons: list[str] | None = None
    ) -> pd.DataFrame:
        used = rows.columns.isin([plan.request.y, *plan.request.x])
        rows = rows.iloc[:_ROWS, used | (np.arange(rows.shape[1]) < _COLUMNS)]
        if reasons is not None:
            both = beside(rows, pd.DataFrame({"reason": reasons}, index=rows.index))
            rows = both.iloc[:, [-1, *range(rows.shape[1])]]
        return flat(numbered(rows, self._first_row), always=True)
