"""Judging placed rows: their group, fair price, score and shortfall."""

import math
from typing import NamedTuple

import numpy as np

from fswidgets.base import thresholds
from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.prices.levels import SHARE, WIDER
from fswidgets.kernels.prices.placing import GAP, SCATTER, VARIANCE, Fitted
from fswidgets.kernels.prices.ranks import count_below
from fswidgets.kernels.prices.rule import CHEAP, STUDENT_95, Rule, limit, row_scale
from fswidgets.kernels.prices.terms import (
    COLUMN,
    END,
    LOG_PRICE,
    LOG_QUANTITY,
    QUANTITY,
    VALUE,
    Sum,
    between,
)

_NOTHING = math.log(1e-3)  # the gap that a value of zero counts for, at least
_SAME_PRICE = 1e-3
_LEAST_ERROR = math.log(min(thresholds.UNIT_FACTORS)) / 2
_NEARLY, _ROUGHLY = math.log(1.3), math.log(10) / 2


class Appraisal(NamedTuple):
    """One value a row."""

    labels: Ints
    probability: Floats
    residual: Floats  # from the price of the row's own group, in standard deviations
    own_price: Floats  # that price
    fair_price: Floats
    reach: Floats  # the factor from the fair price to either end of its range
    score: Floats
    shortfall: Floats
    unit_error: Ints  # its factor, or 0
    of_quantity: Mask  # whether that error is in the quantity, and not in the value


@kernel(inner=True, allocates=False)
def _at_quantity(mean: Sum, log_quantity: float) -> float:
    if not len(mean.terms) or mean.terms[0, COLUMN] != LOG_QUANTITY:
        return 0.0
    low, part = between(mean.points[: mean.terms[0, END]], log_quantity)
    return mean.coef[low] * (1 - part) + mean.coef[low + 1] * part


@kernel(inner=True, allocates=False)
def _unit_error(
    mean: Sum, usual: tuple[float, float, float, float], row: Floats, gap: float, scale: float
) -> tuple[int, bool]:
    """Where one figure is out of line, and a round factor on it gives an ordinary price."""
    few, many, small, large = usual
    beyond = row[QUANTITY] / many if gap < 0 else few / row[QUANTITY]
    odd_value = row[VALUE] < small if gap < 0 else row[VALUE] > large
    slack = min(max(STUDENT_95 * scale, _NEARLY), _ROUGHLY)
    for factor in thresholds.UNIT_FACTORS:
        shift = math.copysign(math.log(factor), gap)
        moved = _at_quantity(mean, row[LOG_QUANTITY] + shift)
        moved -= _at_quantity(mean, row[LOG_QUANTITY])
        # The price need only be roughly right where the quantity is ten times out of line.
        by_quantity = beyond > 1 and abs(gap - shift - moved) < (_ROUGHLY if beyond > 10 else slack)
        if by_quantity or (odd_value and abs(gap - shift) < slack):
            return factor, by_quantity
    return 0, False


@kernel
def appraise(
    fit: Fitted, rule: Rule, cells: Floats, placing: Floats, labels: Ints, probability: Floats
) -> Appraisal:
    n, main = len(cells), rule.bounds.main
    residual, own_price, fair_price, reach = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    score, shortfall = np.empty(n), np.empty(n)
    unit_error, of_quantity = np.empty(n, np.int64), np.empty(n, np.bool_)
    for i in range(n):
        value, price, own = cells[i, VALUE], cells[i, LOG_PRICE], labels[i] - 1
        if own < 0:  # It is held against the nearest ordinary price that is not above the main.
            own = main
            for j in range(main - 1 if value > 0 else -1, -1, -1):
                if rule.kinds[j] != CHEAP and abs(placing[GAP, j, i]) <= abs(placing[GAP, own, i]):
                    own = j
        in_cheap = rule.kinds[own] == CHEAP
        fair = main if in_cheap else own
        gap, scale = placing[GAP, fair, i], placing[SCATTER, fair, i]
        whole = row_scale(placing, fair, i)
        bound = limit(fit.model, fit.heavy, rule.bounds, placing, fair, i)
        fair_price[i], reach[i] = math.exp(price - gap), math.exp(min(rule.width * whole, bound))
        own_price[i] = math.exp(price - placing[GAP, own, i])
        away = placing[GAP, own, i] / (WIDER if fit.heavy else 1.0) if value > 0 else _NOTHING
        residual[i] = away / row_scale(placing, own, i)

        # What many rows pay is less surprising, so a single row as cheap ranks before them.
        same = count_below(rule.paid, price + _SAME_PRICE / 2)
        same -= count_below(rule.paid, price - _SAME_PRICE / 2)
        others = (same - 1) / len(rule.paid) if same > 1 and value > 0 else 0.0
        common = min(thresholds.LIST_PRICE * others, thresholds.MOST_LISTED)
        common = max(common, fit.model[own, SHARE] if in_cheap else 0.0)
        doubt = scale * scale + placing[VARIANCE, fair, i] + common * gap * gap
        counted = gap if value > 0 else _NOTHING if value == 0 else math.nan
        score[i] = counted / math.sqrt(doubt + thresholds.MATERIAL * thresholds.MATERIAL)

        far = labels[i] < 0 and abs(gap) >= bound and value > 0
        unit_error[i], of_quantity[i] = 0, False
        if far and abs(gap) > _LEAST_ERROR:
            unit_error[i], of_quantity[i] = _unit_error(fit.mean, rule.usual, cells[i], gap, whole)
        low = (in_cheap or far or value == 0) and value >= 0 and unit_error[i] == 0
        shortfall[i] = max(fair_price[i] * cells[i, QUANTITY] - value, 0.0) if low else 0.0
    return Appraisal(
        labels, probability, residual, own_price, fair_price, reach, score, shortfall, unit_error,
        of_quantity,
    )  # fmt: skip
