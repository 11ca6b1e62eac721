"""A file's cells as text: what one looks like, a row of them, and the body of the table.

The patterns serve both Python and Arrow.
"""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fswidgets.base.arrays import Ints, Mask

MISSING = frozenset(
    {"", ":", "-", "--", "–", "—", "−", ".", "..", "...", "…", "?", ": c", ": z", ": u", r"\n"}
    | {"na", "n/a", "n.a.", "n.a", "nan", "<na>", "nat", "null", "none", "n.d.", "n/d", "k.a."}
    | {"#n/a", "#na", "#nv", "#n/d", "#div/0!", "#value!", "#wert!", "#ref!", "#num!", "#name?"}
    | {"#null!", "#zahl!", "#bezug!", "#valeur!", "#valore!"}
)
CURRENCY = (
    "(?:US\\$|R\\$|[€$£¥₹₺₽₩]|EUR|Euro?|USD|GBP|CHF|JPY|CNY|PLN|CZK|HUF|RON|BGN|SEK|DKK|NOK"
    "|zł|Kč|Ft|lei|kr\\.?|Fr\\.|лв\\.?)"
)
SPACES = " \xa0\u202f\u2009"
GROUPING = SPACES + "'’"

BLANKS = " \t\n\r\v\f\xa0\u202f\u2009\u200b\u3000"


def numeral(decimal: str) -> str:
    """The pattern of a number that has this decimal mark."""
    mark, other = ("[.]", ",") if decimal == "." else (",", "[.]")
    grouped = rf"[1-9]\d?\d?(?:(?:{other}\d\d\d)+|(?:[{GROUPING}]\d\d\d)+)"
    if decimal == ".":
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d\d\d"  # lakhs
    plain = rf"(?:\d+(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?"
    return rf"[+-]?(?:{plain}|(?:{grouped})(?:{mark}\d+)?|(?i:inf|infinity))"


TIME = (
    r"(?:[T ]\s*\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm])?(?: ?(?:Z|UTC|[+-]\d\d:?\d\d))?)?"
)
DATE = (
    r"(?:\d{4}(?:-\d\d?-|/\d\d?/|\. ?\d\d?\. ?)\d\d?"
    r"|\d\d?(?:-\d\d?-|/\d\d?/|\. ?\d\d?\. ?|\.?[- ][A-Za-z]{3,9}\.?[- ])(?:\d\d)?\d\d"
    r"|[A-Za-z]{3,9}\.? \d\d?,? \d{4})"
) + TIME
_DRESS = rf"(?:{CURRENCY}|[-−–()%{SPACES}])*"
_VALUE = re.compile(rf'{_DRESS}(?:{numeral(".")}|{numeral(",")}){_DRESS}|{DATE}|="\d+"', re.ASCII)


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a date, in any spelling."""
    return len(cell) < 60 and _VALUE.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    """Whether a cell is neither a value nor a sign for a missing one."""
    return cell.lower() not in MISSING and not is_value(cell)


class Row(NamedTuple):
    """The trimmed cells of a row, and the number of the line on which it starts."""

    line: int
    cells: list[str]


@dataclass
class TableBody:
    """Columns of trimmed text, with "" for an empty cell.

    Attributes:
        lines: The line of the file on which each row starts.
        numeric: For a workbook's columns, by number: which cells it stores as numbers.
        ragged: For each line of a text file with too few or too many cells, how many it has.
    """

    columns: list[pa.ChunkedArray]
    lines: Ints
    numeric: dict[int, Mask] = field(default_factory=dict)
    ragged: dict[int, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def rows(self, start: int, stop: int) -> list[Row]:
        cells = zip(*(column[start:stop].to_pylist() for column in self.columns), strict=True)
        lines = self.lines[start:stop].tolist()
        return [Row(line, list(row)) for line, row in zip(lines, cells, strict=True)]

    def keep(self, rows: Mask) -> None:
        """Drop the other rows, a column at a time to spare memory."""
        count = int(rows.sum())
        if count < len(self):
            mask = None if rows[:count].all() else pa.array(rows)
            for j, column in enumerate(self.columns):
                self.columns[j] = column[:count] if mask is None else column.filter(mask)
            self.lines = self.lines[rows]
            self.numeric = {j: cells[rows] for j, cells in self.numeric.items()}

    def equal(self, cells: list[str]) -> Mask:
        """Which rows hold just these cells."""
        same = np.ones(len(self), dtype=bool)
        for column, cell in zip(self.columns, cells, strict=False):
            if same.any():
                same &= flags(pc.equal(column, cell))
        return same


def flags(values: pa.Array | pa.ChunkedArray) -> Mask:
    """Arrow's booleans as NumPy's."""
    return np.array(values.to_numpy(zero_copy_only=False), dtype=bool)


def is_missing(cells: pa.ChunkedArray) -> Mask:
    """Which cells stand for no value, if their column is one of numbers or dates."""
    return flags(pc.is_in(pc.utf8_lower(cells), pa.array(sorted(MISSING))))


def matches(cells: pa.Array | pa.ChunkedArray, pattern: str) -> Mask:
    """Which cells match as a whole."""
    return flags(pc.match_substring_regex(cells, f"^(?:{pattern})$"))
