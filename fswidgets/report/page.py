"""The report of one classification: one HTML file that needs no network and prints well."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.answer.crossing import explanations
from fswidgets.base.words import short
from fswidgets.model.classification import Classification
from fswidgets.model.dataset import as_prices
from fswidgets.report import figures, prices
from fswidgets.report.printing import Column, blocks, render, settings
from fswidgets.report.tables import cheap_first, flagged_rows, flat, largest_first, set_aside_rows

_FLAGGED, _SET_ASIDE = 500, 50  # rows listed
_MEASURES = ("fitted", "gap", "residual")


def report(result: Classification, name: str = "", notes: Sequence[str] = ()) -> str:
    """The answer, its doubts and its evidence. `name` and `notes` are about the input."""
    data, set_aside = result.data, set_aside_rows(result)
    priced = result.internal.of_prices
    return render(
        "prices.html" if priced else "report.html",
        name=name,
        notes=notes,
        data=data,
        doubts=result.doubts,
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
        **(_of_prices(result) if result.internal.of_prices else _of_lines(result)),
    )


def _of_lines(result: Classification) -> dict[str, Any]:
    flagged = flagged_rows(result)
    shown = listing(flagged.head(_FLAGGED))
    return {
        "summary": result.internal.finding(),
        "pictures": _pictures(result),
        "flagged": {"count": len(flagged), "most": _FLAGGED, "blocks": shown},
    }


def _of_prices(result: Classification) -> dict[str, Any]:
    table, found = result.data.internal.table, result.internal.rows
    other = (found["group"] < 0) & (found["shortfall"] == 0) & (found["unit_error"] == 0)
    places = np.flatnonzero(other.fillna(False).to_numpy(dtype=bool))
    further = cheap_first(found)[prices.CASES :]
    return {
        "summary": prices.finding(result),
        "at_stake": result.at_stake,
        "allowances": result.allowances,
        "picture": figures.price_picture(result),
        **prices.leading(table, found, None if result.data.party is None else result.parties),
        "further": prices.row_list(table, found, further, _FLAGGED - prices.CASES),
        "flagged": prices.row_list(
            table, found, places[largest_first(found.iloc[places])], _FLAGGED
        ),
    }


def listing(flagged: pd.DataFrame) -> list[list[Column]]:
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


def _pictures(result: Classification) -> list[figures.Picture]:
    data = result.data
    drawing = figures.Drawing(
        data, result.internal.labels, None if data.y is None else result.internal.coef
    )
    pictures = [figures.overview(drawing)]
    if data.y is not None:
        residuals = result.rows["residual"].to_numpy(dtype=float)[data.internal.usable]
        if (finite := np.isfinite(residuals)).any():
            pictures.append(figures.residual_picture(drawing, np.where(finite, residuals, np.nan)))
    return pictures
