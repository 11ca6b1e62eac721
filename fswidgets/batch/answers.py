"""The answers for some products, and what is at stake in each: what a worker makes of a chunk."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fswidgets.answer.analyze import analyze
from fswidgets.answer.answer import Answer
from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.base.errors import InputError
from fswidgets.model.dataset import Dataset
from fswidgets.model.left_out import without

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


class Answers(NamedTuple):
    """Three tables, each indexed by the product's number. Only `summary` has the bad products."""

    summary: pd.DataFrame
    groups: pd.DataFrame
    rows: pd.DataFrame

    def only(self, products: pd.Index) -> "Answers":
        if len(products) == len(self.summary):
            return self
        return Answers(*(frame[frame.index.isin(products)] for frame in self))


def joined(parts: Iterable[Answers]) -> Answers:
    """One set of answers from several, in the order of the products' numbers."""
    tables = zip(*parts, strict=True)
    return Answers(*(_stacked(frames).sort_index(kind="stable") for frames in tables))


def _stacked(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    filled = [frame for frame in frames if len(frame)]
    return pd.concat(filled) if filled else pd.DataFrame()


def _summary(facts: Mapping[int, dict[str, Any]]) -> pd.DataFrame:
    index = np.array(list(facts), dtype=np.int64)
    return pd.DataFrame(list(facts.values()), index=index, columns=list(_FACTS)).astype(_FACTS)


def refused(statuses: Mapping[int, str]) -> Answers:
    """Products that have a status and no answer."""
    facts = {number: {"status": status} for number, status in statuses.items()}
    return Answers(_summary(facts), pd.DataFrame(), pd.DataFrame())


def analyze_chunk(
    chunk: list[tuple[int, pd.DataFrame]],
    model: dict[str, Any],
    options: dict[str, Any],
    done: Callable[[int], None] = lambda number: None,
    errors: Mapping[int, Ints] | None = None,
) -> Answers:
    """Analyse each product alone. Whatever goes wrong in one becomes its status.

    `errors` has, by product, the positions among its rows that are left out.
    """
    facts, groups, rows = {}, [], []
    for number, table in chunk:
        try:
            data = without(table, model, errors[number]) if errors else Dataset(table, **model)
            answer = analyze(_informative(data), **options)
            facts[number], lines, found = _described(answer)
        except InputError as error:
            facts[number] = {"status": str(error)}
        except Exception as error:
            facts[number] = {"status": f"{FAILED}: {error!r}."}
        else:
            groups.append(lines.set_axis(np.full(len(lines), number)))
            rows.append(found.set_axis(np.full(len(found), number)))
        done(number)
    return Answers(_summary(facts), _stacked(groups), _stacked(rows))


def _informative(data: Dataset) -> Dataset:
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


def low_rows(data: Dataset, labels: Ints, coef: Floats, main: int) -> tuple[Mask, Floats]:
    """The rows of low groups and the low outliers, and each row's part of what is at stake.

    That is their value on the main line, less that declared. A group counts as a whole, if its
    total lies below the main line; its rows below the line share that total. High prices offset
    nothing.
    """
    design = data.internal.design
    at_main = design.fitted(coef[[main - 1]], design.x)[:, 0]
    with np.errstate(over="ignore"):
        gaps = (np.exp(at_main) if data.log else at_main) - data.internal.values[1]
    low = (labels < 0) & (gaps > 0)
    shortfall = np.where(low, gaps, 0.0)
    for group in range(1, len(coef) + 1):
        members = labels == group
        if group != main and (total := gaps[members].sum()) > 0:
            low |= members
            below = gaps[members].clip(0)
            shortfall[members] = below * (total / below.sum() if np.isfinite(total) else 1)
    return low, shortfall
