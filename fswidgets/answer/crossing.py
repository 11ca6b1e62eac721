"""Other columns against the groups: do the low prices come from one declarant? (2008 §4)"""

import re
from collections.abc import Hashable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammaln, logsumexp

from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.base.words import counted, listed, short
from fswidgets.base.work import checkpoint
from fswidgets.model.classification import Classification
from fswidgets.model.columns import column as find_column
from fswidgets.model.wording import spelled

_MOST_VALUES = 24  # beyond this, numbers and dates are shown in ranges
_RANGES = 8
_NAMED = 3  # values in one explanation
_COVERED = 0.8  # of the rows to explain
_FEWEST = 4
_LEVEL = 0.005  # the chance of any explanation in a table where no column matters
_EMPTY = "(empty)"
_PLAIN_NOUN = re.compile(r"[a-z]{3,}(?<![sxyz])(?<![cs]h)")  # its plural just adds an s
_MONTH = re.compile(r"\d{4}-\d\d(-\d\d)?")


def cross(classification: Classification, column: Hashable) -> pd.DataFrame:
    """Count the usable rows by value of a column and by group.

    Dates keep their order, and many different numbers or dates go into ranges. Of other values,
    those with most rows outside the main group come first.
    """
    values = find_column(classification.data.internal.table, column)[
        classification.data.internal.usable
    ]
    ordered = values.dtype.kind in "iufM" and values.nunique() > _MOST_VALUES
    codes, names = _ranges(values) if ordered else _levels(values)
    kinds = _kinds(classification)
    table = pd.DataFrame(
        {kind: np.bincount(codes[rows], minlength=len(names)) for kind, rows in kinds.items()},
        index=pd.Index(names, name=column, dtype=object),
    )
    table["all rows"] = total = np.bincount(codes, minlength=len(names))
    if not ordered and not _dated(values, names):
        main = np.bincount(
            codes[classification.internal.labels == classification.internal.main], None, len(names)
        )
        table = table.iloc[np.lexsort([-total, main - total])]
    return table[table["all rows"] > 0]


def explanations(classification: Classification) -> list[tuple[Hashable, str]]:
    """(column, sentence) wherever a few values of a column account for a group or the outliers.

    Fisher's exact test must hold after allowing for every column, group and choice of values that
    was open, so a column of identifiers explains nothing. The lowest group comes first, the main
    group last.
    """
    data, main = classification.data, f"group {classification.internal.main}"
    kinds = {
        kind: rows
        for kind, rows in sorted(_kinds(classification).items(), key=lambda item: item[0] == main)
        if _FEWEST <= rows.sum() <= data.n - _FEWEST and kind != "not assigned"
    }
    if classification.k == 1:
        kinds.pop(main, None)
    # A column "group" is a label already: that of an earlier export, or of a simulator.
    used = (data.y, *data.x, "group")
    others = [(name, cells) for name, cells in data.internal.table.items() if name not in used]
    found = []
    for name, cells in others if kinds else []:
        checkpoint()
        values = cells[data.internal.usable]
        if values.dtype.kind == "f" and values.nunique() > _MOST_VALUES and (values % 1).any():
            continue  # a measurement, such as the unit price itself
        codes, names = _levels(values)
        dated = _dated(values, names)
        for place, (kind, rows) in enumerate(kinds.items()):
            inside, total = (np.bincount(part, None, len(names)) for part in (codes[rows], codes))
            choices = [_few_values(inside, total), *[_period(inside, total)] * dated]
            best = min(choices, key=lambda choice: choice.log_chance)
            if best.log_chance < np.log(_LEVEL / len(others) / len(kinds)):
                sentence = _sentence(kind, name, names, best, inside, total)
                found.append((place, best.log_chance, name, sentence))
    return [(name, sentence) for _, _, name, sentence in sorted(found, key=lambda one: one[:2])]


def _kinds(classification: Classification) -> dict[str, Mask]:
    labels = classification.internal.labels
    kinds = {f"group {label}": labels == label for label in range(1, classification.k + 1)}
    flagged = "trimmed" if classification.internal.settings["method"] == "fit" else "outliers"
    rest = {flagged: labels < 0, "not assigned": labels == 0}
    return kinds | {kind: rows for kind, rows in rest.items() if rows.any()}


def _dated(values: pd.Series, names: list[str]) -> bool:
    return values.dtype.kind == "M" or all(map(_MONTH.fullmatch, names[:-1]))


def _text(value: object) -> str:
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return str(value.date())
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _levels(values: pd.Series) -> tuple[Ints, list[str]]:
    """Each row's place among the sorted values, and their names. The last is for empty cells."""
    try:
        codes, levels = pd.factorize(values, sort=True)
    except TypeError:  # cells that cannot be compared, or lists
        codes, levels = pd.factorize(values.map(str, na_action="ignore"), sort=True)
    return np.where(codes < 0, len(levels), codes), [*map(_text, levels.tolist()), _EMPTY]


def _ranges(values: pd.Series) -> tuple[Ints, list[str]]:
    """Like `_levels`, for ranges that hold about as many rows each."""
    codes, levels = pd.factorize(values, sort=True)
    known = np.sort(codes[codes >= 0])
    starts = np.unique(known[np.arange(_RANGES) * len(known) // _RANGES])
    shown = (lambda value: short(value, 4)) if values.dtype.kind == "f" else _text
    names = [
        f"{shown(levels[start])} to {shown(levels[end - 1])}"
        for start, end in pairwise([*starts, len(levels)])
    ]
    places = np.searchsorted(starts, codes, side="right") - 1
    return np.where(codes < 0, len(names), places), [*names, _EMPTY]


class _Choice(NamedTuple):
    levels: Ints
    log_chance: float  # that some such choice does as well when the column does not matter
    period: bool = False


def _log_choose(n: float | Floats, k: float | Floats) -> Floats:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def _log_chance(levels: Ints, inside: Ints, total: Ints) -> float:
    """Fisher's one-sided p. Infinite unless the values cover the rows and set them well apart."""
    hits, size, having, n = inside[levels].sum(), inside.sum(), total[levels].sum(), total.sum()
    if hits < _COVERED * size or (having - hits) / (n - size) > hits / size / 2:
        return np.inf
    more = np.arange(hits, min(size, having) + 1.0)
    ways = _log_choose(having, more) + _log_choose(n - having, size - more)
    return float(logsumexp(ways) - _log_choose(n, size))


def _few_values(inside: Ints, total: Ints) -> _Choice:
    """The best of the one, two and three values that are commonest among the rows."""
    common = np.flatnonzero(inside)
    common = common[np.argsort(-inside[common], kind="stable")][:_NAMED]
    choices = []
    for count in range(1, len(common) + 1):
        open_to_us = float(_log_choose(int(np.count_nonzero(total)), count)) + np.log(_NAMED)
        choices.append(
            _Choice(common[:count], _log_chance(common[:count], inside, total) + open_to_us)
        )
    return min(choices, key=lambda choice: choice.log_chance)


def _period(inside: Ints, total: Ints) -> _Choice:
    """The span of dates that holds all the rows, or else all but the outermost."""
    dated = np.repeat(np.arange(len(inside) - 1), inside[:-1])
    choices = [_Choice(dated, np.inf)]
    for spare in {0, len(dated) // 20} if len(dated) else ():
        span = np.arange(dated[spare], dated[-1 - spare] + 1)
        chance = _log_chance(span, inside, total) + 2 * np.log(len(total))
        choices.append(_Choice(span, chance, period=len(span) > 1))
    return min(choices, key=lambda choice: choice.log_chance)


def _sentence(
    kind: str, column: Hashable, names: list[str], choice: _Choice, inside: Ints, total: Ints
) -> str:
    hits, size = int(inside[choice.levels].sum()), int(inside.sum())
    noun = {"outliers": "outliers", "trimmed": "trimmed rows"}.get(kind, f"rows of {kind}")
    subject = f"All {size:,} {noun}" if hits == size else f"{hits:,} of the {size:,} {noun}"
    values = [
        name[:37] + "…" * (len(name) > 37) for name in (names[j] for j in sorted(choice.levels))
    ]
    word = str(column).lower()
    if choice.period:
        claim = f"have a {column} from {values[0]} to {values[-1]}"
    elif _PLAIN_NOUN.fullmatch(word) and set(values).isdisjoint(("True", "False")):
        claim = f"come from {spelled(len(values), word)} ({listed(values)})"
    else:
        claim = f"have {column} {listed(values, 'or')}"
    elsewhere, rest = int(total[choice.levels].sum()) - hits, int(total.sum()) - size
    if not elsewhere:
        return f"{subject} {claim}; no other row does."
    return f"{subject} {claim}, against {elsewhere:,} of the other {counted(rest, 'row')}."
