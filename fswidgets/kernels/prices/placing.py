"""A fitted prices model, and the place of any row under it."""

import math
from typing import NamedTuple

import numpy as np

from fswidgets.base.arrays import Floats
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.prices.effects import Mixture, variance_at
from fswidgets.kernels.prices.levels import CENTRE, FIXED, SCALE, expect
from fswidgets.kernels.prices.ranks import count_below, rising
from fswidgets.kernels.prices.review import Review
from fswidgets.kernels.prices.terms import (
    COLUMN,
    DATE,
    END,
    FIRST,
    GIVEN,
    LOG_PRICE,
    LOG_QUANTITY,
    VALUE,
    Coded,
    Sum,
    total,
)

# A placing (3, k, n) holds, in logarithms: the declared price less the group's, which is estimated
# without this row; the scale; and the variance of the group's price at this row.
GAP, SCATTER, VARIANCE = range(3)
_NEGLIGIBLE = 0.01  # a term that moves the price by less is left out


class Fitted(NamedTuple):
    """Its levels are the k groups, from the cheapest, and then any of outliers."""

    mean: Sum
    spread: Sum
    model: Floats
    heavy: bool
    k: int
    background: tuple[float, float]
    dates: tuple[float, float]  # the first and the last: prices drift beyond them
    typical: Floats  # the mean row of the design matrix: prices are quoted there
    typical_scale: float
    keys: Floats  # of the rows that shaped the fit, ascending


@kernel(inner=True, exact=True, allocates=False)
def _key(cells: Floats, coded: Coded, i: int) -> float:
    """A number that differs between rows which the model can tell apart."""
    key = cells[i, LOG_PRICE] + math.pi * cells[i, LOG_QUANTITY]
    for t in range(coded.places.shape[1]):
        key += math.sqrt(coded.places[i, t] + 2.0) * coded.weights[i, t]
    return key


@kernel(inner=True, exact=True)
def _median(values: Floats, weights: Floats) -> float:
    whole = below = lower = upper = 0.0
    for weight in weights:
        whole += weight
    for i in rising(values):
        lower = values[i] if below < 0.4999 * whole or below == 0 else lower
        upper, below = values[i], below + weights[i]
        if below >= 0.5001 * whole:
            break
    return (lower + upper) / 2


@kernel(exact=True)
def finish(
    cells: Floats, coded: Coded, background: tuple[float, float], found: Mixture, seen: Review
) -> Fitted:
    """Leave out idle terms, and centre each group on its median, which skew does not move."""
    n, k, old, effects = len(cells), len(found.model), found.mean, len(found.mean.ties)
    typical, model = np.empty(effects), np.empty((k, 4))
    for t in range(len(old.terms)):
        low, high = math.inf, -math.inf
        for a in range(old.terms[t, FIRST], old.terms[t, END]):
            low, high, typical[a] = min(low, old.coef[a]), max(high, old.coef[a]), 0.0
        for a in range(old.terms[t, FIRST], old.terms[t, END] if high - low < _NEGLIGIBLE else 0):
            old.coef[a] = 0.0

    prices, weights, standing = np.empty(n), np.empty(n), np.empty(k)
    for j in range(k):
        standing[j] = seen.centres[j] + (0.0 if seen.groups[j] else 1e4)
    order = rising(standing)
    for j in range(k):
        level = order[j]
        for column in range(4):
            model[j, column] = found.model[level, column]
        for i in range(n):
            effect = total(coded.places, coded.weights, old.coef, i)
            prices[i] = cells[i, LOG_PRICE] - (1 - model[j, FIXED]) * effect
            weights[i] = found.member[level, i] * found.rows[1, i]
        model[j, CENTRE] = _median(prices, weights)
    covariance = np.empty((effects + k, effects + k))
    for a in range(effects + k):
        row = old.covariance[a if a < effects else effects + order[a - effects]]
        for b in range(effects + k):
            covariance[a, b] = row[b if b < effects else effects + order[b - effects]]

    first, last, keys = math.inf, -math.inf, weights
    for i in range(n):
        first = cells[i, DATE] if cells[i, DATE] < first else first
        last = cells[i, DATE] if cells[i, DATE] > last else last
        prices[i] = _key(cells, coded, i)
        for t in range(coded.places.shape[1]):
            typical[coded.places[i, t]] += coded.weights[i, t] / n
    order = rising(prices)
    for i in range(n):
        keys[i] = prices[order[i]]
    mean = Sum(old.terms, old.points, old.ties, old.precision, old.coef[:effects], covariance)
    return Fitted(
        mean, found.spread, model, found.heavy, seen.k, background, (first, last), typical,
        seen.typical_scale, keys,
    )  # fmt: skip


@kernel(inner=True, allocates=False)
def _novelty(mean: Sum, dates: tuple[float, float], row: Floats, weights: Floats) -> float:
    """The variance of the effects that the fit has not seen: new values, and dates beyond its."""
    novelty, entry = 0.0, 0
    for t in range(len(mean.terms)):
        column, first, end = mean.terms[t, COLUMN], mean.terms[t, FIRST], mean.terms[t, END]
        if column >= GIVEN:
            novelty += (1 - weights[entry]) / mean.precision[t]
        elif column == DATE:
            beyond = max(dates[0] - row[DATE], row[DATE] - dates[1])
            knots = beyond / (mean.points[end - 1] - mean.points[first]) * (end - first - 1)
            most = (end - first) / 4
            novelty += (0.0 if knots < 0 else knots if knots < most else most) / mean.precision[t]
        entry += 2 if column < GIVEN else 1
    return novelty


@kernel
def place(fit: Fitted, cells: Floats, coded: Coded, wide: Coded, rows: Floats) -> Floats:
    """The placing of these rows. It takes the effects out of their plain `rows`."""
    n, model, mean = len(cells), fit.model, fit.mean
    for i in range(n):
        rows[0, i] -= total(coded.places, coded.weights, mean.coef, i)
        rows[1, i] = math.exp(-total(wide.places, wide.weights, fit.spread.coef, i))
    pull, placing = np.empty((len(model), n)), np.empty((3, fit.k, n))
    expect(rows, model, fit.heavy, np.empty((len(model) + 1, n)), pull)
    for i in range(n):
        key = _key(cells, coded, i)
        rank = count_below(fit.keys, key)
        fitted_to = rank < len(fit.keys) and fit.keys[rank] == key and cells[i, VALUE] > 0
        novelty = _novelty(mean, fit.dates, cells[i], coded.weights[i])
        for j in range(fit.k):
            scale, fixed = model[j, SCALE] / rows[1, i], model[j, FIXED]
            variance = variance_at(coded, mean.covariance, len(mean.ties) + j, fixed, i)
            leverage = min(pull[j, i] * variance / (scale * scale), 0.95) if fitted_to else 0.0
            placing[GAP, j, i] = (rows[3 if fixed else 0, i] - model[j, CENTRE]) / (1 - leverage)
            placing[SCATTER, j, i] = scale
            placing[VARIANCE, j, i] = variance / (1 - leverage) + novelty
    return placing
