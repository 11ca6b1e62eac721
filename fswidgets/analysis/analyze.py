"""The automatic answer: how many groups there are, and which rows are outliers."""

from collections.abc import Callable, Iterable

import numpy as np

from fswidgets.analysis import doubts
from fswidgets.analysis.answer import Answer, LinesAnswer, restriction
from fswidgets.analysis.components import Components
from fswidgets.analysis.estimates import least_squares
from fswidgets.analysis.grouping import Grouping
from fswidgets.analysis.mixture import Mixture, Starts, run, search
from fswidgets.analysis.prices.answer import analyze_prices
from fswidgets.analysis.rows import own_rows
from fswidgets.analysis.rule import Rule
from fswidgets.analysis.sample import Sample, draw, rounding_unit, rounding_variance
from fswidgets.analysis.strays import spots
from fswidgets.base import checks
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted, listed
from fswidgets.base.work import progress
from fswidgets.data.dataset import Dataset, require_dataset

_SEARCH_ROWS = 2000  # at effort 1
_POLISH_ROWS = 30_000
_SPARE = 3  # components beyond the groups, for skewed noise and clusters of outliers
_MOST_GROUPS = 20
_DECISIVE = 10.0  # in BIC


def analyze(
    data: Dataset, *, k: int | Iterable[int] = range(1, 7), effort: float = 1, seed: int = 0
) -> Answer:
    """Find the groups and the outliers, with nothing to tune.

    Mixtures of lines are fitted over a background of noise, and the one with the lowest BIC is
    read: lines with no valley between them are one group, and a small, loose one is outliers. A
    row is flagged when it is too far from every group, at a level of 1% for the whole table.

    Args:
        data: A Dataset with a response.
        k: The numbers of groups to try, or the one number to take.
        effort: How long to search, relative to the default, from 0.1 to 100.
        seed: The same seed gives the same answer, on any number of threads.
    """
    data = require_dataset(data, needs_y="analyze")
    tried = _numbers_of_groups(k)
    effort, seed = checked_effort(effort), checks.whole("seed", seed)
    options = {"k_tried": listed(tried), "effort": effort, "seed": seed}
    if data._as_prices.model == "prices":
        with progress("Looking for groups", 1):
            return analyze_prices(data, tried, options)
    rng, rows, unit = np.random.default_rng(seed), own_rows(data), rounding_unit(data)
    rounding = rounding_variance(data, rows, data._design.response, unit)
    limit = round(_SEARCH_ROWS * np.sqrt(max(effort, 1)))

    with progress("Looking for groups", sum(j**2 for j in range(tried[-1] + 2))) as advance:
        sample = draw(data, rounding, limit, rng)
        found, kept = _mixtures(sample, tried, rng, effort, advance)
        readings = _readings(found, kept, data.n, tried)
        chosen = _choose(readings, tried, data)
        mixture, final = chosen.parts.mixture, kept
        if data.n > limit:
            final = draw(data, rounding, _POLISH_ROWS, rng)
            mixture = _polish(mixture, final)
        rule = Rule.build(mixture, chosen.owner, final, unit, data.n)
        labels, membership, _ = rule.assign(data, rows)

    coef = np.array([least_squares(data, weights) for weights in membership])
    order = data._design.ranking(coef)
    renamed = np.r_[0, np.argsort(order) + 1, -1]
    rule, labels = rule._replace(owner=renamed[rule.owner]), renamed[labels]
    chosen.owner = rule.owner
    bic = _criteria(readings, tried)
    variances = chosen.parts.sigma[chosen.owner > 0] ** 2
    settings = {
        "method": "analyze",
        "k": chosen.k,
        "c": restriction(variances),
        "alpha": float(np.mean(labels < 0)),
        **options,
    }
    in_spots = 1 - kept.repeats.sum() / sample.repeats.sum()
    unsure = doubts.find(doubts.Case(data, chosen, labels, bic, tried, in_spots))
    shown = {count: value for count, value in bic.items() if count in tried}
    return LinesAnswer(data, labels, coef[order], settings, shown, unsure, rule)


def checked_effort(effort: float) -> float:
    return checks.number("effort", effort, 0.1, 100)


def _numbers_of_groups(k: int | Iterable[int]) -> list[int]:
    several = isinstance(k, Iterable) and not isinstance(k, str)
    given = k if several else [k]
    tried = {checks.whole("k", one, 1, _MOST_GROUPS) for one in given}  # type: ignore[union-attr]
    if not tried:
        raise InputError("k holds no number of groups. Give one, or several such as range(1, 7).")
    return sorted(tried)


def _mixtures(
    sample: Sample,
    tried: list[int],
    rng: np.random.Generator,
    effort: float,
    advance: Callable[[float], None],
) -> tuple[list[Mixture], Sample]:
    """The best mixture of each size, and the rows that they were fitted to.

    A line through a spot of outliers takes rows from every group that it crosses, so the search
    is repeated without the spot. Prices never cross.
    """
    for last in (False, False, True):
        found = search(Starts(sample, rng, effort), tried, _SPARE, advance)
        if not found:  # no more distinct rows than coefficients
            return [Mixture(np.array([[*sample.centre, sample.scale**2, 0.99]]), 0.0)], sample
        if last or len(sample.columns) == 1:
            break
        best = min(found, key=lambda one: one.bic)
        spot = spots(Components(best, sample)).sum(axis=0) > 0
        if not spot.any():
            break
        sample = sample.only(~spot)
    return found, sample


def _readings(
    found: list[Mixture], sample: Sample, n: int, tried: list[int]
) -> dict[int, Grouping]:
    """The best mixture that reads as k groups, for each k that has one.

    If no number that was asked for turns up, the components are taken as they are.
    """
    alike: dict[int, list[Grouping]] = {}
    best = min(found, key=lambda one: one.bic)
    worth = max(len(best.model) + 1, tried[0] + _SPARE * (tried[0] > 1))
    for size, mixture in enumerate(found, 1):
        if size > worth and mixture.bic > best.bic + _DECISIVE:
            continue  # overfitted, and no rival
        reading = Grouping(Components(mixture, sample), n)
        alike.setdefault(reading.k, []).append(reading)
    readings = {}
    for count, same in alike.items():
        # Further components that make no further group must be clearly needed.
        enough = min(one.parts.mixture.bic for one in same) + _DECISIVE
        readings[count] = next(one for one in same if one.parts.mixture.bic < enough)
        readings[count].bic = min(one.bic for one in same)
    if not readings.keys() & tried:
        for count in tried:
            if count <= len(found):
                readings[count] = Grouping(Components(found[count - 1], sample), n, merge=False)
    return readings


def _choose(readings: dict[int, Grouping], tried: list[int], data: Dataset) -> Grouping:
    allowed = [readings[count] for count in tried if count in readings]
    if not allowed:
        raise InputError(
            f"k={tried[0]} is more groups than these {counted(data.n, 'row')} can hold. "
            "Lower k, or leave it out."
        )
    return min(allowed, key=lambda reading: reading.bic)


def _criteria(readings: dict[int, Grouping], tried: list[int]) -> dict[int, float]:
    best = min(readings[count].bic for count in tried if count in readings)
    return {count: readings[count].bic - best for count in sorted(readings)}


def _polish(mixture: Mixture, sample: Sample) -> Mixture:
    """The same mixture, refined on more rows."""
    models = mixture.model[None].copy()
    for _ in range(4):  # in short calls, which can be interrupted
        if not np.isfinite(run(sample, models, 5)[0]):
            return mixture
    return mixture._replace(model=models[0])
