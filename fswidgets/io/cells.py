"""A file's cells as text: what one looks like, a row of them, and the body of the table.

The patterns serve both Python and Arrow.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fswidgets.base.arrays import Ints, Mask

MISSING = frozenset(
    {"", ":", "-", "--", "–", "—", "−", ".", "..", "...", "…", "?", r"\n"}
    | {"na", "n/a", "n.a.", "n.a", "nan", "<na>", "nat", "null", "none", "n.d.", "n/d", "k.a."}
    | {"#n/a", "#na", "#nv", "#n/d", "#div/0!", "#value!", "#wert!", "#ref!", "#num!", "#name?"}
    | {"#null!", "#zahl!", "#bezug!", "#valeur!", "#valore!"}
)
# How programs write an empty cell. Every other sign says something, and so gets a note.
PLAINLY_EMPTY = frozenset({"", "NA", "NaN", "nan", "NULL", "null", "<NA>", "NaT", r"\N"})
# What statistical offices put in place of a figure: Eurostat, the ONS, and those of the USA.
WITHHELD = r": ?@?[A-Za-z]{1,3}|\[(?i:[cuwxz]|low)\]|\((?:[DSXZcxz]|NA)\)|\.{4,6}"
# Signs that mean the same among figures, but can be a name or a code elsewhere.
LOOSE_SIGN = r"[xXcCs/·•†]|\*{1,3}|\[[a-z]{1,2}\]|\([a-z.:-]\)|n\.?[cdsv]\.?"
CURRENCY = (
    "(?:US\\$|R\\$|[€$£¥₹₺₽₩]|EUR|Euro?|USD|GBP|CHF|JPY|CNY|PLN|CZK|HUF|RON|BGN|SEK|DKK|NOK"
    "|zł|Kč|Ft|lei|kr\\.?|Fr\\.|лв\\.?)"
)
SPACES = " \xa0\u202f\u2009"
GROUPING = SPACES + "'’"
# What follows a figure that is provisional, estimated or the like. Eurostat sorts its letters,
# which tells them from units such as "pcs". The frequent units k, m and t are left out.
_LETTERS = "bcdefinprsuz"
_SORTED = "|".join(a + "".join(f"{b}?" for b in _LETTERS[i + 1 :]) for i, a in enumerate(_LETTERS))
STATUS = (
    rf"(?:[{SPACES}]+(?:{_SORTED}|[EPR])"
    rf"|[{SPACES}]*(?:\[(?:[bcdefprsuEPR, ]{{1,7}}|(?i:note) ?\d+)\]|\((?:[bcdefprsuEPR]{{1,3}})\)"
    r"|\*{1,3}|[†‡ᵉᵖʳᴱ]))"
)

BLANKS = " \t\n\r\v\f\xa0\u202f\u2009\u200b\u3000"


def numeral(decimal: str) -> str:
    """The pattern of a number that has this decimal mark."""
    mark, other = ("[.]", ",") if decimal == "." else (",", "[.]")
    grouped = rf"[1-9]\d?\d?(?:(?:{other}\d\d\d)+|(?:[{GROUPING}]\d\d\d)+)"
    if decimal == ".":
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d\d\d"  # lakhs
    power = r"[+-]?0*(?:[12]?\d?\d|30[0-8])|-3[01]\d|-32[0-4]"  # as far as a float goes
    plain = rf"(?:\d+(?:{mark}\d*)?|{mark}\d+)(?:[eE](?:{power}))?"
    return rf"[+-]?(?:{plain}|(?:{grouped})(?:{mark}\d+)?|(?i:inf|infinity))"


TIME = (
    r"(?:[T ]\s*\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm])?(?: ?(?:Z|UTC|[+-]\d\d:?\d\d))?)?"
)
DATE = (
    r"(?:\d{4}(?:-\d\d?-|/\d\d?/|\. ?\d\d?\. ?)\d\d?"
    r"|\d\d?(?:-\d\d?-|/\d\d?/|\. ?\d\d?\. ?|\.?[- ][A-Za-z]{3,9}\.?[- ])(?:\d\d)?\d\d"
    r"|[A-Za-z]{3,9}\.? \d\d?,? \d{4})"
) + TIME
FULL_WIDTH = "－?[０-９][０-９．，]*"  # as keyboards in East Asia type a number
_DRESS = rf"(?:{CURRENCY}|[-−–()%{SPACES}])*"
_VALUE = re.compile(
    rf'{_DRESS}(?:{numeral(".")}|{numeral(",")}){_DRESS}{STATUS}?|{DATE}|="\d+"|{FULL_WIDTH}',
    re.ASCII,
)
_WITHHELD = re.compile(WITHHELD)


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a date, in any spelling."""
    return len(cell) < 60 and _VALUE.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    """Whether a cell is neither a value nor a sign for a missing one."""
    return cell.lower() not in MISSING and not _WITHHELD.fullmatch(cell) and not is_value(cell)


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
    listed = flags(pc.is_in(pc.utf8_lower(cells), pa.array(sorted(MISSING))))
    return listed | matches(cells, WITHHELD)


def is_among(cells: pa.ChunkedArray, words: Sequence[str]) -> Mask:
    """Which cells are one of the user's words, in any letter case. -999 is also -999,00."""
    if not words:
        return np.zeros(len(cells), dtype=bool)
    patterns = []
    for word in (word.strip(BLANKS) for word in words):
        if number := re.fullmatch(r"(-?\d+)(?:[.,](\d*?)0*)?", word, re.ASCII):
            whole, part = number.groups()
            patterns.append(f"{whole}[.,]{part}0*" if part else f"{whole}(?:[.,]0{{1,2}})?")
        patterns.append("".join(f"\\x{{{ord(letter):x}}}" for letter in word))
    return matches(cells, f"(?i:{'|'.join(patterns)})")


def matches(cells: pa.Array | pa.ChunkedArray, pattern: str) -> Mask:
    """Which cells match as a whole."""
    return flags(pc.match_substring_regex(cells, f"^(?:{pattern})$"))
