"""The report of a batch: the cheap rows, the parties, the ranking and the top products."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.answer.analyze import analyze
from fswidgets.answer.crossing import explanations
from fswidgets.base.work import progress
from fswidgets.batch.part import OK
from fswidgets.batch.result import Batch
from fswidgets.model.classification import Classification
from fswidgets.model.dataset import Dataset
from fswidgets.model.grouping import Grouping
from fswidgets.model.priced import PRICE_COLUMNS
from fswidgets.report import figures, prices
from fswidgets.report.page import group_lines, listing
from fswidgets.report.printing import blocks, render, settings
from fswidgets.report.tables import beside, cheap_first, flat, largest_first

_RANKED, _REFUSED, _CASES, _FLAGGED = 50, 50, 20, 5
_HEADINGS = {"at_stake": "at stake", "low_rows": "low rows", "k": "groups"}
_FIGURES = ["at stake", "declared", "rows", "low rows", "groups", "outliers"]


def report(batch: Batch, name: str = "", notes: Sequence[str] = ()) -> str:
    """One HTML file. `name` and `notes` are about the input."""
    summary = batch._summary.rename(columns=_HEADINGS)
    ok = (summary["status"] == OK).to_numpy(dtype=bool)
    doubted = np.where(summary["doubts"].notna(), "yes", "")
    ranked = flat(summary[["rank", *_FIGURES]].assign(doubts=doubted)[ok].head(_RANKED))
    ranked.insert(0, "rank", ranked.pop("rank"))
    refused = summary.loc[~ok, ["rows", "status"]].nlargest(_REFUSED, "rows")
    parties = None if batch._model.get("party") is None else batch._parties
    table = batch._products.table
    return render(
        "batch.html",
        name=name,
        notes=notes,
        rows=len(batch._rows),
        headline=batch._headline(),
        stake=batch._stake_in_words(),
        lists=prices.leading(table, batch._rows, parties) if batch._of_prices else None,
        ranked={"count": int(ok.sum()), "most": _RANKED, "blocks": blocks(ranked, _FIGURES)},
        cases=_cases(batch),
        refused={"count": int((~ok).sum()), "most": _REFUSED, "blocks": blocks(flat(refused))},
        settings=settings(batch._model, {"by": batch._products.by, **batch._options}),
    )


def _cases(batch: Batch) -> list[dict[str, Any]]:
    count = min(_CASES, int((batch._summary["at_stake"] > 0).sum()))
    cases = []
    with progress("Drawing", count) as advance:
        for place, table in enumerate(batch._products.tables(list(batch._numbers[:count]))):
            cases.append(_case(batch, place, table))
            advance(1)
    return cases


def _case(batch: Batch, place: int, table: pd.DataFrame) -> dict[str, Any]:
    data, facts = Dataset(table, **batch._model), batch._summary.iloc[place]
    found = batch._rows.iloc[batch._products.places([batch._numbers[place]])]
    before = int(batch._summary["k"].iloc[:place].sum())
    groups = (
        batch._groups.iloc[before : before + facts["k"]].reset_index("group").set_index("group")
    )
    shown: Classification
    if data.internal.as_prices.model == "prices":  # A batch does not keep the curves.
        shown = analyze(data, **batch._options)
    else:
        coef = groups[[f"coef_{term}" for term in data.internal.terms]].to_numpy(dtype=float)
        labels = found["group"].fillna(0).to_numpy(dtype=np.int64)
        shown = Classification(
            Grouping(data, labels[data.internal.usable], coef, {"method": "analyze"})
        )
    case = {
        "title": batch._title(place),
        "facts": facts.to_dict(),
        "doubts": facts[["doubts"]].dropna().tolist(),
        "explanations": [sentence for _, sentence in explanations(shown)],
        "groups": group_lines(groups, data.internal.terms),
        "priced": shown.internal.of_prices,
    }
    if shown.internal.of_prices:
        return case | {
            "answer": prices.finding(shown),
            "allowances": shown.allowances,
            "picture": figures.price_picture(shown),
            "rows": prices.row_list(table, found, cheap_first(found), _FLAGGED),
        }
    flagged = np.flatnonzero(data.internal.usable)[shown.internal.labels < 0]
    top = flagged[largest_first(found.iloc[flagged])][:_FLAGGED]
    ours = found.iloc[top].drop(columns=["reason", *PRICE_COLUMNS], errors="ignore")
    rows = listing(beside(table.iloc[top], ours))
    return case | {
        "answer": facts["answer"],
        "allowances": (),
        "picture": figures.overview(
            figures.Drawing(data, shown.internal.labels, shown.internal.coef)
        ),
        "rows": {"count": len(flagged), "most": _FLAGGED, "blocks": rows},
    }
