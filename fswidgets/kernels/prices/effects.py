"""Price levels fitted together with the effects that move all of them, and their scale.

The log price and the log scale are each a `Sum` of effects.
"""

import math
from typing import NamedTuple

import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.kernels.elementary import copy
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.prices.levels import BLUR, CENTRE, FIXED, FREEDOM, SCALE, expect, share_out
from fswidgets.kernels.prices.terms import Coded, Sum, total

_LEVEL_SCALES = 1 / 0.7**2  # the precision of a level's log scale about the mean of them all
_MOST_PRECISE = 1e7
_LOOSEST_PRICE, _LOOSEST_SCALE = 1 / 2**2, 1 / 0.5**2  # the least precision of a term
_FIRST_SPREAD = 0.4  # the prior deviation of an effect on the log scale


class Mixture(NamedTuple):
    model: Floats
    heavy: bool  # Student's t, or else normal
    mean: Sum
    spread: Sum
    rows: Floats  # as `expect` takes them
    member: Floats  # each row's probability of each level
    deviance: float  # the marginal one


@kernel(inner=True, allocates=False)
def invert(matrix: Floats) -> float:
    """Invert a positive definite matrix in place, by sweeping. Returns its log determinant."""
    size, logdet = len(matrix), 0.0
    for a in range(size):
        row = matrix[a]
        pivot = max(row[a], 1e-12)
        logdet += math.log(pivot)
        row[a] = 1.0
        for b in range(size):
            row[b] /= pivot
        for other in range(size):
            if other != a:
                target = matrix[other]
                factor, target[a] = target[a], 0.0
                for b in range(size):
                    target[b] -= factor * row[b]
    return logdet


@kernel(inner=True, allocates=False)
def _step(
    places: Ints,
    weights: Floats,
    ties: Ints,
    precision: Floats,
    information: Floats,
    score: Floats,
    fixed: Floats,
    alike: float,
    coef: Floats,
    inverse: Floats,
    slope: Floats,
) -> float:
    """One Newton step on `coef`, from each row's information and score at each level (k, n).

    No effect moves a `fixed` level. `alike` is the precision of the levels about their mean. Fills
    the coefficients' covariance, and returns what the effects cost in the marginal deviance.
    """
    size, effects = len(coef), len(ties)
    for a in range(size):
        slope[a] = 0.0
        for b in range(size):
            inverse[a, b] = 0.0
    for i in range(len(places)):
        known, push = 0.0, 0.0
        for j in range(size - effects):
            inverse[effects + j, effects + j] += information[j, i]
            slope[effects + j] += score[j, i]
            if not fixed[j]:
                known += information[j, i]
                push += score[j, i]
                for t in range(places.shape[1]):
                    inverse[effects + j, places[i, t]] += information[j, i] * weights[i, t]
        for t in range(places.shape[1]):
            slope[places[i, t]] += push * weights[i, t]
            for u in range(places.shape[1]):
                inverse[places[i, t], places[i, u]] += known * weights[i, t] * weights[i, u]
    cost = 0.0
    for a in range(effects, size):
        cost -= math.log(inverse[a, a] + 1e-6)
        inverse[a, a] += alike + 1e-6
        slope[a] -= alike * coef[a]
        for b in range(size):
            if b < effects:
                inverse[b, a] = inverse[a, b]
            else:
                inverse[a, b] -= alike / (size - effects)
                slope[a] += alike * coef[b] / (size - effects)
    for a in range(effects):
        b, tight = ties[a, 0], precision[ties[a, 1]]
        gap = coef[a] - (coef[b] if b >= 0 else 0.0)
        cost += tight * gap * gap - math.log(tight)
        inverse[a, a] += tight
        slope[a] -= tight * gap
        if b >= 0:
            inverse[b, b] += tight
            inverse[a, b] -= tight
            inverse[b, a] -= tight
            slope[b] += tight * gap
    cost += invert(inverse)
    for a in range(size):
        for b in range(size):
            coef[a] += inverse[a, b] * slope[b]
    return cost


@kernel(inner=True, allocates=False)
def _learn(ties: Ints, coef: Floats, inverse: Floats, precision: Floats, least: float) -> None:
    """Each term's precision, by MacKay's rule: its degrees of freedom over its sum of squares.

    A further quarter of a degree lets a term without clear support shrink to nothing.
    """
    for term in range(len(precision)):
        freedom, squares = 0.25, 1e-12
        for a in range(len(ties)):
            if ties[a, 1] == term:
                b, gap, variance = ties[a, 0], coef[a], inverse[a, a]
                if b >= 0:
                    gap -= coef[b]
                    variance += inverse[b, b] - 2 * inverse[a, b]
                freedom += 1 - precision[term] * variance
                squares += gap * gap
        precision[term] = min(max(freedom / squares, least), _MOST_PRECISE)


@kernel(inner=True, allocates=False)
def variance_at(coded: Coded, inverse: Floats, level: int, fixed: float, i: int) -> float:
    """That of row i's fitted value at the level whose coefficient is at this place."""
    (places, weights), value = coded, inverse[level, level]
    for t in range(0 if fixed else places.shape[1]):
        row = inverse[places[i, t]]
        value += weights[i, t] * (2 * row[level] + total(places, weights, row, i))
    return value


@kernel(inner=True)
def _restarted(old: Sum, k: int, deviation: float) -> Sum:
    """A copy with room for k levels. The effects of a term that is not fitted get this prior."""
    size, precision = len(old.ties) + k, np.empty(len(old.terms))
    coef = np.empty(size)
    for a in range(len(old.ties)):
        term = old.ties[a, 1]
        coef[a], precision[term] = old.coef[a], old.precision[term] or 1 / (deviation * deviation)
    return Sum(old.terms, old.points, old.ties, precision, coef, np.empty((size, size)))


@kernel
def refine(
    plain: Floats,
    coded: Coded,
    wide: Coded,
    start: Floats,
    heavy: bool,
    rounds: int,
    old_mean: Sum,
    old_spread: Sum,
) -> Mixture:
    """Improve all parameters for one or more rounds. `plain` holds the `rows` without effects."""
    k, n, widest = len(start), plain.shape[1], 0.0
    model, rows, fixed, none = np.empty((k, 4)), np.empty((4, n)), np.empty(k), np.empty(k)
    copy(start, model)
    for j in range(k):
        fixed[j], none[j], widest = model[j, FIXED], 0.0, max(widest, model[j, SCALE])
    mean, spread = _restarted(old_mean, k, widest), _restarted(old_spread, k, _FIRST_SPREAD)
    (places, weights), (wide_places, wide_weights) = coded, wide
    _, _, ties, precision, coef, inverse = mean
    _, _, wide_ties, wide_precision, wide_coef, wide_inverse = spread
    first, wide_first, slope = len(ties), len(wide_ties), np.empty(len(coef) + len(wide_coef))
    member, pull = np.empty((k + 1, n)), np.empty((k, n))
    information, score = np.empty((k, n)), np.empty((k, n))
    informed = 2 * FREEDOM / (FREEDOM + 3) if heavy else 2.0  # by one row, on a log scale
    cost, deviance = 0.0, math.inf
    for step in range(rounds + 1):
        for i in range(n):
            rows[2, i], rows[3, i] = plain[2, i], plain[3, i]
            rows[0, i] = rows[3, i] - total(places, weights, coef, i)
            rows[1, i] = math.exp(-total(wide_places, wide_weights, wide_coef, i))
        before, deviance = deviance, cost - 2 * expect(rows, model, heavy, member, pull)
        if step == rounds or (step > 2 and abs(before - deviance) < 0.2):
            break
        share_out(model, member, heavy)
        for j in range(k):
            coef[first + j], wide_coef[wide_first + j] = model[j, CENTRE], math.log(model[j, SCALE])
            for i in range(n):
                information[j, i] = pull[j, i] * (rows[1, i] / model[j, SCALE]) ** 2
                score[j, i] = information[j, i] * (rows[3 if fixed[j] else 0, i] - model[j, CENTRE])
        cost = _step(
            places, weights, ties, precision, information, score, fixed, 0.0, coef, inverse, slope
        )
        _learn(ties, coef, inverse, precision, _LOOSEST_PRICE)

        # A fitted value leans toward its own row, so its variance adds to the squared residual.
        for i in range(n):
            effect = total(places, weights, coef, i)
            for j in range(k):
                square = (rows[3, i] - (1 - fixed[j]) * effect - coef[first + j]) ** 2 + BLUR**2
                if member[j, i] > 0.01:
                    square += variance_at(coded, inverse, first + j, fixed[j], i)
                excess = information[j, i] * square - member[j, i]
                information[j, i] = informed * member[j, i] + max(excess, 0.0) / 2  # damped
                score[j, i] = excess
        cost += _step(
            wide_places, wide_weights, wide_ties, wide_precision, information, score,
            none, _LEVEL_SCALES, wide_coef, wide_inverse, slope,
        )  # fmt: skip
        _learn(wide_ties, wide_coef, wide_inverse, wide_precision, _LOOSEST_SCALE)
        for j in range(k):
            model[j, CENTRE], model[j, SCALE] = coef[first + j], math.exp(wide_coef[wide_first + j])
    return Mixture(model, heavy, mean, spread, rows, member, deviance)
