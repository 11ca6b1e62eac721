"""The report of a batch: the ranking, and the top cases with their scatters."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.analysis.classification import Classification
from fswidgets.analysis.crossing import explanations
from fswidgets.base.work import progress
from fswidgets.batch.part import OK
from fswidgets.batch.result import Batch
from fswidgets.data.dataset import Dataset
from fswidgets.report import figures
from fswidgets.report.page import group_lines, listing
from fswidgets.report.printing import blocks, render, settings
from fswidgets.report.tables import beside, flat, largest_first

_RANKED, _REFUSED, _CASES, _FLAGGED = 50, 50, 20, 5
_HEADINGS = {"at_stake": "at stake", "low_rows": "low rows", "k": "groups"}
_FIGURES = ["at stake", "declared", "rows", "low rows", "groups", "outliers"]


def report(batch: Batch, name: str = "", notes: Sequence[str] = ()) -> str:
    """One HTML file, drawn from the answers at hand. `name` and `notes` are about the input."""
    summary = batch._summary.rename(columns=_HEADINGS)
    ok = (summary["status"] == OK).to_numpy(dtype=bool)
    doubted = np.where(summary["doubts"].notna(), "yes", "")
    ranked = flat(summary[["rank", *_FIGURES]].assign(doubts=doubted)[ok].head(_RANKED))
    ranked.insert(0, "rank", ranked.pop("rank"))
    refused = summary.loc[~ok, ["rows", "status"]].nlargest(_REFUSED, "rows")
    return render(
        "batch.html",
        name=name,
        notes=notes,
        rows=len(batch._rows),
        headline=batch._headline(),
        stake=batch._stake_in_words(),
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
    coef = groups[[f"coef_{term}" for term in data._terms]].to_numpy(dtype=float)
    labels = found["group"].fillna(0).to_numpy(dtype=np.int64)
    classification = Classification(data, labels[data._usable], coef, {"method": "analyze"})
    flagged = np.flatnonzero(labels < 0)
    flagged = flagged[largest_first(found.iloc[flagged])][:_FLAGGED]
    listed = beside(table.iloc[flagged], found.iloc[flagged]).drop(columns="reason")
    return {
        "title": batch._title(place),
        "facts": facts.to_dict(),
        "doubts": facts[["doubts"]].dropna().tolist(),
        "explanations": [sentence for _, sentence in explanations(classification)],
        "picture": figures.overview(figures.Drawing(data, classification._labels, coef)),
        "groups": group_lines(groups, data._terms),
        "listed": len(listed),
        "flagged": listing(listed),
    }
