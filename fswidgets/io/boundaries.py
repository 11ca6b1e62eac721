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
from fswidgets.io.cells import CURRENCY, MISSING, Row, TableBody, flags, is_value, is_word
from fswidgets.io.numerals import Numerals
from fswidgets.io.reading import Reading, Unsettled, joined, quoted

HEAD = 300  # rows that are looked at, besides those above a given header
NO_ROWS = "The file has no rows of data below its column names."
_UNIT = re.compile(
    rf"[(\[].*[)\]]|(in )?([\d ,.']+|mio\.? |k)?({CURRENCY}|[kmcµd]?[gml][23²³]?|t|tons?|tonnes?|%"
    r"|°?[CF]|pcs|pieces|units?|s|h|min|ha|[kM]Wh|years?|days?|text|code|date|[dmy]+([-./][dmy]+)+)"
    r"(/\w+)?",
    re.IGNORECASE,
)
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

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Shape":
        values = [[j for j, cell in enumerate(row.cells) if is_value(cell)] for row in rows]
        some = [(filled(row), at) for row, at in zip(rows, values, strict=True) if at]
        sizes = Counter(size for size, _ in some) or Counter(map(filled, rows))
        typical = max(sizes, key=lambda size: (sizes[size] > 1, sizes[size] * size**2))
        full = [at for size, at in some if size > typical / 2]
        counts = Counter(j for at in full for j in at)
        return cls(typical, tuple(sorted(j for j in counts if counts[j] >= len(full) / 2)))

    def figures(self, row: Row) -> list[str]:
        """The row's cells in the columns of values."""
        return [row.cells[j] for j in self.valued if j < len(row.cells)]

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
    """The header, if any, the index of the first row of data, and the shape of such rows."""

    header: Row | None
    first: int
    shape: Shape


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
        shape = Shape.of(rows[at + 1 :] or rows)
    else:
        shape = Shape.of(rows)
        at = _find_header(rows, shape) if line is None else None
    if at is None:
        first = next(i for i, row in enumerate(rows) if _starts_data(row, shape, line == 0))
        if line is None:
            reading.note("The file has no column names, so the columns are numbered.")
    else:
        first = at + 1
        while first < len(rows) and _is_subheading(rows[first], shape):
            first += 1
        reading.skip(rows[at + 1 : first], "of units or rules below the column names", doubt=False)
    if first == len(rows):
        raise InputError(NO_ROWS)
    above = rows[: first if at is None else at]
    touches = at is None and bool(above) and above[-1].line + 1 == rows[first].line
    reading.skip(above, "above the table", doubt=touches or any(map(shape.is_data, above)))
    return Start(None if at is None else _completed(rows, at, shape), first, shape)


def _starts_data(row: Row, shape: Shape, no_header: bool) -> bool:
    if shape.is_data(row) or (filled(row) == shape.filled and (no_header or not shape.valued)):
        return True
    cells = shape.figures(row)
    if any(cells) and not any(map(is_word, cells)) and not any(map(is_value, cells)):
        return True  # only signs for missing values
    return any(map(is_value, cells)) and not is_word(row.cells[0])


def _find_header(rows: list[Row], shape: Shape) -> int | None:
    if not shape.valued:
        return next(i for i, row in enumerate(rows) if filled(row) >= shape.filled)
    data = [i for i, row in enumerate(rows) if shape.is_data(row)]
    if not data:
        return 0
    first = _past_details(rows, data, shape)
    named = [i for i in range(first) if shape.is_names(rows[i])]
    if _names_are_numbers(rows[first : first + 6], shape) and not _adjoins(rows, named, first):
        return first
    if not named:
        return None
    block = [named.pop()]
    while _adjoins(rows, named, block[0]):
        block.insert(0, named.pop())
    block = [i for i in block if i == block[0] or not _is_subheading(rows[i], shape)]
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
    return data[0]


def _names_are_numbers(rows: list[Row], shape: Shape) -> bool:
    """Whether the first row counts its columns, in years or from 0, as the next rows do not."""

    def counts(row: Row) -> bool:
        cells = shape.figures(row)
        years = [int(cell) for cell in cells if _is_year(cell)]
        if len(years) > 1 and len(years) == sum(map(is_value, cells)):
            steps = {b - a for a, b in pairwise(years)}
            return len(steps) == 1 and abs(steps.pop()) in (1, 5, 10)
        return len(cells) > 1 and row.cells == [str(j) for j in range(len(row.cells))]

    def alike(row: Row) -> bool:
        size = len(shape.figures(rows[0])[-1])
        return all(cell.isdigit() and len(cell) == size for cell in shape.figures(row))

    return counts(rows[0]) and not any(map(alike, rows[1:]))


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
    return re.fullmatch(r"(19|20)\d\d", cell) is not None


def _is_subheading(row: Row, shape: Shape) -> bool:
    """Whether a row holds only units, or only draws a line."""
    if all(re.fullmatch(r"(:?[-=_+ ]{3,}:?)?", cell) for cell in row.cells):
        return True
    if shape.valued and not all(row.cells) and set(row.cells) <= {"", "-", "–"}:
        return True
    cells = shape.figures(row)
    units = [cell for cell in cells if _UNIT.fullmatch(cell) and not is_value(cell)]
    if any(is_value(cell) and not _UNIT.fullmatch(cell) for cell in cells):
        return False
    return len(units) >= max(1, sum(map(is_word, cells)) / 2)


def _completed(rows: list[Row], at: int, shape: Shape) -> Row:
    """The header without its comment sign, and with its gaps filled from a row of group names."""
    line, cells = rows[at]
    cells = [re.sub(_COMMENT_SIGN, "", cells[0]), *cells[1:]]
    if at and rows[at - 1].line + 1 == line and shape.is_names(rows[at - 1]):
        upper = rows[at - 1].cells + [""] * len(cells)
        cells = [cell or name for cell, name in zip(cells, upper, strict=False)]
    return Row(line, cells)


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
    if reading.options.footer is None and _ends_in_sum(body, start.shape, reading):
        _drop_last(body, 1, start.shape, reading)


def _drop_last(body: TableBody, count: int, shape: Shape, reading: Reading) -> None:
    rows = body.rows(len(body) - count, len(body))
    reading.skip(rows, "below the table", doubt=False)
    figures = [row for row in rows if any(map(is_value, shape.figures(row)))]
    if figures and reading.options.footer is None:
        sentence = f"{quoted(joined(figures[0].cells))} was taken for a total or a note, not data."
        reading.ask(Unsettled(sentence, "footer", {"keep the last rows": 0}))
    body.keep(np.arange(len(body)) < len(body) - count)


def _ends_in_sum(body: TableBody, shape: Shape, reading: Reading) -> bool:
    """Whether the last row stands out, has no label, and holds only sums of the rows above."""
    if len(body) < 4:
        return False
    last = body.rows(len(body) - 1, len(body))[0]
    used = [j for j, cell in enumerate(last.cells) if cell]
    gaps = np.diff(body.lines[-3:])
    if (all(last.cells) and gaps[1] <= gaps[0]) or not set(used) <= set(shape.valued):
        return False
    for j in used:
        numerals = Numerals("", body.columns[j], body.numeric.get(j))
        mark = reading.options.decimal or numerals.own_mark() or "."
        values = numerals.values(mark)
        above, total = values[:-1][np.abs(values[:-1]) < 1e150], values[-1]
        if np.count_nonzero(above) < 3 or not np.isclose(above.sum(), total, 1e-5, 0):
            return False
    return True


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
        repeats = body.equal(start.header.cells)
        lines = body.lines[repeats].tolist()
        names = [(line, start.header.cells) for line in lines]
        reading.skip(names, "with the column names again", doubt=False)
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
