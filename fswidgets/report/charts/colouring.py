"""Which mark each row of the scatter gets: by its group, or by its value in a column."""

import numpy as np
import pandas as pd

from fswidgets.base.arrays import REMOTE, TRIMMED, UNASSIGNED, Ints, Mask
from fswidgets.base.words import short
from fswidgets.model.classification import Classification
from fswidgets.report.charts.chart import Colouring
from fswidgets.report.palette import look, ramp
from fswidgets.report.tables import cell

CHEAP = REMOTE - 1  # an outlier with a shortfall
_CHEAP_LOOK = look(TRIMMED)._replace(colour="#E8262D", marker="*")
_MOST, _SUSPECTS, _RANGES = 7, 4, 5


def cheap_rows(shown: Classification) -> Mask:
    """The usable rows that have a shortfall."""
    if not shown.internal.of_prices:
        return np.zeros(shown.data.n, dtype=bool)
    return shown.internal.rows["shortfall"].to_numpy(dtype=float)[shown.data.internal.usable] > 0


def by_group(shown: Classification | None, n: int) -> Colouring:
    if shown is None:
        labels = np.full(n, UNASSIGNED)
        return Colouring(labels, {UNASSIGNED: look(UNASSIGNED)}, labels, {})
    labels = shown.internal.labels
    labels = np.where(cheap_rows(shown) & (labels < 0), CHEAP, labels)
    return by_label(labels, "trimmed" if shown.internal.settings["method"] == "fit" else "outliers")


def by_label(labels: Ints, flagged: str = "outliers") -> Colouring:
    names = {label: f"Group {label}" for label in range(1, int(labels.max(initial=0)) + 1)}
    names[CHEAP] = f"cheap {flagged}" if flagged == "outliers" else "cheap, trimmed"
    names[TRIMMED] = "other " * bool(np.any(labels == CHEAP)) + flagged
    names |= {REMOTE: "remote in x", UNASSIGNED: "no group"}
    looks = {label: _CHEAP_LOOK if label == CHEAP else look(label) for label in names}
    return Colouring(labels, looks, labels, names)


def by_column(values: pd.Series, shown: Classification | None) -> Colouring:
    """`values` has the usable rows. Flagged rows stay crosses."""
    flagged = np.zeros(len(values), dtype=bool) if shown is None else shown.internal.labels < 0
    try:
        codes, levels = pd.factorize(values, sort=True)
    except TypeError:  # cells that cannot be compared, or lists
        codes, levels = pd.factorize(values.map(str, na_action="ignore"), sort=True)
    if values.dtype.kind in "iufM" and len(levels) > _MOST:
        places, names = _ranges(codes[codes >= 0], levels)
        colours = ramp(len(names))
    else:
        suspect = flagged if shown is None or not shown.internal.of_prices else cheap_rows(shown)
        places, names = _commonest(codes[codes >= 0], levels, suspect[codes >= 0])
        colours = [look(place + 1).colour for place in range(len(names))]
    entries = np.full(len(values), len(names) + 2)
    entries[codes >= 0] = places + 1
    names += [f"{len(levels) - len(names):,} others", "empty"]
    colours += [look(UNASSIGNED).colour, look(REMOTE).colour]
    looks = {
        sign * entry: look(sign)._replace(colour=colour, marker=look(max(sign * entry, -1)).marker)
        for entry, colour in enumerate(colours, 1)
        for sign in (1, TRIMMED)
    }
    marks, named = np.where(flagged, -entries, entries), dict(enumerate(names, 1))
    return Colouring(marks, looks, entries, named, column=str(values.name))


def _ranges(codes: Ints, levels: pd.Index) -> tuple[Ints, list[str]]:
    """Each row's place among ranges that hold about as many rows each, and their names."""
    starts = np.unique(np.sort(codes)[np.arange(_RANGES) * len(codes) // _RANGES])
    ends = np.append(starts[1:], len(levels)) - 1

    def text(value: object) -> str:
        if isinstance(value, pd.Timestamp):
            return str(value.date())
        return short(value, 4) if isinstance(value, float) else str(value)

    pairs = zip(levels[starts], levels[ends], strict=True)
    names = ["–".join(dict.fromkeys(map(text, pair))) for pair in pairs]
    return np.searchsorted(starts, codes, side="right") - 1, names


def _commonest(codes: Ints, levels: pd.Index, suspect: Mask) -> tuple[Ints, list[str]]:
    """Of many values, those with most suspect rows get a colour, and then the commonest."""
    common = np.argsort(-np.bincount(codes, minlength=len(levels)), kind="stable")
    suspects = np.bincount(codes[suspect], minlength=len(levels))
    first = common[np.argsort(-suspects[common], kind="stable")][:_SUSPECTS]
    kept = list(dict.fromkeys([*first[suspects[first] > 0], *common[:_MOST]]))[:_MOST]
    named = common[np.isin(common, kept)]
    places = np.full(len(levels), len(named))
    places[named] = np.arange(len(named))
    return places[codes], [cell(level) for level in levels[named].tolist()]
