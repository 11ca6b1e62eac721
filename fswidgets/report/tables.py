"""The tables of a classification, as they are shown and exported."""

import datetime
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Ints
from fswidgets.model.classification import Classification
from fswidgets.model.priced import PRICE_COLUMNS
from fswidgets.prices.parties import rank_parties

_LONGEST_CELL = 300


def beside(table: pd.DataFrame, found: pd.DataFrame) -> pd.DataFrame:
    """The user's columns, then ours, row by row.

    Scripts rely on the names that these files had before there were PRICE_COLUMNS. So in a clash
    one of those gives way to the user's column, and any other of ours keeps its name.
    """
    names = distinct(table.columns, [name for name in found if name not in PRICE_COLUMNS])
    taken = [*names, *(name for name in table.index.names if name in PRICE_COLUMNS)]
    theirs = table.set_axis(names, axis=1)
    ours = found.set_axis(distinct(found.columns, taken, "_fswidgets"), axis=1)
    both = pd.concat([part.reset_index(drop=True) for part in (theirs, ours)], axis=1)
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


def row_numbers(index: pd.Index, first_row: int | None) -> pd.Index:
    """Rows as a spreadsheet numbers them, if it is known which number it gives to index 0."""
    return index if first_row is None or index.dtype.kind not in "iu" else index + first_row


def numbered(frame: pd.DataFrame, first_row: int | None) -> pd.DataFrame:
    """The same table, indexed by those numbers."""
    return frame.set_axis(row_numbers(frame.index, first_row))


def with_verdicts(frame: pd.DataFrame, verdicts: pd.DataFrame) -> pd.DataFrame:
    """A table, and then the verdict and the note of each of its rows."""
    both = frame.set_axis(distinct(frame.columns, verdicts.columns), axis=1)
    return both.assign(**{name: values.array for name, values in verdicts.items()})


def levels(index: pd.Index) -> pd.DataFrame:
    """A column for each level, numbered from 0."""
    return index.set_names(range(index.nlevels)).to_frame(index=False)


def rows_table(result: Classification) -> pd.DataFrame:
    """Every row and column of the input, in order and with its index, then its group and why."""
    return beside(result.data.internal.table, result.rows)


def groups_table(result: Classification) -> pd.DataFrame:
    """A row a group."""
    return result.groups.rename_axis("group")


def cheap_first(found: pd.DataFrame) -> Ints:
    """Where the rows with a shortfall stand: the lowest score first, then the larger shortfall."""
    figures = found.reindex(columns=["price_score", "shortfall"])
    score, shortfall = figures.to_numpy(dtype=float, na_value=np.nan).T
    places = np.flatnonzero(shortfall > 0)
    return places[np.lexsort([-shortfall[places], score[places]])]


def cases_table(table: pd.DataFrame, found: pd.DataFrame) -> pd.DataFrame:
    """The rows with a shortfall, with all their columns, the strongest case first."""
    places = cheap_first(found)
    return beside(table.iloc[places], found.iloc[places])


def no_parties() -> pd.DataFrame:
    """The ranking of parties when there are none."""
    rows = pd.DataFrame(columns=list(PRICE_COLUMNS), dtype=float)
    return rank_parties(pd.Series(name="party", dtype=object), np.zeros(0, dtype=int), rows)


def lists(cases: pd.DataFrame, parties: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
    """These tables as they are written, under the names of their files."""
    tables = {"cases.csv": flat(cases, always=True)}
    return tables if parties is None else tables | {"parties.csv": parties}


def flagged_rows(result: Classification) -> pd.DataFrame:
    """The outliers and trimmed rows with all their columns, the largest gap (of any sign) first."""
    found = result.rows
    places = np.flatnonzero(found["group"].fillna(0).to_numpy(dtype=np.int64) < 0)
    places = places[largest_first(found.iloc[places])]
    return beside(result.data.internal.table.iloc[places], found.iloc[places])


def largest_first(found: pd.DataFrame) -> np.ndarray:
    """The order of rows by the size of their gap; without one (no y), of their residual."""
    sizes = found.reindex(columns=["residual", "gap"]).to_numpy(dtype=float, na_value=np.nan)
    return np.lexsort(-np.nan_to_num(np.abs(sizes.T), nan=-1.0))


def set_aside_rows(result: Classification) -> pd.DataFrame:
    """The rows that the model cannot use, with all their columns and the reason."""
    data = result.data
    return beside(data.internal.table[~data.internal.usable], data.set_aside.to_frame())


def distinct(
    names: Iterable[Hashable], reserved: Iterable[str] = (), suffix: str = "_input"
) -> list[str]:
    """The names as text, no two alike. One that is reserved gains `suffix`, a repeat a number."""
    texts = [str(name) for name in names]
    ours, seen = set(reserved), set()
    taken = {*ours, *texts}
    for place, text in enumerate(texts):
        if text in ours or text in seen:
            base = new = text + suffix if text in ours else text
            count = 1
            while new in taken:
                count += 1
                new = f"{base}_{count}"
            taken.add(new)
            texts[place] = new
        seen.add(text)
    return texts


def with_columns(model: dict[str, Any], convert: Callable[[Any], Any]) -> dict[str, Any]:
    """The arguments of Dataset, with each column converted, such as from its name to its place."""
    one = {key: convert(model[key]) for key in ("y", "date", "party") if model.get(key) is not None}
    several = {key: list(map(convert, model[key])) for key in ("x", "given") if key in model}
    return model | one | several


def cell(value: Any) -> str:
    """One value of a table, as short plain text."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, float):
        return (
            f"{value:.15g}"
            if 1e5 <= abs(value) < 1e15 and value == round(value, 2)
            else f"{value:.7g}"
        )
    text = str(value)
    return text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - 1] + "…"
