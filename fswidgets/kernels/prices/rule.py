"""The rule that a product's own rows give: where each group ends, and which groups are cheap."""

import math
from typing import NamedTuple

import numpy as np

from fswidgets.base import thresholds
from fswidgets.base.arrays import TRIMMED, Floats, Ints
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.prices.effects import invert
from fswidgets.kernels.prices.levels import BLUR, CENTRE, FIXED, FREEDOM, SHARE
from fswidgets.kernels.prices.placing import GAP, SCATTER, VARIANCE, Fitted
from fswidgets.kernels.prices.ranks import quantile
from fswidgets.kernels.prices.terms import LOG_PRICE, QUANTITY, VALUE, Coded, total

ORDINARY, CHEAP, TIER = range(3)  # A tier is as low as a cheap group, but usual for its rows.
NORMAL_95, STUDENT_95 = 1.96, 2.776
_RIDGE = 3.0  # rows that pull each effect on a group's share toward none
_MOST_ROWS = 5000  # on which a group is checked for being a tier


class Bounds(NamedTuple):
    """What sets the ends of the groups."""

    rows: int  # the product's
    strict: float  # the cut below a normal group, in scales
    rounding: float  # the step of the declared values
    main: int  # the main group's place, from 0
    least_scale: float  # of that group


class Rule(NamedTuple):
    bounds: Bounds
    kinds: Ints  # of each group
    width: float  # of the fair range, in scales
    paid: Floats  # the log prices, ascending
    usual: tuple[float, float, float, float]  # the ends of the usual quantities, and values


@kernel(inner=True, allocates=False)
def row_scale(placing: Floats, j: int, i: int) -> float:
    """The scale of row i about the estimated price of group j."""
    own, least = placing[SCATTER, j, i], thresholds.LEAST_RANGE / 2
    return math.sqrt(max(own * own - BLUR * BLUR, least * least) + placing[VARIANCE, j, i])


@kernel(inner=True, allocates=False)
def limit(model: Floats, heavy: bool, bounds: Bounds, placing: Floats, j: int, i: int) -> float:
    """The gap from which row i is no member of group j. A small group's scale is itself unsure."""
    own, variance = placing[SCATTER, j, i], placing[VARIANCE, j, i]
    square = max(own * own - BLUR * BLUR, 0.0) * (1 + 8 / max(model[j, SHARE] * bounds.rows, 1.0))
    least = bounds.least_scale if j == bounds.main else thresholds.LEAST_SCALE[0]
    # Logarithms stretch the low tail of normal prices, and that is the side which accuses.
    cut = bounds.strict if placing[GAP, j, i] < 0 and not heavy else thresholds.CUT
    floor = thresholds.CUT * math.sqrt(least * least + variance)
    return max(cut * math.sqrt(square + variance), floor)


@kernel
def classify(
    model: Floats, heavy: bool, bounds: Bounds, cells: Floats, placing: Floats, given: Ints
) -> tuple[Ints, Floats]:
    """Each row's label, which is the `given` one if there are any, and its probability."""
    k, n = placing.shape[1:]
    labels, probability, density = np.empty(n, np.int64), np.empty(n), np.empty(k)
    for i in range(n):
        label, value, highest = TRIMMED, cells[i, VALUE], -math.inf
        for j in range(k):
            gap, scale = placing[GAP, j, i], placing[SCATTER, j, i]
            variance = scale * scale + placing[VARIANCE, j, i]
            square = gap * gap / variance
            loss = (FREEDOM + 1) / 2 * math.log1p(square / FREEDOM) if heavy else square / 2
            density[j] = math.log(model[j, SHARE] / math.sqrt(variance)) - loss
            highest = max(highest, density[j])
            # However wide a lower group is, it ends at the main price.
            if value <= 0 or (j < bounds.main and placing[GAP, bounds.main, i] >= 0):
                continue
            # A tiny value may be off through its rounding alone.
            inside = abs(gap) < limit(model, heavy, bounds, placing, j, i)
            inside = inside or abs(math.expm1(-gap)) * value <= bounds.rounding / 2
            if inside and (label < 0 or density[j] > density[label - 1]):
                label = j + 1
        labels[i], whole = given[i] if len(given) else label, 0.0
        for j in range(k):
            density[j] = math.exp(density[j] - highest)
            whole += density[j]
        probability[i] = density[labels[i] - 1] / whole if labels[i] > 0 else 0.0
    return labels, probability


@kernel
def around_main(bounds: Bounds, cells: Floats, placing: Floats, labels: Ints) -> Bounds:
    """With the largest group as the main one, and how far its price moves as its least scale."""
    main = most = count = 0
    for j in range(placing.shape[1]):
        size = 0
        for label in labels:
            size += label == j + 1
        main, most = (j, size) if size > most else (main, most)
    prices, scales = np.empty(len(cells)), np.empty(len(cells))
    for i in range(len(cells)):
        prices[count], scales[count] = cells[i, LOG_PRICE], placing[SCATTER, main, i]
        count += labels[i] == main + 1 and cells[i, VALUE] > 0
    if not count:
        return bounds
    variation = (quantile(prices[:count], 0.95) - quantile(prices[:count], 0.05)) / 3.3
    scatter = quantile(scales[:count], 0.5)
    moves = math.sqrt(max(variation * variation - scatter * scatter, 0.0))
    least = min(max(moves, thresholds.LEAST_SCALE[0]), thresholds.LEAST_SCALE[1])
    return Bounds(bounds.rows, bounds.strict, bounds.rounding, main, least)


@kernel(inner=True)
def _explained(coded: Coded, effects: int, order: Ints, labels: Ints, label: int) -> float:
    """How much of a group's membership the terms predict: a ridge's leave-one-out R²."""
    places, weights = coded
    inverse, moment, coef = np.empty((effects, effects)), np.empty(effects), np.empty(effects)
    for a in range(effects * effects):
        inverse[a // effects, a % effects] = _RIDGE if a % (effects + 1) == 0 else 0.0
        moment[a % effects] = coef[a % effects] = 0.0
    some = order[:: len(order) // _MOST_ROWS + 1]
    share = missed = 0.0
    for i in some:
        share += labels[i] == label
    share /= len(some)
    for i in some:
        for t in range(places.shape[1]):
            moment[places[i, t]] += weights[i, t] * ((labels[i] == label) - share)
            for u in range(places.shape[1]):
                inverse[places[i, t], places[i, u]] += weights[i, t] * weights[i, u]
    invert(inverse)
    for a in range(effects * effects):
        coef[a // effects] += inverse[a // effects, a % effects] * moment[a % effects]
    for i in some:
        left = 1.0
        for t in range(places.shape[1]):
            left -= weights[i, t] * total(places, weights, inverse[places[i, t]], i)
        error = ((labels[i] == label) - share - total(places, weights, coef, i)) / left
        missed += error * error
    return 1 - missed / max(len(some) * share * (1 - share), 1e-12)


@kernel
def learn(
    fit: Fitted,
    bounds: Bounds,
    cells: Floats,
    coded: Coded,
    order: Ints,
    placing: Floats,
    labels: Ints,
) -> Rule:
    """From a product's own rows. `order` has them by price."""
    n, model, effects, offset = len(cells), fit.model, len(fit.typical), 0.0
    for a in range(effects):
        offset += fit.typical[a] * fit.mean.coef[a]
    low = model[bounds.main, CENTRE] + (1 - model[bounds.main, FIXED]) * offset
    low -= thresholds.CHEAP_GROUP * bounds.least_scale
    kinds = np.empty(fit.k, np.int64)
    for j in range(fit.k):
        kinds[j] = ORDINARY
        if model[j, CENTRE] + (1 - model[j, FIXED]) * offset < low:
            told = _explained(coded, effects, order, labels, j + 1) if effects else 0.0
            kinds[j] = TIER if told > thresholds.EXPLAINED else CHEAP

    paid, values, quantities, sizes = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    priced = ordinary = outliers = 0
    for i in order:
        if cells[i, VALUE] > 0:
            paid[priced], values[priced] = cells[i, LOG_PRICE], cells[i, VALUE]
            quantities[priced], priced, j = cells[i, QUANTITY], priced + 1, labels[i] - 1
            outliers += labels[i] < 0
            if j >= 0 and kinds[j] != CHEAP:
                sizes[ordinary] = abs(placing[GAP, j, i]) / row_scale(placing, j, i)
                ordinary += 1
    width = STUDENT_95 if fit.heavy else NORMAL_95
    if ordinary:  # The outliers use up some of the share that may lie outside.
        share = min(thresholds.IN_RANGE * (1 + outliers / ordinary), 0.99)
        width = max(width, quantile(sizes[:ordinary], share))
    values, quantities, end = values[:priced], quantities[:priced], thresholds.OUT_OF_LINE
    few, many = quantile(quantities, end), quantile(quantities, 1 - end)
    usual = few, many, quantile(values, end), quantile(values, 1 - end)
    return Rule(bounds, kinds, width, paid[:priced], usual)
