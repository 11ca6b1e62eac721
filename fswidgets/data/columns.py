"""Finding a table's columns by name, and reading them as numbers."""

from collections.abc import Hashable
from difflib import get_close_matches

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Floats
from fswidgets.base.errors import InputError


def column(table: pd.DataFrame, name: Hashable) -> pd.Series:
    """The one column of that name, or else of that name but for letter case and spaces."""
    places = [i for i, label in enumerate(table.columns) if label == name]
    places = places or [i for i, label in enumerate(table.columns) if _fold(label) == _fold(name)]
    if len(places) == 1:
        return table.iloc[:, places[0]]
    if places:
        raise InputError(f"The table has {len(places)} columns named {name!r}. Rename all but one.")
    folded = {_fold(label): label for label in table.columns}
    if near := get_close_matches(_fold(name), folded, n=1):
        raise InputError(f"There is no column {name!r}. Did you mean {folded[near[0]]!r}?")
    shown = ", ".join(map(repr, table.columns[:20])) + (", …" if table.shape[1] > 20 else "")
    raise InputError(f"There is no column {name!r}. The columns are {shown or 'none'}.")


def spelling(table: pd.DataFrame, name: Hashable) -> Hashable:
    """A column's name as the table has it."""
    found = column(table, name).name
    return found.item() if isinstance(found, np.generic) else found


def _fold(name: Hashable) -> str:
    return " ".join(str(name).split()).casefold()


def numbers(table: pd.DataFrame, name: Hashable) -> Floats:
    """A column as floats, NaN where missing. Dates count in days since 1970, durations in days."""
    values = column(table, name)
    if values.dtype.kind == "M":
        values = values - pd.Timestamp(0, tz=values.dt.tz)
    if values.dtype.kind == "m":
        values = values / pd.Timedelta(days=1)
    if values.dtype.kind not in "biuf":
        cells = values.astype("string").str.strip()
        values = pd.to_numeric(cells, errors="coerce")
        blank = cells.isna() | cells.str.lower().isin(["", "nan"])
        text = np.flatnonzero((values.isna() & ~blank).to_numpy(dtype=bool))
        if text.size:
            more = f" and in {text.size - 1:,} more" if text.size > 1 else ""
            raise InputError(
                f"Column {name!r} holds text, not numbers: {cells.iloc[text[0]][:40]!r} in row "
                f"{table.index[text[0]]}{more}. Correct or empty such cells, "
                "or choose another column."
            )
    return np.array(values.to_numpy(dtype=float, na_value=np.nan))
