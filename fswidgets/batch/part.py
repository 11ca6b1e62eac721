"""The answers for some products: what a worker makes of a chunk."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fswidgets.answer.analyze import analyze
from fswidgets.answer.answer import Answer
from fswidgets.base.errors import InputError
from fswidgets.batch.stake import low_rows
from fswidgets.model.dataset import Dataset

OK = "ok"
FAILED = "The fit failed"  # unlike a fault in the data, this may pass: a later run tries again

_FEWEST = 4  # rows
_FACTS = {
    "k": "Int64",
    "outliers": "Int64",
    "status": "string",
    "at_stake": "float64",
    "low_rows": "Int64",
    "declared": "float64",
    "main_group": "Int64",
    "main_line": "string",
    "set_aside": "Int64",
    "answer": "string",
    "doubts": "string",
    "unit_errors": "Int64",
}


class Part(NamedTuple):
    """Three tables, each indexed by the product's number. Only `summary` has the bad products."""

    summary: pd.DataFrame
    groups: pd.DataFrame
    rows: pd.DataFrame

    def only(self, products: pd.Index) -> "Part":
        if len(products) == len(self.summary):
            return self
        return Part(*(frame[frame.index.isin(products)] for frame in self))


def joined(parts: Iterable[Part]) -> Part:
    """One part from several, in the order of the products' numbers."""
    tables = zip(*parts, strict=True)
    return Part(*(_stacked(frames).sort_index(kind="stable") for frames in tables))


def _stacked(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    filled = [frame for frame in frames if len(frame)]
    return pd.concat(filled) if filled else pd.DataFrame()


def _summary(facts: Mapping[int, dict[str, Any]]) -> pd.DataFrame:
    index = np.array(list(facts), dtype=np.int64)
    return pd.DataFrame(list(facts.values()), index=index, columns=list(_FACTS)).astype(_FACTS)


def refused(statuses: Mapping[int, str]) -> Part:
    """Products that have a status and no answer."""
    facts = {number: {"status": status} for number, status in statuses.items()}
    return Part(_summary(facts), pd.DataFrame(), pd.DataFrame())


def analyze_chunk(
    chunk: list[tuple[int, pd.DataFrame]],
    model: dict[str, Any],
    options: dict[str, Any],
    done: Callable[[int], None] = lambda number: None,
) -> Part:
    """Analyse each product alone. Whatever goes wrong in one becomes its status."""
    facts, groups, rows = {}, [], []
    for number, table in chunk:
        try:
            answer = analyze(_telling(Dataset(table, **model)), **options)
            facts[number], lines, found = _described(answer)
        except InputError as error:
            facts[number] = {"status": str(error)}
        except Exception as error:
            facts[number] = {"status": f"{FAILED}: {error!r}."}
        else:
            groups.append(lines.set_axis(np.full(len(lines), number)))
            rows.append(found.set_axis(np.full(len(found), number)))
        done(number)
    return Part(_summary(facts), _stacked(groups), _stacked(rows))


def _telling(data: Dataset) -> Dataset:
    """Refuse rows that fit some line but say nothing: in a ranking they would pass for checked."""
    if data.n < _FEWEST:
        raise InputError(f"Too few rows: {data.n} usable cannot show a group or an outlier.")
    if not data.internal.values[1].any():
        raise InputError(f"The {data.y} is zero in every usable row.")
    return data


def _described(answer: Answer) -> tuple[dict[str, Any], pd.DataFrame, pd.DataFrame]:
    """A product's row of the summary, its groups and its rows."""
    data, lines, found = answer.data, answer.groups.rename_axis("group").reset_index(), answer.rows
    if answer.internal.of_prices:
        shortfall = found["shortfall"].to_numpy(dtype=float)[data.internal.usable]
        low = shortfall > 0
    else:
        low, shortfall = low_rows(
            data, answer.internal.labels, answer.internal.coef, answer.internal.main
        )
        if (
            data.internal.like_prices and not data.internal.named_model
        ):  # lines, in a batch of prices
            found["shortfall"] = data.internal.per_row(shortfall).array
            lines["cheap"] = lines["group"].isin(answer.internal.labels[low])
            low = shortfall > 0
    facts = {
        "k": answer.k,
        "outliers": int((answer.internal.labels < 0).sum()),
        "status": OK,
        "at_stake": shortfall.sum(),
        "low_rows": int(low.sum()),
        "declared": data.internal.values[1].sum(),
        "main_group": answer.internal.main,
        "main_line": lines["line"].iloc[answer.internal.main - 1],
        "set_aside": len(data.internal.reasons),
        "answer": answer.internal.finding(),
        "doubts": " ".join(answer.doubts) or None,
        "unit_errors": int((found["unit_error"] > 0).sum()) if answer.internal.of_prices else 0,
    }
    return facts, lines, found
