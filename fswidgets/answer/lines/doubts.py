"""The reasons to be unsure of an answer for lines."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from fswidgets.answer.answer import Doubt, closest_rival, edge, loose, many_outliers, named
from fswidgets.answer.lines.components import Components
from fswidgets.answer.lines.mixture import Rivals
from fswidgets.base import thresholds
from fswidgets.base.arrays import Ints
from fswidgets.base.words import counted, listed
from fswidgets.kernels.noise.shapes import FLAT, HEAVY, LEFT, RIGHT
from fswidgets.model.dataset import Dataset
from fswidgets.model.wording import about_prices, capital, priced, spelled


class Case(NamedTuple):
    """All that an answer rests on."""

    data: Dataset
    reading: Components
    rivals: Rivals
    labels: Ints
    bic: dict[int, float]  # above the answer's, for each k that was found
    tried: list[int]


def find(case: Case) -> tuple[Doubt, ...]:
    """The gravest first."""
    kinds = (_leverage, _size, _model, _range, _shape, _outliers)
    return tuple(doubt for kind in kinds for doubt in kind(case))


def _leverage(case: Case) -> Iterator[Doubt]:
    data, k = case.data, case.reading.k
    for label in range(1, k + 1):
        rows = np.flatnonzero(case.labels == label)
        if len(rows) < 2 * data.p + 1:  # then every row matters, and the doubt is their number
            continue
        columns = data.internal.design.columns[:, rows].clip(-1e50, 1e50)
        leverage = np.sum(np.linalg.pinv(columns).T * columns, axis=0)
        if leverage.max() >= thresholds.LEVERAGE:
            name = data.internal.names(rows[[leverage.argmax()]]).tolist()[0]
            brief = f"the slope{f' of group {label}' * (k > 1)} rests on row {name} alone"
            yield Doubt(
                "leverage",
                brief,
                f"{capital(brief)}: it lies so far from the others in {listed(data.x)} that the "
                "line would follow it anywhere. Check that row, or leave it out.",
            )


def _size(case: Case) -> Iterator[Doubt]:
    data, distinct = case.data, len(case.reading.sample.repeats)
    sizes = np.bincount(case.labels.clip(0), minlength=case.reading.k + 1)[1:]
    if distinct < thresholds.FEW_ROWS + 10 * data.p:
        rows = counted(distinct, "row" if distinct == data.n else "distinct row")
        yield Doubt(
            "few_rows",
            "too few rows to be sure",
            f"There are too few rows to be sure: among {rows}, a group or an outlier is easily "
            "missed.",
        )
    elif sizes.min() < thresholds.SURE_ROWS * data.p:
        label = int(sizes.argmin()) + 1
        yield Doubt(
            "few_rows",
            f"group {label} has too few rows to be sure of",
            f"Group {label} has too few rows to be sure of: its {counted(sizes.min(), 'row')} "
            "may be outliers that happen to line up.",
        )


def _model(case: Case) -> Iterator[Doubt]:
    data, rivals = case.data, case.rivals
    enough = case.reading.mixture.bic - thresholds.DECISIVE
    x, what = data.x[rivals.column], "spread"
    if data.spread == "proportional":
        what += (
            " of the price"
            if about_prices(data.internal.arguments)
            else f" of {data.y} per {data.x[0]}"
        )
    if rivals.uneven < enough and rivals.grows:
        way = " Proportional spread or logarithms may suit better."
        yield Doubt(
            "growing",
            f"the {what} grows with {x}",
            f"The {what} grows with {x}, which this model does not allow for: groups and outliers "
            f"may stem from that alone.{way * (data.spread == 'constant' and not data.log)}",
        )
    elif rivals.uneven < enough:
        yield Doubt(
            "shrinking",
            f"the {what} narrows as {x} grows",
            f"The {what} narrows as {x} grows, which this model does not allow for: rows with a "
            f"small {x} are flagged too easily, and those with a large one too seldom.",
        )
    if rivals.curved < enough:
        names = listed(data.x)
        brief = (
            f"the price changes with {names}"
            if priced(data)
            else f"{data.y} follows a curve in {names}"
        )
        yield Doubt(
            "curved",
            brief,
            f"The rows suggest that {brief}, which this model does not allow for: groups and "
            "outliers may be pieces of one curve.",
        )


def _range(case: Case) -> Iterator[Doubt]:
    k = case.reading.k
    yield from edge(k, case.bic, case.tried)
    rival, margin = closest_rival(k, case.bic)
    if margin < thresholds.CLOSE:
        how = "nearly as well" if margin >= 0 else "better"
        brief = f"{spelled(rival, 'group')} would fit {how}"
        yield Doubt(
            "rival",
            brief,
            f"{capital(brief)} {'as' if margin >= 0 else 'than'} "
            f"{spelled(k, 'group')}: their criteria differ by {abs(margin):.1f}.",
        )


def _shape(case: Case) -> Iterator[Doubt]:
    reading, owner = case.reading, case.reading.owner
    pairs = [(a, b) for a, b in combinations(np.argsort(owner), 2) if owner[a]]
    close = {(owner[a], owner[b]) for a, b in pairs if reading.apart[a, b] < thresholds.NEAR}
    if between := [named(list(pair)) for pair in sorted(close) if pair[0] != pair[1]]:
        yield Doubt(
            "overlap",
            f"{between[0]} overlap",
            f"There is no clear gap between {'; '.join(between)}: they overlap, and may be one "
            "group.",
        )
    if merged := [int(a) for a, b in sorted(close) if a == b]:
        yield Doubt(
            "merged",
            f"{named(merged)} may hold groups that overlap or differ only in spread",
            f"It takes several lines to describe {named(merged)}. No gap divides their rows, so "
            "they are counted together, but they may be groups that overlap or differ only in "
            "spread. A skewed or flat scatter looks the same.",
        )
    elif reading.mixture.shape in (RIGHT, LEFT, FLAT):
        how = "flat" if reading.mixture.shape == FLAT else "skewed"
        yield Doubt(
            "skewed",
            f"the scatter is {how}, not bell-shaped",
            f"The scatter around a line is {how}, not bell-shaped. That may be its nature, or come "
            "from groups that overlap.",
        )


def _outliers(case: Case) -> Iterator[Doubt]:
    reading, flagged = case.reading, case.labels[case.reading.sample.positions] < 0
    yield from many_outliers(case.labels)
    spread = reading.width > thresholds.NEAR / 2
    if (wide := (reading.owner > 0) & ~reading.large & spread & ~reading.exact.any()).any():
        yield loose(np.unique(reading.owner[wide]).tolist())
    together = (reading.owner == 0) & (~spread | (reading.share >= thresholds.SMALL))
    repeats = reading.sample.repeats
    share = repeats @ (flagged & (reading.posterior[together].sum(axis=0) > 0.5)) / repeats.sum()
    if (count := round(case.data.n * share)) >= thresholds.FEWEST_ROWS:
        yield Doubt(
            "cluster",
            "some outliers lie together and may be a group",
            f"About {count:,} of the outliers lie together, and may be a group of their own.",
        )
    elif reading.mixture.shape == HEAVY:
        yield Doubt(
            "tails",
            "the scatter has heavy tails, so outliers are hard to tell",
            "The scatter has heavy tails: the far rows trail off without a gap. Only the farthest "
            "are flagged, and even those may be ordinary.",
        )
