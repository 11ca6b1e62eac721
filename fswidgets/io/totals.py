"""Telling a table's closing total by its arithmetic, whatever its label says."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from fswidgets.base.arrays import Floats
from fswidgets.base.vocabulary import is_total, words
from fswidgets.io.cells import Row, TableBody, is_value, is_word
from fswidgets.io.numerals import Numerals
from fswidgets.io.reading import Reading, joined, quoted

_LAST = 5  # rows in which the total may stand
_NEAR = 200  # rows that are added up first, which spares most long tables the rest
_TOTAL = re.compile(
    r"\b(total|totaal|gesamt|sammanlag|sammenlag|toplam|celkov|ukupn|osszes|kokonais|συνολ|итог)"
    r"|summe\b|\b(i alt|is viso|ensemble|overall|всего|всього|разом|jumlah|المجموع)\b"
    r"|[合总総總][计計]"
)
_BELOW = re.compile(
    r"(of which|thereof|davon|darunter|dont|di cui|waarvan|w tym|varav|heraf|average|mean"
    r"|durchschnitt|mittelwert|moyenne|promedio|gemiddeld\w*)\b"
)


def closing_total(body: TableBody, valued: Sequence[int], reading: Reading) -> int:
    """How many of the last rows are a total of all the others, with any remarks on it."""
    rows = body.rows(max(2, len(body) - _LAST), len(body)) if len(body) > 2 else []
    count = 0
    for place, row in enumerate(reversed(rows), 1):
        label = _label(row)
        if place == 1 or _says_total(label):
            count = place if _is_total(body, len(body) - place, valued, reading) else count
        if not _says_total(label) and not _BELOW.match(" ".join(words(label))):
            break
    return count


def _label(row: Row) -> str:
    return joined(list(filter(is_word, row.cells)))


def _says_total(label: str) -> bool:
    found = words(label)
    return bool(_TOTAL.search(" ".join(found))) or any(map(is_total, found))


def _is_total(body: TableBody, at: int, valued: Sequence[int], reading: Reading) -> bool:
    before, last, row = body.rows(at - 2, at + 1)
    labels = {j: cell for j, cell in enumerate(row.cells) if is_word(cell)}
    own = [c for j, c in labels.items() if pc.sum(pc.equal(body.columns[j], c)).as_py() == 1]
    figures = [j for j in valued if j < len(row.cells) and is_value(row.cells[j])]
    if not figures or (labels and not own):
        return False
    named = any(map(_says_total, own))
    stands_out = row.line - last.line > last.line - before.line or any(
        a and b and not c for a, b, c in zip(before.cells, last.cells, row.cells, strict=True)
    )
    if not labels:
        if not (stands_out or not all(row.cells)) or sum(map(bool, row.cells)) > len(figures):
            return False
    elif not named and at > _NEAR:
        near = (_figures(body, j, at - _NEAR, at, reading) for j in figures)
        figures = [j for j, ways in zip(figures, near, strict=True) if any(map(_exceeds, ways))]
    columns = [_figures(body, j, 0, at, reading) for j in figures]

    def sums(tolerance: float, least: int) -> list[Floats]:
        found = ([v for v in ways if _adds_up(v, tolerance, least)] for ways in columns)
        return [ways[0] for ways in found if ways]

    if not labels:
        return len(sums(1e-5, 3)) == len(columns)
    if named:
        if sums(0.01, 2):
            return True
        # Subtotals above it, or withheld figures, keep a true total from adding up.
        if at > 2 and all(any(v[-1] > v[:-1].max() for v in ways) for ways in columns):
            if stands_out or any(_adds_up(v, 1e-4, 3, 2) for ways in columns for v in ways):
                return True
            reading.note(
                f"{quoted(joined(row.cells))} (line {row.line:,}) may be a total, but is not the "
                "sum of the rows above it. It was kept as data.",
                doubt=True,
            )
        return False
    # Under any other label, the sums must be too good for chance.
    close, exact = (
        [v for v in sums(t, 3) if _exceeds(v) and v[-1] > 1.05 * v[:-1].max()] for t in (1e-4, 1e-9)
    )
    digits = sum(len(f"{v[-1]:.10g}".replace(".", "").strip("0")) for v in close)
    return digits >= 4 and (len(close) > 1 or (bool(exact) and (stands_out or len(valued) == 1)))


def _figures(body: TableBody, j: int, start: int, at: int, reading: Reading) -> list[Floats]:
    """A column down to row `at`, under each decimal mark that it may have, with 0 for a gap."""
    stored = body.numeric[j][start : at + 1] if j in body.numeric else None
    numerals = Numerals("", body.columns[j][start : at + 1], stored, reading.options.missing)
    mark = reading.options.decimal or numerals.own_mark()
    ways = map(numerals.values, mark or (".," if numerals.open.any() else "."))
    return [np.where(np.abs(values) < 1e150, values, 0) for values in ways]


def _exceeds(values: Floats) -> bool:
    return bool(values[-1] >= 0.99 * values[:-1].sum() and values.min() >= 0)


def _adds_up(values: Floats, tolerance: float, least: int, times: int = 1) -> bool:
    above, total = values[:-1], values[-1] * times
    enough = np.count_nonzero(above) >= least
    return bool(enough and total and np.isclose(above.sum(), total, tolerance, 0))
