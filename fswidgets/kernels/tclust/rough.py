"""The passes over the rows of a plain mixture in single precision, which is enough to search with.

A vector holds twice the rows, and exp and log need fewer terms. `prepare` and `well_determined`
say when seven digits are too few, and the step is then taken in double precision.

`rows` holds the p columns, the response and the weights, padded to a multiple of LANES. Densities
are kept as logarithms to base 2, and scores as natural ones.
"""

import math

from fswidgets.base.arrays import Floats
from fswidgets.kernels.hints import compact
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.tclust.lanes import (
    NARROW,
    doubled,
    exponent,
    fill,
    fill_narrow,
    if_less,
    load,
    load_narrow,
    store,
    summed,
    truncated,
)
from fswidgets.kernels.tclust.layout import (
    GROUPS,
    LANES,
    LINE,
    PROPORTION,
    SCORE,
    SHARE,
    TOTAL,
    VARIANCE,
    Singles,
)

_REACH = 2000  # standard deviations: a residual then keeps four digits
_BLOCK = 1024  # rows that stay in the cache, and whose sum loses little
_SLACK = 1e-3  # what trimming the wrong rows may cost the objective
_FAR = 1e30
_LOG_2, _ROOT_2 = math.log(2), math.sqrt(2)
FALL, PEAK = VARIANCE, PROPORTION  # in `terms`, a log density is PEAK - FALL r²


@kernel(allocates=False, inner=True, exact=True)
def prepare(magnitudes: Floats, theta: Floats, terms: Singles) -> bool:
    """Put theta in `terms`. False if a group is too tight beside the parts of its residuals."""
    compact()
    p = len(magnitudes) - 1
    for j in range(len(theta)):
        size, variance = magnitudes[p], theta[j, VARIANCE]
        for a in range(p):
            terms[j, LINE + a] = theta[j, LINE + a]
            size += abs(theta[j, LINE + a]) * magnitudes[a]
        if not 1e-6 + size * size < _REACH * _REACH * variance < 1e18:
            return False
        terms[j, FALL] = 0.5 / _LOG_2 / variance
        terms[j, PEAK] = math.log(theta[j, PROPORTION] / math.sqrt(2 * math.pi * variance)) / _LOG_2
    return True


@kernel(allocates=False, inner=True)
def score_rows(rows: Singles, terms: Singles, room: Singles) -> None:
    """Each group's residuals and odds, and each row's total of odds and its score, within 1e-6."""
    compact()
    k, p = len(terms), len(rows) - 2
    for i in range(0, rows.shape[1], LANES):
        top, total = fill(-_FAR), fill(0)
        for j in range(k):
            r = load(rows, p, i)
            for a in range(p):
                r -= terms[j, LINE + a] * load(rows, a, i)
            density = terms[j, PEAK] - terms[j, FALL] * r * r
            store(room, GROUPS + k + j, i, r)
            store(room, GROUPS + j, i, density)
            top = if_less(top, density, density, top)
        for j in range(k):
            x = load(room, GROUPS + j, i) - top
            x = if_less(-60, x, x, -60)
            f = x - truncated(x)  # the polynomial is fitted to 2^f between -1 and 0
            tail = 0.055293925 + f * (0.009202028 + f * 0.00094344584)
            odds = doubled(1 + f * (0.69314356 + f * (0.24017887 + f * tail)), x)
            store(room, GROUPS + j, i, odds)
            total += odds
        store(room, TOTAL, i, total)
        store(room, SCORE, i, top)
    for i in range(0, rows.shape[1], LANES):  # as in `log_positive`
        total = load(room, TOTAL, i)
        e = exponent(total * _ROOT_2)
        m = doubled(total, 0 - e)
        z = (m - 1) / (m + 1)
        s = z * z
        series = 2 + s * (2 / 3 + s * (2 / 5 + s * (2 / 7)))
        store(room, SCORE, i, (load(room, SCORE, i) + e) * _LOG_2 + z * series)


@kernel(allocates=False, inner=True, exact=True)
def trim_rows(rows: Singles, amount: float, cutoff: Floats, room: Singles) -> float:
    """Leave each row's weight after trimming, over its total of odds. Returns the objective.

    The cut-off is bracketed from the last step's. The rows within the bracket lose like shares.
    """
    compact()
    last, n = len(rows) - 1, rows.shape[1]
    low, high, under, over = -_FAR, _FAR, 0.0, math.inf
    guess, stride = cutoff[0] if abs(cutoff[0]) < 1e6 else 0.0, 0.1
    while amount - under > _SLACK and (high - low) * (amount - under) > _SLACK:
        if not low < guess < high or high - low < 1e-6 * abs(guess):
            break
        lower = fill(0)
        for i in range(0, n, LANES):
            lower += if_less(load(room, SCORE, i), guess, load(rows, last, i), 0)
        below = summed(lower)
        stuck = (below == under) | (below == over)
        if below <= amount + _SLACK:
            low, under = guess, below
        else:
            high, over = guess, below
        if high - low >= _FAR / 2:
            guess += stride if high == _FAR else -stride
            stride *= 3
        else:
            part = 0.5 if stuck else 0.05 + 0.9 * (amount - under) / (over - under)
            guess = low + part * (high - low)
    cutoff[0] = low if low > -_FAR else cutoff[0]
    left, objective = 1 - (amount - under) / (over - under), 0.0
    for first in range(0, n, _BLOCK):
        total = fill(0)
        for i in range(first, n if n < first + _BLOCK else first + _BLOCK, LANES):
            score = load(room, SCORE, i)
            kept = load(rows, last, i) * if_less(score, low, 0, if_less(score, high, left, 1))
            store(room, SHARE, i, kept / load(room, TOTAL, i))
            total += kept * score
        objective += summed(total)
    return objective


@kernel(allocates=False, inner=True, exact=True)
def sum_rows(rows: Singles, room: Singles, moments: Floats, sizes: Floats) -> None:
    """As `cross_products`, added to what `moments` and `sizes` hold."""
    compact()
    k, p, n = len(moments) - 1, len(rows) - 2, rows.shape[1]
    for first in range(0, n, _BLOCK):
        end = n if n < first + _BLOCK else first + _BLOCK
        for j in range(k):
            size = rr = xr = zr = xx = xz = zz = fill_narrow(0)
            for i in range(first, end, NARROW):  # two columns at once: for a simple regression, all
                w = load_narrow(room, GROUPS + j, i) * load_narrow(room, SHARE, i)
                r = load_narrow(room, GROUPS + k + j, i)
                x, z = load_narrow(rows, 0, i), load_narrow(rows, p - 1, i)
                wx, wz = w * x, w * z
                size, rr, xr, zr = size + w, rr + w * r * r, xr + wx * r, zr + wz * r
                xx, xz, zz = xx + wx * x, xz + wx * z, zz + wz * z
            sizes[j] += summed(size)
            moments[j, p, p] += summed(rr)
            moments[j, p, 0] += summed(xr)
            moments[j, 0, 0] += summed(xx)
            if p > 1:
                moments[j, p, p - 1] += summed(zr)
                moments[j, p - 1, 0] += summed(xz)
                moments[j, p - 1, p - 1] += summed(zz)
            for a in range(1, p - 1):
                total = fill(0)
                for i in range(first, end, LANES):
                    weighted = load(room, GROUPS + j, i) * load(room, SHARE, i) * load(rows, a, i)
                    store(room, TOTAL, i, weighted)
                    total += weighted * load(room, GROUPS + k + j, i)
                moments[j, p, a] += summed(total)
                for b in range(a, p + 1):  # p stands for column 0
                    total, other = fill(0), b if b < p else 0
                    for i in range(first, end, LANES):
                        total += load(room, TOTAL, i) * load(rows, other, i)
                    moments[j, b if b < p else a, a if b < p else 0] += summed(total)


@kernel(allocates=False, inner=True, exact=True)
def rough_promise(rows: Singles, terms: Singles, scores: Singles) -> float:
    """As `promise`, for the first group in `terms` and the first row of `scores`."""
    compact()
    p, total = len(rows) - 2, fill(0)
    peak, fall = terms[0, PEAK] * _LOG_2, terms[0, FALL] * _LOG_2
    for i in range(0, rows.shape[1], LANES):
        r = load(rows, p, i)
        for a in range(p):
            r -= terms[0, LINE + a] * load(rows, a, i)
        gain = peak - fall * r * r - load(scores, 0, i)
        gain = if_less(0, gain, gain, 0)
        total += load(rows, p + 1, i) * if_less(gain, 3, gain, 3)
    return summed(total)
