"""Leaving out what is not data below the header: comments, repeated names, notes and totals."""

import re

import numpy as np
import pyarrow.compute as pc

from fswidgets.base.errors import InputError
from fswidgets.base.vocabulary import is_total
from fswidgets.io.cells import MISSING, is_value, is_word
from fswidgets.io.grid import Grid, flags
from fswidgets.io.header import NO_ROWS, Row, Shape, Start, filled
from fswidgets.io.numerals import Numerals
from fswidgets.io.record import Reading, Unsettled, joined, quoted

_TAIL = 200  # rows that are looked at
_FEW = 2_000  # more lines than this that start with # are data
_NOTE = re.compile(
    r"[*©#%`]|\(\w{1,2}\)|\(\d+ rows?|[-=_+]{3}|[^:]*\w ?:(\s|$)|(sources?|notes?|quelle|fonte"
    r"|fuente|bron|hinweis|anmerkung|exported|extracted|generated|last update|end of)\b",
    re.IGNORECASE,
)
_STATISTIC = re.compile(r"(average|mean|mittelwert|durchschnitt|moyenne|count|anzahl):?", re.I)


def keep_data(grid: Grid, start: Start, reading: Reading) -> None:
    """Drop the rows that are not data, and record them."""
    _drop_interruptions(grid, start, reading)
    count = reading.options.footer
    if count is None:
        count = _footer_length(grid, start.shape) if start.shape.valued else 0
    if count >= len(grid):
        raise InputError(f"footer={count} leaves no rows." if reading.options.footer else NO_ROWS)
    _drop_last(grid, count, start.shape, reading)
    if reading.options.footer is None and _ends_in_sum(grid, start.shape, reading):
        _drop_last(grid, 1, start.shape, reading)


def _drop_last(grid: Grid, count: int, shape: Shape, reading: Reading) -> None:
    rows = grid.rows(len(grid) - count, len(grid))
    reading.skip(rows, "below the table", doubt=False)
    figures = [row for row in rows if any(map(is_value, shape.figures(row)))]
    if figures and reading.options.footer is None:
        sentence = f"{quoted(joined(figures[0].cells))} was taken for a total or a note, not data."
        reading.ask(Unsettled(sentence, "footer", {"keep the last rows": 0}))
    grid.keep(np.arange(len(grid)) < len(grid) - count)


def _ends_in_sum(grid: Grid, shape: Shape, reading: Reading) -> bool:
    """Whether the last row stands out, has no label, and holds only sums of the rows above."""
    if len(grid) < 4:
        return False
    last = grid.rows(len(grid) - 1, len(grid))[0]
    used = [j for j, cell in enumerate(last.cells) if cell]
    gaps = np.diff(grid.lines[-3:])
    if (all(last.cells) and gaps[1] <= gaps[0]) or not set(used) <= set(shape.valued):
        return False
    for j in used:
        numerals = Numerals("", grid.columns[j], grid.numeric.get(j))
        mark = reading.options.decimal or numerals.own_mark() or "."
        values = numerals.values(mark)
        above, total = values[:-1][np.abs(values[:-1]) < 1e150], values[-1]
        if np.count_nonzero(above) < 3 or not np.isclose(above.sum(), total, 1e-5, 0):
            return False
    return True


def _drop_interruptions(grid: Grid, start: Start, reading: Reading) -> None:
    first = grid.columns[0]
    marked = flags(pc.or_(pc.starts_with(first, "#"), pc.starts_with(first, "%")))
    drop = np.zeros(len(grid), dtype=bool)
    if marked.sum() < min(_FEW, len(grid) / 2):
        rows = {i: grid.rows(i, i + 1)[0] for i in np.flatnonzero(marked).tolist()}
        comments = {i: row for i, row in rows.items() if _is_comment(row, grid, start)}
        reading.skip(comments.values(), "of comments", doubt=False)
        drop[list(comments)] = True
    if start.header and start.shape.valued:
        repeats = grid.equal(start.header.cells)
        lines = grid.lines[repeats].tolist()
        names = [(line, start.header.cells) for line in lines]
        reading.skip(names, "with the column names again", doubt=False)
        drop |= repeats
    grid.keep(~drop)


def _is_comment(row: Row, grid: Grid, start: Start) -> bool:
    if row.cells[0].lower() in MISSING or any(map(is_value, start.shape.figures(row))):
        return False
    return row.line in grid.ragged or 0 in start.shape.valued


def _footer_length(grid: Grid, shape: Shape) -> int:
    rows = grid.rows(max(0, len(grid) - _TAIL), len(grid))
    last = len(rows)
    while last and (not shape.is_data(rows[last - 1]) or _is_summary(rows[last - 1], grid, shape)):
        last -= 1
    if not last:
        return 0
    # Past the last full row come rows with missing values, and then the notes.
    step = np.median(np.diff([row.line for row in rows[:last]])) if last > 1 else 1
    for i in range(last, len(rows)):
        apart = rows[i].line - rows[i - 1].line > step
        if _is_summary(rows[i], grid, shape) or _is_note(rows[i], grid, shape, apart):
            return len(rows) - i
    return 0


def _is_summary(row: Row, grid: Grid, shape: Shape) -> bool:
    """Whether a row starts with 'Total', which is not one of the codes of its column."""
    at, label = next((j, cell) for j, cell in enumerate(row.cells) if cell)
    if not is_total(label) and not _STATISTIC.fullmatch(label):
        return False
    others = [cell for cell in row.cells[at + 1 :] if is_word(cell) and not is_total(cell)]
    return not others and pc.sum(pc.equal(grid.columns[at], label)).as_py() == 1


def _is_note(row: Row, grid: Grid, shape: Shape, apart: bool) -> bool:
    at, text = next((j, cell) for j, cell in enumerate(row.cells) if cell)
    if not is_word(text):
        return apart and any(map(is_word, shape.figures(row))) and filled(row) <= 2
    if _NOTE.match(text):
        return True
    if pc.sum(pc.equal(grid.columns[at], text)).as_py() > 1:
        return False
    if any(map(is_value, shape.figures(row))):
        return apart and filled(row) <= shape.filled / 2
    alone = filled(row) == 1 < shape.filled and (at in shape.valued or len(text.split()) > 3)
    sentence = len(joined(row.cells).split()) > min(filled(row), 2)
    return apart or alone or (sentence and row.line in grid.ragged)
