"""The reasons to be unsure of an answer."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fswidgets.analysis import diagnostics
from fswidgets.analysis.grouping import Grouping
from fswidgets.analysis.sample import Sample
from fswidgets.analysis.wording import capital, priced, spelled
from fswidgets.base.arrays import Ints
from fswidgets.base.words import counted, listed, short
from fswidgets.data.dataset import Dataset

_CLOSE = 6.0  # in BIC: odds of less than 20 to 1
_MANY_OUTLIERS = 0.2
_SLICED = 3  # components side by side in one group


class Doubt(NamedTuple):
    code: str
    brief: str  # a clause for the summary; empty if the summary says it already
    sentence: str


class Case(NamedTuple):
    """All that an answer rests on."""

    data: Dataset
    sample: Sample
    grouping: Grouping
    labels: Ints
    bic: dict[int, float]  # above the answer's, for each k that was found
    tried: list[int]


def find(case: Case) -> tuple[Doubt, ...]:
    """The gravest first."""
    kinds = (_clarity, _size, _model, _range, _shape, _outliers)
    found = [doubt for kind in kinds for doubt in kind(case)]
    return tuple(
        sorted(found, key=lambda doubt: (doubt.code != "unclear", doubt.code == "overlap"))
    )


def _groups(labels: list[int]) -> str:
    return f"group{'s' * (len(labels) > 1)} {listed(labels)}"


def _clarity(case: Case) -> Iterator[Doubt]:
    grouping, data = case.grouping, case.data
    pairs = diagnostics.blurred_pairs(grouping, case.sample)
    linked = {label: {label} for label in range(1, grouping.k + 1)}
    for first, second in pairs:
        both = linked[first] | linked[second]
        linked |= dict.fromkeys(both, both)
    sizes = np.bincount(case.labels.clip(0), minlength=grouping.k + 1)
    run_together = max(sizes[list(chain)].sum() * (len(chain) > 1) for chain in linked.values())
    sliced = sum(
        sizes[label] for label in linked if diagnostics.side_by_side(grouping, label) >= _SLICED
    )
    if max(run_together, sliced) > 0.9 * sizes[1:].sum():
        what = "prices vary" if priced(data) else f"{data.y} varies"
        sentence = (
            f"There are no clear groups: {what} continuously, with no gap to divide the rows at, "
            "so other divisions would do as well."
        )
        yield Doubt("unclear", "", sentence)
    elif pairs:
        names = "; ".join(_groups(list(pair)) for pair in pairs)
        yield Doubt(
            "overlap",
            f"{_groups(list(pairs[0]))} overlap",
            f"There is no clear gap between {names}: they overlap, and may be one group.",
        )


def _size(case: Case) -> Iterator[Doubt]:
    data, distinct = case.data, len(case.sample.count)
    sizes = np.bincount(case.labels.clip(0), minlength=case.grouping.k + 1)[1:]
    if distinct < 25 + 5 * data.p:
        rows = counted(distinct, "row" if distinct == data.n else "distinct row")
        yield Doubt(
            "few_rows",
            "too few rows to be sure",
            f"There are too few rows to be sure: among {rows}, a group or an outlier is easily "
            "missed.",
        )
    elif sizes.min() < 5 + 3 * data.p:
        label = int(sizes.argmin()) + 1
        yield Doubt(
            "few_rows",
            f"group {label} has too few rows to be sure of",
            f"Group {label} has too few rows to be sure of: its {counted(sizes.min(), 'row')} "
            "may be outliers that happen to line up.",
        )


def _model(case: Case) -> Iterator[Doubt]:
    data = case.data
    column, ratio = diagnostics.spread_trend(case.grouping, case.sample)
    x, times = data.x[column], short(max(ratio, 1 / ratio), 2)
    if ratio > 1:
        suits = data.spread == "constant" and not data.log and data._design.x[:, column].min() >= 0
        way = "Proportional spread or logarithms may suit better" if suits else "Read with care"
        yield Doubt(
            "growing",
            f"the spread grows with {x}",
            f"The spread grows with {x}, which this model does not allow for: it is {times} times "
            f"as wide in the top third of {x} as in the bottom third. {way}: groups and outliers "
            "may stem from this alone.",
        )
    elif ratio < 1:
        what = "spread of the price" if data.spread == "proportional" else "spread"
        yield Doubt(
            "shrinking",
            f"the {what} narrows as {x} grows",
            f"The {what} narrows as {x} grows: it is {times} times as wide in the bottom third of "
            f"{x} as in the top third, so rows with a small {x} are flagged too easily.",
        )
    if diagnostics.curved(case.grouping, case.sample, proportional=data.spread == "proportional"):
        names = listed(data.x)
        brief = f"the price changes with {names}" if priced(data) else f"{data.y} follows a curve"
        yield Doubt(
            "curved",
            brief,
            f"{'The price changes' if priced(data) else f'The slope of {data.y} changes'} with "
            f"{names}: straight lines describe the rows only roughly, and groups or outliers may "
            "be pieces of one curve.",
        )


def _range(case: Case) -> Iterator[Doubt]:
    k, tried = case.grouping.k, case.tried
    others = {count: value for count, value in case.bic.items() if count != k}
    rival = min(others, key=others.__getitem__, default=k)
    margin = others.get(rival, np.inf)
    if len(tried) > 1 and (k == tried[-1] or (margin < 0 and rival > tried[-1])):
        yield Doubt(
            "edge",
            "k is at the edge of the range tried, so there may be more groups",
            f"The answer is at the edge of the range tried, which ends at "
            f"{spelled(tried[-1], 'group')}: there may be more.",
        )
    elif len(tried) > 1 and k == tried[0] > 1:
        yield Doubt(
            "edge",
            "k is at the edge of the range tried, so there may be fewer groups",
            f"The answer is at the edge of the range tried, which begins at {spelled(k, 'group')}: "
            "there may be fewer.",
        )
    if margin < _CLOSE:
        how = "nearly as well" if margin >= 0 else "better"
        brief = f"{spelled(rival, 'group')} would fit {how}"
        yield Doubt(
            "rival",
            brief,
            f"{capital(brief)} {'as' if margin >= 0 else 'than'} "
            f"{spelled(k, 'group')}: their BICs differ by {abs(margin):.1f}.",
        )


def _shape(case: Case) -> Iterator[Doubt]:
    grouping = case.grouping
    merged = [j for j in range(1, grouping.k + 1) if np.sum(grouping.owner == j) > 1]
    skewed = [label for label in merged if diagnostics.side_by_side(grouping, label) > 1]
    if layered := [label for label in merged if label not in skewed]:
        yield Doubt(
            "spread_only",
            f"{_groups(layered)} may hold groups that differ only in spread",
            f"In {_groups(layered)}, tight and loose rows share one line. They are counted "
            "together, but may be groups that differ only in spread.",
        )
    if skewed:
        yield Doubt(
            "skewed",
            f"the rows of {_groups(skewed)} are skewed, or overlapping groups",
            f"The rows of {_groups(skewed)} do not scatter in one bell shape. They are counted "
            "together, as no gap divides them, but may be skewed or hold groups that overlap.",
        )


def _outliers(case: Case) -> Iterator[Doubt]:
    grouping, flagged = case.grouping, int(np.sum(case.labels < 0))
    if flagged > max(_MANY_OUTLIERS * case.data.n, 3):
        share = f"{flagged / case.data.n:.0%} of the rows"
        yield Doubt(
            "many_outliers",
            f"{share} fit no group",
            f"{share} fit no group, which is too many to call exceptions: the model may not suit.",
        )
    together = grouping.posterior[grouping.clustered].sum(axis=0) > 0.5
    count = round(case.sample.count[together].sum() * case.data.n / case.sample.count.sum())
    if (count := min(count, flagged)) >= 4:
        yield Doubt(
            "cluster",
            "some outliers lie together and may be a small group",
            f"About {count:,} of the outliers lie together, and may be a small group of their own.",
        )
    elif flagged and diagnostics.trailing(grouping, case.sample):
        yield Doubt(
            "tails",
            "the outliers may be the end of heavy tails",
            "The outliers trail off from the groups without a gap: the scatter has heavy tails or "
            "is skewed, and the nearer outliers may be ordinary rows.",
        )
