"""A mixture of price levels.

A model is an array (levels, 4) of centres, scales, shares, and whether each level is a fixed price
that no effect moves. The background has the share that is left. `rows` (4, n) holds each row's log
price less the effects, the inverse of its relative scale, its background density and its log price.
"""

import math

import numpy as np

from fswidgets.base.arrays import Floats
from fswidgets.kernels.elementary import exp_negative, log_positive
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.prices.terms import LOG_PRICE

CENTRE, SCALE, SHARE, FIXED = range(4)
FREEDOM = 4.0  # of Student's t
WIDER = 1.1  # the normal standard deviation with the quartiles of that t, over its scale
_HEIGHT_T, _HEIGHT_NORMAL = 0.375, 1 / math.sqrt(2 * math.pi)
# Every price counts as uncertain by this much, so that an exact one has a finite likelihood.
BLUR = 0.03
# Beyond this share of the rows, heavy tails or a further level must account for them.
_MOST_BACKGROUND = 0.1
_MOST_BESIDE_TAILS = 0.03
_THIN, _WIDE = 0.15, 2.4  # the share and the relative width of a level of scattered outliers


@kernel
def plain_rows(cells: Floats, background: tuple[float, float]) -> Floats:
    """`rows` without effects. The background is a Cauchy density of this centre and width."""
    (centre, width), rows = background, np.empty((4, len(cells)))
    for i in range(len(cells)):
        rows[0, i] = rows[3, i] = cells[i, LOG_PRICE]
        away = (cells[i, LOG_PRICE] - centre) / width
        rows[1, i], rows[2, i] = 1.0, 1 / (math.pi * width * (1 + away * away))
    return rows


@kernel(inner=True, allocates=False)
def deviation(scale: float, heavy: bool) -> float:
    """A scale without the blur, as the standard deviation of a normal with the same quartiles."""
    return math.sqrt(max(scale * scale - BLUR * BLUR, 0.0)) * (WIDER if heavy else 1.0)


@kernel(inner=True, allocates=False)
def expect(rows: Floats, model: Floats, heavy: bool, member: Floats, pull: Floats) -> float:
    """The log-likelihood. Fills each row's probability of each level, and its weight there.

    The last row of `member` is for scratch.
    """
    k, n, total = len(model), rows.shape[1], member[len(member) - 1]
    left = 1.0
    for j in range(k):
        left -= model[j, SHARE]
    for i in range(n):
        total[i] = left * rows[2, i]
    for j in range(k):
        centre, sharp, density, weight = model[j, CENTRE], 1 / model[j, SCALE], member[j], pull[j]
        height = model[j, SHARE] * sharp * (_HEIGHT_T if heavy else _HEIGHT_NORMAL)
        price = rows[3 if model[j, FIXED] else 0]
        for i in range(n):
            weight[i] = ((price[i] - centre) ** 2 + BLUR**2) * (sharp * rows[1, i]) ** 2
        if heavy:
            for i in range(n):
                u = FREEDOM / (FREEDOM + weight[i])
                density[i] = height * rows[1, i] * u * u * math.sqrt(u)
                weight[i] = u * (FREEDOM + 1) / FREEDOM
        else:
            for i in range(n):
                density[i] = height * rows[1, i] * exp_negative(-weight[i] / 2)
                weight[i] = 1.0
        for i in range(n):
            total[i] += density[i]
    loglik = 0.0
    for i in range(n):
        loglik += log_positive(total[i])
        total[i] = 1 / total[i]
    for j in range(k):
        for i in range(n):
            member[j, i] *= total[i]
            pull[j, i] *= member[j, i]
    return loglik


@kernel(inner=True, allocates=False)
def share_out(model: Floats, member: Floats, heavy: bool) -> None:
    """Each level's share of the rows."""
    n, taken = member.shape[1], 0.0
    for j in range(len(model)):
        size = 1e-9
        for i in range(n):
            size += member[j, i]
        model[j, SHARE] = size
        taken += size
    background = min(max(n - taken, 0.1) / n, _MOST_BESIDE_TAILS if heavy else _MOST_BACKGROUND)
    for j in range(len(model)):
        model[j, SHARE] *= (1 - background) / taken


@kernel(inner=True, allocates=False)
def _maximise(rows: Floats, model: Floats, heavy: bool, member: Floats, pull: Floats) -> None:
    """Each level's centre, scale and share. Two rows of the pooled scale steady a small one."""
    pooled, count = 0.0, 1e-9
    for j in range(len(model)):
        weights, first, second, size = 1e-9, 0.0, 0.0, 1e-9
        for i in range(rows.shape[1]):
            weight, gap = pull[j, i] * rows[1, i] ** 2, rows[0, i] - model[j, CENTRE]
            weights += weight
            first += weight * gap
            second += weight * (gap * gap + BLUR**2)
            size += pull[j, i]
        model[j, CENTRE] += first / weights
        model[j, SCALE], model[j, SHARE] = max(second - first * first / weights, 0.0), size
        pooled += model[j, SCALE]
        count += size
    for j in range(len(model)):
        variance = (model[j, SCALE] + 2 * pooled / count) / (model[j, SHARE] + 2)
        model[j, SCALE] = math.sqrt(variance + 1e-8)
    share_out(model, member, heavy)


@kernel(allocates=False)
def largest(model: Floats) -> int:
    main = 0
    for j in range(len(model)):
        main = j if model[j, SHARE] > model[main, SHARE] else main
    return main


@kernel(inner=True, allocates=False)
def scattered(model: Floats, j: int) -> bool:
    """Whether a level is small and far wider than the main one, as outliers are."""
    return model[j, SHARE] < _THIN and model[j, SCALE] > _WIDE * model[largest(model), SCALE]


@kernel(inner=True, allocates=False)
def _closest(model: Floats, apart: float, gap: float) -> tuple[int, int, float]:
    """The two levels that are least distinct, and how distinct: they are two from 1 on."""
    first, second, least = 0, 0, math.inf
    for a in range(len(model)):
        for b in range(a):
            variance = -(BLUR**2)
            for j in (a, b):  # Outliers need no valley, so they count at half their width.
                variance += model[j, SCALE] ** 2 / (8 if scattered(model, j) else 2)
            scale = math.sqrt(max(variance, 0.0))
            distinct = abs(model[a, CENTRE] - model[b, CENTRE]) / max(apart * scale, gap)
            if distinct < least:
                first, second, least = a, b, distinct
    return first, second, least


@kernel
def descend(
    rows: Floats, start: Floats, heavy: bool, apart: float, gap: float
) -> tuple[Floats, Floats]:
    """The models from `start` down to one level, by merging levels or dropping the least needed.

    None of them is fixed. Levels are distinct if `apart` scales and `gap` lie between them. Returns
    the model of k levels at [k − 1, :k], and its log-likelihood and distinctness at [k − 1].
    """
    most, n = len(start), rows.shape[1]
    member, pull, work = np.empty((most + 1, n)), np.empty((most, n)), np.empty((most, 4))
    models, figures = np.empty((most, most, 4)), np.empty((most, 2))
    for j in range(4 * most):
        work[j // 4, j % 4] = start[j // 4, j % 4]
    for k in range(most, 0, -1):
        model, loglik, step = work[:k], -math.inf, 0
        while True:
            before, loglik = loglik, expect(rows, model, heavy, member, pull)
            a, b, distinct = _closest(model, apart, gap)
            if step >= (2 if distinct < 0.6 else 25) or abs(loglik - before) < 0.05:
                break
            _maximise(rows, model, heavy, member, pull)
            step += 1
        figures[k - 1, 0], figures[k - 1, 1] = loglik, distinct
        for j in range(4 * k):
            models[k - 1, j // 4, j % 4] = model[j // 4, j % 4]
        if model[a, SHARE] > model[b, SHARE]:
            a, b = b, a
        # A thin, wide level beside a tall one holds outliers: merging it in would smear that one.
        thin = 4 * model[a, SHARE] < model[b, SHARE] and model[a, SCALE] > 1.5 * model[b, SCALE]
        if distinct < 1 and not thin:
            share = model[a, SHARE] + model[b, SHARE]
            own, shift = model[a, SHARE] / share, model[a, CENTRE] - model[b, CENTRE]
            variance = own * model[a, SCALE] ** 2 + (1 - own) * model[b, SCALE] ** 2
            model[b, SCALE] = math.sqrt(variance + own * (1 - own) * shift**2)
            model[b, CENTRE] += own * shift
            model[b, SHARE] = share
        elif distinct >= 1:
            least = math.inf
            for j in range(k):
                loss = 0.0
                for i in range(n):
                    loss -= log_positive(1.001 - member[j, i])
                if loss < least:
                    a, least = j, loss
        for column in range(4):
            model[a, column] = model[k - 1, column]
    return models, figures
