"""Thinning (Cerioli and Perrotta 2014), and the other parts of a step that few options need.

They are compiled when first used.
"""

import math

import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.kernels.elementary import exp_negative
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.tclust.assign import trim
from fswidgets.kernels.tclust.layout import (
    BERNOULLI,
    CELLS,
    LINE,
    PROBABILITY,
    SAME_WEIGHTS,
    Extras,
    Thinning,
)
from fswidgets.kernels.tclust.refit import least_squares

_A_BANDWIDTH = 4  # cells of the grid
_REACH = 4 * _A_BANDWIDTH
_BELL = np.exp(-0.5 * (np.arange(-_REACH, _REACH + 1) / _A_BANDWIDTH) ** 2)


@kernel(allocates=False, inner=True)
def quantile(values: Floats, share: float, room: Floats) -> float:
    """The smallest value that at least `share` of the values do not exceed."""
    m = len(values)
    ones, kept = room[0, :m], room[1, :m]
    for i in range(m):
        ones[i] = 1.0
    trim(values, ones, float(math.ceil(share * m - 1e-9) - 1), np.float64(0.0), kept)
    least = math.inf
    for i in range(m):
        if kept[i] > 0 and values[i] < least:
            least = values[i]
    return least


@kernel(allocates=False)
def kernel_density(values: Floats, room: Floats, grid: Floats, density: Floats) -> bool:
    """A Gaussian kernel estimate at each value, up to a factor. False if they do not vary.

    The bandwidth is the normal reference one, (4 / 3m)^(1/5) σ, with σ from the median absolute
    deviation. The grid reaches 500 bandwidths from the median, and beyond it the density is 0.
    """
    m = len(values)
    half = np.float64(0.5)
    median = quantile(values, half, room)
    mean_deviation = 0.0
    for i in range(m):
        density[i] = abs(values[i] - median)
        mean_deviation += density[i] / m
    sigma = quantile(density, half, room) / 0.6745
    sigma = sigma if sigma > 1e-9 else mean_deviation / 0.7979
    if not 1e-9 < sigma < math.inf:
        return False
    cell = sigma * (4 / (3 * m)) ** 0.2 / _A_BANDWIDTH
    counts, smooth = grid[0], grid[1]
    low = high = CELLS // 2
    for i in range(m):
        place = CELLS // 2 + (values[i] - median) / cell
        density[i] = place if _REACH <= place < CELLS - _REACH - 1 else -1.0
        if density[i] >= 0:
            left = int(place)
            counts[left] += left + 1 - place
            counts[left + 1] += place - left
            low, high = left if left < low else low, left if left > high else high
    for g in range(low - _REACH, high + _REACH + 2):
        smooth[g] = 0.0
    for g in range(low, high + 2):
        count, around = counts[g], smooth[g - _REACH :]
        counts[g] = 0.0
        if count > 0:
            for d in range(len(_BELL)):
                around[d] += count * _BELL[d]
    for i in range(m):
        place, left = density[i], int(density[i])
        between = (left + 1 - place) * smooth[left] + (place - left) * smooth[left + 1]
        density[i] = between if place >= 0 else 0.0
    return True


@kernel(allocates=False, inner=True)
def retain(thinning: Thinning, columns: Floats, theta: Floats, groups: Ints) -> None:
    """Each row's probability 1 - f / max f of being retained, f the density of fitted values."""
    p, members, room = len(columns), thinning.members, thinning.room
    for j in range(len(theta)):
        m = 0
        for i in range(len(members)):
            if groups[i] == j:
                fitted = 0.0
                for a in range(p):
                    fitted += theta[j, LINE + a] * columns[a, i]
                fitted *= thinning.divisor[i]
                members[m], room[2, m] = i, fitted if abs(fitted) < 1e200 else 1e200
                thinning.retention[i] = 1.0
                m += 1
        density = room[3, :m]
        if m <= 5 or not kernel_density(room[2, :m], room, thinning.grid, density):
            continue
        cap = quantile(density, thinning.cap, room)
        left = 0
        for s in range(m):
            i = members[s]
            if thinning.draws[i] >= 0 and density[s] > 0:
                thinning.retention[i] = (
                    1 - density[s] / cap if density[s] < cap * (1 - 1e-9) else 0.0
                )
            left += thinning.retention[i] > (thinning.draws[i] if thinning.bernoulli else 0.0)
        if left <= p + 1:  # thinning must not empty a group
            for s in range(m):
                thinning.retention[members[s]] = 1.0


@kernel(allocates=False)
def joint_density(points: Floats, centres: Floats, squares: Floats, density: Floats) -> None:
    """Σ exp(-|point - centre|² / 2) over the centres (d, m), for each of the points (d, n)."""
    for i in range(len(density)):
        for s in range(len(squares)):
            squares[s] = 0.0
        for a in range(len(points)):
            value = points[a, i]
            for s in range(len(squares)):
                squares[s] += (centres[a, s] - value) * (centres[a, s] - value)
        total = 0.0
        for s in range(len(squares)):
            total += exp_negative(-0.5 * squares[s])
        density[i] = total


@kernel(allocates=False, inner=True)
def thinned_weights(extras: Extras, weights: Floats) -> None:
    """The row weights times those of thinning, scaled to mean 1, in `extras.weights`."""
    thinning, n = extras.thinning, len(extras.thinning.members)
    total = 0.0
    for i in range(n):
        share = thinning.retention[i]
        if thinning.bernoulli:
            share = 1.0 if thinning.draws[i] < share else 0.0
        extras.weights[i] = weights[i] * share
        total += extras.weights[i]
    for i in range(n):
        extras.weights[i] *= n / total if total > 0 else 0.0


@kernel(allocates=False, inner=True)
def count_rows(extras: Extras, ranked: Floats, kept: Floats, trimming: bool) -> None:
    """Each row's weight in the objective, after the first level of trimming."""
    thinning, counted, n = extras.thinning, extras.counted, len(extras.thinning.members)
    if extras.objective == SAME_WEIGHTS:
        for i in range(n):
            counted[i] = kept[i]
        return
    total, cutoff = 0.0, math.inf if trimming else -math.inf
    for i in range(n):
        counted[i] = extras.given[i]
        if extras.objective & PROBABILITY:
            counted[i] *= thinning.retention[i]
        if extras.objective & BERNOULLI and thinning.draws[i] >= thinning.retention[i]:
            counted[i] = 0.0
        total += counted[i]
        if kept[i] > 0 and ranked[i] < cutoff:
            cutoff = ranked[i]
    for i in range(n):
        weight = extras.weights[i]
        untrimmed = kept[i] / weight if weight > 0 else 1.0 if ranked[i] >= cutoff else 0.0
        counted[i] *= untrimmed * n / total


@kernel(allocates=False, inner=True)
def fair_objective(score: Floats, counted: Floats, remote: Floats, kept: Floats, h: float) -> float:
    """The objective on a total weight of h, with remote rows at the lowest score of the others.

    A plain sum over the untrimmed rows would reward or punish a fit for trimming more of them,
    depending on the units of y. Remote rows lose their weight in `kept`.
    """
    total = weight = lost = 0.0
    lowest = math.inf
    for i in range(len(score)):
        weight += counted[i]
        if remote[i] > 0:
            lost += counted[i]
            kept[i] = 0.0
        elif counted[i] > 0:
            total += counted[i] * score[i]
            lowest = score[i] if score[i] < lowest else lowest
    return (total + lost * lowest) * h / weight if lowest < math.inf else -math.inf


@kernel(allocates=False, inner=True, exact=True)
def refit_common_slope(moments: Floats, shift: Floats, theta: Floats) -> None:
    """Least squares for k intercepts and one slope (2021, section 2).

    Leaves each group's RSS in the last corner of its `moments`.
    """
    k, p = len(theta), moments.shape[1] - 1
    pooled = moments[k]
    for a in range(p + 1):
        for b in range(a + 1):
            pooled[a, b] = 0.0
    for j in range(k):
        m = moments[j]
        for a in range(1, p):
            _move(m, theta[j], a, theta[0, LINE + a])
        for a in range(1, p + 1):
            for b in range(1, a + 1):
                pooled[a, b] += m[a, b] - m[a, 0] * m[b, 0] / m[0, 0]
    least_squares(pooled, shift)
    for j in range(k):
        m = moments[j]
        for a in range(1, p):
            _move(m, theta[j], a, theta[j, LINE + a] + shift[a])
        rss, gain = m[p, p], m[p, 0] / m[0, 0]
        theta[j, LINE] += gain
        m[p, p] = rss - gain * m[p, 0]


@kernel(allocates=False, inner=True, exact=True)
def _move(moments: Floats, group: Floats, a: int, value: float) -> None:
    """Set a group's coefficient a, and make its moments those of the new residuals."""
    p, change = len(moments) - 1, value - group[LINE + a]
    group[LINE + a] = value
    moments[p, p] += change * (change * moments[a, a] - 2 * moments[p, a])
    for b in range(p):
        moments[p, b] -= change * (moments[a, b] if b <= a else moments[b, a])
