"""The search for one product's levels of price. docs/prices.md describes it."""

import math
from typing import NamedTuple

import numpy as np

from fswidgets.base import thresholds
from fswidgets.base.arrays import Floats, Mask
from fswidgets.kernels.jit import kernel, pause, steps
from fswidgets.kernels.prices.effects import Mixture, refine
from fswidgets.kernels.prices.levels import (
    BLUR,
    CENTRE,
    FIXED,
    SCALE,
    SHARE,
    WIDER,
    descend,
    largest,
    plain_rows,
)
from fswidgets.kernels.prices.ranks import quantile, ranked
from fswidgets.kernels.prices.review import Review, review
from fswidgets.kernels.prices.terms import LOG_PRICE, MOST_KNOTS, Coded, Sum, code, lay_out


class Sample(NamedTuple):
    """The rows that a fit rests on, in the order of their prices, and the terms before fitting."""

    cells: Floats
    background: tuple[float, float]  # its centre and width
    plain: Floats  # `rows` without effects
    mean: Sum
    spread: Sum
    coded: Coded
    wide: Coded  # for the spread


class Trial(NamedTuple):
    mixture: Mixture
    review: Review
    criterion: float


@kernel(exact=True)
def _outline(cells: Floats) -> tuple[tuple[float, float], Floats]:
    """The background, and a start for one level."""
    work, model = np.empty(len(cells)), np.empty((1, 4))
    for i in range(len(cells)):
        work[i] = cells[i, LOG_PRICE]
    centre, width = quantile(work, 0.5), quantile(work, 0.9) - quantile(work, 0.1)
    for i in range(len(cells)):
        work[i] = abs(work[i] - centre)
    model[0, CENTRE], model[0, SCALE] = centre, math.hypot(1.3 * quantile(work, 0.5), BLUR)
    model[0, SHARE], model[0, FIXED] = 0.98, 0.0
    return (centre, max(width, 0.7)), model


@kernel(exact=True)
def _rungs(prices: Floats, count: int) -> Floats:
    """A start for many levels. They lie closer in the tails, where the small groups are."""
    model, work, widths = np.empty((count, 4)), np.empty(len(prices)), np.empty(count)
    for i in range(len(prices)):
        work[i] = prices[i]
    for j in range(count):
        low, high = math.sin(j * math.pi / 2 / count), math.sin((j + 1) * math.pi / 2 / count)
        model[j, CENTRE] = ranked(work, round((low * low + high * high) / 2 * (len(prices) - 1)))
        model[j, SHARE], model[j, FIXED] = 0.97 * (high * high - low * low), 0.0
    for j in range(count):
        before, after = max(j - 1, 0), min(j + 1, count - 1)
        slope = (model[after, CENTRE] - model[before, CENTRE]) / (after - before)
        model[j, SCALE] = widths[j] = max(slope / 4, BLUR)
    widest = 2 * quantile(widths, 0.5)
    for j in range(count):
        model[j, SCALE] = min(model[j, SCALE], widest)
    return model


@kernel
def _without_spread(rows: Floats) -> Floats:
    steady = np.empty((4, rows.shape[1]))
    for i in range(rows.shape[1]):
        steady[0, i], steady[1, i], steady[2, i], steady[3, i] = (
            rows[0, i],
            1.0,
            rows[2, i],
            rows[3, i],
        )
    return steady


@kernel
def _changed(model: Floats, count: int, widen: float) -> Floats:
    """A copy with wider scales, and room for `count` levels."""
    changed = np.empty((count, 4))
    for j in range(4 * len(model)):
        changed[j >> 2, j & 3] = model[j >> 2, j & 3] * (widen if j & 3 == SCALE else 1.0)
    return changed


@kernel
def _halved(model: Floats) -> Floats:
    """The widest large level as two."""
    k, widest, halved = len(model), 0, _changed(model, len(model) + 1, 1.0)
    for j in range(k):
        if model[j, SCALE] * model[j, SHARE] > model[widest, SCALE] * model[widest, SHARE]:
            widest = j
    centre, scale = model[widest, CENTRE], model[widest, SCALE]
    halved[widest, CENTRE], halved[k, CENTRE] = centre - 0.85 * scale, centre + 0.85 * scale
    halved[widest, SCALE] = halved[k, SCALE] = scale / 2
    halved[widest, SHARE] = halved[k, SHARE] = model[widest, SHARE] / 2
    halved[k, FIXED] = model[widest, FIXED]
    return halved


@kernel(exact=True)
def _with_fixed_price(
    model: Floats, centres: Floats, rows: Floats, member: Floats, beside: bool
) -> Floats:
    """A fixed price `beside` the lowest level, or in its place. No levels if none is likely."""
    k, n, low, count = len(model), rows.shape[1], 0, 0
    for j in range(k):
        low = j if centres[j] < centres[low] else low
    prices, mean, square = np.empty(n), 0.0, 0.0
    for i in range(n):
        prices[count], effect = rows[3, i], rows[3, i] - rows[0, i]
        count += member[low, i] > 0.5
        mean, square = mean + effect / n, square + effect * effect / n
    start = _changed(model, k + 1, 1.0)
    if low == largest(model) or square - mean * mean < BLUR * BLUR or count < 10:
        return start[:0]
    half, densest = count >> 1, 0
    for i in range(count - half):
        if prices[i + half] - prices[i] < prices[densest + half] - prices[densest]:
            densest = i
    start[low, SHARE] /= 2
    own = k if beside else low
    start[own, CENTRE], start[own, FIXED] = prices[densest + (half >> 1)], 1.0
    start[own, SCALE] = math.hypot((prices[densest + half] - prices[densest]) / 2, BLUR)
    start[own, SHARE] = start[low, SHARE]
    return start[: k + beside]


@kernel(exact=True, allocates=False)
def _charge(k: int, n: int) -> float:
    """The BIC's for k levels: a centre, a scale and a share, each known from its own rows."""
    return 3 * k * math.log(n / math.sqrt(k))


@steps
def run(sample: Sample, model: Floats, heavy: bool, rounds: int, mean: Sum, spread: Sum) -> Trial:
    """Refine these levels, with effects that start from these."""
    pause()
    found = refine(sample.plain, sample.coded, sample.wide, model, heavy, rounds, mean, spread)
    seen = review(sample.cells, found.model, heavy, found.rows, found.member)
    return Trial(found, seen, found.deviance + _charge(len(model), len(sample.cells)))


@steps
def _ladder(rows: Floats, start: Floats, heavy: bool) -> tuple[Floats, Floats]:
    apart = thresholds.APART * (WIDER if heavy else 1.0)
    return descend(rows, start, heavy, apart, thresholds.PRICE_GAP)


@steps
def _best_levels(rows: Floats, most: int) -> tuple[Floats, bool]:
    """The distinct levels with the lowest criterion in these rows, and whether they are heavy."""
    start = _rungs(rows[0], most + 2)
    best, heavy, lowest = start[:1], False, math.inf
    for tails in (False, True):
        models, figures = _ladder(rows, start, tails)
        for k in range(1, most + 1):
            criterion = _charge(k, rows.shape[1]) - 2 * figures[k - 1, 0]
            if figures[k - 1, 1] >= 1 and criterion < lowest:
                best, heavy, lowest = models[k - 1][:k], tails, criterion
    return best, heavy


def forced(sample: Sample, best: Trial, k: int, most: int) -> Trial:
    """k levels, all of which count as groups."""
    old = best.mixture
    model = _ladder(old.rows, _rungs(old.rows[0], most + 2), old.heavy)[0][k - 1, :k]
    trial = run(sample, model, old.heavy, 10, old.mean, old.spread)
    return trial._replace(review=trial.review._replace(groups=np.ones(k, dtype=bool), k=k))


@steps
def search(cells: Floats, most: int) -> tuple[Sample, list[Trial]]:
    """Every fit of up to `most` levels that is worth a look."""
    n = len(cells)
    background, model = _outline(cells)
    trend = min(max(n // 15, 2 if n >= 12 else 0), MOST_KNOTS)
    mean, spread = lay_out(cells, min(n // 6, 5), trend), lay_out(cells, min(n // 10, 3), 0)
    coded, wide = code(mean.terms, mean.points, cells), code(spread.terms, spread.points, cells)
    sample = Sample(cells, background, plain_rows(cells, background), mean, spread, coded, wide)
    best = run(sample, model, True, 14, mean, spread)
    trials, single = [best], best.mixture

    # Effects may hide levels, or be needed to see them: look with none, the price's, and all.
    for rows, mean, spread in (
        (sample.plain, sample.mean, sample.spread),
        (_without_spread(single.rows), single.mean, sample.spread),
        (single.rows, single.mean, single.spread),
    ):
        for _ in range(2):
            model, heavy = _best_levels(rows, most)
            if len(model) == 1:
                break
            trial = run(sample, model, heavy, 10, mean, spread)
            if trial.review.distinct:
                trials.append(trial)
                best = trial if trial.criterion < best.criterion else best
                break
            rows, mean, spread = trial.mixture.rows, trial.mixture.mean, trial.mixture.spread

    while 1 < len(best.mixture.model) < most:
        old = best.mixture
        trial = run(sample, _halved(old.model), old.heavy, 10, old.mean, old.spread)
        if trial.review.closest < thresholds.APART:
            break
        trials.append(trial)
        if trial.criterion >= best.criterion:
            break
        best = trial

    # A cheap price may be fixed. Last, the best fit may be better with the other tails.
    old, centres = best.mixture, best.review.centres
    for attempt in range(3):
        if attempt < 2:
            model = _with_fixed_price(old.model, centres, old.rows, old.member, attempt == 0)
            heavy, rounds = old.heavy, 12
        else:
            old = best.mixture
            model = _changed(old.model, len(old.model), WIDER if old.heavy else 1 / WIDER)
            heavy, rounds = not old.heavy, 5
        if len(model):
            trial = run(sample, model, heavy, rounds, old.mean, old.spread)
            if trial.review.distinct:
                trials.append(trial)
                best = trial if trial.criterion < best.criterion else best
    return sample, trials


@steps
def choose(trials: list[Trial], allowed: Mask) -> tuple[Trial, Floats]:
    """The best with an allowed number of groups, and the lowest criterion for each number."""
    chosen, lowest, criteria = trials[0], math.inf, np.full(len(allowed), math.inf)
    for trial in trials:
        criteria[trial.review.k] = min(criteria[trial.review.k], trial.criterion)
        if allowed[trial.review.k] and trial.criterion < lowest:
            chosen, lowest = trial, trial.criterion
    return chosen, criteria
