"""The report of a batch: the cheap rows, the parties, the ranking and the top products."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.answer.analyze import analyze
from fswidgets.answer.crossing import explanations
from fswidgets.answer.pitfalls.check import UNMENDED, unmended
from fswidgets.base.work import progress
from fswidgets.batch.answers import OK
from fswidgets.batch.result import MemoryRun
from fswidgets.model.classification import Classification
from fswidgets.model.grouping import Grouping
from fswidgets.model.priced import PRICE_COLUMNS
from fswidgets.report import figures
from fswidgets.report.page import (
    blocks,
    finding,
    group_lines,
    leading,
    listing,
    render,
    reviewed,
    row_list,
    settings,
)
from fswidgets.report.tables import beside, cheap_first, flat, largest_first, numbered

_RANKED, _REFUSED, _CASES, _FLAGGED = 50, 50, 20, 5
_HEADINGS = {"at_stake": "at stake", "low_rows": "low rows", "k": "groups"}
_FIGURES = ["at stake", "declared", "rows", "low rows", "groups", "outliers"]


def report(
    batch: MemoryRun,
    name: str = "",
    notes: Sequence[str] = (),
    first_row: int | None = None,
    marks: pd.DataFrame | None = None,
    party_marks: pd.DataFrame | None = None,
) -> str:
    """One HTML file. Three arguments are about the input. `marks` go by position."""
    summary = batch.summary.rename(columns=_HEADINGS)
    ok = (summary["status"] == OK).to_numpy(dtype=bool)
    doubted = np.where(summary["doubts"].notna(), "yes", "")
    ranked = flat(summary[["rank", *_FIGURES]].assign(doubts=doubted)[ok].head(_RANKED))
    ranked.insert(0, "rank", ranked.pop("rank"))
    refused = summary.loc[~ok, ["rows", "status"]].nlargest(_REFUSED, "rows")
    parties = batch.parties if batch.has_parties else None
    table = numbered(batch.products.table, first_row)
    return render(
        "batch.html",
        name=name,
        notes=[*notes, *(UNMENDED + one for one in batch.pitfalls if not unmended(notes))],
        **reviewed(table, batch.rows, marks, len(batch.left_out), first_row),
        marked_parties=[]
        if party_marks is None or party_marks.empty
        else blocks(flat(party_marks)),
        rows=len(batch.rows),
        headline=batch.headline(),
        stake=batch.stake_in_words(),
        lists=leading(table, batch.rows, parties) if batch.of_prices else None,
        ranked={"count": int(ok.sum()), "most": _RANKED, "blocks": blocks(ranked, _FIGURES)},
        cases=_cases(batch, first_row),
        refused={"count": int((~ok).sum()), "most": _REFUSED, "blocks": blocks(flat(refused))},
        settings=settings(batch.model, {"by": batch.products.by, **batch.options}, batch.version),
    )


def _cases(batch: MemoryRun, first_row: int | None) -> list[dict[str, Any]]:
    count = min(_CASES, int((batch.summary["at_stake"] > 0).sum()))
    cases = []
    with progress("Drawing", count) as advance:
        for place in range(count):
            cases.append(_case(batch, place, numbered(batch.table(place), first_row)))
            advance(1)
    return cases


def _case(batch: MemoryRun, place: int, table: pd.DataFrame) -> dict[str, Any]:
    data, facts = batch.dataset(place), batch.summary.iloc[place]
    found = batch.rows.iloc[batch.products.places([batch.numbers[place]])]
    before = int(batch.summary["k"].iloc[:place].sum())
    groups = batch.groups.iloc[before : before + facts["k"]].reset_index("group").set_index("group")
    shown: Classification
    if data.internal.as_prices.model == "prices":  # A batch does not keep the curves.
        shown = analyze(data, **batch.options)
    else:
        coef = groups[[f"coef_{term}" for term in data.internal.terms]].to_numpy(dtype=float)
        labels = found["group"].fillna(0).to_numpy(dtype=np.int64)
        shown = Classification(
            Grouping(data, labels[data.internal.usable], coef, {"method": "analyze"})
        )
    case = {
        "title": batch.title(place),
        "facts": facts.to_dict(),
        "doubts": facts[["doubts"]].dropna().tolist(),
        "explanations": [sentence for _, sentence in explanations(shown)],
        "groups": group_lines(groups, data.internal.terms),
        "priced": shown.internal.of_prices,
    }
    if shown.internal.of_prices:
        return case | {
            "answer": finding(shown),
            "allowances": shown.allowances,
            "picture": figures.overview(shown),
            "rows": row_list(table, found, cheap_first(found), _FLAGGED),
        }
    flagged = np.flatnonzero(data.internal.usable)[shown.internal.labels < 0]
    top = flagged[largest_first(found.iloc[flagged])][:_FLAGGED]
    ours = found.iloc[top].drop(columns=["reason", *PRICE_COLUMNS], errors="ignore")
    rows = listing(beside(table.iloc[top], ours))
    return case | {
        "answer": facts["answer"],
        "allowances": (),
        "picture": figures.overview(shown),
        "rows": {"count": len(flagged), "most": _FLAGGED, "blocks": rows},
    }
