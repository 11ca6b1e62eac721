"""Finding a table's columns by name, and reading them as numbers, dates or text."""

import re
from collections.abc import Hashable
from difflib import get_close_matches
from functools import lru_cache

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Floats
from fswidgets.base.errors import InputError

EMPTY = "(empty)"
_DIGITS = re.compile(r"((?:19|20)\d\d)[-/. ]?M?(0[1-9]|1[0-2])([0-3]\d)?")  # 202401, 2024M01
_COUNT = re.compile(r"\d{1,5}")
_UNAMBIGUOUS = re.compile(r"\d{4}(\D.*)?|(?=.*\d{4})(.*[A-Za-z]{3}.*|Q[1-4].*|\d\d?\D\d{4})")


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
            way_out = (
                " To count them as empty, read the file with "
                f"numbers={str(column(table, name).name)!r}, or with --numbers in the command."
            ) * bool(values.notna().any())
            raise InputError(
                f"Column {name!r} holds text, not numbers: {cells.iloc[text[0]][:40]!r} in row "
                f"{table.index[text[0]]}{more}. Correct or empty such cells, "
                f"or choose another column.{way_out}"
            )
    return np.array(values.to_numpy(dtype=float, na_value=np.nan))


def texts(table: pd.DataFrame, name: Hashable) -> np.ndarray:
    """A column as text. A code reads the same whether it is stored as 7, 7.0 or "7"."""
    codes, cells = column(table, name).array.factorize()
    whole = (int(cell) if isinstance(cell, float) and cell % 1 == 0 else cell for cell in cells)
    return np.array([*(str(cell).strip() or EMPTY for cell in whole), EMPTY], dtype=object)[codes]


def days(table: pd.DataFrame, name: Hashable) -> tuple[Floats, bool]:
    """A column of dates in days since 1970, NaN where missing, and whether it is such a calendar.

    Months may be written as 2024-01 or 202401. Other numbers, such as years, stay as they are.
    """
    cells = column(table, name)
    if cells.dtype.kind == "M":
        return numbers(table, name), True
    if cells.dtype.kind in "iufm":
        values = numbers(table, name)
        values[np.isinf(values)] = np.nan
        known = np.unique(values[~np.isnan(values)])
        if not all(_DIGITS.fullmatch(f"{value:.10g}") for value in known):
            return values, False
    codes, written = pd.factorize(texts(table, name))
    if all(_COUNT.fullmatch(text) for text in written if text != EMPTY):
        return np.array([np.nan if text == EMPTY else float(text) for text in written])[
            codes
        ], False
    read = [_day(text) for text in written]
    if None in read:
        place = read.index(None)
        raise InputError(
            f"Column {name!r} does not hold dates that can be read in one way only: "
            f"{written[place][:40]!r} in row {table.index[np.argmax(codes == place)]}. "
            "Write them year first, as in 2024-01-31, or choose another date."
        )
    return np.array(read, dtype=float)[codes], True


def dated_alike(table: pd.DataFrame, name: Hashable) -> bool:
    """Whether `days` reads any of these rows alone as it reads them among all."""
    cells = column(table, name)
    if cells.dtype.kind == "M":
        return True
    form = _DIGITS if cells.dtype.kind in "iufm" else _COUNT
    written = set(texts(cells.drop_duplicates().to_frame(0), 0)) - {EMPTY}
    return len({bool(form.fullmatch(text)) for text in written}) < 2


@lru_cache(maxsize=20_000)
def _day(text: str) -> float | None:
    if text == EMPTY:
        return np.nan
    if parts := _DIGITS.fullmatch(text):
        text = "-".join(parts.groups("01"))
    try:
        moment = pd.Timestamp(text).tz_localize(None) if _UNAMBIGUOUS.fullmatch(text) else None
        return None if moment is None else moment.timestamp() / 86_400
    except (ValueError, OverflowError):
        return None
