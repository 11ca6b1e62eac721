"""Giving each column of text its type: numbers, dates, truth values or text."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.base.errors import InputError
from fswidgets.base.vocabulary import meanings
from fswidgets.base.words import counted, listed
from fswidgets.io.boundaries import Start, column_names
from fswidgets.io.cells import DATE, PLAINLY_EMPTY, TableBody, flags, is_among, is_missing, matches
from fswidgets.io.numerals import Numerals, are_cut_codes, decimal_marks
from fswidgets.io.packed import unpacked
from fswidgets.io.reading import Reading, Unsettled, quoted
from fswidgets.model import columns
from fswidgets.model.tables import in_one_piece

_SAMPLE = 20_000
_DATE_NAME = r"(?i)(.*[ _])?(date|datum|fecha)"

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
        self.a, self.b, self.c = (_date_parts(part) for part in (a, b, c))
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
        head, words = cells[:100], reading.options.missing
        if not (matches(head, DATE) | is_missing(head) | is_among(head, words)).all():
            return None
        present = ~is_missing(cells) & ~is_among(cells, words)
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


@dataclass
class TextColumn:
    """A column's text. If cells repeat, each distinct one is read once, and `codes` places them."""

    name: str
    text: pa.ChunkedArray
    codes: np.ndarray | None = None
    numerals: Numerals | None = None
    dates: Dates | None = None

    def per_row(self, values: np.ndarray) -> np.ndarray:
        return values if self.codes is None else values[self.codes]

    def tally(self, cells: Mask) -> Counter[str]:
        """How often each of these cells stands in the column."""
        if not cells.any():
            return Counter()
        counts = self.text.filter(self.per_row(cells)).value_counts().flatten()
        return Counter(dict(zip(*(part.to_pylist() for part in counts), strict=True)))


@dataclass
class Remark:
    """Cells of one kind that were not read as written. One note tells of them for all columns."""

    sentence: str
    cells: Counter[str] = field(default_factory=Counter)
    names: list[str] = field(default_factory=list)

    def add(self, name: str, cells: Counter[str]) -> None:
        if cells:
            self.cells += cells
            self.names.append(name)

    def tell(self, reading: Reading, *, doubt: bool = False) -> None:
        if self.cells:
            where = f"column{'s' * (len(self.names) > 1)} {_some(self.names)}"
            count = counted(self.cells.total(), "cell")
            shown = _some([cell for cell, _ in self.cells.most_common()])
            reading.note(f"In {where}, {self.sentence.format(count)}: {shown}.", doubt=doubt)


class Remarks:
    """All that the typing of a table takes from its cells."""

    def __init__(self) -> None:
        self.empty = Remark("a sign or word for no value was read as empty in {}")
        self.status = Remark("the figure was read without its status mark in {}")
        self.negative = Remark("a figure in brackets was read as negative in {}")

    def add_empty(self, column: TextColumn, cells: Mask) -> None:
        found = column.tally(cells)
        self.empty.add(column.name, Counter({c: found[c] for c in found if c not in PLAINLY_EMPTY}))

    def tell(self, reading: Reading) -> None:
        for remark in (self.empty, self.status, self.negative):
            remark.tell(reading)


def _some(texts: Sequence[str], most: int = 6) -> str:
    more = [f"{len(texts) - most:,} more"] * (len(texts) > most)
    return listed([*map(quoted, texts[:most]), *more])


def to_table(body: TableBody, start: Start, sep: str, reading: Reading) -> pd.DataFrame:
    """The table of a body that holds only data. `sep` is empty for a sheet."""
    body, given, sep = unpacked(body, start, sep, reading)
    given = given + [""] * len(body.columns)
    used = [j for j, text in enumerate(body.columns) if given[j] or _has_text(text)]
    names = dict(zip(used, column_names([given[j] for j in used], reading), strict=True))
    if len(body) and body.lines[-1] - body.lines[0] == len(body) - 1:
        reading.first_row = int(body.lines[0])
    reading.converted = True
    return _typed(body, names, sep, reading)


def with_options(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """A table from a file with types of its own, after the options `numbers` and `missing`."""
    as_text, as_numbers = _forced(list(table.columns), reading)
    remarks = Remarks()
    for name in table.columns if reading.options.missing else sorted(as_numbers):
        kind = table[name].dtype.kind
        if name in as_text or kind in "bmM":
            continue
        text = pc.utf8_trim_whitespace(pa.array(table[name].astype("string")).cast(pa.string()))
        column = TextColumn(name, pa.chunked_array([text.fill_null("")]))
        declared = is_among(column.text, reading.options.missing)
        if kind in "iuf":
            remarks.add_empty(column, declared)
            table[name] = table[name].mask(declared)
        elif name in as_numbers or declared.any():
            _examine(column, None, name in as_numbers, reading)
            if column.numerals:
                mark = decimal_marks([column.numerals], ",", reading)[name]
                lines = np.arange(1, len(table) + 1)
                table[name] = _numbers(column, mark, name in as_numbers, lines, remarks, reading)
    remarks.tell(reading)
    return table


def text_columns(names: Sequence[str], reading: Reading) -> set[str]:
    """The columns that the option `text` names, in whichever letter case."""
    return _named(names, reading.options.text)


def _named(names: Sequence[str], given: Sequence[str]) -> set[str]:
    found = set()
    for wanted in given:
        alike = [name for name in names if name.casefold() == wanted.strip().casefold()]
        if not alike:
            columns.column(pd.DataFrame(columns=list(names)), wanted)  # says which is meant
        found.update([wanted] if wanted in alike else alike)
    return found


def _forced(names: Sequence[str], reading: Reading) -> tuple[set[str], set[str]]:
    """The columns that the user wants as text, and as numbers."""
    as_text, as_numbers = text_columns(names, reading), _named(names, reading.options.numbers)
    if both := as_text & as_numbers:
        raise InputError(f"Column {min(both)!r} is named in both text and numbers. Choose one.")
    return as_text, as_numbers


def _has_text(text: pa.ChunkedArray) -> bool:
    return bool(pc.any(pc.not_equal(text, "")).as_py())


def _typed(body: TableBody, names: dict[int, str], sep: str, reading: Reading) -> pd.DataFrame:
    """The table. The body gives up its columns, so that each is freed once it is converted."""
    as_text, as_numbers = _forced(list(names.values()), reading)
    found = [TextColumn(name, body.columns[j]) for j, name in names.items()]
    body.columns = []
    for j, column in zip(names, found, strict=True):
        if column.name not in as_text:
            _examine(column, body.numeric.get(j), column.name in as_numbers, reading)
    marks = decimal_marks([column.numerals for column in found if column.numerals], sep, reading)
    dates = [column.dates for column in found if column.dates]
    table, remarks = {}, Remarks()
    while found:
        column = found.pop(0)
        if column.numerals:
            forced = column.name in as_numbers
            values = _numbers(column, marks[column.name], forced, body.lines, remarks, reading)
        elif column.dates and (days := column.dates.values(dates, reading)) is not None:
            values = days if column.codes is None else pd.Series(days.array.take(column.codes))
            remarks.add_empty(column, ~column.dates.present)
        else:
            values = _text(column.text, column.name in as_text)
        table[column.name] = values = in_one_piece(values)
        del column
        pa.default_memory_pool().release_unused()
    remarks.tell(reading)
    return pd.DataFrame(table, copy=False)


def _examine(column: TextColumn, stored: Mask | None, forced: bool, reading: Reading) -> None:
    """Find out whether a column holds numbers or dates. If `forced`, it holds numbers."""
    text, missing = column.text, reading.options.missing
    step = max(1, len(text) // _SAMPLE)
    sample = pa.concat_arrays([part[::step] for part in text.chunks])
    if pc.any(pc.starts_with(sample, '="')).as_py():  # how exports shield a code from Excel
        text = column.text = pc.replace_substring_regex(text, '^="(.*)"$', r"\1")
        if not forced:
            return
    if not forced and are_cut_codes(column.name, text, reading):
        return
    if not forced and step > 1 and _is_plainly_text(column.name, sample, missing):
        return
    cells = text
    if stored is None and len(sample.unique()) < len(sample) / 2:
        coded = text.dictionary_encode()
        cells = pa.chunked_array([coded.chunks[-1].dictionary])
        column.codes = np.concatenate([part.indices for part in coded.chunks])
    column.dates = None if forced else Dates.of(column.name, cells, reading)
    if column.dates:
        return
    numerals = Numerals(column.name, cells, stored, missing)
    count, words = (column.per_row(kind).sum() for kind in (numerals.number, numerals.words))
    if forced and words and not count:
        raise InputError(
            f"numbers names column {column.name!r}, but none of its cells is a number: it holds "
            f"{_some(list(column.tally(numerals.words)), 3)}. Name another column."
        )
    if len(numerals.signs) > 1 and (forced or count >= words):
        outcome = "was read as numbers, but" if forced else "stays text:"
        signs = listed(sorted(numerals.signs))
        reading.note(f"Column {quoted(column.name)} {outcome} it mixes {signs}.", doubt=True)
        column.numerals = numerals if forced else None
    elif forced or (count >= words and not (numerals.are_codes() if count else _has_names(cells))):
        column.numerals = numerals


def _has_names(cells: pa.ChunkedArray) -> bool:
    """Whether a column without any number holds a word such as NA or None, which is then text."""
    return bool((matches(cells, r"\pL[\pL ]*") & ~matches(cells, "NaN|nan|NULL|null")).any())


def _is_plainly_text(name: str, sample: pa.Array, missing: Sequence[str]) -> bool:
    """Whether a sample spares the look at every cell of a long column."""
    numerals = Numerals(name, pa.chunked_array([sample]), None, missing)
    words = numerals.words & ~matches(sample, DATE)
    return words.mean() > 0.6 or (numerals.number.mean() > 0.5 and numerals.are_codes())


def _numbers(
    column: TextColumn, mark: str, forced: bool, lines: Ints, remarks: Remarks, reading: Reading
) -> pd.Series:
    numerals, name = column.numerals, quoted(column.name)
    assert numerals is not None
    stray = numerals.non_numbers(mark)
    as_numbers = forced or not stray.any()
    remarks.add_empty(column, numerals.missing)
    remarks.status.add(column.name, column.tally(numerals.flagged & numerals.fits[mark]))
    if numerals.bare is not numerals.cells:
        bracketed = matches(numerals.cells, r"[^\d]*\(.*\d.*\).*") & numerals.fits[mark]
        remarks.negative.add(column.name, column.tally(bracketed))
    if numerals.signs == {"%"} and as_numbers:
        reading.note(f"Column {name} holds percentages: 5% was read as 0.05.")
    elif len(numerals.signs) == 1:
        reading.note(f"The figures of column {name} were read without their {min(numerals.signs)}.")
    if as_numbers:
        words = Remark("text among the numbers was set aside as empty in {}")
        words.add(column.name, column.tally(stray))
        words.tell(reading, doubt=True)
        values = _whole_if_possible(numerals.values(mark))
        if re.fullmatch(_DATE_NAME, column.name) and ((values > 20e3) & (values < 60e3)).all():
            reading.note(
                f"Column {name} stays numbers, but seems to hold a spreadsheet's "
                "count of days. Format it as dates there, and save it again.",
                doubt=True,
            )
        return pd.Series(column.per_row(values), copy=False)
    # The numbers are respelt, so that using the column fails on the stray word and not on 12,5.
    stray = column.per_row(stray)
    at = int(stray.argmax())
    more = f" and {stray.sum() - 1:,} more" * bool(stray.sum() > 1)
    reading.note(
        f"Column {name} has text among its numbers: "
        f"{quoted(column.text[at].as_py())} (line {lines[at]:,}){more}."
    )
    text = pa.chunked_array(numerals.plain(mark, numerals.missing))
    return (text if column.codes is None else text.take(column.codes)).to_pandas()


def _whole_if_possible(values: Floats) -> np.ndarray:
    """The type follows the values and not their spelling, so 28,00 in one file equals 28."""
    whole = (np.abs(values) < 2**53).all() and (values == np.rint(values)).all()
    return values.astype(np.int64) if whole else values


def _text(text: pa.ChunkedArray, forced: bool) -> pd.Series:
    if not forced and text[0].as_py().lower() in ("true", "false"):
        lower = pc.utf8_lower(text)
        if matches(lower, "true|false").all():
            return pd.Series(flags(pc.equal(lower, "true")))
    empty = pc.equal(text, "")
    return (pc.if_else(empty, None, text) if pc.any(empty).as_py() else text).to_pandas()


def _date_parts(part: pd.Series) -> pd.Series:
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
