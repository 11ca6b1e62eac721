"""Reading a column of text as numbers, whichever way they are written."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fswidgets.base.arrays import Floats, Mask
from fswidgets.base.vocabulary import meanings, words
from fswidgets.base.words import counted
from fswidgets.io.cells import (
    CURRENCY,
    FULL_WIDTH,
    GROUPING,
    LOOSE_SIGN,
    SPACES,
    STATUS,
    flags,
    is_among,
    is_missing,
    matches,
    numeral,
)
from fswidgets.io.reading import Reading, Unsettled, quoted

_PART = 200_000  # cells that are respelt at a time
_OTHER = {".": ",", ",": "."}
_SAME_CURRENCY = {"EUR": "€", "Eur": "€", "Euro": "€", "USD": "$", "US$": "$", "GBP": "£"}
_DRESSED = f".*(?:{CURRENCY}|[-−–(%]).*|{FULL_WIDTH}"
_BEFORE = f"^(?P<rest>[-+−–({SPACES}]*)(?P<sign>{CURRENCY}|%)[{SPACES}]*"
_AFTER = f"[{SPACES}]*(?P<sign>{CURRENCY}|%)(?P<rest>[-−–){SPACES}]*)$"
_UNDRESS = (
    (_BEFORE, r"\1"),
    (_AFTER, r"\2"),
    ("[−–]", "-"),
    (r"^\((.*)\)$|^(.*\d)-$", r"-\1\2"),  # how accountants write a negative number
    (f"^-[{SPACES}]+", "-"),
)
_MEASURES = {"value", "weight", "quantity", "money"}
_IDENTIFIER = re.compile(
    r".*\b(id|nr|no|ean|gtin|upc|isbn|mrn|eori|iban|ref|reference|konto|account)( \d+)?"
    r"|.+ number|(numero|numer|cislo|n) .+"
)
_CUT = r"[1-9](?:[.,]\d{1,5})?[Ee]\+(?:0?[6-9]|[12]\d)"


class Numerals:
    """The cells of a column, sorted into missing ones, numbers under each mark, and words.

    Attributes:
        fits: For each decimal mark, which cells are numbers under it.
        open: Which cells are a different number under each: 1.234.
        votes: For each mark, how many cells only it can explain.
        signs: The currency and percent signs that were taken off.
        flagged: Which numbers had a status letter, such as p for provisional.
    """

    def __init__(
        self,
        name: str,
        cells: pa.ChunkedArray,
        stored: Mask | None = None,
        missing: Sequence[str] = (),
    ) -> None:
        self.name, self.cells, self.bare = name, cells, cells
        self.stored = np.zeros(len(cells), dtype=bool) if stored is None else stored
        self.signs: set[str] = set()
        self.flagged = np.zeros(len(cells), dtype=bool)
        self.missing = is_among(cells, missing)
        self._sort()
        self.missing[~self.number] |= is_missing(cells.filter(~self.number))
        if self.words.any() and not names_codes(name):
            self._unflag()
        if self.words.any():
            self._undress()
        if self.words.any() and self.number.any() and not names_codes(name):
            self.missing |= self.words & matches(cells, LOOSE_SIGN)
        marked = flags(pc.or_(*(pc.match_substring(self.bare, mark) for mark in _OTHER)))
        self.marked = marked & self.number
        written = self.marked & ~self.stored
        self.open = written & self.fits["."] & self.fits[","]
        self.votes = {m: int((written & ~self.fits[_OTHER[m]]).sum()) for m in _OTHER}

    @property
    def words(self) -> Mask:
        """Which cells are neither numbers nor missing."""
        return ~self.number & ~self.missing

    def _sort(self) -> None:
        self.fits = {
            mark: (matches(self.bare, numeral(mark)) | self.stored) & ~self.missing
            for mark in _OTHER
        }
        self.number = self.fits["."] | self.fits[","]

    def _unflag(self) -> None:
        """Take off status letters. One without a space must be the exception: 720p is a name."""
        others, status = self.cells.filter(self.words), STATUS
        joined = matches(others, r"[-\d., ]*\d[pre]").sum()
        if 0 < joined < self.number.sum() and not matches(others, f".*{CURRENCY}.*").any():
            status = f"(?:{STATUS}|[pre])"
        pattern = rf"(.*[\d%€$£]){status}"
        if matches(others, pattern).any():
            self.flagged = matches(self.cells, pattern) & self.words
            self.bare = pc.replace_substring_regex(self.cells, f"^{pattern}$", r"\1")
            self._sort()

    def _undress(self) -> None:
        """Take off currency signs and the like, and bring the minus to the front."""
        plain, dressed = self.number, self.bare
        if not matches(dressed.filter(self.words), _DRESSED).any():
            return
        if (wide := matches(dressed, FULL_WIDTH)).any():
            self.bare = pc.if_else(wide, pc.utf8_normalize(dressed, "NFKC"), dressed)
        for pattern, replacement in _UNDRESS:
            self.bare = pc.replace_substring_regex(self.bare, pattern, replacement)
        self._sort()
        self.missing |= self.words & matches(self.bare, r"-+\s*")  # an accountant's "- €"
        dressed = dressed.filter(self.number & ~plain)
        for side in (_BEFORE, _AFTER):
            found = pc.struct_field(pc.extract_regex(dressed, side), "sign").drop_null()
            self.signs |= {_SAME_CURRENCY.get(sign, sign) for sign in found.unique().to_pylist()}
        if "%" in self.signs and matches(dressed, ".*%.*").sum() < self.number.sum():
            self.signs.add("no sign")

    def are_codes(self) -> bool:
        """Whether the digits name something, so that their spelling matters."""
        if self.signs:
            return False
        digits = self.cells if self.number.all() else self.cells.filter(self.number)
        if self.marked.any():  # 0302.11 is a code; so is no other number with a mark
            return bool(matches(digits[:100], r"\d+\.\d+").all() and _padded_alike(digits))
        if matches(digits, r"[0０][\d０-９]+|\d{16,}|\d\d+[Ee]\d+").any():
            return True
        others = self.cells.filter(self.words)
        if len(others) and matches(others, r"[0-9A-Z]*(?:\dX|X\d|\d[A-Z]+\d|\dXX)[0-9A-Z]*").all():
            return True
        named = meanings(self.name)
        if named & {"code", "product"} and not named & _MEASURES:
            return bool(len(others)) or (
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


def names_codes(name: str) -> bool:
    """Whether a column's name says that it identifies things, and does not measure them."""
    named = meanings(name)
    coded = named & {"code", "product"} or _IDENTIFIER.fullmatch(" ".join(words(name)))
    return bool(coded) and not named & {*_MEASURES, "price"}


def are_cut_codes(name: str, cells: pa.ChunkedArray, reading: Reading) -> bool:
    """Whether a column holds codes that a spreadsheet wrote as 6.1091E+11. A note tells of it."""
    coded = names_codes(name)
    if not coded and meanings(name) & {*_MEASURES, "price"}:
        return False
    if not pc.any(pc.match_substring(cells, "+")).as_py():
        return False
    cut = matches(cells, _CUT)
    if not cut.any():
        return False
    found, rest = cells.filter(cut), cells.filter(~cut)
    if not coded:
        # Under any other name, only long whole numbers are suspect, and codes if they recur.
        long = matches(found, r".*E\+(?:09|[12]\d)").all()
        if not long or not (matches(rest, r"[0-9A-Z]+") | is_missing(rest)).all():
            return False
        precise = bool(matches(found, r"\d[.,]\d\d+[1-9]0*E.*").any())
        coded = bool(matches(rest, r"0\d+").any()) or (
            precise and len(found.unique()) <= len(found) / 2
        )
    what = f"{counted(len(found), 'cell')} in scientific notation, such as {found[0].as_py()}"
    reading.note(
        f"Column {quoted(name)} has {what}. "
        + ("It stays text: these seem to be" if coded else "They were read as numbers. If they are")
        + " codes that a spreadsheet cut short"
        + (". Their" if coded else ", their")
        + " last digits are lost, and different codes may now look alike. Get the file again "
        "from its source, and do not save it from a spreadsheet.",
        doubt=True,
    )
    return coded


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
