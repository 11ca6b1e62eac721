"""Rows that a person has found to be errors, and has left out of the analysis."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Ints
from fswidgets.model.dataset import Dataset

REASON = "it was left out as an error"


def without(table: pd.DataFrame, model: Mapping[str, Any], rows: Ints) -> Dataset:
    """The Dataset that the other rows alone would give. These keep their place, set aside.

    `rows` are positions among all rows of the table.
    """
    if not len(rows):
        return Dataset(table, **model)
    kept = ~np.isin(np.arange(len(table)), rows)
    data = Dataset(table[kept], **model)
    frame, usable = data.internal, kept.copy()
    reasons = np.full(len(table), REASON, dtype=object)
    usable[kept] = frame.usable
    reasons[kept & ~usable] = frame.reasons
    frame.table, frame.usable, frame.reasons = table.copy(), usable, reasons[~usable]
    vars(frame).pop("as_prices", None)
    return data


def left_out(data: Dataset) -> Ints:
    """The rows that `without` has set aside."""
    return np.flatnonzero(~data.internal.usable)[data.internal.reasons == REASON]
