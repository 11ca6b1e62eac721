"""The tables of a classification, as they are shown and exported."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fswidgets.report.names import distinct

if TYPE_CHECKING:
    from fswidgets.analysis.classification import Classification


def beside(table: pd.DataFrame, found: pd.DataFrame) -> pd.DataFrame:
    """The user's columns, then ours, row by row. Ours keep their names: scripts rely on them."""
    theirs = table.set_axis(distinct(table.columns, found.columns), axis=1)
    both = pd.concat([part.reset_index(drop=True) for part in (theirs, found)], axis=1)
    return both.set_axis(table.index)


def flat(
    frame: pd.DataFrame, reserved: Iterable[str] = (), *, always: bool = False
) -> pd.DataFrame:
    """The index as leading columns. One that only counts the rows is left out, unless `always`."""
    index = frame.index
    if not always and index.names == [None] and index.equals(pd.RangeIndex(len(index))):
        return frame
    names = ["row" if name is None else name for name in index.names]
    leading = levels(index)
    leading.columns = distinct(names, [*reserved, *map(str, frame.columns)])
    return pd.concat([leading, frame.reset_index(drop=True)], axis=1)


def levels(index: pd.Index) -> pd.DataFrame:
    """A column for each level, numbered from 0."""
    return index.set_names(range(index.nlevels)).to_frame(index=False)


def rows_table(result: "Classification") -> pd.DataFrame:
    """Every row and column of the input, in order and with its index, then its group and why."""
    return beside(result.data._table, result.rows)


def groups_table(result: "Classification") -> pd.DataFrame:
    """A row a group."""
    return result.groups.rename_axis("group")


def flagged_rows(result: "Classification") -> pd.DataFrame:
    """The outliers and trimmed rows with all their columns, the largest gap (of any sign) first."""
    found = result.rows
    places = np.flatnonzero(found["group"].fillna(0).to_numpy(dtype=np.int64) < 0)
    places = places[largest_first(found.iloc[places])]
    return beside(result.data._table.iloc[places], found.iloc[places])


def largest_first(found: pd.DataFrame) -> np.ndarray:
    """The order of rows by the size of their gap; without one (no y), of their residual."""
    sizes = found.reindex(columns=["residual", "gap"]).to_numpy(dtype=float, na_value=np.nan)
    return np.lexsort(-np.nan_to_num(np.abs(sizes.T), nan=-1.0))


def set_aside_rows(result: "Classification") -> pd.DataFrame:
    """The rows that the model cannot use, with all their columns and the reason."""
    data = result.data
    return beside(data._table[~data._usable], data.set_aside.to_frame())
