"""Which levels of a fitted mixture are groups, and which only describe outliers or a flank."""

import math
from typing import NamedTuple

import numpy as np

from fswidgets.base import thresholds
from fswidgets.base.arrays import Floats, Mask
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.prices.levels import (
    BLUR,
    CENTRE,
    FIXED,
    SCALE,
    SHARE,
    deviation,
    largest,
    scattered,
)
from fswidgets.kernels.prices.ranks import quantile
from fswidgets.kernels.prices.terms import LOG_QUANTITY


class Review(NamedTuple):
    centres: Floats  # each level's log price for the mean row
    groups: Mask
    k: int  # the number of groups
    distinct: bool  # whether a valley parts all levels, flanks aside
    closest: float  # the least distance between two levels, in standard deviations
    typical_scale: float  # the median of the rows' relative scales


@kernel(inner=True, allocates=False)
def _apart(model: Floats, heavy: bool, centres: Floats, typical: float, a: int, b: int) -> float:
    """The distance between two levels, in standard deviations; 0 if they are one price."""
    one, other = (
        deviation(model[a, SCALE] * typical, heavy),
        deviation(model[b, SCALE] * typical, heavy),
    )
    gap = abs(centres[a] - centres[b])
    apart = gap / math.sqrt((one * one + other * other) / 2 + 1e-12)
    return math.inf if a == b else apart if gap > thresholds.PRICE_GAP else 0.0


_large = kernel(inner=True, allocates=False)(thresholds.large)
_widest = kernel(inner=True, allocates=False)(thresholds.widest)


@kernel(allocates=False)
def looseness(model: Floats, heavy: bool, centres: Floats, j: int) -> tuple[float, float]:
    """A minority's width over that of the large levels, in percent and in money.

    It is 0 for a large level, and for all if the large ones are exact prices, which set no measure.
    """
    widest, in_money, most = 0.0, 0.0, model[largest(model), SHARE]
    for other in range(len(model)):
        if _large(model[other, SHARE], most):
            width = deviation(model[other, SCALE], heavy)
            widest = max(widest, width)
            in_money = max(in_money, max(width, BLUR) * math.exp(centres[other] - centres[j]))
    if _large(model[j, SHARE], most) or widest <= BLUR / 2:
        return 0.0, 0.0
    own = max(deviation(model[j, SCALE], heavy), BLUR)
    return own / max(widest, BLUR), own / in_money


@kernel(inner=True, allocates=False)
def _shape(
    cells: Floats, prices: Floats, member: Floats, centre: float, mean_x: float
) -> tuple[float, bool, float]:
    """A level's number of rows, whether it is flat-topped, and its variance in log quantity."""
    size = second = fourth = x_first = x_second = 0.0
    for i in range(len(prices)):
        square, x = (prices[i] - centre) * (prices[i] - centre), cells[i, LOG_QUANTITY] - mean_x
        size += member[i]
        second += member[i] * square
        fourth += member[i] * square * square
        x_first += member[i] * x
        x_second += member[i] * x * x
    x_first /= size + 1e-9
    flat = fourth * size < thresholds.PEAKED * second * second
    return size, flat, x_second / (size + 1e-9) - x_first * x_first


@kernel
def review(cells: Floats, model: Floats, heavy: bool, rows: Floats, member: Floats) -> Review:
    """`rows` and `member` are as `expect` has them. base/thresholds.py gives the reasons."""
    k, n, main = len(model), len(cells), largest(model)
    centres, work = np.empty(k), np.empty(n)
    groups, flank = np.empty(k, np.bool_), np.empty(k, np.bool_)
    offset = mean_x = variance_x = 0.0
    for i in range(n):
        offset += (rows[3, i] - rows[0, i]) / n
        mean_x += cells[i, LOG_QUANTITY] / n
        work[i] = rows[1, i]
    for i in range(n):
        variance_x += (cells[i, LOG_QUANTITY] - mean_x) * (cells[i, LOG_QUANTITY] - mean_x) / n
    typical = 1 / quantile(work, 0.5)

    sizeable, of_sizeable = min(thresholds.SMALL, model[main, SHARE]), 0.0
    for j in range(k):
        centres[j] = model[j, CENTRE] + (1 - model[j, FIXED]) * offset
        if model[j, SHARE] >= sizeable:
            of_sizeable = max(of_sizeable, deviation(model[j, SCALE], heavy))

    count, closest, distinct = 0, math.inf, True
    for j in range(k):
        share, width = model[j, SHARE], deviation(model[j, SCALE], heavy)
        needed = thresholds.APART_IF_SMALL if share < thresholds.SMALL else 0.95 * thresholds.APART
        flank[j], near_large = False, math.inf
        for other in range(k):
            apart = _apart(model, heavy, centres, typical, j, other)
            closest = min(closest, apart)
            flank[j] |= apart < needed and (4 * share < model[other, SHARE] or scattered(model, j))
            if _large(model[other, SHARE], model[main, SHARE]):
                near_large = min(near_large, abs(centres[j] - centres[other]))
        for other in range(0 if flank[j] else j):
            apart = _apart(model, heavy, centres, typical, j, other)
            distinct &= flank[other] or apart >= 0.95 * thresholds.APART

        in_percent, in_money = looseness(model, heavy, centres, j)
        prices = rows[3 if model[j, FIXED] else 0]
        size, flat, variance = _shape(cells, prices, member[j], model[j, CENTRE], mean_x)
        # Scattered outliers begin near a large level.
        reached = near_large < max(thresholds.BAND_REACH * model[j, SCALE], thresholds.NEAR_PRICE)
        wide = in_money > thresholds.WIDER and in_percent > 0.75
        band = reached and wide and (flat or in_percent > thresholds.WIDEST)

        allowed = _widest(share, size)
        allowed *= thresholds.DEAR if reached and centres[j] > centres[main] else 1.0
        tight = width < max(allowed * of_sizeable, BLUR / 2)
        spot = variance < thresholds.SPOT * thresholds.SPOT * variance_x - 1e-12
        near = abs(centres[j] - centres[main]) < thresholds.PRICE_REACH
        solid = size > thresholds.FEWEST_ROWS - 0.5 and (share >= sizeable or (tight and not spot))
        groups[j] = j == main or (near and solid and not flank[j] and not band)
        count += groups[j]
    return Review(centres, groups, count, distinct, closest, typical)
