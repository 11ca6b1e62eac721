"""The reasons to be unsure of an answer."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fswidgets.analysis import diagnostics
from fswidgets.analysis.gaps import blurred_pairs, chains
from fswidgets.analysis.grouping import Grouping
from fswidgets.analysis.wording import about_prices, capital, is_ratio, priced, slope_noun, spelled
from fswidgets.base.arrays import Ints
from fswidgets.base.words import counted, listed
from fswidgets.data.dataset import Dataset

_CLOSE = 6.0  # in BIC: odds of less than 20 to 1
_MANY_OUTLIERS = 0.2
_WIDE = 0.3  # a spread, as a share of the price, that is no longer one price


class Doubt(NamedTuple):
    code: str
    brief: str  # a clause for the summary; empty if the summary says it already
    sentence: str


class Case(NamedTuple):
    """All that an answer rests on."""

    data: Dataset
    grouping: Grouping
    labels: Ints
    bic: dict[int, float]  # above the answer's, for each k that was found
    tried: list[int]
    in_spots: float  # the share of the rows that were left out as a spot of outliers


def find(case: Case) -> tuple[Doubt, ...]:
    """The gravest first."""
    kinds = (_clarity, _size, _model, _range, _shape, _outliers)
    found = [doubt for kind in kinds for doubt in kind(case)]
    return tuple(
        sorted(found, key=lambda doubt: (doubt.code != "unclear", doubt.code == "overlap"))
    )


def _groups(labels: list[int]) -> str:
    return f"group{'s' * (len(labels) > 1)} {listed(labels)}"


def _is_range(case: Case, label: int) -> bool:
    """Whether a group is a range of prices more than a price."""
    data = case.data
    if not is_ratio(data):
        return False
    if data.spread == "constant" and diagnostics.side_by_side(case.grouping, label) < 3:
        return False
    x, y = data._design.x[:, 0], data._design.y
    inside = (case.labels == label) & (x != 0)
    if not inside.any():
        return False
    low, middle, high = np.quantile(y[inside] / x[inside], [0.16, 0.5, 0.84])
    return bool(high - low > 2 * _WIDE * abs(middle))


def _clarity(case: Case) -> Iterator[Doubt]:
    grouping, data = case.grouping, case.data
    pairs = blurred_pairs(grouping.parts, grouping.owner)
    sizes = np.bincount(case.labels.clip(0), minlength=grouping.k + 1)
    run_together = max((sizes[chain].sum() for chain in chains(pairs)), default=0)
    in_ranges = sum(sizes[j] for j in range(1, grouping.k + 1) if _is_range(case, j))
    if max(run_together, in_ranges) > 0.9 * sizes[1:].sum():
        what = f"{slope_noun(data)}s vary" if is_ratio(data) else f"{data.y} varies"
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
    data, distinct = case.data, len(case.grouping.parts.sample.repeats)
    sizes = np.bincount(case.labels.clip(0), minlength=case.grouping.k + 1)[1:]
    if distinct < max(30, 20 * data.p):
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
    column, sign = diagnostics.spread_trend(case.grouping)
    constant = data.spread == "constant" and not data.log
    proportional = constant and diagnostics.prefers_proportional(case.grouping)
    x = data.x[0 if proportional else column]
    what = "spread"
    if data.spread == "proportional":
        what += " of the price" if about_prices(data._model) else f" of {data.y} per {data.x[0]}"
    if proportional or sign > 0:
        way = " Proportional spread or logarithms would suit better." * proportional
        yield Doubt(
            "growing",
            f"the {what} grows with {x}",
            f"The {what} grows with {x}, which this model does not allow for: groups and "
            f"outliers may stem from that alone.{way}",
        )
    elif sign < 0:
        yield Doubt(
            "shrinking",
            f"the {what} narrows as {x} grows",
            f"The {what} narrows as {x} grows, which this model does not allow for: rows with a "
            f"small {x} are flagged too easily, and those with a large one too seldom.",
        )
    if diagnostics.curved(case.grouping, proportional=data.spread == "proportional"):
        names = listed(data.x)
        brief = f"the price changes with {names}"
        if not priced(data):
            brief = f"{data.y} follows a curve in {names}"
        sentence = (
            f"{capital(brief) if priced(data) else 'The rows suggest that ' + brief}, which this "
            "model does not allow for: groups and outliers may be pieces of one curve."
        )
        yield Doubt("curved", brief, sentence)


def _range(case: Case) -> Iterator[Doubt]:
    k = case.grouping.k
    yield from edge(k, case.bic, case.tried)
    rival, margin = _rival(k, case.bic)
    if margin < _CLOSE:
        how = "nearly as well" if margin >= 0 else "better"
        brief = f"{spelled(rival, 'group')} would fit {how}"
        yield Doubt(
            "rival",
            brief,
            f"{capital(brief)} {'as' if margin >= 0 else 'than'} "
            f"{spelled(k, 'group')}: their BICs differ by {abs(margin):.1f}.",
        )


def _rival(k: int, bic: dict[int, float]) -> tuple[int, float]:
    others = {count: value for count, value in bic.items() if count != k}
    rival = min(others, key=others.__getitem__, default=k)
    return rival, others.get(rival, np.inf)


def edge(k: int, bic: dict[int, float], tried: list[int]) -> Iterator[Doubt]:
    rival, margin = _rival(k, bic)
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
            f"the scatter in {_groups(skewed)} is not bell-shaped, with no clear groups inside",
            f"The scatter in {_groups(skewed)} is not bell-shaped. No gap divides those rows, so "
            "they are counted together: they may be skewed, or hold groups that overlap.",
        )


def many_outliers(labels: Ints) -> Iterator[Doubt]:
    if np.sum(labels < 0) > max(_MANY_OUTLIERS * len(labels), 3):
        share = f"{np.mean(labels < 0):.0%} of the rows"
        yield Doubt(
            "many_outliers",
            f"{share} fit no group",
            f"{share} fit no group, which is too many to call exceptions: the model may not suit.",
        )


def _outliers(case: Case) -> Iterator[Doubt]:
    grouping, flagged = case.grouping, int(np.sum(case.labels < 0))
    yield from many_outliers(case.labels)
    if loose := diagnostics.loose_groups(grouping):
        yield Doubt(
            "loose",
            f"{_groups(loose)} may be scattered outliers",
            f"The rows of {_groups(loose)} are far more scattered than the others, and may be "
            "outliers rather than a group.",
        )
    parts, sample = grouping.parts, grouping.parts.sample
    outside = np.abs(parts.z[grouping.owner > 0]).min(axis=0) > 3
    together = outside & (parts.posterior[grouping.clustered].sum(axis=0) > 0.5)
    count = round(case.data.n * (case.in_spots + sample.repeats @ together / sample.repeats.sum()))
    if (count := min(count, flagged)) >= 4:
        yield Doubt(
            "cluster",
            "some outliers lie together and may be a small group",
            f"About {count:,} of the outliers lie together, and may be a small group of their own.",
        )
    elif flagged and diagnostics.trailing(grouping):
        yield Doubt(
            "tails",
            "the outliers may be the end of heavy tails",
            "The outliers trail off from the groups without a gap: the scatter has heavy tails or "
            "is skewed, and the nearer outliers may be ordinary rows.",
        )
