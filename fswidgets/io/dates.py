"""Reading a column of text as dates, without ever swapping day and month."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fswidgets.base.vocabulary import meanings
from fswidgets.io.cells import DATE
from fswidgets.io.grid import is_missing, matches
from fswidgets.io.record import Reading, Unsettled, quoted

_PARTS = (
    r"^(?P<a>\d+|[A-Za-z]+)(?P<mark>[-/. ]) ?-?(?P<b>\d+|[A-Za-z]+)[-/., ]+(?P<c>\d+)"
    r"T?\s*(?P<time>.*)$"
)
_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    name[:length]: str(number)
    for number, name in enumerate(_NAMES.split(), 1)
    for length in (3, 4, 9)
}
_ORDERS = {"day first: 01/02 is 1 February": True, "month first: 01/02 is 2 January": False}


class Dates:
    """The cells of a column that look like dates, each split into three numbers and a time.

    Attributes:
        open: Which of them have day and month in an order that their spelling does not fix.
        orders: The values of `day_first` that some cell proves.
    """

    def __init__(self, name: str, cells: pa.ChunkedArray, present: np.ndarray) -> None:
        self.name, self.cells, self.present = name, cells, present
        parts = pc.extract_regex(cells.filter(present), _PARTS).flatten()
        a, mark, b, c, self.time = (part.to_pandas().fillna("") for part in parts)
        self.a, self.b, self.c = (_numbers(part) for part in (a, b, c))
        self.year_first = (a.str.len() == 4) & a.str.isdigit()
        self.short_year = ~self.year_first & (c.str.len() != 4)
        self.month_first = a.str.isalpha()
        self.open = ~self.year_first & a.str.isdigit() & b.str.isdigit()
        self.dotted = bool((mark[self.open] == ".").all())
        proofs = {True: self.a > 12, False: self.b > 12}
        self.orders = {order for order, proof in proofs.items() if (proof & self.open).any()}

    @classmethod
    def of(cls, name: str, cells: pa.ChunkedArray, reading: Reading) -> "Dates | None":
        """The column as dates, if it holds nothing else."""
        if not (matches(cells[:100], DATE) | is_missing(cells[:100])).all():
            return None
        present = ~is_missing(cells)
        if not present.any() or not matches(cells.filter(present), DATE).all():
            return None
        dates = cls(name, cells, present)
        expected = "date" in meanings(name) or reading.options.day_first is not None
        # 01.11.12 is as likely a product code.
        return dates if expected or not (dates.short_year & dates.open).any() else None

    def values(self, table: Sequence["Dates"], reading: Reading) -> pd.Series | None:
        """The dates, or None if they must stay text."""
        order = self._day_first(table, reading)
        if order is None:
            return None
        swap = self.month_first | (self.open & (not order))
        year = self.c.mask(self.short_year, self.c + np.where(self.c < 69, 2000, 1900))
        day = self.a.mask(swap, self.b).mask(self.year_first, self.c)
        parts = {"year": year.mask(self.year_first, self.a), "month": self.b.mask(swap, self.a)}
        days = pd.to_datetime(pd.DataFrame({**parts, "day": day}), errors="coerce")
        days = _with_times(days, self.time)
        if days.isna().any():
            if days.notna().mean() >= 0.5 or reading.options.day_first is not None:
                cell = self.cells.filter(self.present)[int(days.isna().argmax())].as_py()
                reading.note(f"Column {quoted(self.name)} stays text: {cell} is not a date.")
            return None
        days.index = pd.Index(np.flatnonzero(self.present))
        return days.dt.as_unit("us").reindex(range(len(self.cells)))

    def _day_first(self, table: Sequence["Dates"], reading: Reading) -> bool | None:
        if reading.options.day_first is not None:
            return reading.options.day_first
        differ = self.open & (self.a != self.b)
        if not differ.any():
            return True
        if len(self.orders) == 2:
            sentence = "stays text: some of its dates have the day first, and some the month."
            reading.note(f"Column {quoted(self.name)} {sentence}", doubt=True)
            return None
        fixed = self.year_first & (self.c <= 12)
        unread = self.open & ((self.a > 12) | (self.b > 12))
        if fixed.any() and (fixed | unread).all():
            reading.note(
                f"Column {quoted(self.name)} stays text: a spreadsheet seems to have taken only "
                "the days up to 12 for dates, and so to have swapped their day and month.",
                doubt=True,
            )
            return None
        named = re.search(r"(dd|tt|jj|gg)\W?mm|(mm)\W?dd", self.name.lower())
        for orders in (
            self.orders,
            {named[1] is not None} if named else set(),
            {True} if self.dotted else set(),  # no country writes month.day.year
            set().union(*(other.orders for other in table if other.dotted == self.dotted)),
        ):
            if len(orders) == 1:
                return next(iter(orders))
        cell = self.cells.filter(self.present)[int(differ.argmax())].as_py()
        order = self._monthly()
        outcome = "It stays text." if order is None else "It was read as the first of each month."
        question = f"In column {quoted(self.name)}, {cell} can have the day or the month first."
        reading.ask(Unsettled(f"{question} {outcome}", "day_first", _ORDERS), doubt=order is None)
        return order

    def _monthly(self) -> bool | None:
        """The order that gives the first of all twelve months, not just twelve days of January."""
        for order, day, month in ((True, self.a, self.b), (False, self.b, self.a)):
            if (day[self.open] == 1).all() and month[self.open].nunique() == 12:
                return order
        return None


def _numbers(part: pd.Series) -> pd.Series:
    codes, distinct = pd.factorize(part)
    text = pd.Series([_MONTHS.get(cell.lower(), cell) for cell in distinct])
    return pd.Series(pd.to_numeric(text, errors="coerce").to_numpy(dtype=float)[codes])


def _with_times(days: pd.Series, time: pd.Series) -> pd.Series:
    """Add the time of day. Times that all name their zone become UTC."""
    codes, distinct = pd.factorize(time)
    text = pd.Series(distinct).str.replace(",", ".")
    zoned = text.str.contains(r"(?:Z|UTC|[+-]\d\d:?\d\d)$")
    if (text == "").all():
        return days
    clock = pd.to_datetime("2000-01-01 " + text, format="mixed", utc=True, errors="coerce")
    since = (clock - pd.Timestamp("2000-01-01", tz="UTC")).mask(zoned & (not zoned.all()))
    moments = days + since.to_numpy()[codes]
    return moments.dt.tz_localize("UTC") if zoned.all() else moments
