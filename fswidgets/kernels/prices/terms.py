"""The effects of quantity, date and given columns on a price.

`cells` (n, 5 + given columns) is what some rows declare. A date counts in days and may be NaN. A
given column holds a code for each of its values.

A term is the effect of one column: piecewise linear between knots for the quantity and the date,
and one effect a value for a given column.
"""

import math
from typing import NamedTuple

import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.prices.ranks import count_below, rising

VALUE, QUANTITY, LOG_PRICE, LOG_QUANTITY, DATE, GIVEN = range(6)
COLUMN, FIRST, END = range(3)
MOST_KNOTS = 24
_MOST_VALUES = 200  # of a given column; rarer ones count as unseen
_ENDS = 0.02  # a curve is flat beyond this share of the rows, so that one huge row cannot bend it


class Sum(NamedTuple):
    """A sum of terms. Their effects stand in one array, term after term.

    The effect at place a is shrunk toward that at `ties[a, 0]`, or toward 0 if that is negative,
    with the precision of its term, `ties[a, 1]`. A knot is tied to its neighbour toward the middle.
    """

    terms: Ints  # (terms, 3): the column, and where its effects begin and end
    points: Floats  # the knot or the code of each effect
    ties: Ints
    precision: Floats  # of each term; 0 until it is fitted
    coef: Floats  # the effects, and then one for each level of price
    covariance: Floats


class Coded(NamedTuple):
    """The effects that each row has (n, entries), and how much of each."""

    places: Ints
    weights: Floats


@kernel(exact=True)
def lay_out(cells: Floats, quantity_knots: int, date_knots: int) -> Sum:
    """The terms that these rows can have, with no effect yet."""
    n, width = cells.shape
    room = max(MOST_KNOTS, _MOST_VALUES) * (width - LOG_QUANTITY)
    terms, ties = np.empty((width, 3), np.int64), np.empty((room, 2), np.int64)
    points, nothing = np.empty(room), np.empty(room)
    values, distinct, rarity = np.empty(n), np.empty(n), np.empty(n)
    count = first = 0
    for column in range(LOG_QUANTITY, width):
        knots, known, end = quantity_knots if column == LOG_QUANTITY else date_knots, 0, first
        for i in range(n if column >= GIVEN or knots > 1 else 0):
            values[known] = cells[i, column]
            known += not math.isnan(cells[i, column])
        if known < 2:
            continue
        order = rising(values[:known])
        if column < GIVEN:
            step = (1 - _ENDS - _ENDS) / (knots - 1)
            for j in range(knots):
                share = j * step + _ENDS if j < knots - 1 else 1 - _ENDS
                points[end] = values[order[round(share * (known - 1))]]
                end += end == first or points[end] > points[end - 1]
        else:
            kinds = 0
            for i in order:
                if kinds == 0 or values[i] > distinct[kinds - 1]:
                    distinct[kinds], rarity[kinds], kinds = values[i], 0.0, kinds + 1
                rarity[kinds - 1] -= 1
            last = rising(rarity[:kinds])[min(kinds, _MOST_VALUES) - 1]
            for j in range(kinds):
                if rarity[j] < rarity[last] or (rarity[j] == rarity[last] and j <= last):
                    points[end], end = distinct[j], end + 1
        if end - first > 1:
            middle = first + ((end - first) >> 1)
            for a in range(first, end):
                free = column >= GIVEN or a == middle
                ties[a, 0] = -1 if free else a + 1 if a < middle else a - 1
                ties[a, 1], nothing[a] = count, 0.0
            terms[count, COLUMN], terms[count, FIRST], terms[count, END] = column, first, end
            count, first = count + 1, end
    fitted = nothing[:count], nothing[:first], np.empty((0, 0))
    return Sum(terms[:count], points[:first], ties[:first], *fitted)


@kernel(inner=True, exact=True, allocates=False)
def between(knots: Floats, value: float) -> tuple[int, float]:
    """The knot before a value, and its share of the way to the next. NaN is at the middle knot."""
    if math.isnan(value):
        return (len(knots) >> 1, 0.0) if len(knots) > 2 else (0, 1.0)
    low = min(max(count_below(knots, value) - 1, 0), len(knots) - 2)
    return low, min(max((value - knots[low]) / (knots[low + 1] - knots[low]), 0.0), 1.0)


@kernel(exact=True)
def code(terms: Ints, points: Floats, cells: Floats) -> Coded:
    """Two entries a row for each curve, and one for each given column: of weight 0 if unseen."""
    entries = entry = 0
    for t in range(len(terms)):
        entries += 2 if terms[t, COLUMN] < GIVEN else 1
    places, weights = np.empty((len(cells), entries), np.int64), np.empty((len(cells), entries))
    for t in range(len(terms)):
        column, first = terms[t, COLUMN], terms[t, FIRST]
        own = points[first : terms[t, END]]
        for i in range(len(cells)):
            if column < GIVEN:
                low, part = between(own, cells[i, column])
                places[i, entry + 1], weights[i, entry + 1] = first + low + 1, part
                weight = 1 - part
            else:
                low = min(count_below(own, cells[i, column]), len(own) - 1)
                weight = 1.0 if own[low] == cells[i, column] else 0.0
            places[i, entry], weights[i, entry] = first + low, weight
        entry += 2 if column < GIVEN else 1
    return Coded(places, weights)


@kernel(inner=True, allocates=False)
def total(places: Ints, weights: Floats, coef: Floats, i: int) -> float:
    """The sum of row i's effects."""
    value, t = 0.0, 0
    while t < places.shape[1]:
        value += weights[i, t] * coef[places[i, t]]
        t += 1
    return value
