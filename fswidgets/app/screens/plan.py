"""What follows from the rows, columns and model that were chosen, before any analysis."""

from collections.abc import Collection, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from fswidgets.answer.pitfalls.check import (
    UNMENDED,
    Pitfall,
    examine,
    means_prices,
    note,
    pairing_note,
    remaining,
)
from fswidgets.answer.pitfalls.pairing import paired, value_and_quantity
from fswidgets.app.screens.filters import IS, IS_NOT, Filter
from fswidgets.app.screens.sources import Table
from fswidgets.base.errors import InputError
from fswidgets.base.work import checkpoint
from fswidgets.io import limits, propose
from fswidgets.model.columns import spelling
from fswidgets.model.dataset import Dataset, as_prices

_PLAIN = propose.MODELS["lines"]  # the defaults of Dataset
NO_CONTEXT: Mapping[str, Any] = {"given": [], "date": None, "party": None}


@dataclass(frozen=True)
class Request:
    """The columns, rows and model that the visitor has asked for."""

    y: Hashable | None = None
    x: tuple[Hashable, ...] = ()
    clusters: bool = False  # no y, on purpose
    model: Mapping[str, Any] | None = None  # intercept, spread, log, perhaps model; None: proposed
    context: Mapping[str, Any] | None = None  # given, date and party; None: as proposed
    keys: tuple[Hashable, ...] = ()  # the columns that tell products apart
    description: tuple[Hashable, ...] | None = None  # one column or none; None: as proposed
    filters: tuple[Filter, ...] = ()
    pair: Hashable | None = None  # the column that says which rows are values, and which quantities
    leave_out: tuple[str, ...] = ()  # kinds of pitfall
    without_text: bool = False  # text in a column of numbers counts as missing

    @property
    def columns(self) -> tuple[Hashable, ...]:
        return self.x if self.y is None else (self.y, *self.x)


@dataclass
class Plan:
    """As much as could be worked out. If `data` is None, `fault` says why."""

    request: Request
    rows: pd.DataFrame
    recipe: str
    notes: list[str]  # for the report: how these rows came from the file
    model: Mapping[str, Any] = field(default_factory=_PLAIN.copy)
    context: Mapping[str, Any] = field(default_factory=lambda: NO_CONTEXT)
    proposed_context: Mapping[str, Any] = field(default_factory=lambda: NO_CONTEXT)
    proposed: str | None = None
    why: str = ""
    unpaired: pd.DataFrame = field(default_factory=pd.DataFrame)  # the rows before any pairing
    checked: pd.DataFrame = field(default_factory=pd.DataFrame)  # those before any were left out
    pitfalls: list[Pitfall] = field(default_factory=list)  # still in `rows`
    left_out: list[Pitfall] = field(default_factory=list)
    with_text: list[Hashable] = field(default_factory=list)  # columns of numbers with some text
    products: int = 0
    description: Hashable | None = None
    data: Dataset | None = None
    fault: InputError | None = None
    first_row: int | None = None  # the number that a spreadsheet gives the row of index 0


def first_request(
    rows: pd.DataFrame, given: Mapping[str, Any]
) -> tuple[Request, InputError | None]:
    """The arguments of Dataset that were given, completed by proposals, and any mistake in them.

    `given` may also hold the command's `by`, `where`, `pair` and `leave_out`.
    """
    faults: list[InputError] = []

    def known(*names: Hashable) -> list[Hashable]:
        found = []
        for name in names:
            try:
                found += [] if name is None else [spelling(rows, name)]
            except InputError as error:
                faults.append(error)
        return found

    filters = tuple(
        Filter(column, IS if keep else IS_NOT, tuple(values))
        for name, keep, values in given.get("where", ())
        for column in known(name)
    )
    both: list[str] = []
    [pair] = known(given.get("pair")) or [None]
    if pair is not None:
        before = rows.columns
        with suppress(InputError):  # The plan tells it.
            rows = paired(rows, pair)
        both = value_and_quantity([n for n in propose.numeric_columns(rows) if n not in before])
    [y], x = known(given.get("y")) or [None], tuple(known(*given.get("x", ())))
    clusters = given.get("y") is None and len(given.get("x", ())) > 1
    if both and y is None and not x:
        y, x = both[0], (both[1],)
    elif not clusters:
        try:
            y, x = propose.propose_columns(rows, y, x)
        except InputError as error:
            faults.append(error)
    context: dict[str, Any] = {"given": known(*given.get("given", ()))}
    context |= {role: next(iter(known(given.get(role))), None) for role in ("date", "party")}
    model = model_options(given)
    if context != NO_CONTEXT:
        model = model or propose.MODELS["prices"]
        if propose.model_name(_PLAIN | model) != "prices":
            faults.append(InputError("given, date and party belong to the prices model."))
    # With y and x named, the model is the one that Python and `fswidgets analyze` would take.
    fixed = _PLAIN | model if model or is_complete(given) else None
    named = context if context != NO_CONTEXT or is_complete(given) else None
    product = propose.product_column(rows, (y, *x, *context["given"]))
    keys = tuple(known(*given.get("by", ()))) or (() if product is None else (product,))
    leave_out = tuple(given.get("leave_out", ()))
    request = Request(y, x, clusters, fixed, named, keys, None, filters, pair, leave_out)
    return request, faults[0] if faults else None


def model_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those arguments of Dataset that choose the model, with what its name implies."""
    named = {name: given[name] for name in (*_PLAIN, "model") if name in given}
    return propose.MODELS.get(named.get("model", ""), {}) | named


def without(context: Mapping[str, Any], taken: Collection[Hashable]) -> dict[str, Any]:
    """`given`, `date` and `party`, less the columns that have another role."""
    single = {role: None if context[role] in taken else context[role] for role in ("date", "party")}
    return {"given": [name for name in context["given"] if name not in taken], **single}


def is_complete(given: Mapping[str, Any]) -> bool:
    return len(given.get("x", ())) > (given.get("y") is None)


def make_plan(table: Table, request: Request) -> Plan:
    notes = [text for text in table.notes if not text.startswith(UNMENDED)]  # it is checked anew
    plan = Plan(request, table.rows, table.recipe, notes, request.model or _PLAIN)
    plan.first_row = table.first_row
    try:
        _filter(plan)
        _pair(plan)
        if not request.x or (request.y is None and not request.clusters):
            plan.pitfalls = list(examine(plan.rows, {}))
            raise InputError("Choose a column for y and at least one for x.")
        limits.UPLOAD.check_x(len(request.x))
        for step in (_find_text, _find_pitfalls, _find_products, _choose_model):
            checkpoint()
            step(plan)
        checkpoint()
        data = as_prices(Dataset(plan.rows, request.y, list(request.x), **plan.model))
        if data.model == "prices" and plan.context != NO_CONTEXT:
            data = Dataset(plan.rows, **data.internal.arguments | dict(plan.context))
        plan.data = data
    except InputError as error:
        plan.fault = error
    return plan


def _keep(plan: Plan, rows: pd.DataFrame, lines: list[str], note: str) -> None:
    plan.rows = rows
    plan.notes.append(note)
    # An exploration that was saved from Python has no recipe, and half of one would mislead.
    plan.recipe = "\n".join([plan.recipe, *lines]) if plan.recipe else ""


def _filter(plan: Plan) -> None:
    for condition in plan.request.filters:
        _keep(plan, *condition.apply(plan.rows), f"Only rows whose {condition}.")
    if plan.request.filters and plan.rows.empty:
        raise InputError("No row passes these filters. Remove or widen one.")


def _find_text(plan: Plan) -> None:
    request = plan.request
    for name in request.columns:
        if plan.rows[name].dtype.kind != "O":
            continue
        text = plan.rows[name].astype("string")
        figures = pd.to_numeric(text, errors="coerce")
        if not text.count() / 2 <= figures.count() < text.count():
            continue
        plan.with_text.append(name)
        if request.without_text:
            rows, code = plan.rows.copy(), f"table[{name!r}]"
            rows[name] = figures
            line = f'{code} = pd.to_numeric({code}.astype("string"), errors="coerce")'
            _keep(plan, rows, ["import pandas as pd", line], f"Text in {name} counts as missing.")


def _pair(plan: Plan) -> None:
    plan.unpaired = plan.rows
    if (name := plan.request.pair) is not None:
        line = f"table = fs.check_table(table).pair({name!r})"
        _keep(plan, paired(plan.rows, name), [line], pairing_note(name))


def _find_pitfalls(plan: Plan) -> None:
    request, (y, *x) = plan.request, plan.request.columns
    context = without(request.context or NO_CONTEXT, (*request.columns, *request.keys))
    asked = {"y": y, "x": x[:1], "by": [*request.keys], "given": context["given"]}
    asked |= {"party": context["party"], "model": "prices" if means_prices(plan.model) else None}
    check = examine(plan.rows, asked, request.keys, plan.first_row)
    plan.checked = plan.rows
    plan.pitfalls = remaining(check, request.leave_out, len(plan.rows))
    plan.left_out = [one for one in check if one.kind in request.leave_out]
    if kinds := [one.kind for one in plan.left_out]:
        options = ", ".join(f"{k}={v!r}" for k, v in asked.items() if v not in (None, []))
        line = f"table = fs.check_table(table, {options}).leave_out({', '.join(map(repr, kinds))})"
        said = " ".join(note(one, left_out=True) for one in plan.left_out)
        _keep(plan, check.leave_out(*kinds), [line], said)
    plan.notes += map(note, plan.pitfalls)


def _find_products(plan: Plan) -> None:
    request = plan.request
    if not request.keys:
        return
    plan.products = int(propose.product_codes(plan.rows, [*request.keys]).max(initial=-1)) + 1
    taken = (*request.columns, *request.keys)
    if request.description is None:
        plan.description = propose.description_column(plan.rows, request.keys[0], taken)
    else:
        plan.description = next((name for name in request.description if name not in taken), None)


def _choose_model(plan: Plan) -> None:
    request = plan.request
    if request.clusters:
        plan.model = _PLAIN | {"log": plan.model["log"]}
        return
    plan.proposed, plan.why = propose.propose_model(
        plan.rows, request.y, request.x, [*request.keys]
    )
    plan.model = request.model or propose.MODELS[plan.proposed]
    if propose.model_name(plan.model) == "prices":
        taken = (*request.columns, *request.keys)
        plan.proposed_context = propose.propose_context(plan.rows, (*taken, plan.description))
        plan.context = without(request.context or plan.proposed_context, taken)
