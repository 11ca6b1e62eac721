"""What the reports of prices list: cheap rows, parties, errors of units and allowances."""

from typing import Any

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Ints
from fswidgets.base.words import short
from fswidgets.model.classification import Classification
from fswidgets.report.printing import blocks
from fswidgets.report.tables import beside, cheap_first, flat, largest_first

CASES, _PARTIES, _UNIT_ERRORS = 20, 10, 50  # rows listed


def leading(
    table: pd.DataFrame, found: pd.DataFrame, parties: pd.DataFrame | None
) -> dict[str, Any]:
    """The lists that a report of one product and that of a batch share."""
    wrong = np.flatnonzero(found["unit_error"].fillna(0).to_numpy(dtype=np.int64) > 0)
    wrong = wrong[largest_first(found.iloc[wrong])]
    return {
        "cheap": row_list(table, found, cheap_first(found), CASES),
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
