"""Giving each column of text its type: numbers, dates, truth values or text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fswidgets.base.arrays import Floats, Mask
from fswidgets.base.words import listed
from fswidgets.io.cells import DATE
from fswidgets.io.dates import Dates
from fswidgets.io.grid import Grid, flags, matches
from fswidgets.io.header import Start, column_names
from fswidgets.io.numerals import Numerals, decimal_marks
from fswidgets.io.record import Reading, quoted
from fswidgets.model import columns

_SAMPLE = 20_000
_DATE_NAME = r"(?i)(.*[ _])?(date|datum|fecha)"


@dataclass
class Column:
    """A column's text. If cells repeat, each distinct one is read once, and `codes` places them."""

    name: str
    text: pa.ChunkedArray
    codes: np.ndarray | None = None
    numerals: Numerals | None = None
    dates: Dates | None = None

    def per_row(self, values: np.ndarray) -> np.ndarray:
        return values if self.codes is None else values[self.codes]


def to_table(grid: Grid, start: Start, sep: str, reading: Reading) -> pd.DataFrame:
    """The table of a grid that holds only data."""
    given = (start.header.cells if start.header else []) + [""] * len(grid.columns)
    used = [j for j, text in enumerate(grid.columns) if given[j] or _has_text(text)]
    names = dict(zip(used, column_names([given[j] for j in used], reading), strict=True))
    return _typed(grid, names, sep, reading)


def text_columns(names: Sequence[str], reading: Reading) -> set[str]:
    """The columns that the option `text` names, in whichever letter case."""
    found = set()
    for wanted in reading.options.text:
        alike = [name for name in names if name.casefold() == wanted.strip().casefold()]
        if not alike:
            columns.column(pd.DataFrame(columns=list(names)), wanted)  # says which is meant
        found.update([wanted] if wanted in alike else alike)
    return found


def _has_text(text: pa.ChunkedArray) -> bool:
    return bool(pc.any(pc.not_equal(text, "")).as_py())


def _typed(grid: Grid, names: dict[int, str], sep: str, reading: Reading) -> pd.DataFrame:
    """The table. The grid gives up its columns, so that each is freed once it is converted."""
    forced = text_columns(list(names.values()), reading)
    found = [Column(name, grid.columns[j]) for j, name in names.items()]
    grid.columns = []
    for j, column in zip(names, found, strict=True):
        if column.name not in forced:
            _examine(column, grid.numeric.get(j), reading)
    marks = decimal_marks([column.numerals for column in found if column.numerals], sep, reading)
    dates = [column.dates for column in found if column.dates]
    table = {}
    while found:
        column = found.pop(0)
        if column.numerals:
            values = _numbers(column, column.numerals, marks[column.name], grid, reading)
        elif column.dates and (days := column.dates.values(dates, reading)) is not None:
            values = days if column.codes is None else pd.Series(days.array.take(column.codes))
        else:
            values = _text(column.text, column.name in forced)
        table[column.name] = values
        pa.default_memory_pool().release_unused()
    return pd.DataFrame(table, copy=False)


def _examine(column: Column, stored: Mask | None, reading: Reading) -> None:
    """Find out whether a column holds numbers or dates."""
    text = cells = column.text
    step = max(1, len(text) // _SAMPLE)
    sample = pa.concat_arrays([part[::step] for part in text.chunks])
    if pc.any(pc.starts_with(sample, '="')).as_py():  # how exports shield a code from Excel
        column.text = pc.replace_substring_regex(text, '^="(.*)"$', r"\1")
        return
    if step > 1 and _is_plainly_text(column.name, sample):
        return
    if stored is None and len(sample.unique()) < len(sample) / 2:
        coded = text.dictionary_encode()
        cells = pa.chunked_array([coded.chunks[-1].dictionary])
        column.codes = np.concatenate([part.indices for part in coded.chunks])
    column.dates = Dates.of(column.name, cells, reading)
    if column.dates:
        return
    numerals = Numerals(column.name, cells, stored)
    count = column.per_row(numerals.number).sum()
    words = column.per_row(~numerals.number & ~numerals.missing).sum()
    if len(numerals.signs) > 1 and count >= words:
        signs = listed(sorted(numerals.signs))
        reading.note(f"Column {quoted(column.name)} stays text: it mixes {signs}.", doubt=True)
    elif count >= words and not (numerals.are_codes() if count else matches(cells, "NA").any()):
        column.numerals = numerals


def _is_plainly_text(name: str, sample: pa.Array) -> bool:
    """Whether a sample spares the look at every cell of a long column."""
    numerals = Numerals(name, pa.chunked_array([sample]))
    words = ~numerals.number & ~numerals.missing & ~matches(sample, DATE)
    return words.mean() > 0.6 or (numerals.number.mean() > 0.5 and numerals.are_codes())


def _numbers(
    column: Column, numerals: Numerals, mark: str, grid: Grid, reading: Reading
) -> pd.Series:
    strays = column.per_row(numerals.strays(mark))
    if not strays.any():
        if numerals.signs == {"%"}:
            reading.note(f"Column {quoted(column.name)} holds percentages: 5% was read as 0.05.")
        values = _whole_if_possible(numerals.values(mark))
        if re.fullmatch(_DATE_NAME, column.name) and ((values > 20e3) & (values < 60e3)).all():
            reading.note(
                f"Column {quoted(column.name)} stays numbers, but seems to hold a spreadsheet's "
                "count of days. Format it as dates there, and save it again.",
                doubt=True,
            )
        return pd.Series(column.per_row(values), copy=False)
    # The numbers are respelt, so that using the column fails on the stray word and not on 12,5.
    at = int(strays.argmax())
    more = f" and {strays.sum() - 1:,} more" * bool(strays.sum() > 1)
    reading.note(
        f"Column {quoted(column.name)} has text among its numbers: "
        f"{quoted(column.text[at].as_py())} (line {grid.lines[at]:,}){more}."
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
