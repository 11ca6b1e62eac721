"""Finding the table among a file's rows: its column names, its first row and its last.

Titles, comments, repeated names, notes and totals are left out.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from fswidgets.base.errors import InputError
from fswidgets.base.vocabulary import is_total, meanings
from fswidgets.io.cells import (
    CURRENCY,
    DATE,
    LOOSE_SIGN,
    MISSING,
    STATUS,
    Row,
    TableBody,
    flags,
    is_value,
    is_word,
)
from fswidgets.io.reading import Reading, Unsettled, joined, quoted
from fswidgets.io.totals import closing_total

HEAD = 300  # rows that are looked at, besides those above a given header
NO_ROWS = "The file has no rows of data below its column names."
_SCALE = (
    r"(?:[\d ,.']+s?|k|m|bn|(?:mio|mill?|mln|mrd|mld|tsd|tys|tis|ths)\.?|thousands?|[mb]illions?"
    r"|millionen|tausend|milliers|miles|millones|migliaia|milioni)(?: of| de| di| d')?"
)
_UNIT = re.compile(
    rf"[(\[].*[)\]]|.*\d ?= ?100\)?|(?:in|en|em|w|v) [(\[].*[)\]]|((in|en|em|w|v|i) )?({_SCALE} ?)?"
    rf"({CURRENCY}|euros|[kmcµdh]?[gml][23²³]?|t|tons?|tonne[sn]?|toneladas|tonnellate|%|per ?cent"
    r"|prozent|°?[CF]|pcs|pieces|stück|units?|s|h|min|ha|[kMG]Wh|years?|days?|text|code|date"
    rf"|thousands?|millions?|[dmy]+([-./][dmy]+)+)( ?(million|billion|thousand|'?000s?))?(/\w+)?",
    re.IGNORECASE,
)
_MARK = rf"(?![(\[][ghlmt][)\]]|\[..\])(?:{LOOSE_SIGN})"  # but not a unit in brackets
_YEAR = r"(?:19|20)\d\d"
_PERIODS = [  # those that can be mistaken for figures: 2021, 202101, 2021.01 and dates
    re.compile(rf"(?:{period}){STATUS}?")
    for period in (rf"{_YEAR}(?:\.0)?", rf"{_YEAR}\.?(?:0[1-9]|1[0-2])", DATE)
]
_COMMENT_SIGN = r"^(%+|#+|//)\s*+(?!$|(of|change|share|growth)\b)"

_TAIL = 200  # rows that are looked at
_FEW = 2_000  # more lines than this that start with # are data
_NOTE = re.compile(
    r"[*©#%`]|\(\w{1,2}\)|\(\d+ rows?|[-=_+]{3}|[^:]*\w ?:(\s|$)|(sources?|notes?|quelle|fonte"
    r"|fuente|bron|hinweis|anmerkung|exported|extracted|generated|last update|end of)\b",
    re.IGNORECASE,
)
_STATISTIC = re.compile(r"(average|mean|mittelwert|durchschnitt|moyenne|count|anzahl):?", re.I)


@dataclass(frozen=True)
class Shape:
    """What a row of data looks like: how many cells it fills, and which of them hold values."""

    filled: int
    valued: tuple[int, ...]
    missing: frozenset[str] = frozenset()  # the user's words for no value

    @classmethod
    def of(cls, rows: Sequence[Row], missing: Sequence[str] = ()) -> "Shape":
        values = [[j for j, cell in enumerate(row.cells) if is_value(cell)] for row in rows]
        some = [(filled(row), at) for row, at in zip(rows, values, strict=True) if at]
        sizes = Counter(size for size, _ in some) or Counter(map(filled, rows))
        typical = max(sizes, key=lambda size: (sizes[size] > 1, sizes[size] * size**2))
        full = [at for size, at in some if size > typical / 2]
        counts = Counter(j for at in full for j in at)
        valued = tuple(sorted(j for j in counts if counts[j] >= len(full) / 2))
        return cls(typical, valued, frozenset(word.lower() for word in missing if is_word(word)))

    def figures(self, row: Row) -> list[str]:
        """The row's cells in the columns of values."""
        cells = [row.cells[j] for j in self.valued if j < len(row.cells)]
        return [":" if cell.lower() in self.missing else cell for cell in cells]

    def lacks_labels(self, row: Row, data: Sequence[Row]) -> bool:
        """Whether a row leaves the first cell empty that all these rows of data fill."""
        used = (j for j in range(len(row.cells)) if all(any(r.cells[j : j + 1]) for r in data))
        first = next(used, None)
        return bool(data) and first is not None and not row.cells[first]

    def is_data(self, row: Row) -> bool:
        cells = self.figures(row)
        more = sum(map(is_value, cells)) > sum(map(is_word, cells))
        return more and filled(row) > self.filled / 2

    def is_names(self, row: Row) -> bool:
        cells = self.figures(row)
        named = sum(map(is_word, cells))
        years = sum(map(_is_year, cells))
        if not named or sum(map(is_value, cells)) > years:
            return False
        return filled(row) > self.filled / 2 or (filled(row) > 1 and named == len(self.valued))


class Start(NamedTuple):
    """The header, if any, the index of the first row of data, and the shape of such rows.

    `heading` holds the lines from the header to the data as they are written.
    """

    header: Row | None
    first: int
    shape: Shape
    heading: Sequence[Row] = ()


def filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def find_start(rows: list[Row], reading: Reading) -> Start:
    """Where the table starts among `rows`, none of them empty. What lies above is recorded."""
    if not rows:
        raise InputError("The file is empty.")
    line = reading.options.header
    if line:
        at = next((i for i, row in enumerate(rows) if row.line == line), None)
        if at is None:
            raise InputError(f"header={line}: that line is empty. Lines are counted from 1.")
        shape = Shape.of(rows[at + 1 :] or rows, reading.options.missing)
    else:
        shape = Shape.of(rows, reading.options.missing)
        at = _find_header(rows, shape, reading) if line is None else None
    if at is None:
        first = next(i for i, row in enumerate(rows) if _starts_data(row, shape, line == 0))
        if line is None:
            reading.note("The file has no column names, so the columns are numbered.")
    else:
        first = at + 1
        while first < len(rows) and (
            _is_subheading(rows[first], shape)
            or (first < at + 3 and _adds_names(rows, first, shape, reading))
        ):
            first += 1
        below = rows[at + 1 : first]
        doubt = any(not _is_subheading(row, shape) and row.cells[0] for row in below)
        reading.skip(below, "of units or headings below the column names", doubt=doubt)
    if first == len(rows):
        raise InputError(NO_ROWS)
    above = rows[: first if at is None else at]
    touches = at is None and bool(above) and above[-1].line + 1 == rows[first].line
    reading.skip(above, "above the table", doubt=touches or any(map(shape.is_data, above)))
    if at is None:
        return Start(None, first, shape)
    return Start(_completed(rows, at, first, shape, reading), first, shape, rows[at:first])


def _starts_data(row: Row, shape: Shape, no_header: bool) -> bool:
    if shape.is_data(row) or (filled(row) == shape.filled and (no_header or not shape.valued)):
        return True
    cells = shape.figures(row)
    if any(cells) and not any(map(is_word, cells)) and not any(map(is_value, cells)):
        return True  # only signs for missing values
    return any(map(is_value, cells)) and not is_word(row.cells[0])


def _find_header(rows: list[Row], shape: Shape, reading: Reading) -> int | None:
    if not shape.valued:
        return next(i for i, row in enumerate(rows) if filled(row) >= shape.filled)
    data = [i for i, row in enumerate(rows) if shape.is_data(row)]
    if not data:
        return 0
    first = _past_details(rows, data, shape)
    named = [i for i in range(first) if shape.is_names(rows[i])]
    below = [rows[i] for i in data if i > first][:20]
    if _counts_columns(rows[first], below) and not _adjoins(rows, named, first):
        return first
    if _names_periods(rows[first], below, shape):
        if not _adjoins(rows, named, first):
            _doubt_periods(rows[first], shape, reading)
            return first
        groups = shape.figures(rows[named[-1]])
        if len(set(groups) - {""}) < len(shape.valued) and (
            shape.lacks_labels(rows[first], below) or _is_series(rows[first], shape, 2)
        ):
            return first
    if not named:
        return None
    block = [named.pop()]
    while _adjoins(rows, named, block[0]):
        block.insert(0, named.pop())
    block[1:] = [
        i
        for i in block[1:]
        if not (_is_subheading(rows[i], shape) or _has_only_marks(rows[i], shape))
    ]
    merits = {i: _merit(rows[i], shape, len(rows[first].cells)) for i in block}
    best = [i for i in block if merits[i] == max(merits.values())]
    if len(best) == 1 or rows[best[-1]].cells[0].startswith(("%", "#")):
        return best[-1]
    raise Unsettled(
        "More than one line could hold the column names. Which one does?",
        "header",
        {f"line {rows[i].line}: {quoted(joined(rows[i].cells))}": rows[i].line for i in best},
    )


def _adjoins(rows: list[Row], named: list[int], below: int) -> bool:
    return bool(named) and rows[named[-1]].line + 1 == rows[below].line


def _past_details(rows: list[Row], data: list[int], shape: Shape) -> int:
    """The first row of data, past details of an export that look like data: 'Year, 2004'."""
    for count, i in enumerate(data[:12]):
        if count and count < len(data) - count and shape.is_names(rows[i - 1]):
            above, names = rows[i - 2], rows[i - 1]
            repeated = any(row.cells == names.cells for row in rows[: i - 1])
            apart = above.line + 1 < names.line and names.line + 1 == rows[i].line
            if not repeated and (apart or above.cells[0].endswith(":")):
                return i
        if count and all(filled(rows[k]) < filled(rows[i]) for k in data[:count]):
            apart = rows[i - 1].line + 1 < rows[i].line
            if apart and _is_series(rows[i], shape, 2) and len(data) > 2 * count:
                return i
    return data[0]


def _counts_columns(row: Row, below: Sequence[Row]) -> bool:
    """Whether a row is 0, 1, 2, …, as pandas names columns, and the next rows are unlike it."""
    size = len(row.cells[-1])
    alike = (all(cell.isdigit() and len(cell) == size for cell in r.cells) for r in below[:5])
    counts = row.cells == [str(j) for j in range(len(row.cells))]
    return len(row.cells) > 1 and counts and not any(alike)


def _names_periods(row: Row, below: Sequence[Row], shape: Shape) -> bool:
    """Whether all of a row's values are years or other periods, unlike those below them."""
    places = [j for j, cell in enumerate(row.cells) if is_value(cell)]
    kinds = {j: next((p for p in _PERIODS if p.fullmatch(row.cells[j])), None) for j in places}
    if not places or not below:
        return _is_series(row, shape, 2)
    alike = False
    for j, kind in kinds.items():
        if kind is None:
            return False
        cells = [r.cells[j] for r in below if j < len(r.cells) and is_value(r.cells[j])]
        alike |= sum(bool(kind.fullmatch(cell)) for cell in cells) > len(cells) / 2
    if not alike:
        return True
    return _is_series(row, shape, 2) and not any(_is_series(r, shape, 2) for r in below)


def _is_series(row: Row, shape: Shape, least: int) -> bool:
    """Whether a row's values are at least so many periods, with years in order and close."""
    cells = list(dict.fromkeys(filter(is_value, shape.figures(row))))
    if len(cells) < least or not all(any(p.fullmatch(c) for p in _PERIODS) for c in cells):
        return False
    years = [int(year[0]) for cell in cells if (year := re.search(_YEAR, cell))]
    steps = [b - a for a, b in pairwise(years)]
    return all(0 <= step <= 10 for step in steps) or all(-10 <= step <= 0 for step in steps)


def _doubt_periods(row: Row, shape: Shape, reading: Reading) -> None:
    """Ask about a header that could well be a row of data: 'Norland, 2019'."""
    named = any(map(is_word, shape.figures(row))) or any(map(meanings, filter(is_word, row.cells)))
    if not named and row.cells[0] and not _is_series(row, shape, 2):
        sentence = f"{quoted(joined(row.cells))} was taken for the column names, not for data."
        reading.ask(Unsettled(sentence, "header", {"it is data": False}))


def _adds_names(rows: list[Row], at: int, shape: Shape, reading: Reading) -> bool:
    """Whether a row below the header is a second line of it, and not a poor row of data."""
    row, data = rows[at], list(filter(shape.is_data, rows[at + 1 : at + 21]))
    cells = shape.figures(row)
    if not data:
        return False
    if any(is_value(cell) and not _UNIT.fullmatch(cell) for cell in cells):
        return shape.lacks_labels(row, data) and _names_periods(row, data, shape)
    if not any(cells):
        return all(re.fullmatch(r"(.+ \((Labels|Codes)\))?", cell) for cell in row.cells)
    names = [cell for cell in cells if is_word(cell) and not re.fullmatch(LOOSE_SIGN, cell)]
    if not names or any(set(names) & set(shape.figures(r)) for r in rows[at + 1 :] if r != row):
        return False
    all_named = len(names) == len(cells) and len(set(names)) > 1
    return shape.lacks_labels(row, data) or (all_named and not reading.options.numbers)


def _merit(row: Row, shape: Shape, width: int) -> tuple[int, ...]:
    return (
        not row.cells[0].endswith(":"),
        sum(map(bool, shape.figures(row))),
        min(filled(row), shape.filled),
        len(row.cells) == width,
        len(set(row.cells)),
        sum(bool(meanings(cell)) for cell in row.cells),
    )


def _is_year(cell: str) -> bool:
    return _PERIODS[0].fullmatch(cell) is not None


def _has_only_marks(row: Row, shape: Shape) -> bool:
    """Whether a row has a label, and for figures only words such as x or 12p."""
    words = list(filter(is_word, shape.figures(row)))
    marks = all(re.fullmatch(rf"{_MARK}|[\d.,]+[pre]", word) for word in words)
    return bool(words and marks and row.cells[0] and not meanings(row.cells[0])) and (
        0 not in shape.valued
    )


def _is_subheading(row: Row, shape: Shape) -> bool:
    """Whether a row holds only units, or only draws a line."""
    if all(re.fullmatch(r"(:?[-=_+ ]{3,}:?)?", cell) for cell in row.cells):
        return True
    if shape.valued and not all(row.cells) and set(row.cells) <= {"", "-", "–"}:
        return True
    cells = shape.figures(row)
    if _has_only_marks(row, shape):
        return False
    units = [cell for cell in cells if _UNIT.fullmatch(cell) and is_word(cell)]
    if any(is_value(cell) and not _UNIT.fullmatch(cell) for cell in cells):
        return False
    return len(units) >= max(1, sum(map(is_word, cells)) / 2)


def _completed(rows: list[Row], at: int, first: int, shape: Shape, reading: Reading) -> Row:
    """The header without its comment sign. An empty or repeated name takes in its other lines."""
    line, cells = rows[at]
    cells = [re.sub(_COMMENT_SIGN, "", cells[0]), *cells[1:]]
    top = at
    while top > max(0, at - 2) and _names_groups(rows[top - 1], rows[top], shape):
        top -= 1
    below = [
        row for row in rows[at + 1 : first] if any(re.search(r"[\w%€$£]", c) for c in row.cells)
    ]
    layers = [row.cells for row in rows[top:at]] + [cells] + [row.cells for row in below]
    layers = [(layer + [""] * len(cells))[: len(cells)] for layer in layers]
    for upper, lower in reversed(list(pairwise(layers))):
        for j in range(1, len(cells)):  # a merged cell has its text in its first column
            if not upper[j] and lower[j] and lower[j - 1] and (j > 1 or 0 in shape.valued):
                upper[j] = upper[j - 1]
    names = layers[at - top]
    counts = Counter(names)
    whole = [
        name if name and counts[name] == 1 else joined(list(dict.fromkeys(parts)))
        for name, parts in zip(names, zip(*layers, strict=True), strict=True)
    ]
    if made := [new for new, name in zip(whole, names, strict=True) if name and new != name]:
        reading.note(f"Names that repeat were joined from several lines, as in {quoted(made[0])}.")
    return Row(line, whole)


def _names_groups(row: Row, lower: Row, shape: Shape) -> bool:
    """Whether a row right above the header names groups of columns, and is no title."""
    if row.line + 1 != lower.line or row.cells[0].endswith(":"):
        return False
    figures = [cell for cell in row.cells if is_value(cell)]
    periods = all(any(period.fullmatch(cell) for period in _PERIODS) for cell in figures)
    spans = len(row.cells) == len(lower.cells) and any(row.cells[1:]) and any(shape.figures(row))
    return shape.is_names(row) or (periods and spans)


def column_names(names: Sequence[str], reading: Reading) -> list[str]:
    """Tidy names, all different. An empty one is numbered."""
    tidy = [" ".join(unicodedata.normalize("NFC", name).split()) for name in names]
    taken, result = set(tidy), dict[str, None]()
    for j, name in enumerate(tidy):
        new = stem = name or f"column_{j + 1}"
        count = 1
        while new in result or (new != name and new in taken):
            count += 1
            new = f"{stem}_{count}"
        if name and new != name:
            reading.note(f"Another column is named {quoted(name)} too. It is now {quoted(new)}.")
        result[new] = None
    return list(result)


def keep_data(body: TableBody, start: Start, reading: Reading) -> None:
    """Drop the rows that are not data, and record them."""
    _drop_interruptions(body, start, reading)
    count = reading.options.footer
    if count is None:
        count = _footer_length(body, start.shape) if start.shape.valued else 0
    if count >= len(body):
        raise InputError(f"footer={count} leaves no rows." if reading.options.footer else NO_ROWS)
    _drop_last(body, count, start.shape, reading)
    if reading.options.footer is None:
        _drop_last(body, closing_total(body, start.shape.valued, reading), start.shape, reading)


def _drop_last(body: TableBody, count: int, shape: Shape, reading: Reading) -> None:
    rows = body.rows(len(body) - count, len(body))
    reading.skip(rows, "below the table", doubt=False)
    figures = [row for row in rows if any(map(is_value, shape.figures(row)))]
    if figures and reading.options.footer is None:
        sentence = f"{quoted(joined(figures[0].cells))} was taken for a total or a note, not data."
        reading.ask(Unsettled(sentence, "footer", {"keep the last rows": 0}))
    body.keep(np.arange(len(body)) < len(body) - count)


def _drop_interruptions(body: TableBody, start: Start, reading: Reading) -> None:
    first = body.columns[0]
    marked = flags(pc.or_(pc.starts_with(first, "#"), pc.starts_with(first, "%")))
    drop = np.zeros(len(body), dtype=bool)
    if marked.sum() < min(_FEW, len(body) / 2):
        rows = {i: body.rows(i, i + 1)[0] for i in np.flatnonzero(marked).tolist()}
        comments = {i: row for i, row in rows.items() if _is_comment(row, body, start)}
        reading.skip(comments.values(), "of comments", doubt=False)
        drop[list(comments)] = True
    if start.header and start.shape.valued:
        names = [start.header.cells, *(row.cells for row in start.heading)]
        for cells in dict.fromkeys(map(tuple, names)):
            if any(map(is_word, cells)) or cells == tuple(start.header.cells):
                repeats = body.equal([*cells, *[""] * (len(body.columns) - len(cells))])
                lines = [(line, cells) for line in body.lines[repeats].tolist()]
                reading.skip(lines, "with the column names again", doubt=False)
                drop |= repeats
    body.keep(~drop)


def _is_comment(row: Row, body: TableBody, start: Start) -> bool:
    if row.cells[0].lower() in MISSING or any(map(is_value, start.shape.figures(row))):
        return False
    return row.line in body.ragged or 0 in start.shape.valued


def _footer_length(body: TableBody, shape: Shape) -> int:
    rows = body.rows(max(0, len(body) - _TAIL), len(body))
    last = len(rows)
    while last and (not shape.is_data(rows[last - 1]) or _is_summary(rows[last - 1], body, shape)):
        last -= 1
    if not last:
        return 0
    # Past the last full row come rows with missing values, and then the notes.
    step = np.median(np.diff([row.line for row in rows[:last]])) if last > 1 else 1
    for i in range(last, len(rows)):
        apart = rows[i].line - rows[i - 1].line > step
        if _is_summary(rows[i], body, shape) or _is_note(rows[i], body, shape, apart):
            return len(rows) - i
    return 0


def _is_summary(row: Row, body: TableBody, shape: Shape) -> bool:
    """Whether a row starts with 'Total', which is not one of the codes of its column."""
    at, label = next((j, cell) for j, cell in enumerate(row.cells) if cell)
    if not is_total(label) and not _STATISTIC.fullmatch(label):
        return False
    others = [cell for cell in row.cells[at + 1 :] if is_word(cell) and not is_total(cell)]
    return not others and pc.sum(pc.equal(body.columns[at], label)).as_py() == 1


def _is_note(row: Row, body: TableBody, shape: Shape, apart: bool) -> bool:
    at, text = next((j, cell) for j, cell in enumerate(row.cells) if cell)
    if not is_word(text):
        return apart and any(map(is_word, shape.figures(row))) and filled(row) <= 2
    if _NOTE.match(text):
        return True
    if pc.sum(pc.equal(body.columns[at], text)).as_py() > 1:
        return False
    if any(map(is_value, shape.figures(row))):
        return apart and filled(row) <= shape.filled / 2
    alone = filled(row) == 1 < shape.filled and (at in shape.valued or len(text.split()) > 3)
    sentence = len(joined(row.cells).split()) > min(filled(row), 2)
    return apart or alone or (sentence and row.line in body.ragged)
