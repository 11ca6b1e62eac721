"""The answers for some products, as tables: what a worker makes of a chunk."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

OK = "ok"
FAILED = "The fit failed"  # unlike a fault in the data, this may pass: a later run tries again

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
    return Answers(*(stacked(frames).sort_index(kind="stable") for frames in tables))


def stacked(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    filled = [frame for frame in frames if len(frame)]
    return pd.concat(filled) if filled else pd.DataFrame()


def summary_of(facts: Mapping[int, dict[str, Any]]) -> pd.DataFrame:
    index = np.array(list(facts), dtype=np.int64)
    return pd.DataFrame(list(facts.values()), index=index, columns=list(_FACTS)).astype(_FACTS)


def refused(statuses: Mapping[int, str]) -> Answers:
    """Products that have a status and no answer."""
    facts = {number: {"status": status} for number, status in statuses.items()}
    return Answers(summary_of(facts), pd.DataFrame(), pd.DataFrame())
