"""Columns that show one product in several units, currencies or directions of trade."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fswidgets.answer.pitfalls import labels
from fswidgets.answer.pitfalls.facts import LISTED, Facts, Found, Labels, quoted
from fswidgets.base.arrays import Mask
from fswidgets.base.words import counted

_MOST = 80  # different cells in such a column
_KNOWN = 0.8  # the share of rows that must name a measure, if the column's name does not
_SAYS = {
    "currencies": ("currencies", "Rows in the stronger currency will look under-priced."),
    "units": ("units", "Rows in the smaller unit will look under-priced."),
    "flows": ("directions of trade", "Imports and exports will be judged against each other."),
}
_BLANK = {"", "n a", "na", "none", "unknown", "nan"}


def find_mixtures(facts: Facts, skipped: Mask) -> Iterator[Found]:
    """At most one of each kind: a code and its description tell the same."""
    columns = [c for c in facts.labels if len(c.cells) <= _MOST and c.name not in facts.keys]
    for kind in _SAYS:
        for column in sorted(columns, key=lambda column: not column.textual):
            if column.name in facts.given and kind != "currencies":
                continue  # each of its values has its own price
            meant = _meant(kind, column)
            if (
                meant
                and _applies(facts, kind)
                and (found := _mixed(facts, kind, column, meant, skipped))
            ):
                yield found
                break


def _meant(kind: str, column: Labels) -> list[str | None] | None:
    """The measure that each cell stands for, if this is a column of such measures."""
    known = [labels.measure(kind, cell) for cell in column.cells]
    folded = [labels.fold(cell) for cell in column.cells]
    if labels.names_measure(kind, str(column.name)):
        # A 'unit' may be a department, and a 'direction' north.
        coded = all(text.isdecimal() or not text for text in folded)
        short = kind == "flows" and len(folded) == 3 and max(map(len, folded)) <= 2
        if not (any(known) or coded or short or kind == "currencies"):
            return None
        if kind == "units" and not column.textual and len(folded) > 8:
            return None  # 'units' that were sold
    else:
        if len({*known} - {None}) < 2:
            return None
        counts = np.bincount(column.codes, minlength=len(known))
        share = counts[[bool(one) for one in known]].sum() / counts[:-1].sum()
        texts = {text for text, one in zip(folded, known, strict=True) if one}
        # M and L are sizes too, and PT and LT countries.
        plain = max(map(len, texts)) > 2 or texts & {"kg", "€", "$"} or texts == {"im", "ex"}
        if share < _KNOWN or not (plain or texts == {"m", "x"}) or texts == {"in", "out"}:
            return None
    return [
        one or (None if text in _BLANK else text) for one, text in zip(known, folded, strict=True)
    ]


def _applies(facts: Facts, kind: str) -> bool:
    """A value in euros has no use for the invoice's currency, nor a weight for another's unit."""
    if kind == "currencies":
        words = labels.fold(str(facts.y_name)).split()
        return not any(labels.measure(kind, word) for word in words)
    if kind == "units" and "weight" in labels.said(facts.x_name):
        others = (name for name, values in facts.columns if values.dtype.kind in "iuf")
        return not any(labels.said(name) == {"quantity"} for name in others)
    return True


def _mixed(
    facts: Facts, kind: str, column: Labels, meant: list[str | None], skipped: Mask
) -> Found | None:
    """Its rows are those that differ from the most of their product."""
    numbers, measures = pd.factorize(np.array(meant, dtype=object))
    if (width := len(measures)) < 2:
        return None
    own = numbers.astype(np.int8)[column.codes]
    told = (own >= 0) & ~skipped
    counts = np.bincount((facts.product * width + own)[told], minlength=facts.products * width)
    counts = counts.reshape(-1, width)
    if not (mixed := (counts > 0).sum(axis=1) > 1).any():
        return None
    rows = np.flatnonzero(told & (own != counts.argmax(axis=1).astype(np.int8)[facts.product]))
    seen = counts[mixed].sum(axis=0)
    shown = [
        column.cells[np.argmax(numbers == n)] for n in np.argsort(-seen, kind="stable") if seen[n]
    ]
    what, harm = _SAYS[kind]
    brief = f"column {column.name!r} mixes {what}"
    within = f" within {counted(int(mixed.sum()), 'product')}" * bool(facts.keys)
    return Found(
        kind,
        rows,
        brief,
        f"C{brief[1:]}{within}: {quoted(shown)}. {harm}",
        column.name,
        [f"its {column.name} is {column.cells[code]!r}" for code in column.codes[rows[:LISTED]]],
    )
