"""Reading a column of text as numbers, whichever way they are written."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fswidgets.base.arrays import Floats, Mask
from fswidgets.base.vocabulary import meanings
from fswidgets.io.cells import CURRENCY, GROUPING, SPACES, flags, is_missing, matches, numeral
from fswidgets.io.reading import Reading, Unsettled, quoted

_PART = 200_000  # cells that are respelt at a time
_OTHER = {".": ",", ",": "."}
_SAME_CURRENCY = {"EUR": "€", "Eur": "€", "Euro": "€", "USD": "$", "US$": "$", "GBP": "£"}
_DRESSED = f".*(?:{CURRENCY}|[-−–(%]).*"
_UNDRESS = (
    (f"[{SPACES}]*(?:{CURRENCY}|%)[{SPACES}]*", ""),
    ("[−–]", "-"),
    (r"^\((.*)\)$|^(.*\d)-$", r"-\1\2"),  # how accountants write a negative number
    (f"^-[{SPACES}]+", "-"),
)


class Numerals:
    """The cells of a column, sorted into missing ones, numbers under each mark, and words.

    Attributes:
        fits: For each decimal mark, which cells are numbers under it.
        open: Which cells are a different number under each: 1.234.
        votes: For each mark, how many cells only it can explain.
    """

    def __init__(self, name: str, cells: pa.ChunkedArray, stored: Mask | None = None) -> None:
        self.name, self.cells, self.bare = name, cells, cells
        self.stored = np.zeros(len(cells), dtype=bool) if stored is None else stored
        self.signs: set[str] = set()
        self._sort()
        self.missing = np.zeros(len(cells), dtype=bool)
        self.missing[~self.number] = is_missing(cells.filter(~self.number))
        if (~self.number & ~self.missing).any():
            self._undress()
        marked = flags(pc.or_(*(pc.match_substring(self.bare, mark) for mark in _OTHER)))
        self.marked = marked & self.number
        written = self.marked & ~self.stored
        self.open = written & self.fits["."] & self.fits[","]
        self.votes = {m: int((written & ~self.fits[_OTHER[m]]).sum()) for m in _OTHER}

    def _sort(self) -> None:
        self.fits = {mark: matches(self.bare, numeral(mark)) | self.stored for mark in _OTHER}
        self.number = self.fits["."] | self.fits[","]

    def _undress(self) -> None:
        """Take off currency signs and the like, and bring the minus to the front."""
        plain = self.number
        if not matches(self.cells.filter(~plain & ~self.missing), _DRESSED).any():
            return
        for pattern, replacement in _UNDRESS:
            self.bare = pc.replace_substring_regex(self.bare, pattern, replacement)
        self._sort()
        self.missing |= ~self.number & is_missing(self.bare)
        dressed = self.cells.filter(self.number & ~plain)
        found = pc.struct_field(pc.extract_regex(dressed, f"(?P<sign>{CURRENCY}|%)"), 0).drop_null()
        self.signs = {_SAME_CURRENCY.get(sign, sign) for sign in found.unique().to_pylist()}
        if "%" in self.signs and len(found) < self.number.sum():
            self.signs.add("no sign")

    def are_codes(self) -> bool:
        """Whether the digits name something, so that their spelling matters."""
        if self.signs:
            return False
        digits = self.cells if self.number.all() else self.cells.filter(self.number)
        if self.marked.any():  # 0302.11 is a code; so is no other number with a mark
            return bool(matches(digits[:100], r"\d+\.\d+").all() and _padded_alike(digits))
        if matches(digits, r"0\d+|\d{16,}|\d\d+[Ee]\d+").any():
            return True
        words = self.cells.filter(~self.number & ~self.missing)
        if len(words) and matches(words, r"[0-9A-Z]*(?:\dX|X\d|\d[A-Z]+\d|\dXX)[0-9A-Z]*").all():
            return True
        named = meanings(self.name)
        if named & {"code", "product"} and not named & {"value", "weight", "quantity", "money"}:
            return bool(len(words)) or (
                bool(matches(digits, r"\d{4,}").all()) and _spread(digits) < 2
            )
        return False

    def own_mark(self) -> str | None:
        """The mark that most of the column's telling cells have."""
        return max(self.votes, key=self.votes.__getitem__) if any(self.votes.values()) else None

    def non_numbers(self, mark: str) -> Mask:
        return ~self.fits[mark] & ~self.missing

    def values(self, mark: str) -> Floats:
        """The numbers, with NaN for every other cell."""
        values, done = np.empty(len(self.cells)), 0
        for part in self.plain(mark, ~self.fits[mark]):
            values[done : done + len(part)] = part.cast(pa.float64()).to_numpy(False)
            done += len(part)
        return values / 100 if self.signs == {"%"} else values

    def plain(self, mark: str, empty: Mask) -> Iterator[pa.Array]:
        """In parts: the numbers as Python writes them, words as they are, and nulls at `empty`."""
        respell = self.fits[mark] & ~self.stored
        for start in range(0, len(self.cells), _PART):
            rows = slice(start, start + _PART)
            text = self.bare[rows].combine_chunks()
            content = text.buffers()[2].to_pybytes()
            for sign in _OTHER[mark] + GROUPING:
                if sign.encode() in content:
                    text = pc.replace_substring(text, sign, "")
            if mark == ",":
                text = pc.replace_substring(text, ",", ".")
            text = pc.if_else(respell[rows], text, self.cells[rows].combine_chunks())
            yield pc.if_else(empty[rows], None, text)


def decimal_marks(table: Sequence[Numerals], sep: str, reading: Reading) -> dict[str, str]:
    """The mark of each column: from its own cells, the option, or the rest of the file."""
    return {column.name: _mark(column, table, sep, reading) for column in table}


def _mark(column: Numerals, table: Sequence[Numerals], sep: str, reading: Reading) -> str:
    own, given = column.own_mark(), reading.options.decimal
    if not column.open.any():
        return given if given and all(column.votes.values()) else own or "."
    if given:
        return given
    cell = column.bare.filter(column.open)[0].as_py()
    others = {other.own_mark() for other in table if other is not column} - {None}
    if own:
        outweighed = column.votes[own] < column.open.sum() and others == {_OTHER[own]}
        if not outweighed and not all(column.votes.values()):
            return own
    else:
        # Commas between the cells speak for a decimal point, but a comma in quotes for nothing.
        others |= {"."} if sep == "," and "." in cell else set()
        if len(others) == 1:
            return str(others.pop())
    mark = "." if "." in cell else ","
    raise Unsettled(
        f"In column {quoted(column.name)}, {cell} can be a number with three decimals or one in "
        "the thousands, and the file does not settle which.",
        "decimal",
        {f"{cell} has three decimals": mark, f"{cell} is {re.sub('[.,]', '', cell)}": _OTHER[mark]},
    )


def _padded_alike(digits: pa.ChunkedArray) -> bool:
    return not _spread(digits) and bool(matches(digits, r"0\d+\.\d+").any())


def _spread(cells: pa.ChunkedArray) -> int:
    """By how much the lengths differ: codes by one at most, where a leading zero was lost."""
    return int(np.ptp(pc.binary_length(cells).to_numpy()))
