"""The report of one classification: one HTML file that needs no network and prints well."""

import datetime
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
import pandas as pd

from fswidgets.answer.crossing import explanations
from fswidgets.answer.pitfalls.check import UNMENDED, unmended
from fswidgets.base.arrays import Ints
from fswidgets.base.errors import InputError
from fswidgets.base.version import __version__
from fswidgets.base.words import counted, listed, short
from fswidgets.model.classification import Classification
from fswidgets.model.dataset import as_prices
from fswidgets.model.left_out import left_out
from fswidgets.report import figures
from fswidgets.report.folder import Folder, replacing
from fswidgets.report.palette import look
from fswidgets.report.tables import (
    beside,
    cheap_first,
    flagged_rows,
    flat,
    largest_first,
    numbered,
    set_aside_rows,
    with_verdicts,
)

_FLAGGED, _SET_ASIDE = 500, 50  # rows listed
_MEASURES = ("fitted", "gap", "residual")

_CASES, _PARTIES, _UNIT_ERRORS = 20, 10, 50  # rows listed

_PAGE = 138  # characters across a page
_WRAPPED = 26  # characters that a column of long text gets
_CELL = 300  # characters of a cell that are shown


class PrintedColumn(NamedTuple):
    name: str
    cells: list[str]
    numeric: bool

    @property
    def kind(self) -> str:
        """Numbers and codes stay on one line."""
        return "number" if self.numeric else "code" if self.longest <= 18 else "text"

    @property
    def longest(self) -> int:
        return max(map(len, self.cells), default=0)

    @property
    def width(self) -> int:
        heading = max(map(len, self.name.split()), default=0) * 5 // 4  # bold, often capitals
        return min(max(self.longest, heading), _WRAPPED) + 3


def report(
    result: Classification,
    name: str = "",
    notes: Sequence[str] = (),
    first_row: int | None = None,
    marks: pd.DataFrame | None = None,
) -> str:
    """The answer, its doubts and its evidence.

    `name`, `notes` and `first_row` are about the input. `marks` has the verdicts, by position.
    """
    data, set_aside = result.data, numbered(set_aside_rows(result), first_row)
    table = numbered(data.internal.table, first_row)
    priced = result.internal.of_prices
    return render(
        "prices.html" if priced else "report.html",
        name=name,
        notes=notes,
        data=data,
        **reviewed(table, result.internal.rows, marks, len(left_out(data)), first_row),
        doubts=[doubt for doubt in result.doubts if doubt not in unmended(notes)],
        groups=group_lines(result.groups, data.internal.terms),
        unassigned=int((result.internal.labels == 0).sum()),
        explanations=[sentence for _, sentence in explanations(result)],
        set_aside={
            "count": len(set_aside),
            "most": _SET_ASIDE,
            "reasons": data.set_aside.value_counts().to_dict(),
            "blocks": blocks(flat(set_aside.head(_SET_ASIDE), always=True)),
        },
        settings=settings(
            (as_prices(data) if priced else data).internal.arguments, result.internal.settings
        ),
        **(_of_prices(result, table) if priced else _of_lines(result, first_row)),
    )


def write(path: str | os.PathLike[str], page: Callable[[], str]) -> Path:
    """Write a page to this file, which is replaced whole or not at all."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {type(path).__name__}.")
    target = Path(path).expanduser()
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"A report is an HTML file, so its name must end in .html, and {target.name!r} does "
            "not. For a PDF, open the report in a browser and print it."
        )
    Folder(target.parent).prepare([target.name])
    content = page().encode(errors="replace")
    with replacing(target) as scratch:
        scratch.write_bytes(content)
    return target


def reviewed(
    table: pd.DataFrame,
    found: pd.DataFrame,
    marks: pd.DataFrame | None,
    errors: int,
    first_row: int | None,
) -> dict[str, Any]:
    """What every page says of the marked rows, of the `errors` left out, and of rows' numbers."""
    rows = []
    if marks is not None and len(marks):
        ours = found.iloc[marks.index].filter(["shortfall", "reason"])
        both = with_verdicts(beside(table.iloc[marks.index], ours), marks)
        rows = blocks(flat(both, always=True), ["shortfall"])
    return {"marked": rows, "left_out": left_out_words(errors), "numbering": numbering(first_row)}


def left_out_words(count: int) -> str:
    if not count:
        return ""
    were = "was left out as an error" if count == 1 else "were left out as errors"
    return (
        f"{counted(count, 'row')} {were}, and the other rows of "
        f"{'its product' if count == 1 else 'each product concerned'} were analysed again."
    )


def numbering(first_row: int | None) -> str:
    if first_row is None:
        return "The rows of a file are numbered from 0."
    return f"Rows are numbered as in a spreadsheet, where the data begin in row {first_row}."


def _of_lines(result: Classification, first_row: int | None) -> dict[str, Any]:
    flagged = numbered(flagged_rows(result), first_row)
    shown = listing(flagged.head(_FLAGGED))
    return {
        "summary": result.internal.finding(),
        "pictures": _pictures(result),
        "flagged": {"count": len(flagged), "most": _FLAGGED, "blocks": shown},
    }


def _of_prices(result: Classification, table: pd.DataFrame) -> dict[str, Any]:
    found = result.internal.rows
    other = (found["group"] < 0) & (found["shortfall"] == 0) & (found["unit_error"] == 0)
    places = np.flatnonzero(other.fillna(False).to_numpy(dtype=bool))
    further = cheap_first(found)[_CASES:]
    return {
        "summary": finding(result),
        "at_stake": result.at_stake,
        "allowances": result.allowances,
        "picture": figures.overview(result),
        **leading(table, found, None if result.data.party is None else result.parties),
        "further": row_list(table, found, further, _FLAGGED - _CASES),
        "flagged": row_list(table, found, places[largest_first(found.iloc[places])], _FLAGGED),
    }


def listing(flagged: pd.DataFrame) -> list[list[PrintedColumn]]:
    """Flagged rows: the gap first, and without those of our columns that say nothing of them."""
    empty = [name for name in _MEASURES if flagged[name].isna().all()]
    shown = flat(flagged, always=True)
    shown.insert(flagged.index.nlevels, "gap", shown.pop("gap"))
    return blocks(shown.drop(columns=["group", "probability", *empty]), _MEASURES)


def group_lines(groups: pd.DataFrame, terms: list[Any]) -> list[dict[str, Any]]:
    """Each group's figures, with its 95% intervals as text."""
    lines = []
    for label, group in zip(groups.index, groups.to_dict("records"), strict=True):
        intervals = [
            f"{term}: {short(group[f'low_{term}'], 4)} to {short(group[f'high_{term}'], 4)}"
            for term in terms
            if pd.notna(group.get(f"low_{term}"))
        ]
        coef = [group.get(f"coef_{term}") for term in terms]
        lines.append({**group, "label": label, "coef": coef, "intervals": intervals})
    return lines


def _pictures(result: Classification) -> list[figures.SvgImage]:
    pictures = [figures.overview(result)]
    if result.data.y is not None and np.isfinite(result.rows["residual"].astype(float)).any():
        pictures.append(figures.residual_picture(result))
    return pictures


def leading(
    table: pd.DataFrame, found: pd.DataFrame, parties: pd.DataFrame | None
) -> dict[str, Any]:
    """The lists that a report of one product and that of a batch share."""
    wrong = np.flatnonzero(found["unit_error"].fillna(0).to_numpy(dtype=np.int64) > 0)
    wrong = wrong[largest_first(found.iloc[wrong])]
    return {
        "cheap": row_list(table, found, cheap_first(found), _CASES),
        "parties": None if parties is None else _party_list(parties),
        "unit_errors": row_list(table, found, wrong, _UNIT_ERRORS),
    }


def row_list(table: pd.DataFrame, found: pd.DataFrame, places: Ints, most: int) -> dict[str, Any]:
    """The first of these rows: all their columns, their fair range, any shortfall, and why."""
    rows = found.iloc[places[:most]]
    ranges = [
        "" if np.isnan(low) else f"{short(low)} to {short(high)}"
        for low, high in rows[["fair_low", "fair_high"]].to_numpy(dtype=float)
    ]
    ours = rows[["shortfall"] * bool(rows["shortfall"].any())].assign(
        **{"fair range": ranges, "reason": rows["reason"].array}
    )
    both = beside(table.iloc[places[:most]], ours)
    shown = blocks(flat(both, always=True), both.columns[table.shape[1] :])
    return {"count": len(places), "most": most, "blocks": shown}


def _party_list(parties: pd.DataFrame) -> dict[str, Any]:
    top = parties[parties["party_score"] < 0].head(_PARTIES)
    top = top.assign(
        party_score=top["party_score"].round(2), discount=(100 * top["discount"]).round()
    )
    if parties["products"].max() == 1:
        top = top.drop(columns="products")
    top = top.rename(
        columns={"party_score": "score", "cheap_rows": "cheap rows", "discount": "discount, %"}
    )
    return {"count": len(parties), "listed": len(top), "blocks": blocks(flat(top), top.columns)}


def finding(result: Classification) -> str:
    """The answer without its allowances, for a page that lists them."""
    text = result.internal.finding()
    for sentence in result.allowances:
        text = text.replace(f" {sentence}", "")
    return text


def blocks(frame: pd.DataFrame, rounded: Collection[str] = ()) -> list[list[PrintedColumn]]:
    """A table as text, cut into blocks that fit a page. Each repeats the first column.

    The user's numbers keep their digits. Ours, named in `rounded`, are shortened.
    """
    first, *others = (
        PrintedColumn(
            str(name)[:_CELL],
            [_cell(value, name in rounded, whole=name == "note") for value in values],
            values.dtype.kind in "iuf",
        )
        for name, values in frame.items()
    )
    cut = [[first]]
    for column in others:
        if sum(shown.width for shown in cut[-1]) + column.width > _PAGE:
            cut.append([first])
        cut[-1].append(column)
    return cut


def _cell(value: Any, rounded: bool, whole: bool) -> str:
    if pd.isna(value) is True:
        return ""
    if pd.api.types.is_float(value):
        return short(value, 4) if rounded else f"{value:.12g}"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    text = f"{value:,}" if rounded and pd.api.types.is_integer(value) else str(value)
    return text if whole or len(text) <= _CELL else text[:_CELL] + "…"


def settings(
    model: Mapping[str, Any], options: Mapping[str, Any], version: str = __version__
) -> dict[str, str]:
    """What someone needs to repeat the analysis. `model` holds the arguments of Dataset."""
    shown = {"variables": model["x"]} if model["y"] is None else dict(model)
    shown.update(log=model["log"], **options, version=f"fswidgets {version}")
    if model.get("model") == "prices":  # which settles these options
        shown.update(intercept=None, spread=None, log=None, given=model["given"] or None)
    return {name: _setting(value) for name, value in shown.items() if value is not None}


def _setting(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple | range) and len(value) <= 40:
        return listed(value)
    if pd.api.types.is_list_like(value) and not isinstance(value, Mapping):
        return counted(len(value), "value")
    return f"{value:.10g}" if isinstance(value, float) else str(value)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("fswidgets.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(short=short, counted=counted, exact="{:,.12g}".format)
    environment.globals.update(look=look)
    return environment


def render(template: str, **values: Any) -> str:
    """One of the pages in `templates/`, with every value escaped.

    The `notes` on pitfalls that are still in the table stand first on the page, the others last.
    """
    notes = values.get("notes", ())
    values["notes"] = [note for note in notes if not note.startswith(UNMENDED)]
    return _environment().get_template(template).render(**values, pitfalls=unmended(notes))
