"""Rows that were entered twice, and rows that take others back."""

from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd

from fswidgets.answer.pitfalls import labels
from fswidgets.answer.pitfalls.facts import (
    LISTED,
    Facts,
    Found,
    Labels,
    digest,
    factorized,
    occurrence,
    sampled,
)
from fswidgets.base.arrays import Ints, Mask
from fswidgets.base.words import counted

_BLOCK = 8  # different rows that come again in the same order, which chance does not bring about
_LONG_BLOCK = 100
_MOST_NEGATIVE = 0.35  # with more, y is something that can be below zero
_SAMPLE = 3_000


def find_repeats(facts: Facts) -> Found | None:
    """Equal rows are ordinary, unless they share a document's number or come again as a block."""
    rows, keys = _equal_rows(facts)
    if not len(rows):
        return None
    _, firsts, kinds, counts = np.unique(
        keys, return_index=True, return_inverse=True, return_counts=True
    )
    source = rows[firsts][kinds]
    again = source != rows
    if not again.any():
        return None
    if (document := _document(facts, rows[again])) is not None:
        numbers = facts.columns[document][1].iloc[rows]
        again &= numbers.notna().to_numpy() & (numbers.astype("string") != "").to_numpy(
            bool, na_value=False
        )
        how = f"in every column, {facts.columns[document][0]} included"
    elif len(counts) >= _BLOCK and counts[counts % 2 == 0].sum() == np.count_nonzero(facts.y):
        again, how = occurrence(kinds) >= counts[kinds] // 2, "as the whole table stands twice"
    else:
        again, how = _blocks(facts, rows, source), "as a block and in the same order"
    if not again.any():
        return None
    rows, source = rows[again], source[again]
    verb = "repeats an earlier one" if len(rows) == 1 else "repeat earlier ones"
    return Found(
        "repeats",
        rows,
        "some rows may stand twice",
        f"{counted(len(rows), 'row')} {verb} {how}: {facts.row(rows[0])} is identical to "
        f"{facts.row(source[0])}. A row that was pasted twice is counted twice.",
        reasons=[f"it repeats {facts.row(row)}" for row in source[:LISTED]],
    )


def _equal_rows(facts: Facts) -> tuple[Ints, np.ndarray]:
    """The rows that may have an equal, with a key that only equal rows share."""
    keys = digest([facts.y, facts.x, *(column.codes for column in facts.labels)])
    ordered = np.sort(keys)
    shared = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(shared):
        return np.empty(0, dtype=np.int64), shared
    rows = np.flatnonzero(pd.Series(keys).isin(shared).to_numpy() & (facts.y != 0))
    rest = (
        factorized(values.iloc[rows])[0]
        for place, (_, values) in enumerate(facts.columns)
        if place not in facts.numbered
    )
    return rows, digest([keys[rows], *rest])


def _document(facts: Facts, repeated: Ints) -> int | None:
    """The place of a column that numbers the documents, by its name or by its contents."""
    rows = np.delete(np.arange(len(facts.table)), repeated)
    rows = rows[max(len(rows) - _SAMPLE, 0) // 2 :][:_SAMPLE]
    for place, (name, values) in enumerate(facts.columns):
        if _has_role(facts, name) or values.dtype.kind in "bcMm":
            continue
        codes, distinct = factorized(sampled(values, rows))
        filled = codes >= 0
        if labels.names_document(name):
            if len(distinct) >= max(filled.sum() / 50, min(filled.sum(), 5), 1):
                return place
        elif values.dtype.kind != "f" and len(distinct) >= max(0.9 * filled.sum(), 10):
            text = pd.Series(distinct[:200]).astype("string")
            dated = text.str.match(r"\d{4}-\d\d|\d\d?[./-]\d\d?[./-]\d\d")
            even = text.str.len().nunique() <= 2 + (values.dtype.kind == "O")
            if even and text.str.contains(r"\d").all() and not dated.any():
                return place
    return None


def _has_role(facts: Facts, name: Hashable) -> bool:
    taken = (facts.y_name, facts.x_name, facts.party, *facts.keys, *facts.given)
    return name in taken or bool(labels.said(name) - {"label", "code"})


def _blocks(facts: Facts, rows: Ints, source: Ints) -> Mask:
    """Which of these rows lie in a run that copies an earlier run. `source` is the first equal.

    One party may well send the same list again. And where equal rows are common, short runs are.
    """
    size, parties = len(facts.table), _parties(facts)
    length = np.zeros(size, dtype=np.int32)
    first = np.arange(size)
    first[rows] = source
    shifts, counts = np.unique((rows - source)[rows != source], return_counts=True)
    likely = (shifts >= _BLOCK) & (counts >= _BLOCK)
    follows = (np.diff(rows) == 1) & (np.diff(source) == 1)
    likely &= np.isin(shifts, (rows - source)[1:][follows & np.roll(follows, 1)])
    for shift in shifts[likely][np.argsort(-counts[likely], kind="stable")[:50]]:
        copies = rows[(rows >= shift) & (first[rows - shift] == source)]
        run = np.cumsum(np.diff(copies, prepend=-2) > 1)
        different = np.bincount(run, first[copies] == copies - shift)
        for party in parties:
            changes = (np.diff(party.codes[copies]) != 0) & (np.diff(run) == 0)
            different *= np.bincount(run[1:], changes, len(different)) >= _BLOCK / 2
        length[copies] = np.maximum(length[copies], different[run])
    short = length[rows] >= _BLOCK
    return short if short.sum() >= 0.8 * (rows != source).sum() else length[rows] >= _LONG_BLOCK


def _parties(facts: Facts) -> list[Labels]:
    return [c for c in facts.labels if c.name == facts.party or "party" in labels.said(c.name)]


def find_reversals(facts: Facts, skipped: Mask) -> Found | None:
    """Negative rows and credit notes, each with the row that it cancels if there is one."""
    y, x = facts.y, facts.x
    negative = ((y < 0) | (x < 0)) & ~skipped
    if negative.mean() > _MOST_NEGATIVE:
        return None
    marked = np.zeros_like(negative)
    for column in facts.labels:
        if len(column.cells) <= 12 and column.name not in facts.keys:
            credit = np.array([labels.is_credit(cell) for cell in column.cells])
            if credit.any() and (rows := credit[column.codes]).mean() <= _MOST_NEGATIVE:
                marked |= rows & ~skipped
    if not len(credits := np.flatnonzero(negative | marked)):
        return None
    cancelled = _cancelled(facts, credits, ~(negative | marked | skipped))
    matched = cancelled >= 0
    if not facts.priced and matched.mean() < 0.5:
        return None
    if matched.mean() < 0.5:  # 'Credit' may be a way to pay
        real = negative[credits]
        credits, cancelled, matched = credits[real], cancelled[real], matched[real]
    if not len(credits):
        return None
    rows = np.sort(np.concatenate([credits, cancelled[matched]]))
    partner = pd.Series(np.r_[cancelled, credits[matched]], np.r_[credits, cancelled[matched]])
    reasons = [
        "it is negative"
        if other < 0
        else f"it {'cancels' if negative[row] or marked[row] else 'is cancelled by'} "
        + facts.row(other)
        for row, other in zip(rows[:LISTED], partner.loc[rows[:LISTED]], strict=True)
    ]
    one = len(credits) == 1
    what = "negative" if negative[credits].all() else "negative or marked as credits"
    said = f"{counted(len(credits), 'row')} {'is' if one else 'are'} {what}, as reversals and "
    said += "credit notes are"
    if count := int(matched.sum()):
        first = np.argmax(matched)
        said += (
            f", and {count:,} cancel{'s' * (count == 1)} another row exactly: "
            f"{facts.row(credits[first])} cancels {facts.row(cancelled[first])}. A row that was "
            "cancelled still counts in the amount at stake."
        )
    else:
        said += (
            f", such as {facts.row(credits[0])}. No row is cancelled exactly, so the rows that "
            "were corrected still count as first declared."
        )
    return Found("reversals", rows, "some rows may reverse or correct others", said, None, reasons)


def _cancelled(facts: Facts, credits: Ints, open_rows: Mask) -> Ints:
    """For each credit, a row of its product with the same figures, or −1. None is taken twice."""
    size = np.abs(facts.y)
    rows = np.flatnonzero(open_rows & pd.Series(size).isin(size[credits]).to_numpy())
    both = np.concatenate([credits, rows])
    figures = digest([size[both], np.abs(facts.x[both]), facts.product[both]])
    is_credit, free = np.arange(len(both)) < len(credits), np.ones(len(both), dtype=bool)
    found = np.full(len(credits), -1)
    for context in _contexts(facts):
        keys = digest([figures, *(codes[both] for codes in context)])
        ours, theirs = np.flatnonzero(free & is_credit), np.flatnonzero(free & ~is_credit)
        wanted, offered = (digest([keys[at], occurrence(keys[at])]) for at in (ours, theirs))
        match = pd.Index(offered).get_indexer(pd.Index(wanted))
        ours, theirs = ours[match >= 0], theirs[match[match >= 0]]
        found[ours], free[ours], free[theirs] = both[theirs], False, False
    return found


def _contexts(facts: Facts) -> Iterator[list[np.ndarray]]:
    """What a credit should share with its row, from the most to the least. The party is a must."""
    yield [column.codes for column in facts.labels]
    parties = _parties(facts)
    places = [c for c in facts.labels if c.name in facts.given or "origin" in labels.said(c.name)]
    yield [column.codes for column in (*parties, *places)]
    yield [column.codes for column in parties]
